//! Perturbations of a minimum of the energy.

use rand::Rng;

use super::holes::find_hole;
use crate::packing::layout::kernel::{Arrangement, Space};
use crate::packing::layout::local::{RadiusPenalty, Termination};
use crate::packing::layout::starts::{jitter, signed_unit};
use crate::packing::layout::workspace::Workspace;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    /// Every coordinate by up to about a radius (Lai, Hao, Xiao and Glover 2023).
    Shake,
    /// Many shrinking shakes, each followed by a few steps of descent (the same).
    Tremble,
    /// A shake of the items around one that is under load.
    Stir,
    /// An item under load goes into a hole.
    Hole,
    /// Two items of nearly the same radius change places.
    Swap,
    /// The radii are freed for one descent, and the items then take the places that suit them.
    Breathe,
}

/// What the moves know about the minimum that they start from.
#[derive(Clone, Debug, Default)]
pub struct MoveContext {
    /// Per item, the sum of its overlaps.
    pub loads: Vec<f64>,
    /// The items that may move, from the smallest to the largest.
    pub by_radius: Vec<usize>,
}

impl Move {
    /// The moves that can change anything in `space`.
    pub fn suited_to(space: &Space) -> &'static [Self] {
        use Move::{Breathe, Hole, Shake, Stir, Swap, Tremble};
        if !space.is_uniform {
            &[Shake, Tremble, Stir, Hole, Swap, Breathe]
        } else if space.classes.first() != space.classes.last() {
            &[Shake, Tremble, Stir, Hole, Swap]
        } else {
            &[Shake, Tremble, Stir, Hole]
        }
    }

    pub fn apply(
        self,
        workspace: &mut Workspace,
        arrangement: &mut Arrangement,
        context: &MoveContext,
    ) {
        match self {
            Self::Shake => {
                let amplitude = workspace.log_uniform(0.15, 0.5);
                jitter(workspace, arrangement, amplitude);
            }
            Self::Tremble => tremble(workspace, arrangement),
            Self::Stir => stir(workspace, arrangement, context),
            Self::Hole => move_to_hole(workspace, arrangement, context),
            Self::Swap => swap(workspace, arrangement, context),
            Self::Breathe => breathe(workspace, arrangement),
        }
    }
}

fn tremble(workspace: &mut Workspace, arrangement: &mut Arrangement) {
    let rounds = workspace.log_uniform(8.0, 100.0);
    let first = workspace.log_uniform(0.15, 0.4);
    for round in 0..rounds as usize {
        jitter(
            workspace,
            arrangement,
            first * (1.0 - 0.7 * round as f64 / rounds),
        );
        workspace.relaxer.relax(arrangement, Termination::after(2));
        if workspace.is_expired() {
            return;
        }
    }
}

/// The most loaded of a few random items.
fn loaded_item(workspace: &mut Workspace, context: &MoveContext) -> usize {
    let mobile = workspace.relaxer.mobile;
    let draws = workspace.log_uniform(1.0, 2.0 + mobile as f64 / 2.0) as usize;
    let items = (0..draws).map(|_| workspace.random.random_range(0..mobile));
    let most = items.max_by(|&a, &b| context.loads[a].total_cmp(&context.loads[b]));
    most.unwrap_or(0)
}

fn stir(workspace: &mut Workspace, arrangement: &mut Arrangement, context: &MoveContext) {
    let centre = loaded_item(workspace, context);
    let (space, length) = (&workspace.relaxer.space, workspace.relaxer.scale.length);
    let point = space.point(&arrangement.coordinates, centre);
    let widest = if space.dimension <= 2 { 3.0 } else { 2.0 };
    let range = length * workspace.random.random_range(1.1..widest);
    // Half of the time the group slides as one, which shifts a row or a layer.
    let slide = if workspace.random.random() { 0.7 } else { 0.0 };
    let shift = point.map(|_| slide * length * signed_unit(&mut workspace.random));
    let amplitude = if slide > 0.0 { 0.1 } else { 0.6 } * length;
    for item in 0..workspace.relaxer.mobile {
        if space.square_distance_to(&arrangement.coordinates, item, &point) < range * range {
            for (axis, shift) in shift[..space.dimension].iter().enumerate() {
                let change = shift + amplitude * signed_unit(&mut workspace.random);
                arrangement.coordinates[axis * space.stride + item] += change;
            }
        }
    }
}

