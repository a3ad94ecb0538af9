use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::*;
use crate::numeric::Deadline;
use crate::spatial::planted::random_fit;
use crate::spatial::problem::Problem;
use crate::spatial::reformulate::lift;

/// The box of all columns for these ranges of the parameters.
fn images(problem: &Problem, fit: &Fit, ranges: &[Interval]) -> Vec<Interval> {
    let mut bounds = problem.bounds();
    (fit.parameters.iter().zip(ranges)).for_each(|(&column, &range)| bounds[column] = range);
    for Definition { result, form } in &fit.steps {
        bounds[*result] = form.image(|column| bounds[column]);
    }
    bounds
}

/// Calls `test` with a fit, a box of any size, and narrow enclosures of a feasible point in it.
fn for_all(mut test: impl FnMut(u64, &Fit, &[Interval], &[Interval])) {
    for seed in 0..600 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (model, point) = random_fit(random);
        let problem = lift(&model, &Deadline::never()).unwrap();
        let Some(fit) = Fit::find(&problem) else {
            continue;
        };
        let exact: Vec<_> = (fit.parameters.iter().map(|&j| Interval::point(point[j]))).collect();
        for size in [1e-9, 1e-3, 0.1, 2.0] {
            let mut reach = || size * [0.0, 1.0, random.random()].choose(random).unwrap();
            let widen = |at: &Interval| *at + Interval::new(-reach(), reach());
            let ranges: Vec<_> = exact.iter().map(widen).collect();
            let [bounds, values] = [&ranges, &exact].map(|each| images(&problem, &fit, each));
            // Lifting may rely on the model's bounds, and so on no pole being in them.
            if bounds.iter().all(|range| !range.is_empty()) {
                test(seed, &fit, &bounds, &values);
            }
        }
    }
}

#[test]
fn each_model_encloses_its_column() {
    let mut taylor = Taylor::<6>::default();
    for_all(|seed, fit, bounds, values| {
        taylor.estimate(fit, bounds, f64::NEG_INFINITY);
        let scaled = |(j, &column): (usize, &usize)| match taylor.scale(j) {
            (_, 0.0) => Interval::ZERO,
            (centre, radius) => {
                (values[column] - Interval::point(centre)) / Interval::point(radius)
            }
        };
        let point: Vec<Interval> = fit.parameters.iter().enumerate().map(scaled).collect();
        let dot = |row: &Vector<6>| {
            (point.iter().zip(row)).fold(Interval::ZERO, |sum, (&d, &weight)| sum + d * weight)
        };
        for (model, &value) in taylor.models.iter().zip(values) {
            let start = Interval::point(model.constant) + Interval::new(-model.error, model.error);
            let rows = point.iter().zip(&model.quadratic);
            let range = rows.fold(start + dot(&model.linear), |sum, (&d, row)| {
                sum + d * dot(row)
            });
            assert!(
                !range.intersect(value).is_empty(),
                "seed {seed}: {model:?} {value:?}"
            );
        }
    });
}

#[test]
fn the_bound_and_the_cuts_keep_a_point_that_is_barely_good_enough() {
    let (mut taylor, mut tight, mut cut) = (Taylor::<6>::default(), 0, 0);
    for_all(|seed, fit, bounds, values| {
        let add = |sum, term: &(usize, f64)| sum + values[term.0].square() * term.1;
        let value = (fit.squares.iter()).fold(fit.rest.image(|column| values[column]), add);
        let estimate = taylor.estimate(fit, bounds, value.upper);
        assert!(estimate.bound <= value.upper, "seed {seed}");
        let mut ranges = fit.parameters.iter().zip(&estimate.ranges);
        assert!(
            ranges.all(|(&column, range)| range.encloses(values[column])),
            "seed {seed}"
        );
        tight += usize::from(value.upper - estimate.bound < 1e-6);
        cut += usize::from(estimate.ranges != taylor.ranges);
    });
    assert!(tight > 500 && cut > 500, "{tight} {cut}");
}
