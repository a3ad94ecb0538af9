//! One thread's layout search.

use std::ops::ControlFlow;
use std::sync::Arc;

use rand::Rng;
use rand::seq::SliceRandom;

use super::convert::{
    empty_layout, first_items, placed_items, renumbered, to_arrangement, to_layout, with_free_size,
};
use super::kernel::Space;
use super::local::Termination;
use super::search::find_hole;
use super::selection::{Proposal, Selector};
use super::starts::jitter;
use super::strategy::{method, selector};
use super::workspace::{Method, Workspace};
use crate::numeric::{Deadline, Meter};
use crate::options::LayoutStrategy;
use crate::packing::{Goal, Layout, Problem};

/// In lengths: a jitter that parts coincident centres and leaves saddles, but no minimum.
const POLISH_JITTER: f64 = 1e-7;

/// Receives each better layout, and may end the run.
pub type Report<'a> = &'a mut dyn FnMut(&Layout) -> ControlFlow<()>;

/// A resumable search. The same problem, seed, strategy and calls give the same layouts.
/// It reports each better layout, and leaves it to the caller to keep the incumbent.
///
/// Every layout that it returns is feasible with room for rounding, or, where items fit exactly,
/// overlaps by at most 1e-12 of the largest coordinate.
pub struct Searcher {
    problem: Problem,
    strategy: LayoutStrategy,
    /// For the greatest weight, holds the selection that is being tried; else every item.
    workspace: Workspace,
    method: Box<dyn Method>,
    selector: Option<Box<dyn Selector>>,
    selection: Option<Proposal>,
    /// For the greatest weight, the layout from which the next selection is made.
    base: Option<Layout>,
    /// The greatest score of a layout found or adopted.
    score: Option<f64>,
    is_exhausted: bool,
}

impl Searcher {
    pub fn new(problem: &Problem, seed: u64, strategy: LayoutStrategy) -> Self {
        let space = Space::new(Arc::new(with_free_size(problem)), problem.item_classes());
        let is_fixed = problem.goal != Goal::LargestSize;
        let is_exhausted = space.count == 0;
        let workspace = Workspace::new(space, is_fixed, seed, Meter::default());
        Self {
            problem: problem.clone(),
            strategy,
            method: method(strategy, &workspace),
            workspace,
            selector: selector(strategy, problem),
            selection: None,
            base: None,
            score: None,
            is_exhausted,
        }
    }

    pub fn best_score(&self) -> Option<f64> {
        self.score
    }

    /// All the work so far, about a nanosecond a unit.
    pub fn work_done(&self) -> u64 {
        self.workspace.work()
    }

    /// Nothing can be better than the best layout, so that `run` returns at once.
    pub fn is_finished(&self) -> bool {
        self.is_exhausted || (self.selector.is_none() && self.workspace.is_finished())
    }

    /// A search of a few milliseconds, which is usually enough for up to a dozen items.
    pub fn quick(&mut self, deadline: &Deadline, report: Report) {
        let count = self.problem.item_count().min(40) as u64;
        let work = 1000 * count.pow(3) + 1_500_000;
        self.run(work.min(20_000_000), deadline, report);
    }

    /// Searches for `work` more, and to the end of the descent in which that runs out.
    pub fn run(&mut self, work: u64, deadline: &Deadline, report: Report) {
        self.workspace.relaxer.watch(deadline);
        let end = self.work_done().saturating_add(work);
        while self.work_done() < end && !self.workspace.is_expired() && !self.is_finished() {
            self.step();
            if self.work_done() >= end && self.score.is_none() {
                self.workspace.flush();
            }
            let news = self.take_news().filter(|layout| self.is_better(layout));
            if let Some(layout) = news {
                self.advance_to(&layout);
                if report(&layout).is_break() {
                    return;
                }
            }
        }
    }

    /// Goes on from a feasible layout found elsewhere, if that is better than the best.
    pub fn adopt(&mut self, layout: &Layout) {
        if !self.is_better(layout) {
            return;
        }
        if self.problem.goal == Goal::MostWeight {
            self.selection = None;
        } else {
            let items: Vec<usize> = (0..self.workspace.count()).collect();
            (self.workspace).keep(to_arrangement(self.workspace.space(), layout, &items));
            self.workspace.has_news = false;
            self.workspace.relaxer.calibrate(layout.size);
        }
        self.advance_to(layout);
    }

    fn advance_to(&mut self, better: &Layout) {
        self.score = Some(self.problem.score(better));
        if self.selector.is_some() {
            self.base = Some(better.clone());
        }
    }

