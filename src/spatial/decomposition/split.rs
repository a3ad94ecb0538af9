//! Finds the parts of a model that share no variable, once some variables are fixed.

use crate::model::{Body, Model, Node, NodeId, Operator};
use crate::nlp::Carriers;
use crate::numeric::{DisjointSets, Interval};

/// The rows, the variables and the terms of the objective that belong together.
#[derive(Default)]
pub struct Group {
    pub variables: Vec<usize>,
    pub rows: Vec<usize>,
    pub logical_rows: Vec<usize>,
    pub sos_sets: Vec<usize>,
    pub complementarities: Vec<usize>,
    /// With their weights in the objective to minimise.
    pub terms: Vec<(NodeId, f64)>,
    /// Nodes, linear terms and variables.
    pub size: usize,
    pub has_integers: bool,
    is_nonlinear: bool,
}

impl Group {
    /// Whether it could need a tree.
    fn is_hard(&self) -> bool {
        let is_disjunctive = !self.sos_sets.is_empty() || !self.complementarities.is_empty();
        self.is_nonlinear || is_disjunctive || (self.has_integers && !self.rows.is_empty())
    }
}

/// The objective to minimise is `constant`, plus the terms of the groups, plus `costs` times the
/// variables that are not fixed. Rows that hold throughout the box are in no group.
pub struct Split<'a> {
    pub model: &'a Model,
    pub bounds: &'a [Interval],
    /// Each group that could need a tree.
    pub hard: Vec<Group>,
    /// All that is left, which is an LP.
    pub rest: Group,
    pub costs: Vec<f64>,
    pub constant: f64,
    /// Their rows have become terms of the objective: `min t` with `t = f(x) + g(y)` links nothing.
    pub carriers: Carriers,
    /// The values of the nodes that are fixed.
    pub values: Vec<f64>,
    /// For each node, one of its variables that is not fixed.
    pub anchors: Vec<Option<u32>>,
}

impl<'a> Split<'a> {
    /// Variables whose bounds are one point count as fixed, and so do those in `fixed`.
    pub fn new(model: &'a Model, bounds: &'a [Interval], fixed: &[usize]) -> Self {
        let mut is_free: Vec<bool> = bounds.iter().map(|bounds| !bounds.is_point()).collect();
        fixed.iter().for_each(|&variable| is_free[variable] = false);
        let mut split = Self {
            model,
            bounds,
            hard: Vec::new(),
            rest: Group::default(),
            costs: vec![0.0; bounds.len()],
            constant: 0.0,
            carriers: Carriers::new(model),
            values: Vec::new(),
            anchors: anchors(model, &is_free),
        };
        let point: Vec<f64> = bounds.iter().map(|bounds| bounds.midpoint()).collect();
        model.dag.evaluate(&point, &mut split.values);
        let terms = split.flatten_objective();
        for (carrier, _) in split.carriers.iter() {
            (is_free[carrier.variable], split.costs[carrier.variable]) = (false, 0.0);
        }
        for variable in (0..bounds.len()).filter(|&variable| !is_free[variable]) {
            split.constant += split.costs[variable] * point[variable];
        }
        split.group(terms, &is_free);
        split
    }

    /// Opens the sums and multiples at the top of the objective, and returns the other nodes.
    fn flatten_objective(&mut self) -> Vec<(NodeId, f64)> {
        let model = self.model;
        let mut weights: Vec<Option<f64>> = vec![None; model.dag.len()];
        let own = model
            .objective()
            .map(|objective| (&objective.body, objective.sense.sign()));
        let mut bodies: Vec<(&Body, f64)> = own.into_iter().collect();
        for (carrier, limit) in self.carriers.iter() {
            bodies.push((&model.constraints[carrier.row].body, carrier.weight()));
            self.constant -= carrier.weight() * limit;
        }
        for (body, weight) in bodies {
            (body.linear.iter())
                .for_each(|&(variable, value)| self.costs[variable] += weight * value);
            (body.expression.iter())
                .for_each(|id| *weights[id.index()].get_or_insert(0.0) += weight);
        }
        let mut terms = Vec::new();
        for id in model.dag.ids().rev() {
            let Some(weight) = weights[id.index()] else {
                continue;
            };
            let mut add = |id: NodeId, factor: f64| {
                *weights[id.index()].get_or_insert(0.0) += weight * factor
            };
            match model.dag.node(id) {
                _ if self.anchors[id.index()].is_none() => {
                    self.constant += weight * self.values[id.index()]
                }
                Node::Variable(variable) => self.costs[variable] += weight,
                Node::Apply(Operator::Sum, operands) => {
                    operands.iter().for_each(|&id| add(id, 1.0))
                }
                Node::Apply(Operator::Subtract, &[a, b]) => [(a, 1.0), (b, -1.0)]
                    .into_iter()
                    .for_each(|(id, sign)| add(id, sign)),
                node => match self.multiple(node) {
                    Some((operand, factor)) => add(operand, factor),
                    None => terms.push((id, weight)),
                },
            }
        }
        terms.reverse();
        terms
    }

