//! A node of count branching: a box over the offsets of the user's variables.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::pattern::Pattern;
use crate::numeric::Interval;
use crate::spatial::domain::Infeasible;

/// Its serde form is part of the checkpoint format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Region {
    pub bounds: Vec<Interval>,
    /// While some map of the remaining group may still give this node a twin.
    pub pattern: Option<Pattern>,
    #[serde(skip)]
    pub progress: Progress,
}

/// What propagation need not do again. The default knows nothing.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    /// The cutoff under which the rest holds.
    pub cutoff: Option<f64>,
    /// A bit for each row that is not idle.
    pub active: SmallVec<[u64; 4]>,
    /// The variables whose rows must look again.
    pub moved: SmallVec<[u32; 8]>,
}

impl Region {
    pub fn new(bounds: Vec<Interval>, pattern: Option<Pattern>) -> Self {
        Self {
            bounds,
            pattern,
            progress: Progress::default(),
        }
    }

    pub fn active_rows(&self) -> impl Iterator<Item = usize> {
        self.progress
            .active
            .iter()
            .enumerate()
            .flat_map(|(index, &word)| {
                let rests =
                    std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
                rests
                    .take_while(|&rest| rest != 0)
                    .map(move |rest| 64 * index + rest.trailing_zeros() as usize)
            })
    }

    #[inline]
    pub fn limit(&mut self, variable: usize, limits: Interval) -> Result<(), Infeasible> {
        let bounds = self.bounds[variable].intersect(limits);
        if bounds != self.bounds[variable] {
            self.bounds[variable] = bounds;
            self.progress.moved.push(variable as u32);
        }
        if bounds.is_empty() {
            Err(Infeasible)
        } else {
            Ok(())
        }
    }
}
