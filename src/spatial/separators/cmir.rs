//! Sums a few rows so that continuous columns far from their bounds cancel, and rounds the result
//! (Marchand and Wolsey, 2001).

use sprs::{CsMat, TriMat};

use super::mip::{Combination, Knapsack, NEAR, Side, Substitution, System, lifted_cover};
use super::{Found, Request, Separator, Timing};

const MAX_ROWS: usize = 6;
const MAX_TERMS: usize = 300;
/// Rows further than this from the point take no part.
const MAX_DISTANCE: f64 = 0.1;
/// What one term adds to a row's distance, so that length only breaks ties.
const TERM_COST: f64 = 1e-4;
/// A smaller coefficient is what rounding leaves of one that has cancelled.
const CANCELLED: f64 = 1e-9;
/// A row is not added with a smaller factor, or one above its inverse: the sum would lose its
/// digits.
const MIN_FACTOR: f64 = 1e-6;

struct Aggregator<'a> {
    system: &'a System<'a>,
    /// The rows that may be added, by column.
    rows_by_column: CsMat<f64>,
    /// How far each continuous column is from its nearest constant or variable bound.
    distances: Vec<f64>,
    /// Whether each column is fractional, or has a variable bound that is.
    is_fractional: Vec<bool>,
    identity: Combination,
    knapsack: Knapsack,
    used: Vec<usize>,
}

pub const PLUGIN: &dyn Separator = &Cmir;

struct Cmir;

impl Separator for Cmir {
    fn timing(&self) -> Timing {
        Timing::Pooled(4)
    }

    fn separate(&self, request: &Request, found: &mut Found) {
        let system = request.system();
        let mut starts: Vec<usize> = (system.column_count..system.first_implied)
            .filter(|&row| system.quantities[row].terms.len() <= MAX_TERMS)
            .collect();
        let mut aggregator = Aggregator::new(system, &starts);
        starts.retain(|&row| aggregator.is_promising(row));
        starts.sort_by(|&a, &b| cost(system, a).total_cmp(&cost(system, b)));
        for row in starts {
            if found.is_over() {
                return;
            }
            aggregator.start_from(row, found);
        }
    }
}

fn distance(system: &System, row: usize) -> f64 {
    system.slack(system.nearest_side(row)) / system.quantities[row].norm
}

/// Tight, short rows are best.
fn cost(system: &System, row: usize) -> f64 {
    let row_data = &system.quantities[row];
    let is_inequality = f64::from(!row_data.range.is_point());
    distance(system, row) + TERM_COST * (row_data.terms.len() as f64 + 3.0 * is_inequality)
}

impl<'a> Aggregator<'a> {
    fn new(system: &'a System, rows: &[usize]) -> Self {
        let distance_of = |column: usize| {
            if system.quantities[column].is_integral {
                return 0.0;
            }
            let variable = system.variable_bounds[column].iter().flatten();
            let simple = system.slack(system.nearest_side(column));
            variable.fold(simple, |least, bound| least.min(bound.distance))
        };
        let distances: Vec<f64> = (0..system.column_count).map(distance_of).collect();
        let mut entries = TriMat::new((system.quantities.len(), system.column_count));
        for &row in rows
            .iter()
            .filter(|&&at| distance(system, at) <= MAX_DISTANCE)
        {
            for &(column, coefficient) in system.quantities[row].terms {
                if distances[column] > NEAR {
                    entries.add_triplet(row, column, coefficient);
                }
            }
        }
        let is_fractional = |column: usize| {
            let mut bounds = system.variable_bounds[column].iter().flatten();
            system.is_fractional(column) || bounds.any(|at| system.is_fractional(at.integer.0))
        };
        Self {
            system,
            is_fractional: (0..system.column_count).map(is_fractional).collect(),
            rows_by_column: entries.to_csc(),
            distances,
            identity: Combination::new(system),
            knapsack: Knapsack::new(system),
            used: Vec::new(),
        }
    }

