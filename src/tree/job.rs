//! A search from start to end: resumed, checkpointed and spread over ranks as the user asked.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use super::checkpoint::{CheckpointError, Checkpointer, Fingerprint, digest};
use super::cluster::{Follower, Invitation, Leader, Next, POLL_PERIOD, Transport, take_transport};
use super::driver::STACK_BYTES;
use super::hub::{Hub, Role};
use super::search::{Check, model_check};
use super::store::{SavedTree, TreeStore};
use super::{Event, Incumbent, Level, Limits, Observer, Search, Stop};
use crate::model::Model;
use crate::numeric::Deadline;
use crate::numeric::memory::{Gauge, address_space_limit};
use crate::options::Options;

/// A follower's own time limit is this much later than the leader's, who ends the search.
const FOLLOWER_GRACE_SECONDS: f64 = 1.0;
/// The share of a limited address space that may go to the stacks of workers.
const MAX_STACK_SHARE: f64 = 0.125;

/// Calls `pipeline` with the search for `model`, and returns its result.
///
/// With the `checkpoint` option the search starts from that file, if it exists, and is saved to it
/// at intervals and at the end. On a following MPI rank `pipeline` is called many times, with
/// seeds of its own, and the result means nothing.
pub fn run_model<T>(
    model: &Model,
    options: &Options,
    deadline: Deadline,
    observer: Observer,
    pipeline: impl Fn(&Options, &Search) -> T,
) -> Result<T, CheckpointError> {
    let integers = model.integers();
    let job = Job {
        check: &model_check(model, options),
        integers: &integers,
        digest: &|| digest(model),
        limits: Limits::from_options(options, model.sense()),
        options,
        deadline,
        observer,
    };
    job.run(pipeline)
}

/// What a search is made from.
pub struct Job<'a> {
    /// Gives the objective of a feasible point, and `None` for any other.
    pub check: &'a Check<'a>,
    /// The variables that are rounded before a point is checked.
    pub integers: &'a [usize],
    /// Identifies the problem. Called only if something is saved or shared.
    pub digest: &'a dyn Fn() -> u64,
    /// Usually those of `options`. A checkpoint is matched by the options alone.
    pub limits: Limits,
    pub options: &'a Options,
    pub deadline: Deadline,
    pub observer: Observer<'a>,
}

impl<'a> Job<'a> {
    /// As [`run_model`], for a problem that need not be a [`Model`].
    pub fn run<T>(&self, pipeline: impl Fn(&Options, &Search) -> T) -> Result<T, CheckpointError> {
        self.run_on(take_transport().as_deref_mut(), pipeline)
    }

    pub(super) fn run_on<T>(
        &self,
        transport: Option<&mut (dyn Transport + 'static)>,
        pipeline: impl Fn(&Options, &Search) -> T,
    ) -> Result<T, CheckpointError> {
        let options = &self.options_within_address_space();
        if transport.is_none() && options.checkpoint.is_none() {
            let search = self.search();
            return Ok(noting_memory(options, &search, pipeline));
        }
        let fingerprint = Fingerprint::new((self.digest)(), options);
        match transport {
            Some(transport) if transport.rank() != 0 => Ok(exit_on_panic(|| {
                self.follow(transport, &fingerprint, options.clone(), pipeline)
            })),
            Some(transport) => {
                let mut leader = Leader::new(transport, &fingerprint);
                let result =
                    exit_on_panic(|| self.lead(Some(&mut leader), &fingerprint, options, pipeline));
                leader.dismiss(self.observer);
                result
            }
            None => self.lead(None, &fingerprint, options, pipeline),
        }
    }

    /// Threads' stacks count against RLIMIT_AS in full, though little of them is ever touched.
    fn options_within_address_space(&self) -> Options {
        let mut options = self.options.clone();
        if let Some(limit) = address_space_limit() {
            let threads = 1 + (MAX_STACK_SHARE * limit as f64) as usize / STACK_BYTES;
            if threads < options.thread_count() {
                options.threads = threads;
                let text = &format!("threads={threads}, as ulimit -v leaves no room for more");
                let level = Level::Summary;
                (self.observer)(Event::Note { level, text });
            }
        }
        options
    }

    fn search(&self) -> Search<'a> {
        let deadline = (self.deadline.clone()).with_memory_limit(self.options.memory_limit);
        Search::with_check(self.check, self.limits, deadline)
            .with_integers(self.integers)
            .observed_by(self.observer)
    }

