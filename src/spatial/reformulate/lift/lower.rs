//! Each operator of the model, in terms of products, curves and maxima.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::model::{Curve, Function, Operator};
use crate::numeric::Interval;
use crate::spatial::problem::{Builder, Linear};

/// Whether the operator may be undefined at some operands.
pub fn is_partial(operator: Operator) -> bool {
    use Operator::{Divide, IntegerDivide, Power, Remainder, SignPower};
    match operator {
        Operator::Function(function) => Curve::Function(function).domain() != Interval::ALL,
        _ => matches!(
            operator,
            Divide | IntegerDivide | Power | Remainder | SignPower
        ),
    }
}

pub fn is_discontinuous(operator: Operator) -> bool {
    use Operator::*;
    matches!(
        operator,
        Function(self::Function::Floor | self::Function::Ceil)
            | Remainder
            | IntegerDivide
            | Precision
            | Round
            | Truncate
            | Less
            | LessEqual
            | Equal
            | NotEqual
            | GreaterEqual
            | Greater
            | Not
            | NumberOf
            | AllDifferent
    )
}

impl Builder {
    /// The operator's value where `guard` is 1. Where it is 0 the model does not evaluate the
    /// operator, so the result is arbitrary but defined.
    pub fn lower(&mut self, operator: Operator, operands: &[Linear], guard: &Linear) -> Linear {
        use Operator::*;
        let zero = Linear::default();
        let [a, b, c] = [0, 1, 2].map(|index| operands.get(index).unwrap_or(&zero));
        let difference = || a.clone() - b;
        match operator {
            Sum => Linear::combine(operands.iter().map(|operand| (1.0, operand))),
            Subtract => difference(),
            Negate => -a.clone(),
            Multiply => self.multiply(a, b),
            Divide => self.guarded_quotient(a, b, guard),
            Power => self.general_power(a, b, guard),
            SignPower => self.signed_power(a, b, guard),
            Function(function) => self.function(function, a, guard),
            Atan2 => self.angle(a, b),
            IntegerDivide | Remainder => {
                let quotient = self.guarded_quotient(a, b, guard);
                let whole = self.round_symmetrically(&quotient, 0.0);
                if operator == Remainder {
                    a.clone() - &self.multiply(b, &whole)
                } else {
                    whole
                }
            }
            Excess => self.max(&difference(), &zero),
            Precision => self.round_at_digits(a, b),
            Round | Truncate => {
                let decimals = self.round_symmetrically(b, 0.0);
                self.round_at_decimals(a, &decimals, if operator == Round { 0.5 } else { 0.0 })
            }
            Min => operands[1..]
                .iter()
                .fold(a.clone(), |least, next| self.min(&least, next)),
            Max => operands[1..]
                .iter()
                .fold(a.clone(), |most, next| self.max(&most, next)),
            PiecewiseLinear => self.piecewise_linear(operands),
            If => {
                let truth = self.truth(a);
                self.select(&truth, b, c)
            }
            GreaterEqual => self.step(&difference()),
            LessEqual => self.step(&-difference()),
            Less => -self.step(&difference()) + 1.0,
            Greater => -self.step(&-difference()) + 1.0,
            Equal => -self.truth(&difference()) + 1.0,
            NotEqual => self.truth(&difference()),
            Not => -self.truth(a) + 1.0,
            And | Or | Iff | Count => self.connective(operator, operands),
            NumberOf => self.count_equal(a, &operands[1..]),
            AllDifferent => {
                let counts: Vec<Linear> = (0..operands.len())
                    .map(|index| self.count_equal(&operands[index], &operands[..index]))
                    .collect();
                self.step(&Linear::combine(counts.iter().map(|count| (-1.0, count))))
            }
        }
    }

