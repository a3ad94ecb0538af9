//! Arithmetic on functions of a large number `s`, which keeps track of how fast each term grows.

use std::f64::consts::{E, LN_10};

use smallvec::{SmallVec, smallvec};

use crate::model::{Curve, Function};
use crate::numeric::Interval;

/// The least `s`. From here on `ln ln s` is positive.
pub const START: f64 = 4.0;
/// Slower terms are folded into the last of these.
const MAX_TERMS: usize = 5;
/// Whole powers up to this are multiplied out, so that their leading terms can cancel.
const MAX_EXPANDED_POWER: f64 = 4.0;

const ONE: Interval = Interval::point(1.0);
const EXP: Curve = Curve::Function(Function::Exp);
const LOG: Curve = Curve::Function(Function::Log);

/// `exp(rate * s^order) * s^power * (ln s)^log`, which is positive. So is `order`.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Scale {
    rate: Interval,
    order: f64,
    power: Interval,
    log: Interval,
}

impl Scale {
    const ONE: Self = Self {
        rate: Interval::ZERO,
        order: 1.0,
        power: Interval::ZERO,
        log: Interval::ZERO,
    };
    const LOG: Self = Self {
        log: ONE,
        ..Self::ONE
    };

    fn power(exponent: f64) -> Self {
        Self {
            power: Interval::point(exponent),
            ..Self::ONE
        }
    }

    fn raised(self, exponent: f64) -> Self {
        Self {
            rate: self.rate * exponent,
            order: self.order,
            power: self.power * exponent,
            log: self.log * exponent,
        }
    }

    /// Sorts scales by growth. A wrong order only makes an enclosure wider.
    fn growth(&self) -> [f64; 4] {
        let rate = self.rate.midpoint();
        let order = if rate == 0.0 {
            0.0
        } else {
            self.order.copysign(rate)
        };
        [order, rate, self.power.midpoint(), self.log.midpoint()].map(|key| key + 0.0)
    }

    fn is_exact(&self) -> bool {
        self.rate.is_point() && self.power.is_point() && self.log.is_point()
    }
}

type Term = (Interval, Scale);

/// A sum of coefficients times scales, the fastest first. At each point the value is that sum for
/// some choice of numbers within the intervals. The choice may differ from point to point.
#[derive(Clone, Debug)]
pub struct Series(SmallVec<[Term; 2]>);

impl Series {
    pub fn constant(value: Interval) -> Self {
        Self(match value {
            Interval::ZERO => SmallVec::new(),
            // Where a function is undefined, other propagators say so, with their tolerance.
            _ if value.is_empty() => smallvec![(Interval::ALL, Scale::ONE)],
            _ => smallvec![(value, Scale::ONE)],
        })
    }

    /// `factor * s^exponent`.
    pub fn power(factor: Interval, exponent: f64) -> Self {
        Self(smallvec![(factor, Scale::power(exponent))])
    }

    pub fn is_constant(&self) -> bool {
        self.0.iter().all(|term| term.1 == Scale::ONE)
    }
}

/// The range of `s` on which series are taken. It may have no upper end.
pub struct Tail {
    log: Interval,
    log_log: Interval,
}

impl Tail {
    pub fn new(s: Interval) -> Self {
        debug_assert!(s.lower >= START);
        let log = LOG.image(s);
        Self {
            log,
            log_log: LOG.image(log),
        }
    }

    /// The leading scale times the sum of all terms relative to it, or else term by term.
    pub fn range(&self, series: &Series) -> Interval {
        let by_terms = self.sum_of_ranges(&series.0);
        if series.0.len() < 2 {
            return by_terms;
        }
        let (scale, leading, rest) = self.factored(series);
        by_terms.intersect(self.scale_range(scale) * (leading + self.sum_of_ranges(&rest.0)))
    }

