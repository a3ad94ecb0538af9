//! The schedule of targets: the real one, and easier ones for a bound in the meantime.

use super::attempt::Attempt;
use super::bounds::root_bound;
use super::engine::Context;
use super::explore::Tally;
use super::proof::Verdict;
use super::{Judge, Progress};
use crate::options::{Options, SymmetryMode};
use crate::packing::{Goal, Problem};
use crate::tree::{Level, Search};

/// The work on the real target before any goes to easier ones: enough for small proofs.
const HEAD_START: u64 = 30_000_000;
/// After that, the real target gets so many times the work of the easier ones.
const MAIN_SHARE: u64 = 8;
/// And beyond this work so many times, since each better bound then costs far more.
const LONG_PROOF: u64 = 10_000_000_000;
const LONG_SHARE: u64 = 32;
/// The least work that an easier target gets at a time, and before it is found too hard.
const RUNG_WORK: u64 = 5_000_000;
/// The share of the way from the bound to the real target that the first easier target goes.
const FIRST_STRIDE: f64 = 0.25;
/// A target that cannot be decided is raised by this share of the scores' scale, and then by ten
/// times as much each time.
const FIRST_NUDGE: f64 = 1e-9;

/// A proof that can be continued, so that it can take turns with the layout search.
pub struct Prover<'a> {
    problem: &'a Problem,
    uses_symmetry: bool,
    /// No layout reaches this score.
    refuted: f64,
    /// Targets below this cannot be decided.
    floor: f64,
    nudge: f64,
    main: Option<Attempt>,
    main_work: u64,
    /// The attempt on an easier target.
    rung: Option<Attempt>,
    rung_work: u64,
    stride: f64,
    /// The share of the scale by which the next target lies below the bound, without an incumbent.
    descent: f64,
    tally: Tally,
}

impl<'a> Prover<'a> {
    pub fn new(problem: &'a Problem, options: &Options) -> Self {
        Self {
            problem,
            uses_symmetry: options.symmetry != SymmetryMode::Off,
            refuted: root_bound(problem),
            floor: f64::NEG_INFINITY,
            nudge: FIRST_NUDGE,
            main: None,
            main_work: 0,
            rung: None,
            rung_work: 0,
            stride: FIRST_STRIDE,
            descent: FIRST_STRIDE,
            tally: Tally::default(),
        }
    }

    /// Goes on for about `work` nanoseconds, summed over the threads and measured by counters.
    /// Each score that is refuted raises the bound of the `search`.
    pub fn run(
        &mut self,
        judge: &dyn Judge,
        search: &Search,
        threads: usize,
        work: u64,
    ) -> Progress {
        let context = Context {
            problem: self.problem,
            judge,
            search,
            threads,
            uses_symmetry: self.uses_symmetry,
        };
        if self.main.is_none()
            && let Some(state) = search.resumed_state(judge.phase())
        {
            self.main = Attempt::resume(context, state);
        }
        let end = self.tally.work.saturating_add(work);
        loop {
            if self.refuted < f64::INFINITY {
                search.raise_bound(judge.bound(self.refuted));
            }
            let target = judge.target().unwrap_or(self.lowest_score());
            if self.refuted <= target.max(self.floor) {
                self.report(search);
                return if self.refuted <= target {
                    Progress::Closed
                } else {
                    Progress::GaveUp
                };
            } else if search.should_stop() {
                self.report(search);
                return Progress::Open;
            } else if self.tally.work >= end {
                return Progress::Open;
            }
            let (target, left) = (target.max(self.floor), end - self.tally.work);
            let owed = self.owed_to_rungs();
            let has_rungs = self.problem.goal != Goal::Feasibility && self.refuted.is_finite();
            if has_rungs && owed > 0 && !search.is_resuming(judge.phase()) {
                self.climb(context, target, left.min(owed.max(RUNG_WORK)));
            } else {
                self.pursue(
                    context,
                    target,
                    left.min(HEAD_START.max(self.main_work / 2)),
                );
            }
        }
    }

    /// The work that the easier targets are behind their share.
    fn owed_to_rungs(&self) -> u64 {
        let early = self.main_work.min(LONG_PROOF).saturating_sub(HEAD_START) / MAIN_SHARE;
        let late = self.main_work.saturating_sub(LONG_PROOF) / LONG_SHARE;
        (early + late).saturating_sub(self.rung_work)
    }

    /// The score whose refutation shows that there is no layout at all.
    fn lowest_score(&self) -> f64 {
        match self.problem.goal {
            Goal::LargestSize => self.problem.sizes.lower,
            Goal::Feasibility => 0.0,
            // Placing nothing is always feasible.
            Goal::MostWeight => f64::MIN_POSITIVE,
        }
    }

    /// The size of the scores in question.
    fn scale(&self) -> f64 {
        let scores = [self.refuted, self.floor]
            .into_iter()
            .filter(|score| score.is_normal());
        scores.map(f64::abs).reduce(f64::max).unwrap_or(1.0)
    }

    /// Works on the real target.
    fn pursue(&mut self, context: Context, mut target: f64, work: u64) {
        if self.main.is_none()
            && context.judge.target().is_none()
            && self.problem.goal == Goal::LargestSize
        {
            // Without an incumbent, descend from the bound until a leaf gives one.
            target = target.max(self.refuted.min(f64::MAX) - self.descent * self.scale());
            self.descent *= 2.0;
        }
        let main = self
            .main
            .get_or_insert_with(|| Attempt::new(context, target, true));
        let before = self.tally.work;
        let verdict = main.advance(context, work, &mut self.tally);
        self.main_work += self.tally.work - before;
        match verdict {
            Verdict::Open | Verdict::Outdated => return,
            Verdict::Refuted(score) => self.refuted = self.refuted.min(score),
            Verdict::Stuck if self.refuted.is_infinite() => self.floor = f64::INFINITY,
            Verdict::Stuck => {
                self.floor = main.score + self.nudge * self.scale();
                self.nudge *= 10.0;
            }
        }
        self.main = None;
    }

    /// Works on an easier target. What refutes it does not carry over to the next.
    fn climb(&mut self, context: Context, target: f64, work: u64) {
        let target = self
            .main
            .as_ref()
            .map_or(target, |main| main.score.max(target));
        let score = self.refuted - self.stride * (self.refuted - target);
        let rung = self
            .rung
            .get_or_insert_with(|| Attempt::new(context, score, false));
        let before = self.tally.work;
        let verdict = rung.advance(context, work, &mut self.tally);
        self.rung_work += self.tally.work - before;
        match verdict {
            Verdict::Refuted(score) => self.refuted = self.refuted.min(score),
            Verdict::Open if rung.work <= RUNG_WORK.max(3 * (self.rung_work - rung.work)) => return,
            _ => self.stride *= 0.5,
        }
        self.rung = None;
    }

    fn report(&self, search: &Search) {
        let Tally {
            nodes,
            pattern_nodes,
            relaxations,
            shaves,
            work,
        } = self.tally;
        let text = format_args!(
            "count search: {nodes} nodes, {pattern_nodes} tile decisions, {shaves} shaves, \
             {relaxations} LPs, {:.0} % of the work on easier targets",
            100.0 * self.rung_work as f64 / work.max(1) as f64
        );
        search.note(Level::Detail, text);
    }
}
