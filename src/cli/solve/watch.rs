//! The guarantee that a run ends with an answer, whatever the solver does.
//!
//! The solver stops at its deadline by itself. Should it panic, overrun or be refused memory, the
//! answer is made from the last incumbent and bound that it reported.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, MutexGuard};
use std::thread;
use std::time::{Duration, Instant};

use crate::cli::context::START;
use crate::cli::{Error, allocator};
use crate::model::Sense;
use crate::numeric::Deadline;
use crate::numeric::memory::Pressure;
use crate::numeric::memory::allocation::{self, UnsavedSearch};
use crate::report::Log;
use crate::solution::{Solution, Status};
use crate::tree::{Event, Progress, Stop, lock};

const POLL: Duration = Duration::from_millis(10);
/// How long the solver may take to react to a signal.
const TIME_AFTER_SIGNAL: Duration = Duration::from_secs(2);
/// How long a checkpoint may take once a thread is stalled, which may hold a lock that it needs.
const TIME_TO_SAVE: Duration = Duration::from_secs(30);
/// Enough to write an answer, and little of a limited address space.
const STACK_BYTES: usize = 512 << 10;
/// The solver is overdue this share of its time limit, plus [`GRACE_SECONDS`], after the limit.
/// That leaves time to write the answer within the promised 5 % + 0.2 s.
const GRACE_SHARE: f64 = 0.03;
const GRACE_SECONDS: f64 = 0.1;

/// The search's state as its events report it. The thread that writes the answer keeps the lock.
pub struct Watched {
    pub log: Log,
    /// The best point and its objective, in the sense of minimisation.
    incumbent: Option<(Vec<f64>, f64)>,
    progress: Option<Progress>,
}

impl Watched {
    /// The best that can be said without the solver's own result.
    pub fn solution(&mut self, status: Status, sense: Sense, message: &str) -> Solution {
        let mut solution = Solution::without_point(status, sense, message);
        if let Some((point, objective)) = self.incumbent.take() {
            solution.point = Some(point);
            solution.objective = Some(sense.sign() * objective);
        }
        if let Some(progress) = self.progress {
            solution.bound = sense.sign() * progress.bound;
            solution.nodes = progress.nodes;
        }
        solution
    }
}

pub struct Watch(Mutex<Watched>);

impl Watch {
    pub fn new(log: Log) -> Self {
        Self(Mutex::new(Watched {
            log,
            incumbent: None,
            progress: None,
        }))
    }

    pub fn lock(&self) -> MutexGuard<'_, Watched> {
        lock(&self.0)
    }

    pub fn observe(&self, event: Event) {
        let mut watched = self.lock();
        match event {
            Event::Incumbent {
                point, progress, ..
            } => {
                watched.incumbent = Some((point.to_vec(), progress.objective));
                watched.progress = Some(progress);
            }
            Event::Progress(progress) => watched.progress = Some(progress),
            Event::Activity(_) | Event::Note { .. } => {}
        }
        watched.log.show(event);
    }
}

/// Answers in the place of a solver that is overdue.
pub struct Watchdog<'a> {
    pub deadline: &'a Deadline,
    pub time_limit: f64,
    /// If not, it answers only for a thread that is stalled for lack of memory.
    pub answers_overruns: bool,
}

impl Watchdog<'_> {
    /// Does `work` on this thread. If that is overdue, another thread calls `answer` and ends the
    /// process.
    pub fn guard<T>(
        &self,
        work: impl FnOnce() -> T,
        answer: impl FnOnce(Stop) -> Result<(), Error> + Send,
    ) -> T {
        let is_done = Mutex::new(false);
        let watch = || {
            // The lock keeps the solver from answering too.
            if let Some(_is_done) = self.wait_until_overdue(&is_done) {
                let answered = answer(Stop::of_expired(self.deadline));
                std::process::exit(answered.inspect_err(Error::print).is_err().into());
            }
        };
        thread::scope(|scope| {
            let builder = thread::Builder::new().stack_size(STACK_BYTES);
            let watchdog = builder.spawn_scoped(scope, watch).ok();
            allocator::set_watchdog(watchdog.is_some());
            let result = catch_unwind(AssertUnwindSafe(work));
            *lock(&is_done) = true;
            allocator::set_watchdog(false);
            watchdog.inspect(|watchdog| watchdog.thread().unpark());
            result.unwrap_or_else(|panic| resume_unwind(panic))
        })
    }

    /// Returns once the solver is overdue, or with `None` once it is done.
    fn wait_until_overdue<'a>(&self, is_done: &'a Mutex<bool>) -> Option<MutexGuard<'a, bool>> {
        let (mut interrupted_at, mut stalled_at) = (None, None);
        loop {
            thread::park_timeout(POLL);
            let is_done = lock(is_done);
            if *is_done {
                return None;
            }
            let is_overdue = if allocation::is_stalled() {
                !UnsavedSearch::exists() || has_lasted(&mut stalled_at, TIME_TO_SAVE)
            } else {
                self.answers_overruns && self.is_beyond_a_limit(&mut interrupted_at)
            };
            if is_overdue {
                return Some(is_done);
            }
        }
    }

    fn is_beyond_a_limit(&self, interrupted_at: &mut Option<Instant>) -> bool {
        let deadline = self.deadline;
        START.elapsed().as_secs_f64() > (1.0 + GRACE_SHARE) * self.time_limit + GRACE_SECONDS
            || (deadline.is_interrupted() && has_lasted(interrupted_at, TIME_AFTER_SIGNAL))
            || (deadline.poll_memory() && deadline.memory_pressure() == Pressure::Exceeded)
    }
}

/// Whether `duration` has passed since the first call with this `start`.
fn has_lasted(start: &mut Option<Instant>, duration: Duration) -> bool {
    start.get_or_insert_with(Instant::now).elapsed() > duration
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_overdue_solver_is_answered_for_from_its_events() {
        let watch = Watch::new(Log::new(*START, -1.0, 0));
        let progress = Progress {
            seconds: 0.0,
            nodes: 7,
            open_nodes: 1,
            objective: -2.0,
            bound: -3.0,
            share_done: None,
        };
        watch.observe(Event::Incumbent {
            source: "test",
            point: &[0.5],
            progress,
        });
        let mut watched = watch.lock();
        let solution = watched.solution(Status::Limit(Stop::Time), Sense::Maximize, "");
        assert_eq!(
            (solution.objective, solution.bound, solution.nodes),
            (Some(2.0), 3.0, 7)
        );
        assert_eq!(solution.point, Some(vec![0.5]));
    }

    #[test]
    fn a_solver_is_overdue_unless_it_is_done() {
        let watchdog = Watchdog {
            deadline: &Deadline::never(),
            time_limit: 0.0,
            answers_overruns: true,
        };
        assert!(watchdog.wait_until_overdue(&Mutex::new(false)).is_some());
        assert!(watchdog.wait_until_overdue(&Mutex::new(true)).is_none());
    }
}
