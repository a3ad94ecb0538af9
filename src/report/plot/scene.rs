//! What a picture of a layout shows.

use super::solid::{Solid, Vector, vector};
use crate::numeric::Interval;
use crate::packing::{Affine, Class, Layout, Problem, Shape};

/// Items closer than this share of the extent touch. It suits answers at a tolerance of 1e-6.
pub const CONTACT_TOLERANCE: f64 = 2e-6;
/// Lengths that differ by less than this share are equal but for rounding.
pub const ROUNDING_TOLERANCE: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Held,
    /// It has too few contacts to be held in place.
    Loose,
    Overlapping,
}

pub struct Item {
    pub centre: Vector,
    pub radius: f64,
    pub state: State,
}

pub struct Scene {
    pub is_flat: bool,
    pub container: Solid,
    pub zones: Vec<Solid>,
    /// The items that are placed.
    pub items: Vec<Item>,
    /// Pairs of `items` that touch.
    pub contacts: Vec<[usize; 2]>,
}

impl Scene {
    pub fn new(problem: &Problem, layout: &Layout) -> Self {
        let (items, contacts) = items(problem, layout);
        // The class with the smallest radius has the largest domain, so it gives the container.
        let radius = |class: &Class| class.radius.at(layout.size).max(0.0);
        let class = problem
            .classes
            .iter()
            .min_by(|a, b| radius(a).total_cmp(&radius(b)));
        let class = class.unwrap_or(&problem.classes[0]);
        let (walls, reach) = walls(problem, class, layout.size);
        let is_flat = problem.dimension <= 2;
        let within = |mut parts: Vec<(Shape, f64)>| {
            parts.extend(walls.iter().cloned());
            Solid::new(&parts, is_flat, reach)
        };
        Self {
            is_flat,
            container: within(Vec::new()),
            zones: zones(problem, class, layout.size, reach)
                .into_iter()
                .map(within)
                .collect(),
            items,
            contacts,
        }
    }
}

fn items(problem: &Problem, layout: &Layout) -> (Vec<Item>, Vec<[usize; 2]>) {
    let tolerance = CONTACT_TOLERANCE * problem.extent(layout);
    let classes = problem.item_classes();
    let (mut items, mut supports) = (Vec::new(), Vec::new());
    let mut places = vec![0; classes.len()];
    for (index, centre) in layout
        .centres
        .chunks(problem.dimension)
        .enumerate()
        .filter(|entry| layout.placed[entry.0])
    {
        let class = &problem.classes[classes[index]];
        let (mut state, mut walls) = (State::Held, 0);
        problem.for_each_wall_slack(class, centre, layout.size, |slack| {
            walls += usize::from(slack.at(layout.size) <= tolerance);
            if slack.at(layout.size) < -tolerance {
                state = State::Overlapping;
            }
        });
        places[index] = items.len();
        items.push(Item {
            centre: vector(centre),
            radius: class.radius.at(layout.size).max(0.0),
            state,
        });
        supports.push(walls);
    }
    let mut contacts = Vec::new();
    problem.for_each_close_pair(layout, tolerance, |a, b, slack| {
        let pair = [places[a], places[b]];
        match slack.at(layout.size) < -tolerance {
            true => pair
                .iter()
                .for_each(|&item| items[item].state = State::Overlapping),
            false => contacts.push(pair),
        }
    });
    mark_loose(&mut items, supports, &contacts, problem.dimension);
    (items, contacts)
}

/// An item is held by more contacts than there are axes. Contacts with loose items do not count.
fn mark_loose(
    items: &mut [Item],
    mut supports: Vec<usize>,
    contacts: &[[usize; 2]],
    dimension: usize,
) {
    let mut neighbours = vec![Vec::new(); items.len()];
    for (a, b) in contacts.iter().flat_map(|&[a, b]| [(a, b), (b, a)]) {
        neighbours[a].push(b);
        supports[a] += 1;
    }
    let mut doubtful: Vec<usize> = (0..items.len()).collect();
    while let Some(item) = doubtful.pop() {
        if items[item].state == State::Held && supports[item] <= dimension {
            items[item].state = State::Loose;
            neighbours[item]
                .iter()
                .for_each(|&other| supports[other] -= 1);
            doubtful.extend(&neighbours[item]);
        }
    }
}

