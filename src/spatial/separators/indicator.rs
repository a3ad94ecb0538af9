//! Perspective cuts for curves whose argument a binary switches off (Frangioni and Gentile, 2006).

use super::{Found, Request, Separator};
use crate::numeric::Interval;
use crate::numeric::round::add_down;
use crate::spatial::detect::{Indicator, Side};
use crate::spatial::problem::{Definition, Form};
use crate::spatial::relaxation::Inequality;
use crate::spatial::relaxation::envelope::estimator;

/// With the binary this close to 0 or 1, the cut is no stronger than the envelope.
const INTEGRAL: f64 = 1e-6;

pub const PLUGIN: &dyn Separator = &Indicators;

struct Indicators;

impl Separator for Indicators {
    fn separate(&self, request: &Request, found: &mut Found) {
        let Request {
            structure,
            bounds,
            point,
            ..
        } = *request;
        found.spend(structure.indicators.len());
        for indicator in &structure.indicators {
            let definition = &request.problem.definitions[indicator.definition];
            for side in structure.needs.columns[definition.result].iter() {
                found.try_row(point, |row| {
                    write(indicator, definition, side, bounds, point, row)
                });
            }
        }
    }
}

/// A line that bounds the curve, plus the curve's distance from it at rest times the
/// indicator of "off". Both values of the binary satisfy that.
pub fn write(
    indicator: &Indicator,
    definition: &Definition,
    side: Side,
    bounds: &[Interval],
    point: &[f64],
    row: &mut Inequality,
) -> bool {
    let on = (point[indicator.binary] - indicator.off).abs();
    let (Form::Curve(curve, argument), true) =
        (&definition.form, on > INTEGRAL && on < 1.0 - INTEGRAL)
    else {
        return false;
    };
    let at = (point[*argument] - (1.0 - on) * indicator.rest.midpoint()) / on;
    let (Some(line), image) = (
        estimator(*curve, side, bounds[*argument], at),
        curve.image(indicator.rest),
    ) else {
        return false;
    };
    let sign = side.sign();
    let gap =
        ((image - indicator.rest * line.slope - Interval::point(line.intercept)) * sign).lower;
    let (weight, least) = match indicator.off == 0.0 {
        true => (gap, add_down(sign * line.intercept, gap)),
        false => (-gap, sign * line.intercept),
    };
    let terms = [
        (definition.result, sign),
        (*argument, -sign * line.slope),
        (indicator.binary, weight),
    ];
    !image.is_empty() && gap > 0.0 && row.set(&terms, least, bounds)
}
