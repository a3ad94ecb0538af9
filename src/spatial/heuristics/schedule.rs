//! Which method runs when. Everything is counted in work, so a run can be repeated exactly.
//!
//! The heuristics together get a share of the tree's work, which falls while they find nothing.
//! Within it, the method that has had the least for its weight and its successes goes next.

/// Work that is granted before the tree has done any.
const ALLOWANCE: f64 = 3e4;
/// What a node costs beyond its LP and propagation.
const NODE_WORK: u64 = 500;
/// The share of the tree's work just after a find. Without an incumbent it is tripled.
const EAGER_SHARE: f64 = 0.25;
/// The share to which that falls.
const MIN_SHARE: f64 = 0.04;
/// The least share without an incumbent.
const DESPERATE_SHARE: f64 = 0.3;
/// The share halves after this many fruitless runs.
const PATIENCE: f64 = 8.0;
/// The least work that a run may take, and its share of the tree's work if that is more.
const RUN_WORK: u64 = 300_000;
const RUN_SHARE: f64 = 0.05;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    #[default]
    Start,
    Local,
    Walk,
    Rounding,
    Dive,
    Multistart,
    OneOpt,
    NonlinearDive,
    Neighbourhood,
    Pump,
}

/// In the order of their first runs, with the name in the log and the weight.
const METHODS: [(Method, &str, f64); 10] = [
    (Method::Start, "starting point", 1.0),
    (Method::Local, "local solve", 3.0),
    (Method::Walk, "local search", 1.5),
    (Method::Rounding, "rounding", 1.0),
    (Method::Dive, "diving", 2.0),
    (Method::Multistart, "multistart", 1.5),
    (Method::OneOpt, "one-opt", 1.0),
    (Method::NonlinearDive, "nonlinear diving", 1.5),
    (Method::Neighbourhood, "neighbourhood", 2.0),
    (Method::Pump, "feasibility pump", 0.5),
];

impl Method {
    pub fn name(self) -> &'static str {
        METHODS[self as usize].1
    }
}

#[derive(Clone, Copy, Default)]
struct Record {
    work: u64,
    runs: u64,
    successes: u64,
    /// The visit during which it last ran.
    visit: u64,
}

#[derive(Clone, Default)]
pub struct Schedule {
    records: [Record; METHODS.len()],
    visits: u64,
    is_root: bool,
    tree_work: u64,
    /// The tree's work so far, each part weighted by the share of its time, less the work spent.
    /// The first is for a search without an incumbent.
    credits: [f64; 2],
    fruitless_runs: u64,
    running: Method,
    /// The heuristics' work when the running method began.
    began_at: u64,
}

impl Schedule {
    /// Notes a node, and tells whether it is the first.
    pub fn visit(&mut self, tree_work: u64, is_root: bool) -> bool {
        if self.visits == 0 {
            // A dive costs about as much as the first LP, so cheaper methods get their turn before it.
            self.records[Method::Dive as usize].work = tree_work;
        }
        self.is_root = is_root;
        let gain = (tree_work.saturating_sub(self.tree_work) + NODE_WORK) as f64;
        let fading = 1.0 / (1.0 + self.fruitless_runs as f64 / PATIENCE);
        let allowance = if self.visits == 0 { ALLOWANCE } else { 0.0 };
        let share = (EAGER_SHARE * fading).max(MIN_SHARE);
        self.credits[0] += allowance + (3.0 * share).max(DESPERATE_SHARE) * gain;
        self.credits[1] += allowance + share * gain;
        self.tree_work = tree_work;
        self.visits += 1;
        self.visits == 1
    }

    pub fn has_credit(&self, has_incumbent: bool) -> bool {
        self.credits[usize::from(has_incumbent)] > 0.0
    }

    pub fn is_unused_here(&self, method: Method) -> bool {
        self.records[method as usize].visit < self.visits
    }

    /// A method runs at most once at a node, but one that draws at random may repeat at the root.
    pub fn choose(&self, is_usable: impl Fn(Method) -> bool) -> Option<Method> {
        let burden = |&(method, _, weight): &(Method, &str, f64)| {
            let record = self.records[method as usize];
            record.work as f64 / (weight * (1.0 + record.successes.min(4) as f64))
        };
        let may_run = |method| {
            self.is_unused_here(method)
                || (self.is_root
                    && matches!(
                        method,
                        Method::Multistart | Method::Walk | Method::Neighbourhood
                    ))
        };
        let candidates = METHODS
            .iter()
            .filter(|entry| may_run(entry.0) && is_usable(entry.0));
        Some(candidates.min_by(|a, b| burden(a).total_cmp(&burden(b)))?.0)
    }

    pub fn begin(&mut self, method: Method, work: u64) {
        (self.running, self.began_at) = (method, work);
    }

    pub fn end(&mut self, work: u64, is_success: bool) {
        let spent = work - self.began_at;
        let record = &mut self.records[self.running as usize];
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

    pub fn running(&self) -> Method {
        self.running
    }

    /// How often the running method has run before, so that it can vary its approach.
    pub fn turn(&self) -> u64 {
        self.records[self.running as usize].runs
    }

    /// The heuristics' work at which the running method has to stop.
    pub fn run_limit(&self) -> u64 {
        self.began_at + RUN_WORK.max((RUN_SHARE * self.tree_work as f64) as u64)
    }

    /// Whether the running method has taken several times what it may.
    pub fn is_overrun(&self, work: u64) -> bool {
        work - self.began_at > 5 * (self.run_limit() - self.began_at)
    }

    pub fn tree_work(&self) -> u64 {
        self.tree_work
    }
}
