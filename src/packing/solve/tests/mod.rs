mod long_runs;

use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::solve;
use crate::model::Model;
use crate::model::exact::ExactPoint;
use crate::numeric::{Deadline, Interval};
use crate::options::Options;
use crate::packing::family::{Formulation, Improvement, Objective, improve};
use crate::packing::testing::{self, add_row, formulation, model};
use crate::tree::Search;

struct Answer {
    /// In the user's sense.
    objective: f64,
    bound: f64,
    is_settled: bool,
    is_exact: bool,
}

fn answer_with(model: &Model, options: Options) -> Answer {
    let options = Options {
        threads: 1,
        ..options
    };
    let search = Search::new(model, &options, Deadline::never().within(60.0));
    solve(model, &options, &search);
    let is_exact = search.incumbent().is_some_and(|incumbent| {
        let mut exact = ExactPoint::from_doubles(model, &incumbent.point).unwrap();
        (0..model.variables.len()).all(|variable| exact.bound_violation(variable) == 0.0)
            && (0..model.constraints.len()).all(|row| exact.row_holds(row) == Some(true))
    });
    let sign = model.sense().sign();
    Answer {
        objective: sign * search.best_objective(),
        bound: sign * search.bound(),
        is_settled: search.is_settled(),
        is_exact,
    }
}

fn answer(model: &Model) -> Answer {
    answer_with(model, Options::default())
}

#[track_caller]
fn assert_proves(model: &Model, optimum: f64) {
    let answer = answer(model);
    assert!(
        (answer.objective - optimum).abs() < 1e-9,
        "{} for {optimum}",
        answer.objective
    );
    assert!(model.sense().sign() * (answer.bound - optimum) <= 1e-12);
    assert!(answer.is_settled, "the bound stays at {}", answer.bound);
    assert!(answer.is_exact);
}

fn points(count: usize) -> Model {
    model(&Formulation::points_in_square(count))
}

const SIX_POINTS: f64 = 13.0 / 36.0;

#[test]
fn each_container_has_its_known_optimum() {
    let (two, three) = (2f64.sqrt(), 3f64.sqrt());
    assert_proves(&points(6), SIX_POINTS);
    assert_proves(&model(&Formulation::circles_in_square(5, 2.0)), 0.5);
    assert_proves(
        &model(&Formulation::spheres_in_unit_cube(2, 3)),
        three / (2.0 + 2.0 * three),
    );
    for (radii, container, optimum) in [
        ("3x1", "ball:free", 1.0 + 2.0 / three),
        ("1,2", "ball:free", 3.0),
        ("2x1", "box:free,free", 2.0 + two),
        ("3x1", "box:free,3", 2.0 + 2.0 * three),
        ("2x1", "cylinder:1.5,free", 2.0 + three),
        ("2x1", "cylinder:free,3", 1.0 + three / 2.0),
        ("3x1", "annulus:0.5,free", 2.5),
        ("2x1", "polygon:1,0/0,1/-1,0/0,-1/free", 1.0 + two),
        (
            "2x1",
            "polytope:1,0,0,1/-1,0,0,1/0,1,0,1/0,-1,0,1/0,0,1,1/0,0,-1,1/free",
            1.0 + 1.0 / three,
        ),
    ] {
        assert_proves(
            &model(&formulation(Objective::Smallest, radii, container, &[])),
            optimum,
        );
    }
}

#[test]
fn each_zone_has_its_known_optimum() {
    // In a strip of width 2.2, the unit circle has to go behind the zone, along the upper wall.
    for (container, zone, optimum) in [
        ("box:free,2.2", "ball:1.5,0,1", 4.1),
        ("box:free,2.2", "box:0.5,-1,1.5,0.4", 3.1),
        ("box:free,2.2", "polygon:0.5,-1/2.5,-1/1.5,0.4", 3.1),
        ("box:free,2.2", "halfspace:1,0,1", 3.0),
        ("box:free,2.2", "ball:1.5,0,1+halfspace:0,1,0.5", 4.1),
        ("box:free,2.2,2.2", "cylinder:1.5,0,1", 4.1),
        ("box:free,2.2,2.2", "cylinder:1.5,0,1,0.5,1.5", 4.1),
        ("box:free,2.2,2.2", "box:0.5,-1,-1,1.5,0.4,3", 3.1),
    ] {
        assert_proves(
            &model(&formulation(
                Objective::Smallest,
                "1,0.1",
                container,
                &[zone],
            )),
            optimum,
        );
    }
}

