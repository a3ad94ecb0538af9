//! Sums of inequalities in interval arithmetic, and their safe conversion to a cut.

use super::Cut;
use super::system::{Side, System};
use crate::numeric::Interval;
use crate::numeric::round::add_up;

/// A cut keeps no coefficient below this share of its largest.
const MIN_SHARE: f64 = 1e-7;
/// The least distance by which a cut must remove the LP's solution.
const MIN_EFFICACY: f64 = 2e-5;
/// The simplex accepts a violation of this share of the side.
const UNNOTICED: f64 = 1e-9;

/// `sum of coefficient * quantity <= upper`, for some coefficients within the intervals.
pub struct Combination {
    coefficients: Vec<Interval>,
    is_listed: Vec<bool>,
    support: Vec<usize>,
    pub upper: f64,
}

impl Combination {
    pub fn new(system: &System) -> Self {
        Self {
            coefficients: vec![Interval::ZERO; system.quantities.len()],
            is_listed: vec![false; system.quantities.len()],
            support: Vec::new(),
            upper: 0.0,
        }
    }

    pub fn clear(&mut self) {
        for quantity in self.support.drain(..) {
            self.coefficients[quantity] = Interval::ZERO;
            self.is_listed[quantity] = false;
        }
        self.upper = 0.0;
    }

    pub fn len(&self) -> usize {
        self.support.len()
    }

    pub fn terms(&self) -> impl Iterator<Item = (usize, Interval)> {
        let terms = self.support.iter().map(|&at| (at, self.coefficients[at]));
        terms.filter(|term| term.1 != Interval::ZERO)
    }

    #[inline]
    pub fn add_term(&mut self, quantity: usize, coefficient: Interval) {
        if std::mem::replace(&mut self.is_listed[quantity], true) {
            self.coefficients[quantity] = self.coefficients[quantity] + coefficient;
        } else {
            self.support.push(quantity);
            self.coefficients[quantity] = coefficient;
        }
    }

    /// Adds `factor` times a quantity, written out in columns.
    fn add_expanded(&mut self, system: &System, quantity: usize, factor: f64) {
        if quantity < system.column_count {
            self.add_term(quantity, Interval::point(factor));
        }
        for &(column, coefficient) in system.quantities[quantity].terms {
            let product = match coefficient.abs() == 1.0 || factor.abs() == 1.0 {
                true => Interval::point(coefficient * factor),
                false => Interval::point(coefficient) * factor,
            };
            self.add_term(column, product);
        }
    }

    /// Adds `factor` times the identity `terms - row = 0`.
    pub fn add_identity(&mut self, system: &System, row: usize, factor: f64) {
        self.add_expanded(system, row, factor);
        self.add_term(row, Interval::point(-factor));
    }

    /// Adds `factor` times the slack of a side to the left, written out in columns.
    pub fn add_slack(&mut self, system: &System, side: Side, factor: f64) {
        let factor = -factor * side.sign();
        self.add_expanded(system, side.quantity, factor);
        self.raise(Interval::point(system.bound(side)) * factor);
    }

    /// Adds to the right side.
    #[inline]
    pub fn raise(&mut self, amount: Interval) {
        self.upper = add_up(self.upper, amount.upper);
    }

    /// A cut that this inequality over columns implies, if it is well scaled and violated enough.
    /// The right side pays for the most that each chosen coefficient can add within the bounds.
    pub fn to_cut(&self, system: &System) -> Option<Cut> {
        let is_open = |term: &(usize, Interval)| !system.quantities[term.0].range.is_point();
        let sizes = self.terms().filter(is_open).map(|term| term.1.magnitude());
        let least = MIN_SHARE * sizes.fold(0.0, f64::max);
        let mut cut = Cut {
            terms: Vec::with_capacity(self.len()),
            upper: self.upper,
        };
        let mut activity = 0.0;
        for (column, exact) in self.terms() {
            let quantity = &system.quantities[column];
            let chosen = choose_coefficient(exact, quantity.range, least);
            let difference = Interval::point(chosen) - exact;
            if difference != Interval::ZERO {
                cut.upper = add_up(cut.upper, (difference * quantity.range).upper);
            }
            if chosen != 0.0 {
                cut.terms.push((column, chosen));
                activity += chosen * quantity.value;
            }
        }
        cut.terms.sort_unstable_by_key(|term| term.0);
        let needed = MIN_EFFICACY * cut.norm() + UNNOTICED * (1.0 + cut.upper.abs());
        (activity - cut.upper > needed).then_some(cut)
    }
}

/// A number near `exact` that is zero or at least `least` in size, and whose difference from
/// `exact` the column's bounds can pay for.
fn choose_coefficient(exact: Interval, bounds: Interval, least: f64) -> f64 {
    let (has_lower, has_upper) = (bounds.lower > -1e7, bounds.upper < 1e7);
    if bounds.is_point() {
        0.0
    } else if exact.magnitude() >= least {
        match (has_lower, has_upper) {
            (true, false) => exact.lower,
            (false, true) => exact.upper,
            // Rounding errors should not hide that a coefficient is an integer.
            _ if exact.contains(exact.upper.round()) => exact.upper.round(),
            _ => exact.midpoint(),
        }
    } else if !has_upper && exact.lower < 0.0 {
        -least
    } else if !has_lower && exact.upper > 0.0 {
        least
    } else {
        0.0
    }
}
