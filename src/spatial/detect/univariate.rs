//! Separable sums: several groups of terms, each a function of one column.

use std::collections::BTreeMap;

use super::{Detector, Input, Structure, Target};
use crate::model::Curve;
use crate::spatial::halt::{Halt, poll_at};
use crate::spatial::problem::{Form, Problem};

/// A longer function is too costly to minimise for each cut.
const MAX_STEPS: usize = 32;
/// Times this, the LP's tolerance on a column is beyond the usual gap.
const LARGE_WEIGHT: f64 = 1e4;

pub const PLUGIN: &dyn Detector = &Univariates;

struct Univariates;

/// Terms of one sum that depend on `column` alone.
pub struct Univariate {
    pub column: usize,
    /// `None` for the objective.
    pub target: Option<Target>,
    pub terms: Vec<(usize, f64)>,
    /// Value 0 is the column, and step `k` gives value `k + 1` from earlier ones.
    pub steps: Vec<Form>,
    /// The terms, over values.
    pub weights: Vec<(usize, f64)>,
}

impl Detector for Univariates {
    /// Branching soon closes the gap of one such function, so only sums of several count, unless
    /// it is ill scaled.
    fn detect(&self, input: &Input, structure: &mut Structure) -> Result<usize, Halt> {
        let (problem, roots) = (input.problem, Univariate::roots(input.problem));
        let rows = (problem.rows.iter().enumerate())
            .map(|(index, row)| (&row.terms, Some(Target::Row(index))));
        let definitions = problem
            .definitions
            .iter()
            .filter_map(|each| match &each.form {
                Form::Linear(linear) => Some((&linear.terms, Some(Target::Column(each.result)))),
                _ => None,
            });
        let sums = rows
            .chain(definitions)
            .chain([(&problem.objective.terms, None)]);
        let is_grouped = |each: &Univariate| each.terms.len() == 1 && each.is_ill_scaled();
        for (index, (terms, target)) in sums.enumerate() {
            poll_at(index, input.deadline)?;
            let found = Univariate::all_in(terms, target, &roots, input.forms);
            if found.len() > 1 || found.iter().any(is_grouped) {
                structure.univariates.extend(found);
            }
        }
        Ok(structure.univariates.len())
    }
}

impl Univariate {
    /// For each column, the earliest one of which it is a function alone.
    pub fn roots(problem: &Problem) -> Vec<usize> {
        let mut roots: Vec<usize> = (0..problem.columns.len()).collect();
        for definition in &problem.definitions {
            let mut own = definition.form.arguments().map(|argument| roots[argument]);
            if let Some(root) = own.next().filter(|&root| own.all(|other| other == root)) {
                roots[definition.result] = root;
            }
        }
        roots
    }

    /// The functions in one sum.
    pub fn all_in(
        terms: &[(usize, f64)],
        target: Option<Target>,
        roots: &[usize],
        forms: &[Option<&Form>],
    ) -> Vec<Self> {
        let mut groups = BTreeMap::<usize, Vec<(usize, f64)>>::new();
        for term in terms.iter().filter(|term| roots[term.0] != term.0) {
            groups.entry(roots[term.0]).or_default().push(*term);
        }
        let function = |(column, terms)| Self::new(column, terms, target, forms);
        groups.into_iter().filter_map(function).collect()
    }

    /// Whether it is a difference with a large weight, or a column that stands for one.
    pub fn is_ill_scaled(&self) -> bool {
        let terms = match (&self.weights[..], self.steps.last()) {
            ([_], Some(Form::Linear(linear))) => &linear.terms,
            _ => &self.weights,
        };
        let has_sign = |sign: f64| terms.iter().any(|term| sign * term.1 > 0.0);
        has_sign(1.0) && has_sign(-1.0) && terms.iter().any(|term| term.1.abs() >= LARGE_WEIGHT)
    }

    /// `None` unless the column enters twice, in more than a polynomial, and without a jump.
    fn new(
        column: usize,
        terms: Vec<(usize, f64)>,
        target: Option<Target>,
        forms: &[Option<&Form>],
    ) -> Option<Self> {
        let (mut columns, mut steps) = (vec![column], Vec::new());
        let place = |term: &(usize, f64)| {
            Some((
                add_steps(term.0, forms, &mut columns, &mut steps, 0)?,
                term.1,
            ))
        };
        let weights = terms.iter().map(place).collect::<Option<_>>()?;
        let is_binary = |form: &Form| form.arguments().count() > 1;
        let is_polynomial = |form: &Form| match *form {
            Form::Curve(Curve::Power(p), _) => p > 0.0 && p.fract() == 0.0,
            _ => matches!(form, Form::Linear(_) | Form::Product(..)),
        };
        let is_useful = (terms.len() > 1 || steps.iter().any(is_binary))
            && !steps.iter().all(is_polynomial)
            && !steps.iter().any(Form::is_discontinuous);
        is_useful.then_some(Self {
            column,
            target,
            terms,
            steps,
            weights,
        })
    }
}

/// The number of `column`'s value, once the steps to it are there.
fn add_steps(
    column: usize,
    forms: &[Option<&Form>],
    columns: &mut Vec<usize>,
    steps: &mut Vec<Form>,
    depth: usize,
) -> Option<usize> {
    if let Some(place) = columns.iter().position(|&each| each == column) {
        return Some(place);
    }
    let form = forms[column].filter(|_| steps.len() + depth < MAX_STEPS)?;
    let mut names = BTreeMap::new();
    for argument in form.arguments() {
        names.insert(
            argument,
            add_steps(argument, forms, columns, steps, depth + 1)?,
        );
    }
    steps.push(form.renamed(|argument| names[&argument]));
    columns.push(column);
    Some(steps.len())
}
