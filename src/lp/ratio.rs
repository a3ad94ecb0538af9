//! The dual ratio test, with bound flipping and Harris's tolerances (Koberstein, 2005).

use super::vertex::{DUAL_TOLERANCE, FAR};
use super::{BasisStatus, Lp};

/// A long step is shortened if its pivot is below this share of one that it passed.
const PIVOT_SHARE: f64 = 0.02;
/// Most steps end within this many groups. A longer one sorts, or it would take quadratic time.
const UNSORTED_GROUPS: usize = 8;

/// The dual step at which the multiplier of a tight constraint changes sign.
#[derive(Clone, Copy, Debug)]
pub struct Breakpoint {
    position: usize,
    ratio: f64,
    /// The step at which the wrong sign exceeds the tolerance.
    loose_ratio: f64,
    pivot: f64,
    /// How much of the violation goes away if the constraint moves to its other bound.
    relief: f64,
}

/// Moves the breakpoints that the tolerance ties with the nearest one to the end of the list, and
/// returns where they start. A sorted list is in falling order.
fn nearest_group(breakpoints: &mut [Breakpoint], is_sorted: bool) -> usize {
    let (mut limit, mut start) = (f64::INFINITY, breakpoints.len());
    if is_sorted {
        while start > 0 && !breakpoints[start - 1].lies_beyond(limit) {
            start -= 1;
            limit = limit.min(breakpoints[start].loose_ratio);
        }
        return start;
    }
    for point in &*breakpoints {
        if point.loose_ratio < limit {
            limit = point.loose_ratio;
        }
    }
    for index in (0..breakpoints.len()).rev() {
        if !breakpoints[index].lies_beyond(limit) {
            start -= 1;
            breakpoints.swap(index, start);
        }
    }
    start
}

impl Breakpoint {
    #[inline]
    fn lies_beyond(&self, step: f64) -> bool {
        self.ratio > step
    }
}

impl Lp {
    fn collect_breakpoints(&mut self, sign: f64, least_pivot: f64) {
        let (breakpoints, blocking) = (&mut self.scratch.breakpoints, &mut self.scratch.blocking);
        let blocking = self.scratch.row.filter_into(blocking, |position, value| {
            let constraint = &self.constraints[self.tight[position] as usize];
            let is_free = constraint.status == BasisStatus::Free;
            let is_blocking = (sign * value * constraint.inward() > least_pivot)
                | (is_free & (value.abs() > least_pivot));
            is_blocking & (constraint.bounds.lower < constraint.bounds.upper)
        });
        breakpoints.clear();
        breakpoints.extend(blocking.iter().map(|entry| {
            let (position, pivot) = (entry.index(), entry.value.abs());
            let bounds = self.constraints[self.tight[position] as usize].bounds;
            let room = self.multipliers[position] * sign * 1f64.copysign(entry.value);
            let (width, inverse) = (bounds.upper - bounds.lower, pivot.recip());
            let reach = if width < FAR { width } else { f64::INFINITY };
            Breakpoint {
                position,
                ratio: room * inverse,
                loose_ratio: (room + 0.5 * DUAL_TOLERANCE).max(0.0) * inverse,
                pivot,
                relief: pivot * reach,
            }
        }));
        self.work += 4 * breakpoints.len() as u64;
    }

    /// Passes groups of breakpoints while flipping them leaves some of the violation, and lists
    /// those in `scratch.flips`. Returns the position that leaves, or none if the dual is unbounded.
    pub(super) fn choose_leaving(
        &mut self,
        sign: f64,
        mut violation: f64,
        least_pivot: f64,
    ) -> Option<usize> {
        self.collect_breakpoints(sign, least_pivot);
        let (breakpoints, flips) = (&mut self.scratch.breakpoints, &mut self.scratch.flips);
        flips.clear();
        // The last group with a sound pivot, and how many flips come before it.
        let (mut choice, mut largest_pivot, mut groups) = (None, 0.0, 0);
        while !breakpoints.is_empty() {
            if groups == UNSORTED_GROUPS {
                breakpoints.sort_unstable_by(|a, b| b.ratio.total_cmp(&a.ratio));
            }
            let start = nearest_group(breakpoints, groups >= UNSORTED_GROUPS);
            groups += 1;
            let (passed, mut position, mut pivot) = (flips.len(), 0, 0.0);
            for point in breakpoints.drain(start..).rev() {
                violation -= point.relief;
                flips.push(point.position);
                if point.pivot > pivot {
                    (position, pivot) = (point.position, point.pivot);
                }
            }
            if pivot >= PIVOT_SHARE * largest_pivot {
                choice = Some((position, passed));
                largest_pivot = pivot.max(largest_pivot).min(1.0);
            }
            if violation <= 0.0 {
                let (position, passed) = choice?;
                flips.truncate(passed);
                return Some(position);
            }
        }
        None
    }
}
