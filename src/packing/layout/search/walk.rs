//! A walk from minimum to minimum at one size, under an adaptive threshold (Lai, Hao, Xiao and
//! Glover 2023).

use super::moves::{Move, MoveContext};
use crate::packing::layout::kernel::Arrangement;
use crate::packing::layout::local::Termination;
use crate::packing::layout::workspace::Workspace;

/// The threshold adapts by factors, so it must stay above 0.
const MIN_THRESHOLD: f64 = 1e-9;

/// Minima whose energies differ by less than this share are taken to be the same.
const SAME: f64 = 5e-4;
/// How fast the threshold follows the share of trials accepted.
const ADAPTATION: f64 = 0.2;

pub struct Walk {
    pub lowest: Arrangement,
    /// Trials since the lowest energy last fell.
    pub idle: usize,
    current: Arrangement,
    trial: Arrangement,
    context: MoveContext,
    /// The share of the trials that should be accepted.
    acceptance: f64,
    /// A trial is accepted if its overlaps grow by less than this, in lengths.
    threshold: f64,
    /// How much tighter than the best layout the walk's size is kept.
    strain: f64,
}

impl Walk {
    pub fn new(
        workspace: &mut Workspace,
        start: Arrangement,
        strain: f64,
        acceptance: f64,
    ) -> Self {
        let mut by_radius = workspace.space().by_radius(start.size);
        by_radius.retain(|&item| item < workspace.relaxer.mobile);
        let mut walk = Self {
            lowest: start.clone(),
            idle: 0,
            trial: start.clone(),
            current: start,
            context: MoveContext {
                loads: Vec::new(),
                by_radius,
            },
            acceptance,
            threshold: 0.1 * acceptance / workspace.count() as f64,
            strain,
        };
        walk.descend(workspace);
        walk
    }

    fn descend(&mut self, workspace: &mut Workspace) {
        workspace
            .relaxer
            .relax(&mut self.current, Termination::SEARCH);
        workspace
            .relaxer
            .loads()
            .clone_into(&mut self.context.loads);
        self.lowest.clone_from(&self.current);
        workspace.consider(&self.current);
    }

    /// Tries one move, and returns whether it reached a new lowest energy.
    pub fn step(&mut self, workspace: &mut Workspace, perturbation: Move) -> bool {
        self.keep_tight(workspace);
        self.trial.clone_from(&self.current);
        perturbation.apply(workspace, &mut self.trial, &self.context);
        let allowance = self.threshold
            * workspace.relaxer.contact_count().sqrt()
            * workspace.relaxer.scale.length;
        let limit = (self.current.energy.sqrt() + allowance).powi(2);
        workspace
            .relaxer
            .relax(&mut self.trial, Termination::below(limit));
        self.idle += 1;
        if (self.trial.energy - self.current.energy).abs() <= SAME * self.current.energy {
            return false;
        }
        if self.trial.energy >= limit || self.trial.energy.is_nan() {
            self.threshold = (self.threshold * (1.0 + ADAPTATION * self.acceptance)).min(0.1);
            return false;
        }
        self.threshold /= 1.0 + ADAPTATION * (1.0 - self.acceptance);
        self.threshold = self.threshold.max(MIN_THRESHOLD);
        std::mem::swap(&mut self.current, &mut self.trial);
        workspace
            .relaxer
            .loads()
            .clone_into(&mut self.context.loads);
        workspace.consider(&self.current);
        let is_lowest = self.current.energy < self.lowest.energy * (1.0 - SAME);
        if is_lowest {
            self.lowest.clone_from(&self.current);
            self.idle = 0;
        }
        is_lowest
    }

    /// Goes back to the lowest energy, with less strain and a lower threshold.
    pub fn cool(&mut self, workspace: &mut Workspace) {
        self.acceptance /= 4.0;
        self.threshold /= 4.0;
        self.strain /= 4.0;
        self.idle = 0;
        self.resize(workspace);
    }

    fn resize(&mut self, workspace: &mut Workspace) {
        self.current.clone_from(&self.lowest);
        self.current.size = workspace.target(self.strain);
        self.descend(workspace);
    }

    /// Follows the best layout when that has used up most of the strain.
    fn keep_tight(&mut self, workspace: &mut Workspace) {
        if self.current.size < workspace.target(0.3 * self.strain) {
            self.resize(workspace);
        }
    }
}
