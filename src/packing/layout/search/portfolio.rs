//! The default search: episodes from several kinds of start, each a walk by several kinds of move.
//! Starts and moves get work in proportion to what they have lately achieved.

use rand::Rng;

use super::elite::Elite;
use super::moves::Move;
use super::shares::Shares;
use super::walk::Walk;
use crate::packing::layout::kernel::Arrangement;
use crate::packing::layout::local::Termination;
use crate::packing::layout::starts::{MANY, Start, lattice, scattered};
use crate::packing::layout::workspace::{Method, Workspace};

/// As strains: the gain that rewards a start, the difference below which two episodes tie, and that
/// below which two members of the elite are one.
const MIN_REWARDED_GAIN: f64 = 1e-6;
const SAME_RESULT: f64 = 1e-5;
const SAME_MEMBER: f64 = 2e-5;
/// The strain under which the results of episodes are compared.
const COMPARISON_STRAIN: f64 = 1e-4;

enum Phase {
    /// The lowest of some more starts will begin the walk.
    Opening {
        left: usize,
        lowest: Option<Arrangement>,
    },
    Walking(Box<Walk>),
}

struct Episode {
    /// An index into the portfolio's starts.
    start: usize,
    /// The member of the elite that stands in for the best layout.
    parent: Option<usize>,
    phase: Phase,
    strain: f64,
    size: f64,
    acceptance: f64,
    /// The walk ends after this many trials without a lower energy.
    stall_limit: usize,
    /// How often the walk will still go on from its lowest energy, more greedily.
    coolings: usize,
    work_before: u64,
    best_before: Option<f64>,
}

pub struct Portfolio {
    starts: Vec<Start>,
    start_shares: Shares,
    /// Per start, how many episodes it has begun.
    episodes: Vec<u32>,
    moves: &'static [Move],
    move_shares: Shares,
    episode: Option<Episode>,
    /// The sizes that the last episodes reached.
    results: Vec<f64>,
    elite: Elite,
}

impl Portfolio {
    pub fn new(workspace: &Workspace) -> Self {
        let mut starts = Start::ALL.to_vec();
        starts.retain(|start| start.suits(workspace));
        let moves = Move::suited_to(workspace.space());
        Self {
            start_shares: Shares::new(starts.len()),
            episodes: vec![0; starts.len()],
            starts,
            moves,
            move_shares: Shares::new(moves.len()),
            episode: None,
            results: Vec::new(),
            elite: Elite::default(),
        }
    }

    fn begin(&mut self, workspace: &mut Workspace) -> Episode {
        let start = self.start_shares.next();
        self.episodes[start] += 1;
        let (count, effort) = (
            workspace.count() as f64,
            f64::from(luby(self.episodes[start])),
        );
        // Equal items have many separate basins, which takes many short walks. Unequal ones differ
        // by permutations, which takes one long walk that accepts many trials.
        let (max_strain, min_acceptance, trials_per_item) = match workspace.space().is_uniform {
            true => (2e-2, 0.1, 0.5),
            false => (5e-3, 0.3, 20.0),
        };
        let max_strain = max_strain * (100.0 / count).min(1.0).sqrt();
        let strain = match self.starts[start] {
            Start::Best => workspace.log_uniform(3e-5, 8e-3f64.min(max_strain)),
            _ => workspace.log_uniform(3e-4, max_strain),
        };
        // The lowest of many starts is always the same crystal, so sometimes there are few.
        let fewest = if workspace.count() > MANY { 10.0 } else { 1.0 };
        let openings = match self.starts[start] {
            Start::Best => 1.0,
            Start::Scattered => 60.0 / count,
            _ => workspace.log_uniform(fewest, 2.0 + 0.5 * count.min(100.0) * effort),
        };
        let size = workspace.target(strain);
        // With unequal items one long walk does better than several.
        let may_stand_in = self.starts[start] == Start::Best && workspace.space().is_uniform;
        let parent = self.elite.choose(&mut workspace.random);
        let parent = parent.filter(|_| may_stand_in && workspace.random.random_bool(0.7));
        if let Some((_, member)) = parent {
            workspace.hint = Some(Arrangement {
                size,
                ..member.clone()
            });
        }
        Episode {
            start,
            parent: parent.map(|(index, _)| index),
            phase: Phase::Opening {
                left: openings.ceil() as usize,
                lowest: None,
            },
            strain,
            size,
            acceptance: workspace.log_uniform(min_acceptance, 0.5),
            stall_limit: (trials_per_item * count.min(200.0) * effort).ceil() as usize,
            coolings: 2,
            work_before: workspace.work(),
            best_before: workspace.best.as_ref().map(|best| best.size),
        }
    }

    /// Episodes work at a size near the best, so they need some layout first.
    fn find_first(&self, workspace: &mut Workspace) {
        if workspace.count() >= MANY {
            find_rough(workspace, self.starts[0]);
        }
        if workspace.best.is_none() && !workspace.is_expired() {
            let start = scattered(workspace, workspace.target(0.0));
            keep_lower(workspace, start, &mut None);
        }
    }

