//! Classes of items with equal distances, and radii that explain those distances.

use super::facts::Facts;
use super::length_bound::{LengthBound, Reach, is_close};
use super::rules::Rules;
use crate::numeric::round;
use crate::packing::Affine;

/// Groups the items that keep the same distance from every other item and are `alike`.
pub fn classes(facts: &Facts, alike: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let count = facts.rules.len();
    let mut classes: Vec<Vec<usize>> = Vec::new();
    for item in 0..count {
        let is_twin = |twin: usize| {
            let mut others = (0..count).filter(|&other| other != item && other != twin);
            others.all(|other| {
                facts
                    .distance(item, other)
                    .is_like(&facts.distance(twin, other))
            })
        };
        match classes
            .iter_mut()
            .find(|class| is_twin(class[0]) && alike(class[0], item))
        {
            Some(class) => class.push(item),
            None => classes.push(vec![item]),
        }
    }
    classes
}

pub struct Radii {
    /// Per class.
    radii: Vec<Affine>,
    /// Per pair of classes, or empty.
    pub gaps: Vec<Affine>,
    /// Has the greatest errors of any pair's distance.
    errors: LengthBound,
}

impl Radii {
    pub fn fit(facts: &Facts, classes: &[Vec<usize>], rules: &[Rules]) -> Self {
        let distance = |a: usize, b: usize| {
            let other = classes[b].get(usize::from(a == b))?;
            Some(facts.distance(classes[a][0], *other).nominal)
        };
        let count = classes.len();
        let (slopes, slope_gaps) = split(count, false, |a, b| Some(distance(a, b)?.slope));
        let is_sloped = slopes.iter().any(|&slope| slope > 0.0);
        let (mut constants, constant_gaps) =
            split(count, is_sloped, |a, b| Some(distance(a, b)?.constant));
        // One distance gives only the sum of two radii. A wall of both gives their difference.
        if let ([first, second], 2) = (rules, facts.rules.len()) {
            let mut leads = first.iter().filter_map(|(key, lengths)| {
                Some(lengths[0].nominal.constant - second.get(key)?[0].nominal.constant)
            });
            let half = leads
                .next()
                .map(|lead| lead / 2.0)
                .filter(|half| half.abs() < constants[0].min(constants[1]));
            constants[0] += half.unwrap_or(0.0);
            constants[1] -= half.unwrap_or(0.0);
        }
        let gap = |index: usize| {
            let [constant, slope] =
                [&constant_gaps, &slope_gaps].map(|gaps| gaps.get(index).copied().unwrap_or(0.0));
            Affine::new(constant, slope)
        };
        let mut fit = Self {
            radii: constants
                .into_iter()
                .zip(slopes)
                .map(|(constant, slope)| Affine::new(constant, slope))
                .collect(),
            gaps: (0..constant_gaps.len().max(slope_gaps.len()))
                .map(gap)
                .collect(),
            errors: LengthBound::default(),
        };
        fit.measure_errors(facts, classes);
        fit
    }

    /// Compares every pair with its own row, so nothing rests on how the classes were found.
    fn measure_errors(&mut self, facts: &Facts, classes: &[Vec<usize>]) {
        for (a, firsts) in classes.iter().enumerate() {
            for (b, seconds) in classes[..=a].iter().enumerate() {
                let gap = self
                    .gaps
                    .get(a * classes.len() + b)
                    .copied()
                    .unwrap_or_default();
                let parts = [self.radii[a], self.radii[b], gap];
                let sum = |add: fn(f64, f64) -> f64| {
                    let slope = parts.iter().map(|part| part.slope).fold(0.0, add);
                    Affine::new(
                        parts
                            .iter()
                            .map(|part| part.constant)
                            .fold(0.0, round::add_up),
                        slope,
                    )
                };
                let sums = [sum(round::add_down), sum(round::add_up)];
                for &first in firsts {
                    for &second in seconds.iter().filter(|&&second| a != b || second < first) {
                        for length in sums.map(|sum| facts.distance(first, second).restated(sum)) {
                            self.errors.error = self.errors.error.max(length.error);
                            self.errors.slope_error =
                                self.errors.slope_error.max(length.slope_error);
                        }
                    }
                }
            }
        }
    }

    /// The nominal radius, or with `reach` one that the model surely demands.
    pub fn radius(&self, class: usize, reach: Option<Reach>) -> Affine {
        let margin = reach.map_or(0.0, |reach| round::mul_up(self.errors.margin(reach), 0.5));
        let radius = self.radii[class];
        Affine::new(round::sub_down(radius.constant, margin) + 0.0, radius.slope)
    }
}

/// Splits distances into radii and gaps. The gaps are empty if sums of radii are enough.
fn split(
    count: usize,
    may_be_negative: bool,
    distance: impl Fn(usize, usize) -> Option<f64>,
) -> (Vec<f64>, Vec<f64>) {
    let pairs = || (0..count).flat_map(|a| (0..count).map(move |b| (a, b)));
    let lengths = pairs().filter_map(|(a, b)| distance(a, b));
    let scale = lengths.fold(0.0f64, |most, length| most.max(length.abs()));
    let mut radii: Vec<f64> = (0..count)
        .map(|class| implied_radius(class, count, &distance).unwrap_or(0.0))
        .collect();
    if !may_be_negative {
        radii
            .iter_mut()
            .for_each(|radius| *radius = radius.max(0.0));
    }
    let is_sum =
        |(a, b)| distance(a, b).is_none_or(|length| is_close(length, radii[a] + radii[b], scale));
    if pairs().all(is_sum) {
        return (radii, Vec::new());
    }
    let radii = largest_radii(count, &distance);
    let gap = |(a, b)| {
        distance(a, b).map_or(0.0, |length: f64| (length - (radii[a] + radii[b])).max(0.0))
    };
    let gaps = pairs().map(gap).collect();
    (radii, gaps)
}

/// The radius of class `a` if every distance is a sum of radii: from two items of its own, or else
/// from a triangle with other classes.
fn implied_radius(
    a: usize,
    count: usize,
    distance: &impl Fn(usize, usize) -> Option<f64>,
) -> Option<f64> {
    if let Some(own) = distance(a, a) {
        return Some(own / 2.0);
    }
    let others: Vec<_> = (0..count).filter(|&other| other != a).take(2).collect();
    let (b, c) = (*others.first()?, *others.last()?);
    let around = distance(a, b)? + distance(a, c)?;
    Some((around - distance(b, c).unwrap_or(around / 2.0)) / 2.0)
}

/// Radii whose sums exceed no distance: half the least distance, then each grown into what is left.
fn largest_radii(count: usize, distance: &impl Fn(usize, usize) -> Option<f64>) -> Vec<f64> {
    let least = |lengths: &mut dyn Iterator<Item = f64>| lengths.fold(f64::INFINITY, f64::min);
    let mut radii: Vec<f64> = (0..count)
        .map(|a| least(&mut (0..count).filter_map(|b| distance(a, b))) / 2.0)
        .collect();
    for a in 0..count {
        let room = |b: usize| {
            Some(if a == b {
                distance(a, a)? / 2.0
            } else {
                distance(a, b)? - radii[b]
            })
        };
        radii[a] = least(&mut (0..count).filter_map(room)).max(radii[a]);
    }
    radii
}
