//! Removes variables that only name a value or choose a sign, which frees the rows of their spelling.

use rustc_hash::{FxHashMap, FxHashSet};

use super::algebra::{self, is_affine, mix, partition};
use crate::model::normal::{Atom, AtomId, Atoms, Exact, Factor, Polynomial, Term};
use crate::model::{Function, Operator};
use crate::numeric::{Interval, Meter};
use crate::symmetry::Domain;

/// Definitions that use defined variables are resolved this many deep.
const MAX_ROUNDS: usize = 4;

/// How a variable follows from others.
#[derive(Clone, Debug)]
pub enum Eliminated {
    Defined {
        variable: usize,
        value: Polynomial,
    },
    /// It takes the second of its two values where `side` is positive.
    Switch {
        variable: usize,
        values: Interval,
        side: Polynomial,
    },
}

/// Polynomials that may not be negative, and the objective.
pub struct Rows<'a> {
    pub rows: Vec<Polynomial>,
    pub objective: Polynomial,
    pub atoms: Atoms,
    pub domains: &'a [Domain],
    pub eliminated: Vec<Eliminated>,
}

impl Eliminated {
    pub fn variable(&self) -> usize {
        let (Self::Defined { variable, .. } | Self::Switch { variable, .. }) = self;
        *variable
    }

    pub fn restore(&self, atoms: &Atoms, offsets: &mut [f64]) {
        let evaluate = |polynomial| {
            algebra::image(polynomial, atoms, &|variable| {
                Interval::point(offsets[variable])
            })
            .midpoint()
        };
        offsets[self.variable()] = match self {
            Self::Defined { value, .. } => evaluate(value),
            Self::Switch { values, side, .. } if evaluate(side) > 0.0 => values.upper,
            Self::Switch { values, .. } => values.lower,
        };
    }
}

