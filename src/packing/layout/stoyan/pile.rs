//! The greedy algorithm (section 5.1): spheres are added one at a time, each at an extreme point of
//! the room that the earlier ones leave, reached by descent from a random feasible start.

use rand::Rng;
use rand::rngs::SmallRng;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::slide::{Slide, StepLimit};
use crate::numeric::sparse::dot;
use crate::packing::layout::kernel::{Arrangement, MIN_DISTANCE, Point, Space};
use crate::packing::layout::local::Relaxer;
use crate::packing::layout::starts::random_point;

/// In lengths: points that are closer are the same, and a descent with a shorter step has ended.
const RESOLUTION: f64 = 1e-3;

/// The longest step of a descent, and the room left at each contact, in lengths.
const STEP: f64 = 0.3;
const CLEARANCE: f64 = 1e-7;

pub struct Pile {
    pub arrangement: Arrangement,
    pub placed: Vec<bool>,
    /// The direction in which the pile should stay low. Spheres fall the other way.
    up: Point,
    /// The greatest height of a centre.
    top: f64,
    cells: FxHashMap<[i32; 3], SmallVec<[u32; 6]>>,
    cell_width: f64,
    slide: Slide,
}

impl Pile {
    pub fn new(relaxer: &Relaxer, size: f64) -> Self {
        let space = &relaxer.space;
        let largest = space.largest_radius(space.count, size);
        Self {
            arrangement: space.arrangement(size),
            placed: vec![false; space.count],
            up: upwards(space),
            top: f64::NEG_INFINITY,
            cells: FxHashMap::default(),
            cell_width: 2.0 * largest + space.largest_gap(size) + STEP * relaxer.scale.length,
            slide: Slide::default(),
        }
    }

    pub fn height(&self, point: &Point) -> f64 {
        dot(&self.up, point)
    }

    pub fn add(&mut self, space: &Space, item: usize, point: &Point) {
        space.place(&mut self.arrangement.coordinates, item, point);
        self.placed[item] = true;
        self.top = self.top.max(self.height(point));
        self.cells
            .entry(self.cell(point))
            .or_default()
            .push(item as u32);
    }

    /// The distinct extreme points that up to `starts` descents reach, the lowest first. Empty if
    /// none of `attempts` random points is feasible.
    pub fn extreme_points(
        &mut self,
        relaxer: &mut Relaxer,
        item: usize,
        [starts, attempts]: [usize; 2],
        random: &mut SmallRng,
    ) -> Vec<Point> {
        let (size, length) = (self.arrangement.size, relaxer.scale.length);
        let bounds = relaxer.space.bounds(item, size);
        let mut points = Vec::new();
        for attempt in 0..attempts {
            if points.len() == starts || relaxer.meter.is_exhausted() {
                break;
            }
            let mut point = random_point(&bounds, random);
            // Three starts in four are near the surface, where the room is and the fall is short.
            if attempt % 4 != 3 && self.top.is_finite() {
                let wanted = self.top + self.cell_width * random.random_range(-0.7..0.8);
                let rise = wanted - self.height(&point);
                (point.iter_mut().zip(self.up)).for_each(|(x, up)| *x += rise * up);
            }
            relaxer.space.push_inside(&mut point, item, size);
            let is_clear = self.collect(relaxer, item, &point, 0.0) > -0.1 * length;
            points.extend(
                is_clear
                    .then(|| self.descend(relaxer, item, point))
                    .flatten(),
            );
        }
        points.sort_by(|a, b| self.height(a).total_cmp(&self.height(b)));
        points.dedup_by(|a, b| {
            a.iter()
                .zip(b)
                .all(|(a, b)| (a - *b).abs() < RESOLUTION * length)
        });
        points
    }

    /// Slides down until the multipliers hold the sphere. None if it ends in an overlap.
    fn descend(&mut self, relaxer: &mut Relaxer, item: usize, mut point: Point) -> Option<Point> {
        let (dimension, length) = (relaxer.space.dimension, relaxer.scale.length);
        let clearance = CLEARANCE * length;
        let mut steps_left = 200;
        for _ in 0..204 {
            let pull = if steps_left > 0 { STEP * length } else { 0.0 };
            let least = self.collect(relaxer, item, &point, STEP * length);
            if steps_left == 0 && least >= 0.5 * clearance {
                return Some(point);
            }
            (self.slide.conditions.iter_mut()).for_each(|condition| condition.slack -= clearance);
            let wish = self.up.map(|up| -pull * up);
            let step = self.slide.step(&wish[..dimension], 0.1 * clearance)?;
            (point.iter_mut().zip(step)).for_each(|(x, change)| *x += change);
            let has_stopped = steps_left == 0 || dot(&step, &step) < (RESOLUTION * length).powi(2);
            steps_left = if has_stopped { 0 } else { steps_left - 1 };
            relaxer.meter.spend(100 * (dimension * dimension) as u64);
        }
        None
    }

    /// Linearises the conditions with less slack than `range`, and returns the least slack.
    fn collect(&mut self, relaxer: &mut Relaxer, item: usize, point: &Point, range: f64) -> f64 {
        let (space, size) = (&relaxer.space, self.arrangement.size);
        let (home, coordinates) = (self.cell(point), &self.arrangement.coordinates);
        let conditions = &mut self.slide.conditions;
        conditions.clear();
        for barrier in &space.barriers {
            let (part, depth) = barrier.depth(point, item, size);
            if -depth < range {
                let mut normal = Point::default();
                barrier.parts[part].add_normal(point, -1.0, &mut normal);
                conditions.push(StepLimit {
                    normal,
                    slack: -depth,
                });
            }
        }
        let around = 3i32.pow(space.dimension.min(3) as u32);
        let mut tests = around as u64;
        for offset in 0..around {
            let shift = [1, 3, 9].map(|unit| (offset / unit + 1) % 3 - 1);
            let cell = std::array::from_fn(|axis| home[axis].wrapping_add(shift[axis]));
            for &other in self.cells.get(&cell).into_iter().flatten() {
                let other = other as usize;
                let reach = space.reach(item, other).at(size);
                let square = space.square_distance_to(coordinates, other, point);
                tests += 1;
                if square < (reach + range).powi(2) {
                    let distance = square.sqrt().max(MIN_DISTANCE);
                    let mut normal = space.point(coordinates, other);
                    for axis in 0..space.dimension {
                        normal[axis] = (point[axis] - normal[axis]) / distance;
                    }
                    conditions.push(StepLimit {
                        normal,
                        slack: distance - reach,
                    });
                }
            }
        }
        relaxer.meter.spend(100 + 8 * tests);
        (conditions.iter()).fold(f64::INFINITY, |least, condition| least.min(condition.slack))
    }

    fn cell(&self, point: &Point) -> [i32; 3] {
        std::array::from_fn(|axis| (point[axis] / self.cell_width).floor() as i32)
    }
}

/// Along the open axis if there is one, else the last; tilted, so that spheres roll into corners.
fn upwards(space: &Space) -> Point {
    let class = space.class(0);
    let is_open = |&axis: &usize| class.upper[axis].slope != 0.0 || class.lower[axis].slope != 0.0;
    let main = (0..space.dimension)
        .rfind(is_open)
        .unwrap_or(space.dimension - 1);
    let mut up = Point::default();
    for (axis, entry) in up[..space.dimension].iter_mut().enumerate() {
        *entry = 0.02 / (axis + 1) as f64;
    }
    let opens_downwards = class.upper[main].slope == 0.0 && class.lower[main].slope != 0.0;
    up[main] = if opens_downwards { -1.0 } else { 1.0 };
    up
}
