//! Follows the images of a planted layout down the tree, with the cutoff at its objective. Few of
//! them survive the rules, so a rule that removes too much loses the last.

use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::images::{images, normalised};
use super::optima::blocks_of;
use crate::model::{Checker, Model, Variable};
use crate::numeric::{Deadline, Interval};
use crate::options::Options;
use crate::spatial::blocks::Blocks;
use crate::spatial::count::bounder::{Bounder, Step};
use crate::spatial::count::frame::Frame;
use crate::spatial::count::propagate::Propagator;
use crate::spatial::count::region::Region;
use crate::spatial::count::tangents::Tangents;
use crate::spatial::plugin::Environment;
use crate::spatial::system::System;
use crate::symmetry::tests::models::{
    distances, join, pairs, parse, signed_triangles, squared_distance,
};
use crate::tree::Search;

const DEPTH: usize = 60;
/// For each layout, the LP is also tried on this many boxes.
const BOXES: usize = 10;
/// The error allowed for in an image, which is rounded.
const ROUNDING: f64 = 1e-9;

/// A model whose first variables are `count` blocks of `width`, and then a level to be maximised.
struct Family {
    model: Model,
    blocks: Blocks,
    count: usize,
    width: usize,
    /// If there are any, each block is planted at one of these distances from its centre.
    radii: Vec<f64>,
}

impl Family {
    /// `T` in the text stands for the level.
    fn new(count: usize, width: usize, text: &str) -> Self {
        let model = parse(&text.replace('T', &format!("x{}", count * width)));
        Self {
            blocks: blocks_of(&model),
            model,
            count,
            width,
            radii: Vec::new(),
        }
    }

    /// Within one of the centre: at random, or on a lattice that the splits hit, and often symmetric.
    fn layout(&self, random: &mut SmallRng) -> Vec<f64> {
        let steps: f64 = *[1.0, 2.0, 4.0, 1e15, 1e15].choose(random).unwrap();
        let share = |_| (random.random_range(-steps - 0.5..steps + 0.5)).round() / steps;
        let mut shares: Vec<f64> = self.model.variables.iter().map(share).collect();
        let (blocks, width) = (&mut shares[..self.count * self.width], self.width);
        let (mirror, swap) = (
            random.random_range(0..1 << width),
            random.random_range(0..2),
        );
        if random.random_bool(0.5) {
            for k in (0..blocks.len()).filter(|k| k / width % 2 == 1) {
                let sign = if mirror >> (k % width) & 1 == 1 {
                    -1.0
                } else {
                    1.0
                };
                // A twin that is only near has the same counts on the coarse grids.
                let share = sign * blocks[(k / width - 1) * width + (k + swap) % width];
                blocks[k] = share
                    * if steps > 4.0 {
                        random.random_range(0.7..1.0)
                    } else {
                        1.0
                    };
            }
        }
        for block in blocks.chunks_mut(width) {
            if let Some(radius) = self.radii.choose(random) {
                let direction = normalised(block);
                block
                    .iter_mut()
                    .zip(direction)
                    .for_each(|(x, unit)| *x = radius * unit);
            }
        }
        let value = |(variable, share): (&Variable, f64)| {
            let (middle, reach) = (variable.bounds.midpoint(), 0.5 * variable.bounds.width());
            match variable.is_integer {
                true => (middle + share * reach).round(),
                false => middle + share * reach.min(1.0),
            }
        };
        self.model.variables.iter().zip(shares).map(value).collect()
    }

    /// The objective at these offsets, if they miss no row by more than `tolerance`.
    fn objective(&self, system: &System, offsets: &[f64], tolerance: f64) -> Option<f64> {
        let mut pairs = system.variables.iter().zip(offsets);
        let is_inside = pairs.all(|(kind, &x)| kind.is_eliminated || is_near(kind.bounds, x));
        let verdict = Checker::new(&self.model).check(&system.user_point(offsets));
        (is_inside && verdict.is_feasible(tolerance, 0.0)).then_some(verdict.minimized)
    }

