//! Variables, rows and objectives.

use super::annotations::Annotations;
use super::{Dag, Node, NodeId};
use crate::numeric::Interval;

/// An optimisation model, with variables and rows in the order of its .nl file.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub(crate) dag: Dag,
    pub(crate) variables: Vec<Variable>,
    pub(crate) constraints: Vec<Constraint>,
    pub(crate) logical_constraints: Vec<LogicalConstraint>,
    pub(crate) objectives: Vec<Objective>,
    /// Which of `objectives` is optimised. An index beyond them asks only for a feasible point.
    pub(crate) objective_index: usize,
    pub(crate) sos_sets: Vec<SosSet>,
    pub(crate) complementarities: Vec<Complementarity>,
    pub(crate) annotations: Annotations,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub bounds: Interval,
    pub is_integer: bool,
    pub start: Option<f64>,
    pub name: Option<Box<str>>,
}

/// An expression plus linear terms.
#[derive(Clone, Debug, Default)]
pub struct Body {
    /// The nonlinear part and the constant. Defined variables are substituted.
    pub expression: Option<NodeId>,
    /// Pairs of variable and coefficient. No variable comes twice, and no coefficient is zero.
    pub linear: Vec<(usize, f64)>,
}

/// The row `range.lower <= body <= range.upper`.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub body: Body,
    pub range: Interval,
    pub name: Option<Box<str>>,
}

/// An expression that has to be true.
#[derive(Clone, Debug)]
pub struct LogicalConstraint {
    pub expression: NodeId,
    pub name: Option<Box<str>>,
}

#[derive(Clone, Debug)]
pub struct Objective {
    pub body: Body,
    pub sense: Sense,
    pub name: Option<Box<str>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sense {
    #[default]
    Minimize,
    Maximize,
}

impl Sense {
    /// The factor that turns the objective into one to minimise, and back.
    pub fn sign(self) -> f64 {
        match self {
            Self::Minimize => 1.0,
            Self::Maximize => -1.0,
        }
    }
}

/// A special ordered set.
#[derive(Clone, Debug)]
pub struct SosSet {
    pub kind: SosKind,
    /// Variables, in the order of their weights.
    pub members: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SosKind {
    /// At most one member is not zero.
    One,
    /// At most two members are not zero, and they are neighbours.
    Two,
}

/// The row's body may be positive only with the variable at its lower bound, and negative only
/// with the variable at its upper bound.
#[derive(Clone, Copy, Debug)]
pub struct Complementarity {
    pub constraint: usize,
    pub variable: usize,
}

impl Model {
    /// The objective that is optimised, if any.
    pub(crate) fn objective(&self) -> Option<&Objective> {
        self.objectives.get(self.objective_index)
    }

    /// Optimises the objective with this number, counted from 1, or none for 0. Returns false, and
    /// changes nothing, if there is no such objective.
    pub fn select_objective(&mut self, number: usize) -> bool {
        let count = self.objectives.len();
        // A model without objectives accepts the default number.
        let exists = number <= count.max(1);
        if exists {
            self.objective_index = number.checked_sub(1).unwrap_or(count);
        }
        exists
    }

    /// Whether the expression of `body` is more than a constant.
    pub(crate) fn is_nonlinear(&self, body: &Body) -> bool {
        (body.expression).is_some_and(|root| !matches!(self.dag.node(root), Node::Constant(_)))
    }

    pub(crate) fn sense(&self) -> Sense {
        self.objective()
            .map_or(Sense::Minimize, |objective| objective.sense)
    }

    pub(crate) fn integers(&self) -> Vec<usize> {
        let is_integer = |&index: &usize| self.variables[index].is_integer;
        (0..self.variables.len()).filter(is_integer).collect()
    }

    pub(crate) fn bounds(&self) -> Vec<Interval> {
        self.variables
            .iter()
            .map(|variable| variable.bounds)
            .collect()
    }

    /// The name from the .col file, or AMPL's generic one.
    pub fn variable_name(&self, index: usize) -> String {
        let name = self
            .variables
            .get(index)
            .and_then(|variable| variable.name.as_deref());
        name.map_or_else(|| format!("_svar[{}]", index + 1), String::from)
    }

    /// The name from the .row file, or AMPL's generic one.
    pub fn constraint_name(&self, index: usize) -> String {
        let name = self
            .constraints
            .get(index)
            .and_then(|row| row.name.as_deref());
        name.map_or_else(|| format!("_scon[{}]", index + 1), String::from)
    }
}
