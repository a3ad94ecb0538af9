//! From any layout to a local optimum: roughly to compare it, or exactly to offer it.

use rand::rngs::SmallRng;

use super::frame::{Frame, window};
use super::moves::Moves;
use super::penalty::{Effort, Penalty};
use super::scale::Scale;
use super::task::Task;
use crate::numeric::Meter;

/// The stages that rank a layout, and the further ones for a layout that seems to be the best.
const RANKING: [f64; 3] = [0.15, 0.01, 0.01];
const CONFIRMING: [f64; 2] = [1e-3, 3e-4];
const ITERATIONS: usize = 300;
/// Short steps keep a descent near its start. While the scale is unknown they may be long.
const REACH: f64 = 0.5;
const CALIBRATING_REACH: f64 = 1e9;
/// Refinement starts so stiff that the layout stays in its valley, and ends at this error.
const REFINING_SOFTNESS: f64 = 1e-3;
const EXACT: f64 = 1e-10;
const MAX_REFINING_STAGES: i32 = 10;
const REFINING_ITERATIONS: usize = 1000;
const PROJECTION: Effort = Effort {
    tolerance: 1e-13,
    iterations: REFINING_ITERATIONS,
    reach: REACH,
};
/// The scale is measured anew after each soft solve, until the force changes by less than this factor.
const SETTLED: f64 = 1.6;
const MAX_CALIBRATIONS: usize = 20;
const CALIBRATING_SOFTNESS: f64 = 0.02;
/// A step shrunk by this factor moves its variable next to nothing.
const FROZEN: f64 = 1e-20;
/// A variable that has crossed a bound goes back to this share of its former distance from it. On
/// the bound itself a root may have no slope.
const INSET: f64 = 0.01;
/// The work of measuring the scale, for each row.
const SCALE_WORK: u64 = 40;

#[derive(Clone, Debug)]
pub struct Layout {
    pub point: Vec<f64>,
    pub value: f64,
}

pub struct Descent {
    pub task: Task,
    pub frame: Frame,
    pub scale: Scale,
    /// Some local optimum, from which starts take the variables that are no coordinates.
    pub template: Vec<f64>,
    penalty: Penalty,
}

impl Descent {
    /// Finds the scale by solving from a random start, since bounds may be far wider than a layout.
    pub fn new(task: Task, frame: Frame, random: &mut SmallRng, meter: &mut Meter) -> Self {
        // Not the middle, which may be zero, where a root has no slope.
        let inside = |&range| window(range).midpoint() + 0.1 * window(range).width();
        let mut template: Vec<f64> = task.bounds.iter().map(inside).collect();
        for block in 0..frame.blocks.len() {
            frame.scatter(&mut template, block, &frame.region, random);
        }
        let (scale, penalty) = Default::default();
        let mut descent = Self {
            task,
            frame,
            scale,
            template,
            penalty,
        };
        descent.rescale(random, meter);
        descent.freeze_coordinates();
        descent.settle_template(meter);
        descent.rescale(random, meter);
        for round in 0..MAX_CALIBRATIONS {
            let before = (descent.scale.force, descent.scale.spacing);
            descent.settle_template(meter);
            if meter.is_exhausted() {
                break;
            }
            descent.rescale(random, meter);
            let is_settled = |old: f64, new: f64| old.max(new) < SETTLED * old.min(new);
            if round > 0
                && is_settled(before.0, descent.scale.force)
                && is_settled(before.1, descent.scale.spacing)
            {
                break;
            }
        }
        descent
    }

    pub fn moves(&self) -> Moves<'_> {
        Moves {
            task: &self.task,
            frame: &self.frame,
            scale: &self.scale,
        }
    }

    /// The local optimum near `point`, if its value is below `limit`. A value below `record` is
    /// more accurate.
    pub fn descend(
        &mut self,
        point: &[f64],
        softness: f64,
        limit: f64,
        record: f64,
        meter: &mut Meter,
    ) -> Result<Layout, f64> {
        self.penalty.start(&self.task, &self.scale, point, softness);
        let mut value = f64::INFINITY;
        for (stage, &tolerance) in RANKING.iter().chain(&CONFIRMING).enumerate() {
            if stage >= RANKING.len() && value >= record {
                break;
            }
            let effort = Effort {
                tolerance,
                iterations: ITERATIONS,
                reach: REACH,
            };
            value = (self.penalty.stage(&self.task, &self.scale, effort, meter)).estimate;
            if value >= limit || meter.is_exhausted() {
                return Err(value);
            }
        }
        Ok(self.layout(value))
    }

    /// A local optimum to full accuracy, and its error in spacings.
    pub fn refine(&mut self, point: &[f64], meter: &mut Meter) -> (Layout, f64) {
        self.penalty
            .start(&self.task, &self.scale, point, REFINING_SOFTNESS);
        let mut stage = 0;
        let outcome = loop {
            let effort = Effort {
                tolerance: 1e-3 * 0.2_f64.powi(stage),
                iterations: REFINING_ITERATIONS,
                reach: REACH,
            };
            let outcome = self.penalty.stage(&self.task, &self.scale, effort, meter);
            stage += 1;
            if outcome.error < EXACT || stage == MAX_REFINING_STAGES || meter.is_exhausted() {
                break outcome;
            }
        };
        let objective = (self.penalty).project(&self.task, &self.scale, PROJECTION, meter);
        (
            self.layout(objective.unwrap_or(outcome.estimate)),
            outcome.error,
        )
    }

    fn layout(&self, value: f64) -> Layout {
        Layout {
            point: self.penalty.point(&self.task).to_vec(),
            value,
        }
    }

    /// Until the next scale, only the other variables move. Their bounds may say nothing of their size.
    fn freeze_coordinates(&mut self) {
        for block in &self.frame.blocks {
            for &slot in &self.frame.coordinates {
                self.scale.steps[block[slot]] *= FROZEN;
            }
        }
    }

    fn settle_template(&mut self, meter: &mut Meter) {
        let effort = Effort {
            tolerance: 0.02,
            iterations: ITERATIONS,
            reach: CALIBRATING_REACH,
        };
        (self.penalty).start(
            &self.task,
            &self.scale,
            &self.template,
            CALIBRATING_SOFTNESS,
        );
        let outcome = self.penalty.stage(&self.task, &self.scale, effort, meter);
        if outcome.estimate.is_finite() {
            // Under a scale that is far too coarse, a variable ends far outside its bounds.
            let reached = self.penalty.point(&self.task).iter().zip(&self.task.bounds);
            for (old, (&x, range)) in self.template.iter_mut().zip(reached) {
                let share = if range.contains(x) { 0.0 } else { INSET };
                *old = range.clamp(x) + share * (*old - range.clamp(x));
            }
        }
    }

    fn rescale(&mut self, random: &mut SmallRng, meter: &mut Meter) {
        self.frame.fit(&self.template);
        // At an optimum itself the objective may have no slope.
        let mut shaken = self.template.clone();
        for block in 0..self.frame.blocks.len() {
            self.frame.shake(&mut shaken, block, 0.1, random);
        }
        self.scale = Scale::new(&self.task, &self.frame, &shaken);
        meter.spend(
            SCALE_WORK * self.task.rows.len() as u64 + self.frame.blocks.len().pow(2) as u64,
        );
    }
}
