//! A box while rows narrow it.

use crate::numeric::Interval;
use crate::spatial::domain::Infeasible;

/// Rows are computed in plain arithmetic, and relaxed by this share of the sizes of their terms.
/// That covers the rounding of their coefficients and of tens of thousands of operations.
pub const MARGIN: f64 = 1e-11;

pub struct Narrowing<'a> {
    pub bounds: &'a mut [Interval],
    /// The variables that have lost at least the share `significant` of their width, with repeats.
    pub moved: &'a mut Vec<u32>,
    pub significant: f64,
    /// The objective's only variable, and its worst value that is still of interest.
    pub level: Option<(u32, f64)>,
}

impl Narrowing<'_> {
    #[inline(always)]
    pub fn get(&self, variable: u32) -> Interval {
        self.bounds[variable as usize]
    }

    /// As [`Self::get`], but with the objective as bad as the cutoff allows.
    #[inline(always)]
    pub fn at_cutoff(&self, variable: u32) -> Interval {
        match self.level {
            Some((level, value)) if level == variable => Interval::point(value),
            _ => self.get(variable),
        }
    }

    /// A limit that is NaN changes nothing.
    #[inline(always)]
    pub fn tighten(&mut self, variable: u32, lower: f64, upper: f64) -> Result<(), Infeasible> {
        let bounds = &mut self.bounds[variable as usize];
        let old = *bounds;
        if !(lower > old.lower || upper < old.upper) {
            return Ok(());
        }
        *bounds = Interval::new(old.lower.max(lower), old.upper.min(upper));
        if bounds.lower > bounds.upper {
            return Err(Infeasible);
        }
        let has_new_end = (old.lower.is_infinite() && bounds.lower.is_finite())
            || (old.upper.is_infinite() && bounds.upper.is_finite());
        let kept = (1.0 - self.significant) * (old.upper - old.lower);
        if has_new_end || bounds.upper - bounds.lower < kept {
            self.moved.push(variable);
        }
        Ok(())
    }

    /// Keeps the values for which `coefficient * variable >= least`.
    #[inline(always)]
    pub fn require(
        &mut self,
        variable: u32,
        coefficient: f64,
        least: f64,
    ) -> Result<(), Infeasible> {
        let limit = least / coefficient;
        let margin = MARGIN * limit.abs();
        if coefficient > 0.0 {
            self.tighten(variable, limit - margin, f64::INFINITY)
        } else {
            self.tighten(variable, f64::NEG_INFINITY, limit + margin)
        }
    }
}

/// Unlike `f64::max`, this is one instruction. With a NaN it gives `b`.
#[inline(always)]
pub fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
