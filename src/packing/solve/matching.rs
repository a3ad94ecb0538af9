//! Finds the images of a layout, under relabelling and the container's symmetry, that come closest
//! to meeting a model's other rows.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use super::sides::SideRow;
use crate::numeric::Deadline;
use crate::packing::recognise::{Core, Variables};
use crate::packing::{Layout, Problem};

/// A violation below this is rounding.
const TOLERANCE: f64 = 1e-9;
/// The most maps of the container that are tried: all 48 of a cube.
const MAX_MAPS: usize = 48;
/// The placements tried for one map, beyond those of its first descent, and for all maps together.
const TRIALS_PER_MAP: usize = 20_000;
const TRIALS_IN_ALL: usize = 20_000_000;

pub struct Matcher<'a> {
    pub core: &'a Core,
    pub variables: &'a Variables,
    pub sides: &'a [SideRow],
}

impl Matcher<'_> {
    /// The best relabelling for each map, the least violated first. Ends at one that fits.
    /// `point` has the size and any values for the other variables.
    pub fn images(
        &self,
        layout: &Layout,
        point: &[f64],
        deadline: &Deadline,
    ) -> Vec<(f64, Layout)> {
        let count = layout.placed.len();
        let mut images = Vec::new();
        let most = (TRIALS_IN_ALL / (TRIALS_PER_MAP + 2 * count * count)).max(1);
        for image in mirror_images(&self.core.problem, layout).take(most) {
            let mut descent = Relabelling::new(self, &image, point.to_vec());
            descent.extend(0.0, deadline);
            let Some((cost, sources)) = descent.best else {
                break;
            };
            images.push((cost, relabelled(&image, &sources)));
            if cost == 0.0 {
                break;
            }
        }
        images.sort_by(|a, b| a.0.total_cmp(&b.0));
        images
    }
}

fn relabelled(layout: &Layout, sources: &[usize]) -> Layout {
    let dimension = layout.centres.len() / sources.len();
    Layout {
        centres: sources
            .iter()
            .flat_map(|source| &layout.centres[source * dimension..][..dimension])
            .copied()
            .collect(),
        size: layout.size,
        placed: sources
            .iter()
            .map(|&source| layout.placed[source])
            .collect(),
    }
}

/// The layout with its axes permuted and reflected, wherever that stays feasible; itself first.
fn mirror_images<'a>(
    problem: &'a Problem,
    layout: &'a Layout,
) -> impl Iterator<Item = Layout> + 'a {
    let dimension = problem.dimension;
    let sides = problem.domain(&problem.classes[0], layout.size).bounds;
    let middles: Vec<f64> = sides
        .iter()
        .map(|side| {
            if side.is_bounded() {
                side.midpoint()
            } else {
                0.0
            }
        })
        .collect();
    let mut random = SmallRng::seed_from_u64(0);
    let mut maps = vec![((0..dimension).collect::<Vec<_>>(), 0u32)];
    for trial in 1..20 * MAX_MAPS {
        let (mut axes, mut flips) = (maps[0].0.clone(), trial as u32);
        if trial >= 1 << dimension.min(3) {
            axes.shuffle(&mut random);
            flips = random.random_range(0..1 << dimension);
        }
        if maps.len() < MAX_MAPS && !maps.iter().any(|map| map.0 == axes && map.1 == flips) {
            maps.push((axes, flips));
        }
    }
    let allowed = problem.violation(layout) + TOLERANCE * problem.extent(layout);
    let images = maps.into_iter().map(move |(axes, flips)| {
        let mut image = layout.clone();
        for (to, from) in image
            .centres
            .chunks_mut(dimension)
            .zip(layout.centres.chunks(dimension))
        {
            for (axis, &source) in axes.iter().enumerate() {
                to[axis] = match flips >> axis & 1 {
                    0 => from[source] + (middles[axis] - middles[source]),
                    _ => (middles[axis] + middles[source]) - from[source],
                };
            }
        }
        image
    });
    images.filter(move |image| problem.violation(image) <= allowed)
}

/// A branch and bound over which of the layout's items takes each of the model's places.
struct Relabelling<'a> {
    matcher: &'a Matcher<'a>,
    layout: &'a Layout,
    point: Vec<f64>,
    classes: Vec<usize>,
    /// The places, in the order in which they are filled.
    order: Vec<usize>,
    /// Per place, the rows whose last item it is.
    due: Vec<Vec<&'a SideRow>>,
    /// The items, ascending along the axis on which most rows sort them.
    candidates: Vec<usize>,
    is_used: Vec<bool>,
    chosen: Vec<usize>,
    trials_left: usize,
    /// The total violation, and the item for each place.
    best: Option<(f64, Vec<usize>)>,
}

