//! The default plan.
//!
//! Interchangeable points are sorted along one axis. Then the rotation is fixed if there is one, and
//! otherwise the reflections, by bounds where possible, since propagation can use those. Other
//! continuous factors get Schreier-Sims cuts. Factors with integers are left to the tree, where the
//! order follows the branching.

use rustc_hash::FxHashSet;

use super::rows::Reason;
use super::{Planner, disjoint};
use crate::symmetry::chain::Chain;
use crate::symmetry::permutation::{Literal, Permutation};
use crate::symmetry::rotation::{self, Rotation};
use crate::symmetry::structure::Blocks;

impl Planner<'_> {
    pub(super) fn choose(&mut self, group: &Chain, may_use_tree: bool) {
        let domains = &self.searcher.formulation.domains;
        let has_integers = |factor: &Chain| {
            factor
                .variables()
                .iter()
                .any(|&variable| domains[variable].is_integer)
        };
        let mut factors = self.factors(group);
        if !factors.iter().all(has_integers)
            && let Some(rotation) = rotation::find(self.searcher, &self.axes, &mut self.meter)
        {
            let places = rotation.places();
            let turns = |factor: &mut Chain| {
                factor
                    .variables()
                    .iter()
                    .any(|variable| places.contains_key(variable))
            };
            let turning: Vec<Chain> = factors.extract_if(.., turns).collect();
            self.fix_rotation(&rotation, &turning);
        }
        let (integer, continuous): (Vec<_>, Vec<_>) = factors.into_iter().partition(has_integers);
        for factor in &continuous {
            let points = self.point_families(factor);
            if points.is_empty() {
                self.add_leader_cuts(factor);
            } else {
                self.sort_points(factor, &points);
            }
        }
        if may_use_tree {
            self.reduce_in_tree(&integer);
        } else {
            integer
                .iter()
                .for_each(|factor| self.add_leader_cuts(factor));
        }
    }

    /// Sorting blocks that other symmetries break up would throw those symmetries away.
    fn point_families(&mut self, factor: &Chain) -> Vec<Blocks> {
        let mut families = self.families(factor);
        families.retain(|family| {
            !family.coordinate_slots(&self.axes).is_empty() && family.is_direct_factor
        });
        disjoint(families)
    }

    /// The image that satisfies these rows: reflect the first column if its median is high, sort
    /// every family, then use the symmetries that fix each sorted variable.
    fn sort_points(&mut self, factor: &Chain, families: &[Blocks]) {
        let columns: Vec<_> = families
            .iter()
            .map(|family| family.column(self.widest_slot(family)))
            .collect();
        columns.iter().for_each(|column| self.add_sorting(column));
        let first = &columns[0];
        let middle = (first.len() - 1) / 2;
        if self.can_reflect(factor, first) {
            self.add_sum(&[first[middle]], false, Reason::Median);
            if first.len() % 2 == 0 {
                self.add_sum(&first[middle..middle + 2], false, Reason::Median);
            }
        }

        if self.meter.try_spend(self.searcher.size()).is_none() {
            return;
        }
        let mut is_free = vec![false; self.searcher.formulation.domains.len()];
        factor
            .variables()
            .into_iter()
            .for_each(|variable| is_free[variable] = true);
        columns
            .iter()
            .flatten()
            .for_each(|literal| is_free[literal.variable()] = false);
        let fixed = (0..is_free.len()).filter(|&variable| !is_free[variable]);
        let marks: Vec<_> = fixed.map(Literal::positive).zip(0..).collect();
        // Measured on packings in squares and cubes: the median point is the best one to confine
        // on the other axes if there is just one, and otherwise the first point is.
        let pick = if first.len() % 2 == 1 { middle } else { 0 };
        let leaders: Vec<_> = families[0].blocks[pick]
            .iter()
            .map(|literal| literal.variable())
            .collect();
        let stabiliser = self
            .searcher
            .search(&marks, &leaders, factor, &mut self.meter);
        self.add_leader_cuts(&stabiliser);
    }

    /// Sorting says most along the longest side.
    fn widest_slot(&self, family: &Blocks) -> usize {
        let narrowness = |&slot: &usize| {
            let domain = &self.searcher.formulation.domains[family.blocks[0][slot].variable()];
            let offsets = domain.offsets(false);
            offsets
                .lower
                .zip(offsets.upper)
                .map(|(lower, upper)| &lower - &upper)
        };
        family
            .coordinate_slots(&self.axes)
            .into_iter()
            .min_by_key(narrowness)
            .unwrap_or(0)
    }

    /// Whether a symmetry within the factor takes the column, as a set, to its negative.
    fn can_reflect(&mut self, factor: &Chain, column: &[Literal]) -> bool {
        let members: FxHashSet<Literal> = column.iter().copied().collect();
        let reflects = |map: &Permutation| {
            column
                .iter()
                .all(|&literal| members.contains(&-map.image(literal)))
        };
        let variables = factor.variables();
        factor.generators().any(reflects)
            || self
                .axis_reflection(column.iter().map(|literal| literal.variable()))
                .is_some_and(|map| {
                    map.support()
                        .all(|variable| variables.binary_search(&variable).is_ok())
                })
    }

    /// The image that satisfies these rows: take the first family's point that is farthest from the
    /// centre, and turn it onto the negative first axis, where no point of its family is lower. Sort
    /// all families along that axis. Then turn further points, each about the axes used so far.
    fn fix_rotation(&mut self, rotation: &Rotation, factors: &[Chain]) {
        let mut pinned = self.sort_along_first_axis(rotation, factors);
        let is_sorted: FxHashSet<usize> = pinned.iter().copied().collect();
        let first_reason = if pinned.is_empty() {
            Reason::Turned
        } else {
            Reason::Farthest
        };
        // A packing of unequal items usually lists the largest last, and those move least freely.
        pinned.extend(
            (0..rotation.points.len())
                .rev()
                .filter(|point| !is_sorted.contains(point)),
        );
        for (axis, &point) in pinned.iter().take(rotation.dimension()).enumerate() {
            let reason = if axis == 0 {
                first_reason
            } else {
                Reason::Turned
            };
            for (offset, &variable) in rotation.points[point][axis..].iter().enumerate() {
                self.add_sum(&[Literal::positive(variable)], offset > 0, reason);
            }
        }
    }

    /// Sorts the families of whole points, and returns the points of the first in their order.
    fn sort_along_first_axis(&mut self, rotation: &Rotation, factors: &[Chain]) -> Vec<usize> {
        let places = rotation.places();
        let is_on_first_axis = |literal: &Literal| {
            !literal.is_negative()
                && places
                    .get(&literal.variable())
                    .is_some_and(|place| place.1 == 0)
        };
        let mut leading = Vec::new();
        for factor in factors {
            let mut families = self.families(factor);
            let column_of = |family: &Blocks| {
                let mut columns = (0..family.slot_count()).map(|slot| family.column(slot));
                columns.find(|column| column.iter().all(is_on_first_axis))
            };
            families.retain(|family| {
                column_of(family).is_some() && rotation.moves_whole_points(family)
            });
            for column in disjoint(families).iter().filter_map(column_of) {
                self.add_sorting(&column);
                if leading.is_empty() {
                    leading.extend(column.iter().map(|literal| places[&literal.variable()].0));
                }
            }
        }
        leading
    }
}
