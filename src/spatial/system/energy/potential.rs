//! What one pair adds to an energy, as a function of its squared distance.

use crate::numeric::Interval;

/// A sum that is computed in plain floating point is lowered by this share of the sum of its
/// terms' magnitudes. That covers some 4,000 roundings in a row. It also covers an exponent that
/// was itself rounded, which costs at most 710 of them.
pub const MARGIN: f64 = 1e-12;
/// A parabola is fitted to a point at least this share away, so that the quotient has some digits.
const MIN_SPREAD: f64 = 1e-3;
/// Up to this size, a multiple of one half is raised by multiplying square roots.
const MAX_HALVES: f64 = 64.0;
/// They find a turning point, anywhere among the floats, to twelve digits.
const TURN_BISECTIONS: usize = 52;
/// They find a pair's least distance to a 64th of its range.
const LIMIT_BISECTIONS: usize = 6;

/// `coefficient s^exponent`, or `coefficient ln(s)` for the exponent zero.
#[derive(Clone, Copy, Debug)]
struct Term {
    coefficient: f64,
    exponent: f64,
    /// Twice the exponent, if that is a small integer.
    halves: Option<i32>,
}

impl Term {
    fn new(coefficient: f64, exponent: f64) -> Self {
        let halves = 2.0 * exponent;
        let is_small = halves.fract() == 0.0 && halves.abs() <= MAX_HALVES;
        Self {
            coefficient,
            exponent,
            halves: is_small.then_some(halves as i32),
        }
    }

    #[inline]
    fn value(&self, s: f64) -> f64 {
        match self.halves {
            Some(-1) => self.coefficient / s.sqrt(),
            Some(0) => self.coefficient * s.ln(),
            Some(halves) if halves % 2 == 0 => self.coefficient * s.powi(halves / 2),
            Some(halves) => self.coefficient * s.sqrt().powi(halves),
            None => self.coefficient * s.powf(self.exponent),
        }
    }

    /// `s` times the derivative, where the term has this value.
    #[inline]
    fn rate(&self, value: f64) -> f64 {
        match self.halves {
            Some(0) => self.coefficient,
            _ => self.exponent * value,
        }
    }

    /// The derivative is this times `s^(exponent - 1)`.
    #[inline]
    fn trend(&self) -> f64 {
        self.rate(self.coefficient)
    }

    /// Whether the third derivative is positive. It has one sign for all `s > 0`.
    #[inline]
    fn bends_ever_more(&self) -> bool {
        self.trend() * (self.exponent - 1.0) * (self.exponent - 2.0) > 0.0
    }

    /// What errors in `value` are relative to. An error in `s` moves it by a share of the rate.
    #[inline]
    fn size(&self, value: f64) -> f64 {
        value.abs() + self.rate(value).abs()
    }

    #[inline]
    fn value_down(&self, s: f64) -> f64 {
        match self.value(s) {
            f64::INFINITY => f64::INFINITY,
            value => value - MARGIN * self.size(value),
        }
    }
}

/// `value + slope (s - origin) + bend (s - origin)^2`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Parabola {
    pub origin: f64,
    pub value: f64,
    pub slope: f64,
    pub bend: f64,
}

impl Parabola {
    /// Bounds the terms' magnitudes, if `s` is a sum whose own terms have up to this `scale`.
    pub fn size(self, scale: f64) -> f64 {
        let reach = self.origin + scale;
        self.value.abs() + reach * (self.slope.abs() + reach * self.bend.abs())
    }
}

/// A sum of powers of `s >= 0` and of its logarithm.
#[derive(Clone, Debug)]
pub struct Potential {
    /// In ascending order of their exponents, which differ.
    terms: Vec<Term>,
    /// The potential falls from zero to here.
    core: f64,
    /// It rises from here on.
    tail: f64,
}

impl Potential {
    /// From coefficients other than zero, with exponents that ascend. Zero stands for the logarithm.
    pub fn new(terms: &[(f64, f64)]) -> Self {
        let terms: Vec<Term> = terms.iter().map(|&(c, p)| Term::new(c, p)).collect();
        let core = terms
            .first()
            .map_or(0.0, |first| reign(&terms, first, -1.0));
        let tail = terms.last().map_or(0.0, |last| reign(&terms, last, 1.0));
        let tail = 1.0 / tail;
        Self { terms, core, tail }
    }

