//! From a formulation to the algebraic model, in the papers' spelling.

use super::{Formulation, Meaning};
use crate::model::{Body, Constraint, Model, NodeId, Operator, Sense, Variable};
use crate::numeric::Interval;
use crate::packing::{Affine, Class, Goal, Shape};

/// Beyond this many terms in the distance rows, the file would take gigabytes.
const MAX_TERMS: usize = 20_000_000;

/// How a squared distance is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// `(x - y)^2`.
    Squares,
    /// `x^2 + y^2 - 2xy`, as in Costa's models.
    Expanded,
}

impl Formulation {
    /// The variables are the coordinates item by item, then the size or each item's binary.
    pub fn model(&self, spelling: Spelling) -> Result<Model, String> {
        let count = self.items.len();
        if count * (count - 1) / 2 * self.problem.dimension > MAX_TERMS {
            return Err(format!(
                "{count} items need {} distance rows: `rustbb pack` solves this without a file",
                count * (count - 1) / 2
            ));
        }
        let classes = self.problem.item_classes();
        let mut writer = Writer {
            formulation: self,
            classes: self.items.iter().map(|&item| classes[item]).collect(),
            spelling,
            model: Model::default(),
        };
        writer.add_variables();
        for first in 0..count {
            (first + 1..count).for_each(|second| writer.add_pair(first, second));
        }
        (0..count).for_each(|item| writer.add_containment(item));
        Ok(writer.model)
    }
}

struct Writer<'a> {
    formulation: &'a Formulation,
    /// Of each of the user's items.
    classes: Vec<usize>,
    spelling: Spelling,
    model: Model,
}

