//! The order of a small permutation group from any generators (Sims 1970, in the form of
//! Knuth 1991).

use num_bigint::BigUint;

use crate::numeric::Meter;
use crate::symmetry::chain::product;
use crate::symmetry::permutation::{Literal, Permutation};

/// A permutation of `0..n`, as the list of images.
type Images = Vec<u32>;

struct Level {
    generators: Vec<Images>,
    /// For each place to which this level's point can go, a map that takes it there.
    transversal: Vec<Option<Images>>,
}

impl Level {
    fn new(point: usize, degree: usize) -> Self {
        let mut transversal = vec![None; degree];
        transversal[point] = Some((0..degree as u32).collect());
        Self {
            generators: Vec::new(),
            transversal,
        }
    }
}

enum Task {
    /// Make this map, which fixes the points before the level, a member.
    Include(Images),
    /// Enter this member in the transversal, or pass its Schreier generator down.
    Reach(Images),
}

/// The order of the group that `generators` induce on `variables`, which are sorted and which they
/// keep. With `counts_signs` false, maps that differ only in signs count as one.
pub(in crate::symmetry) fn induced_order<'a>(
    generators: impl Iterator<Item = &'a Permutation>,
    variables: &[usize],
    counts_signs: bool,
    meter: &mut Meter,
) -> Option<BigUint> {
    let degree = 2 * variables.len();
    let mut levels: Vec<Level> = (0..degree).map(|point| Level::new(point, degree)).collect();
    let mut tasks: Vec<(usize, Task)> = generators
        .map(|generator| (0, Task::Include(dense(generator, variables, counts_signs))))
        .collect();
    while let Some((point, task)) = tasks.pop() {
        meter.try_spend(degree * (degree - point) / 4 + 1)?;
        match task {
            Task::Include(map) if is_member(&levels, point, map.clone()) => {}
            Task::Include(map) => {
                let known = levels[point].transversal.iter().flatten();
                tasks.extend(known.map(|step| (point, Task::Reach(compose(step, &map)))));
                levels[point].generators.push(map);
            }
            Task::Reach(map) => {
                let Level {
                    generators,
                    transversal,
                } = &mut levels[point];
                match &mut transversal[map[point] as usize] {
                    Some(step) => tasks.push((point + 1, Task::Include(divide(&map, step)))),
                    empty => {
                        tasks.extend(
                            generators
                                .iter()
                                .map(|next| (point, Task::Reach(compose(&map, next)))),
                        );
                        *empty = Some(map);
                    }
                }
            }
        }
    }
    Some(product(
        levels
            .iter()
            .map(|level| level.transversal.iter().flatten().count()),
    ))
}

/// What `generator` does to the literals of `variables`, numbered from zero.
fn dense(generator: &Permutation, variables: &[usize], counts_signs: bool) -> Images {
    let points = variables.iter().map(|&variable| {
        let image = generator
            .image(Literal::positive(variable))
            .among(variables);
        2 * image.variable() as u32 + u32::from(counts_signs && image.is_negative())
    });
    points.flat_map(|point| [point, point ^ 1]).collect()
}

fn is_member(levels: &[Level], first: usize, mut map: Images) -> bool {
    for (point, level) in levels.iter().enumerate().skip(first) {
        match &level.transversal[map[point] as usize] {
            Some(_) if map[point] as usize == point => {}
            Some(step) => map = divide(&map, step),
            None => return false,
        }
    }
    true
}

fn compose(first: &Images, second: &Images) -> Images {
    first.iter().map(|&point| second[point as usize]).collect()
}

/// First `map`, then the inverse of `step`.
fn divide(map: &Images, step: &Images) -> Images {
    let mut inverse = vec![0; step.len()];
    for (point, &image) in (0..).zip(step) {
        inverse[image as usize] = point;
    }
    compose(map, &inverse)
}
