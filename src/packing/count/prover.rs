//! Takes turns between the real target and easier ones, which give a bound in the meantime.

use super::Progress;
use super::attempt::Attempt;
use super::bounds::root_bound;
use super::context::Context;
use super::explore::Tally;
use super::proof::Verdict;
use super::targets::TargetSchedule;
use crate::packing::Goal;
use crate::tree::Level;

/// A target that cannot be decided is raised by this share of the scores' scale, and then by ten
/// times as much each time.
const FIRST_NUDGE: f64 = 1e-9;
/// Without an incumbent, the first target lies this share of the scale below the bound.
const FIRST_DESCENT: f64 = 0.25;
/// Part of the checkpoint format.
const SCHEDULE_MEMO: &str = "ladder";

/// A proof that can be continued, so that it can take turns with the layout search.
pub struct Prover<'a> {
    context: Context<'a>,
    /// No layout reaches this score.
    refuted: f64,
    /// Targets below this cannot be decided.
    floor: f64,
    nudge: f64,
    descent: f64,
    main: Option<Attempt>,
    /// The attempt on an easier target.
    easier: Option<Attempt>,
    schedule: TargetSchedule,
    tally: Tally,
}

impl<'a> Prover<'a> {
    /// Starts where the search's checkpoint stands, if it has one.
    pub fn new(context: Context<'a>) -> Self {
        let Context { search, phases, .. } = context;
        Self {
            context,
            refuted: root_bound(context.problem),
            floor: f64::NEG_INFINITY,
            nudge: FIRST_NUDGE,
            descent: FIRST_DESCENT,
            main: Attempt::resume(context, phases.real),
            easier: Attempt::resume(context, phases.easier),
            schedule: search
                .recall(&phases.memo(SCHEDULE_MEMO))
                .unwrap_or_default(),
            tally: Tally::default(),
        }
    }

    /// Goes on for about `work` nanoseconds on each thread, measured by counters. Each score that
    /// is refuted raises the bound of the search.
    pub fn run(&mut self, work: u64) -> Progress {
        let Context {
            incumbent,
            search,
            phases,
            threads,
            ..
        } = self.context;
        let end = (self.tally.work).saturating_add(work.saturating_mul(threads as u64));
        loop {
            if self.refuted < f64::INFINITY {
                search.raise_bound(incumbent.bound(self.refuted));
            }
            let target = incumbent.target().unwrap_or(self.lowest_score());
            if let Some(progress) = self.ending(target) {
                self.report();
                return progress;
            } else if self.tally.work >= end {
                return Progress::Open;
            }
            self.take_turn(target.max(self.floor), end - self.tally.work);
            search.remember(&phases.memo(SCHEDULE_MEMO), &self.schedule);
        }
    }

    /// Why there is no more to do, if that is so.
    fn ending(&self, target: f64) -> Option<Progress> {
        if self.refuted <= target {
            Some(Progress::Closed)
        } else if self.refuted <= self.floor {
            Some(Progress::GaveUp)
        } else {
            self.context.search.should_stop().then_some(Progress::Open)
        }
    }

    fn take_turn(&mut self, target: f64, work: u64) {
        let has_easier_targets =
            self.context.problem.goal != Goal::Feasibility && self.refuted.is_finite();
        match self.schedule.easier_turn().filter(|_| has_easier_targets) {
            Some(turn) => self.work_on_easier(target, work.min(turn)),
            None => self.work_on_main(target, work.min(self.schedule.main_turn())),
        }
    }

    /// The score whose refutation shows that there is no layout at all.
    fn lowest_score(&self) -> f64 {
        match self.context.problem.goal {
            Goal::LargestSize => self.context.problem.sizes.lower,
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
    fn work_on_main(&mut self, mut target: f64, work: u64) {
        let context = self.context;
        if self.main.is_none()
            && context.incumbent.target().is_none()
            && context.problem.goal == Goal::LargestSize
        {
            // Without an incumbent, descend from the bound until a leaf gives one.
            target = target.max(self.refuted.min(f64::MAX) - self.descent * self.scale());
            self.descent *= 2.0;
        }
        let main = self
            .main
            .get_or_insert_with(|| Attempt::new(context, target, context.phases.real));
        let before = self.tally.work;
        let verdict = main.advance(context, work, &mut self.tally);
        self.schedule.spend_on_main(self.tally.work - before);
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
    fn work_on_easier(&mut self, target: f64, work: u64) {
        let (context, phase) = (self.context, self.context.phases.easier);
        let target = self
            .main
            .as_ref()
            .map_or(target, |main| main.score.max(target));
        let score = self.schedule.next_score(self.refuted, target);
        let easier = self
            .easier
            .get_or_insert_with(|| Attempt::new(context, score, phase));
        let before = self.tally.work;
        let verdict = easier.advance(context, work, &mut self.tally);
        self.schedule.spend_on_easier(self.tally.work - before);
        match verdict {
            Verdict::Open if !self.schedule.is_easier_too_hard() => return,
            Verdict::Refuted(score) => {
                self.refuted = self.refuted.min(score);
                context.search.raise_bound(context.incumbent.bound(score));
                self.schedule.end_easier(Some(score));
            }
            _ => self.schedule.end_easier(None),
        }
        self.easier = None;
        context.search.forget(phase);
    }

    fn report(&self) {
        let Tally {
            nodes,
            pattern_nodes,
            relaxations,
            shaves,
            ..
        } = self.tally;
        let text = format_args!(
            "count search: {nodes} nodes, {pattern_nodes} tile decisions, {shaves} shaves, \
             {relaxations} LPs, {:.0} % of the work on easier targets",
            100.0 * self.schedule.easier_share()
        );
        self.context.search.note(Level::Detail, text);
    }
}
