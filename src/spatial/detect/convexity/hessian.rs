//! The Hessian of a sum over a small box, in interval arithmetic.
//!
//! It is the sum, over the definitions, of each one's adjoint times its second derivatives times
//! the outer products of its arguments' gradients.

use super::quadratic::Quadratic;
use super::{Convexity, Tangent};
use crate::model::Curve;
use crate::numeric::Interval;
use crate::spatial::problem::{Form, Problem};

/// The gradients may have this many entries, and this many more for each entry of the problem.
const FREE_ENTRIES: u64 = 1_000_000;
const ENTRIES_PER_ENTRY: u64 = 20;

/// Over the columns without a definition, in order.
type Gradient = Vec<(usize, Interval)>;

impl Convexity<'_> {
    /// A form `Q` such that the sum, at `x + d` on a segment from `x`, is at least its tangent plus
    /// `Q(d)` (Taylor). Terms that are convex but not smooth add nothing to it.
    pub fn interval_hessian(
        &self,
        problem: &Problem,
        terms: &[(usize, Interval)],
    ) -> Option<Quadratic> {
        let gradients = self.gradients(problem)?;
        let mut weights = vec![Interval::ZERO; gradients.len()];
        for &(column, weight) in terms {
            match gradients[column] {
                Some(_) => weights[column] = weight,
                None => self.of(column).times(weight).convex.then_some(())?,
            }
        }
        let mut form = Quadratic::default();
        for (index, definition) in problem.definitions.iter().enumerate().rev() {
            let half = weights[definition.result] * 0.5;
            if half == Interval::ZERO {
                continue;
            }
            for (bend, one, other) in self.bends(&definition.form)? {
                let [one, other] = [one, other].map(|column| gradients[column].as_deref());
                form.add(half * bend, one?, other?).then_some(())?;
            }
            let weight = weights[definition.result];
            for (argument, slope) in Tangent::partials(&definition.form, &self.ranges)? {
                weights[argument] = weights[argument] + weight * slope;
            }
            (index % 256 != 0 || !self.deadline.is_expired()).then_some(())?;
        }
        Some(form)
    }

    /// The second derivatives of a smooth form, each with its two arguments. A mixed one counts twice.
    fn bends(&self, form: &Form) -> Option<Vec<(Interval, usize, usize)>> {
        Some(match *form {
            Form::Linear(_) => Vec::new(),
            Form::Product(left, right) => vec![(Interval::point(2.0), left, right)],
            Form::Quotient(above, below) => {
                let slope = Curve::RECIPROCAL.slopes(self.ranges[below])?;
                let bend = Curve::RECIPROCAL.bends(self.ranges[below])?;
                vec![
                    (slope * 2.0, above, below),
                    (bend * self.ranges[above], below, below),
                ]
            }
            Form::Curve(curve, argument) => {
                vec![(curve.bends(self.ranges[argument])?, argument, argument)]
            }
            Form::Max { .. } => return None,
        })
        .filter(|bends| bends.iter().all(|bend| bend.0.is_bounded()))
    }

    /// For each column, its gradient if it is smooth on the box.
    fn gradients(&self, problem: &Problem) -> Option<Vec<Option<Gradient>>> {
        let own = |column: usize| {
            self.forms[column]
                .is_none()
                .then(|| vec![(column, Interval::point(1.0))])
        };
        let mut gradients: Vec<Option<Gradient>> = (0..self.forms.len()).map(own).collect();
        let mut budget = FREE_ENTRIES + ENTRIES_PER_ENTRY * entries(problem);
        for definition in &problem.definitions {
            let gradient = self.gradient(&definition.form, &gradients);
            budget =
                budget.checked_sub(gradient.as_ref().map_or(0, |entries| entries.len() as u64))?;
            gradients[definition.result] = gradient;
        }
        Some(gradients)
    }

    fn gradient(&self, form: &Form, gradients: &[Option<Gradient>]) -> Option<Gradient> {
        self.bends(form)?;
        let mut sum = Vec::new();
        for (argument, slope) in Tangent::partials(form, &self.ranges)? {
            sum.extend(
                gradients[argument]
                    .as_ref()?
                    .iter()
                    .map(|&(column, inner)| (column, inner * slope)),
            );
        }
        sum.sort_by_key(|term: &(usize, Interval)| term.0);
        sum.dedup_by(|next, kept| {
            let is_repeat = next.0 == kept.0;
            if is_repeat {
                kept.1 = kept.1 + next.1;
            }
            is_repeat
        });
        Some(sum)
    }
}

fn entries(problem: &Problem) -> u64 {
    let arguments = problem
        .definitions
        .iter()
        .map(|definition| definition.form.arguments().count());
    arguments.sum::<usize>() as u64
}
