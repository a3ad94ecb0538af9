//! The ten lines of text that open every .nl file.

use nom::number::Endianness;

use super::binary::Packing;
use super::source::{Parsed, Source};
use super::text::Text;
use crate::model::annotations::{Echo, VariableBlocks};
use crate::nl::error::Place;
use crate::nl::{Error, Shape};

/// The most variables, rows, objectives or defined variables in a model.
const MAX_ITEMS: usize = 100_000_000;

#[derive(Clone, Debug)]
pub struct Header {
    /// `None` in a text file.
    pub packing: Option<Packing>,
    pub echo: Echo,
    pub has_comments: bool,
    pub variables: VariableBlocks,
    pub constraints: usize,
    pub nonlinear_constraints: usize,
    pub logical_constraints: usize,
    pub objectives: usize,
    pub functions: usize,
    pub defined_variables: usize,
    pub jacobian_entries: usize,
    pub gradient_entries: usize,
}

impl Header {
    pub fn parse(text: &mut Text) -> Parsed<Self> {
        let has_comments = text.line_has_comment();
        let widths = format(text)?;
        let (options, bound_tolerance) = options(text)?;
        let [count, constraints, objectives, _, _, logical_constraints] = line(text, 3)?;
        let [nonlinear_constraints, nonlinear_objectives] = line(text, 2)?;
        let [_, _] = line(text, 2)?;
        let [constraint_end, objective_end, both_end] = line(text, 3)?;
        let [_, functions, arithmetic, flags] = line(text, 2)?;
        let integers: [usize; 5] = line(text, 5)?;
        let [jacobian_entries, gradient_entries] = line(text, 2)?;
        let [_, _] = line(text, 2)?;
        let defined: [usize; 5] = line(text, 5)?;
        if nonlinear_constraints > constraints || nonlinear_objectives > objectives {
            return Err(on_line(3, "more nonlinear rows or objectives than in all"));
        }
        let header = Self {
            packing: (widths.map(|widths| packing(widths, arithmetic))).transpose()?,
            has_comments,
            echo: Echo {
                options,
                bound_tolerance,
                wants_suffixes: flags & 1 == 1,
            },
            variables: VariableBlocks {
                count,
                both_end,
                constraint_end,
                objective_end,
                linear_binaries: integers[0],
                linear_integers: integers[1],
                both_integers: integers[2],
                constraint_integers: integers[3],
                objective_integers: integers[4],
            },
            constraints,
            nonlinear_constraints,
            logical_constraints,
            objectives,
            functions,
            defined_variables: defined.into_iter().fold(0, usize::saturating_add),
            jacobian_entries,
            gradient_entries,
        };
        for (line, count, what) in header.counts() {
            if count > MAX_ITEMS {
                let cause = format!("{count} {what} are more than the limit of {MAX_ITEMS}");
                return Err(on_line(line, &cause));
            }
        }
        Ok(header)
    }

    /// Every item takes a byte at least, so after this check memory is bounded by the file's size.
    pub fn check_room(&self, bytes: usize) -> Parsed<()> {
        match self
            .counts()
            .into_iter()
            .find(|&(_, count, _)| count > bytes)
        {
            Some((line, count, what)) => Err(on_line(
                line,
                &format!(
                    "the file is cut off, or the count is wrong: \
                     {count} {what} do not fit in the {bytes} bytes after the header"
                ),
            )),
            None => Ok(()),
        }
    }

    /// Line, count and name of everything that is allocated ahead.
    fn counts(&self) -> [(usize, usize, &'static str); 5] {
        [
            (2, self.variables.count, "variables"),
            (2, self.constraints, "rows"),
            (2, self.objectives, "objectives"),
            (2, self.logical_constraints, "logical rows"),
            (10, self.defined_variables, "defined variables"),
        ]
    }

    pub fn shape(&self) -> Shape {
        Shape {
            echo: self.echo.clone(),
            constraint_count: self.constraints,
            variable_count: self.variables.count,
        }
    }
}

pub fn on_line(line: usize, cause: &str) -> Error {
    Error::new(cause).at(Place::Line(line))
}

/// The widths of integers and of opcodes, if the file is binary.
fn format(text: &mut Text) -> Parsed<Option<(usize, usize)>> {
    if text.remaining() == 0 {
        return Err(on_line(1, "the file is empty"));
    }
    match text.letter().map(|letter| letter.to_ascii_lowercase()) {
        Ok(b'g') => Ok(None),
        Ok(b'b') => Ok(Some((4, 4))),
        Ok(b'z') => Ok(Some((4, 2))),
        Ok(b'h') => Ok(Some((8, 2))),
        Ok(0x1f) => Err(on_line(1, "the file is compressed: unpack it first")),
        _ => Err(on_line(
            1,
            "not an .nl file, which starts with g, b, z or h",
        )),
    }
}

fn packing((integer_width, opcode_width): (usize, usize), arithmetic: usize) -> Parsed<Packing> {
    let order = match arithmetic {
        0 => Endianness::Native,
        1 => Endianness::Little,
        2 => Endianness::Big,
        _ => return Err(on_line(6, "the numbers are not IEEE doubles")),
    };
    Ok(Packing {
        order,
        integer_width,
        opcode_width,
    })
}

fn options(text: &mut Text) -> Parsed<(Vec<i64>, Option<f64>)> {
    let count = text.count()?;
    if count > 9 {
        return Err(text.error(format_args!("{count} options, but 9 is the most")));
    }
    let options = (0..count).map(|_| text.integer());
    let options = options.collect::<Parsed<Vec<_>>>()?;
    let bound_tolerance = (options.get(1) == Some(&3)).then(|| text.finite());
    let bound_tolerance = bound_tolerance.transpose()?;
    text.end_line()?;
    Ok((options, bound_tolerance))
}

/// A line of counts, of which all but the first `required` may be absent.
fn line<const N: usize>(text: &mut Text, required: usize) -> Parsed<[usize; N]> {
    let mut counts = [0; N];
    for (position, count) in counts.iter_mut().enumerate() {
        if position < required || text.has_number() {
            *count = text.count()?;
        }
    }
    text.end_line()?;
    Ok(counts)
}