    /// Whether the row is nearly tight and leads to a fractional column, or may after a few steps.
    fn is_promising(&self, row: usize) -> bool {
        let system = self.system;
        let leads_on = |term: &(usize, f64)| self.is_fractional[term.0];
        let terms = system.quantities[row].terms;
        let is_tight = distance(system, row) <= NEAR;
        (distance(system, row) <= 10.0 * MAX_DISTANCE && terms.iter().any(leads_on))
            || (is_tight && terms.iter().any(|term| self.distances[term.0] > NEAR))
    }

    fn start_from(&mut self, row: usize, found: &mut Found) {
        self.identity.clear();
        self.identity.add_identity(self.system, row, 1.0);
        self.used.clear();
        self.used.push(row);
        if self.has_fraction() {
            self.try_covers(row, found);
        }
        while !self.try_rounding(found) && self.used.len() < MAX_ROWS {
            let Some((row, factor)) = self.next_row(found) else {
                return;
            };
            self.identity.add_identity(self.system, row, factor);
            self.used.push(row);
        }
    }

    fn try_covers(&mut self, row: usize, found: &mut Found) {
        let (system, knapsack) = (self.system, &mut self.knapsack);
        for side in Side::both(row) {
            if system.quantities[row].terms.len() > 2
                && system.slack(side).is_finite()
                && knapsack.load(system, &self.identity, side.sign(), Substitution::Relaxing)
            {
                found.spend(30 * self.identity.len());
                found.offer(lifted_cover(system, knapsack));
            }
        }
    }

    /// Both signs of an identity round to the same cut, up to a multiple of its equations.
    fn try_rounding(&mut self, found: &mut Found) -> bool {
        if !self.has_fraction() {
            return false;
        }
        let start = self.system.nearest_side(self.used[0]);
        let is_equation = self.system.quantities[start.quantity].range.is_point();
        let signs = [start.sign(), -start.sign()];
        let mut is_found = false;
        for &sign in &signs[..1 + usize::from(is_equation)] {
            for substitution in [Substitution::Nearest, Substitution::Simple] {
                found.spend(20 * self.identity.len());
                if !(self.knapsack).load(self.system, &self.identity, sign, substitution) {
                    break;
                }
                let (cut, work) = self.knapsack.best_rounding(self.system);
                found.spend(work);
                is_found |= found.offer(cut);
                if !self.knapsack.has_variable_bounds {
                    break;
                }
            }
        }
        is_found
    }

    fn has_fraction(&self) -> bool {
        let is_fractional = |column: usize| self.is_fractional.get(column) == Some(&true);
        (self.identity.terms()).any(|term| is_fractional(term.0) && term.1.magnitude() > CANCELLED)
    }

    /// The row, and its factor, that cancels the continuous column furthest from its bounds.
    fn next_row(&self, found: &mut Found) -> Option<(usize, f64)> {
        let (mut best, mut furthest) = (None, NEAR);
        for (column, coefficient) in self.identity.terms() {
            let distance = self.distances.get(column).copied().unwrap_or(0.0);
            if distance <= furthest || coefficient.magnitude() < CANCELLED {
                continue;
            }
            let rows = self.rows_by_column.outer_view(column)?;
            found.spend(5 * rows.nnz());
            let cheapest = (rows.iter())
                .map(|(row, value)| (row, -coefficient.midpoint() / value))
                .filter(|(row, factor)| {
                    (MIN_FACTOR..1.0 / MIN_FACTOR).contains(&factor.abs())
                        && !self.used.contains(row)
                })
                .min_by(|a, b| cost(self.system, a.0).total_cmp(&cost(self.system, b.0)));
            if cheapest.is_some() {
                (best, furthest) = (cheapest, distance);
            }
        }
        best.filter(|_| self.identity.len() <= MAX_TERMS)
    }
}
