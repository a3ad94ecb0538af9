//! Finds the pairs, their potentials and the shells in the normal form.

use rustc_hash::FxHashMap;

use super::distance::{Axis, Distance};
use super::expanded::Expanded;
use super::potential::{MARGIN, Potential};
use super::squares::{ExactShell, Squares, is_moderate, number, rounded, shells};
use super::{Energy, Pair};
use crate::model::normal::{Atom, AtomId, Atoms, Exact, Factor, Polynomial, Term};
use crate::model::{Function, Operator};
use crate::numeric::{Deadline, Interval};
use crate::spatial::system::Affine;

/// Roots, powers and quotients are followed this many deep.
const MAX_DEPTH: usize = 6;
/// A larger power would multiply rounding errors beyond the margin.
const MAX_EXPONENT: f64 = 64.0;
/// Likewise for like terms that cancel to less than this share of their size.
const MIN_REMAINDER: f64 = 0.1;

pub fn energy(
    objective: &Polynomial,
    rows: &[Polynomial],
    atoms: &Atoms,
    deadline: &Deadline,
) -> Option<Energy> {
    let is_quadratic = objective.is_plain() && objective.degree() <= 2;
    (objective.cancelled().is_empty() && !is_quadratic).then_some(())?;
    let mut reader = Reader::new(atoms, shells(rows, deadline)?);
    let is_plain = |term: &&Term| {
        term.monomial
            .iter()
            .all(|factor| factor.atom.as_variable().is_some())
    };
    for term in objective.terms().iter().filter(|term| !is_plain(term)) {
        (!deadline.is_expired()).then_some(())?;
        reader.add(term)?;
    }
    let rest = reader.add_expanded(objective.terms().iter().filter(is_plain), deadline)?;
    let (mut linear, mut products) = (Vec::new(), Vec::new());
    for term in rest.terms().iter().filter(|term| term.degree() > 0) {
        let (weight, square) = (number(&term.coefficient)?, term.variable_to_the(2));
        match term.variable_to_the(1) {
            Some(k) => linear.push((k, weight)),
            None => products.push((
                term.variable_pair().or(square.map(|k| (k, k)))?.into(),
                weight,
            )),
        }
    }
    let (pairs, potentials) = reader.pairs()?;
    let shells = reader.shells.iter().map(ExactShell::rounded);
    let mut energy = Energy {
        pairs,
        potentials,
        constant: rest.constant_term().interval() + reader.constant,
        linear,
        products,
        shells: shells.collect::<Option<_>>()?,
        walls: Vec::new(),
        floor: f64::NEG_INFINITY,
        is_used: Vec::new(),
    };
    energy.is_used = used_variables(&energy);
    energy.walls = rows.iter().filter_map(|row| wall(row, &energy)).collect();
    Some(energy)
}

fn wall(row: &Polynomial, energy: &Energy) -> Option<Affine> {
    let term = |term: &Term| {
        let variable = term.variable_to_the(1).filter(|&k| energy.uses(k))?;
        Some((variable, number(&term.coefficient)?))
    };
    let terms = row
        .terms()
        .iter()
        .filter(|term| term.degree() > 0)
        .map(term);
    Some(Affine::new(
        terms.collect::<Option<Vec<_>>>()?,
        number(&row.constant_term())?,
    ))
}

fn used_variables(energy: &Energy) -> Vec<bool> {
    let distances = (energy.pairs.iter().map(|pair| &pair.distance))
        .chain(energy.shells.iter().map(|shell| &shell.distance));
    let variables = (distances.flat_map(|distance| &distance.axes))
        .flat_map(|axis| axis.variables().map(|(k, _)| k))
        .chain(energy.linear.iter().map(|term| term.0))
        .chain(energy.products.iter().flat_map(|term| term.0));
    let mut is_used = Vec::new();
    for k in variables {
        is_used.resize(is_used.len().max(k + 1), false);
        is_used[k] = true;
    }
    is_used
}

/// `coefficient s^exponent`, for the squared distance `s` of a pair.
#[derive(Clone, Copy)]
struct Power {
    pair: usize,
    coefficient: f64,
    exponent: f64,
}

impl Power {
    /// A negative coefficient has a power only if the exponent is whole.
    fn raised(self, exponent: f64) -> Option<Self> {
        let power = Self {
            pair: self.pair,
            coefficient: self.coefficient.powf(exponent),
            exponent: self.exponent * exponent,
        };
        (exponent.abs() <= MAX_EXPONENT).then_some(power)?.checked()
    }

    fn times(self, other: Self) -> Option<Self> {
        let product = Self {
            pair: self.pair,
            coefficient: self.coefficient * other.coefficient,
            exponent: self.exponent + other.exponent,
        };
        let size = self.exponent.abs() + other.exponent.abs();
        (self.pair == other.pair && product.exponent.abs() >= MIN_REMAINDER * size)
            .then_some(product)?
            .checked()
    }

