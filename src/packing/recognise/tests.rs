use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{Recognition, recognise};
use crate::model::{Checker, Function, Model, Operator, Sense};
use crate::numeric::{Deadline, Interval};
use crate::packing::family::{Formulation, Objective, PairGap, Spheres};
use crate::packing::testing::{self, add_row, add_variable, body, formulation, model};
use crate::packing::{Goal, Problem};

fn recognised(model: &Model) -> Option<Recognition> {
    recognise(model, &Deadline::never())
}

fn is_pure(model: &Model) -> bool {
    recognised(model).is_some_and(|found| found.extra_count == 0 && found.cores[0].has_all_walls)
}

fn points(count: usize) -> Model {
    model(&Formulation::points_in_square(count))
}

/// What neither the order of items and axes nor a shift changes.
fn fingerprint(problem: &Problem) -> Vec<f64> {
    let size = if problem.sizes.lower == 0.0 {
        0.1f64.min(problem.sizes.upper)
    } else {
        -9.0
    };
    let (instance, classes) = (problem.at(size), problem.item_classes());
    let mut numbers = vec![problem.zones.len() as f64, problem.classes.len() as f64];
    for (item, &class) in classes.iter().enumerate() {
        numbers.extend(
            classes[..item]
                .iter()
                .map(|&other| instance.distance(class, other)),
        );
        numbers.extend(
            instance.domains[class]
                .bounds
                .iter()
                .map(|side| side.upper - side.lower),
        );
    }
    numbers.sort_by(f64::total_cmp);
    numbers
}

/// The model in a random spelling that `seed` picks.
fn respelled(formulation: &Formulation, seed: u64) -> Model {
    let (mut model, mut random) = (model(formulation), SmallRng::seed_from_u64(seed));
    let (dimension, count) = (formulation.problem.dimension, formulation.items.len());
    if seed & 1 != 0 {
        let maps: Vec<_> = (0..dimension)
            .map(|axis| (1.0 + 0.7 * axis as f64, random.random_range(-3.0..3.0)))
            .collect();
        testing::stretch(&mut model, |variable| {
            (variable < count * dimension).then(|| maps[variable % dimension])
        });
    }
    if seed & 2 != 0 {
        testing::write_bounds_as_rows(&mut model);
    }
    if seed & 4 != 0 {
        testing::scale_rows(&mut model, &mut random);
    }
    if seed & 8 != 0 {
        testing::expand(&mut model);
    }
    testing::shuffle(&mut model, &mut random);
    model
}

#[test]
fn every_family_is_found_whole_in_every_spelling() {
    for formulation in testing::formulations() {
        for seed in 0..16 {
            let case = format!("{}, spelling {seed}", formulation.problem);
            let found = recognised(&respelled(&formulation, seed)).expect(&case);
            let core = &found.cores[0];
            assert!(found.extra_count == 0 && core.has_all_walls, "{case}");
            assert_eq!(core.problem.goal, formulation.problem.goal, "{case}");
            let [ours, theirs] = [&core.relaxed, &formulation.problem].map(fingerprint);
            assert_eq!(ours.len(), theirs.len(), "{case}");
            let is_halved = formulation
                .variable
                .is_some_and(|variable| variable.name == "alpha");
            let is_same = ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() < 1e-6);
            // A squared size is recognised in units of its own, and a polygon's box is not tight.
            let is_polygon = formulation.problem.walls.len() > 1;
            assert!(
                is_same || is_halved || is_polygon,
                "{case}: {ours:?} {theirs:?}"
            );
        }
    }
}

/// Walks from a feasible point to others that are better, by random steps.
fn feasible_points(model: &Model, random: &mut SmallRng) -> Vec<(Vec<f64>, f64)> {
    let mut checker = Checker::new(model);
    let mut found: Vec<(Vec<f64>, f64)> = Vec::new();
    let mut point = vec![0.0; model.variables.len()];
    let mut merit = f64::INFINITY;
    for trial in 0..6000 {
        let mut next = point.clone();
        let index = random.random_range(0..next.len());
        let variable = &model.variables[index];
        next[index] += random.random_range(-1.0..1.0) * [10.0, 1.0, 0.1, 0.01][trial % 4];
        for (value, variable) in next.iter_mut().zip(&model.variables) {
            *value = variable.bounds.clamp(*value);
        }
        next[index] = if variable.is_integer {
            next[index].round()
        } else {
            next[index]
        };
        let violation: f64 = checker
            .violations(&next)
            .iter()
            .map(|breach| breach.absolute)
            .sum();
        let objective = checker.check(&next).minimized;
        let value = if violation > 0.0 {
            1e6 + violation
        } else {
            objective
        };
        if value <= merit {
            if violation == 0.0 {
                found.push((next.clone(), objective));
            }
            (point, merit) = (next, value);
        }
    }
    found
}

