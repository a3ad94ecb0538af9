//! Values along a ray `x + t d`, for all large `t` at once.

use crate::model::{Curve, Monotonicity};
use crate::numeric::Interval;
use crate::spatial::problem::Form;

/// Statements hold for every `t` from here on.
const START: f64 = 1e12;
const LARGEST_DEGREE: usize = 32;

/// A polynomial in `t` whose coefficients may vary with `t` within their intervals.
#[derive(Clone, Debug)]
pub struct Series {
    pub coefficients: Vec<Interval>,
    /// 1 or -1 if the value is known to tend to that infinity, else 0.
    pub trend: f64,
}

impl Series {
    fn new(mut coefficients: Vec<Interval>, known_trend: f64) -> Self {
        while coefficients.len() > 1 && coefficients.last() == Some(&Interval::ZERO) {
            coefficients.pop();
        }
        // If the value over `t` keeps away from zero, and the constant term does not pull back.
        let slope = horner(&coefficients[1..]);
        let trend = match coefficients[0] {
            constant if slope.lower > 0.0 && constant.lower.is_finite() => 1.0,
            constant if slope.upper < 0.0 && constant.upper.is_finite() => -1.0,
            _ => known_trend,
        };
        Self {
            coefficients,
            trend,
        }
    }

    pub fn line(start: f64, slope: f64) -> Self {
        Self::new(vec![Interval::point(start), Interval::point(slope)], 0.0)
    }

    pub fn range(&self) -> Interval {
        horner(&self.coefficients)
    }

    pub fn sum(terms: &[(usize, f64)], constant: f64, columns: &[Series]) -> Self {
        let mut coefficients = vec![Interval::point(constant)];
        for &(column, weight) in terms {
            let part = &columns[column].coefficients;
            coefficients.resize(coefficients.len().max(part.len()), Interval::ZERO);
            coefficients
                .iter_mut()
                .zip(part)
                .for_each(|(sum, &value)| *sum = *sum + value * weight);
        }
        let tends_to = |sign: f64| {
            let leads =
                |&(column, weight): &(usize, f64)| columns[column].trend * weight * sign > 0.0;
            let follows = |term: &(usize, f64)| {
                leads(term)
                    || (columns[term.0].range() * (term.1 * sign))
                        .lower
                        .is_finite()
            };
            terms.iter().any(leads) && terms.iter().all(follows)
        };
        Self::new(
            coefficients,
            [1.0, -1.0]
                .into_iter()
                .find(|&sign| tends_to(sign))
                .unwrap_or(0.0),
        )
    }

    fn times(&self, other: &Self) -> Option<Self> {
        let mut coefficients =
            vec![Interval::ZERO; self.coefficients.len() + other.coefficients.len() - 1];
        for (left, &a) in self.coefficients.iter().enumerate() {
            for (right, &b) in other.coefficients.iter().enumerate() {
                coefficients[left + right] = coefficients[left + right] + a * b;
            }
        }
        let sign = |range: Interval| f64::from(range.lower > 0.0) - f64::from(range.upper < 0.0);
        let trends = [
            self.trend * sign(other.range()),
            other.trend * sign(self.range()),
        ];
        let trend = trends
            .into_iter()
            .find(|&trend| trend != 0.0)
            .unwrap_or(0.0);
        (coefficients.len() <= LARGEST_DEGREE).then(|| Self::new(coefficients, trend))
    }

    /// `None` unless the curve is surely defined all along.
    fn through(&self, curve: Curve) -> Option<Self> {
        if let Curve::Power(degree) = curve
            && degree.fract() == 0.0
            && (1.0..=LARGEST_DEGREE as f64).contains(&degree)
        {
            return (1..degree as usize).try_fold(self.clone(), |power, _| power.times(self));
        }
        let (range, image) = (self.range(), curve.image(self.range()));
        let ends_are_defined = [range.lower, range.upper]
            .iter()
            .all(|&end| end.is_infinite() || end.abs() > 1.0 || curve.value(end).is_finite());
        let has_pole = !image.is_bounded()
            && (range.is_bounded() || curve.monotonicity(range) == Monotonicity::Unknown);
        if !curve.domain().encloses(range) || image.is_empty() || has_pole || !ends_are_defined {
            return None;
        }
        // A monotone function tends to the end of its image.
        let direction = match curve.monotonicity(range) {
            Monotonicity::Increasing => self.trend,
            Monotonicity::Decreasing => -self.trend,
            Monotonicity::Constant | Monotonicity::Unknown => 0.0,
        };
        let is_divergent = (image * direction).upper == f64::INFINITY;
        Some(Self::new(
            vec![image],
            if is_divergent { direction } else { 0.0 },
        ))
    }

    pub fn of(form: &Form, columns: &[Series]) -> Option<Self> {
        match *form {
            Form::Linear(ref linear) => Some(Self::sum(&linear.terms, linear.constant, columns)),
            Form::Product(left, right) => columns[left].times(&columns[right]),
            Form::Quotient(above, below) => {
                columns[above].times(&columns[below].through(Curve::RECIPROCAL)?)
            }
            Form::Curve(curve, argument) => columns[argument].through(curve),
            Form::Max {
                first,
                second,
                difference,
            } => match columns[difference].range() {
                range if range.lower >= 0.0 => Some(columns[first].clone()),
                range if range.upper <= 0.0 => Some(columns[second].clone()),
                _ => Some(Self::new(
                    vec![form.image(|column| columns[column].range())],
                    0.0,
                )),
            },
        }
    }
}

fn horner(coefficients: &[Interval]) -> Interval {
    coefficients
        .iter()
        .rev()
        .fold(Interval::ZERO, |sum, &coefficient| {
            sum * Interval::at_least(START) + coefficient
        })
}
