//! The three problems of Stoyan et al. (2020), of which Huang and Yu's are special cases.

use rustc_hash::{FxHashMap, FxHashSet};

use super::zone::Piece;
use super::{Container, Formulation, Item, MAX_ITEMS, Meaning, Obstacle, PairGap, SizeVariable};
use crate::numeric::Interval;
use crate::packing::{Affine, Class, Goal, MAX_DIMENSION, Problem, Zone, count};

/// The table of gaps has the square of this many entries.
const MAX_CLASSES_WITH_GAPS: usize = 4000;

/// Spheres of given radii, and where they may go.
#[derive(Clone, Debug)]
pub struct Spheres {
    pub items: Vec<Item>,
    pub container: Container,
    /// Needed only where the container does not tell.
    pub dimension: Option<usize>,
    pub zones: Vec<Obstacle>,
    /// The least distance between two spheres that `pair_gaps` does not name.
    pub gap: f64,
    pub pair_gaps: Vec<PairGap>,
    /// The least distance between a sphere and the container or a zone.
    pub wall_gap: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objective {
    /// The open-dimension problem: the least free length.
    Smallest,
    /// The knapsack problem: the greatest weight, which is `radius^dimension` unless given.
    Heaviest,
    /// The greatest number.
    Most,
    /// Whether all of them fit.
    Fit,
}

impl Objective {
    fn goal(self) -> Goal {
        match self {
            Self::Smallest => Goal::LargestSize,
            Self::Heaviest | Self::Most => Goal::MostWeight,
            Self::Fit => Goal::Feasibility,
        }
    }
}

impl Spheres {
    /// Spheres with no zones or gaps.
    pub fn new(items: Vec<Item>, container: Container) -> Self {
        Self {
            items,
            container,
            dimension: None,
            zones: Vec::new(),
            gap: 0.0,
            pair_gaps: Vec::new(),
            wall_gap: 0.0,
        }
    }

    pub fn formulate(&self, objective: Objective) -> Result<Formulation, String> {
        let dimension = self.checked_dimension()?;
        let variable = self.variable(objective)?;
        let pieces = self.pieces(dimension)?;
        let walls = self.container.walls(dimension);
        let levels: Vec<_> = walls.iter().map(|wall| wall.1).collect();
        let (members, class_of) = self.group(objective, dimension)?;
        let classes = members.iter().map(|members| {
            let item = self.items[members[0]];
            Class {
                count: members.len(),
                weight: weight(item, objective, dimension),
                ..self.class(item.radius, dimension, &levels, &pieces)
            }
        });
        let parts = |piece: &Piece| piece.iter().map(|part| part.shape.clone()).collect();
        let problem = Problem {
            dimension,
            classes: classes.collect(),
            gaps: self.gaps(&class_of, members.len())?,
            walls: walls.into_iter().map(|wall| wall.0).collect(),
            zones: pieces
                .iter()
                .map(|piece| Zone {
                    parts: parts(piece),
                })
                .collect(),
            sizes: self.sizes(variable),
            goal: objective.goal(),
        };
        if !problem.is_bounded() {
            return Err("the container is open on some side".into());
        }
        let mut items = vec![0; self.items.len()];
        for (place, &item) in members.iter().flatten().enumerate() {
            items[item] = place;
        }
        let radii = self.items.iter().map(|item| item.radius).collect();
        Ok(Formulation {
            problem,
            variable,
            items,
            radii,
        })
    }

    /// At least as many copies of the first item as fit, and at least one.
    pub fn capacity(&self) -> Result<usize, String> {
        let mut problem = self.formulate(Objective::Most)?.problem;
        problem.classes[0].count = MAX_ITEMS;
        match count::root_bound(&problem.forgiving()) {
            most if most < MAX_ITEMS as f64 => Ok(((most.ceil() - 1.0) as usize).max(1)),
            _ => Err(format!(
                "the container may hold over {MAX_ITEMS} items: give --count"
            )),
        }
    }

    fn checked_dimension(&self) -> Result<usize, String> {
        match (self.container.dimension(), self.dimension) {
            (Some(own), Some(given)) if own != given => {
                Err(format!("the container has {own} dimensions, not {given}"))
            }
            (own, given) => match own.or(given) {
                None => Err("a ball needs --dimension".into()),
                Some(dimension @ 1..=MAX_DIMENSION) => Ok(dimension),
                Some(other) => Err(format!(
                    "the dimension {other} is not from 1 to {MAX_DIMENSION}"
                )),
            },
        }
    }

    fn variable(&self, objective: Objective) -> Result<Option<SizeVariable>, String> {
        let meaning = Meaning::Container;
        match (objective, self.container.free_name()) {
            (Objective::Smallest, Some(name)) => Ok(Some(SizeVariable { name, meaning })),
            (Objective::Smallest, None) => Err(
                "the container has no length to minimise: write `free`, as in box:4,free".into(),
            ),
            (_, Some(_)) => Err("this problem needs a fixed container: replace `free`".into()),
            (_, None) => Ok(None),
        }
    }

