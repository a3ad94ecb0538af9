//! Container adjustment: from overlapping centres to a feasible layout of the largest size nearby.

use super::contacts::EXACT_FIT;
use super::polish::Polish;
use super::{Relaxer, Termination};
use crate::packing::layout::kernel::Arrangement;

/// The most strain of the first stage, and that for a start without overlaps.
const MAX_FIRST_STRAIN: f64 = 1e-2;
const LOOSE_FIRST_STRAIN: f64 = 1e-4;

/// The pressure falls tenfold at a time, until the overlaps are this share of a length.
const LAST_STRAIN: f64 = 1e-6;

/// Room for rounding costs less strain than this, unless the items fit exactly.
const MAX_ROUNDING_LOSS: f64 = 1e-10;
/// In lengths: about the least overlap that a descent on squared overlaps can resolve.
const FIT_GROWTH: f64 = 1e-8;

impl Relaxer {
    /// Returns a feasible arrangement, unless none is found or it would not reach a size above
    /// `to_beat`. Sizes above `ceiling` are of no use.
    pub fn adjust(
        &mut self,
        start: &Arrangement,
        to_beat: f64,
        ceiling: f64,
    ) -> Option<Arrangement> {
        let mut arrangement = start.clone();
        let contacts = self.contact_count();
        let present = (start.energy / contacts).sqrt() / self.scale.length;
        let mut strain = (0.2 * present).clamp(10.0 * LAST_STRAIN, MAX_FIRST_STRAIN);
        if start.energy <= self.negligible() {
            strain = LOOSE_FIRST_STRAIN;
        }
        loop {
            self.press(&mut arrangement, strain, Termination::SEARCH);
            if !arrangement.size.is_finite() {
                return None;
            }
            if arrangement.size > ceiling
                && let Some(fitted) = self.fit(&arrangement, ceiling)
            {
                return Some(fitted);
            }
            let estimate = arrangement.jamming_size();
            let is_last = strain <= LAST_STRAIN || self.meter.is_exhausted();
            let doubt = if is_last { -0.01 } else { 0.1 };
            if estimate + doubt * (arrangement.size - estimate) <= to_beat {
                return None;
            }
            self.calibrate(arrangement.size.min(ceiling));
            if is_last {
                break;
            }
            strain = (0.1 * strain).max(LAST_STRAIN);
        }
        let mut result = self.finish(&arrangement)?;
        result.size = result.size.min(ceiling);
        Some(result)
    }

    /// The centres as they are, or spread a little, at the largest size that they allow.
    pub fn accept(&mut self, start: &Arrangement) -> Option<Arrangement> {
        let mut arrangement = start.clone();
        self.spread(&mut arrangement);
        let slack = self.settle(&mut arrangement);
        (slack >= 0.5 * self.scale.rounding()).then_some(arrangement)
    }

    /// Removes the last overlaps from a minimum under low pressure.
    fn finish(&mut self, pressed: &Arrangement) -> Option<Arrangement> {
        let plain = self.accept(pressed);
        if self.meter.is_exhausted() {
            return plain;
        }
        let estimate = pressed.jamming_size();
        let fair = estimate - 0.5 * (pressed.size - estimate);
        let mut best = larger(plain, self.polish(pressed));
        let mut easing = (pressed.size - estimate).max(LAST_STRAIN * self.scale.unit);
        for _ in 0..6 {
            let size = estimate - easing;
            let is_enough = |best: &Arrangement| best.size >= size.min(fair);
            if best.as_ref().is_some_and(is_enough) || self.meter.is_exhausted() {
                break;
            }
            best = larger(best, self.fit(pressed, size));
            easing *= 8.0;
        }
        best
    }

    /// Strictly feasible, unless room to spare would cost more size than rounding does: then the
    /// items fit exactly, and may overlap by rounding.
    fn polish(&mut self, pressed: &Arrangement) -> Option<Arrangement> {
        let mut polish = Polish::new(self, pressed)?;
        let mut arrangement = pressed.clone();
        polish.run(self, &mut arrangement, 0.0);
        let rounding = self.scale.rounding();
        let mut tight = arrangement.clone();
        let slack = self.settle(&mut tight);
        if slack >= 0.5 * rounding {
            return Some(tight);
        }
        let tight = (slack >= -EXACT_FIT * self.scale.extent).then_some(tight);
        polish.run(self, &mut arrangement, 2.0 * rounding);
        let strict = if self.settle(&mut arrangement.clone()) >= 0.5 * rounding {
            self.settle(&mut arrangement);
            Some(arrangement)
        } else {
            self.accept(&arrangement)
        };
        match (strict, tight) {
            (Some(strict), Some(tight))
                if strict.size < tight.size - MAX_ROUNDING_LOSS * self.scale.unit =>
            {
                Some(tight)
            }
            (strict, tight) => strict.or(tight),
        }
    }

    /// Huang and Yu's fake spheres: if items that are larger by some growth overlap by less than
    /// it, the true ones do not overlap at all.
    pub fn fit(&mut self, start: &Arrangement, size: f64) -> Option<Arrangement> {
        let mut arrangement = start.clone();
        arrangement.size = size;
        let growth = (FIT_GROWTH * self.scale.length).max(4.0 * self.scale.rounding());
        let growths = vec![growth; self.space.stride];
        self.relax_grown(&mut arrangement, &growths, Termination::SEARCH);
        if arrangement.energy >= growth * growth {
            return None;
        }
        let slack = self.settle(&mut arrangement);
        arrangement.size = arrangement.size.min(size);
        (slack >= 0.5 * self.scale.rounding()).then_some(arrangement)
    }
}

fn larger(a: Option<Arrangement>, b: Option<Arrangement>) -> Option<Arrangement> {
    a.into_iter()
        .chain(b)
        .max_by(|a, b| a.size.total_cmp(&b.size))
}
