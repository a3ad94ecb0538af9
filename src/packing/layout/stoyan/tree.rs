//! Strategy 4: a tree of subsets, one level for each radius, pruned by bounds on the weight.

use rand::rngs::SmallRng;

use crate::packing::layout::selection::{MIN_WEIGHT_GAIN, Proposal, Selector, Stock};

/// A depth-first search that takes as many spheres of each radius as fit, the largest first. A
/// failure to fit proves nothing, so an exhausted tree is searched again with twice the starts.
pub struct SubsetTree {
    stock: Stock,
    /// The class of each level.
    levels: Vec<usize>,
    /// The subset at the current node, whose last sphere is of the class at `level`.
    counts: Vec<usize>,
    level: usize,
    is_testing: bool,
    starts: usize,
}

impl SubsetTree {
    pub fn new(stock: Stock) -> Self {
        let mut levels: Vec<usize> = (0..stock.counts.len()).collect();
        levels.sort_by(|&a, &b| stock.volumes[b].total_cmp(&stock.volumes[a]));
        Self {
            counts: vec![0; levels.len()],
            stock,
            levels,
            level: 0,
            is_testing: false,
            starts: 3,
        }
    }

    /// No subset below this node weighs more: neither all that is left, nor the free room filled
    /// with the class that is worth most for its volume.
    fn upper_bound(&self) -> f64 {
        let Stock {
            counts,
            weights,
            volumes,
        } = &self.stock;
        let (mut left, mut density) = (0.0, 0.0f64);
        for &class in &self.levels[self.level..] {
            left += (counts[class] - self.counts[class]) as f64 * weights[class];
            density = density.max(weights[class] / volumes[class]);
        }
        let room = (1.0 - self.stock.volume(&self.counts)).max(0.0);
        self.stock.weight(&self.counts) + left.min(density * room)
    }

    /// Takes the last sphere out, and goes on with the next radius. False at the root.
    fn backtrack(&mut self) -> bool {
        let Some(level) = self
            .levels
            .iter()
            .rposition(|&class| self.counts[class] > 0)
        else {
            return false;
        };
        self.counts[self.levels[level]] -= 1;
        self.level = level + 1;
        true
    }
}

impl Selector for SubsetTree {
    fn next(&mut self, best: &[usize], fitted: bool, _: &mut SmallRng) -> Option<Proposal> {
        if self.stock.is_exhausted_by(best) {
            return None;
        }
        if std::mem::replace(&mut self.is_testing, true) && !fitted {
            self.backtrack();
        }
        let lower_bound = self.stock.weight(best) * (1.0 + MIN_WEIGHT_GAIN);
        loop {
            if self.level < self.levels.len() && self.upper_bound() > lower_bound {
                let class = self.levels[self.level];
                if self.counts[class] < self.stock.counts[class] {
                    self.counts[class] += 1;
                    return Some(Proposal {
                        counts: self.counts.clone(),
                        stall_limit: self.starts,
                    });
                }
                self.level += 1;
            } else if !self.backtrack() {
                if self.level == 0 {
                    return None;
                }
                (self.level, self.starts) = (0, self.starts.saturating_mul(2));
            }
        }
    }
}
