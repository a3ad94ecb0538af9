//! Strategies 1 and 2: the decremental neighbourhood search over the greedy algorithm's choices.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::pile::Pile;
use crate::packing::layout::kernel::Arrangement;
use crate::packing::layout::local::Termination;
use crate::packing::layout::search::find_hole;
use crate::packing::layout::starts::{jitter, signed_unit};
use crate::packing::layout::workspace::{Method, Workspace};

/// Piles built in each neighbourhood.
const SAMPLES: usize = 8;
/// Each neighbourhood's radius over the last one's, and the radius at which the search ends.
const SHRINKING: f64 = 0.6;
const MIN_RADIUS: f64 = 0.04;
/// This many of the best piles start a local optimisation.
const FINALISTS: usize = 12;

/// What a sequence of numbers between 0 and 1, one for each sphere, stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// Strategy 1: the spheres are added in the order of their numbers.
    Permutation,
    /// Strategy 2: each number picks one of the sphere's extreme points, a branch of the tree.
    Branches,
}

struct Sample {
    sequence: Vec<f64>,
    /// The volume left out, and then the height of the centre of mass. Less is better.
    cost: (f64, f64),
    arrangement: Arrangement,
    placed: Vec<bool>,
}

pub struct Neighbourhood {
    encoding: Encoding,
    /// The best first. Its sequence is the centre of the next neighbourhood.
    finalists: Vec<Sample>,
    centre: Vec<f64>,
    radius: f64,
    samples_left: usize,
    size: f64,
    /// The greedy algorithm's starts are the same throughout one search, so that near sequences
    /// give near piles.
    seed: u64,
}

impl Neighbourhood {
    pub fn new(encoding: Encoding) -> Self {
        Self {
            encoding,
            finalists: Vec::new(),
            centre: Vec::new(),
            radius: 0.0,
            samples_left: 0,
            size: 0.0,
            seed: 0,
        }
    }

    fn restart(&mut self, workspace: &mut Workspace) {
        workspace.flush();
        let easing = workspace.log_uniform(2e-3, 5e-2);
        (self.size, self.seed) = (workspace.target(-easing), workspace.random.random());
        (self.radius, self.samples_left) = (1.0, SAMPLES);
        self.centre = vec![0.0; workspace.count()];
        if self.encoding == Encoding::Permutation {
            for (rank, item) in workspace
                .space()
                .by_radius(self.size)
                .into_iter()
                .enumerate()
            {
                self.centre[item] = 1.0 - rank as f64 / workspace.count() as f64;
            }
        }
    }

    fn sample(&mut self, workspace: &mut Workspace) {
        let mut sequence = self.centre.clone();
        for number in &mut sequence {
            *number = (*number + self.radius * signed_unit(&mut workspace.random).powi(3))
                .clamp(0.0, 1.0);
        }
        let sample = self.build(workspace, sequence);
        if self.finalists.is_empty() && workspace.best.is_none() {
            optimise(workspace, sample.arrangement.clone(), &sample.placed);
        }
        let place = self
            .finalists
            .partition_point(|other| other.cost < sample.cost);
        if (self.finalists.get(place)).is_none_or(|other| other.cost != sample.cost) {
            self.finalists.insert(place, sample);
            self.finalists.truncate(FINALISTS);
        }
        self.samples_left -= 1;
        if self.samples_left == 0 && self.radius > MIN_RADIUS {
            self.centre.clone_from(&self.finalists[0].sequence);
            (self.radius, self.samples_left) = (SHRINKING * self.radius, SAMPLES);
        }
    }

    fn build(&self, workspace: &mut Workspace, sequence: Vec<f64>) -> Sample {
        let mut order = workspace.space().by_radius(self.size);
        order.reverse();
        if self.encoding == Encoding::Permutation {
            order.sort_by(|&a, &b| sequence[a].total_cmp(&sequence[b]));
        }
        let mut pile = Pile::new(&workspace.relaxer, self.size);
        let mut cost = (0.0, 0.0);
        for item in order {
            let mut random = SmallRng::seed_from_u64(self.seed ^ item as u64);
            let points = pile.extreme_points(&mut workspace.relaxer, item, [5, 60], &mut random);
            let branch = match self.encoding {
                Encoding::Permutation => 0,
                Encoding::Branches => (sequence[item] * points.len() as f64) as usize,
            };
            let radius = workspace.space().radius(item, self.size) / workspace.relaxer.scale.length;
            let volume = radius.max(1e-3).powi(workspace.space().dimension as i32);
            match points.get(branch).or(points.last()) {
                Some(point) => {
                    pile.add(workspace.space(), item, point);
                    cost.1 += volume * pile.height(point);
                }
                None => cost.0 += volume,
            }
        }
        Sample {
            sequence,
            cost,
            arrangement: pile.arrangement,
            placed: pile.placed,
        }
    }
}

impl Method for Neighbourhood {
    fn step(&mut self, workspace: &mut Workspace) {
        if workspace.best.is_none() && !workspace.is_fixed {
            // Until something fits, each pile is built in a roomier container.
            self.finalists.clear();
            self.restart(workspace);
        }
        if self.samples_left > 0 {
            self.sample(workspace);
        } else if let Some(sample) = self.finalists.pop() {
            optimise(workspace, sample.arrangement, &sample.placed);
        } else {
            self.restart(workspace);
        }
    }
}

/// Squeezes in the spheres that were left out, and descends.
fn optimise(workspace: &mut Workspace, mut arrangement: Arrangement, placed: &[bool]) {
    for item in (0..placed.len()).filter(|&item| !placed[item]) {
        if workspace.is_expired() {
            return;
        }
        let hole = find_hole(workspace, &arrangement, item, placed.len(), 100);
        workspace
            .space()
            .place(&mut arrangement.coordinates, item, &hole);
    }
    jitter(workspace, &mut arrangement, 1e-3);
    arrangement.size = workspace.target(1e-3);
    workspace
        .relaxer
        .relax(&mut arrangement, Termination::SEARCH);
    workspace.consider(&arrangement);
}
