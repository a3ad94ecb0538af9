//! Products, quotients and functions of affine values, in a form that shares columns.

use std::ops::RangeInclusive;

use crate::model::{Curve, Function};
use crate::numeric::Interval;
use crate::spatial::problem::{Builder, Form, Linear};

const EXP: Curve = Curve::Function(Function::Exp);
const LOG: Curve = Curve::Function(Function::Log);

/// A product of this many powers goes through logarithms.
const LONG_SIGNOMIAL: usize = 4;

/// A factor is pulled out of a product or a power only while the result stays within this range.
/// Further ones could make it underflow, which would drop the term.
const SCALES: RangeInclusive<f64> = 1e-100..=1e100;

/// A column to a power.
type Factor = (usize, f64);

impl Builder {
    pub fn multiply(&mut self, left: &Linear, right: &Linear) -> Linear {
        self.product([(left.clone(), 1.0), (right.clone(), 1.0)])
    }

    pub fn divide(&mut self, numerator: &Linear, denominator: &Linear) -> Linear {
        self.product([(numerator.clone(), 1.0), (denominator.clone(), -1.0)])
    }

    /// The product of values to the power 1 or -1.
    pub fn product(&mut self, values: impl IntoIterator<Item = (Linear, f64)>) -> Linear {
        let (mut scale, mut others) = (1.0, Vec::new());
        for (value, power) in values {
            match value.as_constant() {
                Some(constant) if power > 0.0 => scale *= constant,
                Some(constant) if constant != 0.0 => scale /= constant,
                _ => others.push((value, power)),
            }
        }
        let product = match &others[..] {
            [(only, 1.0)] => Some(only.clone()),
            [(left, 1.0), (right, 1.0)] => self
                .distribute(left, right)
                .or_else(|| self.distribute(right, left)),
            _ => None,
        };
        product.unwrap_or_else(|| self.monomial(&others)) * scale
    }

    fn monomial(&mut self, values: &[(Linear, f64)]) -> Linear {
        let (mut scale, mut factors) = (1.0, Vec::<Factor>::new());
        for (value, power) in values {
            let (mut column, factor) = self.scaled_column(value);
            match if *power > 0.0 {
                scale * factor
            } else {
                scale / factor
            } {
                next if SCALES.contains(&f64::abs(next)) => scale = next,
                _ => column = self.column(value),
            }
            factors.push(match self.form(column) {
                Some(&Form::Curve(Curve::Power(exponent), base)) => (base, exponent * power),
                _ => (column, *power),
            });
            if *power < 0.0 {
                self.exclude_zero(column);
            }
        }
        // Binaries come last, so that the rest is shared and then merely switched on or off.
        factors.sort_by_key(|factor| (self.problem.columns[factor.0].is_binary(), factor.0));
        let merged = factors
            .chunk_by(|a, b| a.0 == b.0)
            .map(|run| (run[0].0, run.iter().map(|factor| factor.1).sum()));
        let factors =
            self.with_one_exponential(merged.filter(|factor: &Factor| factor.1 != 0.0).collect());
        self.fraction(&factors)
            .map_or(Linear::constant(1.0), Linear::column)
            * scale
    }

    fn fraction(&mut self, factors: &[Factor]) -> Option<usize> {
        let (above, below): (Vec<Factor>, Vec<Factor>) =
            factors.iter().partition(|factor| factor.1 > 0.0);
        let Some(numerator) = self.chain(&above) else {
            return self.chain(&below);
        };
        let below: Vec<Factor> = below
            .iter()
            .map(|&(column, power)| (column, -power))
            .collect();
        let denominator = self.chain(&below);
        Some(denominator.map_or(numerator, |below| {
            self.define(Form::Quotient(numerator, below))
        }))
    }