    /// The offsets of a feasible layout, with the level as high as it can be.
    fn plant(&self, random: &mut SmallRng) -> Vec<f64> {
        let (kinds, level) = (&self.blocks.system.variables, self.count * self.width);
        for _ in 0..1000 {
            let values = self.layout(random).into_iter().zip(kinds);
            let mut offsets: Vec<_> = values.map(|(x, kind)| x - kind.centre.midpoint()).collect();
            let Interval {
                mut lower,
                mut upper,
            } = kinds[level].bounds;
            lower += 0.01;
            offsets[level] = lower;
            if self
                .objective(&self.blocks.system, &offsets, 1e-13)
                .is_some_and(f64::is_finite)
            {
                for _ in 0..40 {
                    offsets[level] = 0.5 * (lower + upper);
                    match self.objective(&self.blocks.system, &offsets, 1e-13) {
                        Some(_) => lower = offsets[level],
                        None => upper = offsets[level],
                    }
                }
                offsets[level] = lower - 1e-10;
                return offsets;
            }
        }
        panic!("no layout is feasible");
    }

    /// Returns the number of layouts whose tree was pinned.
    fn assert_images_survive(&self, layouts: u64) -> u64 {
        let (environment, mut pinned) = (&Environment::default(), 0);
        let search = &Search::new(&self.model, &Options::default(), Deadline::never());
        for seed in 0..layouts {
            let random = &mut SmallRng::seed_from_u64(seed);
            let offsets = self.plant(random);
            let cutoff = self
                .objective(&self.blocks.system, &offsets, ROUNDING)
                .unwrap()
                + ROUNDING;
            let frame = &Frame::new(&self.blocks, cutoff, None, environment);
            assert!(frame.is_self_contained, "seed {seed}: {frame}");
            let is_pinned =
                frame.classes[0].len() < self.blocks.interchange.classes[0].blocks.len();
            pinned += u64::from(is_pinned);
            let images = images(&offsets, &self.blocks.interchange, is_pinned);
            let bounder = Bounder::new(frame, search, environment);
            let mut descent = Descent {
                family: self,
                frame,
                bounder,
                cutoff,
            };
            let all: Vec<_> = images.iter().map(Vec::as_slice).collect();
            let survivor = frame
                .root_region()
                .and_then(|root| descent.survivor(root, &all, DEPTH));
            let survivor =
                survivor.unwrap_or_else(|| panic!("seed {seed}: {frame} loses {offsets:?}"));
            assert!(
                self.refutes_higher_level(frame, survivor),
                "seed {seed}: {frame}"
            );
            for _ in 0..BOXES {
                assert!(
                    lp_keeps(frame, survivor, cutoff, random),
                    "seed {seed}: {frame}"
                );
            }
        }
        pinned
    }

    /// The rows that the pins drop must follow from those that they add, and rows that were idle
    /// must wake when the cutoff falls.
    fn refutes_higher_level(&self, frame: &Frame, image: &[f64]) -> bool {
        let (level, mut higher) = (self.count * self.width, image.to_vec());
        higher[level] += 0.01;
        if frame.system.energy.is_some()
            || self.objective(&frame.system, &higher, ROUNDING).is_some()
        {
            return true;
        }
        let objective = self.objective(&frame.system, image, ROUNDING).unwrap();
        let mut region = around(frame, image, || 0.0);
        region.bounds[level] = Interval::new(image[level] - 1.0, image[level] + 1.0)
            .intersect(frame.system.variables[level].bounds);
        let mut propagator = Propagator::new(&frame.system);
        propagator.run(&mut region, objective + 0.005).is_ok()
            && propagator.run(&mut region, objective - 0.01).is_err()
    }
}

/// The part of the root that goes `reach` from the image on each side of each variable.
fn around(frame: &Frame, image: &[f64], mut reach: impl FnMut() -> f64) -> Region {
    let mut bounds = frame.root.clone().unwrap();
    for k in (0..image.len()).filter(|&k| !frame.system.variables[k].is_eliminated) {
        let side = Interval::new(image[k] - reach() - ROUNDING, image[k] + reach() + ROUNDING);
        bounds[k] = bounds[k].intersect(side);
    }
    Region::new(bounds, None)
}

/// In a random box with the image on many of its faces, where it is often the best point.
fn lp_keeps(frame: &Frame, image: &[f64], cutoff: f64, random: &mut SmallRng) -> bool {
    let (system, mut tangents) = (&frame.system, Tangents::default());
    let Some(objective) = &system.objective else {
        return true;
    };
    let width = *[1e-3, 0.05, 0.3, 1.0].choose(random).unwrap();
    let mut region = around(frame, image, || width * f64::from(random.random_bool(0.5)));
    if Propagator::new(system).run(&mut region, cutoff).is_err() {
        return false;
    }
    tangents.take(system, &region, true);
    tangents.solve(objective, cutoff, &mut region).is_ok() && holds(system, &region, image)
}

