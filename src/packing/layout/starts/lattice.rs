//! Starts on a lattice: rows stretched from wall to wall, or a piece cut out of a perfect crystal.

use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};

use super::{jitter, scattered, signed_unit};
use crate::numeric::Interval;
use crate::packing::MAX_DIMENSION;
use crate::packing::layout::kernel::{Arrangement, Space, SparseShape};
use crate::packing::layout::workspace::Workspace;

/// In lengths: a random change that only breaks ties.
const TIE_BREAK: f64 = 1e-9;

/// Beyond this many axes a grid has far more nodes than there are items.
const AXES: usize = 5;

/// Which nodes of a rectangular grid are sites.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Pattern {
    Simple,
    /// An even sum of indices: hexagonal in the plane, face-centred cubic in space.
    Checkered,
    BodyCentred,
    /// Hexagonal layers that repeat after this many: 2 is hexagonal close packing, 3 is cubic.
    Stacked(usize),
}

impl Pattern {
    fn choose(dimension: usize, random: &mut impl Rng) -> Self {
        use Pattern::{BodyCentred, Checkered, Simple, Stacked};
        let weighted: &[(Self, u32)] = match dimension {
            1 => &[(Simple, 1)],
            2 => &[(Checkered, 30), (Simple, 1)],
            3 => &[
                (Checkered, 14),
                (Stacked(2), 8),
                (Stacked(3), 3),
                (BodyCentred, 4),
                (Simple, 1),
            ],
            _ => &[(Checkered, 4), (BodyCentred, 2), (Simple, 1)],
        };
        let chosen = weighted.choose_weighted(random, |entry| entry.1);
        chosen.map_or(Simple, |entry| entry.0)
    }

    fn has_site(self, node: &[usize]) -> bool {
        match self {
            Self::Simple => true,
            Self::Checkered => node.iter().sum::<usize>() % 2 == 0,
            Self::BodyCentred => node.iter().all(|index| index % 2 == node[0] % 2),
            Self::Stacked(period) => node[1] % 3 == node[2] % period && node[0] % 2 == node[1] % 2,
        }
    }

