//! Puts the batches on their lattices, at one size.

use std::ops::RangeInclusive;

use super::batch::Batch;
use super::region::Region;
use crate::numeric::{Interval, Meter};
use crate::packing::layout::convert::empty_layout;
use crate::packing::problem::BallTree;
use crate::packing::{Goal, Layout, Problem};

/// A step is the visit of a node, or of an item in the way. Most earlier batches are far away, and
/// so many of them are passed in one step.
const BATCHES_PER_STEP: usize = 3;
/// About the steps that it takes to set up a lattice.
const STEPS_PER_BATCH: usize = 50;
/// No row has more sites on either side of its origin, so that indices are exact as doubles.
const MAX_INDEX: f64 = 1e15;

/// In radii. Where rounding may take more, there is no exact fit.
const MAX_TOLERANCE: f64 = 1e-6;

/// Which nodes of a rectangular grid are sites.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pattern {
    /// An even sum of indices: hexagonal in the plane, and the lattice D_n with more axes.
    Checkered,
    /// All of them.
    Simple,
    /// All of them, with the origin at a point that is clear of the zones. In a narrow container
    /// those may block every site of the other patterns.
    Shifted,
    /// As `Simple` without a margin, for exact fits. Items may overlap by rounding.
    Touching,
}

impl Pattern {
    pub const ALL: [Self; 4] = [Self::Checkered, Self::Simple, Self::Shifted, Self::Touching];

    /// The grid's spacing on the axis at `depth`, if the nearest sites are 1 apart.
    fn spacing(self, depth: usize, dimension: usize) -> f64 {
        match (self, dimension, depth) {
            (Self::Simple | Self::Shifted | Self::Touching, ..) => 1.0,
            (Self::Checkered, 1, _) | (Self::Checkered, 2, 1) => 0.5,
            (Self::Checkered, 2, _) => 0.75f64.sqrt(),
            (Self::Checkered, ..) => 0.5f64.sqrt(),
        }
    }
}

/// `None` if an item finds no site before `meter` is exhausted, unless the goal lets it be left out.
///
/// The sites of one lattice are a diameter apart, and each is tested against the walls, the zones
/// and the earlier batches. So the layout is feasible.
pub fn fill(
    problem: &Problem,
    batches: &[Batch],
    pattern: Pattern,
    size: f64,
    meter: &mut Meter,
) -> Option<Layout> {
    if pattern == Pattern::Shifted && problem.zones.is_empty() {
        return None;
    }
    let (mut trees, mut front) = (Vec::new(), 0.0);
    let mut placed: Vec<(&Batch, Vec<f64>)> = Vec::new();
    for batch in batches {
        if meter.try_spend(STEPS_PER_BATCH).is_none() && problem.goal == Goal::MostWeight {
            break;
        }
        if let Some((last, centres)) = placed.get(trees.len()) {
            let radii = vec![last.radius(problem, size); centres.len() / problem.dimension];
            trees.push(BallTree::new(problem.dimension, centres.clone(), radii));
        }
        let lattice = Lattice::new(problem, batch, pattern, size);
        let centres = lattice.map_or_else(Vec::new, |lattice| {
            Scan::new(&lattice, &trees, batch.items.len(), meter).run(&mut front)
        });
        let is_short = centres.len() < batch.items.len() * problem.dimension;
        if is_short && problem.goal != Goal::MostWeight {
            return None;
        } else if !centres.is_empty() {
            placed.push((batch, centres));
        }
    }
    Some(layout_of(problem, &placed, size))
}

fn layout_of(problem: &Problem, placed: &[(&Batch, Vec<f64>)], size: f64) -> Layout {
    let dimension = problem.dimension;
    let mut layout = empty_layout(problem);
    layout.size = size;
    for (batch, centres) in placed {
        for (&item, centre) in batch.items.iter().zip(centres.chunks(dimension)) {
            layout.centres[item * dimension..][..dimension].copy_from_slice(centre);
            layout.placed[item] = true;
        }
    }
    layout
}

