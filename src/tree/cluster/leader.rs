//! Rank 0: invites the others, moves nodes to where they are needed, and keeps the bound.

use std::time::{Duration, Instant};

use super::{
    Invitation, LEADER, POLL_PERIOD, Report, Request, SharedObjective, Transport, decode, encode,
};
use crate::tree::checkpoint::Fingerprint;
use crate::tree::exchange::Exchange;
use crate::tree::frontier::Summary;
use crate::tree::hub::{ActiveRun, Hub, HubState};
use crate::tree::parcel::Parcel;
use crate::tree::store::{Label, TreeStore};
use crate::tree::{Event, Level, Observer, Search};

/// Shorter runs are not worth the followers' time to build the engine.
const SOLO_TIME: Duration = Duration::from_millis(20);
/// This often, the rank with the worst nodes gets some of the best.
const REBALANCE_PERIOD: Duration = Duration::from_millis(250);

/// What the leader knows of one rank, itself included.
#[derive(Clone, Copy, Default)]
struct Peer {
    /// Its bound covers every node that the rank has or is being sent.
    summary: Summary,
    is_present: bool,
    /// Parcels on their way to it, or not yet covered by a status.
    unconfirmed: u64,
    is_asked: bool,
    /// Whether it has work, but should get better.
    is_lagging: bool,
}

impl Peer {
    fn is_idle(&self) -> bool {
        self.summary.open_nodes == 0 && self.unconfirmed == 0
    }

    fn wants_nodes(&self) -> bool {
        self.is_present && (self.is_idle() || self.is_lagging)
    }
}

/// What the leader is waiting for. Nodes move between ranks only in the first stage.
enum Stage {
    Balancing,
    Gathering { missing: usize, nodes: Parcel },
    Leaving { missing: usize },
}

pub(in crate::tree) struct Leader<'a> {
    transport: &'a mut dyn Transport,
    fingerprint: &'a Fingerprint,
    shared_objective: SharedObjective,
    peers: Vec<Peer>,
    stage: Stage,
    /// The last tree of each phase that was shared.
    known_trees: Vec<Label>,
    rebalanced: Instant,
    messages: u64,
    transfers: u64,
}

impl<'a> Leader<'a> {
    pub fn new(transport: &'a mut dyn Transport, fingerprint: &'a Fingerprint) -> Self {
        Self {
            peers: vec![Peer::default(); transport.size()],
            transport,
            fingerprint,
            shared_objective: SharedObjective(f64::INFINITY),
            stage: Stage::Balancing,
            known_trees: Vec::new(),
            rebalanced: Instant::now(),
            messages: 0,
            transfers: 0,
        }
    }

    pub fn ranks(&self) -> usize {
        self.peers.len()
    }

    /// Handles the messages that have come, and does what is due.
    pub fn step(&mut self, search: &Search, hub: &Hub) {
        let HubState { store, active, .. } = &mut *hub.lock();
        let shared = active.as_ref().filter(|run| run.is_shared);
        let exchange = shared.map(|run| &*run.exchange);
        while let Some((rank, bytes)) = self.transport.receive() {
            self.messages += 1;
            self.handle(rank, decode(&bytes), search, exchange);
        }
        if let Some(point) = self.shared_objective.news(search) {
            self.broadcast(&Request::Incumbent(point));
        }
        match active {
            Some(run) if run.is_shared && run.is_closing => {
                self.recall_nodes(run, search, hub, store)
            }
            Some(run) if run.is_shared => self.balance(&*run.exchange),
            Some(run) if !run.is_closing && self.is_worth_sharing(run) => self.invite(run, search),
            _ => {}
        }
    }

    fn handle(&mut self, rank: usize, report: Report, search: &Search, run: Option<&dyn Exchange>) {
        match (report, &mut self.stage) {
            (Report::Incumbent(point), _) => drop(search.offer(&point, "another rank")),
            (Report::Status(status), _) => {
                search.add_nodes(status.new_nodes);
                let peer = &mut self.peers[rank];
                peer.is_present = status.is_present;
                peer.unconfirmed -= status.new_parcels;
                if peer.unconfirmed == 0 {
                    peer.summary = status.summary;
                }
            }
            (Report::Nodes(parcel), _) => {
                self.peers[rank].is_asked = false;
                self.deliver(rank, parcel, run.expect("nodes travel only during a run"));
            }
            (Report::Snapshot(parcel), Stage::Gathering { missing, nodes }) => {
                *missing -= 1;
                nodes.append(&parcel);
            }
            (Report::Left, Stage::Leaving { missing }) => *missing -= 1,
            (Report::Declined, _) => {
                let text = format_args!("rank {rank} could not rebuild the tree, and stays idle");
                search.note(Level::Warning, text);
            }
            (Report::Snapshot(_) | Report::Left | Report::Gone, _) => {}
        }
    }

    fn is_worth_sharing(&self, run: &ActiveRun) -> bool {
        run.started.elapsed() >= SOLO_TIME || self.known_trees.contains(&run.label)
    }

    fn invite(&mut self, run: &mut ActiveRun, search: &Search) {
        self.known_trees.retain(|old| old.phase != run.label.phase);
        self.known_trees.push(run.label.clone());
        run.is_shared = true;
        run.exchange.set_remote(Summary::default());
        self.peers.fill(Peer::default());
        self.peers[LEADER].is_present = true;
        self.broadcast(&Request::Join(Invitation {
            fingerprint: self.fingerprint.clone(),
            label: run.label.clone(),
            bound: search.bound(),
        }));
    }

