//! The model as the user wrote it, and everything that can be computed from it alone.

pub mod annotations;
mod check;
mod curve;
mod dag;
mod definition;
mod evaluate;
pub mod exact;
#[cfg(test)]
mod formula;
mod gradient;
pub mod normal;
mod operator;
mod tape;

pub use check::{Checker, Violation, ViolationKind};
pub use curve::{Curvature, Curve, Function, Line, Monotonicity};
pub use dag::{Dag, Node, NodeId};
pub use definition::{
    Body, Complementarity, Constraint, LogicalConstraint, Model, Objective, Sense, SosKind, SosSet,
    Variable,
};
pub use gradient::Gradient;
pub use operator::Operator;
pub use tape::{Hessian, Tape};
