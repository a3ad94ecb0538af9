//! Random problems on a grid, so that the feasible points before and after can be compared.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::model::Curve;
use crate::spatial::problem::{Builder, Kind, Linear, dot};

const VARIABLES: usize = 6;

fn with_variables(variables: impl IntoIterator<Item = (Interval, Kind)>) -> Builder {
    let mut builder = Builder::new(Problem::default());
    for (bounds, kind) in variables {
        let column = builder.free_column(bounds, kind);
        builder.problem.origins.push(Linear::column(column));
    }
    builder
}

/// Every variable has two or three grid values: continuous ones step by a half.
fn grid(problem: &Problem) -> Vec<Vec<f64>> {
    let mut points = vec![Vec::new()];
    for column in &problem.columns[..VARIABLES] {
        let step = if column.is_integral() { 1.0 } else { 0.5 };
        let values = (0..3).map(|index| column.bounds.lower + step * f64::from(index));
        let values = values.filter(|&value| column.bounds.contains(value));
        let extend = |value| {
            points
                .iter()
                .map(move |point| [&point[..], &[value]].concat())
        };
        points = values.flat_map(extend).collect();
    }
    points
}

fn random_problem(random: &mut SmallRng) -> Problem {
    let kinds = [
        (Interval::UNIT, Kind::Integer),
        (Interval::UNIT, Kind::Integer),
        (Interval::new(-1.0, 1.0), Kind::Integer),
        (Interval::UNIT, Kind::Continuous),
    ];
    let mut builder = with_variables([(); VARIABLES].map(|()| kinds[random.random_range(0..4)]));
    let linear = |random: &mut SmallRng, count: usize| {
        let terms = (0..random.random_range(1..5)).map(|_| {
            let size = [1.0, 1.0, 1.0, 2.0, 0.5, 9.0, 0.1][random.random_range(0..7)];
            (
                random.random_range(0..count),
                if random.random() { size } else { -size },
            )
        });
        Linear::new(terms.collect(), 0.0)
    };
    for _ in 0..random.random_range(0..4) {
        let count = builder.problem.columns.len();
        let (left, right) = (random.random_range(0..count), random.random_range(0..count));
        builder.define(match random.random_range(0..3) {
            0 => Form::Linear(linear(random, count) + 1.0),
            1 if left != right => Form::Product(left, right),
            _ => Form::Curve(Curve::SQUARE, left),
        });
    }
    let points = grid(&builder.problem);
    let planted = builder
        .problem
        .lifted_point(&points[random.random_range(0..points.len())]);
    builder.problem.objective = linear(random, planted.len());
    for _ in 0..random.random_range(1..7) {
        let body = linear(random, planted.len());
        let (value, slack) = (
            body.value(&planted),
            f64::from(random.random_range(-1..5)) / 2.0,
        );
        let range = match random.random_range(0..4) {
            0 => Interval::point(value),
            1 => Interval::at_least(value - slack),
            _ => Interval::at_most(value + slack),
        };
        if random.random_bool(0.2) {
            builder.require(body.clone() * -2.0, Interval::at_most(1.0 - 2.0 * value));
        }
        builder.require(body, range);
    }
    builder.problem
}

/// The lifted point, if the problem has a feasible one that postsolves to `user_point`.
fn feasible_lift(problem: &Problem, user_point: &[f64]) -> Option<Vec<f64>> {
    let point = problem.lifted_point(user_point);
    let is_within = |value: f64, range: Interval| (range.clamp(value) - value).abs() < 1e-9;
    let fits_columns = problem.columns.iter().zip(&point).all(|(column, &value)| {
        let is_whole = is_within(value, Interval::point(value.round()));
        is_within(value, column.bounds) && (is_whole || !column.is_integral())
    });
    let fits_rows = (problem.rows.iter()).all(|row| is_within(dot(&row.terms, &point), row.range));
    let mut returns = problem.user_point(&point).into_iter().zip(user_point);
    let returns = returns.all(|(value, &original)| is_within(value, Interval::point(original)));
    (fits_columns && fits_rows && returns).then_some(point)
}

#[test]
fn presolve_keeps_exactly_the_feasible_points_and_their_objectives() {
    let (mut removed_columns, mut implied_count) = (0, 0);
    for seed in 0..3000 {
        let original = random_problem(&mut SmallRng::seed_from_u64(seed));
        let mut reduced = original.clone();
        let outcome = run(&mut reduced, &Environment::default());
        for user_point in grid(&original) {
            let before = feasible_lift(&original, &user_point);
            let after = outcome
                .is_ok()
                .then(|| feasible_lift(&reduced, &user_point))
                .flatten();
            assert_eq!(
                before.is_some(),
                after.is_some(),
                "seed {seed} at {user_point:?}: {original:?} became {reduced:?}"
            );
            if let (Some(before), Some(after), Ok(implied)) = (before, after, &outcome) {
                let change = original.objective.value(&before) - reduced.objective.value(&after);
                assert!(change.abs() < 1e-9, "seed {seed}");
                assert!(
                    implied
                        .iter()
                        .all(|cut| dot(&cut.terms, &after) <= cut.upper + 1e-9)
                );
            }
        }
        removed_columns += original.columns.len() - reduced.columns.len();
        implied_count += outcome.map_or(0, |implied| implied.len());
    }
    assert!(removed_columns > 3000 && implied_count > 500);
}

#[test]
fn a_big_coefficient_shrinks_to_the_bound_that_it_switches() {
    let mut builder = with_variables([
        (Interval::new(0.0, 7.0), Kind::Continuous),
        (Interval::UNIT, Kind::Integer),
    ]);
    builder.require(
        Linear::new(vec![(0, 1.0), (1, -1e5)], 0.0),
        Interval::at_most(0.0),
    );
    run(&mut builder.problem, &Environment::default()).unwrap();
    assert_eq!(builder.problem.rows[0].terms, [(0, 1.0), (1, -7.0)]);
}

#[test]
fn probing_fixes_a_binary_that_propagation_alone_cannot() {
    let mut builder = with_variables([(Interval::UNIT, Kind::Integer); 3]);
    let row = |first, second, sign| Linear::new(vec![(first, 1.0), (second, sign)], 0.0);
    builder.require(row(0, 1, -1.0), Interval::at_most(0.0));
    builder.require(row(0, 2, -1.0), Interval::at_most(0.0));
    builder.require(row(1, 2, 1.0), Interval::at_most(1.0));
    run(&mut builder.problem, &Environment::default()).unwrap();
    assert_eq!(builder.problem.origins[0], Linear::constant(0.0));
    assert_eq!(builder.problem.rows.len(), 1);
}
