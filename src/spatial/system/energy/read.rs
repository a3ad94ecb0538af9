//! Finds the pairs, their potentials and the shells in the normal form.

use rustc_hash::FxHashMap;

use super::distance::{Axis, Distance, Shell};
use super::potential::{MARGIN, Potential};
use super::{Energy, Pair};
use crate::model::normal::{Atom, AtomId, Atoms, Exact, Factor, Polynomial, Term};
use crate::model::{Function, Operator};
use crate::numeric::{Deadline, Interval};

/// Roots, powers and quotients are followed this many deep.
const MAX_DEPTH: usize = 6;
/// A larger power would multiply rounding errors beyond the margin.
const MAX_EXPONENT: f64 = 64.0;
/// Likewise for like terms that cancel to less than this share of their size.
const MIN_REMAINDER: f64 = 0.1;
/// Coefficients beyond this, or below its reciprocal, could overflow or vanish in products.
const MAX_SIZE: f64 = 1e60;

pub fn energy(
    objective: &Polynomial,
    rows: &[Polynomial],
    atoms: &Atoms,
    deadline: &Deadline,
) -> Option<Energy> {
    (objective.cancelled().is_empty() && !objective.is_plain()).then_some(())?;
    let mut reader = Reader::new(atoms, shells(rows, deadline)?);
    let (mut linear, mut products) = (Vec::new(), Vec::new());
    for term in objective.terms().iter().filter(|term| term.degree() > 0) {
        (!deadline.is_expired()).then_some(())?;
        let square = || term.variable_to_the(2).map(|k| (k, k));
        if let Some(k) = term.variable_to_the(1) {
            linear.push((k, number(&term.coefficient)?));
        } else if let Some((j, k)) = term.variable_pair().or_else(square) {
            products.push(([j, k], number(&term.coefficient)?));
        } else {
            reader.add(term)?;
        }
    }
    let (pairs, potentials) = reader.pairs()?;
    let shells = reader.shells.iter().map(ExactShell::rounded);
    let mut energy = Energy {
        pairs,
        potentials,
        constant: objective.constant_term().interval() + reader.constant,
        linear,
        products,
        shells: shells.collect::<Option<_>>()?,
        floor: f64::NEG_INFINITY,
        is_used: Vec::new(),
    };
    energy.is_used = used_variables(&energy);
    Some(energy)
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

fn number(value: &Exact) -> Option<f64> {
    Some(value.to_f64()).filter(|&number| value.is_zero() || is_moderate(number))
}

fn is_moderate(number: f64) -> bool {
    (1.0 / MAX_SIZE..=MAX_SIZE).contains(&number.abs())
}

/// The first variable, the second and the shift, as in [`Axis`].
type ExactAxis = (usize, Option<usize>, Exact);

/// The sum of the axes' squares and a constant.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Squares {
    axes: Vec<ExactAxis>,
    constant: Exact,
}

impl Squares {
    /// With the factor that makes it `polynomial`.
    fn read(polynomial: &Polynomial) -> Option<(Exact, Self)> {
        (polynomial.is_plain() && polynomial.degree() == 2).then_some(())?;
        let terms = polynomial.terms();
        let square = terms
            .iter()
            .find(|term| term.variable_to_the(2).is_some())?;
        let weight = square.coefficient.clone();
        let mut couples: Vec<_> = terms
            .iter()
            .filter_map(Term::variable_pair)
            .map(|(a, b)| (a, Some(b)))
            .collect();
        let mut coupled: Vec<_> = couples
            .iter()
            .flat_map(|&(a, b)| b.into_iter().chain([a]))
            .collect();
        coupled.sort_unstable();
        coupled.is_sorted_by(|a, b| a < b).then_some(())?;
        let squared = terms.iter().filter_map(|term| term.variable_to_the(2));
        couples.extend(
            squared
                .filter(|k| coupled.binary_search(k).is_err())
                .map(|k| (k, None)),
        );
        let twice = &weight + &weight;
        let shift = |k| {
            &polynomial.coefficient(&[Factor {
                atom: AtomId::variable(k),
                power: 1,
            }]) / &twice
        };
        let mut squares = Self {
            axes: couples.into_iter().map(|(a, b)| (a, b, shift(a))).collect(),
            constant: Exact::ZERO,
        };
        let rest = Polynomial::combine([
            (&Exact::ONE / &weight, polynomial),
            (Exact::from(-1), &squares.expanded()),
        ]);
        squares.constant = rest.as_constant()?;
        Some((weight, squares))
    }