/// The container's walls, and a distance from the origin that holds it.
fn walls(problem: &Problem, class: &Class, size: f64) -> (Vec<(Shape, f64)>, f64) {
    let domain = problem.domain(class, size);
    let radius = domain.radius.max(0.0);
    let mut walls: Vec<_> = problem
        .walls
        .iter()
        .cloned()
        .zip(domain.limits.iter().map(|limit| limit + radius))
        .collect();
    let mut open = class.clone();
    open.lower.fill(Affine::fixed(f64::NEG_INFINITY));
    open.upper.fill(Affine::fixed(f64::INFINITY));
    let implied = problem.domain(&open, size).bounds;
    let ends =
        |sides: &[Interval], axis: usize| sides.get(axis).map(|side| [-side.lower, side.upper]);
    let mut reach = 0.0f64;
    for (axis, side) in (0..problem.dimension.clamp(2, 3)).flat_map(|axis| [(axis, 0), (axis, 1)]) {
        let end = ends(&domain.bounds, axis).map_or(0.0, |ends| ends[side]);
        reach = reach.max(if end.is_finite() {
            4.0 * (end.abs() + radius)
        } else {
            0.0
        });
        // A bound that only restates the walls must not cut the container's corners.
        let is_wall = ends(&implied, axis)
            .is_none_or(|ends| end + ROUNDING_TOLERANCE * (end.abs() + radius) < ends[side]);
        if is_wall || problem.dimension > 3 {
            let mut normal = vec![0.0; 3];
            normal[axis] = [-1.0, 1.0][side];
            walls.push((
                Shape::HalfSpace { normal },
                end + radius * if is_wall { 1.0 } else { 1.1 },
            ));
        }
    }
    (walls, reach)
}

/// Each zone's parts at their true size: the region forbidden to centres, less the items' radius.
fn zones(problem: &Problem, class: &Class, size: f64, reach: f64) -> Vec<Vec<(Shape, f64)>> {
    let domain = problem.domain(class, size);
    let (radius, tiny) = (domain.radius.max(0.0), ROUNDING_TOLERANCE * reach);
    let zones = || problem.zones.iter().zip(&domain.clearances);
    // A ball of the items' radius marks a zone's corner, and the zone's sides must extend to it.
    let corners: Vec<&[f64]> = zones()
        .filter_map(|(zone, clearances)| match &zone.parts[..] {
            [Shape::Ball { centre, .. }] if (clearances[0] - radius).abs() <= tiny => {
                Some(&centre[..])
            }
            _ => None,
        })
        .collect();
    let drawn = zones().filter_map(|(zone, clearances)| {
        let parts = || zone.parts.iter().zip(clearances);
        let is_own = |corner: &&&[f64]| {
            parts().all(|(part, clearance)| part.level(corner) <= clearance + tiny)
        };
        let own: Vec<_> = corners.iter().filter(is_own).collect();
        let part = |(part, clearance): (&Shape, &f64)| match part {
            Shape::Ball { .. } => {
                (clearance - radius > tiny).then(|| (part.clone(), clearance - radius))
            }
            Shape::HalfSpace { .. } => {
                let levels = own.iter().map(|corner| part.level(corner));
                Some((part.clone(), levels.fold(clearance - radius, f64::max)))
                    .filter(|part| part.1.is_finite())
            }
        };
        parts().map(part).collect::<Option<Vec<_>>>()
    });
    // All pieces of a box shrink to the same box, which is drawn once.
    let mut drawn: Vec<_> = drawn.collect();
    let is_in = |part: &(Shape, f64), zone: &[(Shape, f64)]| {
        zone.iter()
            .any(|other| other.0 == part.0 && (other.1 - part.1).abs() <= tiny)
    };
    drawn.dedup_by(|a, b| a.len() == b.len() && a.iter().all(|part| is_in(part, b)));
    drawn
}
