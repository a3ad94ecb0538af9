//! The state of one thread's search: local search, random numbers and its best arrangement.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::kernel::{Arrangement, CellList, Scale, Space};
use super::local::{EXACT_FIT, Relaxer};
use crate::numeric::Meter;

/// A way to search, in steps of about one descent.
pub trait Method: Send {
    fn step(&mut self, workspace: &mut Workspace);
}

/// Container adjustment may take this share of the work.
const ADJUSTING_SHARE: f64 = 0.25;

/// A smaller gain in size, as a strain, is the same layout polished again.
const MIN_GAIN: f64 = 1e-8;
/// Two descents to one minimum end with energies that differ by about this share.
const SAME_ENERGY: f64 = 2e-4;

pub struct Workspace {
    pub relaxer: Relaxer,
    pub random: SmallRng,
    /// Feasible at its size.
    pub best: Option<Arrangement>,
    /// `best` has changed since this was last cleared.
    pub has_news: bool,
    /// A start that a method should try before its own.
    pub hint: Option<Arrangement>,
    /// Left by a method that could place only some items: their centres, and how many they are.
    pub partial: Option<(Arrangement, Vec<bool>)>,
    /// The container is given: only size 0 counts, and other sizes stand for changed radii.
    pub is_fixed: bool,
    pub cells: CellList,
    /// The most promising minimum that has not been adjusted yet.
    waiting: Option<Arrangement>,
    /// The energies of the last minima adjusted, so that none is adjusted twice.
    adjusted: [f64; 16],
    adjusting_work: u64,
    /// The size to try while no layout is known, and the attempts that have failed.
    guess: f64,
    failures: i32,
}

impl Workspace {
    pub fn new(space: Space, is_fixed: bool, seed: u64, meter: Meter) -> Self {
        let scale = if is_fixed {
            Scale::at(&space, 0.0)
        } else {
            Scale::guess(&space)
        };
        Self::with(Relaxer::new(space, scale, meter), is_fixed, seed)
    }

    pub fn with(relaxer: Relaxer, is_fixed: bool, seed: u64) -> Self {
        Self {
            guess: relaxer.scale.size,
            failures: 0,
            adjusting_work: (ADJUSTING_SHARE * relaxer.meter.work() as f64) as u64,
            relaxer,
            random: SmallRng::seed_from_u64(seed),
            best: None,
            has_news: false,
            hint: None,
            partial: None,
            is_fixed,
            cells: CellList::default(),
            waiting: None,
            adjusted: [f64::NAN; 16],
        }
    }

    pub fn space(&self) -> &Space {
        &self.relaxer.space
    }

    pub fn count(&self) -> usize {
        self.relaxer.space.count
    }

    pub fn work(&self) -> u64 {
        self.relaxer.meter.work()
    }

    pub fn is_expired(&self) -> bool {
        self.relaxer.meter.is_exhausted()
    }

    /// No size above this is of any use.
    pub fn ceiling(&self) -> f64 {
        if self.is_fixed {
            0.0
        } else {
            self.space().problem.sizes.upper
        }
    }

    /// Nothing can be better than the best.
    pub fn is_finished(&self) -> bool {
        (self.best.as_ref()).is_some_and(|best| best.size >= self.ceiling())
    }

    /// The size at which to search: tighter than the best by `strain`.
    pub fn target(&self, strain: f64) -> f64 {
        let scale = &self.relaxer.scale;
        // A zone may block a small container, so each failure makes the next try roomier.
        let easing = 0.1 * (1.3f64.powi(self.failures) - 1.0);
        let least = self.space().problem.sizes.lower.min(self.guess);
        let guess = (self.guess - easing * scale.unit).max(least);
        let known = self.best.as_ref().map_or(guess, |best| best.size);
        if self.is_fixed {
            0.0
        } else {
            (known + strain * scale.unit).min(self.ceiling())
        }
    }

    /// A number between the two, each order of magnitude equally likely.
    pub fn log_uniform(&mut self, least: f64, most: f64) -> f64 {
        least * (most / least).powf(self.random.random())
    }

    fn to_beat(&self) -> f64 {
        let margin = MIN_GAIN * self.relaxer.scale.unit;
        match &self.best {
            Some(best) => best.size + margin,
            None if self.is_fixed => -10.0 * margin,
            None => f64::NEG_INFINITY,
        }
    }

    /// Notes a minimum of the energy. If it may beat the best it is adjusted, now or when the
    /// share of the work allows.
    pub fn consider(&mut self, minimum: &Arrangement) {
        if self.best.is_none() && !self.is_fixed {
            self.submit(minimum);
            self.failures = (self.failures + 1) % 32;
            return;
        }
        let is_known =
            |energy: &f64| (energy - minimum.energy).abs() < SAME_ENERGY * minimum.energy;
        let estimate = minimum.jamming_size();
        if estimate + 0.05 * (minimum.size - estimate) > self.to_beat()
            && !self.adjusted.iter().any(is_known)
            && (self.waiting.as_ref()).is_none_or(|waiting| estimate > waiting.jamming_size())
        {
            self.waiting.get_or_insert_default().clone_from(minimum);
        }
        if minimum.energy <= self.relaxer.negligible()
            || self.adjusting_work as f64 <= ADJUSTING_SHARE * self.work() as f64
        {
            self.flush();
        }
    }

    /// Adjusts the minimum that is waiting.
    pub fn flush(&mut self) {
        if let Some(minimum) = self.waiting.take() {
            self.adjusted.rotate_right(1);
            self.adjusted[0] = minimum.energy;
            let before = self.work();
            self.submit(&minimum);
            self.adjusting_work += self.work() - before;
        }
    }

    /// Adjusts the container to a minimum of the energy, and keeps the result if it is the best.
    pub fn submit(&mut self, minimum: &Arrangement) {
        if let Some(jammed) = self.adjust(minimum, self.to_beat()) {
            self.keep(jammed);
        }
    }

    /// The jammed layout near a minimum of the energy, if its size is above `to_beat`.
    pub fn adjust(&mut self, minimum: &Arrangement, to_beat: f64) -> Option<Arrangement> {
        let ceiling = self.ceiling();
        if minimum.size >= ceiling
            && minimum.energy <= self.relaxer.negligible()
            && let Some(fitted) = self.relaxer.fit(minimum, ceiling)
        {
            return Some(fitted);
        }
        let mut jammed = self.relaxer.adjust(minimum, to_beat, ceiling)?;
        if self.is_fixed && jammed.size >= -0.5 * EXACT_FIT * self.relaxer.scale.extent {
            jammed.size = 0.0;
        }
        (!self.is_fixed || jammed.size >= 0.0).then_some(jammed)
    }

    /// Keeps a feasible arrangement if it is the best.
    pub fn keep(&mut self, mut feasible: Arrangement) {
        feasible.size = feasible.size.min(self.ceiling());
        let counts = feasible.size.is_finite() && (!self.is_fixed || feasible.size >= 0.0);
        if counts && (self.best.as_ref()).is_none_or(|best| feasible.size > best.size) {
            self.best = Some(feasible);
            self.has_news = true;
        }
    }
}
