//! Truth values and rounding, reduced to steps and floors.

use crate::model::{Curve, Function};
use crate::numeric::Interval;
use crate::spatial::problem::{Builder, Form, Kind, Linear};

/// The relative error allowed for in the argument of a jump: many times any rounding.
const NOISE: f64 = 1e-14;
/// The size assumed for an unbounded argument of a jump.
const UNBOUNDED_SIZE: f64 = 1e4;

/// Whether a number has so few digits that its products with others like it are exact.
pub fn is_short(number: f64) -> bool {
    number.to_bits().trailing_zeros() >= 32
}

impl Builder {
    /// 1 where `value >= 0`, else 0.
    pub fn step(&mut self, value: &Linear) -> Linear {
        // Between two integers, the strict side needs no limit.
        let is_integral = value.is_integral(&self.problem.columns);
        let value = self.blurred(if is_integral {
            value.clone() + 0.5
        } else {
            value.clone()
        });
        match self.range(&value) {
            range if range.lower >= 0.0 => Linear::constant(1.0),
            range if range.upper < 0.0 => Linear::constant(0.0),
            _ => self.curve(Curve::Step, &value),
        }
    }

    pub fn floor(&mut self, value: &Linear) -> Linear {
        if value.is_integral(&self.problem.columns) {
            return value.clone();
        }
        let value = self.blurred(value.clone());
        self.curve(Curve::Function(Function::Floor), &value)
    }

    pub fn ceil(&mut self, value: &Linear) -> Linear {
        -self.floor(&-value.clone())
    }

    /// The model computes `0.7 * 10` as 7, though the product of those doubles is less. A column
    /// of noise lets a jump go either way wherever rounding could decide it.
    fn blurred(&mut self, value: Linear) -> Linear {
        let is_variable = |column: usize| self.form(column).is_none();
        let is_exact = match value.terms[..] {
            [] => true,
            [(column, 1.0 | -1.0)] if is_variable(column) => true,
            _ => {
                is_short(value.constant)
                    && value.terms.iter().all(|&(column, coefficient)| {
                        is_short(coefficient) && self.is_exact(column)
                    })
            }
        };
        if is_exact {
            return value;
        }
        let noise = self.noise(std::slice::from_ref(&value));
        value + &noise
    }

    /// Blurs the operands of a jump that look exact only because their constants rounded to
    /// round numbers, as `1 / 0.1` does.
    pub fn reveal_rounding(&mut self, operands: &mut [Linear]) {
        let terms = || operands.iter().flat_map(|operand| &operand.terms);
        if terms().next().is_some() && terms().all(|term| is_short(term.1)) {
            let noise = self.noise(operands);
            operands[0] = operands[0].clone() + &noise;
        }
    }

    /// A new column that covers the rounding of all `values`.
    fn noise(&mut self, values: &[Linear]) -> Linear {
        let term_size = |&(column, coefficient): &(usize, f64)| {
            let magnitude = self.problem.columns[column].bounds.magnitude();
            coefficient.abs()
                * if magnitude.is_finite() {
                    magnitude
                } else {
                    UNBOUNDED_SIZE
                }
        };
        let size =
            |value: &Linear| value.constant.abs() + value.terms.iter().map(term_size).sum::<f64>();
        let noise = NOISE * values.iter().map(size).sum::<f64>();
        Linear::column(self.free_column(Interval::new(-noise, noise), Kind::Continuous))
    }

    /// Whether lifting has left the column's rounding as in the model.
    fn is_exact(&self, column: usize) -> bool {
        let is_plain =
            |column| self.form(column).is_none() || self.problem.columns[column].is_integral();
        is_plain(column)
            || self.form(column).is_some_and(|form| {
                !matches!(form, Form::Linear(_)) && form.arguments().all(is_plain)
            })
    }

    /// The floor of `|value| + offset`, with the sign of `value`. The offset is below 1.
    pub fn round_symmetrically(&mut self, value: &Linear, offset: f64) -> Linear {
        let zero = Linear::default();
        let (positive, negative) = (self.max(value, &zero), self.max(&-value.clone(), &zero));
        let [up, down] = [positive, negative].map(|part| {
            let whole = self.floor(&(part + offset));
            // No rounding takes these parts below zero, though their noise could.
            if self.range(&whole).lower < 0.0 {
                self.require(whole.clone(), Interval::NON_NEGATIVE);
            }
            whole
        });
        up - &down
    }

    pub fn is_zero(&mut self, value: &Linear) -> Linear {
        self.step(value) + &self.step(&-value.clone()) + -1.0
    }

    /// 1 where `value` is not zero, else 0.
    pub fn truth(&mut self, value: &Linear) -> Linear {
        let is_integral = value.is_integral(&self.problem.columns);
        if is_integral && Interval::UNIT.encloses(self.range(value)) {
            return value.clone();
        }
        let truth = -self.is_zero(value) + 1.0;
        self.flag(&truth)
    }

    /// A value that is known to be 0 or 1, in a form whose bounds say so.
    pub fn flag(&mut self, value: &Linear) -> Linear {
        if Interval::UNIT.encloses(self.range(value)) {
            return value.clone();
        }
        let column = self.column(value);
        let bounds = &mut self.problem.columns[column].bounds;
        *bounds = bounds.intersect(Interval::UNIT);
        Linear::column(column)
    }

    /// The conjunction of values that are 0 or 1.
    pub fn all(&mut self, truths: &[Linear]) -> Linear {
        self.product(truths.iter().map(|truth| (truth.clone(), 1.0)))
    }

    /// `then` where `truth` is 1, and `otherwise` where it is 0.
    pub fn select(&mut self, truth: &Linear, then: &Linear, otherwise: &Linear) -> Linear {
        self.multiply(truth, then) + &self.multiply(&(-truth.clone() + 1.0), otherwise)
    }

    /// `value` where `guard` is 1, and the harmless `stand_in` where it is 0.
    pub fn guarded(&mut self, value: &Linear, guard: &Linear, stand_in: f64) -> Linear {
        self.select(guard, value, &Linear::constant(stand_in))
    }
}
