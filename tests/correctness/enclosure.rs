//! Evaluation that tracks its rounding, so that a sampled point counts only if it is feasible in
//! exact arithmetic too. It is a careful estimate, not a proof.

use crate::expression::{Expression, code, operate};

/// Larger values, and wider enclosures, count as unknown.
const LARGEST: f64 = 1e12;
const WIDEST: f64 = 1e-6;

/// Two numbers around the true value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Enclosure {
    pub lower: f64,
    pub upper: f64,
}

impl Enclosure {
    pub fn exact(value: f64) -> Self {
        Self {
            lower: value,
            upper: value,
        }
    }

    fn is_exact(self) -> bool {
        self.lower == self.upper
    }

    pub fn lies_within(self, lower: f64, upper: f64) -> bool {
        lower <= self.lower && self.upper <= upper
    }

    fn widened(self, share: f64) -> Self {
        let margin = share * self.lower.abs().max(self.upper.abs()) + 1e-300;
        Self {
            lower: self.lower - margin,
            upper: self.upper + margin,
        }
    }

    /// The values at which an operator may be extreme or undefined.
    fn probes(self) -> impl Iterator<Item = f64> {
        let integer = Some(self.lower.ceil()).filter(|&at| self.lower < at && at < self.upper);
        let upper = (!self.is_exact()).then_some(self.upper);
        [Some(self.lower), integer, upper].into_iter().flatten()
    }
}

/// `None` if the expression is undefined, or if rounding leaves its value in doubt.
pub fn enclose(expression: &Expression, point: &[Option<Enclosure>]) -> Option<Enclosure> {
    let (operator, operands) = match expression {
        Expression::Number(value) => return Some(Enclosure::exact(*value)),
        Expression::Variable(index) => return point[*index],
        Expression::Apply(operator, operands) => (*operator, operands.as_slice()),
    };
    let holds = |condition| Some(enclose(condition, point)? != Enclosure::exact(0.0));
    match (operator, operands) {
        (35 | 72, _) => enclose(&operands[if holds(&operands[0])? { 1 } else { 2 }], point),
        (20 | 21 | 70 | 71, _) => {
            let decisive = matches!(operator, 20 | 71);
            let ending = operands
                .iter()
                .map(holds)
                .find(|truth| *truth != Some(!decisive));
            Some(Enclosure::exact(ending.unwrap_or(Some(!decisive))?.into()))
        }
        (_, [a]) => combine(operator, &mut [enclose(a, point)?]),
        (_, [a, b]) => combine(operator, &mut [enclose(a, point)?, enclose(b, point)?]),
        _ => {
            let values: Option<Vec<_>> = operands
                .iter()
                .map(|operand| enclose(operand, point))
                .collect();
            let mut values = values?;
            match operator {
                code::SUM => (values.into_iter()).try_fold(Enclosure::exact(0.0), |total, term| {
                    combine(code::ADD, &mut [total, term])
                }),
                _ => combine(operator, &mut values),
            }
        }
    }
}

fn combine(operator: u8, operands: &mut [Enclosure]) -> Option<Enclosure> {
    let compares = matches!(operator, 22..=30 | 60 | 74 | 75);
    if compares && has_doubtful_tie(operands) {
        return None;
    }
    if matches!(operator, 55..=58) && !(operator == 55 && operands.iter().all(is_short)) {
        // Conventions differ at the steps of decimal rounding, and a quotient may round onto one.
        operands[0] = operands[0].widened(1e-12);
    }
    let mut hull = Enclosure {
        lower: f64::INFINITY,
        upper: f64::NEG_INFINITY,
    };
    probe(
        operator,
        operands,
        &mut [0.0; 16][..operands.len()],
        0,
        &mut hull,
    )?;
    let never_rounds = compares || matches!(operator, 4 | 11..=16 | 34 | 55 | 59..=63 | 66..=73);
    let is_rational = matches!(operator, 0..=3 | 6 | 39 | 64)
        || (matches!(operator, 5 | 80) && operands[1].lower.fract() == 0.0);
    if !(never_rounds || (is_rational && is_short(&hull) && operands.iter().all(is_short))) {
        hull = hull.widened(if operator == code::PIECEWISE {
            1e-12
        } else {
            4.0 * f64::EPSILON
        });
    }
    let size = hull.lower.abs().max(hull.upper.abs());
    (size <= LARGEST && hull.upper - hull.lower <= WIDEST * size.max(1e-3)).then_some(hull)
}

/// Widens `hull` to the operator's values at all probes of the operands from `position` on.
fn probe(
    operator: u8,
    operands: &[Enclosure],
    at: &mut [f64],
    position: usize,
    hull: &mut Enclosure,
) -> Option<()> {
    let Some(operand) = operands.get(position) else {
        let value = operate(operator, at);
        (hull.lower, hull.upper) = (hull.lower.min(value), hull.upper.max(value));
        return (!value.is_nan()).then_some(());
    };
    operand.probes().try_for_each(|value| {
        at[position] = value;
        probe(operator, operands, at, position + 1, hull)
    })
}

fn has_doubtful_tie(operands: &[Enclosure]) -> bool {
    let is_doubtful = |a: Enclosure, b: Enclosure| {
        a.lower <= b.upper && b.lower <= a.upper && !(a.is_exact() && b.is_exact())
    };
    (1..operands.len()).any(|index| {
        operands[..index]
            .iter()
            .any(|&other| is_doubtful(operands[index], other))
    })
}

/// Arithmetic on such numbers that gives such a number has not rounded.
fn is_short(value: &Enclosure) -> bool {
    const SCALE: f64 = (1 << 18) as f64;
    let scaled = value.lower * SCALE;
    value.is_exact() && value.lower.abs() <= SCALE && scaled == scaled as i64 as f64
}
