//! The exact test that a signed permutation keeps the formulation.

use std::collections::BTreeSet;
use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::model::normal::{Atom, AtomId, Atoms, Exact, Factor, Polynomial, Term};
use crate::numeric::Meter;
use crate::numeric::sparse::Lists;
use crate::symmetry::formulation::{Domain, Formulation, Row, TERM_WORK};
use crate::symmetry::permutation::Permutation;

/// In place of a term's index: the atom is among the row's cancelled ones.
const NO_TERM: u32 = u32::MAX;

/// Indices that make the cost of a test depend only on the rows and terms that it moves.
#[derive(Debug)]
pub(super) struct Verifier {
    is_movable: Vec<bool>,
    /// For each atom, the rows and terms in which it occurs.
    occurrences: Lists<(u32, u32)>,
    /// For each atom, the ranks of the atoms that have it in an operand.
    users: Lists<u32>,
    ids: Vec<AtomId>,
    rows: HashTable<u32>,
}

/// The atoms that move, each with its image and whether that is negated.
#[derive(Default)]
struct Images(FxHashMap<AtomId, (AtomId, bool)>);

impl Images {
    fn of(&self, atom: AtomId) -> (AtomId, bool) {
        self.0.get(&atom).copied().unwrap_or((atom, false))
    }

    fn term(&self, term: &Term) -> Term {
        let mut image = Term::new(term.coefficient.clone(), &[]);
        for &Factor { atom, power } in &term.monomial {
            let (atom, is_negated) = self.of(atom);
            image.multiply_by(Factor { atom, power });
            if is_negated && power % 2 == 1 {
                image.coefficient = -&image.coefficient;
            }
        }
        image
    }

    fn polynomial(&self, polynomial: &Polynomial) -> Polynomial {
        let terms = polynomial.terms().iter().map(|term| self.term(term));
        let cancelled = polynomial.cancelled().iter().map(|&atom| self.of(atom).0);
        Polynomial::with_cancelled(terms.collect(), cancelled.collect())
    }
}

impl Verifier {
    /// Scales the rows that can move, so that multiples of one row become equal.
    pub fn new(
        formulation: &mut Formulation,
        is_movable: Vec<bool>,
        meter: &mut Meter,
    ) -> Option<Self> {
        let key = |atom| atom_key(atom, is_movable.len());
        let (can_move, users) = find_users(&formulation.atoms, &is_movable);
        let mut occurrences = Vec::new();
        let mut moving_rows = Vec::new();
        for (index, row) in (0u32..).zip(&mut formulation.rows) {
            meter.try_spend(TERM_WORK * row.polynomial.terms().len())?;
            if !row.polynomial.atoms().any(|atom| can_move[key(atom)]) {
                continue;
            }
            let scale = row.scale();
            if scale != Exact::ONE {
                row.polynomial = row.polynomial.scaled(&(&Exact::ONE / &scale));
            }
            for (place, term) in (0..).zip(row.polynomial.terms()) {
                occurrences.extend(
                    term.monomial
                        .iter()
                        .map(|factor| (key(factor.atom), (index, place))),
                );
            }
            occurrences.extend(
                row.polynomial
                    .cancelled()
                    .iter()
                    .map(|&atom| (key(atom), (index, NO_TERM))),
            );
            moving_rows.push(index);
        }
        Some(Self {
            is_movable,
            occurrences: Lists::new(can_move.len(), occurrences.iter().copied()),
            users: Lists::new(can_move.len(), users.iter().copied()),
            ids: formulation.atoms.ids().collect(),
            rows: index_rows(&formulation.rows, moving_rows, meter)?,
        })
    }

