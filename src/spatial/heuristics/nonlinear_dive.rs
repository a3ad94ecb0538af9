//! Alternates local solves of the continuous relaxation with rounding (Bonami and Gonçalves,
//! Computational Optimization and Applications 51, 2012). Unlike the LP, these solves see the
//! nonconvex rows as they are.

use super::toolkit::fixing::{SETTLED, by_confidence, fix_all, restrict};
use super::toolkit::nlp::{FAR, NEAR, complete, solve_to, user_bounds_within};
use super::toolkit::{Toolkit, draw, fractionality};
use super::{Heuristic, Make, Profile, Situation, Urgency};
use crate::nlp::LocalStatus;
use crate::numeric::Interval;
use crate::spatial::focus::Focus;

/// Each step fixes at least this share of the fractional integers, so that it takes few solves.
const STRIDE: f64 = 0.25;
/// Beyond this work, or the tree's if that is more, one step fixes all that are left.
const MAX_WORK: u64 = 100_000_000;
/// The tolerance of the solves that only guide a dive.
const ROUGH: f64 = 1e-6;

pub const PLUGIN: Make = |_| Some(Box::new(NonlinearDive));

struct NonlinearDive;

impl Heuristic for NonlinearDive {
    fn profile(&self) -> Profile {
        Profile::new("nonlinear diving", 1.5)
    }

    fn urgency(&self, situation: &Situation) -> Urgency {
        Urgency::in_turn_if(situation.has_integers)
    }

    fn run<'a>(&mut self, toolkit: &mut Toolkit<'a>, focus: &Focus<'a>) {
        let start = if toolkit.turn() % 3 == 2 {
            let columns = toolkit.context.problem.columns.iter();
            columns
                .map(|column| draw(&mut toolkit.random, column.bounds))
                .collect()
        } else {
            focus.point.clone()
        };
        dive(toolkit, start);
    }
}

/// Dives from a point over the columns.
pub fn dive(toolkit: &mut Toolkit, mut point: Vec<f64>) {
    let mut last_choice: Option<(usize, usize, Interval)> = None;
    let mut barrier = FAR;
    while !toolkit.context.search.should_stop() {
        let Some(solved) = solve_relaxation(toolkit, &point, barrier) else {
            // Take back the last batch, and turn its first decision round.
            let Some((mark, column, other)) = last_choice.take() else {
                break;
            };
            toolkit.domain.undo(mark);
            if restrict(toolkit, column, other) {
                continue;
            } else {
                break;
            }
        };
        (point, barrier) = (solved, NEAR);
        let order = by_confidence(toolkit, &point);
        let settled = order.partition_point(|&column| fractionality(point[column]) <= SETTLED);
        let open = &order[settled..];
        let Some(&column) = open.first() else {
            if fix_all(toolkit, &order, &point) {
                complete(toolkit, &point, NEAR);
            }
            break;
        };
        let x = point[column];
        let other = if x.round() > x {
            Interval::at_most(x.floor())
        } else {
            Interval::at_least(x.ceil())
        };
        last_choice = Some((toolkit.domain.mark(), column, other));
        let share = if toolkit.spent() > MAX_WORK.max(toolkit.tree_work()) {
            1.0
        } else if toolkit.is_spent() {
            2.0 * STRIDE
        } else {
            STRIDE
        };
        let batch = &open[..(share * open.len() as f64).ceil() as usize];
        if !fix_all(toolkit, batch, &point) {
            break;
        }
    }
    toolkit.domain.undo(0);
}

/// A local optimum over the columns within `toolkit.domain`, unless it cannot beat the incumbent.
fn solve_relaxation(toolkit: &mut Toolkit, start: &[f64], barrier: f64) -> Option<Vec<f64>> {
    let problem = toolkit.context.problem;
    let bounds = user_bounds_within(toolkit, toolkit.domain.bounds());
    let solution = solve_to(toolkit, ROUGH, &bounds, &problem.user_point(start), barrier);
    let point = problem.lifted_point(&solution.point);
    let is_hopeless = match solution.status {
        LocalStatus::Infeasible => true,
        LocalStatus::Limit | LocalStatus::Failed => toolkit.is_overrun(),
        LocalStatus::Optimal => problem.objective.value(&point) >= toolkit.context.search.cutoff(),
        LocalStatus::Feasible => false,
    };
    (!is_hopeless).then_some(point)
}
