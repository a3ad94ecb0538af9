//! Which items to try to fit next, when the goal is the greatest weight.

use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rustc_hash::FxHashMap;

use crate::packing::Problem;

/// A selection must be heavier than the best by this share, more than the rounding of a sum.
pub const MIN_WEIGHT_GAIN: f64 = 1e-9;
/// Keeps the weight per volume of a point finite.
const MIN_VOLUME: f64 = 1e-100;

/// Items to fit, and how long to try.
#[derive(Clone, Debug, PartialEq)]
pub struct Proposal {
    /// Per class.
    pub counts: Vec<usize>,
    /// Steps of the search method.
    pub stall_limit: usize,
}

pub trait Selector: Send {
    /// Follows the last selection, which `fitted` or not. `best` has the counts of the heaviest
    /// layout known. None when nothing can be heavier.
    fn next(&mut self, best: &[usize], fitted: bool, random: &mut SmallRng) -> Option<Proposal>;
}

/// What selectors need to know of the classes.
#[derive(Clone, Debug)]
pub struct Stock {
    /// 0 for a class that fits nowhere.
    pub counts: Vec<usize>,
    pub weights: Vec<f64>,
    /// Of one item, as a share of the container's bounding box.
    pub volumes: Vec<f64>,
}

impl Stock {
    pub fn new(problem: &Problem) -> Self {
        let mut hull = vec![(f64::INFINITY, f64::NEG_INFINITY); problem.dimension];
        let mut counts = Vec::new();
        for class in &problem.classes {
            let domain = problem.domain(class, 0.0);
            let fits = domain.bounds.iter().all(|side| !side.is_empty());
            counts.push(if fits && class.weight > 0.0 {
                class.count
            } else {
                0
            });
            for (side, (lower, upper)) in domain.bounds.iter().zip(&mut hull).filter(|_| fits) {
                *lower = lower.min(side.lower - domain.radius);
                *upper = upper.max(side.upper + domain.radius);
            }
        }
        let volume = |index: usize| {
            let radius = problem.classes[index].radius.constant;
            let shares = hull.iter().map(|(lower, upper)| radius / (upper - lower));
            (shares.product::<f64>() * super::kernel::ball_volume(problem.dimension))
                .max(MIN_VOLUME)
        };
        Self {
            counts,
            weights: problem.classes.iter().map(|class| class.weight).collect(),
            volumes: (0..problem.classes.len()).map(volume).collect(),
        }
    }

    pub fn weight(&self, counts: &[usize]) -> f64 {
        total(&self.weights, counts)
    }

    pub fn volume(&self, counts: &[usize]) -> f64 {
        total(&self.volumes, counts)
    }

    pub fn is_exhausted_by(&self, counts: &[usize]) -> bool {
        counts
            .iter()
            .zip(&self.counts)
            .all(|(taken, all)| taken >= all)
    }
}

fn total(values: &[f64], counts: &[usize]) -> f64 {
    let products = values
        .iter()
        .zip(counts)
        .map(|(value, &count)| value * count as f64);
    products.sum()
}

/// Changes the best selection by a few items, to one that is heavier and takes little room. After
/// a success it asks for twice the gain, and after a failure for less.
pub struct Exchange {
    stock: Stock,
    /// The weight to gain.
    stride: f64,
    failures: FxHashMap<Vec<usize>, u32>,
    last: Option<Vec<usize>>,
}

impl Exchange {
    pub fn new(stock: Stock) -> Self {
        let share = (0.2 / stock.volume(&stock.counts)).min(1.0);
        Self {
            stride: 0.999 * share * stock.weight(&stock.counts),
            stock,
            failures: FxHashMap::default(),
            last: None,
        }
    }

    /// Drops a few items at random, adds others until `wanted` is exceeded, and drops what is spare.
    fn propose(&self, best: &[usize], wanted: f64, random: &mut SmallRng) -> Vec<usize> {
        let Stock {
            weights, volumes, ..
        } = &self.stock;
        let mut counts = best.to_vec();
        let mut classes: Vec<usize> = (0..counts.len())
            .filter(|&class| counts[class] > 0)
            .collect();
        while let Some(&class) = classes.choose(random).filter(|_| random.random_bool(0.7)) {
            counts[class] = counts[class].saturating_sub(1);
        }
        let mut weight = self.stock.weight(&counts);
        classes = (0..counts.len())
            .filter(|&class| counts[class] < self.stock.counts[class])
            .collect();
        while weight <= wanted && !classes.is_empty() {
            let [a, b] = [(); 2].map(|()| random.random_range(0..classes.len()));
            let density = |place: usize| weights[classes[place]] / volumes[classes[place]];
            let place = if density(b) > 1.001 * density(a) {
                b
            } else {
                a
            };
            let class = classes[place];
            counts[class] += 1;
            weight += weights[class];
            if counts[class] == self.stock.counts[class] {
                classes.swap_remove(place);
            }
        }
        let first = random.random_range(0..counts.len());
        for class in (first..counts.len()).chain(0..first) {
            while counts[class] > 0 && weight - weights[class] > wanted {
                counts[class] -= 1;
                weight -= weights[class];
            }
        }
        counts
    }

    fn failures(&self, counts: &[usize]) -> u32 {
        self.failures.get(counts).copied().unwrap_or(0)
    }
}

impl Selector for Exchange {
    fn next(&mut self, best: &[usize], fitted: bool, random: &mut SmallRng) -> Option<Proposal> {
        if self.stock.is_exhausted_by(best) {
            return None;
        }
        let weight = self.stock.weight(best);
        match self.last.take() {
            Some(_) if fitted => self.stride = (2.0 * self.stride).max(0.002 * weight).min(weight),
            Some(last) => {
                self.stride *= 0.3;
                if self.failures.len() * best.len() > 1 << 20 {
                    self.failures.clear();
                }
                *self.failures.entry(last).or_default() += 1;
            }
            None => {}
        }
        let wanted = weight * (1.0 + MIN_WEIGHT_GAIN) + self.stride;
        let cost = |counts: &Vec<usize>| {
            self.stock.volume(counts) * (1.0 + 0.03 * f64::from(self.failures(counts)))
        };
        let draws = if best.len() == 1 {
            1
        } else {
            random.random_range(1..12)
        };
        let proposals = (0..draws).map(|_| self.propose(best, wanted, random));
        let counts = proposals.min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
        self.last = Some(counts.clone());
        Some(Proposal {
            stall_limit: 12 * (1 + self.failures(&counts) as usize),
            counts,
        })
    }
}
