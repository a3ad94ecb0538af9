//! Chooses how to split a node: on a fractional integer, a special ordered set, or the argument
//! of a violated definition. The children always cover the node.

mod integer;
mod point;
mod pseudocosts;
mod sos;
mod spatial;
mod violation;

use smallvec::{SmallVec, smallvec};

pub use pseudocosts::Origin;

use self::pseudocosts::Pseudocosts;
use super::context::{Context, Cutoff};
use super::detect::Sides;
use super::relaxation::{Relaxation, Scope};
use crate::numeric::Interval;

/// A value further than this from an integer is branched on.
const FRACTIONAL: f64 = 1e-6;

#[derive(Clone, Debug)]
pub struct Child {
    /// Columns, with bounds to intersect.
    pub limits: SmallVec<[(usize, Interval); 1]>,
    /// A safe bound from strong branching.
    pub bound: f64,
    pub origin: Option<Origin>,
}

impl Default for Child {
    fn default() -> Self {
        Self {
            limits: SmallVec::new(),
            bound: f64::NEG_INFINITY,
            origin: None,
        }
    }
}

impl Child {
    fn new(column: usize, limits: Interval) -> Self {
        Self {
            limits: smallvec![(column, limits)],
            ..Self::default()
        }
    }
}

/// The one to explore first comes first.
pub type Children = [Child; 2];

pub enum Choice {
    /// With a safe bound for the node itself.
    Split(Children, f64),
    /// Everything outside these bounds is infeasible or beyond the cutoff.
    Shrink(Vec<(usize, Interval)>),
    Nothing,
}

/// A node whose LP has been solved.
pub struct View<'v> {
    pub bounds: &'v [Interval],
    pub point: &'v [f64],
    /// The LP's objective, unless the LP is unbounded or failed.
    pub objective: Option<f64>,
    pub cutoff: Cutoff,
    pub scope: Scope,
}

#[derive(Clone)]
pub struct Brancher<'a> {
    context: &'a Context<'a>,
    pseudocosts: Pseudocosts,
    integers: Vec<usize>,
    /// Whether a violation is settled on this column, rather than passed on to its arguments.
    is_branchable: Vec<bool>,
    root: Vec<Interval>,
    /// The LP's point with every definition made exact.
    exact: Vec<f64>,
    /// The sides of each column on which a violated row depends.
    marks: Vec<Sides>,
    scores: Vec<f64>,
    sensitivities: Vec<f64>,
}

impl<'a> Brancher<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        let (problem, count) = (context.problem, context.problem.columns.len());
        Self {
            context,
            pseudocosts: Pseudocosts::new(count),
            integers: problem.integer_columns(),
            is_branchable: spatial::branchable_columns(problem),
            root: problem.bounds(),
            exact: vec![0.0; count],
            marks: vec![Sides::NONE; count],
            scores: vec![0.0; count],
            sensitivities: Vec::new(),
        }
    }

    /// The box against which widths are measured.
    pub fn set_root(&mut self, bounds: &[Interval]) {
        self.root.copy_from_slice(bounds);
    }

    pub fn has_fraction(&self, point: &[f64], bounds: &[Interval]) -> bool {
        self.fractional(point, bounds, FRACTIONAL).next().is_some()
            || sos::split(self.context.problem, point, bounds).is_some()
    }

    fn fractional(
        &self,
        point: &[f64],
        bounds: &[Interval],
        tolerance: f64,
    ) -> impl Iterator<Item = usize> {
        self.integers.iter().copied().filter(move |&column| {
            let value = point[column];
            (value - value.round()).abs() > tolerance && bounds[column].contains(value)
        })
    }

    pub fn choose(&mut self, view: &View, relaxation: &mut Relaxation) -> Choice {
        // Big coefficients can turn a tiny fraction into a real violation.
        let tolerance = if view.scope == Scope::All {
            0.0
        } else {
            FRACTIONAL
        };
        let fractional: Vec<usize> = self
            .fractional(view.point, view.bounds, tolerance)
            .collect();
        if !fractional.is_empty() {
            return self.choose_integer(&fractional, view, &mut relaxation.lp);
        }
        let children = sos::split(self.context.problem, view.point, view.bounds)
            .or_else(|| self.choose_spatial(view, relaxation));
        children.map_or(Choice::Nothing, |children| {
            Choice::Split(children, f64::NEG_INFINITY)
        })
    }

    /// Records the objective of a child: infinite if it was closed, NaN if it is not known.
    pub fn learn(&mut self, origin: Origin, objective: f64, cutoff: Cutoff) {
        self.pseudocosts.learn(origin, objective, cutoff);
    }
}
