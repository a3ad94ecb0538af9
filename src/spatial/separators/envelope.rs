//! The facets of each violated definition's envelope.

use super::{Found, Request, SATISFIED, Separator, Timing};
use crate::spatial::problem::Form;
use crate::spatial::relaxation::envelope::{facets, write};

pub const PLUGIN: &dyn Separator = &Envelopes;

struct Envelopes;

impl Separator for Envelopes {
    fn timing(&self) -> Timing {
        Timing::EveryRound
    }

    fn separate(&self, request: &Request, found: &mut Found) {
        let Request {
            problem,
            bounds,
            is_integral,
            point,
            ..
        } = *request;
        found.spend(problem.definitions.len());
        for (index, definition) in (0..).zip(&problem.definitions) {
            // An integer argument's chord can cut where the curve itself is satisfied.
            let has_chord = match definition.form {
                Form::Linear(_) => continue,
                Form::Curve(_, argument) => is_integral[argument],
                _ => false,
            };
            let (value, result) = (definition.form.value(point), point[definition.result]);
            for side in request
                .structure
                .needs
                .enveloped(definition.result, request.scope)
                .iter()
            {
                let holds = side.sign() * (value - result) <= SATISFIED * result.abs().max(1.0);
                if holds && !has_chord {
                    continue;
                }
                for facet in facets(definition, side, bounds, point)
                    .into_iter()
                    .flatten()
                {
                    found.try_facet(Some((index, facet)), point, |row| {
                        write(definition, facet, bounds, is_integral, row)
                    });
                }
            }
        }
    }
}