    /// The operand and the factor of a node that is a fixed multiple of it.
    fn multiple(&self, node: Node) -> Option<(NodeId, f64)> {
        let fixed = |id: NodeId| {
            self.anchors[id.index()]
                .is_none()
                .then(|| self.values[id.index()])
        };
        let found = match node {
            Node::Apply(Operator::Negate, &[a]) => (a, -1.0),
            Node::Apply(Operator::Multiply, &[a, b]) => fixed(a)
                .map(|factor| (b, factor))
                .or(fixed(b).map(|factor| (a, factor)))?,
            Node::Apply(Operator::Divide, &[a, b]) => (a, fixed(b)?.recip()),
            _ => return None,
        };
        found.1.is_finite().then_some(found)
    }

    /// The rows that are not part of the objective, nor linear and satisfied all over the box.
    fn binding_rows(&self) -> Vec<usize> {
        let mut is_binding: Vec<bool> = (self.model.constraints.iter())
            .map(|row| {
                let term = |&(variable, value): &(usize, f64)| self.bounds[variable] * value;
                let activity = row
                    .body
                    .linear
                    .iter()
                    .map(term)
                    .fold(Interval::ZERO, |a, b| a + b);
                row.body.expression.is_some() || !row.range.encloses(activity)
            })
            .collect();
        (self.model.complementarities.iter()).for_each(|pair| is_binding[pair.constraint] = true);
        (self.carriers.iter()).for_each(|(carrier, _)| is_binding[carrier.row] = false);
        (0..is_binding.len())
            .filter(|&row| is_binding[row])
            .collect()
    }

    fn group(&mut self, terms: Vec<(NodeId, f64)>, is_free: &[bool]) {
        let (model, rows) = (self.model, self.binding_rows());
        let anchor = |id: NodeId| self.anchors[id.index()].map(|variable| variable as usize);
        let mut links = Links {
            sets: DisjointSets::new(is_free.len()),
            is_free,
        };
        let in_row = |row: usize| {
            let body = &model.constraints[row].body;
            body.linear
                .iter()
                .map(|term| term.0)
                .chain(body.expression.and_then(anchor))
        };
        let mut row_homes: Vec<_> = rows.iter().map(|&row| links.join(in_row(row))).collect();
        let sets = model.sos_sets.iter();
        let set_homes: Vec<_> = sets
            .map(|set| links.join(set.members.iter().copied()))
            .collect();
        let pairs = model.complementarities.iter();
        let pair_homes: Vec<_> = pairs
            .map(|pair| links.join(in_row(pair.constraint).chain([pair.variable])))
            .collect();
        let logical = model.logical_constraints.iter().map(|row| row.expression);
        let roots = rows
            .iter()
            .filter_map(|&row| model.constraints[row].body.expression);
        let live = live_nodes(
            model,
            roots
                .chain(logical.clone())
                .chain(terms.iter().map(|term| term.0)),
        );
        for &id in &live {
            if let Node::Apply(_, operands) = model.dag.node(id) {
                links.join(operands.iter().filter_map(|&id| anchor(id)));
            }
        }

        let mut groups = Groups::new(links.sets, is_free.len());
        for variable in (0..is_free.len()).filter(|&variable| is_free[variable]) {
            let group = groups.of(Some(variable), 1);
            group.variables.push(variable);
            group.has_integers |= model.variables[variable].is_integer;
        }
        for &id in &live {
            let node = model.dag.node(id);
            let is_sum = matches!(
                node,
                Node::Variable(_) | Node::Apply(Operator::Sum | Operator::Subtract, _)
            );
            if let Some(home) = anchor(id) {
                groups.of(Some(home), 1).is_nonlinear |= !is_sum && self.multiple(node).is_none();
            }
        }
        for (index, (pair, home)) in model.complementarities.iter().zip(pair_homes).enumerate() {
            groups.of(home, 1).complementarities.push(index);
            row_homes[rows.partition_point(|&row| row < pair.constraint)] = home;
        }
        for (&row, home) in rows.iter().zip(row_homes) {
            groups
                .of(home, model.constraints[row].body.linear.len())
                .rows
                .push(row);
        }
        (set_homes.into_iter().enumerate())
            .for_each(|(index, home)| groups.of(home, 1).sos_sets.push(index));
        (logical.enumerate())
            .for_each(|(index, id)| groups.of(anchor(id), 1).logical_rows.push(index));
        (terms.into_iter()).for_each(|term| groups.of(anchor(term.0), 1).terms.push(term));
        (self.hard, self.rest) = groups.finish();
    }