    /// Gathers the exponentials into one, whose argument is a sum. A long signomial joins them
    /// through its logarithms: tangents of the single terms converge far sooner than its own.
    fn with_one_exponential(&mut self, factors: Vec<Factor>) -> Vec<Factor> {
        let is_power = |&(column, exponent): &Factor| {
            exponent != 1.0 && self.problem.columns[column].bounds.lower > 0.0
        };
        let is_exponential = |factor: &Factor| matches!(self.form(factor.0), Some(&Form::Curve(curve, _)) if curve == EXP);
        let is_signomial =
            factors.iter().filter(|factor| is_power(factor)).count() >= LONG_SIGNOMIAL;
        let (gathered, mut rest): (Vec<Factor>, Vec<Factor>) = factors
            .iter()
            .partition(|factor| is_exponential(factor) || (is_signomial && is_power(factor)));
        if matches!(gathered[..], [] | [(_, 1.0)]) {
            return factors;
        }
        let logarithm = |&(column, exponent): &Factor| match self.form(column) {
            Some(&Form::Curve(curve, argument)) if curve == EXP => {
                (exponent, self.expanded(argument))
            }
            _ => (exponent, self.curve_column(LOG, column)),
        };
        let logarithms: Vec<(f64, Linear)> = gathered.iter().map(logarithm).collect();
        let sum = self.column(&Linear::combine(
            logarithms.iter().map(|(exponent, part)| (*exponent, part)),
        ));
        rest.insert(0, (self.define(Form::Curve(EXP, sum)), 1.0));
        rest
    }

    /// A divisor is not zero, which for an integer of known sign is a bound that survives
    /// cancellation.
    fn exclude_zero(&mut self, column: usize) {
        let Interval { lower, upper } = self.problem.columns[column].bounds;
        if self.problem.columns[column].is_integral() && (lower == 0.0 || upper == 0.0) {
            let sign = if lower == 0.0 { 1.0 } else { -1.0 };
            self.require(Linear::column(column) * sign, Interval::at_least(1.0));
        }
    }

    fn chain(&mut self, factors: &[Factor]) -> Option<usize> {
        let mut product = None;
        for &(base, exponent) in factors {
            let power = self.power_column(base, exponent);
            product = Some(product.map_or(power, |left| self.product_column(left, power)));
        }
        product
    }

    pub fn product_column(&mut self, left: usize, right: usize) -> usize {
        if left == right {
            return self.power_column(left, 2.0);
        }
        self.define(Form::Product(left.min(right), left.max(right)))
    }

    fn power_column(&mut self, base: usize, exponent: f64) -> usize {
        if exponent == 1.0 || (exponent > 0.0 && self.problem.columns[base].is_binary()) {
            return base;
        }
        self.define(Form::Curve(Curve::Power(exponent), base))
    }

    /// Multiplies term by term, if a term then simplifies or becomes a perspective.
    fn distribute(&mut self, factor: &Linear, sum: &Linear) -> Option<Linear> {
        let is_candidate = |term: &(usize, f64)| {
            matches!(
                self.form(term.0),
                Some(Form::Quotient(..) | Form::Curve(..))
            )
        };
        if !sum.terms.iter().any(is_candidate) {
            return None;
        }
        let (multiplier, scale) = self.scaled_column(factor);
        let matches: Vec<_> = sum
            .terms
            .iter()
            .map(|term| self.simplified_product(multiplier, term.0))
            .collect();
        if matches.iter().all(Option::is_none) {
            return None;
        }
        let (mut rest, mut parts) = (Linear::constant(sum.constant), Vec::new());
        for (&term, simplified) in sum.terms.iter().zip(matches) {
            match simplified {
                Some(product) => parts.push((scale * term.1, product)),
                None => rest.terms.push(term),
            }
        }
        parts.push((1.0, self.multiply(factor, &rest)));
        Some(Linear::combine(
            parts.iter().map(|(weight, part)| (*weight, part)),
        ))
    }

