//! Splits the products in one linear function into independent blocks, and swaps blocks for squares.

use std::collections::BTreeMap;

use super::factor::{Factored, factor};
use crate::numeric::{Deadline, DisjointSets, classes_by};
use crate::spatial::detect::{Side, Sides};
use crate::spatial::halt::{Halt, poll};
use crate::spatial::problem::{Builder, Linear};

/// A product of sums with more pairs of terms is not multiplied out.
const MAX_PAIRS: usize = 2500;
/// A square is completed only while its constant, and so the rounding that it brings, is small.
const LARGEST_COMPLETION: f64 = 1e6;
/// Fewer squares than this, in all or for each of their columns, stay as they are.
const MIN_FOLDED_SQUARES: usize = 50;
const FOLDED_SQUARES_PER_COLUMN: usize = 4;

/// `weight * left * right`, which is the term of `column` with linear definitions substituted.
struct Term {
    column: usize,
    weight: f64,
    left: Linear,
    right: Linear,
}

impl Term {
    /// `None` unless the column is a product or a square that is small enough to multiply out.
    fn new(builder: &Builder, column: usize, weight: f64) -> Option<Self> {
        let (left, right) = builder.form(column)?.factors()?;
        // Multiplying out a large shift would drown the form in rounding.
        let [left, right] = [left, right].map(|factor| match builder.expanded(factor) {
            sum if sum.constant.powi(2) > LARGEST_COMPLETION => Linear::column(factor),
            sum => sum,
        });
        let pairs = left.terms.len() * right.terms.len();
        (1..=MAX_PAIRS).contains(&pairs).then_some(Self {
            column,
            weight,
            left,
            right,
        })
    }

    fn bases(&self) -> impl Iterator<Item = usize> {
        self.left
            .terms
            .iter()
            .chain(&self.right.terms)
            .map(|term| term.0)
    }

    fn is_square(&self) -> bool {
        self.left == self.right
    }
}

/// `linear` with its quadratic blocks replaced, or `None` if no block gains from that.
pub fn rewritten(
    builder: &mut Builder,
    linear: &Linear,
    sides: Sides,
    deadline: &Deadline,
) -> Result<Option<Linear>, Halt> {
    poll(deadline)?;
    let term = |&(column, weight): &(usize, f64)| Term::new(builder, column, weight);
    let terms: Vec<Term> = linear.terms.iter().filter_map(term).collect();
    if terms.is_empty() {
        return Ok(None);
    }
    let mut sum = Sum {
        terms: linear.terms.iter().copied().collect(),
        constant: linear.constant,
    };
    let blocks = blocks(&terms);
    // Lone squares that must be large are distances from a fixed point.
    let is_far =
        |block: &[&Term]| block[0].is_square() && sides.has(Side::Over.times(block[0].weight));
    let is_distance = blocks.len() > 1
        && blocks.iter().all(|block| block.len() > 1 || is_far(block))
        && sides != Sides::BOTH
        && linear.terms.len() <= 2 * terms.len() + 1
        && blocks.len() <= 3;
    let mut is_changed = false;
    for block in &blocks {
        poll(deadline)?;
        is_changed |= replace(builder, block, sides, is_distance, &mut sum, deadline).is_some();
    }
    Ok(is_changed.then(|| Linear::new(sum.terms.into_iter().collect(), sum.constant)))
}

struct Sum {
    terms: BTreeMap<usize, f64>,
    constant: f64,
}

impl Sum {
    fn add(&mut self, factor: f64, terms: &[(usize, f64)]) {
        for &(column, value) in terms {
            let entry = self.terms.entry(column).or_default();
            let total = *entry + factor * value;
            // What cancels but for rounding is gone.
            *entry = if total.abs() <= 4.0 * f64::EPSILON * entry.abs() {
                0.0
            } else {
                total
            };
        }
    }
}

/// The terms, grouped so that no two groups share a column.
fn blocks(terms: &[Term]) -> Vec<Vec<&Term>> {
    let (mut sets, mut first_user) = (DisjointSets::new(terms.len()), BTreeMap::new());
    for (index, term) in terms.iter().enumerate() {
        for base in term.bases() {
            sets.join(index, *first_user.entry(base).or_insert(index));
        }
    }
    let classes = classes_by(0..terms.len(), |&index| sets.root(index));
    let block = |class: Vec<usize>| class.into_iter().map(|index| &terms[index]).collect();
    classes.into_iter().map(block).collect()
}

