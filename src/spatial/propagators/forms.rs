//! Propagation of nonlinear definitions, forward and in reverse.

use super::{Domain, Infeasible};
use crate::numeric::Interval;
use crate::spatial::problem::{Definition, Form};

/// The result lies in the image of the arguments, and each argument in the preimage of the result.
pub fn propagate(definition: &Definition, domain: &mut Domain) -> Result<(), Infeasible> {
    domain.work += 6;
    let image = match definition.form {
        Form::Curve(curve, argument) => {
            let (allowed, bounds) = (curve.domain(), domain.bounds[argument]);
            domain.tighten(argument, allowed)?;
            curve.image(Interval::new(
                allowed.clamp(bounds.lower),
                allowed.clamp(bounds.upper),
            ))
        }
        ref form => form.image(|column| domain.bounds[column]),
    };
    if image.is_empty() {
        return Err(Infeasible);
    }
    domain.tighten(definition.result, image)?;
    let result = domain.bounds[definition.result];
    // In the second case the two meet only within the tolerance, and the preimage would be empty.
    if result.encloses(image) || result.intersect(image).is_empty() {
        return Ok(());
    }
    reverse(&definition.form, result, domain)
}

/// Keeps of each argument what can give `result`. A maximum bounds both its arguments, and equals
/// the one if the other cannot reach it.
fn reverse(form: &Form, result: Interval, domain: &mut Domain) -> Result<(), Infeasible> {
    match *form {
        Form::Linear(_) => Ok(()),
        Form::Product(left, right) => {
            tighten_factor(left, result, domain.bounds[right], domain)?;
            tighten_factor(right, result, domain.bounds[left], domain)
        }
        Form::Quotient(numerator, denominator) => {
            domain.tighten(numerator, result * domain.bounds[denominator])?;
            tighten_factor(denominator, domain.bounds[numerator], result, domain)
        }
        Form::Curve(curve, argument) => {
            let bounds = domain.bounds[argument].intersect(curve.domain());
            if bounds.is_empty() {
                return Ok(());
            }
            domain.tighten(argument, curve.preimage(result, bounds))
        }
        Form::Max { first, second, .. } => {
            for (one, other) in [(first, second), (second, first)] {
                let must_attain = domain.bounds[other].upper < result.lower;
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
    let piece = |part: Interval| (product / part).intersect(domain.bounds[factor]);
    let pieces =
        piece(Interval::new(other.lower, 0.0)).hull(piece(Interval::new(0.0, other.upper)));
    domain.tighten(factor, pieces)
}
