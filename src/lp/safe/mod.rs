//! Bounds that hold in exact arithmetic (Neumaier and Shcherbina, 2004).
//!
//! For any row multipliers `y`, every feasible point has `c.x = y.(Ax) + d.x` with `d = c - A'y`,
//! and each term on the right has a least value over its range. The sum of those is a bound,
//! however poor `y` is. With `c = 0`, a positive sum proves infeasibility.
//!
//! Rounding leaves `d` tiny but not zero in the basic columns. That is harmless where the column
//! is bounded, and fatal where it is not. Two repairs deal with such columns: [`cancel`] proves
//! that multipliers close to `y` make their `d` exactly zero, and a shift of the costs gives `d`
//! the harmless sign where there is one.

mod cancel;

use super::Lp;
use super::vector::SparseVector;
use crate::numeric::Interval;
use crate::numeric::round::{add_up, div_up, sub_down, sub_up};

/// A bound beyond this size turns rounding errors into losses worth a repair.
const WIDE: f64 = 1e9;
/// Smaller scaled multipliers are noise, and would only spread residuals.
const MIN_MULTIPLIER: f64 = 1e-12;
/// Covers the error of a product that underflows.
const UNDERFLOW: f64 = 1e-280;
const SHIFT_ATTEMPTS: usize = 2;
/// A smaller scaled multiplier on a far side would cost the bound more than it gives.
const FAR_NOISE: f64 = 1e-8;
/// A shift must outweigh the rounding of a reduced cost: this share of its terms, plus a constant.
const RELATIVE_SHIFT: f64 = 1e-13;
const ABSOLUTE_SHIFT: f64 = 1e-11;

/// A floating-point sum with a running bound on its error (Higham, 2002, section 3.3).
#[derive(Clone, Copy, Debug, Default)]
struct Sum {
    value: f64,
    /// The sizes of all rounded results. Half an ulp of each bounds the error.
    sizes: f64,
}

impl Sum {
    /// Adds a term that was itself rounded once.
    #[inline]
    fn add(&mut self, term: f64) {
        self.value += term;
        self.sizes += term.abs() + self.value.abs() + UNDERFLOW;
    }

    /// The margin is four times the error bound, which covers the rounding in `sizes` and here.
    #[inline]
    fn enclosure(self) -> Interval {
        let margin = 2.0 * f64::EPSILON * self.sizes;
        if margin.is_finite() {
            Interval::new(self.value - margin, self.value + margin)
        } else {
            Interval::ALL
        }
    }
}

/// A row and its multiplier, in the caller's units.
#[derive(Clone, Copy, Debug)]
struct Multiplier {
    row: usize,
    value: f64,
}

/// What the multipliers are meant to show.
#[derive(Clone, Copy)]
enum Claim {
    Bound,
    /// This constraint cannot move far enough in the direction of `sign`.
    Infeasible {
        index: usize,
        sign: f64,
    },
}

/// The last safe bound, with the data behind it.
#[derive(Clone, Debug, Default)]
pub struct Certificate {
    bound: Option<f64>,
    reduced_costs: Vec<Interval>,
    /// The scaled multipliers under test, by position.
    trial: Vec<f64>,
    multipliers: Vec<Multiplier>,
    sums: Vec<Sum>,
    shift: SparseVector,
    system: cancel::System,
}

impl Certificate {
    #[inline]
    pub fn forget(&mut self) {
        self.bound = None;
    }

    pub fn declare_infeasible(&mut self, column_count: usize) {
        self.bound = Some(f64::INFINITY);
        self.reduced_costs.clear();
        self.reduced_costs.resize(column_count, Interval::ZERO);
    }
}

/// The least product, rounded to nearest. Zero times infinity is zero.
#[inline]
fn least_product(factor: Interval, range: Interval) -> f64 {
    let least = |factor: f64| match factor {
        0.0 => 0.0,
        _ if factor > 0.0 => factor * range.lower,
        _ => factor * range.upper,
    };
    let (first, second) = (least(factor.lower), least(factor.upper));
    if first < second { first } else { second }
}

