use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rustc_hash::FxHashSet;

use super::models::*;
use crate::model::{Checker, Model};
use crate::numeric::{Deadline, Interval};
use crate::options::SymmetryMode::{self, Auto, Cuts, Fixed, Mixed, Strong, Tree, Weak};
use crate::symmetry::{Group, Literal, MixedCut, Plan, Reduction, Scratch, detect};

type Point = Vec<f64>;

fn models(random: &mut SmallRng) -> Vec<Model> {
    let with_distances = "var 3 0 1; var 3 0 1; min x3 + x4 + x5; x3 == (x0 - x1)^2; x4 == (x1 - x2)^2; x5 == (x0 - x2)^2";
    let two_sizes = points_in_square(5) + "x0^2 + x2^2 - x0 - x2 <= 9";
    let texts = [
        points_in_square(2),
        points_in_square(4),
        points_in_square(5),
        spheres_in_cube(3, "-inf inf"),
        spheres_in_cube(4, "0 inf"),
        points_in_square(4).replace("var 8 0 1", "int 8 0 3"),
        two_sizes,
        with_distances.into(),
        machines(&[3, 3, 3, 4], 3),
        machines(&[1, 2, 3], 4),
        petersen_cut(),
        ring("var", 6),
        ring("int", 5),
        "var 2 0 1; min x1 - x0".into(),
        "int 4 0 2; min x1 - x0 + x2 - x3".into(),
        "var 6 0 1; min (x0 + x1 + x2)^3 + (x3 + x4 + x5)^3".into(),
        "var 2 0 1; var 1 2 3; int 3 -1 1; min x0 + x1 + x2 + x3^2 + x4^2 + x5^2".into(),
    ];
    texts
        .iter()
        .flat_map(|text| [parse(text), parse_shuffled(text, random)])
        .collect()
}

/// On a grid, so that reflections are exact. A coarse one makes ties.
fn random_point(model: &Model, random: &mut SmallRng) -> Point {
    let steps = *[2, 4, 1024].choose(random).unwrap();
    let values = model.variables.iter().map(|variable| {
        let range = if variable.bounds.is_bounded() {
            variable.bounds
        } else {
            Interval::UNIT
        };
        if variable.is_integer {
            return f64::from(random.random_range(range.lower as i32..=range.upper as i32));
        }
        range.lower + range.width() * f64::from(random.random_range(0..=steps)) / f64::from(steps)
    });
    values.collect()
}

/// All images of a point, each of which the model must judge alike.
fn images(model: &Model, group: &Group, point: Point) -> Vec<Point> {
    let mut checker = Checker::new(model);
    let mut judge = |point: &Point| {
        (
            checker.check(point).objective,
            checker.violations(point).len(),
        )
    };
    let expected = judge(&point);
    let bits = |point: &Point| {
        point
            .iter()
            .map(|value| (value + 0.0).to_bits())
            .collect::<Vec<_>>()
    };
    let mut seen = FxHashSet::from_iter([bits(&point)]);
    let mut found = vec![point];
    let mut next = 0;
    while let Some(point) = found.get(next).cloned() {
        for generator in group.signed.generators() {
            let value = |variable| {
                let source = generator.image(Literal::positive(variable));
                let offset = point[source.variable()] - group.centre(source.variable());
                group.centre(variable)
                    + if source.is_negative() {
                        -offset
                    } else {
                        offset
                    }
            };
            let image: Point = (0..point.len()).map(value).collect();
            if seen.insert(bits(&image)) {
                assert!(next > 3 || judge(&image) == expected);
                found.push(image);
            }
        }
        next += 1;
    }
    found
}

fn satisfies(plan: &Plan, point: &Point, tolerance: f64) -> bool {
    plan.rows.iter().all(|row| {
        let value: f64 = row
            .terms
            .iter()
            .map(|&(variable, sign)| sign * point[variable])
            .sum();
        (row.range.clamp(value) - value).abs() <= tolerance
    })
}

fn plan(model: &Model, mode: SymmetryMode, cut: MixedCut) -> Plan {
    Plan::rows_only(
        &detect(model, &Deadline::never()),
        mode,
        cut,
        &Deadline::never(),
    )
}

