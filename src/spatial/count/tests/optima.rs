//! Whole trees, without heuristics, on models whose optima are known.

use crate::model::Model;
use crate::numeric::Deadline;
use crate::options::Options;
use crate::solution::Status;
use crate::spatial::blocks::Blocks;
use crate::spatial::count::bounder::Bounder;
use crate::spatial::count::frame::Frame;
use crate::spatial::count::parts::Part;
use crate::spatial::count::targets::Targets;
use crate::spatial::plugin::Environment;
use crate::symmetry;
use crate::symmetry::tests::models::{
    assignment, distances, join, pairs, parse, points_in_square, points_on_sphere, signed_triangles,
};
use crate::tree::{Limits, Search};

pub fn blocks_of(model: &Model) -> Blocks {
    let deadline = &Deadline::never();
    let interchange = symmetry::detect(model, deadline).interchange(deadline);
    Blocks::new(model, interchange.unwrap(), deadline).unwrap()
}

/// Four binaries, and a variable for each pair that cannot be eliminated.
fn cut_with_followers() -> String {
    let row = |((a, b), own)| format!("x{own}^2 + x{own} <= (x{a} - x{b})^2;");
    let rows: String = pairs(4).zip(4..).map(row).collect();
    format!("int 4 0 1; var 6 0 1; min -x4 - x5 - x6 - x7 - x8 - x9; {rows}")
}

#[test]
fn no_region_is_split_on_a_follower() {
    let blocks = blocks_of(&parse(&cut_with_followers()));
    let frame = Frame::new(&blocks, 0.0, None, &Environment::default());
    assert!(!frame.is_self_contained);
    assert_eq!(frame.splittable, [0, 1, 2, 3]);
}

#[test]
fn a_root_far_from_the_centre_is_left_to_the_lp() {
    let apart = distances(3, 2, |square| format!("{square} >= 1"));
    for (side, is_near) in [(100, true), (1_000_000_000, false)] {
        let text = format!("var 6 0 {side}; min x0 + x1 + x2 + x3 + x4 + x5; {apart}");
        let frame = Frame::new(
            &blocks_of(&parse(&text)),
            2.0,
            None,
            &Environment::default(),
        );
        assert_eq!(frame.is_self_contained, is_near);
    }
}

#[test]
fn data_that_clash_in_the_last_bit_leave_a_root() {
    let apart = distances(3, 2, |square| format!("{square} >= x6"));
    for data in [
        "var 1 0.1 0.1; var 1 0.2 0.2; var 1 0.3 0.3; min -x6; x7 + x8 <= x9; x7 + x8 >= x9;",
        "var 1 0 0.3; min -x6; 10*x7 >= 3; x6 <= x7;",
    ] {
        let model = parse(&format!("var 6 0 1; var 1 0 2; {data} {apart}"));
        let frame = Frame::new(&blocks_of(&model), 0.0, None, &Environment::default());
        assert!(frame.root_region().is_some(), "{data}");
    }
}

#[test]
fn the_search_within_feastol_widens_rows_on_one_variable() {
    let sides = join(8, "", |k| format!("x{k} >= 0; x{k} <= 100;"));
    let apart = distances(4, 2, |square| format!("{square} >= 10000.0001"));
    let model = parse(&format!(
        "var 8 -999 999; min x0 + x2 + x4 + x6; {sides} {apart}"
    ));
    let mut options = Options::default();
    for (name, value) in [("sym", "count"), ("heuristics", "off"), ("geometry", "off")] {
        options.set(name, value).unwrap();
    }
    assert_eq!(
        crate::solve(&model, &options).unwrap().status,
        Status::Optimal
    );
}

#[test]
fn the_tree_alone_finds_each_optimum() {
    let ratio = distances(5, 2, |square| format!("{square} >= 1; {square} <= x10"));
    // These rows never bind, but the system cannot read them, so each region is an ordinary node too.
    let unread = |count| join(count, "", |k| format!("sin(x{k}) + sin(1 - x{k}) <= 0.96;"));
    for (text, optimum) in [
        (points_in_square(6), -13.0 / 36.0),
        (points_in_square(3) + &unread(6), 4.0 * 3f64.sqrt() - 8.0),
        (points_in_square(5) + &unread(10), -0.5),
        (signed_triangles(5), -2.0 * 3f64.sqrt() / 9.0),
        (points_on_sphere(5, 3, 2.0), -(8f64.sqrt())),
        (
            format!("var 10 -9 9; var 1 0 9; min x10; {ratio}"),
            1.5 + 1.25f64.sqrt(),
        ),
        (assignment(3, 2), 2.0),
        (cut_with_followers(), 2.0 - 20f64.sqrt()),
    ] {
        let mut options = Options::default();
        for word in "sym=count heuristics=off geometry=off threads=1 nodelim=100000".split(' ') {
            let (name, value) = word.split_once('=').unwrap();
            options.set(name, value).unwrap();
        }
        let solution = crate::solve(&parse(&text), &options).unwrap();
        let is_right = solution.status == Status::Optimal
            && solution.bound <= optimum + 1e-9
            && (solution.objective.unwrap() / optimum - 1.0).abs() < 2e-4;
        assert!(is_right, "{optimum}: {solution:?}");
    }
}

#[test]
fn targets_raise_the_bound_but_never_beyond_the_optimum() {
    let (model, optimum) = (parse(&points_in_square(5)), -0.5);
    let (blocks, environment) = (blocks_of(&model), &Environment::default());
    // With the last cutoff, the first target is too near the optimum for splitting to decide.
    for (cutoff, reached) in [
        (-0.4999, -0.501),
        (-0.45, -0.55),
        (-0.2, -0.7),
        (0.99, -0.51),
        (1.0 + 1e-10, -2.0),
    ] {
        let limits = Limits {
            cutoff,
            ..Limits::from_options(&Options::default(), model.sense())
        };
        let search = &Search::with_check(|_| None, limits, Deadline::never());
        search.raise_bound(-2.0);
        let frame = &Frame::new(&blocks, cutoff, None, environment);
        let account = Part::Targets.account(environment).unwrap();
        let mut targets = Targets::new(
            frame,
            search,
            Bounder::new(frame, search, environment),
            account,
        );
        (0..200).for_each(|_| targets.advance(1000));
        assert!(
            (reached..=optimum).contains(&search.bound()),
            "{cutoff}: {}",
            search.bound()
        );
    }
}
