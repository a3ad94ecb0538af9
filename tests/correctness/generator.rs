//! Small random problems. Their constants are short binary fractions, so that grid points fall
//! exactly on steps, ties and poles.

use rand::rngs::SmallRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};

use crate::expression::Expression::{self, Number};
use crate::expression::{apply, sum};
use crate::oracle::grid;
use crate::problem::{Problem, Row, Variable};
use crate::symmetric::symmetric_problem;

const SMOOTH: &[&str] = &[
    "sqrt", "exp", "log", "log10", "logistic", "sin", "cos", "tan", "asin", "acos", "atan", "sinh",
    "cosh", "tanh", "asinh", "acosh", "atanh", "abs", "exp", "log", "sqrt", "abs",
];
const COMPARISONS: &[&str] = &["<", "<=", "==", ">=", ">", "!=", "<=", ">="];
const TALLIES: &[&str] = &[
    "atleast",
    "atmost",
    "exactly",
    "not_atleast",
    "not_atmost",
    "not_exactly",
];

/// Which operators a problem uses. Each kind adds to those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Richness {
    Linear,
    Polynomial,
    Smooth,
    Everything,
}

pub struct Generator {
    pub random: SmallRng,
    pub richness: Richness,
    pub problem: Problem,
    /// A point that most rows admit, with the values of the defined variables.
    pub planted: Vec<f64>,
}

/// The problem of this seed, with its variables and rows shuffled.
pub fn generate(seed: u64) -> Problem {
    let mut generator = Generator {
        random: SmallRng::seed_from_u64(seed),
        richness: Richness::Polynomial,
        problem: Problem::default(),
        planted: Vec::new(),
    };
    match seed % 10 {
        0 => generator.general(Richness::Linear),
        1 | 2 => generator.general(Richness::Polynomial),
        3 | 4 => generator.general(Richness::Smooth),
        5..=7 => generator.general(Richness::Everything),
        _ => symmetric_problem(&mut generator),
    }
    let Generator {
        mut random,
        mut problem,
        ..
    } = generator;
    problem.maximizes = random.random_bool(0.4) && problem.objective.is_some();
    problem.rows.shuffle(&mut random);
    let mut order: Vec<_> = (0..problem.variables.len()).collect();
    order.shuffle(&mut random);
    problem.reordered(order)
}

