//! What can be read off a lifted problem to relax it more tightly and branch on it less.

mod needs;
mod slacks;
#[cfg(test)]
mod tests;

pub use cone::Cone;
pub use convexity::{Aim, Convexity, Quadratic, Tangent, Whole, values_at};
pub use distance::{Axis, Distance};
pub use fit::{Fit, MAX_PARAMETERS};
pub use indicator::Indicator;
pub use monomial::Monomial;
pub use needs::{Needs, Scope, Side, Sides, press};
pub use objective_step::ObjectiveStep;
pub use perspective::Perspective;
pub use rlt::{Multiplied, Products};
pub use univariate::Univariate;

use super::domain::Network;
use super::halt::{Halt, poll};
use super::plugin::{Environment, plugins};
use super::problem::{Cut, Form, Problem};
use crate::numeric::Deadline;

/// Looks for one kind of structure in the presolved problem. What it records must hold at every
/// feasible point within the problem's bounds.
pub trait Detector {
    /// Returns how many it found.
    fn detect(&self, input: &Input, structure: &mut Structure) -> Result<usize, Halt>;
}

plugins! { "detector", &dyn Detector:
    cone,
    monomial,
    perspective,
    convexity,
    distance,
    indicator,
    rlt,
    objective_step,
    univariate,
    fit,
}

pub struct Input<'a> {
    pub problem: &'a Problem,
    /// For each column, the form that defines it.
    pub forms: &'a [Option<&'a Form>],
    pub network: &'a Network,
    pub deadline: &'a Deadline,
}

#[derive(Default)]
pub struct Structure {
    /// Inequalities in two columns, from probing. The LP need not hold them.
    pub implied_bounds: Vec<Cut>,
    /// The user's integers that alone hold the model's parts together.
    pub linking: Vec<usize>,
    /// Until they have gone into `needs`.
    covers: Vec<Cover>,
    pub cones: Vec<Cone>,
    pub distances: Vec<Distance>,
    pub fit: Option<Fit>,
    pub indicators: Vec<Indicator>,
    pub monomials: Vec<Monomial>,
    pub perspectives: Vec<Perspective>,
    pub wholes: Vec<Whole>,
    pub products: Products,
    pub univariates: Vec<Univariate>,
    pub needs: Needs,
    pub objective_step: Option<ObjectiveStep>,
}

/// One side of a row or of a definition that is convex as a whole, though its parts are not.
/// Cuts enforce it, so nothing between it and its `leaves` needs an envelope or a branch.
pub struct Cover {
    pub target: Target,
    pub side: Side,
    pub leaves: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    Row(usize),
    Column(usize),
}

impl Structure {
    pub fn new(
        problem: &Problem,
        network: &Network,
        environment: &Environment,
    ) -> Result<Self, Halt> {
        let input = Input {
            problem,
            network,
            forms: &problem.forms(),
            deadline: &environment.deadline,
        };
        let mut found = Self::default();
        for (detector, mut account) in environment.enabled(PLUGINS) {
            poll(input.deadline)?;
            account.charge(problem.size(), detector.detect(&input, &mut found)?);
        }
        poll(input.deadline)?;
        found.needs = Needs::new(problem, std::mem::take(&mut found.covers));
        found.drop_unneeded();
        Ok(found)
    }

    fn drop_unneeded(&mut self) {
        let needs = &self.needs;
        let is_needed = |column: usize| needs.columns[column] != Sides::NONE;
        self.cones
            .retain(|cone| needs.of(cone.target).has(cone.side));
        self.monomials.retain(|each| is_needed(each.result));
        self.perspectives.retain(|each| is_needed(each.result));
        (self.wholes).retain(|each| needs.columns[each.result].has(each.side));
    }
}
