//! The user's variables that determine a column.

use rustc_hash::FxHashSet;

use super::{Form, Problem};

pub struct Supports<'a> {
    forms: Vec<Option<&'a Form>>,
    /// The user's variables that are affine in each column.
    owners: Vec<Vec<u32>>,
}

impl<'a> Supports<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let mut owners = vec![Vec::new(); problem.columns.len()];
        for (variable, origin) in (0..).zip(&problem.origins) {
            origin
                .terms
                .iter()
                .for_each(|term| owners[term.0].push(variable));
        }
        Self {
            forms: problem.forms(),
            owners,
        }
    }

    /// Feasible points that agree on these variables agree on the columns.
    pub fn variables(&self, columns: impl IntoIterator<Item = usize>) -> Vec<u32> {
        let mut stack: Vec<usize> = columns.into_iter().collect();
        let (mut seen, mut variables) = (FxHashSet::default(), Vec::new());
        while let Some(column) = stack.pop() {
            if seen.insert(column) {
                variables.extend(&self.owners[column]);
                let form = self.forms[column].filter(|_| self.owners[column].is_empty());
                stack.extend(form.into_iter().flat_map(Form::arguments));
            }
        }
        variables
    }
}
