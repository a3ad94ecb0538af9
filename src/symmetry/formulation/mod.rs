//! The model in the form on which symmetry is defined: every variable measured from its centre,
//! every row a polynomial that may not be negative, and rows on one variable turned into bounds.

mod centre;
mod domain;
mod shift;

pub use domain::Domain;

use crate::model::normal::{AtomId, Atoms, Exact, Normalizer, Polynomial};
use crate::model::{Function, Model, Operator, SosKind};
use crate::numeric::{DisjointSets, Interval, Meter};

/// The work of handling one term, in units of the meter.
pub(super) const TERM_WORK: usize = 8;

/// What a row asks of its polynomial. A symmetry maps rows to rows of the same kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// The only kind that may be scaled.
    NotNegative,
    Objective,
    Defined,
    True,
    /// The members are the operands of one atom.
    Sos(SosKind),
    /// Body, variable and bounds are the operands of one atom.
    Complementary,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Row {
    pub kind: Kind,
    pub polynomial: Polynomial,
}

impl Row {
    /// The positive number by which to divide, so that multiples of one row become equal.
    pub fn scale(&self) -> Exact {
        if self.kind != Kind::NotNegative {
            return Exact::ONE;
        }
        let terms = self.polynomial.terms().iter();
        let degree = self.polynomial.degree();
        let leading = terms.filter(|term| term.degree() == degree);
        leading
            .map(|term| term.coefficient.abs())
            .max()
            .unwrap_or(Exact::ONE)
    }
}

/// A row before centring. Only [`Kind::NotNegative`] has a range with a finite end.
struct SourceRow {
    kind: Kind,
    body: Polynomial,
    range: Interval,
}

impl SourceRow {
    fn unranged(kind: Kind, body: Polynomial) -> Self {
        Self {
            kind,
            body,
            range: Interval::ALL,
        }
    }

    /// A row that ties `operands` together as those of one atom.
    fn list(kind: Kind, operator: Operator, operands: Vec<Polynomial>, atoms: &mut Atoms) -> Self {
        Self::unranged(
            kind,
            Polynomial::from_atom(atoms.signed_atom(operator, operands).0),
        )
    }
}

/// Has the same feasible points as the model, and the same objective up to a constant.
#[derive(Debug)]
pub struct Formulation {
    pub domains: Vec<Domain>,
    pub atoms: Atoms,
    pub rows: Vec<Row>,
    /// False if a variable in a product of high degree was left uncentred, and so unreflected.
    pub is_fully_centred: bool,
}

impl Formulation {
    pub fn new(model: &Model, meter: &mut Meter) -> Option<Self> {
        let (mut sources, atoms) = read_rows(model, meter)?;
        let mut domains = domain::extract(model, &mut sources, meter)?;
        let is_fully_centred = centre::choose(&mut domains, &sources, &atoms, meter)?;
        let shift = shift::Shift::new(&domains, &atoms, meter)?;
        let mut rows = Vec::with_capacity(sources.len());
        for SourceRow { kind, body, range } in sources {
            let polynomial = shift.apply(body, meter)?;
            if kind == Kind::NotNegative {
                push_sides(&mut rows, &polynomial, range);
            } else {
                rows.push(Row { kind, polynomial });
            }
        }
        let atoms = shift.into_atoms();
        Some(Self {
            domains,
            atoms,
            rows,
            is_fully_centred,
        })
    }

    /// The polynomials of all rows and of all operands.
    pub fn polynomials(&self) -> impl Iterator<Item = &Polynomial> {
        let rows = self.rows.iter().map(|row| &row.polynomial);
        rows.chain(self.atoms.operands())
    }

