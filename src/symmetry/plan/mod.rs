//! Chooses how to break the symmetry.
//!
//! Whatever the mode, each point has an image under the verified symmetries that satisfies all rows
//! of the plan at once and survives its reduction. Independent factors are treated one by one, and
//! none gets both rows and reduction.

mod auto;
mod papers;
mod rows;

pub use papers::MixedCut;
pub use rows::Sbc;

use rows::Reason;
use rustc_hash::FxHashSet;

use super::chain::Chain;
use super::colour::colour;
use super::group::Group;
use super::permutation::Permutation;
use super::reduction::Reduction;
use super::search::Searcher;
use super::structure::{self, Blocks};
use crate::model::{Body, Constraint, Model};
use crate::numeric::{Deadline, DisjointSets, Meter};
use crate::options::SymmetryMode;

/// A function of the model and the mode alone, unless the deadline cuts it short.
#[derive(Debug, Default)]
pub struct Plan {
    /// Linear rows over the user's variables. Those with one term are bounds.
    pub rows: Vec<Sbc>,
    pub reduction: Option<Reduction>,
    /// Why a family that was asked for does not apply.
    pub notes: Vec<String>,
}

struct Planner<'a> {
    searcher: &'a Searcher,
    axes: DisjointSets,
    meter: Meter,
    plan: Plan,
}

impl Plan {
    /// The plan for our own tree.
    pub fn new(group: &Group, mode: SymmetryMode, deadline: &Deadline) -> Self {
        Self::build(group, mode, deadline, |planner| match mode {
            SymmetryMode::Auto | SymmetryMode::Count => planner.choose(&group.signed, true),
            SymmetryMode::Tree => planner.reduce_in_tree(&planner.factors(&group.signed)),
            _ => planner.add_rows(group, mode, MixedCut::default()),
        })
    }

    /// A plan without reduction, for a solver that knows nothing of it.
    pub fn rows_only(
        group: &Group,
        mode: SymmetryMode,
        cut: MixedCut,
        deadline: &Deadline,
    ) -> Self {
        Self::build(group, mode, deadline, |planner| {
            planner.add_rows(group, mode, cut)
        })
    }

    fn build(
        group: &Group,
        mode: SymmetryMode,
        deadline: &Deadline,
        fill: impl FnOnce(&mut Planner),
    ) -> Self {
        let Some(searcher) = group.searcher.as_ref().filter(|_| !group.is_trivial()) else {
            let is_asked_for = !matches!(mode, SymmetryMode::Auto | SymmetryMode::Off);
            let note =
                is_asked_for.then(|| "no symmetry was found, so there is none to break".into());
            return Self {
                notes: note.into_iter().collect(),
                ..Self::default()
            };
        };
        let mut planner = Planner {
            searcher,
            axes: searcher.formulation.axes(),
            meter: Meter::new(deadline).with_limit(group.work_limit),
            plan: Self::default(),
        };
        fill(&mut planner);
        planner.plan
    }

    /// Equal for plans that cut off the same points. Stable from run to run.
    pub fn fingerprint(&self) -> u64 {
        let start = self.reduction.as_ref().map_or(0, Reduction::fingerprint);
        self.rows.iter().fold(start, |code, row| {
            let code = colour((code, row.range.lower.to_bits(), row.range.upper.to_bits()));
            row.terms
                .iter()
                .fold(code, |code, term| colour((code, term.0, term.1.to_bits())))
        })
    }

    /// The model with the rows of this plan after its own.
    pub fn narrow(&self, model: &Model) -> Model {
        let has_names = model
            .variables
            .iter()
            .any(|variable| variable.name.is_some())
            || model.constraints.iter().any(|row| row.name.is_some());
        let mut narrowed = model.clone();
        for (row, number) in self.rows.iter().zip(first_free_number(model)..) {
            narrowed.constraints.push(Constraint {
                body: Body {
                    expression: None,
                    linear: row.terms.clone(),
                },
                range: row.range,
                name: has_names.then(|| format!("sbc[{number}]").into()),
            });
        }
        narrowed
    }
}

impl Planner<'_> {
    fn add_rows(&mut self, group: &Group, mode: SymmetryMode, cut: MixedCut) {
        match mode {
            SymmetryMode::Off | SymmetryMode::Tree => {}
            SymmetryMode::Auto | SymmetryMode::Count => self.choose(&group.signed, false),
            SymmetryMode::Cuts => self
                .factors(&group.signed)
                .iter()
                .for_each(|factor| self.add_leader_cuts(factor)),
            _ => self.add_paper_family(&group.plain, mode, cut),
        }
    }

    /// The independent factors, without those whose variables are all fixed anyway.
    fn factors(&self, group: &Chain) -> Vec<Chain> {
        let domains = &self.searcher.formulation.domains;
        let mut factors = group.factors();
        factors.retain(|factor| {
            factor
                .variables()
                .iter()
                .any(|&variable| !domains[variable].is_fixed())
        });
        factors
    }

    fn families(&mut self, factor: &Chain) -> Vec<Blocks> {
        structure::families(factor, self.searcher, &self.axes, &mut self.meter)
    }

    /// Schreier-Sims cuts (Liberti and Ostrowski 2014; Salvagnin 2018), valid by the argument of
    /// [`Chain::leader_pairs`]. An integer leader is made the greatest of its orbit, because a one
    /// says more than a zero.
    fn add_leader_cuts(&mut self, group: &Chain) {
        for (leader, member) in group.leader_pairs() {
            if self.searcher.formulation.domains[leader.variable()].is_integer {
                self.add_order(member, leader, Reason::Leader);
            } else {
                self.add_order(leader, member, Reason::Leader);
            }
        }
    }

    fn reduce_in_tree(&mut self, factors: &[Chain]) {
        if !factors.is_empty() {
            self.plan.reduction = Some(Reduction::new(factors, self.searcher, &mut self.meter));
        }
    }

    /// The reflection of these variables and of all others on their axes, if it is a symmetry.
    fn axis_reflection(&mut self, variables: impl Iterator<Item = usize>) -> Option<Permutation> {
        let roots: FxHashSet<usize> = variables.map(|variable| self.axes.root(variable)).collect();
        let count = self.searcher.formulation.domains.len();
        self.meter.try_spend(count)?;
        let map = Permutation::reflection(
            (0..count).filter(|&variable| roots.contains(&self.axes.root(variable))),
        );
        self.searcher
            .is_symmetry(&map, &mut self.meter)
            .then_some(map)
    }
}

/// A model that was narrowed before already has rows named `sbc[1]` and so on.
fn first_free_number(model: &Model) -> u64 {
    let names = model
        .constraints
        .iter()
        .filter_map(|row| row.name.as_deref());
    let numbers = names.filter_map(|name| {
        name.strip_prefix("sbc[")?
            .strip_suffix(']')?
            .parse::<u32>()
            .ok()
    });
    u64::from(numbers.max().unwrap_or(0)) + 1
}

/// The families that share no variable with an earlier one, so that sorting one leaves the others
/// sorted.
fn disjoint(families: impl IntoIterator<Item = Blocks>) -> Vec<Blocks> {
    let mut taken = FxHashSet::default();
    let mut chosen = Vec::new();
    for family in families {
        if family
            .variables()
            .all(|variable| !taken.contains(&variable))
        {
            taken.extend(family.variables());
            chosen.push(family);
        }
    }
    chosen
}
