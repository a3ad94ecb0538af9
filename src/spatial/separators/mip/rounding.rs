//! Complemented mixed-integer rounding (Marchand and Wolsey, 2001).
//!
//! An identity is first rewritten over slacks, which are not negative. If `sum a z + sum c s <= b`
//! with integer slacks `z`, and `f` is the fractional part of `b`, then
//! `sum (floor a + max(0, frac a - f) / (1 - f)) z + sum min(0, c) / (1 - f) s <= floor b`.

use super::combination::Combination;
use super::system::{Side, System};
use super::{Cut, NEAR};
use crate::numeric::Interval;
use crate::numeric::round::{add_down, add_up, div_down, mul_down, mul_up, sub_down};

/// The right side's fractional part stays within this, or the cut would be weak or ill scaled.
const FRACTIONS: Interval = Interval::new(0.005, 0.995);
const MAX_DIVISORS: usize = 6;
const MAX_COMPLEMENTS: usize = 12;
/// A smaller coefficient is what rounding leaves of one that has cancelled.
const CANCELLED: f64 = 1e-11;
/// Scales, and efficacies, that differ by less than this count as equal.
const SAME: f64 = 1e-9;
/// Keeps the efficacy of an empty cut finite.
const MIN_NORM: f64 = 1e-9;

/// A multiple of the slack of a side.
#[derive(Clone, Copy)]
pub struct Term {
    pub side: Side,
    pub coefficient: f64,
    pub value: f64,
    /// The largest value of the slack.
    pub width: f64,
    norm: f64,
}

/// How a continuous column is turned into a slack.
#[derive(Clone, Copy, PartialEq)]
pub enum Substitution {
    /// By its nearest constant bound.
    Simple,
    /// By its nearest bound, a variable one if there is a tie. This yields flow covers.
    Nearest,
    /// By a bound that lets the slack be dropped, which leaves a pure knapsack.
    Relaxing,
}

/// `sum of terms <= upper`, over slacks.
pub struct Knapsack {
    pub integers: Vec<Term>,
    /// Only those with a negative coefficient: the others can be dropped.
    pub continuous: Vec<Term>,
    pub upper: f64,
    pub has_variable_bounds: bool,
    buffer: Combination,
}

impl Knapsack {
    pub fn new(system: &System) -> Self {
        Self {
            integers: Vec::new(),
            continuous: Vec::new(),
            upper: 0.0,
            has_variable_bounds: false,
            buffer: Combination::new(system),
        }
    }

    /// Becomes a relaxation of `sign * identity <= 0`. False if a needed bound is missing.
    pub fn load(
        &mut self,
        system: &System,
        identity: &Combination,
        sign: f64,
        substitution: Substitution,
    ) -> bool {
        self.integers.clear();
        self.continuous.clear();
        self.buffer.clear();
        (self.upper, self.has_variable_bounds) = (0.0, false);
        for (quantity, coefficient) in identity.terms() {
            let coefficient = if sign > 0.0 {
                coefficient
            } else {
                -coefficient
            };
            let is_column = quantity < system.column_count;
            if is_column && system.quantities[quantity].is_integral {
                self.buffer.add_term(quantity, coefficient);
            } else if !self.substitute(system, quantity, coefficient, substitution) {
                return false;
            }
        }
        let integers: smallvec::SmallVec<[_; 32]> = self.buffer.terms().collect();
        (integers.into_iter())
            .all(|(column, value)| self.push(system, system.nearest_side(column), value))
    }

