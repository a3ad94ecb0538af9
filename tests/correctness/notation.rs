//! Problems as text, one statement a line. fixtures/edge/README.md describes the notation.

use std::fmt::{self, Display, Formatter};

use crate::expression::{Expression, apply, code, describe};
use crate::problem::{Problem, Row, Variable};

/// The infix operators, from the loosest to the tightest.
const LEVELS: [&[&str]; 4] = [
    &["<", "<=", "==", ">=", ">", "!="],
    &["+", "-"],
    &["*", "/"],
    &["^"],
];

impl Display for Expression {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Number(value) if *value < 0.0 => write!(out, "({value:?})"),
            Self::Number(value) => write!(out, "{value:?}"),
            Self::Variable(index) => write!(out, "x{index}"),
            Self::Apply(code, operands) => {
                let name = describe(*code).0;
                let operands: Vec<_> = operands.iter().map(Self::to_string).collect();
                match LEVELS.concat().contains(&name) {
                    true => write!(out, "({} {name} {})", operands[0], operands[1]),
                    false => write!(out, "{name}({})", operands.join(", ")),
                }
            }
        }
    }
}

impl Display for Problem {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        for (index, variable) in self.variables.iter().enumerate() {
            let kind = if variable.is_integer {
                "integer"
            } else {
                "real"
            };
            writeln!(
                out,
                "{kind} {:?} {:?} x{index}",
                variable.lower, variable.upper
            )?;
        }
        for (index, definition) in (self.variables.len()..).zip(&self.definitions) {
            writeln!(out, "let x{index} {definition}")?;
        }
        if let Some(objective) = &self.objective {
            writeln!(
                out,
                "{} {objective}",
                if self.maximizes { "max" } else { "min" }
            )?;
        }
        for row in &self.rows {
            writeln!(out, "row {:?} {:?} {}", row.lower, row.upper, row.body)?;
        }
        for condition in &self.logic {
            writeln!(out, "true {condition}")?;
        }
        for (kind, members) in &self.sets {
            let names: Vec<_> = members.iter().map(|index| format!("x{index}")).collect();
            writeln!(out, "sos{kind} {}", names.join(" "))?;
        }
        for (body, index) in &self.complements {
            writeln!(out, "complement x{index} {body}")?;
        }
        Ok(())
    }
}

/// Reads statements, and panics on any that it does not understand.
pub fn parse<'a>(lines: impl Iterator<Item = &'a str>) -> Problem {
    let mut problem = Problem::default();
    let mut parser = Parser::default();
    for line in lines {
        parser.rest = line;
        parser.statement(&mut problem);
        assert!(parser.peek().is_empty(), "unread text in: {line}");
    }
    problem
}

#[derive(Default)]
struct Parser<'a> {
    rest: &'a str,
    names: Vec<&'a str>,
}

impl<'a> Parser<'a> {
    fn statement(&mut self, problem: &mut Problem) {
        match self.next() {
            kind @ ("real" | "integer") => {
                let (lower, upper, is_integer) = (self.number(), self.number(), kind == "integer");
                while !self.peek().is_empty() {
                    self.declare();
                    problem.variables.push(Variable {
                        lower,
                        upper,
                        is_integer,
                    });
                }
            }
            "let" => {
                self.declare();
                problem.definitions.push(self.infix(0));
            }
            sense @ ("min" | "max") => {
                (problem.objective, problem.maximizes) = (Some(self.infix(0)), sense == "max");
            }
            "row" => {
                let (lower, upper, body) = (self.number(), self.number(), self.infix(0));
                problem.rows.push(Row { lower, body, upper });
            }
            "true" => problem.logic.push(self.infix(0)),
            kind @ ("sos1" | "sos2") => {
                let members =
                    std::iter::from_fn(|| (!self.peek().is_empty()).then(|| self.variable()));
                problem
                    .sets
                    .push((1 + usize::from(kind == "sos2"), members.collect()));
            }
            "complement" => {
                let variable = self.variable();
                problem.complements.push((self.infix(0), variable));
            }
            word => panic!("unknown statement {word}"),
        }
    }

    fn infix(&mut self, level: usize) -> Expression {
        if level == LEVELS.len() {
            return self.atom();
        }
        let mut left = self.infix(level + 1);
        while LEVELS[level].contains(&self.peek()) {
            left = apply(self.next(), [left, self.infix(level + 1)]);
        }
        left
    }

    fn atom(&mut self) -> Expression {
        if self.names.contains(&self.peek()) {
            return Expression::Variable(self.variable());
        }
        match self.next() {
            "(" => self.list().remove(0),
            "-" => match self.infix(LEVELS.len() - 1) {
                Expression::Number(value) => Expression::Number(-value),
                operand => Expression::Apply(code::NEGATE, vec![operand]),
            },
            word => word.parse().map(Expression::Number).unwrap_or_else(|_| {
                assert_eq!(self.next(), "(", "unknown name {word}");
                apply(word, self.list())
            }),
        }
    }

    /// Up to the closing bracket.
    fn list(&mut self) -> Vec<Expression> {
        let mut operands = vec![self.infix(0)];
        loop {
            match self.next() {
                "," => operands.push(self.infix(0)),
                ")" => return operands,
                word => panic!("unexpected {word:?} in a list"),
            }
        }
    }

    fn declare(&mut self) {
        let name = self.next();
        self.names.push(name);
    }

    fn variable(&mut self) -> usize {
        let name = self.next();
        self.names
            .iter()
            .position(|known| *known == name)
            .expect(name)
    }

    fn number(&mut self) -> f64 {
        match self.next() {
            "-" => -self.number(),
            word => word.parse().expect(word),
        }
    }

    /// The next word, number or sign. Empty at the end of the line.
    fn peek(&self) -> &'a str {
        let text = self.rest.trim_start();
        let is_number = text.starts_with(|c: char| c.is_ascii_digit());
        let continues = |(at, c): &(usize, char)| {
            let is_exponent_sign = is_number && *c == '-' && text[..*at].ends_with('e');
            c.is_alphanumeric() || "._".contains(*c) || is_exponent_sign
        };
        let length = match text.char_indices().take_while(continues).count() {
            0 if text.get(1..2) == Some("=") => 2,
            length => length.max(1).min(text.len()),
        };
        &text[..length]
    }

    fn next(&mut self) -> &'a str {
        let word = self.peek();
        self.rest = &self.rest.trim_start()[word.len()..];
        word
    }
}
