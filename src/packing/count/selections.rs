//! The selections of items that reach a score, one after another.
//!
//! Classes are taken from the largest item down, and a selection ends as soon as it is heavy
//! enough: every selection that reaches the score contains one of these. Counts rise, so that
//! light selections come first and their refutations dispose of heavier ones.

use super::bounds::{is_overfull, may_fit};
use super::space::Selection;
use crate::numeric::round;
use crate::packing::{Goal, Instance};

/// The most refutations kept, since a look-up goes through all of them.
const MAX_REMEMBERED: usize = 4096;

/// Where the enumeration stands.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Next {
    /// The start of selections to come. Refuting it is optional, and disposes of them all.
    Partial(Selection),
    Complete(Selection),
    /// Nothing to decide yet: ask again.
    Pending,
    /// Every selection is refuted.
    Exhausted,
}

pub struct Selections {
    /// The classes from the largest item down, with the least and the most items to take.
    classes: Vec<(usize, usize, usize)>,
    /// Per position, the most weight of the classes from there on.
    reserves: Vec<f64>,
    /// Whether an item can always stand in for one of an earlier class.
    is_nested: bool,
    /// The counts of the first classes. All selections before this one are refuted, and all of
    /// them if it is empty.
    pub cursor: Vec<usize>,
    refuted: Vec<Vec<usize>>,
}

impl Selections {
    pub fn new(instance: &Instance) -> Self {
        let problem = instance.problem;
        let mut classes: Vec<_> = match problem.goal {
            Goal::MostWeight => (Self::capacities(instance).into_iter())
                .map(|(class, most)| (class, 0, most))
                .collect(),
            _ => (problem.classes.iter().enumerate())
                .map(|(index, class)| (index, class.count, class.count))
                .collect(),
        };
        classes.retain(|&(_, _, most)| most > 0);
        let bulk = |class: usize| instance.distance(class, class);
        classes.sort_by(|a, b| bulk(b.0).total_cmp(&bulk(a.0)));
        let mut reserves = vec![0.0; classes.len() + 1];
        for (position, &(class, _, most)) in classes.iter().enumerate().rev() {
            let weight = round::mul_up(most as f64, problem.classes[class].weight);
            reserves[position] = round::add_up(reserves[position + 1], weight);
        }
        Self {
            is_nested: classes
                .windows(2)
                .all(|pair| is_easier(instance, pair[1].0, pair[0].0)),
            cursor: classes.first().map(|first| first.1).into_iter().collect(),
            classes,
            reserves,
            refuted: Vec::new(),
        }
    }

    /// Starts again if the classes have another order at the size of `instance`. A checkpoint or
    /// another rank knows only the score, and has to arrive at the same selection from it.
    pub fn reorder(&mut self, instance: &Instance) {
        if instance.problem.goal == Goal::LargestSize {
            let fresh = Self::new(instance);
            if fresh.classes != self.classes {
                *self = fresh;
            }
        }
    }

    /// Per class, the most items that no formula rules out.
    pub fn capacities(instance: &Instance) -> Selection {
        let capacity = |class: usize| {
            let (mut fits, mut beyond) = (0, instance.problem.classes[class].count + 1);
            while fits + 1 < beyond {
                let count = (fits + beyond) / 2;
                *(if may_fit(instance, class, count) {
                    &mut fits
                } else {
                    &mut beyond
                }) = count;
            }
            (class, fits)
        };
        (0..instance.domains.len()).map(capacity).collect()
    }

    /// Moves to a cursor from a checkpoint or another rank. False if it is none of this enumeration.
    pub fn seek(&mut self, cursor: &[usize]) -> bool {
        let is_valid = (1..=self.classes.len()).contains(&cursor.len())
            && (cursor.iter().zip(&self.classes)).all(|(n, class)| (class.1..=class.2).contains(n));
        if is_valid {
            self.cursor = cursor.to_vec();
        }
        is_valid
    }

    /// The selection at the cursor.
    pub fn current(&self) -> Selection {
        let taken = self.classes.iter().zip(&self.cursor);
        taken
            .map(|(class, &count)| (class.0, count))
            .filter(|taken| taken.1 > 0)
            .collect()
    }

    /// What to decide at the cursor, for a `score` that never falls between calls.
    pub fn next(&mut self, instance: &Instance, score: f64) -> Next {
        if self.cursor.is_empty() {
            return Next::Exhausted;
        }
        let selection = self.current();
        let weight = selection.iter().fold(0.0, |sum, &(class, count)| {
            round::add_up(
                sum,
                round::mul_up(count as f64, instance.problem.classes[class].weight),
            )
        });
        let has_weights = instance.problem.goal == Goal::MostWeight;
        if has_weights && round::add_up(weight, self.reserves[self.cursor.len()]) < score {
            self.step();
        } else if self.is_known() || is_overfull(instance, &selection) {
            self.back_up();
        } else if self.cursor.len() == self.classes.len() || has_weights && weight >= score {
            return Next::Complete(selection);
        } else if self.cursor.last() == Some(&0) {
            self.descend();
        } else {
            return Next::Partial(selection);
        }
        Next::Pending
    }

    /// Goes on to the selections that extend the partial one at the cursor.
    pub fn descend(&mut self) {
        self.cursor.push(self.classes[self.cursor.len()].1);
    }

    /// Records that the selection at the cursor does not fit.
    pub fn refute(&mut self) {
        if self.refuted.len() < MAX_REMEMBERED {
            self.refuted.push(self.cursor.clone());
        }
        self.back_up();
    }

    /// Skips the selection at the cursor and all that have more of its last class.
    fn back_up(&mut self) {
        self.cursor.pop();
        self.step();
    }

    /// Skips the selection at the cursor and those that extend it.
    fn step(&mut self) {
        while let Some(count) = self.cursor.pop() {
            if count < self.classes[self.cursor.len()].2 {
                return self.cursor.push(count + 1);
            }
        }
    }

    /// Whether the items at the cursor can stand in for those of a refuted selection.
    fn is_known(&self) -> bool {
        self.refuted.iter().any(|refuted| {
            let mut spare = 0;
            refuted.iter().enumerate().all(|(position, &needed)| {
                let own = spare + self.cursor.get(position).unwrap_or(&0);
                spare = if self.is_nested {
                    own.saturating_sub(needed)
                } else {
                    0
                };
                own >= needed
            })
        })
    }
}

/// Whether an item of class `easy` fits wherever one of class `hard` does.
fn is_easier(instance: &Instance, easy: usize, hard: usize) -> bool {
    let (easy, hard) = (&instance.domains[easy], &instance.domains[hard]);
    let mut clearances = easy
        .clearances
        .iter()
        .flatten()
        .zip(hard.clearances.iter().flatten());
    instance.problem.gaps.is_empty()
        && easy.radius <= hard.radius
        && (easy.bounds.iter().zip(&hard.bounds)).all(|(easy, hard)| easy.encloses(*hard))
        && (easy.limits.iter().zip(&hard.limits)).all(|(easy, hard)| easy >= hard)
        && clearances.all(|(easy, hard)| easy <= hard)
}