impl<'a> Writer<'a> {
    fn class(&self, item: usize) -> &'a Class {
        &self.formulation.problem.classes[self.classes[item]]
    }

    fn dimension(&self) -> usize {
        self.formulation.problem.dimension
    }

    /// The size variable, or the first item's binary.
    fn last(&self) -> usize {
        self.classes.len() * self.dimension()
    }

    fn is_selective(&self) -> bool {
        self.formulation.problem.goal == Goal::MostWeight
    }

    fn add_variables(&mut self) {
        for item in 0..self.classes.len() {
            for (axis, bounds) in self.bounds(item).into_iter().enumerate() {
                self.add_variable(format!("x[{},{}]", item + 1, axis + 1), bounds, false);
            }
        }
        let (mut sense, mut linear) = (Sense::Maximize, Vec::new());
        if let Some(variable) = self.formulation.variable {
            let sizes = self.formulation.problem.sizes;
            let bounds = match variable.meaning {
                Meaning::Size => sizes,
                Meaning::Square => Interval::ALL,
                Meaning::Container => {
                    sense = Sense::Minimize;
                    Interval::ZERO - sizes
                }
            };
            self.add_variable(variable.name.into(), bounds, false);
            linear.push((self.last(), 1.0));
        } else if self.is_selective() {
            for item in 0..self.classes.len() {
                self.add_variable(format!("t[{}]", item + 1), Interval::UNIT, true);
                linear.push((self.last() + item, self.class(item).weight));
            }
        } else {
            return;
        }
        self.model.objectives.push(crate::model::Objective {
            body: Body {
                expression: None,
                linear,
            },
            sense,
            name: Some("objective".into()),
        });
    }

    /// The bounds that do not depend on the size. An item that may be left out always gets finite
    /// ones that are not empty, because no row holds it then.
    fn bounds(&self, item: usize) -> Vec<Interval> {
        let class = self.class(item);
        if self.is_selective() {
            let sides = self
                .formulation
                .problem
                .domain(class, 0.0)
                .bounds
                .into_iter();
            let usable = |side: Interval| match side.is_empty() || !side.is_bounded() {
                true => Interval::ZERO,
                false => side,
            };
            return sides.map(usable).collect();
        }
        let fixed = |limit: &Affine, absent| {
            if limit.slope == 0.0 {
                limit.constant
            } else {
                absent
            }
        };
        (class.lower.iter().zip(&class.upper))
            .map(|(lower, upper)| (fixed(lower, f64::NEG_INFINITY), fixed(upper, f64::INFINITY)))
            .map(|(lower, upper)| Interval::new(lower, upper))
            .collect()
    }

    fn add_variable(&mut self, name: String, bounds: Interval, is_integer: bool) {
        self.model.variables.push(Variable {
            bounds,
            is_integer,
            start: None,
            name: Some(name.into()),
        });
    }

    fn add_pair(&mut self, first: usize, second: usize) {
        let mut terms = Vec::new();
        for axis in 0..self.dimension() {
            let [a, b] = [first, second].map(|item| self.coordinate(item, axis));
            if self.spelling == Spelling::Expanded {
                let product = self.model.dag.apply(Operator::Multiply, &[a, b]);
                terms.extend([self.square(a), self.square(b), self.scaled(-2.0, product)]);
            } else {
                let difference = self.model.dag.apply(Operator::Subtract, &[a, b]);
                terms.push(self.square(difference));
            }
        }
        let distance = self
            .formulation
            .problem
            .distance(self.classes[first], self.classes[second]);
        let excess = self.squares_minus(terms, distance);
        let name = format!("apart[{},{}]", first + 1, second + 1);
        self.add_row(name, excess, 1.0, &[first, second]);
    }

    fn add_containment(&mut self, item: usize) {
        let (problem, class) = (&self.formulation.problem, self.class(item));
        for axis in 0..self.dimension() {
            let mut normal = vec![0.0; self.dimension()];
            normal[axis] = 1.0;
            let along = Shape::HalfSpace { normal };
            let bounds = self.model.variables[item * self.dimension() + axis].bounds;
            for (name, limit, sign, bound) in [
                ("lower", class.lower[axis], 1.0, bounds.lower),
                ("upper", class.upper[axis], -1.0, bounds.upper),
            ] {
                if limit.slope != 0.0 || sign * limit.constant > sign * bound {
                    let excess = self.excess(item, &along, limit);
                    self.add_row(
                        format!("{name}[{},{}]", item + 1, axis + 1),
                        excess,
                        sign,
                        &[item],
                    );
                }
            }
        }
        for (index, (wall, &limit)) in problem.walls.iter().zip(&class.limits).enumerate() {
            let excess = self.excess(item, wall, limit);
            self.add_row(
                format!("inside[{},{}]", item + 1, index + 1),
                excess,
                -1.0,
                &[item],
            );
        }
        for (index, (zone, clearances)) in problem.zones.iter().zip(&class.clearances).enumerate() {
            let mut parts: Vec<_> = (zone.parts.iter().zip(clearances))
                .map(|(part, &clearance)| self.excess(item, part, clearance))
                .collect();
            if parts.len() > 1 {
                let operands: Vec<_> = parts.drain(..).map(|part| self.node(part)).collect();
                parts.push(Excess::of(self.model.dag.apply(Operator::Max, &operands)));
            }
            let name = format!("clear[{},{}]", item + 1, index + 1);
            self.add_row(name, parts.remove(0), 1.0, &[item]);
        }
    }

    /// Has the sign of the item's level minus `limit`.
    fn excess(&mut self, item: usize, shape: &Shape, limit: Affine) -> Excess {
        match shape {
            Shape::HalfSpace { normal } => {
                let first = item * self.dimension();
                let mut linear: Vec<_> = (first..).zip(normal.iter().copied()).collect();
                linear.push((self.last(), -self.slope_in_variable(limit)));
                linear.retain(|term| term.1 != 0.0);
                Excess {
                    body: Body {
                        expression: None,
                        linear,
                    },
                    offset: limit.constant,
                }
            }
            Shape::Ball { axes, centre } => {
                let terms = (0..self.dimension())
                    .filter(|axis| axes >> axis & 1 == 1)
                    .map(|axis| {
                        let coordinate = self.coordinate(item, axis);
                        let difference = self.shifted(coordinate, -centre[axis]);
                        self.square(difference)
                    });
                let terms = terms.collect();
                self.squares_minus(terms, limit)
            }
        }
    }

    /// The sum of `terms` minus the square of `length`. A fixed negative length keeps its sign.
    fn squares_minus(&mut self, mut terms: Vec<NodeId>, length: Affine) -> Excess {
        let (mut linear, mut offset) = (Vec::new(), 0.0);
        match self.formulation.variable.map(|variable| variable.meaning) {
            _ if length.slope == 0.0 => offset = length.constant * length.constant.abs(),
            Some(Meaning::Square) => linear.push((self.last(), -length.slope.powi(2))),
            _ => {
                let variable = self.model.dag.variable(self.last());
                let scaled = self.scaled(self.slope_in_variable(length), variable);
                let length = self.shifted(scaled, length.constant);
                let square = self.square(length);
                terms.push(self.model.dag.apply(Operator::Negate, &[square]));
            }
        }
        let expression = Some(self.sum(&terms));
        Excess {
            body: Body { expression, linear },
            offset,
        }
    }

    fn slope_in_variable(&self, length: Affine) -> f64 {
        match self.formulation.variable.map(|variable| variable.meaning) {
            Some(Meaning::Container) => -length.slope,
            _ => length.slope,
        }
    }

    /// Adds `sign * excess >= 0`, times the binaries of `items` where items may be left out.
    fn add_row(&mut self, name: String, mut excess: Excess, sign: f64, items: &[usize]) {
        if self.is_selective() {
            let mut product = self.node(excess);
            for item in items {
                let binary = self.model.dag.variable(self.last() + item);
                product = self.model.dag.apply(Operator::Multiply, &[binary, product]);
            }
            excess = Excess::of(product);
        }
        self.model.constraints.push(Constraint {
            body: excess.body,
            range: match sign > 0.0 {
                true => Interval::at_least(excess.offset),
                false => Interval::at_most(excess.offset),
            },
            name: Some(name.into()),
        });
    }

    fn node(&mut self, excess: Excess) -> NodeId {
        let mut terms: Vec<_> = excess.body.expression.into_iter().collect();
        for (variable, coefficient) in excess.body.linear {
            let variable = self.model.dag.variable(variable);
            terms.push(self.scaled(coefficient, variable));
        }
        let sum = self.sum(&terms);
        self.shifted(sum, -excess.offset)
    }

    fn coordinate(&mut self, item: usize, axis: usize) -> NodeId {
        self.model.dag.variable(item * self.dimension() + axis)
    }

    fn sum(&mut self, terms: &[NodeId]) -> NodeId {
        match terms {
            [term] => *term,
            _ => self.model.dag.apply(Operator::Sum, terms),
        }
    }

    fn square(&mut self, base: NodeId) -> NodeId {
        let two = self.model.dag.constant(2.0);
        self.model.dag.apply(Operator::Power, &[base, two])
    }

    fn scaled(&mut self, factor: f64, node: NodeId) -> NodeId {
        if factor == 1.0 {
            return node;
        }
        let factor = self.model.dag.constant(factor);
        self.model.dag.apply(Operator::Multiply, &[factor, node])
    }

    fn shifted(&mut self, node: NodeId, shift: f64) -> NodeId {
        if shift == 0.0 {
            return node;
        }
        let shift = self.model.dag.constant(shift);
        self.model.dag.apply(Operator::Sum, &[node, shift])
    }
}

/// The value `body - offset`.
struct Excess {
    body: Body,
    offset: f64,
}

impl Excess {
    fn of(expression: NodeId) -> Self {
        let body = Body {
            expression: Some(expression),
            linear: Vec::new(),
        };
        Self { body, offset: 0.0 }
    }
}
