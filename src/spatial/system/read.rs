//! Sorts the rows of the normal form into those of a [`System`].

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::algebra::{self, Squared, disjoint_squares, is_affine, leading_square, mix, partition};
use super::eliminate::Rows;
use super::energy::Energy;
use super::floor::Floor;
use super::multiaffine::Multiaffine;
use super::{Affine, DATA_ERROR, Row, Square, Squares, System, Variable, spheres};
use crate::model::normal::{Atom, Atoms, Exact, Factor, Polynomial, Term};
use crate::model::{Function, Model, Operator};
use crate::numeric::{Deadline, Interval, Meter};
use crate::spatial::domain::TOLERANCE;
use crate::symmetry::{Domain, Formulation, Kind};

/// A few seconds, and more than finding the group may take.
const MAX_WORK: u64 = 400_000_000;
/// Coefficients and bounds beyond this, or below its reciprocal, could overflow or vanish in products.
const MAX_SIZE: f64 = 1e30;
/// Maxima and absolute values are taken apart this many deep.
const MAX_DEPTH: usize = 4;

pub fn system(model: &Model, followers: &[usize], deadline: &Deadline) -> Option<System> {
    let meter = &mut Meter::new(deadline).with_limit(MAX_WORK);
    let Formulation {
        domains,
        atoms,
        rows: sources,
        ..
    } = Formulation::new(model, meter)?;
    let mut rows = Rows {
        rows: Vec::new(),
        objective: Polynomial::default(),
        atoms,
        domains: &domains,
        eliminated: Vec::new(),
    };
    let mut is_complete = true;
    for source in sources {
        match source.kind {
            Kind::NotNegative => rows.rows.push(source.polynomial),
            Kind::Objective => {
                rows.objective = source.polynomial.scaled(&Exact::new(model.sense().sign())?)
            }
            _ => is_complete = false,
        }
    }
    rows.substitute_definitions(followers, meter)?;
    rows.join_disjunctions(followers, meter)?;
    let mut variables: Vec<Variable> = domains.iter().map(variable).collect();
    (rows.eliminated.iter()).for_each(|each| variables[each.variable()].is_eliminated = true);
    let mut reader = Reader {
        atoms: &rows.atoms,
        bounds: variables.iter().map(|variable| variable.bounds).collect(),
    };
    let (mut read, mut seen) = (Vec::new(), FxHashSet::default());
    for row in rows.rows.iter().filter(|&row| seen.insert(row)) {
        meter.try_spend(16 * row.terms().len())?;
        is_complete &= reader.rows(row, 0).map(|rows| read.extend(rows)).is_some();
    }
    let objective = reader.objective(&rows.objective, &mut variables, &mut read);
    spheres::products_to_distances(&mut read);
    for variable in variables.iter_mut().filter(|variable| !variable.is_integer) {
        let pad = DATA_ERROR * variable.centre.magnitude();
        variable.bounds = variable.bounds + Interval::new(-pad, pad);
    }
    for row in &mut read {
        if let Row::Linear(row) = row {
            forgive_data(row, &variables);
        }
    }
    let energy = match objective {
        Some(_) => None,
        None => Energy::read(&rows.objective, &rows.rows, &rows.atoms, deadline),
    };
    Some(System {
        variables,
        rows: read,
        is_complete: is_complete && (objective.is_some() || energy.is_some()),
        objective,
        energy,
        eliminated: rows.eliminated,
        atoms: Arc::new(rows.atoms),
        floating_axes: Vec::new(),
        slack: 0.0,
        user_bounds: model.bounds(),
    })
}

/// Bounds that miss each other within the tolerance meet, as they do in the lifted problem.
fn variable(domain: &Domain) -> Variable {
    let (centre, Interval { lower, upper }) =
        (domain.centre.interval(), domain.offsets(false).interval());
    let is_near = lower > upper && lower - upper <= TOLERANCE * centre.magnitude().max(1.0);
    let (lower, upper) = if is_near {
        (upper, lower)
    } else {
        (lower, upper)
    };
    let variable = Variable {
        centre,
        bounds: Interval::new(lower, upper),
        is_integer: domain.is_integer,
        is_eliminated: false,
    };
    Variable {
        bounds: variable.round_inward(variable.bounds),
        ..variable
    }
}

/// Lets a linear row miss by the errors of its terms at the centres.
fn forgive_data(row: &mut Affine, variables: &[Variable]) {
    let sizes = row.terms.iter().map(|&(variable, coefficient)| {
        coefficient.abs() * variables[variable as usize].centre.magnitude()
    });
    row.constant += match row.terms.is_empty() {
        true => TOLERANCE,
        false => DATA_ERROR * sizes.sum::<f64>(),
    };
}

struct Reader<'a> {
    atoms: &'a Atoms,
    bounds: Vec<Interval>,
}

