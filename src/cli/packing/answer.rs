//! The answer of `rustbb pack`, as CSV, JSON or SVG.

use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;

use crate::cli::Error;
use crate::nl::Real;
use crate::packing::family::Formulation;
use crate::packing::{Goal, Layout};
use crate::report::{Outcome, plot};
use crate::solution::Status;

#[derive(Clone, Copy)]
pub enum Format {
    Csv,
    Json,
    Svg,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self, Error> {
        match path
            .extension()
            .unwrap_or_default()
            .to_ascii_lowercase()
            .to_str()
        {
            Some("csv") => Ok(Self::Csv),
            Some("json") => Ok(Self::Json),
            Some("svg") => Ok(Self::Svg),
            _ => Err(Error::new(format!(
                "{}: the name must end in .csv, .json or .svg",
                path.display()
            ))),
        }
    }
}

pub struct Answer<'a> {
    pub formulation: &'a Formulation,
    pub outcome: &'a Outcome<'a>,
    pub layout: Option<&'a Layout>,
    pub objective: Option<f64>,
    pub status: Status,
}

#[derive(Serialize)]
struct Placed<'a> {
    /// Counted from 1, in the user's order.
    item: usize,
    radius: f64,
    centre: &'a [f64],
}

#[derive(Serialize)]
struct Document<'a> {
    #[serde(flatten)]
    outcome: &'a Outcome<'a>,
    items: Vec<Placed<'a>>,
}

impl Answer<'_> {
    /// A search that has placed nothing must not replace an earlier layout. JSON also holds the
    /// status, so it is written if it replaces nothing, or if it reports proven infeasibility.
    pub fn should_write(&self, path: &Path, format: Format) -> bool {
        let has_layout = self.status == Status::Optimal || !self.placed().is_empty();
        match format {
            Format::Csv | Format::Svg => has_layout,
            Format::Json => has_layout || self.status == Status::Infeasible || !path.is_file(),
        }
    }

    pub fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        let problem = &self.formulation.problem;
        match (format, self.layout) {
            (Format::Csv, _) => out.write_all(self.csv().as_bytes()),
            (Format::Json, _) => {
                serde_json::to_writer(
                    &mut *out,
                    &Document {
                        outcome: self.outcome,
                        items: self.placed(),
                    },
                )?;
                writeln!(out)
            }
            (Format::Svg, Some(layout)) => {
                let objective = self.objective.filter(|_| problem.goal != Goal::Feasibility);
                out.write_all(plot::svg(problem, layout, objective).as_bytes())
            }
            (Format::Svg, None) => Err(io::Error::other("there is no layout to draw")),
        }
    }

    pub fn csv(&self) -> String {
        let axes: String = (1..=self.formulation.problem.dimension)
            .map(|axis| format!(",x{axis}"))
            .collect();
        let rows = self.placed().into_iter().map(|placed| {
            let centre: String = placed
                .centre
                .iter()
                .map(|&x| format!(",{}", Real(x)))
                .collect();
            format!("{},{}{centre}\n", placed.item, Real(placed.radius))
        });
        format!("item,radius{axes}\n") + &rows.collect::<String>()
    }

    fn placed(&self) -> Vec<Placed<'_>> {
        let Formulation {
            problem,
            items,
            radii,
            ..
        } = self.formulation;
        let Some(layout) = self.layout else {
            return Vec::new();
        };
        let placed = items
            .iter()
            .enumerate()
            .filter(|&(_, &item)| layout.placed[item]);
        placed
            .map(|(index, &item)| Placed {
                item: index + 1,
                radius: radii
                    .get(index)
                    .copied()
                    .unwrap_or(problem.classes[0].radius.at(layout.size)),
                centre: &layout.centres[item * problem.dimension..][..problem.dimension],
            })
            .collect()
    }
}
