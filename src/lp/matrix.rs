//! The rows as the caller gave them, and a scaled copy by row and by column that follows each edit.

use super::scale::power_of_two;
use super::vector::Entry;

#[derive(Clone, Debug, Default)]
struct Row {
    terms: Vec<(usize, f64)>,
    /// Sorted by column, without repeats.
    scaled: Vec<Entry>,
    dual: f64,
}

#[derive(Clone, Debug)]
pub struct Matrix {
    /// Those from `row_count` on are spares, kept for their buffers.
    rows: Vec<Row>,
    row_count: usize,
    /// Sorted, and indexed by constraint: the row's index plus the number of columns.
    columns: Vec<Vec<Entry>>,
    entry_count: usize,
    previous: Vec<Entry>,
}

impl Matrix {
    pub fn new(column_count: usize) -> Self {
        Self {
            rows: Vec::new(),
            row_count: 0,
            columns: vec![Vec::new(); column_count],
            entry_count: 0,
            previous: Vec::new(),
        }
    }

    #[inline]
    pub fn terms(&self, row: usize) -> &[(usize, f64)] {
        &self.rows[row].terms
    }

    #[inline]
    pub fn scaled_row(&self, row: usize) -> &[Entry] {
        &self.rows[row].scaled
    }

    #[inline]
    pub fn scaled_column(&self, column: usize) -> &[Entry] {
        &self.columns[column]
    }

    pub fn entry_count(&self) -> usize {
        self.entry_count
    }

    pub fn dual(&self, row: usize) -> f64 {
        self.rows[row].dual
    }

    pub fn set_dual(&mut self, row: usize, dual: f64) {
        self.rows[row].dual = dual;
    }

    pub fn clear_duals(&mut self) {
        for row in &mut self.rows[..self.row_count] {
            row.dual = 0.0;
        }
    }

    /// Appends a row and returns its unit.
    pub fn push(&mut self, terms: &[(usize, f64)], column_units: &[f64]) -> f64 {
        if self.row_count == self.rows.len() {
            self.rows.push(Row::default());
        }
        let row = &mut self.rows[self.row_count];
        row.dual = 0.0;
        terms.clone_into(&mut row.terms);
        self.row_count += 1;
        self.scale_and_link(self.row_count - 1, column_units)
    }

    /// Gives a row new terms and returns its unit.
    pub fn replace(&mut self, row: usize, terms: &[(usize, f64)], column_units: &[f64]) -> f64 {
        let index = (self.columns.len() + row) as u32;
        let row = &mut self.rows[row];
        row.scaled.clone_into(&mut self.previous);
        terms.clone_into(&mut row.terms);
        let unit = row.scale(column_units);
        self.entry_count = self.entry_count + row.scaled.len() - self.previous.len();
        let place = |column: &[Entry]| column.binary_search_by_key(&index, |entry| entry.index);
        let same_pattern = (row.scaled.iter().map(|entry| entry.index))
            .eq(self.previous.iter().map(|entry| entry.index));
        if !same_pattern {
            for entry in &self.previous {
                let column = &mut self.columns[entry.index()];
                if let Ok(found) = place(column) {
                    column.remove(found);
                }
            }
        }
        for &Entry { index: at, value } in &row.scaled {
            let column = &mut self.columns[at as usize];
            match place(column) {
                Ok(found) => column[found].value = value,
                Err(gap) => column.insert(gap, Entry { index, value }),
            }
        }
        unit
    }

    /// Drops the rows from `count` on.
    pub fn truncate(&mut self, count: usize) {
        for row in &self.rows[count..self.row_count] {
            self.entry_count -= row.scaled.len();
            for entry in &row.scaled {
                self.columns[entry.index()].pop();
            }
        }
        self.row_count = count;
    }

    /// Of the rows from `first` on, keeps those for which `keep` holds.
    pub fn retain_from(&mut self, first: usize, keep: impl Fn(usize) -> bool) {
        let old_count = self.row_count;
        self.truncate(first);
        for row in (first..old_count).filter(|&row| keep(row)) {
            self.rows.swap(self.row_count, row);
            self.link(self.row_count);
            self.row_count += 1;
        }
    }

    /// Scales all rows for new column units, and writes their own units after those.
    pub fn rescale(&mut self, units: &mut [f64]) {
        let (column_units, row_units) = units.split_at_mut(self.columns.len());
        self.columns.iter_mut().for_each(Vec::clear);
        self.entry_count = 0;
        for (row, unit) in row_units.iter_mut().enumerate() {
            *unit = self.scale_and_link(row, column_units);
        }
    }

    fn scale_and_link(&mut self, row: usize, column_units: &[f64]) -> f64 {
        let unit = self.rows[row].scale(column_units);
        self.link(row);
        unit
    }

    fn link(&mut self, row: usize) {
        let index = self.columns.len() + row;
        self.entry_count += self.rows[row].scaled.len();
        for entry in &self.rows[row].scaled {
            self.columns[entry.index()].push(Entry::new(index, entry.value));
        }
    }
}

impl Row {
    /// Fills the scaled copy so that its largest entry is about one, and returns the row's unit.
    fn scale(&mut self, column_units: &[f64]) -> f64 {
        self.scaled.clear();
        let nonzeros = self.terms.iter().filter(|term| term.1 != 0.0);
        self.scaled.extend(
            nonzeros.map(|&(column, value)| Entry::new(column, value * column_units[column])),
        );
        if !self.scaled.is_sorted_by(|a, b| a.index < b.index) {
            self.scaled.sort_unstable_by_key(|entry| entry.index);
            self.scaled.dedup_by(|later, kept| {
                let repeats = later.index == kept.index;
                if repeats {
                    kept.value += later.value;
                }
                repeats
            });
        }
        let sizes = self.scaled.iter().map(|entry| entry.value.abs());
        let unit = power_of_two(sizes.fold(0.0, f64::max));
        let factor = unit.recip();
        for entry in &mut self.scaled {
            entry.value *= factor;
        }
        unit
    }
}