    fn substitute(
        &mut self,
        system: &System,
        quantity: usize,
        coefficient: Interval,
        substitution: Substitution,
    ) -> bool {
        let is_noise = coefficient.magnitude() < CANCELLED;
        let wants_upper = coefficient.upper < 0.0;
        let is_relaxing = substitution == Substitution::Relaxing && !is_noise;
        let mut side = system.nearest_side(quantity);
        if is_relaxing {
            side.is_upper = wants_upper;
        }
        let candidates = system.variable_bounds.get(quantity);
        let candidates = match candidates.filter(|_| !is_noise) {
            Some(both) if is_relaxing => &both[usize::from(wants_upper)..][..1],
            Some(both) if substitution == Substitution::Nearest => &both[..],
            _ => &[],
        };
        let nearest = (candidates.iter().flatten())
            .min_by(|a, b| a.distance.total_cmp(&b.distance))
            .filter(|bound| bound.distance <= system.slack(side) + NEAR);
        let Some(bound) = nearest else {
            return self.push(system, side, coefficient);
        };
        // The column is the bound's row less its integer term, over the column's coefficient.
        let factor = coefficient / Interval::point(bound.coefficient);
        (self.buffer).add_term(bound.integer.0, factor * -bound.integer.1);
        self.has_variable_bounds = true;
        self.push(system, bound.side, factor)
    }

    /// Adds `coefficient * quantity`, where the quantity is its bound less `sign * slack`.
    fn push(&mut self, system: &System, side: Side, coefficient: Interval) -> bool {
        let (quantity, value) = (&system.quantities[side.quantity], system.slack(side));
        if value.is_infinite() {
            return false;
        }
        let bound = system.bound(side);
        if bound != 0.0 {
            let worst = if bound < 0.0 {
                coefficient.upper
            } else {
                coefficient.lower
            };
            self.upper = add_up(self.upper, mul_up(worst, -bound));
        }
        let term = Term {
            side,
            coefficient: if side.is_upper {
                -coefficient.upper
            } else {
                coefficient.lower
            },
            value,
            width: quantity.range.upper - quantity.range.lower,
            norm: quantity.norm,
        };
        if quantity.is_integral && term.width > 0.0 {
            self.integers.push(term);
        } else if term.coefficient < 0.0 && term.width > 0.0 {
            self.continuous.push(term);
        }
        true
    }

    /// Measures an integer term from its other bound. The width must be finite.
    pub fn complement(&mut self, index: usize) {
        let term = &mut self.integers[index];
        self.upper = add_up(self.upper, mul_up(-term.coefficient, term.width));
        term.side = term.side.opposite();
        term.coefficient = -term.coefficient;
        term.value = term.width - term.value;
    }

    /// Searches for the scale and the complements that round best. Also returns the work done.
    pub fn best_rounding(&mut self, system: &System) -> (Option<Cut>, usize) {
        let mut inside: smallvec::SmallVec<[usize; 32]> = (0..self.integers.len())
            .filter(|&at| self.integers[at].value > NEAR)
            .filter(|&at| self.integers[at].coefficient.abs() > NEAR)
            .collect();
        let depth = |at: usize| self.integers[at].value / self.integers[at].width.min(1e3);
        inside.sort_unstable_by(|&a, &b| depth(b).total_cmp(&depth(a)));
        let mut scales = smallvec::SmallVec::<[f64; MAX_DIVISORS + 1]>::new();
        for &at in &inside {
            let scale = self.integers[at].coefficient.abs().recip();
            let is_new = scales
                .iter()
                .all(|known| (known - scale).abs() > SAME * scale);
            if is_new && scales.len() < MAX_DIVISORS {
                scales.push(scale);
            }
        }
        if scales.is_empty() {
            return (None, 0);
        }
        let sizes = self.integers.iter().map(|term| term.coefficient.abs());
        scales.push((sizes.fold(0.0, f64::max) + 1.0).recip());
        let rest = self.continuous_part();
        let best_of = |scales: &[f64]| {
            let scored = scales.iter().map(|&at| (self.efficacy(at, rest), at));
            scored.fold(
                (f64::NEG_INFINITY, 1.0),
                |a, b| if b.0 > a.0 { b } else { a },
            )
        };
        let (efficacy, scale) = best_of(&scales);
        let work = 4 * scales.len() * self.integers.len();
        if efficacy < -0.1 {
            return (None, work);
        }
        let (mut efficacy, scale) = best_of(&[1.0, 2.0, 4.0, 8.0].map(|factor| factor * scale));
        inside.retain(|at| self.integers[*at].width < 1e6);
        inside.truncate(MAX_COMPLEMENTS);
        for &at in &inside {
            let (term, upper) = (self.integers[at], self.upper);
            self.complement(at);
            match self.efficacy(scale, rest) {
                better if better > efficacy + SAME => efficacy = better,
                _ => (self.integers[at], self.upper) = (term, upper),
            }
        }
        let cut = (efficacy > NEAR).then(|| self.round(system, scale));
        (
            cut.flatten(),
            work + 4 * (inside.len() + 10) * self.integers.len(),
        )
    }

