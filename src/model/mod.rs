//! The model as the user wrote it, and everything that can be computed from it alone.

pub mod annotations;
mod dag;
mod definition;
pub mod normal;
mod operator;

pub use dag::{Dag, Node, NodeId};
pub use definition::{
    Body, Complementarity, Constraint, LogicalConstraint, Model, Objective, Sense, SosKind, SosSet,
    Variable,
};
pub use operator::{Function, Operator};
