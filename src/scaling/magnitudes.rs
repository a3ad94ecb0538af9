//! Guesses how large each variable and each row is at a solution.
//!
//! In logarithms, the magnitude of a product of powers is linear in those of its variables. So each
//! hint is a linear equation: the terms of a sum are about equally large, and a variable is about as
//! large as its bounds and its start. For linear rows this is the scaling of Curtis and Reid.

use smallvec::SmallVec;

use super::least_squares::{System, dot};
use super::poll;
use crate::model::{Body, Function, Model, Node, Operator, Variable};
use crate::numeric::{Deadline, Interval};

/// The weights of the hints, beside 1 for a term of a sum.
const START_WEIGHT: f64 = 1.0;
/// For a bound that is met. One end of a wide range says less: it is often a stand-in for infinity.
const TIGHT_BOUND_WEIGHT: f64 = 4.0;
const LOOSE_BOUND_WEIGHT: f64 = 0.3;
/// The argument and the value of a function such as `exp` have no unit, and so may be near 1.
const DIMENSIONLESS_WEIGHT: f64 = 0.1;
/// Where nothing else speaks, the user's unit stays.
const USER_UNIT_WEIGHT: f64 = 0.003;
/// A larger bound or side says only that there is none.
const MAX_BOUND: f64 = 1e19;
/// A bound below this share of the other one and of 1 only keeps the variable from zero.
const EPSILON_SHARE: f64 = 2e-4;
/// A longer product gets an unknown of its own, which keeps the system linear in the model's size.
const MAX_FACTORS: usize = 8;
/// A higher power's magnitude is too sensitive to its base's to be a hint.
const MAX_POWER: f32 = 100.0;

/// Binary logarithms.
pub struct Magnitudes {
    pub variables: Vec<f64>,
    pub rows: Vec<f64>,
}

impl Magnitudes {
    /// `None` at the deadline.
    pub fn estimate(model: &Model, deadline: &Deadline) -> Option<Self> {
        let mut hints = Hints::default();
        for (index, variable) in model.variables.iter().enumerate() {
            poll(index, deadline)?;
            hints.add_variable(variable);
        }
        for id in model.dag.ids() {
            poll(id.index(), deadline)?;
            let size = hints.node(model, model.dag.node(id));
            hints.nodes.push(size);
        }
        let rows: Vec<_> = (model.constraints.iter().enumerate())
            .map(|(index, row)| poll(index, deadline).map(|()| hints.row(&row.body, row.range)))
            .collect::<Option<_>>()?;
        if let Some(objective) = model.objective() {
            hints.row(&objective.body, Interval::ALL);
        }
        let solution = hints.system.solve(deadline)?;
        let value = |size: &Size| size.constant + dot(&size.terms, &solution);
        let within_bounds = |(size, variable): (&Option<Size>, &Variable)| {
            let (bits, sizes) = (size.as_ref().map_or(0.0, value), variable.bounds.abs());
            bits.min(sizes.upper.log2()).max(sizes.lower.log2())
        };
        Some(Self {
            variables: (hints.variables.iter().zip(&model.variables))
                .map(within_bounds)
                .collect(),
            rows: (rows.iter().map(|size| size.as_ref().map_or(0.0, value))).collect(),
        })
    }
}

fn is_hint(value: &f64) -> bool {
    value.is_normal() && value.abs() < MAX_BOUND
}

/// A logarithm of a magnitude, as an affine function of the unknowns. Zero has none.
#[derive(Clone, Default)]
struct Size {
    constant: f64,
    terms: SmallVec<[(u32, f32); 2]>,
    /// Whether it is a multiple of a sum, whose unknown an enclosing sum can share.
    is_sum: bool,
}

impl Size {
    fn of(value: f64) -> Option<Self> {
        value.is_normal().then(|| Self {
            constant: value.abs().log2(),
            ..Self::default()
        })
    }

    /// The size of `self * other^power`.
    fn times(&self, other: &Self, power: f32) -> Self {
        let mut terms = self.terms.clone();
        for &(unknown, value) in &other.terms {
            match terms.iter_mut().find(|term| term.0 == unknown) {
                Some(term) => term.1 += power * value,
                None => terms.push((unknown, power * value)),
            }
        }
        terms.retain(|term| term.1 != 0.0);
        Self {
            constant: self.constant + f64::from(power) * other.constant,
            terms,
            is_sum: (self.is_sum && other.terms.is_empty())
                || (other.is_sum && self.terms.is_empty() && power == 1.0),
        }
    }
}

#[derive(Default)]
struct Hints {
    system: System,
    variables: Vec<Option<Size>>,
    nodes: Vec<Option<Size>>,
}

impl Hints {
    fn unknown(&mut self) -> Size {
        Size {
            terms: [(self.system.new_unknown(), 1.0)].into_iter().collect(),
            ..Size::default()
        }
    }

    /// Hints that `size` is `bits`.
    fn pull(&mut self, size: &Size, bits: f64, weight: f64) {
        if !size.terms.is_empty() {
            // Each factor adds its own uncertainty.
            let variance: f32 = size.terms.iter().map(|term| term.1 * term.1).sum();
            let weight = weight / f64::from(0.5 * variance).max(1.0);
            (self.system).add(size.terms.iter().copied(), size.constant - bits, weight);
        }
    }

