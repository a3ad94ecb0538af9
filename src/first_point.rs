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

#[test]
fn a_feasible_start_or_centre_is_the_incumbent_before_any_node() {
    use crate::numeric::Interval;
    let model = Model::with_bounds(&[Interval::new(0.0, 4.0); 2]).minimizing("x0 x1 * sin");
    let point_with = |start, sum| {
        let mut model = model.clone().subject_to("x0 x1 +", Interval::point(sum));
        model.variables[0].start = start;
        let options = Options {
            node_limit: 0,
            ..Options::default()
        };
        crate::solve(&model, &options).unwrap().point
    };
    assert_eq!(point_with(Some(3.0), 3.0), Some(vec![3.0, 0.0]));
    assert_eq!(point_with(None, 4.0), Some(vec![2.0, 2.0]));
}
