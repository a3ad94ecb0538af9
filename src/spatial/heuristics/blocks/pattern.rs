//! Layouts that a finite group keeps. Its orbits move as one, so few choices are left.

use std::f64::consts::TAU;
use std::ops::Range;

use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

use super::frame::Frame;

const MAX_ORDER: usize = 24;
const MAX_FOLD: usize = 7;
/// A random twist is a product of up to this many generators.
const MAX_WORD: usize = 6;
/// Entries of maps that differ by less are equal but for rounding.
const SAME: f64 = 1e-9;
/// Orbits are drawn this often for each block. Blocks that are left then stand alone.
const DRAWS: usize = 4;
/// Wider blocks get no patterns: maps are dense matrices.
const MAX_SLOTS: usize = 16;

/// The symmetries that act on all blocks alike.
#[derive(Clone, Debug, Default)]
pub struct Symmetries {
    /// Generators: for each slot, its image and whether it is negated.
    pub twists: Vec<Vec<(usize, bool)>>,
    /// Slots in which every rotation is a symmetry.
    pub axes: Vec<usize>,
    /// Whether translations along them keep the rows too.
    pub can_translate: bool,
}

/// A linear map of one block's slots, row by row.
#[derive(Clone, Debug)]
struct Map(Vec<Vec<f64>>);

impl Map {
    fn from_fn(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let line = |i| (0..size).map(|j| entry(i, j)).collect();
        Self((0..size).map(line).collect())
    }

    fn identity(size: usize) -> Self {
        Self::from_fn(size, |i, j| f64::from(i == j))
    }

    fn after(&self, other: &Self) -> Self {
        let size = self.0.len();
        Self::from_fn(size, |i, j| {
            (0..size).map(|k| self.0[i][k] * other.0[k][j]).sum()
        })
    }

    fn is_among(&self, maps: &[Self]) -> bool {
        maps.iter().any(|other| {
            let mut pairs = self.0.iter().flatten().zip(other.0.iter().flatten());
            pairs.all(|(a, b)| (a - b).abs() < SAME)
        })
    }
}

/// Blocks that are images of the first of them, its leader.
#[derive(Clone, Debug)]
pub struct Orbit {
    pub blocks: Range<usize>,
    /// From the leader to each block, or none for a block that stands alone. The first projects the
    /// leader onto the mirror or axis on which it has to lie.
    maps: Vec<Map>,
}

impl Orbit {
    /// Makes the blocks images of the leader again.
    pub fn impose(&self, frame: &Frame, point: &mut [f64]) {
        let leader = &frame.blocks[self.blocks.start];
        let mut seed = [0.0; MAX_SLOTS];
        (seed.iter_mut().zip(leader)).for_each(|(x, &variable)| *x = point[variable]);
        for (map, block) in self.maps.iter().zip(&frame.blocks[self.blocks.clone()]) {
            for (line, &variable) in map.0.iter().zip(block) {
                point[variable] = line.iter().zip(&seed).map(|(a, x)| a * x).sum();
            }
        }
    }
}

/// The blocks from `first` on, each on its own.
pub fn singletons(first: usize, frame: &Frame) -> impl Iterator<Item = Orbit> + use<> {
    (first..frame.blocks.len()).map(|block| Orbit {
        blocks: block..block + 1,
        maps: Vec::new(),
    })
}

impl Symmetries {
    /// Splits the blocks into orbits of a random group. `None` if that came out trivial or too large.
    pub fn draw_orbits(&self, frame: &Frame, random: &mut SmallRng) -> Option<Vec<Orbit>> {
        let (size, count) = (frame.blocks[0].len(), frame.blocks.len());
        if size > MAX_SLOTS {
            return None;
        }
        let mut generators = vec![self.draw_map(size, random)];
        if random.random_bool(0.4) {
            generators.push(self.draw_twist(size, random));
        }
        let group = closure(&generators).filter(|group| (2..=count).contains(&group.len()))?;
        let (mut orbits, mut placed, mut has_centre) = (Vec::new(), 0, false);
        let special_share = random.random_range(0.0..0.6);
        for _ in 0..DRAWS * count {
            let is_special = count - placed < group.len() || random.random_bool(special_share);
            let maps = draw_orbit(&group, is_special, random)?;
            let is_still = |&slot: &usize| maps[0].0[slot].iter().all(|a| a.abs() < SAME);
            let is_centre = frame.coordinates.iter().all(is_still);
            if placed + maps.len() <= count && !(is_centre && has_centre) {
                has_centre |= is_centre;
                let blocks = placed..placed + maps.len();
                placed = blocks.end;
                orbits.push(Orbit { blocks, maps });
            }
            if placed == count {
                break;
            }
        }
        orbits.extend(singletons(placed, frame));
        Some(orbits)
    }

    fn draw_map(&self, size: usize, random: &mut SmallRng) -> Map {
        let [x, y, ref rest @ ..] = self.axes[..] else {
            return self.draw_twist(size, random);
        };
        let (sine, cosine) = (TAU / random.random_range(1..=MAX_FOLD) as f64).sin_cos();
        let mut map = Map::identity(size);
        (map.0[x][x], map.0[x][y]) = (cosine, -sine);
        (map.0[y][x], map.0[y][y]) = (sine, cosine);
        for &axis in rest.iter().filter(|_| random.random_bool(0.3)) {
            map.0[axis][axis] = -1.0;
        }
        map
    }

    fn draw_twist(&self, size: usize, random: &mut SmallRng) -> Map {
        let mut map = Map::identity(size);
        for &axis in self.axes.iter().filter(|_| random.random()) {
            map.0[axis][axis] = -1.0;
        }
        for _ in 0..random.random_range(1..=MAX_WORD) {
            if let Some(twist) = self.twists.choose(random) {
                let entry = |i, j: usize| match twist[j] {
                    (image, is_negated) if image == i => {
                        if is_negated {
                            -1.0
                        } else {
                            1.0
                        }
                    }
                    _ => 0.0,
                };
                map = Map::from_fn(size, entry).after(&map);
            }
        }
        map
    }
}

/// The maps of a full orbit, or with `is_special` of one whose leader some elements fix.
fn draw_orbit(group: &[Map], is_special: bool, random: &mut SmallRng) -> Option<Vec<Map>> {
    if !is_special {
        return Some(group.to_vec());
    }
    let count = random.random_range(1..=2);
    let fixing: Vec<Map> = group.choose_multiple(random, count).cloned().collect();
    let stabiliser = closure(&fixing)?;
    let mean = |i: usize, j: usize| {
        stabiliser.iter().map(|map| map.0[i][j]).sum::<f64>() / stabiliser.len() as f64
    };
    let projection = Map::from_fn(group[0].0.len(), mean);
    let mut maps = Vec::new();
    for image in group.iter().map(|map| map.after(&projection)) {
        if !image.is_among(&maps) {
            maps.push(image);
        }
    }
    Some(maps)
}

/// The group that these generate, the identity first. `None` if it is too large.
fn closure(generators: &[Map]) -> Option<Vec<Map>> {
    let mut group = vec![Map::identity(generators.first()?.0.len())];
    let mut next = 0;
    while next < group.len() && group.len() <= MAX_ORDER {
        for generator in generators {
            let product = generator.after(&group[next]);
            if !product.is_among(&group) {
                group.push(product);
            }
        }
        next += 1;
    }
    (group.len() <= MAX_ORDER).then_some(group)
}
