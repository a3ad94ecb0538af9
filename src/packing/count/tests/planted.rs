//! Random problems of every kind, each with a tight packing that no rule may lose.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::problems::{class, problem};
use crate::packing::count::space::{Frame, Selection, Space};
use crate::packing::{Affine, Goal, Layout, Problem, Shape, Zone};

pub struct Planted {
    pub problem: Problem,
    pub layout: Layout,
    pub random: SmallRng,
}

impl Planted {
    /// Items that grow with the size, in a container about 2 across.
    pub fn new(seed: u64, dimension: usize) -> Self {
        let mut random = SmallRng::seed_from_u64(seed);
        let problem = random_problem(&mut random, dimension);
        let layout = tight_layout(&problem, &mut random);
        Self {
            problem,
            layout,
            random,
        }
    }

    pub fn selection(&self) -> Selection {
        (self
            .problem
            .classes
            .iter()
            .map(|class| class.count)
            .enumerate())
        .collect()
    }

    pub fn space(&self) -> Space {
        let (instance, selection) = (self.problem.at(self.layout.size), self.selection());
        Space::new(
            &instance,
            &selection,
            &Frame::new(&instance, &selection).unwrap(),
        )
    }

    pub fn centres(&self) -> Vec<Vec<f64>> {
        let centres = self.layout.centres.chunks(self.problem.dimension);
        centres.map(<[f64]>::to_vec).collect()
    }

    pub fn fits(&self, centres: &[Vec<f64>]) -> bool {
        let layout = Layout {
            centres: centres.concat(),
            ..self.layout.clone()
        };
        self.problem.violation(&layout) < 1e-12
    }
}

fn random_problem(random: &mut SmallRng, dimension: usize) -> Problem {
    let middle = vec![[0.0, 0.0, 1.0, -37.3][random.random_range(0..4)]; dimension];
    let stretch = [1.0, 1.0, 1.4][random.random_range(0..3)];
    let walls = random_walls(random, &middle);
    let zones: Vec<_> = (0..random.random_range(-2..3))
        .map(|_| random_zone(random, &middle))
        .collect();
    let class_count = [1, 1, 1, 2, 3, 4][random.random_range(0..6)];
    let classes = (0..class_count).map(|index| {
        let radius = 0.7f64.powi(index * random.random_range(1..3));
        let half = |axis: usize| if axis == 0 { stretch } else { 1.0 };
        let end =
            |sign: f64, axis: usize| Affine::new(middle[axis] + sign * half(axis), -sign * radius);
        let ends = |sign: f64| (0..dimension).map(|axis| end(sign, axis)).collect();
        let count =
            random.random_range(1..=9 / class_count) as usize + usize::from(class_count == 1);
        let mut class = class(count, Affine::new(0.0, radius), ends(-1.0), ends(1.0));
        class.limits = (walls.iter().map(|wall| Affine::new(wall.1, -radius))).collect();
        let clearances = |zone: &Vec<(Shape, f64)>| {
            zone.iter()
                .map(|part| Affine::new(part.1, radius))
                .collect()
        };
        class.clearances = zones.iter().map(clearances).collect();
        class
    });
    let mut problem = problem(classes.collect(), Goal::LargestSize);
    let shapes =
        |surfaces: Vec<(Shape, f64)>| surfaces.into_iter().map(|surface| surface.0).collect();
    problem.walls = shapes(walls);
    problem.zones = zones
        .into_iter()
        .map(|zone| Zone {
            parts: shapes(zone),
        })
        .collect();
    if random.random_bool(0.2) {
        let gap = |pair: i32| {
            Affine::new(
                0.0,
                0.2 * f64::from((pair / class_count + pair % class_count) % 3),
            )
        };
        problem.gaps = (0..class_count * class_count).map(gap).collect();
    }
    problem
}

/// The half-space with this normal, whose border is `offset` from `middle`.
fn half_space(mut normal: Vec<f64>, middle: &[f64], offset: f64) -> (Shape, f64) {
    let length = normal.iter().map(|x| x * x).sum::<f64>().sqrt();
    normal.iter_mut().for_each(|x| *x /= length);
    let shape = Shape::HalfSpace { normal };
    let level = shape.level(middle) + offset;
    (shape, level)
}

