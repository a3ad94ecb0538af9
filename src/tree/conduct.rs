//! A search from start to end: resumed, checkpointed and spread over ranks as the user asked.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use super::archive::{Archive, Purpose, SavedTree};
use super::checkpoint::{CheckpointError, Fingerprint, Keeper, digest};
use super::cluster::{Follower, Invitation, Leader, Next, POLL_PERIOD, Transport, take_transport};

use super::search::{Check, model_check};
use super::{Incumbent, Limits, Observer, Search};
use crate::model::Model;
use crate::numeric::Deadline;
use crate::options::Options;

/// A follower's own time limit is this much later than the leader's, who ends the search.
const FOLLOWER_GRACE_SECONDS: f64 = 1.0;

/// Calls `pipeline` with the search for `model`, and returns its result.
///
/// With the `checkpoint` option the search starts from that file, if it exists, and is saved to it
/// at intervals and at the end. On a following MPI rank `pipeline` is called many times, with
/// seeds of its own, and the result means nothing.
pub fn conduct<T>(
    model: &Model,
    options: &Options,
    deadline: Deadline,
    observer: Observer,
    pipeline: impl Fn(&Options, &Search) -> T,
) -> Result<T, CheckpointError> {
    let is_integer = |&index: &usize| model.variables[index].is_integer;
    let integers: Vec<_> = (0..model.variables.len()).filter(is_integer).collect();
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
    /// As [`conduct`], for a problem that need not be a [`Model`].
    pub fn run<T>(&self, pipeline: impl Fn(&Options, &Search) -> T) -> Result<T, CheckpointError> {
        self.conduct(take_transport().as_deref_mut(), pipeline)
    }

    pub(super) fn conduct<T>(
        &self,
        transport: Option<&mut (dyn Transport + 'static)>,
        pipeline: impl Fn(&Options, &Search) -> T,
    ) -> Result<T, CheckpointError> {
        if transport.is_none() && self.options.checkpoint.is_none() {
            return Ok(pipeline(self.options, &self.search()));
        }
        let fingerprint = Fingerprint::new((self.digest)(), self.options);
        match transport {
            Some(transport) if transport.rank() != 0 => {
                Ok(vital(|| self.follow(transport, &fingerprint, pipeline)))
            }
            Some(transport) => {
                let mut leader = Leader::new(transport, &fingerprint);
                let result = vital(|| self.lead(Some(&mut leader), &fingerprint, pipeline));
                leader.dismiss(self.observer);
                result
            }
            None => self.lead(None, &fingerprint, pipeline),
        }
    }

    fn search(&self) -> Search<'a> {
        Search::with_check(self.check, self.limits, self.deadline.clone())
            .with_integers(self.integers)
            .observed_by(self.observer)
    }

    fn lead<T>(
        &self,
        mut leader: Option<&mut Leader>,
        fingerprint: &Fingerprint,
        pipeline: impl Fn(&Options, &Search) -> T,
    ) -> Result<T, CheckpointError> {
        let ranks = leader.as_ref().map_or(1, |leader| leader.ranks());
        let search = self.search().with_ranks(ranks);
        let (mut keeper, search) = match &self.options.checkpoint {
            Some(path) => {
                let interval = self.options.checkpoint_interval;
                let (keeper, search) = Keeper::open(path, interval, fingerprint, search)?;
                (Some(keeper), search)
            }
            None => {
                let archive = Archive::new(Purpose::Sharing, Vec::new());
                (None, search.with_archive(archive, 0))
            }
        };
        let archive = search.archive().expect("it was just given one");
        let attend = || match (&mut leader, &mut keeper) {
            (Some(leader), keeper) => vital(|| {
                leader.step(&search, archive);
                if let Some(keeper) = keeper {
                    keeper.step(&search, archive, || leader.gather());
                }
                POLL_PERIOD
            }),
            (None, Some(keeper)) => keeper.step(&search, archive, || None),
            (None, None) => Duration::MAX,
        };
        let result = attended(|| pipeline(self.options, &search), attend);
        if let Some(keeper) = &mut keeper {
            keeper.finish(&search, archive);
        }
        Ok(result)
    }

    /// Passes through the pipeline, and again with a new seed for each of the leader's trees that
    /// the pass cannot reach. The first pass looks for points until there is a tree to share.
    fn follow<T>(
        &self,
        transport: &mut dyn Transport,
        fingerprint: &Fingerprint,
        pipeline: impl Fn(&Options, &Search) -> T,
    ) -> T {
        let mut options = self.options.clone();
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
        let deadline = Deadline::new(None, is_dismissed).within(seconds);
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
        search.with_archive(Archive::new(Purpose::Following, Vec::from_iter(tree)), 0)
    }
}

/// Runs `pipeline` on a follower, and then serves the leader until it says what comes next.
fn pass<T>(follower: &mut Follower, search: &Search, pipeline: impl FnOnce() -> T) -> (T, Next) {
    let archive = search.archive().expect("a follower's search has one");
    let result = attended(pipeline, || {
        vital(|| follower.step(search, archive));
        POLL_PERIOD
    });
    loop {
        follower.step(search, archive);
        match follower.take_next() {
            Some(next) => return (result, next),
            None => thread::sleep(POLL_PERIOD),
        }
    }
}

/// Does `work` while another thread calls `attend`, each time after the pause that it asks for.
fn attended<T>(work: impl FnOnce() -> T, mut attend: impl FnMut() -> Duration + Send) -> T {
    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        let attendant = scope.spawn(|| {
            while !is_done.load(Relaxed) {
                thread::park_timeout(attend());
            }
        });
        let result = catch_unwind(AssertUnwindSafe(work));
        is_done.store(true, Relaxed);
        attendant.thread().unpark();
        result.unwrap_or_else(|panic| resume_unwind(panic))
    })
}

/// A rank that panics has lost nodes, and the others would wait for them for ever. Its exit makes
/// the launcher end the job, which can then resume from the last checkpoint.
fn vital<T>(work: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| std::process::exit(1))
}
