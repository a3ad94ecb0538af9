//! Finds the terms of a sum that share a pole or an unbounded variable.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::affine::{Affine, direction, ratio};
use super::part::{Node, Part, Place, Singularity, is_vast};
use crate::model::{Curve, Function};
use crate::numeric::Interval;
use crate::spatial::problem::{Definition, Form, Linear, Problem, Row};

/// A larger part would cost more than a node's LP each time that it is enclosed.
const MAX_NODES: usize = 200;
const MAX_POLES: usize = 8;
/// How far out, or how near a pole, series are compared with plain intervals.
const FAR: f64 = 1e18;

pub type Term = (usize, Interval);

/// A sum as parts, other terms and a constant.
pub struct Split {
    pub parts: Vec<Part>,
    pub rest: Vec<Term>,
    pub constant: Interval,
}

pub struct Reader<'a> {
    forms: Vec<Option<&'a Form>>,
    bounds: Vec<Interval>,
    affine: Vec<Affine>,
    /// For each column, the one through which all its poles and vast values come.
    sources: Vec<Option<usize>>,
}

impl<'a> Reader<'a> {
    /// `None` if the problem has neither a pole nor a vast column in a nonlinear definition.
    pub fn new(problem: &'a Problem) -> Option<Self> {
        let bounds = problem.bounds();
        let is_singular = |Definition { result, form }: &Definition| {
            let mut columns = form.arguments().chain([*result]);
            !matches!(form, Form::Linear(_))
                && (columns.any(|column| is_vast(bounds[column]))
                    || pole(form, *result, &bounds).is_some())
        };
        if !problem.definitions.iter().any(is_singular) {
            return None;
        }
        let affine = Affine::all(problem);
        Some(Self {
            forms: problem.forms(),
            sources: sources(problem, &affine, &bounds),
            bounds,
            affine,
        })
    }

    /// The part for a product or a quotient whose two operands have one source.
    pub fn part_of(&self, definition: &Definition) -> Option<Part> {
        let (Form::Product(left, right) | Form::Quotient(left, right)) = definition.form else {
            return None;
        };
        let source = self.sources[left].filter(|&source| self.sources[right] == Some(source))?;
        self.part(source, &[(definition.result, Interval::point(1.0))])
    }

    /// `None` if the sum has no part, or only polynomials, which have their own propagator.
    pub fn split(&self, terms: &[(usize, f64)]) -> Option<Split> {
        let is_defined = |term: &(usize, f64)| self.forms[term.0].and(self.sources[term.0]);
        terms.iter().find_map(is_defined)?;
        let (terms, constant) = self.with_linear_sources(terms);
        let mut groups = BTreeMap::<Option<usize>, Vec<Term>>::new();
        for term in terms {
            groups.entry(self.sources[term.0]).or_default().push(term);
        }
        let (mut parts, mut rest) = (Vec::new(), Vec::new());
        for (source, group) in groups {
            let source = source.filter(|_| group.len() > 1);
            match source.and_then(|source| self.part(source, &group)) {
                Some(part) => parts.push(part),
                None => rest.extend(group),
            }
        }
        (!parts.iter().all(is_polynomial)).then_some(Split {
            parts,
            rest,
            constant,
        })
    }

    /// Writes `f(x + y) - 2x - 2y` as `f(z) - 2z`, with the constant that this leaves over. A free
    /// variable that has no other term goes into `z` even if the others do not match.
    fn with_linear_sources(&self, terms: &[(usize, f64)]) -> (Vec<Term>, Interval) {
        let mut left: BTreeMap<usize, Interval> =
            (terms.iter().map(|term| (term.0, Interval::point(term.1)))).collect();
        let defined = terms.iter().filter(|term| self.forms[term.0].is_some());
        let sources: BTreeSet<usize> = defined.filter_map(|term| self.sources[term.0]).collect();
        let (mut gathered, mut constant) = (Vec::new(), Interval::ZERO);
        for &source in &sources {
            let Some(Form::Linear(linear)) = self.forms[source] else {
                continue;
            };
            let weight = |column: usize| left.get(&column).copied();
            let own = (linear.terms.iter()).map(|term| Some((term.0, weight(term.0)?.lower)));
            let multiple = (own.collect::<Option<Vec<_>>>())
                .filter(|own| !own.is_empty() && own.iter().all(|term| left[&term.0].is_point()))
                .and_then(|own| ratio(&own, &linear.terms));
            let is_lone = |term: &&(usize, f64)| {
                self.bounds[term.0] == Interval::ALL
                    && !sources.contains(&term.0)
                    && left.contains_key(&term.0)
            };
            let (factor, gone) = match (multiple, linear.terms.iter().find(is_lone)) {
                (Some(factor), _) => (factor, None),
                (_, Some(term)) => (left[&term.0] / Interval::point(term.1), Some(term.0)),
                _ => continue,
            };
            for &(column, value) in &linear.terms {
                let rest = left.remove(&column).unwrap_or(Interval::ZERO) - factor * value;
                if gone.is_some_and(|gone| gone != column) && rest != Interval::ZERO {
                    left.insert(column, rest);
                }
            }
            gathered.push((source, factor));
            constant = constant - factor * linear.constant;
        }
        gathered.extend(left);
        (gathered, constant)
    }