    fn connective(&mut self, operator: Operator, operands: &[Linear]) -> Linear {
        let truths: Vec<Linear> = operands.iter().map(|operand| self.truth(operand)).collect();
        match operator {
            Operator::And => self.all(&truths),
            Operator::Or => {
                let negations: Vec<Linear> = truths.into_iter().map(|truth| -truth + 1.0).collect();
                -self.all(&negations) + 1.0
            }
            Operator::Iff => {
                let agreement = self.select(&truths[0], &truths[1], &(-truths[1].clone() + 1.0));
                self.flag(&agreement)
            }
            _ => Linear::combine(truths.iter().map(|truth| (1.0, truth))),
        }
    }

    fn count_equal(&mut self, value: &Linear, others: &[Linear]) -> Linear {
        let differs: Vec<Linear> = others
            .iter()
            .map(|other| self.truth(&(value.clone() - other)))
            .collect();
        Linear::combine(differs.iter().map(|truth| (-1.0, truth))) + others.len() as f64
    }

    /// The product of values to the power 1 or -1, where `guard` is 1.
    pub fn guarded_product(
        &mut self,
        values: impl IntoIterator<Item = (Linear, f64)>,
        guard: &Linear,
    ) -> Linear {
        let guard_divisor =
            |(value, power): (Linear, f64)| match power < 0.0 && self.range(&value).contains(0.0) {
                true => (self.guarded(&value, guard, 1.0), power),
                false => (value, power),
            };
        let values: Vec<_> = values.into_iter().map(guard_divisor).collect();
        self.product(values)
    }

    fn guarded_quotient(&mut self, a: &Linear, b: &Linear, guard: &Linear) -> Linear {
        self.guarded_product([(a.clone(), 1.0), (b.clone(), -1.0)], guard)
    }

    /// `argument`, moved into the interior of `domain` where `guard` is 0.
    fn within(&mut self, argument: &Linear, domain: Interval, guard: &Linear) -> Linear {
        let range = self.range(argument);
        if domain == Interval::ALL || (domain.lower < range.lower && range.upper < domain.upper) {
            return argument.clone();
        }
        let stand_in = if domain.is_bounded() {
            domain.midpoint()
        } else {
            domain.lower + 1.0
        };
        self.guarded(argument, guard, stand_in)
    }

    fn function(&mut self, function: Function, argument: &Linear, guard: &Linear) -> Linear {
        let curve = Curve::Function(function);
        match function {
            Function::Floor => self.floor(argument),
            Function::Ceil => self.ceil(argument),
            _ => {
                let argument = self.within(argument, curve.domain(), guard);
                self.curve(curve, &argument)
            }
        }
    }

    /// `base`, made 1 where `guard` is 0, unless every power of it is defined anyway.
    fn guarded_base(&mut self, base: &Linear, guard: &Linear) -> Linear {
        self.within(base, Interval::NON_NEGATIVE, guard)
    }

    fn general_power(&mut self, base: &Linear, exponent: &Linear, guard: &Linear) -> Linear {
        match exponent.as_constant() {
            Some(exponent) if exponent >= 0.0 && exponent.fract() == 0.0 => {
                self.power(base, exponent)
            }
            Some(exponent) => {
                let base = self.guarded_base(base, guard);
                self.power(&base, exponent)
            }
            // As one curve, the exponent of x^x has a finite bound at zero.
            None if base == exponent && self.range(base).lower >= 0.0 => {
                let entropy = self.curve(Curve::XLogX, base);
                self.curve(Curve::Function(Function::Exp), &entropy)
            }
            None => {
                let base = self.guarded_base(base, guard);
                let size = self.power_of_size(&base, exponent);
                // A negative base needs a whole exponent, and an odd one turns the sign.
                let is_negative = -self.step(&base) + 1.0;
                if is_negative.as_constant() == Some(0.0) {
                    return size;
                }
                let whole = self.multiply(&is_negative, exponent);
                let fraction = whole.clone() - &self.floor(&whole);
                self.require(fraction, Interval::ZERO);
                let half = self.floor(&(whole.clone() * 0.5 + 0.25));
                self.multiply(&size, &((whole - &(half * 2.0)) * -2.0 + 1.0))
            }
        }
    }