    fn lead<T>(
        &self,
        mut leader: Option<&mut Leader>,
        fingerprint: &Fingerprint,
        options: &Options,
        pipeline: impl Fn(&Options, &Search) -> T,
    ) -> Result<T, CheckpointError> {
        let (mut checkpointer, search, store) = match &options.checkpoint {
            Some(path) => {
                let interval = options.checkpoint_interval;
                let (checkpointer, search, store) =
                    Checkpointer::open(path, interval, fingerprint, self.search())?;
                (Some(checkpointer), search, store)
            }
            None => (None, self.search(), TreeStore::default()),
        };
        let ranks = leader.as_ref().map_or(1, |leader| leader.ranks());
        let search = search.with_hub(Hub::new(Role::Leader { ranks }, store));
        let hub = search.hub().expect("it was just given one");
        let service = || match (&mut leader, &mut checkpointer) {
            (Some(leader), checkpointer) => exit_on_panic(|| {
                leader.step(&search, hub);
                if let Some(checkpointer) = checkpointer {
                    checkpointer.step(&search, hub, |store| leader.gather(store));
                }
                POLL_PERIOD
            }),
            (None, Some(checkpointer)) => checkpointer.step(&search, hub, |_| None),
            (None, None) => Duration::MAX,
        };
        let result = with_service(|| noting_memory(options, &search, pipeline), service);
        if let Some(checkpointer) = checkpointer {
            checkpointer.finish(&search, hub);
        }
        Ok(result)
    }

    /// Passes through the pipeline, and again with a new seed for each of the leader's trees that
    /// the pass cannot reach. The first pass looks for points until there is a tree to share.
    fn follow<T>(
        &self,
        transport: &mut dyn Transport,
        fingerprint: &Fingerprint,
        mut options: Options,
        pipeline: impl Fn(&Options, &Search) -> T,
    ) -> T {
        options.seed = options.seed.wrapping_add((transport.rank() as u64) << 32);
        let mut follower = Follower::new(transport);
        let (mut invitation, mut incumbent) = (None::<Invitation>, None::<Incumbent>);
        loop {
            let is_dismissed = follower.begin_pass(invitation.as_ref());
            let search = self.follower_search(is_dismissed, invitation, fingerprint);
            if let Some(incumbent) = &incumbent {
                search.offer(&incumbent.point, "an earlier pass");
            }
            match pass(&mut follower, &search, || pipeline(&options, &search)) {
                (result, Next::Exit) => return result,
                (_, Next::Pass(next)) => (invitation, incumbent) = (Some(next), search.incumbent()),
            }
            options.seed = options.seed.wrapping_add(1);
        }
    }

    fn follower_search(
        &self,
        is_dismissed: Arc<AtomicBool>,
        invitation: Option<Invitation>,
        fingerprint: &Fingerprint,
    ) -> Search<'a> {
        let seconds = self.deadline.remaining_seconds() + FOLLOWER_GRACE_SECONDS;
        let deadline = Deadline::new(None, is_dismissed)
            .within(seconds)
            .with_memory_limit(self.options.memory_limit);
        let limits = Limits {
            nodes: u64::MAX,
            ..self.limits
        };
        let search = Search::with_check(self.check, limits, deadline).with_integers(self.integers);
        let tree = invitation.map(|invitation| {
            if let Some(cause) = invitation.fingerprint.difference(fingerprint) {
                panic!("this rank cannot join the leader's tree: {cause}");
            }
            search.raise_bound(invitation.bound);
            SavedTree::empty(invitation.label)
        });
        search.with_hub(Hub::new(Role::Follower, TreeStore::new(None, tree)))
    }
}

/// Runs `pipeline` on a follower, and then serves the leader until it says what comes next.
fn pass<T>(follower: &mut Follower, search: &Search, pipeline: impl FnOnce() -> T) -> (T, Next) {
    let hub = search.hub().expect("a follower's search has one");
    let result = with_service(pipeline, || {
        exit_on_panic(|| follower.step(search, hub));
        POLL_PERIOD
    });
    loop {
        follower.step(search, hub);
        match follower.take_next() {
            Some(next) => return (result, next),
            None => thread::sleep(POLL_PERIOD),
        }
    }
}

/// Runs `pipeline`, and says if memory cannot be watched or has ended the search.
fn noting_memory<T>(
    options: &Options,
    search: &Search,
    pipeline: impl Fn(&Options, &Search) -> T,
) -> T {
    let usage = || search.deadline().memory().and_then(Gauge::usage);
    if usage().is_none() {
        let is_asked_for = options.memory_limit.is_finite();
        let level = if is_asked_for {
            Level::Warning
        } else {
            Level::Summary
        };
        let text = "this system does not report memory use, so no memory limit holds";
        search.note(level, text);
    }
    let result = pipeline(options, search);
    if let Some(usage) = usage() {
        let is_full = search.stop_reason() == Some(Stop::Memory);
        let level = if is_full {
            Level::Summary
        } else {
            Level::Detail
        };
        search.note(level, format_args!("Memory: {usage}"));
    }
    result
}

/// Does `work` while another thread calls `service`, each time after the pause that it asks for.
fn with_service<T>(work: impl FnOnce() -> T, mut service: impl FnMut() -> Duration + Send) -> T {
    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        let service_thread = scope.spawn(|| {
            while !is_done.load(Relaxed) {
                thread::park_timeout(service());
            }
        });
        let result = catch_unwind(AssertUnwindSafe(work));
        is_done.store(true, Relaxed);
        service_thread.thread().unpark();
        result.unwrap_or_else(|panic| resume_unwind(panic))
    })
}

/// A rank that panics has lost nodes, and the others would wait for them for ever. Its exit makes
/// the launcher end the job, which can then resume from the last checkpoint.
fn exit_on_panic<T>(work: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| std::process::exit(1))
}
