//! Sets each binary to zero and to one, and keeps what propagation shows (Savelsbergh, 1994).

use sprs::{CsMat, TriMat};

use super::row_tightening::{MIN_SHARE, activity, one_side, range_of_side};
use super::{Pass, Presolver};
use crate::numeric::Interval;
use crate::numeric::round::{add_up, sub_down, sub_up};
use crate::spatial::domain::{Domain, Infeasible, Network};
use crate::spatial::halt::{Halt, poll};
use crate::spatial::problem::{Cut, Kind, Linear, Problem, Row};
use crate::spatial::propagators::network;

/// The work of one pass: this much beside `param.probing_work`, and at most that much in all.
const FREE_WORK: u64 = 100_000;
const MAX_WORK: u64 = 20_000_000;
const MAX_IMPLIED_PER_BINARY: usize = 60;
const MAX_IMPLIED: usize = 20_000;
/// An implied bound is worth keeping if it takes off this share of the column's range.
const MIN_GAIN: f64 = 0.02;
/// An equation with a smaller coefficient on the binary would be met by any value of it, within
/// tolerances.
const MIN_STEP: f64 = 1e-3;
/// An implied bound that moves by less is within `feastol` of the plain one.
const MIN_SLOPE: f64 = 1e-6;

#[derive(Default)]
struct Findings {
    implied: Vec<Cut>,
    /// Fixings, equations and tightened coefficients.
    reductions: usize,
}

struct Prober<'a> {
    domain: Domain<'a>,
    rows_by_column: CsMat<f64>,
    /// The columns that the present binary moved, with their bounds at zero and at one.
    outcomes: Vec<(usize, [Interval; 2])>,
    /// Where in that list each column was last put.
    places: Vec<usize>,
    findings: Findings,
}

pub const PLUGIN: &dyn Presolver = &Probing;

struct Probing;

impl Presolver for Probing {
    fn is_slow(&self) -> bool {
        true
    }

    fn presolve(&self, pass: &mut Pass) -> Result<usize, Halt> {
        let (problem, environment) = (&mut *pass.problem, pass.environment);
        pass.implied_bounds.clear();
        let is_binary = |column: &usize| {
            let column = &problem.columns[*column];
            column.kind == Kind::Integer && column.bounds == Interval::UNIT
        };
        let mut binaries: Vec<usize> = (0..problem.columns.len()).filter(is_binary).collect();
        if binaries.is_empty() {
            return Ok(0);
        }
        let network = network(problem, environment)?;
        let mut prober = Prober::new(problem, &network);
        prober.domain.propagate()?;
        let counts = prober.rows_by_column.indptr();
        binaries.sort_by_key(|&column| std::cmp::Reverse(counts.nnz_in_outer(column)));
        let size = (prober.rows_by_column.nnz() + 3 * problem.definitions.len()) as u64;
        let limit = MAX_WORK.min(FREE_WORK + environment.tuning.probing_work * size);
        for column in binaries {
            poll(&environment.deadline)?;
            if prober.domain.work() > limit {
                pass.is_exhausted = true;
                break;
            }
            if !prober.domain.bounds()[column].is_point() {
                prober.probe(problem, column)?;
            }
        }
        problem.set_bounds(prober.domain.bounds());
        (pass.implied_bounds, pass.work) = (prober.findings.implied, prober.domain.work());
        Ok(prober.findings.reductions)
    }
}

impl<'a> Prober<'a> {
    fn new(problem: &Problem, network: &'a Network) -> Self {
        let mut entries = TriMat::new((problem.rows.len().max(1), problem.columns.len()));
        for (index, row) in problem.rows.iter().enumerate() {
            for &(column, coefficient) in &row.terms {
                entries.add_triplet(index, column, coefficient);
            }
        }
        Self {
            domain: Domain::new(network, problem.bounds()),
            rows_by_column: entries.to_csc(),
            outcomes: Vec::new(),
            places: vec![0; problem.columns.len()],
            findings: Findings::default(),
        }
    }

