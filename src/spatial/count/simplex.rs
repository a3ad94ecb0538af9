//! A dense dual simplex for LPs of a few dozen variables that are each solved once.
//!
//! Variables lie between -1 and 1, and each row has a 1-norm of one. Single precision is enough,
//! since the multipliers only weigh rows that the caller then adds up safely.

const LANES: usize = 8;
const FEASIBILITY: f32 = 1e-4;
const MIN_PIVOT: f32 = 1e-4;
/// Pivots for each variable. The multipliers are valid whenever the method stops.
const MAX_PIVOTS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The multipliers weigh the rows against the objective.
    Bounded,
    /// The weighted rows contradict each other.
    Infeasible,
}

/// Variables are numbered with the columns first, and then the rows' slacks.
#[derive(Default)]
pub struct Simplex {
    columns: usize,
    /// The number of rows, rounded up to whole vectors.
    stride: usize,
    /// By column: how each basic variable changes with that nonbasic one.
    tableau: Vec<f32>,
    basic: Vec<usize>,
    values: Vec<f32>,
    /// The limits of each basic variable.
    lower: Vec<f32>,
    upper: Vec<f32>,
    nonbasic: Vec<usize>,
    /// 1 for a nonbasic variable that can rise, and -1 for one that can fall.
    directions: Vec<f32>,
    costs: Vec<f32>,
    objective: f32,
    entering: Vec<f32>,
    candidates: Vec<(f32, usize)>,
    flips: Vec<usize>,
    /// Rows with their weights.
    pub multipliers: Vec<(usize, f32)>,
    pub pivots: u64,
}

impl Simplex {
    /// Starts an LP whose entries are all zero.
    pub fn reset(&mut self, columns: usize, rows: usize) {
        fn refill<T>(list: &mut Vec<T>, items: impl Iterator<Item = T>) {
            list.clear();
            list.extend(items);
        }
        let stride = rows.next_multiple_of(LANES);
        (self.columns, self.stride) = (columns, stride);
        let filled = [
            (&mut self.tableau, columns * stride, 0.0),
            (&mut self.values, stride, 0.0),
            (&mut self.lower, stride, 0.0),
            (&mut self.upper, stride, f32::INFINITY),
            (&mut self.entering, stride, 0.0),
            (&mut self.directions, columns, 1.0),
            (&mut self.costs, columns, 0.0),
        ];
        for (list, count, value) in filled {
            refill(list, std::iter::repeat_n(value, count));
        }
        refill(&mut self.basic, columns..columns + stride);
        refill(&mut self.nonbasic, 0..columns);
    }

    #[inline(always)]
    pub fn add_entry(&mut self, row: usize, column: usize, value: f32) {
        self.tableau[column * self.stride + row] += value;
    }

    /// The row asks that this plus its entries times the variables is not negative.
    pub fn set_constant(&mut self, row: usize, constant: f32) {
        self.values[row] = constant;
    }

    pub fn set_cost(&mut self, column: usize, cost: f32) {
        self.costs[column] = cost;
    }

    /// Minimises, but stops once the objective is known to exceed `limit`.
    #[inline(always)]
    pub fn solve(&mut self, limit: f32) -> Outcome {
        self.start();
        for _ in 0..MAX_PIVOTS * self.columns {
            let Some((row, shortfall)) = self.most_violated().filter(|_| self.objective <= limit)
            else {
                break;
            };
            let Some(column) = self.ratio_test(row, shortfall) else {
                let sign = shortfall.signum();
                self.collect_multipliers(|lp, column| -sign * lp.tableau[column * lp.stride + row]);
                (self.multipliers).extend(
                    self.basic[row]
                        .checked_sub(self.columns)
                        .map(|row| (row, 1.0)),
                );
                return Outcome::Infeasible;
            };
            self.pivot(row, column, shortfall);
        }
        self.collect_multipliers(|lp, column| lp.costs[column]);
        Outcome::Bounded
    }

    /// Each variable with its value.
    pub fn point(&self) -> impl Iterator<Item = (usize, f32)> {
        let nonbasic = self
            .nonbasic
            .iter()
            .zip(&self.directions)
            .map(|(&variable, direction)| (variable, -direction));
        let basic = self
            .basic
            .iter()
            .zip(&self.values)
            .map(|(&variable, value)| (variable, value.clamp(-1.0, 1.0)));
        nonbasic.chain(basic).filter(|entry| entry.0 < self.columns)
    }

