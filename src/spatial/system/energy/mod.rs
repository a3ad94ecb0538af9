//! Objectives that sum a function of the squared distance over pairs of points.
//!
//! The lifted problem relaxes each distance and each power apart, and its errors add up. Here the
//! sum is kept whole. docs/internals/energies.md gives the methods.

mod bound;
mod cube;
mod delsarte;
mod distance;
mod expanded;
mod minorant;
mod potential;
mod read;
mod squares;
mod survey;
#[cfg(test)]
mod tests;

pub use bound::Bounder;

use self::distance::{Distance, Shell};
use self::potential::Potential;
use super::Affine;
use crate::model::normal::{Atoms, Polynomial};
use crate::numeric::{Deadline, Interval};

/// A sum over pairs, plus a polynomial of degree two at most. It is to be minimised.
#[derive(Clone, Debug)]
pub struct Energy {
    pairs: Vec<Pair>,
    potentials: Vec<Potential>,
    constant: Interval,
    linear: Vec<(usize, f64)>,
    products: Vec<([usize; 2], f64)>,
    /// They hold at all feasible points, and share no variable.
    shells: Vec<Shell>,
    /// Linear rows on the energy's variables alone. They are not negative at feasible points.
    walls: Vec<Affine>,
    /// At most the sum over the pairs, wherever the shells hold.
    floor: f64,
    /// For each variable up to the last one that a term or a shell has.
    is_used: Vec<bool>,
}

#[derive(Clone, Debug)]
struct Pair {
    distance: Distance,
    potential: usize,
    /// Set if the axes' first and second variables are those of two spheres around the origin, and
    /// no axis has a shift.
    spheres: Option<[usize; 2]>,
}

impl Energy {
    /// An energy that equals `objective` wherever none of `rows` is negative, if there is one.
    pub fn read(
        objective: &Polynomial,
        rows: &[Polynomial],
        atoms: &Atoms,
        deadline: &Deadline,
    ) -> Option<Self> {
        let mut energy = read::energy(objective, rows, atoms, deadline)?;
        energy.floor = delsarte::bound(&energy, deadline).unwrap_or(f64::NEG_INFINITY);
        Some(energy)
    }

    pub fn uses(&self, variable: usize) -> bool {
        self.is_used.get(variable) == Some(&true)
    }

    /// Adds the gradient to `gradient`. Where two points meet, neither need be finite.
    pub fn value_and_gradient(&self, offsets: &[f64], gradient: &mut [f64]) -> f64 {
        let mut sum = self.constant.midpoint();
        for &(k, weight) in &self.linear {
            sum += weight * offsets[k];
            gradient[k] += weight;
        }
        for &([j, k], weight) in &self.products {
            sum += weight * offsets[j] * offsets[k];
            gradient[j] += weight * offsets[k];
            gradient[k] += weight * offsets[j];
        }
        for pair in &self.pairs {
            let squared = pair.distance.at_each(|k| offsets[k]);
            let (value, slope) = self.potentials[pair.potential].value_and_slope(squared);
            sum += value;
            for axis in &pair.distance.axes {
                let force = 2.0 * slope * axis.at(offsets);
                gradient[axis.first] += force;
                if let Some(second) = axis.second {
                    gradient[second] -= force;
                }
            }
        }
        sum
    }

    /// Moves each point along its ray to the nearest part of its shell. A centre has no ray, and stays.
    pub fn project(&self, offsets: &mut [f64]) {
        for Shell { distance, range } in &self.shells {
            let squared = distance.at_each(|k| offsets[k]);
            if squared > 0.0 && !range.contains(squared) {
                let factor = (range.clamp(squared) / squared).sqrt();
                for axis in &distance.axes {
                    offsets[axis.first] = factor * axis.at(offsets) - axis.shift;
                }
            }
        }
    }

    /// How far the sum of the squared norms of two points on these shells can be from its middle.
    fn thickness(&self, ends: [usize; 2]) -> f64 {
        let [first, second] = ends.map(|end| self.shells[end].range);
        0.5 * ((first.upper - first.lower) + (second.upper - second.lower))
    }
}
