//! Drops the columns that nothing uses, and restores the order of the definitions.

use super::{Definition, Linear, Problem};

impl Problem {
    /// Dropping a definition only relaxes the problem. Its bounds go with it, so a pass that has
    /// turned a row into a bound on a defined column lists that column in `kept`.
    pub fn compact(&mut self, kept: &[usize]) {
        let order = self.used_columns(kept);
        let mut is_used = vec![false; self.columns.len()];
        order.iter().for_each(|&column| is_used[column] = true);
        let mut names = Vec::with_capacity(is_used.len());
        let mut count = 0;
        for &is_used in &is_used {
            names.push(count);
            count += usize::from(is_used);
        }
        let forms = self.forms();
        let definition = |column: usize| {
            let form = forms[column]?.renamed(|argument| names[argument]);
            Some(Definition {
                result: names[column],
                form,
            })
        };
        self.definitions = order.into_iter().filter_map(definition).collect();
        let mut is_used = is_used.into_iter();
        self.columns.retain(|_| is_used.next() == Some(true));
        self.rename_uses(&names);
    }

    /// The defined columns that nothing uses. Only their bounds constrain the problem.
    pub fn unused_results(&self) -> Vec<usize> {
        let mut is_used = vec![false; self.columns.len()];
        self.used_columns(&[])
            .into_iter()
            .for_each(|column| is_used[column] = true);
        let results = self.definitions.iter().map(|definition| definition.result);
        results.filter(|&column| !is_used[column]).collect()
    }

    fn rename_uses(&mut self, names: &[usize]) {
        let linears = self.origins.iter_mut().chain([&mut self.objective]);
        let terms = linears
            .map(|linear| &mut linear.terms)
            .chain(self.rows.iter_mut().map(|row| &mut row.terms));
        let members = self.sos_sets.iter_mut().flat_map(|set| &mut set.members);
        let jumps = self.jumps.iter_mut().map(|jump| &mut jump.column);
        for column in terms
            .flatten()
            .map(|term| &mut term.0)
            .chain(members)
            .chain(jumps)
        {
            *column = names[*column];
        }
    }

    /// The columns in use, each after its arguments.
    fn used_columns(&self, kept: &[usize]) -> Vec<usize> {
        let linears = self.origins.iter().chain([&self.objective]);
        let terms = linears
            .flat_map(|linear: &Linear| &linear.terms)
            .chain(self.rows.iter().flat_map(|row| &row.terms));
        let roots = terms
            .map(|term| term.0)
            .chain(self.sos_members())
            .chain(self.jumps.iter().map(|jump| jump.column))
            .chain(kept.iter().copied());
        let forms = self.forms();
        let mut is_seen = vec![false; self.columns.len()];
        let (mut order, mut stack) = (Vec::new(), Vec::new());
        for root in roots {
            stack.push((root, false));
            while let Some((column, is_finished)) = stack.pop() {
                if is_finished {
                    order.push(column);
                } else if !std::mem::replace(&mut is_seen[column], true) {
                    stack.push((column, true));
                    let arguments = forms[column].into_iter().flat_map(|form| form.arguments());
                    stack.extend(arguments.map(|argument| (argument, false)));
                }
            }
        }
        order
    }
}
