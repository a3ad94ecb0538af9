//! Maps of a point that may be symmetries. The caller checks those that matter on the model.

use crate::symmetry::{Interchange, Motion};

type Point = Vec<f64>;

fn orders(count: usize) -> Vec<Vec<usize>> {
    (0..count).fold(vec![Vec::new()], |shorter, item| {
        let insert = |order: &Vec<usize>, at| [&order[..at], &[item], &order[at..]].concat();
        let longer = shorter
            .iter()
            .flat_map(|order| (0..=item).map(move |at| insert(order, at)));
        longer.collect()
    })
}

/// Each relabelling of the offsets, with each reflection, and with each swap of axes or at the pins.
pub fn images(offsets: &[f64], interchange: &Interchange, is_pinned: bool) -> Vec<Point> {
    let mut images = vec![offsets.to_vec()];
    for class in &interchange.classes {
        images = permuted(&images, &class.blocks);
    }
    let first = &interchange.classes[0].blocks;
    let axes: Vec<Vec<usize>> = match interchange.motion.as_ref().filter(|_| is_pinned) {
        Some(motion) => {
            let place =
                |image: &Point| [false, true].map(|by_rays| pinned(image, first, motion, by_rays));
            images = images.iter().flat_map(place).collect();
            let axis = |&slot: &usize| first.iter().map(|block| block[slot]).collect();
            motion.axes.iter().map(axis).collect()
        }
        None => {
            let blocks = interchange.classes.iter().flat_map(|class| &class.blocks);
            let alike = blocks.filter(|block| block.len() == first[0].len());
            let axis = |slot| alike.clone().map(|block| block[slot]).collect();
            let axes: Vec<_> = (0..first[0].len()).map(axis).collect();
            images = permuted(&images, &axes);
            axes
        }
    };
    for axis in axes {
        let mut mirrored = images.clone();
        for image in &mut mirrored {
            axis.iter().for_each(|&k| image[k] = -image[k]);
        }
        images.extend(mirrored);
    }
    images
}

/// Under each permutation of these lists of variables.
fn permuted(points: &[Point], lists: &[Vec<usize>]) -> Vec<Point> {
    let mut images = Vec::new();
    for order in orders(lists.len()) {
        for point in points {
            let mut image = point.clone();
            for (list, &source) in lists.iter().zip(&order) {
                (list.iter().zip(&lists[source])).for_each(|(&to, &from)| image[to] = point[from]);
            }
            images.push(image);
        }
    }
    images
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `a + factor * b`.
fn plus(a: &[f64], factor: f64, b: &[f64]) -> Point {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

pub fn normalised(a: &[f64]) -> Point {
    let norm = dot(a, a).sqrt();
    a.iter().map(|x| x / norm).collect()
}

/// In the basis that Gram and Schmidt make of the line through the first two points, or through
/// their directions, and then of the points in turn.
fn pinned(offsets: &[f64], blocks: &[Vec<usize>], motion: &Motion, by_rays: bool) -> Point {
    let point = |block: &Vec<usize>| {
        motion
            .axes
            .iter()
            .map(|&slot| offsets[block[slot]])
            .collect()
    };
    let mut points: Vec<Point> = blocks.iter().map(point).collect();
    if motion.can_translate {
        let sum = plus(&points[0], 1.0, &points[1]);
        points = points.iter().map(|point| plus(point, -0.5, &sum)).collect();
    }
    let line = match by_rays {
        true => plus(&normalised(&points[1]), -1.0, &normalised(&points[0])),
        false => plus(&points[1], -1.0, &points[0]),
    };
    let mut basis: Vec<Point> = Vec::new();
    for vector in [&line].into_iter().chain(&points) {
        let rest = (basis.iter()).fold(vector.clone(), |rest, axis| {
            plus(&rest, -dot(&rest, axis), axis)
        });
        basis.extend((dot(&rest, &rest) > 1e-20).then(|| normalised(&rest)));
    }
    let mut image = offsets.to_vec();
    for (block, point) in blocks.iter().zip(&points) {
        for (axis, &slot) in motion.axes.iter().enumerate() {
            image[block[slot]] = basis.get(axis).map_or(0.0, |axis| dot(axis, point));
        }
    }
    image
}
