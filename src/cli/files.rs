//! The check that every command makes before any work: no output is an input or another output.

use std::fs;
use std::path::{Path, PathBuf};

use super::Error;
use crate::nl;
use crate::options::{OPTION_FILES, Options};
use crate::tree::checkpoint_files;

#[derive(Clone, Copy, PartialEq)]
enum Access {
    Read,
    /// Written as a result of the command.
    Write,
    /// Written by code that makes its own check of the place.
    Update,
}

struct Entry {
    /// What the file is to the user, such as "the model".
    role: &'static str,
    path: PathBuf,
    access: Access,
}

/// The files that one command reads and writes, whether they exist or not.
#[derive(Default)]
pub struct Files(Vec<Entry>);

impl Files {
    fn add(
        mut self,
        role: &'static str,
        paths: impl IntoIterator<Item: AsRef<Path>>,
        access: Access,
    ) -> Self {
        self.0.extend(paths.into_iter().map(|path| Entry {
            role,
            path: path.as_ref().to_owned(),
            access,
        }));
        self
    }

    pub fn reads(self, role: &'static str, paths: impl IntoIterator<Item: AsRef<Path>>) -> Self {
        self.add(role, paths, Access::Read)
    }

    pub fn writes(self, role: &'static str, paths: impl IntoIterator<Item: AsRef<Path>>) -> Self {
        self.add(role, paths, Access::Write)
    }

    pub fn reads_model(self, path: &Path) -> Self {
        (self.reads("the model", [path])).reads("the model's names", nl::name_files(path))
    }

    pub fn writes_model(self, path: &Path) -> Self {
        (self.writes("the new model", [path]))
            .writes("the new model's names", nl::written_name_files(path))
    }

    /// Standard output counts, because the shell may have redirected it to one of the files.
    pub fn prints(self, is_printing: bool) -> Self {
        let path = (is_printing && cfg!(unix)).then_some("/dev/stdout");
        self.add("standard output", path, Access::Update)
    }

    /// The files that a search with these options reads and keeps up to date.
    pub fn searches(self, options: &Options) -> Self {
        let checkpoint = options.checkpoint.iter();
        let checkpoint = checkpoint.flat_map(|path| checkpoint_files(path));
        self.reads("the debugsol file", &options.debug_solution)
            .add("the checkpoint", checkpoint, Access::Update)
    }

    /// The files that `options` come from, and all that they name.
    pub fn uses_options(self, options: &Options) -> Self {
        (self.reads("an option file", OPTION_FILES).searches(options))
            .writes("the JSON result", &options.json)
    }

    /// Fails if an output would overwrite another file in the list, or could not be written.
    pub fn check(&self) -> Result<(), Error> {
        self.check_distinct()?;
        self.check_writable()
    }

    pub fn check_distinct(&self) -> Result<(), Error> {
        let outputs = self.0.iter().enumerate().rev();
        for (place, output) in outputs.filter(|(_, entry)| entry.access != Access::Read) {
            let others = self.0.iter().enumerate();
            let mut others = others.filter(|&(other, _)| other != place);
            if let Some((_, other)) = others.find(|(_, other)| output.overwrites(other)) {
                return Err(output.clash_with(other));
            }
        }
        Ok(())
    }

    pub fn check_writable(&self) -> Result<(), Error> {
        let mut results = self.0.iter().filter(|entry| entry.access == Access::Write);
        Ok(results.try_for_each(|entry| nl::probe_writable(&entry.path))?)
    }

    /// Whether `path` is an input or a checkpoint, and so must never be removed.
    pub fn needs(&self, path: &Path) -> bool {
        let is_needed = |entry: &&Entry| match entry.access {
            Access::Read => true,
            Access::Write => false,
            Access::Update => !nl::is_stream(&entry.path),
        };
        (self.0.iter().filter(is_needed)).any(|entry| is_same_file(&entry.path, path))
    }
}

impl Entry {
    fn overwrites(&self, other: &Self) -> bool {
        // Streams are appended to, so several outputs may share one.
        let appends = |entry: &Self| entry.access != Access::Read && nl::is_stream(&entry.path);
        is_same_file(&self.path, &other.path) && !(appends(self) && appends(other))
    }

    fn clash_with(&self, other: &Self) -> Error {
        let (path, role, other_role) = (self.path.display(), self.role, other.role);
        let other_path = match self.path == other.path {
            true => String::new(),
            false => format!(" ({})", other.path.display()),
        };
        Error::new(format_args!(
            "{path}: {role} would overwrite {other_role}{other_path}; give one of them another name"
        ))
    }
}

/// Whether both paths lead to one plain file, or to the one place where a file would be created.
fn is_same_file(first: &Path, second: &Path) -> bool {
    match [first, second].map(|path| fs::metadata(path).map(|metadata| metadata.is_file())) {
        // Comparing by handle finds hard links too, but needs the right to read.
        [Ok(true), Ok(true)] => same_file::is_same_file(first, second)
            .unwrap_or_else(|_| location(first) == location(second)),
        [Err(_), Err(_)] => location(first) == location(second),
        _ => false,
    }
}

/// The absolute path without links, also of a file that does not exist yet.
fn location(path: &Path) -> PathBuf {
    let path = Path::new(".").join(nl::follow_links(path));
    let resolved = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    let path = resolved().unwrap_or(path);
    // The usual file systems of these two ignore letter case.
    match cfg!(any(windows, target_os = "macos")) {
        true => path.to_string_lossy().to_lowercase().into(),
        false => path,
    }
}
