//! The local solver: L-BFGS on an augmented Lagrangian, in stages that grow stiffer.
//!
//! In the first stage rows are soft, so blocks can pass each other and |f| can change its sign.

use super::scale::Scale;
use super::task::Task;
use crate::numeric::Meter;
use crate::numeric::lbfgs::{Landscape, Lbfgs};

/// Each stage cuts the objective's weight by this, down to `MIN_SOFTNESS`.
const STIFFENING: f64 = 0.25;
const MIN_SOFTNESS: f64 = 1e-4;
/// Only rows with less slack than this many spacings are evaluated, until some variable has moved by
/// `DRIFT` of it.
const MARGIN: f64 = 0.2;
const DRIFT: f64 = 0.6;
/// A violation of this many spacings is left to the check on the model.
const FEASIBLE: f64 = 1e-8;

/// When a stage ends.
#[derive(Clone, Copy)]
pub struct Effort {
    /// For the slopes, as a share of the objective's pull.
    pub tolerance: f64,
    pub iterations: usize,
    /// The longest step of a variable, in spacings.
    pub reach: f64,
}

/// Where a stage has ended.
#[derive(Clone, Copy)]
pub struct Outcome {
    /// The Lagrangian: to first order, the objective once no row is violated. It is mostly too low.
    pub estimate: f64,
    /// The largest change of a multiplier, which bounds the violations, in spacings.
    pub error: f64,
}

#[derive(Default)]
pub struct Penalty {
    optimiser: Lbfgs,
    state: State,
}

#[derive(Default)]
struct State {
    softness: f64,
    values: Vec<f64>,
    slopes: Vec<f64>,
    /// For each row, its multiplier, as the length by which the penalty sets in early.
    shifts: Vec<f64>,
    /// The rows that were nearly violated at `anchor`, which is in L-BFGS's units.
    near: Vec<u32>,
    anchor: Vec<f64>,
    objective: f64,
}

impl Penalty {
    /// At a `softness` of 1, rows would be violated by about one spacing.
    pub fn start(&mut self, task: &Task, scale: &Scale, point: &[f64], softness: f64) {
        let state = &mut self.state;
        state.softness = softness;
        state.values = task.rows.values_at(point);
        state.slopes.resize(state.values.len(), 0.0);
        state.shifts.clear();
        state.shifts.resize(task.rows.len(), 0.0);
        state.anchor.clear();
        let scaled = point.iter().zip(&scale.steps).map(|(x, step)| x / step);
        self.optimiser.point.clear();
        self.optimiser.point.extend(scaled);
    }

    /// Runs one stage, and prepares the next.
    pub fn stage(
        &mut self,
        task: &Task,
        scale: &Scale,
        effort: Effort,
        meter: &mut Meter,
    ) -> Outcome {
        let state = &mut self.state;
        let pull = state.softness * scale.spacing;
        let mut stage = Stage {
            force: state.softness * scale.force,
            min_square: (effort.tolerance * pull).powi(2) * scale.units.len() as f64,
            iterations: effort.iterations,
            state,
            task,
            scale,
            meter,
        };
        (self.optimiser).minimise(&mut stage, effort.reach * scale.spacing);
        stage.conclude()
    }

    /// Removes the violations that the last stage has left, whatever that costs the objective.
    /// Returns the objective, unless some remain.
    pub fn project(
        &mut self,
        task: &Task,
        scale: &Scale,
        effort: Effort,
        meter: &mut Meter,
    ) -> Option<f64> {
        self.state.shifts.fill(0.0);
        let mut stage = Stage {
            force: 0.0,
            min_square: (effort.tolerance * scale.spacing).powi(2),
            iterations: effort.iterations,
            state: &mut self.state,
            task,
            scale,
            meter,
        };
        (self.optimiser).minimise(&mut stage, effort.reach * scale.spacing);
        let slack = |row: usize| scale.weights[row] * task.rows.read(row, &self.state.values).slack;
        let is_feasible = (0..task.rows.len()).all(|row| slack(row) > -FEASIBLE * scale.spacing);
        meter.spend(task.rows.len() as u64);
        is_feasible.then_some(self.state.objective)
    }

