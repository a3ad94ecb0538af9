//! What all nodes of one tree share: the pinned system, the crowds' classes and the root's box.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::crowd::{self, Crowd};
use super::parts::Part;
use super::pattern::{Grid, Twist};
use super::pins::{self, Pins};
use super::propagate::Propagator;
use super::region::Region;
use crate::numeric::Interval;
use crate::spatial::blocks::Blocks;
use crate::spatial::domain::TOLERANCE;
use crate::spatial::plugin::Environment;
use crate::spatial::system::{System, Variable};

/// Halving a range wider than this takes too long to reach the values that matter.
pub const MAX_OFFSET: f64 = 1e9;

/// Margins grow with the offsets. In a root this many widths from the centre they near the gap.
const MAX_REMOTENESS: f64 = 1e3;

/// The choices on which a tree's nodes rely. Its serde form is part of the checkpoint format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Choices {
    /// Each class with its blocks, pinned ones too.
    classes: Vec<Vec<Vec<usize>>>,
    /// Of each of the system's variables.
    centres: Vec<Interval>,
    is_pinned: bool,
    grid: Grid,
}

pub struct Frame {
    pub system: System,
    /// Without the pinned blocks.
    pub classes: Vec<Vec<Vec<usize>>>,
    /// Holds an image of each solution that beats the cutoff. `None` if there is no such solution.
    pub root: Option<Vec<Interval>>,
    /// The variables that a region may be split on: no follower, and not the objective's own.
    pub splittable: Vec<usize>,
    /// Whether the system's own propagation and LP can close the tree.
    pub is_self_contained: bool,
    /// Whether the root is within the model's bounds. If not, no ordinary node can stand for a region.
    pub is_within_bounds: bool,
    pub choices: Choices,
    /// The reciprocal of each variable's width at the root.
    units: Vec<f64>,
}

impl Frame {
    /// A tree that goes on keeps its `saved` choices, which rest on a cutoff no lower than today's.
    pub fn new(
        blocks: &Blocks,
        cutoff: f64,
        saved: Option<Choices>,
        environment: &Environment,
    ) -> Self {
        let interchange = &blocks.interchange;
        let take = |part: Part| {
            part.account(environment)
                .map(|mut account| account.charge(0, 1))
                .is_some()
        };
        let all: Vec<_> = (interchange.classes.iter())
            .map(|class| class.blocks.clone())
            .collect();
        let saved = saved.filter(|saved| saved.classes == all);
        let is_valid = |(system, _): &(System, Pins)| {
            fits_bounds(blocks, system, cutoff)
                && saved
                    .as_ref()
                    .map_or_else(|| take(Part::Pins), |saved| saved.is_pinned)
        };
        let (mut system, pins) = pin(blocks).filter(is_valid).unwrap_or_else(|| {
            let pins = Pins {
                count: 0,
                twists: interchange.twists.clone(),
                tied: Vec::new(),
            };
            (blocks.system.clone(), pins)
        });
        let root = propagated_root(&system, cutoff);
        if take(Part::Chords) {
            system.attach_chords();
        }
        let mut classes = all.clone();
        classes[0].drain(..pins.count);
        let twists = if take(Part::Patterns) {
            &pins.twists[..]
        } else {
            &[]
        };
        let level = system.level().map(|level| level.0);
        let is_free = |variable: &usize| {
            let is_follower = interchange.followers.binary_search(variable).is_ok();
            let is_fixed = root
                .as_ref()
                .is_none_or(|root| system.variables[*variable].is_fixed(root[*variable]));
            !(is_follower || is_fixed || pins.tied.contains(variable) || Some(*variable) == level)
        };
        let unit = |bounds: &Interval| {
            if bounds.is_point() {
                0.0
            } else {
                1.0 / bounds.width()
            }
        };
        Self {
            units: root.iter().flatten().map(unit).collect(),
            splittable: (0..system.variables.len()).filter(is_free).collect(),
            is_self_contained: root
                .as_ref()
                .is_none_or(|root| is_self_contained(blocks, &system, root)),
            is_within_bounds: root
                .as_ref()
                .is_none_or(|root| is_within_bounds(&blocks.system, root)),
            choices: Choices {
                classes: all,
                centres: (system.variables.iter())
                    .map(|variable| variable.centre)
                    .collect(),
                is_pinned: pins.count > 0,
                grid: saved.map_or_else(
                    || grid(&system, &classes[0], root.as_deref(), twists),
                    |saved| saved.grid,
                ),
            },
            system,
            classes,
            root,
        }
    }

    pub fn grid(&self) -> &Grid {
        &self.choices.grid
    }

    pub fn root_region(&self) -> Option<Region> {
        let mut region = Region::new(self.root.clone()?, self.grid().root(self.classes[0].len()));
        let classes = self
            .classes
            .iter()
            .enumerate()
            .filter(|(_, blocks)| !blocks.is_empty());
        let crowds: Vec<_> = classes
            .map(|(class, blocks)| Crowd {
                class,
                members: 0..blocks.len(),
            })
            .collect();
        crowd::share_bounds(&self.classes, &crowds, &mut region).ok()?;
        Some(region)
    }