    fn add_variable(&mut self, variable: &Variable) {
        let Interval { lower, upper } = variable.bounds.abs();
        let size = if variable.bounds.is_point() {
            Size::of(lower)
        } else if variable.is_integer {
            let upper = if upper < MAX_BOUND { upper } else { lower };
            Size::of((lower.max(1.0) * upper.max(1.0)).sqrt())
        } else {
            let size = self.unknown();
            self.pull(&size, 0.0, USER_UNIT_WEIGHT);
            if let Some(start) = variable.start.filter(is_hint) {
                self.pull(&size, start.abs().log2(), START_WEIGHT);
            }
            self.add_bounds(&size, variable.bounds);
            Some(size)
        };
        self.variables.push(size);
    }

    fn add_bounds(&mut self, size: &Size, bounds: Interval) {
        let Interval { lower, upper } = bounds.abs();
        let weight = (TIGHT_BOUND_WEIGHT / (1.0 + (upper / lower).log2())).max(LOOSE_BOUND_WEIGHT);
        let ends = [bounds.lower, bounds.upper].into_iter().filter(is_hint);
        let far = ends.map(f64::abs).fold(0.0, f64::max);
        let near = if lower < far { lower } else { 0.0 };
        for end in [near, far] {
            if end > EPSILON_SHARE * upper.min(1.0) {
                self.pull(size, end.log2(), weight);
            }
        }
    }

    fn row(&mut self, body: &Body, range: Interval) -> Option<Size> {
        let linear = body.linear.iter().filter_map(|&(variable, coefficient)| {
            Some(Size::of(coefficient)?.times(self.variables[variable].as_ref()?, 1.0))
        });
        let expression = (body.expression).and_then(|root| self.nodes[root.index()].clone());
        let sides = [range.lower, range.upper].map(f64::abs);
        let side = sides.into_iter().filter(|&side| side < MAX_BOUND);
        let side = Size::of(side.fold(0.0, f64::max));
        self.sum(linear.chain(expression).chain(side).collect())
    }

    fn sum(&mut self, mut terms: Vec<Size>) -> Option<Size> {
        if terms.len() < 2 {
            return terms.pop();
        }
        let mut inner = terms.iter().filter(|term| term.is_sum);
        let sum = match (inner.next(), inner.next()) {
            (Some(only), None) => only.clone(),
            _ => self.unknown(),
        };
        for term in &terms {
            self.pull(&term.times(&sum, -1.0), 0.0, 1.0);
        }
        Some(Size {
            is_sum: true,
            ..sum
        })
    }

    fn node(&mut self, model: &Model, node: Node) -> Option<Size> {
        use Operator::*;
        let (operator, ids) = match node {
            Node::Constant(value) => return Size::of(value),
            Node::Variable(index) => return self.variables[index].clone(),
            Node::Apply(operator, ids) => (operator, ids),
        };
        let operand = |place: usize| self.nodes[ids[place].index()].as_ref();
        let from = |first: usize| (first..ids.len()).filter_map(operand).cloned().collect();
        let one = Size::default();
        let size = match operator {
            Sum | Subtract | Excess | Min | Max => return self.sum(from(0)),
            If => return self.sum(from(1)),
            Less | LessEqual | Equal | NotEqual | GreaterEqual | Greater => {
                self.sum(from(0));
                one
            }
            Not | And | Or | Iff | Count | NumberOf | AllDifferent => one,
            Negate | Function(self::Function::Abs) => operand(0)?.clone(),
            Multiply => operand(0)?.times(operand(1)?, 1.0),
            Divide => operand(0)?.times(operand(1)?, -1.0),
            Function(self::Function::Sqrt) => one.times(operand(0)?, 0.5),
            Power | SignPower if let Node::Constant(power) = model.dag.node(ids[1]) => {
                one.times(operand(0)?, power as f32)
            }
            Function(function) => {
                let argument = operand(0).cloned();
                argument.inspect(|size| self.pull(size, 0.0, DIMENSIONLESS_WEIGHT));
                self.function_value(function)
            }
            _ => self.dimensionless(),
        };
        Some(self.tamed(size))
    }

    fn function_value(&mut self, function: Function) -> Size {
        use Function::*;
        match function {
            Exp | Sinh | Cosh | Floor | Ceil => self.dimensionless(),
            _ => Size::default(),
        }
    }

    fn dimensionless(&mut self) -> Size {
        let size = self.unknown();
        self.pull(&size, 0.0, DIMENSIONLESS_WEIGHT);
        size
    }

    /// `size`, or a new unknown in its place if it has grown out of hand.
    fn tamed(&mut self, size: Size) -> Size {
        let is_moderate = |term: &(u32, f32)| term.1.abs() <= MAX_POWER;
        if !(size.terms.iter().all(is_moderate) && size.constant.abs() < f64::MAX_EXP.into()) {
            return self.dimensionless();
        }
        if size.terms.len() <= MAX_FACTORS {
            return size;
        }
        let product = self.unknown();
        self.pull(&size.times(&product, -1.0), 0.0, MAX_FACTORS as f64);
        product
    }
}
