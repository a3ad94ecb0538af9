//! Random problems that a group of signed permutations keeps, and near misses of them.

use rand::Rng;
use rand::seq::SliceRandom;

use crate::expression::Expression::{self, Number};
use crate::expression::{apply, sum};
use crate::generator::{Generator, Richness};
use crate::problem::Row;

const LARGEST_GROUP: usize = 24;

/// For each variable its image, and whether it is reflected in the middle of its domain.
type Map = Vec<(usize, bool)>;

/// Fills the generator's problem: orbits of random rows, and an objective summed over an orbit.
pub fn symmetric_problem(generator: &mut Generator) {
    generator.richness =
        generator.pick(&[Richness::Polynomial, Richness::Polynomial, Richness::Smooth]);
    let (blocks, width) = generator.pick(&[(2, 1), (3, 1), (3, 1), (4, 1), (5, 1), (2, 2), (3, 2)]);
    let domain = generator.domain(0.5);
    (0..blocks * width).for_each(|_| generator.add_variable(domain));
    let span = Some(domain.lower + domain.upper)
        .filter(|span| span.is_finite())
        .unwrap_or(0.0);
    let group = random_group(generator, blocks, width);
    let orbit = |expression: &Expression| {
        let mut images = Vec::new();
        for map in &group {
            let image = expression.substitute(&|index| match map[index] {
                (image, false) => Expression::Variable(image),
                (image, true) => apply("-", [Number(span), Expression::Variable(image)]),
            });
            if !images.contains(&image) {
                images.push(image);
            }
        }
        images
    };
    let term = apply("*", [generator.constant(), generator.expression(2)]);
    let linear = apply("*", [generator.constant(), generator.variable()]);
    let mut objective = sum([orbit(&term), orbit(&linear)].concat());
    for _ in 0..generator.random.random_range(0..3) {
        let rows = match generator.random.random_range(0..4) {
            0 => separations(generator, blocks, width),
            1 => {
                let total = sum(orbit(&generator.expression(1)));
                vec![generator.row_around(total)]
            }
            _ => {
                let body = generator.expression(2);
                let Row { lower, body, upper } = generator.row_around(body);
                (orbit(&body)
                    .into_iter()
                    .map(|body| Row { lower, body, upper }))
                .collect()
            }
        };
        generator.problem.rows.extend(rows);
    }
    match generator.random.random_range(0..16) {
        0 => drop(generator.problem.rows.pop()),
        1 => generator.problem.variables[0].upper += 1.0,
        2 => generator.problem.variables[0].is_integer ^= true,
        3 => objective = sum(vec![objective, linear]),
        4 => (generator.problem.sets).push((
            generator.random.random_range(1..3),
            (0..blocks * width).collect(),
        )),
        _ => {}
    }
    generator.problem.objective = Some(objective);
}

/// The blocks, as points, keep a distance from each other.
fn separations(generator: &mut Generator, blocks: usize, width: usize) -> Vec<Row> {
    let lower = generator.pick(&[0.0625, 0.25, 1.0]);
    let pairs = (0..blocks).flat_map(|first| (0..first).map(move |second| [first, second]));
    let row = |pair: [usize; 2]| {
        let difference = |axis| {
            apply(
                "-",
                pair.map(|block| Expression::Variable(block * width + axis)),
            )
        };
        let squares = (0..width).map(|axis| apply("^", [difference(axis), Number(2.0)]));
        Row {
            lower,
            body: sum(squares.collect()),
            upper: f64::INFINITY,
        }
    };
    pairs.map(row).collect()
}

/// All products of one or two random maps, if they are few enough.
fn random_group(generator: &mut Generator, blocks: usize, width: usize) -> Vec<Map> {
    loop {
        let count = generator.pick(&[1, 2, 2]);
        let maps: Vec<_> = (0..count)
            .map(|_| random_map(generator, blocks, width))
            .collect();
        let mut group: Vec<Map> = vec![(0..blocks * width).map(|index| (index, false)).collect()];
        let mut next = 0;
        while next < group.len() && group.len() <= LARGEST_GROUP {
            for map in &maps {
                let compose =
                    |&(image, flips): &(usize, bool)| (map[image].0, map[image].1 ^ flips);
                let product: Map = group[next].iter().map(compose).collect();
                if !group.contains(&product) {
                    group.push(product);
                }
            }
            next += 1;
        }
        if (2..=LARGEST_GROUP).contains(&group.len()) {
            return group;
        }
    }
}

fn random_map(generator: &mut Generator, blocks: usize, width: usize) -> Map {
    let mut order: Vec<_> = (0..blocks).collect();
    order.shuffle(&mut generator.random);
    let turn = usize::from(generator.chance(0.25));
    let reflection = generator.random.random_range(0..8);
    let image = |index: usize| {
        let flips = reflection == 0 || (reflection == 1 && index.is_multiple_of(2));
        (order[index / width] * width + (index + turn) % width, flips)
    };
    (0..blocks * width).map(image).collect()
}
