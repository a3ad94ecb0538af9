//! A convex problem in the form that an interior-point method needs: without kinks.
//!
//! `t = |u|`, `t = max(u, v)` and `t = |x|` for a vector become rows that keep `t` above. That
//! relaxes the problem, and loses nothing where all else wants `t` low.

use crate::model::{
    Body, Constraint, Curve, Dag, Function, Model, NodeId, Objective, Operator, Sense, Variable,
};
use crate::numeric::Interval;
use crate::spatial::detect::{Cone, Target};
use crate::spatial::problem::{Definition, Form, Linear, Problem, Row};

/// A relaxation of a lifted problem, over the same columns.
pub struct Smooth {
    pub problem: Problem,
    /// Each has a row of its own, whose multiplier is that of `squares / b - scale * a <= 0`.
    pub cones: Vec<Cone>,
    /// The rows that the local solver needs: not those that only state a curved domain.
    is_used: Vec<bool>,
}

impl Smooth {
    /// `cones` are those of the problem's rows and definitions.
    pub fn new(mut problem: Problem, mut cones: Vec<Cone>, is_used: Vec<bool>) -> Self {
        let mut is_opened = vec![false; problem.columns.len()];
        let mut rows = Vec::new();
        cones.retain(|cone| match cone.target {
            Target::Row(_) => true,
            Target::Column(result) => cone.constant == 0.0 && cone.factors[1].0 == result,
        });
        for cone in &mut cones {
            if let Target::Column(result) = cone.target {
                is_opened[result] = true;
                cone.target = Target::Row(problem.rows.len() + rows.len());
                rows.push(Row::new(Linear::default(), Interval::ALL));
            }
        }
        // A divisor must be a variable, so that the barrier of its bound keeps it off zero.
        let mut is_divisor = vec![false; is_opened.len()];
        cones
            .iter()
            .for_each(|cone| is_divisor[cone.factors[1].0] = true);
        problem.definitions.retain(|definition| {
            let added = match definition.row() {
                Some(row) => Vec::from_iter(is_divisor[definition.result].then_some(row)),
                None => epigraph(definition),
            };
            let is_kept = added.is_empty() && !is_opened[definition.result];
            rows.extend(added);
            is_kept
        });
        problem.rows.extend(rows);
        let mut smooth = Self {
            problem,
            cones,
            is_used,
        };
        smooth.is_used.resize(smooth.problem.rows.len(), true);
        smooth
    }

    /// The model for the local solver, with a row for each of the problem's and the column of each
    /// of its variables. The first columns keep their `declared` bounds.
    pub fn model(&self, declared: &[Interval]) -> (Model, Vec<usize>) {
        let (problem, forms) = (&self.problem, self.problem.forms());
        let columns: Vec<usize> = (0..forms.len())
            .filter(|&column| forms[column].is_none())
            .collect();
        let mut writer = Writer {
            dag: Dag::default(),
            nodes: vec![None; forms.len()],
            places: vec![None; forms.len()],
        };
        let mut variables = Vec::new();
        for (place, &column) in columns.iter().enumerate() {
            writer.places[column] = Some(place);
            let bounds = declared.get(column).copied().unwrap_or(Interval::ALL);
            variables.push(Variable {
                bounds,
                is_integer: false,
                start: None,
                name: None,
            });
        }
        for definition in &problem.definitions {
            writer.nodes[definition.result] = Some(writer.form(&definition.form));
        }
        let row = |(row, &is_used): (&Row, &bool)| Constraint {
            body: writer.body(if is_used { &row.terms } else { &[] }, 0.0),
            range: if is_used { row.range } else { Interval::ALL },
            name: None,
        };
        let mut constraints: Vec<Constraint> =
            problem.rows.iter().zip(&self.is_used).map(row).collect();
        for cone in &self.cones {
            let (divisor, sign) = cone.factors[1];
            if let Some(place) = writer.places[divisor] {
                variables[place].bounds = variables[place]
                    .bounds
                    .intersect(Interval::NON_NEGATIVE * sign);
            }
            if let Target::Row(row) = cone.target {
                (constraints[row].body, constraints[row].range) =
                    (writer.cone(cone), Interval::at_most(0.0));
            }
        }
        let body = writer.body(&problem.objective.terms, problem.objective.constant);
        let objectives = vec![Objective {
            body,
            sense: Sense::Minimize,
            name: None,
        }];
        (
            Model {
                dag: writer.dag,
                variables,
                constraints,
                objectives,
                ..Model::default()
            },
            columns,
        )
    }
}

