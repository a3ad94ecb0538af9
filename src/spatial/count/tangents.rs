//! The rows' tangents at the centre of a box, and the LP that they make.
//!
//! Propagation errs to first order in the widths, and cannot see that a ring of rows is jammed.
//! Tangents err only to second order.

use std::ops::Range;

use super::propagate::worst_level;
use super::region::Region;
use super::simplex::{Outcome, Simplex};
use crate::numeric::Interval;
use crate::spatial::domain::Infeasible;
use crate::spatial::system::{Affine, MARGIN, Row, System, Tangent};

/// A larger tableau costs more than all the propagation that it could save.
const MAX_TABLEAU: usize = 100_000;
const NO_COLUMN: u32 = u32::MAX;

/// A tangent over variables that run from -1 to 1 across the box.
pub struct Line {
    pub row: usize,
    pub value: f64,
    /// By how much it can rise or fall in the box.
    pub reach: f64,
    pub error: f64,
    /// About the row's own value at the centre, with the objective at the cutoff.
    pub spare: f64,
    /// False for a disjunction of which both sides are open.
    pub is_valid: bool,
    slopes: Range<usize>,
    curved_end: usize,
}

#[derive(Default)]
pub struct Tangents {
    centre: Vec<f64>,
    radii: Vec<f64>,
    pub lines: Vec<Line>,
    slopes: Vec<(u32, f64)>,
    /// The LP's optimum if it was solved, and else the centre.
    pub point: Vec<f64>,
    /// Lines with their multipliers in the LP, if it was solved.
    pub weights: Vec<(usize, f64)>,
    simplex: Simplex,
    tangent: Tangent,
    /// The lines that are rows of the LP, and the variables that are its columns.
    rows: Vec<usize>,
    variables: Vec<usize>,
    column_of: Vec<u32>,
    sum: Vec<f64>,
}

impl Tangents {
    /// For a region that has been propagated, and is bounded in each variable of a row. Unless
    /// `is_for_lp`, determinants that hold at the centre are left out.
    #[inline(always)]
    pub fn take(&mut self, system: &System, region: &Region, is_for_lp: bool) {
        self.centre.clear();
        self.radii.clear();
        for bounds in &region.bounds {
            let centre = bounds.midpoint();
            self.centre.push(centre);
            self.radii
                .push((centre - bounds.lower).max(bounds.upper - centre));
        }
        self.point.clone_from(&self.centre);
        self.lines.clear();
        self.slopes.clear();
        self.weights.clear();
        let level = system.level().map_or(u32::MAX, |level| level.0 as u32);
        if let Some((level, worst)) = worst_level(system, &region.bounds).filter(|_| !is_for_lp) {
            self.point[level as usize] = worst;
        }
        for row in region.active_rows() {
            if !is_for_lp
                && matches!(&system.rows[row], Row::Multiaffine(row) if row.value(&self.point) >= 0.0)
            {
                continue;
            }
            let is_valid =
                system.rows[row].linearise(&region.bounds, &self.centre, &mut self.tangent);
            let Tangent {
                value,
                error,
                curved,
                ..
            } = self.tangent;
            let (start, mut reach, mut curved_end) = (self.slopes.len(), 0.0, self.slopes.len());
            let mut spare = value - error;
            for (place, &(variable, slope)) in self.tangent.slopes.iter().enumerate() {
                let slope = slope * self.radii[variable as usize];
                if slope != 0.0 || self.radii[variable as usize] > 0.0 {
                    reach += slope.abs();
                    self.slopes.push((variable, slope));
                    curved_end += usize::from(place < curved);
                    spare += if variable == level { slope.abs() } else { 0.0 };
                }
            }
            self.lines.push(Line {
                row,
                value,
                reach,
                error,
                spare,
                is_valid,
                slopes: start..self.slopes.len(),
                curved_end,
            });
        }
    }

    /// Those of the variables whose widths cause the line's error.
    pub fn curved_slopes(&self, line: &Line) -> &[(u32, f64)] {
        &self.slopes[line.slopes.start..line.curved_end]
    }

    /// In all LPs so far.
    pub fn pivots(&self) -> u64 {
        self.simplex.pivots
    }

