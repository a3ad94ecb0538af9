//! The problem at one size, rounded towards feasibility: what refutes it refutes the problem.

use super::{Class, Problem, Shape};
use crate::numeric::{Interval, round};

/// Where the centres of one class may lie, and how large its items are.
#[derive(Clone, Debug, PartialEq)]
pub struct Domain {
    pub radius: f64,
    /// Per axis, with what the walls imply. Some side is empty if no item of the class fits.
    pub bounds: Vec<Interval>,
    /// Per wall of the problem, the greatest level.
    pub limits: Vec<f64>,
    /// Per zone and part of the problem, the level at which a centre is clear.
    pub clearances: Vec<Vec<f64>>,
}

#[derive(Clone, Debug)]
pub struct Instance<'a> {
    pub problem: &'a Problem,
    pub size: f64,
    /// Per class.
    pub domains: Vec<Domain>,
}

impl Instance<'_> {
    /// At most the least distance between centres of classes `a` and `b`.
    pub fn distance(&self, a: usize, b: usize) -> f64 {
        let radii = round::add_down(self.domains[a].radius, self.domains[b].radius);
        round::add_down(radii, self.problem.gap(a, b).down(self.size)).max(0.0)
    }
}

impl Problem {
    pub fn at(&self, size: f64) -> Instance<'_> {
        let classes = self.classes.iter();
        Instance {
            problem: self,
            size,
            domains: classes.map(|class| self.domain(class, size)).collect(),
        }
    }

    pub fn domain(&self, class: &Class, size: f64) -> Domain {
        let mut bounds: Vec<_> = (class.lower.iter().zip(&class.upper))
            .map(|(lower, upper)| Interval::new(lower.down(size), upper.up(size)))
            .collect();
        let limits: Vec<_> = class.limits.iter().map(|limit| limit.up(size)).collect();
        enclose(&self.walls, &limits, &mut bounds);
        Domain {
            radius: class.radius.down(size),
            bounds,
            limits,
            clearances: (class.clearances.iter())
                .map(|parts| parts.iter().map(|part| part.down(size)).collect())
                .collect(),
        }
    }
}

/// Shrinks `bounds` around the points that lie within all the walls.
fn enclose(walls: &[Shape], limits: &[f64], bounds: &mut [Interval]) {
    let mut half_spaces = Vec::new();
    for (wall, &limit) in walls.iter().zip(limits) {
        match wall {
            _ if limit == f64::INFINITY => {}
            Shape::HalfSpace { normal } => half_spaces.push((normal.as_slice(), limit)),
            Shape::Ball { axes, centre } => {
                for axis in (0..bounds.len()).filter(|axis| axes >> axis & 1 == 1) {
                    let lower = round::sub_down(centre[axis], limit);
                    let upper = round::add_up(centre[axis], limit);
                    bounds[axis] = bounds[axis].intersect(Interval::new(lower, upper));
                }
            }
        }
    }
    for _ in 0..bounds.len().min(4) {
        for &(normal, limit) in &half_spaces {
            cut(normal, limit, bounds);
        }
    }
}

/// Shrinks `bounds` around the points with `normal . x <= limit`.
fn cut(normal: &[f64], limit: f64, bounds: &mut [Interval]) {
    for axis in (0..bounds.len()).filter(|&axis| normal[axis] != 0.0) {
        if bounds.iter().any(|side| side.is_empty()) {
            return;
        }
        let rest = (0..bounds.len())
            .filter(|&other| other != axis)
            .fold(Interval::at_most(limit), |rest, other| {
                rest - bounds[other] * normal[other]
            });
        bounds[axis] = bounds[axis].intersect(rest / Interval::point(normal[axis]));
    }
}
