//! The points that cost nothing to try.

use crate::model::{Model, Variable};
use crate::options::Options;
use crate::tree::Search;

/// Offers the user's start, with zero for what it leaves out, and the middle of the bounds.
pub fn offer(model: &Model, options: &Options, search: &Search) {
    // `timelim=0` asks for no work at all.
    if !options.heuristics || options.time_limit == 0.0 {
        return;
    }
    let point = |value: fn(&Variable) -> f64| -> Vec<f64> {
        let within = |variable: &Variable| variable.bounds.clamp(value(variable)) + 0.0;
        model.variables.iter().map(within).collect()
    };
    let has_start = model
        .variables
        .iter()
        .any(|variable| variable.start.is_some());
    let start = point(|variable| variable.start.unwrap_or(0.0));
    search.offer(&start, if has_start { "starting point" } else { "zero" });
    let centre = point(|variable| variable.bounds.midpoint());
    if centre != start {
        search.offer(&centre, "centre");
    }
}

/// Whether the point is one that [`offer`] makes up.
pub fn is_trivial(model: &Model, point: &[f64]) -> bool {
    let is_near = |value: fn(&Variable) -> f64| {
        let mut pairs = model.variables.iter().zip(point);
        pairs.all(|(variable, &x)| {
            x == if variable.is_integer {
                value(variable).round()
            } else {
                value(variable)
            }
        })
    };
    is_near(|variable| variable.bounds.clamp(0.0)) || is_near(|variable| variable.bounds.midpoint())
}