fn holds(system: &System, region: &Region, image: &[f64]) -> bool {
    (0..image.len())
        .all(|k| system.variables[k].is_eliminated || is_near(region.bounds[k], image[k]))
}

fn is_near(bounds: Interval, value: f64) -> bool {
    bounds.lower - ROUNDING <= value && value <= bounds.upper + ROUNDING
}

struct Descent<'a> {
    family: &'a Family,
    frame: &'a Frame,
    bounder: Bounder<'a>,
    cutoff: f64,
}

impl Descent<'_> {
    /// Of the model, and of the rows that the pins add.
    fn is_solution(&self, image: &[f64]) -> bool {
        let (system, mut point) = (&self.frame.system, around(self.frame, image, || 0.0));
        (self.family.objective(system, image, ROUNDING)).is_some_and(|own| own <= self.cutoff)
            && Propagator::new(system).run(&mut point, self.cutoff).is_ok()
    }

    /// An image that is a solution, and still in the tree `depth` levels below the region.
    fn survivor<'i>(
        &mut self,
        region: Region,
        images: &[&'i [f64]],
        depth: usize,
    ) -> Option<&'i [f64]> {
        let is_inside = |image: &&[f64]| holds(&self.frame.system, &region, image);
        let images: Vec<_> = images.iter().copied().filter(is_inside).collect();
        if depth == 0 || images.is_empty() {
            return images.into_iter().find(|image| self.is_solution(image));
        }
        let step = self.bounder.expand(region, self.cutoff).ok()?;
        (self.bounder.bound <= self.cutoff).then_some(())?;
        match step {
            Step::Split(children) => {
                (children.into_iter()).find_map(|child| self.survivor(child, &images, depth - 1))
            }
            Step::Stuck(region) => self.survivor(region, &images, 0),
        }
    }
}

const LEVEL: &str = "var 1 0 17; min -T;";

fn apart(count: usize, dimension: usize) -> String {
    distances(count, dimension, |square| format!("{square} >= T"))
}

/// A row on the squared norm of the first `dimension` slots of each block.
fn norms(count: usize, width: usize, dimension: usize, limit: &str) -> String {
    join(count, "", |point| {
        join(dimension, "+", |axis| {
            format!("x{}^2", point * width + axis)
        }) + limit
            + ";"
    })
}

/// Between circles, whose third slot is the radius.
fn gaps(count: usize, row: impl Fn(String, String) -> String) -> String {
    let gap = |(a, b): (usize, usize)| {
        let (a, b) = (3 * a, 3 * b);
        let square = format!("(x{a} - x{b})^2 + (x{} - x{})^2", a + 1, b + 1);
        row(square, format!("(x{} + x{})^2", a + 2, b + 2)) + ";"
    };
    pairs(count).map(gap).collect()
}

#[test]
fn counts_and_patterns_keep_an_image_in_a_box() {
    for (count, width, block) in [
        (5, 1, "var 1 0 2;"),
        (3, 2, "var 2 0 2;"),
        (4, 2, "var 2 -1 1;"),
        (5, 2, "var 2 0.1 0.8;"),
        (4, 2, "var 1 0 2; var 1 3 3.5;"),
        (4, 3, "var 3 0 1;"),
    ] {
        let text = block.repeat(count) + LEVEL + &apart(count, width);
        assert_eq!(
            Family::new(count, width, &text).assert_images_survive(60),
            0
        );
    }
}

#[test]
fn blocks_that_coincide_keep_an_image() {
    let rows = distances(4, 2, |square| format!("{square} + 1 >= T"));
    Family::new(4, 2, &format!("var 8 0 2; {LEVEL} {rows}")).assert_images_survive(60);
}

#[test]
fn triangles_keep_an_image_with_their_signs() {
    for count in [4, 5] {
        Family::new(count, 2, &signed_triangles(count)).assert_images_survive(50);
    }
}

#[test]
fn integer_blocks_keep_an_image() {
    for block in ["int 2 0 3;", "int 2 -2 2;", "int 1 1 6; var 1 0 2;"] {
        let text = block.repeat(4) + LEVEL + &apart(4, 2);
        Family::new(4, 2, &text).assert_images_survive(40);
    }
}

