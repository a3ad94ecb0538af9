//! Runs the rows of a system on a region until they find little more.

use super::region::Region;
use crate::numeric::Interval;
use crate::numeric::sparse::Lists;
use crate::spatial::domain::Infeasible;
use crate::spatial::system::{Narrowing, System, Verdict};

/// Some systems converge only in the limit.
const MAX_SWEEPS: usize = 30;
/// A variable wakes its rows when it loses this share of its width at once.
const SIGNIFICANT: f64 = 0.05;

/// How many of the rows that refuted the last regions go first. Neighbours often fail alike.
const CULPRITS: usize = 16;

pub struct Propagator<'a> {
    system: &'a System,
    /// For each variable, the words of a set of rows that it is in.
    watchers: Lists<(u32, u64)>,
    pending: Vec<u64>,
    moved: Vec<u32>,
    /// The latest first.
    culprits: Vec<usize>,
    /// Calls of rows so far.
    pub work: u64,
}

impl<'a> Propagator<'a> {
    pub fn new(system: &'a System) -> Self {
        // The objective's variable wakes no row: its end that they read moves only with the cutoff.
        let level = system.level().map(|level| level.0);
        let mut words: Vec<Vec<(u32, u64)>> = vec![Vec::new(); system.variables.len()];
        for (index, row) in system.rows.iter().enumerate() {
            let (word, bit) = ((index / 64) as u32, 1 << (index % 64));
            for variable in row
                .variables()
                .into_iter()
                .filter(|&variable| Some(variable as usize) != level)
            {
                match words[variable as usize].last_mut() {
                    Some(last) if last.0 == word => last.1 |= bit,
                    _ => words[variable as usize].push((word, bit)),
                }
            }
        }
        let entries = words
            .iter()
            .enumerate()
            .flat_map(|(variable, words)| words.iter().map(move |&word| (variable, word)));
        Self {
            system,
            watchers: Lists::new(words.len(), entries),
            pending: vec![0; system.rows.len().div_ceil(64)],
            moved: Vec::new(),
            culprits: Vec::new(),
            work: 0,
        }
    }

    /// Keeps the region's solutions whose objective is at most `cutoff`.
    #[inline(always)]
    pub fn run(&mut self, region: &mut Region, cutoff: f64) -> Result<(), Infeasible> {
        let Region {
            bounds, progress, ..
        } = region;
        let mut moved = std::mem::take(&mut self.moved);
        moved.clear();
        moved.extend(progress.moved.drain(..));
        self.pending.fill(0);
        if progress.cutoff != Some(cutoff) {
            (0..self.system.rows.len()).for_each(|row| self.pending[row / 64] |= 1 << (row % 64));
            (progress.cutoff, progress.active) = (Some(cutoff), self.pending[..].into());
        }
        let narrowing = &mut Narrowing {
            bounds,
            moved: &mut moved,
            significant: SIGNIFICANT,
            level: None,
        };
        let mut outcome = Ok(());
        for _ in 0..MAX_SWEEPS {
            let work = self.work;
            outcome = self.sweep(narrowing, &mut progress.active, cutoff);
            if outcome.is_err() || self.work == work {
                break;
            }
        }
        self.moved = moved;
        outcome
    }

    /// Calls the objective, the culprits that are due, and then all rows that are due in order.
    #[inline(always)]
    fn sweep(
        &mut self,
        narrowing: &mut Narrowing,
        active: &mut [u64],
        cutoff: f64,
    ) -> Result<(), Infeasible> {
        if let Some(objective) = &self.system.objective {
            objective.require(-1.0, -cutoff, narrowing)?;
        }
        narrowing.level = worst_level(self.system, narrowing.bounds);
        self.wake(narrowing)?;
        for rank in 0..self.culprits.len() {
            let row = self.culprits[rank];
            if self.pending[row / 64] & active[row / 64] & 1 << (row % 64) != 0 {
                self.call(row, narrowing, active)?;
            }
        }
        for word in 0..active.len() {
            let mut later = u64::MAX;
            while let due @ 1.. = self.pending[word] & active[word] & later {
                let bit = due.trailing_zeros();
                self.call(64 * word + bit as usize, narrowing, active)?;
                later = u64::MAX << bit << 1;
            }
        }
        Ok(())
    }

    /// A row's own changes do not wake it again.
    #[inline(always)]
    fn call(
        &mut self,
        row: usize,
        narrowing: &mut Narrowing,
        active: &mut [u64],
    ) -> Result<(), Infeasible> {
        self.work += 1;
        let verdict = self.system.rows[row]
            .propagate(narrowing)
            .inspect_err(|_| self.blame(row))?;
        active[row / 64] &= !(u64::from(verdict == Verdict::Idle) << (row % 64));
        self.wake(narrowing)?;
        self.pending[row / 64] &= !(1 << (row % 64));
        Ok(())
    }

    fn blame(&mut self, row: usize) {
        self.culprits.retain(|&other| other != row);
        self.culprits.truncate(CULPRITS - 1);
        self.culprits.insert(0, row);
    }

    /// Rounds the integers that have moved, and makes the rows of all that have moved due.
    #[inline(always)]
    fn wake(&mut self, narrowing: &mut Narrowing) -> Result<(), Infeasible> {
        while let Some(variable) = narrowing.moved.pop() {
            let bounds = &mut narrowing.bounds[variable as usize];
            *bounds = self.system.variables[variable as usize].round_inward(*bounds);
            if bounds.is_empty() {
                return Err(Infeasible);
            }
            for &(word, rows) in self.watchers.of(variable as usize) {
                self.pending[word as usize] |= rows;
            }
        }
        Ok(())
    }
}

/// The objective's only variable, with its worst value in the box.
pub fn worst_level(system: &System, bounds: &[Interval]) -> Option<(u32, f64)> {
    let (variable, coefficient) = system.level()?;
    let Interval { lower, upper } = bounds[variable];
    let worst = if coefficient > 0.0 { upper } else { lower };
    worst.is_finite().then_some((variable as u32, worst))
}