impl Reader<'_> {
    /// An objective that is not linear gets a variable of its own, which a row keeps above it.
    fn objective(
        &mut self,
        objective: &Polynomial,
        variables: &mut Vec<Variable>,
        rows: &mut Vec<Row>,
    ) -> Option<Affine> {
        if is_affine(objective) {
            return affine(objective);
        }
        let (level, bounds) = (variables.len(), self.image(objective));
        self.bounds.push(bounds);
        let row = mix(
            &Exact::ONE,
            &algebra::variable(level),
            &Exact::from(-1),
            objective,
        );
        rows.extend(self.rows(&row, 0).filter(|_| !bounds.is_empty())?);
        variables.push(Variable::auxiliary(bounds));
        Some(Affine::new([(level, 1.0)], 0.0))
    }

    fn image(&self, polynomial: &Polynomial) -> Interval {
        algebra::image(polynomial, self.atoms, &|variable| self.bounds[variable])
    }

    /// Rows that together say that `row` is not negative.
    fn rows(&self, row: &Polynomial, depth: usize) -> Option<Vec<Row>> {
        // Substituting `d = sqrt(..)` into its own equation leaves only the root's domain.
        let is_total = |&atom| {
            matches!(self.atoms.get(atom), Atom::Apply(Operator::Function(Function::Sqrt), [square])
                if is_sum_of_squares(square))
        };
        if !row.cancelled().is_empty() && row.cancelled().iter().all(is_total) {
            return self.rows(&Polynomial::new(row.terms().to_vec()), depth);
        }
        if !row.is_plain() {
            return self.rows_of_operator(row, depth);
        }
        if self.image(row).lower >= 0.0 {
            return Some(Vec::new());
        }
        let row = match is_affine(row) {
            true => affine(row).map(Row::Linear),
            false => (squares(row).map(Row::Squares))
                .or_else(|| one_sided(row))
                .or_else(|| self.squared(row)),
        };
        Some(vec![row?])
    }

    /// For `weight * operator(operands) + rest`, with a plain rest.
    fn rows_of_operator(&self, row: &Polynomial, depth: usize) -> Option<Vec<Row>> {
        let is_plain = |term: &Term| {
            term.monomial
                .iter()
                .all(|factor| factor.atom.as_variable().is_some())
        };
        let (rest, other) = partition(row, is_plain);
        let [
            Term {
                monomial,
                coefficient: weight,
            },
        ] = other.terms()
        else {
            return None;
        };
        let [Factor { atom, power }] = monomial[..] else {
            return None;
        };
        let Atom::Apply(operator, operands) = self.atoms.get(atom) else {
            return None;
        };
        (depth < MAX_DEPTH && row.cancelled().is_empty()).then_some(())?;
        let each = |parts: &[Polynomial]| {
            let rows = parts
                .iter()
                .map(|part| self.rows(&mix(weight, part, &Exact::ONE, &rest), depth + 1));
            Some(rows.collect::<Option<Vec<_>>>()?.concat())
        };
        // The row says that the operator's value is at least this, or at most.
        let limit = rest.scaled(&(&Exact::from(-1) / weight));
        match (operator, power, weight.is_positive(), operands) {
            (Operator::Min, 1, true, _) | (Operator::Max, 1, false, _) => each(operands),
            (Operator::Function(Function::Abs), 1, true, [f]) => {
                Some(vec![absolute(f, &limit, false)?])
            }
            (Operator::Function(Function::Abs), 1, false, [f]) => {
                each(&[f.clone(), f.clone().negated()])
            }
            (Operator::Function(Function::Sqrt), 2, _, [square]) if is_sum_of_squares(square) => {
                each(operands)
            }
            (Operator::Function(Function::Abs), 2, _, [f]) if f.is_plain() => each(&[f.times(f)]),
            (Operator::Function(Function::Sqrt), 1, is_far, [square])
                if is_affine(&limit) && is_sum_of_squares(square) =>
            {
                self.distance(square, &limit, is_far, depth)
            }
            _ => None,
        }
    }

    /// `sqrt(square) >= limit` if `is_far`, and else `<=`.
    fn distance(
        &self,
        square: &Polynomial,
        limit: &Polynomial,
        is_far: bool,
        depth: usize,
    ) -> Option<Vec<Row>> {
        let excess = mix(&Exact::ONE, square, &Exact::from(-1), &limit.times(limit));
        if !is_far {
            return Some(
                [
                    self.rows(limit, depth + 1)?,
                    self.rows(&excess.negated(), depth + 1)?,
                ]
                .concat(),
            );
        }
        if self.image(limit).lower >= 0.0 {
            return self.rows(&excess, depth + 1);
        }
        let mut row = squares(square)?;
        let (scale, mut last) = square_of(-1.0, &affine(limit)?)?;
        last.counted = if scale > 0.0 {
            Interval::NON_NEGATIVE
        } else {
            Interval::at_most(0.0)
        };
        row.squares.push(last);
        Some(vec![Row::Squares(row)])
    }

    /// `f^2 >= g`, where `g` is affine or the square of an affine function of one sign.
    fn squared(&self, row: &Polynomial) -> Option<Row> {
        let (Squared { weight, base }, rest) =
            leading_square(row).filter(|found| found.0.weight.is_positive())?;
        let floor = rest.scaled(&(&Exact::from(-1) / &weight));
        if is_affine(&floor) {
            return absolute(&base, &floor, true);
        }
        let (root, rest) = leading_square(&floor)?;
        (rest.terms().is_empty() && root.weight.is_positive()).then_some(())?;
        let values = self.image(&root.base);
        let sign = if values.lower >= 0.0 {
            1.0
        } else {
            (values.upper <= 0.0).then_some(-1.0)?
        };
        let scale = Exact::new(sign * number(&root.weight)?.sqrt())?;
        absolute(&base, &root.base.scaled(&scale), false)
    }
}