    /// Solves the LP, and narrows the region by what its multipliers prove. Returns a bound.
    #[inline(always)]
    pub fn solve(
        &mut self,
        objective: &Affine,
        cutoff: f64,
        region: &mut Region,
    ) -> Result<f64, Infeasible> {
        let Some(scale) = self.load(objective) else {
            return Ok(f64::NEG_INFINITY);
        };
        let outcome = self
            .simplex
            .solve(((cutoff - objective.value(&self.centre)) / scale) as f32 + 1e-4);
        for (column, value) in self.simplex.point() {
            let variable = self.variables[column];
            self.point[variable] += f64::from(value) * self.radii[variable];
        }
        let weight = |&(row, multiplier): &(usize, f32)| {
            let line = *self.rows.get(row)?;
            Some((line, scale * f64::from(multiplier) / self.lines[line].reach))
        };
        self.weights
            .extend(self.simplex.multipliers.iter().filter_map(weight));
        match outcome {
            Outcome::Infeasible => self
                .impose_sum(&Affine::default(), 0.0, region)
                .map(|_| f64::NEG_INFINITY),
            Outcome::Bounded => self.impose_sum(objective, cutoff, region),
        }
    }

    /// Returns the number by which the objective was divided, unless the LP is empty or too large.
    #[inline(always)]
    fn load(&mut self, objective: &Affine) -> Option<f64> {
        self.rows.clear();
        self.variables.clear();
        self.column_of.clear();
        self.column_of.resize(self.centre.len(), NO_COLUMN);
        for (variable, &radius) in self.radii.iter().enumerate() {
            if radius > 0.0 && radius.is_finite() {
                self.column_of[variable] = self.variables.len() as u32;
                self.variables.push(variable);
            }
        }
        let can_fail = |line: &Line| {
            line.is_valid && line.value < line.reach && line.reach > 0.0 && line.reach.is_finite()
        };
        self.rows
            .extend((0..self.lines.len()).filter(|&line| can_fail(&self.lines[line])));
        let costs = || {
            objective
                .terms
                .iter()
                .map(|&(variable, cost)| (variable as usize, cost * self.radii[variable as usize]))
        };
        let scale = costs().map(|term| term.1.abs()).sum::<f64>();
        ((1..=MAX_TABLEAU).contains(&(self.rows.len() * self.variables.len()))
            && scale.is_finite())
        .then_some(())?;
        self.simplex.reset(self.variables.len(), self.rows.len());
        for (row, &line) in self.rows.iter().enumerate() {
            let (line, factor) = (&self.lines[line], 1.0 / self.lines[line].reach);
            self.simplex.set_constant(row, (line.value * factor) as f32);
            for &(variable, slope) in &self.slopes[line.slopes.clone()] {
                self.simplex.add_entry(
                    row,
                    self.column_of[variable as usize] as usize,
                    (slope * factor) as f32,
                );
            }
        }
        for (variable, cost) in costs().filter(|term| term.1 != 0.0) {
            self.simplex
                .set_cost(self.column_of[variable] as usize, (cost / scale) as f32);
        }
        Some(if scale > 0.0 { scale } else { 1.0 })
    }

    /// At a solution no tangent is negative, so the objective is at least itself less the weighted
    /// tangents. That holds for any weights that are not negative, however inexact the LP was. The
    /// result is affine: its least value on the box is a bound, and it may not exceed the cutoff.
    #[inline(always)]
    fn impose_sum(
        &mut self,
        objective: &Affine,
        cutoff: f64,
        region: &mut Region,
    ) -> Result<f64, Infeasible> {
        self.sum.clear();
        self.sum.resize(self.centre.len(), 0.0);
        let (mut value, mut size) = (
            objective.least(|variable| Interval::point(self.centre[variable as usize])),
            0.0,
        );
        for &(variable, cost) in &objective.terms {
            self.sum[variable as usize] = cost * self.radii[variable as usize];
            size += self.sum[variable as usize].abs();
        }
        for &(line, weight) in &self.weights {
            let line = &self.lines[line];
            value -= weight * line.value;
            size += weight * (line.value.abs() + line.reach);
            for &(variable, slope) in &self.slopes[line.slopes.clone()] {
                self.sum[variable as usize] -= weight * slope;
            }
        }
        let bound = value - self.sum.iter().map(|slope| slope.abs()).sum::<f64>() - MARGIN * size;
        if bound > cutoff {
            return Err(Infeasible);
        }
        let spare = cutoff - bound;
        for (variable, &slope) in self
            .sum
            .iter()
            .enumerate()
            .filter(|(_, slope)| 1.9 * slope.abs() > spare)
        {
            let (centre, radius) = (self.centre[variable], self.radii[variable]);
            let step = radius * (spare / slope.abs() - 1.0) + MARGIN * (centre.abs() + radius);
            let limits = if slope > 0.0 {
                Interval::at_most(centre + step)
            } else {
                Interval::at_least(centre - step)
            };
            region.limit(variable, limits)?;
        }
        Ok(if bound.is_nan() {
            f64::NEG_INFINITY
        } else {
            bound
        })
    }
}
