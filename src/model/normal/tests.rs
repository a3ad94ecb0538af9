use num_rational::BigRational;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::model::{Dag, Function, NodeId, Operator};
use crate::numeric::Deadline;

/// Reads reverse Polish notation over the variables `a` to `z`.
fn parse(dag: &mut Dag, text: &str) -> NodeId {
    let mut stack = Vec::new();
    for word in text.split_whitespace() {
        let (operator, count) = match word {
            "+" => (Operator::Sum, 2),
            "-" => (Operator::Subtract, 2),
            "*" => (Operator::Multiply, 2),
            "/" => (Operator::Divide, 2),
            "^" => (Operator::Power, 2),
            "max" => (Operator::Max, 2),
            "abs" => (Operator::Function(Function::Abs), 1),
            "log" => (Operator::Function(Function::Log), 1),
            "sin" => (Operator::Function(Function::Sin), 1),
            "sqrt" => (Operator::Function(Function::Sqrt), 1),
            _ => {
                stack.push(match word.parse() {
                    Ok(value) => dag.constant(value),
                    Err(_) => dag.variable(usize::from(word.as_bytes()[0] - b'a')),
                });
                continue;
            }
        };
        let operands = stack.split_off(stack.len() - count);
        stack.push(dag.apply(operator, &operands));
    }
    stack[0]
}

fn forms<const N: usize>(texts: [&str; N]) -> [Polynomial; N] {
    let mut dag = Dag::default();
    let roots = texts.map(|text| parse(&mut dag, text));
    let mut normalizer = Normalizer::new(&dag, &Deadline::never());
    roots.map(|root| normalizer.expression(root).unwrap())
}

#[test]
fn respellings_have_one_form() {
    for pair in [
        ["a 2 ^ b 2 ^ + 2 a * b * -", "b a - 2 ^"],
        ["a 3 / 3 *", "a"],
        ["a 0.1 + 2 ^ 0.1 0.1 * -", "a a * 0.2 a * +"],
        ["a b - abs", "b a - abs"],
        ["a b - sin", "0 b a - sin -"],
        ["a b max", "b a max"],
        ["a b + 0.5 ^", "b a + sqrt"],
        ["a b /", "a b -1 ^ *"],
        ["a log 0 * a log +", "a log"],
    ] {
        let [first, second] = forms(pair);
        assert_eq!(first, second, "{pair:?}");
    }
}

#[test]
fn cancellation_keeps_domains_and_rounding_errors() {
    for pair in [
        ["0 a log *", "0"],
        ["a log a log -", "0"],
        ["b b - a log *", "0"],
        ["a log 0 ^", "1"],
        ["a a /", "1"],
        ["a sqrt 2 ^", "a"],
        ["a 0 / 0 *", "0"],
        ["0.1 0.2 +", "0.30000000000000004"],
    ] {
        let [first, second] = forms(pair);
        assert_ne!(first, second, "{pair:?}");
    }
}

#[test]
fn deep_and_shared_expressions_are_converted() {
    let mut dag = Dag::default();
    let [x, tenth] = [dag.variable(0), dag.constant(0.1)];
    let (mut sum, mut doubled, mut scaled, mut product) = (x, x, x, x);
    for index in 1..200_000 {
        let variable = dag.variable(index);
        sum = dag.apply(Operator::Sum, &[sum, variable]);
        if index < 3000 {
            doubled = dag.apply(Operator::Sum, &[doubled, doubled]);
            scaled = dag.apply(Operator::Multiply, &[tenth, scaled]);
            product = dag.apply(Operator::Multiply, &[product, variable]);
        }
    }
    let square = dag.apply(Operator::Multiply, &[sum, sum]);
    let mut normalizer = Normalizer::new(&dag, &Deadline::never());
    assert_eq!(normalizer.expression(sum).unwrap().terms().len(), 200_000);
    for root in [doubled, scaled, product, square] {
        assert_eq!(normalizer.expression(root).unwrap().terms().len(), 1);
    }
    let expired = Deadline::never().within(0.0);
    assert!(Normalizer::new(&dag, &expired).expression(sum).is_none());
}

#[test]
fn arithmetic_is_exact_and_intervals_enclose_it() {
    let mut random = SmallRng::seed_from_u64(1);
    let values = [
        0.0,
        1.0,
        -3.0,
        0.1,
        0.75,
        1e300,
        -1e-300,
        5e-324,
        1e16,
        f64::MAX,
    ];
    let ratio = |value: f64| BigRational::from_float(value).unwrap();
    for _ in 0..500 {
        let (mut exact, mut expected) = (Exact::ONE, ratio(1.0));
        for _ in 0..3 {
            let value = values[random.random_range(0..values.len())];
            let operand = Exact::new(value).unwrap();
            assert_eq!(&(&exact + &operand) - &operand, exact);
            (exact, expected) = match random.random_range(0..3) {
                0 if value != 0.0 => (&exact / &operand, expected / ratio(value)),
                1 => (&exact * &operand, expected * ratio(value)),
                _ => (&exact + &operand, expected + ratio(value)),
            };
            let around = exact.interval();
            assert!(around.lower == f64::NEG_INFINITY || ratio(around.lower) <= expected);
            assert!(around.upper == f64::INFINITY || ratio(around.upper) >= expected);
            assert!(around.upper <= around.lower.next_up());
        }
    }
}