    /// `|base|^exponent` through exp and log, with `0^0 = 1`.
    fn power_of_size(&mut self, base: &Linear, exponent: &Linear) -> Linear {
        let size = self.curve(Curve::Function(Function::Abs), base);
        let is_zero = self.step(&-size.clone());
        let logarithm = self.curve(Curve::Function(Function::Log), &(size + &is_zero));
        let product = self.multiply(exponent, &logarithm);
        let power = self.curve(Curve::Function(Function::Exp), &product);
        if is_zero.as_constant() == Some(0.0) {
            return power;
        }
        let at_zero = self.multiply(&is_zero, exponent);
        self.require(at_zero.clone(), Interval::NON_NEGATIVE);
        power + &self.step(&-at_zero) + -1.0
    }

    fn signed_power(&mut self, base: &Linear, exponent: &Linear, guard: &Linear) -> Linear {
        if let Some(exponent) = exponent.as_constant().filter(|&exponent| exponent > 0.0) {
            return self.curve(Curve::SignPower(exponent), base);
        }
        let base = self.guarded_base(base, guard);
        let (sign, is_zero) = (self.sign(&base), self.is_zero(&base));
        let size = self.power_of_size(&(base + &is_zero), exponent);
        self.multiply(&sign, &size)
    }

    fn sign(&mut self, value: &Linear) -> Linear {
        self.step(value) - &self.step(&-value.clone())
    }

    /// `atan2(rise, run)`.
    fn angle(&mut self, rise: &Linear, run: &Linear) -> Linear {
        let is_slanted = self.truth(run);
        let is_vertical = -is_slanted.clone() + 1.0;
        let slope = self.divide(rise, &(run.clone() + &is_vertical));
        let principal = self.curve(Curve::Function(Function::Atan), &slope);
        let sign = self.sign(rise);
        let turned = self.select(&is_slanted, &principal, &(sign * FRAC_PI_2));
        let is_behind = -self.step(run) + 1.0;
        let half_turn = self.step(rise) * (2.0 * PI) + -PI;
        turned + &self.multiply(&is_behind, &half_turn)
    }

    /// Truncates with `offset` 0, and rounds with 0.5.
    fn round_at_decimals(&mut self, value: &Linear, decimals: &Linear, offset: f64) -> Linear {
        let scale = match decimals.as_constant() {
            Some(decimals) => Linear::constant(10f64.powf(decimals)),
            None => self.power_of_size(&Linear::constant(10.0), decimals),
        };
        let scaled = self.multiply(value, &scale);
        // A tie goes to the even neighbour, so it must be free to go either way.
        let offset = if offset > 0.0 {
            offset.next_down()
        } else {
            offset
        };
        let whole = self.round_symmetrically(&scaled, offset);
        self.divide(&whole, &scale)
    }

    fn round_at_digits(&mut self, value: &Linear, digits: &Linear) -> Linear {
        let size = self.curve(Curve::Function(Function::Abs), value);
        let is_zero = self.step(&-size.clone());
        let logarithm = self.curve(Curve::Function(Function::Log10), &(size + &is_zero));
        let digits = self.round_symmetrically(digits, 0.0);
        let decimals = digits.clone() - &self.floor(&logarithm) + -1.0;
        let rounded = self.round_at_decimals(value, &decimals, 0.5);
        let has_digits = self.step(&(digits + -1.0));
        self.select(&has_digits, &rounded, value)
    }

    /// The first slope, plus a hinge for each change of slope, shifted to pass through the origin.
    fn piecewise_linear(&mut self, operands: &[Linear]) -> Linear {
        let (argument, numbers) = operands.split_last().expect("the reader checks the arity");
        let mut parts = vec![(numbers[0].constant, argument.clone())];
        for piece in numbers.windows(3).step_by(2) {
            let [before, breakpoint, after] = [0, 1, 2].map(|index| piece[index].constant);
            let hinge = self.max(&(argument.clone() + -breakpoint), &Linear::default());
            parts.push((after - before, hinge + breakpoint.min(0.0)));
        }
        Linear::combine(parts.iter().map(|(weight, part)| (*weight, part)))
    }
}
