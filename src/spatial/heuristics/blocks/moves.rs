//! Starts, and the moves from one layout to another. An orbit of blocks moves as one.

use rand::Rng;
use rand::rngs::SmallRng;
use smallvec::SmallVec;

use super::frame::Frame;
use super::pattern::Orbit;
use super::scale::Scale;
use super::task::Task;
use crate::numeric::Meter;

/// A block that is put within this many spacings of where it was would only slide back.
const MIN_JUMP: f64 = 0.5;
/// The share of moves that take a block to a hole. The others shake blocks.
const JUMP_SHARE: f64 = 0.7;
/// A hole is the best of a random number of positions, up to this many for each block.
const SAMPLES: usize = 8;
/// The share of shakes that move only the blocks within `NEIGHBOURHOOD` spacings of one.
const LOCAL_SHARE: f64 = 0.5;
const NEIGHBOURHOOD: f64 = 1.6;

pub struct Moves<'a> {
    pub task: &'a Task,
    pub frame: &'a Frame,
    pub scale: &'a Scale,
}

impl Moves<'_> {
    /// Draws all positions anew. The other variables keep their values.
    pub fn scatter(
        &self,
        point: &[f64],
        orbits: &[Orbit],
        random: &mut SmallRng,
        meter: &mut Meter,
    ) -> Vec<f64> {
        let mut point = point.to_vec();
        for orbit in orbits {
            (self.frame).scatter(&mut point, orbit.blocks.start, &self.frame.region, random);
            self.push_inside(&mut point, orbit.blocks.start, meter);
            orbit.impose(self.frame, &mut point);
        }
        point
    }

    pub fn perturb(
        &self,
        point: &mut [f64],
        orbits: &[Orbit],
        random: &mut SmallRng,
        meter: &mut Meter,
    ) {
        let is_jump = random.random_bool(JUMP_SHARE);
        if !is_jump {
            shake(self.frame, point, random);
        }
        orbits
            .iter()
            .for_each(|orbit| orbit.impose(self.frame, point));
        if is_jump {
            let orbit = &orbits[random.random_range(0..orbits.len())];
            let samples = random.random_range(2..=SAMPLES * self.frame.blocks.len());
            self.relocate(point, orbit, samples, random, meter);
        }
    }

    /// Takes the best of `samples` random positions. By symmetry the leader's rows stand for all.
    fn relocate(
        &self,
        point: &mut [f64],
        orbit: &Orbit,
        samples: usize,
        random: &mut SmallRng,
        meter: &mut Meter,
    ) {
        let (frame, leader) = (self.frame, orbit.blocks.start);
        let region = frame.region_around(point);
        let mut values = self.task.rows.values_at(point);
        let (old, mut least) = (point.to_vec(), f64::INFINITY);
        for _ in 0..samples {
            frame.scatter(&mut values, leader, &region, random);
            self.push_inside(&mut values, leader, meter);
            orbit.impose(frame, &mut values);
            let is_near =
                |block| frame.distance(&values, leader, &old, block) < MIN_JUMP * frame.spacing;
            if orbit.blocks.clone().any(is_near) {
                continue;
            }
            for block in orbit.blocks.clone() {
                let products = self.task.products.of(block);
                (self.task.rows).multiply(products.iter().copied(), &mut values);
                meter.spend(products.len() as u64 / 4);
            }
            if let Some(cost) = self.cost_below(least, &values, leader, meter) {
                least = cost;
                point.copy_from_slice(&values[..old.len()]);
            }
            if least == 0.0 || meter.is_exhausted() {
                break;
            }
        }
    }

    /// Projects a block's position onto each of its own rows that it violates.
    fn push_inside(&self, values: &mut [f64], block: usize, meter: &mut Meter) {
        let (rows, frame) = (&self.task.rows, self.frame);
        let walls = self.task.walls.of(block);
        meter.spend(walls.len() as u64 + 6);
        let position = || {
            frame
                .coordinates
                .iter()
                .map(|&slot| frame.blocks[block][slot])
        };
        for &row in walls {
            let reading = rows.read(row, values);
            if reading.slack >= 0.0 {
                continue;
            }
            let mut normal = SmallVec::<[(usize, f64); 8]>::new();
            rows.differentiate((row, reading), values, 1.0, |value, slope| {
                if position().any(|variable| variable == value) {
                    normal.push((value, slope * self.scale.units[value]));
                }
            });
            let square: f64 = normal.iter().map(|(_, slope)| slope * slope).sum();
            for &(variable, slope) in normal.iter().filter(|_| square > 0.0) {
                values[variable] -= reading.slack / square * slope * self.scale.units[variable];
            }
        }
    }

    /// The squared violations of a block's rows, unless they reach `limit`.
    fn cost_below(
        &self,
        limit: f64,
        values: &[f64],
        block: usize,
        meter: &mut Meter,
    ) -> Option<f64> {
        let mut cost = 0.0;
        for &row in self.task.contacts.of(block) {
            let slack = self.scale.weights[row] * self.task.rows.read(row, values).slack;
            cost += slack.min(0.0).powi(2);
            meter.spend(1);
            if cost >= limit {
                return None;
            }
        }
        Some(cost)
    }
}

/// Shakes all blocks a little, or the neighbours of one a lot.
pub fn shake(frame: &Frame, point: &mut [f64], random: &mut SmallRng) {
    let (radius, reach) = match random.random_bool(LOCAL_SHARE) {
        true => (NEIGHBOURHOOD * frame.spacing, 1.0),
        false => (f64::INFINITY, random.random_range(0.3..0.8)),
    };
    let (old, centre) = (point.to_vec(), random.random_range(0..frame.blocks.len()));
    for block in 0..frame.blocks.len() {
        if frame.distance(&old, block, &old, centre) < radius {
            frame.shake(point, block, reach, random);
        }
    }
}
