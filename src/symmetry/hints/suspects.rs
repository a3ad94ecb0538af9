//! Values that stand alone among like variables, like rows, or the numbers of one row.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{MAX_NUMBERS_TRIED, MAX_SUSPECTS, Site};
use crate::model::{Body, Model, Node, NodeId};
use crate::numeric::{Deadline, Interval, classes_by};
use crate::symmetry::colour::colour;

pub(super) struct Suspect {
    pub site: Site,
    pub value: f64,
    pub usual: f64,
    /// How many others have the usual value.
    pub majority: usize,
}

/// A variable or a row: a hash of all about it but numbers and names, and its numbers.
#[derive(Default)]
struct Item {
    shape: u64,
    numbers: Vec<(f64, Site)>,
    variables: Vec<usize>,
}

/// The suspects, the most outnumbered first, and how many numbers and variables the rows hold.
/// `None` if that is too many.
pub(super) fn suspects(model: &Model, deadline: &Deadline) -> Option<(Vec<Suspect>, usize)> {
    let objective = model.objective().map(|objective| (None, &objective.body));
    let bodies = model
        .constraints
        .iter()
        .enumerate()
        .map(|(index, row)| (Some(index), &row.body));
    let indices = 0..model.variables.len();
    let mut variables: Vec<Item> = indices.map(|index| read_variable(model, index)).collect();
    let mut rows = Vec::new();
    let mut size = 0;
    for (row, body) in bodies.chain(objective) {
        let item = read_row(model, row, body);
        size += item.numbers.len() + item.variables.len();
        if size > 16 * MAX_NUMBERS_TRIED || deadline.is_expired() {
            return None;
        }
        for &variable in &item.variables {
            variables[variable].shape = variables[variable].shape.wrapping_add(item.shape);
        }
        rows.push(item);
    }
    let families = [&variables, &rows].map(|items| classes_by(items, |item| item.shape));
    let mut found: Vec<Suspect> = families
        .into_iter()
        .flatten()
        .flat_map(suspects_among)
        .collect();
    let mut seen = FxHashSet::default();
    found.sort_by_key(|suspect| usize::MAX - suspect.majority);
    found.retain(|suspect| seen.insert(suspect.site));
    Some((found, size))
}

/// What is odd about the items of one shape whose numbers no other item shares.
fn suspects_among(family: Vec<&Item>) -> Vec<Suspect> {
    let kinds = classes_by(family, |item| item.sorted_values());
    let mut usual: Vec<&Vec<&Item>> = kinds.iter().filter(|kind| kind.len() > 1).collect();
    usual.sort_by_key(|kind| usize::MAX - kind.len());
    let mut found = Vec::new();
    for kind in &kinds {
        if let [odd] = kind[..] {
            found.extend(odd.lone_numbers().take(MAX_SUSPECTS));
            for kind in usual.iter().take(4) {
                found.extend(odd.differences(kind[0], kind.len()));
            }
        }
    }
    found
}

fn read_variable(model: &Model, index: usize) -> Item {
    let variable = &model.variables[index];
    let numbers = vec![
        (variable.bounds.lower, Site::LowerBound(index)),
        (variable.bounds.upper, Site::UpperBound(index)),
        (f64::from(u8::from(variable.is_integer)), Site::Type(index)),
    ];
    Item {
        numbers,
        ..Item::default()
    }
}