impl Rows<'_> {
    /// Replaces each continuous one of `candidates` that an equation defines by its value. Its
    /// bounds become rows.
    pub fn substitute_definitions(
        &mut self,
        candidates: &[usize],
        meter: &mut Meter,
    ) -> Option<()> {
        for _ in 0..MAX_ROUNDS {
            let definitions = self.definitions(candidates);
            if definitions.is_empty() {
                break;
            }
            for (variable, _) in &definitions {
                let offsets = self.domains[*variable].offsets(false);
                let own = algebra::variable(*variable);
                self.rows
                    .extend(offsets.lower.map(|lower| own.plus_constant(&-&lower)));
                self.rows.extend(
                    offsets
                        .upper
                        .map(|upper| own.negated().plus_constant(&upper)),
                );
            }
            let values = definitions
                .iter()
                .map(|(variable, value)| (AtomId::variable(*variable), value.clone()));
            self.substitute(values.collect(), meter)?;
            let eliminated = definitions
                .into_iter()
                .map(|(variable, value)| Eliminated::Defined { variable, value });
            self.eliminated.extend(eliminated);
        }
        Some(())
    }

    fn definitions(&mut self, candidates: &[usize]) -> Vec<(usize, Polynomial)> {
        let is_candidate = |atom: AtomId| {
            atom.as_variable()
                .is_some_and(|variable| candidates.binary_search(&variable).is_ok())
        };
        // A value may have one operator, on other variables, and then gain a root.
        let is_simple = |atom: AtomId| match self.atoms.get(atom) {
            Atom::Variable(_) => true,
            Atom::NotFinite(_) => false,
            Atom::Apply(_, operands) => (operands.iter().flat_map(Polynomial::atoms))
                .all(|atom| atom.as_variable().is_some() && !is_candidate(atom)),
        };
        let are_simple: Vec<bool> = self.atoms.ids().map(is_simple).collect();
        let known: FxHashSet<&Polynomial> = self.rows.iter().collect();
        let (mut definitions, mut defined) = (Vec::new(), FxHashSet::default());
        for row in &self.rows {
            let mut mentions = row.atoms().filter(|&atom| is_candidate(atom));
            if let Some(atom) = mentions.next()
                && let Some(variable) = atom.as_variable()
                && mentions.all(|other| other == atom)
                && row
                    .atoms()
                    .all(|atom| atom.as_variable().is_some() || are_simple[atom.rank()])
                && !self.domains[variable].is_integer
                && !defined.contains(&variable)
                && known.contains(&row.clone().negated())
                && let Some(value) =
                    solve_for(variable, &self.domains[variable], row, &mut self.atoms)
            {
                defined.insert(variable);
                definitions.push((variable, value));
            }
        }
        definitions
    }

    fn substitute(
        &mut self,
        mut values: FxHashMap<AtomId, Polynomial>,
        meter: &mut Meter,
    ) -> Option<()> {
        for id in self.atoms.ids() {
            if let Atom::Apply(operator, operands) = self.atoms.get(id)
                && operands
                    .iter()
                    .flat_map(Polynomial::atoms)
                    .any(|atom| values.contains_key(&atom))
            {
                let operands = operands.to_vec();
                let operands = operands
                    .iter()
                    .map(|operand| replace(operand, &values, &mut self.atoms, meter));
                let operands: Vec<_> = operands.collect::<Option<_>>()?;
                values.insert(
                    id,
                    self.atoms
                        .apply(operator, &operands.iter().collect::<Vec<_>>()),
                );
            }
        }
        for row in self.rows.iter_mut().chain([&mut self.objective]) {
            *row = replace(row, &values, &mut self.atoms, meter)?;
        }
        Some(())
    }

    /// Turns the rows on each of `candidates` that has two values, and only chooses between
    /// `f >= g` and `-f >= g`, into `|f| >= g`.
    pub fn join_disjunctions(&mut self, candidates: &[usize], meter: &mut Meter) -> Option<()> {
        let mut rows_of: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
        for (index, row) in self.rows.iter().enumerate() {
            for variable in row.atoms().filter_map(AtomId::as_variable) {
                let rows = rows_of.entry(variable).or_default();
                rows.extend((rows.last() != Some(&index)).then_some(index));
            }
        }
        let elsewhere = self
            .atoms
            .operands()
            .chain([&self.objective])
            .flat_map(Polynomial::atoms);
        for variable in elsewhere.filter_map(AtomId::as_variable) {
            rows_of.remove(&variable);
        }
        let mut is_replaced = vec![false; self.rows.len()];
        for &variable in candidates {
            if let Some(rows) = rows_of.get(&variable)
                && rows.iter().all(|&row| !is_replaced[row])
                && let Some(joined) = self.join(variable, rows, meter)
            {
                rows.iter().for_each(|&row| is_replaced[row] = true);
                self.rows.extend(joined);
                // The new rows are on no list, so their variables must stay.
                let mentions = rows.iter().flat_map(|&row| self.rows[row].atoms());
                for other in mentions.filter_map(AtomId::as_variable).collect::<Vec<_>>() {
                    rows_of.remove(&other);
                }
            }
        }
        let mut is_replaced = is_replaced.into_iter();
        self.rows.retain(|_| !is_replaced.next().unwrap_or(false));
        meter.try_spend(0)
    }

    /// With one row, some value must satisfy it. With a big-M pair, each row is tight at one value
    /// and loose at the other. The loose forms hold at both, and one of the tight ones must.
    fn join(
        &mut self,
        variable: usize,
        rows: &[usize],
        meter: &mut Meter,
    ) -> Option<Vec<Polynomial>> {
        let domain = &self.domains[variable];
        let offsets = domain.offsets(false);
        let (lower, upper) = offsets.lower.zip(offsets.upper)?;
        let is_whole =
            |offset: &Exact| (offset + &domain.centre).floor() == offset + &domain.centre;
        if !(domain.is_integer && &upper - &lower == Exact::ONE && is_whole(&lower)) {
            return None;
        }
        let mut at = |row: usize, value: &Exact| {
            let values = [(
                AtomId::variable(variable),
                Polynomial::from_constant(value.clone()),
            )];
            let row = Some(&self.rows[row]).filter(|row| row.is_plain())?;
            replace(row, &values.into_iter().collect(), &mut self.atoms, meter)
        };
        let (low, high, mut joined) = match *rows {
            [row] => (at(row, &lower)?, at(row, &upper)?, Vec::new()),
            [a, b] => {
                let (mut a, mut b) = (
                    [at(a, &lower)?, at(a, &upper)?],
                    [at(b, &lower)?, at(b, &upper)?],
                );
                let rise = |ends: &[Polynomial; 2]| {
                    mix(&Exact::ONE, &ends[1], &Exact::from(-1), &ends[0]).as_constant()
                };
                if rise(&a)?.is_negative() {
                    std::mem::swap(&mut a, &mut b);
                }
                (rise(&a)?.is_positive() && rise(&b)?.is_negative()).then_some(())?;
                let ([low, loose_a], [loose_b, high]) = (a, b);
                (low, high, vec![loose_a, loose_b])
            }
            _ => return None,
        };
        // A row means the same at any positive scale.
        let leading = high.terms().iter().max_by_key(|term| term.degree())?;
        let scale = &low.coefficient(&leading.monomial) / &leading.coefficient;
        let high = if scale.is_negative() {
            high.scaled(&scale.abs())
        } else {
            high
        };
        let half = &Exact::ONE / &Exact::from(2);
        let (side, mean) = (
            mix(&half, &high, &-&half, &low),
            mix(&half, &high, &half, &low),
        );
        is_affine(&mean).then_some(())?;
        let size = self
            .atoms
            .apply(Operator::Function(Function::Abs), &[&side]);
        joined.push(mix(&Exact::ONE, &size, &Exact::ONE, &mean));
        let values = Interval::new(lower.to_f64(), upper.to_f64());
        self.eliminated.push(Eliminated::Switch {
            variable,
            values,
            side,
        });
        Some(joined)
    }
}