    /// Joins continuous variables that are multiplied, or subtracted inside an operator. In a
    /// distance these are the coordinates on one axis. It is a guess: users verify what follows.
    pub fn axes(&self) -> DisjointSets {
        let mut axes = DisjointSets::new(self.domains.len());
        let mut join_pair = |atoms: &mut dyn Iterator<Item = AtomId>| {
            let variables = atoms.filter_map(AtomId::as_variable);
            let mut continuous = variables.filter(|&variable| !self.domains[variable].is_integer);
            if let (Some(a), Some(b), None) =
                (continuous.next(), continuous.next(), continuous.next())
            {
                axes.join(a, b);
            }
        };
        for term in self.polynomials().flat_map(Polynomial::terms) {
            let odd = term.monomial.iter().filter(|factor| factor.power % 2 == 1);
            join_pair(&mut odd.map(|factor| factor.atom));
        }
        for operand in self
            .atoms
            .operands()
            .filter(|operand| operand.degree() == 1)
        {
            join_pair(&mut operand.atoms());
        }
        axes
    }
}

/// An equation becomes two inequalities, as if the user had written those.
fn push_sides(rows: &mut Vec<Row>, body: &Polynomial, range: Interval) {
    let count = rows.len();
    for (end, sign) in [(range.lower, 1), (range.upper, -1)] {
        if let Some(end) = Exact::new(end) {
            let polynomial = body.plus_constant(&-&end);
            let polynomial = if sign < 0 {
                polynomial.negated()
            } else {
                polynomial
            };
            rows.push(Row {
                kind: Kind::NotNegative,
                polynomial,
            });
        }
    }
    if rows.len() == count && !body.is_plain() {
        rows.push(Row {
            kind: Kind::Defined,
            polynomial: body.scaled(&Exact::ZERO),
        });
    }
}

fn read_rows(model: &Model, meter: &mut Meter) -> Option<(Vec<SourceRow>, Atoms)> {
    meter.try_spend(4 * TERM_WORK * model.variables.len())?;
    let limit = meter.remaining() / (4 * TERM_WORK as u64);
    let linear_terms: usize = model
        .constraints
        .iter()
        .map(|row| row.body.linear.len())
        .sum();
    if (model.dag.len() + linear_terms) as u64 > limit {
        return None;
    }
    let mut normalizer = Normalizer::new(&model.dag, meter.deadline()).with_work_limit(limit);
    let mut rows = Vec::with_capacity(model.constraints.len() + 1);
    for row in &model.constraints {
        let body = normalizer.body(&row.body)?;
        rows.push(SourceRow {
            kind: Kind::NotNegative,
            body,
            range: row.range,
        });
    }
    if let Some(objective) = model.objective() {
        let body = normalizer.body(&objective.body)?;
        rows.push(SourceRow::unranged(Kind::Objective, body));
    }
    for row in &model.logical_constraints {
        let body = normalizer.expression(row.expression)?;
        rows.push(SourceRow::unranged(Kind::True, body));
    }

    let mut atoms = normalizer.into_atoms();
    push_ordered_sets(&mut rows, model, &mut atoms);
    push_complementarities(&mut rows, model, &mut atoms);
    Some((rows, atoms))
}

/// Each set goes in both ways round, since reversing it changes nothing.
fn push_ordered_sets(rows: &mut Vec<SourceRow>, model: &Model, atoms: &mut Atoms) {
    for set in &model.sos_sets {
        let magnitude =
            |&member: &usize| atoms.apply(Operator::Function(Function::Abs), &[&variable(member)]);
        let members: Vec<Polynomial> = set.members.iter().map(magnitude).collect();
        // `Count` ignores the order of its operands, and `And` keeps it.
        let operator = if set.kind == SosKind::One {
            Operator::Count
        } else {
            Operator::And
        };
        for members in [members.iter().rev().cloned().collect(), members] {
            rows.push(SourceRow::list(
                Kind::Sos(set.kind),
                operator,
                members,
                atoms,
            ));
        }
    }
}

/// `rows` must start with the model's constraints.
fn push_complementarities(rows: &mut Vec<SourceRow>, model: &Model, atoms: &mut Atoms) {
    for pair in &model.complementarities {
        let bounds = model.variables[pair.variable].bounds;
        let operands = vec![
            rows[pair.constraint].body.clone(),
            variable(pair.variable),
            atoms.constant(bounds.lower),
            atoms.constant(bounds.upper),
        ];
        rows.push(SourceRow::list(
            Kind::Complementary,
            Operator::And,
            operands,
            atoms,
        ));
    }
}

fn variable(index: usize) -> Polynomial {
    Polynomial::from_atom(AtomId::variable(index))
}
