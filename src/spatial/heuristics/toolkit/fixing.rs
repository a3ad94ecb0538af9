//! Fixes integers one at a time in the toolkit's box, and propagates after each.

use rand::seq::SliceRandom;

use super::nlp::{FAR, complete};
use super::{Toolkit, fractionality};
use crate::numeric::Interval;

/// An integer this near to a value is taken to have it.
pub const SETTLED: f64 = 1e-4;

/// Fixes a column near `wanted`, or else at the next value. False if neither survives.
fn fix(toolkit: &mut Toolkit, column: usize, wanted: f64) -> bool {
    let bounds = toolkit.domain.bounds()[column];
    let first = bounds.clamp(if wanted.is_finite() {
        wanted.round()
    } else {
        0.0
    });
    let is_up = first == bounds.lower || (wanted > first && first < bounds.upper);
    bounds.is_point()
        || restrict(toolkit, column, Interval::point(first))
        || restrict(
            toolkit,
            column,
            Interval::point(first + if is_up { 1.0 } else { -1.0 }),
        )
}

/// Undoes the restriction if propagation refutes it.
pub fn restrict(toolkit: &mut Toolkit, column: usize, limits: Interval) -> bool {
    let mark = toolkit.domain.mark();
    let is_kept = toolkit.domain.assume(column, limits);
    if !is_kept {
        toolkit.domain.undo(mark);
    }
    is_kept
}

/// The open integers, those that `point` is surest of first. Of two equally sure ones the
/// larger goes first, since switching a thing on tells propagation more than switching it off.
pub fn by_confidence(toolkit: &mut Toolkit, point: &[f64]) -> Vec<usize> {
    let mut order = toolkit.integers.clone();
    order.retain(|&column| !toolkit.domain.bounds()[column].is_point());
    order.shuffle(&mut toolkit.random);
    let doubt = |column: usize| {
        let is_off = point[column].round() <= toolkit.domain.bounds()[column].lower;
        let fraction = fractionality(point[column]);
        if is_off && fraction > SETTLED {
            1.0 - fraction
        } else {
            fraction
        }
    };
    order.sort_by(|&a, &b| doubt(a).total_cmp(&doubt(b)));
    order
}

/// Fixes the columns in `order` near `point`, in `toolkit.domain`.
pub fn fix_all(toolkit: &mut Toolkit, order: &[usize], point: &[f64]) -> bool {
    let deadline = toolkit.context.search.deadline();
    order.chunks(8).all(|columns| {
        !deadline.is_expired()
            && columns
                .iter()
                .all(|&column| fix(toolkit, column, point[column]))
    })
}

/// Rounds with propagation, going on where it fails. Tells whether it never did.
fn round(toolkit: &mut Toolkit, point: &mut [f64]) -> bool {
    let order = by_confidence(toolkit, point);
    let is_consistent = fix_all(toolkit, &order, point);
    for &column in &toolkit.integers {
        point[column] = toolkit.domain.bounds()[column].clamp(point[column].round());
    }
    is_consistent
}

pub fn round_and_complete(toolkit: &mut Toolkit, point: &[f64]) {
    let mut point = point.to_vec();
    if round(toolkit, &mut point) && !toolkit.has_tried(&point) {
        complete(toolkit, &point, FAR);
    }
    toolkit.domain.undo(0);
}