#[test]
fn some_image_of_every_point_satisfies_all_rows_together() {
    let random = &mut SmallRng::seed_from_u64(1);
    let cuts = [(1, None), (3, None), (1, Some(2)), (3, Some(1))].map(|(step, at)| MixedCut {
        step: Some(step),
        at,
    });
    for model in models(random) {
        let group = detect(&model, &Deadline::never());
        let families =
            [Auto, Weak, Fixed, Strong, Mixed, Cuts].map(|mode| (mode, MixedCut::default()));
        let requests = families.into_iter().chain(cuts.map(|cut| (Mixed, cut)));
        let plans: Vec<Plan> = requests
            .map(|(mode, cut)| plan(&model, mode, cut))
            .collect();
        assert!(
            plans
                .iter()
                .all(|plan| plan.rows.is_empty() != plan.notes.is_empty())
        );
        for _ in 0..12 {
            let images = images(&model, &group, random_point(&model, random));
            for plan in &plans {
                assert!(
                    images.iter().any(|image| satisfies(plan, image, 0.0)),
                    "{plan:?} {:?}",
                    images[0]
                );
            }
        }
    }
}

/// A node of a random tree, and the images that are still in it.
#[derive(Clone)]
struct Node {
    branched: Vec<u32>,
    bounds: Vec<Interval>,
    points: Vec<Point>,
}

/// How many images reach a leaf.
fn survivors(reduction: &Reduction, mut node: Node, depth: usize, random: &mut SmallRng) -> usize {
    if !reduction.propagate(&node.branched, &mut node.bounds, &mut Scratch::default()) {
        return 0;
    }
    node.points.retain(|point| {
        point
            .iter()
            .zip(&node.bounds)
            .all(|(&value, range)| range.contains(value))
    });
    let Some(pivot) = node.points.choose(random).filter(|_| depth > 0).cloned() else {
        return node.points.len();
    };
    // The strongest propagation that keeps every image.
    let count = pivot.len();
    for variable in (0..count).filter(|_| random.random_bool(0.7)) {
        let values = node
            .points
            .iter()
            .map(|point| Interval::point(point[variable]));
        node.bounds[variable] = values.fold(Interval::EMPTY, Interval::hull);
    }
    let (first, second) = (random.random_range(0..count), random.random_range(0..count));
    let is_auxiliary = random.random_bool(0.2);
    node.branched.extend(
        [first as u32]
            .into_iter()
            .chain(is_auxiliary.then_some(second as u32)),
    );
    let value = |point: &Point| {
        point[first]
            + if is_auxiliary {
                3.0 * point[second]
            } else {
                0.0
            }
    };
    let mut total = 0;
    for side in [
        Interval::at_most(value(&pivot)),
        Interval::at_least(value(&pivot) + 1e-4),
    ] {
        let mut child = node.clone();
        child.points.retain(|point| side.contains(value(point)));
        if !child.points.is_empty() {
            if !is_auxiliary {
                let values = child
                    .points
                    .iter()
                    .map(|point| Interval::point(point[first]));
                child.bounds[first] = values.fold(Interval::EMPTY, Interval::hull);
            }
            total += survivors(reduction, child, depth - 1, random);
        }
    }
    total
}

#[test]
fn some_image_of_every_point_survives_the_tree() {
    let random = &mut SmallRng::seed_from_u64(2);
    let (mut before, mut after) = (0, 0);
    for model in models(random) {
        let group = detect(&model, &Deadline::never());
        for mode in [Tree, Auto] {
            let plan = Plan::new(&group, mode, &Deadline::never());
            assert_eq!(
                plan.fingerprint(),
                Plan::new(
                    &detect(&model, &Deadline::never()),
                    mode,
                    &Deadline::never()
                )
                .fingerprint()
            );
            let Some(reduction) = &plan.reduction else {
                continue;
            };
            assert!(
                plan.rows
                    .iter()
                    .flat_map(|row| &row.terms)
                    .all(|term| !reduction.moves(term.0))
            );
            for _ in 0..15 {
                let mut points = images(&model, &group, random_point(&model, random));
                before += points.len();
                points.retain(|point| satisfies(&plan, point, 0.0));
                let root = Node {
                    branched: Vec::new(),
                    bounds: model.bounds(),
                    points,
                };
                let count = survivors(reduction, root, 2 * model.variables.len(), random);
                assert!(count > 0);
                after += count;
            }
        }
    }
    assert!(after * 10 < before, "{after} of {before}");
}

