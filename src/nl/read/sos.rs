//! Special ordered sets, which a file states only through the suffixes `sosno` and `ref`.

use std::collections::BTreeMap;

use crate::model::annotations::{Suffix, SuffixTarget};
use crate::model::{SosKind, SosSet};

const SET_NUMBER: &str = "sosno";
const WEIGHT: &str = "ref";

/// Whether this is one of those two suffixes.
pub fn states_sets(target: SuffixTarget, name: &str) -> bool {
    target == SuffixTarget::Variables && [SET_NUMBER, WEIGHT].contains(&name)
}

/// Takes those two suffixes out of `suffixes`, and returns the sets that they describe.
pub fn extract_sets(suffixes: &mut Vec<Suffix>) -> Vec<SosSet> {
    let mut take = |name: &str| -> BTreeMap<usize, f64> {
        suffixes
            .extract_if(.., |suffix| {
                suffix.target == SuffixTarget::Variables && suffix.name == name
            })
            .flat_map(|suffix| suffix.entries)
            .collect()
    };
    let (numbers, weights) = (take(SET_NUMBER), take(WEIGHT));
    let weight = |variable| weights.get(&variable).map_or(0.0, |weight| weight + 0.0);
    let mut members: Vec<_> = (numbers.into_iter())
        .filter(|&(_, number)| number != 0.0)
        .collect();
    members.sort_by(|a, b| (a.1.total_cmp(&b.1)).then(weight(a.0).total_cmp(&weight(b.0))));
    members
        .chunk_by(|a, b| a.1 == b.1)
        .map(|set| SosSet {
            kind: match set[0].1 > 0.0 {
                true => SosKind::One,
                false => SosKind::Two,
            },
            members: set.iter().map(|&(variable, _)| variable).collect(),
        })
        .collect()
}