    fn checked(self) -> Option<Self> {
        let size = self.exponent.abs();
        (is_moderate(self.coefficient) && (1.0 / MAX_EXPONENT..=MAX_EXPONENT).contains(&size))
            .then_some(self)
    }
}

struct Reader<'a> {
    atoms: &'a Atoms,
    shells: Vec<ExactShell>,
    shell_of: FxHashMap<usize, usize>,
    /// Each pair's distance, and its terms as for [`Potential::new`] but in any order.
    pairs: Vec<(Distance, Vec<(f64, f64)>)>,
    places: FxHashMap<Squares, usize>,
    /// What the logarithms of factors add.
    constant: Interval,
}

impl<'a> Reader<'a> {
    /// Keeps the first shell of each variable.
    fn new(atoms: &'a Atoms, candidates: Vec<ExactShell>) -> Self {
        let (mut shells, mut shell_of) = (Vec::new(), FxHashMap::default());
        for shell in candidates {
            if shell
                .axes
                .iter()
                .all(|axis| !shell_of.contains_key(&axis.0))
            {
                shell_of.extend(shell.axes.iter().map(|axis| (axis.0, shells.len())));
                shells.push(shell);
            }
        }
        Self {
            atoms,
            shells,
            shell_of,
            pairs: Vec::new(),
            places: FxHashMap::default(),
            constant: Interval::ZERO,
        }
    }

    fn add(&mut self, term: &Term) -> Option<()> {
        if let [Factor { atom, power: 1 }] = term.monomial[..]
            && let Atom::Apply(Operator::Function(function), [operand]) = self.atoms.get(atom)
            && matches!(function, Function::Log | Function::Log10)
        {
            let unit = if function == Function::Log {
                1.0
            } else {
                std::f64::consts::LOG10_E
            };
            let weight = unit * number(&term.coefficient)?;
            let power = self
                .power(operand, 1)
                .filter(|power| power.coefficient > 0.0)?;
            let constant = weight * power.coefficient.ln();
            let error = MARGIN * (constant.abs() + weight.abs());
            self.constant = self.constant + Interval::new(constant - error, constant + error);
            self.pairs[power.pair]
                .1
                .push((weight * power.exponent, 0.0));
        } else {
            let power = self.power_of_term(term, 0)?;
            self.pairs[power.pair]
                .1
                .push((power.coefficient, power.exponent));
        }
        Some(())
    }

    fn power(&mut self, polynomial: &Polynomial, depth: usize) -> Option<Power> {
        (depth <= MAX_DEPTH && polynomial.cancelled().is_empty()).then_some(())?;
        match polynomial.terms() {
            _ if polynomial.is_plain() && polynomial.degree() > 2 => {
                self.expanded_power(polynomial)
            }
            _ if polynomial.is_plain() => self.distance(polynomial),
            [term] => self.power_of_term(term, depth),
            _ => None,
        }
    }

    /// The normal form expands the divisor of `1 / s^3`. It has few terms, or it would not have.
    fn expanded_power(&mut self, polynomial: &Polynomial) -> Option<Power> {
        let mut expanded = Expanded::new(polynomial.terms().iter());
        let [(squares, coefficient, exponent)] =
            <[_; 1]>::try_from(expanded.take_powers(&Deadline::never())?).ok()?;
        (expanded.rest().terms().is_empty() && !squares.constant.is_negative()).then_some(())?;
        Some(Power {
            pair: self.pair(squares)?,
            coefficient: number(&coefficient)?,
            exponent: exponent.into(),
        })
    }

    fn power_of_term(&mut self, term: &Term, depth: usize) -> Option<Power> {
        let mut factors = (term.monomial.iter()).map(|factor| {
            self.power_of_atom(factor.atom, depth + 1)?
                .raised(factor.power.into())
        });
        let first = factors.next()??;
        let mut product = factors.try_fold(first, |product, factor| product.times(factor?))?;
        product.coefficient *= number(&term.coefficient)?;
        product.checked()
    }

    fn power_of_atom(&mut self, atom: AtomId, depth: usize) -> Option<Power> {
        let Atom::Apply(operator, operands) = self.atoms.get(atom) else {
            return None;
        };
        match (operator, operands) {
            (Operator::Sum, [base]) => self.power(base, depth),
            (Operator::Divide, [_, base]) => self.power(base, depth)?.raised(-1.0),
            (Operator::Function(Function::Sqrt), [base]) => self.power(base, depth)?.raised(0.5),
            (Operator::Function(Function::Abs), [base])
                if base.is_plain() && base.terms().len() <= 3 =>
            {
                self.distance(&base.times(base))?.raised(0.5)
            }
            (Operator::Power, [base, exponent]) => self
                .power(base, depth)?
                .raised(exponent.as_constant()?.as_f64()?),
            _ => None,
        }
    }

