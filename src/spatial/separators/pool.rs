//! Keeps cuts for later, and chooses those worth adding to the LP.

use std::hash::Hasher;

use rustc_hash::{FxHashMap, FxHasher};

use crate::spatial::problem::Cut;

/// A cut that has been slack in this many selections in a row is forgotten.
const MAX_AGE: u32 = 60;
const MIN_EFFICACY: f64 = 1e-5;
/// Two cuts chosen together make at most this cosine.
const MAX_PARALLEL: f64 = 0.9;
/// A cut this much weaker than the best of its round can wait.
const MIN_SHARE: f64 = 0.01;

#[derive(Clone, Debug)]
struct Member {
    cut: Cut,
    key: u64,
    norm: f64,
    age: u32,
}

#[derive(Clone, Debug, Default)]
pub struct CutPool {
    members: Vec<Member>,
    by_key: FxHashMap<u64, usize>,
}

impl CutPool {
    /// Of two cuts with the same direction, the tighter is kept.
    pub fn add(&mut self, cut: Cut) {
        let norm = cut.norm().max(f64::MIN_POSITIVE);
        let mut hasher = FxHasher::default();
        for &(column, coefficient) in &cut.terms {
            hasher.write_usize(column);
            hasher.write_u32(((coefficient / norm) as f32).to_bits());
        }
        let key = hasher.finish();
        let member = Member {
            cut,
            key,
            norm,
            age: 0,
        };
        let index = *self.by_key.entry(key).or_insert(self.members.len());
        match self.members.get_mut(index) {
            None => self.members.push(member),
            Some(known) if member.cut.upper / norm < known.cut.upper / known.norm => {
                *known = member
            }
            Some(known) => known.age = 0,
        }
    }

    /// At most `limit` cuts that `point` violates: the deepest first, with a bias to sparse ones,
    /// and no two nearly parallel (Achterberg, 2007, section 3.3.8).
    pub fn select(&mut self, point: &[f64], limit: usize) -> Vec<Cut> {
        self.forget_old();
        let mut candidates = Vec::new();
        for (index, member) in self.members.iter_mut().enumerate() {
            let efficacy = member.cut.violation(point) / member.norm;
            member.age = if efficacy < -MIN_EFFICACY {
                member.age + 1
            } else {
                0
            };
            if efficacy > MIN_EFFICACY {
                let burden = 1.0 + member.cut.terms.len() as f64 / 50.0;
                candidates.push((efficacy.min(1e6) / burden, index));
            }
        }
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        let least = MIN_SHARE * candidates.first().map_or(0.0, |best| best.0.min(1.0));
        let mut chosen = Vec::new();
        // For each column, the chosen cuts in which it occurs, with normalised coefficients.
        let mut occurrences: FxHashMap<usize, Vec<(usize, f64)>> = FxHashMap::default();
        let mut cosines = Vec::new();
        for &(score, index) in &candidates {
            if chosen.len() == limit || score < least {
                break;
            }
            let Member { cut, norm, .. } = &self.members[index];
            cosines.clear();
            cosines.resize(chosen.len(), 0.0);
            for (column, coefficient) in &cut.terms {
                for &(other, value) in occurrences.get(column).into_iter().flatten() {
                    cosines[other] += value * coefficient / norm;
                }
            }
            if cosines.iter().all(|&cosine| cosine <= MAX_PARALLEL) {
                for &(column, coefficient) in &cut.terms {
                    let list = occurrences.entry(column).or_default();
                    list.push((chosen.len(), coefficient / norm));
                }
                chosen.push(cut.clone());
            }
        }
        chosen
    }

    fn forget_old(&mut self) {
        if self
            .members
            .iter()
            .any(|member| member.age > MAX_AGE + MAX_AGE / 4)
        {
            self.members.retain(|member| member.age <= MAX_AGE);
            let keys = self.members.iter().map(|member| member.key);
            self.by_key = keys.zip(0..).collect();
        }
    }

    #[cfg(test)]
    pub fn cuts(&self) -> impl Iterator<Item = &Cut> {
        self.members.iter().map(|member| &member.cut)
    }
}