/// Expresses the points in the basis that Gram and Schmidt make of the negatives of the `pinned`.
fn turn(point: &Point, points: &[Vec<usize>], pinned: &[&Vec<usize>], centre: f64) -> Point {
    let offsets = |variables: &Vec<usize>| {
        variables
            .iter()
            .map(|&variable| point[variable] - centre)
            .collect::<Point>()
    };
    let dot = |a: &Point, b: &Point| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut turned = point.clone();
    let mut basis: Vec<Point> = Vec::new();
    for (axis, variables) in pinned.iter().enumerate() {
        let mut next = offsets(variables);
        for known in &basis {
            let share = dot(&next, known);
            next.iter_mut()
                .zip(known)
                .for_each(|(next, known)| *next -= share * known);
        }
        let length = dot(&next, &next).sqrt();
        basis.push(next.iter().map(|value| -value / length).collect());
        points.iter().for_each(|variables| {
            turned[variables[axis]] = centre + dot(&offsets(variables), &basis[axis])
        });
    }
    turned
}

#[test]
fn some_turned_image_of_every_point_satisfies_the_pins() {
    let random = &mut SmallRng::seed_from_u64(3);
    let two_sizes = points_on_sphere(5, 2, 2.0) + "(x0 - x2)^2 + (x1 - x3)^2 >= 1";
    for text in [
        points_on_sphere(4, 2, 2.0),
        points_on_sphere(4, 3, 2.0),
        two_sizes,
    ] {
        for model in [
            parse(&text),
            parse_shuffled(&text, random),
            parse_shuffled(&text, random),
        ] {
            let group = detect(&model, &Deadline::never());
            let points = group.rotation(&Deadline::never()).unwrap().points;
            let plan = plan(&model, Auto, MixedCut::default());
            let pins = plan
                .rows
                .iter()
                .filter(|row| row.terms.len() == 1 && !row.range.is_point());
            let pinned: Vec<_> = pins
                .map(|row| {
                    points
                        .iter()
                        .find(|point| point.contains(&row.terms[0].0))
                        .unwrap()
                })
                .collect();
            assert_eq!(pinned.len(), points[0].len());
            for _ in 0..20 {
                let point = (0..model.variables.len())
                    .map(|_| f64::from(random.random_range(0..1 << 20)) / 524_288.0);
                let images = images(&model, &group, point.collect());
                assert!(images.iter().any(|image| satisfies(
                    &plan,
                    &turn(image, &points, &pinned, 1.0),
                    1e-9
                )));
            }
        }
    }
}

#[test]
fn the_families_are_those_of_the_papers() {
    let rows = |text: &str, mode, step, at| {
        let plan = plan(&parse(text), mode, MixedCut { step, at });
        assert!(
            plan.rows
                .iter()
                .all(|row| row.range == Interval::at_most(0.0) && row.terms[0].1 == 1.0)
        );
        plan.rows
            .iter()
            .map(|row| (row.terms[0].0, row.terms[1].0))
            .collect::<Vec<_>>()
    };
    let (square, cube) = (points_in_square(5), spheres_in_cube(4, "-inf inf"));
    assert_eq!(
        rows(&square, Weak, None, None),
        (1..10).map(|other| (0, other)).collect::<Vec<_>>()
    );
    assert_eq!(
        rows(&square, Mixed, Some(3), None),
        [(0, 2), (2, 4), (1, 7), (6, 8)]
    );
    assert_eq!(rows(&cube, Fixed, None, None), [(0, 3), (0, 6), (0, 9)]);
    assert_eq!(rows(&cube, Strong, None, None), [(0, 3), (3, 6), (6, 9)]);
    assert_eq!(
        rows(&cube, Mixed, Some(2), Some(1)),
        [(0, 3), (6, 9), (1, 7), (5, 8)]
    );
    assert_eq!(
        rows(&cube, Mixed, Some(1), Some(3)),
        [(0, 3), (3, 6), (7, 10)]
    );

    assert_eq!(
        rows(&spheres_in_cube(3, "-inf inf"), Strong, None, None),
        [(0, 3), (3, 6)]
    );

    let tilted = cube.replace("min -x12", "min -x12 + x1 + x4 + x7 + x10");
    assert_eq!(rows(&tilted, Mixed, None, None), []);
    assert_eq!(rows(&cube, Mixed, Some(2), Some(2)), []);
    assert_eq!(rows(&ring("var", 6), Strong, None, None), []);
    assert_eq!(rows("var 2 0 1; min x1 - x0", Strong, None, None), []);
}