/// The one value of `variable` in its domain at which `equation` is zero, if it is linear there, or
/// a square whose base cannot be negative. The coefficients must be constant.
fn solve_for(
    variable: usize,
    domain: &Domain,
    equation: &Polynomial,
    atoms: &mut Atoms,
) -> Option<Polynomial> {
    let atom = AtomId::variable(variable);
    let (own, rest) = partition(equation, |term| {
        term.monomial.iter().any(|factor| factor.atom == atom)
    });
    let [linear, quadratic] = [1, 2].map(|power| own.coefficient(&[Factor { atom, power }]));
    let is_simple = |term: &Term| {
        term.variable_to_the(1)
            .or(term.variable_to_the(2))
            .is_some()
    };
    own.terms().iter().all(is_simple).then_some(())?;
    if quadratic.is_zero() {
        return Some(rest.scaled(&(&Exact::from(-1) / &linear)));
    }
    let shift = &linear / &(&Exact::from(2) * &quadratic);
    (!(&domain.offsets(false).lower? + &shift).is_negative()).then_some(())?;
    let square = rest
        .scaled(&(&Exact::from(-1) / &quadratic))
        .plus_constant(&(&shift * &shift));
    Some(
        atoms
            .apply(Operator::Function(Function::Sqrt), &[&square])
            .plus_constant(&-&shift),
    )
}

/// `polynomial` with `values` in the place of their atoms.
fn replace(
    polynomial: &Polynomial,
    values: &FxHashMap<AtomId, Polynomial>,
    atoms: &mut Atoms,
    meter: &mut Meter,
) -> Option<Polynomial> {
    meter.try_spend(polynomial.terms().len())?;
    if !polynomial.atoms().any(|atom| values.contains_key(&atom)) {
        return Some(polynomial.clone());
    }
    let mut terms = Vec::new();
    for term in polynomial.terms() {
        let kept = term
            .monomial
            .iter()
            .copied()
            .filter(|factor| !values.contains_key(&factor.atom));
        let mut product = Polynomial::new(vec![Term::from_factors(term.coefficient.clone(), kept)]);
        for factor in &term.monomial {
            for value in (0..factor.power).filter_map(|_| values.get(&factor.atom)) {
                meter.try_spend(8 * product.terms().len() * value.terms().len())?;
                product = atoms.apply(Operator::Multiply, &[&product, value]);
            }
        }
        terms.extend_from_slice(product.terms());
    }
    Some(Polynomial::with_cancelled(
        terms,
        polynomial.cancelled().to_vec(),
    ))
}
