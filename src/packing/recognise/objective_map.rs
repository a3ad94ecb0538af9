//! What a problem's score means for the objective.

use super::cost::Cost;
use super::size::SizeMap;
use crate::model::normal::Exact;
use crate::numeric::{Interval, round};

/// Weights are counted in a common unit only while their sums stay exact.
const MAX_UNITS: f64 = 1e9;

/// Covers the rounding in a sum of weights that share no unit.
const WEIGHT_ROUNDING: f64 = 1e-12;

/// Enough to bisect any range of doubles down to two neighbours.
const MAX_HALVINGS: usize = 2100;

/// Objective values are in the minimisation sense.
#[derive(Clone, Debug)]
pub enum ObjectiveMap {
    Size {
        map: SizeMap,
        cost: Cost,
        /// A refutation counts only at sizes up to the upper end, and as one at the lower end if
        /// it is below that.
        trusted: Interval,
    },
    /// The objective is `base - unit * score`.
    Weight {
        base: Interval,
        unit: Interval,
        total: f64,
        is_whole_number: bool,
    },
    Constant(Interval),
}

impl ObjectiveMap {
    /// Also returns the weights as the problem counts them: whole numbers if they share a unit.
    pub fn of_weights(weights: &[Exact], base: Interval) -> (Self, Vec<f64>) {
        let floats: Vec<f64> = weights
            .iter()
            .map(|weight| weight.interval().upper)
            .collect();
        let common = floats.iter().copied().fold(0.0, |mut a: f64, mut b| {
            while b != 0.0 {
                (a, b) = (b, a % b);
            }
            a
        });
        let is_whole_number = floats.iter().all(|weight| weight / common <= MAX_UNITS);
        let unit = if is_whole_number { common } else { 1.0 };
        let counted: Vec<f64> = floats.iter().map(|weight| weight / unit).collect();
        let total = counted.iter().copied().fold(0.0, round::add_up);
        (
            Self::Weight {
                base,
                unit: Interval::point(unit),
                total,
                is_whole_number,
            },
            counted,
        )
    }

    /// A bound on the objective, once it is proven that no layout has a score of `score` or more.
    /// Every feasible point is a layout, so its size or weight is below that.
    pub fn bound(&self, score: f64) -> f64 {
        match self {
            Self::Size { map, cost, trusted } => match score.max(trusted.lower) {
                size if size > trusted.upper || score.is_nan() => cost.least(map.bounds),
                size if size <= map.floor() => f64::INFINITY,
                size => cost.least(map.values_below(size)),
            },
            &Self::Weight {
                base,
                unit,
                total,
                is_whole_number,
            } => {
                let most = if is_whole_number {
                    score.ceil() - 1.0
                } else {
                    score * (1.0 + WEIGHT_ROUNDING)
                };
                (base - unit * most.min(total).max(0.0)).lower
            }
            Self::Constant(value) if score > 0.0 => value.lower,
            Self::Constant(_) => f64::INFINITY,
        }
    }

    /// The objective of a layout with this score, up to rounding.
    pub fn objective(&self, score: f64) -> f64 {
        match self {
            Self::Size { map, cost, .. } => cost.least(Interval::point(map.value(score))),
            &Self::Weight { base, unit, .. } => (base - unit * score).midpoint(),
            Self::Constant(value) => value.midpoint(),
        }
    }

    /// The highest score within `sizes` whose refutation proves a bound of `cutoff`.
    pub fn target(&self, cutoff: f64, sizes: Interval) -> Option<f64> {
        let scores = match self {
            Self::Size { trusted, .. } => trusted.intersect(sizes),
            Self::Weight { total, .. } => Interval::new(0.0, 2.0 * total + 1.0),
            Self::Constant(_) => return None,
        };
        (cutoff.is_finite() && !scores.is_empty() && self.bound(scores.lower) >= cutoff)
            .then_some(())?;
        let (mut enough, mut short) = (scores.lower, scores.upper);
        if self.bound(short) >= cutoff {
            return Some(short);
        }
        for _ in 0..MAX_HALVINGS {
            let middle = enough.midpoint(short);
            if middle == enough || middle == short {
                break;
            }
            if self.bound(middle) >= cutoff {
                enough = middle;
            } else {
                short = middle;
            }
        }
        Some(enough)
    }
}
