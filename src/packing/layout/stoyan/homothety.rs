//! Strategy 5, and the test of a subset in strategy 4: spheres start small and grow towards their
//! own radii (problem 9). They fit if all of them get there.

use rand::Rng;

use super::window::Window;
use crate::packing::layout::kernel::Arrangement;
use crate::packing::layout::local::{RadiusPenalty, Termination};
use crate::packing::layout::starts::{jitter, lattice, scattered, suits_lattice};
use crate::packing::layout::workspace::{Method, Workspace};

/// From this many spheres on, they grow in groups: the block-coordinate descent of section 5.2.
const IN_GROUPS: usize = 5001;
const GROUP: usize = 500;
const STRAIN: f64 = 1e-3;

pub struct Homothety {
    /// Whether lattices may serve as starts, where the spheres are alike and there are no zones.
    pub uses_lattices: bool,
}

impl Method for Homothety {
    fn step(&mut self, workspace: &mut Workspace) {
        let size = workspace.target(STRAIN);
        let (space, count) = (workspace.space(), workspace.count());
        let is_regular = suits_lattice(space, size) && space.problem.zones.is_empty();
        let mut start = if let Some(hint) = workspace.hint.take() {
            hint
        } else if self.uses_lattices
            && is_regular
            && workspace.random.random_range(0..count + 50) >= 50
        {
            lattice(workspace, size, 4 + count.min(3000) / 30)
        } else {
            scattered(workspace, size)
        };
        jitter(workspace, &mut start, 0.01);
        if count < IN_GROUPS {
            grow(workspace, &mut start);
        } else {
            grow_in_groups(workspace, &mut start);
        }
        workspace.relaxer.relax(&mut start, Termination::SEARCH);
        workspace.consider(&start);
    }
}

fn grow(workspace: &mut Workspace, arrangement: &mut Arrangement) {
    let space = workspace.space();
    let mut growth = vec![0.0; space.stride];
    for (item, growth) in growth[..workspace.relaxer.mobile].iter_mut().enumerate() {
        *growth = -0.5 * space.radius(item, arrangement.size);
    }
    let penalty = RadiusPenalty {
        stiffness: 0.0,
        swelling: 0.1 * workspace.relaxer.scale.length,
        exponent: 1,
        range: (0.0, f64::INFINITY),
        is_capped: true,
    };
    (workspace.relaxer).relax_radii(arrangement, &mut growth, penalty, Termination::after(100));
}

/// Grows the group around each sphere that no earlier group held, with the rest fixed.
fn grow_in_groups(workspace: &mut Workspace, arrangement: &mut Arrangement) {
    let mut is_grown = vec![false; workspace.count()];
    for centre in 0..workspace.count() {
        if !is_grown[centre] && !workspace.is_expired() {
            let mut window = Window::around(workspace, arrangement, centre, GROUP);
            grow(&mut window.workspace, &mut window.arrangement);
            window
                .mobile_items()
                .iter()
                .for_each(|&item| is_grown[item] = true);
            window.close(workspace, arrangement);
        }
    }
}