    pub fn sum<'a>(&self, parts: impl IntoIterator<Item = (Interval, &'a Series)>) -> Series {
        let terms = parts.into_iter().flat_map(|(weight, series)| {
            (series.0.iter()).map(move |&(value, scale)| (value * weight, scale))
        });
        self.collected(terms)
    }

    pub fn product(&self, left: &Series, right: &Series) -> Series {
        self.collected(
            left.0.iter().flat_map(|a| {
                (right.0.iter()).map(move |b| (a.0 * b.0, self.scale_product(a.1, b.1)))
            }),
        )
    }

    pub fn quotient(&self, above: &Series, below: &Series) -> Series {
        self.product(above, &self.curve(Curve::RECIPROCAL, below))
    }

    /// Holds at the points where the curve is defined.
    pub fn curve(&self, curve: Curve, x: &Series) -> Series {
        match curve {
            _ if x.is_constant() => Series::constant(curve.image(self.range(x))),
            Curve::Power(p)
                if x.0.len() > 1 && p.fract() == 0.0 && (2.0..=MAX_EXPANDED_POWER).contains(&p) =>
            {
                (1..p as usize).fold(x.clone(), |power, _| self.product(&power, x))
            }
            Curve::Power(p) | Curve::SignPower(p) => self.homogeneous(curve, p, x),
            Curve::Function(Function::Sqrt) => self.homogeneous(curve, 0.5, x),
            Curve::Function(Function::Abs) => match self.range(x) {
                range if range.lower >= 0.0 => x.clone(),
                range if range.upper <= 0.0 => self.sum([(-ONE, x)]),
                _ => self.homogeneous(curve, 1.0, x),
            },
            Curve::Function(Function::Exp) => self.exp(x),
            Curve::Function(Function::Log) => self.log(x),
            Curve::Function(Function::Log10) => {
                let log_of_ten = Interval::new(LN_10.next_down(), LN_10.next_up());
                self.sum([(ONE / log_of_ten, &self.log(x))])
            }
            // Where `x` is zero so is this product, whatever stands for the logarithm.
            Curve::XLogX => self.product(x, &self.log(x)),
            Curve::Function(function @ (Function::Sinh | Function::Cosh)) if grows(&x.0[0]) => {
                let half = Interval::point(0.5);
                let weight = if function == Function::Sinh {
                    -half
                } else {
                    half
                };
                let falling = self.exp(&self.sum([(-ONE, x)]));
                self.sum([(half, &self.exp(x)), (weight, &falling)])
            }
            _ => self.around_constant(curve, &x.0),
        }
    }

    /// For a curve with `f(m y) = m^degree f(y)` for all positive `m`.
    fn homogeneous(&self, curve: Curve, degree: f64, x: &Series) -> Series {
        let (scale, leading, rest) = self.factored(x);
        let factor = Series(smallvec![(ONE, scale.raised(degree))]);
        self.product(&factor, &self.taylor(curve, leading, &rest))
    }

    /// A multiple of `ln s` becomes a power. The other growing terms become a rate, as their sum
    /// over a power of `s`.
    fn exp(&self, x: &Series) -> Series {
        let (growing, rest): (Vec<Term>, Vec<Term>) = x.0.iter().partition(|term| grows(term));
        let mut scale = Scale::ONE;
        if let Some((_, first)) = growing.first()
            && first.rate == Interval::ZERO
            && first.power.lower > 0.0
        {
            scale.order = first.power.lower;
        }
        let mut rates = Vec::new();
        for (value, own) in growing {
            if own == Scale::LOG {
                scale.power = scale.power + value;
            } else {
                rates.push((value, self.scale_product(own, Scale::power(-scale.order))));
            }
        }
        scale.rate = self.range(&self.collected(rates.into_iter()));
        let factor = Series(smallvec![(ONE, scale)]);
        self.product(&factor, &self.around_constant(EXP, &rest))
    }

    /// The logarithm of the leading scale, plus that of what is left.
    fn log(&self, x: &Series) -> Series {
        let (scale, leading, rest) = self.factored(x);
        let log_weight = scale.power + scale.log * log_over_power(self.log_log, 1.0);
        let own = [
            (scale.rate, Scale::power(scale.order)),
            (log_weight, Scale::LOG),
        ];
        self.collected(own.into_iter().chain(self.taylor(LOG, leading, &rest).0))
    }

    fn around_constant(&self, curve: Curve, terms: &[Term]) -> Series {
        let (constant, rest): (Vec<Term>, Vec<Term>) =
            terms.iter().partition(|term| term.1 == Scale::ONE);
        self.taylor(curve, self.sum_of_ranges(&constant), &Series(rest.into()))
    }

    /// `curve(centre + step)` by Taylor's theorem, with Lagrange's remainder of second order. It is
    /// just the curve's image where that remainder would be wider.
    fn taylor(&self, curve: Curve, centre: Interval, step: &Series) -> Series {
        let reach = self.range(step);
        let image = curve.image(centre + reach);
        let expansion = || {
            let [value, slope, ..] = curve.derivatives(centre)?;
            let bend = curve.derivatives(centre.hull(centre + reach))?[2] * 0.5;
            let remainder = (bend * reach.square()).magnitude();
            (remainder <= 2.0 * image.width()).then(|| {
                let (value, square) = (Series::constant(value), self.product(step, step));
                self.sum([(ONE, &value), (slope, step), (bend, &square)])
            })
        };
        let is_small = !step.0.is_empty() && reach.is_bounded();
        (is_small.then(expansion).flatten()).unwrap_or_else(|| Series::constant(image))
    }

    /// `series = scale * (leading + rest)`, for a series that has a term.
    fn factored(&self, series: &Series) -> (Scale, Interval, Series) {
        let (leading, scale) = series.0[0];
        let inverse = scale.raised(-1.0);
        let relative = |term: &Term| (term.0, self.scale_product(term.1, inverse));
        let rest = series.0[1..].iter().map(relative).collect();
        (scale, leading, Series(rest))
    }

    /// Sorts the terms, adds up those of one scale, and folds in those that are too many.
    fn collected(&self, terms: impl Iterator<Item = Term>) -> Series {
        let mut terms: SmallVec<[Term; 8]> = terms.collect();
        terms.sort_by(|a, b| {
            let pairs = b.1.growth().into_iter().zip(a.1.growth());
            let order = pairs.map(|(b, a)| b.total_cmp(&a)).find(|key| key.is_ne());
            order.unwrap_or(std::cmp::Ordering::Equal)
        });
        terms.dedup_by(|next, kept| {
            let is_alike = next.1 == kept.1 && kept.1.is_exact();
            if is_alike {
                kept.0 = kept.0 + next.0;
            }
            is_alike
        });
        terms.retain(|term| term.0 != Interval::ZERO);
        if terms.len() > MAX_TERMS {
            let (scale, last, rest) = self.factored(&Series(terms[MAX_TERMS - 1..].into()));
            terms.truncate(MAX_TERMS - 1);
            terms.push((last + self.sum_of_ranges(&rest.0), scale));
        }
        Series(terms[..].into())
    }

    fn sum_of_ranges(&self, terms: &[Term]) -> Interval {
        let add = |sum, term: &Term| sum + term.0 * self.scale_range(term.1);
        terms.iter().fold(Interval::ZERO, add)
    }

    fn scale_product(&self, a: Scale, b: Scale) -> Scale {
        let is_faster =
            b.rate == Interval::ZERO || (a.rate != Interval::ZERO && a.order >= b.order);
        let (fast, slow) = if is_faster { (a, b) } else { (b, a) };
        let rate = if slow.rate == Interval::ZERO || slow.order == fast.order {
            fast.rate + slow.rate
        } else {
            let lag = Interval::point(slow.order) - Interval::point(fast.order);
            fast.rate + slow.rate * EXP.image(self.log * lag)
        };
        Scale {
            rate,
            order: if rate == Interval::ZERO {
                1.0
            } else {
                fast.order
            },
            power: a.power + b.power,
            log: a.log + b.log,
        }
    }

    /// Through the scale's logarithm, in which the fastest term is factored out in turn.
    fn scale_range(&self, scale: Scale) -> Interval {
        if scale == Scale::ONE {
            return ONE;
        }
        let (mut weight, mut exponent) = (scale.power, scale.power * self.log);
        if scale.log != Interval::ZERO {
            weight = weight + scale.log * log_over_power(self.log_log, 1.0);
            exponent = (exponent + scale.log * self.log_log).intersect(weight * self.log);
        }
        if scale.rate != Interval::ZERO {
            let size = EXP.image(self.log * scale.order);
            let rate = scale.rate + weight * log_over_power(self.log, scale.order);
            exponent = (exponent + scale.rate * size).intersect(rate * size);
        }
        EXP.image(exponent)
    }
}

fn grows(term: &Term) -> bool {
    term.1.growth() > Scale::ONE.growth()
}

/// Encloses `ln z / z^order`, given a positive `ln z`. It peaks at `1 / (e order)`, where
/// `order * ln z` is 1, and falls from there.
fn log_over_power(log: Interval, order: f64) -> Interval {
    let at = |log: Interval| log * EXP.image(log * -order);
    let highest = if (log * order).lower >= 1.0 {
        at(Interval::point(log.lower))
    } else {
        ONE / (Interval::point(E.next_down()) * order)
    };
    Interval::new(at(log).lower, highest.upper)
}