impl Generator {
    fn general(&mut self, richness: Richness) {
        self.richness = richness;
        let is_linear = richness == Richness::Linear;
        for _ in 0..self
            .random
            .random_range(if is_linear { 3..7 } else { 1..5 })
        {
            let variable = self.domain(if is_linear { 0.7 } else { 0.3 });
            self.add_variable(variable);
        }
        if self.chance(0.25) {
            self.add_dependent_variable();
        }
        self.add_sets_and_complements();
        while self.chance(0.12) {
            let definition = self.expression(2);
            self.planted.push(definition.value(&self.planted));
            self.problem.definitions.push(definition);
        }
        self.problem.objective = self.chance(0.96).then(|| self.body());
        for _ in 0..self
            .random
            .random_range(if is_linear { 1..5 } else { 0..3 })
        {
            let body = self.body();
            let row = self.row_around(body);
            self.problem.rows.push(row);
        }
        if richness == Richness::Everything && self.chance(0.3) {
            let condition = self.condition(2);
            self.problem.logic.push(condition);
        }
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.random).unwrap()
    }

    pub fn domain(&mut self, integer_share: f64) -> Variable {
        let is_integer = self.chance(integer_share);
        let mut lower = self.pick(&[0.0, 0.0, 0.0, -1.0, -1.0, -2.0, -3.0, 1.0, 0.5, -0.25]);
        let mut upper = lower + self.pick(&[1.0, 1.0, 2.0, 2.0, 3.0, 4.0, 6.0, 1.5]);
        match self.random.random_range(0..40) {
            0 | 1 => upper = f64::INFINITY,
            2 => lower = f64::NEG_INFINITY,
            3 | 4 => (lower, upper) = (f64::NEG_INFINITY, f64::INFINITY),
            5 => upper = lower,
            6 => upper = 1000.0,
            7..=14 if is_integer => (lower, upper) = (0.0, 1.0),
            _ => {}
        }
        Variable {
            lower,
            upper,
            is_integer,
        }
    }

    pub fn add_variable(&mut self, variable: Variable) {
        let mut values = grid(variable, 8.0);
        values.retain(|value| value.abs() <= 8.0);
        let value = self.pick(&values);
        self.planted.push(value);
        self.problem.variables.push(variable);
    }

    /// A variable that an equality row ties to the others.
    fn add_dependent_variable(&mut self) {
        let (formula, factor) = (self.body(), self.pick(&[-1.0, 1.0, 2.0, -0.5]));
        let value = -formula.value(&self.planted) / factor;
        let (reach, index) = (self.pick(&[f64::INFINITY, 1.0, 4.0]), self.planted.len());
        let centre = if value.abs() < 1e3 {
            value.round()
        } else {
            0.0
        };
        let (lower, upper) = (centre - reach, centre + reach);
        (self.problem.variables).push(Variable {
            lower,
            upper,
            is_integer: false,
        });
        self.planted.push(value);
        let body = sum(vec![
            formula,
            apply("*", [Number(factor), Expression::Variable(index)]),
        ]);
        self.problem.rows.push(Row {
            lower: 0.0,
            body,
            upper: 0.0,
        });
    }

    fn add_sets_and_complements(&mut self) {
        let mut members: Vec<_> = (0..self.planted.len()).collect();
        members.shuffle(&mut self.random);
        if self.chance(0.08) {
            let body = self.body();
            self.problem.complements.push((body, members[0]));
        }
        let kind = self.pick(&[1, 2]);
        if members.len() > kind && self.chance(0.15) {
            members.truncate(self.random.random_range(kind + 1..=members.len()));
            self.problem.sets.push((kind, members));
        }
    }

    /// A row that usually admits the planted point, often with no slack at all.
    pub fn row_around(&mut self, body: Expression) -> Row {
        let value = Some(body.value(&self.planted))
            .filter(|value| value.abs() < 1e6)
            .unwrap_or(1.0);
        let slack = self.pick(&[0.0, 0.0, 0.0, 0.25, 0.5, 1.0, 2.0, -0.5]);
        let (below, above) = ((value * 16.0).floor() / 16.0, (value * 16.0).ceil() / 16.0);
        let (lower, upper) = match self.random.random_range(0..10) {
            0..=3 => (f64::NEG_INFINITY, above + slack),
            4..=7 => (below - slack, f64::INFINITY),
            8 => (below - 0.5, above + slack),
            _ => (below, below),
        };
        Row { lower, body, upper }
    }

    pub fn constant(&mut self) -> Expression {
        let size = match self.chance(0.04) {
            true => self.pick(&[1e-3, 0.1, 0.7, 64.0, 1000.0, 1.0 / 1024.0]),
            false => self.pick(&[1.0, 1.0, 2.0, 2.0, 3.0, 0.5, 0.25, 1.5, 5.0]),
        };
        Number(size * self.pick(&[1.0, -1.0]))
    }

    pub fn variable(&mut self) -> Expression {
        Expression::Variable(self.random.random_range(0..self.planted.len()))
    }

    fn several(
        &mut self,
        least: usize,
        most: usize,
        make: impl Fn(&mut Self) -> Expression,
    ) -> Vec<Expression> {
        (0..self.random.random_range(least..=most))
            .map(|_| make(self))
            .collect()
    }

    /// A weighted sum of nonlinear and linear terms.
    pub fn body(&mut self) -> Expression {
        let is_linear = self.richness == Richness::Linear || self.chance(0.15);
        let mut terms = self.several(
            usize::from(!is_linear),
            if is_linear { 0 } else { 2 },
            |this| {
                let depth = this.pick(&[1, 1, 2, 2, 3]);
                let term = this.expression(depth);
                if this.chance(0.5) {
                    term
                } else {
                    apply("*", [this.constant(), term])
                }
            },
        );
        let (least, most) = if is_linear { (2, 5) } else { (0, 2) };
        terms.extend(self.several(least, most, |this| {
            apply("*", [this.constant(), this.variable()])
        }));
        sum(terms)
    }

    pub fn expression(&mut self, depth: u32) -> Expression {
        if depth == 0 {
            return match self.random.random_range(0..10) {
                0 => apply("+", [self.variable(), self.constant()]),
                1 => apply("-", [self.variable(), self.variable()]),
                2 => apply("*", [self.constant(), self.variable()]),
                _ => self.variable(),
            };
        }
        let choices = [4, 9, 19, 31][self.richness as usize];
        let part = |this: &mut Self| {
            let depth = this.random.random_range(0..depth);
            this.expression(depth)
        };
        let a = part(self);
        match self.random.random_range(0..choices) {
            0 => apply(self.pick(&["+", "-"]), [a, part(self)]),
            1 => apply("negate", [a]),
            2 => apply("sum", [a, part(self), self.constant()]),
            3 => apply("-", [self.constant(), a]),
            4..=6 => apply("*", [a, part(self)]),
            7 | 8 => apply("^", [a, Number(self.pick(&[2.0, 2.0, 2.0, 3.0, 4.0]))]),
            9..=13 => apply(self.pick(SMOOTH), [a]),
            14 => apply("/", [a, part(self)]),
            15 => apply(
                "^",
                [
                    a,
                    Number(self.pick(&[0.5, 1.5, -1.0, -2.0, -0.5, 0.25, 5.0, 0.0, 1.0, -3.0])),
                ],
            ),
            16 => self.special_form(a, part),
            17 => apply("signpow", [a, Number(self.pick(&[2.0, 0.5, 1.5, 3.0]))]),
            18 => apply(
                self.pick(&["min", "max"]),
                [vec![a], self.several(0, 2, part)].concat(),
            ),
            19 | 20 => apply(self.pick(&["floor", "ceil"]), [a]),
            21 => apply(self.pick(&["mod", "div"]), [a, self.constant()]),
            22 => apply(self.pick(&["mod", "div", "^"]), [a, part(self)]),
            23 => apply("excess", [a, part(self)]),
            24 => apply("atan2", [a, part(self)]),
            25 => apply(
                self.pick(&["round", "trunc"]),
                [a, Number(self.pick(&[0.0, 1.0]))],
            ),
            26 if self.chance(0.3) => apply("precision", [a, Number(self.pick(&[1.0, 2.0]))]),
            26 => self.piecewise(),
            27 | 28 => apply("if", [self.condition(depth - 1), a, part(self)]),
            29 => apply("count", self.several(1, 3, |this| this.condition(0))),
            _ => apply(
                "numberof",
                [vec![a], self.several(1, 3, Self::variable)].concat(),
            ),
        }
    }

    /// Shapes that solvers treat specially.
    fn special_form(
        &mut self,
        a: Expression,
        part: impl Fn(&mut Self) -> Expression,
    ) -> Expression {
        let square = |base| apply("^", [base, Number(2.0)]);
        let b = part(self);
        match self.random.random_range(0..7) {
            0 => apply("*", [a.clone(), apply("log", [a])]),
            1 => apply("sqrt", [apply("+", [square(a), square(b)])]),
            2 => apply("^", [Number(self.pick(&[2.0, 0.5, 10.0])), a]),
            3 => apply("/", [self.constant(), a]),
            4 => apply("/", [square(a), b]),
            5 => apply("/", [a.clone(), apply("+", [a, b])]),
            _ => apply("*", [a.clone(), apply("abs", [a])]),
        }
    }

    fn piecewise(&mut self) -> Expression {
        let (mut operands, mut breakpoint) = (vec![self.constant()], -2.0);
        for _ in 0..self.random.random_range(1..4) {
            breakpoint += self.pick(&[0.5, 1.0, 2.0]);
            operands.extend([Number(breakpoint), self.constant()]);
        }
        operands.push(self.variable());
        apply("piecewise", operands)
    }

    fn condition(&mut self, depth: u32) -> Expression {
        let part = |this: &mut Self| this.condition(depth - 1);
        match self.random.random_range(0..if depth == 0 { 4 } else { 12 }) {
            0..=2 => apply(
                self.pick(COMPARISONS),
                [self.expression(depth.min(1)), self.constant()],
            ),
            3 => apply(
                self.pick(COMPARISONS),
                [self.expression(0), self.variable()],
            ),
            4 | 5 => apply(
                self.pick(&["or", "or", "and", "iff"]),
                [part(self), part(self)],
            ),
            6 => apply("not", [part(self)]),
            7 => apply(self.pick(&["all", "any"]), self.several(3, 3, part)),
            8 => apply("implies", self.several(3, 3, part)),
            9 => apply(
                self.pick(&["alldiff", "not_alldiff"]),
                self.several(2, 3, |this| this.expression(0)),
            ),
            _ => {
                let count = apply("count", self.several(2, 3, part));
                apply(self.pick(TALLIES), [Number(self.pick(&[1.0, 2.0])), count])
            }
        }
    }
}