#[test]
fn each_problem_has_its_known_optimum() {
    assert_proves(
        &model(&formulation(Objective::Most, "6x1", "box:5,5", &[])),
        5.0,
    );
    assert_proves(
        &model(&formulation(
            Objective::Heaviest,
            "2x1,1.4,9",
            "box:4.1,3",
            &[],
        )),
        2.0,
    );
    assert_proves(
        &model(&formulation(Objective::Fit, "3x1", "ball:2.16", &[])),
        0.0,
    );
    let overfull = answer(&model(&formulation(
        Objective::Fit,
        "3x1",
        "ball:2.15",
        &[],
    )));
    assert_eq!(overfull.bound, f64::INFINITY);
}

#[test]
fn exact_fits_are_found_and_printed_exactly() {
    assert_proves(
        &model(&formulation(Objective::Most, "10x1", "box:6,6", &[])),
        9.0,
    );
    assert_proves(
        &model(&formulation(Objective::Smallest, "4x1", "box:free,4", &[])),
        4.0,
    );
    assert_eq!(answer(&points(9)).objective, 0.25);
    let decimal = model(&formulation(Objective::Most, "5x0.1", "box:0.4,0.4", &[]));
    assert_eq!(
        answer_with(
            &decimal,
            Options {
                heuristics: false,
                ..Options::default()
            }
        )
        .objective,
        4.0
    );
}

#[test]
fn every_spelling_gives_the_same_optimum_exactly() {
    for formulation in testing::formulations() {
        let plain = answer(&model(&formulation));
        assert!(
            plain.is_settled && plain.is_exact,
            "{}",
            formulation.problem
        );
        let (mut model, mut random) = (model(&formulation), SmallRng::seed_from_u64(3));
        testing::write_bounds_as_rows(&mut model);
        testing::scale_rows(&mut model, &mut random);
        testing::expand(&mut model);
        testing::shuffle(&mut model, &mut random);
        let respelled = answer(&model);
        assert!(
            respelled.is_settled && respelled.is_exact,
            "{}",
            formulation.problem
        );
        assert!((plain.objective - respelled.objective).abs() <= 1e-4 * plain.objective);
    }
}

#[test]
fn the_tree_alone_finds_the_optimum() {
    let answer = answer_with(
        &points(6),
        Options {
            heuristics: false,
            ..Options::default()
        },
    );
    assert!(answer.is_settled && (answer.objective - SIX_POINTS).abs() < 1e-4);
}

#[test]
fn rows_that_only_break_symmetry_keep_the_optimum() {
    for seed in 0..4 {
        let mut sorted = points(6);
        (0..5).for_each(|point| {
            add_row(
                &mut sorted,
                &[(2 * point, -1.0), (2 * point + 2, 1.0)],
                Interval::NON_NEGATIVE,
            )
        });
        sorted.variables[1].bounds.lower = 0.5;
        testing::shuffle(&mut sorted, &mut SmallRng::seed_from_u64(seed));
        assert_proves(&sorted, SIX_POINTS);
    }
}

#[test]
fn costas_improved_model_keeps_the_optimum() {
    let mut model = points(7);
    improve(
        &mut model,
        <Improvement as clap::ValueEnum>::value_variants(),
    )
    .unwrap();
    let optimum = (4.0 - 2.0 * 3f64.sqrt()).powi(2);
    assert_proves(&model, optimum);
    // AMPL's presolve puts the values of the fixed coordinates into the rows.
    let bounds = model.bounds();
    testing::substitute(&mut model, |dag, variable| {
        match bounds[variable].is_point() {
            true => dag.constant(bounds[variable].lower),
            false => dag.variable(variable),
        }
    });
    assert_proves(&model, optimum);
}

#[test]
fn bounds_that_change_the_optimum_are_solved_as_classes_of_their_own() {
    let mut model = points(3);
    // One point stays in the middle, so no other is further from it than a corner.
    model.variables[0].bounds = Interval::point(0.5);
    model.variables[1].bounds = Interval::point(0.5);
    assert_proves(&model, 0.5);
}

#[test]
fn rows_that_change_the_optimum_leave_the_gap_open_and_the_bound_true() {
    let mut model = points(4);
    add_row(
        &mut model,
        &[(0, 1.0), (2, 1.0), (4, 1.0), (6, 1.0)],
        Interval::at_most(1.0),
    );
    let answer = answer(&model);
    assert!(!answer.is_settled && answer.objective < 0.9);
    assert!((answer.bound - 1.0).abs() < 2e-4);
}

#[test]
fn a_few_items_in_many_dimensions_end_without_a_limit() {
    let answer = answer(&model(&Formulation::spheres_in_unit_cube(4, 24)));
    assert!(answer.is_exact && answer.bound >= answer.objective);
}
