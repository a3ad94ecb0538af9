//! Bound propagation as a step of presolve.

use super::{Pass, Presolver};
use crate::spatial::halt::Halt;
use crate::spatial::propagators::tighten_bounds;

pub const PLUGIN: &dyn Presolver = &Propagation;

struct Propagation;

impl Presolver for Propagation {
    /// A bound can shrink for ever, so it does not count as a reduction.
    fn presolve(&self, pass: &mut Pass) -> Result<usize, Halt> {
        tighten_bounds(pass.problem, pass.environment).map(|()| 0)
    }
}
