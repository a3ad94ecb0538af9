//! What all plug-ins share: a name, a switch and an account of what they cost and gained.
//!
//! Each role has a folder, a trait and a list. docs/internals/plug-ins.md shows how to add one.

mod statistics;

use std::fmt;
use std::sync::Arc;

pub use statistics::{Account, Statistics};

use crate::numeric::Deadline;
use crate::options::{Options, Tuning};
use crate::tree::Search;

/// Declares a role's modules and its list `PLUGINS`, in the order in which they are called. Each
/// module gives the plug-in its name, and defines `PLUGIN`.
macro_rules! plugins {
    ($role:literal, $type:ty: $($name:ident,)*) => {
        $(mod $name;)*

        pub const PLUGINS: &[$crate::spatial::plugin::Plugin<$type>] = &[$(
            $crate::spatial::plugin::Plugin {
                id: &$crate::spatial::plugin::Id { role: $role, name: stringify!($name) },
                body: $name::PLUGIN,
            },
        )*];
    };
}
pub(super) use plugins;

#[derive(Debug, PartialEq, Eq)]
pub struct Id {
    pub role: &'static str,
    pub name: &'static str,
}

impl Id {
    /// A bare name stands for the plug-ins of that name in every role.
    pub fn is_called(&self, name: &str) -> bool {
        match name.split_once('.') {
            Some(both) => both == (self.role, self.name),
            None => name == self.name,
        }
    }
}

impl fmt::Display for Id {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}.{}", self.role, self.name)
    }
}

/// An entry of a role's list. The body is the plug-in itself, or makes one if it has state.
pub struct Plugin<T> {
    pub id: &'static Id,
    pub body: T,
}

/// What every plug-in of one solve can rely on, from the first pass on.
#[derive(Clone, Default)]
pub struct Environment {
    pub tuning: Tuning,
    pub deadline: Deadline,
    pub statistics: Arc<Statistics>,
}

impl Environment {
    pub fn new(options: &Options, search: &Search) -> Self {
        Self {
            tuning: options.tuning.clone(),
            deadline: search.deadline().clone(),
            statistics: Arc::default(),
        }
    }

    /// The same, but what is charged to it is kept apart.
    pub fn without_statistics(&self) -> Self {
        Self {
            statistics: Arc::default(),
            ..self.clone()
        }
    }

    /// The plug-ins of a list that are switched on, each with a new account.
    pub fn enabled<T: Copy>(&self, list: &[Plugin<T>]) -> impl Iterator<Item = (T, Account)> {
        let is_disabled = |id: &Id| self.tuning.disabled.iter().any(|name| id.is_called(name));
        (list.iter().filter(move |plugin| !is_disabled(plugin.id)))
            .map(|plugin| (plugin.body, Account::new(plugin.id, &self.statistics)))
    }
}
