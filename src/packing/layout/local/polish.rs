//! The largest size near an almost jammed arrangement, to full precision.
//!
//! A primal-dual interior point method (Mehrotra 1992) on the pairs and barriers that nearly
//! touch: the reduction to neighbouring pairs of Stoyan et al. 2020, section 5.2. The distance of
//! two centres is at least its linearisation, so pairs need no second derivatives and the Newton
//! matrix is positive definite.

use super::Relaxer;
use super::contacts::{Contact, Other};
use super::envelope::Envelope;
use crate::numeric::Meter;
use crate::packing::layout::kernel::{Arrangement, MIN_DISTANCE, Scale, Space};

/// The damping of the Newton matrix, per length: a constant, and a multiple of the duality gap.
const MIN_DAMPING: f64 = 1e-5;
const DAMPING_PER_GAP: f64 = 1e3;
/// In lengths. Bounds the curvature of a round wall for a centre on its axis.
const MIN_BEND_RADIUS: f64 = 1e-3;

/// Conditions with less slack than this, in lengths, take part.
const NEAR: f64 = 0.2;
/// A factorisation that needs more work is not attempted.
const MAX_WORK: u64 = 400_000_000;

/// In lengths. Keeps the matrix solvable where contacts are redundant, as in a lattice.
const MIN_COMPLIANCE: f64 = 1e-11;

pub struct Polish {
    contacts: Vec<Contact>,
    /// Per item, the index of its first variable. The size is the last variable.
    variables: Vec<usize>,
    matrix: Envelope,
    /// The objective is this times the size, which makes a typical multiplier 1.
    reward: f64,
    /// Per contact: the slack variable, its multiplier and the true slack.
    slacks: Vec<f64>,
    multipliers: Vec<f64>,
    values: Vec<f64>,
    /// Per contact and axis, the gradient of the slack by the centre of its item.
    normals: Vec<f64>,
    scale: Scale,
}

struct Step {
    variables: Vec<f64>,
    slacks: Vec<f64>,
    multipliers: Vec<f64>,
}

impl Polish {
    /// Starts from a minimum under pressure, whose overlaps give the multipliers. None if the
    /// Newton matrix would be too costly.
    pub fn new(relaxer: &mut Relaxer, arrangement: &Arrangement) -> Option<Self> {
        let contacts = relaxer.contacts(arrangement, NEAR * relaxer.scale.length);
        let space = &relaxer.space;
        let variables = number_variables(space, arrangement);
        let firsts = first_columns(space, &variables, &contacts);
        let values: Vec<f64> = contacts
            .iter()
            .map(|contact| contact.slack(space, arrangement))
            .collect();
        let overlapping = values.iter().filter(|&&value| value < 0.0).count();
        if Envelope::work(&firsts) > MAX_WORK || overlapping == 0 || arrangement.pressure <= 0.0 {
            return None;
        }
        let overlap = (arrangement.energy / overlapping as f64).sqrt();
        let slacks: Vec<f64> = values
            .iter()
            .map(|value| value.max(0.0) + 2.0 * overlap)
            .collect();
        let multipliers = (values.iter().zip(&slacks))
            .map(|(value, slack)| (-value / overlap).max(0.0) + overlap / slack);
        Some(Self {
            multipliers: multipliers.collect(),
            normals: vec![0.0; contacts.len() * space.dimension],
            matrix: Envelope::new(firsts),
            reward: arrangement.pressure / (2.0 * overlap),
            scale: relaxer.scale,
            contacts,
            variables,
            slacks,
            values,
        })
    }

    /// Iterates until every slack is at least `margin`, and the size is the largest to rounding.
    pub fn run(&mut self, relaxer: &mut Relaxer, arrangement: &mut Arrangement, margin: f64) {
        let Relaxer { space, meter, .. } = relaxer;
        let noise = 0.25 * self.scale.rounding();
        for _ in 0..if margin > 0.0 { 4 } else { 50 } {
            self.linearise(space, arrangement, margin);
            let gap = self.gap(None);
            let is_feasible = self.values.iter().all(|&value| value >= -noise);
            if (gap < noise && is_feasible) || !self.factor(space, arrangement, gap, meter) {
                return;
            }
            let affine = self.solve(space, 0.0, None);
            let reached = self.gap(Some((&affine, self.step_lengths(&affine))));
            let target = (gap * (reached / gap).powi(3).min(1.0)).max(0.1 * noise);
            let step = self.solve(space, target, Some(&affine));
            if !step.variables.iter().all(|change| change.is_finite()) {
                return;
            }
            self.advance(space, arrangement, &step);
            let per_contact = 100 + 10 * space.dimension * space.dimension;
            meter.spend((self.contacts.len() * per_contact) as u64);
        }
    }

