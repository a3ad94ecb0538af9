//! Each rule keeps a planted packing, or under symmetry an image of it.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::planted::Planted;
use crate::packing::MAX_DIMENSION;
use crate::packing::count::bounds::{is_overfull, root_bound};
use crate::packing::count::capacity::Capacities;
use crate::packing::count::explore::{Explorer, NodeOutcome, Tally, probe};
use crate::packing::count::linear::Relaxation;
use crate::packing::count::node::{FreeList, MAX_SLOTS, Node, Slot};
use crate::packing::count::plan::Plan;
use crate::packing::count::propagate::{Propagator, Refuted};
use crate::packing::count::region::{Block, Polygon, Reduction, Region, members};
use crate::packing::count::shave::shave;
use crate::packing::count::symmetry::{Map, Rotations};

type Centres = Vec<Vec<f64>>;

fn contains<R: Region>(region: &R, point: &[f64]) -> bool {
    let mut rest = *region;
    let mut coordinates = point.iter().enumerate();
    coordinates.all(|(axis, x)| rest.restrict(axis, x - 1e-12, x + 1e-12) != Reduction::Empty)
}

/// Whether the `centres` can be assigned to the slots, so that every certain one is full.
fn holds<R: Region>(
    node: &Node<R>,
    centres: &[Vec<f64>],
    classes: &[usize],
    taken: &mut [u8],
) -> bool {
    let Some((centre, rest)) = centres.split_first() else {
        return members(node.certain).all(|slot| taken[slot] == node.slots[slot].count);
    };
    members(node.possible).any(|index| {
        let slot = &node.slots[index];
        if usize::from(slot.class) != classes[0]
            || taken[index] == slot.count
            || !contains(&slot.region, centre)
        {
            return false;
        }
        taken[index] += 1;
        let is_held = holds(node, rest, &classes[1..], taken);
        taken[index] -= 1;
        is_held
    })
}

/// The packing turned as the pins demand, by one plane rotation after another.
fn turned(planted: &Planted, rotations: &Rotations) -> Centres {
    let (mut centres, classes) = (planted.centres(), planted.problem.item_classes());
    let (axes, middle) = (Vec::from_iter(members(rotations.axes)), &rotations.centre);
    let mut free: Vec<usize> = (0..centres.len()).collect();
    for rank in 0..centres.len().min(axes.len() - 1) {
        let height = |item: usize| match rank {
            0 => (axes
                .iter()
                .map(|&axis| (centres[item][axis] - middle[axis]).powi(2)))
            .sum(),
            _ => centres[item][axes[0]],
        };
        let peers = free
            .iter()
            .copied()
            .filter(|&item| classes[item] == classes[free[0]]);
        let pin = peers
            .max_by(|&a, &b| f64::total_cmp(&height(a), &height(b)))
            .unwrap();
        free.retain(|&item| item != pin);
        for (a, b) in axes[rank + 1..].iter().map(|&other| (axes[rank], other)) {
            let (sin, cos) = (centres[pin][b] - middle[b])
                .atan2(centres[pin][a] - middle[a])
                .sin_cos();
            for centre in &mut centres {
                let (x, y) = (centre[a] - middle[a], centre[b] - middle[b]);
                (centre[a], centre[b]) =
                    (middle[a] + cos * x + sin * y, middle[b] + cos * y - sin * x);
            }
        }
    }
    centres
}

/// The images under the plan's symmetries. Each must be a packing too.
fn images(planted: &Planted, plan: &Plan) -> Vec<Centres> {
    let first = plan
        .rotations
        .as_ref()
        .map_or_else(|| planted.centres(), |r| turned(planted, r));
    let moved = |map: &Map, centre: &Vec<f64>| {
        let mut image = plan.centre.clone();
        for (axis, &to) in map.axes.iter().enumerate() {
            image[to] +=
                (centre[axis] - plan.centre[axis]) * if map.flips(axis) { -1.0 } else { 1.0 };
        }
        image
    };
    let others = plan
        .maps
        .iter()
        .map(|map| first.iter().map(|centre| moved(map, centre)).collect());
    let images: Vec<Centres> = others.chain([first.clone()]).collect();
    assert!(
        images.iter().all(|image| planted.fits(image)),
        "a false symmetry"
    );
    images
}

/// Follows the children that hold an image, with every rule on, and expects to reach a leaf.
fn descend<R: Region>(seeds: u64, dimension: usize, uses_symmetry: bool) -> Tally {
    let mut tally = Tally::default();
    for seed in 0..seeds {
        let planted = Planted::new(seed, dimension);
        let (space, classes) = (planted.space(), planted.problem.item_classes());
        let plan = Plan::new(&space, uses_symmetry).unwrap();
        let images = images(&planted, &plan);
        let mut capacities = Capacities::default();
        capacities.tighten(&plan, &space, |smaller| {
            probe::<R>(smaller, true, 100_000, &mut Tally::default())
        });
        let mut explorer = Explorer::<R>::new(&plan, &capacities, space, 0.0);
        let (mut stack, mut children) = (vec![plan.root()], Vec::new());
        loop {
            let node = stack
                .pop()
                .unwrap_or_else(|| panic!("seed {seed} lost its packing"));
            let step = explorer.expand(node, &mut children);
            children.retain(|child| {
                images
                    .iter()
                    .any(|image| holds(child, image, &classes, &mut [0; MAX_SLOTS]))
            });
            if step == NodeOutcome::Leaf && !children.is_empty() {
                break;
            }
            stack.append(&mut children);
        }
        tally += explorer.tally();
    }
    tally
}

