//! The layout search on all threads of this process.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use super::incumbent::{SharedIncumbent, Task};
use crate::packing::Layout;
use crate::packing::layout::Searcher;

/// The work after which the threads exchange their best layouts.
const MAX_PIECE: f64 = 1e8;
/// The same on a following rank, which should be quick to join the leader's next run.
const FOLLOWER_PIECE: f64 = 1e6;

pub struct SearchPool<'a> {
    task: Task<'a>,
    incumbent: &'a SharedIncumbent<'a>,
    seed: u64,
    searchers: Vec<Searcher>,
}

impl<'a> SearchPool<'a> {
    pub fn new(task: Task<'a>, incumbent: &'a SharedIncumbent<'a>, seed: u64) -> Self {
        Self {
            task,
            incumbent,
            seed,
            searchers: Vec::new(),
        }
    }

    /// A few milliseconds on one thread.
    pub fn search_quickly(&mut self) {
        self.grow_to(1);
        let report = &mut reporter(self.task, self.incumbent);
        self.searchers[0].quick(self.task.search.deadline(), report);
    }

    /// Searches for about `work` on each thread, and returns what the first one did. A following
    /// rank stops once it is invited to a tree.
    pub fn search(&mut self, work: f64) -> f64 {
        let (task, incumbent) = (self.task, self.incumbent);
        self.grow_to(task.options.thread_count());
        let (first, others) = self.searchers.split_at_mut(1);
        let (first, is_over) = (&mut first[0], &AtomicBool::new(false));
        let start = first.work_done();
        let longest = match task.search.is_follower() {
            true => FOLLOWER_PIECE,
            false => MAX_PIECE,
        };
        let piece = (work / 8.0).min(longest) as u64 + 1;
        thread::scope(|scope| {
            for searcher in others {
                scope.spawn(move || {
                    while !is_over.load(Relaxed) && advance(task, incumbent, searcher, piece) {}
                });
            }
            while first.work_done() < start + work as u64 && advance(task, incumbent, first, piece)
            {
                task.search.tick();
            }
            is_over.store(true, Relaxed);
        });
        (first.work_done() - start) as f64
    }

    /// Makes sure of `count` searchers, each with a seed of its own.
    fn grow_to(&mut self, count: usize) {
        let Task {
            problem, options, ..
        } = self.task;
        for index in self.searchers.len()..count {
            let seed = self.seed.wrapping_add((index as u64) << 20);
            self.searchers
                .push(Searcher::new(problem, seed, options.strategy));
        }
    }
}

/// Runs `searcher` on from the best layout of all. Returns whether there is more to do.
fn advance(task: Task, incumbent: &SharedIncumbent, searcher: &mut Searcher, work: u64) -> bool {
    incumbent
        .better_than(searcher.best_score())
        .inspect(|best| searcher.adopt(best));
    let before = searcher.work_done();
    searcher.run(work, task.search.deadline(), &mut reporter(task, incumbent));
    searcher.work_done() > before && !task.search.should_stop() && !task.search.is_invited()
}

fn reporter<'a>(
    task: Task<'a>,
    incumbent: &'a SharedIncumbent,
) -> impl FnMut(&Layout) -> ControlFlow<()> + 'a {
    move |layout| {
        incumbent.submit(layout, "layout search");
        match task.search.should_stop() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}
