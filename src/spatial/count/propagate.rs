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

pub struct Propagator<'a> {
    system: &'a System,
    /// For each variable, the words of a set of rows that it is in.
    watchers: Lists<(u32, u64)>,
    pending: Vec<u64>,
    moved: Vec<u32>,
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
            work: 0,
        }
    }

    /// Keeps the region's solutions whose objective is at most `cutoff`.
    #[inline(always)]
    pub fn run(&mut self, region: &mut Region, cutoff: f64) -> Result<(), Infeasible> {
        let Region {
            bounds, progress, ..
        } = region;
        self.pending.fill(0);
        self.moved.clear();
        self.moved.extend(progress.moved.drain(..));
        if progress.cutoff != Some(cutoff) {
            (0..self.system.rows.len()).for_each(|row| self.pending[row / 64] |= 1 << (row % 64));
            (progress.cutoff, progress.active) = (Some(cutoff), self.pending[..].into());
        }
        let mut narrowing = Narrowing {
            bounds,
            moved: &mut self.moved,
            significant: SIGNIFICANT,
            level: None,
        };
        for _ in 0..MAX_SWEEPS {
            if let Some(objective) = &self.system.objective {
                objective.require(-1.0, -cutoff, &mut narrowing)?;
            }
            narrowing.level = worst_level(self.system, narrowing.bounds);
            wake(
                self.system,
                &self.watchers,
                &mut narrowing,
                &mut self.pending,
            )?;
            let work = self.work;
            for (word, active) in progress.active.iter_mut().enumerate() {
                let mut later = u64::MAX;
                while let due @ 1.. = self.pending[word] & *active & later {
                    let bit = due.trailing_zeros();
                    self.work += 1;
                    if self.system.rows[64 * word + bit as usize].propagate(&mut narrowing)?
                        == Verdict::Idle
                    {
                        *active &= !(1 << bit);
                    }
                    wake(
                        self.system,
                        &self.watchers,
                        &mut narrowing,
                        &mut self.pending,
                    )?;
                    self.pending[word] &= !(1 << bit);
                    later = u64::MAX << bit << 1;
                }
            }
            if self.work == work {
                break;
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

#[inline(always)]
fn wake(
    system: &System,
    watchers: &Lists<(u32, u64)>,
    narrowing: &mut Narrowing,
    pending: &mut [u64],
) -> Result<(), Infeasible> {
    while let Some(variable) = narrowing.moved.pop() {
        let bounds = &mut narrowing.bounds[variable as usize];
        *bounds = system.variables[variable as usize].round_inward(*bounds);
        if bounds.is_empty() {
            return Err(Infeasible);
        }
        for &(word, rows) in watchers.of(variable as usize) {
            pending[word as usize] |= rows;
        }
    }
    Ok(())
}
