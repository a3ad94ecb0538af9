use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::*;
use crate::model::Checker;
use crate::options::Options;
use crate::solution::{Solution, Status};
use crate::spatial::planted::Planted;

/// Solves, and checks that no tree was needed.
fn solved(model: &Model, objective: f64) -> Solution {
    let solution = crate::solve(
        model,
        &Options {
            threads: 1,
            ..Options::default()
        },
    )
    .unwrap();
    assert_eq!(
        (solution.status, solution.nodes),
        (Status::Optimal, 0),
        "{solution:?}"
    );
    let error = solution.objective.unwrap() - objective;
    assert!(
        error.abs() <= 1e-6 * objective.abs().max(1.0),
        "{solution:?}"
    );
    assert!(solution.bound <= objective + 1e-12, "{solution:?}");
    solution
}

fn free(count: usize) -> Model {
    Model::with_bounds(&vec![Interval::ALL; count])
}

#[test]
fn free_variables_are_bounded_by_curvature() {
    solved(
        &free(2).minimizing("x0 x1 + 3 - 2 ^ x0 x1 - 1 - 2 ^ + x0 3.5 - 2 ^ +"),
        1.5,
    );
    // A logistic loss without a ridge, whose variables no propagation can bound.
    let pair = |u: &str| format!("{u} exp 1 + log 2 * {u} -");
    solved(
        &free(2).minimizing(&format!(
            "{} {} +",
            pair("x0 x1 + 1 +"),
            pair("x0 x1 - 2 -")
        )),
        4.0 * 2f64.ln(),
    );
    solved(
        &free(2).minimizing("x0 exp x1 exp + 1 + log 3 * x0 - x1 -"),
        3.0 * 3f64.ln(),
    );
}

#[test]
fn small_linear_terms_on_a_flat_quadratic_do_not_mislead_the_units() {
    let count = 3000;
    let term = |index: usize| {
        format!(
            "x{index} 2 ^ x{index} x{} * - x{index} 0.00001 * - +",
            index - 1
        )
    };
    let objective = (1..count).fold("x0 2 ^ x0 0.00001 * -".into(), |sum: String, index| {
        format!("{sum} {}", term(index))
    });
    let n = count as f64;
    solved(
        &free(count).minimizing(&objective),
        -1e-10 * n * (n + 1.0) * (n + 2.0) / 24.0,
    );
}

#[test]
fn kinks_and_cones_are_solved_at_their_tips() {
    solved(
        &free(2).minimizing("x0 x1 + 1 - abs x0 x1 - abs + x0 2 * 3 - abs 0.25 * +"),
        0.5,
    );
    solved(
        &free(2).minimizing("x0 2 ^ x1 2 ^ + sqrt 2 * x0 3 - 2 ^ x1 4 - 2 ^ + sqrt +"),
        5.0,
    );
    let model = Model::with_bounds(&[Interval::ALL, Interval::ALL, Interval::NON_NEGATIVE])
        .subject_to("x0 2 ^ x1 2 ^ + x2 2 ^ -", Interval::at_most(0.0))
        .subject_to("x0 3 * x1 4 * +", Interval::at_least(25.0));
    let duals = solved(&model.minimizing("x2"), 5.0).duals.unwrap();
    assert!(
        (duals[0] + 0.1).abs() + (duals[1] - 0.2).abs() < 1e-6,
        "{duals:?}"
    );
}

#[test]
fn many_rows_that_the_start_violates_are_no_obstacle() {
    let mut model = free(3).minimizing("x2");
    for index in 0..1000 {
        let (sine, cosine) = f64::from(index).sin_cos();
        let radius = if index % 2 == 0 {
            7.0
        } else {
            f64::from(index % 7)
        };
        let row = format!(
            "x0 {} - 2 ^ x1 {} - 2 ^ + x2 -",
            5.0 + radius * sine,
            3.0 + radius * cosine
        );
        model = model.subject_to(&row, Interval::at_most(0.0));
    }
    solved(&model, 49.0);
}

