//! The segments that follow the header.

use super::source::{Parsed, Source};
use super::{Reader, sos, warn_of_dropped};
use crate::model::annotations::{Suffix, SuffixTarget};
use crate::model::{Complementarity, LogicalConstraint, Node, NodeId, Operator, Sense};
use crate::numeric::Interval;

/// Which segments have come, so that none is missing or repeated.
#[derive(Default)]
pub struct Seen {
    /// For each row, then each objective: its expression and its linear part.
    pub bodies: Vec<[bool; 2]>,
    pub ranges: bool,
    pub bounds: bool,
    pub column_counts: bool,
    pub jacobian_entries: usize,
    pub gradient_entries: usize,
}

impl<S: Source> Reader<'_, S> {
    pub(super) fn segment(&mut self, letter: u8) -> Parsed<()> {
        match letter {
            b'C' => self.constraint_expression(),
            b'J' => self.constraint_terms(),
            b'O' => self.objective_expression(),
            b'G' => self.objective_terms(),
            b'L' => self.logical_constraint(),
            b'V' => self.defined_variable(),
            b'F' => self.function(),
            b'S' => self.suffix(),
            b'r' => self.ranges(),
            b'b' => self.bounds(),
            b'k' | b'K' => self.column_counts(),
            b'x' => {
                let starts = self.entries(self.header.variables.count, "variable")?;
                for (index, value) in finite_hints(starts, "the starting point") {
                    self.model.variables[index].start = Some(value);
                }
                Ok(())
            }
            b'd' => {
                let duals = self.entries(self.header.constraints, "row")?;
                self.model.annotations.starting_duals = finite_hints(duals, "the starting duals");
                Ok(())
            }
            _ => Err(self.source.error(format_args!(
                "expected a segment, found '{}': a count before this place may be wrong",
                letter.escape_ascii()
            ))),
        }
    }

    fn refuse_repeat(&self, was_seen: bool) -> Parsed<()> {
        match was_seen {
            true => Err(self.source.error("this segment comes for the second time")),
            false => Ok(()),
        }
    }

    fn claim_body(&mut self, body: usize, part: usize) -> Parsed<()> {
        let was_seen = std::mem::replace(&mut self.seen.bodies[body][part], true);
        self.refuse_repeat(was_seen)
    }

    /// The expression on the next lines, unless it is the constant 0.
    fn nonzero_expression(&mut self) -> Parsed<Option<NodeId>> {
        self.source.end_line()?;
        let node = self.expression()?;
        Ok((self.model.dag.node(node) != Node::Constant(0.0)).then_some(node))
    }

    fn constraint_expression(&mut self) -> Parsed<()> {
        let row = self.source.index(self.header.constraints, "row")?;
        self.claim_body(row, 0)?;
        self.model.constraints[row].body.expression = self.nonzero_expression()?;
        Ok(())
    }

    fn constraint_terms(&mut self) -> Parsed<()> {
        let row = self.source.index(self.header.constraints, "row")?;
        self.claim_body(row, 1)?;
        let count = self.source.count()?;
        self.model.constraints[row].body.linear = self.terms(count, !self.seen.column_counts)?;
        self.seen.jacobian_entries += count;
        Ok(())
    }

    fn objective_expression(&mut self) -> Parsed<()> {
        let index = self.source.index(self.header.objectives, "objective")?;
        self.claim_body(self.header.constraints + index, 0)?;
        self.model.objectives[index].sense = match self.source.integer()? {
            0 => Sense::Minimize,
            1 => Sense::Maximize,
            _ => return Err(self.source.error("the sense must be 0 or 1")),
        };
        self.model.objectives[index].body.expression = self.nonzero_expression()?;
        Ok(())
    }

    fn objective_terms(&mut self) -> Parsed<()> {
        let index = self.source.index(self.header.objectives, "objective")?;
        self.claim_body(self.header.constraints + index, 1)?;
        let count = self.source.count()?;
        self.model.objectives[index].body.linear = self.terms(count, false)?;
        self.seen.gradient_entries += count;
        Ok(())
    }

    /// Sorted, without zeros. An old dialect puts an offset before each coefficient.
    fn terms(&mut self, count: usize, may_have_offsets: bool) -> Parsed<Vec<(usize, f64)>> {
        self.source.end_line()?;
        self.terms.clear();
        for _ in 0..count {
            self.poll()?;
            let variable = self.source.index(self.header.variables.count, "variable")?;
            let mut coefficient = self.source.finite()?;
            if may_have_offsets && self.source.has_number() {
                coefficient = self.source.finite()?;
            }
            self.source.end_line()?;
            if coefficient != 0.0 {
                self.terms.push((variable, coefficient));
            }
        }
        if !self.terms.is_sorted_by(|a, b| a.0 < b.0) {
            self.merge_terms()?;
        }
        Ok(self.terms.clone())
    }

    /// Adds up the terms of a variable that is listed twice, as the AMPL Solver Library does.
    fn merge_terms(&mut self) -> Parsed<()> {
        self.terms.sort_by_key(|&(variable, _)| variable);
        self.terms.dedup_by(|next, kept| {
            let is_repeat = next.0 == kept.0;
            if is_repeat {
                kept.1 += next.1;
            }
            is_repeat
        });
        self.terms.retain(|&(_, coefficient)| coefficient != 0.0);
        if self.terms.iter().any(|term| term.1.is_infinite()) {
            return Err(self.source.error("the terms before this place overflow"));
        }
        Ok(())
    }

    fn logical_constraint(&mut self) -> Parsed<()> {
        let row = self.source.index(self.logical.len(), "logical row")?;
        self.refuse_repeat(self.logical[row].is_some())?;
        self.source.end_line()?;
        self.logical[row] = Some(LogicalConstraint {
            expression: self.expression()?,
            name: None,
        });
        Ok(())
    }

    fn defined_variable(&mut self) -> Parsed<()> {
        let first = self.header.variables.count;
        let index = self.source.index(first + self.defined.len(), "variable")?;
        let Some(slot) = index.checked_sub(first) else {
            let cause = format_args!("{index} is an ordinary variable, not a defined one");
            return Err(self.source.error(cause));
        };
        self.refuse_repeat(self.defined[slot].is_some())?;
        let count = self.source.count()?;
        let _sole_user = self.source.integer()?;
        let mut summands = Vec::new();
        for _ in 0..count {
            self.poll()?;
            self.source.end_line()?;
            let variable = self.variable_node()?;
            let dag = &mut self.model.dag;
            summands.push(match self.source.finite()? {
                1.0 => variable,
                coefficient => {
                    let coefficient = dag.constant(coefficient);
                    dag.apply(Operator::Multiply, &[coefficient, variable])
                }
            });
        }
        summands.extend(self.nonzero_expression()?);
        self.defined[slot] = Some(match summands[..] {
            [] => self.model.dag.constant(0.0),
            [only] => only,
            _ => self.model.dag.apply(Operator::Sum, &summands),
        });
        Ok(())
    }

    /// A function that is declared but never called does no harm.
    fn function(&mut self) -> Parsed<()> {
        let index = self.source.index(self.header.functions, "function")?;
        let _takes_strings = self.source.integer()?;
        let _argument_count = self.source.integer()?;
        self.functions.push((index, self.source.name()?));
        self.source.end_line()
    }

    fn suffix(&mut self) -> Parsed<()> {
        let kind = self.source.count()?;
        let count = self.source.count()?;
        let name = self.source.name()?;
        if name.is_empty() || name.bytes().any(|byte| byte <= b' ' || byte == b'#') {
            return Err(self.source.error("the name of a suffix must be one word"));
        }
        let rows = self.header.constraints + self.header.logical_constraints;
        let (target, size, what) = match kind & 3 {
            0 => (
                SuffixTarget::Variables,
                self.header.variables.count,
                "variable",
            ),
            1 => (SuffixTarget::Constraints, rows, "row"),
            2 => (
                SuffixTarget::Objectives,
                self.header.objectives,
                "objective",
            ),
            _ => (SuffixTarget::Problem, 1, "problem"),
        };
        let is_real = kind & 4 != 0;
        let is_hint = !sos::states_sets(target, &name);
        let mut entries = self.list(count, |source| {
            let index = source.index(size, what)?;
            let value = match is_real {
                true => source.double()?,
                false => source.suffix_integer()?,
            };
            match is_hint || value.is_finite() || is_real && value.is_infinite() {
                true => Ok((index, value)),
                false => Err(source.error(format_args!("{value} in the SOS suffix {name}"))),
            }
        })?;
        if is_hint {
            entries = finite_hints(entries, &format!("the suffix {name}"));
        }
        self.model.annotations.suffixes.push(Suffix {
            name,
            target,
            is_real,
            entries,
        });
        Ok(())
    }

    /// A count, then that many pairs of index and value.
    fn entries(&mut self, size: usize, what: &str) -> Parsed<Vec<(usize, f64)>> {
        let count = self.source.count()?;
        self.list(count, |source| {
            Ok((source.index(size, what)?, source.double()?))
        })
    }

    /// Ends the opening line, then reads `count` lines.
    fn list<T>(&mut self, count: usize, line: impl Fn(&mut S) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.source.end_line()?;
        let mut items = Vec::new();
        for _ in 0..count {
            self.poll()?;
            items.push(line(&mut self.source)?);
            self.source.end_line()?;
        }
        Ok(items)
    }

    fn column_counts(&mut self) -> Parsed<()> {
        self.seen.column_counts = true;
        let count = self.source.count()?;
        let expected = self.header.variables.count.saturating_sub(1);
        if count != expected {
            let cause = format_args!("{count} column counts, but the header calls for {expected}");
            return Err(self.source.error(cause));
        }
        self.list(count, |source| source.count().map(drop))?;
        Ok(())
    }

    fn ranges(&mut self) -> Parsed<()> {
        self.refuse_repeat(self.seen.ranges)?;
        self.seen.ranges = true;
        for row in 0..self.header.constraints {
            self.poll()?;
            self.source.end_line()?;
            self.model.constraints[row].range = match self.source.letter()? {
                b'5' => self.complementarity(row)?,
                digit => self.interval(digit)?,
            };
        }
        self.source.end_line()
    }

    fn bounds(&mut self) -> Parsed<()> {
        self.refuse_repeat(self.seen.bounds)?;
        self.seen.bounds = true;
        for index in 0..self.header.variables.count {
            self.poll()?;
            self.source.end_line()?;
            let digit = self.source.letter()?;
            self.model.variables[index].bounds = self.interval(digit)?;
        }
        self.source.end_line()
    }

    fn interval(&mut self, digit: u8) -> Parsed<Interval> {
        let source = &mut self.source;
        match digit {
            b'0' => Ok(Interval::new(source.bound()?, source.bound()?)),
            b'1' => Ok(Interval::at_most(source.bound()?)),
            b'2' => Ok(Interval::at_least(source.bound()?)),
            b'3' => Ok(Interval::ALL),
            b'4' => Ok(Interval::point(source.bound()?)),
            _ => Err(source.error(format_args!(
                "expected a bound of type 0 to 4, found '{}': a count in the header may be wrong",
                digit.escape_ascii()
            ))),
        }
    }

    /// The signs that the body can take, given which bounds its variable has.
    fn complementarity(&mut self, constraint: usize) -> Parsed<Interval> {
        let range = match self.source.integer()? {
            0 => Interval::ZERO,
            1 => Interval::at_least(0.0),
            2 => Interval::at_most(0.0),
            3 => Interval::ALL,
            _ => return Err(self.source.error("a complementarity has type 0 to 3")),
        };
        let number = self.source.count()?;
        if !(1..=self.header.variables.count).contains(&number) {
            let cause = format_args!("there is no variable {number}, counting from 1");
            return Err(self.source.error(cause));
        }
        self.model.complementarities.push(Complementarity {
            constraint,
            variable: number - 1,
        });
        Ok(range)
    }
}

/// Hints never change the problem, so one that is NaN or infinite is no reason to refuse it.
fn finite_hints(mut entries: Vec<(usize, f64)>, what: &str) -> Vec<(usize, f64)> {
    let count = entries.len();
    entries.retain(|(_, value)| value.is_finite());
    warn_of_dropped(count - entries.len(), what);
    entries
}
