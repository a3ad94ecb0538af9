//! Expression trees over the .nl operator codes, and their plain values.

/// The operator codes that the tests name.
pub mod code {
    pub const ADD: u8 = 0;
    pub const MULTIPLY: u8 = 2;
    pub const NEGATE: u8 = 16;
    pub const SUM: u8 = 54;
    pub const PIECEWISE: u8 = 64;
}

/// Marks an operator whose operand count stands in the file.
pub const LIST: usize = 0;

/// Code, name and number of operands.
#[rustfmt::skip]
pub const OPERATORS: &[(u8, &str, usize)] = &[
    (0, "+", 2), (1, "-", 2), (2, "*", 2), (3, "/", 2), (4, "mod", 2), (5, "^", 2), (6, "excess", 2),
    (11, "min", LIST), (12, "max", LIST), (13, "floor", 1), (14, "ceil", 1), (15, "abs", 1),
    (16, "negate", 1), (20, "or", 2), (21, "and", 2), (22, "<", 2), (23, "<=", 2), (24, "==", 2),
    (28, ">=", 2), (29, ">", 2), (30, "!=", 2), (34, "not", 1), (35, "if", 3), (37, "tanh", 1),
    (38, "tan", 1), (39, "sqrt", 1), (40, "sinh", 1), (41, "sin", 1), (42, "log10", 1),
    (43, "log", 1), (44, "exp", 1), (45, "cosh", 1), (46, "cos", 1), (47, "atanh", 1),
    (48, "atan2", 2), (49, "atan", 1), (50, "asinh", 1), (51, "asin", 1), (52, "acosh", 1),
    (53, "acos", 1), (54, "sum", LIST), (55, "div", 2), (56, "precision", 2), (57, "round", 2),
    (58, "trunc", 2), (59, "count", LIST), (60, "numberof", LIST), (62, "atleast", 2),
    (63, "atmost", 2), (64, "piecewise", LIST), (66, "exactly", 2), (67, "not_atleast", 2),
    (68, "not_atmost", 2), (69, "not_exactly", 2), (70, "all", LIST), (71, "any", LIST),
    (72, "implies", 3), (73, "iff", 2), (74, "alldiff", LIST), (75, "not_alldiff", LIST),
    (79, "logistic", 1), (80, "signpow", 2),
];

pub fn describe(code: u8) -> (&'static str, usize) {
    let &(_, name, arity) = OPERATORS.iter().find(|entry| entry.0 == code).unwrap();
    (name, arity)
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expression {
    Number(f64),
    /// Indices beyond the variables are defined variables.
    Variable(usize),
    Apply(u8, Vec<Expression>),
}

use Expression::{Apply, Number, Variable};

pub fn apply(name: &str, operands: impl Into<Vec<Expression>>) -> Expression {
    let entry = OPERATORS.iter().find(|entry| entry.1 == name);
    Apply(
        entry.unwrap_or_else(|| panic!("no operator {name}")).0,
        operands.into(),
    )
}

/// In the form that writers choose for that many terms.
pub fn sum(mut terms: Vec<Expression>) -> Expression {
    match terms.len() {
        0 => Number(0.0),
        1 => terms.remove(0),
        2 => Apply(code::ADD, terms),
        _ => Apply(code::SUM, terms),
    }
}

impl Expression {
    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || matches!(self, Apply(_, operands) if operands.iter().any(|e| e.any(test)))
    }

    pub fn uses(&self, variable: usize) -> bool {
        self.any(&|part| *part == Variable(variable))
    }

    pub fn substitute(&self, image: &impl Fn(usize) -> Self) -> Self {
        match self {
            Number(_) => self.clone(),
            Variable(index) => image(*index),
            Apply(code, operands) => Apply(
                *code,
                operands.iter().map(|e| e.substitute(image)).collect(),
            ),
        }
    }

    /// The linear terms of the outer sum in the first `variables`, and the sum of the others.
    pub fn split(&self, variables: usize) -> (Vec<f64>, Self) {
        let (mut linear, mut rest, mut terms) = (vec![0.0; variables], Vec::new(), vec![self]);
        while let Some(term) = terms.pop() {
            match term {
                Apply(code::ADD | code::SUM, operands) => terms.extend(operands.iter().rev()),
                Variable(index) if *index < variables => linear[*index] += 1.0,
                Apply(code::MULTIPLY, operands) => match operands[..] {
                    [Number(factor), Variable(index)] if index < variables => {
                        linear[index] += factor
                    }
                    _ => rest.push(term.clone()),
                },
                _ => rest.push(term.clone()),
            }
        }
        (linear, sum(rest))
    }

    /// NaN where undefined.
    pub fn value(&self, point: &[f64]) -> f64 {
        match self {
            Number(value) => *value,
            Variable(index) => point[*index],
            Apply(code, operands) => {
                let values: Vec<_> = operands.iter().map(|e| e.value(point)).collect();
                operate(*code, &values)
            }
        }
    }
}

