//! The problems that the tests prove things about.

use crate::numeric::Interval;
use crate::packing::{Affine, Class, Goal, Problem, Shape};

pub fn class(count: usize, radius: Affine, lower: Vec<Affine>, upper: Vec<Affine>) -> Class {
    Class {
        count,
        radius,
        weight: 1.0,
        lower,
        upper,
        limits: Vec::new(),
        clearances: Vec::new(),
    }
}

pub fn problem(classes: Vec<Class>, goal: Goal) -> Problem {
    Problem {
        dimension: classes[0].lower.len(),
        classes,
        gaps: Vec::new(),
        walls: Vec::new(),
        zones: Vec::new(),
        sizes: if goal == Goal::LargestSize {
            Interval::NON_NEGATIVE
        } else {
            Interval::ZERO
        },
        goal,
    }
}

/// Points in a box. The size is their distance.
pub fn points(count: usize, sides: &[f64]) -> Problem {
    let lower = vec![Affine::fixed(0.0); sides.len()];
    let upper = sides.iter().map(|&side| Affine::fixed(side)).collect();
    problem(
        vec![class(count, Affine::new(0.0, 0.5), lower, upper)],
        Goal::LargestSize,
    )
}

/// Spheres in the unit cube. The size is their radius.
pub fn spheres_in_cube(count: usize) -> Problem {
    let radius = Affine::new(0.0, 1.0);
    let class = class(
        count,
        radius,
        vec![radius; 3],
        vec![Affine::new(1.0, -1.0); 3],
    );
    problem(vec![class], Goal::LargestSize)
}

/// So many spheres of each radius in a ball. The size is minus its radius.
pub fn in_ball(items: &[(usize, f64)], dimension: usize) -> Problem {
    let free = |sign: f64| vec![Affine::fixed(sign * f64::INFINITY); dimension];
    let classes = items.iter().map(|&(count, radius)| Class {
        limits: vec![Affine::new(-radius, -1.0)],
        ..class(count, Affine::fixed(radius), free(-1.0), free(1.0))
    });
    Problem {
        walls: vec![Shape::Ball {
            axes: (1 << dimension) - 1,
            centre: vec![0.0; dimension],
        }],
        sizes: Interval::at_most(-items.iter().map(|item| item.1).fold(0.0, f64::max)),
        ..problem(classes.collect(), Goal::LargestSize)
    }
}

/// Spheres of radii 1 to `count` in a ball.
pub fn graded(count: usize, dimension: usize) -> Problem {
    let items: Vec<_> = (1..=count).map(|radius| (1, radius as f64)).collect();
    in_ball(&items, dimension)
}

/// So many circles of each radius in a strip. The size is minus its length.
pub fn in_strip(items: &[(usize, f64)], width: f64) -> Problem {
    let classes = items.iter().map(|&(count, radius)| {
        let upper = vec![Affine::new(-radius, -1.0), Affine::fixed(width - radius)];
        class(
            count,
            Affine::fixed(radius),
            vec![Affine::fixed(radius); 2],
            upper,
        )
    });
    Problem {
        sizes: Interval::at_most(0.0),
        ..problem(classes.collect(), Goal::LargestSize)
    }
}

/// A choice among so many spheres of each radius for a box, by volume.
pub fn knapsack(items: &[(usize, f64)], sides: &[f64]) -> Problem {
    let classes = items.iter().map(|&(count, radius)| {
        let upper = sides
            .iter()
            .map(|side| Affine::fixed(side - radius))
            .collect();
        let lower = vec![Affine::fixed(radius); sides.len()];
        let weight = radius.powi(sides.len() as i32);
        Class {
            weight,
            ..class(count, Affine::fixed(radius), lower, upper)
        }
    });
    problem(classes.collect(), Goal::MostWeight)
}
