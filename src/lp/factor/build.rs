//! Factoring: singletons first, then Markowitz elimination on what is left.
//!
//! The pivots come in this order: column bounds, the *head* of rows with one unplaced variable, the
//! *tail* of variables in one remaining row, and the *nucleus*. Only the last two have entries in L.

use super::nucleus::Nucleus;
use super::{Factor, Lines};
use crate::lp::matrix::Matrix;
use crate::lp::vector::Entry;

const UNPLACED: u32 = u32::MAX;
/// A smaller singleton is left to the nucleus, which may find a better pivot.
const MIN_SINGLETON: f64 = 1e-9;

/// A tight row, by its place in the list of candidates, and the variable that it determines.
#[derive(Clone, Copy, Debug)]
pub struct Pivot {
    pub candidate: u32,
    pub variable: u32,
    pub value: f64,
}

/// How many live entries a line has. While it has one, `others` is that entry's index.
#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    count: u32,
    others: u32,
}

impl Tally {
    #[inline]
    fn include(&mut self, index: u32) {
        self.count += 1;
        self.others ^= index;
    }

    /// True if a single entry remains.
    #[inline]
    fn exclude(&mut self, index: u32) -> bool {
        self.count -= 1;
        self.others ^= index;
        self.count == 1
    }
}

#[derive(Clone, Debug, Default)]
pub struct Builder {
    /// The tight rows.
    candidates: Vec<u32>,
    /// Their entries in the variables that are not at a bound, and the transpose.
    kernel: Lines,
    kernel_by_variable: Lines,
    /// The live entries of each candidate. None once it has a pivot.
    candidate_counts: Vec<u32>,
    variable_tallies: Vec<Tally>,
    is_placed: Vec<bool>,
    queue: Vec<u32>,
    head: Vec<Pivot>,
    tail: Vec<Pivot>,
    nucleus: Nucleus,
}

impl Builder {
    fn load(&mut self, matrix: &Matrix) {
        self.kernel.clear();
        self.candidate_counts.clear();
        for &row in &self.candidates {
            let start = self.kernel.items().len();
            let entries = matrix.scaled_row(row as usize).iter();
            let live = entries.filter(|entry| !self.is_placed[entry.index()]);
            self.kernel.extend(live.copied());
            self.kernel.end_list();
            self.candidate_counts
                .push((self.kernel.items().len() - start) as u32);
        }
        let moved = |line, entry: &Entry| Entry::new(line, entry.value);
        let size = self.is_placed.len();
        (self.kernel_by_variable).transpose(&self.kernel, size, |entry| entry.index(), moved);
    }

    /// Pivots on the rows that have one unplaced variable.
    fn peel_head(&mut self) {
        self.head.clear();
        self.queue.clear();
        let counts = &mut self.candidate_counts;
        (self.queue).extend((0..counts.len() as u32).filter(|&at| counts[at as usize] == 1));
        while let Some(candidate) = self.queue.pop() {
            let mut entries = self.kernel.of(candidate as usize).iter();
            let live = entries.find(|entry| !self.is_placed[entry.index()]);
            let Some(entry) = live.filter(|entry| entry.value.abs() >= MIN_SINGLETON) else {
                continue;
            };
            self.is_placed[entry.index()] = true;
            self.head.push(Pivot {
                candidate,
                variable: entry.index,
                value: entry.value,
            });
            for other in self.kernel_by_variable.of(entry.index()) {
                counts[other.index()] -= 1;
                if counts[other.index()] == 1 {
                    self.queue.push(other.index);
                }
            }
        }
    }

    /// Pivots on the variables that occur in one remaining row.
    fn peel_tail(&mut self) {
        self.tail.clear();
        let tallies = &mut self.variable_tallies;
        tallies.clear();
        tallies.resize(self.is_placed.len(), Tally::default());
        for (candidate, &count) in self.candidate_counts.iter().enumerate() {
            if count > 0 {
                for entry in self.kernel.of(candidate) {
                    tallies[entry.index()].include(candidate as u32);
                }
            }
        }
        let singletons = (0..tallies.len()).filter(|&at| tallies[at].count == 1);
        self.queue.extend(singletons.map(|at| at as u32));
        while let Some(variable) = self.queue.pop() {
            let Tally { count, others } = tallies[variable as usize];
            if count != 1 || self.is_placed[variable as usize] {
                continue;
            }
            let line = self.kernel.of(others as usize);
            let own = line.iter().find(|entry| entry.index == variable);
            let Some(own) = own.filter(|entry| entry.value.abs() >= MIN_SINGLETON) else {
                continue;
            };
            self.is_placed[variable as usize] = true;
            self.candidate_counts[others as usize] = 0;
            self.tail.push(Pivot {
                candidate: others,
                variable,
                value: own.value,
            });
            for entry in line {
                if tallies[entry.index()].exclude(others) {
                    self.queue.push(entry.index);
                }
            }
        }
    }

