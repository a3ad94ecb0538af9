use std::sync::Mutex;

use crate::numeric::Deadline;
use crate::tree::{Event, Limits, Search, Stop};

/// The point is its own objective, and feasible up to 100.
fn identity(limits: Limits) -> Search<'static> {
    let check = |point: &[f64]| (point[0] <= 100.0).then_some(point[0]);
    Search::with_check(check, limits, Deadline::never())
}

#[test]
fn only_feasible_and_better_points_are_kept_and_reported() {
    let seen = Mutex::new(Vec::new());
    let observer = |event: Event| {
        if let Event::Incumbent {
            point, progress, ..
        } = event
        {
            seen.lock().unwrap().push((point[0], progress.objective));
        }
    };
    let search = identity(Limits::default()).observed_by(&observer);
    let points = [101.0, 50.0, 50.0, 60.0, f64::NAN, f64::NEG_INFINITY, 40.0];
    let kept = points.map(|point| search.offer(&[point], "test"));
    assert_eq!(kept, [false, true, false, false, false, false, true]);
    assert_eq!(*seen.lock().unwrap(), [(50.0, 50.0), (40.0, 40.0)]);
}

#[test]
fn a_bound_at_the_cutoff_solves_the_search_and_a_lower_one_does_not() {
    for objective in [-1e9, -3.0, -1e-3, 0.0, 1e-9, 100.0] {
        let search = identity(Limits::default());
        search.offer(&[objective], "test");
        let gap = (1e-4 * f64::abs(objective)).max(1e-6);
        search.raise_bound(objective - 1.001 * gap);
        assert!(!search.is_solved() && !search.should_stop());
        search.raise_bound(search.cutoff());
        assert!(search.is_solved() && search.should_stop());
        assert!(objective - search.bound() <= gap);
    }
}

#[test]
fn the_bound_never_falls_nor_passes_the_incumbent() {
    let search = identity(Limits::default());
    [2.0, 1.0, f64::NAN]
        .into_iter()
        .for_each(|bound| search.raise_bound(bound));
    assert_eq!(search.bound(), 2.0);
    search.offer(&[5.0], "test");
    search.raise_bound(f64::INFINITY);
    assert_eq!(search.bound(), 5.0);
}

#[test]
fn polishing_may_cost_a_little_but_never_the_proof() {
    let search = identity(Limits::default());
    search.offer(&[10.0], "test");
    assert!(!search.replace_incumbent(&[10.01]));
    search.raise_bound(search.cutoff());
    assert!(!search.replace_incumbent(&[10.0005]));
    assert!(search.replace_incumbent(&[10.000001]));
    assert!(search.is_solved() && search.is_settled());
    assert_eq!(search.incumbent().unwrap().point, [10.000001]);
}

#[test]
fn the_users_cutoff_refuses_points_and_settles_the_search() {
    let search = identity(Limits {
        cutoff: 3.0,
        ..Limits::default()
    });
    assert!(!search.offer(&[4.0], "test"));
    search.raise_bound(3.0);
    assert!(search.is_settled() && !search.is_solved());
}

#[test]
fn integers_are_rounded_before_a_point_is_judged() {
    let search = identity(Limits::default()).with_integers(&[0]);
    assert!(search.offer(&[6.999_999_9, 0.5], "test") && !search.offer(&[6.999_999, 0.5], "test"));
    assert_eq!(search.incumbent().unwrap().point, [7.0, 0.5]);
}

#[test]
fn each_limit_is_named() {
    let limits = Limits::default();
    let search = identity(Limits {
        objective_stop: 5.0,
        nodes: 2,
        ..limits
    });
    search.offer(&[6.0], "test");
    assert_eq!(search.stop_reason(), None);
    search.add_nodes(2);
    assert_eq!(search.stop_reason(), Some(Stop::Nodes));
    search.offer(&[5.0], "test");
    assert_eq!(search.stop_reason(), Some(Stop::Objective));
    let late = Search::with_check(|_| None, limits, Deadline::never().within(0.0));
    assert_eq!(late.stop_reason(), Some(Stop::Time));
    let parent = Deadline::never().with_memory_limit(0.01);
    let nested = Search::with_check(|_| None, limits, parent.within(100.0));
    assert_eq!(nested.stop_reason(), Some(Stop::Memory));
    assert!(nested.is_memory_tight());
}
