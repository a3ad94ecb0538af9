//! What all nodes of one tree rely on: the grids, the pinned centres and the symmetries.

use super::grid::{Grid, layers_for};
use super::node::{MAX_SLOTS, Node, Set, Slot};
use super::orbit::Orbits;
use super::region::{Region, members};
use super::space::{Selection, Space};
use super::symmetry::{Map, Rotations};

/// A class with more tiles than this for each centre is too sparse for a grid, and stays a crowd.
const MAX_TILES_PER_CENTRE: usize = 10;
/// While there are fewer grids, a class of one item gets a grid of halves for the symmetries to act on.
const LONE_GRIDS: usize = 2;
/// Such a grid halves at most this many axes.
const LONE_AXES: usize = 4;

/// A slot of the root.
#[derive(Clone, Debug)]
struct RootSlot {
    lower: Vec<f64>,
    upper: Vec<f64>,
    class: usize,
    count: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Plan {
    pub grids: Vec<Grid>,
    /// Per grid, its tiles.
    pub tiles: Vec<Set>,
    pub orbits: Orbits,
    /// The rotations that the pins use up.
    pub rotations: Option<Rotations>,
    /// The slots of the pinned centres. The first lies on the positive first rotated axis, the
    /// second in the half-plane of the first two, and so on. The first is the farthest of its class
    /// from the middle. Each later one is the highest on the first axis of those left in its class.
    pub pins: std::ops::Range<usize>,
    pub maps: Vec<Map>,
    /// The point that the maps keep.
    pub centre: Vec<f64>,
    starts: Vec<RootSlot>,
}

impl Plan {
    /// `None` if there are too many items for a node.
    pub fn new(space: &Space, uses_symmetry: bool) -> Option<Self> {
        let mut unplaced: Vec<usize> = space.domains.iter().map(|domain| domain.count).collect();
        let spare_slots = MAX_SLOTS.checked_sub(unplaced.iter().sum())?;
        let rotations = Rotations::of(space).filter(|_| uses_symmetry);
        let pinned = rotations.as_ref().map(|r| pin(r, space, &mut unplaced));
        let pinned = pinned.unwrap_or_default();

        let first = space.domains.first()?;
        let centre = first.lower.iter().zip(&first.upper);
        let centre: Vec<f64> = centre.map(|(lower, upper)| 0.5 * (lower + upper)).collect();
        let mut maps = Map::candidates(if uses_symmetry { space.dimension } else { 0 });
        maps.retain(|map| {
            let keeps_pins = |r: &Rotations| r.is_kept_by(map, &centre, pinned.len(), space);
            rotations.as_ref().is_none_or(keeps_pins) && map.keeps(space, &centre)
        });
        let grids = choose_grids(space, &mut unplaced, spare_slots, &maps);
        maps.retain(|map| grids.iter().all(|grid| grid.is_kept_by(map)));

        let mut starts: Vec<RootSlot> = grids.iter().flat_map(|grid| tiles(grid, space)).collect();
        let pins = starts.len()..starts.len() + pinned.len();
        starts.extend(pinned);
        let left = unplaced.into_iter().enumerate().filter(|left| left.1 > 0);
        starts.extend(left.map(|(class, count)| RootSlot::whole(space, class, count)));
        Some(Self {
            tiles: grids.iter().map(Grid::tiles).collect(),
            orbits: Orbits::new(&grids, &maps),
            grids,
            rotations,
            pins,
            maps,
            centre,
            starts,
        })
    }

    /// One slot for each item, and no symmetry.
    #[cfg(test)]
    pub fn loose(space: &Space) -> Self {
        let domains = space.domains.iter().enumerate();
        let starts = domains
            .flat_map(|(class, domain)| vec![RootSlot::whole(space, class, 1); domain.count]);
        Self {
            starts: starts.collect(),
            ..Self::default()
        }
    }

    /// Whether a tree on this plan can go on in `space`, the same selection at a larger size.
    /// Its symmetries must hold there about the same centre, which fails for a strip.
    pub fn holds_in(&self, space: &Space) -> bool {
        self.maps.iter().all(|map| map.keeps(space, &self.centre))
            && self.rotations.as_ref().is_none_or(|r| r.keep(space))
    }

    /// Tells this plan for `selection` from any other.
    pub fn checksum(&self, selection: &Selection) -> u32 {
        let grids = self
            .grids
            .iter()
            .map(|grid| (grid.class, grid.demand, &grid.layers));
        let maps = self.maps.iter().map(|map| (&map.axes, map.flips));
        let pins = (self.rotations.as_ref().map(|r| r.axes), self.pins.len());
        let parts = (
            selection,
            grids.collect::<Vec<_>>(),
            maps.collect::<Vec<_>>(),
            pins,
        );
        crc32fast::hash(&crate::tree::encode_state(&parts))
    }

