//! Follows single paths through the search tree, where a whole search would cost too much.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::Searcher;
use super::partition::{Partition, Trace};
use crate::numeric::{DisjointSets, Meter};
use crate::symmetry::permutation::{Literal, Permutation};

/// What refinement can tell apart once some literals are marked.
pub(in crate::symmetry) struct Cells<'a> {
    searcher: &'a Searcher,
    partition: Partition,
}

impl<'a> Cells<'a> {
    pub fn new(searcher: &'a Searcher, meter: &mut Meter) -> Option<Self> {
        meter.try_spend(searcher.size())?;
        let partition = searcher.root.clone();
        Some(Self {
            searcher,
            partition,
        })
    }

    /// Tells `literals` from all others, but not from each other.
    pub fn set_apart(&mut self, literals: &[Literal], meter: &mut Meter) -> Option<()> {
        let marked: Vec<_> = literals.iter().map(|literal| (literal.0, 1)).collect();
        let graph = &self.searcher.graph;
        self.partition
            .refine(graph, &marked, Trace::Ignore, meter)?;
        Some(())
    }

    pub fn of(&self, literal: Literal) -> u32 {
        self.partition.cell_of[literal.index()]
    }

    /// A state to which [`Self::undo`] returns.
    pub fn state(&self) -> usize {
        self.partition.trail.len()
    }

    pub fn undo(&mut self, state: usize) {
        self.partition.undo(state);
    }

    fn members(&self, cell: u32) -> impl Iterator<Item = Literal> {
        let vertices = &self.partition.vertex_at[self.partition.positions(cell)];
        vertices.iter().map(|&vertex| Literal(vertex))
    }

    pub fn is_alone(&self, literal: Literal) -> bool {
        self.partition.is_alone(literal.index())
    }
}

/// A partial map: each cell of `from` goes to the cell of `to` with the same number.
struct Matching<'a> {
    from: Cells<'a>,
    to: Cells<'a>,
}

impl Searcher {
    /// About how many terms hold the variable.
    pub fn degree(&self, variable: usize) -> usize {
        let magnitude = self.graph.literal_count + variable;
        let vertices = [2 * variable, 2 * variable + 1, magnitude].into_iter();
        vertices
            .map(|vertex| self.graph.edges.of(vertex).len())
            .sum()
    }

    /// A verified symmetry that takes the first literal of each pair to the second, and moves as
    /// little else as it can. It never takes a choice back, so it may miss one that exists.
    pub fn extend(
        &self,
        pairs: &[(Literal, Literal)],
        axes: &DisjointSets,
        meter: &mut Meter,
    ) -> Option<Permutation> {
        let bare = Permutation::new(pairs.iter().copied());
        if self.is_symmetry(&bare, meter) {
            return Some(bare);
        }
        let mut matching = Matching {
            from: Cells::new(self, meter)?,
            to: Cells::new(self, meter)?,
        };
        matching.add(pairs, meter)?.then_some(())?;
        // The variables of blocks occur more often than their followers, and have the first say.
        let mut variables: Vec<usize> = (0..self.formulation.domains.len()).collect();
        variables.sort_by_cached_key(|&variable| Reverse(self.degree(variable)));
        let literals = variables.into_iter().map(Literal::positive);
        matching.fix_where_possible(literals.clone(), meter)?;
        matching.complete(literals.clone(), axes, meter)?;
        let map = Permutation::new(literals.map(|literal| (literal, matching.image(literal))));
        let obeys = pairs.iter().all(|&(from, to)| map.image(from) == to);
        (obeys && self.is_symmetry(&map, meter)).then_some(map)
    }
}

impl Matching<'_> {
    /// False, and nothing changes, if refinement refutes the pairs.
    fn add(&mut self, pairs: &[(Literal, Literal)], meter: &mut Meter) -> Option<bool> {
        let Self { from, to } = self;
        let (graph, state) = (&from.searcher.graph, from.state());
        let (sources, targets): (Vec<_>, Vec<_>) = (1..)
            .zip(pairs)
            .map(|(mark, (source, target))| ((source.0, mark), (target.0, mark)))
            .unzip();
        let mut splits = Vec::new();
        from.partition
            .refine(graph, &sources, Trace::Record(&mut splits), meter)?;
        let is_match = to
            .partition
            .refine(graph, &targets, Trace::Expect(&splits), meter)?;
        if !is_match {
            from.undo(state);
            to.undo(state);
        }
        Some(is_match)
    }

    fn fix_where_possible(
        &mut self,
        literals: impl Iterator<Item = Literal>,
        meter: &mut Meter,
    ) -> Option<()> {
        for literal in literals {
            if !self.from.is_alone(literal) && self.from.of(literal) == self.to.of(literal) {
                self.add(&[(literal, literal)], meter)?;
            }
        }
        Some(())
    }

    /// Gives each literal an image: without a sign, on its own axis, and closing a swap if it can.
    fn complete(
        &mut self,
        literals: impl Iterator<Item = Literal>,
        axes: &DisjointSets,
        meter: &mut Meter,
    ) -> Option<()> {
        let mut sources = FxHashMap::default();
        for literal in literals {
            if self.from.is_alone(literal) {
                continue;
            }
            let mut targets: Vec<Literal> = self.to.members(self.from.of(literal)).collect();
            meter.try_spend(4 * targets.len())?;
            targets.sort_by_cached_key(|&target| {
                let changes_axis = !axes.are_joined(literal.variable(), target.variable());
                let stays_open = sources.get(&literal) != Some(&target);
                (target.is_negative(), changes_axis, stays_open, target)
            });
            let mut targets = targets.into_iter();
            let target = loop {
                let target = targets.next()?;
                if self.add(&[(literal, target)], meter)? {
                    break target;
                }
            };
            sources.insert(target, literal);
        }
        Some(())
    }

    /// Of a literal that is alone in its cell.
    fn image(&self, literal: Literal) -> Literal {
        Literal(self.to.partition.vertex_at[self.from.of(literal) as usize])
    }
}