fn read_row(model: &Model, row: Option<usize>, body: &Body) -> Item {
    let mut item = Item {
        shape: colour((row.is_some(), body.linear.len())),
        ..Item::default()
    };
    for &(variable, coefficient) in &body.linear {
        item.numbers
            .push((coefficient, Site::Coefficient { row, variable }));
        item.variables.push(variable);
    }
    if let Some(index) = row {
        let Interval { lower, upper } = model.constraints[index].range;
        item.shape = colour((
            item.shape,
            lower.is_finite(),
            upper.is_finite(),
            lower == upper,
        ));
        let ends = [lower, upper].into_iter().skip(usize::from(lower == upper));
        item.numbers.extend(
            ends.filter(|end| end.is_finite())
                .map(|end| (end, Site::RightHandSide(index))),
        );
    }
    for user in nodes_below(model, body) {
        match model.dag.node(user) {
            Node::Variable(variable) => item.variables.push(variable),
            Node::Constant(_) => {}
            Node::Apply(operator, operands) => {
                item.shape = item.shape.wrapping_add(colour((operator, operands.len())));
                item.numbers.extend(operands.iter().filter_map(|&operand| {
                    match model.dag.node(operand) {
                        Node::Constant(value) => Some((value, Site::Constant { row, user })),
                        _ => None,
                    }
                }));
            }
        }
    }
    item
}

/// Operands first.
pub(super) fn nodes_below(model: &Model, body: &Body) -> Vec<NodeId> {
    let mut nodes = Vec::from_iter(body.expression);
    let mut seen = FxHashSet::default();
    let mut next = 0;
    while let Some(&id) = nodes.get(next) {
        if let Node::Apply(_, operands) = model.dag.node(id) {
            nodes.extend(operands.iter().filter(|&&operand| seen.insert(operand)));
        }
        next += 1;
    }
    nodes.sort_unstable();
    nodes
}

/// Numbers can stand for each other only at the same kind of site.
fn key(&(value, site): &(f64, Site)) -> (u64, u64) {
    (
        colour(std::mem::discriminant(&site)),
        (value + 0.0).to_bits(),
    )
}

impl Item {
    fn sorted_values(&self) -> Vec<(u64, u64)> {
        let mut values: Vec<_> = self.numbers.iter().map(key).collect();
        values.sort_unstable();
        values
    }

    /// The places of the one number that `usual` has another for, if there is just one.
    fn differences(&self, usual: &Self, majority: usize) -> Vec<Suspect> {
        let mut surplus: FxHashMap<(u64, u64), i32> = FxHashMap::default();
        for (item, step) in [(self, 1), (usual, -1)] {
            item.numbers
                .iter()
                .for_each(|number| *surplus.entry(key(number)).or_default() += step);
        }
        let missing = usual
            .numbers
            .iter()
            .find(|number| surplus[&key(number)] < 0);
        let Some(missing) =
            missing.filter(|_| surplus.values().map(|count| count.abs()).sum::<i32>() == 2)
        else {
            return Vec::new();
        };
        let extra = self
            .numbers
            .iter()
            .filter(|number| surplus[&key(number)] > 0 && key(number).0 == key(missing).0);
        extra
            .take(4)
            .map(|&(value, site)| Suspect {
                site,
                value,
                usual: missing.0,
                majority,
            })
            .collect()
    }

    /// Numbers that occur once in a row, each with the nearest one that occurs more often.
    fn lone_numbers(&self) -> impl Iterator<Item = Suspect> {
        let (lone, mut repeated): (Vec<_>, Vec<_>) = classes_by(self.numbers.iter().copied(), key)
            .into_iter()
            .partition(|class| class.len() == 1);
        repeated.sort_by_key(|class| usize::MAX - class.len());
        // Among many different numbers, two equal ones are chance and no family.
        repeated.retain(|class| class.len() > 2 || lone.len() <= 2);
        repeated.truncate(MAX_SUSPECTS);
        lone.into_iter().filter_map(move |class| {
            let (value, site) = class[0];
            let alike = repeated
                .iter()
                .filter(|other| key(&other[0]).0 == key(&class[0]).0);
            let nearest =
                alike.min_by(|a, b| (a[0].0 - value).abs().total_cmp(&(b[0].0 - value).abs()))?;
            Some(Suspect {
                site,
                value,
                usual: nearest[0].0,
                majority: nearest.len(),
            })
        })
    }
}
