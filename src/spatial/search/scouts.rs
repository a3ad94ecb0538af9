//! Lets the other threads look for points while one works on the root.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use crate::numeric::Deadline;
use crate::spatial::context::Context;
use crate::spatial::focus::Focus;
use crate::spatial::heuristics::Heuristics;
use crate::tree::{self, Event, Search};

/// Most roots end sooner than this, and need no help. A scout without work waits as long.
const PAUSE: Duration = Duration::from_millis(20);

/// Raises its flag however the root ends, so that a panic there does not wait for the scouts.
struct Recall<'scope> {
    is_done: Arc<AtomicBool>,
    scouts: Vec<thread::ScopedJoinHandle<'scope, ()>>,
}

impl Drop for Recall<'_> {
    fn drop(&mut self) {
        self.is_done.store(true, Relaxed);
        self.scouts.iter().for_each(|scout| scout.thread().unpark());
    }
}

pub fn beside<T>(context: &Context, root: impl FnOnce() -> T) -> T {
    let is_done = Arc::new(AtomicBool::new(false));
    let count = if context.options.heuristics {
        context.threads
    } else {
        1
    };
    thread::scope(|scope| {
        let spawn = |index| {
            let is_done = is_done.clone();
            tree::spawn(scope, move || scout(context, index, is_done))
        };
        let scouts = (1..count).filter_map(spawn).collect();
        let _recall = Recall {
            is_done: is_done.clone(),
            scouts,
        };
        root()
    })
}

/// It has a search of its own, whose deadline is the end of the root.
fn scout(context: &Context, index: usize, is_done: Arc<AtomicBool>) {
    let (main, start) = (context.search, Instant::now() + PAUSE);
    while !is_done.load(Relaxed) && Instant::now() < start {
        thread::park_timeout(PAUSE);
    }
    let deadline = Deadline::new(None, is_done).within(main.deadline().remaining_seconds());
    if deadline.is_expired() || main.is_memory_tight() {
        return;
    }
    let forward = |event: Event| {
        if let Event::Incumbent { point, source, .. } = event {
            main.offer(point, source);
        }
    };
    let search = &Search::with_check(|point| main.check(point), *main.limits(), deadline)
        .observed_by(&forward);
    let context = &Context {
        search,
        debug_solution: None,
        ..*context
    };
    let Ok(focus) = Focus::new(context) else {
        return;
    };
    let mut heuristics = Heuristics::for_scout(context, index);
    while !search.should_stop() && !main.is_memory_tight() {
        if let Some(best) = (main.best_objective() < search.best_objective())
            .then(|| main.incumbent())
            .flatten()
        {
            search.offer(&best.point, "");
        }
        if !heuristics.run_at_random(&focus) {
            thread::park_timeout(PAUSE);
        }
    }
}
