//! Models for tests: the families from short descriptions, and other spellings of any model.

use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;

use super::family::{Formulation, Objective, Spelling, Spheres, parse_radii};
use crate::model::normal::Normalizer;
use crate::model::{Body, Constraint, Dag, Function, Model, Node, NodeId, Operator, Variable};
use crate::numeric::{Deadline, Interval};

pub fn spheres(radii: &str, container: &str, zones: &[&str]) -> Spheres {
    let spheres = Spheres::new(parse_radii(radii).unwrap(), container.parse().unwrap());
    Spheres {
        dimension: spheres.container.dimension().or(Some(2)),
        zones: zones.iter().map(|zone| zone.parse().unwrap()).collect(),
        ..spheres
    }
}

pub fn formulation(
    objective: Objective,
    radii: &str,
    container: &str,
    zones: &[&str],
) -> Formulation {
    spheres(radii, container, zones)
        .formulate(objective)
        .unwrap()
}

pub fn model(formulation: &Formulation) -> Model {
    formulation.model(Spelling::Squares).unwrap()
}

/// One of each container, zone and problem.
pub fn formulations() -> Vec<Formulation> {
    use Objective::{Fit, Heaviest, Most, Smallest};
    vec![
        Formulation::points_in_square(5),
        Formulation::circles_in_square(4, 2.5),
        Formulation::spheres_in_unit_cube(3, 3),
        Formulation::spheres_in_unit_cube(2, 4),
        formulation(Smallest, "1,1.7", "ball:free", &[]),
        formulation(
            Smallest,
            "2x1.1,1.3,0.7",
            "ball:free",
            &["ball:0.3,0.9,0.4"],
        ),
        formulation(Smallest, "2x0.6,0.9", "box:free,2.1", &["box:1,0.5,1.5,1"]),
        formulation(
            Smallest,
            "3x1",
            "cylinder:1.7,free",
            &["cylinder:1,0,0.3,1,2"],
        ),
        formulation(Smallest, "3x1", "annulus:0.5,free", &[]),
        formulation(
            Smallest,
            "2x1,0.5",
            "polygon:-1,-2/3,0/-1.5,1/free",
            &["polygon:0,0/1,0/0,1"],
        ),
        formulation(Heaviest, "2x1,1.2,0.6", "box:4,3", &["ball:0,0,0.8"]),
        formulation(Most, "4x1", "ball:2.3", &[]),
        formulation(
            Fit,
            "2x1,0.4",
            "polygon:0,0/8,1/2,6",
            &["ball:3,2,1+halfspace:0,1,1.5"],
        ),
    ]
}

pub fn add_row(model: &mut Model, linear: &[(usize, f64)], range: Interval) {
    let body = Body {
        expression: None,
        linear: linear.to_vec(),
    };
    model.constraints.push(Constraint {
        body,
        range,
        name: None,
    });
}

pub fn add_variable(model: &mut Model, bounds: Interval) -> usize {
    model.variables.push(Variable {
        bounds,
        is_integer: false,
        start: None,
        name: None,
    });
    model.variables.len() - 1
}

fn bodies(model: &mut Model) -> impl Iterator<Item = &mut Body> {
    let rows = model.constraints.iter_mut().map(|row| &mut row.body);
    rows.chain(
        model
            .objectives
            .iter_mut()
            .map(|objective| &mut objective.body),
    )
}

/// The whole body as one expression.
pub fn as_node(dag: &mut Dag, body: &Body) -> NodeId {
    let mut terms = Vec::from_iter(body.expression);
    for &(variable, coefficient) in &body.linear {
        let operands = [dag.constant(coefficient), dag.variable(variable)];
        terms.push(dag.apply(Operator::Multiply, &operands));
    }
    dag.apply(Operator::Sum, &terms)
}

pub fn body(expression: NodeId) -> Body {
    Body {
        expression: Some(expression),
        linear: Vec::new(),
    }
}

