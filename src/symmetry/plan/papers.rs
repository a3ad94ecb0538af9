//! The families of Costa, Hansen and Liberti (2013) and of Djebid, Oukacha and Benalia, for any
//! model whose formulation group justifies them.

use rustc_hash::FxHashMap;

use super::rows::Reason;
use super::{Planner, disjoint};
use crate::options::SymmetryMode;
use crate::symmetry::chain::Chain;
use crate::symmetry::permutation::Literal;
use crate::symmetry::structure::Blocks;

const ONLY_REFLECTIONS: &str = "this family needs permutations of variables, and there are only \
    reflections; Schreier-Sims cuts use those";
const NO_BLOCKS: &str = "this family needs interchangeable blocks of variables, and the group \
    has none; the weak family and Schreier-Sims cuts suit any group";

/// Where the mixed family interrupts the sorting.
#[derive(Clone, Copy, Debug, Default)]
pub struct MixedCut {
    /// Costa's `L` in two dimensions, Djebid's `m` in more.
    pub step: Option<usize>,
    /// Djebid's `i`: the one cut comes after block `step * at`.
    pub at: Option<usize>,
}

impl Planner<'_> {
    /// The rows hold together because the families and runs share no variable: each is put in order
    /// by permutations that leave the others alone.
    pub(super) fn add_paper_family(&mut self, plain: &Chain, mode: SymmetryMode, cut: MixedCut) {
        let factors = self.factors(plain);
        if factors.is_empty() {
            return self.plan.notes.push(ONLY_REFLECTIONS.into());
        }
        if mode == SymmetryMode::Weak {
            return factors.iter().for_each(|factor| self.add_weak(factor));
        }
        let (mut families, mut columns) = self.families_and_runs(&factors);
        // Mixed comes first in the argument, because its reflections may move other blocks.
        if mode == SymmetryMode::Mixed {
            families.sort_by_cached_key(|family| family.coordinate_slots(&self.axes).len() < 2);
            let outcome = if families.is_empty() {
                Err(NO_BLOCKS.into())
            } else {
                self.add_mixed(&families.remove(0), cut)
            };
            if let Err(note) = outcome {
                return self.plan.notes.push(note);
            }
        }
        columns.extend(
            families
                .iter()
                .map(|family| family.column(self.slots(family)[0])),
        );
        for column in columns {
            if mode == SymmetryMode::Fixed {
                column[1..]
                    .iter()
                    .for_each(|&other| self.add_order(column[0], other, Reason::First));
            } else {
                self.add_sorting(&column);
            }
        }
        if self.plan.rows.is_empty() {
            self.plan.notes.push(NO_BLOCKS.into());
        }
    }

    /// The disjoint families of blocks, and a run to sort in each factor that has none.
    fn families_and_runs(&mut self, factors: &[Chain]) -> (Vec<Blocks>, Vec<Vec<Literal>>) {
        let (mut families, mut runs) = (Vec::new(), Vec::new());
        for factor in factors {
            let own = disjoint(self.families(factor));
            if own.is_empty() {
                runs.extend(Some(longest_run(factor)).filter(|run| run.len() > 2));
            }
            families.extend(own);
        }
        (families, runs)
    }

    /// The coordinates of a block if it has any, or else all its slots.
    fn slots(&self, family: &Blocks) -> Vec<usize> {
        let slots = family.coordinate_slots(&self.axes);
        if slots.is_empty() {
            (0..family.slot_count()).collect()
        } else {
            slots
        }
    }

    /// Some symmetry brings the least value of an orbit to its first variable. That may use up the
    /// factor, so only its largest orbit gets rows.
    fn add_weak(&mut self, factor: &Chain) {
        let largest = factor
            .orbits()
            .into_iter()
            .rev()
            .max_by_key(Vec::len)
            .unwrap_or_default();
        for &other in largest.iter().skip(1) {
            self.add_order(
                Literal::positive(largest[0]),
                Literal::positive(other),
                Reason::Least,
            );
        }
    }

    fn add_mixed(&mut self, family: &Blocks, cut: MixedCut) -> Result<(), String> {
        let columns: Vec<_> = self
            .slots(family)
            .into_iter()
            .take(3)
            .map(|slot| family.column(slot))
            .collect();
        match &columns[..] {
            [x, y] if cut.at.is_none() => self.add_costa(x, y, cut.step),
            [_] => Err("the mixed family needs two axes, and the blocks have one; the strong family sorts them".into()),
            _ => self.add_djebid(&columns, cut),
        }
    }

    /// Sorted by `x` within chunks of `step` blocks, and the chunks by the `y` of their first
    /// blocks. Permutations suffice: let the blocks with the least `x` lead the chunks.
    fn add_costa(
        &mut self,
        x: &[Literal],
        y: &[Literal],
        step: Option<usize>,
    ) -> Result<(), String> {
        // The paper's choice: as many unit circles as fit along one side.
        let offsets = self.searcher.formulation.domains[x[0].variable()].offsets(false);
        let along_side = offsets.upper.map(|reach| (reach.to_f64() + 1.0) as usize);
        let usual = along_side.filter(|step| (2..x.len()).contains(step));
        let step = step
            .or(usual)
            .unwrap_or(x.len().isqrt().max(2).min(x.len() - 1));
        if !(1..x.len()).contains(&step) {
            return Err(format!(
                "the step must be from 1 to {} for {} blocks",
                x.len() - 1,
                x.len()
            ));
        }
        for next in 1..x.len() {
            if next % step == 0 {
                self.add_order(y[next - step], y[next], Reason::Chunks);
            } else {
                self.add_order(x[next - 1], x[next], Reason::Sorted);
            }
        }
        Ok(())
    }

    /// One link of the sorting is replaced by a row on each further axis. Permutations do not
    /// suffice, whatever the paper says: sort on the first axis, then reflect the others as needed.
    fn add_djebid(&mut self, columns: &[Vec<Literal>], cut: MixedCut) -> Result<(), String> {
        let count = columns[0].len();
        let step = cut.step.unwrap_or(2.min(count - 1));
        let after = step.saturating_mul(cut.at.unwrap_or(1));
        if !(1..count).contains(&after) {
            return Err(format!(
                "step times at must be from 1 to {} for {count} blocks",
                count - 1
            ));
        }
        let further = &columns[1..columns.len().min(step + 1)];
        for column in further {
            let reflection = self.axis_reflection(column.iter().map(|literal| literal.variable()));
            let others = columns.iter().filter(|&other| other != column).flatten();
            if !reflection.is_some_and(|map| others.clone().all(|&other| map.image(other) == other))
            {
                return Err(
                    "the mixed family with one cut is valid only if each axis after the \
                    first can be reflected by itself, and here one cannot; the strong family \
                    needs no reflection"
                        .into(),
                );
            }
        }
        self.add_sorting(&columns[0][..after]);
        self.add_sorting(&columns[0][after..]);
        for (offset, column) in further.iter().enumerate() {
            self.add_order(
                column[after - step + offset],
                column[after],
                Reason::Mirrored,
            );
        }
        Ok(())
    }
}

/// The longest ascending run among the Schreier-Sims cuts. It sorts items that are not blocks,
/// because variables such as their distances move along with them.
fn longest_run(factor: &Chain) -> Vec<Literal> {
    let mut runs: FxHashMap<Literal, (Literal, usize)> = FxHashMap::default();
    let mut longest = None;
    for (leader, member) in factor.leader_pairs() {
        let length = runs.get(&leader).map_or(1, |run| run.1 + 1);
        runs.insert(member, (leader, length));
        longest = longest.max(Some((length, member)));
    }
    let last = longest.map(|(_, member)| member);
    let mut run: Vec<_> = std::iter::successors(last, |member| Some(runs.get(member)?.0)).collect();
    run.reverse();
    run
}
