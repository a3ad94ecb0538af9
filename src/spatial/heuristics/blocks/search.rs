//! Basin hopping: short walks from local optimum to local optimum, each from a new start.
//!
//! Most walks keep a pattern, and the best of those go on without it.

use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

use super::descent::{Descent, Layout};
use super::pattern::{Orbit, Symmetries, singletons};
use crate::numeric::{Interval, Meter};

/// Shares of [`Scale::objective`](super::scale::Scale::objective): within the first, two ranked
/// layouts count as the same. A new best must gain the second.
const SAME: f64 = 1e-5;
const MIN_GAIN: f64 = 2e-7;
/// A worse layout is accepted as in annealing, at this share of the mean setback.
const TEMPERATURE: f64 = 0.3;
/// The weight of the latest setback in that mean.
const SMOOTHING: f64 = 0.05;
/// Each walk draws its softness between these. Soft rows smooth the landscape, but hide some optima.
const SOFTNESS: (f64, f64) = (0.016, 0.1);
/// The fruitless moves for each orbit after which a walk ends: one with a new pattern, with one that
/// has done well, one released from its pattern, and one that never had any.
const NEW_PATIENCE: f64 = 1.5;
const ELITE_PATIENCE: f64 = 4.0;
const RELEASED_PATIENCE: f64 = 2.0;
const FREE_PATIENCE: f64 = 10.0;
/// The shares of starts from the best layout, and else without a pattern, and else with an elite one.
const BEST_SHARE: f64 = 0.03;
const FREE_SHARE: f64 = 0.15;
const ELITE_SHARE: f64 = 0.2;
/// A patterned walk is released if it is in this best share of the latest `MAX_RESULTS`.
const RELEASED_SHARE: f64 = 0.1;
const MAX_RESULTS: usize = 1000;
const MAX_ELITE: usize = 12;
/// Draws of a group before a walk does without.
const MAX_DRAWS: usize = 8;
/// After a refinement the walks get this many times its work. In a large model most moves find a
/// new best.
const REFINING_PAUSE: u64 = 2;
/// The search is settled once this many fresh walks have ended at the best value, or if no move
/// among the first so many has led to another valley.
const CONFIRMATIONS: usize = 8;
const FLAT_MOVES: usize = 50;

struct Walk {
    orbits: Vec<Orbit>,
    softness: f64,
    /// Its value is infinite before the first descent.
    current: Layout,
    best: Layout,
    /// The moves since `best` was found, and how many there may be.
    failures: usize,
    patience: usize,
    /// Whether it began without a pattern, at random positions.
    is_fresh: bool,
}

pub struct LayoutSearch {
    descent: Descent,
    symmetries: Symmetries,
    walk: Option<Walk>,
    /// The best refined layout, and a better one that waits to be refined.
    best: Layout,
    pending: Option<Layout>,
    /// The work that is due before the next refinement.
    pause: u64,
    /// The latest values of patterned walks, and the patterns of the best.
    results: Vec<f64>,
    elite: Vec<(f64, Vec<Orbit>)>,
    /// The mean by which a move that fails is worse.
    setback: f64,
    /// The moves without a pattern, as long as none has led to another valley.
    flat_moves: Option<usize>,
    /// The fresh walks that have ended at the best value since it was found.
    confirmations: usize,
}

impl LayoutSearch {
    pub fn new(mut descent: Descent, symmetries: Symmetries) -> Self {
        let frame = &mut descent.frame;
        for (slot, range) in frame.coordinates.iter().zip(&mut frame.region) {
            // Patterns turn about the centre.
            if symmetries.can_translate && symmetries.axes.contains(slot) {
                *range = Interval::new(-0.5 * range.width(), 0.5 * range.width());
            }
        }
        Self {
            best: Layout {
                point: descent.template.clone(),
                value: f64::INFINITY,
            },
            descent,
            symmetries,
            walk: None,
            pending: None,
            pause: 0,
            results: Vec::new(),
            elite: Vec::new(),
            setback: 0.0,
            flat_moves: Some(0),
            confirmations: 0,
        }
    }

    /// Whether a better layout has become unlikely.
    pub fn is_settled(&self) -> bool {
        self.confirmations >= CONFIRMATIONS
            || self.flat_moves.is_some_and(|moves| moves >= FLAT_MOVES)
    }

    /// Takes a feasible point from elsewhere as the one to beat, if it is the best.
    pub fn adopt(&mut self, point: Vec<f64>) {
        let value = (self.descent.task).objective(&point, &mut vec![0.0; point.len()]);
        if value < self.record() {
            (self.best, self.pending, self.confirmations) = (Layout { point, value }, None, 0);
        }
    }

    /// Makes one move. Says whether a layout is due for [`Self::refine`].
    pub fn step(&mut self, random: &mut SmallRng, meter: &mut Meter) -> bool {
        let began_at = meter.work();
        let mut walk = match self.walk.take() {
            Some(walk) if walk.failures < walk.patience => walk,
            last => (last.and_then(|last| self.conclude(last, random)))
                .unwrap_or_else(|| self.start(random, meter)),
        };
        self.advance(&mut walk, random, meter);
        self.walk = Some(walk);
        self.pause = self.pause.saturating_sub(meter.work() - began_at);
        self.pending.is_some() && self.pause == 0
    }