    pub fn point(&self, task: &Task) -> &[f64] {
        &self.state.values[..task.bounds.len()]
    }
}

struct Stage<'a> {
    state: &'a mut State,
    task: &'a Task,
    scale: &'a Scale,
    meter: &'a mut Meter,
    force: f64,
    min_square: f64,
    iterations: usize,
}

impl Stage<'_> {
    /// Lists the nearly violated rows anew, if the point has drifted too far for the list.
    fn watch_rows(&mut self, point: &[f64]) {
        let (state, rows) = (&mut *self.state, &self.task.rows);
        let margin = MARGIN * self.scale.spacing;
        let drift = DRIFT * margin;
        let has_drifted = |(x, anchor): (&f64, &f64)| (x - anchor).abs() > drift;
        if !state.anchor.is_empty() && !point.iter().zip(&state.anchor).any(has_drifted) {
            return;
        }
        state.anchor.clear();
        state.anchor.extend(point);
        // Without a branch, which could not be predicted.
        state.near.resize(rows.len(), 0);
        let mut count = 0;
        for (row, (weight, shift)) in self.scale.weights.iter().zip(&state.shifts).enumerate() {
            state.near[count] = row as u32;
            let slack = weight * rows.read(row, &state.values).slack;
            count += usize::from(slack < margin || *shift > 0.0);
        }
        state.near.truncate(count);
        self.meter.spend(rows.len() as u64);
    }

    /// Updates the multipliers, and stiffens the rows.
    fn conclude(self) -> Outcome {
        let state = self.state;
        let stiffening = if state.softness > MIN_SOFTNESS {
            STIFFENING
        } else {
            1.0
        };
        let (mut estimate, mut error) = (state.objective, 0.0_f64);
        for &row in &state.near {
            let row = row as usize;
            let slack = self.scale.weights[row] * self.task.rows.read(row, &state.values).slack;
            let shift = (state.shifts[row] - slack).max(0.0);
            estimate -= shift * slack / self.force;
            error = error.max((shift - state.shifts[row]).abs());
            state.shifts[row] = shift * stiffening;
        }
        state.softness *= stiffening;
        Outcome {
            estimate: if estimate.is_finite() {
                estimate
            } else {
                f64::INFINITY
            },
            error: error / self.scale.spacing,
        }
    }
}

impl Landscape for Stage<'_> {
    fn evaluate(&mut self, point: &[f64], gradient: &mut [f64]) -> f64 {
        let (task, scale, count) = (self.task, self.scale, self.scale.steps.len());
        for ((value, x), step) in self.state.values.iter_mut().zip(point).zip(&scale.steps) {
            *value = x * step;
        }
        (task.rows).multiply(task.rows.products(), &mut self.state.values);
        self.watch_rows(&point[..count]);

        let state = &mut *self.state;
        let (values, slopes) = (&state.values[..], &mut state.slopes[..]);
        slopes.fill(0.0);
        state.objective = task.objective(&values[..count], &mut slopes[..count]);
        (slopes[..count].iter_mut()).for_each(|slope| *slope *= self.force);
        let mut squares = 0.0;
        for &row in &state.near {
            let row = row as usize;
            let (reading, weight) = (task.rows.read(row, values), scale.weights[row]);
            let excess = state.shifts[row] - weight * reading.slack;
            if excess > 0.0 {
                squares += excess * excess;
                let add = |value: usize, slope| slopes[value] += slope;
                (task.rows).differentiate((row, reading), values, -excess * weight, add);
            }
        }
        task.rows.pass_back(values, slopes);
        for ((scaled, slope), step) in gradient.iter_mut().zip(&*slopes).zip(&scale.steps) {
            *scaled = slope * step;
        }
        let potential = task
            .potential
            .as_ref()
            .map_or(0, |potential| potential.work);
        let work = (state.near.len() + count + values.len() / 4 + 20) as u64;
        self.meter.spend(work + potential);
        self.force * state.objective + 0.5 * squares
    }

    fn is_done(&mut self, _: f64, gradient_square: f64) -> bool {
        self.iterations = self.iterations.saturating_sub(1);
        gradient_square <= self.min_square || self.iterations == 0 || self.meter.is_exhausted()
    }
}
