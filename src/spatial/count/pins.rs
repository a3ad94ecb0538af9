//! Removes the translations and rotations of points, by placing a pair of them.
//!
//! The pair is the closest one if the points can only turn, and the farthest if they can also move.
//! All other distances are then compared with its own, which confines far more than the pins do.

use super::pattern::Twist;
use crate::numeric::Interval;
use crate::spatial::system::{Affine, Row, Square, Squares, System};
use crate::symmetry::Motion;

/// Beyond this many points, only distances to the pair are compared with the pair's.
const MAX_POINTS_COMPARED: usize = 100;

/// What is left of the group.
pub struct Pins {
    /// How many of the first blocks have left their crowd.
    pub count: usize,
    pub twists: Vec<Twist>,
}

/// Adds bounds and rows that some image of each solution satisfies. Under translations it drops the
/// bounds of the coordinates, and the caller must show that the pinned points keep them.
///
/// `shared` marks the variables that no relabelling moves.
///
/// The image: relabel the pair as blocks 0 and 1, and turn it parallel to the first axis. Then move
/// its middle to the centre, or else turn that onto the positive second axis. While two axes are
/// left to turn in, turn the next point onto the positive side of the first of them.
pub fn apply(system: &mut System, blocks: &[Vec<usize>], shared: &[bool], motion: &Motion) -> Pins {
    let points: Vec<Vec<usize>> = (blocks.iter())
        .map(|block| motion.axes.iter().map(|&slot| block[slot]).collect())
        .collect();
    let (first, second, dimension) = (&points[0], &points[1], motion.axes.len());
    let difference =
        |axis: usize, sign: f64| Affine::new([(second[axis], 1.0), (first[axis], sign)], 0.0);
    let mut equations = Vec::new();
    if motion.can_translate {
        points
            .iter()
            .flatten()
            .for_each(|&variable| system.variables[variable].bounds = Interval::ALL);
        limit(system, &first[..1], Interval::at_most(0.0));
        limit(system, &second[..1], Interval::NON_NEGATIVE);
        equations.push(difference(0, 1.0));
    } else {
        limit(system, &[first[1], second[1]], Interval::NON_NEGATIVE);
        system.rows.push(Row::Linear(difference(0, -1.0)));
        equations.push(difference(1, -1.0));
    }
    let sides = equations
        .iter()
        .flat_map(|equation| [equation.clone(), equation.negated()]);
    system.rows.extend(sides.map(Row::Linear));
    let (mut count, mut used) = (2, if motion.can_translate { 1 } else { 2 });
    limit(
        system,
        &[&first[used..], &second[used..]].concat(),
        Interval::ZERO,
    );
    while used + 2 <= dimension && count < points.len() {
        limit(system, &points[count][used..=used], Interval::NON_NEGATIVE);
        limit(system, &points[count][used + 1..], Interval::ZERO);
        (count, used) = (count + 1, used + 1);
    }
    if points.len() <= MAX_POINTS_COMPARED {
        drop_implied(system, &points, shared, motion.can_translate);
    }
    compare_with_pair(system, &points, motion.can_translate);
    // Reflecting the first axis keeps the pins if the pair trades places.
    let reflection = |&axis: &usize| {
        (0..blocks[0].len())
            .map(|slot| (slot, slot == axis))
            .collect()
    };
    let free_axes = motion.axes[..1].iter().chain(&motion.axes[used..]);
    Pins {
        count,
        twists: free_axes.map(reflection).collect(),
    }
}

fn limit(system: &mut System, variables: &[usize], limits: Interval) {
    for &variable in variables {
        let bounds = &mut system.variables[variable].bounds;
        *bounds = bounds.intersect(limits);
    }
}

/// The pair differs on the first axis alone.
fn compare_with_pair(system: &mut System, points: &[Vec<usize>], is_farthest: bool) {
    let sign = if is_farthest { -1.0 } else { 1.0 };
    for (index, point) in points.iter().enumerate().skip(2) {
        let earlier = if points.len() <= MAX_POINTS_COMPARED {
            index
        } else {
            2
        };
        for other in &points[..earlier] {
            let axes = point
                .iter()
                .zip(other)
                .map(|(&a, &b)| Square::of_difference(sign, a, b));
            let pair = Square::of_difference(-sign, points[1][0], points[0][0]);
            system.rows.push(Row::Squares(Squares::new(
                axes.chain([pair]).collect(),
                Affine::default(),
            )));
        }
    }
}

/// A limit that all distances share need only be asked of the pair, which is the first to miss it.
fn drop_implied(system: &mut System, points: &[Vec<usize>], shared: &[bool], is_farthest: bool) {
    let mut places = vec![None; shared.len()];
    for (index, point) in points.iter().enumerate() {
        point
            .iter()
            .for_each(|&variable| places[variable] = Some(index));
    }
    let is_shared = |variable: u32| shared[variable as usize];
    let is_implied = |row: &Squares| {
        let axes = || {
            row.squares
                .iter()
                .filter(|square| !(is_shared(square.first) && is_shared(square.second)))
        };
        let ends = |square: &Square| {
            let (a, b) = places[square.first as usize].zip(places[square.second as usize])?;
            (square.ratio == -1.0 && (square.weight < 0.0) == is_farthest)
                .then_some((a.min(b), a.max(b)))
        };
        let pair = axes().next().and_then(ends);
        pair.is_some_and(|pair| pair != (0, 1))
            && axes().all(|square| ends(square) == pair)
            && row.rest.variables().all(is_shared)
    };
    system
        .rows
        .retain(|row| !matches!(row, Row::Squares(row) if is_implied(row)));
}