    /// The jammed layout nearest to `start`, which may overlap, with the same items placed. The
    /// search itself is not changed.
    pub fn polish(&mut self, start: &Layout, deadline: &Deadline) -> Option<Layout> {
        let (items, classes) = placed_items(&self.problem, start);
        if items.is_empty() {
            return Some(empty_layout(&self.problem));
        }
        let space = Space::new(self.workspace.space().problem.clone(), classes);
        let mut workspace = Workspace::new(space, self.workspace.is_fixed, 0, Meter::new(deadline));
        let mut arrangement = to_arrangement(workspace.space(), start, &items);
        if !arrangement.coordinates.iter().all(|x| x.is_finite()) {
            return None;
        }
        // A roomy container is harmless, and may be needed to get past a zone.
        let (guess, unit) = (workspace.target(0.0), workspace.relaxer.scale.unit);
        if workspace.is_fixed || !(guess - 1e3 * unit..guess + 0.5 * unit).contains(&start.size) {
            arrangement.size = guess;
        }
        if let Some(feasible) = workspace.relaxer.accept(&arrangement) {
            workspace.keep(feasible);
        }
        jitter(&mut workspace, &mut arrangement, POLISH_JITTER);
        workspace
            .relaxer
            .relax(&mut arrangement, Termination::SEARCH);
        workspace.submit(&arrangement);
        self.workspace.relaxer.meter.spend(workspace.work());

        let jammed = workspace
            .best
            .as_ref()
            .filter(|jammed| self.is_allowed(jammed.size))?;
        let compact = to_layout(&self.problem, workspace.space(), jammed, |_| true);
        Some(renumbered(&self.problem, &compact, start))
    }

    fn is_allowed(&self, size: f64) -> bool {
        self.workspace.is_fixed || size >= self.problem.sizes.lower
    }

    fn is_better(&self, layout: &Layout) -> bool {
        self.is_allowed(layout.size) && Some(self.problem.score(layout)) > self.score
    }

    fn step(&mut self) {
        if self.selector.is_some() {
            let is_over = |selection: &Proposal| selection.stall_limit == 0;
            if self.workspace.is_finished() || self.selection.as_ref().is_none_or(is_over) {
                self.select();
            }
            match &mut self.selection {
                Some(selection) => selection.stall_limit = selection.stall_limit.saturating_sub(1),
                None => return,
            }
        }
        self.method.step(&mut self.workspace);
        self.workspace.relaxer.meter.spend(200);
    }

    fn take_news(&mut self) -> Option<Layout> {
        let workspace = &mut self.workspace;
        if let Some((arrangement, placed)) = workspace.partial.take() {
            let is_placed = |item: usize| placed[item];
            return Some(to_layout(
                &self.problem,
                workspace.space(),
                &arrangement,
                is_placed,
            ));
        }
        let has_news = std::mem::take(&mut workspace.has_news);
        let best = workspace.best.as_ref().filter(|_| has_news)?;
        Some(to_layout(&self.problem, workspace.space(), best, |_| true))
    }

    /// Sets up the workspace for the next proposal, unless that repeats the last one.
    fn select(&mut self) {
        let best = self
            .base
            .clone()
            .unwrap_or_else(|| empty_layout(&self.problem));
        let mut counts = vec![0; self.problem.classes.len()];
        (placed_items(&self.problem, &best).1.iter()).for_each(|&class| counts[class] += 1);
        self.workspace.flush();
        if self.workspace.has_news {
            return;
        }
        let (fitted, random) = (self.workspace.is_finished(), &mut self.workspace.random);
        let next = self
            .selector
            .as_mut()
            .and_then(|selector| selector.next(&counts, fitted, random));
        let last = std::mem::replace(&mut self.selection, next.clone());
        let Some(next) = next else {
            self.is_exhausted = true;
            if self.score.is_none() {
                let nothing = vec![false; self.workspace.count()];
                self.workspace.partial = Some((self.workspace.space().arrangement(0.0), nothing));
            }
            return;
        };
        if fitted || last.is_none_or(|last| last.counts != next.counts) {
            self.restock(&next.counts, &best);
        }
        let work = 2000 + 30 * self.problem.item_count() + 200 * counts.len();
        self.workspace.relaxer.meter.spend(work as u64);
    }

    /// Items that `best` has placed keep their centres in the hint, and a few new ones go to holes.
    fn restock(&mut self, counts: &[usize], best: &Layout) {
        let (mut kept, mut classes, mut added) = (Vec::new(), Vec::new(), Vec::new());
        for (class, first) in first_items(&self.problem).into_iter().enumerate() {
            let items = first..first + self.problem.classes[class].count;
            let mut items: Vec<usize> = items.filter(|&item| best.placed[item]).collect();
            while items.len() > counts[class] {
                items.remove(self.workspace.random.random_range(0..items.len()));
            }
            classes.extend(std::iter::repeat_n(class, items.len()));
            added.extend(std::iter::repeat_n(class, counts[class] - items.len()));
            kept.append(&mut items);
        }
        added.shuffle(&mut self.workspace.random);
        let is_near = !kept.is_empty() && added.len() <= 8;
        classes.append(&mut added);
        let space = Space::new(self.workspace.space().problem.clone(), classes);
        let meter = self.workspace.relaxer.meter.clone();
        self.workspace = Workspace::new(space, true, self.workspace.random.random(), meter);
        self.method = method(self.strategy, &self.workspace);
        if is_near {
            let mut hint = to_arrangement(self.workspace.space(), best, &kept);
            for item in kept.len()..self.workspace.count() {
                let hole = find_hole(&mut self.workspace, &hint, item, item, 20 + 2 * item);
                self.workspace
                    .space()
                    .place(&mut hint.coordinates, item, &hole);
            }
            jitter(&mut self.workspace, &mut hint, 1e-3);
            self.workspace.hint = Some(hint);
        }
    }
}