#[test]
fn a_path_through_the_tree_keeps_a_packing_in_the_plane() {
    let tally = descend::<Polygon>(400, 2, true);
    assert!(tally.shaves > 100 && tally.relaxations > 100 && tally.pattern_nodes > 100);
    descend::<Polygon>(40, 2, false);
}

#[test]
fn a_path_through_the_tree_keeps_a_packing_in_space() {
    let tally = descend::<Block<3>>(120, 3, true);
    assert!(tally.shaves > 100 && tally.relaxations > 100 && tally.pattern_nodes > 100);
}

#[test]
fn a_path_through_the_tree_keeps_a_packing_in_other_dimensions() {
    descend::<Block<3>>(40, 1, true);
    descend::<Block<6>>(10, 4, true);
    descend::<Block<MAX_DIMENSION>>(2, 7, false);
}

/// Applies `rule` to random boxes around the planted centres, and expects it to cut some.
fn check_rule<R: Region>(
    dimension: usize,
    rule: impl Fn(&mut Propagator, &mut Node<R>) -> Result<(), Refuted>,
) {
    let mut cuts = 0;
    for seed in 0..60 {
        let mut planted = Planted::new(seed, dimension);
        let (centres, classes) = (planted.centres(), planted.problem.item_classes());
        let (space, capacities) = (planted.space(), Capacities::default());
        let plan = Plan::loose(&space);
        let mut propagator = Propagator::new::<R>(&plan, &capacities, space);
        for width in [0.5, 0.2, 0.05, 0.01, 1e-3, 1e-6] {
            let mut around = |centre: &[f64], sign: f64| -> Vec<f64> {
                let mut reach = || 1e-10 + width * planted.random.random::<f64>().powi(3);
                centre.iter().map(|x| x + sign * reach()).collect()
            };
            let mut node = plan.root::<R>();
            for (slot, (centre, &class)) in node.slots.iter_mut().zip(centres.iter().zip(&classes))
            {
                let region = R::from_bounds(&around(centre, -1.0), &around(centre, 1.0));
                *slot = Slot {
                    region,
                    class: class as u8,
                    count: 1,
                };
            }
            let before = node.clone();
            assert_eq!(rule(&mut propagator, &mut node), Ok(()), "seed {seed}");
            for ((old, new), centre) in before.slots.iter().zip(&node.slots).zip(&centres) {
                assert!(contains(&new.region, centre), "seed {seed}, width {width}");
                cuts += u32::from(new.region.diagonal_squared() < old.region.diagonal_squared());
            }
        }
    }
    assert!(cuts >= 10, "only {cuts} cuts");
}

#[test]
fn walls_and_zones_keep_every_centre() {
    check_rule::<Polygon>(2, |propagator, node| propagator.enter(node));
    check_rule::<Block<3>>(3, |propagator, node| propagator.enter(node));
}

#[test]
fn pair_propagation_keeps_every_centre() {
    check_rule::<Polygon>(2, |propagator, node| propagator.propagate(node));
    check_rule::<Block<3>>(3, |propagator, node| propagator.propagate(node));
    check_rule::<Block<6>>(5, |propagator, node| propagator.propagate(node));
}

#[test]
fn shaving_keeps_every_centre() {
    fn rule<R: Region>(propagator: &mut Propagator, node: &mut Node<R>) -> Result<(), Refuted> {
        members(node.certain)
            .try_for_each(|slot| shave(propagator, &mut FreeList::new(), node, slot).map(drop))
    }
    check_rule::<Polygon>(2, rule);
    check_rule::<Block<3>>(3, rule);
}

#[test]
fn the_linear_relaxation_keeps_every_centre() {
    fn rule<R: Region>(propagator: &mut Propagator, node: &mut Node<R>) -> Result<(), Refuted> {
        Relaxation::new().apply(propagator, node, &mut [0.0; 3 * MAX_SLOTS])
    }
    check_rule::<Polygon>(2, rule);
    check_rule::<Block<3>>(3, rule);
}

#[test]
fn a_secant_holds_for_points_at_the_distance() {
    fn check<R: Region>(dimension: usize) {
        let mut random = SmallRng::seed_from_u64(0);
        for _ in 0..5000 {
            let mut point = || -> Vec<f64> {
                (0..dimension)
                    .map(|_| random.random_range(-1.0..1.0))
                    .collect()
            };
            let points = [point(), point()];
            let [first, second] = points.each_ref().map(|point| {
                let mut end = |sign: f64| -> Vec<f64> {
                    (point
                        .iter()
                        .map(|x| x + sign * 0.5 * random.random::<f64>().powi(6)))
                    .collect()
                };
                R::from_bounds(&end(-1.0), &end(1.0))
            });
            let offset: Vec<f64> = points[0]
                .iter()
                .zip(&points[1])
                .map(|(a, b)| a - b)
                .collect();
            let along = |direction: &[f64]| -> f64 {
                direction.iter().zip(&offset).map(|(a, b)| a * b).sum()
            };
            let mut normal = vec![0.0; dimension];
            let level = first.secant(&second, along(&offset).sqrt(), &mut normal);
            assert!(along(&normal) >= level - 1e-12);
        }
    }
    check::<Polygon>(2);
    check::<Block<3>>(3);
}

#[test]
fn no_formula_refutes_a_packing() {
    for (seed, dimension) in (0..300).zip([1, 2, 2, 3, 5].into_iter().cycle()) {
        let planted = Planted::new(seed, dimension);
        let size = planted.layout.size;
        assert!(
            !is_overfull(&planted.problem.at(size), &planted.selection()),
            "seed {seed}"
        );
        assert!(root_bound(&planted.problem) > size, "seed {seed}");
    }
}
