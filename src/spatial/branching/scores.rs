//! Passes the weights of definitions down to the columns that can be split.

use super::History;
use super::split::can_split;
use crate::numeric::Interval;
use crate::spatial::focus::Focus;
use crate::spatial::problem::{Form, Kind, Problem};

/// The handicap of a column that also passes its weight on to its arguments.
const AUXILIARY: f64 = 0.7;
/// A root range counts as at most this many times wider than the values in it now.
pub const WIDEST: f64 = 1e3;

pub struct Scores {
    /// Whether a violation is settled on this column, rather than passed on to its arguments.
    is_branchable: Vec<bool>,
    pub scores: Vec<f64>,
}

impl Scores {
    pub fn new(problem: &Problem) -> Self {
        Self {
            is_branchable: branchable_columns(problem),
            scores: vec![0.0; problem.columns.len()],
        }
    }

    /// Passes each weight down to the branchable columns that it depends on.
    pub fn spread(&mut self, weights: &[(usize, f64)], focus: &Focus, history: &History) {
        let (problem, bounds) = (focus.context.problem, focus.bounds());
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
                self.shares(&definition.form, focus, history, &mut shares);
                let total: f64 = shares.iter().map(|share| share.1).sum();
                shares
                    .iter()
                    .for_each(|&(column, share)| self.scores[column] += weight * share / total);
            }
        }
    }

    fn shares(
        &self,
        form: &Form,
        focus: &Focus,
        history: &History,
        shares: &mut Vec<(usize, f64)>,
    ) {
        let bounds = focus.bounds();
        shares.clear();
        match form {
            Form::Linear(linear) => shares.extend(linear.terms.iter().map(|&(column, value)| {
                (column, (value.abs() * bounds[column].width()).min(1e30))
            })),
            _ => shares.extend(
                form.arguments()
                    .map(|column| (column, relative_width(history, column, bounds))),
            ),
        }
        let columns = &focus.context.problem.columns;
        shares.retain(|&(column, share)| {
            share > 0.0
                && if self.is_branchable[column] {
                    can_split(&columns[column], bounds[column])
                } else {
                    !bounds[column].is_point()
                }
        });
    }
}

/// The width as a share of the root's. Unbounded columns come first, and a column that had no
/// width at the root is measured against its own size.
pub fn relative_width(history: &History, column: usize, bounds: &[Interval]) -> f64 {
    let width = bounds[column].width();
    if !width.is_finite() {
        return 10.0;
    }
    width
        / history.root[column]
            .width()
            .min(WIDEST * bounds[column].magnitude().max(1.0))
            .max(width)
            .max(f64::MIN_POSITIVE)
}

/// The columns that keep the weight of a violation: the user's own variables and the integers,
/// since all else follows from them. So do linear arguments where they are fewer than the variables
/// in them, which is the smaller space to search.
fn branchable_columns(problem: &Problem) -> Vec<bool> {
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
