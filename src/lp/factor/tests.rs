//! The solves against dense elimination, along random chains of updates.

use faer::Mat;
use faer::linalg::solvers::Solve;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{Factor, Kind};
use crate::lp::matrix::Matrix;
use crate::lp::vector::{Entry, SparseVector};

struct Case {
    size: usize,
    matrix: Matrix,
    tight: Vec<u32>,
    factor: Factor,
    random: SmallRng,
}

impl Case {
    /// Twice as many rows as columns, some of them dense, and a basis that may need repair.
    fn new(seed: u64, size: usize) -> Self {
        let mut random = SmallRng::seed_from_u64(seed);
        let mut matrix = Matrix::new(size);
        for row in 0..2 * size {
            let mut terms = vec![(row % size, 2.0)];
            let is_dense = seed.is_multiple_of(2) && row % 70 == 1;
            let others = if is_dense {
                3 * size
            } else {
                random.random_range(0..5)
            };
            for _ in 0..others {
                terms.push((random.random_range(0..size), random.random_range(-1.0..1.0)));
            }
            matrix.push(&terms, &vec![1.0; size]);
        }
        let row_share = if seed < 4 { 1.0 } else { random.random() };
        let mut tight: Vec<u32> = (0..size)
            .map(|at| (at + size * usize::from(random.random_bool(row_share))) as u32)
            .collect();
        tight.sort_unstable();
        let mut factor = Factor::default();
        let work_limit = if seed % 5 == 1 { 200 } else { usize::MAX };
        factor.rebuild(&matrix, size, &mut tight, work_limit);
        Self {
            size,
            matrix,
            tight,
            factor,
            random,
        }
    }

    fn normal(&self, index: usize) -> Vec<Entry> {
        match index.checked_sub(self.size) {
            None => vec![Entry::new(index, 1.0)],
            Some(row) => self.matrix.scaled_row(row).to_vec(),
        }
    }

    fn vector(&self, entries: &[Entry], place: fn(&Factor, usize) -> usize) -> SparseVector {
        let mut vector = SparseVector::default();
        vector.reset(self.factor.slot_count());
        for entry in entries {
            vector.add(place(&self.factor, entry.index()), entry.value);
        }
        vector
    }

    /// Brings in a random constraint, on one of its larger pivots.
    fn pivot(&mut self) {
        let entering = self.random.random_range(0..3 * self.size);
        let mut vector = self.vector(&self.normal(entering), Factor::step_of);
        self.factor.solve_entering(&mut vector);
        let largest = vector.values.iter().fold(0.0, |a, b| b.abs().max(a));
        let is_sound = |&at: &usize| vector.values[at].abs() > 0.3 * largest;
        let sound: Vec<usize> = (0..self.size).filter(is_sound).collect();
        let position = sound[self.random.random_range(0..sound.len())];
        let pivot = vector.values[position];
        self.factor.solve_edge(position, &mut vector);
        self.factor.update(position, pivot);
        self.tight[position] = entering as u32;
    }

    fn check_solves(&mut self) {
        let mut dense = Mat::<f64>::zeros(self.size, self.size);
        for (position, &index) in self.tight.iter().enumerate() {
            for entry in self.normal(index as usize) {
                dense[(entry.index(), position)] = entry.value;
            }
        }
        let dense = dense.partial_piv_lu();
        for kind in [Kind::Full, Kind::Edge, Kind::Products] {
            let index = self.random.random_range(0..3 * self.size);
            let entries = self.normal(index);
            let mut side = Mat::<f64>::zeros(self.size, 1);
            entries
                .iter()
                .for_each(|at| side[(at.index(), 0)] = at.value);
            if kind == Kind::Products {
                // Forgetting the sizes of past results makes the solves sweep.
                self.factor.result_sizes = Default::default();
            }
            let mut vector = self.vector(&entries, Factor::step_of);
            match kind {
                Kind::Full => self.factor.solve(&mut vector),
                _ => self.factor.solve_entering(&mut vector),
            }
            assert_same(&vector, &dense.solve(&side), |position| position);
            let mut vector = self.vector(&entries, Factor::slot_of);
            self.factor.solve_transposed(&mut vector, kind);
            let expected = dense.solve_transpose(&side);
            assert_same(&vector, &expected, |at| self.factor.step_of(at));
        }
    }
}

/// Also checks that the pattern covers the nonzeros, and that no spare slot holds one.
fn assert_same(found: &SparseVector, expected: &Mat<f64>, place: impl Fn(usize) -> usize) {
    let mut listed = vec![0.0; expected.nrows()];
    found.for_each(|index, value| listed[index] = value);
    let tolerance = 1e-8 * (1.0 + expected.norm_max());
    for at in 0..expected.nrows() {
        assert!((listed[place(at)] - expected[(at, 0)]).abs() < tolerance);
    }
    listed.resize(found.values.len(), 0.0);
    assert_eq!(listed, found.values);
}

fn cases() -> impl Iterator<Item = Case> {
    (0..120).map(|seed| {
        Case::new(
            seed,
            if seed < 10 {
                150
            } else {
                1 + seed as usize / 3
            },
        )
    })
}

#[test]
fn solves_match_dense_ones_after_many_updates() {
    for mut case in cases() {
        for update_count in [0, 1, 10, 200] {
            (0..update_count).for_each(|_| case.pivot());
            case.check_solves();
        }
    }
}

#[test]
fn undone_updates_leave_no_trace() {
    for mut case in cases() {
        for _ in 0..3 {
            let (mark, tight) = (case.factor.mark(), case.tight.clone());
            (0..15).for_each(|_| case.pivot());
            case.factor.undo_updates(mark);
            case.tight = tight;
            case.check_solves();
            (0..5).for_each(|_| case.pivot());
        }
    }
}
