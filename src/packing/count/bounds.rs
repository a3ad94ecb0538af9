//! Bounds that need no tree: volume, Oler's inequality, and those of Plotkin and Rankin.

use std::f64::consts::PI;

use super::region::members;
use super::selections::Selections;
use crate::numeric::{Interval, round};
use crate::packing::{Domain, Goal, Instance, Problem, Shape};

/// Each inequality must fail by this factor, which is far more than its rounding error.
const SAFETY: f64 = 1.0 + 1e-11;

/// A smaller product may have lost digits to underflow.
const MIN_RELIABLE: f64 = 1e-290;

/// A score that no layout reaches. Infinite if none is known.
pub fn root_bound(problem: &Problem) -> f64 {
    let all: Vec<_> = (problem.classes.iter().map(|class| class.count).enumerate()).collect();
    let is_refuted = |size: f64| is_overfull(&problem.at(size), &all);
    match problem.goal {
        Goal::Feasibility if is_refuted(0.0) => 0.0,
        Goal::Feasibility => f64::INFINITY,
        Goal::MostWeight => weight_bound(problem),
        Goal::LargestSize => {
            // With many classes each trial is slow, and the bound too weak to be worth its digits.
            let halvings = if all.len() > 1000 { 12 } else { 44 };
            least_refuted(problem.sizes, halvings, is_refuted)
        }
    }
}

/// About the least size that `is_refuted`, or the first beyond `sizes`.
fn least_refuted(sizes: Interval, halvings: usize, is_refuted: impl Fn(f64) -> bool) -> f64 {
    let start = sizes.clamp(0.0);
    let steps = || (0..60).map(|power| start.abs().max(1.0) * 8f64.powi(power));
    let (mut open, mut refuted) = (start, start);
    if is_refuted(start) {
        for size in steps().map(|step| sizes.clamp(start - step)) {
            open = size;
            if !is_refuted(size) {
                break;
            } else if size == sizes.lower {
                return size;
            }
            refuted = size;
        }
    } else {
        let mut trials = steps().map(|step| sizes.clamp(start + step));
        match trials.find(|&size| is_refuted(size) || size == sizes.upper) {
            Some(size) if is_refuted(size) => refuted = size,
            _ => return sizes.upper.next_up(),
        }
    }
    let mut left = halvings;
    for _ in 0..halvings + 200 {
        let middle = 0.5 * (open + refuted);
        *(if is_refuted(middle) {
            &mut refuted
        } else {
            &mut open
        }) = middle;
        // Halvings count only once the order of magnitude is found.
        left -= usize::from(refuted - open <= open.abs().max(refuted.abs()) / 2.0);
        if left == 0 {
            break;
        }
    }
    refuted
}

/// Just above the weight of the most that fits: by each class's own capacity, and then by volume
/// as a fractional knapsack.
fn weight_bound(problem: &Problem) -> f64 {
    let instance = problem.at(0.0);
    let mut classes = Selections::capacities(&instance);
    classes.retain(|&(_, count)| count > 0);
    let mut room = hull_volume(&instance, &classes) * SAFETY;
    let volume = |class: usize| ball_volume(problem.dimension, solid_radius(&instance, class));
    let density = |class: usize| problem.classes[class].weight / volume(class);
    classes.sort_by(|a, b| density(b.0).total_cmp(&density(a.0)));
    let mut weight = 0.0;
    for (class, count) in classes {
        let share = (count as f64).min(room / volume(class) * SAFETY);
        weight = round::add_up(weight, round::mul_up(share, problem.classes[class].weight));
        room = round::sub_up(room, round::mul_down(share, volume(class) / SAFETY)).max(0.0);
    }
    weight.next_up()
}

/// Whether so many items of these classes cannot fit, by a formula.
pub fn is_overfull(instance: &Instance, selection: &[(usize, usize)]) -> bool {
    let is_crowded =
        |&(class, count): &(usize, usize)| count > 0 && !may_fit(instance, class, count);
    let volume = |&(class, count): &(usize, usize)| {
        count as f64 * ball_volume(instance.problem.dimension, solid_radius(instance, class))
    };
    selection.iter().any(is_crowded)
        || is_beyond(
            selection.iter().map(volume).sum(),
            hull_volume(instance, selection),
        )
}

/// Whether `demand` exceeds `supply` for sure: neither is spoilt by underflow or overflow.
fn is_beyond(demand: f64, supply: f64) -> bool {
    demand.is_finite() && demand > MIN_RELIABLE && demand > supply * SAFETY
}

/// Whether `count` items of one class pass every formula.
pub fn may_fit(instance: &Instance, class: usize, count: usize) -> bool {
    let (problem, domain) = (instance.problem, &instance.domains[class]);
    if domain.bounds.iter().any(|side| side.is_empty()) {
        return false;
    }
    if count < 2 {
        return true;
    }
    let distance = instance.distance(class, class);
    let sides = || {
        domain
            .bounds
            .iter()
            .map(|side| round::sub_up(side.upper, side.lower))
    };
    let mut balls = round_walls(problem, domain).filter(|ball| ball.0 == all_axes(problem));
    may_share_box(count, sides(), distance)
        && may_share_dense_box(count, &sides().collect::<Vec<_>>(), distance)
        && balls.all(|(_, radius)| may_share_ball(count, problem.dimension, radius, distance))
}