    /// Puts each variable at its cheaper end. One without a cost gets a small one, against
    /// stalling, towards the end that the violated rows prefer.
    #[inline(always)]
    fn start(&mut self) {
        self.objective = 0.0;
        for column in 0..self.columns {
            if self.costs[column] == 0.0 {
                let entries = self.tableau[column * self.stride..]
                    .iter()
                    .zip(&self.values);
                let pull: f32 = entries.map(|(entry, value)| entry * (1.0 - value)).sum();
                self.costs[column] = -1e-6 * (1.0 + (column % 7) as f32 / 7.0).copysign(pull);
            }
            self.directions[column] = self.costs[column].signum();
        }
        (0..self.columns).for_each(|column| self.shift(column, -self.directions[column]));
    }

    #[inline(always)]
    fn shift(&mut self, column: usize, step: f32) {
        self.objective += step * self.costs[column];
        add_multiple(
            &mut self.values,
            step,
            &self.tableau[column * self.stride..][..self.stride],
        );
    }

    /// The row, and how far its value must move.
    #[inline(always)]
    fn most_violated(&self) -> Option<(usize, f32)> {
        let (mut best, mut worst) = (None, FEASIBILITY);
        for (row, ((value, lower), upper)) in self
            .values
            .iter()
            .zip(&self.lower)
            .zip(&self.upper)
            .enumerate()
        {
            let (under, over) = (lower - value, value - upper);
            if under > worst {
                (best, worst) = (Some((row, under)), under);
            } else if over > worst {
                (best, worst) = (Some((row, -over)), over);
            }
        }
        best
    }

    /// The long-step rule: variables that cannot mend the row alone go to their other end.
    #[inline(always)]
    fn ratio_test(&mut self, row: usize, shortfall: f32) -> Option<usize> {
        self.candidates.clear();
        self.flips.clear();
        for column in 0..self.columns {
            let help = shortfall.signum()
                * self.directions[column]
                * self.tableau[column * self.stride + row];
            if help > MIN_PIVOT {
                self.candidates
                    .push((self.costs[column].abs() / help, column));
            }
        }
        let mut left = shortfall.abs();
        loop {
            let next = (0..self.candidates.len()).reduce(|a, b| {
                if self.candidates[b].0 < self.candidates[a].0 {
                    b
                } else {
                    a
                }
            })?;
            let column = self.candidates.swap_remove(next).1;
            left -= 2.0 * self.tableau[column * self.stride + row].abs();
            if self.nonbasic[column] >= self.columns || left <= 0.0 {
                return Some(column);
            }
            self.flips.push(column);
        }
    }

    #[inline(always)]
    fn pivot(&mut self, row: usize, column: usize, shortfall: f32) {
        self.pivots += 1;
        let target = if shortfall > 0.0 {
            self.lower[row]
        } else {
            self.upper[row]
        };
        while let Some(flipped) = self.flips.pop() {
            self.shift(flipped, 2.0 * self.directions[flipped]);
            self.directions[flipped] *= -1.0;
        }
        let reciprocal = 1.0 / self.tableau[column * self.stride + row];
        let step = (target - self.values[row]) * reciprocal;
        self.shift(column, step);
        (self.values[row], self.lower[row], self.upper[row]) =
            match self.nonbasic[column] < self.columns {
                true => (step - self.directions[column], -1.0, 1.0),
                false => (step, 0.0, f32::INFINITY),
            };
        std::mem::swap(&mut self.basic[row], &mut self.nonbasic[column]);
        self.directions[column] = shortfall.signum();
        self.entering
            .copy_from_slice(&self.tableau[column * self.stride..][..self.stride]);
        self.entering[row] += 1.0;
        let cost = self.costs[column];
        for (other, entries) in self.tableau.chunks_exact_mut(self.stride).enumerate() {
            let factor = if other == column {
                1.0 - reciprocal
            } else {
                entries[row] * reciprocal
            };
            if factor != 0.0 {
                add_multiple(entries, -factor, &self.entering);
                self.costs[other] -= factor * cost;
            }
        }
        self.tableau[column * self.stride + row] = reciprocal;
    }

    fn collect_multipliers(&mut self, weight: impl Fn(&Self, usize) -> f32) {
        self.multipliers.clear();
        for column in 0..self.columns {
            let weight = weight(self, column);
            if let Some(row) = self.nonbasic[column].checked_sub(self.columns)
                && weight > 0.0
            {
                self.multipliers.push((row, weight));
            }
        }
    }
}

#[inline(always)]
fn add_multiple(sum: &mut [f32], factor: f32, term: &[f32]) {
    for (sum, term) in sum
        .as_chunks_mut::<LANES>()
        .0
        .iter_mut()
        .zip(term.as_chunks::<LANES>().0)
    {
        for lane in 0..LANES {
            sum[lane] += factor * term[lane];
        }
    }
}
