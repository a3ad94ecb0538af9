//! The automorphism search: refinement and individualisation on a coloured graph, with every
//! candidate verified on the formulation.

mod backtrack;
mod extension;
mod graph;
mod partition;
mod verify;

pub(super) use extension::Cells;
use graph::Graph;
use partition::{Partition, Trace};
use rustc_hash::FxHashMap;
use verify::Verifier;

use super::chain::Chain;
use super::formulation::Formulation;
use super::permutation::{Literal, Permutation};
use crate::numeric::Meter;

/// Finds the symmetries of one formulation, or those that also keep some marks.
#[derive(Debug)]
pub(super) struct Searcher {
    pub formulation: Formulation,
    graph: Graph,
    root: Partition,
    verifier: Verifier,
}

impl Searcher {
    /// `Some(None)` if refinement alone shows that there is no symmetry; `None` if the budget ends.
    pub fn new(mut formulation: Formulation, meter: &mut Meter) -> Option<Option<Self>> {
        let graph = Graph::new(&formulation, meter)?;
        let mut root = Partition::new(&graph);
        root.refine(&graph, &[], Trace::Ignore, meter)?;
        if root.separates_all_literals() {
            return Some(None);
        }
        root.trail.clear();
        let variables = 0..formulation.domains.len();
        let is_movable =
            variables.map(|variable| !root.is_alone(Literal::positive(variable).index()));
        let verifier = Verifier::new(&mut formulation, is_movable.collect(), meter)?;
        Some(Some(Self {
            formulation,
            graph,
            root,
            verifier,
        }))
    }

    /// The symmetries that map each literal in `marks` to one with the same mark. The variables in
    /// `first` lead the stabiliser chain, and the others follow in their own order. Generators of `known`
    /// that keep the marks are not searched for again.
    pub fn search(
        &self,
        marks: &[(Literal, u32)],
        first: &[usize],
        known: &Chain,
        meter: &mut Meter,
    ) -> Chain {
        let mark_of: FxHashMap<Literal, u32> = marks.iter().copied().collect();
        let keeps_marks = |map: &&Permutation| {
            map.signed_moves()
                .all(|(from, to)| mark_of.get(&from) == mark_of.get(&to))
        };
        let known: Vec<&Permutation> = known.generators().filter(keeps_marks).collect();
        let mut partition = self.root.clone();
        let marked: Vec<_> = marks
            .iter()
            .map(|&(literal, mark)| (literal.0, mark + 1))
            .collect();
        match partition.refine(&self.graph, &marked, Trace::Ignore, meter) {
            Some(_) => backtrack::search(self, partition, first, &known, meter),
            None => Chain::abandoned(),
        }
    }

    /// Variables in different cells cannot trade places.
    pub fn cell(&self, variable: usize) -> u32 {
        self.root.cell_of[Literal::positive(variable).index()]
    }

    /// About the work of starting a search.
    pub fn size(&self) -> usize {
        self.graph.colours.len()
    }

    /// The exact test. Says no when the budget ends.
    pub fn is_symmetry(&self, map: &Permutation, meter: &mut Meter) -> bool {
        self.verifier.accepts(&self.formulation, map, meter) == Some(true)
    }
}