    fn linearise(&mut self, space: &Space, arrangement: &Arrangement, margin: f64) {
        let coordinates = &arrangement.coordinates;
        let rows = (self.values.iter_mut()).zip(self.normals.chunks_exact_mut(space.dimension));
        for (contact, (value, normal)) in self.contacts.iter().zip(rows) {
            *value = contact.slack(space, arrangement) - margin;
            let point = space.point(coordinates, contact.item);
            normal.fill(0.0);
            if let Other::Item(other) = contact.other {
                let distance = space.square_distance_to(coordinates, other, &point).sqrt();
                for (axis, entry) in normal.iter_mut().enumerate() {
                    let away = point[axis] - coordinates[axis * space.stride + other];
                    *entry = away / distance.max(MIN_DISTANCE);
                }
            } else if let Some(part) = contact.part(space) {
                part.add_normal(&point, -1.0, normal);
            }
        }
    }

    /// Visits the nonzeros of a contact's row of the Jacobian.
    #[inline]
    fn for_each_entry(&self, space: &Space, index: usize, mut visit: impl FnMut(usize, f64)) {
        let contact = &self.contacts[index];
        let normal = &self.normals[index * space.dimension..][..space.dimension];
        for (axis, &entry) in normal.iter().enumerate() {
            visit(self.variables[contact.item] + axis, entry);
            if let Other::Item(other) = contact.other {
                visit(self.variables[other] + axis, -entry);
            }
        }
        visit(space.count * space.dimension, -contact.slope);
    }

    fn stiffness(&self, index: usize) -> f64 {
        1.0 / (self.slacks[index] / self.multipliers[index] + MIN_COMPLIANCE * self.scale.length)
    }

    fn factor(&mut self, space: &Space, at: &Arrangement, gap: f64, meter: &mut Meter) -> bool {
        self.matrix.clear();
        // Holds loose items back, which the barrier would push out of reach of their contacts.
        let damping = (DAMPING_PER_GAP * gap / self.scale.length + MIN_DAMPING) / self.scale.length;
        let size = space.count * space.dimension;
        (0..size).for_each(|variable| self.matrix.add(variable, variable, damping));
        let size_damping = damping * (self.scale.length / self.scale.unit).powi(2);
        self.matrix.add(size, size, size_damping);
        let mut entries = Vec::new();
        for (index, contact) in self.contacts.iter().enumerate() {
            entries.clear();
            self.for_each_entry(space, index, |column, entry| entries.push((column, entry)));
            let stiffness = self.stiffness(index);
            for &(row, left) in &entries {
                for &(column, right) in &entries {
                    self.matrix.add(row, column, stiffness * left * right);
                }
            }
            let point = space.point(&at.coordinates, contact.item);
            if let Some((axes, radius)) = contact.part(space).and_then(|part| part.bend(&point)) {
                let bend =
                    self.multipliers[index] / radius.max(MIN_BEND_RADIUS * self.scale.length);
                let first = self.variables[contact.item];
                for &(axis, _) in axes {
                    self.matrix.add(first + axis, first + axis, bend);
                }
            }
        }
        self.matrix.factor(meter)
    }

