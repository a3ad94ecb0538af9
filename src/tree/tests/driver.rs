use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

use super::*;
use crate::tree::Stop;

/// An engine given by a closure of the worker's index, the node and the expansion.
struct Scripted<F>(F);

impl<F: Fn(usize, u64, &mut Expansion<u64>) + Sync> Engine for Scripted<F> {
    type Node = u64;
    type Worker = usize;

    fn worker(&self, index: usize) -> usize {
        index
    }

    fn process(&self, index: &mut usize, node: u64, _: f64, expansion: &mut Expansion<u64>) {
        (self.0)(*index, node, expansion);
    }
}

fn run_script(
    script: impl Fn(usize, u64, &mut Expansion<u64>) + Sync,
    search: &Search,
    settings: Settings,
) -> Outcome<u64> {
    run(&Scripted(script), search, Frontier::root(1, 0.0), settings)
}

#[test]
fn every_node_is_processed_exactly_once() {
    for (order, threads) in VARIANTS {
        let (leaves, search) = (Leaves::new(15_000), new_search(Limits::default()));
        let outcome = leaves.solve(&search, order, threads);
        assert!(leaves.has_visited_each_leaf_once() && outcome.is_complete());
        assert_eq!(search.nodes(), leaves.tree_size());
        assert_eq!([outcome.bound, search.bound()], [leaves.optimum(); 2]);
    }
}

#[test]
fn pruning_keeps_the_optimum_within_the_gap() {
    for (order, threads) in VARIANTS {
        let leaves = Leaves {
            prunes: true,
            ..Leaves::new(5000)
        };
        let search = new_search(Limits::default());
        let outcome = leaves.solve(&search, order, threads);
        assert!(outcome.is_complete() && search.is_solved());
        assert!(search.bound() <= leaves.optimum() && search.nodes() < leaves.tree_size() / 4);
    }
}

#[test]
fn budgets_are_exact_and_bounds_true_at_every_stop() {
    for ((order, threads), prunes) in VARIANTS.into_iter().flat_map(|v| [(v, false), (v, true)]) {
        let leaves = Leaves {
            prunes,
            ..Leaves::slow(800)
        };
        let search = new_search(Limits::default());
        let node_budget = if prunes { 7 } else { 500 };
        let settings = Settings {
            node_budget,
            ..settings(order, threads)
        };
        let (mut frontier, mut share_done) = (leaves.root(), 0.0);
        while !frontier.is_empty() {
            let outcome = leaves.explore(&search, frontier, settings);
            assert!(search.nodes().is_multiple_of(node_budget) || outcome.is_complete());
            assert!(outcome.bound <= leaves.optimum() && search.bound() <= leaves.optimum());
            assert!(outcome.frontier.share_done() >= share_done - 1e-12);
            frontier = outcome.frontier;
            share_done = frontier.share_done();
        }
        assert!(search.is_solved() && (prunes || leaves.has_visited_each_leaf_once()));
    }
}

#[test]
fn the_node_limit_is_exact_on_any_number_of_threads() {
    for (order, threads) in VARIANTS {
        let search = new_search(Limits {
            nodes: 1234,
            ..Limits::default()
        });
        Leaves::slow(5000).solve(&search, order, threads);
        assert_eq!(
            (search.nodes(), search.stop_reason()),
            (1234, Some(Stop::Nodes))
        );
    }
}

#[test]
fn depth_first_takes_the_preferred_child_first_also_across_budgets() {
    let (visited, search) = (Mutex::new(Vec::new()), new_search(Limits::default()));
    let engine = Scripted(|_, node, expansion: &mut Expansion<u64>| {
        visited.lock().unwrap().push(node);
        if expansion.depth() < 2 {
            (1..4).for_each(|digit| expansion.branch(10 * node + digit, 0.0));
        }
    });
    let settings = Settings {
        node_budget: 3,
        ..settings(Order::DepthFirst, 1)
    };
    let mut frontier = Frontier::root(0, 0.0);
    while !frontier.is_empty() {
        frontier = run(&engine, &search, frontier, settings).frontier;
    }
    assert_eq!(
        *visited.lock().unwrap(),
        [0, 1, 11, 12, 13, 2, 21, 22, 23, 3, 31, 32, 33]
    );
    assert_eq!(search.bound(), f64::INFINITY);
}

#[test]
fn an_endless_branch_does_not_starve_the_others() {
    let search = new_search(Limits {
        nodes: 10_000,
        objective_stop: 2.0,
        ..Limits::default()
    });
    let script = |_, node, expansion: &mut Expansion<u64>| match node {
        1 => (2..4).for_each(|child| expansion.branch(child, 0.0)),
        2 => expansion.branch(2, 0.0),
        _ => drop(search.offer(&[0.0], "test")),
    };
    run_script(script, &search, Settings::default());
    assert_eq!(search.stop_reason(), Some(Stop::Objective));
}

#[test]
fn a_node_given_up_caps_the_bound_and_names_its_reason() {
    let search = new_search(Limits::default());
    let script = |_, node, expansion: &mut Expansion<u64>| match node {
        1 => (2..5).for_each(|child| expansion.branch(child, f64::NAN)),
        2 => expansion.give_up(0.5, "too small to split"),
        3 => expansion.give_up(0.7, "another reason"),
        _ => expansion.close(0.9),
    };
    let outcome = run_script(script, &search, Settings::default());
    assert_eq!(outcome.unresolved.as_deref(), Some("too small to split"));
    assert!(outcome.frontier.is_empty() && !outcome.is_complete());
    assert_eq!(search.bound(), 0.5);
}

#[test]
fn a_node_put_back_stays_open_and_an_unpublished_bound_stays_private() {
    let search = new_search(Limits::default());
    let settings = Settings {
        publishes_bound: false,
        ..Settings::default()
    };
    let outcome = run_script(
        |_, node, expansion| expansion.put_back(node, 0.25),
        &search,
        settings,
    );
    assert_eq!(
        (outcome.frontier.len(), search.nodes(), outcome.bound),
        (1, 0, 0.25)
    );
    assert_eq!(search.bound(), f64::NEG_INFINITY);
}

#[test]
fn a_panic_on_any_thread_reaches_the_caller_from_an_endless_tree() {
    for (order, victim) in [
        (Order::BestBound, 0),
        (Order::BestBound, 2),
        (Order::DepthFirst, 1),
    ] {
        let script = |index, depth, expansion: &mut Expansion<u64>| {
            assert!(index != victim || depth < 40, "planted");
            std::thread::sleep(Duration::from_micros(50));
            (0..2).for_each(|_| expansion.branch(depth + 1, 0.0));
        };
        let search = new_search(Limits::default());
        let result = catch_unwind(AssertUnwindSafe(|| {
            run_script(script, &search, settings(order, 3))
        }));
        assert_eq!(result.err().unwrap().downcast_ref(), Some(&"planted"));
    }
}
