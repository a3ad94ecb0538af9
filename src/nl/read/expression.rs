//! Expressions in prefix order, read with an explicit stack.

use super::Reader;
use super::source::{Parsed, Source};
use crate::model::{NodeId, Operator};
use crate::nl::opcode::{self, Arity, Meaning};

/// The deepest nesting of operators.
const MAX_DEPTH: usize = 10_000_000;

/// An operator that still waits for operands.
pub struct Pending {
    meaning: Meaning,
    /// Where its operands start and end on the operand stack.
    start: u32,
    end: u32,
}

impl Pending {
    /// Each operand takes a byte of a file that is shorter than 4 GiB, so the places fit.
    #[inline(always)]
    fn new(meaning: Meaning, start: usize, count: usize) -> Self {
        Self {
            meaning,
            start: start as u32,
            end: (start + count) as u32,
        }
    }
}

impl<S: Source> Reader<'_, S> {
    pub(super) fn expression(&mut self) -> Parsed<NodeId> {
        loop {
            self.poll()?;
            let Some(mut node) = self.item()? else {
                continue;
            };
            loop {
                let Some(top) = self.pending.last() else {
                    return Ok(node);
                };
                self.operands.push(node);
                if self.operands.len() < top.end as usize {
                    break;
                }
                node = self.close_operator(top.meaning, top.start as usize);
            }
        }
    }

    /// Reads a leaf, or opens an operator.
    #[inline(always)]
    fn item(&mut self) -> Parsed<Option<NodeId>> {
        let (dag, variables) = (&mut self.model.dag, self.header.variables.count);
        let (pending, start) = (&mut self.pending, self.operands.len());
        let common = self.source.short_line(|letter, number| match letter {
            b'v' if number < variables => Some(Some(dag.variable(number))),
            b'n' => Some(Some(dag.constant(f64::from(number as u32)))),
            b'o' if pending.len() < MAX_DEPTH => {
                let meaning = opcode::meaning(number as i64)?;
                let Arity::Fixed(count) = meaning.arity else {
                    return None;
                };
                pending.push(Pending::new(meaning, start, count.into()));
                Some(None)
            }
            _ => None,
        });
        common.map_or_else(|| self.any_item(), Ok)
    }

    #[inline(never)]
    fn any_item(&mut self) -> Parsed<Option<NodeId>> {
        let node = match self.source.letter()? {
            b'o' => return self.open_operator().map(|()| None),
            b'v' => self.variable_node()?,
            letter => {
                let value = self.constant(letter)?;
                self.model.dag.constant(value)
            }
        };
        self.source.end_line()?;
        Ok(Some(node))
    }

    #[inline(always)]
    fn constant(&mut self, letter: u8) -> Parsed<f64> {
        match letter {
            b'n' => self.source.finite(),
            _ => self.rare_leaf(letter),
        }
    }

    #[cold]
    fn rare_leaf(&mut self, letter: u8) -> Parsed<f64> {
        let cause = match letter {
            b's' => return self.source.integer_constant(2),
            b'l' => return self.source.integer_constant(4),
            b'h' => "strings are not supported".into(),
            b'f' => {
                let index = self.source.index(self.header.functions, "function")?;
                match self.functions.iter().find(|(known, _)| *known == index) {
                    Some((_, name)) => format!("the imported function {name:?} is not supported"),
                    None => format!("function {index} is used before its F segment"),
                }
            }
            _ => format!("expected an expression, found '{}'", letter.escape_ascii()),
        };
        Err(self.source.error(cause))
    }

    /// A variable, or what a defined variable stands for.
    #[inline(always)]
    pub(super) fn variable_node(&mut self) -> Parsed<NodeId> {
        let count = self.header.variables.count;
        let index = self.source.index(count + self.defined.len(), "variable")?;
        if index < count {
            return Ok(self.model.dag.variable(index));
        }
        self.defined[index - count].ok_or_else(|| {
            self.source.error(format_args!(
                "defined variable {index} is used before its definition ends: \
                 a cycle, or segments out of order"
            ))
        })
    }

    #[inline(always)]
    fn open_operator(&mut self) -> Parsed<()> {
        let code = self.source.opcode()?;
        let Some(meaning) = opcode::meaning(code) else {
            return Err(self.source.error(opcode::refusal(code)));
        };
        if self.pending.len() == MAX_DEPTH {
            let cause = format_args!("operators nest deeper than the limit of {MAX_DEPTH}");
            return Err(self.source.error(cause));
        }
        self.source.end_line()?;
        let start = self.operands.len();
        let count = match meaning.arity {
            Arity::Fixed(count) => usize::from(count),
            Arity::Square => 1,
            Arity::List => self.operand_count(1)?,
            Arity::Pieces => self.pieces()? + 1,
        };
        self.pending.push(Pending::new(meaning, start, count));
        Ok(())
    }

    fn operand_count(&mut self, least: usize) -> Parsed<usize> {
        let count = self.source.count()?;
        if count < least {
            let cause = format_args!("a count of {count}, but the operator needs {least} or more");
            return Err(self.source.error(cause));
        }
        if count > self.source.remaining() {
            let cause = format_args!("the file is cut off: it has no room for {count} operands");
            return Err(self.source.error(cause));
        }
        self.source.end_line()?;
        Ok(count)
    }

    /// Stacks the slopes and breakpoints of a piecewise-linear term, and counts them.
    fn pieces(&mut self) -> Parsed<usize> {
        let count = 2 * self.operand_count(2)? - 1;
        let mut breakpoint = f64::NEG_INFINITY;
        for position in 0..count {
            self.poll()?;
            let letter = self.source.letter()?;
            let value = self.constant(letter)?;
            if position % 2 == 1 {
                if value < breakpoint {
                    return Err(self.source.error("the breakpoints decrease"));
                }
                breakpoint = value;
            }
            self.source.end_line()?;
            self.operands.push(self.model.dag.constant(value));
        }
        Ok(count)
    }

    #[inline(always)]
    fn close_operator(&mut self, meaning: Meaning, start: usize) -> NodeId {
        let dag = &mut self.model.dag;
        if meaning.arity == Arity::Square {
            self.operands.push(dag.constant(2.0));
        }
        let node = dag.apply(meaning.operator, &self.operands[start..]);
        self.operands.truncate(start);
        self.pending.pop();
        if meaning.is_negated {
            return dag.apply(Operator::Not, &[node]);
        }
        node
    }
}
