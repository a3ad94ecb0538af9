//! The bounds that probing found to follow from a binary's value.

use super::mip::NEAR;
use super::{Found, Request, Separator, Timing};

pub const PLUGIN: &dyn Separator = &ImpliedBounds;

struct ImpliedBounds;

impl Separator for ImpliedBounds {
    fn timing(&self) -> Timing {
        Timing::Pooled(1)
    }

    fn separate(&self, request: &Request, found: &mut Found) {
        found.spend(request.structure.implied_bounds.len());
        for cut in &request.structure.implied_bounds {
            let is_violated = cut.violation(request.point) > NEAR * cut.norm();
            found.offer(is_violated.then(|| cut.clone()));
        }
    }
}