/// Swaps the block's terms in `sum` for squares, if that is convex on a needed side or is one square.
fn replace(
    builder: &mut Builder,
    block: &[&Term],
    sides: Sides,
    is_distance: bool,
    sum: &mut Sum,
    deadline: &Deadline,
) -> Option<()> {
    let columns = &builder.problem.columns;
    let is_linearised = |term: &&Term| {
        [&term.left, &term.right]
            .iter()
            .any(|factor| factor.terms.len() == 1 && columns[factor.terms[0].0].is_binary())
    };
    let is_plain = block
        .iter()
        .all(|term| term.is_square() && (term.weight > 0.0) == (block[0].weight > 0.0));
    let mut bases: Vec<usize> = block.iter().flat_map(|term| term.bases()).collect();
    bases.sort_unstable();
    bases.dedup();
    let has_shift = is_distance
        && bases.len() == 1
        && block.len() == 1
        && sum.terms.get(&bases[0]).is_some_and(|&value| value != 0.0);
    if (is_plain && !has_shift && !is_worth_folding(block, bases.len(), sides))
        || block.iter().all(is_linearised)
    {
        return None;
    }
    let is_bounded = bases.iter().all(|&base| columns[base].bounds.is_bounded());
    let (side, factored) = Side::BOTH.into_iter().find_map(|side| {
        let factored = factor(&expanded(block, &bases, side.sign()), bases.len(), deadline)?;
        let is_single = factored.squares.len() == 1 && factored.remainder.is_empty();
        ((is_single || sides.has(side)) && (is_bounded || !factored.is_blurred))
            .then_some((side, factored))
    })?;
    for term in block {
        // The column may also be a base of another block, which has changed its coefficient.
        sum.add(-term.weight, &[(term.column, 1.0)]);
        sum.add(term.weight * term.right.constant, &term.left.terms);
        sum.add(term.weight * term.left.constant, &term.right.terms);
        sum.constant += term.weight * term.left.constant * term.right.constant;
    }
    add_squares(builder, &factored, &bases, side.sign(), sum);
    Some(())
}

/// Whether the block is many convex squares of few columns, as in a fit. Through their Gram matrix
/// they become one square for each column.
fn is_worth_folding(block: &[&Term], bases: usize, sides: Sides) -> bool {
    let constant: f64 = block
        .iter()
        .map(|term| term.weight * term.left.constant.powi(2))
        .sum();
    block.len() >= MIN_FOLDED_SQUARES.max(FOLDED_SQUARES_PER_COLUMN * bases)
        && !sides.has(Side::Over.times(block[0].weight))
        && constant.abs() <= LARGEST_COMPLETION
}

/// The block multiplied out, over the places of its columns in `bases`.
fn expanded(block: &[&Term], bases: &[usize], sign: f64) -> Vec<(usize, usize, f64)> {
    let position = |column: usize| bases.partition_point(|&base| base < column);
    let mut products = Vec::new();
    for term in block {
        for &(one, left) in &term.left.terms {
            for &(other, right) in &term.right.terms {
                products.push((
                    position(one),
                    position(other),
                    sign * term.weight * left * right,
                ));
            }
        }
    }
    products
}

/// Each square also takes in the linear term of its pivot, which sharpens its interval.
fn add_squares(
    builder: &mut Builder,
    factored: &Factored,
    bases: &[usize],
    sign: f64,
    sum: &mut Sum,
) {
    for square in &factored.squares {
        let (weight, pivot) = (sign * square.weight, bases[square.pivot]);
        let terms = square
            .others
            .iter()
            .map(|&(index, value)| (bases[index], value));
        let mut base = Linear::new(terms.chain([(pivot, 1.0)]).collect(), 0.0);
        let shift = sum
            .terms
            .get(&pivot)
            .map_or(0.0, |slope| slope / (2.0 * weight));
        if (weight * shift * shift).abs() <= LARGEST_COMPLETION {
            sum.add(-2.0 * weight * shift, &base.terms);
            sum.constant -= weight * shift * shift;
            base.constant = shift;
        }
        sum.add(weight, &builder.power(&base, 2.0).terms);
    }
    for &(one, other, value) in &factored.remainder {
        sum.add(
            sign * value,
            &[(builder.product_column(bases[one], bases[other]), 1.0)],
        );
    }
}
