//! Sparse lines that take further entries in constant amortised time.

use super::Lines;
use crate::lp::vector::Entry;

/// The room that a full line gets beyond twice its length.
const SPARE_ROOM: u32 = 2;

#[derive(Clone, Copy, Debug, Default)]
struct Span {
    start: u32,
    end: u32,
    limit: u32,
}

/// Lines in one allocation. A full line moves to the end, and its old place is not used again.
#[derive(Clone, Debug, Default)]
pub struct GrowingLines {
    spans: Vec<Span>,
    entries: Vec<Entry>,
}

impl GrowingLines {
    pub fn ensure_lines(&mut self, count: usize) {
        if self.spans.len() < count {
            self.spans.resize(count, Span::default());
        }
    }

    /// Becomes the transpose of `source`, whose indices are below `count`.
    pub fn transpose(&mut self, source: &Lines, count: usize) {
        self.spans.clear();
        self.ensure_lines(count);
        for entry in source.items() {
            self.spans[entry.index()].limit += 1;
        }
        let mut total = 0;
        for span in &mut self.spans {
            (span.start, span.end) = (total, total);
            total += span.limit;
            span.limit = total;
        }
        self.entries.resize(total as usize, Entry::default());
        for (line, entries) in source.iter().enumerate() {
            for entry in entries {
                let span = &mut self.spans[entry.index()];
                self.entries[span.end as usize] = Entry::new(line, entry.value);
                span.end += 1;
            }
        }
    }

    #[inline]
    pub fn of(&self, line: usize) -> &[Entry] {
        let span = self.spans[line];
        &self.entries[span.start as usize..span.end as usize]
    }

    /// Adds a line of the transpose: each of its entries goes to the end of the line that it names.
    pub fn push_across(&mut self, index: usize, entries: &[Entry]) {
        for entry in entries {
            let span = &mut self.spans[entry.index()];
            if span.end == span.limit {
                let (start, length) = (self.entries.len() as u32, span.end - span.start);
                (self.entries).extend_from_within(span.start as usize..span.end as usize);
                (span.start, span.end) = (start, start + length);
                span.limit = span.end + length + SPARE_ROOM;
                self.entries.resize(span.limit as usize, Entry::default());
            }
            self.entries[span.end as usize] = Entry::new(index, entry.value);
            span.end += 1;
        }
    }

    /// Takes back the latest calls of [`Self::push_across`], given all their entries.
    pub fn pop_across(&mut self, entries: &[Entry]) {
        for entry in entries {
            self.spans[entry.index()].end -= 1;
        }
    }
}
