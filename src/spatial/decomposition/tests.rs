use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::*;
use crate::model::{Checker, Model};
use crate::numeric::Interval;
use crate::solution::{Solution, Status};
use crate::spatial::planted::random_model;

/// Has the minimum -1 at x = `shift` + 1 and at x = `shift` - 1.
fn well(index: usize, shift: f64) -> String {
    format!("x{index} {shift} - 4 ^ x{index} {shift} - 2 ^ 2 * -")
}

fn wells(count: usize, extra: impl Fn(usize) -> String) -> String {
    let term = |index: usize| format!("{} {} +", well(index, index as f64 / 64.0), extra(index));
    (0..count).map(term).collect::<Vec<_>>().join(" ") + &" +".repeat(count - 1)
}

fn boxed(count: usize) -> Model {
    Model::with_bounds(&vec![Interval::new(-3.0, 3.0); count])
}

fn solve(model: &Model, threads: usize) -> Solution {
    let options = Options {
        threads,
        node_limit: 100_000,
        ..Options::default()
    };
    crate::solve(model, &options).unwrap()
}

fn assert_optimum(solution: Solution, objective: f64) {
    assert_eq!(solution.status, Status::Optimal, "{solution:?}");
    assert!(solution.bound <= objective + 1e-9, "{solution:?}");
    assert!(
        solution.objective.unwrap() - objective <= 1e-4 * objective.abs().max(0.01),
        "{solution:?}"
    );
}

#[test]
fn the_parts_of_a_planted_point_are_feasible_and_their_objectives_add_up() {
    let mut splits = 0;
    for seed in 0..3000 {
        let (model, point) = random_model(&mut SmallRng::seed_from_u64(seed));
        let is_fixed = |index: usize| seed >> index & 1 == 1;
        let bounds = |index: usize| {
            if is_fixed(index) {
                Interval::point(point[index])
            } else {
                model.variables[index].bounds
            }
        };
        let bounds: Vec<Interval> = (0..point.len()).map(bounds).collect();
        let split = Split::new(&model, &bounds, &[]);
        let mut objective = split.constant;
        for part in split
            .hard
            .iter()
            .chain([&split.rest])
            .map(|group| Part::new(&split, group))
        {
            let own: Vec<f64> = part
                .variables
                .iter()
                .map(|&variable| point[variable])
                .collect();
            let verdict = Checker::new(&part.model).check(&own);
            assert!(verdict.is_feasible(1e-9, 0.0), "seed {seed}");
            objective += verdict.objective;
        }
        assert!(
            (objective - Checker::new(&model).check(&point).minimized).abs() < 1e-9,
            "seed {seed}"
        );
        splits += usize::from(split.hard.len() > 1);
    }
    assert!(splits > 100, "{splits}");
}

#[test]
fn objectives_that_cancel_are_solved_to_the_gap_of_their_sum() {
    for threads in [1, 2] {
        assert_optimum(
            solve(
                &boxed(40).minimizing(&(wells(40, |_| "0".into()) + " 40.25 +")),
                threads,
            ),
            0.25,
        );
    }
}

#[test]
fn a_variable_that_carries_the_objective_links_nothing() {
    let mut model = boxed(41)
        .subject_to(&wells(40, |_| "0".into()), Interval::ZERO)
        .minimizing("0");
    model.variables[40].bounds = Interval::ALL;
    model.constraints[0].body.linear = vec![(40, -2.0)];
    model.objectives[0].body.linear = vec![(40, 1.0)];
    assert_eq!(Split::new(&model, &model.bounds(), &[]).hard.len(), 40);
    assert_optimum(solve(&model, 1), -20.0);
}

#[test]
fn equal_parts_are_solved_once() {
    let sum = |count: usize| {
        (0..count)
            .map(|index| well(index, 0.5))
            .collect::<Vec<_>>()
            .join(" ")
            + &" +".repeat(count - 1)
    };
    let [few, many] = [2, 200].map(|count| solve(&boxed(count).minimizing(&sum(count)), 1));
    assert_eq!(few.nodes, many.nodes);
    assert_optimum(many, -200.0);
    // The box belongs to the part.
    let mut model = boxed(2).minimizing(&sum(2));
    model.variables[1].bounds = Interval::new(0.5, 1.0);
    assert_optimum(solve(&model, 1), -1.4375);
}

#[test]
fn an_unbounded_part_counts_only_if_the_others_are_feasible() {
    let model =
        Model::with_bounds(&[Interval::ALL, Interval::UNIT, Interval::UNIT]).minimizing("x0 3 ^");
    let with_product = |least| {
        solve(
            &model
                .clone()
                .subject_to("x1 x2 * x1 x2 + 2 ^ 0.25 * -", Interval::at_least(least)),
            1,
        )
    };
    assert_eq!(with_product(-0.1).status, Status::Unbounded);
    assert_eq!(with_product(0.01).status, Status::Infeasible);
}

#[test]
fn parts_are_found_after_presolve_and_below_linking_integers() {
    // With x30 = 1 each well falls to -2.25.
    let objective = wells(30, |index| {
        format!("x{index} {} - 2 ^ x30 * -1 *", index as f64 / 64.0)
    });
    assert_optimum(
        solve(
            &boxed(31)
                .minimizing(&objective)
                .subject_to("x30 2 *", Interval::point(2.0)),
            1,
        ),
        -67.5,
    );
    let mut model = boxed(31).minimizing(&format!("{objective} x30 30 * +"));
    (model.variables[30].bounds, model.variables[30].is_integer) = (Interval::UNIT, true);
    assert_eq!(linking_variables(&model, &model.bounds(), false), [30]);
    assert_optimum(solve(&model, 1), -37.5);
}
