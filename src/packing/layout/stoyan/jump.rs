//! Strategy 3: from one local optimum to a better one through variable radii (problem 10).

use crate::packing::layout::kernel::Arrangement;
use crate::packing::layout::local::{RadiusPenalty, Termination};
use crate::packing::layout::search::reassign_by_rank;
use crate::packing::layout::starts::{hinted, jitter};
use crate::packing::layout::workspace::{Method, Workspace};

/// A jump is tried at this many degrees of freedom of the radii, from the freest down.
const LEVELS: usize = 16;
/// A run ends when this many passes over the levels have brought nothing.
const PASSES: usize = 8;
const STRAIN: f64 = 2e-3;

#[derive(Default)]
pub struct Jump {
    current: Option<Arrangement>,
    failures: usize,
}

impl Method for Jump {
    fn step(&mut self, workspace: &mut Workspace) {
        let is_useful = self.failures < LEVELS * PASSES && !workspace.space().is_uniform;
        let Some(current) = self.current.as_mut().filter(|_| is_useful) else {
            workspace.flush();
            let size = workspace.target(STRAIN);
            let mut start = hinted(workspace, size);
            workspace.relaxer.relax(&mut start, Termination::SEARCH);
            workspace.consider(&start);
            (self.current, self.failures) = (Some(start), 0);
            return;
        };
        if current.size < workspace.target(0.0) {
            current.size = workspace.target(STRAIN);
            workspace.relaxer.relax(current, Termination::SEARCH);
        }
        let mut trial = current.clone();
        redistribute(
            workspace,
            &mut trial,
            (self.failures % LEVELS) as f64 / LEVELS as f64,
        );
        workspace
            .relaxer
            .relax(&mut trial, Termination::below(current.energy));
        self.failures += 1;
        if trial.energy < 0.999 * current.energy {
            workspace.consider(&trial);
            (*current, self.failures) = (trial, 0);
        }
    }
}

/// Maximises the volume of the spheres in the fixed container, with radii between the least and the
/// greatest, and hands out the places by rank. A higher `level` holds each radius closer to its own.
fn redistribute(workspace: &mut Workspace, arrangement: &mut Arrangement, level: f64) {
    let swelling = workspace.log_uniform(2e-3, 3e-2) * workspace.relaxer.scale.length;
    let space = workspace.space();
    let range = space.radius_range(arrangement.size);
    let exponent = space.dimension as i32;
    let penalty = RadiusPenalty {
        stiffness: 0.01 * 50.0f64.powf(level),
        swelling: swelling / (2.0 * range.1 / workspace.relaxer.scale.length).powi(exponent - 1),
        exponent,
        range,
        is_capped: false,
    };
    let mut growth = vec![0.0; space.stride];
    jitter(workspace, arrangement, 0.1);
    (workspace.relaxer).relax_radii(arrangement, &mut growth, penalty, Termination::after(60));
    reassign_by_rank(workspace.space(), arrangement, &mut growth);
}
