use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::Operator::{self, *};
use crate::model::curve::tests::FUNCTIONS;
use crate::numeric::Interval;
use crate::numeric::sample::{interval, member};

/// Every operator, with a number of operands.
fn operators() -> impl Iterator<Item = (Operator, usize)> {
    let binary = [
        Subtract,
        Multiply,
        Divide,
        Power,
        SignPower,
        Atan2,
        Remainder,
        IntegerDivide,
        Excess,
        Precision,
        Round,
        Truncate,
        Less,
        LessEqual,
        Equal,
        NotEqual,
        GreaterEqual,
        Greater,
        Iff,
    ];
    let lists = [Sum, Min, Max, If, And, Or, Count, NumberOf, AllDifferent];
    let unary = FUNCTIONS.map(Function).into_iter().chain([Negate, Not]);
    (unary.map(|operator| (operator, 1)))
        .chain(binary.map(|operator| (operator, 2)))
        .chain(lists.map(|operator| (operator, 3)))
        .chain([(PiecewiseLinear, 6)])
}

fn with_breakpoints<T>(operator: Operator, mut operands: Vec<T>, constant: fn(f64) -> T) -> Vec<T> {
    if operator == PiecewiseLinear {
        operands.splice(..5, [2.0, -1.0, 0.0, 0.3, -0.7].map(constant));
    }
    operands
}

/// An interval and a member, or an expression that is undefined here or everywhere.
fn operand(random: &mut SmallRng) -> (Interval, f64) {
    let range = interval(random);
    match random.random_range(0..30) {
        0 => (Interval::EMPTY, f64::NAN),
        1 => (range, f64::NAN),
        2..6 => (Interval::ZERO, 0.0),
        _ => (range, member(random, range)),
    }
}

#[test]
fn images_keep_every_defined_point() {
    let random = &mut SmallRng::seed_from_u64(5);
    for (operator, count) in operators() {
        for _ in 0..4000 {
            let operands = (0..count).map(|_| operand(random)).collect();
            let operands = with_breakpoints(operator, operands, |x| (Interval::point(x), x));
            let (ranges, x): (Vec<_>, Vec<_>) = operands.into_iter().unzip();
            let (value, image) = (operator.value(&x), operator.image(&ranges));
            if value.is_nan() {
                continue;
            }
            assert!(
                image.contains(value),
                "{operator:?} {ranges:?} {x:?} {image:?}"
            );
        }
    }
}

#[test]
fn derivatives_match_difference_quotients() {
    let random = &mut SmallRng::seed_from_u64(6);
    for (operator, count) in operators().flat_map(|case| [case; 20]) {
        let x = (0..count).map(|_| random.random_range(-2.0..2.0)).collect();
        let x = with_breakpoints(operator, x, |x| x);
        let expand = |index: usize, step: f64| {
            let (mut moved, mut partials) = (x.clone(), vec![0.0; count]);
            moved[index] += step;
            operator.partials(&moved, &mut partials);
            (operator.value(&moved), partials)
        };
        let (value, partials) = expand(0, 0.0);
        let second = operator.second_partials(x[0], x[count - 1]);
        let first_free = if operator == PiecewiseLinear { 5 } else { 0 };
        for index in (first_free..count).filter(|_| !value.is_nan()) {
            let (above, below) = (expand(index, 1e-7), expand(index, -1e-7));
            let check = |exact: f64, difference: f64| {
                let error = (exact - difference / 2e-7).abs();
                assert!(
                    error < 1e-5 * (1.0 + exact.abs()),
                    "{operator:?} {x:?} {index}"
                );
            };
            check(partials[index], above.0 - below.0);
            for other in 0..count {
                check(
                    second.map_or(0.0, |it| it[index + other]),
                    above.1[other] - below.1[other],
                );
            }
        }
    }
}

#[test]
fn only_the_operands_that_are_evaluated_need_to_be_defined() {
    assert_eq!(If.value(&[0.0, f64::NAN, 3.0]), 3.0);
    assert_eq!(And.value(&[0.0, f64::NAN]), 0.0);
    assert_eq!(Or.value(&[2.0, f64::NAN]), 1.0);
    assert!(Or.value(&[f64::NAN, 1.0]).is_nan());
    assert!(Max.value(&[f64::NAN, 1.0]).is_nan());
    assert!(Multiply.value(&[0.0, f64::NAN]).is_nan());
}

#[test]
fn corner_cases_have_their_values() {
    assert_eq!(Power.value(&[0.0, 0.0]), 1.0);
    assert_eq!(Power.value(&[-2.0, 3.0]), -8.0);
    assert!(Power.value(&[-2.0, 0.5]).is_nan() && Power.value(&[0.0, -1.0]).is_nan());
    assert!(Divide.value(&[1.0, 0.0]).is_nan());
    assert_eq!(Remainder.value(&[-7.0, 3.0]), -1.0);
    assert_eq!(IntegerDivide.value(&[-7.0, 2.0]), -3.0);
    assert_eq!(Precision.value(&[1234.5, 2.0]), 1200.0);
    assert_eq!(Round.value(&[1.26, 1.0]), 1.3);
    assert_eq!(Round.value(&[1260.0, -2.0]), 1300.0);
    assert_eq!(Truncate.value(&[-1.26, 1.0]), -1.2);
    assert_eq!(PiecewiseLinear.value(&[1.0, 2.0, 3.0, 4.0]), 8.0);
}
