//! What the objective asks for: a function of one variable, a weight of chosen items, or nothing.

use rustc_hash::FxHashSet;

use super::cost::Cost;
use crate::model::normal::{Atom, AtomId, Atoms, Exact, Normalizer, Polynomial, Term};
use crate::model::{Body, Function, Model, Node, Operator};
use crate::numeric::Interval;

/// How many objective-defining rows may stand between the objective and the size.
const MAX_DEFINITIONS: usize = 4;

/// The objective, in the minimisation sense.
#[derive(Clone, Debug)]
pub enum ObjectiveForm {
    /// The objective is at least `cost` of the variable.
    Size {
        variable: usize,
        cost: Cost,
    },
    /// The objective is at least `base` minus the weights of the gates that are on.
    Weights {
        gates: Vec<Gate>,
        base: Interval,
    },
    Constant(Interval),
}

/// A binary variable that says whether an item is placed.
#[derive(Clone, Debug)]
pub struct Gate {
    pub variable: usize,
    /// The value that improves the objective.
    pub on: bool,
    pub weight: Exact,
}

/// A row that bounds `variable`, which occurs in no other row, in the objective's direction.
#[derive(Clone, Copy, Debug)]
pub struct Definition {
    pub variable: usize,
    pub row: usize,
    pub coefficient: f64,
    /// The end of the row's range at which the objective is best.
    pub level: f64,
}

pub struct Objective {
    pub form: ObjectiveForm,
    /// Outermost first.
    pub definitions: Vec<Definition>,
    /// For an objective such as `max min(a, b)`: the polynomials `a - v` and `b - v`, which are
    /// not negative, where `v` is a variable one past the model's last.
    pub implied: Vec<Polynomial>,
}

impl Objective {
    pub fn read(model: &Model, normalizer: &mut Normalizer) -> Option<Self> {
        let mut polynomial = match model.objective() {
            Some(objective) => read_if_simple(model, &objective.body, normalizer)?,
            None => Polynomial::default(),
        };
        if model.sense().sign() < 0.0 {
            polynomial = polynomial.negated();
        }
        let mut objective = Self::classify(model, &polynomial, normalizer.atoms())?;
        while objective.definitions.len() < MAX_DEFINITIONS
            && let Some((definition, inner)) = substitute(model, &polynomial, normalizer)
            && objective
                .definitions
                .iter()
                .all(|known| known.row != definition.row)
            && let Some(mut next) = Self::classify(model, &inner, normalizer.atoms())
            && !matches!(next.form, ObjectiveForm::Constant(_))
        {
            next.definitions = objective.definitions;
            next.definitions.push(definition);
            (objective, polynomial) = (next, inner);
        }
        Some(objective)
    }

    fn classify(model: &Model, polynomial: &Polynomial, atoms: &Atoms) -> Option<Self> {
        let mut implied = Vec::new();
        let form = match polynomial.as_constant() {
            Some(value) => ObjectiveForm::Constant(value.interval()),
            None => weights(model, polynomial)
                .or_else(|| size(model, polynomial, atoms, &mut implied))?,
        };
        Some(Self {
            form,
            definitions: Vec::new(),
            implied,
        })
    }
}

/// The normal form, unless no packing has such an objective: most models are rejected here, before any exact
/// arithmetic. Outside a minimum or maximum, only one variable may occur in nonlinear terms.
fn read_if_simple(model: &Model, body: &Body, normalizer: &mut Normalizer) -> Option<Polynomial> {
    let is_constant = |operand| matches!(model.dag.node(operand), Node::Constant(_));
    let mut open = Vec::from_iter(body.expression.map(|root| (root, false)));
    let (mut seen, mut curved) = (FxHashSet::default(), None);
    while let Some((id, is_curved)) = open.pop() {
        match model.dag.node(id) {
            Node::Variable(variable) if is_curved => {
                (*curved.get_or_insert(variable) == variable).then_some(())?
            }
            Node::Apply(Operator::Min | Operator::Max, _) => {}
            Node::Apply(operator, operands) if seen.insert((id, is_curved)) => {
                let is_linear = match (operator, operands) {
                    (Operator::Multiply, &[a, b]) => is_constant(a) || is_constant(b),
                    (Operator::Divide, &[_, b]) => is_constant(b),
                    _ => matches!(
                        operator,
                        Operator::Sum | Operator::Subtract | Operator::Negate
                    ),
                };
                open.extend(
                    operands
                        .iter()
                        .map(|&operand| (operand, is_curved || !is_linear)),
                );
            }
            _ => {}
        }
    }
    normalizer.body(body)
}

