//! The objective feasibility pump (Achterberg and Berthold, Discrete Optimization 4, 2007), with
//! propagation in the rounding step and envelope cuts after each LP.

use rand::Rng;
use rustc_hash::FxHashSet;

use super::dive::Sandbox;
use super::local::FAR;
use super::{Heuristics, View};
use crate::spatial::relaxation::Scope;

const MAX_ROUNDS: usize = 30;
/// The factor by which the weight of the true objective falls in each round.
const FADING: f64 = 0.7;

impl<'a> Heuristics<'a> {
    pub(super) fn pump(&mut self, view: &View<'_, 'a>) {
        let mut sandbox = Sandbox::new(view.relaxation, view.domain);
        let costs = &self.context.problem.objective.terms;
        let norm = costs.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
        let mut weight = (self.integers.len() as f64).sqrt() / norm.max(1e-9);
        let (mut point, mut seen) = (view.point.to_vec(), FxHashSet::default());
        for _ in 0..MAX_ROUNDS {
            let mut rounded = point.clone();
            let is_consistent = self.round(&mut rounded);
            let assignment = self.assignment(&rounded);
            let is_found =
                is_consistent && !self.tried.contains(&assignment) && self.complete(&rounded, FAR);
            self.domain.undo(0);
            if is_found || self.is_spent() {
                return;
            }
            if !seen.insert(assignment) {
                self.shake(&point, &mut rounded);
            }
            weight *= FADING;
            let before = sandbox.relaxation.lp.work();
            let lp = &mut sandbox.relaxation.lp;
            self.integers
                .iter()
                .for_each(|&column| lp.set_cost(column, 0.0));
            costs
                .iter()
                .for_each(|&(column, cost)| lp.set_cost(column, weight * cost));
            for &column in &self.integers {
                let bounds = view.domain.bounds()[column];
                let pull = match rounded[column] {
                    target if target <= bounds.lower => 1.0,
                    target if target >= bounds.upper => -1.0,
                    // A linear cost would overshoot a target between the bounds.
                    _ => 0.0,
                };
                lp.set_cost(column, lp.cost(column) + pull);
            }
            let solved = self.solve_lp(&mut sandbox, f64::INFINITY);
            self.work += sandbox.relaxation.lp.work() - before;
            let Some(solved) = solved else { return };
            sandbox.relaxation.separate(&solved, Scope::Needed);
            point = solved;
        }
    }

    /// Breaks a cycle by moving random targets, mostly those that the LP is far from.
    fn shake(&mut self, point: &[f64], rounded: &mut [f64]) {
        for &column in &self.integers {
            let gap = point[column] - rounded[column];
            if gap.abs() + self.random.random_range(-0.47f64..0.53).max(0.0) > 0.5 {
                let is_up = gap > 0.0 || rounded[column] <= self.domain.bounds()[column].lower;
                rounded[column] += if is_up { 1.0 } else { -1.0 };
            }
        }
    }
}
