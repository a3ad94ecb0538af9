//! What all nodes of one tree share: the pinned system, the crowds' classes and the root's box.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::pattern::{Grid, Twist};
use super::pins;
use super::propagate::Propagator;
use super::region::Region;
use crate::numeric::Interval;
use crate::spatial::blocks::Blocks;
use crate::spatial::system::System;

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
    pub choices: Choices,
}

impl Frame {
    /// A tree that goes on keeps its `saved` choices, which rest on a cutoff no lower than today's.
    pub fn new(blocks: &Blocks, cutoff: f64, saved: Option<Choices>) -> Self {
        let Blocks {
            interchange,
            system,
        } = blocks;
        let pinned = interchange.motion.as_ref().and_then(|motion| {
            let mut pinned = system.clone();
            let pins = pins::apply(
                &mut pinned,
                &interchange.classes[0].blocks,
                &shared_variables(blocks),
                motion,
            );
            let root = propagated_root(&pinned, cutoff);
            let is_pinned = saved.as_ref().map_or_else(
                || keeps_bounds(blocks, root.as_deref()),
                |saved| saved.is_pinned,
            );
            is_pinned.then_some((pinned, root, pins.count, pins.twists))
        });
        let is_pinned = pinned.is_some();
        let (mut system, mut root, pins, twists) = pinned.unwrap_or_else(|| {
            (
                system.clone(),
                propagated_root(system, cutoff),
                0,
                interchange.twists.clone(),
            )
        });
        system.attach_chords();
        let all: Vec<_> = interchange
            .classes
            .iter()
            .map(|class| class.blocks.clone())
            .collect();
        let mut classes = all.clone();
        classes[0].drain(..pins);
        let is_used = variables_in_use(&system);
        for (bounds, _) in root
            .iter_mut()
            .flatten()
            .zip(&is_used)
            .filter(|(_, is_used)| !**is_used && system.is_complete)
        {
            *bounds = Interval::point(bounds.clamp(0.0));
        }
        let is_follower = |variable: &usize| interchange.followers.binary_search(variable).is_ok();
        let level = system.level().map(|level| level.0);
        let splittable = (0..is_used.len())
            .filter(|variable| !is_follower(variable) && Some(*variable) != level)
            .collect();
        let is_bounded = |(variable, bounds): (usize, &Interval)| {
            bounds.magnitude() < super::MAX_OFFSET || Some(variable) == level
        };
        Self {
            is_self_contained: system.is_complete
                && root.iter().flatten().enumerate().all(is_bounded),
            choices: Choices {
                classes: all,
                centres: system
                    .variables
                    .iter()
                    .map(|variable| variable.centre)
                    .collect(),
                is_pinned,
                grid: saved.map_or_else(
                    || grid(&system, &classes[0], root.as_deref(), &twists),
                    |saved| saved.grid,
                ),
            },
            system,
            classes,
            root,
            splittable,
        }
    }

    pub fn grid(&self) -> &Grid {
        &self.choices.grid
    }

    pub fn root_region(&self) -> Option<Region> {
        let mut region = Region::new(self.root.clone()?, self.grid().root(self.classes[0].len()));
        for (class, blocks) in self
            .classes
            .iter()
            .enumerate()
            .filter(|(_, blocks)| !blocks.is_empty())
        {
            let crowd = super::crowd::Crowd {
                class,
                members: 0..blocks.len(),
            };
            crowd.share_bounds(&self.classes, &mut region).ok()?;
        }
        Some(region)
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

fn propagated_root(system: &System, cutoff: f64) -> Option<Vec<Interval>> {
    let bounds: Vec<_> = system
        .variables
        .iter()
        .map(|variable| variable.bounds)
        .collect();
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

/// A solution that is moved to the pins still satisfies all rows, and so lies in the pinned root's
/// box. If that is within the model's bounds, it is still a solution.
fn keeps_bounds(blocks: &Blocks, root: Option<&[Interval]>) -> bool {
    let mut pairs = blocks
        .system
        .variables
        .iter()
        .zip(root.into_iter().flatten());
    pairs.all(|(variable, &bounds)| variable.bounds.encloses(bounds))
}

fn variables_in_use(system: &System) -> Vec<bool> {
    system
        .variables
        .iter()
        .map(|variable| !variable.is_eliminated)
        .collect()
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
