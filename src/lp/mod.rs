//! A warm-started bounded simplex solver whose bounds can be trusted.
//!
//! Column bounds and rows are treated alike, as *constraints* `lower <= normal . x <= upper`:
//! columns come first, rows after them. A vertex is named by as many *tight* (nonbasic)
//! constraints as there are columns, and the matrix that gets factored holds their normals (the
//! row basis of Wunderling, 1996). Relaxations have far more rows than columns and change them at
//! every node. In this form a slack row comes and goes without touching the factors, and a tableau
//! row is a single solve.
//!
//! The simplex works on a scaled copy, with tolerances. Whatever prunes is recomputed from the
//! caller's own numbers in [`safe`].

mod bits;
mod crash;
mod dual;
mod edit;
mod factor;
mod matrix;
mod pricing;
mod primal;
mod ratio;
mod safe;
mod scale;
mod solve;
#[cfg(test)]
mod tests;
mod vector;
mod vertex;

use crate::numeric::sparse::dot;
use crate::numeric::{Deadline, Interval};
use factor::Factor;
use matrix::Matrix;
use pricing::Candidates;
use vector::{Entry, SparseVector};

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Optimal,
    /// Proven: the safe bound is infinite.
    Infeasible,
    /// Within tolerances, [`Lp::ray`] improves the objective for ever. This is not a proof.
    Unbounded,
    /// Proven: the safe bound is at least the cutoff.
    Cutoff,
    /// The iteration limit or the deadline was reached.
    Limit,
    /// Numerical failure, which includes an infeasibility that could not be proven.
    NumericalFailure,
}

/// When a solve stops early.
#[derive(Clone, Copy, Debug)]
pub struct Limits<'a> {
    pub iterations: usize,
    /// Stop once the objective is proven to be at least this.
    pub cutoff: f64,
    pub deadline: &'a Deadline,
}

impl<'a> Limits<'a> {
    /// No limit but the deadline.
    pub fn new(deadline: &'a Deadline) -> Self {
        Self {
            iterations: usize::MAX,
            cutoff: f64::INFINITY,
            deadline,
        }
    }
}

/// Where a column's value, or a row's activity, sits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BasisStatus {
    #[default]
    Basic,
    AtLower,
    AtUpper,
    /// Nonbasic, but at no bound.
    Free,
}

/// A starting point for a solve. Any statuses will do: a wrong count or a singular choice is
/// repaired.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Basis {
    pub columns: Vec<BasisStatus>,
    pub rows: Vec<BasisStatus>,
}

/// What a few pivots showed about a branch.
#[derive(Clone, Copy, Debug)]
pub struct Probe {
    /// The objective reached. Good for scoring only.
    pub estimate: f64,
    /// A safe bound on the branch: infinite if it is infeasible.
    pub bound: f64,
}

/// A column or a row as the simplex sees it: scaled.
#[derive(Clone, Copy, Debug)]
struct Constraint {
    bounds: Interval,
    value: f64,
    /// The squared norm of its dual edge, while it is basic.
    weight: f64,
    /// The violation that is accepted.
    tolerance: f32,
    status: BasisStatus,
}

impl Constraint {
    fn new(status: BasisStatus) -> Self {
        Self {
            bounds: Interval::ALL,
            value: 0.0,
            weight: 1.0,
            tolerance: 0.0,
            status,
        }
    }

    #[inline]
    fn violation(&self) -> f64 {
        let (below, above) = (
            self.bounds.lower - self.value,
            self.value - self.bounds.upper,
        );
        if below > above { below } else { above }
    }

    #[inline]
    fn is_violated(&self) -> bool {
        self.violation() > f64::from(self.tolerance)
    }

    /// How much it pays to make this constraint tight, if it is violated.
    #[inline]
    fn price(&self) -> Option<f64> {
        self.is_violated()
            .then(|| self.violation().powi(2) / self.weight)
    }

    #[inline]
    fn is_basic(&self) -> bool {
        self.status == BasisStatus::Basic
    }
}

/// Which derived data still match the problem and the basis.
#[derive(Clone, Copy, Debug, Default)]
struct Fresh {
    scaling: bool,
    costs: bool,
    factor: bool,
    values: bool,
    multipliers: bool,
}

/// Buffers that keep a warm solve free of allocation.
#[derive(Clone, Debug, Default)]
struct Scratch {
    /// The entering constraint in terms of the tight ones, by position.
    row: SparseVector,
    /// Its entries at tight rows, at the start of a longer buffer.
    dual_edge: Vec<Entry>,
    dual_edge_length: usize,
    /// A move of the tight constraints, then of the columns, in the factor's order.
    direction: SparseVector,
    /// What that move does to each constraint.
    change: SparseVector,
    /// The products of dual edges that the steepest-edge update needs, by column.
    products: SparseVector,
    /// The entries of a row or a change that take part in a ratio test.
    blocking: Vec<Entry>,
    breakpoints: Vec<ratio::Breakpoint>,
    flips: Vec<usize>,
    /// The primal simplex's Devex weights, by constraint.
    devex: Vec<f64>,
    numbering: Vec<u32>,
    saved: solve::Saved,
}

