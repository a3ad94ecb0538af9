//! Propagation of definitions, forward and in reverse. A linear one is propagated as a row.

use super::{Make, Propagators};
use crate::numeric::Interval;
use crate::spatial::domain::{Domain, Event, Infeasible, Propagator};
use crate::spatial::halt::poll_at;
use crate::spatial::problem::{Definition, Form};

pub const PLUGIN: Make = |problem, deadline| {
    let mut propagators: Propagators = Vec::with_capacity(problem.definitions.len());
    for (index, definition) in problem.definitions.iter().enumerate() {
        poll_at(index, deadline)?;
        propagators.push(match definition.row() {
            Some(row) => Box::new(row),
            None => Box::new(definition.clone()),
        });
    }
    Ok(propagators)
};

impl Propagator for Definition {
    fn watch(&self, events: &mut Vec<Event>) {
        events.extend(
            self.form
                .arguments()
                .chain([self.result])
                .flat_map(Event::both),
        );
    }

    /// The result lies in the image of the arguments, and each argument in the preimage of the result.
    fn propagate(&self, domain: &mut Domain) -> Result<(), Infeasible> {
        domain.spend(6);
        let image = match self.form {
            Form::Curve(curve, argument) => {
                let (allowed, bounds) = (curve.domain(), domain.bounds()[argument]);
                domain.tighten(argument, allowed)?;
                curve.image(Interval::new(
                    allowed.clamp(bounds.lower),
                    allowed.clamp(bounds.upper),
                ))
            }
            ref form => form.image(|column| domain.bounds()[column]),
        };
        if image.is_empty() {
            return Err(Infeasible);
        }
        domain.tighten(self.result, image)?;
        let result = domain.bounds()[self.result];
        // In the second case the two meet only within the tolerance, and the preimage would be empty.
        if result.encloses(image) || result.intersect(image).is_empty() {
            return Ok(());
        }
        reverse(&self.form, result, domain)
    }
}

/// Keeps of each argument what can give `result`. A maximum bounds both its arguments, and equals
/// the one if the other cannot reach it.
fn reverse(form: &Form, result: Interval, domain: &mut Domain) -> Result<(), Infeasible> {
    match *form {
        Form::Linear(_) => Ok(()),
        Form::Product(left, right) => {
            tighten_factor(left, result, domain.bounds()[right], domain)?;
            tighten_factor(right, result, domain.bounds()[left], domain)
        }
        Form::Quotient(numerator, denominator) => {
            domain.tighten(numerator, result * domain.bounds()[denominator])?;
            tighten_factor(denominator, domain.bounds()[numerator], result, domain)
        }
        Form::Curve(curve, argument) => {
            let bounds = domain.bounds()[argument].intersect(curve.domain());
            if bounds.is_empty() {
                return Ok(());
            }
            domain.tighten(argument, curve.preimage(result, bounds))
        }
        Form::Max { first, second, .. } => {
            for (one, other) in [(first, second), (second, first)] {
                let must_attain = domain.bounds()[other].upper < result.lower;
                domain.tighten(
                    one,
                    if must_attain {
                        result
                    } else {
                        Interval::at_most(result.upper)
                    },
                )?;
            }
            Ok(())
        }
    }
}

/// From `factor * other = product`. Each sign of `other` gives its own piece.
fn tighten_factor(
    factor: usize,
    product: Interval,
    other: Interval,
    domain: &mut Domain,
) -> Result<(), Infeasible> {
    if other.contains(0.0) && (product.contains(0.0) || other.is_point()) {
        return Ok(());
    }
    if other.lower >= 0.0 || other.upper <= 0.0 {
        return domain.tighten(factor, product / other);
    }
    let piece = |part: Interval| (product / part).intersect(domain.bounds()[factor]);
    let pieces =
        piece(Interval::new(other.lower, 0.0)).hull(piece(Interval::new(0.0, other.upper)));
    domain.tighten(factor, pieces)
}