fn move_to_hole(workspace: &mut Workspace, arrangement: &mut Arrangement, context: &MoveContext) {
    let item = if workspace.space().is_uniform {
        loaded_item(workspace, context)
    } else {
        let share = workspace.random.random::<f64>().powi(2);
        context.by_radius[(share * context.by_radius.len() as f64) as usize]
    };
    let samples = 6 + (workspace.count() as f64 * workspace.log_uniform(0.2, 2.0)) as usize;
    let hole = find_hole(workspace, arrangement, item, workspace.count(), samples);
    (workspace.space()).place(&mut arrangement.coordinates, item, &hole);
}

fn swap(workspace: &mut Workspace, arrangement: &mut Arrangement, context: &MoveContext) {
    let items = &context.by_radius;
    let first = workspace.random.random_range(0..items.len());
    let mut distance = workspace.log_uniform(1.0, 2.0 + 0.15 * items.len() as f64) as usize;
    let class = |place: usize| workspace.relaxer.space.classes[items[place]];
    let upwards = workspace.random.random();
    // Passes over items of the same class, and picks at random from the class that it reaches.
    let mut second = first;
    while distance > 0 {
        let next = if upwards {
            second + 1
        } else {
            second.wrapping_sub(1)
        };
        if next >= items.len() {
            break;
        }
        distance -= usize::from(class(next) != class(second));
        second = next;
    }
    let alike = (0..items.len()).filter(|&place| class(place) == class(second));
    let alike = alike
        .clone()
        .nth(workspace.random.random_range(0..alike.count()));
    let second = match alike {
        Some(place) if class(place) != class(first) => place,
        _ => workspace.random.random_range(0..items.len()),
    };
    (workspace.space()).exchange(&mut arrangement.coordinates, items[first], items[second]);
}

/// Rounds of shrinking shakes and stiffening radii. The free radii stay as they are between rounds,
/// while the items trade places beneath them.
fn breathe(workspace: &mut Workspace, arrangement: &mut Arrangement) {
    let rounds = workspace.log_uniform(1.0, 30.0) as usize;
    let stiffness = workspace.log_uniform(0.01, 0.5);
    let amplitude = workspace.log_uniform(0.01, 0.3);
    let mut growth = vec![0.0; workspace.space().stride];
    for round in 0..rounds {
        let progress = round as f64 / rounds as f64;
        let penalty = RadiusPenalty {
            stiffness: stiffness.powf(1.0 - 0.7 * progress),
            swelling: 0.02 * workspace.relaxer.scale.length,
            exponent: 1,
            range: (0.0, f64::INFINITY),
            is_capped: false,
        };
        jitter(workspace, arrangement, amplitude * (1.0 - progress));
        (workspace.relaxer).relax_radii(arrangement, &mut growth, penalty, Termination::after(15));
        reassign_by_rank(workspace.space(), arrangement, &mut growth);
        if workspace.is_expired() {
            return;
        }
    }
}

/// Gives the k-th smallest item the place, and the grown radius, of the k-th smallest as grown.
pub fn reassign_by_rank(space: &Space, arrangement: &mut Arrangement, growth: &mut [f64]) {
    let size = arrangement.size;
    let items = space.by_radius(size);
    let grown = |&item: &usize| (space.radius(item, size) + growth[item], item);
    let mut places: Vec<(f64, usize)> = items.iter().map(grown).collect();
    places.sort_by(|a, b| a.0.total_cmp(&b.0));
    let before = arrangement.coordinates.clone();
    for (item, (radius, place)) in items.into_iter().zip(places) {
        space.place(
            &mut arrangement.coordinates,
            item,
            &space.point(&before, place),
        );
        growth[item] = radius - space.radius(item, size);
    }
}
