//! The filter line search with second-order corrections (sections 2.3 and 2.4).

use super::Barrier;
use super::newton::Direction;
use crate::nlp::form::{Side, Values};
use crate::nlp::kkt::add_multiple;
use crate::numeric::sparse::dot;

const MAX_BACKTRACKS: usize = 30;
const MAX_CORRECTIONS: usize = 2;
/// An infeasibility that may be all that the widened rows allow.
const NOISE: f64 = 1e-7;
/// The share of the infeasibility by which a step has to improve it or the merit.
const MARGIN: f64 = 1e-5;
/// The share of the predicted decrease that a step has to achieve.
const ARMIJO: f64 = 1e-8;
/// A bound's dual stays within this factor of its value on the central path.
const DUAL_SPREAD: f64 = 1e10;
/// Less damping changes no step, and is dropped.
const NEGLIGIBLE_DAMPING: f64 = 1e-8;
/// The least damping after a step that needed many backtracks.
const MIN_DAMPING: f64 = 1e-6;
/// A step leaves at least this share of the distance to a bound, so that the distance keeps its
/// digits.
const MIN_DISTANCE_SHARE: f64 = 1e-6;
/// A relative change of the merit below this is rounding.
const MERIT_NOISE: f64 = 1e-8;
/// The filter rejects no point with a smaller violation, which is rounding.
const MIN_FILTERED: f64 = 1e-11;
/// Below this share of the first violation, a descent step must pass Armijo's test.
const NEARLY_FEASIBLE: f64 = 1e-4;

#[derive(Default)]
pub struct Filter {
    /// Pairs of infeasibility and merit that a new point may not be worse than in both.
    entries: Vec<(f64, f64)>,
    /// The infeasibility that sets the scale for "small" and "too large".
    scale: f64,
    trial: Vec<f64>,
    trial_values: Values,
}

impl Filter {
    pub fn new(infeasibility: f64) -> Self {
        Self {
            scale: infeasibility.max(1.0),
            ..Self::default()
        }
    }

    pub fn clear(&mut self) {
        self.entries.clear();
    }
}

