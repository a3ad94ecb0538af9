//! Vectors that know where their nonzeros are.
//!
//! A bit per entry lets a triangular solve visit just the nonzeros, in order. That gives the gain
//! of a hypersparse solve without its graph search, and costs little when the vector is dense.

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

#[derive(Clone, Debug, Default)]
pub struct BitSet {
    words: Vec<u64>,
}

impl BitSet {
    /// Empties the set and makes room for members below `size`.
    pub fn reset(&mut self, size: usize) {
        self.words.clear();
        self.words.resize(size.div_ceil(64), 0);
    }

    #[inline]
    pub fn insert(&mut self, index: usize) {
        self.words[index / 64] |= 1 << (index % 64);
    }

    /// Spares the processor a branch that it cannot foresee.
    #[inline]
    pub fn insert_if(&mut self, index: usize, condition: bool) {
        self.words[index / 64] |= u64::from(condition) << (index % 64);
    }

    /// Becomes the set of the items for which `holds` is true.
    #[inline]
    pub fn select<T>(&mut self, items: &[T], holds: impl Fn(&T) -> bool) {
        let word = |block: &[T]| {
            block
                .iter()
                .rev()
                .fold(0, |word, item| 2 * word + u64::from(holds(item)))
        };
        self.words.clear();
        self.words.extend(items.chunks(64).map(word));
    }

    pub fn len(&self) -> usize {
        self.words
            .iter()
            .map(|word| word.count_ones() as usize)
            .sum()
    }

    /// Visits the members in order, and drops those for which `keep` is false.
    #[inline]
    pub fn retain(&mut self, mut keep: impl FnMut(usize) -> bool) {
        for (block, word) in self.words.iter_mut().enumerate() {
            let mut rest = *word;
            while rest != 0 {
                let bit = rest.trailing_zeros() as usize;
                rest &= rest - 1;
                if !keep(block * 64 + bit) {
                    *word &= !(1 << bit);
                }
            }
        }
    }

    #[inline]
    fn for_each(&self, mut visit: impl FnMut(usize)) {
        for (block, &word) in self.words.iter().enumerate() {
            let mut rest = word;
            while rest != 0 {
                visit(block * 64 + rest.trailing_zeros() as usize);
                rest &= rest - 1;
            }
        }
    }

    /// The least member from `start` on.
    #[inline]
    pub fn first_from(&self, start: usize) -> Option<usize> {
        let mut block = start / 64;
        let mut word = self.words.get(block)? & (u64::MAX << (start % 64));
        while word == 0 {
            block += 1;
            word = *self.words.get(block)?;
        }
        Some(block * 64 + word.trailing_zeros() as usize)
    }

    /// The greatest member below `end`.
    #[inline]
    pub fn last_below(&self, end: usize) -> Option<usize> {
        let last = end.checked_sub(1)?;
        let mut block = last / 64;
        let mut word = self.words[block] & (u64::MAX >> (63 - last % 64));
        while word == 0 {
            block = block.checked_sub(1)?;
            word = self.words[block];
        }
        Some(block * 64 + 63 - word.leading_zeros() as usize)
    }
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
        let blocks = self.values.chunks_mut(64).zip(&self.pattern.words);
        for (block, _) in blocks.filter(|block| *block.1 != 0) {
            block.fill(0.0);
        }
        self.values.resize(size, 0.0);
        self.pattern.reset(size);
    }

    #[inline]
    pub fn add(&mut self, index: usize, value: f64) {
        self.values[index] += value;
        self.pattern.insert(index);
    }

    #[inline]
    pub fn add_multiple(&mut self, factor: f64, entries: &[Entry]) {
        let (values, words) = (&mut self.values[..], &mut self.pattern.words[..]);
        for entry in entries {
            let index = entry.index();
            values[index] += factor * entry.value;
            words[index / 64] |= 1 << (index % 64);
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

    /// Zeroes the values up to `noise` in size, and takes them out of the pattern.
    pub fn drop_noise(&mut self, noise: f64) {
        for (block, word) in self.values.chunks_mut(64).zip(&mut self.pattern.words) {
            let mut rest = *word;
            while rest != 0 {
                let bit = rest.trailing_zeros() as usize;
                rest &= rest - 1;
                *word ^= u64::from(!keep_signal(&mut block[bit], noise)) << bit;
            }
        }
    }

    /// The same, after writes that went past the pattern.
    pub fn rebuild_pattern(&mut self, noise: f64) {
        for (block, word) in self.values.chunks_mut(64).zip(&mut self.pattern.words) {
            // A flag in each byte lets the compiler use vector instructions.
            let mut flags = [0u8; 64];
            for (flag, value) in flags.iter_mut().zip(block) {
                *flag = u8::from(keep_signal(value, noise));
            }
            let packed = flags
                .as_chunks::<8>()
                .0
                .iter()
                .rev()
                .map(|&eight| pack_flags(eight));
            *word = packed.fold(0, |word, byte| word << 8 | byte);
        }
    }
}

/// Zeroes a value that is noise, without a branch. True if it is not.
#[inline]
fn keep_signal(value: &mut f64, noise: f64) -> bool {
    let is_signal = value.abs() > noise;
    *value = f64::from_bits(value.to_bits() & u64::from(is_signal).wrapping_neg());
    is_signal
}

/// Bytes of 0 or 1 as bits: the product moves each to its own place in the top byte.
#[inline]
fn pack_flags(flags: [u8; 8]) -> u64 {
    u64::from_le_bytes(flags).wrapping_mul(0x0102_0408_1020_4080) >> 56
}
