//! Reads .nl files, text and binary, in one pass and without recursion.

mod binary;
mod blocks;
mod expression;
mod header;
mod segments;
mod sos;
mod source;
mod text;
mod window;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use self::binary::Binary;
use self::expression::Pending;
use self::header::Header;
use self::segments::Seen;
use self::source::{Parsed, Source};
use self::text::Text;
use self::window::Window;
use super::input::cannot_read;
use super::{Error, decode_text, names};
use crate::model::{
    Body, Constraint, LogicalConstraint, Model, NodeId, Objective, Sense, Variable,
};
use crate::numeric::{Deadline, Interval};

/// Below this size every node and operand has a 32-bit index.
const MAX_FILE_BYTES: u64 = u32::MAX as u64;
const LINES_PER_POLL: u32 = 1 << 15;

/// Reads the model at `path`, with the names in the .row and .col files beside it.
pub fn read(path: &Path, deadline: &Deadline) -> Result<Model, Error> {
    let mut model = read_file(path, deadline).map_err(|error| error.in_file(path))?;
    names::read(&mut model, path, deadline);
    Ok(model)
}

/// Reads a text or binary .nl file, with the names in the .row and .col files beside it.
pub fn read_model(path: impl AsRef<Path>) -> Result<Model, Error> {
    read(path.as_ref(), &Deadline::never())
}

/// Reads a model from the contents of an .nl file.
#[cfg(test)]
pub fn parse_bytes(bytes: &[u8]) -> Result<Model, Error> {
    parse(&mut &bytes[..], bytes.len() as u64, &Deadline::never())
}

fn read_file(path: &Path, deadline: &Deadline) -> Result<Model, Error> {
    let mut file = File::open(path).map_err(cannot_read)?;
    let metadata = file.metadata().map_err(cannot_read)?;
    if metadata.is_file() {
        return parse(&mut file, metadata.len(), deadline);
    }
    // The header is checked against the length, which a pipe tells only at its end.
    let mut bytes = Vec::new();
    (file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)).map_err(cannot_read)?;
    parse(&mut &bytes[..], bytes.len() as u64, deadline)
}

fn parse(file: &mut dyn Read, length: u64, deadline: &Deadline) -> Result<Model, Error> {
    if length > MAX_FILE_BYTES {
        return Err(Error::new("the file is larger than the limit of 4 GiB"));
    }
    let mut window = Window::new(file, length as usize);
    window.load()?;
    if let [0xef, 0xbb, 0xbf, ..] | [0xff, 0xfe, ..] | [0xfe, 0xff, ..] = window.rest() {
        while window.load()? {}
        let text = decode_text(window.rest()).map_err(Error::new)?;
        let text = text.trim_start_matches('\u{feff}');
        return parse(&mut text.as_bytes(), text.len() as u64, deadline);
    }
    let mut text = Text::new(window)?;
    let header = Header::parse(&mut text)?;
    header.check_room(text.remaining())?;
    match header.packing {
        None => Reader::new(text, header, deadline)?.run(),
        Some(packing) => {
            Reader::new(Binary::new(text.into_window(), packing), header, deadline)?.run()
        }
    }
}

/// The state of one pass over the segments.
struct Reader<'a, S> {
    source: S,
    header: Header,
    model: Model,
    seen: Seen,
    defined: Vec<Option<NodeId>>,
    logical: Vec<Option<LogicalConstraint>>,
    functions: Vec<(usize, String)>,
    pending: Vec<Pending>,
    operands: Vec<NodeId>,
    terms: Vec<(usize, f64)>,
    deadline: &'a Deadline,
    lines_to_poll: u32,
}

impl<'a, S: Source> Reader<'a, S> {
    fn new(source: S, header: Header, deadline: &'a Deadline) -> Parsed<Self> {
        Ok(Self {
            source,
            model: blank_model(&header, deadline)?,
            seen: Seen {
                bodies: vec![[false; 2]; header.constraints + header.objectives],
                ..Seen::default()
            },
            defined: vec![None; header.defined_variables],
            logical: vec![None; header.logical_constraints],
            functions: Vec::new(),
            pending: Vec::new(),
            operands: Vec::new(),
            terms: Vec::new(),
            deadline,
            lines_to_poll: LINES_PER_POLL,
            header,
        })
    }

