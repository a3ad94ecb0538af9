//! The propagators of one problem, and which bounds wake which.

use super::{Domain, Infeasible};
use crate::numeric::Deadline;
use crate::numeric::sparse::Lists;
use crate::spatial::halt::{Halt, poll_at};
use crate::spatial::plugin::{Account, Environment};

/// One call of propagation may always take this much work.
const MIN_WORK_LIMIT: u64 = 2000;

/// Tightens bounds for one constraint.
///
/// It may remove only points that violate that constraint, and must round outward. It reports a
/// conflict only beyond [`TOLERANCE`](super::TOLERANCE), so that data such as `0.1 + 0.2 = 0.3` is
/// not called infeasible for its last bit. Its own changes do not wake it again.
pub trait Propagator: Send + Sync {
    /// Names each change of a bound after which it may be able to do more.
    fn watch(&self, events: &mut Vec<Event>);

    /// Counts its work with [`Domain::spend`].
    fn propagate(&self, domain: &mut Domain) -> Result<(), Infeasible>;

    /// Whether it goes to the front of the queue: it is cheap, and likely to end a node.
    fn is_urgent(&self) -> bool {
        false
    }

    /// The work of a call beyond a visit to each bound that it watches. It adds to the budget, and
    /// a plug-in that has such work is called less while it finds nothing.
    fn extra_work(&self) -> usize {
        0
    }
}

#[derive(Clone, Copy)]
pub enum Event {
    LowerRises(usize),
    UpperFalls(usize),
    /// The objective's limit falls.
    Cutoff,
}

impl Event {
    pub fn both(column: usize) -> [Self; 2] {
        [Self::LowerRises(column), Self::UpperFalls(column)]
    }

    #[inline]
    fn index(self) -> usize {
        match self {
            Self::Cutoff => 0,
            Self::LowerRises(column) => 2 * column + 1,
            Self::UpperFalls(column) => 2 * column + 2,
        }
    }
}

pub(super) struct Member {
    pub propagator: Box<dyn Propagator>,
    /// Its plug-in's place in [`Network::accounts`].
    pub account: u8,
    pub is_urgent: bool,
    pub is_costly: bool,
}

/// Shared by all threads. A [`Domain`] runs it.
pub struct Network {
    pub(super) members: Vec<Member>,
    pub(super) accounts: Vec<Account>,
    watchers: Lists<u32>,
    pub(super) is_integral: Vec<bool>,
    pub(super) significant_change: f64,
    /// For one call: some systems converge only in the limit.
    pub(super) work_limit: u64,
    pub(super) deadline: Deadline,
}

impl Network {
    /// Takes the propagators of each plug-in, with its account.
    pub fn new(
        plugins: Vec<(Vec<Box<dyn Propagator>>, Account)>,
        is_integral: Vec<bool>,
        environment: &Environment,
    ) -> Result<Self, Halt> {
        let (mut members, mut accounts) = (Vec::new(), Vec::new());
        let (mut events, mut watches) = (Vec::new(), Vec::new());
        for (propagators, account) in plugins {
            for propagator in propagators {
                poll_at(members.len(), &environment.deadline)?;
                propagator.watch(&mut events);
                let member = members.len() as u32;
                watches.extend(events.drain(..).map(|event| (event.index() as u32, member)));
                members.push(Member {
                    is_urgent: propagator.is_urgent(),
                    is_costly: propagator.extra_work() > 0,
                    propagator,
                    account: accounts.len() as u8,
                });
            }
            accounts.push(account);
        }
        let watches = watches
            .iter()
            .map(|&(event, member)| (event as usize, member));
        let watchers = Lists::new(2 * is_integral.len() + 1, watches);
        let size = watchers.items().len() - watchers.of(Event::Cutoff.index()).len();
        let extra: usize = members
            .iter()
            .map(|each| each.propagator.extra_work())
            .sum();
        let tuning = &environment.tuning;
        Ok(Self {
            members,
            accounts,
            watchers,
            is_integral,
            significant_change: tuning.significant_change,
            work_limit: MIN_WORK_LIMIT.max(tuning.propagation_passes * (size + extra) as u64),
            deadline: environment.deadline.clone(),
        })
    }

    #[inline]
    pub(super) fn watchers(&self, event: Event) -> &[u32] {
        self.watchers.of(event.index())
    }
}
