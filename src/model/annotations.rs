//! What an .nl file says beyond the problem itself. The solver ignores it; the writers repeat it.

use std::ops::Range;

use super::NodeId;

#[derive(Clone, Debug, Default)]
pub struct Annotations {
    pub echo: Echo,
    /// The file's own order of variables. `None` for a model that was not read from a file.
    pub blocks: Option<VariableBlocks>,
    /// The nodes that the file named as defined variables.
    pub defined: Vec<NodeId>,
    /// Pairs of row and value.
    pub starting_duals: Vec<(usize, f64)>,
    /// All but `sosno` and `ref`, which have become sets.
    pub suffixes: Vec<Suffix>,
    /// The file's number of algebraic rows, after which a suffix counts the logical ones.
    pub constraint_count: usize,
}

/// The part of an .nl header that comes back in the .sol.
#[derive(Clone, Debug, PartialEq)]
pub struct Echo {
    pub options: Vec<i64>,
    /// Present when the second option is 3.
    pub bound_tolerance: Option<f64>,
    pub wants_suffixes: bool,
}

impl Default for Echo {
    fn default() -> Self {
        Self {
            options: vec![1, 1, 0],
            bound_tolerance: None,
            wants_suffixes: true,
        }
    }
}

/// The blocks of variables in an .nl file, which alone say which variables are integers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct VariableBlocks {
    pub count: usize,
    /// Where the variables end that are nonlinear both in rows and in objectives.
    pub both_end: usize,
    /// Where the variables end that are nonlinear in rows.
    pub constraint_end: usize,
    /// Where the variables end that are nonlinear in objectives.
    pub objective_end: usize,
    pub both_integers: usize,
    pub constraint_integers: usize,
    pub objective_integers: usize,
    pub linear_binaries: usize,
    pub linear_integers: usize,
}

impl VariableBlocks {
    /// Each block has its integers last.
    pub fn integers(&self) -> [Range<usize>; 4] {
        [
            (self.both_end, self.both_integers),
            (self.constraint_end, self.constraint_integers),
            (self.objective_end, self.objective_integers),
            (self.count, self.linear_binaries + self.linear_integers),
        ]
        .map(|(end, count)| end - count..end)
    }

    pub fn binaries(&self) -> Range<usize> {
        let end = self.count - self.linear_integers;
        end - self.linear_binaries..end
    }
}

/// Values attached to variables, rows, objectives or the problem.
#[derive(Clone, Debug, PartialEq)]
pub struct Suffix {
    pub name: String,
    pub target: SuffixTarget,
    pub is_real: bool,
    pub entries: Vec<(usize, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SuffixTarget {
    Variables = 0,
    Constraints = 1,
    Objectives = 2,
    Problem = 3,
}

impl Suffix {
    /// The number that stands for target and type in .nl and .sol files.
    pub fn kind(&self) -> usize {
        self.target as usize + 4 * usize::from(self.is_real)
    }
}