impl Barrier<'_> {
    /// Takes a step along the direction and returns its length, or finds none acceptable.
    pub(super) fn search_line(&mut self) -> Option<f64> {
        let slope = dot(&self.newton.barrier_gradient, &self.direction.primal);
        let longest = self.longest_step(&self.direction.primal);
        let mut length = longest;
        for backtracks in 0..MAX_BACKTRACKS {
            if self.try_step(length) {
                let accepted = if self.accepts(length, slope) {
                    Some(length)
                } else if backtracks == 0 {
                    self.correct(length, slope)
                } else {
                    None
                };
                if let Some(length) = accepted {
                    self.adapt_damping(backtracks);
                    self.take_step(length);
                    return Some(length);
                }
            }
            if self.limits.deadline.is_expired() {
                break;
            }
            length *= if backtracks < 4 { 0.5 } else { 0.25 };
        }
        self.refresh();
        None
    }

    fn adapt_damping(&mut self, backtracks: usize) {
        let newton = &mut self.newton;
        newton.damping = match backtracks {
            0 if newton.damping < NEGLIGIBLE_DAMPING => 0.0,
            0 => 0.1 * newton.damping,
            _ if backtracks < 3 => newton.damping,
            _ => (10.0 * newton.shift).max(MIN_DAMPING),
        };
    }

    /// The share of the way to a bound that a step may go (equation 8).
    fn reach(&self) -> f64 {
        (1.0 - self.barrier_parameter).clamp(0.99, 1.0 - MIN_DISTANCE_SHARE)
    }

    fn longest_step(&self, direction: &[f64]) -> f64 {
        let sides = self.form.sides.iter();
        let speeds =
            sides.map(|side| -side.sign * direction[side.variable] / side.distance(&self.primal));
        self.reach() / speeds.fold(self.reach(), f64::max)
    }

    /// Evaluates the trial point; false where it is undefined.
    fn try_step(&mut self, length: f64) -> bool {
        let Filter {
            trial,
            trial_values,
            ..
        } = &mut self.filter;
        trial.clone_from(&self.primal);
        add_multiple(trial, length, &self.direction.primal);
        for side in &self.form.sides {
            // Rounding can put a point that is very near a bound onto it.
            if side.distance(trial) <= 0.0 {
                trial[side.variable] = self.primal[side.variable];
            }
        }
        (self.form).evaluate(self.problem, trial, self.barrier_parameter, trial_values)
    }

    /// Equations 18 to 22, which also update the filter.
    fn accepts(&mut self, length: f64, slope: f64) -> bool {
        let measure =
            |values: &Values| (values.infeasibility, values.merit(self.barrier_parameter));
        let (old_violation, old_merit) = measure(&self.values);
        let (violation, merit) = measure(&self.filter.trial_values);
        // At the level of noise neither measure can judge a step.
        if violation <= NOISE && (merit - old_merit).abs() <= MERIT_NOISE * old_merit.abs() {
            return true;
        }
        let merit = merit - 20.0 * f64::EPSILON * old_merit.abs();
        let filter = &mut self.filter;
        let dominates =
            |entry: &(f64, f64)| violation > entry.0.max(MIN_FILTERED) && merit > entry.1;
        if violation > 1e4 * filter.scale || filter.entries.iter().any(dominates) {
            return false;
        }
        let aims_at_merit = slope < 0.0 && length * (-slope).powf(2.3) > old_violation.powf(1.1);
        let is_armijo = merit <= old_merit + ARMIJO * length * slope;
        if aims_at_merit && old_violation <= NEARLY_FEASIBLE * filter.scale {
            return is_armijo;
        }
        let corner = (
            (1.0 - MARGIN) * old_violation,
            old_merit - MARGIN * old_violation,
        );
        let is_wild = merit - old_merit > 1e5 * old_merit.abs().max(10.0);
        if is_wild || dominates(&corner) {
            return false;
        }
        if !(aims_at_merit && is_armijo) {
            filter.entries.push(corner);
        }
        true
    }

    /// Bends a rejected step back towards the rows. On success the direction is the bent one.
    fn correct(&mut self, length: f64, slope: f64) -> Option<f64> {
        let mut violation = self.filter.trial_values.infeasibility;
        if violation < self.values.infeasibility || violation == 0.0 {
            return None;
        }
        let straight = self.direction.clone();
        let (mut residuals, mut bent_length) = (self.values.residuals.clone(), length);
        for _ in 0..MAX_CORRECTIONS {
            for (sum, residual) in residuals
                .iter_mut()
                .zip(&self.filter.trial_values.residuals)
            {
                *sum = bent_length * *sum + residual;
            }
            let mut bent = Direction::default();
            self.solve_for(&residuals, &mut bent);
            bent_length = self.longest_step(&bent.primal);
            self.direction = bent;
            if !self.try_step(bent_length) {
                break;
            }
            if self.accepts(length, slope) {
                return Some(bent_length);
            }
            if self.filter.trial_values.infeasibility > 0.99 * violation {
                break;
            }
            violation = self.filter.trial_values.infeasibility;
        }
        self.direction = straight;
        None
    }

    /// Moves to the trial point, and the duals along with it (equations 12, 14 and 16).
    fn take_step(&mut self, length: f64) {
        let (parameter, reach) = (self.barrier_parameter, self.reach());
        let change = |side: &Side, dual: f64| {
            let motion = side.sign * self.direction.primal[side.variable];
            (parameter - dual * motion) / side.distance(&self.primal) - dual
        };
        let pairs = self.form.sides.iter().zip(&self.bound_duals);
        let speeds = pairs.map(|(side, &dual)| -change(side, dual) / dual);
        let dual_length = reach / speeds.fold(reach, f64::max);
        for (side, dual) in self.form.sides.iter().zip(&mut self.bound_duals) {
            let central = parameter / side.distance(&self.filter.trial);
            *dual = (*dual + dual_length * change(side, *dual))
                .max(central / DUAL_SPREAD)
                .min(central * DUAL_SPREAD);
        }
        add_multiple(&mut self.duals, length, &self.direction.duals);
        std::mem::swap(&mut self.primal, &mut self.filter.trial);
        std::mem::swap(&mut self.values, &mut self.filter.trial_values);
        self.differentiate();
    }
}
