//! Tangent planes of perspectives, which span several definitions.

use super::{Found, Request, Separator, Timing};
use crate::numeric::Interval;
use crate::spatial::detect::{Perspective, Side};
use crate::spatial::problem::dot;
use crate::spatial::relaxation::Inequality;
use crate::spatial::relaxation::envelope::estimator;

/// Keeps the point of the tangent finite where the factor is zero.
const MIN_FACTOR: f64 = 1e-12;

pub const PLUGIN: &dyn Separator = &Perspectives;

struct Perspectives;

impl Separator for Perspectives {
    fn timing(&self) -> Timing {
        Timing::EveryRound
    }

    fn separate(&self, request: &Request, found: &mut Found) {
        let Request {
            structure,
            bounds,
            point,
            ..
        } = *request;
        for perspective in &structure.perspectives {
            for side in structure.needs.columns[perspective.result].iter() {
                found.spend(perspective.scaled_argument.len());
                found.try_row(point, |row| write(perspective, side, bounds, point, row));
            }
        }
    }
}

/// A line that bounds the curve, multiplied by the factor, which is not negative.
pub fn write(
    perspective: &Perspective,
    side: Side,
    bounds: &[Interval],
    point: &[f64],
    row: &mut Inequality,
) -> bool {
    let at = dot(&perspective.scaled_argument, point) / point[perspective.factor].max(MIN_FACTOR);
    let Some(line) = estimator(perspective.curve, side, bounds[perspective.argument], at) else {
        return false;
    };
    let sign = side.sign();
    let mut terms = vec![
        (perspective.result, Interval::point(sign)),
        (perspective.factor, Interval::point(-sign * line.intercept)),
    ];
    terms.extend(
        perspective
            .scaled_argument
            .iter()
            .map(|&(column, value)| (column, Interval::point(-sign * line.slope) * value)),
    );
    row.set_enclosed(&mut terms, 0.0, bounds)
}
