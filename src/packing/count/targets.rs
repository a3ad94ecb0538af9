//! The easier targets that give a bound before the proof ends: their scores and their work.

use serde::{Deserialize, Serialize};

/// The work on the real target before any goes to easier ones: enough for small proofs.
const HEAD_START: u64 = 30_000_000;
/// After that, the real target gets so many times the work of the easier ones.
const MAIN_SHARE: u64 = 8;
/// And beyond this work so many times, since each better bound then costs far more.
const LONG_PROOF: u64 = 10_000_000_000;
const LONG_SHARE: u64 = 32;
/// The least work that an easier target gets at a time, and before it is found too hard.
const MIN_EASIER_WORK: u64 = 5_000_000;
/// The share of the way from the bound to the real target that the first easier one goes.
const FIRST_STRIDE: f64 = 0.25;

/// A memo in checkpoints. It only picks targets, so no bound rests on it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TargetSchedule {
    /// The last easier target that was refuted.
    top: f64,
    stride: f64,
    main_work: u64,
    /// On the easier targets that have ended, and on the current one.
    past_work: u64,
    current_work: u64,
}

impl Default for TargetSchedule {
    fn default() -> Self {
        Self {
            top: f64::INFINITY,
            stride: FIRST_STRIDE,
            main_work: 0,
            past_work: 0,
            current_work: 0,
        }
    }
}

impl TargetSchedule {
    /// The work for the real target's next turn.
    pub fn main_turn(&self) -> u64 {
        HEAD_START.max(self.main_work / 2)
    }

    /// The work for an easier target, if those are behind their share.
    pub fn easier_turn(&self) -> Option<u64> {
        let early = self.main_work.min(LONG_PROOF).saturating_sub(HEAD_START) / MAIN_SHARE;
        let late = self.main_work.saturating_sub(LONG_PROOF) / LONG_SHARE;
        let owed = (early + late).saturating_sub(self.easier_work());
        (owed > 0).then_some(owed.max(MIN_EASIER_WORK))
    }

    /// The next easier target between a score that is `refuted` and the real `target`.
    pub fn next_score(&self, refuted: f64, target: f64) -> f64 {
        let top = self.top.min(refuted);
        top - self.stride * (top - target)
    }

    pub fn spend_on_main(&mut self, work: u64) {
        self.main_work += work;
    }

    pub fn spend_on_easier(&mut self, work: u64) {
        self.current_work += work;
    }

    pub fn is_easier_too_hard(&self) -> bool {
        self.current_work > MIN_EASIER_WORK.max(3 * self.past_work)
    }

    /// Ends the current easier target, with the score that it `refuted` if it did.
    pub fn end_easier(&mut self, refuted: Option<f64>) {
        self.past_work += std::mem::take(&mut self.current_work);
        match refuted {
            Some(score) => self.top = self.top.min(score),
            None => self.stride *= 0.5,
        }
    }

    /// The share of all work that went to easier targets.
    pub fn easier_share(&self) -> f64 {
        self.easier_work() as f64 / (self.easier_work() + self.main_work).max(1) as f64
    }

    fn easier_work(&self) -> u64 {
        self.past_work + self.current_work
    }
}