/// NaN where undefined. Conditions read only the operands that decide them.
pub fn operate(code: u8, x: &[f64]) -> f64 {
    let first_that_is = |truth: bool| x.iter().find(|v| v.is_nan() || (**v != 0.0) == truth);
    let value = match code {
        35 | 72 if !x[0].is_nan() => x[if x[0] != 0.0 { 1 } else { 2 }],
        20 | 71 => first_that_is(true).map_or(0.0, |v| v.abs().signum()),
        21 | 70 => first_that_is(false).map_or(1.0, |v| *v),
        _ if x.iter().any(|v| v.is_nan()) => f64::NAN,
        _ => truth(code, x).map_or_else(|| arithmetic(code, x), f64::from),
    };
    if value.is_finite() {
        value + 0.0
    } else {
        f64::NAN
    }
}

/// `None` for an operator that is not a test.
pub fn truth(code: u8, x: &[f64]) -> Option<bool> {
    let has_repeat = || (1..x.len()).any(|i| x[..i].contains(&x[i]));
    Some(match code {
        22 | 68 => x[0] < x[1],
        23 | 62 => x[0] <= x[1],
        24 | 66 => x[0] == x[1],
        28 | 63 => x[0] >= x[1],
        29 | 67 => x[0] > x[1],
        30 | 69 => x[0] != x[1],
        34 => x[0] == 0.0,
        73 => (x[0] == 0.0) == (x[1] == 0.0),
        74 => !has_repeat(),
        75 => has_repeat(),
        _ => return None,
    })
}

/// The standard inverse hyperbolic functions lose digits at an edge of their domains, or overflow.
fn arithmetic(code: u8, x: &[f64]) -> f64 {
    let a = x[0];
    match code {
        0 | 54 => x.iter().sum(),
        1 => a - x[1],
        2 => a * x[1],
        3 => a / x[1],
        4 => a % x[1],
        5 => a.powf(x[1]),
        6 => (a - x[1]).max(0.0),
        11 => x.iter().fold(a, |least, &v| least.min(v)),
        12 => x.iter().fold(a, |most, &v| most.max(v)),
        13 => a.floor(),
        14 => a.ceil(),
        15 => a.abs(),
        16 => -a,
        37 => a.tanh(),
        38 => a.tan(),
        39 => a.sqrt(),
        40 => a.sinh(),
        41 => a.sin(),
        42 => a.log10(),
        43 => a.ln(),
        44 => a.exp(),
        45 => a.cosh(),
        46 => a.cos(),
        47 => a.abs().atanh().copysign(a),
        48 => (a + 0.0).atan2(x[1] + 0.0),
        49 => a.atan(),
        50 | 52 if a > 1e150 => a.ln() + std::f64::consts::LN_2,
        50 if a < -1e150 => -(-a).ln() - std::f64::consts::LN_2,
        50 => a.asinh(),
        51 => a.asin(),
        52 if a < 1.0 => f64::NAN,
        52 => ((a - 1.0) + ((a - 1.0) * (a + 1.0)).sqrt()).ln_1p(),
        53 => a.acos(),
        55 => (a / x[1]).trunc(),
        56 => format!("{a:.*e}", x[1] as usize - 1).parse().unwrap(),
        57 => rounded(a, x[1]),
        58 if rounded(a, x[1]).abs() <= a.abs() => rounded(a, x[1]),
        58 => rounded(rounded(a, x[1]) - 10f64.powf(-x[1]).copysign(a), x[1]),
        59 => x.iter().filter(|&&v| v != 0.0).count() as f64,
        60 => x[1..].iter().filter(|&&v| v == a).count() as f64,
        64 => piecewise(x),
        79 => 1.0 / (1.0 + (-a).exp()),
        80 => a.abs().powf(x[1]).copysign(a),
        _ => unreachable!("operator {code}"),
    }
}

fn rounded(value: f64, decimals: f64) -> f64 {
    format!("{value:.*}", decimals as usize).parse().unwrap()
}

/// The first slope, and a hinge at each breakpoint.
fn piecewise(operands: &[f64]) -> f64 {
    let (&x, constants) = operands.split_last().unwrap();
    // The integral of the slope from 0 to `x`, piece by piece: hinges would cancel near 0.
    let breakpoint = |index: usize| constants.get(index).copied().unwrap_or(f64::INFINITY);
    let piece = |index: usize| {
        let from = index.checked_sub(1).map_or(f64::NEG_INFINITY, breakpoint);
        let within = |value: f64| value.max(from).min(breakpoint(index + 1));
        constants[index] * (within(x) - within(0.0))
    };
    (0..constants.len()).step_by(2).map(piece).sum()
}
