//! The protocol between ranks, with threads for processes.

use std::thread;

use super::checkpoint::{Kills, resume, saving_to};
use super::*;
use crate::tree::{CheckpointError, Event, Observer, on_threads};

/// Runs `pipeline` with each rank's number, and returns the leader's result.
fn on_ranks<T>(
    size: usize,
    options: &Options,
    observer: Observer,
    pipeline: impl Fn(usize, &Search) -> T + Sync,
) -> Result<T, CheckpointError> {
    let job = || Job {
        observer,
        ..new_job(options)
    };
    on_threads(size, job, |rank, _, search| pipeline(rank, search))
}

/// Followers that are not invited do nothing here, so that visits can be counted.
fn solve(
    leaves: &Leaves,
    rank: usize,
    search: &Search,
    variant: (Order, usize),
) -> Option<Outcome<Range>> {
    (rank == 0 || search.is_resuming("leaves")).then(|| leaves.solve(search, variant.0, variant.1))
}

#[test]
fn ranks_share_a_tree_and_process_each_node_once() {
    for (size, variant) in [2, 8, 5, 3].into_iter().zip(VARIANTS) {
        let (leaves, helped) = (Leaves::slow(5000), AtomicU32::new(0));
        let pipeline = |rank, search: &Search| {
            let outcome = solve(&leaves, rank, search, variant)?;
            assert_eq!(outcome.is_complete(), rank == 0);
            helped.fetch_add(u32::from(rank > 0 && search.nodes() > 0), Relaxed);
            Some((search.nodes(), search.bound(), search.best_objective()))
        };
        let result = on_ranks(size, &Options::default(), &|_| (), pipeline).unwrap();
        let (nodes, optimum) = (leaves.tree_size(), leaves.optimum());
        assert_eq!(result, Some((nodes, optimum, optimum)));
        assert!(leaves.has_visited_each_leaf_once() && helped.into_inner() > 0);
        assert!(leaves.adopted.into_inner() > 0);
    }
}

#[test]
fn ranks_keep_their_engines_through_runs_with_budgets() {
    let (leaves, passes) = (Leaves::slow(5000), AtomicU32::new(0));
    let pipeline = |rank, search: &Search| {
        let settings = Settings {
            phase: Some("leaves"),
            node_budget: if rank == 0 { 800 } else { 200 },
            ..settings(Order::DepthFirst, 1)
        };
        let mut frontier = leaves.root();
        passes.fetch_add(1, Relaxed);
        while (rank == 0 || search.is_resuming("leaves"))
            && !frontier.is_empty()
            && !search.should_stop()
        {
            frontier = leaves.explore(search, frontier, settings).frontier;
            assert!(search.bound() <= leaves.optimum());
        }
        search.is_solved()
    };
    assert!(on_ranks(4, &Options::default(), &|_| (), pipeline).unwrap());
    assert!(leaves.has_visited_each_leaf_once());
    assert!(passes.into_inner() <= 1 + 3 * 3);
}

#[test]
fn the_bound_is_true_when_ranks_are_stopped_without_a_checkpoint() {
    let leaves = Leaves::slow(5000);
    let options = Options {
        node_limit: 2500,
        ..Options::default()
    };
    let pipeline = |rank, search: &Search| {
        solve(&leaves, rank, search, VARIANTS[0])
            .map(|outcome| (outcome.is_complete(), search.bound()))
    };
    let (is_complete, bound) = on_ranks(4, &options, &|_| (), pipeline).unwrap().unwrap();
    assert!(!is_complete && bound <= 0.9);
}

#[test]
fn a_checkpoint_resumes_on_any_number_of_ranks_or_on_none() {
    let folder = tempfile::tempdir().unwrap();
    let mut options = saving_to(&folder.path().join("saved"));
    options.node_limit = 1900;
    let leaves = Leaves::slow(5000);
    for (size, variant) in [3, 2, 5].into_iter().zip(VARIANTS) {
        on_ranks(size, &options, &|_| (), |rank, search| {
            solve(&leaves, rank, search, variant)
        })
        .unwrap();
    }
    options.node_limit = u64::MAX;
    let result = resume(&leaves, &options, VARIANTS[0]);
    assert_eq!(result, Some((leaves.tree_size(), leaves.optimum())));
    assert!(leaves.has_visited_each_leaf_once());
}