    fn expanded(&self) -> Polynomial {
        let mut terms = vec![Term::new(self.constant.clone(), &[])];
        for (first, second, shift) in &self.axes {
            let term = |sign, k| Term::new(Exact::from(sign), &[AtomId::variable(k)]);
            let mut base = vec![term(1, *first), Term::new(shift.clone(), &[])];
            base.extend(second.map(|second| term(-1, second)));
            let base = Polynomial::new(base);
            terms.extend_from_slice(base.times(&base).terms());
        }
        Polynomial::new(terms)
    }
}

fn rounded(axes: &[ExactAxis], softening: &Exact) -> Option<Distance> {
    let axis = |&(first, second, ref shift): &ExactAxis| {
        Some(Axis {
            first,
            second,
            shift: number(shift)?,
        })
    };
    Some(Distance {
        axes: axes.iter().map(axis).collect::<Option<_>>()?,
        softening: number(softening)?,
    })
}

/// The sum of the axes' squares lies between two limits.
#[derive(Clone, Debug)]
struct ExactShell {
    axes: Vec<ExactAxis>,
    inner: Exact,
    outer: Option<Exact>,
}

impl ExactShell {
    fn range(&self) -> Interval {
        let outer = self.outer.as_ref();
        Interval::new(
            self.inner.interval().lower,
            outer.map_or(f64::INFINITY, |outer| outer.interval().upper),
        )
    }

    fn rounded(&self) -> Option<Shell> {
        let distance = rounded(&self.axes, &Exact::ZERO)?;
        Some(Shell {
            distance,
            range: self.range(),
        })
    }

    /// What vanishes on the shell, if that is a sphere.
    fn equation(&self) -> Option<Polynomial> {
        let outer = self.outer.as_ref().filter(|&outer| *outer == self.inner)?;
        Some(
            Squares {
                axes: self.axes.clone(),
                constant: -outer,
            }
            .expanded(),
        )
    }
}

/// The limits on distances from fixed points, the thinnest first.
fn shells(rows: &[Polynomial], deadline: &Deadline) -> Option<Vec<ExactShell>> {
    let (mut shells, mut places) = (Vec::new(), FxHashMap::default());
    for row in rows.iter().filter(|row| {
        row.terms()
            .iter()
            .all(|term| term.variable_pair().is_none())
    }) {
        (!deadline.is_expired()).then_some(())?;
        let Some((weight, Squares { axes, constant })) = Squares::read(row) else {
            continue;
        };
        let place = *places.entry(axes.clone()).or_insert_with(|| {
            shells.push(ExactShell {
                axes,
                inner: Exact::ZERO,
                outer: None,
            });
            shells.len() - 1
        });
        let (shell, limit) = (&mut shells[place], -&constant);
        if weight.is_positive() {
            shell.inner = limit.max(shell.inner.clone());
        } else {
            shell.outer = shell.outer.take().into_iter().chain([limit]).min();
        }
    }
    shells.sort_by(|a, b| a.range().width().total_cmp(&b.range().width()));
    Some(shells)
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
            _ if polynomial.is_plain() => self.distance(polynomial),
            [term] => self.power_of_term(term, depth),
            _ => None,
        }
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
        let distance = rounded(&squares.axes, &squares.constant)?;
        let pair = *self.places.entry(squares).or_insert_with(|| {
            self.pairs.push((distance, Vec::new()));
            self.pairs.len() - 1
        });
        Some(Power {
            pair,
            coefficient: number(&weight)?,
            exponent: 1.0,
        })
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
