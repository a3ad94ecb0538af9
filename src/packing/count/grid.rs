//! Grids whose tiles hold at most one centre each.

use super::node::Set;
use super::symmetry::Map;

/// Equal tiles over the bounds of one class. They take consecutive slots, layer by layer across
/// the most divided axis, which is the order in which the search decides them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Grid {
    pub class: usize,
    /// How many of the tiles hold a centre.
    pub demand: u32,
    /// Per axis, the number of layers.
    pub layers: Vec<usize>,
    first_slot: usize,
    /// Per axis, the difference between the slots of adjacent tiles.
    strides: Vec<usize>,
}

/// Per axis, few layers such that a tile's diagonal is shorter than `distance`. `None` if that
/// takes more than `most` tiles.
pub fn layers_for(sides: &[f64], distance: f64, most: usize) -> Option<Vec<usize>> {
    let is_fine = |layers: &[usize]| {
        let tile = sides.iter().zip(layers).map(|(side, &k)| side / k as f64);
        tile.map(|side| side * side).sum::<f64>() < distance * distance
    };
    let mut layers = vec![1; sides.len()];
    while !is_fine(&layers) {
        // What one more layer takes off the squared diagonal, for the tiles that it adds.
        let gain = |axis: &usize| {
            let k = layers[*axis] as f64;
            sides[*axis].powi(2) * (k.powi(-2) - (k + 1.0).powi(-2)) / (1.0 / k).ln_1p()
        };
        let axis = (0..sides.len())
            .rev()
            .max_by(|a, b| gain(a).total_cmp(&gain(b)))?;
        layers[axis] += 1;
        if layers.iter().product::<usize>() > 2 * most {
            return None;
        }
    }
    for axis in (0..sides.len()).rev() {
        while layers[axis] > 1 {
            layers[axis] -= 1;
            if !is_fine(&layers) {
                layers[axis] += 1;
                break;
            }
        }
    }
    (layers.iter().product::<usize>() <= most).then_some(layers)
}

impl Grid {
    pub fn new(class: usize, demand: usize, layers: Vec<usize>, first_slot: usize) -> Self {
        let mut axes: Vec<usize> = (0..layers.len()).rev().collect();
        axes.sort_by_key(|&axis| layers[axis]);
        let mut strides = vec![0; layers.len()];
        let mut stride = 1;
        for axis in axes {
            strides[axis] = stride;
            stride *= layers[axis];
        }
        Self {
            class,
            demand: demand as u32,
            layers,
            first_slot,
            strides,
        }
    }

    pub fn slots(&self) -> std::ops::Range<usize> {
        self.first_slot..self.first_slot + self.layers.iter().product::<usize>()
    }

    pub fn tiles(&self) -> Set {
        self.slots().fold(0, |set, slot| set | 1 << slot)
    }

    /// The layer of a tile along `axis`.
    pub fn layer(&self, slot: usize, axis: usize) -> usize {
        (slot - self.first_slot) / self.strides[axis] % self.layers[axis]
    }

    /// The tiles in the first `count` layers along `axis`.
    pub fn slab(&self, axis: usize, count: usize) -> Set {
        let inside = self.slots().filter(|&slot| self.layer(slot, axis) < count);
        inside.fold(0, |set, slot| set | 1 << slot)
    }

    /// The half of the tiles that is decided first, without a middle layer.
    pub fn first_half(&self) -> Set {
        let axes = 0..self.layers.len();
        let slowest = axes.max_by_key(|&axis| (self.layers[axis], self.strides[axis]));
        slowest.map_or(0, |axis| self.slab(axis, self.layers[axis] / 2))
    }

    /// Whether a symmetry of the class's bounds takes tiles to tiles.
    pub fn is_kept_by(&self, map: &Map) -> bool {
        (self.layers.iter().zip(&map.axes)).all(|(&count, &image)| self.layers[image] == count)
    }

    /// Where such a symmetry takes a tile.
    pub fn image(&self, map: &Map, slot: usize) -> usize {
        let offset = |axis: usize| {
            let layer = self.layer(slot, axis);
            let layer = if map.flips(axis) {
                self.layers[axis] - 1 - layer
            } else {
                layer
            };
            layer * self.strides[map.axes[axis]]
        };
        self.first_slot + (0..self.layers.len()).map(offset).sum::<usize>()
    }
}
