use std::f64::consts::SQRT_2;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::problems::*;
use crate::numeric::{Deadline, Interval};
use crate::options::LayoutStrategy::{self, *};
use crate::packing::layout::Searcher;
use crate::packing::{Affine, Goal, Layout, Problem};

const STRATEGIES: [LayoutStrategy; 9] = [
    Auto, Relocation, Threshold, Stoyan1, Stoyan2, Stoyan3, Stoyan4, Stoyan5, Stoyan6,
];

/// Searches until the score reaches `enough`, and checks every layout on the way.
fn search(problem: &Problem, strategy: LayoutStrategy, work: u64, enough: f64) -> Option<Layout> {
    let mut searcher = Searcher::new(problem, 1, strategy);
    let (mut last, mut best) = (f64::NEG_INFINITY, None);
    searcher.run(work, &Deadline::never(), &mut |layout| {
        assert!(
            problem.violation(layout) <= 1e-11,
            "{strategy:?}: {problem:?}"
        );
        assert!(problem.score(layout) > last);
        (last, best) = (problem.score(layout), Some(layout.clone()));
        match last >= enough {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    });
    best
}

fn keep_in(best: &mut Option<Layout>) -> impl FnMut(&Layout) -> ControlFlow<()> {
    |layout| {
        *best = Some(layout.clone());
        ControlFlow::Continue(())
    }
}

#[track_caller]
fn assert_reaches(problem: &Problem, strategy: LayoutStrategy, optimum: f64) -> Layout {
    let error = 1e-12 * optimum.abs();
    let layout = search(problem, strategy, 200_000_000, optimum - error).expect("no layout");
    let score = problem.score(&layout);
    assert!(
        (score - optimum).abs() <= error,
        "{strategy:?}: {score} for {optimum}"
    );
    layout
}

fn ignore(_: &Layout) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

#[test]
fn known_optima_are_reached_to_twelve_digits_and_with_no_violation() {
    let root = 3.0f64.sqrt();
    let square = [[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]].map(|n| (half_space(&n), 1.0));
    for (problem, optimum) in [
        (points_in_cube(8, 2), (6.0f64.sqrt() - SQRT_2) / 2.0),
        (points_in_cube(25, 2), 0.25),
        (spheres_in_cube(14, 3), (SQRT_2 - 1.0) / 2.0),
        (spheres_in_cube(5, 1), 0.1),
        (in_ball(&[2.0], 3), -2.0),
        (in_ball(&[1.0; 13], 3), -3.0),
        (in_ball(&[1.0; 9], 24), -1.0 - 4.0 / 3.0),
        (in_ball(&[3.0, 2.0, 1.0], 2), -5.0),
        (in_triangle(&[1.0; 6]), -1.0 - 2.0 / root),
        (in_strip(&[1.0; 5], 3.0), -2.0 - 4.0 * root),
        (in_cylinder(&[1.0; 4], 1.5), -2.0 - 3.0 * root),
        (
            with_zone(in_ball(&[1.0; 6], 2), &[(ball(&[0.0; 2]), 2.0)]),
            -4.0,
        ),
        (with_zone(in_ball(&[1.0; 4], 2), &square), -3.0),
        (with_gap(in_ball(&[2.0, 1.0], 2), Affine::fixed(1.0)), -3.5),
    ] {
        assert_eq!(
            problem.violation(&assert_reaches(&problem, Auto, optimum)),
            0.0
        );
    }
}

#[test]
fn exact_fits_are_found_without_losing_size() {
    assert_reaches(&in_strip(&[1.0; 6], 4.0), Auto, -6.0);
    assert_reaches(&in_strip(&[1.0; 3], 2.0), Auto, -6.0);
    assert_reaches(&in_box(&[1.0; 12], &[6.0; 2], Goal::MostWeight), Auto, 9.0);
    assert_reaches(&in_box(&[1.0; 8], &[4.0; 3], Goal::Feasibility), Auto, 0.0);
}

#[test]
fn the_quick_search_finds_the_optimum_of_small_cases() {
    for (problem, optimum) in [
        (points_in_cube(6, 2), 0.600_925_212),
        (points_in_cube(10, 2), 0.421_279_543),
        (points_in_cube(11, 2), 0.398_207_310),
        (spheres_in_cube(5, 3), 0.263_932_022),
        (spheres_in_cube(6, 3), 0.257_359_312),
        (spheres_in_cube(10, 3), 0.214_285_714),
    ] {
        let hits = (0..5).filter(|&seed| {
            let mut searcher = Searcher::new(&problem, seed, Auto);
            searcher.quick(&Deadline::never(), &mut ignore);
            searcher.best_score() >= Some(optimum)
        });
        assert!(hits.count() >= 4, "{optimum}");
    }
}

#[test]
fn every_strategy_gives_feasible_layouts_for_every_kind_of_problem() {
    for (index, problem) in variety().iter().enumerate() {
        for strategy in STRATEGIES {
            let first = search(problem, strategy, 300_000_000, f64::MIN);
            assert!(first.is_some(), "{strategy:?} on problem {index}");
            search(problem, strategy, 2_000_000, f64::INFINITY);
        }
    }
}

#[test]
fn each_strategy_solves_a_case_of_its_own_kind() {
    let graded_circles = in_ball(&[4.0, 3.0, 2.0, 1.0], 2);
    // Four circles of radius 0.5 fit the corners around one of radius 3; a second large one does not.
    let knapsack = in_box(
        &[3.0, 3.0, 2.0, 0.5, 0.5, 0.5, 0.5, 0.5],
        &[6.0; 2],
        Goal::MostWeight,
    );
    assert_reaches(&in_ball(&[1.0; 13], 3), Relocation, -3.0);
    assert_reaches(&points_in_cube(16, 2), Threshold, 1.0 / 3.0);
    assert_reaches(&graded_circles, Stoyan1, -7.0);
    assert_reaches(&in_triangle(&[1.0; 10]), Stoyan2, -1.0 - 3.0f64.sqrt());
    assert_reaches(&graded_circles, Stoyan3, -7.0);
    assert_reaches(&knapsack, Stoyan4, 10.0);
    assert_reaches(&knapsack, Auto, 10.0);
    assert_reaches(
        &in_box(&[1.0; 20], &[8.01; 2], Goal::MostWeight),
        Stoyan5,
        16.0,
    );
    let many = in_box(&[1.0; 600], &[14.0; 3], Goal::MostWeight);
    let piled = search(&many, Stoyan6, 500_000_000, 300.0).map(|layout| many.score(&layout));
    assert!(piled >= Some(300.0), "{piled:?}");
}

#[test]
fn stoyans_first_example_is_reached_in_high_dimensions() {
    for dimension in [8, 24] {
        let layout = search(&between_two_zones(dimension), Auto, 300_000_000, -4.0261);
        assert!(layout.is_some_and(|layout| layout.size >= -4.0261));
    }
}

#[test]
fn thousands_of_circles_start_from_a_dense_lattice() {
    let layout = search(&in_ball(&[1.0; 3000], 2), Auto, 1, 0.0).expect("no layout");
    assert!(3000.0 / layout.size.powi(2) > 0.86, "{}", layout.size);
}

#[test]
fn the_first_layout_of_many_growing_spheres_is_a_fair_one() {
    let layout = search(&spheres_in_cube(1500, 3), Auto, 1, 0.0).expect("no layout");
    let density = 1500.0 * 4.188 * layout.size.powi(3);
    assert!(density > 0.4, "{density}");
}

#[test]
fn a_seed_gives_the_same_layout_however_the_work_is_sliced() {
    let problem = in_ball(&graded(12), 3);
    let [mut whole, mut sliced] = [(); 2].map(|()| Searcher::new(&problem, 7, Auto));
    let (mut best, mut best_sliced) = (None, None);
    for _ in 0..20 {
        sliced.run(500_000, &Deadline::never(), &mut keep_in(&mut best_sliced));
    }
    whole.run(
        sliced.work_done(),
        &Deadline::never(),
        &mut keep_in(&mut best),
    );
    assert_eq!(whole.work_done(), sliced.work_done());
    assert!(best.is_some() && best == best_sliced);
}

#[test]
fn an_interrupt_ends_a_large_search_within_a_little_work() {
    let problem = in_ball(&[1.0; 5000], 2);
    let flag = Arc::new(AtomicBool::new(false));
    let deadline = Deadline::new(None, flag.clone());
    let mut searcher = Searcher::new(&problem, 0, Auto);
    let mut best = None;
    searcher.run(u64::MAX, &deadline, &mut |layout| {
        best = Some(layout.clone());
        flag.store(true, Ordering::Relaxed);
        ControlFlow::Continue(())
    });
    let (best, before) = (best.expect("no layout"), searcher.work_done());
    searcher.polish(&best, &deadline);
    assert!(searcher.work_done() - before < 20_000_000);
}

#[test]
fn polish_parts_coincident_centres_and_keeps_the_numbering() {
    let problem = in_box(&[1.0; 4], &[4.0, 2.5], Goal::MostWeight);
    let mut start = Layout {
        centres: vec![2.0; 8],
        size: 0.0,
        placed: vec![false, true, false, true],
    };
    let mut searcher = Searcher::new(&problem, 0, Auto);
    let polished = searcher
        .polish(&start, &Deadline::never())
        .expect("two fit");
    assert_eq!(
        (&polished.placed, problem.violation(&polished)),
        (&start.placed, 0.0)
    );
    start.placed[0] = true;
    assert_eq!(searcher.polish(&start, &Deadline::never()), None);
    start.centres[0] = f64::NAN;
    assert_eq!(searcher.polish(&start, &Deadline::never()), None);
}

#[test]
fn only_layouts_better_than_an_adopted_one_are_reported() {
    let problem = points_in_cube(9, 2);
    let optimum = assert_reaches(&problem, Auto, 0.5);
    let mut searcher = Searcher::new(&problem, 3, Threshold);
    searcher.adopt(&optimum);
    searcher.run(3_000_000, &Deadline::never(), &mut |layout| {
        assert!(layout.size > optimum.size);
        ControlFlow::Continue(())
    });
    assert!(searcher.best_score() >= Some(optimum.size));
}

#[test]
fn sizes_stay_within_their_range() {
    let limited = |lower, upper| Problem {
        sizes: Interval::new(lower, upper),
        ..points_in_cube(5, 2)
    };
    assert_eq!(assert_reaches(&limited(0.0, 0.6), Auto, 0.6).size, 0.6);
    assert_eq!(search(&limited(0.8, 1.0), Auto, 3_000_000, 0.0), None);
}

#[test]
fn problems_without_a_layout_use_up_their_work_and_report_nothing() {
    for strategy in STRATEGIES {
        for problem in [
            in_strip(&[2.0, 1.0], 3.0),
            in_box(&[1.0; 5], &[4.0; 2], Goal::Feasibility),
        ] {
            assert_eq!(search(&problem, strategy, 2_000_000, 0.0), None);
        }
        let too_large = in_box(&[3.0; 2], &[4.0; 2], Goal::MostWeight);
        let nothing = search(&too_large, strategy, 2_000_000, 0.0);
        assert_eq!(nothing.map(|layout| layout.placed), Some(vec![false; 2]));
    }
}

#[test]
fn a_zone_that_blocks_a_strip_is_passed() {
    let problem = with_zone(in_strip(&[1.0, 0.1], 2.2), &[(ball(&[1.5, 0.0]), 1.0)]);
    for strategy in STRATEGIES {
        assert_reaches(&problem, strategy, -4.1);
    }
    let roomy = Layout {
        centres: vec![6.0, 1.1, 0.2, 2.0],
        size: -7.0,
        placed: vec![true; 2],
    };
    let polished = Searcher::new(&problem, 0, Auto).polish(&roomy, &Deadline::never());
    assert!(polished.is_some_and(|layout| (layout.size + 4.1).abs() < 1e-12));
}

#[test]
fn the_unit_of_length_does_not_matter() {
    for unit in [1e-30, 1e-6, 1e3, 1e30] {
        assert_reaches(&in_ball(&[unit; 7], 2), Auto, -3.0 * unit);
    }
}
