//! The bound of a node: pair by pair, and then by one quadratic.

use super::Energy;
use super::cube::Cube;
use super::minorant::Minorant;
use super::potential::MARGIN;
use super::survey::Survey;
use crate::numeric::Interval;
use crate::numeric::round::{add_down, sum_down};

/// The quadratic costs the cube of the variables' number, and no search with more of them gets to
/// boxes that are small enough for it.
const MAX_VARIABLES: usize = 48;
/// Beyond this, squares of squares could overflow.
const MAX_MAGNITUDE: f64 = 1e30;
/// The quadratic is built again after each of these moves of its aim, as shares of the way to the
/// last minimiser. Whole steps would jump between opposite corners.
const AIM_SHARES: [f64; 2] = [0.55, 0.35];
/// No variable counts less than this share of the most sensitive one, so that each is split in time.
const MIN_SENSITIVITY: f64 = 0.25;

/// One worker's buffers for bounding an energy.
#[derive(Clone, Debug, Default)]
pub struct Bounder {
    survey: Survey,
    minorant: Minorant,
    cube: Cube,
    /// The least energy of each pair.
    floors: Vec<f64>,
    /// The greatest of the minorant's sensitivities, or zero if it was not built for the last box.
    top_sensitivity: f64,
}

impl Bounder {
    /// Returns at most the energy at any feasible point of the box. Then drops parts of the box in
    /// which the energy of all feasible points exceeds `cutoff`.
    pub fn tighten(&mut self, energy: &Energy, bounds: &mut [Interval], cutoff: f64) -> f64 {
        self.top_sensitivity = 0.0;
        let polynomial = least_polynomial(energy, bounds);
        let bound = add_down(polynomial, energy.floor);
        let is_huge =
            |(range, &is_used): (&Interval, &bool)| is_used && range.magnitude() > MAX_MAGNITUDE;
        if bound >= cutoff || bounds.iter().zip(&energy.is_used).any(is_huge) {
            return bound;
        }
        if self.survey.take(energy, bounds).is_none() {
            return f64::INFINITY;
        }
        let bound = bound.max(self.bound_pairs(energy, polynomial, cutoff));
        if bound >= cutoff || energy.is_used.len() > MAX_VARIABLES {
            return bound;
        }
        bound.max(self.bound_whole(energy, bounds, cutoff).min(cutoff))
    }

    /// After a bound below the cutoff: what splitting a variable promises for each unit of its width.
    pub fn weight(&self, variable: usize) -> f64 {
        match self.minorant.sensitivity.get(variable) {
            Some(own) if self.top_sensitivity.is_normal() => {
                (own / self.top_sensitivity).max(MIN_SENSITIVITY)
            }
            _ => 1.0,
        }
    }

    /// After a bound below the cutoff: a value of the variable at which the energy promises to be low.
    pub fn preferred(&self, variable: usize) -> Option<f64> {
        let step = self
            .minorant
            .aim
            .get(variable)
            .filter(|_| self.top_sensitivity > 0.0)?;
        Some(self.survey.middle[variable] + step)
    }

    /// Sums the pairs' least energies. Below the cutoff, no pair is so near that it alone uses up
    /// the room that this leaves.
    fn bound_pairs(&mut self, energy: &Energy, polynomial: f64, cutoff: f64) -> f64 {
        let potentials = || {
            energy
                .pairs
                .iter()
                .map(|pair| &energy.potentials[pair.potential])
        };
        let spans = &mut self.survey.spans;
        self.floors.clear();
        (self.floors).extend(
            potentials()
                .zip(&*spans)
                .map(|(each, span)| each.least(span.range)),
        );
        let bound = add_down(polynomial, sum_down(self.floors.iter().copied()));
        let room = cutoff - bound + MARGIN * (cutoff.abs() + bound.abs());
        if bound < cutoff && room.is_finite() && energy.is_used.len() <= MAX_VARIABLES {
            for ((potential, span), floor) in potentials().zip(spans).zip(&self.floors) {
                if potential.depends_on_least_distance() {
                    span.range = potential.within(span.range, floor + room);
                }
            }
        }
        bound
    }

    /// At most the energy of the feasible points that are not above the cutoff.
    fn bound_whole(&mut self, energy: &Energy, bounds: &mut [Interval], cutoff: f64) -> f64 {
        let (mut best, mut shares) = (f64::NEG_INFINITY, AIM_SHARES.into_iter());
        self.minorant.aim_at_middle(&self.survey);
        loop {
            self.minorant.build(energy, &self.survey, &self.floors);
            let Some(bound) = self.cube.bound(&self.minorant.scaled, cutoff) else {
                return best;
            };
            best = best.max(bound);
            if best >= cutoff {
                return best;
            }
            let Some(share) = shares.next() else {
                self.top_sensitivity = self
                    .minorant
                    .sensitivity
                    .iter()
                    .copied()
                    .fold(0.0, f64::max);
                return self.narrow(bounds, cutoff).map_or(cutoff, |()| best);
            };
            (self.minorant).aim_towards(energy, &mut self.survey, self.cube.minimiser(), share);
        }
    }

    /// Keeps the part of the box in which the last quadratic is at most the cutoff, if there is one.
    fn narrow(&mut self, bounds: &mut [Interval], cutoff: f64) -> Option<()> {
        for (column, &(k, unit)) in self.minorant.columns.iter().enumerate() {
            if self.minorant.is_height[k] {
                continue;
            }
            let range = Some(self.cube.range(column, cutoff)).filter(|range| !range.is_empty())?;
            if range.lower > -1.0 || range.upper < 1.0 {
                let range =
                    bounds[k].intersect(range * unit + Interval::point(self.survey.middle[k]));
                bounds[k] = Some(range).filter(|range| !range.is_empty())?;
            }
        }
        Some(())
    }
}

/// At most the energy's terms other than the pairs.
fn least_polynomial(energy: &Energy, bounds: &[Interval]) -> f64 {
    let product = |[j, k]: [usize; 2]| {
        if j == k {
            bounds[k].square()
        } else {
            bounds[j] * bounds[k]
        }
    };
    let products = energy
        .products
        .iter()
        .map(|&(factors, weight)| (product(factors), weight));
    let terms = energy
        .linear
        .iter()
        .map(|&(k, weight)| (bounds[k], weight))
        .chain(products);
    // The weights were rounded.
    let least = |(range, weight): (Interval, f64)| {
        (range * Interval::new(weight.next_down(), weight.next_up())).lower
    };
    sum_down(terms.map(least).chain([energy.constant.lower]))
}
