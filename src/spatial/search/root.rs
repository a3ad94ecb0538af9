//! The root, which gets more effort than other nodes since all it gains holds in the whole tree.

use super::bounding::{Bounder, StallLimits};
use crate::numeric::Interval;
use crate::spatial::blocks::Blocks;
use crate::spatial::context::Context;
use crate::spatial::focus::{Counters, End, Focus};
use crate::spatial::halt::Halt;
use crate::spatial::heuristics::Heuristics;
use crate::spatial::problem::Form;
use crate::spatial::separators::CutPool;
use crate::spatial::tightening::Timing;

/// Rounds of separation end after this many in a row that make no progress.
const MAX_STALLS: usize = 3;
/// The share of the gap that a round of pooled cuts must close to count as progress.
const MIN_POOL_PROGRESS: f64 = 0.005;
/// Tightening may take this much work beside `param.obbt_work`, up to a cap.
const FREE_TIGHTENING_WORK: u64 = 3_000_000;
const MAX_TIGHTENING_WORK: u64 = 30_000_000;
/// How far outside of a definition the seed lies, relative to its value.
const SEED_OFFSET: f64 = 1e-5;

/// A compact model gets a first LP, which closes some at once, only up to this size.
const MAX_COMPACT_COLUMNS: usize = 2000;

pub struct Root<'a> {
    context: &'a Context<'a>,
    pub bounder: Bounder<'a>,
    pub heuristics: Heuristics<'a>,
}

impl<'a> Root<'a> {
    pub fn new(context: &'a Context<'a>) -> Result<Self, Halt> {
        Ok(Self {
            context,
            bounder: Bounder::new(Focus::new(context)?),
            heuristics: Heuristics::new(context),
        })
    }

    pub fn solve(&mut self) -> Result<(), End> {
        self.bounder.focus.locate_debug_solution();
        self.bounder.propagate()?;
        if !self.is_resuming() {
            self.context.search.begin("looking for feasible points");
            self.heuristics.run_first(&self.bounder.focus);
        }
        self.bounder.follow_incumbent()?;
        // Count branching bounds such a model by its own rows, and gains nothing from a better LP.
        let is_compact =
            self.context.is_counted && self.context.blocks.is_some_and(Blocks::is_compact);
        if is_compact && self.context.problem.columns.len() > MAX_COMPACT_COLUMNS {
            return Ok(());
        }
        self.seed_tangents();
        self.relax()?;
        self.find_first_points()?;
        if self.bounder.focus.objective.is_none() {
            self.bounder.prove_unbounded(&[])?;
        }
        if is_compact {
            return Ok(());
        }
        self.tighten()?;
        self.find_first_points()?;
        if self.add_pooled_cuts()? {
            self.find_points()?;
            self.bounder.tighten(Timing::Lp, u64::MAX)?;
            self.relax()?;
        }
        self.bounder.focus.relaxation.keep_tight_cuts();
        Ok(())
    }

    /// Tells the search what the root has proven so far, or by the time that it ended so.
    pub fn publish_bound(&self, end: Option<End>) {
        let focus = &self.bounder.focus;
        let bound = match end {
            Some(End::Closed(bound)) => bound.max(focus.bound),
            _ => focus.bound,
        };
        // What the cutoff has removed is no better than its floor.
        self.context
            .search
            .raise_bound(bound.min(focus.cutoff.floor));
    }

    pub fn counters(&self) -> Counters {
        let mut counters = self.bounder.focus.counters();
        counters.work += self.heuristics.work();
        counters
    }

    fn is_resuming(&self) -> bool {
        (self.context.phase).is_some_and(|phase| self.context.search.is_resuming(phase))
    }

    /// With the tangents at the optimum of a convex relaxation, the first LP has that optimum too.
    /// The separators give them for a point just outside of each definition.
    fn seed_tangents(&mut self) {
        let Context {
            problem,
            structure,
            relaxed_point: Some(point),
            ..
        } = *self.context
        else {
            return;
        };
        let Bounder {
            focus, separators, ..
        } = &mut self.bounder;
        let mut point = problem.lifted_point(point);
        for definition in problem
            .definitions
            .iter()
            .filter(|each| !matches!(each.form, Form::Linear(_)))
        {
            let value = &mut point[definition.result];
            if let Some(side) = structure.needs.columns[definition.result].iter().next() {
                *value -= side.sign() * SEED_OFFSET * value.abs().max(1.0);
            }
        }
        if point.iter().all(|value| value.is_finite()) {
            focus.relaxation.set_bounds(focus.domain.bounds());
            separators.separate(&mut focus.relaxation, &point, focus.scope);
        }
    }

