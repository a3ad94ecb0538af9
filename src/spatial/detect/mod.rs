//! What can be read off a lifted problem to relax it more tightly and branch on it less.

mod cone;
mod distance;
mod monomial;
mod needs;
mod objective_step;
mod perspective;
mod products;
mod slacks;

pub use cone::Cone;
pub use distance::{Axis, Distance};
pub use monomial::Monomial;
pub use needs::{Needs, Side, Sides, press};
pub use objective_step::ObjectiveStep;
pub use perspective::Perspective;
pub use products::{Multiplied, Products};

use super::halt::{Halt, poll};
use super::problem::Problem;
use crate::numeric::Deadline;

pub struct Structure {
    pub cones: Vec<Cone>,
    pub distances: Vec<Distance>,
    pub monomials: Vec<Monomial>,
    pub perspectives: Vec<Perspective>,
    pub products: Products,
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
    pub fn new(problem: &Problem, deadline: &Deadline) -> Result<Self, Halt> {
        poll(deadline)?;
        let forms = problem.forms();
        let mut cones = Cone::find(problem, &forms);
        let mut monomials = Monomial::find(problem, &forms);
        let mut perspectives = Perspective::find(problem, &forms);
        let covers = (cones.iter().map(Cone::cover))
            .chain(monomials.iter().filter_map(Monomial::cover))
            .chain(
                perspectives
                    .iter()
                    .filter_map(|perspective| perspective.cover(problem)),
            );
        poll(deadline)?;
        let needs = Needs::new(problem, covers);
        cones.retain(|cone| needs.of(cone.target).has(cone.side));
        monomials.retain(|monomial| needs.columns[monomial.result] != Sides::NONE);
        perspectives.retain(|perspective| needs.columns[perspective.result] != Sides::NONE);
        Ok(Self {
            distances: Distance::find(problem, deadline)?,
            products: Products::find(problem, deadline)?,
            objective_step: ObjectiveStep::find(problem),
            cones,
            monomials,
            perspectives,
            needs,
        })
    }
}
