use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::compile::{Numbering, compile};
use super::frame::Frame;
use super::pattern::Symmetries;
use crate::model::Model;
use crate::numeric::{Deadline, Interval};
use crate::options::Options;
use crate::spatial::blocks::Blocks;
use crate::spatial::context::Context;
use crate::spatial::focus::Focus;
use crate::spatial::heuristics::Heuristics;
use crate::spatial::planted::at_root;
use crate::symmetry;

const NOT_NEGATIVE: Interval = Interval::NON_NEGATIVE;

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|j| (0..j).map(move |i| (i, j)))
}

/// Between the first two slots of the blocks that start at these variables.
fn squared_distance(a: usize, b: usize) -> String {
    format!("x{a} x{b} - 2 ^ x{} x{} - 2 ^ +", a + 1, b + 1)
}

/// The largest smallest triangle in a rectangle. `row` spells it from the area and the level.
fn triangles(count: usize, sides: [f64; 2], row: fn(&str, &str) -> String) -> Model {
    let mut bounds = sides.map(|side| Interval::new(0.0, side)).repeat(count);
    bounds.push(Interval::new(0.0, sides[0] * sides[1]));
    let level = format!("x{}", 2 * count);
    let mut model = Model::with_bounds(&bounds).minimizing(&format!("0 {level} -"));
    for (j, k) in pairs(count) {
        for i in 0..j {
            let side = |to: usize, axis: usize| format!("x{} x{} -", 2 * to + axis, 2 * i + axis);
            let area = format!(
                "{} {} * {} {} * - 0.5 *",
                side(j, 0),
                side(k, 1),
                side(k, 0),
                side(j, 1)
            );
            model = model.subject_to(&row(&area, &level), NOT_NEGATIVE);
        }
    }
    model
}

fn with_abs(area: &str, level: &str) -> String {
    format!("{area} abs {level} -")
}

/// The largest sum of radii in a square. `extra` is taken from each squared distance.
fn circles(count: usize, side: f64, extra: f64) -> Model {
    let bounds = [side, side, 0.5 * side].map(|end| Interval::new(0.0, end));
    let sum: String = (0..count).map(|i| format!(" x{} -", 3 * i + 2)).collect();
    let mut model = Model::with_bounds(&bounds.repeat(count)).minimizing(&format!("0{sum}"));
    for (x, r) in (0..count).flat_map(|i| [(3 * i, 3 * i + 2), (3 * i + 1, 3 * i + 2)]) {
        model = (model.subject_to(&format!("x{x} x{r} -"), NOT_NEGATIVE))
            .subject_to(&format!("x{x} x{r} +"), Interval::at_most(side));
    }
    pairs(count).fold(model, |model, (i, j)| {
        let row = format!(
            "{} x{} x{} + 2 ^ -",
            squared_distance(3 * i, 3 * j),
            3 * i + 2,
            3 * j + 2
        );
        model.subject_to(&row, Interval::at_least(extra))
    })
}

/// The least squared ratio of the largest to the smallest distance.
fn ratio(count: usize, range: Interval) -> Model {
    let mut bounds = vec![range; 2 * count];
    bounds.push(Interval::at_least(1.0));
    let level = format!("x{}", 2 * count);
    pairs(count).fold(
        Model::with_bounds(&bounds).minimizing(&level),
        |model, (i, j)| {
            let square = squared_distance(2 * i, 2 * j);
            (model.subject_to(&square, Interval::at_least(1.0)))
                .subject_to(&format!("{level} {square} -"), NOT_NEGATIVE)
        },
    )
}

fn blocks_of(model: &Model) -> Blocks {
    let deadline = &Deadline::never();
    let interchange = symmetry::detect(model, deadline).interchange(deadline);
    Blocks::new(model, interchange.unwrap(), deadline).unwrap()
}

