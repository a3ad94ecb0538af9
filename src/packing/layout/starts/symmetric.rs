//! Starts that are unions of orbits of a small group. Descent keeps the symmetry for as long as it
//! is stable, and so searches a space of a fraction of the dimension.

use rand::Rng;
use rand::seq::SliceRandom;

use super::{middle, random_point, scattered};
use crate::packing::MAX_DIMENSION;
use crate::packing::layout::kernel::{Arrangement, Point, Space, SparseShape};
use crate::packing::layout::workspace::Workspace;

/// Sides that differ by a smaller share are equal but for rounding.
const SAME_WIDTH: f64 = 1e-9;
/// Images closer than a millionth of the merging distance are one point. This is the square.
const SAME_IMAGE: f64 = 1e-12;

const MAX_ORBIT: usize = 48;

/// A signed permutation of the axes, and then a turn in the first two.
struct Isometry {
    sources: Vec<(usize, f64)>,
    turn: (f64, f64),
}

impl Isometry {
    /// Permutes only axes whose sides have the same width.
    fn of_box(widths: &[f64], random: &mut impl Rng) -> Self {
        let mut axes: Vec<usize> = (0..widths.len()).collect();
        axes.shuffle(random);
        if (0..widths.len())
            .any(|axis| (widths[axes[axis]] - widths[axis]).abs() > SAME_WIDTH * widths[axis])
        {
            axes.sort_unstable();
        }
        let signed = |axis| (axis, if random.random() { 1.0 } else { -1.0 });
        Self {
            sources: axes.into_iter().map(signed).collect(),
            turn: (0.0, 1.0),
        }
    }

    /// Reflects some of the axes from `first` on, and turns by one `order`-th of a circle.
    fn of_disc(dimension: usize, first: usize, order: u32, random: &mut impl Rng) -> Self {
        let signed = |axis| {
            (
                axis,
                if axis >= first && random.random() {
                    -1.0
                } else {
                    1.0
                },
            )
        };
        Self {
            sources: (0..dimension).map(signed).collect(),
            turn: (std::f64::consts::TAU / f64::from(order)).sin_cos(),
        }
    }

    fn apply(&self, point: &Point) -> Point {
        let mut image = [0.0; MAX_DIMENSION];
        for (coordinate, &(source, sign)) in image.iter_mut().zip(&self.sources) {
            *coordinate = sign * point[source];
        }
        let ((sine, cosine), x, y) = (self.turn, image[0], image[1]);
        (image[0], image[1]) = (cosine * x - sine * y, sine * x + cosine * y);
        image
    }
}

/// Orbits of random points. A point that lies near one of its images merges with it, which puts
/// about the right share of the items on mirrors and axes. Items left over are scattered.
pub fn symmetric(workspace: &mut Workspace, size: f64) -> Arrangement {
    let mut arrangement = scattered(workspace, size);
    let (space, random) = (&workspace.relaxer.space, &mut workspace.random);
    let (bounds, centre) = (space.bounds(0, size), middle(space, size));
    let widths: Vec<f64> = bounds.iter().map(|side| side.upper - side.lower).collect();
    let group = choose_generators(space, &widths, random);
    let length = workspace.relaxer.scale.length;
    let merging = length * random.random_range(0.4..0.9);
    let (mut placed, mut work) = (0, 0);
    for attempt in 0..2 * space.count + 40 {
        if placed == space.count {
            break;
        }
        let mut point = random_point(&bounds, random);
        space.push_inside(&mut point, placed, size);
        // The last few items need short orbits.
        let merging = merging * (1.0 + attempt.saturating_sub(space.count) as f64 * 0.1);
        let offset = std::array::from_fn(|axis| point[axis] - centre[axis]);
        let images = merged_orbit(&group, offset, merging, space.dimension);
        let images = images
            .iter()
            .map(|image| -> Point { std::array::from_fn(|axis| image[axis] + centre[axis]) });
        let is_taken = |image: Point| {
            let mut earlier = placed.saturating_sub(200)..placed;
            let square = |item| space.square_distance_to(&arrangement.coordinates, item, &image);
            earlier.any(|item| square(item) < 0.1 * length * length)
        };
        work += 300 * images.len() + 3 * placed.min(200);
        if placed + images.len() <= space.count && !images.clone().take(1).any(is_taken) {
            for image in images {
                space.place(&mut arrangement.coordinates, placed, &image);
                placed += 1;
            }
        }
    }
    workspace.relaxer.meter.spend(work as u64);
    arrangement
}

fn choose_generators(space: &Space, widths: &[f64], random: &mut impl Rng) -> Vec<Isometry> {
    let is_round = space.barriers.iter().any(|barrier| {
        let part = &barrier.parts[0];
        part.sign > 0.0
            && matches!(&part.level, SparseShape::Round(axes) if matches!(axes[..], [(0, _), (1, _), ..]))
    });
    let count = if random.random_bool(0.35) { 2 } else { 1 };
    if is_round && random.random_bool(0.7) {
        let order = [2, 2, 3, 3, 3, 4, 5, 6][random.random_range(0..8)];
        let turn = Isometry::of_disc(space.dimension, 2, order, random);
        let flip = Isometry::of_disc(space.dimension, 1, 1, random);
        [turn, flip].into_iter().take(count).collect()
    } else {
        (0..count)
            .map(|_| Isometry::of_box(widths, random))
            .collect()
    }
}

fn merged_orbit(group: &[Isometry], point: Point, merging: f64, dimension: usize) -> Vec<Point> {
    let square = |a: &Point, b: &Point| {
        (0..dimension)
            .map(|axis| (a[axis] - b[axis]).powi(2))
            .sum::<f64>()
    };
    let orbit_of = |point: Point| {
        let (mut orbit, mut next) = (vec![point], 0);
        while next < orbit.len() && orbit.len() < MAX_ORBIT {
            for generator in group {
                let image = generator.apply(&orbit[next]);
                if orbit
                    .iter()
                    .all(|known| square(known, &image) > SAME_IMAGE * merging * merging)
                {
                    orbit.push(image);
                }
            }
            next += 1;
        }
        orbit
    };
    let mut orbit = orbit_of(point);
    for _ in 0..3 {
        // The mean of a cluster of images is fixed by the maps that keep the cluster.
        let (mut cluster, mut next) = (vec![orbit.swap_remove(0)], 0);
        while next < cluster.len() {
            let member = cluster[next];
            cluster
                .extend(orbit.extract_if(.., |image| square(image, &member) < merging * merging));
            next += 1;
        }
        if let [alone] = cluster[..] {
            orbit.insert(0, alone);
            break;
        }
        let mean = |axis| cluster.iter().map(|image: &Point| image[axis]).sum::<f64>();
        orbit = orbit_of(std::array::from_fn(|axis| {
            mean(axis) / cluster.len() as f64
        }));
    }
    orbit
}