#[test]
fn a_dense_term_over_thousands_of_variables_is_solved() {
    let count = 4000;
    let sum = |term: &str| {
        (1..count).fold(format!("x0 {term}"), |sum, index| {
            format!("{sum} x{index} {term} +")
        })
    };
    let model = Model::with_bounds(&vec![Interval::new(-1.0, 2.0); count]);
    let objective = format!("{} log {} {count} - 2 ^ +", sum("exp"), sum(""));
    let count = count as f64;
    solved(
        &model.minimizing(&objective),
        count.ln() + 1.0 - 0.25 / (count * count),
    );
}

/// The bound must hold for any model, point and multipliers, convex or not.
#[test]
fn no_bound_is_above_a_planted_point() {
    let (deadline, mut count) = (Deadline::never(), 0);
    for (seed, mut planted) in Planted::each(20_000) {
        let bounds = planted.narrowed(&planted.problem.bounds());
        let Planted {
            problem,
            point,
            random,
            ..
        } = &mut planted;
        let cones = Cone::find(problem, &problem.forms());
        let smooth = Smooth::new(problem.clone(), cones, vec![true; problem.rows.len()]);
        let reach = 10f64.powi(random.random_range(-6..1));
        let near: Vec<f64> = point
            .iter()
            .map(|x| x + random.random_range(-reach..reach))
            .collect();
        let multiplier = |_| random.random_range(-2.0..2.0) * f64::from(random.random_bool(0.4));
        let multipliers: Vec<f64> = smooth.problem.rows.iter().map(multiplier).collect();
        let forms = smooth.problem.forms();
        let linearization = Linearization::new(
            &smooth.problem,
            &forms,
            &smooth.cones,
            (&near, &multipliers),
            &deadline,
        );
        if let Some(bound) = linearization.and_then(|it| it.bound(&bounds, 1e-6)) {
            assert!(
                bound <= planted.objective + 1e-9 * (1.0 + planted.objective.abs()),
                "seed {seed}"
            );
            count += usize::from(bound.is_finite());
        }
    }
    assert!(count > 1000, "{count}");
}

/// The gap is wide open, so that the bound must come from a point that is not the optimum.
#[test]
fn the_trust_box_gives_no_bound_above_the_optimum() {
    let (deadline, mut count) = (Deadline::never(), 0);
    for seed in 0..3000 {
        let random = &mut SmallRng::seed_from_u64(seed);
        // Each term is least where its argument is zero, and so the sum is at `best`.
        let best = [0; 3].map(|_| f64::from(random.random_range(-3..4)));
        let argument = |random: &mut SmallRng| {
            let weights = [0; 3].map(|_| f64::from(random.random_range(-2..3)));
            let shift: f64 = weights.iter().zip(best).map(|(weight, x)| weight * x).sum();
            format!(
                "x0 {} * x1 {} * + x2 {} * + {shift} -",
                weights[0], weights[1], weights[2]
            )
        };
        let term = |_| {
            let shape = *[
                "U 2 ^",
                "U cosh",
                "U exp U -",
                "U exp 1 + log 2 * U -",
                "U 4 ^",
                "U 2 ^ 1 + sqrt",
            ]
            .choose(random)
            .unwrap();
            shape.replace('U', &argument(random))
        };
        let terms: Vec<String> = (0..4).map(term).collect();
        let mut model = free(3).minimizing(&format!("{} + + +", terms.join(" ")));
        if seed % 2 == 0 {
            model = model.subject_to(&argument(random), Interval::ZERO);
        }
        let (problem, _) = lift_with_rows(&model, &deadline).unwrap();
        let reach = 10f64.powi(random.random_range(-9..1));
        let point = problem.lifted_point(&best.map(|x| x + random.random_range(-reach..reach)));
        let (forms, multipliers) = (problem.forms(), vec![0.0; problem.rows.len()]);
        let linearization =
            Linearization::new(&problem, &forms, &[], (&point, &multipliers), &deadline);
        let bound = linearization
            .and_then(|it| it.bound(&problem.bounds(), 1e-6))
            .unwrap_or(f64::NEG_INFINITY);
        assert!(
            bound <= Checker::new(&model).check(&best).objective + 1e-13,
            "seed {seed}"
        );
        count += usize::from(bound.is_finite());
    }
    assert!(count > 1000, "{count}");
}
