use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::model::{Checker, Complementarity, Sense, SosKind, SosSet};

fn solve(model: &Model, start: &[f64]) -> LocalSolution {
    LocalSolver::new(model).solve(&model.bounds(), start, &Limits::new(Deadline::never()))
}

/// Solves, and checks status, feasibility and objective.
fn assert_optimum(model: &Model, start: &[f64], objective: f64) -> LocalSolution {
    let solution = solve(model, start);
    let verdict = Checker::new(model).check(&solution.point);
    assert_eq!(solution.status, LocalStatus::Optimal);
    assert!(verdict.violation < 1e-11, "{verdict:?}");
    assert!(
        (verdict.objective - objective).abs() < 3e-8 * objective.abs().max(1.0),
        "{verdict:?}"
    );
    assert!(
        model
            .bounds()
            .iter()
            .zip(&solution.point)
            .all(|(bounds, &x)| bounds.contains(x))
    );
    solution
}

fn assert_near(values: &[f64], expected: &[f64]) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-5;
    assert!(values.iter().zip(expected).all(is_near), "{values:?}");
}

#[test]
fn a_curved_valley_is_followed_to_its_end() {
    let model =
        Model::with_bounds(&[Interval::ALL; 2]).minimizing("x1 x0 2 ^ - 2 ^ 100 * 1 x0 - 2 ^ +");
    assert_optimum(&model, &[-1.2, 1.0], 0.0);
}

#[test]
fn a_nonconvex_problem_leaves_its_saddle() {
    let model = Model::with_bounds(&[Interval::new(-3.0, 3.0); 2])
        .minimizing("x0 x1 *")
        .subject_to("x0 2 ^ x1 2 ^ +", Interval::point(2.0));
    assert_optimum(&model, &[1.1, 0.9], -1.0);
}

#[test]
fn duals_are_the_change_of_the_objective_in_its_own_sense() {
    for row in ["x0", "x0 2 ^ 4 / 1 +"] {
        let base =
            Model::with_bounds(&[Interval::NON_NEGATIVE]).subject_to(row, Interval::at_least(2.0));
        assert_near(
            &assert_optimum(&base.clone().minimizing("x0 2 ^"), &[5.0], 4.0).duals,
            &[4.0],
        );
        let mut mirrored = base.minimizing("0 x0 2 ^ -");
        mirrored.objectives[0].sense = Sense::Maximize;
        assert_near(&assert_optimum(&mirrored, &[5.0], -4.0).duals, &[-4.0]);
    }
}

#[test]
fn removed_rows_get_their_duals_back() {
    let model = Model::with_bounds(&[Interval::NON_NEGATIVE; 4])
        .minimizing("x0 1 - 2 ^ x1 3 * - x2 2 ^ + x3 2 ^ +")
        .subject_to("x0 x1 +", Interval::at_most(0.0))
        .subject_to("x2 x3 +", Interval::at_most(2.0))
        .subject_to("x2 x3 + -2 *", Interval::at_most(-4.0));
    let solution = assert_optimum(&model, &[1.0; 4], 3.0);
    assert_near(&solution.duals, &[-3.0, 0.0, -1.0]);
}

#[test]
fn an_objective_variable_is_substituted_and_restored() {
    let mut model = Model::with_bounds(&[Interval::ALL; 2])
        .minimizing("0")
        .subject_to("x0 3 - 4 ^ x0 3 - 2 ^ +", Interval::point(-1.0));
    model.objectives[0].body.linear.push((1, 1.0));
    model.constraints[0].body.linear.push((1, -2.0));
    assert_near(&assert_optimum(&model, &[100.0, 0.0], 0.5).duals, &[-0.5]);
}

#[test]
fn undefined_points_are_stepped_around() {
    let model = Model::with_bounds(&[Interval::ALL]).minimizing("x0 x0 log -");
    assert_optimum(&model, &[50.0], 1.0);
    assert_optimum(&model, &[0.0], 1.0);
}

#[test]
fn dependent_equations_do_no_harm() {
    let model = Model::with_bounds(&[Interval::ALL; 3])
        .minimizing("x0 2 ^ x1 2 ^ + x2 2 ^ +")
        .subject_to("x0 x1 +", Interval::point(1.0))
        .subject_to("x1 x2 -", Interval::ZERO)
        .subject_to("x0 x2 +", Interval::point(1.0));
    assert_optimum(&model, &[0.0; 3], 2.0 / 3.0);
}

#[test]
fn infeasible_and_unbounded_problems_end_early() {
    let free = || Model::with_bounds(&[Interval::ALL; 2]).minimizing("x0");
    let apart = free()
        .subject_to("x0 2 ^ x1 2 ^ +", Interval::at_most(1.0))
        .subject_to("x0 x1 +", Interval::at_least(3.0));
    let solution = solve(&apart, &[0.0; 2]);
    assert_eq!(solution.status, LocalStatus::Infeasible);
    assert!(solution.iterations < 60);
    assert_eq!(solve(&free(), &[0.0; 2]).status, LocalStatus::Feasible);
}

#[test]
fn ordered_sets_and_complementarity_follow_the_start() {
    let base =
        Model::with_bounds(&[Interval::NON_NEGATIVE; 2]).minimizing("x0 1 - 2 ^ x1 2 - 2 ^ +");
    let (mut with_set, mut with_pair) =
        (base.clone(), base.subject_to("x0", Interval::NON_NEGATIVE));
    with_set.sos_sets.push(SosSet {
        kind: SosKind::One,
        members: vec![0, 1],
    });
    with_pair.complementarities.push(Complementarity {
        constraint: 0,
        variable: 1,
    });
    for model in [with_set, with_pair] {
        assert_optimum(&model, &[0.9, 0.1], 4.0);
        assert_optimum(&model, &[0.1, 0.9], 1.0);
    }
}

#[test]
fn thousands_of_variables_take_few_iterations() {
    let count = 5000;
    let squares: String = (0..count).map(|j| format!(" x{j} 2 ^ +")).collect();
    let mut model =
        Model::with_bounds(&vec![Interval::NON_NEGATIVE; count]).minimizing(&format!("0{squares}"));
    for j in 0..count {
        model = model.subject_to(
            &format!("x{j} x{} *", (j + 1) % count),
            Interval::at_least(4.0),
        );
    }
    let random = &mut SmallRng::seed_from_u64(1);
    let start: Vec<f64> = (0..count).map(|_| random.random_range(1.0..5.0)).collect();
    assert!(assert_optimum(&model, &start, 4.0 * count as f64).iterations < 60);
}

#[test]
fn an_expired_deadline_gives_a_point_within_the_bounds() {
    let model = Model::with_bounds(&[Interval::UNIT]).subject_to("x0 exp", Interval::point(2.0));
    let limits = Limits::new(Deadline::never().within(0.0));
    let solution = LocalSolver::new(&model).solve(&model.bounds(), &[7.0], &limits);
    assert_eq!(
        (solution.status, solution.iterations),
        (LocalStatus::Limit, 0)
    );
    assert!(Interval::UNIT.contains(solution.point[0]));
}