#[test]
fn every_feasible_point_is_a_layout_of_the_core_and_obeys_its_bound() {
    let mut checked = 0;
    for (index, formulation) in testing::formulations().iter().enumerate() {
        let model = respelled(formulation, [5, 10, 15, 0][index % 4]);
        let found = recognised(&model).unwrap();
        let core = &found.cores[0];
        for (point, objective) in feasible_points(&model, &mut SmallRng::seed_from_u64(1)) {
            let layout = found.variables.layout(core, &point);
            assert!(core.relaxed.violation(&layout) < 1e-13, "{}", core.problem);
            let beyond = core.problem.score(&layout) + 1e-9;
            assert!(
                found.objective_map.bound(beyond) <= objective,
                "{}",
                core.problem
            );
            checked += 1;
        }
    }
    assert!(checked > 5000, "{checked}");
}

#[test]
fn the_relaxed_core_takes_the_weakest_of_rows_that_differ_by_rounding() {
    let mut model = model(&formulation(Objective::Smallest, "3x1", "ball:free", &[]));
    model.constraints[1].range.lower = 4.0 - 1e-13;
    let found = recognised(&model).unwrap();
    assert_eq!(found.cores[0].problem.classes.len(), 1);
    assert!(found.cores[0].relaxed.at(-3.0).distance(0, 0).powi(2) <= 4.0 - 1e-13);
}

#[test]
fn a_pair_without_a_row_is_not_kept_apart() {
    let mut model = points(6);
    model.constraints.remove(3);
    let found = recognised(&model).unwrap();
    let (problem, slots) = (&found.cores[0].relaxed, &found.cores[0].slots);
    let class = |item| problem.item_classes()[slots.iter().position(|&slot| slot == item).unwrap()];
    assert!(problem.at(0.5).distance(class(0), class(4)) < 1e-12);
    assert!((problem.at(0.5).distance(class(0), class(1)) - 0.5).abs() < 1e-12);
}

#[test]
fn a_coefficient_that_is_off_gives_that_pair_its_own_distance() {
    let mut model = points(5);
    model.constraints[0].body.linear[0].1 = -0.999;
    let problem = &recognised(&model).unwrap().cores[0].relaxed;
    assert_eq!(problem.classes.len(), 2);
    assert!(problem.at(1.0).distance(0, 0) <= 0.999f64.sqrt());
}

#[test]
fn a_row_that_is_no_distance_stays_outside_the_core() {
    let mut skewed = points(6);
    skewed.constraints[0].body.linear.push((0, 0.01));
    let mut turned = points(6);
    turned.constraints[0].range = Interval::at_most(0.0);
    for model in [skewed, turned] {
        let found = recognised(&model).unwrap();
        assert_eq!(found.extra_count, 1);
        assert!(found.cores[0].relaxed.at(0.5).distance(0, 0) < 1e-12);
    }
}

#[test]
fn other_objectives_and_integer_coordinates_are_not_packings() {
    let mut extra_term = points(4);
    extra_term.objectives[0].body.linear.push((0, 1e-3));
    let mut whole = points(4);
    whole.variables[0].is_integer = true;
    let mut open = points(4);
    open.variables[0].bounds.upper = f64::INFINITY;
    let mut sparse = points(6);
    sparse.constraints.truncate(8);
    for model in [extra_term, whole, open, sparse, Model::default()] {
        assert!(recognised(&model).is_none());
    }
}

#[test]
fn a_ball_whose_radius_may_fall_below_the_items_is_trusted_only_where_that_cannot_help() {
    let mut model = model(&formulation(Objective::Smallest, "2x1", "ball:free", &[]));
    // At a radius of 0, the rows let two unit circles stand at -1 and 1.
    model.variables[4].bounds = Interval::NON_NEGATIVE;
    let objective_map = recognised(&model).unwrap().objective_map;
    assert_eq!(
        (objective_map.bound(-1.9), objective_map.bound(-2.1)),
        (0.0, 2.1)
    );
    model.variables[4].bounds = Interval::ALL;
    assert!(recognised(&model).is_none());
}

#[test]
fn growing_circles_in_a_fixed_disc_need_no_bound_on_their_radius() {
    let mut formulation = Formulation::spheres_in_unit_cube(3, 2);
    let disc = testing::formulation(Objective::Fit, "3x1", "ball:2", &[]).problem;
    let class = &mut formulation.problem.classes[0];
    (class.lower, class.upper) = (disc.classes[0].lower.clone(), disc.classes[0].upper.clone());
    class.limits = vec![crate::packing::Affine::new(1.0, -1.0)];
    formulation.problem.walls = disc.walls;
    assert_eq!(
        recognised(&model(&formulation))
            .unwrap()
            .objective_map
            .bound(0.5),
        -0.5
    );
}

