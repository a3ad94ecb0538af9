//! Fixes the integers on which the LP agrees with the incumbent, and solves what is left as a
//! problem of its own (Danna, Rothberg and Le Pape, Mathematical Programming 102, 2005).

use rand::Rng;

use super::toolkit::{INTEGRAL, Toolkit};
use super::{Heuristic, Make, Profile, Situation, Urgency};
use crate::numeric::Interval;
use crate::spatial::context::Subproblem;
use crate::spatial::focus::Focus;

/// With fewer integers the tree is as quick as a subproblem.
const MIN_INTEGERS: usize = 30;
const NODE_LIMIT: u64 = 500;
/// A subproblem may take this many times the work of an ordinary run.
const WORK_MULTIPLE: u64 = 5;
/// The range of the share of the integers that is left free.
const FREE_SHARES: Interval = Interval::new(0.05, 0.7);

pub const PLUGIN: Make = |context| {
    let is_large = context.problem.integer_columns().len() >= MIN_INTEGERS;
    is_large.then(|| Box::new(Rins { free_share: 0.3 }) as _)
};

struct Rins {
    /// It grows after a subproblem that was solved, and shrinks after one that was not.
    free_share: f64,
}

impl Heuristic for Rins {
    fn profile(&self) -> Profile {
        Profile {
            is_costly: true,
            ..Profile::new("RINS", 2.0)
        }
    }

    fn urgency(&self, situation: &Situation) -> Urgency {
        Urgency::in_turn_if(situation.has_incumbent && !situation.is_first_visit)
    }

    fn run<'a>(&mut self, toolkit: &mut Toolkit<'a>, focus: &Focus<'a>) {
        let Some(incumbent) = toolkit.lifted_incumbent() else {
            return;
        };
        // The integers on which the two points differ come first, and chance decides among equals.
        let mut order: Vec<(f64, usize)> = Vec::new();
        for &column in &toolkit.integers {
            let agrees = (focus.point[column] - incumbent[column]).abs() <= INTEGRAL;
            order.push((f64::from(agrees) + toolkit.random.random::<f64>(), column));
        }
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut problem = focus.context.problem.clone();
        for &(_, column) in &order[(self.free_share * order.len() as f64) as usize..] {
            let bounds = &mut problem.columns[column].bounds;
            *bounds = Interval::point(bounds.clamp(incumbent[column].round()));
        }
        let subproblem = Subproblem {
            problem,
            node_limit: NODE_LIMIT,
            work_limit: WORK_MULTIPLE * toolkit.granted_work(),
            disabled: &["rins", "start", "probing", "obbt"],
        };
        let report = (focus.context.solve)(focus.context, subproblem);
        toolkit.work += report.work;
        if let Some(point) = report.point {
            toolkit.offer(&point);
        }
        let factor = if report.is_complete { 1.2 } else { 0.8 };
        self.free_share = FREE_SHARES.clamp(factor * self.free_share);
    }
}
