//! Reads the text form of a .sol.

use std::iter::Peekable;
use std::str::{FromStr, Lines};

use nom::bytes::complete::tag;
use nom::character::complete::{i32, space1};
use nom::combinator::opt;
use nom::sequence::preceded;
use nom::{IResult, Parser};

use super::{Shape, Sol};
use crate::nl::error::Place;
use crate::nl::{Error, decode_text};

struct Cursor<'a> {
    lines: Peekable<Lines<'a>>,
    /// The number of the latest line.
    line: usize,
}

pub fn parse(bytes: &[u8], shape: &Shape) -> Result<Sol, Error> {
    let text = decode_text(bytes).map_err(Error::new)?;
    let mut cursor = Cursor {
        lines: text.lines().peekable(),
        line: 0,
    };
    if !text.ends_with('\n') {
        cursor.line = text.lines().count().max(1);
        return Err(cursor.error("the file is empty or cut off"));
    }
    let mut sol = Sol {
        message: cursor.message()?,
        ..Sol::default()
    };
    let (duals, primals) = match cursor.take_if(|line| line.trim() == "Options") {
        Some(_) => cursor.sizes(shape)?,
        None => cursor.infer_sizes(shape)?,
    };
    for _ in 0..duals {
        sol.duals.push(cursor.value("a dual value")?.0);
    }
    for _ in 0..primals {
        let (value, printed) = cursor.value("the value of a variable")?;
        sol.primals.push(value);
        sol.printed_primals.push(printed.into());
    }
    if let Some(line) = cursor.take_if(|line| !line.trim().is_empty()) {
        let (_, (index, code)) = result_line(line).map_err(|_| cursor.error("expected objno"))?;
        // Solvers write -1 for a model without an objective.
        sol.objective_index = index.max(0) as usize;
        sol.code = code;
    }
    Ok(sol)
}

fn result_line(line: &str) -> IResult<&str, (i32, Option<i32>), ()> {
    preceded((tag("objno"), space1), (i32, opt(preceded(space1, i32)))).parse(line)
}

impl<'a> Cursor<'a> {
    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(cause).at(Place::Line(self.line))
    }

    fn take_if(&mut self, accept: impl Fn(&str) -> bool) -> Option<&'a str> {
        let line = self.lines.next_if(|line| accept(line))?;
        self.line += 1;
        Some(line)
    }

    fn message(&mut self) -> Result<String, Error> {
        // Some solvers open the message with an empty line.
        while self.take_if(str::is_empty).is_some() {}
        let mut lines = Vec::new();
        while let Some(line) = self.take_if(|line| !line.is_empty() && line.trim() != "Options") {
            lines.push(line.trim_matches(|letter: char| letter == ' ' || letter.is_control()));
        }
        if self.lines.peek().is_none() {
            return Err(self.error("not a .sol file, or cut off: the message never ends"));
        }
        while self.take_if(str::is_empty).is_some() {}
        Ok(lines.join("\n").trim().into())
    }

    fn value<T: FromStr>(&mut self, what: &str) -> Result<(T, &'a str), Error> {
        let Some(line) = self.take_if(|_| true).map(str::trim) else {
            return Err(self.error(format_args!("the file is cut off: expected {what}")));
        };
        match line.parse() {
            Ok(value) => Ok((value, line)),
            Err(_) => Err(self.error(format_args!("expected {what}"))),
        }
    }

    fn integer(&mut self, what: &str) -> Result<i64, Error> {
        Ok(self.value(what)?.0)
    }

    fn sizes(&mut self, shape: &Shape) -> Result<(usize, usize), Error> {
        let mut count = self.integer("the number of options")?;
        let mut has_tolerance = false;
        let mut position = 0;
        while position < count {
            position += 1;
            if self.integer("an option")? == 3 && position == 2 {
                has_tolerance = true;
                count -= 2;
            }
        }
        let mut sizes = [0; 4];
        for size in &mut sizes {
            *size = self.integer("a size")?;
        }
        let counts = shape.accept(sizes).map_err(|cause| self.error(cause))?;
        if has_tolerance {
            self.value::<f64>("a tolerance")?;
        }
        Ok(counts)
    }

    /// A file without options states no sizes.
    fn infer_sizes(&self, shape: &Shape) -> Result<(usize, usize), Error> {
        let is_number = |line: &&str| line.trim().parse::<f64>().is_ok();
        let (rows, variables) = (shape.constraint_count, shape.variable_count);
        match self.lines.clone().take_while(is_number).count() {
            0 => Ok((0, 0)),
            count if count == variables => Ok((0, variables)),
            count if count == rows + variables => Ok((rows, variables)),
            count => Err(self.error(format_args!(
                "{count} values follow, but the model has {variables} variables and {rows} rows"
            ))),
        }
    }
}
