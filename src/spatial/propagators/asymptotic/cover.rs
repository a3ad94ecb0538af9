//! Cuts a column's range into pieces, with an enclosure of a part on each.

use super::part::Part;
use crate::numeric::Interval;

/// An enclosure that reaches beyond this size is taken to be loose.
const LOOSE: f64 = 1e6;
/// Splits for one end of the image while it is loose, and then once it is not.
const MAX_SPLITS: usize = 24;
const FINISHING_SPLITS: usize = 4;
/// Splits for shaving one end of the range.
const SHAVING_SPLITS: usize = 14;
/// Pieces are split while their distance from a pole, or from zero, lies in this range.
const DISTANCES: Interval = Interval::new(1e-30, 1e30);
/// A distance below this share of a pole's position may be rounding.
const RESOLUTION: f64 = 1e-12;
/// A piece whose ends are at distances that differ by more than this factor is split by ratio.
const RATIO: f64 = 4.0;

#[derive(Clone, Copy)]
struct Piece {
    range: Interval,
    values: Interval,
}

pub struct Cover<'a> {
    part: &'a Part,
    axis: usize,
    /// From left to right, without gaps.
    pieces: Vec<Piece>,
    /// Enclosures so far.
    pub evaluations: usize,
}

impl<'a> Cover<'a> {
    pub fn new(part: &'a Part, axis: usize, bounds: &[Interval]) -> Self {
        let range = bounds[part.nodes[axis].column];
        let values = part.enclose(axis, range, bounds);
        Self {
            part,
            axis,
            pieces: vec![Piece { range, values }],
            evaluations: 1,
        }
    }

    pub fn column(&self) -> usize {
        self.part.nodes[self.axis].column
    }

    pub fn image(&self) -> Interval {
        (self.pieces.iter()).fold(Interval::EMPTY, |hull, piece| hull.hull(piece.values))
    }

    /// Splits the pieces on which `sign` times the part may be least.
    pub fn refine(&mut self, sign: f64, bounds: &[Interval]) {
        let least = |piece: &Piece| match piece.values.is_empty() {
            true => f64::INFINITY,
            false => (piece.values * sign).lower,
        };
        let mut finishing = 0..FINISHING_SPLITS;
        for _ in 0..MAX_SPLITS {
            let lows = self.pieces.iter().map(least).enumerate();
            let Some((index, low)) = lows.min_by(|a, b| a.1.total_cmp(&b.1)) else {
                return;
            };
            if (low > -LOOSE && finishing.next().is_none()) || !self.split(index, bounds) {
                return;
            }
        }
    }

    /// What is left of the range without the pieces at its ends on which the part misses `allowed`.
    pub fn shave(&mut self, allowed: Interval, bounds: &[Interval]) -> Interval {
        for is_upper in [false, true] {
            let mut splits = 0..SHAVING_SPLITS;
            while let Some(last) = self.pieces.len().checked_sub(1) {
                let index = if is_upper { last } else { 0 };
                let Piece { range, values } = self.pieces[index];
                let spans_pole = values.encloses(Interval::new(-LOOSE, LOOSE));
                self.evaluations += usize::from(spans_pole);
                if values.intersect(allowed).is_empty()
                    || (spans_pole && self.part.misses(allowed, self.axis, range, bounds))
                {
                    self.pieces.remove(index);
                } else if allowed.encloses(values)
                    || splits.next().is_none()
                    || !self.split(index, bounds)
                {
                    break;
                }
            }
        }
        (self.pieces.iter()).fold(Interval::EMPTY, |hull, piece| hull.hull(piece.range))
    }

    fn split(&mut self, index: usize, bounds: &[Interval]) -> bool {
        let Piece { range, values } = self.pieces[index];
        let Some(at) = self.split_point(range) else {
            return false;
        };
        let halves = [(range.lower, at), (at, range.upper)].map(|(lower, upper)| {
            let range = Interval::new(lower, upper);
            let values = values.intersect(self.part.enclose(self.axis, range, bounds));
            Piece { range, values }
        });
        self.pieces.splice(index..=index, halves);
        self.evaluations += 2;
        true
    }

    /// At a pole inside. Otherwise by the distance from the nearest pole, or from zero: it is
    /// squared on the way to a pole or to infinity, so that a few splits reach any scale.
    fn split_point(&self, range: Interval) -> Option<f64> {
        let gap = |pole: &f64| (range.clamp(*pole) - pole).abs();
        let poles = self.part.poles(self.axis, range.midpoint());
        let anchor = (poles.min_by(|a, b| gap(a).total_cmp(&gap(b)))).unwrap_or(0.0);
        let noise = RESOLUTION * anchor.abs();
        let (below, above) = (anchor - range.lower, range.upper - anchor);
        if below > noise && above > noise {
            return Some(anchor);
        }
        let (near, far) = (gap(&anchor), below.max(above));
        let distance = match (near <= noise, far.is_infinite()) {
            (true, true) => anchor.abs().max(1.0),
            (true, false) => (far / RATIO).min(far * far).min(far.sqrt()),
            (false, true) => (near * RATIO).max(near * near).max(near.sqrt()),
            _ if far > RATIO * near => near.sqrt() * far.sqrt(),
            _ => 0.5 * (near + far),
        };
        let at = anchor + distance.copysign(above - below);
        let is_inside = range.lower < at && at < range.upper;
        let is_in_reach = DISTANCES.contains(distance) || (near > 0.0 && far.is_finite());
        (is_inside && is_in_reach && distance > noise).then_some(at)
    }
}