    /// Returns the work done.
    fn eliminate_nucleus(&mut self, work_limit: usize) -> usize {
        self.nucleus.clear(self.is_placed.len());
        for (candidate, &count) in self.candidate_counts.iter().enumerate() {
            if count > 0 {
                let entries = self.kernel.of(candidate).iter().copied();
                let live = entries.filter(|entry| !self.is_placed[entry.index()]);
                self.nucleus.push_column(candidate, live);
            }
        }
        let work = self.nucleus.eliminate(work_limit);
        for pivot in self.nucleus.pivots() {
            self.is_placed[pivot.variable as usize] = true;
        }
        work
    }
}

impl Factor {
    /// Factors the constraints in `tight`, and rewrites that list in order of position. Dependent
    /// rows are left out of it, as are those that elimination has not reached within `work_limit`.
    /// Column bounds are added where rank is missing.
    pub fn rebuild(
        &mut self,
        matrix: &Matrix,
        size: usize,
        tight: &mut Vec<u32>,
        work_limit: usize,
    ) {
        let mut builder = std::mem::take(&mut self.builder);
        builder.candidates.clear();
        builder.is_placed.clear();
        builder.is_placed.resize(size, false);
        tight.retain(|&index| {
            match index.checked_sub(size as u32) {
                Some(row) => builder.candidates.push(row),
                None => builder.is_placed[index as usize] = true,
            }
            (index as usize) < size
        });
        builder.load(matrix);
        builder.peel_head();
        builder.peel_tail();
        let elimination_work = builder.eliminate_nucleus(work_limit);
        self.upper.reset(tight.len());
        self.lower.reset(tight.len() + builder.head.len());
        self.number_steps(&builder, tight);
        self.store_upper(&builder, matrix, tight);
        self.store_lower(&builder);
        self.clear_updates();
        let entry_count =
            self.upper.entry_count() + self.lower.entry_count() + builder.kernel.items().len();
        // Refactoring also recomputes all values and multipliers.
        self.build_work = 200 + 20 * size + 8 * entry_count + 2 * elimination_work;
        self.work += self.build_work as u64;
        self.builder = builder;
    }

    fn number_steps(&mut self, builder: &Builder, tight: &mut Vec<u32>) {
        let size = builder.is_placed.len();
        self.variable_at.clone_from(tight);
        self.inverse_diagonal.clear();
        self.inverse_diagonal.resize(tight.len(), 1.0);
        let row_pivot = |pivot: &Pivot| {
            let index = builder.candidates[pivot.candidate as usize] + size as u32;
            (index, pivot.variable, pivot.value)
        };
        let uncovered = (0..size as u32).filter(|&at| !builder.is_placed[at as usize]);
        let singletons = builder.head.iter().chain(&builder.tail);
        let pivots = (singletons.chain(builder.nucleus.pivots()).map(row_pivot))
            .chain(uncovered.map(|variable| (variable, variable, 1.0)));
        pivots.for_each(|(index, variable, value)| {
            tight.push(index);
            self.variable_at.push(variable);
            self.inverse_diagonal.push(value.recip());
        });
        self.step_of.clear();
        self.step_of.resize(size, UNPLACED);
        for (step, &variable) in self.variable_at.iter().enumerate() {
            self.step_of[variable as usize] = step as u32;
        }
    }

    fn store_upper(&mut self, builder: &Builder, matrix: &Matrix, tight: &[u32]) {
        let first_lower = self.lower.filled().start;
        let first_nucleus = first_lower + builder.tail.len();
        let renumber = |at: &Entry| Entry::new(self.step_of[at.index()] as usize, at.value);
        self.row_entry_count = 0;
        for (position, &index) in tight.iter().enumerate().skip(self.upper.filled().start) {
            let Some(row) = (index as usize).checked_sub(tight.len()) else {
                self.upper.push(std::iter::empty());
                continue;
            };
            let (entries, end) = (matrix.scaled_row(row), position.min(first_lower));
            self.row_entry_count += entries.len();
            let early = entries.iter().map(renumber).filter(|at| at.index() < end);
            match position.checked_sub(first_nucleus) {
                None => self.upper.push(early),
                Some(pivot) => {
                    let eliminated = builder.nucleus.upper_column(pivot).iter().map(renumber);
                    self.upper.push(eliminated.chain(early));
                }
            }
        }
    }

    fn store_lower(&mut self, builder: &Builder) {
        let renumber = |at: &Entry| Entry::new(self.step_of[at.index()] as usize, at.value);
        for (step, pivot) in (self.lower.filled().start..).zip(&builder.tail) {
            let entries = builder.kernel.of(pivot.candidate as usize).iter();
            let later = entries.map(renumber).filter(|entry| entry.index() > step);
            let inverse = self.inverse_diagonal[step];
            (self.lower).push(later.map(|at| Entry::new(at.index(), at.value * inverse)));
        }
        for pivot in 0..builder.nucleus.pivots().len() {
            (self.lower).push(builder.nucleus.lower_column(pivot).iter().map(renumber));
        }
        for _ in self.lower.filled().end..self.step_of.len() {
            self.lower.push(std::iter::empty());
        }
    }
}
