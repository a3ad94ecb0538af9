//! The default search: episodes from several kinds of start, each a walk by several kinds of move.
//! Starts and moves get work in proportion to what they have lately achieved.

use rand::Rng;

use super::moves::Move;
use super::shares::Shares;
use super::walk::Walk;
use crate::packing::layout::kernel::Arrangement;
use crate::packing::layout::local::Stop;
use crate::packing::layout::starts::{jitter, lattice, scattered, suits_lattice, symmetric};
use crate::packing::layout::tune;
use crate::packing::layout::workshop::{Method, Workshop};

/// From this many items on, a first layout is made in a hurry before the search proper.
const MANY: usize = 300;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Start {
    Lattice,
    Scattered,
    Symmetric,
    Best,
}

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
    phase: Phase,
    strain: f64,
    size: f64,
    /// The walk ends after this many trials without a lower energy.
    patience: usize,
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
}

impl Portfolio {
    pub fn new(shop: &Workshop) -> Self {
        let space = shop.space();
        let is_regular = suits_lattice(space, shop.relaxer.scale.size);
        let mut starts = vec![
            Start::Lattice,
            Start::Scattered,
            Start::Symmetric,
            Start::Best,
        ];
        starts.retain(|start| match start {
            Start::Lattice => is_regular,
            Start::Scattered => !is_regular || space.count <= 3 * MANY,
            Start::Symmetric => space.is_uniform && space.dimension > 1 && space.count <= MANY,
            Start::Best => !shop.is_fixed,
        });
        let mask = tune(20, 15.0) as usize;
        starts.retain(|&start| mask >> start as usize & 1 == 1);
        let mask = tune(21, 63.0) as usize;
        let moves: Vec<Move> = Move::suited_to(space)
            .iter()
            .copied()
            .filter(|&m| mask >> m as usize & 1 == 1)
            .collect();
        let moves = &*moves.leak();
        Self {
            start_shares: Shares::new(starts.len()),
            episodes: vec![0; starts.len()],
            starts,
            moves,
            move_shares: Shares::new(moves.len()),
            episode: None,
            results: Vec::new(),
        }
    }

    fn begin(&mut self, shop: &mut Workshop) -> Episode {
        let start = self.start_shares.next();
        self.episodes[start] += 1;
        let effort = luby(self.episodes[start]) as f64;
        let (strain, openings) = match self.starts[start] {
            Start::Best => (shop.log_uniform(tune(13, 1e-5), tune(14, 3e-3)), 1.0),
            Start::Scattered => (shop.log_uniform(tune(15, 1e-4), tune(16, 1e-2)), 1.0),
            _ => (
                shop.log_uniform(tune(15, 1e-4), tune(16, 1e-2)),
                tune(17, 0.3) * shop.count().min(100) as f64 * effort,
            ),
        };
        let variety = if shop.space().is_uniform {
            tune(18, 0.5)
        } else {
            tune(22, 3.0)
        };
        Episode {
            start,
            phase: Phase::Opening {
                left: openings.ceil() as usize,
                lowest: shop.hint.take(),
            },
            strain,
            size: shop.target(strain),
            patience: (variety * shop.count().min(200) as f64 * effort).ceil() as usize,
            work_before: shop.work(),
            best_before: shop.best.as_ref().map(|best| best.size),
        }
    }

    /// Rewards the start for a new best, or for coming closer to it than most episodes do.
    fn end(&mut self, shop: &mut Workshop, episode: &Episode, lowest: &Arrangement) {
        shop.flush();
        let unit = shop.relaxer.scale.unit;
        let best = shop.best.as_ref().map(|best| best.size);
        let gain = best
            .zip(episode.best_before)
            .map_or(0.0, |(now, before)| now - before);
        let mut reward = if gain > 1e-6 * unit { 2.0 } else { 0.0 };
        if self.starts[episode.start] != Start::Best {
            let mut eased = lowest.clone();
            shop.relaxer.press(&mut eased, 1e-4, Stop::after(300));
            let reached = eased.promise();
            let ahead = self
                .results
                .iter()
                .filter(|&&size| size > reached - 1e-5 * unit);
            reward += f64::from(5 * ahead.count() < self.results.len());
            if self.results.len() == 50 {
                self.results.remove(0);
            }
            self.results.push(reached);
        }
        if tune(30, 0.0) > 0.0 {
            eprintln!(
                "{:.3} {:?} pat {} strain {:.1e} promise {:.5} gain {:.1e} moves {:.2?}",
                shop.work() as f64 * 1e-9,
                self.starts[episode.start],
                episode.patience,
                episode.strain,
                (lowest.promise() - best.unwrap_or(0.0)) / unit,
                gain / unit,
                (0..self.moves.len())
                    .map(|m| self.move_shares.share(m))
                    .collect::<Vec<_>>()
            );
        }
        let work = shop.work() - episode.work_before;
        self.start_shares.record(episode.start, work, reward);
    }

