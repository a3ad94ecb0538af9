//! The refutation of one score: a tree for each selection that reaches it.

use super::capacity::Fit;
use super::context::Context;
use super::engine::State;
use super::explore::Tally;
use super::proof::{Tree, Verdict, is_too_large, plan_tree};
use super::selections::{Next, Selections};
use crate::packing::Goal;
use crate::tree::Level;

/// The work for the optional refutation of a partial selection.
const PARTIAL_WORK: u64 = 2_000_000;
/// About the work of one step among the selections, per class, and of planning a tree.
const STEP_WORK: u64 = 500;
const PLAN_WORK: u64 = 50_000;

pub struct Attempt {
    /// Rises with the incumbent's target.
    pub score: f64,
    /// The name of its trees in checkpoints and between ranks.
    phase: &'static str,
    selections: Selections,
    tree: Option<Box<dyn Tree>>,
    /// The score at which the next tree must be planned, to match the saved one.
    resumed_score: Option<f64>,
}

impl Attempt {
    pub fn new(context: Context, score: f64, phase: &'static str) -> Self {
        Self {
            score,
            phase,
            selections: Selections::new(&context.instance_for(score)),
            tree: None,
            resumed_score: None,
        }
    }

    /// The attempt that the checkpoint is in the middle of, if any.
    pub fn resume(context: Context, phase: &'static str) -> Option<Self> {
        let state: State = context.search.resumed_state(phase)?;
        let mut attempt = Self::new(context, state.score, phase);
        attempt.resumed_score = Some(state.score);
        attempt.selections.seek(&state.cursor).then_some(attempt)
    }

    /// Goes on for about `work`. The verdict is never that it is outdated.
    pub fn advance(&mut self, context: Context, work: u64, tally: &mut Tally) -> Verdict {
        let start = tally.work;
        let mut verdict = Verdict::Open;
        while verdict == Verdict::Open && tally.work - start < work && !context.search.should_stop()
        {
            let left = work - (tally.work - start);
            verdict = match &mut self.tree {
                Some(tree) => {
                    let verdict = tree.advance(context, left, self.phase, tally);
                    // Other ranks may have done all the work.
                    tally.work += PLAN_WORK;
                    self.absorb(verdict)
                }
                None => self.select(context, tally),
            };
        }

        verdict
    }

    /// What the verdict on one tree means for the attempt.
    fn absorb(&mut self, verdict: Verdict) -> Verdict {
        match verdict {
            Verdict::Open | Verdict::Stuck => return verdict,
            Verdict::Refuted(score) => {
                self.score = self.score.max(score);
                self.selections.refute();
            }
            Verdict::Outdated => {}
        }
        self.tree = None;
        Verdict::Open
    }

    /// Takes one step towards the next selection that needs a tree.
    fn select(&mut self, context: Context, tally: &mut Tally) -> Verdict {
        let problem = context.problem;
        if self.selections.cursor.is_empty() {
            return Verdict::Refuted(self.score);
        }
        let target = context.incumbent.target().unwrap_or(self.score);
        self.score = self.resumed_score.take().unwrap_or(self.score.max(target));
        tally.work += STEP_WORK * problem.classes.len() as u64;
        let instance = context.instance_for(self.score);
        self.selections.reorder(&instance);
        match self.selections.next(&instance, self.score) {
            Next::Exhausted | Next::Pending => {}
            Next::Partial(selection) if is_too_large(&selection) => return Verdict::Stuck,
            Next::Partial(selection) => {
                tally.work += PLAN_WORK;
                let tree = plan_tree(context, selection, self.score, &[]);
                match tree.map(|tree| tree.probe(context.uses_symmetry, PARTIAL_WORK, tally)) {
                    Some(Fit::Never) => self.selections.refute(),
                    _ => self.selections.descend(),
                }
            }
            Next::Complete(selection) => {
                tally.work += PLAN_WORK;
                self.tree = plan_tree(context, selection, self.score, &self.selections.cursor);
                let Some(tree) = &self.tree else {
                    return Verdict::Stuck;
                };
                if self.phase == context.phases.real && problem.goal != Goal::MostWeight {
                    let text = format_args!("count search plan: {}", tree.plan());
                    context.search.note(Level::Detail, text);
                }
            }
        }
        match self.selections.cursor.is_empty() {
            true => Verdict::Refuted(self.score),
            false => Verdict::Open,
        }
    }
}
