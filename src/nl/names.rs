//! The .col and .row files, which hold one name per line.

use std::fs;
use std::path::{Path, PathBuf};

use super::output::Staged;
use super::{Error, Order, read_text};
use crate::model::Model;
use crate::numeric::Deadline;

type Name = Option<Box<str>>;

/// The .col and the .row file of the model at `path`.
pub fn name_files(path: &Path) -> [PathBuf; 2] {
    ["col", "row"].map(|extension| path.with_extension(extension))
}

/// Names the model from the files beside `path`. They may be absent or short.
pub fn read(model: &mut Model, path: &Path, deadline: &Deadline) {
    let [column_file, row_file] = name_files(path);
    let variables = model.variables.iter_mut().map(|item| &mut item.name);
    fill(&column_file, variables, deadline);
    let rows = (model.constraints.iter_mut().map(|item| &mut item.name))
        .chain((model.logical_constraints.iter_mut()).map(|item| &mut item.name))
        .chain(model.objectives.iter_mut().map(|item| &mut item.name));
    fill(&row_file, rows, deadline);
}

/// Names never change the answer, so a bad file costs a warning and not the solve.
fn fill<'a>(path: &Path, slots: impl Iterator<Item = &'a mut Name>, deadline: &Deadline) {
    if !path.is_file() || deadline.is_expired() {
        return;
    }
    let text = match read_text(path) {
        Ok(text) => text,
        Err(error) => return log::warn!("{error}; its names are not used"),
    };
    let names = || text.lines().map(str::trim).filter(|name| !name.is_empty());
    let (count, items) = (names().count(), slots.size_hint().0);
    if count > items {
        return log::warn!(
            "{}: {count} names for {items} items, so it has a title line or belongs to another model; \
             its names are not used",
            path.display()
        );
    }
    for (position, (slot, name)) in slots.zip(names()).enumerate() {
        if position.is_multiple_of(1 << 14) && deadline.is_expired() {
            return;
        }
        *slot = Some(name.into());
    }
}

/// The lines of the two files, each empty if the model has no such names.
pub struct NameLists {
    pub columns: Vec<String>,
    pub rows: Vec<String>,
}

impl NameLists {
    pub fn new(model: &Model, order: &Order) -> Self {
        let columns = (order.variables.iter().enumerate())
            .map(|(position, &index)| (&model.variables[index].name, "_svar", position));
        let constraints = (order.constraints.iter().enumerate())
            .map(|(position, &index)| (&model.constraints[index].name, "_scon", position));
        let logical = (model.logical_constraints.iter().enumerate())
            .map(|(position, row)| (&row.name, "_slogcon", position));
        let objectives = (model.objectives.iter().enumerate())
            .map(|(position, objective)| (&objective.name, "_sobj", position));
        Self {
            columns: lines(columns),
            rows: lines(constraints.chain(logical).chain(objectives)),
        }
    }

    /// Writes the lists to `files` and commits `model`. If one write fails, no file is replaced.
    pub(super) fn write_with(&self, model: Staged, files: &[PathBuf]) -> Result<(), Error> {
        let (mut staged, mut stale) = (vec![model], Vec::new());
        for (path, names) in files.iter().zip([&self.columns, &self.rows]) {
            if !names.is_empty() {
                staged.push(Staged::new(path, |out| {
                    names.iter().try_for_each(|name| writeln!(out, "{name}"))
                })?);
            } else if path.is_file() {
                stale.push(path);
            }
        }
        staged.into_iter().try_for_each(Staged::commit)?;
        // The names of the model that was just replaced would pass for this one's.
        (stale.into_iter()).try_for_each(|path| {
            fs::remove_file(path).map_err(|error| Error::new(error).in_file(path))
        })
    }
}

fn lines<'a>(items: impl Iterator<Item = (&'a Name, &'a str, usize)> + Clone) -> Vec<String> {
    if items.clone().all(|(name, ..)| name.is_none()) {
        return Vec::new();
    }
    items
        .map(|(name, generic, position)| match name {
            Some(name) => name.replace(['\n', '\r'], " "),
            None => format!("{generic}[{}]", position + 1),
        })
        .collect()
}