    /// The size is unset, so that the root's first processing cuts every region.
    pub fn root<R: Region>(&self) -> Node<R> {
        let slots = self.starts.iter().map(|start| Slot {
            region: R::from_bounds(&start.lower, &start.upper),
            class: start.class as u8,
            count: start.count as u8,
        });
        let possible = Set::MAX >> (MAX_SLOTS - self.starts.len());
        let certain = self.tiles.iter().fold(possible, |set, tiles| set & !tiles);
        Node {
            slots: slots.collect(),
            certain,
            possible,
            changed: certain,
            size: f64::NEG_INFINITY,
        }
    }

    /// Per slot, the other slots that can come too near. Slots split off later can be anywhere.
    pub fn neighbours<R: Region>(&self, space: &Space) -> Vec<Set> {
        let slots = self.root::<R>().slots;
        let is_far = |a: &Slot<R>, b: &Slot<R>| {
            let distance = space.distance(a.class.into(), b.class.into());
            a.region.gap_squared(&b.region) >= distance * distance
        };
        let mut neighbours: Vec<Set> = (0..MAX_SLOTS).map(|slot| !(1 << slot)).collect();
        for (set, a) in neighbours.iter_mut().zip(&slots) {
            for (slot, _) in slots.iter().enumerate().filter(|(_, b)| is_far(a, b)) {
                *set &= !(1 << slot);
            }
        }
        neighbours
    }
}

impl std::fmt::Display for Plan {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        for grid in &self.grids {
            let layers: Vec<String> = grid.layers.iter().map(usize::to_string).collect();
            write!(out, "{} in {} tiles, ", grid.demand, layers.join(" x "))?;
        }
        write!(
            out,
            "{} pinned, {} container maps",
            self.pins.len(),
            self.maps.len() + 1
        )
    }
}

impl RootSlot {
    fn whole(space: &Space, class: usize, count: usize) -> Self {
        let domain = &space.domains[class];
        Self {
            lower: domain.lower.clone(),
            upper: domain.upper.clone(),
            class,
            count,
        }
    }
}

/// Takes one centre out of `unplaced` for each rotated axis but the last.
fn pin(rotations: &Rotations, space: &Space, unplaced: &mut [usize]) -> Vec<RootSlot> {
    let axes: Vec<usize> = members(rotations.axes).collect();
    let mut pinned = Vec::new();
    for rank in 0..axes.len() - 1 {
        let Some(class) = unplaced.iter().position(|&count| count > 0) else {
            break;
        };
        unplaced[class] -= 1;
        let mut start = RootSlot::whole(space, class, 1);
        for &axis in &axes[rank..] {
            start.lower[axis] = rotations.centre[axis] - space.padding();
        }
        for &axis in &axes[rank + 1..] {
            start.upper[axis] = rotations.centre[axis] + space.padding();
        }
        pinned.push(start);
    }
    pinned
}

/// Gives grids to the classes that suit one, and takes their centres out of `unplaced`.
fn choose_grids(
    space: &Space,
    unplaced: &mut [usize],
    mut spare: usize,
    maps: &[Map],
) -> Vec<Grid> {
    let mut grids: Vec<Grid> = Vec::new();
    for (class, domain) in space.domains.iter().enumerate() {
        let count = unplaced[class];
        let layers = match count {
            0 => None,
            1 if grids.len() >= LONE_GRIDS => None,
            1 => halves(space.dimension, maps),
            _ => {
                let most = MAX_TILES_PER_CENTRE * count;
                layers_for(&domain.sides(), space.distance(class, class), most)
            }
        };
        let first_slot = grids.last().map_or(0, |grid| grid.slots().end);
        let grid = layers.map(|layers| Grid::new(class, count, layers, first_slot));
        if let Some(grid) = grid.filter(|grid| grid.slots().len() <= spare + count) {
            spare = spare + count - grid.slots().len();
            unplaced[class] = 0;
            grids.push(grid);
        }
    }
    grids
}

/// Two layers on the axes that some map reverses.
fn halves(dimension: usize, maps: &[Map]) -> Option<Vec<usize>> {
    let reversed = maps.iter().fold(0, |axes, map| axes | map.flips);
    let mut layers = vec![1; dimension];
    members(reversed)
        .take(LONE_AXES)
        .for_each(|axis| layers[axis] = 2);
    (reversed != 0).then_some(layers)
}

fn tiles<'a>(grid: &'a Grid, space: &'a Space) -> impl Iterator<Item = RootSlot> + 'a {
    grid.slots().map(|slot| {
        let mut tile = RootSlot::whole(space, grid.class, 1);
        for (axis, &layers) in grid.layers.iter().enumerate() {
            let (from, layer) = (tile.lower[axis], grid.layer(slot, axis) as f64);
            let side = (tile.upper[axis] - from) / layers as f64;
            tile.lower[axis] = from + side * layer - space.padding();
            tile.upper[axis] = from + side * (layer + 1.0) + space.padding();
        }
        tile
    })
}
