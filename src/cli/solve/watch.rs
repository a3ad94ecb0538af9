//! The guarantee that a run ends with an answer, whatever the solver does.
//!
//! The solver stops at its deadline by itself. Should it panic or overrun, the answer is made
//! from the last incumbent and bound that it reported.

use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use crate::cli::context::START;
use crate::model::Sense;
use crate::numeric::Deadline;
use crate::report::Log;
use crate::solution::{Solution, Status};
use crate::tree::{Event, Progress, lock};

const POLL: Duration = Duration::from_millis(10);
/// How long the solver may take to react to a signal.
const SECONDS_AFTER_SIGNAL: f64 = 2.0;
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
    pub is_answered: bool,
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
            is_answered: false,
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
            Event::Note { .. } => {}
        }
        watched.log.show(event);
    }

    /// Returns once the solver is overdue, or with `None` once it has answered.
    pub fn wait_until_overdue(
        &self,
        deadline: &Deadline,
        time_limit: f64,
    ) -> Option<MutexGuard<'_, Watched>> {
        let mut interrupted_at = None;
        loop {
            std::thread::park_timeout(POLL);
            let watched = self.lock();
            if watched.is_answered {
                return None;
            }
            let since_signal = (deadline.is_interrupted())
                .then(|| interrupted_at.get_or_insert_with(Instant::now).elapsed());
            if START.elapsed().as_secs_f64() > (1.0 + GRACE_SHARE) * time_limit + GRACE_SECONDS
                || since_signal.is_some_and(|waited| waited.as_secs_f64() > SECONDS_AFTER_SIGNAL)
            {
                return Some(watched);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tree::Stop;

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
        let mut watched = watch.wait_until_overdue(&Deadline::never(), 0.0).unwrap();
        let solution = watched.solution(Status::Limit(Stop::Time), Sense::Maximize, "");
        assert_eq!(
            (solution.objective, solution.bound, solution.nodes),
            (Some(2.0), 3.0, 7)
        );
        assert_eq!(solution.point, Some(vec![0.5]));
    }

    #[test]
    fn a_solver_that_has_answered_is_never_overdue() {
        let watch = Watch::new(Log::new(*START, 1.0, 0));
        watch.lock().is_answered = true;
        assert!(watch.wait_until_overdue(&Deadline::never(), 0.0).is_none());
    }
}
