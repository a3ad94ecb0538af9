//! Sets of indices that are walked in order, at a cost that follows their members.

/// A bit for each index, and a summary with a bit for each word of those. A walk reads the summary
/// and the words in use, so 4096 absent indices cost it one test.
#[derive(Clone, Debug, Default)]
pub struct BitSet {
    words: Vec<u64>,
    /// Covers the words that are not zero.
    summary: Vec<u64>,
}

/// The places of a word's ones, from the lowest.
#[inline]
pub fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then_some(word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}

impl BitSet {
    /// Empties the set and makes room for members below `size`.
    pub fn reset(&mut self, size: usize) {
        self.drain_words(|_, _| {});
        self.resize(size);
    }

    /// Makes room for members below `size`. There must be no others.
    #[inline]
    pub fn resize(&mut self, size: usize) {
        if self.words.len() != size.div_ceil(64) {
            self.words.resize(size.div_ceil(64), 0);
            self.summary.resize(self.words.len().div_ceil(64), 0);
        }
    }

    #[inline]
    pub fn insert(&mut self, index: usize) {
        self.inserter()(index);
    }

    /// [`Self::insert`] for an inner loop, which then keeps the buffers' addresses in registers.
    #[inline]
    pub fn inserter(&mut self) -> impl FnMut(usize) {
        let (words, summary) = (&mut self.words[..], &mut self.summary[..]);
        move |index| {
            let word = words[index / 64];
            words[index / 64] = word | 1 << (index % 64);
            if word == 0 {
                summary[index / 4096] |= 1 << (index / 64 % 64);
            }
        }
    }

    #[inline]
    pub fn remove(&mut self, index: usize) {
        self.words[index / 64] &= !(1 << (index % 64));
    }

    /// The members from `64 * block` on, as bits.
    #[inline]
    pub fn word(&self, block: usize) -> u64 {
        self.words.get(block).copied().unwrap_or(0)
    }

    /// A bit for each word that may have members.
    pub fn summary(&self) -> &[u64] {
        &self.summary
    }

    pub fn len(&self) -> usize {
        let mut count = 0;
        self.for_each_word(|_, word| count += word.count_ones() as usize);
        count
    }

    /// Takes its words from `word_at`, which is asked for each block in turn.
    #[inline(always)]
    pub fn fill_words(&mut self, mut word_at: impl FnMut(usize) -> u64) {
        self.summary.fill(0);
        for (block, word) in self.words.iter_mut().enumerate() {
            *word = word_at(block);
            self.summary[block / 64] |= u64::from(*word != 0) << (block % 64);
        }
    }

    /// Replaces each word in use by a part of it.
    #[inline]
    pub fn narrow_words(&mut self, mut narrow: impl FnMut(usize, u64) -> u64) {
        for (group, used) in self.summary.iter_mut().enumerate() {
            for bit in ones(*used) {
                let word = &mut self.words[group * 64 + bit];
                *word = narrow(group * 64 + bit, *word);
                *used ^= u64::from(*word == 0) << bit;
            }
        }
    }

    /// Empties the set, and shows `visit` each word that had members.
    #[inline]
    pub fn drain_words(&mut self, mut visit: impl FnMut(usize, u64)) {
        self.narrow_words(|block, word| {
            if word != 0 {
                visit(block, word);
            }
            0
        });
    }

    #[inline]
    fn for_each_word(&self, mut visit: impl FnMut(usize, u64)) {
        for (group, &used) in self.summary.iter().enumerate() {
            for block in ones(used).map(|bit| group * 64 + bit) {
                visit(block, self.words[block]);
            }
        }
    }

    /// Visits the members in rising order.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize)) {
        self.for_each_word(|block, word| {
            for bit in ones(word) {
                visit(block * 64 + bit);
            }
        });
    }

    /// The least member from `start` on.
    #[inline(always)]
    pub fn first_from(&self, start: usize) -> Option<usize> {
        let mut block = start / 64;
        let mut word = self.words.get(block)? & (u64::MAX << (start % 64));
        while word == 0 {
            block = first_one_from(&self.summary, block + 1)?;
            word = self.words[block];
        }
        Some(block * 64 + word.trailing_zeros() as usize)
    }

    /// The greatest member below `end`.
    #[inline(always)]
    pub fn last_below(&self, end: usize) -> Option<usize> {
        let last = end.checked_sub(1)?;
        let mut block = last / 64;
        let mut word = self.words[block] & (u64::MAX >> (63 - last % 64));
        while word == 0 {
            block = last_one_below(&self.summary, block)?;
            word = self.words[block];
        }
        Some(block * 64 + word.ilog2() as usize)
    }
}

#[inline]
fn first_one_from(words: &[u64], start: usize) -> Option<usize> {
    let mut block = start / 64;
    let mut word = words.get(block)? & (u64::MAX << (start % 64));
    while word == 0 {
        block += 1;
        word = *words.get(block)?;
    }
    Some(block * 64 + word.trailing_zeros() as usize)
}

#[inline]
fn last_one_below(words: &[u64], end: usize) -> Option<usize> {
    let last = end.checked_sub(1)?;
    let mut block = last / 64;
    let mut word = words[block] & (u64::MAX >> (63 - last % 64));
    while word == 0 {
        block = block.checked_sub(1)?;
        word = words[block];
    }
    Some(block * 64 + word.ilog2() as usize)
}

#[test]
fn a_bit_set_agrees_with_an_ordered_set() {
    use rand::{Rng, SeedableRng};
    let random = &mut rand::rngs::SmallRng::seed_from_u64(0);
    let mut set = BitSet::default();
    for _ in 0..200 {
        let size = random.random_range(1..20_000);
        let mut expected = std::collections::BTreeSet::new();
        set.reset(size);
        for _ in 0..random.random_range(0..40) {
            let index = random.random_range(0..size);
            set.insert(index);
            expected.insert(index);
            if random.random_bool(0.3) {
                set.remove(index);
                expected.remove(&index);
            }
            let at = random.random_range(0..=size);
            assert_eq!(set.first_from(at), expected.range(at..).next().copied());
            assert_eq!(set.last_below(at), expected.range(..at).last().copied());
        }
        let mut members = Vec::new();
        set.for_each(|index| members.push(index));
        assert!(members.iter().eq(&expected) && set.len() == expected.len());
    }
}