    /// The grid's spacings at which the nearest sites are 1 apart.
    fn spacings(self, dimension: usize) -> [f64; AXES] {
        let root = 3.0f64.sqrt();
        match (self, dimension) {
            (Self::Simple, _) => [1.0; AXES],
            (Self::Checkered, 2) => [0.5, root / 2.0, 0.0, 0.0, 0.0],
            (Self::Checkered, _) => [0.5f64.sqrt(); AXES],
            (Self::BodyCentred, _) => [(1.0 / dimension as f64).sqrt().max(0.5); AXES],
            (Self::Stacked(_), _) => [0.5, root / 6.0, (2.0f64 / 3.0).sqrt(), 0.0, 0.0],
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Lattice {
    pattern: Pattern,
    dimension: usize,
    /// The container's axis for each axis of the grid.
    axes: [usize; AXES],
    counts: [usize; AXES],
    spacings: [f64; AXES],
    origin: [f64; AXES],
    /// The sites are turned by this angle about `pivot`, in the first two axes of the container.
    angle: f64,
    pivot: [f64; 2],
}

type Site = (f64, [f64; AXES]);

impl Lattice {
    fn new(dimension: usize, random: &mut impl Rng) -> Self {
        let pattern = Pattern::choose(dimension, random);
        let mut axes = std::array::from_fn(|axis| axis);
        axes[..dimension].shuffle(random);
        Self {
            pattern,
            dimension,
            axes,
            counts: [1; AXES],
            spacings: pattern.spacings(dimension),
            origin: [0.0; AXES],
            angle: 0.0,
            pivot: [0.0; 2],
        }
    }

    /// Whole rows between the sides of `bounds`, each axis stretched or compressed at random.
    fn in_rows(mut self, bounds: &[Interval], distance: f64, random: &mut impl Rng) -> Self {
        for axis in 0..self.dimension {
            let side = bounds[self.axes[axis]];
            let rows = (side.upper - side.lower) / (distance * self.spacings[axis]);
            let steps = (rows + (1.0 + 0.03 * rows) * signed_unit(random))
                .round()
                .max(0.0);
            self.counts[axis] = steps as usize + 1;
            self.spacings[axis] = (side.upper - side.lower) / steps.max(1.0);
            self.origin[axis] = side.lower;
        }
        self
    }

    /// The perfect crystal over `bounds` and beyond. Its offset is random, or puts a point of
    /// symmetry in the middle.
    fn shifted(mut self, bounds: &[Interval], distance: f64, random: &mut impl Rng) -> Self {
        let is_centred = random.random_bool(0.15);
        let width = |side: &Interval| side.upper - side.lower;
        for axis in 0..self.dimension {
            let side = bounds[self.axes[axis]];
            let is_turned = self.angle != 0.0 && self.axes[axis] < 2;
            let width = if is_turned {
                width(&bounds[0]).hypot(width(&bounds[1]))
            } else {
                width(&side)
            };
            let middle = 0.5 * (side.lower + side.upper);
            let shift = if is_centred {
                f64::from(random.random_range(0..12)) / 6.0
            } else {
                2.0 * random.random::<f64>()
            };
            self.spacings[axis] *= distance;
            let half = ((0.5 * width + 0.5 * distance) / self.spacings[axis]).ceil();
            self.counts[axis] = 2 * half as usize + 2;
            self.origin[axis] = middle - (half + shift) * self.spacings[axis];
            if is_turned {
                self.pivot[self.axes[axis]] = middle;
            }
        }
        self
    }

    fn nodes(&self) -> f64 {
        self.counts.iter().map(|&count| count as f64).product()
    }

    /// The least distance between sites.
    fn distance(&self) -> f64 {
        let step = |axis: usize, steps: usize| match steps < self.counts[axis] {
            true => (steps as f64 * self.spacings[axis]).powi(2),
            false => f64::INFINITY,
        };
        let axes = || 0..self.dimension;
        let squares: Vec<f64> = match self.pattern {
            Pattern::Simple => axes().map(|axis| step(axis, 1)).collect(),
            Pattern::Checkered => (axes().flat_map(|a| (0..a).map(move |b| (a, b))))
                .map(|(a, b)| step(a, 1) + step(b, 1))
                .collect(),
            Pattern::BodyCentred => vec![axes().map(|axis| step(axis, 1)).sum()],
            Pattern::Stacked(_) => [[1, 3, 0], [0, 6, 0], [1, 1, 1], [0, 2, 1]]
                .map(|steps| axes().map(|axis| step(axis, steps[axis])).sum())
                .to_vec(),
        };
        let is_thirds = |axis: usize| matches!(self.pattern, Pattern::Stacked(_)) && axis == 1;
        let straight = axes()
            .filter(|&axis| !is_thirds(axis))
            .map(|axis| step(axis, 2));
        straight.chain(squares).fold(f64::INFINITY, f64::min).sqrt()
    }

    /// Every site with its depth in the barriers.
    fn list_sites(&self, space: &Space, size: f64, sites: &mut Vec<Site>) {
        sites.clear();
        let (sine, cosine) = self.angle.sin_cos();
        let (mut node, mut point) = ([0; AXES], [0.0; MAX_DIMENSION]);
        loop {
            if self.pattern.has_site(&node[..self.dimension]) {
                for axis in 0..self.dimension {
                    point[self.axes[axis]] =
                        self.origin[axis] + node[axis] as f64 * self.spacings[axis];
                }
                if self.angle != 0.0 {
                    let (x, y) = (point[0] - self.pivot[0], point[1] - self.pivot[1]);
                    point[0] = self.pivot[0] + cosine * x - sine * y;
                    point[1] = self.pivot[1] + sine * x + cosine * y;
                }
                let depth = space.depth(&point, 0, size);
                sites.push((depth, std::array::from_fn(|axis| point[axis])));
            }
            let Some(axis) = (0..self.dimension).find(|&axis| node[axis] + 1 < self.counts[axis])
            else {
                return;
            };
            node[..axis].fill(0);
            node[axis] += 1;
        }
    }
}

/// Whether the items are alike enough, and the axes few enough.
pub fn suits_lattice(space: &Space, size: f64) -> bool {
    let (least, most) = space.radius_range(size);
    space.dimension <= AXES && space.count > 2 && most <= 1.25 * least
}

/// The least strained of `draws` random lattices. Spare sites stay vacant, the deepest first, and
/// items without a site are scattered.
pub fn lattice(workspace: &mut Workspace, size: f64, draws: usize) -> Arrangement {
    let bounds = workspace.space().bounds(0, size);
    let (count, dimension) = (workspace.count(), workspace.space().dimension);
    let distance = workspace.space().reach(0, 1).at(size);
    let is_boxed = has_only_axis_walls(workspace.space());
    let in_rows = workspace
        .random
        .random_bool(if is_boxed { 0.85 } else { 0.05 });

    let mut family = Lattice::new(dimension, &mut workspace.random);
    let (mut sites, mut chosen, mut least) = (Vec::new(), Vec::new(), f64::INFINITY);
    for _ in 0..draws {
        let random = &mut workspace.random;
        let lattice = if in_rows {
            family.in_rows(&bounds, distance, random)
        } else {
            let is_turned = dimension > 1 && random.random_bool(0.3);
            family.angle = if is_turned { signed_unit(random) } else { 0.0 };
            family.shifted(&bounds, distance, random)
        };
        let nodes = lattice.nodes();
        if !(1.0..=40.0 * count as f64 + 4000.0).contains(&nodes) {
            continue;
        }
        lattice.list_sites(&workspace.relaxer.space, size, &mut sites);
        // Rows may have their vacancies anywhere, and a cut-out has them at its rim.
        let floor = if in_rows { 0.0 } else { -distance };
        for site in &mut sites {
            site.0 = site.0.max(floor) + TIE_BREAK * distance * workspace.random.random::<f64>();
        }
        let strain = keep_shallowest(
            workspace,
            &mut sites,
            distance - lattice.distance(),
            distance,
        );
        if strain < least {
            least = strain;
            std::mem::swap(&mut sites, &mut chosen);
        }
        let per_node = 10 + 3 * workspace.space().barriers.len() as u64;
        workspace.relaxer.meter.spend(300 + nodes as u64 * per_node);
        if workspace.is_expired() {
            break;
        }
    }
    occupy(workspace, size, chosen)
}

fn has_only_axis_walls(space: &Space) -> bool {
    let mut parts = space.barriers.iter().map(|barrier| &barrier.parts[0]);
    !parts.any(|part| part.sign > 0.0 && !matches!(part.level, SparseShape::Axis(_)))
}

/// Keeps one site for each item, and returns about the energy that they would have.
fn keep_shallowest(
    workspace: &Workspace,
    sites: &mut Vec<Site>,
    overlap: f64,
    distance: f64,
) -> f64 {
    let count = workspace.count();
    if sites.len() > count {
        let mut depths: Vec<f64> = sites.iter().map(|site| site.0).collect();
        let deepest = *depths.select_nth_unstable_by(count - 1, f64::total_cmp).1;
        sites.retain(|site| site.0 <= deepest);
        sites.truncate(count);
    }
    let walls: f64 = sites.iter().map(|site| site.0.max(0.0).powi(2)).sum();
    let pairs = (count * workspace.space().dimension) as f64 * overlap.max(0.0).powi(2);
    walls + pairs + (count - sites.len()) as f64 * 0.1 * distance * distance
}

fn occupy(workspace: &mut Workspace, size: f64, mut sites: Vec<Site>) -> Arrangement {
    let mut arrangement = if sites.len() < workspace.count() {
        scattered(workspace, size)
    } else {
        workspace.space().arrangement(size)
    };
    if workspace.space().classes.first() != workspace.space().classes.last() {
        sites.shuffle(&mut workspace.random);
    }
    for (item, (_, centre)) in sites.iter().enumerate() {
        (workspace.space()).place(&mut arrangement.coordinates, item, centre);
    }
    jitter(workspace, &mut arrangement, TIE_BREAK);
    arrangement
}
