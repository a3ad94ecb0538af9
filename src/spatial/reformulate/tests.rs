use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::model::Checker;
use crate::numeric::Interval;
use crate::spatial::problem::Form;

/// How many products and curves the reformulation has. Asserts that it keeps the objective.
fn products_and_curves(model: &Model) -> (usize, usize) {
    let problem = run(model, &Plan::default(), &Environment::default()).unwrap();
    let mut random = SmallRng::seed_from_u64(1);
    let point: Vec<f64> = model.variables.iter().map(|_| random.random()).collect();
    let expected = Checker::new(model).check(&point).minimized;
    let lifted = problem.objective.value(&problem.lifted_point(&point));
    assert!(
        (lifted - expected).abs() <= 1e-10 * expected.abs().max(1.0),
        "{lifted} for {expected}"
    );
    let count = |is_counted: fn(&Form) -> bool| {
        problem
            .definitions
            .iter()
            .filter(|each| is_counted(&each.form))
            .count()
    };
    (
        count(|form| matches!(form, Form::Product(..))),
        count(|form| matches!(form, Form::Curve(..))),
    )
}

/// The form of a tridiagonal matrix with -1 beside its diagonal, times `unit` in every other variable.
fn chain(size: usize, ends: f64, middle: f64, unit: f64) -> Model {
    let scale = |index: usize| if index.is_multiple_of(2) { 1.0 } else { unit };
    let mut text = String::from("0");
    for index in 0..size {
        let diagonal = if index == 0 || index == size - 1 {
            ends
        } else {
            middle
        };
        text += &format!(" x{index} 2 ^ {} * +", diagonal * scale(index).powi(2));
        if index > 0 {
            text += &format!(" x{index} x{} * {} * -", index - 1, 2.0 * unit);
        }
    }
    Model::with_bounds(&vec![Interval::UNIT; size]).minimizing(&text)
}

#[test]
fn a_convex_quadratic_becomes_squares_at_any_size() {
    for (size, unit) in [(5, 1.0), (400, 1.0), (401, 1.0), (401, 300.0), (5000, 0.01)] {
        assert_eq!(
            products_and_curves(&chain(size, 2.5, 2.5, unit)),
            (0, size),
            "{size}"
        );
    }
}

#[test]
fn a_singular_convex_quadratic_loses_a_square_at_any_size() {
    for size in [5, 401, 2000] {
        assert_eq!(
            products_and_curves(&chain(size, 1.0, 2.0, 1.0)),
            (0, size - 1),
            "{size}"
        );
    }
}

#[test]
fn an_indefinite_quadratic_keeps_its_products_at_any_size() {
    for size in [10, 401] {
        assert_eq!(
            products_and_curves(&chain(size, 1.8, 1.8, 1.0)),
            (size - 1, size),
            "{size}"
        );
    }
}

#[test]
fn an_expanded_square_is_one_square_again() {
    let model =
        Model::with_bounds(&[Interval::UNIT; 2]).minimizing("x0 x1 * 2 * x0 2 ^ - x1 2 ^ -");
    assert_eq!(products_and_curves(&model), (0, 1));
}

#[test]
fn an_equation_is_multiplied_if_that_takes_one_new_product() {
    let model = Model::with_bounds(&[Interval::UNIT; 4])
        .minimizing("x3 x0 * x3 x1 * 2 * -")
        .subject_to("x0 x1 + x2 +", Interval::point(1.0));
    assert_eq!(products_and_curves(&model), (3, 0));
}

#[test]
fn empty_bounds_are_infeasible() {
    let model = Model::with_bounds(&[Interval::new(1.0, 0.0)]);
    let outcome = run(&model, &Plan::default(), &Environment::default());
    assert_eq!(outcome.err(), Some(Halt::Infeasible));
}
