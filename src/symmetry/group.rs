//! Detection, and what it finds.

use std::fmt;
use std::hash::Hash;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::chain::Chain;
use super::formulation::{Domain, Formulation};
use super::permutation::{Literal, Permutation};
use super::search::Searcher;
use crate::model::Model;
use crate::numeric::{Deadline, Meter};

/// The work allowed before a solve, for each search: about a second.
const SOLVE_BUDGET: u64 = 100_000_000;
/// The work allowed for reading a model that is too large for that, if it may be one of some
/// hundred points. Its blocks can be found without a search for the whole group.
const PAIRS_BUDGET: u64 = 3 * SOLVE_BUDGET;
/// A model of pairs that is too large for a solve's budget has more than this.
const MIN_ROWS_PER_VARIABLE: usize = 16;
/// The work allowed when the symmetry itself is what the user asked for.
const REPORT_BUDGET: u64 = 2_000_000_000;
/// Longer orders are rounded in the log.
const MAX_EXACT_ORDER_BITS: u64 = 200;

/// The verified symmetries of a model.
#[derive(Debug)]
pub struct Group {
    /// Permutations of variables: the formulation group of Liberti (2012).
    pub plain: Chain,
    /// Permutations that may also reflect variables about their centres.
    pub signed: Chain,
    /// Absent if there is no symmetry to work with.
    pub(super) searcher: Option<Searcher>,
    pub(super) work_limit: u64,
}

/// Finds the symmetries of a model, within a budget that suits a solve.
pub fn detect(model: &Model, deadline: &Deadline) -> Group {
    let mut group = Group::find(model, SOLVE_BUDGET, deadline);
    if group.searcher.is_none() && !group.signed.is_complete && may_relate_all_pairs(model) {
        // The chains stay empty, so that the plan does not change: checkpoints depend on it.
        let meter = &mut Meter::new(deadline).with_limit(PAIRS_BUDGET);
        group.searcher = prepare(model, meter).flatten();
    }
    group
}

/// Whether the size is that of a model with a row for each pair of blocks.
fn may_relate_all_pairs(model: &Model) -> bool {
    let variables = model.variables.len();
    let rows = MIN_ROWS_PER_VARIABLE * variables..=variables.saturating_mul(variables);
    rows.contains(&model.constraints.len())
}

/// As [`Searcher::new`].
fn prepare(model: &Model, meter: &mut Meter) -> Option<Option<Searcher>> {
    Searcher::new(Formulation::new(model, meter)?, meter)
}

/// As [`detect`], with twenty times the budget.
pub fn detect_thoroughly(model: &Model, deadline: &Deadline) -> Group {
    Group::find(model, REPORT_BUDGET, deadline)
}

impl Group {
    pub(super) fn find(model: &Model, work_limit: u64, deadline: &Deadline) -> Self {
        let meter = &mut Meter::new(deadline).with_limit(work_limit);
        let prepared = prepare(model, meter);
        let Some(Some(searcher)) = prepared else {
            let chain = if prepared.is_some() {
                Chain::trivial()
            } else {
                Chain::abandoned()
            };
            return Self {
                plain: chain.clone(),
                signed: chain,
                searcher: None,
                work_limit,
            };
        };
        let signed = searcher.search(&[], &[], &Chain::trivial(), meter);
        let domains = &searcher.formulation.domains;
        let plain = if signed.generators().all(|map| is_plain(map, domains)) {
            signed.clone()
        } else {
            let marks: Vec<_> = (0..)
                .map(Literal::positive)
                .zip(plain_classes(domains))
                .collect();
            searcher.search(
                &marks,
                &[],
                &signed,
                &mut Meter::new(deadline).with_limit(work_limit),
            )
        };
        // When the budget ends, the search among fewer maps may have got further.
        let signed = if !signed.is_complete && plain.order() > signed.order() {
            Chain {
                is_complete: false,
                ..plain.clone()
            }
        } else {
            signed
        };
        Self {
            plain,
            signed,
            searcher: Some(searcher),
            work_limit,
        }
    }

    pub fn is_trivial(&self) -> bool {
        self.signed.is_trivial()
    }

    /// Whether one of the symmetries belongs to [`Self::plain`].
    pub fn is_plain(&self, map: &Permutation) -> bool {
        let searcher = self.searcher.as_ref();
        searcher.is_none_or(|searcher| is_plain(map, &searcher.formulation.domains))
    }

    /// The point about which a variable that moves is reflected.
    pub fn centre(&self, variable: usize) -> f64 {
        let searcher = self.searcher.as_ref();
        searcher.map_or(0.0, |searcher| {
            searcher.formulation.domains[variable].centre.to_f64()
        })
    }

    /// False if products of high degree kept some variables from being tested for reflections.
    pub fn has_tested_all_reflections(&self) -> bool {
        self.searcher
            .as_ref()
            .is_none_or(|searcher| searcher.formulation.is_fully_centred)
    }
}

/// What a mere permutation of the user's variables must keep, besides signs.
fn plain_class(domain: &Domain) -> impl Eq + Hash {
    (&domain.declared, &domain.centre)
}

fn is_plain(map: &Permutation, domains: &[Domain]) -> bool {
    let class = |literal: Literal| plain_class(&domains[literal.variable()]);
    map.moves()
        .iter()
        .all(|&(from, to)| !to.is_negative() && class(from) == class(to))
}

fn plain_classes(domains: &[Domain]) -> Vec<u32> {
    let mut classes = FxHashMap::default();
    let numbered = domains.iter().map(|domain| {
        let next = classes.len() as u32;
        *classes.entry(plain_class(domain)).or_insert(next)
    });
    numbered.collect()
}

/// Exact, unless it would not fit on a line.
pub fn short_order(order: &BigUint) -> String {
    if order.bits() <= MAX_EXACT_ORDER_BITS {
        return order.to_string();
    }
    let dropped = order.bits() - 64;
    let leading = u64::try_from(order >> dropped).unwrap_or(u64::MAX);
    let logarithm = (leading as f64).log10() + dropped as f64 * std::f64::consts::LOG10_2;
    format!(
        "about {:.3}e{}",
        10f64.powf(logarithm.fract()),
        logarithm.floor()
    )
}

/// One line for the log.
impl fmt::Display for Group {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (plain, signed) = (self.plain.order(), self.signed.order());
        write!(out, "group of order {}", short_order(&plain))?;
        if signed != plain {
            write!(out, ", {} with reflections", short_order(&signed))?;
        }
        if !(self.plain.is_complete && self.signed.is_complete) {
            write!(out, " (subgroup only: the search reached its limit)")?;
        }
        Ok(())
    }
}