    fn try_move(&mut self, shop: &mut Workshop, walk: &mut Walk) {
        let (choice, before, idle) = (self.move_shares.next(), shop.work(), walk.idle);
        let is_lowest = walk.step(shop, self.moves[choice]);
        // The first successes of a walk are easy, and say little about a move.
        let reward = f64::from(is_lowest) * (0.1 + idle as f64 / shop.count() as f64).min(2.0);
        self.move_shares
            .record(choice, shop.work() - before, reward);
    }
}

impl Method for Portfolio {
    fn step(&mut self, shop: &mut Workshop) {
        if self.episode.is_none() && shop.best.is_none() && shop.count() >= MANY && !shop.is_fixed {
            hurry(shop, self.starts[0]);
            if shop.best.is_some() {
                return;
            }
        }
        let mut episode = self.episode.take().unwrap_or_else(|| self.begin(shop));
        match &mut episode.phase {
            Phase::Opening { left: 0, lowest } => {
                let start = lowest
                    .take()
                    .unwrap_or_else(|| scattered(shop, episode.size));
                let acceptance = shop.log_uniform(tune(23, 0.03), tune(24, 0.4));
                let walk = Walk::new(shop, start, episode.strain, acceptance);
                episode.phase = Phase::Walking(Box::new(walk));
            }
            Phase::Opening { left, lowest } => {
                *left -= 1;
                open(shop, self.starts[episode.start], episode.size, lowest);
            }
            Phase::Walking(walk) if walk.idle < episode.patience => self.try_move(shop, walk),
            Phase::Walking(walk) => {
                let lowest = std::mem::take(&mut walk.lowest);
                return self.end(shop, &episode, &lowest);
            }
        }
        self.episode = Some(episode);
    }
}

/// Descends from one more start, and keeps the lower of it and `lowest`.
fn open(shop: &mut Workshop, start: Start, size: f64, lowest: &mut Option<Arrangement>) {
    let mut trial = match (start, lowest.take_if(|hint| hint.energy.is_infinite())) {
        (_, Some(hint)) => hint,
        (Start::Lattice, _) => {
            let draws = shop.log_uniform(1.0, 8.0 + 0.03 * shop.count().min(5000) as f64);
            let mut crystal = lattice(shop, size, draws as usize);
            let amplitude = if shop.random.random() { 0.01 } else { 0.1 };
            jitter(shop, &mut crystal, amplitude);
            crystal
        }
        (Start::Symmetric, _) => symmetric(shop, size),
        (Start::Best, _) if shop.best.is_some() => shop.best.clone().unwrap_or_default(),
        _ => scattered(shop, size),
    };
    trial.size = size;
    let hope = lowest
        .as_ref()
        .map_or(f64::INFINITY, |lowest| lowest.energy);
    shop.relaxer.relax(&mut trial, Stop::below(hope));
    if trial.energy < hope {
        shop.consider(&trial);
        *lowest = Some(trial);
    }
}

/// Some feasible layout, in the time of a few hundred evaluations.
fn hurry(shop: &mut Workshop, start: Start) {
    let size = shop.target(0.0);
    let mut arrangement = match start {
        Start::Lattice => lattice(shop, size, 8),
        _ => scattered(shop, size),
    };
    if let Some(feasible) = shop.relaxer.accept(&arrangement) {
        return shop.keep(feasible);
    }
    for easing in [0.3, 0.1, 0.6, 2.0] {
        arrangement.size = size - easing * shop.relaxer.scale.unit;
        if let Some(feasible) = shop.relaxer.fit(&arrangement, arrangement.size) {
            return shop.keep(feasible);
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
