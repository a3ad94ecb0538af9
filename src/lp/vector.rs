//! Vectors that know where their nonzeros are.
//!
//! A bit per entry lets a triangular solve visit just the nonzeros, in order. That gives the gain
//! of a hypersparse solve without its graph search, and costs little when the vector is dense.

use super::bits::{BitSet, ones};

/// A nonzero of a sparse row or column.
#[derive(Clone, Copy, Debug, Default)]
pub struct Entry {
    pub index: u32,
    pub value: f64,
}

impl Entry {
    #[inline]
    pub fn new(index: usize, value: f64) -> Self {
        Self {
            index: index as u32,
            value,
        }
    }

    #[inline]
    pub fn index(self) -> usize {
        self.index as usize
    }
}

/// The product of sparse entries with a dense vector.
#[inline]
pub fn sparse_dot(entries: &[Entry], dense: &[f64]) -> f64 {
    let product = |entry: &Entry| entry.value * dense[entry.index()];
    let (pairs, rest) = entries.as_chunks::<2>();
    let (mut even, mut odd) = (rest.first().map_or(0.0, product), 0.0);
    for [first, second] in pairs {
        even += product(first);
        odd += product(second);
    }
    even + odd
}

/// Dense values, with a pattern that covers the nonzeros.
#[derive(Clone, Debug, Default)]
pub struct SparseVector {
    pub values: Vec<f64>,
    pub pattern: BitSet,
}

impl SparseVector {
    /// Makes this the zero vector of the given size.
    pub fn reset(&mut self, size: usize) {
        self.pattern.drain_words(|block, word| {
            let (first, last) = (word.trailing_zeros() as usize, word.ilog2() as usize);
            self.values[block * 64..][first..=last].fill(0.0);
        });
        self.values.resize(size, 0.0);
        self.pattern.resize(size);
    }

    #[inline]
    pub fn add(&mut self, index: usize, value: f64) {
        self.values[index] += value;
        self.pattern.insert(index);
    }

    #[inline]
    pub fn add_multiple(&mut self, factor: f64, entries: &[Entry]) {
        let (values, mut mark) = (&mut self.values[..], self.pattern.inserter());
        for entry in entries {
            let index = entry.index();
            values[index] += factor * entry.value;
            mark(index);
        }
    }

    /// Faster than [`Self::add_multiple`], but the pattern must be rebuilt afterwards.
    #[inline]
    pub fn add_multiple_unmarked(&mut self, factor: f64, entries: &[Entry]) {
        let values = &mut self.values[..];
        for entry in entries {
            values[entry.index()] += factor * entry.value;
        }
    }

    /// Visits the pattern in order. Some of the values may be zero.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize, f64)) {
        self.pattern
            .for_each(|index| visit(index, self.values[index]));
    }

    /// Lists the entries for which `keep` holds, without a branch on its answer.
    #[inline]
    pub fn filter_into<'a>(
        &self,
        buffer: &'a mut Vec<Entry>,
        mut keep: impl FnMut(usize, f64) -> bool,
    ) -> &'a [Entry] {
        if buffer.len() < self.values.len() {
            buffer.resize(self.values.len(), Entry::default());
        }
        let (buffer, mut count) = (&mut buffer[..], 0);
        self.for_each(|index, value| {
            buffer[count] = Entry::new(index, value);
            count += usize::from(keep(index, value));
        });
        &buffer[..count]
    }

    /// The product with sorted entries that far outnumber the nonzeros.
    pub fn dot_by_search(&self, entries: &[Entry]) -> f64 {
        let mut sum = 0.0;
        self.for_each(|index, value| {
            if let Ok(place) = entries.binary_search_by_key(&index, |entry| entry.index()) {
                sum += value * entries[place].value;
            }
        });
        sum
    }

    /// Takes out the last entry of the pattern, if its index is at least `start`.
    #[inline]
    pub fn pop_from(&mut self, start: usize) -> Option<(usize, f64)> {
        let index = (self.pattern.last_below(self.values.len())).filter(|&at| at >= start)?;
        self.pattern.remove(index);
        Some((index, std::mem::take(&mut self.values[index])))
    }

    /// Zeroes the values at `indices`, and takes them out of the pattern.
    pub fn clear_at(&mut self, indices: &BitSet) {
        self.pattern.narrow_words(|block, word| {
            let cleared = word & indices.word(block);
            ones(cleared).for_each(|bit| self.values[block * 64 + bit] = 0.0);
            word ^ cleared
        });
    }

    /// Zeroes the values up to `noise` in size, and takes them out of the pattern.
    pub fn drop_noise(&mut self, noise: f64) {
        let values = &mut self.values[..];
        self.pattern.narrow_words(|block, word| {
            ones(word).fold(0, |kept, bit| {
                kept | u64::from(keep_signal(&mut values[block * 64 + bit], noise)) << bit
            })
        });
    }

    /// The same, after writes that went past the pattern.
    pub fn rebuild_pattern(&mut self, noise: f64) {
        let (blocks, rest) = self.values.as_chunks_mut::<64>();
        let pattern = &mut self.pattern;
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                pattern.fill_words(
                    #[inline(always)]
                    |block| match blocks.get_mut(block) {
                        Some(block) => signal_bits(block, noise),
                        None => signal_bits(rest, noise),
                    },
                )
            },
        );
    }
}

/// Zeroes the noise among at most 64 values, and returns a bit for each of the others.
#[inline(always)]
fn signal_bits(values: &mut [f64], noise: f64) -> u64 {
    let mut word = 0;
    for (bit, value) in values.iter_mut().enumerate() {
        word |= u64::from(keep_signal(value, noise)) << bit;
    }
    word
}

/// Zeroes a value that is noise, without a branch. True if it is not.
#[inline]
fn keep_signal(value: &mut f64, noise: f64) -> bool {
    let is_signal = value.abs() > noise;
    *value = f64::from_bits(value.to_bits() & u64::from(is_signal).wrapping_neg());
    is_signal
}
