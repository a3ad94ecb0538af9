//! Symmetry-breaking constraints as rows over the user's variables.

use super::Planner;
use crate::model::normal::Exact;
use crate::numeric::Interval;
use crate::symmetry::permutation::Literal;

/// The row `range.lower <= sum of terms <= range.upper`, rounded outward.
#[derive(Clone, Debug, PartialEq)]
pub struct Sbc {
    /// Variables with coefficients of 1 or -1.
    pub terms: Vec<(usize, f64)>,
    pub range: Interval,
    /// Why some image of every point satisfies this row together with the others.
    pub reason: &'static str,
}

#[derive(Clone, Copy)]
pub(super) enum Reason {
    Sorted,
    First,
    Least,
    Leader,
    Median,
    Chunks,
    Mirrored,
    Farthest,
    Turned,
}

impl Reason {
    fn text(self) -> &'static str {
        match self {
            Self::Sorted => "the blocks are interchangeable, so they can be sorted",
            Self::First => "the blocks are interchangeable, so the least can come first",
            Self::Least => "the group can bring the least value of an orbit to its first variable",
            Self::Leader => {
                "the symmetries that keep the rows above can bring the extreme value of an orbit to its first variable"
            }
            Self::Median => {
                "reflecting the axis before sorting puts the median on the lower side of the centre"
            }
            Self::Chunks => {
                "the blocks that are least on one axis can lead the chunks, in their order on a second axis"
            }
            Self::Mirrored => "this axis can be reflected without touching the others",
            Self::Farthest => {
                "the point farthest from the centre can come first, and be turned onto the first axis"
            }
            Self::Turned => {
                "a rotation or reflection that keeps the earlier axes can bring this point here"
            }
        }
    }
}

impl Planner<'_> {
    /// Adds `low <= high`.
    pub(super) fn add_order(&mut self, low: Literal, high: Literal, reason: Reason) {
        if low == -high {
            self.add_sum(&[low], false, reason);
        } else {
            self.add_sum(&[low, -high], false, reason);
        }
    }

    /// Sorts one slot of interchangeable blocks, which any order of the blocks allows.
    pub(super) fn add_sorting(&mut self, column: &[Literal]) {
        for pair in column.windows(2) {
            self.add_order(pair[0], pair[1], Reason::Sorted);
        }
    }

    /// Adds that the sum of `literals` is at most zero, or is zero. A sum of integers is whole, so
    /// its limit is rounded down.
    pub(super) fn add_sum(&mut self, literals: &[Literal], is_equation: bool, reason: Reason) {
        let domains = &self.searcher.formulation.domains;
        let mut end = Exact::ZERO;
        let mut terms = Vec::new();
        for literal in literals {
            let sign = if literal.is_negative() { -1 } else { 1 };
            end = &end + &(&domains[literal.variable()].centre * &Exact::from(sign));
            terms.push((literal.variable(), f64::from(sign)));
        }
        if terms.iter().all(|term| domains[term.0].is_integer) && !is_equation {
            end = end.floor();
        }
        let end = end.interval();
        let mut range = if is_equation {
            end
        } else {
            Interval::at_most(end.upper)
        };
        if terms.iter().all(|term| term.1 < 0.0) {
            terms.iter_mut().for_each(|term| term.1 = 1.0);
            range = Interval::new(0.0 - range.upper, 0.0 - range.lower);
        }
        self.plan.rows.push(Sbc {
            terms,
            range,
            reason: reason.text(),
        });
    }
}
