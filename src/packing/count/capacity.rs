//! How many centres fit in a slab of tiles: the same question on a smaller box.

use super::grid::Grid;
use super::node::Set;
use super::plan::Plan;
use super::space::Space;

/// What a search under a budget found out about a smaller problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fit {
    Never,
    Fits,
    /// The budget was spent first.
    Unknown,
}

/// The slabs of one grid across one axis.
#[derive(Clone, Debug)]
struct Slabs {
    class: usize,
    demand: u32,
    /// The tiles of the first 0, 1, 2, ... layers.
    prefixes: Vec<Set>,
    /// The sides of one layer, the thin one first.
    sides: Vec<f64>,
    /// By the number of layers: an upper and a lower bound on the centres that fit.
    most: Vec<u32>,
    least: Vec<u32>,
}

/// Only finished refutations are recorded, and they hold at every larger size.
#[derive(Clone, Debug, Default)]
pub struct Capacities(Vec<Slabs>);

impl Capacities {
    /// A proof on a grid with more layers would never end, so it gets no capacities.
    const MAX_LAYERS: usize = 32;

    /// Lowers the capacities as far as `fit` can refute them, the thinnest slabs first.
    pub fn tighten(&mut self, plan: &Plan, space: &Space, mut fit: impl FnMut(&Space) -> Fit) {
        if self.0.is_empty() {
            for grid in plan.grids.iter().filter(|grid| grid.demand > 1) {
                let is_divided = |axis: &usize| (2..Self::MAX_LAYERS).contains(&grid.layers[*axis]);
                let axes = (0..space.dimension).filter(is_divided);
                self.0
                    .extend(axes.map(|axis| Slabs::new(grid, axis, space)));
            }
        }
        for index in 0..self.0.len() {
            let (earlier, rest) = self.0.split_at_mut(index);
            let slabs = &mut rest[0];
            match earlier.iter().find(|other| other.is_like(slabs)) {
                Some(twin) => slabs.most.clone_from(&twin.most),
                None => slabs.tighten(space, &mut fit),
            }
        }
    }

    /// Whether no slab has too many `certain` tiles, and each way to stack slabs has room for the
    /// demand among the `possible` ones.
    #[inline(always)]
    pub fn admit(&self, certain: Set, possible: Set) -> bool {
        self.0.iter().all(|slabs| {
            let mut taken = [0; Self::MAX_LAYERS];
            let mut room = [0; Self::MAX_LAYERS];
            for end in 1..slabs.prefixes.len() {
                let layer = slabs.prefixes[end] & !slabs.prefixes[end - 1];
                taken[end] = taken[end - 1] + (certain & layer).count_ones();
                room[end] = room[end - 1] + (possible & layer).count_ones();
                for start in 0..end {
                    let most = slabs.most[end - start];
                    if taken[end] - taken[start] > most {
                        return false;
                    }
                    room[end] = room[end].min(room[start] + most);
                }
            }
            room[slabs.prefixes.len() - 1] >= slabs.demand
        })
    }
}

impl Slabs {
    fn new(grid: &Grid, axis: usize, space: &Space) -> Self {
        let counts = 0..=grid.layers[axis];
        let prefixes: Vec<Set> = counts.map(|count| grid.slab(axis, count)).collect();
        let mut sides = space.domains[grid.class].sides();
        let thickness = sides.remove(axis) / grid.layers[axis] as f64;
        sides.sort_by(f64::total_cmp);
        sides.insert(0, thickness);
        let most = prefixes
            .iter()
            .map(|tiles| tiles.count_ones().min(grid.demand));
        Self {
            class: grid.class,
            demand: grid.demand,
            most: most.collect(),
            least: vec![1; prefixes.len()],
            prefixes,
            sides,
        }
    }

    fn is_like(&self, other: &Self) -> bool {
        (self.class, self.most.len(), &self.sides) == (other.class, other.most.len(), &other.sides)
    }

    fn tighten(&mut self, space: &Space, fit: &mut impl FnMut(&Space) -> Fit) {
        for layers in 1..self.most.len() - 1 {
            let stacked = (1..layers).map(|part| self.most[part] + self.most[layers - part]);
            self.most[layers] = stacked.fold(self.most[layers], u32::min);
            let mut sides = self.sides.clone();
            sides[0] *= layers as f64;
            while self.most[layers] > self.least[layers] {
                match fit(&space.bare_box(self.class, self.most[layers] as usize, &sides)) {
                    Fit::Never => self.most[layers] -= 1,
                    Fit::Fits => self.least[layers] = self.most[layers],
                    Fit::Unknown => return,
                }
            }
        }
    }
}
