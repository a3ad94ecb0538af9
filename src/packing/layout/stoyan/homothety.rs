//! Strategy 5, and the test of a subset in strategy 4: spheres start small and grow towards their
//! own radii (problem 9). They fit if all of them get there.

use rand::Rng;

use super::window::Window;
use crate::packing::layout::kernel::Arrangement;
use crate::packing::layout::local::{Breathing, Stop};
use crate::packing::layout::starts::{jitter, lattice, scattered, suits_lattice};
use crate::packing::layout::workshop::{Method, Workshop};

/// From this many spheres on, they grow in groups: the block-coordinate descent of section 5.2.
const IN_GROUPS: usize = 5001;
const GROUP: usize = 500;
const STRAIN: f64 = 1e-3;

pub struct Homothety {
    /// Whether lattices may serve as starts, where the spheres are alike and there are no zones.
    pub uses_lattices: bool,
}

impl Method for Homothety {
    fn step(&mut self, shop: &mut Workshop) {
        let size = shop.target(STRAIN);
        let (space, count) = (shop.space(), shop.count());
        let is_regular = suits_lattice(space, size) && space.problem.zones.is_empty();
        let mut start = if let Some(hint) = shop.hint.take() {
            hint
        } else if self.uses_lattices && is_regular && shop.random.random_range(0..count + 50) >= 50
        {
            lattice(shop, size, 4 + count.min(3000) / 30)
        } else {
            scattered(shop, size)
        };
        jitter(shop, &mut start, 0.01);
        if count < IN_GROUPS {
            grow(shop, &mut start);
        } else {
            grow_in_groups(shop, &mut start);
        }
        shop.relaxer.relax(&mut start, Stop::SEARCH);
        shop.consider(&start);
    }
}

fn grow(shop: &mut Workshop, arrangement: &mut Arrangement) {
    let space = shop.space();
    let mut growth = vec![0.0; space.stride];
    for (item, growth) in growth[..shop.relaxer.mobile].iter_mut().enumerate() {
        *growth = -0.5 * space.radius(item, arrangement.size);
    }
    let breathing = Breathing {
        stiffness: 0.0,
        swelling: 0.1 * shop.relaxer.scale.length,
        exponent: 1,
        range: (0.0, f64::INFINITY),
        is_capped: true,
    };
    (shop.relaxer).breathe(arrangement, &mut growth, breathing, Stop::after(100));
}

/// Grows the group around each sphere that no earlier group held, with the rest fixed.
fn grow_in_groups(shop: &mut Workshop, arrangement: &mut Arrangement) {
    let mut is_grown = vec![false; shop.count()];
    for centre in 0..shop.count() {
        if !is_grown[centre] && !shop.is_expired() {
            let mut window = Window::around(shop, arrangement, centre, GROUP);
            grow(&mut window.shop, &mut window.arrangement);
            window
                .mobile_items()
                .iter()
                .for_each(|&item| is_grown[item] = true);
            window.close(shop, arrangement);
        }
    }
}
