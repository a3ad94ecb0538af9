//! Values, as the AMPL Solver Library computes them.

use super::Operator;
use crate::model::Curve;

impl Operator {
    /// NaN where the result is undefined or overflows, and where an operand that is needed is NaN.
    #[inline]
    pub fn value(self, operands: &[f64]) -> f64 {
        if !self.is_lazy() && operands.iter().any(|operand| operand.is_nan()) {
            return f64::NAN;
        }
        let value = self.unchecked_value(operands);
        if value.is_finite() { value } else { f64::NAN }
    }

    #[inline]
    fn unchecked_value(self, x: &[f64]) -> f64 {
        match self {
            Self::Sum => x.iter().fold(0.0, |sum, term| sum + term),
            Self::Subtract => x[0] - x[1],
            Self::Negate => -x[0],
            Self::Multiply => x[0] * x[1],
            Self::Divide => x[0] / x[1],
            Self::Power => Curve::Power(x[1]).value(x[0]),
            Self::SignPower => Curve::SignPower(x[1]).value(x[0]),
            Self::Function(function) => Curve::Function(function).value(x[0]),
            // Adding zero keeps the sign of a zero from choosing between -pi and pi.
            Self::Atan2 => (x[0] + 0.0).atan2(x[1] + 0.0),
            Self::Remainder => x[0] % x[1],
            Self::IntegerDivide => (x[0] / x[1]).trunc(),
            Self::Excess => (x[0] - x[1]).max(0.0),
            Self::Precision => to_precision(x[0], x[1]),
            Self::Round => to_decimals(x[0], x[1]),
            Self::Truncate => truncate(x[0], x[1]),
            Self::Min => x.iter().copied().fold(f64::INFINITY, f64::min),
            Self::Max => x.iter().copied().fold(f64::NEG_INFINITY, f64::max),
            Self::PiecewiseLinear => piecewise_linear(x),
            Self::If if x[0].is_nan() => f64::NAN,
            Self::If => x[if x[0] != 0.0 { 1 } else { 2 }],
            Self::Less => f64::from(x[0] < x[1]),
            Self::LessEqual => f64::from(x[0] <= x[1]),
            Self::Equal => f64::from(x[0] == x[1]),
            Self::NotEqual => f64::from(x[0] != x[1]),
            Self::GreaterEqual => f64::from(x[0] >= x[1]),
            Self::Greater => f64::from(x[0] > x[1]),
            Self::Not => f64::from(x[0] == 0.0),
            Self::And => short_circuit(x, false),
            Self::Or => short_circuit(x, true),
            Self::Iff => f64::from((x[0] != 0.0) == (x[1] != 0.0)),
            Self::Count => x.iter().filter(|&&operand| operand != 0.0).count() as f64,
            Self::NumberOf => x[1..].iter().filter(|&&operand| operand == x[0]).count() as f64,
            Self::AllDifferent => f64::from(are_different(x.to_vec())),
        }
    }
}

/// The truth `decisive` if an operand has it before any is undefined.
fn short_circuit(operands: &[f64], decisive: bool) -> f64 {
    let ends = |operand: &&f64| operand.is_nan() || (**operand != 0.0) == decisive;
    match operands.iter().find(ends) {
        Some(operand) if operand.is_nan() => f64::NAN,
        Some(_) => f64::from(decisive),
        None => f64::from(!decisive),
    }
}

pub fn are_different(mut values: Vec<f64>) -> bool {
    values.sort_by(f64::total_cmp);
    values.windows(2).all(|pair| pair[0] != pair[1])
}

/// The slope and the ends of each segment, from the constants of a piecewise-linear term.
pub fn segments(constants: &[f64]) -> impl Iterator<Item = (f64, f64, f64)> {
    (0..constants.len()).step_by(2).map(|index| {
        let from = index
            .checked_sub(1)
            .map_or(f64::NEG_INFINITY, |i| constants[i]);
        let to = constants.get(index + 1).copied().unwrap_or(f64::INFINITY);
        (constants[index], from, to)
    })
}

fn piecewise_linear(operands: &[f64]) -> f64 {
    let Some((&x, constants)) = operands.split_last() else {
        return f64::NAN;
    };
    segments(constants)
        .map(|(slope, from, to)| slope * (x.max(from).min(to) - 0f64.max(from).min(to)))
        .sum()
}

/// Rounds the exact decimal expansion, with ties to even.
fn to_precision(x: f64, digits: f64) -> f64 {
    if digits >= 18.0 {
        return x;
    }
    let decimals = (digits as usize).max(1) - 1;
    format!("{x:.decimals$e}").parse().unwrap_or(f64::NAN)
}

/// Rounds the exact decimal expansion, with ties to even.
fn to_decimals(x: f64, decimals: f64) -> f64 {
    match decimals.clamp(-308.0, 340.0) as i32 {
        0 => x.round_ties_even(),
        decimals @ 1.. => {
            let decimals = decimals as usize;
            format!("{x:.decimals$}").parse().unwrap_or(f64::NAN)
        }
        decimals => {
            let unit = 10f64.powi(-decimals);
            (x / unit).round_ties_even() * unit
        }
    }
}

/// A number that already is the float nearest to a short decimal, such as 0.3, stays as it is.
fn truncate(x: f64, decimals: f64) -> f64 {
    let rounded = to_decimals(x, decimals);
    if rounded.abs() <= x.abs() {
        return rounded;
    }
    let unit = 10f64.powf(-decimals.trunc());
    to_decimals(rounded - unit.copysign(x), decimals)
}
