use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::*;
use crate::model::Model;
use crate::spatial::plugin::Environment;
use crate::spatial::propagators::network;
use crate::spatial::reformulate::lift;

/// In postfix, of the variable `X`, with x2 as a coefficient.
const LEAVES: &[&str] = &[
    "X",
    "X",
    "X",
    "X 1 -",
    "X 3 * 1 -",
    "X -2 *",
    "X 3 *",
    "X x2 *",
];
const FUNCTIONS: &[&str] = &[
    "-1 ^", "-2 ^", "-6 ^", "2 ^", "3 ^", "7 ^", "0.3 ^", "-1.7 ^", "sqrt", "exp", "exp 1 -",
    "-1 * exp", "log", "log10", "abs", "sin", "cos", "tan", "tan", "sinh", "cosh", "tanh", "atan",
    "1 +", "0.001 *", "-40 *",
];
const OPERATORS: &[&str] = &["+", "-", "-", "*", "*", "/", "/", "max"];

fn expression(depth: usize, random: &mut SmallRng) -> String {
    let mut pick = |list: &[&'static str]| *list.choose(random).unwrap();
    let (leaf, function, operator) = (pick(LEAVES), pick(FUNCTIONS), pick(OPERATORS));
    match random.random_range(0..5) {
        _ if depth == 0 => leaf.into(),
        0..3 => format!("{} {function}", expression(depth - 1, random)),
        _ => {
            let [left, right] = [(); 2].map(|()| expression(depth - 1, random));
            format!("{left} {right} {operator}")
        }
    }
}

/// Two terms in one variable or one linear form.
fn random_problem(random: &mut SmallRng) -> Problem {
    let [left, right] = [(); 2].map(|()| expression(random.random_range(0..4), random));
    let text = format!("{left} {right} {}", OPERATORS.choose(random).unwrap());
    let variable = ["x0", "x0", "x0 x1 2 * -"].choose(random).unwrap();
    let model = Model::with_bounds(&[Interval::ALL, Interval::ALL, Interval::new(-0.5, 2.0)]);
    let model = model.minimizing(&text.replace('X', variable));
    lift(&model, &Deadline::never()).unwrap()
}

/// Narrow enclosures of all columns at a point far out, near a pole or anywhere. `None` if one of
/// them may be undefined.
fn random_point(problem: &Problem, random: &mut SmallRng) -> Option<Vec<Interval>> {
    let half_pi = std::f64::consts::FRAC_PI_2;
    let pole = *[0.0, 0.0, 0.0, 1.0, 1.0 / 3.0, half_pi, -3.0 * half_pi].choose(random)?;
    let distance = 10f64.powf(random.random_range(-1.0..1.0) * [1.0, 3.0, 12.0].choose(random)?);
    let x = pole + distance * [-1.0, 1.0].choose(random)?;
    let y = [0.0, 0.0, 0.25].choose(random)?;
    let mut values = vec![Interval::ALL; problem.columns.len()];
    values[..3].copy_from_slice(&[x, *y, random.random_range(-0.5..2.0)].map(Interval::point));
    for Definition { result, form } in &problem.definitions {
        let value = form.image(|column| values[column]);
        let is_defined = match *form {
            Form::Curve(curve, argument) => curve.domain().encloses(values[argument]),
            Form::Quotient(_, below) => !values[below].contains(0.0),
            _ => true,
        };
        values[*result] = Some(value).filter(|v| is_defined && v.is_bounded() && !v.is_empty())?;
    }
    Some(values)
}

fn sums_of(problem: &Problem) -> Vec<Sum> {
    let find = |reader| Sum::find(problem, &reader, &Deadline::never()).unwrap();
    Reader::new(problem).map_or(Vec::new(), find)
}

#[test]
fn a_part_encloses_its_values_on_any_piece() {
    let (mut checked, mut gained) = (0, 0);
    for seed in 0..4000 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let problem = random_problem(random);
        let (sums, bounds) = (sums_of(&problem), problem.bounds());
        for part in sums.iter().flat_map(|sum| &sum.split.parts) {
            for axis in part.axes().flat_map(|axis| [axis; 8]) {
                let Some(point) = random_point(&problem, random) else {
                    continue;
                };
                let at = point[part.nodes[axis].column];
                let ends = [0.0, 1e-9, 0.5, 0.999, 1.0, 1.001, 3.0, 1e9, f64::INFINITY];
                let [near, far] = [(); 2].map(|()| at * *ends.choose(random).unwrap());
                let piece = Interval::new(
                    at.lower.min(near.lower).min(far.lower),
                    at.upper.max(near.upper).max(far.upper),
                );
                let (values, value) = (part.enclose(axis, piece, &bounds), part.image(&point));
                assert!(
                    !values.lower.is_nan() && !values.upper.is_nan(),
                    "seed {seed}"
                );
                assert!(
                    !values.intersect(value).is_empty(),
                    "seed {seed}: {piece:?} {at:?}"
                );
                checked += 1;
                gained += usize::from(!values.encloses(part.enclose_plainly(axis, piece, &bounds)));
            }
        }
    }
    assert!(checked > 5000 && gained > 2000, "{checked} {gained}");
}

#[test]
fn shaving_keeps_a_point_that_is_barely_feasible() {
    let mut tightened = 0;
    for seed in 0..1500 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let mut problem = random_problem(random);
        let Some(point) = random_point(&problem, random) else {
            continue;
        };
        let terms = problem.objective.terms.clone();
        let range = (terms.iter()).fold(Interval::ZERO, |sum, term| sum + point[term.0] * term.1);
        problem.rows = vec![crate::spatial::problem::Row { terms, range }];
        let network = network(&problem, &Environment::default()).unwrap();
        let mut domain = Domain::new(&network, problem.bounds());
        for propagator in PLUGIN(&problem, &Deadline::never()).unwrap() {
            assert_eq!(propagator.propagate(&mut domain), Ok(()), "seed {seed}");
        }
        let mut columns = domain.bounds().iter().zip(&point);
        assert!(
            columns.all(|(own, &at)| !own.intersect(at).is_empty()),
            "seed {seed}"
        );
        tightened += usize::from(domain.mark() > 0);
    }
    assert!(tightened > 200, "{tightened}");
}