    #[inline]
    pub fn value_and_slope(&self, s: f64) -> (f64, f64) {
        let (mut sum, mut rate) = (0.0, 0.0);
        for term in &self.terms {
            let value = term.value(s);
            (sum, rate) = (sum + value, rate + term.rate(value));
        }
        (sum, rate / s)
    }

    /// At most the potential on `range`. Its minimum is not inside the core or the tail, and
    /// between them each term is monotone.
    pub fn least(&self, range: Interval) -> f64 {
        let lower = range.clamp(self.core);
        let upper = range.clamp(self.tail).max(lower);
        let least = |term: &Term| term.value_down(if term.trend() > 0.0 { lower } else { upper });
        let sum: f64 = self.terms.iter().map(least).sum();
        // An overflow proves nothing in a sum, since the other terms may be nearly as large.
        match sum.is_nan() || (sum == f64::INFINITY && upper > 0.0) {
            true => f64::NEG_INFINITY,
            false => sum,
        }
    }

    /// `range` without a part of the core on which the potential exceeds `limit`.
    pub fn within(&self, range: Interval, limit: f64) -> Interval {
        let (mut near, mut far) = (range.lower, range.upper.min(self.core));
        if near < far && far.is_finite() {
            for _ in 0..LIMIT_BISECTIONS {
                let middle = 0.5 * (near + far);
                match self.least(Interval::point(middle)) > limit {
                    true => near = middle,
                    false => far = middle,
                }
            }
        }
        Interval::new(near, range.upper)
    }

    /// Whether the least distance matters to [`Self::parabola`].
    pub fn depends_on_least_distance(&self) -> bool {
        self.terms.iter().any(Term::bends_ever_more)
    }

    /// Lies below the potential on `range` and touches it at `origin > 0`, or is not finite.
    ///
    /// A term less its tangent, over `(s - origin)^2`, is a mean of its second derivative between
    /// `origin` and `s`. So it is monotone in `s`, and least at a known end of any wider range.
    pub fn parabola(&self, origin: f64, range: Interval) -> Parabola {
        let mut sum = Parabola {
            origin,
            ..Parabola::default()
        };
        for term in &self.terms {
            let end = match term.bends_ever_more() {
                true => range.lower.min(origin * (1.0 - MIN_SPREAD)),
                false => range.upper.max(origin * (1.0 + MIN_SPREAD)),
            };
            let (value, far, step) = (term.value(origin), term.value(end), end - origin);
            let slope = term.rate(value) / origin;
            let size = term.size(value) + term.size(far) + (slope * step).abs();
            sum.bend += (far - value - slope * step - MARGIN * size) / (step * step);
            sum.slope += slope;
            sum.value += value - MARGIN * (term.size(value) + slope.abs() * range.upper);
        }
        sum
    }
}

/// How far the derivative has the sign `side`, from zero (for -1) or from infinity (for 1), where
/// `leader` outweighs the other terms. From infinity, the result is the reciprocal.
///
/// Divided by the leader's power, each term that opposes it grows monotonically away from that end.
fn reign(terms: &[Term], leader: &Term, side: f64) -> f64 {
    let opposed = || terms.iter().filter(|term| term.trend() * side < 0.0);
    if leader.trend() * side <= 0.0 {
        return 0.0;
    }
    if opposed().next().is_none() {
        return f64::INFINITY;
    }
    let holds = |x: f64| {
        let pull =
            |term: &Term| term.trend().abs() * x.powf((term.exponent - leader.exponent).abs());
        opposed().map(pull).sum::<f64>() * (1.0 + MARGIN) < leader.trend().abs()
    };
    let (mut inside, mut outside) = (0, f64::MAX.to_bits());
    for _ in 0..TURN_BISECTIONS {
        let middle = u64::midpoint(inside, outside);
        match holds(f64::from_bits(middle)) {
            true => inside = middle,
            false => outside = middle,
        }
    }
    f64::from_bits(inside) * (1.0 - MARGIN)
}
