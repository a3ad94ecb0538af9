//! Factors in which blocks lead other variables, which hides them from `growth`.

use super::{Blocks, names};
use crate::numeric::Meter;
use crate::symmetry::chain::Chain;
use crate::symmetry::interchange::{Class, Interchange};
use crate::symmetry::permutation::{Literal, Permutation};
use crate::symmetry::search::{Cells, Searcher};

/// The classes of an [`Interchange`] that lie in one factor.
pub(super) struct Led {
    families: Vec<Blocks>,
    pub followers: Vec<usize>,
}

impl Led {
    /// `None` if the factor has no followers, or the `known` families already show its classes.
    pub fn new(interchange: &Interchange, factor: &Chain, known: &[Blocks]) -> Option<Self> {
        let is_in = |sorted: &[usize], variable: usize| sorted.binary_search(&variable).is_ok();
        let variables = factor.variables();
        let mut followers = variables.clone();
        followers.retain(|&variable| is_in(&interchange.followers, variable));
        let is_own = |class: &&Class| {
            let mut members = class.blocks.iter().flatten();
            members.all(|&variable| is_in(&variables, variable))
        };
        let classes: Vec<&Class> = interchange.classes.iter().filter(is_own).collect();
        let literals = |block: &Vec<usize>| block.iter().copied().map(Literal::positive).collect();
        let family = |class: &&Class| Blocks::new(class.blocks.iter().map(literals).collect());
        let families: Vec<Blocks> = classes.iter().map(family).collect();
        // Any swap makes two blocks, so those count only if they are points.
        let is_news = classes.iter().zip(&families).any(|(class, family)| {
            (family.count() > 2 || !class.coordinate_slots.is_empty()) && !is_among(family, known)
        });
        (is_news && !followers.is_empty()).then_some(Self {
            families,
            followers,
        })
    }

    /// The classes that `known` lacks, and then those of `known` that are more than a lone swap.
    pub fn merged_with(&self, mut known: Vec<Blocks>) -> Vec<Blocks> {
        known.retain(|family| family.count() > 2 || family.is_direct_factor);
        let mut families = self.families.clone();
        families.retain(|family| !is_among(family, &known));
        families.append(&mut known);
        families
    }

    /// Names the factor by what it does to the blocks. Nothing is lost if fixing the blocks fixes
    /// all its variables.
    pub fn decompose(
        &self,
        factor: &Chain,
        searcher: &Searcher,
        meter: &mut Meter,
    ) -> Option<Vec<names::Part>> {
        let mut leaders: Vec<usize> = self.families.iter().flat_map(Blocks::variables).collect();
        leaders.sort_unstable();
        let mut cells = Cells::new(searcher, meter)?;
        for &variable in &leaders {
            cells.set_apart(&[Literal::positive(variable)], meter)?;
        }
        let mut literals = factor.variables().into_iter().map(Literal::positive);
        literals
            .all(|literal| cells.is_alone(literal))
            .then_some(())?;
        let on_blocks = |map: &Permutation| {
            let is_leader = |from: Literal| leaders.binary_search(&from.variable()).is_ok();
            Permutation::new(map.moves().iter().copied().filter(|pair| is_leader(pair.0)))
        };
        let generators = factor.generators().map(on_blocks).collect();
        names::decompose_on_blocks(generators, &factor.order(), &self.families, meter)
    }
}

/// Whether one of `known` has as many blocks, and shares the first variable.
fn is_among(family: &Blocks, known: &[Blocks]) -> bool {
    let first = family.blocks[0][0].variable();
    known.iter().any(|other| {
        other.count() >= family.count() && other.variables().any(|variable| variable == first)
    })
}
