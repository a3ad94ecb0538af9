//! Finds the candidate with the best score, and looks again only where scores have changed.

use super::bits::{BitSet, ones};

#[derive(Clone, Copy, Debug)]
struct Leader {
    index: usize,
    score: f64,
}

impl Leader {
    const NONE: Self = Self {
        index: usize::MAX,
        score: -1.0,
    };

    #[inline]
    fn or_better(self, other: Self) -> Self {
        if other.score >= self.score {
            other
        } else {
            self
        }
    }
}

/// A tournament in three rounds: within each block of 64 indices, within each group of 64 blocks,
/// and among the groups.
#[derive(Clone, Debug, Default)]
pub struct Candidates {
    /// A bit for each index that may have a score.
    members: Vec<u64>,
    /// A bit for each block whose leader is out of date.
    stale: Vec<u64>,
    block_leaders: Vec<Leader>,
    group_leaders: Vec<Leader>,
    work: u64,
}

impl Candidates {
    /// Starts again with the items for which `holds` is true.
    #[inline]
    pub fn select<T>(&mut self, items: &[T], holds: impl Fn(&T) -> bool) {
        let word = |block: &[T]| {
            let flags = block.iter().rev().map(&holds);
            flags.fold(0, |word, flag| 2 * word + u64::from(flag))
        };
        self.members.clear();
        self.members.extend(items.chunks(64).map(word));
        self.stale.clear();
        let all_of = |group: &[u64]| u64::MAX >> (64 - group.len());
        self.stale.extend(self.members.chunks(64).map(all_of));
        self.block_leaders.resize(self.members.len(), Leader::NONE);
        self.group_leaders.resize(self.stale.len(), Leader::NONE);
    }

    /// Notes that `index` may have a new score.
    #[inline]
    pub fn insert(&mut self, index: usize) {
        self.members[index / 64] |= 1 << (index % 64);
        self.stale[index / 4096] |= 1 << (index / 64 % 64);
    }

    /// Shows `change` each index in `changed`. It returns whether that one may now have a score.
    #[inline]
    pub fn revise(&mut self, changed: &BitSet, mut change: impl FnMut(usize) -> bool) {
        for (group, &used) in changed.summary().iter().enumerate() {
            for block in ones(used).map(|bit| group * 64 + bit) {
                let (word, mut scored) = (changed.word(block), 0);
                for bit in ones(word) {
                    scored |= u64::from(change(block * 64 + bit)) << bit;
                }
                if word != 0 {
                    let members = &mut self.members[block];
                    let is_stale = *members & word | scored != 0;
                    self.stale[group] |= u64::from(is_stale) << (block % 64);
                    *members = *members & !word | scored;
                }
            }
        }
    }

    /// The member with the highest score, which is never negative. One without a score is dropped.
    #[inline]
    pub fn best(&mut self, score: impl Fn(usize) -> Option<f64>) -> Option<usize> {
        let mut best = Leader::NONE;
        for group in 0..self.stale.len() {
            let stale = std::mem::take(&mut self.stale[group]);
            if stale != 0 {
                for bit in ones(stale) {
                    self.rank_block(group * 64 + bit, &score);
                }
                let leaders = self.block_leaders[group * 64..].iter().take(64);
                self.work += leaders.len() as u64 / 2;
                self.group_leaders[group] = leaders.fold(Leader::NONE, |a, &b| a.or_better(b));
            }
            best = best.or_better(self.group_leaders[group]);
        }
        (best.score >= 0.0).then_some(best.index)
    }

    #[inline]
    fn rank_block(&mut self, block: usize, score: impl Fn(usize) -> Option<f64>) {
        let mut leader = Leader::NONE;
        for bit in ones(self.members[block]) {
            let index = block * 64 + bit;
            match score(index) {
                // A score that is no number must not hide its candidate.
                Some(score) => {
                    leader = leader.or_better(Leader {
                        index,
                        score: score.max(0.0),
                    })
                }
                None => self.members[block] &= !(1 << bit),
            }
            self.work += 1;
        }
        self.block_leaders[block] = leader;
    }

    pub fn work(&self) -> u64 {
        self.work
    }
}

#[test]
fn the_best_candidate_is_that_of_a_full_scan() {
    use rand::{Rng, SeedableRng};
    let random = &mut rand::rngs::SmallRng::seed_from_u64(0);
    let (mut candidates, mut changed) = (Candidates::default(), BitSet::default());
    for size in [10_000, 1, 64, 4097, 300] {
        let mut scores: Vec<f64> = (0..size).map(|_| random.random_range(-9.0..1.0)).collect();
        candidates.select(&scores, |&score| score > 0.0);
        for _ in 0..300 {
            let best = candidates.best(|at| Some(scores[at]).filter(|&score| score > 0.0));
            let positive = (0..size).filter(|&at| scores[at] > 0.0);
            assert_eq!(
                best,
                positive.max_by(|&a, &b| scores[a].total_cmp(&scores[b]))
            );
            if let Some(best) = best {
                scores[best] -= 0.5;
                candidates.insert(best);
            }
            changed.reset(size);
            (0..5).for_each(|_| changed.insert(random.random_range(0..size)));
            candidates.revise(&changed, |at| {
                scores[at] = random.random_range(-2.0..1.0);
                scores[at] > 0.0
            });
        }
    }
}
