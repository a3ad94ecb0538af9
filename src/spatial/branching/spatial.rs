//! Picks the column for a spatial branching.

use super::point::{can_split, split_at, split_point};
use super::{Brancher, Children, Origin, View};
use crate::numeric::Interval;
use crate::spatial::problem::{Definition, Form, Kind, Problem};
use crate::spatial::relaxation::Relaxation;

/// How much of a violation's weight comes from the duals.
const DUAL_SHARE: f64 = 0.3;
/// The handicap of a column that also passes its weight on to its arguments.
const AUXILIARY: f64 = 0.7;
/// A root range counts as at most this many times wider than the values in it now.
const WIDEST: f64 = 1e3;

/// The columns that keep the weight of a violation: the user's own variables and the integers,
/// since all else follows from them. So do linear arguments where they are fewer than the variables
/// in them, which is the smaller space to search.
pub fn branchable_columns(problem: &Problem) -> Vec<bool> {
    let forms = problem.forms();
    let (mut is_sum, mut is_summand) = (vec![false; forms.len()], vec![false; forms.len()]);
    let nonlinear = problem
        .definitions
        .iter()
        .filter(|definition| !matches!(definition.form, Form::Linear(_)));
    for argument in nonlinear.flat_map(|definition| definition.form.arguments()) {
        match forms[argument] {
            Some(Form::Linear(linear))
                if linear.terms.len() > 1
                    && linear.terms.iter().all(|term| forms[term.0].is_none()) =>
            {
                is_sum[argument] = true;
                linear
                    .terms
                    .iter()
                    .for_each(|term| is_summand[term.0] = true);
            }
            _ => {}
        }
    }
    let count = |flags: &[bool]| flags.iter().filter(|&&flag| flag).count();
    let has_few_sums = count(&is_sum) < count(&is_summand);
    let is_branchable = |column: usize| {
        forms[column].is_none()
            || problem.columns[column].kind == Kind::Integer
            || (has_few_sums && is_sum[column])
    };
    (0..forms.len()).map(is_branchable).collect()
}