/// Minimise `cost . x` subject to bounds on the columns and ranges on the rows.
#[derive(Clone, Debug)]
pub struct Lp {
    costs: Vec<f64>,
    /// The caller's bounds and ranges, by constraint.
    ranges: Vec<Interval>,
    matrix: Matrix,
    /// The power of two that turns each constraint's scaled value into the caller's.
    units: Vec<f64>,
    cost_unit: f64,
    /// The nonzeros only.
    scaled_costs: Vec<Entry>,
    /// The scaled costs plus shifts and perturbations.
    working_costs: Vec<f64>,
    is_shifted: bool,

    constraints: Vec<Constraint>,
    /// The tight constraint at each position of the factor.
    tight: Vec<u32>,
    /// The dual value at each position.
    multipliers: Vec<f64>,
    /// Holds every violated constraint, and perhaps others.
    suspects: Candidates,
    /// While the primal method runs: holds every position whose multiplier has the wrong sign.
    releasable: Candidates,
    factor: Factor,
    fresh: Fresh,
    /// Pivots since the values were last computed from scratch.
    drift: usize,
    /// A running mean of the steps of a solve.
    mean_steps: f64,
    /// False if no range is empty.
    may_be_empty: bool,

    point: Vec<f64>,
    ray: Vec<f64>,
    certificate: safe::Certificate,
    scratch: Scratch,
    iterations: u64,
    work: u64,
}

impl Lp {
    /// Free columns without cost, and no rows.
    pub fn new(column_count: usize) -> Self {
        Self {
            costs: vec![0.0; column_count],
            ranges: vec![Interval::ALL; column_count],
            matrix: Matrix::new(column_count),
            units: vec![1.0; column_count],
            cost_unit: 1.0,
            scaled_costs: Vec::new(),
            working_costs: vec![0.0; column_count],
            is_shifted: false,
            constraints: vec![Constraint::new(BasisStatus::Free); column_count],
            tight: Vec::new(),
            multipliers: vec![0.0; column_count],
            suspects: Candidates::default(),
            releasable: Candidates::default(),
            factor: Factor::default(),
            fresh: Fresh::default(),
            drift: 0,
            mean_steps: 2.0 * solve::SHORT_SOLVE,
            may_be_empty: false,
            point: vec![0.0; column_count],
            ray: vec![0.0; column_count],
            certificate: safe::Certificate::default(),
            scratch: Scratch::default(),
            iterations: 0,
            work: 0,
        }
    }

    #[inline]
    pub fn column_count(&self) -> usize {
        self.costs.len()
    }

    #[inline]
    pub fn row_count(&self) -> usize {
        self.ranges.len() - self.costs.len()
    }

    #[cfg(test)]
    pub fn cost(&self, column: usize) -> f64 {
        self.costs[column]
    }

    #[inline]
    pub fn bounds(&self, column: usize) -> Interval {
        self.ranges[column]
    }

    /// The terms and the range of a row.
    #[inline]
    pub fn row(&self, row: usize) -> (&[(usize, f64)], Interval) {
        let range = self.ranges[self.column_count() + row];
        (self.matrix.terms(row), range)
    }

    /// The point at which the last solve ended.
    #[inline]
    pub fn primal(&self) -> &[f64] {
        &self.point
    }

    /// The objective at [`Self::primal`]. Never prune on it: see [`Self::safe_bound`].
    pub fn objective(&self) -> f64 {
        dot(&self.costs, &self.point)
    }

    /// The multiplier of a row at the end of the last solve: positive at its lower side.
    pub fn dual(&self, row: usize) -> f64 {
        self.matrix.dual(row)
    }

    /// The improving direction, after [`Status::Unbounded`].
    pub fn ray(&self) -> &[f64] {
        &self.ray
    }

    #[inline]
    pub fn column_status(&self, column: usize) -> BasisStatus {
        self.constraints[column].status
    }

    #[inline]
    pub fn row_status(&self, row: usize) -> BasisStatus {
        self.constraints[self.column_count() + row].status
    }

    pub fn basis(&self) -> Basis {
        let (columns, rows) = self.constraints.split_at(self.column_count());
        let statuses = |part: &[Constraint]| part.iter().map(|each| each.status).collect();
        Basis {
            columns: statuses(columns),
            rows: statuses(rows),
        }
    }

    /// Pivots made so far, in all solves and probes.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// A deterministic measure of the effort so far: roughly the matrix entries visited.
    pub fn work(&self) -> u64 {
        self.work + self.factor.work() + self.suspects.work() + self.releasable.work()
    }
}
