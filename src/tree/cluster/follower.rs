//! Any rank but 0: works on the nodes that the leader sends, and reports on them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::{
    Invitation, LEADER, Report, Request, SharedObjective, Status, Transport, decode, encode,
};
use crate::tree::Search;
use crate::tree::exchange::Exchange;
use crate::tree::hub::{ActiveRun, Hub, HubState};
use crate::tree::parcel::Parcel;
use crate::tree::store::Label;

/// A busy follower reports this often. One that runs out of work reports at once.
const STATUS_PERIOD: Duration = Duration::from_millis(100);

/// What follows the current pass through the pipeline.
pub(in crate::tree) enum Next {
    /// Another pass, which starts with the invitation's tree.
    Pass(Invitation),
    Exit,
}

pub(in crate::tree) struct Follower<'a> {
    transport: &'a mut dyn Transport,
    shared_objective: SharedObjective,
    pass: Pass,
}

/// The state of one pass through the pipeline. A pass serves any number of the leader's runs, so
/// the engine keeps what it has learnt.
#[derive(Default)]
struct Pass {
    /// The interrupt flag of the pass's deadline.
    is_dismissed: Arc<AtomicBool>,
    next: Option<Next>,
    /// The tree of the leader's current run, until this rank has left it.
    invitation: Option<Label>,
    /// The leader's current run, if it began after this pass.
    later_invitation: Option<Invitation>,
    has_joined: bool,
    /// Whether the leader knows that this rank is there, and its share after its last transfer.
    is_announced: bool,
    /// When the last status went out, if it told of work in hand.
    reported_busy: Option<Instant>,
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
    pub fn begin_pass(&mut self, invitation: Option<&Invitation>) -> Arc<AtomicBool> {
        self.pass = Pass {
            invitation: invitation.map(|invitation| invitation.label.clone()),
            ..Pass::default()
        };
        self.pass.is_dismissed.clone()
    }

    /// What to do now that the pipeline has returned, once that is known.
    pub fn take_next(&mut self) -> Option<Next> {
        let missed = self.pass.later_invitation.take();
        self.pass.next.take().or(missed.map(Next::Pass))
    }

    /// Handles the messages that have come, and does what is due.
    pub fn step(&mut self, search: &Search, hub: &Hub) {
        let mut state = hub.lock();
        // Messages after the end of a pass are meant for the next one.
        while self.pass.next.is_none()
            && let Some((_, bytes)) = self.transport.receive()
        {
            self.handle(decode(&bytes), search, &state);
        }
        if std::mem::take(&mut state.mailbox.has_declined) {
            self.pass.is_dismissed.store(true, Relaxed);
            if self.pass.invitation.is_some() && !self.pass.has_joined {
                self.send(&Report::Declined);
            }
        }
        match state.active.as_mut().filter(|run| run.is_shared) {
            Some(run) if self.is_invited(run) => self.step_run(run, search, hub),
            stray => {
                // The leader's run ended while the pipeline was on its way to it.
                match stray {
                    Some(run) if run.is_closing => hub.release(run),
                    Some(run) => run.exchange.finish(),
                    None => {}
                }
                if self.pass.next.is_none() {
                    self.answer_without_nodes(search);
                }
            }
        }
        state.mailbox.invitation.clone_from(&self.pass.invitation);
    }

    /// Nodes go into no other run, since they mean nothing under another label.
    fn is_invited(&self, run: &ActiveRun) -> bool {
        run.is_shared && self.pass.invitation.as_ref() == Some(&run.label)
    }

    fn step_run(&mut self, run: &mut ActiveRun, search: &Search, hub: &Hub) {
        if run.is_closing {
            self.hand_back(&*run.exchange, search);
            hub.release(run);
        } else if self.pass.leaving.is_some() {
            run.exchange.finish();
        } else {
            self.serve(&*run.exchange, search);
        }
    }

    fn handle(&mut self, request: Request, search: &Search, state: &HubState) {
        let run = state.active.as_ref().filter(|run| self.is_invited(run));
        match request {
            Request::Incumbent(point) => {
                let objective = search.check(&point).unwrap_or(f64::INFINITY);
                self.shared_objective.0 = self.shared_objective.0.min(objective);
                search.offer(&point, "another rank");
            }
            Request::Nodes(parcel) => {
                self.pass.new_parcels += 1;
                match run {
                    Some(run) => run.exchange.receive(parcel),
                    None => self.send(&Report::Nodes(parcel)),
                }
            }
            Request::Share => self.pass.is_asked = true,
            Request::Snapshot => {
                if let Some(run) = run {
                    run.exchange.begin_snapshot(Parcel::default());
                }
                self.pass.is_copying = true;
            }
            Request::Leave { wants_nodes } => {
                (self.pass.leaving, self.pass.later_invitation) = (Some(wants_nodes), None);
            }
            Request::Join(invitation) if state.mailbox.expects(&invitation.label, &state.store) => {
                self.pass.invitation = Some(invitation.label.clone());
                self.pass.later_invitation = Some(invitation);
                self.pass.is_announced = false;
            }
            Request::Join(invitation) => self.end_pass(Next::Pass(invitation)),
            Request::Exit => {
                self.send(&Report::Gone);
                self.end_pass(Next::Exit);
            }
        }
    }

    fn end_pass(&mut self, next: Next) {
        (self.pass.next, self.pass.invitation) = (Some(next), None);
        self.pass.is_dismissed.store(true, Relaxed);
    }

    fn serve(&mut self, run: &dyn Exchange, search: &Search) {
        self.pass.has_joined = true;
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
    fn hand_back(&mut self, run: &dyn Exchange, search: &Search) {
        self.share_incumbent(search);
        let wants_nodes = self.pass.leaving.unwrap_or(true);
        self.send(&Report::Nodes(run.take_all(wants_nodes)));
        self.report(Status::default(), run.status().1);
        let pass = &mut self.pass;
        (pass.is_asked, pass.is_announced, pass.reported_nodes) = (false, false, 0);
        self.answer_without_nodes(search);
    }

    fn answer_without_nodes(&mut self, search: &Search) {
        self.share_incumbent(search);
        if std::mem::take(&mut self.pass.is_asked) {
            self.send(&Report::Nodes(Parcel::default()));
        }
        if self.pass.new_parcels > 0 {
            self.report(Status::default(), 0);
        }
        if std::mem::take(&mut self.pass.is_copying) {
            self.send(&Report::Snapshot(Parcel::default()));
        }
        if self.pass.leaving.take().is_some() {
            self.send(&Report::Left);
            self.pass.invitation = None;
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
