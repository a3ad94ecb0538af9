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
        class.upper = sides
            .iter()
            .map(|side| Affine::fixed(side - radius))
            .collect();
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
        (class.limits).push(Affine::new(
            level.constant - class.radius.constant,
            level.slope,
        ));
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

pub fn half_space(normal: &[f64]) -> Shape {
    Shape::HalfSpace {
        normal: normal.to_vec(),
    }
}

/// The size is minus the inradius of an equilateral triangle.
pub fn in_triangle(radii: &[f64]) -> Problem {
    let root = 0.75f64.sqrt();
    let normals = [[0.0, -1.0], [root, 0.5], [-root, 0.5]];
    normals.iter().fold(unbounded(radii, 2), |problem, normal| {
        with_wall(problem, half_space(normal), Affine::new(0.0, -1.0))
    })
}

/// The size is minus the height.
pub fn in_cylinder(radii: &[f64], radius: f64) -> Problem {
    let mut problem = unbounded(radii, 3);
    for class in &mut problem.classes {
        class.lower[2] = class.radius;
        class.upper[2] = Affine::new(-class.radius.constant, -1.0);
    }
    with_wall(problem, axial_cylinder(), Affine::fixed(radius))
}

pub fn axial_cylinder() -> Shape {
    Shape::Ball {
        axes: 0b11,
        centre: vec![0.0; 3],
    }
}

/// A gap between the first two classes, and none elsewhere.
pub fn with_gap(mut problem: Problem, gap: Affine) -> Problem {
    let classes = problem.classes.len();
    problem.gaps = vec![Affine::default(); classes * classes];
    (problem.gaps[1], problem.gaps[classes]) = (gap, gap);
    problem
}

/// Every kind of container, zone, gap and goal.
pub fn variety() -> Vec<Problem> {
    let mixed = [1.5, 1.5, 1.0, 1.0, 1.0, 0.4, 0.4];
    let square = [[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]].map(|n| (half_space(&n), 1.0));
    let mut growing = points_in_cube(3, 2);
    growing.classes.push(growing.classes[0].clone());
    vec![
        points_in_cube(7, 2),
        spheres_in_cube(6, 3),
        spheres_in_cube(4, 1),
        in_ball(&mixed, 3),
        in_ball(&mixed, 24),
        in_strip(&mixed, 4.0),
        in_triangle(&mixed),
        in_cylinder(&mixed, 2.2),
        with_zone(in_cylinder(&mixed, 4.0), &[(axial_cylinder(), 0.8)]),
        with_zone(in_ball(&mixed, 2), &square),
        with_zone(
            in_ball(&mixed, 5),
            &[(ball(&[1.0, 0.0, 0.5, 0.0, 0.0]), 1.0)],
        ),
        with_gap(in_ball(&mixed, 2), Affine::fixed(0.7)),
        with_gap(growing, Affine::new(0.0, 0.3)),
        in_box(&mixed, &[7.0, 6.0], Goal::Feasibility),
        in_box(&mixed, &[5.0, 4.0], Goal::MostWeight),
        with_zone(
            in_box(&[0.5; 30], &[3.0, 2.0, 2.0], Goal::MostWeight),
            &[(ball(&[0.0; 3]), 1.0)],
        ),
    ]
}
