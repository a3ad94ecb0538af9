use super::*;
use crate::model::{Complementarity, LogicalConstraint};

fn kinds(model: &Model, point: &[f64]) -> Vec<(ViolationKind, usize)> {
    let violations = Checker::new(model).violations(point);
    violations.iter().map(|it| (it.kind, it.index)).collect()
}

fn is_feasible(model: &Model, point: &[f64]) -> bool {
    Checker::new(model).check(point).is_feasible(1e-6, 1e-6)
}

#[test]
fn each_breach_is_listed_by_kind_and_index() {
    let mut model = Model::with_bounds(&[Interval::UNIT; 2])
        .minimizing("x0 log")
        .subject_to("x0 x1 +", Interval::ALL)
        .subject_to("x0 x1 *", Interval::at_least(0.25));
    model.variables[1].is_integer = true;
    assert_eq!(kinds(&model, &[0.5, 1.0]), []);
    let expected = [
        (ViolationKind::Bound, 0),
        (ViolationKind::Integrality, 1),
        (ViolationKind::Row, 1),
        (ViolationKind::Objective, 0),
    ];
    assert_eq!(kinds(&model, &[-1.0, 0.5]), expected);
    assert!(!is_feasible(&model, &[f64::NAN, 1.0]));
}

#[test]
fn an_undefined_row_is_infeasible_even_if_it_is_free() {
    let model = Model::with_bounds(&[Interval::ALL]).subject_to("x0 sqrt", Interval::ALL);
    assert!(is_feasible(&model, &[0.0]));
    assert_eq!(
        Checker::new(&model).check(&[-1e-30]).violation,
        f64::INFINITY
    );
}

#[test]
fn large_terms_excuse_rounding_and_nothing_more() {
    let model = Model::with_bounds(&[Interval::ALL; 2]).subject_to("x0 x0 * x1 -", Interval::ZERO);
    assert!(is_feasible(&model, &[1e6, 1e12f64.next_up()]));
    assert!(!is_feasible(&model, &[1e6, 1e12 + 1.0]));
    assert!(!is_feasible(&model, &[1e2, 1e4 + 1e-5]));
    assert!(!is_feasible(&model, &[1e9, 1e18f64.next_up()]));
    let violation = Checker::new(&model).violations(&[10.0, 99.0])[0];
    assert_eq!((violation.absolute, violation.scaled), (1.0, 1.0 / 200.0));
}

#[test]
fn logical_rows_tolerate_near_equality_but_not_where_it_is_strict() {
    let mut model = Model::with_bounds(&[Interval::ALL; 2]);
    let expression = model.postfix("x0 1 = x1 0 < or");
    (model.logical_constraints).push(LogicalConstraint {
        expression,
        name: None,
    });
    assert!(is_feasible(&model, &[1.0 + 1e-9, 0.0]) && is_feasible(&model, &[5.0, -1.0]));
    assert!(!is_feasible(&model, &[1.1, 0.0]));
}

#[test]
fn ordered_sets_and_complementarity_are_checked() {
    let mut model = Model::with_bounds(&[Interval::UNIT; 3]).subject_to("x0 x1 -", Interval::ALL);
    model.sos_sets.push(SosSet {
        kind: SosKind::Two,
        members: vec![0, 1, 2],
    });
    model.complementarities.push(Complementarity {
        constraint: 0,
        variable: 2,
    });
    assert_eq!(kinds(&model, &[0.7, 0.3, 0.0]), []);
    assert_eq!(kinds(&model, &[0.0, 0.3, 1.0]), []);
    assert_eq!(
        kinds(&model, &[0.0, 0.3, 0.5]),
        [(ViolationKind::Complementarity, 0)]
    );
    assert_eq!(kinds(&model, &[0.3, 0.3, 0.5]), [(ViolationKind::Sos, 0)]);
}

#[test]
fn a_steep_derivative_near_a_pole_excuses_nothing() {
    let free = |count| Model::with_bounds(&vec![Interval::ALL; count]);
    let tangent = free(2).subject_to("x1 tan x0 3 * -", Interval::at_least(0.9375));
    assert!(!is_feasible(
        &tangent,
        &[3.33e17, std::f64::consts::FRAC_PI_2]
    ));
    let quotient = free(3).subject_to("x1 x1 x0 + / x2 3 * +", Interval::ZERO);
    assert!(!is_feasible(
        &quotient,
        &[-0.9999999999999334, 1.0, -5001533973570.0]
    ));
}