/// Whether the polynomial is plainly never negative, so that its root is defined everywhere.
fn is_sum_of_squares(polynomial: &Polynomial) -> bool {
    let single = || leading_square(polynomial).map(|(square, rest)| (vec![square], rest));
    polynomial.is_plain()
        && disjoint_squares(polynomial)
            .or_else(single)
            .is_some_and(|(squares, rest)| {
                squares.iter().all(|square| square.weight.is_positive())
                    && rest.as_constant().is_some_and(|rest| !rest.is_negative())
            })
}

fn number(value: &Exact) -> Option<f64> {
    let number = value.to_f64();
    (value.is_zero() || (1.0 / MAX_SIZE..=MAX_SIZE).contains(&number.abs())).then_some(number)
}

fn affine(polynomial: &Polynomial) -> Option<Affine> {
    is_affine(polynomial).then_some(())?;
    let terms = polynomial.terms().iter().filter(|term| term.degree() == 1);
    let terms = terms.map(|term| Some((term.variable_to_the(1)?, number(&term.coefficient)?)));
    Some(Affine::new(
        terms.collect::<Option<Vec<_>>>()?,
        number(&polynomial.constant_term())?,
    ))
}

/// `weight * base^2`, and the number by which its base was divided.
fn square_of(weight: f64, base: &Affine) -> Option<(f64, Square)> {
    let ((first, scale), (second, coefficient)) = match base.terms[..] {
        [first] => (first, (first.0, 0.0)),
        [first, second] => (first, second),
        _ => return None,
    };
    let square = Square {
        weight: weight * scale * scale,
        first,
        second,
        ratio: coefficient / scale,
        shift: base.constant / scale,
        counted: Interval::ALL,
    };
    Some((scale, square))
}

fn squares(row: &Polynomial) -> Option<Squares> {
    let (squares, rest) = disjoint_squares(row)?;
    let squares = squares
        .iter()
        .map(|square| Some(square_of(number(&square.weight)?, &affine(&square.base)?)?.1));
    Some(Squares::new(
        squares.collect::<Option<_>>()?,
        affine(&rest)?,
    ))
}

/// The variables that are in no product go into the floor.
fn one_sided(row: &Polynomial) -> Option<Row> {
    let products = row.terms().iter().filter(|term| term.degree() > 1);
    let multiplied: FxHashSet<_> = products
        .flat_map(|term| &term.monomial)
        .map(|factor| factor.atom)
        .collect();
    let (f, rest) = partition(row, |term| {
        term.monomial
            .iter()
            .any(|factor| multiplied.contains(&factor.atom))
    });
    multiaffine(&f, &rest.negated(), false, false)
}

fn absolute(f: &Polynomial, floor: &Polynomial, is_root: bool) -> Option<Row> {
    multiaffine(f, floor, is_root, true)
}

fn multiaffine(
    f: &Polynomial,
    floor: &Polynomial,
    is_root: bool,
    is_absolute: bool,
) -> Option<Row> {
    let variable =
        |factor: &Factor| Some(factor.atom.as_variable().filter(|_| factor.power == 1)? as u32);
    let monomial = |term: &Term| {
        Some((
            number(&term.coefficient)?,
            term.monomial.iter().map(variable).collect::<Option<_>>()?,
        ))
    };
    let monomials: Vec<_> = f
        .terms()
        .iter()
        .map(monomial)
        .collect::<Option<_>>()
        .filter(|_| f.is_plain())?;
    let floor = Floor {
        affine: affine(floor)?,
        is_root,
    };
    Multiaffine::new(&monomials, floor, is_absolute).map(Row::Multiaffine)
}

/// What the bounds and the rows on one or two variables leave of each variable.
pub fn implied_bounds(model: &Model, deadline: &Deadline) -> Option<Vec<Interval>> {
    let formulation = Formulation::new(model, &mut Meter::new(deadline).with_limit(MAX_WORK))?;
    Some(
        formulation
            .domains
            .iter()
            .map(|domain| domain.implied.interval())
            .collect(),
    )
}
