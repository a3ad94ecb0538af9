//! Lifted cover inequalities (Letchford and Souli, 2019), in exact integer arithmetic.
//!
//! Items whose weights exceed the capacity cannot all be chosen. The other items get coefficients
//! from a superadditive function, so the order of lifting does not matter.

use super::rounding::Knapsack;
use super::system::System;
use super::{Cut, NEAR, ROW_SLACK};
use crate::numeric::round::{add_up, mul_down, mul_up};

/// The capacity after scaling: weights are rounded down to integers on this grid.
const GRID: f64 = (1u64 << 40) as f64;

pub fn lifted_cover(system: &System, knapsack: &mut Knapsack) -> Option<Cut> {
    let (weights, capacity) = binary_weights(knapsack)?;
    let values: Vec<f64> = knapsack.integers.iter().map(|term| term.value).collect();
    let cover = choose_cover(&weights, &values, capacity)?;
    let coefficients = lift(&weights, &cover, capacity);
    let upper = (cover.len() - 1) as f64;
    let activity: f64 = coefficients.iter().zip(&values).map(|(a, b)| a * b).sum();
    (activity > upper + NEAR).then(|| knapsack.cut_with(system, &coefficients, upper))?
}

/// Relaxes to a knapsack over the binary terms, with a weight for each integer term.
fn binary_weights(knapsack: &mut Knapsack) -> Option<(Vec<i64>, i64)> {
    for index in 0..knapsack.integers.len() {
        let term = knapsack.integers[index];
        if term.coefficient < 0.0 {
            if term.width.is_infinite() {
                return None;
            }
            knapsack.complement(index);
        }
    }
    let mut capacity = knapsack.upper;
    for term in &knapsack.continuous {
        capacity = add_up(capacity, mul_up(-term.coefficient, term.width.next_up()));
    }
    if !(0.0..1e12).contains(&capacity) {
        return None;
    }
    capacity += ROW_SLACK * (1.0 + capacity);
    let scale = GRID / capacity;
    let weight = |coefficient: f64| mul_down(coefficient, scale).min(2.0 * GRID) as i64;
    let weights = (knapsack.integers.iter()).map(|term| {
        if term.width == 1.0 {
            weight(term.coefficient)
        } else {
            0
        }
    });
    Some((weights.collect(), mul_up(capacity, scale).ceil() as i64))
}

/// A minimal cover with large values, heaviest item first.
fn choose_cover(weights: &[i64], values: &[f64], capacity: i64) -> Option<Vec<usize>> {
    let mut items: Vec<usize> = (0..weights.len())
        .filter(|&item| weights[item] > 0 && values[item] > NEAR)
        .collect();
    let price = |item: usize| (1.0 - values[item]) / weights[item] as f64;
    items.sort_by(|&a, &b| price(a).total_cmp(&price(b)));
    let mut excess = -capacity;
    let last = items.iter().position(|&item| {
        excess += weights[item];
        excess > 0
    })?;
    items.truncate(last + 1);
    items.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    items.retain(|&item| {
        let is_needed = weights[item] >= excess;
        excess -= if is_needed { 0 } else { weights[item] };
        is_needed
    });
    items.sort_by_key(|&item| -weights[item]);
    Some(items)
}

/// An item gets the coefficient `h` if it outweighs the `h` heaviest of the cover, after capping.
fn lift(weights: &[i64], cover: &[usize], capacity: i64) -> Vec<f64> {
    // Capping the `count` heaviest items at `share / count` makes the cover fit exactly.
    let (mut count, mut share) = (cover.len(), capacity);
    while weights[cover[count - 1]] * count as i64 <= share {
        count -= 1;
        share -= weights[cover[count]];
    }
    // From here on all weights are multiplied by `count`.
    let count = count as i64;
    let sums: Vec<i64> = (cover.iter())
        .scan(0, |sum, &item| {
            *sum += (weights[item] * count).min(share);
            Some(*sum)
        })
        .collect();
    let mut coefficients: Vec<f64> = (weights.iter())
        .map(|&weight| sums.partition_point(|&sum| sum < weight * count) as f64)
        .collect();
    for &item in &cover[count as usize..] {
        coefficients[item] = 1.0;
    }
    coefficients
}