/// One axis of a lattice.
#[derive(Clone, Copy)]
struct Ruler {
    axis: usize,
    origin: f64,
    spacing: f64,
}

struct Lattice<'a> {
    region: Region<'a>,
    /// Rows run along the last, and layers lie across the first.
    rulers: Vec<Ruler>,
    /// With the region's margin.
    radius: f64,
    is_checkered: bool,
}

impl<'a> Lattice<'a> {
    /// The origin is a site within the walls. Unless shifted, it lies at the lower end of each straight axis and of
    /// its row, which leaves the room beside a large item in one piece.
    fn new(problem: &'a Problem, batch: &Batch, pattern: Pattern, size: f64) -> Option<Self> {
        let class = &problem.classes[batch.class];
        let region = Region::new(problem, class, size, pattern == Pattern::Touching)?;
        let radius = batch.radius(problem, size) + region.margin;
        (MAX_TOLERANCE * radius > region.tolerance).then_some(())?;
        let width = |axis: usize| region.bounds[axis].upper - region.bounds[axis].lower;
        let mut axes: Vec<usize> = (0..problem.dimension).collect();
        axes.sort_by(|&a, &b| match [a, b].map(|axis| region.is_straight(axis)) {
            [true, true] => width(b).total_cmp(&width(a)),
            [a, b] => b.cmp(&a),
        });
        let inner = match pattern {
            Pattern::Shifted => region.clear_point()?,
            _ => region.inner_point(),
        };
        let ruler = |(depth, &axis): (usize, &usize)| Ruler {
            axis,
            origin: match region.is_straight(axis) {
                _ if pattern == Pattern::Shifted => inner[axis].lower,
                true => region.bounds[axis].lower,
                false if depth + 1 < axes.len() => inner[axis].lower,
                false => region.span(axis, &inner).lower.min(inner[axis].lower),
            },
            spacing: 2.0 * radius * pattern.spacing(depth, axes.len()),
        };
        Some(Self {
            rulers: axes.iter().enumerate().map(ruler).collect(),
            region,
            radius,
            is_checkered: pattern == Pattern::Checkered,
        })
    }

    /// The nodes on `ruler` that may have a site in `cell`.
    fn indices(&self, ruler: Ruler, cell: &[Interval]) -> RangeInclusive<i64> {
        let span = self.region.span(ruler.axis, cell);
        let [first, last] = [span.lower, span.upper + self.region.tolerance]
            .map(|end| ((end - ruler.origin) / ruler.spacing).clamp(-MAX_INDEX, MAX_INDEX));
        first.ceil() as i64..=last.floor() as i64
    }
}

/// Goes through the sites of a lattice. Its methods return `None` once that has ended.
struct Scan<'a> {
    lattice: &'a Lattice<'a>,
    earlier: &'a [BallTree],
    meter: &'a mut Meter,
    /// The coordinates that are fixed so far, and the same within the bounds of the other axes.
    point: Vec<f64>,
    cell: Vec<Interval>,
    centres: Vec<f64>,
    missing: usize,
}

impl<'a> Scan<'a> {
    fn new(
        lattice: &'a Lattice<'a>,
        earlier: &'a [BallTree],
        count: usize,
        meter: &'a mut Meter,
    ) -> Self {
        Self {
            lattice,
            earlier,
            meter,
            point: vec![0.0; lattice.rulers.len()],
            cell: lattice.region.bounds.clone(),
            centres: Vec::new(),
            missing: count,
        }
    }

    /// The centres of the free sites. `front` is how far from the origin the last batch ended. The
    /// layers beyond it come first, so that no batch has to pass all the earlier ones.
    fn run(mut self, front: &mut f64) -> Vec<f64> {
        let outer = self.lattice.rulers[0];
        let first = (*front / outer.spacing).clamp(0.0, MAX_INDEX) as i64;
        if self.visit(0, 0, first..=i64::MAX).is_some() && first > 0 {
            self.visit(0, 0, 0..=first - 1);
        }
        if let Some(last) = self.centres.rchunks(self.point.len()).next() {
            *front = (last[outer.axis] - outer.origin).abs() - 2.0 * self.lattice.radius;
        }
        self.centres
    }

