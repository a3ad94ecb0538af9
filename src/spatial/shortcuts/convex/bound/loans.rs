//! Curvature for directions in which the Lagrangian is flat, but the feasible set is not free.

use super::Linearization;
use crate::numeric::Interval;
use crate::spatial::detect::Quadratic;
use crate::spatial::problem::{Form, Linear, Row};

/// The square of a longer sum would make the form dense.
const MAX_TERMS: usize = 300;

/// An affine function that changes by at most `r` along a segment can lend its square to the
/// curvature, at a cost of `r^2` to the bound.
#[derive(Clone, Copy, PartialEq)]
pub enum Loan {
    /// Their `r` is the point's residual, so the cost is next to nothing.
    Equations,
    /// All that are bounded, with weights so small that the cost is within the tolerance.
    AllBounded,
    /// Equations, and the inequalities that have a multiplier.
    ActiveRows,
}

/// `weight * terms^2` may be added to the curvature, at a cost of `weight * square`.
struct Lender {
    terms: Vec<(usize, f64)>,
    weight: f64,
    square: f64,
}

impl Linearization<'_> {
    /// Adds squares to `form`, and returns their cost. `near` is the trust box within `ranges`.
    pub(super) fn borrow(
        &self,
        form: &mut Quadratic,
        loan: Loan,
        [ranges, near]: [&[Interval]; 2],
        is_wide: &[bool],
        tolerance: f64,
    ) -> f64 {
        let reaches_wide = |sum: &Linear| {
            sum.terms.len() <= MAX_TERMS
                && sum
                    .terms
                    .iter()
                    .any(|term| is_wide[term.0] || !ranges[term.0].is_bounded())
        };
        let rows = self.problem.rows.iter().zip(&self.multipliers);
        let rows = rows.filter_map(|(row, &multiplier)| {
            Some((self.flat(&row.terms).filter(reaches_wide)?, row, multiplier))
        });
        let mut lenders = Vec::new();
        for (body, row, multiplier) in rows {
            if row.range.is_point() || (loan == Loan::AllBounded && row.range.is_bounded()) {
                lenders.push(self.bounded(body, row.range));
            } else if loan == Loan::ActiveRows {
                lenders.extend(self.active(body, row, multiplier, near));
            }
        }
        if loan == Loan::AllBounded {
            let bounded = (0..ranges.len()).filter(|&column| ranges[column].is_bounded());
            let sums = bounded.filter_map(|column| Some((self.flat(&[(column, 1.0)])?, column)));
            let sums =
                sums.filter(|(sum, column)| self.forms[*column].is_none() || reaches_wide(sum));
            lenders.extend(sums.map(|(sum, column)| self.bounded(sum, ranges[column])));
        }
        let total: f64 = lenders
            .iter()
            .map(|lender| lender.weight * lender.square)
            .sum();
        let (scale, mut cost) = ((tolerance / total).min(1.0), Interval::ZERO);
        for Lender {
            terms,
            weight,
            square,
        } in &lenders
        {
            let weight = Interval::point(scale * weight);
            if weight.lower.is_normal() && form.add(weight, terms, terms) {
                cost = cost + weight * *square;
            }
        }
        cost.upper
    }

    /// The terms over columns without a definition, if at most one linear definition lies between
    /// and no coefficient is rounded.
    fn flat(&self, terms: &[(usize, f64)]) -> Option<Linear> {
        let is_free = |term: &(usize, f64)| self.forms[term.0].is_none();
        let (mut free, mut constant) = (Vec::new(), None);
        for term @ &(column, factor) in terms {
            match self.forms[column] {
                None => free.push(*term),
                Some(Form::Linear(sum))
                    if factor.abs() == 1.0
                        && constant.is_none()
                        && sum.terms.iter().all(is_free) =>
                {
                    free.extend(
                        sum.terms
                            .iter()
                            .map(|&(column, value)| (column, factor * value)),
                    );
                    constant = Some(factor * sum.constant);
                }
                Some(_) => return None,
            }
        }
        let (count, sum) = (free.len(), Linear::new(free, constant.unwrap_or(0.0)));
        (sum.terms.len() == count).then_some(sum)
    }

    fn bounded(&self, body: Linear, range: Interval) -> Lender {
        let steps = range - body.image(|column| self.values[column]);
        let norm: f64 = body.terms.iter().map(|term| term.1 * term.1).sum();
        Lender {
            terms: body.terms,
            weight: norm.recip(),
            square: steps.square().upper,
        }
    }

    /// At a feasible point the objective exceeds the Lagrangian by `y s`, for the row's multiplier
    /// and slack. So a convex function below `y s` may be added to it: `2 w s^2` up to the largest
    /// slack `S` in the trust box and linear beyond, for `w <= y / (8 S)`. After a step `d` from
    /// the point's slack `e`, that is at least `w (d^2 - 2 e^2)`, and at the point it is `2 w e^2`.
    fn active(
        &self,
        body: Linear,
        row: &Row,
        multiplier: f64,
        near: &[Interval],
    ) -> Option<Lender> {
        let side = Interval::point(if multiplier > 0.0 {
            row.range.lower
        } else {
            row.range.upper
        });
        let slack = |bounds: &[Interval]| (body.image(|column| bounds[column]) - side).magnitude();
        let (weight, square) = (
            multiplier.abs() / (8.0 * slack(near)),
            Interval::point(slack(&self.values)).square() * 4.0,
        );
        (side.is_bounded() && weight.is_normal()).then_some(Lender {
            terms: body.terms,
            weight,
            square: square.upper,
        })
    }
}