    /// Every feasible point has one of the two values. So a value that fails fixes the binary at the
    /// other, and each column lies in the hull of its two outcomes.
    fn probe(&mut self, problem: &mut Problem, binary: usize) -> Result<(), Infeasible> {
        self.outcomes.clear();
        for value in [0, 1] {
            if self.explore(problem, binary, value).is_err() {
                self.findings.reductions += 1;
                self.domain
                    .impose(binary, Interval::point(1.0 - value as f64))?;
                return self.domain.propagate();
            }
        }
        let first_new = self.findings.implied.len();
        for index in 0..self.outcomes.len() {
            let (column, cases) = self.outcomes[index];
            if column == binary {
                continue;
            }
            self.domain.tighten(column, cases[0].hull(cases[1]))?;
            if let Some(row) = equation(binary, column, cases) {
                problem.rows.push(row);
                self.findings.reductions += 1;
            } else if self.findings.implied.len()
                < MAX_IMPLIED.min(first_new + MAX_IMPLIED_PER_BINARY)
            {
                let bounds = [1.0, -1.0].map(|sign| implied_bound(binary, column, cases, sign));
                self.findings.implied.extend(bounds.into_iter().flatten());
            }
        }
        self.domain.propagate()
    }

    /// Propagates one value of the binary, notes the outcome, and takes it back.
    fn explore(
        &mut self,
        problem: &mut Problem,
        binary: usize,
        value: usize,
    ) -> Result<(), Infeasible> {
        let mark = self.domain.mark();
        let outcome = (self.domain.decide(binary, Interval::point(value as f64)))
            .and_then(|()| self.domain.propagate());
        let mut changes = Vec::new();
        if outcome.is_ok() {
            let changed = self.domain.changed_since(mark);
            changes.extend(changed.map(|column| (column, self.domain.bounds()[column])));
            self.tighten_rows(problem, binary, value);
        }
        self.domain.undo(mark);
        for (column, bounds) in changes {
            if self
                .outcomes
                .get(self.places[column])
                .is_none_or(|known| known.0 != column)
            {
                self.places[column] = self.outcomes.len();
                self.outcomes
                    .push((column, [self.domain.bounds()[column]; 2]));
            }
            self.outcomes[self.places[column]].1[value] = bounds;
        }
        outcome
    }

    /// A row that has room to spare whenever the binary has this value can give that room up.
    fn tighten_rows(&mut self, problem: &mut Problem, binary: usize, value: usize) {
        let Some(rows) = self.rows_by_column.outer_view(binary) else {
            return;
        };
        for &index in rows.indices() {
            let row = &mut problem.rows[index];
            let place = row.terms.binary_search_by_key(&binary, |term| term.0);
            let (Some((sign, limit)), Ok(place)) = (one_side(row.range), place) else {
                continue;
            };
            let coefficient = sign * row.terms[place].1;
            if (coefficient > 0.0) == (value == 1) {
                continue;
            }
            self.domain.spend(4 * row.terms.len());
            let largest =
                (activity(&row.terms, |column| self.domain.bounds()[column]) * sign).upper;
            let room = sub_down(limit, largest);
            let least = MIN_SHARE * coefficient.abs().max(limit.abs()).max(1.0);
            if room < 1e3 * least || room > coefficient.abs() - least {
                continue;
            }
            // At the other value the row must stay as it was, or as near as rounding allows.
            let (coefficient, limit) = match value {
                1 => (-sub_up(-coefficient, room), limit),
                _ => {
                    let smaller = sub_up(coefficient, room);
                    (smaller, add_up(limit, sub_up(smaller, coefficient)))
                }
            };
            row.terms[place].1 = sign * coefficient;
            row.range = range_of_side(sign, limit);
            self.findings.reductions += 1;
        }
    }
}

/// A column that both values fix, differently, is affine in the binary.
fn equation(binary: usize, column: usize, cases: [Interval; 2]) -> Option<Row> {
    let step = cases[1] - cases[0];
    (step.is_point() && (MIN_STEP..=1e6).contains(&step.lower.abs())).then(|| {
        let body = Linear::new(vec![(column, 1.0), (binary, -step.lower)], 0.0);
        Row::new(body, cases[0])
    })
}

/// `sign * column` lies below the line through its largest values in the two cases.
fn implied_bound(binary: usize, column: usize, cases: [Interval; 2], sign: f64) -> Option<Cut> {
    let [at_zero, at_one] = cases.map(|case| (case * sign).upper);
    let slope = sub_up(at_one, at_zero);
    let width = cases[0].hull(cases[1]).width();
    let scale = if width.is_finite() {
        width
    } else {
        at_zero.abs()
    };
    if !(MIN_SLOPE.max(MIN_GAIN * scale)..1e7).contains(&slope.abs()) {
        return None;
    }
    let mut terms = vec![(column, sign), (binary, -slope)];
    terms.sort_by_key(|term| term.0);
    Some(Cut {
        terms,
        upper: at_zero,
    })
}