fn with_heuristics<T>(
    model: &Model,
    test: impl for<'a> FnOnce(&mut Heuristics<'a>, &Focus<'a>) -> T,
) -> T {
    let blocks = blocks_of(model);
    at_root(model, &Options::default(), |focus| {
        let context = Context {
            blocks: Some(&blocks),
            ..*focus.context
        };
        test(
            &mut Heuristics::new(&context),
            &Focus::new(&context).unwrap(),
        )
    })
}

fn assert_first_run_finds(model: &Model, optimum: f64) {
    let best = with_heuristics(model, |heuristics, focus| {
        heuristics.run_first(focus);
        focus.context.search.best_objective()
    });
    assert!((best / optimum - 1.0).abs() < 1e-7, "{best} for {optimum}");
}

#[test]
fn the_first_run_finds_seven_points_in_any_rectangle_and_spelling() {
    let optimum = -0.083_859_009_007_5;
    assert_first_run_finds(&triangles(7, [1.0, 1.0], with_abs), optimum);
    assert_first_run_finds(&triangles(7, [4000.0, 0.25], with_abs), 1000.0 * optimum);
    let squared = |area: &str, level: &str| format!("{area} 2 ^ {level} -");
    assert_first_run_finds(
        &triangles(7, [4.0, 4.0], squared),
        -(16.0 * optimum).powi(2),
    );
}

#[test]
fn the_first_run_finds_the_best_sum_of_radii_in_any_unit() {
    for side in [1.0, 1000.0] {
        assert_first_run_finds(&circles(7, side, 0.0), -1.306_546_350_76 * side);
    }
}

#[test]
fn the_first_run_finds_the_least_energy_on_a_sphere() {
    let term = |(i, j): (usize, usize)| {
        let (a, b) = (3 * i, 3 * j);
        format!(
            " 1 {} x{} x{} - 2 ^ + sqrt / +",
            squared_distance(a, b),
            a + 2,
            b + 2
        )
    };
    let energy: String = pairs(16).map(term).collect();
    let model =
        Model::with_bounds(&[Interval::new(-1.0, 1.0); 48]).minimizing(&format!("0{energy}"));
    let model = (0..48).step_by(3).fold(model, |model, x| {
        let norm = format!("x{x} 2 ^ x{} 2 ^ + x{} 2 ^ +", x + 1, x + 2);
        model.subject_to(&norm, Interval::point(1.0))
    });
    assert!(blocks_of(&model).system.energy.is_some());
    assert_first_run_finds(&model, 92.911_655_303);
}

#[test]
fn a_layout_is_found_in_bounds_that_are_far_too_wide() {
    for range in [Interval::new(-1e4, 1e4), Interval::ALL, NOT_NEGATIVE] {
        assert_first_run_finds(&ratio(8, range), 5.048_917_339_52);
    }
}

#[test]
fn runs_spend_their_work_and_repeat_exactly() {
    let model = circles(12, 1.0, 0.0);
    let run = || {
        with_heuristics(&model, |heuristics, focus| {
            assert!(heuristics.run_blocks(focus, 1_000_000));
            (0..3).for_each(|_| _ = heuristics.run_blocks(focus, 1_000_000));
            (heuristics.work(), focus.context.search.best_objective())
        })
    };
    let (work, best) = run();
    assert!((4_000_000..5_000_000).contains(&work), "{work}");
    assert_eq!((work, best), run());
}

#[test]
fn without_blocks_a_run_does_nothing() {
    at_root(&circles(3, 1.0, 0.0), &Options::default(), |focus| {
        let mut heuristics = Heuristics::new(focus.context);
        let work = heuristics.work();
        assert!(!heuristics.run_blocks(focus, 1_000_000));
        assert_eq!(heuristics.work(), work);
    });
}

