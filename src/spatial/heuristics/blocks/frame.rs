//! Where the blocks lie in a point, and how far apart.

use rand::Rng;
use rand::rngs::SmallRng;

use crate::numeric::Interval;

/// The spacing is at least this share of the extent for each block, even if blocks coincide.
const MIN_SPACING: f64 = 0.1;
/// New positions may lie this many spacings outside the layout, so that some land on its walls.
const OVERHANG: f64 = 0.3;

#[derive(Clone, Debug)]
pub struct Frame {
    /// Each block's variables, slot by slot.
    pub blocks: Vec<Vec<usize>>,
    /// The slots that give a block's position.
    pub coordinates: Vec<usize>,
    /// For each coordinate, the change that counts as a length of 1.
    pub units: Vec<f64>,
    /// For each coordinate, the range from which starts are drawn.
    pub region: Vec<Interval>,
    /// The typical length between neighbouring blocks.
    pub spacing: f64,
}

impl Frame {
    /// Without `units`, the coordinates' ranges count as equally long.
    pub fn new(
        blocks: Vec<Vec<usize>>,
        coordinates: Vec<usize>,
        units: Option<Vec<f64>>,
        bounds: &[Interval],
    ) -> Self {
        let ranges = coordinates.iter().map(|&slot| bounds[blocks[0][slot]]);
        let region: Vec<Interval> = ranges.map(window).collect();
        let width = |range: &Interval| positive_or_one(range.width());
        let mut frame = Self {
            units: units.unwrap_or_else(|| region.iter().map(width).collect()),
            region,
            blocks,
            coordinates,
            spacing: 0.0,
        };
        frame.spacing =
            positive_or_one(frame.extent(&frame.region)) / (frame.blocks.len() as f64).sqrt();
        frame
    }

    /// Takes the spacing and the region from a layout, unless that has shrunk to a point.
    pub fn fit(&mut self, point: &[f64]) {
        let count = self.blocks.len();
        let nearest = |a: usize| {
            let others = (0..count).filter(|&b| b != a);
            (others.map(|b| self.distance(point, a, point, b))).fold(f64::INFINITY, f64::min)
        };
        let total: f64 = (0..count).map(nearest).sum();
        let spacing = total.max(MIN_SPACING * self.extent(&self.hull(point))) / count as f64;
        if spacing.is_normal() {
            self.spacing = spacing;
            self.region = self.region_around(point);
        }
    }

    pub fn region_around(&self, point: &[f64]) -> Vec<Interval> {
        let widen = |(range, unit): (Interval, &f64)| {
            let overhang = OVERHANG * self.spacing * unit;
            Interval::new(range.lower - overhang, range.upper + overhang)
        };
        self.hull(point)
            .into_iter()
            .zip(&self.units)
            .map(widen)
            .collect()
    }

    /// The smallest box that holds all blocks.
    pub fn hull(&self, point: &[f64]) -> Vec<Interval> {
        let range = |&slot: &usize| {
            let at = |block: &Vec<usize>| Interval::point(point[block[slot]]);
            self.blocks
                .iter()
                .map(at)
                .fold(at(&self.blocks[0]), Interval::hull)
        };
        self.coordinates.iter().map(range).collect()
    }

    /// The length between block `a` of one point and block `b` of another.
    pub fn distance(&self, one: &[f64], a: usize, other: &[f64], b: usize) -> f64 {
        let (a, b) = (&self.blocks[a], &self.blocks[b]);
        let axes = self.coordinates.iter().zip(&self.units);
        let squares = axes.map(|(&slot, unit)| ((one[a[slot]] - other[b[slot]]) / unit).powi(2));
        squares.sum::<f64>().sqrt()
    }

    /// Puts a block anywhere in a region.
    pub fn scatter(
        &self,
        point: &mut [f64],
        block: usize,
        region: &[Interval],
        random: &mut SmallRng,
    ) {
        for (&slot, range) in self.coordinates.iter().zip(region) {
            point[self.blocks[block][slot]] = range.lower + random.random::<f64>() * range.width();
        }
    }

    /// Moves a block by up to `reach` spacings along each axis.
    pub fn shake(&self, point: &mut [f64], block: usize, reach: f64, random: &mut SmallRng) {
        for (&slot, unit) in self.coordinates.iter().zip(&self.units) {
            let step = reach * self.spacing * random.random_range(-1.0..1.0);
            point[self.blocks[block][slot]] += step * unit;
        }
    }

    /// The length of a region's longest side.
    fn extent(&self, region: &[Interval]) -> f64 {
        let sides = region.iter().zip(&self.units);
        (sides.map(|(range, unit)| range.width() / unit)).fold(0.0, f64::max)
    }
}

/// The range itself, or a first guess within it if it is unbounded.
pub fn window(range: Interval) -> Interval {
    if range.is_bounded() {
        return range;
    }
    let centre = range.clamp(0.0);
    range.intersect(Interval::new(centre - 1.0, centre + 1.0))
}

pub fn positive_or_one(number: f64) -> f64 {
    if number.is_normal() { number } else { 1.0 }
}
