//! The threshold search of Lai, Hao, Xiao and Glover (2023) by itself: random starts, and walks that
//! alternate its two perturbations and accept every second trial.

use super::moves::Move;
use super::walk::Walk;
use crate::packing::layout::starts::hinted;
use crate::packing::layout::workshop::{Method, Workshop};

/// A walk ends after this many trials without a lower energy.
const PATIENCE: usize = 200;
/// The paper searches at the best size in the tables. Without tables, just beyond our own best.
const STRAIN: f64 = 1e-3;

#[derive(Default)]
pub struct Threshold {
    walk: Option<Walk>,
    trembles: bool,
}

impl Method for Threshold {
    fn step(&mut self, shop: &mut Workshop) {
        match &mut self.walk {
            Some(walk) if walk.idle < PATIENCE => {
                self.trembles = !self.trembles;
                walk.step(
                    shop,
                    if self.trembles {
                        Move::Tremble
                    } else {
                        Move::Shake
                    },
                );
            }
            _ => {
                shop.flush();
                let size = shop.target(STRAIN);
                let start = hinted(shop, size);
                self.walk = Some(Walk::new(shop, start, STRAIN, 0.5));
            }
        }
    }
}
