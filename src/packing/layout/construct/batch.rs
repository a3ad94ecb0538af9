//! Items that can share a lattice.

use crate::packing::layout::convert::first_items;
use crate::packing::{Affine, Class, Problem};

/// No radius in a batch is less than this share of the largest.
const MIN_RADIUS_SHARE: f64 = 0.9;
/// Weights per volume that differ by a smaller share count as equal, and keep the order by radius.
const SAME_DENSITY: f64 = 1e-9;

pub struct Batch {
    /// Wherever an item of this class may stand, each item of the batch may.
    pub class: usize,
    /// The heaviest first.
    pub items: Vec<usize>,
    /// The largest radius with half of its largest gap. Such balls keep every gap if they are disjoint.
    radius: Affine,
    /// The mean weight of an item.
    weight: f64,
}

impl Batch {
    /// Holds for every item. A gap's slope counts only where it widens the gap.
    pub fn radius(&self, problem: &Problem, size: f64) -> f64 {
        let own_slope = problem.classes[self.class].radius.slope;
        self.radius.constant + (own_slope * size).max(self.radius.slope * size)
    }
}

/// All items in batches, the largest first.
pub fn by_radius(problem: &Problem) -> Vec<Batch> {
    let classes = &problem.classes;
    let radii: Vec<Affine> = (0..classes.len())
        .map(|class| radius_with_gap(problem, class))
        .collect();
    let mut order: Vec<usize> = (0..classes.len()).collect();
    order.retain(|&class| classes[class].count > 0);
    order.sort_by(|&a, &b| {
        let (a, b) = (radii[a], radii[b]);
        (b.slope.total_cmp(&a.slope)).then(b.constant.total_cmp(&a.constant))
    });
    let firsts = first_items(problem);
    let (mut batches, mut rest) = (Vec::new(), &mut order[..]);
    while let Some(&first) = rest.first() {
        let joins = |&&class: &&usize| {
            radii[class].slope == radii[first].slope
                && radii[class].constant >= MIN_RADIUS_SHARE * radii[first].constant
                && is_as_free(&classes[class], &classes[first])
        };
        let count = 1 + rest[1..].iter().take_while(joins).count();
        let (members, later) = rest.split_at_mut(count);
        members.sort_by(|&a, &b| classes[b].weight.total_cmp(&classes[a].weight));
        let items = |&class: &usize| firsts[class]..firsts[class] + classes[class].count;
        let items: Vec<usize> = members.iter().flat_map(items).collect();
        let weight = |&class: &usize| classes[class].count as f64 * classes[class].weight;
        batches.push(Batch {
            class: first,
            radius: radii[first],
            weight: members.iter().map(weight).sum::<f64>() / items.len() as f64,
            items,
        });
        rest = later;
    }
    batches
}

/// Puts the most weight per volume first. Returns whether that changes the order.
pub fn sort_by_density(problem: &Problem, batches: &mut [Batch]) -> bool {
    let key = |batch: &Batch| {
        let volume = problem.dimension as f64 * batch.radius.constant.ln();
        ((volume - batch.weight.ln()) / SAME_DENSITY).round() as i64
    };
    let is_sorted = batches.is_sorted_by_key(key);
    batches.sort_by_key(key);
    !is_sorted
}

fn radius_with_gap(problem: &Problem, class: usize) -> Affine {
    let own = problem.classes[class].radius;
    let mut rows = problem.gaps.chunks(problem.classes.len());
    let gaps = rows.nth(class).unwrap_or_default().iter();
    gaps.fold(own, |radius, gap| {
        Affine::new(
            radius.constant.max(own.constant + 0.5 * gap.constant),
            radius.slope.max(own.slope + 0.5 * gap.slope),
        )
    })
}

/// Whether an item of `class` may stand wherever one of `other` may, at every size.
fn is_as_free(class: &Class, other: &Class) -> bool {
    let are_below = |low: &[Affine], high: &[Affine]| {
        let mut pairs = low.iter().zip(high);
        pairs.all(|(low, high)| low.slope == high.slope && low.constant <= high.constant)
    };
    let mut zones = class.clearances.iter().zip(&other.clearances);
    class.radius.slope == other.radius.slope
        && are_below(&class.lower, &other.lower)
        && are_below(&other.upper, &class.upper)
        && are_below(&other.limits, &class.limits)
        && zones.all(|(own, other)| are_below(own, other))
}