impl Brancher<'_> {
    pub(super) fn choose_spatial(
        &mut self,
        view: &View,
        relaxation: &Relaxation,
    ) -> Option<Children> {
        let problem = self.context.problem;
        self.mark(view.point, view.bounds, view.scope);
        relaxation.sensitivities(&mut self.sensitivities);
        let violated = |(index, definition)| {
            Some((
                index,
                self.nonconvex_violation(definition, view.point, view.bounds, view.scope)?,
            ))
        };
        let violations: Vec<(usize, f64)> = problem
            .definitions
            .iter()
            .enumerate()
            .filter_map(violated)
            .collect();
        let weights = self.weights(&violations, view);
        let worst = weights.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        let singular = weights.iter().find_map(|&(index, _)| {
            self.split_at_break(&problem.definitions[index], index == worst.0, view)
        });
        if singular.is_some() {
            return singular;
        }
        self.spread(&weights, view.bounds);
        let score = |column: usize| {
            let width = self.relative_width(column, view.bounds);
            self.scores[column] * width.cbrt() * self.pseudocosts.merit(column).powi(3)
        };
        let candidates = (0..self.scores.len()).filter(|&column| self.scores[column] > 0.0);
        let column = candidates.max_by(|&a, &b| score(a).total_cmp(&score(b)))?;
        let mut children = self.split(column, view.bounds, view.point);
        for child in &mut children {
            child.origin = view.objective.map(|objective| Origin {
                column,
                is_up: false,
                step: 1.0,
                objective,
                is_spatial: true,
            });
        }
        Some(children)
    }

    /// Each violation as a share of all: partly by what it costs the objective according to the
    /// duals, and partly by its size, since the duals of a degenerate LP say little.
    fn weights(&self, violations: &[(usize, f64)], view: &View) -> Vec<(usize, f64)> {
        let definitions = &self.context.problem.definitions;
        let size = |&(index, violation): &(usize, f64)| {
            let root = self.root[definitions[index].result];
            let scale = root
                .width()
                .min(WIDEST * view.point[definitions[index].result].abs().max(1.0));
            violation / scale.max(violation).sqrt()
        };
        let cost = |&(index, violation): &(usize, f64)| violation * self.sensitivities[index];
        let (sizes, costs): (f64, f64) = (
            violations.iter().map(size).sum(),
            violations.iter().map(cost).sum(),
        );
        let dual_share = if costs > 0.0 && costs.is_finite() && view.objective.is_some() {
            DUAL_SHARE / costs
        } else {
            0.0
        };
        let weight = |entry: &(usize, f64)| {
            let by_cost = if dual_share > 0.0 {
                dual_share * cost(entry)
            } else {
                0.0
            };
            (entry.0, (1.0 - DUAL_SHARE) * size(entry) / sizes + by_cost)
        };
        violations.iter().map(weight).collect()
    }

    /// A pole is always split first, since nothing is known across it. So is the kink or jump of
    /// the worst violation: one such split makes both halves smooth.
    fn split_at_break(
        &self,
        definition: &Definition,
        is_worst: bool,
        view: &View,
    ) -> Option<Children> {
        let bounds = view.bounds;
        let zero_inside = |column: usize| {
            (bounds[column].lower < 0.0 && bounds[column].upper > 0.0).then_some((column, 0.0))
        };
        let (column, at) = match definition.form {
            Form::Quotient(_, denominator) => zero_inside(denominator)?,
            Form::Max { difference, .. } if is_worst => zero_inside(difference)?,
            _ if definition.form.is_discontinuous()
                && is_worst
                && !bounds[definition.result].is_point() =>
            {
                (
                    definition.result,
                    split_point(bounds[definition.result], view.point[definition.result]),
                )
            }
            Form::Curve(curve, argument)
                if is_worst || !curve.image(bounds[argument]).is_bounded() =>
            {
                (
                    argument,
                    curve.singularity(bounds[argument], view.point[argument])?,
                )
            }
            _ => return None,
        };
        let description = &self.context.problem.columns[column];
        can_split(description, bounds[column])
            .then(|| split_at(description, column, at, bounds[column], view.point[column]))
    }

    /// Passes each weight down to the branchable columns that it depends on.
    fn spread(&mut self, weights: &[(usize, f64)], bounds: &[Interval]) {
        let problem = self.context.problem;
        self.scores.fill(0.0);
        let mut weights = weights.iter().rev().peekable();
        let mut shares = Vec::new();
        for (index, definition) in problem.definitions.iter().enumerate().rev() {
            let mut weight = weights
                .next_if(|entry| entry.0 == index)
                .map_or(0.0, |entry| entry.1);
            if !self.is_branchable[definition.result] {
                weight += self.scores[definition.result];
                let can_branch = can_split(
                    &problem.columns[definition.result],
                    bounds[definition.result],
                );
                self.scores[definition.result] *= if can_branch { AUXILIARY } else { 0.0 };
            }
            if weight > 0.0 {
                self.shares(&definition.form, bounds, &mut shares);
                let total: f64 = shares.iter().map(|share| share.1).sum();
                shares
                    .iter()
                    .for_each(|&(column, share)| self.scores[column] += weight * share / total);
            }
        }
    }

    fn shares(&self, form: &Form, bounds: &[Interval], shares: &mut Vec<(usize, f64)>) {
        shares.clear();
        match form {
            Form::Linear(linear) => shares.extend(linear.terms.iter().map(|&(column, value)| {
                (column, (value.abs() * bounds[column].width()).min(1e30))
            })),
            _ => shares.extend(
                form.arguments()
                    .map(|column| (column, self.relative_width(column, bounds))),
            ),
        }
        let columns = &self.context.problem.columns;
        shares.retain(|&(column, share)| {
            share > 0.0
                && if self.is_branchable[column] {
                    can_split(&columns[column], bounds[column])
                } else {
                    !bounds[column].is_point()
                }
        });
    }

    /// The width as a share of the root's. Unbounded columns come first, and a column that had no
    /// width at the root is measured against its own size.
    fn relative_width(&self, column: usize, bounds: &[Interval]) -> f64 {
        let width = bounds[column].width();
        if !width.is_finite() {
            return 10.0;
        }
        width
            / self.root[column]
                .width()
                .min(WIDEST * bounds[column].magnitude().max(1.0))
                .max(width)
                .max(f64::MIN_POSITIVE)
    }

    /// Halves an integer, or else the widest column that some definition depends on.
    pub fn split_blindly(&mut self, bounds: &[Interval], point: &[f64]) -> Option<Children> {
        let problem = self.context.problem;
        let nonlinear = problem
            .definitions
            .iter()
            .enumerate()
            .filter(|(_, definition)| !matches!(definition.form, Form::Linear(_)));
        let weights: Vec<(usize, f64)> = nonlinear.map(|(index, _)| (index, 1.0)).collect();
        self.spread(&weights, bounds);
        let is_integer = |column: usize| problem.columns[column].kind == Kind::Integer;
        let candidates = (0..bounds.len()).filter(|&column| {
            (self.scores[column] > 0.0 || is_integer(column))
                && can_split(&problem.columns[column], bounds[column])
        });
        let column = candidates.max_by(|&a, &b| {
            self.relative_width(a, bounds)
                .total_cmp(&self.relative_width(b, bounds))
        })?;
        Some(self.split(column, bounds, point))
    }

    fn split(&self, column: usize, bounds: &[Interval], point: &[f64]) -> Children {
        let (bounds, value) = (bounds[column], point[column]);
        let description = &self.context.problem.columns[column];
        split_at(
            description,
            column,
            split_point(bounds, value),
            bounds,
            value,
        )
    }
}