    /// `None` if it is too large, or if plain intervals do as well at each of its singularities.
    fn part(&self, source: usize, terms: &[Term]) -> Option<Part> {
        let mut nodes = Vec::new();
        let origin = self.add_node(source, source, &mut nodes, 0)?;
        let local = |term: &Term| Some((self.add_node(term.0, source, &mut nodes, 0)?, term.1));
        let mut part = Part {
            terms: terms.iter().map(local).collect::<Option<_>>()?,
            nodes,
            singularities: Vec::new(),
        };
        let mut found = self.poles(&part, source);
        found.retain(|&pole| self.needs_series(&part, pole));
        let infinity = Singularity {
            node: origin,
            place: Place::Infinity,
        };
        let is_open = found.is_empty() || is_vast(self.bounds[source]);
        found.extend((is_open && self.needs_series(&part, infinity)).then_some(infinity));
        part.singularities = found;
        (!part.singularities.is_empty()).then_some(part)
    }

    /// Where a denominator such as `exp(x) - 1` vanishes with `x`, the pole is one of `x` too.
    fn poles(&self, part: &Part, source: usize) -> Vec<Singularity> {
        let bounds: Vec<Interval> =
            (part.nodes.iter().map(|node| self.bounds[node.column])).collect();
        let is_tied = |node: usize| part.nodes[node].affine.base == source;
        let forms = part.nodes.iter().map(|node| node.form.as_ref()).enumerate();
        let mut found = Vec::new();
        for (node, place) in forms.filter_map(|(index, form)| pole(form?, index, &bounds)) {
            let is_root = |&pivot: &usize| {
                is_tied(pivot)
                    && bounds[pivot].contains(0.0)
                    && part.vanishes_with(node, pivot, &self.bounds)
            };
            let may_have_root = place == Place::Zero && !is_tied(node);
            let root = may_have_root.then(|| (0..bounds.len()).find(is_root));
            for node in root.flatten().into_iter().chain([node]) {
                let pole = Singularity { node, place };
                found.extend((!found.contains(&pole)).then_some(pole));
            }
            if found.len() >= MAX_POLES {
                break;
            }
        }
        found
    }

    /// The place of `column` among the nodes, after all that it needs down to the source.
    fn add_node(
        &self,
        column: usize,
        source: usize,
        nodes: &mut Vec<Node>,
        depth: usize,
    ) -> Option<usize> {
        let find = |nodes: &[Node], column| nodes.iter().position(|node| node.column == column);
        if let Some(index) = find(nodes, column) {
            return Some(index);
        }
        if nodes.len() + depth >= MAX_NODES {
            return None;
        }
        let affine = self.affine[column];
        let is_inner = self.sources[column] == Some(source) && affine.base != source;
        let form = self.forms[column].filter(|_| is_inner);
        let mut names = BTreeMap::new();
        for argument in form.into_iter().flat_map(Form::arguments) {
            names.insert(argument, self.add_node(argument, source, nodes, depth + 1)?);
        }
        nodes.push(Node {
            column,
            affine,
            form: form.map(|form| form.renamed(|argument| names[&argument])),
        });
        Some(nodes.len() - 1)
    }

    /// Whether plain intervals cannot tell small values from infinite ones there, as in
    /// `inf - inf`, and a series can.
    fn needs_series(&self, part: &Part, at: Singularity) -> bool {
        let distances = match at.place {
            Place::Infinity => Interval::at_least(FAR),
            Place::Zero => Interval::new(0.0, 1.0 / FAR),
            Place::QuarterTurn => return true,
        };
        let traits = |values: Interval| {
            [
                values.lower.is_finite(),
                values.upper.is_finite(),
                values.abs().lower > 1.0,
            ]
        };
        let own = self.bounds[part.nodes[at.node].column];
        let mut sides = [-1.0, 1.0]
            .into_iter()
            .filter(|&sign| (own * sign).upper > 0.0);
        sides.any(|sign| {
            let plain = part.enclose_plainly(at.node, distances * sign, &self.bounds);
            !plain.is_bounded() && plain.abs().lower <= 1.0 && {
                let [left, right] = part.expand(at, distances * sign, &self.bounds);
                traits(left.hull(right)) != traits(plain)
            }
        })
    }

