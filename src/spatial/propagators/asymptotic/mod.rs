//! Propagation of sums whose terms share a pole or an unbounded variable.
//!
//! Term by term, `r^-12 - 2 r^-6` near zero is infinity minus infinity, and `x exp(-x)` far out is
//! infinity times zero. As `r^-12 (1 - 2 r^6)` and `exp(-x (1 - ln x / x))` they are not.

mod affine;
mod cover;
mod part;
mod reader;
mod series;
#[cfg(test)]
mod tests;

use self::cover::Cover;
use self::part::Part;
use self::reader::{Reader, Split};
use super::summands::{allowed_ranges, widened};
use super::{Make, boxed};
use crate::numeric::{Deadline, Interval};
use crate::spatial::domain::{Domain, Event, Infeasible, Propagator};
use crate::spatial::halt::{Halt, poll};
use crate::spatial::problem::{Definition, Form, Problem};

/// The work of a series for one node of a part.
const NODE_WORK: usize = 10;
/// About how many enclosures of a part one call takes.
const EVALUATIONS: usize = 32;

pub const PLUGIN: Make = |problem, deadline| {
    let Some(reader) = Reader::new(problem) else {
        return Ok(Vec::new());
    };
    let sums = Sum::find(problem, &reader, deadline)?;
    let parts = sums.iter().flat_map(|sum| &sum.split.parts);
    let sources = parts.map(|part| part.nodes[0].column).collect();
    let mut propagators = boxed(reader.ties(&sources, &problem.rows));
    propagators.extend(boxed(sums));
    Ok(propagators)
};

struct Sum {
    split: Split,
    /// `None` stands for the objective limit.
    range: Option<Interval>,
}

impl Sum {
    fn find(problem: &Problem, reader: &Reader, deadline: &Deadline) -> Result<Vec<Self>, Halt> {
        let mut found = Vec::new();
        let mut add = |split: Option<Split>, constant: f64, range| {
            let Some(mut split) = split else {
                return Ok(());
            };
            split.constant = split.constant + Interval::point(constant);
            found.push(Self { split, range });
            poll(deadline)
        };
        for definition @ Definition { result, form } in &problem.definitions {
            let (mut split, constant) = match form {
                Form::Linear(linear) => (reader.split(&linear.terms), linear.constant),
                _ => (reader.part_of(definition).map(Split::from), 0.0),
            };
            if let Some(split) = &mut split {
                split.rest.push((*result, Interval::point(-1.0)));
            }
            add(split, constant, Some(Interval::ZERO))?;
        }
        for row in &problem.rows {
            add(reader.split(&row.terms), 0.0, Some(row.range))?;
        }
        let objective = &problem.objective;
        add(reader.split(&objective.terms), objective.constant, None)?;
        Ok(found)
    }
}

impl From<Part> for Split {
    fn from(part: Part) -> Self {
        Self {
            parts: vec![part],
            rest: Vec::new(),
            constant: Interval::ZERO,
        }
    }
}

impl Propagator for Sum {
    fn watch(&self, events: &mut Vec<Event>) {
        let nodes = self.split.parts.iter().flat_map(|part| &part.nodes);
        let rest = self.split.rest.iter().map(|term| term.0);
        events.extend((nodes.map(|node| node.column).chain(rest)).flat_map(Event::both));
        events.extend(self.range.is_none().then_some(Event::Cutoff));
    }

    /// Each summand lies in the range minus the others. An end of a column on which its part's
    /// enclosure misses that interval holds no feasible point.
    fn propagate(&self, domain: &mut Domain) -> Result<(), Infeasible> {
        let Split {
            parts,
            rest,
            constant,
        } = &self.split;
        let range = (self.range).unwrap_or(Interval::at_most(domain.objective_limit()));
        domain.spend(parts.len());
        let bounds = domain.bounds();
        if range == Interval::ALL || !parts.iter().any(|part| part.is_singular(bounds)) {
            return Ok(());
        }
        let mut covers: Vec<Vec<Cover>> = (parts.iter())
            .map(|part| covers_of(part, range, bounds))
            .collect();
        let image = |(part, covers): (&Part, &Vec<Cover>)| {
            let common = (covers.iter().map(Cover::image)).fold(Interval::ALL, Interval::intersect);
            // The terms' own bounds hold only to the tolerance.
            let both = common.intersect(part.image(bounds));
            if both.is_empty() { common } else { both }
        };
        let others = rest.iter().map(|&(column, weight)| bounds[column] * weight);
        let summands: Vec<Interval> = parts.iter().zip(&covers).map(image).chain(others).collect();
        if summands.iter().any(|summand| summand.is_empty()) {
            return Err(Infeasible);
        }
        let allowed = allowed_ranges(&summands, widened(range - *constant));
        for ((part, covers), &allowed) in parts.iter().zip(&mut covers).zip(&allowed) {
            for cover in covers {
                let left = cover.shave(widened(allowed), domain.bounds());
                domain.spend(NODE_WORK * part.nodes.len() * cover.evaluations);
                if left.is_empty() {
                    return Err(Infeasible);
                }
                tighten(domain, cover.column(), left)?;
            }
        }
        domain.spend(rest.len());
        for (&(column, weight), &allowed) in rest.iter().zip(&allowed[parts.len()..]) {
            if !weight.contains(0.0) {
                tighten(domain, column, allowed / weight)?;
            }
        }
        Ok(())
    }

    fn extra_work(&self) -> usize {
        let nodes = self.split.parts.iter().map(|part| part.nodes.len());
        NODE_WORK * EVALUATIONS * nodes.sum::<usize>()
    }
}

/// Leaves out a move that is too small to matter, since that would count as a gain.
fn tighten(domain: &mut Domain, column: usize, limits: Interval) -> Result<(), Infeasible> {
    let old = domain.bounds()[column];
    let new = old.intersect(limits);
    let matters = |from: f64, to: f64| from != to && domain.is_worth_moving(column, from, to);
    if new.is_empty() || matters(old.lower, new.lower) || matters(old.upper, new.upper) {
        domain.tighten(column, limits)?;
    }
    Ok(())
}

/// A cover for each axis of a part that needs them, fine enough for the finite sides of `range`.
fn covers_of<'a>(part: &'a Part, range: Interval, bounds: &[Interval]) -> Vec<Cover<'a>> {
    let cover = |axis| {
        let mut cover = Cover::new(part, axis, bounds);
        for (sign, limit) in [(1.0, range.upper), (-1.0, range.lower)] {
            if limit.is_finite() {
                cover.refine(sign, bounds);
            }
        }
        cover
    };
    let is_singular = part.is_singular(bounds);
    part.axes().filter(|_| is_singular).map(cover).collect()
}