    /// The value and the squared norm of the continuous terms.
    fn continuous_part(&self) -> (f64, f64) {
        self.continuous.iter().fold((0.0, 0.0), |sums, term| {
            let size = term.coefficient * term.norm;
            (sums.0 + term.coefficient * term.value, sums.1 + size * size)
        })
    }

    /// An estimate of the distance by which the rounding at `scale` cuts off the point.
    fn efficacy(&self, scale: f64, continuous: (f64, f64)) -> f64 {
        let upper = scale * self.upper;
        let fraction = upper - floor(upper);
        if !FRACTIONS.contains(fraction) || upper.abs() > 1e9 {
            return f64::NEG_INFINITY;
        }
        let steepness = (1.0 - fraction).recip();
        let mut violation = continuous.0 * scale * steepness - floor(upper);
        let mut squares = continuous.1 * (scale * steepness).powi(2);
        for term in &self.integers {
            let scaled = scale * term.coefficient;
            let whole = floor(scaled);
            let rounded = whole + (scaled - whole - fraction).max(0.0) * steepness;
            violation += rounded * term.value;
            squares += (rounded * term.norm).powi(2);
        }
        violation / squares.sqrt().max(MIN_NORM)
    }

    /// The rounding of `scale` times this inequality, with every coefficient rounded down.
    pub fn round(&mut self, system: &System, scale: f64) -> Option<Cut> {
        let upper = mul_up(self.upper, scale);
        let fraction = Interval::point(upper) - Interval::point(upper.floor());
        if !FRACTIONS.encloses(fraction) || !upper.is_finite() {
            return None;
        }
        let rest = Interval::point(1.0) - fraction;
        self.buffer.clear();
        self.buffer.upper = upper.floor();
        for term in &self.integers {
            let scaled = mul_down(term.coefficient, scale);
            let excess = sub_down(sub_down(scaled, scaled.floor()), fraction.upper);
            let rounded = add_down(scaled.floor(), div_down(excess.max(0.0), rest.upper));
            if rounded != 0.0 {
                self.buffer.add_slack(system, term.side, rounded);
            }
        }
        for term in &self.continuous {
            let rounded = div_down(mul_down(term.coefficient, scale), rest.lower);
            self.buffer.add_slack(system, term.side, rounded);
        }
        self.buffer.to_cut(system)
    }

    /// The cut `sum of coefficient * slack <= upper`, with a coefficient for each integer term.
    pub fn cut_with(&mut self, system: &System, coefficients: &[f64], upper: f64) -> Option<Cut> {
        self.buffer.clear();
        self.buffer.upper = upper;
        for (term, &coefficient) in self.integers.iter().zip(coefficients) {
            if coefficient != 0.0 {
                self.buffer.add_slack(system, term.side, coefficient);
            }
        }
        self.buffer.to_cut(system)
    }
}

/// For estimates: the baseline x86-64 has no instruction for it, and the library call is slow.
#[inline]
fn floor(value: f64) -> f64 {
    let truncated = value as i64 as f64;
    truncated - f64::from(truncated > value)
}
