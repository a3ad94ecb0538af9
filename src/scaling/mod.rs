//! Units: a copy of the model whose variables and rows are of moderate size.
//!
//! Each factor is a power of two, so the copy is the same problem exactly: a point of one is a point
//! of the other, with the same objective. A poor choice of factors therefore costs time or accuracy,
//! and no proof. docs/internals/scaling.md describes the method.

mod apply;
mod least_squares;
mod magnitudes;
mod repair;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use self::magnitudes::Magnitudes;
pub use self::repair::repair;
use crate::model::{Model, Variable};
use crate::numeric::Deadline;

/// Keeps the powers of a factor that a row may hold within the range of doubles.
const MAX_EXPONENT: f64 = 60.0;
/// A large row is shrunk only to this size, at which the engine's 1e-9 still leaves it twelve digits:
/// it has to hold within `feastol` in the user's unit.
const MAX_ROW_BITS: f64 = 10.0;
/// A narrow range far from zero keeps at least this width in bits, or it would pass for a point.
const MIN_WIDTH_BITS: f64 = -4.0;
/// Units below the threshold count if they are over this share of all, or this many times its bits.
const MAX_SMALL_SHARE: f64 = 0.1;
const TINY_FACTOR: f64 = 1.6;
/// Variables, nodes or rows between two looks at the deadline.
const POLL_PERIOD: usize = 1024;
/// Round data give magnitudes that are whole or half bits. Rounding anywhere else keeps the noise of
/// the estimate from parting symmetric variables.
const ROUNDING_POINT: f64 = 0.4871;

/// The unit of each variable and each row, as a power of two: the user's value is the scaled one
/// times the unit. The objective keeps its unit. The serde form is part of the checkpoint format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scaling {
    variables: Vec<i8>,
    rows: Vec<i8>,
}

impl Scaling {
    /// `None` if the units are within about `threshold` bits of the right ones, or if the deadline comes first.
    pub fn choose(model: &Model, threshold: f64, deadline: &Deadline) -> Option<Self> {
        (threshold <= MAX_EXPONENT).then_some(())?;
        let magnitudes = Magnitudes::estimate(model, deadline)?;
        let mut variables: Vec<f64> = (model.variables.iter().zip(magnitudes.variables))
            .map(|(variable, bits)| variable_unit(variable, bits))
            .collect();
        let mut rows: Vec<f64> = magnitudes.rows.into_iter().map(row_unit).collect();
        // The engine tests these for zero, and must not be more lenient than the check.
        for &member in model.sos_sets.iter().flat_map(|set| &set.members) {
            variables[member] = variables[member].min(0.0);
        }
        for pair in &model.complementarities {
            variables[pair.variable] = variables[pair.variable].min(0.0);
            rows[pair.constraint] = rows[pair.constraint].min(0.0);
        }
        let is_needed = is_far_off(&variables, threshold) || is_far_off(&rows, threshold);
        let exponents = |bits: Vec<f64>| bits.into_iter().map(exponent).collect();
        is_needed.then(|| Self {
            variables: exponents(variables),
            rows: exponents(rows),
        })
    }

    pub fn to_user(&self, point: &[f64]) -> Vec<f64> {
        times_units(point, &self.variables, 1)
    }

    pub fn to_scaled(&self, point: &[f64]) -> Vec<f64> {
        times_units(point, &self.variables, -1)
    }

    pub fn duals_to_user(&self, duals: &[f64]) -> Vec<f64> {
        times_units(duals, &self.rows, -1)
    }

    /// Whether some row is smaller than the user's, so that `feastol` asks for more digits of it.
    pub fn shrinks_a_row(&self) -> bool {
        self.rows.iter().any(|&exponent| exponent > 0)
    }

    /// What the user's variable has been multiplied by.
    pub fn variable_factor(&self, variable: usize) -> f64 {
        power_of_two(-i32::from(self.variables[variable]))
    }

    /// What the user's row has been multiplied by.
    pub fn row_factor(&self, row: usize) -> f64 {
        power_of_two(-i32::from(self.rows[row]))
    }
}

impl std::fmt::Display for Scaling {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let count = |exponents: &[i8]| exponents.iter().filter(|&&power| power != 0).count();
        let (variables, rows) = (count(&self.variables), count(&self.rows));
        write!(out, "{variables} variables and {rows} rows in new units")
    }
}

/// Whether some unit is too large, or many are too small. A few small values, such as the first
/// concentrations of a reaction, are natural, and enlarging them harms the local solver.
fn is_far_off(units: &[f64], threshold: f64) -> bool {
    let small = units.iter().filter(|&&bits| bits < -threshold).count();
    let is_extreme = |&bits: &f64| bits > threshold || bits < -TINY_FACTOR * threshold;
    units.iter().any(is_extreme) || small as f64 > MAX_SMALL_SHARE * units.len() as f64
}

/// In bits.
fn variable_unit(variable: &Variable, magnitude: f64) -> f64 {
    if variable.is_integer || variable.bounds.is_point() {
        return 0.0;
    }
    magnitude.min((variable.bounds.width().log2() - MIN_WIDTH_BITS).max(0.0))
}

/// In bits.
fn row_unit(magnitude: f64) -> f64 {
    magnitude - magnitude.clamp(0.0, MAX_ROW_BITS)
}

fn exponent(bits: f64) -> i8 {
    (bits.clamp(-MAX_EXPONENT, MAX_EXPONENT) + ROUNDING_POINT).floor() as i8
}

/// `None` at the deadline.
fn poll(index: usize, deadline: &Deadline) -> Option<()> {
    (!index.is_multiple_of(POLL_PERIOD) || !deadline.is_expired()).then_some(())
}

/// Unlike `powi`, exact on every platform.
fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

fn times_units(values: &[f64], exponents: &[i8], sign: i32) -> Vec<f64> {
    (values.iter().zip(exponents))
        .map(|(value, &exponent)| value * power_of_two(sign * i32::from(exponent)))
        .collect()
}
