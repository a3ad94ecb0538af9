//! Starts of concentric shells, for a disc or a ball. The round wall orders the items in
//! layers, which a descent from random centres does only in part.

use std::f64::consts::{PI, TAU};

use rand::Rng;

use super::{jitter, middle, signed_unit};
use crate::packing::layout::kernel::{Arrangement, Space, SparseShape};
use crate::packing::layout::workspace::Workspace;

pub fn suits_shells(space: &Space) -> bool {
    let is_ball = |level: &SparseShape| matches!(level, SparseShape::Round(axes) if axes.len() == space.dimension);
    let mut parts = space.barriers.iter().map(|barrier| &barrier.parts[0]);
    // With fewer items, one shell is all there is, and any start finds it.
    space.count > 12
        && matches!(space.dimension, 2 | 3)
        && parts.any(|part| part.sign > 0.0 && is_ball(&part.level))
}

/// From the wall inwards, each shell a little more or less full than is usual.
pub fn shells(workspace: &mut Workspace, size: f64) -> Arrangement {
    let (space, random) = (&workspace.relaxer.space, &mut workspace.random);
    let (centre, distance) = (middle(space, size), workspace.relaxer.scale.length);
    let mut arrangement = space.arrangement(size);
    let mut radius = space.bounds(0, size)[0].upper - centre[0];
    let mut placed = 0;
    while placed < space.count {
        let turns = radius / distance;
        let usual = match space.dimension {
            2 => TAU * turns - 0.7,
            _ => 12.7 * turns * turns,
        };
        let wanted = usual + (0.5 + 0.4 * usual.max(0.0).sqrt()) * signed_unit(random);
        let left = space.count - placed;
        let count = if turns < 0.9 {
            left
        } else {
            (wanted.round() as usize).clamp(1, left)
        };
        let phase = TAU * random.random::<f64>();
        for index in 0..count {
            let mut point = centre;
            let direction = spread(index, count, phase, space.dimension);
            (0..space.dimension).for_each(|axis| point[axis] += radius.max(0.0) * direction[axis]);
            space.place(&mut arrangement.coordinates, placed + index, &point);
        }
        placed += count;
        radius -= 0.86 * distance;
    }
    jitter(workspace, &mut arrangement, 0.2);
    arrangement
}

/// One of `count` even directions: on a ring, or on a spiral by the golden angle.
fn spread(index: usize, count: usize, phase: f64, dimension: usize) -> [f64; 3] {
    let share = (index as f64 + 0.5) / count as f64;
    let (angle, height) = match dimension {
        2 => (TAU * share, 0.0),
        _ => (index as f64 * PI * (3.0 - 5.0f64.sqrt()), 1.0 - 2.0 * share),
    };
    let ((sine, cosine), width) = ((angle + phase).sin_cos(), (1.0 - height * height).sqrt());
    [width * cosine, width * sine, height]
}