    /// Whether there are several hard groups, none larger than `max_share` of them all.
    pub fn pays(&self, max_share: f64) -> bool {
        let total: usize = self.hard.iter().map(|group| group.size).sum();
        let is_small = |group: &Group| group.size as f64 <= max_share * total as f64;
        self.hard.len() > 1 && self.hard.iter().all(is_small) && self.constant.is_finite()
    }

    /// Whether the groups together are the model, and not just a relaxation: a carrier's own bounds
    /// are in no group.
    pub fn is_exact(&self) -> bool {
        (self.carriers.iter())
            .all(|(carrier, _)| self.model.variables[carrier.variable].bounds == Interval::ALL)
    }
}

fn anchors(model: &Model, is_free: &[bool]) -> Vec<Option<u32>> {
    let mut anchors: Vec<Option<u32>> = Vec::with_capacity(model.dag.len());
    for id in model.dag.ids() {
        anchors.push(match model.dag.node(id) {
            Node::Constant(_) => None,
            Node::Variable(variable) => is_free[variable].then_some(variable as u32),
            Node::Apply(_, operands) => operands.iter().find_map(|id| anchors[id.index()]),
        });
    }
    anchors
}

/// The roots and all below them.
fn live_nodes(model: &Model, roots: impl Iterator<Item = NodeId>) -> Vec<NodeId> {
    let mut is_live = vec![false; model.dag.len()];
    roots.for_each(|id| is_live[id.index()] = true);
    for id in model.dag.ids().rev() {
        if let (true, Node::Apply(_, operands)) = (is_live[id.index()], model.dag.node(id)) {
            operands.iter().for_each(|id| is_live[id.index()] = true);
        }
    }
    model.dag.ids().filter(|id| is_live[id.index()]).collect()
}

struct Links<'a> {
    sets: DisjointSets,
    is_free: &'a [bool],
}

impl Links<'_> {
    /// Joins those of the variables that are free, and returns one of them.
    fn join(&mut self, variables: impl Iterator<Item = usize>) -> Option<usize> {
        let mut free = variables.filter(|&variable| self.is_free[variable]);
        let first = free.next()?;
        free.for_each(|other| _ = self.sets.join(first, other));
        Some(first)
    }
}

/// One group for each set of variables, after one for what has no variable.
struct Groups {
    sets: DisjointSets,
    places: Vec<u32>,
    list: Vec<Group>,
}

impl Groups {
    fn new(sets: DisjointSets, count: usize) -> Self {
        Self {
            sets,
            places: vec![0; count],
            list: vec![Group::default()],
        }
    }

    /// The variable's group, which grows by `size`.
    fn of(&mut self, variable: Option<usize>, size: usize) -> &mut Group {
        let place = variable.map_or(0, |variable| {
            let place = &mut self.places[self.sets.root(variable)];
            if *place == 0 {
                *place = self.list.len() as u32;
                self.list.push(Group::default());
            }
            *place as usize
        });
        self.list[place].size += size;
        &mut self.list[place]
    }

    /// The hard groups, the smallest first, and the others as one.
    fn finish(self) -> (Vec<Group>, Group) {
        let is_hard = |group: &Group| group.is_hard() && !group.variables.is_empty();
        let (mut hard, easy): (Vec<_>, Vec<_>) = self.list.into_iter().partition(is_hard);
        hard.sort_by_key(|group| group.size);
        let mut rest = Group::default();
        for group in easy {
            rest.variables.extend(group.variables);
            rest.rows.extend(group.rows);
            rest.logical_rows.extend(group.logical_rows);
            rest.sos_sets.extend(group.sos_sets);
            rest.complementarities.extend(group.complementarities);
            rest.size += group.size;
        }
        (hard, rest)
    }
}