/// True if the reduced cost may point to a bound that is missing or far away.
#[inline]
fn is_harmful(reduced_cost: Interval, bounds: Interval) -> bool {
    (bounds.upper > WIDE && reduced_cost.lower < 0.0)
        || (bounds.lower < -WIDE && reduced_cost.upper > 0.0)
}

impl Lp {
    /// A lower bound on the objective that holds in exact arithmetic, whatever the status of the
    /// last solve. Infinite if the problem is proven infeasible; minus infinity if nothing can be
    /// shown.
    pub fn safe_bound(&mut self) -> f64 {
        if let Some(bound) = self.certificate.bound {
            return bound;
        }
        self.refresh_multipliers();
        self.certificate.trial.clone_from(&self.multipliers);
        let bound = self.certify(Claim::Bound);
        self.certificate.bound = Some(bound);
        bound
    }

    /// Lists the tighter column bounds that hold for all feasible points with an objective of at
    /// most `cutoff`. A point's objective exceeds the safe bound by at least a column's reduced
    /// cost times its distance from the bound at which the safe bound placed it.
    pub fn reduced_cost_bounds(&mut self, cutoff: f64, tightened: &mut Vec<(usize, Interval)>) {
        tightened.clear();
        let gap = sub_up(cutoff, self.safe_bound());
        if !(0.0..f64::INFINITY).contains(&gap) {
            return;
        }
        for (column, cost) in self.certificate.reduced_costs.iter().enumerate() {
            let Interval { lower, upper } = self.ranges[column];
            if cost.lower > 0.0 && cost.lower * (upper - lower) > gap {
                let reach = add_up(lower, div_up(gap, cost.lower));
                tightened.push((column, Interval::new(lower, reach.min(upper))));
            } else if cost.upper < 0.0 && cost.upper * (lower - upper) > gap {
                let reach = sub_down(upper, div_up(gap, -cost.upper));
                tightened.push((column, Interval::new(reach.max(lower), upper)));
            }
        }
    }

    /// Tests the Farkas ray in `scratch.row`, the tableau row of the constraint `index`.
    pub(super) fn prove_infeasible(&mut self, index: usize, sign: f64) -> bool {
        let trial = &mut self.certificate.trial;
        trial.clear();
        trial.extend(self.scratch.row.values.iter().map(|value| -sign * value));
        let is_proven = self.certify(Claim::Infeasible { index, sign }) > 0.0;
        if is_proven {
            self.certificate.declare_infeasible(self.costs.len());
        }
        is_proven
    }

    /// The bound from the trial multipliers, repaired if need be.
    fn certify(&mut self, claim: Claim) -> f64 {
        let (plain, needs_repair) = self.evaluate(claim);
        if !needs_repair || (matches!(claim, Claim::Infeasible { .. }) && plain > 0.0) {
            return plain;
        }
        let mut has_shifted = false;
        for attempt in 0..=SHIFT_ATTEMPTS {
            if let Some(bound) = self.cancel_residuals(claim).filter(|&bound| bound > plain) {
                return bound;
            }
            if attempt == SHIFT_ATTEMPTS || !self.shift_residuals(claim, attempt) {
                break;
            }
            let (bound, needs_repair) = self.evaluate(claim);
            if !needs_repair && bound > plain {
                return bound;
            }
            has_shifted = true;
        }
        // The reduced costs must be those of the bound that is returned.
        if has_shifted && matches!(claim, Claim::Bound) {
            self.certificate.trial.clone_from(&self.multipliers);
        }
        self.evaluate(claim).0
    }

    /// The size of one scaled unit of the claim's objective.
    fn claim_unit(&self, claim: Claim) -> f64 {
        match claim {
            Claim::Bound => self.cost_unit,
            Claim::Infeasible { .. } => 1.0,
        }
    }

