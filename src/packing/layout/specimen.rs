//! The kernel on a typical arrangement, for benches/energy.rs.

use std::sync::Arc;

use super::kernel::{Arrangement, Kernel, Space, State};
use super::starts::{jitter, lattice};
use super::workspace::Workspace;
use crate::numeric::Interval;
use crate::numeric::Meter;
use crate::packing::{Affine, Class, Goal, Problem, Shape};

/// Unit spheres on a shaken lattice, in a ball that is a little too small for them.
pub struct Specimen {
    space: Space,
    arrangement: Arrangement,
    kernel: Kernel,
    gradient: Vec<f64>,
}

impl Specimen {
    pub fn new(count: usize, dimension: usize) -> Self {
        let problem = Problem {
            dimension,
            classes: vec![Class {
                count,
                radius: Affine::fixed(1.0),
                weight: 1.0,
                lower: vec![Affine::fixed(f64::NEG_INFINITY); dimension],
                upper: vec![Affine::fixed(f64::INFINITY); dimension],
                limits: vec![Affine::new(-1.0, -1.0)],
                clearances: Vec::new(),
            }],
            gaps: Vec::new(),
            walls: vec![Shape::Ball {
                axes: (1 << dimension) - 1,
                centre: vec![0.0; dimension],
            }],
            zones: Vec::new(),
            sizes: Interval::ALL,
            goal: Goal::LargestSize,
        };
        let space = Space::new(Arc::new(problem), vec![0; count]);
        let mut workspace = Workspace::new(space.clone(), false, 0, Meter::default());
        let size = workspace.target(0.08);
        let mut arrangement = lattice(&mut workspace, size, 4);
        jitter(&mut workspace, &mut arrangement, 0.03);
        let mut specimen = Self {
            gradient: vec![0.0; arrangement.coordinates.len()],
            kernel: Kernel::default(),
            space,
            arrangement,
        };
        specimen.forget_neighbours();
        specimen
    }

    /// The energy. Its gradient is computed too.
    pub fn evaluate(&mut self) -> f64 {
        let state = State {
            coordinates: &self.arrangement.coordinates,
            size: self.arrangement.size,
            growth: None,
        };
        (self.kernel.evaluate(&self.space, state, &mut self.gradient)).energy
    }

    /// Makes the next evaluation build its lists anew.
    pub fn forget_neighbours(&mut self) {
        self.kernel.reset(&self.space, 2.0);
    }

    pub fn container_radius(&self) -> f64 {
        -self.arrangement.size
    }

    pub fn coordinate(&self, item: usize, axis: usize) -> f64 {
        self.arrangement.coordinates[axis * self.space.stride + item]
    }
}
