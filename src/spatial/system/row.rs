//! The kinds of rows, and what all of them can do.

use super::affine::{Affine, raised};
use super::multiaffine::Multiaffine;
use super::narrowing::Narrowing;
use super::squares::Squares;
use crate::numeric::Interval;
use crate::spatial::domain::Infeasible;

/// A function of the offsets that may not be negative.
#[derive(Clone, Debug)]
pub enum Row {
    Linear(Affine),
    Multiaffine(Multiaffine),
    Squares(Squares),
}

/// What propagation has left of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Open,
    /// It holds in the whole box with the objective at the cutoff, so it cannot refute a part.
    Idle,
}

/// An affine function that is at least a row's, at each point of a box that satisfies the row.
#[derive(Clone, Debug, Default)]
pub struct Tangent {
    /// At the centre of the box.
    pub value: f64,
    /// A variable may come more than once.
    pub slopes: Vec<(u32, f64)>,
    /// How many of the first slopes are of variables whose widths cause the error.
    pub curved: usize,
    /// By how much it may exceed the row.
    pub error: f64,
}

impl Tangent {
    pub fn clear(&mut self) {
        self.slopes.clear();
        (self.value, self.error, self.curved) = (0.0, 0.0, 0);
    }

    #[inline(always)]
    pub(super) fn end_curved_part(&mut self) {
        self.curved = self.slopes.len();
    }

    #[inline(always)]
    pub(super) fn add_value(&mut self, term: f64) {
        self.value += raised(term);
    }
}

impl Row {
    /// With repeats.
    pub fn variables(&self) -> Vec<u32> {
        match self {
            Self::Linear(row) => row.variables().collect(),
            Self::Multiaffine(row) => row.variables().collect(),
            Self::Squares(row) => row.variables().collect(),
        }
    }

    #[inline(always)]
    pub fn value(&self, point: &[f64]) -> f64 {
        match self {
            Self::Linear(row) => row.value(point),
            Self::Multiaffine(row) => row.value(point),
            Self::Squares(row) => row.value(point),
        }
    }

    /// Removes only points that violate the row.
    #[inline(always)]
    pub fn propagate(&self, narrowing: &mut Narrowing) -> Result<Verdict, Infeasible> {
        match self {
            Self::Linear(row) if row.least(|variable| narrowing.at_cutoff(variable)) >= 0.0 => {
                Ok(Verdict::Idle)
            }
            Self::Linear(row) => row.require(1.0, 0.0, narrowing).map(|()| Verdict::Open),
            Self::Multiaffine(row) => row.propagate(narrowing),
            Self::Squares(row) => row.propagate(narrowing),
        }
    }

    /// Fills `tangent` for a bounded box and a `centre` in it. False if the row is a disjunction
    /// of which the box allows both sides; the tangent is then only an estimate.
    #[inline(always)]
    pub fn linearise(&self, bounds: &[Interval], centre: &[f64], tangent: &mut Tangent) -> bool {
        tangent.clear();
        match self {
            Self::Linear(row) => row.add_to(1.0, centre, tangent),
            Self::Multiaffine(row) => return row.linearise(bounds, centre, tangent),
            Self::Squares(row) => row.linearise(bounds, centre, tangent),
        }
        true
    }
}