    /// Visits the nodes at these `distances` from the origin on the axis at `depth`, the nearest
    /// first: far from it most rows may be empty. `sum` is that of the indices fixed so far.
    fn visit(&mut self, depth: usize, sum: i64, distances: RangeInclusive<i64>) -> Option<()> {
        let ruler = self.lattice.rulers[depth];
        let indices = self.lattice.indices(ruler, &self.cell);
        let (first, last) = (*indices.start(), *indices.end());
        if depth + 1 == self.point.len() {
            // In one dimension the row is all there is, and nothing lies below the origin.
            let first = if depth == 0 {
                first.max(*distances.start())
            } else {
                first
            };
            self.visit_row(ruler, sum, first..=last.min(*distances.end()))?;
        } else if first <= last {
            let nearest = first.max(-last).max(*distances.start());
            for distance in nearest..=last.max(-first).min(*distances.end()) {
                let sides = [distance, -distance]
                    .into_iter()
                    .take(1 + usize::from(distance > 0));
                for index in sides.filter(|index| indices.contains(index)) {
                    self.move_to(ruler, index)?;
                    self.visit(depth + 1, sum + index, 0..=i64::MAX)?;
                }
            }
        }
        self.cell[ruler.axis] = self.lattice.region.bounds[ruler.axis];
        Some(())
    }

    /// Takes the free sites of one row, and jumps over whatever is in the way.
    fn visit_row(&mut self, ruler: Ruler, sum: i64, indices: RangeInclusive<i64>) -> Option<()> {
        let mut index = *indices.start();
        loop {
            index += i64::from(self.lattice.is_checkered && (sum + index) % 2 != 0);
            if index > *indices.end() {
                return Some(());
            }
            self.move_to(ruler, index)?;
            index += 1;
            if let Some(exit) = self.exit(ruler.axis) {
                let beyond = ((exit - ruler.origin) / ruler.spacing).min(MAX_INDEX + 1.0);
                index = index.max(beyond.ceil() as i64);
            } else {
                self.centres.extend(&self.point);
                self.missing -= 1;
                (self.missing > 0).then_some(())?;
            }
        }
    }

    fn move_to(&mut self, ruler: Ruler, index: i64) -> Option<()> {
        let bounds = self.lattice.region.bounds[ruler.axis];
        let x = ruler.origin + index as f64 * ruler.spacing;
        self.point[ruler.axis] = x.min(bounds.upper).max(bounds.lower);
        self.cell[ruler.axis] = Interval::point(self.point[ruler.axis]);
        self.meter.try_spend(1)
    }

    /// If a zone or an earlier item is in the way, the coordinate on `axis` at which that ends.
    fn exit(&mut self, axis: usize) -> Option<f64> {
        let Lattice { region, radius, .. } = self.lattice;
        let mut exit = region.zone_exit(axis, &self.point, &self.cell);
        let (radius, mut lookups) = (radius - region.tolerance, 0);
        // The latest batch is the likeliest to be near.
        for tree in self.earlier.iter().rev() {
            if exit.is_some() {
                break;
            }
            lookups += 1;
            tree.for_each_near(&self.point, radius, |ball, square| {
                let centre = tree.centre(ball)[axis];
                let across = square - (self.point[axis] - centre).powi(2);
                let half_chord = ((radius + tree.radius(ball)).powi(2) - across)
                    .max(0.0)
                    .sqrt();
                exit = Some(exit.map_or(centre + half_chord, |x| x.max(centre + half_chord)));
                lookups += BATCHES_PER_STEP;
            });
        }
        self.meter.spend(lookups.div_ceil(BATCHES_PER_STEP) as u64);
        exit
    }
}