    /// The Newton step towards products of `target`, corrected for the error of `affine`.
    fn solve(&self, space: &Space, target: f64, affine: Option<&Step>) -> Step {
        let count = self.contacts.len();
        let wanted = |index: usize| {
            let error = affine.map_or(0.0, |step| step.slacks[index] * step.multipliers[index]);
            (target - error) / self.multipliers[index]
        };
        let mut variables = vec![0.0; space.count * space.dimension + 1];
        variables[space.count * space.dimension] = self.reward;
        for index in 0..count {
            let missing = wanted(index) - self.values[index];
            let force = self.multipliers[index] + self.stiffness(index) * missing;
            self.for_each_entry(space, index, |at, entry| variables[at] += force * entry);
        }
        self.matrix.solve(&mut variables);
        let (mut slacks, mut multipliers) = (Vec::with_capacity(count), Vec::with_capacity(count));
        for index in 0..count {
            let mut reached = self.values[index];
            self.for_each_entry(space, index, |at, entry| reached += entry * variables[at]);
            let change = self.stiffness(index) * (wanted(index) - reached);
            slacks.push(
                wanted(index) - self.slacks[index] * (1.0 + change / self.multipliers[index]),
            );
            multipliers.push(change);
        }
        Step {
            variables,
            slacks,
            multipliers,
        }
    }

    /// The longest primal and dual steps that keep slacks and multipliers positive.
    fn step_lengths(&self, step: &Step) -> [f64; 2] {
        let longest = |values: &[f64], changes: &[f64]| {
            let shares = values
                .iter()
                .zip(changes)
                .map(|(value, change)| -change / value);
            0.999 / shares.fold(0.999, f64::max)
        };
        let moves = &step.variables[..step.variables.len() - 1];
        let farthest = moves
            .iter()
            .fold(0.0f64, |most, change| most.max(change.abs()));
        [
            longest(&self.slacks, &step.slacks).min(0.1 * NEAR * self.scale.length / farthest),
            longest(&self.multipliers, &step.multipliers),
        ]
    }

    /// The mean product of slack and multiplier, now or after a step.
    fn gap(&self, after: Option<(&Step, [f64; 2])>) -> f64 {
        let products = (0..self.contacts.len()).map(|index| match after {
            None => self.slacks[index] * self.multipliers[index],
            Some((step, [primal, dual])) => {
                (self.slacks[index] + primal * step.slacks[index])
                    * (self.multipliers[index] + dual * step.multipliers[index])
            }
        });
        products.sum::<f64>() / self.contacts.len() as f64
    }

    fn advance(&mut self, space: &Space, arrangement: &mut Arrangement, step: &Step) {
        let [primal, dual] = self.step_lengths(step);
        for (item, &first) in self.variables.iter().enumerate() {
            for axis in 0..space.dimension {
                let change = primal * step.variables[first + axis];
                arrangement.coordinates[axis * space.stride + item] += change;
            }
        }
        arrangement.size += primal * step.variables[space.count * space.dimension];
        for index in 0..self.contacts.len() {
            self.slacks[index] += primal * step.slacks[index];
            self.multipliers[index] += dual * step.multipliers[index];
        }
    }
}

/// Numbers the items along the axis on which they spread most.
fn number_variables(space: &Space, arrangement: &Arrangement) -> Vec<usize> {
    let spread = |along: &[f64]| {
        let ends = (along.iter()).fold((f64::MAX, f64::MIN), |(a, b), &x| (a.min(x), b.max(x)));
        ends.1 - ends.0
    };
    let axes = arrangement.coordinates.chunks_exact(space.stride);
    let axes = axes.map(|along| &along[..space.count]);
    let along = axes.max_by(|a, b| spread(a).total_cmp(&spread(b)));
    let along = along.unwrap_or_default();
    let mut order: Vec<usize> = (0..space.count).collect();
    order.sort_by(|&a, &b| along[a].total_cmp(&along[b]));
    let mut variables = vec![0; space.count];
    for (place, item) in order.into_iter().enumerate() {
        variables[item] = place * space.dimension;
    }
    variables
}

fn first_columns(space: &Space, variables: &[usize], contacts: &[Contact]) -> Vec<usize> {
    let dimension = space.dimension;
    let mut firsts: Vec<usize> = (0..space.count).map(|place| place * dimension).collect();
    for contact in contacts {
        if let Other::Item(other) = contact.other {
            let (a, b) = (variables[contact.item], variables[other]);
            let first = &mut firsts[a.max(b) / dimension];
            *first = a.min(b).min(*first);
        }
    }
    let rows = firsts.into_iter();
    rows.flat_map(|first| std::iter::repeat_n(first, dimension))
        .chain([0])
        .collect()
}