#[test]
fn no_node_on_any_rank_or_in_transit_is_lost_by_a_kill() {
    for variant in [VARIANTS[0], VARIANTS[3]] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("saved");
        let mut options = saving_to(&path);
        options.checkpoint_interval = 0.01;
        let (leaves, kills) = (Leaves::slow(5000), Kills::default());
        let observer = |event: Event| kills.record(event, &path, &leaves);
        on_ranks(4, &options, &observer, |rank, search| {
            solve(&leaves, rank, search, variant)
        })
        .unwrap();
        assert!(leaves.has_visited_each_leaf_once());
        kills.assert_nothing_lost(&path);
    }
}

#[test]
fn a_rank_with_another_state_or_an_early_stop_loses_nothing() {
    let leaves = Leaves::slow(5000);
    let stranger = Leaves {
        state: 2,
        ..Leaves::slow(5000)
    };
    let pipeline = |rank, search: &Search| {
        let node_budget = if rank == 1 { 50 } else { u64::MAX };
        let settings = Settings {
            phase: Some("leaves"),
            node_budget,
            ..Settings::default()
        };
        let engine = if rank == 2 { &stranger } else { &leaves };
        (rank == 0 || search.is_resuming("leaves"))
            && engine
                .explore(search, engine.root(), settings)
                .is_complete()
    };
    assert!(on_ranks(4, &Options::default(), &|_| (), pipeline).unwrap());
    assert!(leaves.has_visited_each_leaf_once());
}

#[test]
fn a_point_found_on_one_rank_reaches_all() {
    let informed = AtomicU32::new(0);
    let pipeline = |rank, search: &Search| {
        if rank == 2 {
            search.offer(&[5.0], "test");
        }
        while search.incumbent().is_none() {
            thread::sleep(Duration::from_millis(1));
        }
        informed.fetch_add(1, Relaxed);
        while informed.load(Relaxed) < 3 {
            thread::sleep(Duration::from_millis(1));
        }
        search.best_objective()
    };
    assert_eq!(
        on_ranks(3, &Options::default(), &|_| (), pipeline).unwrap(),
        value(5)
    );
}

#[test]
fn a_refused_checkpoint_sends_the_followers_home() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let result = on_ranks(3, &saving_to(file.path()), &|_| (), |_, _| ());
    assert!(result.unwrap_err().to_string().contains("empty"));
}

/// As the count search does: two phases take turns, and one of them has a new tree now and then.
#[test]
fn followers_join_changing_trees_within_one_pass_and_never_mix_their_nodes() {
    const PHASES: [&str; 2] = ["lasting", "changing"];
    let trees: Vec<Leaves> = (0..5)
        .map(|state| Leaves {
            state,
            ..Leaves::slow(if state == 0 { 6000 } else { 1500 })
        })
        .collect();
    let explore = |search: &Search, state: usize, frontier, node_budget| {
        let settings = Settings {
            phase: Some(PHASES[state.min(1)]),
            node_budget,
            publishes_bound: false,
            ..settings(Order::DepthFirst, 1)
        };
        trees[state].explore(search, frontier, settings).frontier
    };
    let lead = |search: &Search| {
        let mut lasting = trees[0].root();
        for (state, tree) in trees.iter().enumerate().skip(1) {
            let mut changing = tree.root();
            while !changing.is_empty() {
                lasting = explore(search, 0, lasting, 700);
                changing = explore(search, state, changing, 700);
            }
        }
        assert!(explore(search, 0, lasting, u64::MAX).is_empty());
    };
    let (passes, helped) = (AtomicU32::new(0), AtomicU32::new(0));
    let follow = |search: &Search| {
        passes.fetch_add(1, Relaxed);
        search.serve(&PHASES);
        // A set-up that outlasts the leader's runs must not start again with each of them.
        thread::sleep(Duration::from_millis(50));
        while !search.should_stop() {
            let Some((_, state)) = search.accept_invitation::<u32>() else {
                thread::sleep(Duration::from_millis(1));
                continue;
            };
            // A slow follower comes to a run that is over, or has given way to another.
            thread::sleep(Duration::from_millis(search.nodes() % 4 * 8));
            let before = search.nodes();
            let left = explore(search, state as usize, trees[state as usize].root(), 300);
            assert_eq!(left.len(), 1, "a follower concludes nothing");
            helped.fetch_or(u32::from(search.nodes() > before) << state, Relaxed);
        }
    };
    let pipeline = |rank, search: &Search| {
        if rank == 0 {
            lead(search)
        } else {
            follow(search)
        }
    };
    on_ranks(4, &Options::default(), &|_| (), pipeline).unwrap();
    assert!(trees.iter().all(Leaves::has_visited_each_leaf_once));
    assert!(helped.into_inner().count_ones() >= 3);
    // A follower that starts late needs a second pass.
    assert!(passes.into_inner() <= 2 * 3);
}
