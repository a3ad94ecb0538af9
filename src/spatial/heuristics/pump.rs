//! The objective feasibility pump (Achterberg and Berthold, Discrete Optimization 4, 2007), with
//! propagation in the rounding step and envelope cuts after each LP.

use rand::Rng;
use rustc_hash::FxHashSet;

use super::toolkit::fixing::round;
use super::toolkit::nlp::{FAR, complete};
use super::toolkit::sandbox::solve_lp;
use super::toolkit::{Sandbox, Toolkit};
use super::{Heuristic, Make, Profile, Situation, Urgency};
use crate::spatial::focus::Focus;

const MAX_ROUNDS: usize = 30;

/// The factor by which the weight of the true objective falls in each round.
const FADING: f64 = 0.7;
/// Keeps the weight of an objective that is zero finite.
const MIN_NORM: f64 = 1e-9;

pub const PLUGIN: Make = |_| Some(Box::new(Pump));

struct Pump;

impl Heuristic for Pump {
    fn profile(&self) -> Profile {
        Profile::new("feasibility pump", 0.5)
    }

    fn urgency(&self, situation: &Situation) -> Urgency {
        Urgency::in_turn_if(!situation.is_integral && situation.has_lp && !situation.has_incumbent)
    }

    fn run<'a>(&mut self, toolkit: &mut Toolkit<'a>, focus: &Focus<'a>) {
        toolkit.with_sandbox(focus, false, |toolkit, sandbox| {
            pump(toolkit, sandbox, focus);
            let lp = &mut sandbox.relaxation.lp;
            for column in 0..lp.column_count() {
                lp.set_cost(column, focus.relaxation.lp.cost(column));
            }
        });
    }
}

fn pump(toolkit: &mut Toolkit, sandbox: &mut Sandbox, focus: &Focus) {
    let costs = &toolkit.context.problem.objective.terms;
    let norm = costs.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
    let mut weight = (toolkit.integers.len() as f64).sqrt() / norm.max(MIN_NORM);
    let (mut point, mut seen) = (focus.point.to_vec(), FxHashSet::default());
    for _ in 0..MAX_ROUNDS {
        let mut rounded = point.clone();
        let is_consistent = round(toolkit, &mut rounded);
        let assignment = toolkit.assignment(&rounded);
        let is_found =
            is_consistent && !toolkit.has_tried(&rounded) && complete(toolkit, &rounded, FAR);
        toolkit.domain.undo(0);
        if is_found || toolkit.is_spent() {
            return;
        }
        if !seen.insert(assignment) {
            shake(toolkit, &point, &mut rounded);
        }
        weight *= FADING;
        let before = sandbox.relaxation.lp.work();
        let lp = &mut sandbox.relaxation.lp;
        toolkit
            .integers
            .iter()
            .for_each(|&column| lp.set_cost(column, 0.0));
        costs
            .iter()
            .for_each(|&(column, cost)| lp.set_cost(column, weight * cost));
        for &column in &toolkit.integers {
            let bounds = focus.domain.bounds()[column];
            let pull = match rounded[column] {
                target if target <= bounds.lower => 1.0,
                target if target >= bounds.upper => -1.0,
                // A linear cost would overshoot a target between the bounds.
                _ => 0.0,
            };
            lp.set_cost(column, lp.cost(column) + pull);
        }
        let solved = solve_lp(toolkit, sandbox, f64::INFINITY);
        toolkit.work += sandbox.relaxation.lp.work() - before;
        let Some(solved) = solved else { return };
        sandbox.separate(&solved);
        point = solved;
    }
}

/// Breaks a cycle by moving random targets, mostly those that the LP is far from.
fn shake(toolkit: &mut Toolkit, point: &[f64], rounded: &mut [f64]) {
    for &column in &toolkit.integers {
        let gap = point[column] - rounded[column];
        if gap.abs() + toolkit.random.random_range(-0.47f64..0.53).max(0.0) > 0.5 {
            let is_up = gap > 0.0 || rounded[column] <= toolkit.domain.bounds()[column].lower;
            rounded[column] += if is_up { 1.0 } else { -1.0 };
        }
    }
}