    /// The size is minus the free length. A free radius must hold the largest item, and needs that
    /// bound because the row `|x|^2 <= (r0 - r)^2` loosens again below it.
    fn sizes(&self, variable: Option<SizeVariable>) -> Interval {
        let radii = self.items.iter().map(|item| item.radius);
        match variable.map(|variable| variable.name) {
            None => Interval::ZERO,
            Some("r0") => Interval::at_most(-(radii.fold(0.0, f64::max) + self.wall_gap)),
            Some(_) => Interval::at_most(0.0),
        }
    }

    fn pieces(&self, dimension: usize) -> Result<Vec<Piece>, String> {
        let core = match self.container {
            Container::Cylinder { core, .. } => core.map(Obstacle::core),
            _ => None,
        };
        let zones = core.iter().chain(&self.zones);
        let pieces: Result<Vec<_>, _> = zones.map(|zone| zone.pieces(dimension)).collect();
        Ok(pieces?.concat())
    }

    /// The members of each class, and the class of each item. An item with a gap of its own is
    /// alone in its class.
    fn group(
        &self,
        objective: Objective,
        dimension: usize,
    ) -> Result<(Vec<Vec<usize>>, Vec<usize>), String> {
        if !(1..=MAX_ITEMS).contains(&self.items.len()) {
            return Err(format!(
                "give from 1 to {MAX_ITEMS} items, not {}",
                self.items.len()
            ));
        }
        let named: FxHashSet<usize> = self.pair_gaps.iter().flat_map(|gap| gap.items).collect();
        if let Some(item) = named.iter().filter(|&&item| item >= self.items.len()).min() {
            let count = self.items.len();
            return Err(format!(
                "a gap names item {}, but there are only {count}",
                item + 1
            ));
        }
        let mut known = FxHashMap::default();
        let (mut members, mut class_of) = (Vec::<Vec<usize>>::new(), Vec::new());
        for (index, &item) in self.items.iter().enumerate() {
            let weight = weight(item, objective, dimension);
            if !(weight > 0.0 && weight.is_finite()) {
                return Err(format!("item {} has the weight {weight}", index + 1));
            }
            let key = (item.radius.to_bits(), weight.to_bits(), named.get(&index));
            let class = *known.entry(key).or_insert(members.len());
            members.resize(members.len().max(class + 1), Vec::new());
            members[class].push(index);
            class_of.push(class);
        }
        Ok((members, class_of))
    }

    fn class(&self, radius: f64, dimension: usize, levels: &[Affine], pieces: &[Piece]) -> Class {
        let margin = radius + self.wall_gap;
        let inside = |level: Affine| Affine::new(level.constant - margin, level.slope);
        let sides = || (0..dimension).map(|axis| self.container.side(axis));
        let shared_gap = if self.pair_gaps.is_empty() {
            self.gap
        } else {
            0.0
        };
        let clearances = |piece: &Piece| {
            let parts = piece.iter();
            parts
                .map(|part| Affine::fixed(part.offset + part.growth * margin))
                .collect()
        };
        Class {
            count: 1,
            radius: Affine::fixed(radius + shared_gap / 2.0),
            weight: 1.0,
            lower: sides()
                .map(|side| Affine::fixed(side.map_or(f64::NEG_INFINITY, |_| margin)))
                .collect(),
            upper: sides()
                .map(|side| side.map_or(Affine::fixed(f64::INFINITY), inside))
                .collect(),
            limits: levels.iter().copied().map(inside).collect(),
            clearances: pieces.iter().map(clearances).collect(),
        }
    }

    fn gaps(&self, class_of: &[usize], classes: usize) -> Result<Vec<Affine>, String> {
        if self.pair_gaps.is_empty() {
            return Ok(Vec::new());
        }
        if classes > MAX_CLASSES_WITH_GAPS {
            return Err(format!(
                "gaps per pair allow {MAX_CLASSES_WITH_GAPS} kinds of item, not {classes}"
            ));
        }
        let mut gaps = vec![Affine::fixed(self.gap); classes * classes];
        for pair in &self.pair_gaps {
            let [a, b] = pair.items.map(|item| class_of[item]);
            gaps[a * classes + b] = Affine::fixed(pair.gap);
            gaps[b * classes + a] = Affine::fixed(pair.gap);
        }
        Ok(gaps)
    }
}

fn weight(item: Item, objective: Objective, dimension: usize) -> f64 {
    match objective {
        Objective::Heaviest => item.weight.unwrap_or(item.radius.powi(dimension as i32)),
        _ => 1.0,
    }
}
