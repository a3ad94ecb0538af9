//! Finds room for one more item among others.

use rand::Rng;

use crate::packing::MAX_DIMENSION;
use crate::packing::layout::kernel::{Arrangement, CellList, MIN_DISTANCE, Point, Space};
use crate::packing::layout::starts::random_point;
use crate::packing::layout::workspace::Workspace;

/// This many of the samples are refined.
const FINALISTS: usize = 6;

/// A copy of one item, moved among fixed ones.
struct Probe<'a> {
    space: &'a Space,
    arrangement: &'a Arrangement,
    cells: &'a CellList,
    item: usize,
}

impl Probe<'_> {
    /// The sum of the squared overlaps with the items, the sum of the moves that would end each of
    /// them, and their number.
    #[inline]
    fn measure(&self, point: &Point, tests: &mut u64) -> (f64, Point, f64) {
        let (
            space,
            Arrangement {
                coordinates, size, ..
            },
        ) = (self.space, self.arrangement);
        let own = space.radius(self.item, *size);
        let (mut energy, mut push, mut count) = (0.0, [0.0; MAX_DIMENSION], 0.0);
        self.cells.for_each_near(point, |other| {
            let mut reach = own + space.radius(other, *size);
            if space.has_gaps() {
                reach += space.gap(self.item, other).at(*size);
            }
            let square = space.square_distance_to(coordinates, other, point);
            *tests += 1;
            if square < reach * reach {
                let distance = square.sqrt().max(MIN_DISTANCE);
                energy += (reach - distance).powi(2);
                count += 1.0;
                let ratio = (reach - distance) / distance;
                for axis in 0..space.dimension {
                    push[axis] += ratio * (point[axis] - coordinates[axis * space.stride + other]);
                }
            }
        });
        (energy, push, count)
    }

    fn refine(&self, mut point: Point, tests: &mut u64) -> (f64, Point) {
        for _ in 0..5 {
            let (_, push, count) = self.measure(&point, tests);
            let step = (self.space.dimension as f64 / count).min(0.8);
            for axis in 0..self.space.dimension {
                point[axis] += step * push[axis];
            }
            (self.space).push_inside(&mut point, self.item, self.arrangement.size);
        }
        (self.measure(&point, tests).0, point)
    }
}

/// Where `item` would overlap the first `among` items least, as far as `samples` random places show.
pub fn find_hole(
    workspace: &mut Workspace,
    arrangement: &Arrangement,
    item: usize,
    among: usize,
    samples: usize,
) -> Point {
    let (space, size) = (&workspace.relaxer.space, arrangement.size);
    let largest = space.largest_radius(among, size);
    let range = space.radius(item, size) + largest + space.largest_gap(size);
    (workspace.cells).fill(space, &arrangement.coordinates, among, range);
    let probe = Probe {
        space,
        arrangement,
        cells: &workspace.cells,
        item,
    };
    let bounds = space.bounds(item, size);
    let mut finalists = [(f64::INFINITY, random_point(&bounds, &mut workspace.random)); FINALISTS];
    let mut tests = 0;
    for sample in 0..samples {
        let mut point = random_point(&bounds, &mut workspace.random);
        space.push_inside(&mut point, item, size);
        let energy = probe.measure(&point, &mut tests).0;
        let finalist = &mut finalists[sample % FINALISTS];
        if energy < finalist.0 && space.depth(&point, item, size) < 0.1 * range {
            *finalist = (energy, point);
        }
        let work = std::mem::take(&mut tests) * 5 + 50 + 6 * space.barriers.len() as u64;
        workspace.relaxer.meter.spend(work);
        if workspace.relaxer.meter.is_exhausted() {
            break;
        }
    }
    let refined = finalists.map(|(_, point)| {
        let (energy, point) = probe.refine(point, &mut tests);
        (energy * workspace.random.random_range(0.7..1.3), point)
    });
    workspace.relaxer.meter.spend(5 * tests + 10 * among as u64);
    let best = refined.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
    best.unwrap_or(finalists[0]).1
}
