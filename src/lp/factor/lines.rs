//! Compressed rows or columns whose buffers are reused.

use crate::lp::vector::Entry;

/// Sparse lines in one buffer.
#[derive(Clone, Debug, Default)]
pub struct Lines {
    /// Where each line starts, and where the last one ends.
    pub starts: Vec<u32>,
    pub entries: Vec<Entry>,
}

impl Lines {
    pub fn clear(&mut self) {
        self.starts.clear();
        self.starts.push(0);
        self.entries.clear();
    }

    #[inline]
    pub fn end_line(&mut self) {
        self.starts.push(self.entries.len() as u32);
    }

    #[inline]
    pub fn line(&self, index: usize) -> &[Entry] {
        &self.entries[self.starts[index] as usize..self.starts[index + 1] as usize]
    }

    pub fn truncate(&mut self, count: usize) {
        self.starts.truncate(count + 1);
        self.entries.truncate(self.starts[count] as usize);
    }

    /// Becomes the transpose of `source`, whose indices are below `size`.
    pub fn transpose(&mut self, source: &Self, size: usize) {
        self.starts.clear();
        self.starts.resize(size + 2, 0);
        for entry in &source.entries {
            self.starts[entry.index() + 2] += 1;
        }
        let mut total = 0;
        for start in &mut self.starts {
            total += *start;
            *start = total;
        }
        self.entries.resize(source.entries.len(), Entry::default());
        for (line, ends) in source.starts.windows(2).enumerate() {
            for entry in &source.entries[ends[0] as usize..ends[1] as usize] {
                let next = &mut self.starts[entry.index() + 1];
                self.entries[*next as usize] = Entry::new(line, entry.value);
                *next += 1;
            }
        }
        self.starts.pop();
    }
}
