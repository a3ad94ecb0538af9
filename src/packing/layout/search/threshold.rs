//! The threshold search of Lai, Hao, Xiao and Glover (2023) by itself: random starts, and walks that
//! alternate its two perturbations and accept every second trial.

use super::moves::Move;
use super::walk::Walk;
use crate::packing::layout::starts::hinted;
use crate::packing::layout::workspace::{Method, Workspace};

/// A walk ends after this many trials without a lower energy.
const STALL_LIMIT: usize = 200;
/// The paper searches at the best size in the tables. Without tables, just beyond our own best.
const STRAIN: f64 = 1e-3;

#[derive(Default)]
pub struct Threshold {
    walk: Option<Walk>,
    trembles: bool,
}

impl Method for Threshold {
    fn step(&mut self, workspace: &mut Workspace) {
        match &mut self.walk {
            Some(walk) if walk.idle < STALL_LIMIT => {
                self.trembles = !self.trembles;
                walk.step(
                    workspace,
                    if self.trembles {
                        Move::Tremble
                    } else {
                        Move::Shake
                    },
                );
            }
            _ => {
                workspace.flush();
                let size = workspace.target(STRAIN);
                let start = hinted(workspace, size);
                self.walk = Some(Walk::new(workspace, start, STRAIN, 0.5));
            }
        }
    }
}