    /// Rewards the start for a new best, or for coming closer to it than most episodes do.
    fn end(&mut self, workspace: &mut Workspace, episode: &Episode, mut lowest: Arrangement) {
        workspace.flush();
        let unit = workspace.relaxer.scale.unit;
        let sizes = workspace.best.as_ref().zip(episode.best_before);
        let has_gained =
            sizes.is_some_and(|(best, before)| best.size > before + MIN_REWARDED_GAIN * unit);
        let mut reward = 2.0 * f64::from(has_gained);
        workspace
            .relaxer
            .press(&mut lowest, COMPARISON_STRAIN, Termination::after(500));
        let reached = lowest.jamming_size();
        self.elite.offer(lowest, episode.parent, SAME_MEMBER * unit);
        if self.starts[episode.start] != Start::Best {
            let ahead = self
                .results
                .iter()
                .filter(|&&size| size > reached - SAME_RESULT * unit);
            reward += f64::from(5 * ahead.count() < self.results.len());
            if self.results.len() == 50 {
                self.results.remove(0);
            }
            self.results.push(reached);
        }
        let work = workspace.work() - episode.work_before;
        self.start_shares.record(episode.start, work, reward);
    }

    fn try_move(&mut self, workspace: &mut Workspace, walk: &mut Walk) {
        let (choice, before, idle) = (self.move_shares.next(), workspace.work(), walk.idle);
        let is_lowest = walk.step(workspace, self.moves[choice]);
        // The first successes of a walk are easy, and say little about a move.
        let reward = f64::from(is_lowest) * (0.1 + idle as f64 / workspace.count() as f64).min(2.0);
        self.move_shares
            .record(choice, workspace.work() - before, reward);
    }
}

impl Method for Portfolio {
    fn step(&mut self, workspace: &mut Workspace) {
        if workspace.best.is_none() && !workspace.is_fixed {
            return self.find_first(workspace);
        }
        let mut episode = self.episode.take().unwrap_or_else(|| self.begin(workspace));
        match &mut episode.phase {
            Phase::Opening { left: 0, lowest } => {
                let start = lowest
                    .take()
                    .unwrap_or_else(|| scattered(workspace, episode.size));
                let walk = Walk::new(workspace, start, episode.strain, episode.acceptance);
                episode.phase = Phase::Walking(Box::new(walk));
            }
            Phase::Opening { left, lowest } => {
                *left -= 1;
                if episode.size < workspace.target(0.0) {
                    (episode.size, *lowest) = (workspace.target(episode.strain), None);
                }
                let start = self.starts[episode.start];
                let trial = workspace
                    .hint
                    .take()
                    .unwrap_or_else(|| start.draw(workspace, episode.size));
                keep_lower(workspace, trial, lowest);
            }
            Phase::Walking(walk) if walk.idle < episode.stall_limit => {
                self.try_move(workspace, walk)
            }
            Phase::Walking(walk) if episode.coolings > 0 => {
                episode.coolings -= 1;
                episode.stall_limit = episode.stall_limit.div_ceil(2);
                walk.cool(workspace);
            }
            Phase::Walking(walk) => {
                let lowest = std::mem::take(&mut walk.lowest);
                return self.end(workspace, &episode, lowest);
            }
        }
        self.episode = Some(episode);
    }
}

/// Descends from one more start, and keeps the lower of it and `lowest`.
fn keep_lower(workspace: &mut Workspace, mut trial: Arrangement, lowest: &mut Option<Arrangement>) {
    let cutoff = lowest
        .as_ref()
        .map_or(f64::INFINITY, |lowest| lowest.energy);
    workspace
        .relaxer
        .relax(&mut trial, Termination::below(cutoff));
    if trial.energy < cutoff {
        workspace.consider(&trial);
        *lowest = Some(trial);
    }
}

/// Some feasible layout in the time of a few hundred evaluations: if lattices suit, the best of a
/// few as they are, at sizes that close in on the largest.
fn find_rough(workspace: &mut Workspace, start: Start) {
    let (guess, unit) = (workspace.target(0.0), workspace.relaxer.scale.unit);
    if start == Start::Lattice {
        for strain in [0.1, 0.1, 0.03, 0.03, 0.01, 0.01, 0.003, 0.003] {
            let crystal = lattice(workspace, workspace.target(strain).max(guess), 2);
            if let Some(feasible) = workspace.relaxer.accept(&crystal) {
                workspace.keep(feasible);
            }
            if workspace.is_expired() {
                return;
            }
        }
    }
    for easing in [0.1, 0.3, 0.6, 2.0] {
        let size = guess - easing * unit;
        if workspace.best.as_ref().is_none_or(|best| best.size < size) && !workspace.is_expired() {
            let loose = scattered(workspace, size);
            workspace
                .relaxer
                .fit(&loose, size)
                .into_iter()
                .for_each(|fitted| workspace.keep(fitted));
        }
    }
}

/// 1, 1, 2, 1, 1, 2, 4, ...: restarts that are within a logarithm of the best fixed length (Luby,
/// Sinclair and Zuckerman 1993).
fn luby(mut index: u32) -> u32 {
    while !(index + 1).is_power_of_two() {
        index -= (1 << index.ilog2()) - 1;
    }
    index.div_ceil(2)
}
