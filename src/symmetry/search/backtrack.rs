//! The search tree. One path down to a discrete partition gives the base. Then, from the deepest
//! level up, each literal that might replace the level's leader is either reached by a symmetry or
//! refuted (McKay 1981). Guessing that all else stays in place finds sparse symmetries without
//! going down to a leaf (Darga, Sakallah and Markov 2008).

use std::ops::Range;

use super::Searcher;
use super::partition::{Partition, Split, Trace};
use crate::numeric::{DisjointSets, Meter};
use crate::symmetry::chain::{Chain, Link};
use crate::symmetry::permutation::{Literal, Permutation};

/// Up to this size a cell's candidates are tried in order, which gives the plainest generators.
const MAX_SORTED_CELL: usize = 2048;

/// One step of the first path.
struct Level {
    leader: Literal,
    /// The positions of the leader's cell, and the length of the trail, before the step.
    cell: Range<usize>,
    trail: usize,
    splits: Range<usize>,
}

/// One step of a later path.
struct Choice {
    literal: Literal,
    /// Listed only once the first choice has failed, which is rare.
    alternatives: Option<Vec<Literal>>,
}

struct Search<'a> {
    searcher: &'a Searcher,
    meter: &'a mut Meter,
    partition: Partition,
    levels: Vec<Level>,
    splits: Vec<Split>,
    /// The first path's leaf. Its cells at any level are ranges of these positions.
    first_vertex_at: Vec<u32>,
    first_position_of: Vec<u32>,
    orbits: DisjointSets,
    chain: Chain,
}

pub(super) fn search(
    searcher: &Searcher,
    partition: Partition,
    first: &[usize],
    known: &[&Permutation],
    meter: &mut Meter,
) -> Chain {
    let mut search = Search {
        searcher,
        meter,
        partition,
        levels: Vec::new(),
        splits: Vec::new(),
        first_vertex_at: Vec::new(),
        first_position_of: Vec::new(),
        orbits: DisjointSets::new(searcher.graph.literal_count),
        chain: Chain::abandoned(),
    };
    if search.follow_first_path(first).is_some() {
        let known = search.sort_by_level(known);
        let mut levels = known.iter().enumerate().rev();
        search.chain.is_complete =
            levels.all(|(level, known)| search.complete_level(level, known).is_some());
    }
    search.chain
}