fn varying(polynomial: &Polynomial) -> impl Iterator<Item = &Term> {
    polynomial.terms().iter().filter(|term| term.degree() > 0)
}

fn weights(model: &Model, polynomial: &Polynomial) -> Option<ObjectiveForm> {
    let mut base = polynomial.constant_term();
    let mut gates = Vec::new();
    for term in varying(polynomial) {
        let variable = term.variable_to_the(1)?;
        let declared = &model.variables[variable];
        (declared.is_integer && declared.bounds == Interval::UNIT).then_some(())?;
        let on = term.coefficient.is_negative();
        if !on {
            base = &base + &term.coefficient;
        }
        gates.push(Gate {
            variable,
            on,
            weight: term.coefficient.abs(),
        });
    }
    Some(ObjectiveForm::Weights {
        gates,
        base: base.interval(),
    })
}

/// A polynomial in one atom: a variable, the root of a variable, or a minimum or maximum.
fn size(
    model: &Model,
    polynomial: &Polynomial,
    atoms: &Atoms,
    implied: &mut Vec<Polynomial>,
) -> Option<ObjectiveForm> {
    let atom = varying(polynomial).next()?.monomial[0].atom;
    let mut coefficients = vec![Interval::ZERO; polynomial.degree() as usize + 1];
    for term in polynomial.terms() {
        term.monomial
            .iter()
            .all(|factor| factor.atom == atom)
            .then_some(())?;
        coefficients[term.degree() as usize] = term.coefficient.interval();
    }
    let (variable, root) = match atoms.get(atom) {
        Atom::Variable(variable) => (variable, None),
        Atom::Apply(Operator::Function(Function::Sqrt), [inner]) => {
            let (variable, slope) = as_line(inner)?;
            (
                variable,
                Some([inner.constant_term().interval(), slope.interval()]),
            )
        }
        Atom::Apply(operator @ (Operator::Min | Operator::Max), operands) => {
            let variable = model.variables.len();
            let value = Polynomial::from_atom(AtomId::variable(variable));
            let sign = Exact::from(if operator == Operator::Min { 1 } else { -1 });
            let row = |operand| Polynomial::combine([(sign.clone(), operand), (-&sign, &value)]);
            implied.extend(operands.iter().map(row));
            (variable, None)
        }
        _ => return None,
    };
    let is_integer = model
        .variables
        .get(variable)
        .is_some_and(|declared| declared.is_integer);
    // A whole number may still stand for a count of items, which a definition then reveals.
    (!is_integer || coefficients.len() == 2).then_some(())?;
    Some(ObjectiveForm::Size {
        variable,
        cost: Cost::new(coefficients, root),
    })
}

/// The variable and slope of a polynomial `a + b v`.
fn as_line(polynomial: &Polynomial) -> Option<(usize, &Exact)> {
    let mut terms = varying(polynomial);
    let term = terms.next().filter(|_| terms.next().is_none())?;
    Some((term.variable_to_the(1)?, &term.coefficient))
}

/// For an objective `a + b z`: the one row that ties `z` to other variables, and the lower bound
/// on the objective that it gives.
fn substitute(
    model: &Model,
    objective: &Polynomial,
    normalizer: &mut Normalizer,
) -> Option<(Definition, Polynomial)> {
    let (variable, slope) = as_line(objective)?;
    let mut uses = model
        .constraints
        .iter()
        .enumerate()
        .filter_map(|(row, constraint)| {
            let body = &constraint.body;
            let term = body.linear.iter().find(|term| term.0 == variable)?;
            (body.linear.len() > 1 || body.expression.is_some()).then_some((row, term.1))
        });
    let (row, coefficient) = uses.next().filter(|_| uses.next().is_none())?;
    let mut nodes = model.dag.ids().map(|id| model.dag.node(id));
    (!nodes.any(|node| node == Node::Variable(variable))).then_some(())?;

    // The objective minus `factor * (body - level)` has no `z`, and that product is not negative.
    let factor = slope / &Exact::new(coefficient)?;
    let range = model.constraints[row].range;
    let level = if factor.is_positive() {
        range.lower
    } else {
        range.upper
    };
    let constant = Polynomial::from_constant(Exact::new(level)?);
    let body = read_if_simple(model, &model.constraints[row].body, normalizer)?;
    let parts = [
        (Exact::ONE, objective),
        (-&factor, &body),
        (factor, &constant),
    ];
    let definition = Definition {
        variable,
        row,
        coefficient,
        level,
    };
    Some((definition, Polynomial::combine(parts)))
}