fn ball(axes: usize, middle: &[f64], radius: f64) -> (Shape, f64) {
    let centre = (0..middle.len()).map(|axis| if axis < axes { middle[axis] } else { 0.0 });
    (
        Shape::Ball {
            axes: (1 << axes) - 1,
            centre: centre.collect(),
        },
        radius,
    )
}

/// None, a ball, a ball that the box cuts, a cylinder, cut corners or a random polytope.
fn random_walls(random: &mut SmallRng, middle: &[f64]) -> Vec<(Shape, f64)> {
    let dimension = middle.len();
    let corner = |signs: u32| {
        (0..dimension)
            .map(|axis| f64::from(signs >> axis & 1) - 0.5)
            .collect()
    };
    match random.random_range(0..9) {
        0 | 1 => vec![ball(dimension, middle, 1.0)],
        2 => vec![ball(dimension, middle, 1.2)],
        3 => vec![ball((dimension - 1).max(1), middle, 0.9)],
        4 => (0..random.random_range(1..=1 << dimension.min(3)))
            .map(|signs| half_space(corner(signs), middle, 0.9))
            .collect(),
        5 => (0..3)
            .map(|_| {
                (0..dimension)
                    .map(|_| random.random_range(-1.0..1.0))
                    .collect()
            })
            .map(|normal| half_space(normal, middle, 0.8))
            .collect(),
        _ => Vec::new(),
    }
}

/// A ball, a cylinder or a box, in the middle or beside it.
fn random_zone(random: &mut SmallRng, middle: &[f64]) -> Vec<(Shape, f64)> {
    let mut centre = middle.to_vec();
    centre[0] += [0.0, 0.0, 0.45, -0.45][random.random_range(0..4)];
    let unit = |axis: usize, sign: f64| {
        (0..centre.len())
            .map(|other| sign * f64::from(other == axis))
            .collect()
    };
    match random.random_range(0..4) {
        0 | 1 => vec![ball(centre.len(), &centre, 0.2)],
        2 => vec![ball((centre.len() - 1).max(1), &centre, 0.1)],
        _ => (0..centre.len())
            .flat_map(|axis| [-1.0, 1.0].map(|sign| half_space(unit(axis, sign), &centre, 0.15)))
            .collect(),
    }
}

/// Moves one centre at a time to where it has more room, so that many contacts end up tight.
fn tight_layout(problem: &Problem, random: &mut SmallRng) -> Layout {
    let (dimension, classes) = (problem.dimension, problem.item_classes());
    let first = &problem.classes[0];
    let middle = |axis: usize| 0.5 * (first.lower[axis].constant + first.upper[axis].constant);
    let mut centres: Vec<f64> = (0..classes.len() * dimension)
        .map(|index| middle(index % dimension))
        .collect();
    // The largest size at which one item fits.
    let room = |centres: &[f64], item: usize| {
        let centre = |item: usize| &centres[item * dimension..][..dimension];
        let mut room = f64::MAX;
        let class = &problem.classes[classes[item]];
        problem.for_each_wall_slack(class, centre(item), 0.0, |slack| {
            room = room.min(-slack.constant / slack.slope)
        });
        for other in (0..classes.len()).filter(|&other| other != item) {
            let offsets = centre(item)
                .iter()
                .zip(centre(other))
                .map(|(a, b)| (a - b) * (a - b));
            room = room.min(
                offsets.sum::<f64>().sqrt() / problem.distance(classes[item], classes[other]).slope,
            );
        }
        room
    };
    for round in 0..400 {
        let step = 0.985f64.powi(round);
        for item in 0..classes.len() {
            let (before, old) = (room(&centres, item), centres.clone());
            for coordinate in &mut centres[item * dimension..][..dimension] {
                *coordinate += step * random.random_range(-1.0..1.0);
            }
            if room(&centres, item) < before {
                centres = old;
            }
        }
    }
    let size = (0..classes.len())
        .map(|item| room(&centres, item))
        .fold(f64::MAX, f64::min);
    if size < 0.01 {
        return tight_layout(problem, random);
    }
    Layout {
        centres,
        size: size * (1.0 - 1e-13),
        placed: vec![true; classes.len()],
    }
}
