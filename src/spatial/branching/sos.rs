//! Branching on special ordered sets (Beale and Tomlin, 1970).

use super::{BranchingRule, Child, Choice, History, Make};
use crate::model::SosKind;
use crate::numeric::Interval;
use crate::spatial::focus::{Focus, sos_violation};

pub const PLUGIN: Make =
    |context| (!context.problem.sos_sets.is_empty()).then(|| Box::new(Sos) as _);

struct Sos;

impl BranchingRule for Sos {
    /// Splits the most violated set. The members that are not zero lie within one window, and no
    /// window reaches both below and above the cut, so one of the two groups is all zero.
    fn branch(&mut self, focus: &mut Focus, _: &mut History) -> Option<Choice> {
        let (problem, point, bounds) = (focus.context.problem, &focus.point, focus.bounds());
        let size = |member: usize| bounds[member].clamp(point[member]).abs();
        let violations = problem
            .sos_sets
            .iter()
            .filter_map(|set| Some((set, sos_violation(set, &size)?)));
        let (set, (_, first, last)) = violations.max_by(|a, b| a.1.0.total_cmp(&b.1.0))?;
        let reach = usize::from(set.kind == SosKind::Two);
        let weight = |members: &[usize]| members.iter().map(|&member| size(member)).sum::<f64>();
        let moment: f64 = (first..=last)
            .map(|position| position as f64 * size(set.members[position]))
            .sum();
        let cut = ((moment / weight(&set.members)).ceil() as usize).clamp(first + 1, last - reach);
        let mut groups = [&set.members[..cut], &set.members[cut + reach..]];
        groups.sort_by(|a, b| weight(a).total_cmp(&weight(b)));
        Some(Choice::from(groups.map(|group| {
            Child {
                limits: group
                    .iter()
                    .map(|&member| (member, Interval::ZERO))
                    .collect(),
                ..Child::default()
            }
        })))
    }
}
