//! Which heuristic runs when. Everything is counted in work, so a run can be repeated exactly.
//!
//! The heuristics together get a share of the tree's work, which falls while they find nothing.
//! Within it, the one that has had the least for its weight and its successes goes next.

use crate::options::Tuning;

/// Work that is granted before the tree has done any.
const ALLOWANCE: f64 = 3e4;
/// What a node costs beyond its LP and propagation.
const NODE_WORK: u64 = 500;
/// Without an incumbent the share is tripled, and at least this.
const MIN_SHARE_WITHOUT_POINT: f64 = 0.3;
/// The share halves after this many fruitless runs.
const HALF_LIFE: f64 = 8.0;
/// The least work that a run may take, and its share of the tree's work if that is more.
const RUN_WORK: u64 = 300_000;
const RUN_SHARE: f64 = 0.05;

/// What the schedule knows about a heuristic.
#[derive(Clone, Copy, Default)]
pub struct Profile {
    /// For its incumbents in the log.
    pub label: &'static str,
    /// Its claim on the work, against the others'.
    pub weight: f64,
    /// Whether it draws at random, so that it may repeat at the root.
    pub is_random: bool,
    /// Whether a run costs about as much as the first LP, so that cheaper ones go before it.
    pub is_costly: bool,
}

impl Profile {
    pub fn new(label: &'static str, weight: f64) -> Self {
        Self {
            label,
            weight,
            ..Self::default()
        }
    }
}

/// The terms of one run.
#[derive(Clone, Copy, Default)]
pub struct Grant {
    pub label: &'static str,
    /// How often the heuristic has run before, so that it can vary its approach.
    pub turn: u64,
    pub work: u64,
    pub tree_work: u64,
    /// Whether this is the run before the first LP, which may set its own budget.
    pub is_first: bool,
}

#[derive(Clone, Copy, Default)]
struct Record {
    profile: Profile,
    work: u64,
    runs: u64,
    successes: u64,
    /// The visit during which it last ran.
    visit: u64,
}

#[derive(Clone)]
pub struct Schedule<'a> {
    tuning: &'a Tuning,
    records: Vec<Record>,
    visits: u64,
    is_root: bool,
    tree_work: u64,
    /// The tree's work so far, each part weighted by the share of its time, less the work spent.
    /// The first is for a search without an incumbent.
    credits: [f64; 2],
    fruitless_runs: u64,
}

impl<'a> Schedule<'a> {
    pub fn new(profiles: impl Iterator<Item = Profile>, tuning: &'a Tuning) -> Self {
        Self {
            tuning,
            records: profiles
                .map(|profile| Record {
                    profile,
                    ..Record::default()
                })
                .collect(),
            visits: 0,
            is_root: false,
            tree_work: 0,
            credits: [0.0; 2],
            fruitless_runs: 0,
        }
    }

    /// Notes a node.
    pub fn visit(&mut self, tree_work: u64, is_root: bool) {
        if self.visits == 0 {
            let costly = self
                .records
                .iter_mut()
                .filter(|record| record.profile.is_costly);
            costly.for_each(|record| record.work = tree_work);
        }
        self.is_root = is_root;
        let gain = (tree_work.saturating_sub(self.tree_work) + NODE_WORK) as f64;
        let fading = 1.0 / (1.0 + self.fruitless_runs as f64 / HALF_LIFE);
        let allowance = if self.visits == 0 { ALLOWANCE } else { 0.0 };
        let share = (self.tuning.max_heuristic_share * fading).max(self.tuning.min_heuristic_share);
        self.credits[0] += allowance + (3.0 * share).max(MIN_SHARE_WITHOUT_POINT) * gain;
        self.credits[1] += allowance + share * gain;
        self.tree_work = tree_work;
        self.visits += 1;
    }

    pub fn visits(&self) -> u64 {
        self.visits
    }

    /// Forgets the debt of the runs so far.
    pub fn forgive(&mut self) {
        self.credits = self.credits.map(|credit| credit.max(0.0));
    }

    pub fn is_first_visit(&self) -> bool {
        self.visits == 1
    }

    pub fn has_credit(&self, has_incumbent: bool) -> bool {
        self.credits[usize::from(has_incumbent)] > 0.0
    }

    pub fn is_unused_here(&self, index: usize) -> bool {
        self.records[index].visit < self.visits
    }

    /// Each runs at most once at a node, but one that draws at random may repeat at the root.
    pub fn choose(&self, is_usable: impl Fn(usize) -> bool) -> Option<usize> {
        let burden = |&index: &usize| {
            let record = self.records[index];
            record.work as f64 / (record.profile.weight * (1.0 + record.successes.min(4) as f64))
        };
        let may_run = |index: usize| {
            self.is_unused_here(index) || (self.is_root && self.records[index].profile.is_random)
        };
        let candidates =
            (0..self.records.len()).filter(|&index| may_run(index) && is_usable(index));
        candidates.min_by(|a, b| burden(a).total_cmp(&burden(b)))
    }

    pub fn grant(&self, index: usize) -> Grant {
        Grant {
            label: self.records[index].profile.label,
            turn: self.records[index].runs,
            work: RUN_WORK.max((RUN_SHARE * self.tree_work as f64) as u64),
            tree_work: self.tree_work,
            is_first: self.visits == 0,
        }
    }

    pub fn record(&mut self, index: usize, spent: u64, is_success: bool) {
        let record = &mut self.records[index];
        record.work += spent;
        record.runs += 1;
        record.successes += u64::from(is_success);
        record.visit = self.visits;
        self.credits[0] -= spent as f64;
        self.credits[1] -= spent as f64;
        if is_success {
            // A new point deserves a try at improving it, whatever it has cost.
            self.credits[1] = self.credits[1].max(1.0);
        }
        self.fruitless_runs = if is_success {
            0
        } else {
            self.fruitless_runs + 1
        };
    }
}
