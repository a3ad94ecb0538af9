//! Any rank but 0: works on the nodes that the leader sends, and reports on them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::{
    Invitation, LEADER, Report, Request, SharedObjective, Status, Transport, decode, encode,
};
use crate::tree::Search;
use crate::tree::archive::{Archive, Current, Shelf};
use crate::tree::exchange::Exchange;
use crate::tree::parcel::Parcel;

/// A busy follower reports this often. One that runs out of work reports at once.
const STATUS_PERIOD: Duration = Duration::from_millis(100);

/// What follows the current pass through the pipeline.
pub(in crate::tree) enum Next {
    Join(Invitation),
    Exit,
}

pub(in crate::tree) struct Follower<'a> {
    transport: &'a mut dyn Transport,
    shared_objective: SharedObjective,
    pass: Pass,
}

/// The state of one pass through the pipeline, which joins at most one run.
#[derive(Default)]
struct Pass {
    /// The interrupt flag of the pass's deadline.
    is_dismissed: Arc<AtomicBool>,
    next: Option<Next>,
    /// When the last status went out, if the leader then learnt of work in hand.
    reported_busy: Option<Instant>,
    /// Whether the leader knows of this rank's presence, and of its share after its last gift.
    is_announced: bool,
    reported_nodes: u64,
    new_parcels: u64,
    is_asked: bool,
    is_copying: bool,
    /// Set by [`Request::Leave`], to whether the leader wants the nodes.
    leaving: Option<bool>,
}

impl<'a> Follower<'a> {
    pub fn new(transport: &'a mut dyn Transport) -> Self {
        Self {
            transport,
            shared_objective: SharedObjective(f64::INFINITY),
            pass: Pass::default(),
        }
    }

    /// Starts a pass, and returns the flag that ends it.
    pub fn begin_pass(&mut self) -> Arc<AtomicBool> {
        self.pass = Pass::default();
        self.pass.is_dismissed.clone()
    }

    pub fn take_next(&mut self) -> Option<Next> {
        self.pass.next.take()
    }

    /// Handles the messages that have come, and does what is due.
    pub fn step(&mut self, search: &Search, archive: &Archive) {
        let mut shelf = archive.lock();
        // What comes after an invitation is meant for the next pass.
        while self.pass.next.is_none()
            && let Some((_, bytes)) = self.transport.receive()
        {
            self.handle(decode(&bytes), search, &mut shelf);
        }
        if self.pass.next.is_some() {
            return;
        }
        if std::mem::take(&mut shelf.has_declined) {
            self.send(&Report::Declined);
            self.pass.is_dismissed.store(true, Relaxed);
        }
        match shelf.current.as_mut().filter(|run| run.is_shared) {
            Some(run) if run.is_closing => self.hand_back(run, search, archive),
            Some(run) => self.serve(&*run.exchange, search),
            None => self.answer_empty_handed(search),
        }
    }

    fn handle(&mut self, request: Request, search: &Search, shelf: &mut Shelf) {
        let run = shelf.current.as_ref().filter(|run| run.is_shared);
        match request {
            Request::Incumbent(point) => {
                let objective = search.check(&point).unwrap_or(f64::INFINITY);
                self.shared_objective.0 = self.shared_objective.0.min(objective);
                search.offer(&point, "another rank");
            }
            Request::Nodes(parcel) => {
                self.pass.new_parcels += 1;
                match run {
                    Some(run) => run.exchange.receive(&parcel),
                    None => self.send(&Report::Nodes(parcel)),
                }
            }
            Request::Share => self.pass.is_asked = true,
            Request::Snapshot => {
                if let Some(run) = run {
                    run.exchange.begin_snapshot();
                }
                self.pass.is_copying = true;
            }
            Request::Leave { wants_nodes } => {
                shelf.waiting.clear();
                self.pass.leaving = Some(wants_nodes);
                self.pass.is_dismissed.store(true, Relaxed);
            }
            Request::Join(invitation) => self.end_pass(Next::Join(invitation)),
            Request::Exit => {
                self.send(&Report::Gone);
                self.end_pass(Next::Exit);
            }
        }
    }

    fn end_pass(&mut self, next: Next) {
        self.pass.next = Some(next);
        self.pass.is_dismissed.store(true, Relaxed);
    }

    fn serve(&mut self, run: &dyn Exchange, search: &Search) {
        if self.pass.is_asked {
            // Nodes given away after the snapshot has begun would be saved twice.
            let declines = self.pass.is_copying || run.status().0.open_nodes == 0;
            let spare = if declines {
                Some(Parcel::default())
            } else {
                run.take_spare()
            };
            if let Some(parcel) = spare {
                self.pass.is_asked = false;
                self.send(&Report::Nodes(parcel));
                self.pass.is_announced = false;
            }
        }
        let snapshot = self.pass.is_copying.then(|| run.take_snapshot()).flatten();
        let (summary, nodes) = run.status();
        self.share_incumbent(search);
        let is_idle = summary.open_nodes == 0;
        let is_due =
            (self.pass.reported_busy).is_some_and(|at| is_idle || at.elapsed() >= STATUS_PERIOD);
        if is_due || snapshot.is_some() || self.pass.new_parcels > 0 || !self.pass.is_announced {
            self.pass.is_announced = true;
            self.pass.reported_busy = (!is_idle).then(Instant::now);
            let status = Status {
                summary,
                is_present: true,
                ..Status::default()
            };
            self.report(status, nodes);
        }
        if let Some(parcel) = snapshot {
            self.pass.is_copying = false;
            self.send(&Report::Snapshot(parcel));
        }
    }

    /// Returns all nodes, because the leader said so or a limit of this rank ended its run.
    fn hand_back(&mut self, run: &mut Current, search: &Search, archive: &Archive) {
        self.share_incumbent(search);
        let wants_nodes = self.pass.leaving.unwrap_or(true);
        self.pass.is_asked = false;
        self.send(&Report::Nodes(run.exchange.take_all(wants_nodes)));
        self.report(Status::default(), run.exchange.status().1);
        self.pass.is_dismissed.store(true, Relaxed);
        archive.release(run);
    }

    fn answer_empty_handed(&mut self, search: &Search) {
        self.share_incumbent(search);
        if std::mem::take(&mut self.pass.is_asked) {
            self.send(&Report::Nodes(Parcel::default()));
        }
        if self.pass.new_parcels > 0 {
            self.report(Status::default(), self.pass.reported_nodes);
        }
        if std::mem::take(&mut self.pass.is_copying) {
            self.send(&Report::Snapshot(Parcel::default()));
        }
        if self.pass.leaving.take().is_some() {
            self.send(&Report::Left);
        }
    }

    /// Comes before any report on nodes, which the incumbent may have closed.
    fn share_incumbent(&mut self, search: &Search) {
        if let Some(point) = self.shared_objective.news(search) {
            self.send(&Report::Incumbent(point));
        }
    }

    fn report(&mut self, mut status: Status, nodes: u64) {
        status.new_nodes = nodes - std::mem::replace(&mut self.pass.reported_nodes, nodes);
        status.new_parcels = std::mem::take(&mut self.pass.new_parcels);
        self.send(&Report::Status(status));
    }

    fn send(&mut self, report: &Report) {
        self.transport.send(LEADER, &encode(report));
    }
}
