//! The problem at one size, rounded towards feasibility: what refutes it refutes the problem.

use super::enclosure::enclose;
use super::{Affine, Class, Problem};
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

    /// Whether the walls enclose every class.
    pub fn is_bounded(&self) -> bool {
        let size = self.sizes.clamp(0.0);
        self.classes.iter().all(|class| {
            // Openness does not depend on where the walls are, and here they surely leave room.
            let roomy = |limit: &Affine| limit.at(size).abs() + 1.0;
            let limits: Vec<_> = class.limits.iter().map(roomy).collect();
            let sides = class.lower.iter().zip(&class.upper);
            let mut bounds: Vec<_> = sides
                .map(|(lower, upper)| Interval::new(-roomy(lower), roomy(upper)))
                .collect();
            enclose(&self.walls, &limits, &mut bounds);
            bounds
                .iter()
                .all(|side| side.is_bounded() || side.is_empty())
        })
    }
}