/// Replaces each variable by an expression.
pub fn substitute(model: &mut Model, replace: impl Fn(&mut Dag, usize) -> NodeId) {
    let mut old = std::mem::take(&mut model.dag);
    let roots: Vec<_> = bodies(model).map(|body| as_node(&mut old, body)).collect();
    let mut images: Vec<NodeId> = Vec::new();
    for id in old.ids() {
        images.push(match old.node(id) {
            Node::Constant(value) => model.dag.constant(value),
            Node::Variable(variable) => replace(&mut model.dag, variable),
            Node::Apply(operator, operands) => {
                let operands: Vec<_> = operands
                    .iter()
                    .map(|operand| images[operand.index()])
                    .collect();
                model.dag.apply(operator, &operands)
            }
        });
    }
    bodies(model)
        .zip(roots)
        .for_each(|(old, root)| *old = body(images[root.index()]));
}

/// Returns the new place of each variable.
pub fn shuffle(model: &mut Model, random: &mut SmallRng) -> Vec<usize> {
    let mut places: Vec<usize> = (0..model.variables.len()).collect();
    places.shuffle(random);
    substitute(model, |dag, variable| dag.variable(places[variable]));
    for (variable, &place) in model.variables.clone().into_iter().zip(&places) {
        model.variables[place] = variable;
    }
    model.constraints.shuffle(random);
    places
}

/// Multiplies each row by a factor of its own, of either sign.
pub fn scale_rows(model: &mut Model, random: &mut SmallRng) {
    for row in &mut model.constraints {
        let factor = random.random_range(0.1..9.0) * if random.random() { 1.0 } else { -1.0 };
        let operands = [
            model.dag.constant(factor),
            as_node(&mut model.dag, &row.body),
        ];
        row.body = body(model.dag.apply(Operator::Multiply, &operands));
        let ends = [row.range.lower * factor, row.range.upper * factor];
        row.range = Interval::new(ends[0].min(ends[1]), ends[0].max(ends[1]));
    }
}

/// Multiplies out the polynomial rows and rounds their coefficients, as JuMP does.
pub fn expand(model: &mut Model) {
    let dag = model.dag.clone();
    let mut normalizer = Normalizer::new(&dag, &Deadline::never());
    for row in &mut model.constraints {
        let Some(polynomial) = normalizer
            .body(&row.body)
            .filter(|polynomial| polynomial.is_plain())
        else {
            continue;
        };
        let terms = polynomial.terms().iter().map(|term| {
            let factors = term
                .monomial
                .iter()
                .flat_map(|factor| vec![factor.atom; factor.power as usize]);
            factors.fold(
                model.dag.constant(term.coefficient.to_f64()),
                |product, atom| {
                    let variable = model.dag.variable(atom.as_variable().unwrap());
                    model.dag.apply(Operator::Multiply, &[product, variable])
                },
            )
        });
        let terms: Vec<_> = terms.collect();
        row.body = body(model.dag.apply(Operator::Sum, &terms));
    }
}

pub fn write_bounds_as_rows(model: &mut Model) {
    for variable in 0..model.variables.len() {
        if !model.variables[variable].is_integer {
            let bounds = std::mem::replace(&mut model.variables[variable].bounds, Interval::ALL);
            add_row(model, &[(variable, 1.0)], bounds);
        }
    }
}

/// Makes each variable `x` for which `map` gives `(a, b)` stand for `a x + b`, with `a > 0`.
pub fn stretch(model: &mut Model, map: impl Fn(usize) -> Option<(f64, f64)>) {
    substitute(model, |dag, variable| {
        let (factor, shift) = map(variable).unwrap_or((1.0, 0.0));
        let expression = Some(dag.constant(shift));
        as_node(
            dag,
            &Body {
                expression,
                linear: vec![(variable, factor)],
            },
        )
    });
    for (index, variable) in model.variables.iter_mut().enumerate() {
        let (factor, shift) = map(index).unwrap_or((1.0, 0.0));
        variable.bounds = Interval::new(
            (variable.bounds.lower - shift) / factor,
            (variable.bounds.upper - shift) / factor,
        );
    }
}

/// Each distance row of points in a square, without `alpha`, under a root if asked.
pub fn distances(model: &mut Model, is_rooted: bool) -> Vec<NodeId> {
    let squares: Vec<_> = model
        .constraints
        .iter()
        .filter_map(|row| row.body.expression)
        .collect();
    let root = |square| {
        model
            .dag
            .apply(Operator::Function(Function::Sqrt), &[square])
    };
    if is_rooted {
        squares.into_iter().map(root).collect()
    } else {
        squares
    }
}