    fn distance(&mut self, polynomial: &Polynomial) -> Option<Power> {
        let (weight, squares) =
            Squares::read(polynomial).or_else(|| Squares::read(&self.completed(polynomial)?))?;
        (!squares.constant.is_negative()).then_some(())?;
        Some(Power {
            pair: self.pair(squares)?,
            coefficient: number(&weight)?,
            exponent: 1.0,
        })
    }

    fn pair(&mut self, squares: Squares) -> Option<usize> {
        let distance = rounded(&squares.axes, &squares.constant)?;
        Some(*self.places.entry(squares).or_insert_with(|| {
            self.pairs.push((distance, Vec::new()));
            self.pairs.len() - 1
        }))
    }

    /// Takes the whole powers of distances out of a polynomial, and returns what is left of it.
    fn add_expanded<'t>(
        &mut self,
        terms: impl Iterator<Item = &'t Term>,
        deadline: &Deadline,
    ) -> Option<Polynomial> {
        let mut expanded = Expanded::new(terms);
        for (squares, coefficient, exponent) in expanded.take_powers(deadline)? {
            let pair = self.pair(squares)?;
            self.pairs[pair]
                .1
                .push((number(&coefficient)?, exponent.into()));
        }
        let mut known: Vec<_> = self.places.iter().collect();
        known.sort_unstable_by_key(|known| known.1);
        for (squares, &pair) in known {
            if let Some(coefficient) = expanded.take_multiple(squares) {
                self.pairs[pair].1.push((number(&coefficient)?, 1.0));
            }
        }
        Some(expanded.rest())
    }

    /// Adds multiples of the spheres' equations, so that `2 - 2 x . y` gets its squares back.
    fn completed(&self, polynomial: &Polynomial) -> Option<Polynomial> {
        let mut products = polynomial
            .terms()
            .iter()
            .filter_map(|term| Some((term.variable_pair()?, term)));
        let ((a, b), product) = products.next()?;
        let weight = &product.coefficient / &Exact::from(-2);
        [a, b].into_iter().try_fold(polynomial.clone(), |sum, k| {
            let missing = &weight
                - &sum.coefficient(&[Factor {
                    atom: AtomId::variable(k),
                    power: 2,
                }]);
            let equation = self.shells[*self.shell_of.get(&k)?].equation()?;
            Some(Polynomial::combine([
                (Exact::ONE, &sum),
                (missing, &equation),
            ]))
        })
    }

    /// With their potentials, each of which is stored once.
    fn pairs(&mut self) -> Option<(Vec<Pair>, Vec<Potential>)> {
        let (mut pairs, mut potentials, mut places) =
            (Vec::new(), Vec::new(), FxHashMap::default());
        let is_sphere = |shell: &ExactShell| {
            shell
                .rounded()
                .is_some_and(|shell| shell.is_central_sphere())
        };
        let is_sphere: Vec<bool> = self.shells.iter().map(is_sphere).collect();
        for (mut distance, terms) in std::mem::take(&mut self.pairs) {
            let terms = collected(terms)?;
            let key: Vec<_> = terms
                .iter()
                .map(|term| (term.0.to_bits(), term.1.to_bits()))
                .collect();
            let potential = *places.entry(key).or_insert_with(|| {
                potentials.push(Potential::new(&terms));
                potentials.len() - 1
            });
            let spheres = self
                .orient(&mut distance)
                .filter(|ends| ends.iter().all(|&end| is_sphere[end]));
            pairs.push(Pair {
                distance,
                potential,
                spheres,
            });
        }
        Some((pairs, potentials))
    }

    /// If the distance joins the whole of two shells, turns each axis from the one to the other.
    fn orient(&self, distance: &mut Distance) -> Option<[usize; 2]> {
        let ends_of = |axis: &Axis| {
            Some([
                *self.shell_of.get(&axis.first)?,
                *self.shell_of.get(&axis.second?)?,
            ])
        };
        let ends = ends_of(distance.axes.first()?).filter(|ends| ends[0] != ends[1])?;
        for axis in &mut distance.axes {
            (axis.shift == 0.0).then_some(())?;
            if ends_of(axis)? != ends {
                (axis.first, axis.second) = (axis.second?, Some(axis.first));
            }
            (ends_of(axis)? == ends).then_some(())?;
        }
        let is_whole = |&end: &usize| self.shells[end].axes.len() == distance.axes.len();
        ends.iter().all(is_whole).then_some(ends)
    }
}

/// Sums the coefficients of each exponent.
fn collected(mut terms: Vec<(f64, f64)>) -> Option<Vec<(f64, f64)>> {
    terms.sort_by(|a, b| a.1.total_cmp(&b.1));
    let sum = |like: &[(f64, f64)]| {
        let sum: f64 = like.iter().map(|term| term.0).sum();
        let size: f64 = like.iter().map(|term| term.0.abs()).sum();
        (sum.abs() >= MIN_REMAINDER * size).then_some((sum, like[0].1))
    };
    terms.chunk_by(|a, b| a.1 == b.1).map(sum).collect()
}
