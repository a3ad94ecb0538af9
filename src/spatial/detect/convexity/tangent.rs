//! Values and derivatives at one point, in interval arithmetic.

use smallvec::{SmallVec, smallvec};

use crate::model::Curve;
use crate::numeric::Interval;
use crate::spatial::problem::{Definition, Form};

/// Encloses the results of `definitions`, given the values of the columns on which they rest. A
/// result that is not defined for certain is empty.
pub fn values_at<'d>(definitions: impl Iterator<Item = &'d Definition>, values: &mut [Interval]) {
    for Definition { result, form } in definitions {
        let is_defined = match *form {
            _ if form.arguments().any(|column| !values[column].is_bounded()) => false,
            Form::Quotient(_, below) => !values[below].contains(0.0),
            Form::Curve(curve, argument) => curve.domain().encloses(values[argument]),
            _ => true,
        };
        values[*result] = if is_defined {
            form.image(|column| values[column])
        } else {
            Interval::EMPTY
        };
    }
}

/// A reverse sweep, which turns the weights of a sum of columns into its gradient.
pub struct Tangent<'a> {
    pub values: &'a [Interval],
    pub weights: &'a mut [Interval],
}

impl Tangent<'_> {
    /// Moves the weight of each result to its arguments, the last first. At a kink, the gradient
    /// encloses a subgradient. `None` where a value or a slope is not finite.
    pub fn sweep<'d>(
        &mut self,
        definitions: impl DoubleEndedIterator<Item = &'d Definition>,
    ) -> Option<()> {
        for Definition { result, form } in definitions.rev() {
            let weight = std::mem::replace(&mut self.weights[*result], Interval::ZERO);
            if weight != Interval::ZERO {
                self.values[*result].is_bounded().then_some(())?;
                for (column, slope) in Self::partials(form, self.values)? {
                    self.weights[column] = self.weights[column] + weight * slope;
                }
            }
        }
        Some(())
    }

    /// Encloses the form's derivative by each argument, if those are finite.
    pub(super) fn partials(
        form: &Form,
        values: &[Interval],
    ) -> Option<SmallVec<[(usize, Interval); 4]>> {
        let partials: SmallVec<[(usize, Interval); 4]> = match *form {
            Form::Linear(ref sum) => (sum.terms.iter())
                .map(|&(column, value)| (column, Interval::point(value)))
                .collect(),
            Form::Product(left, right) => smallvec![(left, values[right]), (right, values[left])],
            Form::Quotient(above, below) => smallvec![
                (above, Curve::RECIPROCAL.image(values[below])),
                (below, -(values[above] / values[below].square())),
            ],
            Form::Curve(curve, argument) => smallvec![(argument, curve.slopes(values[argument])?)],
            Form::Max { first, second, .. } => {
                let lead = values[first] - values[second];
                let share =
                    Interval::new(f64::from(lead.lower >= 0.0), f64::from(lead.upper >= 0.0));
                smallvec![(first, share), (second, Interval::point(1.0) - share)]
            }
        };
        (partials.iter().all(|partial| partial.1.is_bounded())).then_some(partials)
    }
}