impl Search<'_> {
    fn follow_first_path(&mut self, first: &[usize]) -> Option<()> {
        let graph = &self.searcher.graph;
        let variables = first.iter().copied().chain(0..graph.literal_count / 2);
        for leader in variables.map(Literal::positive) {
            if self.partition.is_alone(leader.index()) {
                continue;
            }
            let cell = self
                .partition
                .positions(self.partition.cell_of[leader.index()]);
            let (trail, first_split) = (self.partition.trail.len(), self.splits.len());
            let trace = Trace::Record(&mut self.splits);
            self.partition
                .refine(graph, &[(leader.0, 1)], trace, self.meter)?;
            self.levels.push(Level {
                leader,
                cell,
                trail,
                splits: first_split..self.splits.len(),
            });
        }
        self.first_vertex_at = self.partition.vertex_at[..graph.literal_count].to_vec();
        self.first_position_of = self.partition.position_of[..graph.literal_count].to_vec();
        Some(())
    }

    /// Each map belongs to the first level whose leader it moves.
    fn sort_by_level<'m>(&self, maps: &[&'m Permutation]) -> Vec<Vec<&'m Permutation>> {
        let mut level_of = vec![usize::MAX; self.first_vertex_at.len() / 2];
        for (index, level) in self.levels.iter().enumerate() {
            level_of[level.leader.variable()] = index;
        }
        let mut sorted = vec![Vec::new(); self.levels.len()];
        for &map in maps {
            let level = map.support().map(|variable| level_of[variable]).min();
            if let Some(list) = level.and_then(|level| sorted.get_mut(level)) {
                list.push(map);
            }
        }
        sorted
    }

    /// Joins orbits along the map. False if that changes nothing.
    fn join_orbits(&mut self, map: &Permutation) -> bool {
        let joins = map
            .signed_moves()
            .filter_map(|(from, to)| self.orbits.join(from.index(), to.index()));
        joins.count() > 0
    }

    /// Finds the leader's orbit under the symmetries that fix the earlier leaders. If the budget
    /// ends, what was found is still a subgroup with an exact order: the deeper levels are complete.
    fn complete_level(&mut self, level: usize, known: &[&Permutation]) -> Option<()> {
        let leader = self.levels[level].leader;
        let useful = known.iter().filter(|map| self.join_orbits(map));
        let mut generators = useful.map(|&map| map.clone()).collect();
        let outcome = self.extend_orbit(level, &mut generators);
        if !generators.is_empty() {
            let orbit_size = self.orbits.size(leader.index());
            self.chain.links.push(Link {
                leader,
                orbit_size,
                generators,
            });
        }
        outcome
    }

    fn extend_orbit(&mut self, level: usize, generators: &mut Vec<Permutation>) -> Option<()> {
        let (leader, cell) = (
            self.levels[level].leader.index(),
            self.levels[level].cell.clone(),
        );
        let mut sorted = Vec::new();
        if cell.len() <= MAX_SORTED_CELL {
            sorted.extend_from_slice(&self.first_vertex_at[cell.clone()]);
            sorted.sort_unstable();
        }
        let mut refuted: Vec<usize> = Vec::new();
        for (rank, position) in cell.clone().enumerate() {
            if self.orbits.size(leader) == cell.len() {
                break;
            }
            self.meter.try_spend(1 + refuted.len())?;
            let candidate = Literal(*sorted.get(rank).unwrap_or(&self.first_vertex_at[position]));
            if refuted
                .iter()
                .chain([&leader])
                .any(|&known| self.orbits.are_joined(known, candidate.index()))
            {
                continue;
            }
            let Some(generator) = self.find_symmetry(level, candidate)? else {
                refuted.push(candidate.index());
                continue;
            };
            self.join_orbits(&generator);
            generators.push(generator);
        }
        Some(())
    }

    /// A symmetry that fixes the leaders above `top` and takes the leader of `top` to `literal`.
    fn find_symmetry(&mut self, top: usize, literal: Literal) -> Option<Option<Permutation>> {
        let mut path = vec![Choice {
            literal,
            alternatives: Some(Vec::new()),
        }];
        while let Some(choice) = path.last() {
            let level = top + path.len() - 1;
            self.partition.undo(self.levels[level].trail);
            let trace = Trace::Expect(&self.splits[self.levels[level].splits.clone()]);
            if self.partition.refine(
                &self.searcher.graph,
                &[(choice.literal.0, 1)],
                trace,
                self.meter,
            )? {
                let is_leaf = level + 1 == self.levels.len();
                if is_leaf || path.len().is_power_of_two() {
                    let guess = self.guess(top)?;
                    let Searcher {
                        verifier,
                        formulation,
                        ..
                    } = self.searcher;
                    if let Some(guess) = guess
                        && verifier.accepts(formulation, &guess, self.meter)?
                    {
                        return Some(Some(guess));
                    }
                }
                if !is_leaf {
                    path.push(Choice {
                        literal: self.first_choice(level + 1),
                        alternatives: None,
                    });
                    continue;
                }
            }
            self.advance(top, &mut path)?;
        }
        Some(None)
    }

    /// The leader itself if possible, or else the literal that closes its cycle.
    fn first_choice(&self, level: usize) -> Literal {
        let Level { leader, cell, .. } = &self.levels[level];
        let position = |vertex: u32| self.partition.position_of[vertex as usize] as usize;
        let preimages = std::iter::successors(Some(leader.0), |&vertex| {
            Some(self.first_vertex_at[position(vertex)])
        });
        let closing = preimages
            .take(8)
            .find(|&vertex| cell.contains(&position(vertex)));
        Literal(closing.unwrap_or(self.partition.vertex_at[cell.start]))
    }

    /// Moves on to the next path that has not been tried; empties `path` if there is none.
    fn advance(&mut self, top: usize, path: &mut Vec<Choice>) -> Option<()> {
        while let Some(choice) = path.pop() {
            let mut alternatives = match choice.alternatives {
                Some(alternatives) => alternatives,
                None => self.alternatives(top + path.len(), path, choice.literal)?,
            };
            if let Some(literal) = alternatives.pop() {
                path.push(Choice {
                    literal,
                    alternatives: Some(alternatives),
                });
                break;
            }
        }
        Some(())
    }

    /// One literal from each orbit, other than that of `failed`, of the known symmetries that fix
    /// the path. Literals in one orbit succeed or fail together.
    fn alternatives(
        &mut self,
        level: usize,
        path: &[Choice],
        failed: Literal,
    ) -> Option<Vec<Literal>> {
        self.partition.undo(self.levels[level].trail);
        let cell = self.levels[level].cell.clone();
        let place = |literal: Literal| {
            let position = self.partition.position_of[literal.index()] as usize;
            cell.contains(&position).then(|| position - cell.start)
        };
        let mut orbits = DisjointSets::new(cell.len());
        let mut work = cell.len();
        for generator in self.chain.generators() {
            work += path.len();
            if path
                .iter()
                .all(|choice| generator.image(choice.literal) == choice.literal)
            {
                work += generator.moves().len();
                for (from, to) in generator
                    .signed_moves()
                    .filter_map(|(from, to)| place(from).zip(place(to)))
                {
                    orbits.join(from, to);
                }
            }
        }
        let failed = place(failed).map(|place| orbits.root(place));
        let roots =
            (0..cell.len()).filter(|&place| orbits.root(place) == place && Some(place) != failed);
        let literals = roots
            .map(|place| Literal(self.partition.vertex_at[cell.start + place]))
            .collect();
        self.meter.try_spend(work).map(|()| literals)
    }

    /// A map from the first path's cells onto the current ones that moves as little as it can.
    /// Only cells that were split off since `top` can differ, apart from their complements.
    fn guess(&mut self, top: usize) -> Option<Option<Permutation>> {
        let partition = &self.partition;
        let new_cells = &partition.trail[self.levels[top].trail..];
        let mut work = new_cells.len();
        let mut moved = Vec::new();
        for &cell in new_cells
            .iter()
            .filter(|&&cell| (cell as usize) < self.first_vertex_at.len())
        {
            let positions = partition.positions(cell);
            work += positions.len();
            for position in positions.clone() {
                let (before, now) = (
                    self.first_vertex_at[position],
                    partition.vertex_at[position],
                );
                moved.extend((partition.cell_of[before as usize] != cell).then_some(before));
                let first_position = self.first_position_of[now as usize] as usize;
                moved.extend((!positions.contains(&first_position)).then_some(now));
            }
        }
        moved.sort_unstable();
        moved.dedup();
        let mut targets = moved.clone();
        targets.sort_by_key(|&vertex| partition.cell_of[vertex as usize]);
        moved.sort_by_key(|&vertex| {
            let position = self.first_position_of[vertex as usize];
            partition.cell_of[partition.vertex_at[position as usize] as usize]
        });
        let pairs = || {
            moved
                .iter()
                .zip(&targets)
                .map(|(&from, &to)| (Literal(from), Literal(to)))
        };
        let map = Permutation::new(pairs().filter(|(from, _)| !from.is_negative()));
        let respects_signs =
            2 * map.moves().len() == moved.len() && pairs().all(|(from, to)| map.image(from) == to);
        self.meter.try_spend(work + 8 * moved.len())?;
        Some(respects_signs.then_some(map))
    }
}