    /// True if bounds and integrality are kept and each row's image is a row. The map is injective
    /// and the rows are finitely many, so it then permutes them, and keeps the feasible set and the
    /// objective. `None` if the budget ends.
    pub fn accepts(
        &self,
        formulation: &Formulation,
        map: &Permutation,
        meter: &mut Meter,
    ) -> Option<bool> {
        meter.try_spend(TERM_WORK * map.moves().len())?;
        let domains = &formulation.domains;
        if !self.keeps_domains(domains, map) || !map.is_bijective() {
            return Some(false);
        }
        let mut images = Images::default();
        let mut moved = Vec::new();
        let mut pending = BTreeSet::<u32>::new();
        for &(from, to) in map.moves() {
            images.0.insert(
                AtomId::variable(from.variable()),
                (AtomId::variable(to.variable()), to.is_negative()),
            );
            moved.push(from.variable());
            pending.extend(self.users.of(from.variable()));
        }
        while let Some(rank) = pending.pop_first() {
            let (id, key) = (self.ids[rank as usize], domains.len() + rank as usize);
            let Atom::Apply(operator, operands) = formulation.atoms.get(id) else {
                continue;
            };
            let size: usize = operands
                .iter()
                .map(|operand| 2 + operand.terms().len())
                .sum();
            meter.try_spend(TERM_WORK * size)?;
            let operands = operands.iter().map(|operand| images.polynomial(operand));
            let Some(image) = formulation.atoms.find(operator, operands.collect()) else {
                return Some(false);
            };
            if image != (id, false) {
                images.0.insert(id, image);
                moved.push(key);
                pending.extend(self.users.of(key));
            }
        }
        self.accepts_rows(&formulation.rows, &images, &moved, meter)
    }

    fn keeps_domains(&self, domains: &[Domain], map: &Permutation) -> bool {
        map.moves().iter().all(|&(from, to)| {
            self.is_movable[from.variable()]
                && domains[from.variable()].signature(false)
                    == domains[to.variable()].signature(to.is_negative())
        })
    }

    fn accepts_rows(
        &self,
        rows: &[Row],
        images: &Images,
        moved: &[usize],
        meter: &mut Meter,
    ) -> Option<bool> {
        let mut accepted = FxHashSet::default();
        for &(index, place) in moved.iter().flat_map(|&key| self.occurrences.of(key)) {
            meter.try_spend(TERM_WORK / 2)?;
            if accepted.contains(&index) {
                continue;
            }
            let Row { kind, polynomial } = &rows[index as usize];
            // A row is its own image if this holds for each of its terms that moves.
            if let Some(term) = polynomial.terms().get(place as usize) {
                let image = images.term(term);
                if polynomial.coefficient(&image.monomial) == image.coefficient {
                    continue;
                }
            }
            meter.try_spend(TERM_WORK * polynomial.terms().len())?;
            let image = Row {
                kind: *kind,
                polynomial: images.polynomial(polynomial),
            };
            let code = FxBuildHasher.hash_one(&image);
            if self
                .rows
                .find(code, |&other| rows[other as usize] == image)
                .is_none()
            {
                return Some(false);
            }
            accepted.insert(index);
        }
        Some(true)
    }
}

/// Numbers the variables first, and then the other atoms by rank.
fn atom_key(atom: AtomId, variable_count: usize) -> usize {
    atom.as_variable()
        .unwrap_or_else(|| variable_count + atom.rank())
}

/// By key, whether each atom can move; and each such key with the rank of an atom that uses it.
fn find_users(atoms: &Atoms, is_movable: &[bool]) -> (Vec<bool>, Vec<(usize, u32)>) {
    let mut can_move = is_movable.to_vec();
    let mut users = Vec::new();
    for id in atoms.ids() {
        let before = users.len();
        if let Atom::Apply(_, operands) = atoms.get(id) {
            let used = operands.iter().flat_map(Polynomial::atoms);
            let keys = used.map(|atom| atom_key(atom, is_movable.len()));
            let moving = keys.filter(|&key| can_move[key]);
            users.extend(moving.map(|key| (key, id.rank() as u32)));
        }
        can_move.push(users.len() > before);
    }
    (can_move, users)
}

/// The distinct rows among `indices`, to be looked up by their content.
fn index_rows(rows: &[Row], indices: Vec<u32>, meter: &mut Meter) -> Option<HashTable<u32>> {
    let hash = |&index: &u32| FxBuildHasher.hash_one(&rows[index as usize]);
    let mut table = HashTable::with_capacity(indices.len());
    for index in indices {
        meter.try_spend(TERM_WORK)?;
        let is_same = |&other: &u32| rows[other as usize] == rows[index as usize];
        table.entry(hash(&index), is_same, hash).or_insert(index);
    }
    Some(table)
}