    fn run(mut self) -> Parsed<Model> {
        while let Some(letter) = self.source.segment()? {
            self.poll()?;
            self.segment(letter)?;
        }
        if let Some(missing) = self.missing() {
            let cause = format_args!("the file is cut off, or its header is wrong: {missing}");
            return Err(self.source.error(cause));
        }
        let mut model = self.model;
        model.logical_constraints = self.logical.into_iter().flatten().collect();
        blocks::mark_integers(&self.header, &mut model)?;
        model.sos_sets = sos::extract_sets(&mut model.annotations.suffixes);
        model.annotations.defined = self.defined.into_iter().flatten().collect();
        Ok(model)
    }

    #[inline(always)]
    fn poll(&mut self) -> Parsed<()> {
        self.lines_to_poll -= 1;
        match self.lines_to_poll {
            0 => self.check_deadline(),
            _ => Ok(()),
        }
    }

    #[cold]
    fn check_deadline(&mut self) -> Parsed<()> {
        self.lines_to_poll = LINES_PER_POLL;
        match self.deadline.is_expired() {
            true => Err(Error::stopped(self.header.shape())),
            false => Ok(()),
        }
    }

    /// The format has no terminator, so only the header's counts show that a file is whole.
    fn missing(&self) -> Option<String> {
        let (header, seen) = (&self.header, &self.seen);
        let (rows, objectives) = seen.bodies.split_at(header.constraints);
        let absent = |bodies: &[[bool; 2]]| bodies.iter().position(|parts| !parts[0]);
        let segments = [
            ('C', absent(&rows[..header.nonlinear_constraints])),
            ('O', absent(objectives)),
            ('L', self.logical.iter().position(Option::is_none)),
        ];
        if let Some((letter, Some(index))) = segments.iter().find(|(_, index)| index.is_some()) {
            return Some(format!("segment {letter}{index} is missing"));
        }
        if header.constraints > 0 && !seen.ranges {
            return Some("the bounds of the rows (segment r) are missing".into());
        }
        if header.variables.count > 0 && !seen.bounds {
            return Some("the bounds of the variables (segment b) are missing".into());
        }
        // With logical rows AMPL's count of G entries is often wrong. The file is then whole if it
        // has the last objective's G segment, which AMPL writes last.
        let has_last_gradient = objectives.last().is_none_or(|parts| parts[1]);
        let gradient_entries = match header.logical_constraints > 0 && has_last_gradient {
            true => seen.gradient_entries,
            false => header.gradient_entries,
        };
        let totals = [
            ('J', seen.jacobian_entries, header.jacobian_entries),
            ('G', seen.gradient_entries, gradient_entries),
        ];
        let (letter, found, declared) = totals.iter().find(|total| total.1 != total.2)?;
        Some(format!(
            "the {letter} segments hold {found} entries, and line 8 declares {declared}"
        ))
    }
}

pub(super) fn warn_of_dropped(count: usize, what: &str) {
    if count > 0 {
        log::warn!("values that are NaN or infinite are dropped from {what}: {count}");
    }
}

fn blank_model(header: &Header, deadline: &Deadline) -> Parsed<Model> {
    let variable = Variable {
        bounds: Interval::ALL,
        is_integer: false,
        start: None,
        name: None,
    };
    let constraint = Constraint {
        body: Body::default(),
        range: Interval::ALL,
        name: None,
    };
    let objective = Objective {
        body: Body::default(),
        sense: Sense::Minimize,
        name: None,
    };
    let stopped = || Error::stopped(header.shape());
    if deadline.poll_memory() {
        return Err(stopped());
    }
    let mut model = Model {
        variables: copies(variable, header.variables.count, deadline).ok_or_else(stopped)?,
        constraints: copies(constraint, header.constraints, deadline).ok_or_else(stopped)?,
        objectives: copies(objective, header.objectives, deadline).ok_or_else(stopped)?,
        ..Model::default()
    };
    model.annotations.echo = header.echo.clone();
    model.annotations.constraint_count = header.constraints;
    Ok(model)
}

/// Touching fresh memory is slow enough to overrun a deadline on the largest models.
fn copies<T: Clone>(item: T, count: usize, deadline: &Deadline) -> Option<Vec<T>> {
    let mut items = Vec::with_capacity(count);
    loop {
        items.resize(
            count.min(items.len() + LINES_PER_POLL as usize),
            item.clone(),
        );
        if items.len() == count {
            return Some(items);
        }
        if deadline.is_expired() {
            return None;
        }
    }
}