/// The rows that keep the result of a kink above each of its pieces.
fn epigraph(definition: &Definition) -> Vec<Row> {
    let pieces = match definition.form {
        Form::Curve(Curve::Function(Function::Abs), argument) => {
            [(argument, -1.0), (argument, 1.0)]
        }
        Form::Max { first, second, .. } => [(first, -1.0), (second, -1.0)],
        _ => return Vec::new(),
    };
    let above = |piece| {
        Row::new(
            Linear::new(vec![(definition.result, 1.0), piece], 0.0),
            Interval::NON_NEGATIVE,
        )
    };
    pieces.map(above).into()
}

/// Turns columns back into expressions.
struct Writer {
    dag: Dag,
    /// For each column, its node if it has a definition, and else its variable.
    nodes: Vec<Option<NodeId>>,
    places: Vec<Option<usize>>,
}

impl Writer {
    fn node(&mut self, column: usize) -> NodeId {
        match (self.nodes[column], self.places[column]) {
            (Some(node), _) => node,
            (None, place) => self
                .dag
                .variable(place.expect("arguments are defined before they are used")),
        }
    }

    fn times(&mut self, factor: f64, node: NodeId) -> NodeId {
        if factor == 1.0 {
            return node;
        }
        let factor = self.dag.constant(factor);
        self.dag.apply(Operator::Multiply, &[factor, node])
    }

    fn sum(&mut self, terms: impl IntoIterator<Item = (NodeId, f64)>, constant: f64) -> NodeId {
        let mut operands: Vec<NodeId> = terms
            .into_iter()
            .map(|(node, factor)| self.times(factor, node))
            .collect();
        operands.push(self.dag.constant(constant));
        self.dag.apply(Operator::Sum, &operands)
    }

    fn terms(&mut self, terms: &[(usize, f64)]) -> Vec<(NodeId, f64)> {
        terms
            .iter()
            .map(|&(column, value)| (self.node(column), value))
            .collect()
    }

    fn body(&mut self, terms: &[(usize, f64)], constant: f64) -> Body {
        let linear = terms
            .iter()
            .filter_map(|&(column, value)| Some((self.places[column]?, value)))
            .collect();
        let others: Vec<_> = terms
            .iter()
            .filter_map(|&(column, value)| Some((self.nodes[column]?, value)))
            .collect();
        let expression =
            (!others.is_empty() || constant != 0.0).then(|| self.sum(others, constant));
        Body { expression, linear }
    }

    fn form(&mut self, form: &Form) -> NodeId {
        let (operator, operands) = match *form {
            Form::Linear(ref linear) => {
                let terms = self.terms(&linear.terms);
                return self.sum(terms, linear.constant);
            }
            Form::Curve(curve, argument) => {
                let argument = self.node(argument);
                return self.curve(curve, argument);
            }
            Form::Product(left, right) => (Operator::Multiply, [left, right]),
            Form::Quotient(above, below) => (Operator::Divide, [above, below]),
            Form::Max { first, second, .. } => (Operator::Max, [first, second]),
        };
        let operands = operands.map(|column| self.node(column));
        self.dag.apply(operator, &operands)
    }

    fn curve(&mut self, curve: Curve, x: NodeId) -> NodeId {
        let (operator, second) = match curve {
            Curve::Function(function) => return self.dag.apply(Operator::Function(function), &[x]),
            Curve::Power(0.5) => return self.curve(Curve::Function(Function::Sqrt), x),
            Curve::Power(exponent) => (Operator::Power, self.dag.constant(exponent)),
            Curve::SignPower(exponent) => (Operator::SignPower, self.dag.constant(exponent)),
            Curve::XLogX => (
                Operator::Multiply,
                self.curve(Curve::Function(Function::Log), x),
            ),
            Curve::Step => (Operator::GreaterEqual, self.dag.constant(0.0)),
        };
        self.dag.apply(operator, &[x, second])
    }

    /// Unlike `squares - scale * a * b`, this is convex, and its barrier is the cone's usual one.
    fn cone(&mut self, cone: &Cone) -> Body {
        let bases = self.terms(&cone.squares);
        let squares: Vec<_> = bases
            .into_iter()
            .map(|(base, weight)| (self.curve(Curve::SQUARE, base), weight))
            .collect();
        let squares = self.sum(squares, cone.constant);
        let [(a, a_sign), (b, b_sign)] =
            cone.factors.map(|(column, sign)| (self.node(column), sign));
        let ratio = self.dag.apply(Operator::Divide, &[squares, b]);
        let expression = Some(self.sum([(ratio, b_sign), (a, -cone.scale * a_sign)], 0.0));
        Body {
            expression,
            linear: Vec::new(),
        }
    }
}