#[test]
fn the_objective_may_be_any_monotone_spelling_of_the_size() {
    let bound = |model: &Model| {
        recognised(model)
            .filter(|found| found.extra_count == 0)
            .map(|found| found.objective_map.bound(0.5))
    };
    let respell = |change: &dyn Fn(&mut Model)| {
        let mut model = points(4);
        model.variables[8].bounds = Interval::NON_NEGATIVE;
        change(&mut model);
        bound(&model)
    };
    assert_eq!(respell(&|_| {}), Some(-0.25));
    let scaled = |model: &mut Model| {
        model.objectives[0].sense = Sense::Minimize;
        model.objectives[0].body.linear[0].1 = -4.0;
        model.objectives[0].body.expression = Some(model.dag.constant(7.0));
    };
    assert_eq!(respell(&scaled), Some(6.0));
    let applied = |operator, twice: bool| {
        move |model: &mut Model| {
            let alpha = model.dag.variable(8);
            model.objectives[0].body = body(
                model
                    .dag
                    .apply(operator, &[alpha; 2][..1 + usize::from(twice)]),
            );
        }
    };
    assert_eq!(respell(&applied(Operator::Multiply, true)), Some(-0.0625));
    assert_eq!(
        respell(&applied(Operator::Function(Function::Sqrt), false)),
        Some(-0.5)
    );
    let defined = |range| {
        move |model: &mut Model| {
            let variable = add_variable(model, Interval::ALL);
            add_row(model, &[(8, -2.0), (variable, 1.0)], range);
            model.objectives[0].body.linear[0].0 = variable;
        }
    };
    assert_eq!(respell(&defined(Interval::point(1.0))), Some(-1.5));
    assert_eq!(respell(&defined(Interval::at_most(1.0))), Some(-1.5));
    assert_eq!(respell(&defined(Interval::at_least(1.0))), None);
}

#[test]
fn distances_may_stand_under_roots_or_in_a_minimum() {
    let mut rooted = points(5);
    let roots = testing::distances(&mut rooted, true);
    rooted
        .constraints
        .iter_mut()
        .zip(roots)
        .for_each(|(row, root)| row.body.expression = Some(root));
    assert!(is_pure(&rooted));
    assert_eq!(recognised(&rooted).unwrap().objective_map.bound(0.5), -0.5);

    let mut least = points(5);
    let squares = testing::distances(&mut least, false);
    least.objectives[0].body = body(least.dag.apply(Operator::Min, &squares));
    least.constraints.clear();
    assert!(is_pure(&least));
    assert_eq!(recognised(&least).unwrap().objective_map.bound(0.5), -0.25);
}

#[test]
fn coordinates_that_a_presolver_has_replaced_are_recovered() {
    let mut model = points(6);
    let fixed = |variable| {
        [(0, 0.0), (2, 0.0), (10, 1.0)]
            .into_iter()
            .find(|entry| entry.0 == variable)
    };
    testing::substitute(&mut model, |dag, variable| match fixed(variable) {
        Some((_, value)) => dag.constant(value),
        None => dag.variable(variable),
    });
    let found = recognised(&model).unwrap();
    assert_eq!(found.extra_count, 0);
    assert_eq!(
        fingerprint(&found.cores[0].problem),
        fingerprint(&recognised(&points(6)).unwrap().cores[0].problem)
    );
    assert_eq!(found.cores[1].problem.classes.len(), 3);
}

#[test]
fn a_tighter_bound_on_one_item_leaves_the_first_core_symmetric() {
    let mut model = model(&Formulation::spheres_in_unit_cube(4, 3));
    model.variables[12].bounds.upper = 0.5;
    model.variables[0].bounds.upper = 0.5;
    let found = recognised(&model).unwrap();
    let classes: Vec<_> = found
        .cores
        .iter()
        .map(|core| core.problem.classes.len())
        .collect();
    assert_eq!(classes, [1, 2]);
}

#[test]
fn big_m_rows_make_a_knapsack() {
    let mut model = model(&formulation(Objective::Most, "3x1", "box:4,4", &[]));
    let mut squares = points(3);
    let distances = testing::distances(&mut squares, false);
    model.dag = squares.dag;
    for ((row, distance), [a, b]) in
        model
            .constraints
            .iter_mut()
            .zip(distances)
            .zip([[6, 7], [6, 8], [7, 8]])
    {
        row.body = body(distance);
        row.body.linear = vec![(a, -4.0), (b, -4.0)];
        row.range = Interval::at_least(-4.0);
    }
    let found = recognised(&model).unwrap();
    assert_eq!(found.cores[0].problem.goal, Goal::MostWeight);
    assert_eq!(found.cores[0].problem.at(0.0).distance(0, 0), 2.0);
    assert_eq!(found.objective_map.bound(3.0), -2.0);
}

#[test]
fn gaps_per_pair_come_back_as_they_were_given() {
    let pair_gaps = vec![
        PairGap {
            items: [0, 3],
            gap: 0.5,
        },
        PairGap {
            items: [1, 4],
            gap: 0.0,
        },
    ];
    let spheres = Spheres {
        gap: 0.25,
        pair_gaps,
        ..testing::spheres("3x1,2x2", "box:free,6", &[])
    };
    let formulation = spheres.formulate(Objective::Smallest).unwrap();
    let found = recognised(&model(&formulation)).unwrap();
    assert_eq!(
        fingerprint(&found.cores[0].problem),
        fingerprint(&formulation.problem)
    );
}
