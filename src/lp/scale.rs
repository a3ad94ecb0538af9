//! Scaling by powers of two, which changes no digit.

use super::Lp;
use super::vector::Entry;
use crate::numeric::Interval;

/// The simplex ignores bounds beyond this size.
const HUGE: f64 = 1e20;
const GEOMETRIC_PASSES: usize = 3;
/// Column units stay within this factor of one.
const UNIT_RANGE: f64 = 65536.0;
/// No scaled cost is larger.
const LARGEST_COST: f64 = 1024.0;

/// The power of two nearest to `size`, or one if there is no sensible answer.
#[inline]
pub fn power_of_two(size: f64) -> f64 {
    const EXPONENT_BITS: u64 = 0x7ff << 52;
    if (1e-150..1e150).contains(&size) {
        f64::from_bits((size * std::f64::consts::SQRT_2).to_bits() & EXPONENT_BITS)
    } else {
        1.0
    }
}

/// The bounds that the simplex works with.
#[inline]
pub fn scale_range(range: Interval, unit: f64) -> Interval {
    let scale = |end: f64, ignored: f64| {
        let scaled = end / unit;
        if scaled.abs() < HUGE { scaled } else { ignored }
    };
    Interval::new(
        scale(range.lower, f64::NEG_INFINITY),
        scale(range.upper, f64::INFINITY),
    )
}

/// The least and the greatest of some positive sizes.
#[derive(Clone, Copy)]
struct Spread(Interval);

impl Spread {
    const EMPTY: Self = Self(Interval::EMPTY);

    fn include(self, size: f64) -> Self {
        if size > 0.0 {
            Self(self.0.hull(Interval::point(size)))
        } else {
            self
        }
    }

    /// The geometric mean of the ends, but at least the greatest divided by `reach`: a stray tiny
    /// entry should not decide the scale.
    fn middle(self, reach: f64) -> f64 {
        let Interval { lower, upper } = self.0;
        if self.0.is_empty() {
            return 1.0;
        }
        (lower.sqrt() * upper.sqrt()).max(upper / reach)
    }
}

impl Lp {
    /// Chooses the scaling anew for the present rows. The first solve does so by itself; it is
    /// worth repeating when the rows have changed beyond recognition.
    pub fn rescale(&mut self) {
        let column_count = self.column_count();
        self.units[..column_count].fill(1.0);
        for _ in 0..GEOMETRIC_PASSES {
            self.balance_columns();
        }
        self.matrix.rescale(&mut self.units);
        for (index, constraint) in self.constraints.iter_mut().enumerate() {
            constraint.bounds = scale_range(self.ranges[index], self.units[index]);
            constraint.weight = 1.0;
        }
        self.fresh = super::Fresh {
            scaling: true,
            ..Default::default()
        };
    }

    /// One pass of geometric scaling.
    fn balance_columns(&mut self) {
        let mut spreads = vec![Spread::EMPTY; self.column_count()];
        for row in 0..self.row_count() {
            let terms = self.matrix.terms(row);
            let sizes = terms.iter().map(|term| term.1.abs() * self.units[term.0]);
            let row_unit = sizes.fold(Spread::EMPTY, Spread::include).middle(1e4);
            for &(column, value) in terms {
                spreads[column] = spreads[column].include(value.abs() / row_unit);
            }
        }
        for (unit, spread) in self.units.iter_mut().zip(spreads) {
            *unit = power_of_two(spread.middle(1e4).recip()).clamp(UNIT_RANGE.recip(), UNIT_RANGE);
        }
    }

    pub(super) fn scale_costs(&mut self) {
        let costs = || self.costs.iter().zip(&self.units).map(|(a, b)| a * b);
        let spread = costs().map(f64::abs).fold(Spread::EMPTY, Spread::include);
        self.cost_unit = power_of_two(spread.middle(LARGEST_COST));
        let factor = self.cost_unit.recip();
        let nonzeros = costs().enumerate().filter(|&(_, cost)| cost != 0.0);
        self.scaled_costs.clear();
        (self.scaled_costs).extend(nonzeros.map(|(at, cost)| Entry::new(at, cost * factor)));
        self.fresh.costs = true;
        self.reset_working_costs();
    }

    pub(super) fn reset_working_costs(&mut self) {
        self.working_costs.fill(0.0);
        for entry in &self.scaled_costs {
            self.working_costs[entry.index()] = entry.value;
        }
        self.is_shifted = false;
        self.fresh.multipliers = false;
    }
}