    /// Rows between the multiples of each of these linear forms, and bounds from the rows that are
    /// such multiples. No bound would pass between them through variables that are unbounded.
    pub fn ties(&self, sources: &BTreeSet<usize>, rows: &[Row]) -> Vec<Row> {
        let mut forms = FxHashMap::default();
        for &source in sources {
            if let Some(Form::Linear(linear)) = self.forms[source] {
                forms.insert(direction(&linear.terms), (source, linear));
            }
        }
        let bound = |row: &Row| {
            let &(source, linear) = forms.get(&direction(&row.terms))?;
            let range =
                row.range / ratio(&row.terms, &linear.terms)? + Interval::point(linear.constant);
            let terms = vec![(source, 1.0)];
            Some(Row { terms, range })
        };
        let tie = |(column, own): (usize, &Affine)| {
            let is_tied = own.base != column && sources.contains(&own.base);
            (is_tied && self.forms[own.base].is_some() && own.slope.is_point()).then(|| Row {
                terms: Linear::new(vec![(column, 1.0), (own.base, -own.slope.lower)], 0.0).terms,
                range: own.offset,
            })
        };
        let bounds = rows.iter().filter(|_| !forms.is_empty()).filter_map(bound);
        bounds
            .chain(self.affine.iter().enumerate().filter_map(tie))
            .collect()
    }
}

fn is_polynomial(part: &Part) -> bool {
    part.nodes.iter().all(|node| match node.form {
        None => node.column == part.nodes[0].column,
        Some(Form::Curve(Curve::Power(p), base)) => base == 0 && p > 0.0 && p.fract() == 0.0,
        Some(_) => false,
    })
}

/// The argument in which the form has a pole, if the box reaches it or comes near.
fn pole(form: &Form, result: usize, bounds: &[Interval]) -> Option<(usize, Place)> {
    let (argument, place) = match *form {
        Form::Quotient(_, below) => (below, Place::Zero),
        Form::Curve(Curve::Power(p) | Curve::SignPower(p), base) if p < 0.0 => (base, Place::Zero),
        Form::Curve(Curve::Function(Function::Log | Function::Log10), x) => (x, Place::Zero),
        Form::Curve(Curve::Function(Function::Tan), x) => (x, Place::QuarterTurn),
        _ => return None,
    };
    let is_reached = place == Place::Zero && bounds[argument].contains(0.0);
    (is_reached || is_vast(bounds[result])).then_some((argument, place))
}

/// A column inherits its arguments' source, and is a source itself where two meet. The first
/// sources are the vast variables, and the columns of which a pole's argument or a first vast
/// value is a function alone. The choice only decides which terms are enclosed together.
fn sources(problem: &Problem, affine: &[Affine], bounds: &[Interval]) -> Vec<Option<usize>> {
    let mut roots: Vec<usize> = (0..bounds.len()).collect();
    let mut is_seed = vec![false; bounds.len()];
    for Definition { result, form } in &problem.definitions {
        let root = only(form.arguments().map(|argument| roots[argument]));
        roots[*result] = root.unwrap_or(affine[*result].base);
        if let Some((argument, _)) = pole(form, *result, bounds) {
            is_seed[roots[argument]] = true;
        } else if is_vast(bounds[*result]) && !form.arguments().any(|each| is_vast(bounds[each])) {
            is_seed[roots[*result]] = true;
        }
    }
    let own = |column: usize| (is_seed[column] || is_vast(bounds[column])).then_some(column);
    let mut sources: Vec<Option<usize>> = (0..bounds.len()).map(own).collect();
    for Definition { result, form } in &problem.definitions {
        let inherited = || form.arguments().filter_map(|argument| sources[argument]);
        let base = affine[*result].base;
        let is_source = is_seed[base] || inherited().next().is_some();
        sources[*result] = only(inherited()).or(is_source.then_some(base));
    }
    sources
}

/// The item, if there is one and all are equal.
fn only(mut items: impl Iterator<Item = usize>) -> Option<usize> {
    let first = items.next()?;
    items.all(|item| item == first).then_some(first)
}
