//! First and second partial derivatives. At a kink or a jump they are those of one adjacent piece.

use super::Operator;
use super::value::segments;
use crate::model::Curve;

impl Operator {
    /// Writes the derivative by each operand.
    pub fn partials(self, x: &[f64], partials: &mut [f64]) {
        partials.fill(0.0);
        match self {
            Self::Sum => partials.fill(1.0),
            Self::Subtract => partials.copy_from_slice(&[1.0, -1.0]),
            Self::Negate => partials[0] = -1.0,
            Self::Multiply => partials.copy_from_slice(&[x[1], x[0]]),
            Self::Divide => partials.copy_from_slice(&[1.0 / x[1], -x[0] / x[1] / x[1]]),
            Self::Power | Self::SignPower => {
                let curve = self.with_exponent(x[1]);
                partials[0] = curve.slope(x[0]);
                partials[1] = curve.value(x[0]) * log_of_base(x[0]);
            }
            Self::Function(function) => partials[0] = Curve::Function(function).slope(x[0]),
            Self::Atan2 => {
                let square = x[0] * x[0] + x[1] * x[1];
                partials.copy_from_slice(&[x[1] / square, -x[0] / square]);
            }
            Self::Remainder => partials.copy_from_slice(&[1.0, -(x[0] / x[1]).trunc()]),
            Self::Excess if x[0] >= x[1] => partials.copy_from_slice(&[1.0, -1.0]),
            Self::Min | Self::Max => {
                let value = self.value(x);
                if let Some(index) = x.iter().position(|&operand| operand == value) {
                    partials[index] = 1.0;
                }
            }
            Self::PiecewiseLinear => {
                let last = x.len() - 1;
                let segment = segments(&x[..last]).find(|&(_, _, to)| x[last] <= to);
                partials[last] = segment.map_or(f64::NAN, |(slope, ..)| slope);
            }
            Self::If => partials[if x[0] != 0.0 { 1 } else { 2 }] = 1.0,
            Self::Excess
            | Self::IntegerDivide
            | Self::Precision
            | Self::Round
            | Self::Truncate
            | Self::Less
            | Self::LessEqual
            | Self::Equal
            | Self::NotEqual
            | Self::GreaterEqual
            | Self::Greater
            | Self::Not
            | Self::And
            | Self::Or
            | Self::Iff
            | Self::Count
            | Self::NumberOf
            | Self::AllDifferent => {}
        }
    }

    /// The second derivatives by `(a, a)`, `(a, b)` and `(b, b)`. `None`, whatever the operands,
    /// for an operator that is linear piece by piece.
    pub fn second_partials(self, a: f64, b: f64) -> Option<[f64; 3]> {
        Some(match self {
            Self::Multiply => [0.0, 1.0, 0.0],
            Self::Divide => [0.0, -1.0 / (b * b), 2.0 * a / (b * b * b)],
            Self::Power | Self::SignPower => {
                let curve = self.with_exponent(b);
                let (value, log) = (curve.value(a), log_of_base(a));
                let ratio = if a == 0.0 { 0.0 } else { value / a };
                [curve.bend(a), ratio * (1.0 + b * log), value * log * log]
            }
            Self::Function(function) => [Curve::Function(function).bend(a), 0.0, 0.0],
            Self::Atan2 => {
                let fourth = (a * a + b * b).powi(2);
                [-2.0 * a * b, a * a - b * b, 2.0 * a * b].map(|top| top / fourth)
            }
            _ => return None,
        })
    }

    /// The curve of a power operator with a constant exponent.
    pub fn with_exponent(self, exponent: f64) -> Curve {
        match self {
            Self::SignPower => Curve::SignPower(exponent),
            _ => Curve::Power(exponent),
        }
    }
}

/// At a zero base the power is zero too, and their product tends to zero.
fn log_of_base(base: f64) -> f64 {
    if base == 0.0 { 0.0 } else { base.abs().ln() }
}
