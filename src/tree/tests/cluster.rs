//! The protocol between ranks, with threads for processes.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::thread;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::checkpoint::{Kills, resume, saving_to};
use super::*;
use crate::tree::cluster::Transport;
use crate::tree::{CheckpointError, Event, Observer};

/// One queue for each receiver and sender.
type Queues = Vec<Vec<VecDeque<Vec<u8>>>>;

/// Delays messages at random, and keeps their order only between two ranks.
struct Wire {
    rank: usize,
    queues: Arc<Mutex<Queues>>,
    random: SmallRng,
}

impl Transport for Wire {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.queues.lock().unwrap().len()
    }

    fn send(&mut self, rank: usize, bytes: &[u8]) {
        self.queues.lock().unwrap()[rank][self.rank].push_back(bytes.to_vec());
    }

    fn receive(&mut self) -> Option<(usize, Vec<u8>)> {
        let mut queues = self.queues.lock().unwrap();
        let incoming = queues[self.rank].iter_mut().enumerate();
        let mut ready = incoming.filter(|_| self.random.random_bool(0.7));
        ready.find_map(|(sender, queue)| Some((sender, queue.pop_front()?)))
    }
}

/// Runs `pipeline` with each rank's number, and returns the leader's result.
fn on_ranks<T>(
    size: usize,
    options: &Options,
    observer: Observer,
    pipeline: impl Fn(usize, &Search) -> T + Sync,
) -> Result<T, CheckpointError> {
    let queues = Arc::new(Mutex::new(vec![vec![VecDeque::new(); size]; size]));
    let act = |rank| {
        let (queues, random) = (queues.clone(), SmallRng::seed_from_u64(rank as u64));
        let job = Job {
            observer,
            ..new_job(options)
        };
        let mut wire = Wire {
            rank,
            queues,
            random,
        };
        job.conduct(Some(&mut wire), |_, search| pipeline(rank, search))
    };
    thread::scope(|scope| {
        for rank in 1..size {
            scope.spawn(move || drop(act(rank)));
        }
        act(0)
    })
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
