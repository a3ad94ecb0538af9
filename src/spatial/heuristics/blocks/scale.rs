//! Measures variables, rows and the objective in lengths, so that the model's units do not matter.

use super::frame::{Frame, positive_or_one, window};
use super::task::Task;

/// Units spread from the coordinates to other variables through at most this many rows.
const MAX_LINKS: usize = 3;

#[derive(Clone, Debug, Default)]
pub struct Scale {
    /// For each variable, the change that counts as a length of 1.
    pub units: Vec<f64>,
    /// The units in which L-BFGS works. A variable that all blocks push on is stiffer.
    pub steps: Vec<f64>,
    /// For each row, what turns its slack into a length.
    pub weights: Vec<f64>,
    /// The weight of the objective against the squared violations at which a row that holds it back
    /// is violated by about one spacing.
    pub force: f64,
    pub spacing: f64,
    /// What the objective changes by if each variable moves one spacing.
    pub objective: f64,
}

impl Scale {
    /// From the slopes at a typical layout.
    pub fn new(task: &Task, frame: &Frame, point: &[f64]) -> Self {
        let values = task.rows.values_at(point);
        let units = units(task, frame, &values);
        let stiffness = (frame.blocks.len() as f64).sqrt();
        let step =
            |(unit, owner): (&f64, &Option<usize>)| owner.map_or(unit / stiffness, |_| *unit);
        let mut gradient = vec![0.0; point.len()];
        task.objective(point, &mut gradient);
        let pull: f64 = (gradient.iter().zip(&units))
            .map(|(slope, unit)| (slope * unit).abs())
            .sum();
        Self {
            steps: units.iter().zip(&task.owners).map(step).collect(),
            weights: weights(task, frame, &values, &units),
            force: frame.spacing * point.len() as f64 / positive_or_one(pull),
            spacing: frame.spacing,
            objective: frame.spacing * positive_or_one(pull),
            units,
        }
    }
}

/// A variable that is no coordinate gets the unit that moves its rows as a length of 1 does.
fn units(task: &Task, frame: &Frame, values: &[f64]) -> Vec<f64> {
    let mut units = vec![0.0; task.bounds.len()];
    for block in &frame.blocks {
        for (&slot, &unit) in frame.coordinates.iter().zip(&frame.units) {
            units[block[slot]] = unit;
        }
    }
    let mut slopes = Vec::new();
    for _ in 0..MAX_LINKS {
        if !units.contains(&0.0) {
            break;
        }
        // By slot, so that all blocks get the same units.
        let mut sums = vec![(0.0, 0.0); units.len()];
        for row in 0..task.rows.len() {
            gather_slopes(task, frame, row, values, &units, &mut slopes);
            let known = norm(&slopes, &units);
            for &(variable, slope) in slopes.iter().filter(|_| known > 0.0) {
                let sum = &mut sums[namesake(task, frame, variable)];
                *sum = (sum.0 + known, sum.1 + slope);
            }
        }
        for (variable, unit) in units.iter_mut().enumerate() {
            let (known, own) = sums[namesake(task, frame, variable)];
            if *unit == 0.0 && (known / own).is_normal() {
                *unit = known / own;
            }
        }
    }
    for (unit, &range) in units.iter_mut().zip(&task.bounds) {
        if *unit == 0.0 {
            *unit = positive_or_one(window(range).width() / frame.spacing);
        }
    }
    units
}

fn weights(task: &Task, frame: &Frame, values: &[f64], units: &[f64]) -> Vec<f64> {
    let mut slopes = Vec::new();
    let weight = |row| {
        gather_slopes(task, frame, row, values, units, &mut slopes);
        1.0 / positive_or_one(norm(&slopes, units))
    };
    (0..task.rows.len()).map(weight).collect()
}

/// The typical magnitudes of a row's slopes. In a product each other coordinate counts as a spacing,
/// wherever it is, so that rows which are images of each other get the same weight.
fn gather_slopes(
    task: &Task,
    frame: &Frame,
    row: usize,
    values: &[f64],
    units: &[f64],
    slopes: &mut Vec<(usize, f64)>,
) {
    let rows = &task.rows;
    let size = |variable: usize| match task.owners[variable] {
        Some(_) if units[variable] > 0.0 => frame.spacing * units[variable],
        _ => values[variable].abs(),
    };
    slopes.clear();
    let reading = (row, rows.read(row, values));
    rows.differentiate(reading, values, 1.0, |value, slope| {
        for variable in rows.factors(value) {
            let others = rows.factors(value).filter(|&other| other != variable);
            slopes.push((variable, slope.abs() * others.map(size).product::<f64>()));
        }
    });
}

fn norm(slopes: &[(usize, f64)], units: &[f64]) -> f64 {
    let squares = (slopes.iter()).map(|&(variable, slope)| (slope * units[variable]).powi(2));
    squares.sum::<f64>().sqrt()
}

/// The variable in the same slot of the first block, or itself if it is in no block.
fn namesake(task: &Task, frame: &Frame, variable: usize) -> usize {
    let slot = task.owners[variable]
        .and_then(|block| frame.blocks[block].iter().position(|&own| own == variable));
    slot.map_or(variable, |slot| frame.blocks[0][slot])
}