    fn balance(&mut self, run: &dyn Exchange) {
        self.peers[LEADER].summary = run.status().0;
        if self.peers.iter().all(Peer::is_idle) {
            run.finish();
        } else if matches!(self.stage, Stage::Balancing) {
            self.find_laggard();
            self.ask_donors(run);
        }
        let followers = self.peers[1..].iter().map(|peer| peer.summary);
        let remote = followers.fold(Summary::default(), Summary::plus);
        run.set_remote(remote);
    }

    /// Best first, a rank can be busy with nodes that do nothing for the bound.
    fn find_laggard(&mut self) {
        if self.rebalanced.elapsed() < REBALANCE_PERIOD {
            return;
        }
        self.rebalanced = Instant::now();
        let bounds = self.peers.iter().map(|peer| peer.summary.bound);
        let lowest = bounds.fold(f64::INFINITY, f64::min);
        let busy = self.peers.iter_mut().filter(|peer| !peer.is_idle());
        if let Some(peer) = busy.max_by(|a, b| a.summary.bound.total_cmp(&b.summary.bound)) {
            peer.is_lagging = peer.summary.bound > lowest;
        }
    }

    /// Asks one donor for each rank that wants nodes: best bound first, then largest share.
    fn ask_donors(&mut self, run: &dyn Exchange) {
        let wanted = self.peers.iter().filter(|peer| peer.wants_nodes()).count();
        let asked = self.peers.iter().filter(|peer| peer.is_asked).count();
        if wanted > asked {
            let mut donors: Vec<_> = (self.peers.iter().enumerate())
                .filter(|(_, peer)| peer.is_present && !peer.is_asked && !peer.wants_nodes())
                .map(|(rank, peer)| (rank, peer.summary))
                .collect();
            donors.sort_by(|(_, a), (_, b)| {
                (a.bound.total_cmp(&b.bound)).then(b.share.total_cmp(&a.share))
            });
            for (rank, _) in donors.into_iter().take(wanted - asked) {
                self.peers[rank].is_asked = true;
                if rank != LEADER {
                    self.send(rank, &encode(&Request::Share));
                }
            }
        }
        if self.peers[LEADER].is_asked {
            let spare = run.take_spare();
            self.peers[LEADER].is_asked = spare.is_none() && !self.peers[LEADER].is_idle();
            if let Some(parcel) = spare {
                self.deliver(LEADER, parcel, run);
            }
        }
    }

    /// Passes nodes on to a rank that wants them, an idle one first, or else keeps them here.
    fn deliver(&mut self, donor: usize, parcel: Parcel, run: &dyn Exchange) {
        let may_travel = matches!(self.stage, Stage::Balancing) && !parcel.is_empty();
        let takers = (0..self.peers.len())
            .filter(|&rank| may_travel && rank != donor && self.peers[rank].wants_nodes());
        let rank = (takers.min_by_key(|&rank| !self.peers[rank].is_idle())).unwrap_or(LEADER);
        let peer = &mut self.peers[rank];
        peer.summary = peer.summary.plus(parcel.summary);
        peer.summary.bound = peer.summary.bound.min(parcel.closed.bound);
        peer.is_lagging = false;
        self.transfers += u64::from(!parcel.is_empty());
        if rank == LEADER {
            run.receive(parcel);
        } else {
            peer.unconfirmed += 1;
            self.send(rank, &encode(&Request::Nodes(parcel)));
        }
    }

    /// Calls all nodes back once the leader's own workers have left.
    fn recall_nodes(&mut self, run: &mut ActiveRun, search: &Search, hub: &Hub, store: &TreeStore) {
        match self.stage {
            Stage::Leaving { missing: 0 } => {
                self.stage = Stage::Balancing;
                hub.release(run);
            }
            Stage::Leaving { .. } => {}
            Stage::Balancing | Stage::Gathering { .. } => {
                let wants_nodes = store.is_saved() || !search.should_stop();
                self.broadcast(&Request::Leave { wants_nodes });
                let missing = self.peers.len() - 1;
                self.stage = Stage::Leaving { missing };
            }
        }
    }

    /// A copy of all followers' nodes, once every one has answered. The first call asks them.
    pub fn gather(&mut self, store: &TreeStore) -> Option<Parcel> {
        match &mut self.stage {
            Stage::Balancing => {
                self.broadcast(&Request::Snapshot);
                let (missing, nodes) = (self.peers.len() - 1, store.new_parcel());
                self.stage = Stage::Gathering { missing, nodes };
                None
            }
            Stage::Gathering { missing: 0, nodes } => {
                let nodes = std::mem::take(nodes);
                self.stage = Stage::Balancing;
                Some(nodes)
            }
            Stage::Gathering { .. } | Stage::Leaving { .. } => None,
        }
    }

    /// Tells the followers to exit, and waits until the last of their messages has come.
    pub fn dismiss(mut self, observer: Observer) {
        self.broadcast(&Request::Exit);
        let mut missing = self.peers.len() - 1;
        while missing > 0 {
            match self.transport.receive().map(|(_, bytes)| decode(&bytes)) {
                Some(Report::Gone) => missing -= 1,
                Some(_) => {}
                None => std::thread::sleep(POLL_PERIOD),
            }
        }
        let (ranks, transfers, messages) = (self.peers.len(), self.transfers, self.messages);
        let text = &format!("cluster: {ranks} ranks, {transfers} transfers, {messages} messages");
        let level = Level::Detail;
        observer(Event::Note { level, text });
    }

    fn broadcast(&mut self, request: &Request) {
        let bytes = encode(request);
        (1..self.peers.len()).for_each(|rank| self.send(rank, &bytes));
    }

    fn send(&mut self, rank: usize, bytes: &[u8]) {
        self.messages += 1;
        self.transport.send(rank, bytes);
    }
}