    /// `multiplier * column`, where that is more than just a product.
    fn simplified_product(&mut self, multiplier: usize, column: usize) -> Option<Linear> {
        match *self.form(column)? {
            Form::Quotient(numerator, denominator) if denominator == multiplier => {
                Some(self.expanded(numerator))
            }
            Form::Curve(Curve::Function(Function::Log), argument) if argument == multiplier => {
                Some(self.curve_column(Curve::XLogX, argument))
            }
            Form::Curve(curve, argument) => match self.form(argument) {
                // x log(x / t) is the perspective of x log x.
                Some(&Form::Quotient(numerator, denominator))
                    if curve == LOG && numerator == multiplier =>
                {
                    let entropy = self.define(Form::Curve(Curve::XLogX, argument));
                    Some(Linear::column(self.product_column(denominator, entropy)))
                }
                _ => self
                    .is_affine_in_quotients(argument, multiplier)
                    .then(|| Linear::column(self.product_column(multiplier, column))),
            },
            _ => None,
        }
    }

    fn is_affine_in_quotients(&self, column: usize, divisor: usize) -> bool {
        let is_quotient = |term: &(usize, f64)| matches!(self.form(term.0), Some(&Form::Quotient(_, below)) if below == divisor);
        self.expanded(column).terms.iter().all(is_quotient)
    }

    /// `curve(argument)`.
    pub fn curve(&mut self, curve: Curve, argument: &Linear) -> Linear {
        if let Some(constant) = argument
            .as_constant()
            .map(|x| curve.value(x))
            .filter(|y| y.is_finite())
        {
            return Linear::constant(constant);
        }
        let range = self.range(argument);
        match (curve, argument.as_multiple()) {
            (Curve::Function(Function::Sqrt), _) => self.power(argument, 0.5),
            (Curve::Function(Function::Abs), _) if range.lower >= 0.0 => argument.clone(),
            (Curve::Function(Function::Abs), _) if range.upper <= 0.0 => -argument.clone(),
            (Curve::Function(Function::Abs), _) => {
                let (column, scale) = self.scaled_column(argument);
                self.curve_column(curve, column) * scale.abs()
            }
            (Curve::Function(Function::Log), Some((column, scale))) if scale > 0.0 => {
                self.curve_column(LOG, column) + scale.ln()
            }
            _ => {
                let column = self.column(argument);
                self.curve_column(curve, column)
            }
        }
    }

    fn curve_column(&mut self, curve: Curve, argument: usize) -> Linear {
        self.restrict(argument, curve.domain());
        Linear::column(self.define(Form::Curve(curve, argument)))
    }

    /// States a domain as a row, which holds even if the function itself cancels.
    fn restrict(&mut self, column: usize, domain: Interval) {
        if !domain.encloses(self.problem.columns[column].bounds) {
            self.require(Linear::column(column), domain);
        }
    }

    /// `base^exponent`.
    pub fn power(&mut self, base: &Linear, exponent: f64) -> Linear {
        if let Some(constant) = base
            .as_constant()
            .map(|x| x.powf(exponent))
            .filter(|y| y.is_finite())
        {
            return Linear::constant(constant);
        }
        if exponent == 0.0 || exponent == 1.0 {
            return if exponent == 0.0 {
                Linear::constant(1.0)
            } else {
                base.clone()
            };
        }
        let (mut column, mut scale) = self.scaled_column(base);
        if !SCALES.contains(&scale.powf(exponent).abs()) {
            (column, scale) = (self.column(base), 1.0);
        }
        self.restrict(column, Curve::Power(exponent).domain());
        if exponent < 0.0 {
            self.exclude_zero(column);
        }
        Linear::column(self.power_column(column, exponent)) * scale.powf(exponent)
    }

    pub fn max(&mut self, first: &Linear, second: &Linear) -> Linear {
        let difference = first.clone() - second;
        match self.range(&difference) {
            range if range.lower >= 0.0 => first.clone(),
            range if range.upper <= 0.0 => second.clone(),
            _ => {
                let [first, second, difference] =
                    [first, second, &difference].map(|value| self.column(value));
                Linear::column(self.define(Form::Max {
                    first,
                    second,
                    difference,
                }))
            }
        }
    }

    pub fn min(&mut self, first: &Linear, second: &Linear) -> Linear {
        -self.max(&-first.clone(), &-second.clone())
    }
}
