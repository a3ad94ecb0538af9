use super::*;
use crate::model::Model;
use crate::numeric::Interval;
use crate::options::Options;
use crate::spatial::planted::at_root;

fn with_structure<T>(model: &Model, read: impl FnOnce(&Structure, &Problem) -> T) -> T {
    at_root(model, &Options::default(), |focus| {
        read(focus.context.structure, focus.context.problem)
    })
}

/// Over three positive reals and a binary.
fn base() -> Model {
    let real = Interval::new(0.5, 4.0);
    let mut model = Model::with_bounds(&[real, real, real, Interval::UNIT]);
    model.variables[3].is_integer = true;
    model
}

#[test]
fn a_cone_is_found_only_on_its_convex_side() {
    let cones = |range| {
        let model = base().subject_to("x0 2 ^ x1 2 ^ + x2 2 ^ -", range);
        with_structure(&model, |structure, _| structure.cones.len())
    };
    assert_eq!(
        [
            cones(Interval::at_most(0.0)),
            cones(Interval::at_least(0.0))
        ],
        [1, 0]
    );
}

#[test]
fn a_distance_is_found_only_where_points_must_be_apart() {
    let axes = |range| {
        let model = base().subject_to("x0 x1 - 2 ^ x2 1 - 2 ^ +", range);
        with_structure(&model, |structure, _| {
            let distances = structure.distances.iter();
            distances
                .map(|distance| distance.axes.len())
                .collect::<Vec<_>>()
        })
    };
    assert_eq!(axes(Interval::at_least(1.0)), [2]);
    assert_eq!(axes(Interval::at_most(1.0)), [0; 0]);
}

#[test]
fn a_monomial_knows_its_convex_side() {
    for (text, side) in [
        ("x0 0.3 ^ x1 0.6 ^ *", Some(Side::Over)),
        ("x0 -1.5 ^ x1 -2 ^ *", Some(Side::Under)),
        ("x0 0.7 ^ x1 0.6 ^ *", None),
    ] {
        let found = with_structure(&base().minimizing(text), |structure, _| {
            structure.monomials.last().map(|each| each.convex_side)
        });
        assert_eq!(found, Some(side), "{text}");
    }
}

#[test]
fn a_perspective_needs_its_divisor_as_a_factor() {
    let count = |text| {
        with_structure(&base().minimizing(text), |structure, _| {
            structure.perspectives.len()
        })
    };
    assert_eq!(
        [count("x0 x1 / exp x1 *"), count("x0 x1 / exp x2 *")],
        [1, 0]
    );
}

#[test]
fn a_binary_that_switches_an_argument_off_is_an_indicator() {
    let mut model = base()
        .minimizing("x0 2 ^")
        .subject_to("x0 x3 4 * -", Interval::at_most(0.0));
    model.variables[0].bounds.lower = 0.0;
    let found = with_structure(&model, |structure, _| structure.indicators.clone());
    let found: Vec<_> = found
        .iter()
        .map(|each| (each.binary, each.off, each.rest))
        .collect();
    assert_eq!(found, [(3, 0.0, Interval::ZERO)]);
}

#[test]
fn an_equation_whose_products_all_exist_is_multiplied() {
    let model = base()
        .minimizing("x2 x0 * x2 x1 * 2 * -")
        .subject_to("x0 x1 +", Interval::point(3.0));
    assert_eq!(
        with_structure(&model, |structure, _| structure.products.equations.len()),
        1
    );
}

#[test]
fn an_objective_over_integers_has_a_step() {
    let next = |text| {
        with_structure(&base().minimizing(text), |structure, _| {
            structure.objective_step.map(|step| step.round_up(0.3))
        })
    };
    assert_eq!(
        [next("x3 1.5 * 0.25 +"), next("x3 x0 +")],
        [Some(1.75), None]
    );
}

#[test]
fn an_equation_that_defines_the_objective_is_needed_on_one_side() {
    let mut model = base()
        .minimizing("x2")
        .subject_to("x0 x1 * x2 -", Interval::ZERO);
    model.variables[2].bounds = Interval::ALL;
    with_structure(&model, |structure, problem| {
        let sides = structure.needs.columns[problem.definitions[0].result];
        assert_eq!(sides.iter().collect::<Vec<_>>(), [Side::Under]);
    });
}
