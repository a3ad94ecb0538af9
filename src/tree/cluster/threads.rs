//! Threads that stand in for ranks, so that tests need no MPI.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::thread;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::Transport;
use crate::options::Options;
use crate::tree::{CheckpointError, Job, Search};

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
pub fn on_threads<'a, T>(
    size: usize,
    job: impl Fn() -> Job<'a> + Sync,
    pipeline: impl Fn(usize, &Options, &Search) -> T + Sync,
) -> Result<T, CheckpointError> {
    let queues = Arc::new(Mutex::new(vec![vec![VecDeque::new(); size]; size]));
    let act = |rank| {
        let (queues, random) = (queues.clone(), SmallRng::seed_from_u64(rank as u64));
        let mut wire = Wire {
            rank,
            queues,
            random,
        };
        job().run_on(Some(&mut wire), |options, search| {
            pipeline(rank, options, search)
        })
    };
    thread::scope(|scope| {
        for rank in 1..size {
            scope.spawn(move || drop(act(rank)));
        }
        act(0)
    })
}