impl<'a> Relabelling<'a> {
    fn new(matcher: &'a Matcher<'a>, layout: &'a Layout, point: Vec<f64>) -> Self {
        let (core, count) = (matcher.core, layout.placed.len());
        let mut place_of = vec![0; count];
        core.slots
            .iter()
            .enumerate()
            .for_each(|(place, &item)| place_of[item] = place);
        let mut descent = Self {
            matcher,
            layout,
            point,
            classes: core.problem.item_classes(),
            order: Vec::new(),
            due: vec![Vec::new(); count],
            candidates: (0..count).collect(),
            is_used: vec![false; count],
            chosen: Vec::new(),
            trials_left: TRIALS_PER_MAP + count * count,
            best: None,
        };
        let (alone, shared): (Vec<_>, Vec<_>) =
            matcher.sides.iter().partition(|side| side.items.len() == 1);
        alone
            .into_iter()
            .for_each(|side| descent.due[place_of[side.items[0]]].push(side));
        descent.plan(&place_of);
        let mut turn = vec![0; count];
        descent
            .order
            .iter()
            .enumerate()
            .for_each(|(step, &place)| turn[place] = step);
        for side in shared {
            let last = side
                .items
                .iter()
                .map(|&item| place_of[item])
                .max_by_key(|&place| turn[place]);
            descent.due[last.unwrap_or(0)].push(side);
        }
        descent
    }

    /// Orders the places as the sorting rows do, and otherwise by how few items suit them. Sorted
    /// chains are then met by the first descent.
    fn plan(&mut self, place_of: &[usize]) {
        let (variables, count) = (self.matcher.variables, place_of.len());
        let dimension = self.matcher.core.problem.dimension;
        let (mut followers, mut waiting) = (vec![Vec::new(); count], vec![0; count]);
        let mut votes = vec![0; dimension];
        for pair in self.matcher.sides.iter().filter_map(SideRow::as_order) {
            if let [Some(first), Some(second)] = pair.map(|variable| variables.item_of(variable)) {
                followers[place_of[first]].push(place_of[second]);
                waiting[place_of[second]] += 1;
                variables
                    .axis_of(pair[0])
                    .into_iter()
                    .for_each(|axis| votes[axis] += 1);
            }
        }
        let axis = (0..dimension)
            .rev()
            .max_by_key(|&axis| votes[axis])
            .unwrap_or(0);
        let along = |item: usize| self.layout.centres[item * dimension + axis];
        self.candidates
            .sort_by(|&a, &b| along(a).total_cmp(&along(b)));

        let choices: Vec<usize> = (0..count)
            .map(|place| {
                (0..count)
                    .filter(|&item| self.cost(place, item) == 0.0)
                    .count()
            })
            .collect();
        let entry = |place: usize| Reverse((choices[place], place));
        let mut ready: BinaryHeap<_> = (0..count)
            .filter(|&place| waiting[place] == 0)
            .map(entry)
            .collect();
        while let Some(Reverse((_, place))) = ready.pop() {
            self.order.push(place);
            for &follower in &followers[place] {
                waiting[follower] -= 1;
                if waiting[follower] == 0 {
                    ready.push(entry(follower));
                }
            }
        }
        self.order
            .extend((0..count).filter(|&place| waiting[place] > 0));
    }

    /// Puts `item` in `place`, and returns what that violates.
    fn cost(&mut self, place: usize, item: usize) -> f64 {
        if self.classes[place] != self.classes[item] {
            return f64::INFINITY;
        }
        let Matcher {
            core, variables, ..
        } = self.matcher;
        let centre =
            &self.layout.centres[item * core.problem.dimension..][..core.problem.dimension];
        let miss = variables.write_item(
            core.slots[place],
            centre,
            self.layout.placed[item],
            &mut self.point,
        );
        let violations = self.due[place]
            .iter()
            .map(|side| side.violation(&self.point));
        violations
            .chain([miss])
            .filter(|&violation| violation > TOLERANCE)
            .sum::<f64>()
            + 0.0
    }

    /// Recurses once per item, and a model with a row per pair has at most a few thousand.
    fn extend(&mut self, total: f64, deadline: &Deadline) {
        let Some(&place) = self.order.get(self.chosen.len()) else {
            let mut sources = vec![0; self.order.len()];
            self.order
                .iter()
                .zip(&self.chosen)
                .for_each(|(&place, &item)| sources[place] = item);
            self.best = Some((total, sources));
            return;
        };
        let mut options = Vec::new();
        for index in 0..self.candidates.len() {
            let item = self.candidates[index];
            if !self.is_used[item] && self.classes[place] == self.classes[item] {
                options.push((total + self.cost(place, item), item));
            }
        }
        options.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.trials_left = self.trials_left.saturating_sub(options.len());
        for (total, item) in options {
            let is_futile = self
                .best
                .as_ref()
                .is_some_and(|best| total >= best.0 - TOLERANCE || self.trials_left == 0);
            if is_futile || deadline.is_expired() {
                return;
            }
            self.cost(place, item);
            self.is_used[item] = true;
            self.chosen.push(item);
            self.extend(total, deadline);
            self.chosen.pop();
            self.is_used[item] = false;
        }
    }
}