#[test]
fn circles_keep_an_image_with_their_radii() {
    let rows = gaps(4, |square, touching| format!("{square} >= {touching} + T"));
    let objective = join(4, "", |circle| format!("- x{}", 3 * circle + 2));
    let circles =
        "var 2 -1 1; var 1 0 0.3;".repeat(4) + &format!("var 1 0 9; min -T {objective}; {rows}");
    assert_eq!(Family::new(4, 3, &circles).assert_images_survive(40), 0);
    let in_disc = circles + &norms(4, 3, 2, "<= 1");
    assert_eq!(Family::new(4, 3, &in_disc).assert_images_survive(40), 40);
}

#[test]
fn two_classes_keep_an_image() {
    // The level lies between the classes.
    let cross = |(a, b): (usize, usize)| {
        format!(
            "(x{} - x{})^2 + (x{} - x{})^2 >= 2 * T;",
            2 * a,
            7 + 2 * b,
            2 * a + 1,
            8 + 2 * b
        )
    };
    let rows: String = (0..9).map(|pair| cross((pair / 3, pair % 3))).collect();
    let family = Family::new(
        3,
        2,
        &format!("var 6 0 2; {LEVEL} var 6 0 2; {rows} {}", apart(3, 2)),
    );
    assert_eq!(family.blocks.interchange.classes.len(), 2);
    family.assert_images_survive(60);
}

#[test]
fn pins_keep_an_image_in_balls_on_spheres_and_in_shells() {
    for (count, dimension) in [(4, 2), (3, 3), (4, 3), (4, 4)] {
        let rows = |limit| norms(count, dimension, dimension, limit);
        for (rows, radii) in [
            (rows("<= 1"), vec![1.0, 0.9, 0.5, 0.2]),
            (rows("== 1"), vec![1.0]),
            (rows("<= 1") + &rows(">= 0.99920016"), vec![1.0, 0.9996]),
        ] {
            let text = format!(
                "var {} -1 1; {LEVEL} {rows} {}",
                count * dimension,
                apart(count, dimension)
            );
            let mut family = Family {
                radii,
                ..Family::new(count, dimension, &text)
            };
            // Only a system that was widened takes a shell for a sphere.
            if family.radii.len() == 2 {
                (family.blocks.system).widen(5e-4, &family.model, &Deadline::never());
            }
            assert_eq!(family.assert_images_survive(20), 20);
        }
    }
}

#[test]
fn pins_keep_an_image_of_charges_on_a_sphere() {
    let terms: Vec<_> = pairs(4)
        .map(|(a, b)| format!("1 / sqrt({})", squared_distance(a, b, 3)))
        .collect();
    let text = format!(
        "var 12 -1 1; var 1 0 1; min {}; {}",
        terms.join("+"),
        norms(4, 3, 3, "== 1")
    );
    let family = Family {
        radii: vec![1.0],
        ..Family::new(4, 3, &text)
    };
    assert_eq!(family.assert_images_survive(20), 20);
}

#[test]
fn pins_keep_an_image_under_translations_unless_the_bounds_may_bind() {
    for (count, dimension) in [(4, 2), (5, 2), (4, 3), (4, 4)] {
        let size = count * dimension;
        let rows = distances(count, dimension, |square| {
            format!("{square} <= 17 - T; {square} >= 0.05")
        });
        let pinned = |bounds: &str, more: &str| {
            let text = format!("var {size} {bounds}; {LEVEL} {rows} {more}");
            Family::new(count, dimension, &text).assert_images_survive(16)
        };
        assert_eq!(pinned("-3 15", ""), 16);
        if dimension == 2 {
            assert!(pinned("0 2", "") < 16);
            pinned("0 3", "");
            pinned(
                "-9 9",
                &join(size, "", |k| format!("x{k} <= 1; 2 * x{k} >= -2;")),
            );
        }
    }
}

#[test]
fn pins_keep_an_image_under_limits_from_both_sides() {
    let near = distances(4, 2, |square| format!("{square} <= 5")) + &apart(4, 2);
    assert_eq!(
        Family::new(4, 2, &format!("var 8 -9 9; {LEVEL} {near}")).assert_images_survive(40),
        40
    );
    let near = distances(4, 2, |square| format!("{square} <= 5 - T")) + &norms(4, 2, 2, "<= 1");
    assert_eq!(
        Family::new(4, 2, &format!("var 8 -1 1; {LEVEL} {near}")).assert_images_survive(40),
        40
    );
}