    /// As a share of the root's. An integer with one value has none.
    #[inline]
    pub fn width(&self, region: &Region, variable: usize) -> f64 {
        let (Interval { lower, upper }, kind) =
            (region.bounds[variable], &self.system.variables[variable]);
        match kind.is_integer && kind.round_inward(region.bounds[variable]).width() < 0.5 {
            true => 0.0,
            false => (upper - lower) * self.units[variable],
        }
    }

    #[inline]
    pub fn mean_width(&self, region: &Region) -> f64 {
        let widths = self
            .splittable
            .iter()
            .map(|&variable| self.width(region, variable));
        widths.sum::<f64>() / self.splittable.len() as f64
    }
}

/// One line for the log.
impl fmt::Display for Frame {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let sizes: Vec<_> = self
            .choices
            .classes
            .iter()
            .map(|blocks| blocks.len().to_string())
            .collect();
        match sizes.len() {
            ..=4 => write!(out, "count branching on {} blocks", sizes.join(" + "))?,
            classes => write!(out, "count branching on {classes} classes of blocks")?,
        }
        if self.choices.is_pinned {
            write!(
                out,
                ", {} of them pinned",
                self.choices.classes[0].len() - self.classes[0].len()
            )?;
        }
        if self.grid().order() > 1 {
            write!(out, ", with {} maps on count patterns", self.grid().order())?;
        }
        Ok(())
    }
}

pub fn propagated_root(system: &System, cutoff: f64) -> Option<Vec<Interval>> {
    let bounds = |variable: &Variable| {
        if variable.is_eliminated {
            Interval::ZERO
        } else {
            variable.bounds
        }
    };
    let bounds: Vec<_> = system.variables.iter().map(bounds).collect();
    bounds
        .iter()
        .all(|bounds| !bounds.is_empty())
        .then_some(())?;
    let mut region = Region::new(bounds, None);
    let mut propagator = Propagator::new(system);
    // The second run sees what the first has done to the objective's variable.
    for _ in 0..2 {
        region.progress.cutoff = None;
        propagator.run(&mut region, cutoff).ok()?;
    }
    Some(region.bounds)
}

fn pin(blocks: &Blocks) -> Option<(System, Pins)> {
    let (interchange, motion) = (&blocks.interchange, blocks.interchange.motion.as_ref()?);
    let mut system = blocks.system.clone();
    let pins = pins::apply(
        &mut system,
        &interchange.classes[0].blocks,
        &shared_variables(blocks),
        motion,
    );
    Some((system, pins))
}

fn grid(
    system: &System,
    blocks: &[Vec<usize>],
    root: Option<&[Interval]>,
    twists: &[Twist],
) -> Grid {
    let Some((block, root)) = blocks.first().zip(root) else {
        return Grid::default();
    };
    let range =
        |&variable: &usize| (!system.variables[variable].is_integer).then_some(root[variable]);
    Grid::new(twists, &block.iter().map(range).collect::<Vec<_>>())
}

/// Marks those that are in no block, and follow none.
fn shared_variables(
    Blocks {
        interchange,
        system,
    }: &Blocks,
) -> Vec<bool> {
    let mut is_shared = vec![true; system.variables.len()];
    let in_blocks = interchange
        .classes
        .iter()
        .flat_map(|class| class.blocks.iter().flatten());
    in_blocks
        .chain(&interchange.followers)
        .for_each(|&variable| is_shared[variable] = false);
    is_shared
}

/// Whether the points that the `pinned` system allows can be moved into the model's bounds: none
/// is farther from another than the span, so the span must not exceed a side. Else the tree could
/// never refute them. Rows that the system lacks need ordinary nodes, and so a root that fits as it is.
fn fits_bounds(blocks: &Blocks, pinned: &System, cutoff: f64) -> bool {
    let Blocks {
        interchange,
        system,
    } = blocks;
    let (Some(motion), Some(root)) = (&interchange.motion, propagated_root(pinned, cutoff)) else {
        return true;
    };
    let span = root[system.variables.len()].upper;
    let has_room = |&slot: &usize| {
        span <= (1.0 + TOLERANCE)
            * system.variables[interchange.classes[0].blocks[0][slot]]
                .bounds
                .width()
    };
    is_within_bounds(system, &root)
        || (is_self_contained(blocks, pinned, &root) && motion.axes.iter().all(has_room))
}

fn is_within_bounds(system: &System, root: &[Interval]) -> bool {
    let mut pairs = system.variables.iter().zip(root);
    pairs.all(|(variable, &bounds)| variable.is_eliminated || variable.bounds.encloses(bounds))
}

fn is_self_contained(blocks: &Blocks, system: &System, root: &[Interval]) -> bool {
    let level = system.level().map(|level| level.0);
    let is_bounded = |(variable, bounds): (usize, &Interval)| {
        bounds.magnitude() < MAX_OFFSET || Some(variable) == level
    };
    let in_blocks = || {
        blocks.interchange.classes[0]
            .blocks
            .iter()
            .flatten()
            .map(|&variable| root[variable])
    };
    let widest = in_blocks().map(Interval::width).fold(0.0, f64::max);
    let is_near = in_blocks().all(|bounds| bounds.magnitude() <= MAX_REMOTENESS * widest);
    blocks.is_compact() && system.is_complete && is_near && root.iter().enumerate().all(is_bounded)
}
