//! Branching on special ordered sets (Beale and Tomlin, 1970).

use super::{Child, Children};
use crate::model::{SosKind, SosSet};
use crate::numeric::Interval;
use crate::spatial::problem::Problem;

/// A member below this counts as zero.
const ZERO: f64 = 1e-9;

/// Splits the most violated set. The members that are not zero lie within one window, and no
/// window reaches both below and above the cut, so one of the two groups is all zero.
pub fn split(problem: &Problem, point: &[f64], bounds: &[Interval]) -> Option<Children> {
    let size = |member: usize| bounds[member].clamp(point[member]).abs();
    let violations = problem
        .sos_sets
        .iter()
        .filter_map(|set| Some((set, violation(set, &size)?)));
    let (set, (_, first, last)) = violations.max_by(|a, b| a.1.0.total_cmp(&b.1.0))?;
    let reach = usize::from(set.kind == SosKind::Two);
    let weight = |members: &[usize]| members.iter().map(|&member| size(member)).sum::<f64>();
    let moment: f64 = (first..=last)
        .map(|position| position as f64 * size(set.members[position]))
        .sum();
    let cut = ((moment / weight(&set.members)).ceil() as usize).clamp(first + 1, last - reach);
    let mut groups = [&set.members[..cut], &set.members[cut + reach..]];
    groups.sort_by(|a, b| weight(a).total_cmp(&weight(b)));
    Some(groups.map(|group| {
        Child {
            limits: group
                .iter()
                .map(|&member| (member, Interval::ZERO))
                .collect(),
            ..Child::default()
        }
    }))
}

/// The mass beside the largest member, and the first and last positions that are not zero.
fn violation(set: &SosSet, size: &impl Fn(usize) -> f64) -> Option<(f64, usize, usize)> {
    let is_nonzero = |&member: &usize| size(member) > ZERO;
    let (first, last) = (
        set.members.iter().position(is_nonzero)?,
        set.members.iter().rposition(is_nonzero)?,
    );
    let sizes = set.members.iter().map(|&member| size(member));
    let mass = sizes.clone().sum::<f64>() - sizes.fold(0.0, f64::max);
    (last > first + usize::from(set.kind == SosKind::Two)).then_some((mass, first, last))
}
