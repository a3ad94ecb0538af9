//! Clique inequalities: of literals that exclude each other in pairs, at most one is true
//! (Atamtürk, Nemhauser and Savelsbergh, 2000).
//!
//! A literal is a side of a binary column, and is true when its slack is one.

use super::mip::{Combination, NEAR, ROW_SLACK, Side, System};
use super::{Found, Request, Separator, Timing};
use crate::numeric::Interval;

/// Of each row, this many literals outside its main clique get their conflicts listed.
const MAX_EXTRA_CLIQUES: usize = 20;

struct Conflicts {
    cliques: Vec<Vec<Side>>,
    /// The cliques of each literal.
    memberships: Vec<Vec<usize>>,
}

fn index(literal: Side) -> usize {
    2 * literal.quantity + usize::from(literal.is_upper)
}

impl Conflicts {
    fn new(system: &System) -> Self {
        let mut conflicts = Self {
            cliques: Vec::new(),
            memberships: vec![Vec::new(); 2 * system.column_count],
        };
        for row in system.column_count..system.quantities.len() {
            let terms = system.quantities[row].terms.iter();
            if terms.filter(|term| system.is_binary(term.0)).count() > 1 {
                for side in Side::both(row) {
                    conflicts.read_side(system, side);
                }
            }
        }
        conflicts
    }

    /// Two literals conflict if together they need more room than the least activity leaves.
    fn read_side(&mut self, system: &System, side: Side) {
        let (terms, bound) = (system.quantities[side.quantity].terms, system.bound(side));
        if bound.is_infinite() || !terms.is_sorted_by(|a, b| a.0 < b.0) {
            return;
        }
        let mut room = Interval::point(side.sign() * bound);
        let mut items = Vec::new();
        for &(column, coefficient) in terms {
            let coefficient = side.sign() * coefficient;
            room = room - system.quantities[column].range * coefficient;
            if system.is_binary(column) {
                let literal = Side::both(column)[usize::from(coefficient < 0.0)];
                items.push((coefficient.abs(), literal));
            }
        }
        let room = room.upper + ROW_SLACK * (1.0 + room.upper.abs() + bound.abs());
        items.sort_by(|a, b| b.0.total_cmp(&a.0));
        let pairs = items.windows(2);
        let size = 1 + pairs
            .take_while(|pair| pair[0].0 + pair[1].0 > room)
            .count();
        let (main, others) = items.split_at(size);
        self.add(main.iter().map(|item| item.1).collect());
        for &(weight, literal) in others.iter().take(MAX_EXTRA_CLIQUES) {
            let heavy = main.iter().take_while(|item| item.0 + weight > room);
            self.add(heavy.map(|item| item.1).chain([literal]).collect());
        }
    }

    fn add(&mut self, clique: Vec<Side>) {
        if clique.len() > 1 {
            for &literal in &clique {
                self.memberships[index(literal)].push(self.cliques.len());
            }
            self.cliques.push(clique);
        }
    }

    /// With repeats, and with the literal's own negation.
    fn neighbours(&self, literal: Side) -> impl Iterator<Item = Side> {
        let cliques = self.memberships[index(literal)].iter();
        (cliques.flat_map(|&clique| self.cliques[clique].iter().copied()))
            .filter(move |&other| other != literal)
            .chain([literal.opposite()])
    }
}

pub const PLUGIN: &dyn Separator = &Cliques;

struct Cliques;

impl Separator for Cliques {
    fn timing(&self) -> Timing {
        Timing::Pooled(1)
    }

    /// Grows a clique greedily from each fractional literal.
    fn separate(&self, request: &Request, found: &mut Found) {
        let system = request.system();
        let conflicts = Conflicts::new(system);
        let mut combination = Combination::new(system);
        let mut is_covered = vec![false; 2 * system.column_count];
        let (mut marks, mut mark) = (vec![0u32; 2 * system.column_count], 0);
        let fractional = (0..system.column_count).filter(|&column| system.is_fractional(column));
        for start in fractional.flat_map(Side::both) {
            if is_covered[index(start)] || conflicts.memberships[index(start)].len() < 2 {
                continue;
            }
            if found.is_over() {
                return;
            }
            let mut candidates: Vec<Side> = conflicts.neighbours(start).collect();
            found.spend(20 * candidates.len());
            candidates.retain(|&literal| literal != start.opposite());
            candidates.sort_unstable_by(|&a, &b| {
                system.slack(a).total_cmp(&system.slack(b)).then(a.cmp(&b))
            });
            candidates.dedup();
            let (mut clique, mut total) = (vec![start], system.slack(start));
            while let Some(next) = candidates.pop() {
                if (system.slack(next) <= NEAR && total <= 1.0 + NEAR) || found.is_over() {
                    break;
                }
                clique.push(next);
                total += system.slack(next);
                mark += 1;
                let marked = conflicts
                    .neighbours(next)
                    .map(|other| marks[index(other)] = mark);
                found.spend(marked.count() + candidates.len());
                candidates.retain(|&other| marks[index(other)] == mark);
            }
            if total > 1.0 + NEAR {
                combination.clear();
                combination.upper = 1.0;
                for &literal in &clique {
                    combination.add_slack(system, literal, 1.0);
                    is_covered[index(literal)] = true;
                }
                found.offer(combination.to_cut(system));
            }
        }
    }
}