#[test]
fn unreadable_rows_get_moves_with_the_general_solver() {
    let mut bounds = vec![Interval::UNIT; 10];
    bounds.push(Interval::new(0.0, 2.0));
    let model = pairs(5).fold(
        Model::with_bounds(&bounds).minimizing("0 x10 -"),
        |model, (i, j)| {
            let square = squared_distance(2 * i, 2 * j);
            model.subject_to(&format!("{square} {square} sin + x10 -"), NOT_NEGATIVE)
        },
    );
    assert!(!blocks_of(&model).system.is_complete);
    let best = with_heuristics(&model, |heuristics, focus| {
        let row = [0.0, 0.0, 0.2, 0.0, 0.5, 0.0, 0.8, 0.0, 1.0, 0.0, 0.0];
        assert!(focus.context.search.offer(&row, "test"));
        assert!(heuristics.run_blocks(focus, 3_000_000));
        focus.context.search.best_objective()
    });
    assert!((best + 0.5 + 0.5_f64.sin()).abs() < 1e-6, "{best}");
}

#[test]
fn compiled_rows_have_the_signs_of_the_system_and_their_own_slopes() {
    let random = &mut SmallRng::seed_from_u64(1);
    let signed = |area: &str, level: &str| format!("{area} 2 ^ {level} 0.01 * -");
    let models = [
        triangles(4, [1.0, 2.0], with_abs),
        triangles(4, [1.0, 1.0], signed),
        circles(3, 1.0, 0.0),
        circles(3, 1.0, 0.05),
        ratio(3, Interval::new(-1.0, 1.0)),
    ];
    for Blocks {
        interchange,
        system,
    } in models.iter().map(blocks_of)
    {
        let (task, _) = compile(&system, &interchange.classes[0], &Numbering::new(&system));
        let slack = |row, point: &[f64]| task.rows.read(row, &task.rows.values_at(point)).slack;
        for (index, row) in (0..50).flat_map(|_| system.rows.iter().enumerate()) {
            let draw =
                |range: &Interval| range.lower + random.random::<f64>() * range.width().min(3.0);
            let mut point: Vec<f64> = task.bounds.iter().map(draw).collect();
            let before = slack(index, &point);
            assert_eq!(before >= 0.0, row.value(&point) >= 0.0, "{row:?}");

            let values = task.rows.values_at(&point);
            let (reading, mut slopes) = (task.rows.read(index, &values), vec![0.0; values.len()]);
            (task.rows).differentiate((index, reading), &values, 1.0, |at, slope| {
                slopes[at] += slope
            });
            task.rows.pass_back(&values, &mut slopes);
            let variable = random.random_range(0..point.len());
            point[variable] += 1e-8;
            let quotient = (slack(index, &point) - before) / 1e-8;
            assert!((quotient - slopes[variable]).abs() < 1e-4, "{row:?}");
        }
    }
}

#[test]
fn orbits_cover_the_blocks_and_make_a_layout_that_a_mirror_keeps() {
    let random = &mut SmallRng::seed_from_u64(2);
    let blocks = (0..7).map(|block| vec![2 * block, 2 * block + 1]).collect();
    let frame = Frame::new(blocks, vec![0, 1], None, &[Interval::new(-1.0, 1.0); 14]);
    let symmetries = Symmetries {
        twists: vec![vec![(1, false), (0, false)]],
        ..Symmetries::default()
    };
    let patterns: Vec<_> = (0..40)
        .filter_map(|_| symmetries.draw_orbits(&frame, random))
        .collect();
    assert!(patterns.len() > 10);
    for orbits in patterns {
        assert!(
            orbits
                .iter()
                .flat_map(|orbit| orbit.blocks.clone())
                .eq(0..7)
        );
        let mut point: Vec<f64> = (0..14).map(|_| random.random()).collect();
        orbits
            .iter()
            .for_each(|orbit| orbit.impose(&frame, &mut point));
        let points = point.as_chunks::<2>().0;
        assert!(points.iter().all(|&[x, y]| points.contains(&[y, x])));
    }
}
