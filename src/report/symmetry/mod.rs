//! The symmetry report: what the group is, and what would be done about it.

mod dot;
mod json;
mod text;

use crate::model::Model;
use crate::numeric::Deadline;
use crate::options::SymmetryMode;
use crate::symmetry::{
    self, Group, Hint, Interchange, Literal, MixedCut, Motion, Permutation, Plan, Rotation, Sbc,
    Site, Structure,
};

/// The symmetries of a model, each verified in exact arithmetic. Its `Display` is the text that
/// `rustbb symmetry` prints.
#[derive(Debug)]
pub struct SymmetryReport<'a> {
    model: &'a Model,
    group: Group,
    plain: Structure,
    signed: Structure,
    rotation: Option<Rotation>,
    /// Points whose translations and orthogonal maps keep all but their bounds.
    rigid_points: Option<Vec<Vec<usize>>>,
    /// The rows that `rustbb narrow` would add.
    plan: Plan,
    /// How many variables a solve would treat in its tree instead.
    reduced_in_tree: usize,
    hints: Vec<Hint>,
}

fn rigid_points(interchange: &Interchange) -> Option<Vec<Vec<usize>>> {
    let Motion {
        axes,
        can_translate,
    } = interchange.motion.as_ref()?;
    let point = |block: &Vec<usize>| axes.iter().map(|&slot| block[slot]).collect();
    can_translate.then(|| interchange.classes[0].blocks.iter().map(point).collect())
}

impl<'a> SymmetryReport<'a> {
    /// Analyses the model. The work is bounded: see [`Self::is_complete`].
    pub fn new(model: &'a Model) -> Self {
        Self::with_family(
            model,
            SymmetryMode::Auto,
            MixedCut::default(),
            &Deadline::never(),
        )
    }

    pub(crate) fn with_family(
        model: &'a Model,
        mode: SymmetryMode,
        cut: MixedCut,
        deadline: &Deadline,
    ) -> Self {
        let group = symmetry::detect_thoroughly(model, deadline);
        let interchange = group.interchange(deadline);
        let describe = |chain| Structure::new(&group, chain, interchange.as_ref(), deadline);
        let signed = describe(&group.signed);
        let is_moved = |factor: &&symmetry::FactorStructure| {
            let has_integers = factor
                .group
                .variables()
                .iter()
                .any(|&index| model.variables[index].is_integer);
            mode == SymmetryMode::Auto && has_integers
        };
        Self {
            model,
            plain: describe(&group.plain),
            rotation: group.rotation(deadline),
            rigid_points: interchange.as_ref().and_then(rigid_points),
            plan: Plan::rows_only(&group, mode, cut, deadline),
            reduced_in_tree: signed
                .factors
                .iter()
                .filter(is_moved)
                .map(|factor| factor.group.variables().len())
                .sum(),
            hints: symmetry::near_symmetries(model, &group, deadline),
            signed,
            group,
        }
    }

    /// The number of permutations of variables that keep the model, in decimal digits.
    pub fn order(&self) -> String {
        self.group.plain.order().to_string()
    }

    /// As [`Self::order`], when variables may also be reflected about the centres of their domains.
    pub fn order_with_reflections(&self) -> String {
        self.group.signed.order().to_string()
    }

    /// False if the search reached its limit. The orders are then those of subgroups.
    pub fn is_complete(&self) -> bool {
        self.group.plain.is_complete && self.group.signed.is_complete
    }

    /// The name of the group of permutations, such as `C_2 x S_5`, if its type is proven.
    pub fn name(&self) -> Option<&str> {
        self.plain.is_named.then_some(&self.plain.description)
    }

    /// The sets of variables, by index, that permutations can exchange.
    pub fn orbits(&self) -> Vec<Vec<usize>> {
        self.group.plain.orbits()
    }

    fn names(&self, variables: &[usize]) -> Vec<String> {
        variables
            .iter()
            .map(|&variable| self.model.variable_name(variable))
            .collect()
    }

    /// A minus sign stands for the reflection.
    fn literal_name(&self, literal: Literal) -> String {
        let sign = if literal.is_negative() { "-" } else { "" };
        format!("{sign}{}", self.model.variable_name(literal.variable()))
    }

    fn literal_names(&self, literals: &[Literal]) -> Vec<String> {
        literals
            .iter()
            .map(|&literal| self.literal_name(literal))
            .collect()
    }

    fn cycles(&self, generator: &Permutation) -> Vec<Vec<String>> {
        generator
            .cycles()
            .iter()
            .map(|cycle| self.literal_names(cycle))
            .collect()
    }

    /// With the negative terms on the right: `x[1] <= x[2]`.
    fn row_text(&self, row: &Sbc) -> String {
        let side = |is_negative: bool| {
            let terms = row
                .terms
                .iter()
                .filter(|term| (term.1 < 0.0) == is_negative);
            terms
                .map(|term| self.model.variable_name(term.0))
                .collect::<Vec<_>>()
                .join(" + ")
        };
        let (relation, end) = match (row.range.lower.is_finite(), row.range.upper.is_finite()) {
            (true, true) => ("=", row.range.upper),
            (true, false) => (">=", row.range.lower),
            _ => ("<=", row.range.upper),
        };
        let right = match side(true) {
            names if names.is_empty() => end.to_string(),
            names if end == 0.0 => names,
            names => format!(
                "{names} {} {}",
                if end < 0.0 { '-' } else { '+' },
                end.abs()
            ),
        };
        format!("{} {relation} {right}", side(false))
    }

    fn hint_text(&self, hint: &Hint) -> String {
        let name = |variable| self.model.variable_name(variable);
        let row_name = |row: Option<usize>| {
            row.map_or("the objective".into(), |row| {
                self.model.constraint_name(row)
            })
        };
        let subject = match hint.site {
            Site::LowerBound(variable) => format!("the lower bound of {}", name(variable)),
            Site::UpperBound(variable) => format!("the upper bound of {}", name(variable)),
            Site::Type(variable) => format!("the type of {}", name(variable)),
            Site::RightHandSide(row) => format!("the right-hand side of {}", row_name(Some(row))),
            Site::Coefficient { row, variable } => {
                format!("the coefficient of {} in {}", name(variable), row_name(row))
            }
            Site::Constant { row, .. } => format!("a constant in {}", row_name(row)),
        };
        let show = |value: f64| match hint.site {
            Site::Type(_) => if value == 0.0 {
                "continuous"
            } else {
                "integer"
            }
            .to_string(),
            _ => value.to_string(),
        };
        format!(
            "{subject} is {}; if it were {} like the others, {} could trade places with {} and the order would be {}",
            show(hint.value),
            show(hint.usual),
            name(hint.outsider),
            name(hint.partner),
            symmetry::short_order(&hint.order),
        )
    }
}