    /// The new best point, if there is one, and its error in spacings.
    pub fn refine(&mut self, meter: &mut Meter) -> Option<(&[f64], f64)> {
        let began_at = meter.work();
        let (layout, error) = self.descent.refine(&self.pending.take()?.point, meter);
        self.pause = REFINING_PAUSE * (meter.work() - began_at);
        (layout.value < self.best.value).then_some(())?;
        if layout.value < self.best.value - self.tolerance(SAME) {
            self.confirmations = 0;
        }
        self.best = layout;
        Some((&self.best.point, error))
    }

    fn tolerance(&self, share: f64) -> f64 {
        share * self.descent.scale.objective
    }

    /// A new best lies below this.
    fn record(&self) -> f64 {
        self.pending.as_ref().unwrap_or(&self.best).value - self.tolerance(MIN_GAIN)
    }

    fn advance(&mut self, walk: &mut Walk, random: &mut SmallRng, meter: &mut Meter) {
        let mut point = walk.current.point.clone();
        if walk.current.value.is_finite() {
            self.descent
                .moves()
                .perturb(&mut point, &walk.orbits, random, meter);
        }
        let threshold = -TEMPERATURE * self.setback * (1.0 - random.random::<f64>()).ln();
        let (limit, same) = (walk.current.value + threshold, self.tolerance(SAME));
        let outcome = (self.descent).descend(&point, walk.softness, limit, self.record(), meter);
        let rise = outcome
            .as_ref()
            .map_or_else(|&value| value, |layout| layout.value)
            - walk.current.value;
        if rise > same {
            // A few wrecked layouts must not heat the walk.
            let rise = rise.min(3.0 * self.setback + 100.0 * same);
            self.setback += SMOOTHING * (rise - self.setback);
        }
        walk.failures += 1;
        if walk.current.value.is_finite() && walk.orbits.len() == self.descent.frame.blocks.len() {
            self.flat_moves =
                (self.flat_moves.map(|moves| moves + 1)).filter(|_| rise.abs() <= same);
        }
        let Ok(layout) = outcome else { return };
        if layout.value < self.record() {
            self.pending = Some(layout.clone());
        }
        if layout.value < walk.best.value - same {
            (walk.best, walk.failures) = (layout.clone(), 0);
        }
        walk.current = layout;
    }

    /// Notes how a walk has ended. Returns its sequel without the pattern, if it deserves one.
    fn conclude(&mut self, walk: Walk, random: &mut SmallRng) -> Option<Walk> {
        let (value, same) = (walk.best.value, self.tolerance(SAME));
        if walk.orbits.len() == self.descent.frame.blocks.len() {
            self.confirmations += usize::from(walk.is_fresh && value < self.record() + 2.0 * same);
            return None;
        }
        if self.results.len() == MAX_RESULTS {
            self.results.remove(0);
        }
        self.results.push(value);
        let better = self.results.iter().filter(|&&other| other < value - same);
        (better.count() as f64 <= RELEASED_SHARE * self.results.len() as f64).then_some(())?;
        if self
            .elite
            .iter()
            .all(|other| (other.0 - value).abs() >= same)
        {
            let place = self.elite.partition_point(|other| other.0 < value);
            self.elite.insert(place, (value, walk.orbits));
            self.elite.truncate(MAX_ELITE);
        }
        Some(Walk::new(
            walk.best.point,
            self.singletons(),
            RELEASED_PATIENCE,
            random,
        ))
    }

    fn start(&self, random: &mut SmallRng, meter: &mut Meter) -> Walk {
        if self.best.value.is_finite() && random.random_bool(BEST_SHARE) {
            return Walk::new(
                self.best.point.clone(),
                self.singletons(),
                FREE_PATIENCE,
                random,
            );
        }
        let pattern = self.choose_pattern(random);
        let is_fresh = pattern.is_none();
        let (orbits, patience) = pattern.unwrap_or_else(|| (self.singletons(), FREE_PATIENCE));
        let point = (self.descent.moves()).scatter(&self.descent.template, &orbits, random, meter);
        Walk {
            is_fresh,
            ..Walk::new(point, orbits, patience, random)
        }
    }

    /// With the patience that it gets.
    fn choose_pattern(&self, random: &mut SmallRng) -> Option<(Vec<Orbit>, f64)> {
        if random.random_bool(FREE_SHARE) {
            return None;
        }
        if self.elite.len() > MAX_ELITE / 4 && random.random_bool(ELITE_SHARE) {
            return Some((self.elite.choose(random)?.1.clone(), ELITE_PATIENCE));
        }
        let mut draws = 0..MAX_DRAWS;
        let orbits = draws.find_map(|_| self.symmetries.draw_orbits(&self.descent.frame, random));
        Some((orbits?, NEW_PATIENCE))
    }

    fn singletons(&self) -> Vec<Orbit> {
        singletons(0, &self.descent.frame).collect()
    }
}

impl Walk {
    fn new(point: Vec<f64>, orbits: Vec<Orbit>, patience: f64, random: &mut SmallRng) -> Self {
        let start = Layout {
            point,
            value: f64::INFINITY,
        };
        Self {
            patience: (patience * orbits.len() as f64).ceil() as usize,
            orbits,
            softness: random.random_range(SOFTNESS.0.ln()..SOFTNESS.1.ln()).exp(),
            current: start.clone(),
            best: start,
            failures: 0,
            is_fresh: false,
        }
    }
}