    /// Unscales the trial multipliers of the rows, and zeroes those that point to no side.
    fn collect_multipliers(&mut self, claim: Claim) {
        let (column_count, unit) = (self.costs.len(), self.claim_unit(claim));
        let Certificate {
            trial, multipliers, ..
        } = &mut self.certificate;
        multipliers.clear();
        let mut include = |index: usize, scaled: f64| {
            if index >= column_count && scaled.abs() > MIN_MULTIPLIER {
                let Interval { lower, upper } = self.ranges[index];
                let side = if scaled > 0.0 { lower } else { upper };
                let value = scaled * unit / self.units[index];
                let is_noise = scaled.abs() < FAR_NOISE && side.abs() > WIDE;
                if side.is_finite() && value.is_finite() && !is_noise {
                    let row = index - column_count;
                    multipliers.push(Multiplier { row, value });
                }
            }
        };
        for (&index, &scaled) in self.tight.iter().zip(trial.iter()) {
            include(index as usize, scaled);
        }
        if let Claim::Infeasible { index, sign } = claim {
            include(index, sign);
        }
    }

    fn claim_cost(&self, claim: Claim, column: usize) -> f64 {
        match claim {
            Claim::Bound => self.costs[column],
            Claim::Infeasible { .. } => 0.0,
        }
    }

    /// The bound from the trial multipliers as they are, and whether a column harms it.
    fn evaluate(&mut self, claim: Claim) -> (f64, bool) {
        self.collect_multipliers(claim);
        let column_count = self.costs.len();
        let mut sums = std::mem::take(&mut self.certificate.sums);
        sums.clear();
        sums.extend((0..column_count).map(|column| Sum {
            value: self.claim_cost(claim, column),
            sizes: 0.0,
        }));
        let mut total = Sum::default();
        for &Multiplier { row, value } in &self.certificate.multipliers {
            let (terms, range) = (self.matrix.terms(row), self.ranges[column_count + row]);
            total.add(least_product(Interval::point(value), range));
            for &(column, coefficient) in terms {
                sums[column].add(-value * coefficient);
            }
            self.work += terms.len() as u64;
        }
        let reduced_costs = &mut self.certificate.reduced_costs;
        reduced_costs.clear();
        reduced_costs.extend(sums.iter().map(|sum| sum.enclosure()));
        self.certificate.sums = sums;
        self.add_columns(total)
    }

    /// Completes a bound from the rows' part, and tells whether a column harms it.
    fn add_columns(&mut self, mut total: Sum) -> (f64, bool) {
        let mut is_harmed = false;
        for (&cost, &bounds) in self.certificate.reduced_costs.iter().zip(&self.ranges) {
            if cost != Interval::ZERO {
                total.add(least_product(cost, bounds));
                is_harmed |= is_harmful(cost, bounds);
            }
        }
        self.work += 3 * self.costs.len() as u64;
        (total.enclosure().lower, is_harmed)
    }

    /// Moves the trial multipliers so that each basic column with one missing bound gets a small
    /// reduced cost of the harmless sign. False if there is no such column.
    fn shift_residuals(&mut self, claim: Claim, attempt: usize) -> bool {
        let unit = self.claim_unit(claim);
        let Certificate {
            trial, sums, shift, ..
        } = &mut self.certificate;
        shift.reset(self.factor.slot_count());
        for (column, sum) in sums.iter().enumerate() {
            let Interval { lower, upper } = self.ranges[column];
            let harmless = f64::from(upper > WIDE) - f64::from(lower < -WIDE);
            if harmless != 0.0 && sum.sizes > 0.0 && self.constraints[column].is_basic() {
                let scale = self.units[column] / unit;
                let margin = (RELATIVE_SHIFT * sum.sizes * scale + ABSOLUTE_SHIFT)
                    * 30f64.powi(attempt as i32);
                let missing = margin - harmless * sum.value * scale;
                if missing > 0.0 {
                    shift.add(self.factor.step_of(column), -harmless * missing);
                }
            }
        }
        if shift.pattern.first_from(0).is_none() {
            return false;
        }
        self.factor.solve(shift);
        shift.for_each(|position, value| trial[position] += value);
        true
    }
}
