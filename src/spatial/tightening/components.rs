//! Solves a node part by part, once presolve or branching has cut the links between them.

use rustc_hash::FxHashSet;

use super::{Make, Tightener, Timing};
use crate::numeric::Interval;
use crate::options::Options;
use crate::spatial::context::Context;
use crate::spatial::decomposition::{Decomposition, Split};
use crate::spatial::focus::{End, Focus};

/// A checkpoint or another rank waits for the node, so it then gets at most this long.
const MAX_SHARED_SECONDS: f64 = 10.0;
/// At the root, it pays only if the largest part is at most this share of them all.
const MAX_SHARE: f64 = 0.9;

pub const PLUGIN: Make = |context| {
    context
        .solve_model
        .map(|_| Box::new(Components::default()) as _)
};

#[derive(Default)]
struct Components {
    /// The values of the linking variables that have had their turn.
    tried: FxHashSet<Vec<i64>>,
}

impl Tightener for Components {
    fn timing(&self) -> Timing {
        Timing::Lp
    }

    fn applies(&self, focus: &Focus) -> bool {
        let is_due = focus.depth == 0 || !focus.context.structure.linking.is_empty();
        is_due && assignment(focus).is_some_and(|values| !self.tried.contains(&values))
    }

    /// The model within the node's bounds on the user's variables holds every point of the node.
    /// So the sum of its parts' bounds is a bound for the node.
    fn tighten(&mut self, focus: &mut Focus, _: u64) -> Result<u64, End> {
        self.tried.extend(assignment(focus));
        let Context {
            model,
            options,
            search,
            problem,
            solve_model,
            ..
        } = *focus.context;
        let within = |(own, implied): (Interval, Interval)| {
            Interval::new(own.clamp(implied.lower), own.clamp(implied.upper))
        };
        let declared = model.bounds();
        let implied = problem.user_bounds(focus.bounds());
        let bounds: Vec<Interval> = declared.iter().copied().zip(implied).map(within).collect();
        let split = &Split::new(model, &bounds, &[]);
        // The parts that the model has by itself have had their turn before the root.
        let is_new = || split.hard.len() > Split::new(model, &declared, &[]).hard.len();
        let Some(solve_model) = solve_model.filter(|_| split.pays(MAX_SHARE) && is_new()) else {
            return Ok(problem.size());
        };
        let seconds = if search.is_saved_or_shared() {
            MAX_SHARED_SECONDS
        } else {
            f64::INFINITY
        };
        let (deadline, threads) = (
            search.deadline().within(seconds),
            if focus.depth == 0 {
                focus.context.threads
            } else {
                1
            },
        );
        let options = &Options {
            threads,
            ..options.clone()
        };
        let outcome = Decomposition {
            split,
            options,
            search,
            deadline,
            solve_model,
            watch: &|_| {},
        }
        .solve();
        if outcome.is_unbounded {
            return Err(End::Unbounded);
        }
        focus.raise_bound(outcome.bound)?;
        if outcome.bound >= search.cutoff() {
            return Err(End::Closed(focus.bound));
        }
        Ok(problem.size())
    }
}

/// The values of the linking variables, if all are fixed.
fn assignment(focus: &Focus) -> Option<Vec<i64>> {
    let Context {
        problem, structure, ..
    } = focus.context;
    let value = |&variable: &usize| {
        let bounds = problem.origins[variable].image(|column| focus.bounds()[column]);
        bounds.is_point().then_some(bounds.lower as i64)
    };
    structure.linking.iter().map(value).collect()
}