/// Plotkin's bound: on each axis the squared differences of all pairs sum to most when half of
/// the points are at either end.
#[inline]
pub fn may_share_box(count: usize, sides: impl Iterator<Item = f64>, distance: f64) -> bool {
    let diagonal: f64 = sides.map(|side| side * side).sum();
    let count = count as f64;
    let pairs = 0.5 * count * (count - 1.0);
    !is_beyond(
        pairs * distance * distance,
        (0.25 * count * count).floor() * diagonal,
    )
}

/// Bounds from the densest packings of the line, the plane and space.
fn may_share_dense_box(count: usize, sides: &[f64], distance: f64) -> bool {
    let most = match *sides {
        [length] => length / distance + 1.0,
        [width, height] => oler(width * height, 2.0 * (width + height), distance),
        // Copies of the box around the spheres tile space, so Kepler's density applies (Hales).
        [_, _, _] => {
            2f64.sqrt()
                * sides
                    .iter()
                    .map(|side| side / distance + 1.0)
                    .product::<f64>()
        }
        _ => f64::INFINITY,
    };
    !is_beyond(count as f64, most)
}

/// The most points at this distance in a convex figure (Oler 1961). For a square it is Costa's
/// bound U_n.
fn oler(area: f64, perimeter: f64, distance: f64) -> f64 {
    2.0 / 3f64.sqrt() * area / (distance * distance) + 0.5 * perimeter / distance + 1.0
}

/// Rankin's bounds: the squared distances of all pairs sum to at most `(count * radius)^2`, and
/// among `dimension + 2` vectors two make no obtuse angle.
fn may_share_ball(count: usize, dimension: usize, radius: f64, distance: f64) -> bool {
    let ratio = if count > dimension + 1 {
        2.0
    } else {
        2.0 * count as f64 / (count - 1) as f64
    };
    let is_too_dense = dimension == 2
        && is_beyond(
            count as f64,
            oler(PI * radius * radius, 2.0 * PI * radius, distance),
        );
    !is_too_dense && !is_beyond(distance * distance, ratio * radius * radius)
}

fn all_axes(problem: &Problem) -> u32 {
    (1 << problem.dimension) - 1
}

/// The axes and the limit of each round wall.
fn round_walls<'a>(problem: &'a Problem, domain: &'a Domain) -> impl Iterator<Item = (u32, f64)> {
    (problem.walls.iter().zip(&domain.limits)).filter_map(|(wall, &limit)| match wall {
        Shape::Ball { axes, .. } => Some((*axes, limit)),
        Shape::HalfSpace { .. } => None,
    })
}

/// A radius such that the balls around the centres of all classes do not overlap.
fn solid_radius(instance: &Instance, class: usize) -> f64 {
    let problem = instance.problem;
    let others = 0..if problem.gaps.is_empty() {
        0
    } else {
        problem.classes.len()
    };
    let others = others.filter(|&other| other != class || problem.classes[class].count > 1);
    let gaps = others.map(|other| problem.gap(class, other).down(instance.size));
    let gap = gaps.reduce(f64::min).unwrap_or(0.0);
    (instance.domains[class].radius + 0.5 * gap).max(0.0)
}

/// The volume of a box, ball or cylinder around all those balls.
fn hull_volume(instance: &Instance, selection: &[(usize, usize)]) -> f64 {
    let problem = instance.problem;
    let mut hull = vec![Interval::EMPTY; problem.dimension];
    let mut radii = vec![0.0f64; round_walls(problem, &instance.domains[0]).count()];
    for &(class, _) in selection.iter().filter(|(_, count)| *count > 0) {
        let (domain, radius) = (&instance.domains[class], solid_radius(instance, class));
        for (side, &bounds) in hull.iter_mut().zip(&domain.bounds) {
            *side = side.hull(bounds + Interval::new(-radius, radius));
        }
        for (most, (_, limit)) in radii.iter_mut().zip(round_walls(problem, domain)) {
            *most = most.max(limit + radius);
        }
    }
    let volume_across = |axes: u32| -> f64 {
        let sides = members(all_axes(problem) & !axes).map(|axis| hull[axis]);
        sides
            .map(|side| (side.upper - side.lower).max(0.0))
            .product()
    };
    let cylinders =
        round_walls(problem, &instance.domains[0])
            .zip(radii)
            .map(|((axes, _), radius)| {
                ball_volume(axes.count_ones() as usize, radius) * volume_across(axes)
            });
    cylinders.fold(volume_across(0), f64::min)
}

fn ball_volume(dimension: usize, radius: f64) -> f64 {
    match dimension {
        0 => 1.0,
        1 => 2.0 * radius,
        _ => ball_volume(dimension - 2, radius) * 2.0 * PI * radius * radius / dimension as f64,
    }
}
