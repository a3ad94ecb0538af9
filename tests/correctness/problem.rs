//! A test problem, and its .nl file.

use std::fmt::Write;

use crate::expression::{Expression, LIST, code, describe};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Problem {
    pub variables: Vec<Variable>,
    /// Defined variables, numbered after the others.
    pub definitions: Vec<Expression>,
    pub objective: Option<Expression>,
    pub maximizes: bool,
    pub rows: Vec<Row>,
    pub logic: Vec<Expression>,
    /// The kind, 1 or 2, and the members in order.
    pub sets: Vec<(usize, Vec<usize>)>,
    /// Bodies, each with the variable that it is complementary to.
    pub complements: Vec<(Expression, usize)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Variable {
    pub lower: f64,
    pub upper: f64,
    pub is_integer: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub lower: f64,
    pub body: Expression,
    pub upper: f64,
}

impl Problem {
    /// The factor that makes the objective one to minimise.
    pub fn sign(&self) -> f64 {
        if self.maximizes { -1.0 } else { 1.0 }
    }

    pub fn expressions_mut(&mut self) -> impl Iterator<Item = &mut Expression> {
        (self.definitions.iter_mut().chain(&mut self.objective))
            .chain(self.rows.iter_mut().map(|row| &mut row.body))
            .chain(&mut self.logic)
            .chain(self.complements.iter_mut().map(|pair| &mut pair.0))
    }

    /// The same problem with variable `order[i]` in place `i`, as far as .nl files allow: they
    /// have the integer variables last.
    pub fn reordered(&self, mut order: Vec<usize>) -> Self {
        order.sort_by_key(|&old| self.variables[old].is_integer);
        let place = |old| order.iter().position(|&at| at == old).unwrap_or(old);
        let mut problem = self.clone();
        problem.variables = order.iter().map(|&old| self.variables[old]).collect();
        for expression in problem.expressions_mut() {
            *expression = expression.substitute(&|old| Expression::Variable(place(old)));
        }
        let members = problem.sets.iter_mut().flat_map(|set| &mut set.1);
        for index in members.chain(problem.complements.iter_mut().map(|pair| &mut pair.1)) {
            *index = place(*index);
        }
        problem
    }

    pub fn in_file_order(&self) -> Self {
        self.reordered((0..self.variables.len()).collect())
    }

    /// The problem must be in file order. Every variable and row is declared nonlinear.
    pub fn to_nl(&self) -> String {
        let count = self.variables.len();
        let bodies = self.rows.iter().map(|row| &row.body);
        let bodies = bodies.chain(self.complements.iter().map(|pair| &pair.0));
        let rows: Vec<_> = bodies.map(|body| body.split(count)).collect();
        let objective = self.objective.as_ref().map(|body| body.split(count));
        let mut out = self.header();
        self.write_sets(&mut out);
        for (index, definition) in self.definitions.iter().enumerate() {
            write_segment(&mut out, format!("V{} 0 0", count + index), definition);
        }
        for (index, (_, rest)) in rows.iter().enumerate() {
            write_segment(&mut out, format!("C{index}"), rest);
        }
        for (index, condition) in self.logic.iter().enumerate() {
            write_segment(&mut out, format!("L{index}"), condition);
        }
        if let Some((_, rest)) = &objective {
            write_segment(&mut out, format!("O0 {}", u8::from(self.maximizes)), rest);
        }
        self.write_ranges(&mut out);
        writeln!(out, "k{}", count - 1).unwrap();
        (1..count).for_each(|column| writeln!(out, "{}", column * rows.len()).unwrap());
        let gradients = rows
            .iter()
            .enumerate()
            .map(|(index, row)| ('J', index, row));
        for (letter, index, (linear, _)) in gradients.chain(objective.iter().map(|o| ('G', 0, o))) {
            writeln!(out, "{letter}{index} {count}").unwrap();
            (linear.iter().enumerate())
                .for_each(|(i, value)| writeln!(out, "{i} {value:e}").unwrap());
        }
        out
    }

    fn header(&self) -> String {
        let (n, pairs) = (self.variables.len(), self.complements.len());
        let (rows, goals) = (self.rows.len() + pairs, self.objective.iter().len());
        let equalities = self
            .rows
            .iter()
            .filter(|row| row.lower == row.upper)
            .count();
        let is_range = |row: &&Row| row.lower < row.upper && (row.upper - row.lower).is_finite();
        let ranges = self.rows.iter().filter(is_range).count();
        let integers = self
            .variables
            .iter()
            .filter(|variable| variable.is_integer)
            .count();
        let lines = [
            "g3 1 1 0".into(),
            format!(
                "{n} {rows} {goals} {ranges} {equalities} {}",
                self.logic.len()
            ),
            format!("{rows} {goals} 0 {pairs} 0 0"),
            format!("0 0\n{n} {n} {n}\n0 0 0 1\n0 0 {integers} 0 0"),
            format!("{} {}\n0 0", rows * n, goals * n),
            format!("{} 0 0 0 0\n", self.definitions.len()),
        ];
        lines.join("\n")
    }

    fn write_sets(&self, out: &mut String) {
        let size: usize = self.sets.iter().map(|set| set.1.len()).sum();
        for suffix in ["sosno", "ref"].into_iter().filter(|_| size > 0) {
            writeln!(out, "S0 {size} {suffix}").unwrap();
            for (number, (kind, members)) in (1..).zip(&self.sets) {
                let number = if *kind == 1 { number } else { -number };
                for (weight, member) in (1..).zip(members) {
                    writeln!(
                        out,
                        "{member} {}",
                        if suffix == "ref" { weight } else { number }
                    )
                    .unwrap();
                }
            }
        }
    }

    fn write_ranges(&self, out: &mut String) {
        out.push_str("r\n");
        (self.rows.iter()).for_each(|row| write_range(out, row.lower, row.upper));
        for &(_, index) in &self.complements {
            let Variable { lower, upper, .. } = self.variables[index];
            let sides = u8::from(lower.is_finite()) + 2 * u8::from(upper.is_finite());
            writeln!(out, "5 {sides} {}", index + 1).unwrap();
        }
        out.push_str("b\n");
        (self.variables.iter())
            .for_each(|variable| write_range(out, variable.lower, variable.upper));
    }
}

fn write_range(out: &mut String, lower: f64, upper: f64) {
    match (lower.is_finite(), upper.is_finite()) {
        _ if lower == upper => writeln!(out, "4 {lower:e}"),
        (true, true) => writeln!(out, "0 {lower:e} {upper:e}"),
        (false, true) => writeln!(out, "1 {upper:e}"),
        (true, false) => writeln!(out, "2 {lower:e}"),
        (false, false) => writeln!(out, "3"),
    }
    .unwrap();
}

fn write_segment(out: &mut String, opener: String, expression: &Expression) {
    writeln!(out, "{opener}").unwrap();
    let mut pending = vec![expression];
    while let Some(expression) = pending.pop() {
        match expression {
            Expression::Number(value) => writeln!(out, "n{value:e}"),
            Expression::Variable(index) => writeln!(out, "v{index}"),
            Expression::Apply(operator, operands) => {
                pending.extend(operands.iter().rev());
                match (*operator, describe(*operator).1) {
                    (code::PIECEWISE, _) => writeln!(out, "o{operator}\n{}", operands.len() / 2),
                    (_, LIST) => writeln!(out, "o{operator}\n{}", operands.len()),
                    _ => writeln!(out, "o{operator}"),
                }
            }
        }
        .unwrap();
    }
}
