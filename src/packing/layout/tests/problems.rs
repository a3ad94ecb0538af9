//! Small builders of problems.

use crate::numeric::Interval;
use crate::packing::{Affine, Class, Goal, Problem, Shape, Zone};

const NO_LOWER: Affine = Affine::fixed(f64::NEG_INFINITY);
const NO_UPPER: Affine = Affine::fixed(f64::INFINITY);

/// One class for each run of equal radii, without any bounds.
fn unbounded(radii: &[f64], dimension: usize) -> Problem {
    let classes = radii.chunk_by(|a, b| a == b).map(|run| Class {
        count: run.len(),
        radius: Affine::fixed(run[0]),
        weight: run[0].powi(dimension as i32),
        lower: vec![NO_LOWER; dimension],
        upper: vec![NO_UPPER; dimension],
        limits: Vec::new(),
        clearances: Vec::new(),
    });
    Problem {
        dimension,
        classes: classes.collect(),
        gaps: Vec::new(),
        walls: Vec::new(),
        zones: Vec::new(),
        sizes: Interval::ALL,
        goal: Goal::LargestSize,
    }
}

/// The size is the least distance.
pub fn points_in_cube(count: usize, dimension: usize) -> Problem {
    let mut problem = in_box(&vec![0.0; count], &vec![1.0; dimension], Goal::LargestSize);
    problem.classes[0].radius = Affine::new(0.0, 0.5);
    problem.sizes = Interval::NON_NEGATIVE;
    problem
}

/// The size is the radius.
pub fn spheres_in_cube(count: usize, dimension: usize) -> Problem {
    let mut problem = points_in_cube(count, dimension);
    problem.classes[0].radius = Affine::new(0.0, 1.0);
    problem.classes[0].lower.fill(Affine::new(0.0, 1.0));
    problem.classes[0].upper.fill(Affine::new(1.0, -1.0));
    problem
}

pub fn in_box(radii: &[f64], sides: &[f64], goal: Goal) -> Problem {
    let mut problem = unbounded(radii, sides.len());
    for class in &mut problem.classes {
        let radius = class.radius.constant;
        class.lower.fill(Affine::fixed(radius));
        class.upper = sides.iter().map(|side| Affine::fixed(side - radius)).collect();
    }
    Problem { goal, ..problem }
}

/// The size is minus the length of the first side.
pub fn in_strip(radii: &[f64], width: f64) -> Problem {
    let mut problem = in_box(radii, &[0.0, width], Goal::LargestSize);
    (problem.classes.iter_mut()).for_each(|class| class.upper[0].slope = -1.0);
    problem
}

/// The size is minus the radius of the ball.
pub fn in_ball(radii: &[f64], dimension: usize) -> Problem {
    let wall = ball(&vec![0.0; dimension]);
    with_wall(unbounded(radii, dimension), wall, Affine::new(0.0, -1.0))
}

pub fn ball(centre: &[f64]) -> Shape {
    Shape::Ball {
        axes: (1 << centre.len()) - 1,
        centre: centre.to_vec(),
    }
}

/// Whole items stay below `level`.
pub fn with_wall(mut problem: Problem, wall: Shape, level: Affine) -> Problem {
    problem.walls.push(wall);
    for class in &mut problem.classes {
        (class.limits).push(Affine::new(level.constant - class.radius.constant, level.slope));
    }
    problem
}

/// Whole items stay above the level of one of the parts.
pub fn with_zone(mut problem: Problem, parts: &[(Shape, f64)]) -> Problem {
    let shapes = parts.iter().map(|part| part.0.clone());
    problem.zones.push(Zone {
        parts: shapes.collect(),
    });
    for class in &mut problem.classes {
        let levels = parts.iter().map(|part| part.1 + class.radius.constant);
        class.clearances.push(levels.map(Affine::fixed).collect());
    }
    problem
}

pub fn graded(count: usize) -> Vec<f64> {
    (1..=count).map(|radius| radius as f64).collect()
}

/// Example 1 of Stoyan et al. 2020.
pub fn between_two_zones(dimension: usize) -> Problem {
    let mut radii = vec![1.9, 1.9, 1.7, 1.7, 1.4, 1.4, 1.2, 1.2];
    radii.resize(23, 1.0);
    let zone = |first: [f64; 3]| {
        let mut centre = first.to_vec();
        centre.resize(dimension, 1.0);
        [(ball(&centre), 3.0)]
    };
    let problem = with_zone(in_ball(&radii, dimension), &zone([2.0, 3.0, 2.0]));
    with_zone(problem, &zone([3.0, 2.0, 2.0]))
}