    /// A resumed run has its incumbent already.
    fn find_first_points(&mut self) -> Result<(), End> {
        if self.is_resuming() {
            Ok(())
        } else {
            self.find_points()
        }
    }

    fn find_points(&mut self) -> Result<(), End> {
        self.bounder.offer_point()?;
        self.context.search.begin("looking for feasible points");
        self.heuristics.run(&self.bounder.focus);
        self.bounder.follow_incumbent()
    }

    fn relax(&mut self) -> Result<(), End> {
        let (search, tuning) = (self.context.search, self.context.tuning());
        // The simplex scales and factors before it first looks at the clock.
        if search.deadline().is_expired() {
            return Err(End::Stopped);
        }
        search.begin("solving the root's LP");
        self.bounder.relax_with(StallLimits {
            rounds: tuning.root_cut_rounds,
            stalls: MAX_STALLS,
            progress: tuning.root_cut_progress,
        })?;
        self.publish_bound(None);
        search.tick();
        let focus = &self.bounder.focus;
        log::debug!(
            "root bound {} with {} cuts",
            focus.bound,
            focus.relaxation.cut_count()
        );
        self.bounder.offer_point()
    }

    /// Tightens the box and bounds it anew, for as long as that pays.
    fn tighten(&mut self) -> Result<(), End> {
        let (tuning, lp) = (self.context.tuning(), &self.bounder.focus.relaxation.lp);
        let budget = (FREE_TIGHTENING_WORK + tuning.obbt_work * lp.work()).min(MAX_TIGHTENING_WORK);
        let mut spent = 0;
        for _ in 0..tuning.obbt_rounds {
            self.bounder.tighten(Timing::Lp, u64::MAX)?;
            self.context.search.begin("tightening the root's bounds");
            let before = self.bounder.focus.bounds().to_vec();
            let columns = self.bounder.focus.violations.shaping_columns(&before);
            spent += self.bounder.tighten(Timing::Root, budget - spent)?;
            let shrinkage = mean_shrinkage(&columns, &before, self.bounder.focus.bounds());
            log::debug!("tightening shrank the box by {shrinkage:.3}");
            self.relax()?;
            if shrinkage < tuning.obbt_progress || spent > budget {
                break;
            }
            self.find_first_points()?;
            self.bounder.focus.relaxation.drop_slack_cuts();
            self.bounder.focus.relaxation.lp.rescale();
            self.relax()?;
        }
        Ok(())
    }

    /// Rounds of the cuts that rest on integrality. Below the root they shrink some trees, but cost
    /// more time than they save. Returns whether any cut was added.
    fn add_pooled_cuts(&mut self) -> Result<bool, End> {
        let tuning = self.context.tuning();
        // Cuts that have never moved the bound get one round less.
        let (mut pool, mut stalls, mut has_cut) = (CutPool::default(), 1, false);
        for _ in 0..tuning.pool_rounds {
            let Bounder {
                focus, separators, ..
            } = &mut self.bounder;
            let Some(before) = focus
                .objective
                .filter(|_| stalls < MAX_STALLS && focus.has_fraction())
            else {
                break;
            };
            self.context.search.begin("adding cuts at the root");
            separators.fill_pool(&mut focus.relaxation, &mut pool);
            let cuts = pool.select(&focus.point, tuning.pool_cuts_per_round as usize);
            if cuts.is_empty() {
                break;
            }
            has_cut = true;
            focus.relaxation.age_cuts();
            focus.counters.pooled_cuts += cuts.len() as u64;
            for cut in &cuts {
                focus.relaxation.add_cut(&cut.into(), None);
            }
            self.bounder.relax()?;
            self.bounder.offer_point()?;
            self.publish_bound(None);
            let focus = &self.bounder.focus;
            let progress = focus
                .objective
                .map_or(0.0, |after| (after - before) / focus.gap_above(before));
            stalls = if progress > MIN_POOL_PROGRESS {
                0
            } else {
                stalls + 1
            };
        }
        Ok(has_cut)
    }
}

/// The mean share of their widths that `columns` have lost. An end that became finite counts as all.
fn mean_shrinkage(columns: &[usize], before: &[Interval], after: &[Interval]) -> f64 {
    let finite_ends = |bounds: Interval| [bounds.lower.is_finite(), bounds.upper.is_finite()];
    let shrinkage = |&column: &usize| match (before[column], after[column]) {
        (old, new) if old.is_bounded() => 1.0 - new.width() / old.width(),
        (old, new) => f64::from(finite_ends(old) != finite_ends(new)),
    };
    columns.iter().map(shrinkage).sum::<f64>() / columns.len().max(1) as f64
}
