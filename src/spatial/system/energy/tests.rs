//! Energies are spelled at random, and checked against a direct sum over their points.

use rand::rngs::SmallRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};

use super::cube::{Cube, Quadratic, dot};
use super::potential::Potential;
use super::{Bounder, Energy};
use crate::model::normal::{AtomId, Atoms, Exact, Polynomial};
use crate::model::{Function, Operator};
use crate::numeric::{Deadline, Interval};

/// Coefficients and exponents. The exponent zero stands for the logarithm.
type Terms = &'static [(f64, f64)];

const COULOMB: Terms = &[(1.0, -0.5)];
const POTENTIALS: [Terms; 12] = [
    COULOMB,
    &[(2.0, -1.5)],
    &[(0.5, -1.0)],
    &[(1.0, -0.7)],
    &[(-0.5, 0.0)],
    &[(-1.0, 0.5)],
    &[(1.0, 0.5)],
    &[(1.0, -6.0), (-2.0, -3.0)],
    &[(1.0, -1.0), (-3.0, -0.5), (0.25, 1.5)],
    &[(-1.0, 0.0), (0.25, 1.0)],
    &[(-2.0, 1.0), (1.0, 2.0)],
    &[(1.0, -0.5), (0.125, 3.0)],
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Container {
    Sphere,
    /// The inner squared radius, as a share of the outer.
    Shell(f64),
    Cube,
    /// The half of the cube in which the coordinates' sum is not positive.
    Wedge,
}

#[derive(Clone, Debug)]
struct Case {
    /// The variables of each point.
    points: Vec<Vec<usize>>,
    terms: Terms,
    charges: Vec<f64>,
    container: Container,
    radius: f64,
    /// Each coordinate of the container's centre.
    centre: f64,
    softening: f64,
    /// The weights of `x^2` and of `x`, for each first coordinate.
    field: [f64; 2],
}

fn constant(value: f64) -> Polynomial {
    Polynomial::from_constant(Exact::new(value).unwrap())
}

fn variable(index: usize) -> Polynomial {
    Polynomial::from_atom(AtomId::variable(index))
}

fn sum(parts: impl IntoIterator<Item = (f64, Polynomial)>) -> Polynomial {
    let parts: Vec<_> = parts.into_iter().collect();
    Polynomial::combine(
        parts
            .iter()
            .map(|(weight, part)| (Exact::new(*weight).unwrap(), part)),
    )
}

fn squared_gap(a: Polynomial, b: Polynomial) -> (f64, Polynomial) {
    let gap = sum([(1.0, a), (-1.0, b)]);
    (1.0, gap.times(&gap))
}

/// One of the ways to write `s^exponent`, or `ln(s)`.
fn spell(s: &Polynomial, exponent: f64, atoms: &mut Atoms, random: &mut SmallRng) -> Polynomial {
    let mut apply = |operator, operands: &[&Polynomial]| atoms.apply(operator, operands);
    let root = apply(Operator::Function(Function::Sqrt), &[s]);
    let log = Operator::Function(Function::Log);
    match (exponent, random.random_range(0..4)) {
        (0.0, 0) => sum([(2.0, apply(log, &[&root]))]),
        (0.0, 1) => {
            let quotient = apply(Operator::Divide, &[&constant(4.0), s]);
            sum([(-1.0, apply(log, &[&quotient])), (1.0, constant(4f64.ln()))])
        }
        (0.0, _) => apply(log, &[s]),
        (_, 0) => apply(Operator::Power, &[&root, &constant(2.0 * exponent)]),
        (..0.0, 1) => {
            let divisor = apply(Operator::Power, &[&root, &constant(-2.0 * exponent)]);
            apply(Operator::Divide, &[&constant(1.0), &divisor])
        }
        (_, 2) => {
            let power = apply(
                Operator::Power,
                &[&sum([(4.0, s.clone())]), &constant(exponent)],
            );
            sum([(4f64.powf(-exponent), power)])
        }
        _ => apply(Operator::Power, &[s, &constant(exponent)]),
    }
}

impl Case {
    fn plain(count: usize, dimension: usize, terms: Terms, container: Container) -> Self {
        Self {
            points: (0..count)
                .map(|point| {
                    (0..dimension)
                        .map(|axis| point * dimension + axis)
                        .collect()
                })
                .collect(),
            terms,
            charges: vec![1.0; count],
            container,
            radius: 1.0,
            centre: 0.0,
            softening: 0.0,
            field: [0.0; 2],
        }
    }

    fn random(random: &mut SmallRng) -> Self {
        use Container::{Cube, Shell, Sphere, Wedge};
        let containers = [
            Sphere,
            Sphere,
            Sphere,
            Shell(1.0 - 1e-7),
            Shell(0.9995),
            Shell(0.6),
            Shell(0.0),
            Cube,
            Wedge,
        ];
        let (count, dimension) = (random.random_range(2..=6), random.random_range(1..=4));
        let mut case = Self::plain(
            count,
            dimension,
            POTENTIALS.choose(random).unwrap(),
            *containers.choose(random).unwrap(),
        );
        let mut order: Vec<usize> = (0..count * dimension).collect();
        order.shuffle(random);
        case.points = order.chunks(dimension).map(<[_]>::to_vec).collect();
        case.radius = *[1.0, 1.0, 0.625, 3.0, 1.0 / 64.0, 200.0]
            .choose(random)
            .unwrap();
        match random.random_range(0..8) {
            0 => case
                .charges
                .fill_with(|| *[1.0, 0.5, 3.0, -1.0].choose(random).unwrap()),
            1 => case.centre = 0.75 * case.radius,
            2 => case.softening = 0.25,
            3 => {
                case.field = [
                    random.random_range(-1.0..1.0),
                    random.random_range(-1.0..1.0),
                ]
            }
            _ => {}
        }
        case
    }

    fn size(&self) -> usize {
        self.points.len() * self.points[0].len()
    }

    fn pairs(&self) -> impl Iterator<Item = (f64, Vec<(usize, usize)>)> {
        let pairs = (0..self.points.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
        pairs.map(|(i, j)| {
            let axes = self.points[i]
                .iter()
                .copied()
                .zip(self.points[j].iter().copied());
            (self.charges[i] * self.charges[j], axes.collect())
        })
    }

    fn squared_radii(&self) -> Option<Interval> {
        let outer = self.radius * self.radius;
        match self.container {
            Container::Sphere => Some(Interval::point(outer)),
            Container::Shell(share) => Some(Interval::new(share * outer, outer)),
            Container::Cube | Container::Wedge => None,
        }
    }

    fn rows(&self) -> Vec<Polynomial> {
        let mut rows = Vec::new();
        for point in &self.points {
            let norm = sum(point
                .iter()
                .map(|&k| squared_gap(variable(k), constant(self.centre))));
            if let Some(Interval { lower, upper }) = self.squared_radii() {
                rows.push(sum([(3.0, norm.clone()), (-3.0, constant(lower))]));
                rows.push(sum([(-1.0, norm), (1.0, constant(upper))]));
            } else if self.container == Container::Wedge {
                rows.push(sum(point.iter().flat_map(|&k| {
                    [(-1.0, variable(k)), (1.0, constant(self.centre))]
                })));
            }
        }
        rows
    }

    fn squared_distance(&self, axes: &[(usize, usize)], uses_products: bool) -> Polynomial {
        let product = |&(a, b): &(usize, usize)| (-2.0, variable(a).times(&variable(b)));
        let distance = match uses_products {
            true => sum(axes
                .iter()
                .map(product)
                .chain([(2.0, constant(self.radius * self.radius))])),
            false => sum(axes
                .iter()
                .map(|&(a, b)| squared_gap(variable(a), variable(b)))),
        };
        sum([(1.0, distance), (1.0, constant(self.softening))])
    }

    fn read(&self, random: &mut SmallRng) -> Energy {
        let (mut atoms, mut parts) = (Atoms::default(), Vec::new());
        let is_central = self.container == Container::Sphere && self.centre == 0.0;
        for (charge, axes) in self.pairs() {
            for &(coefficient, exponent) in self.terms {
                let s = self.squared_distance(
                    &axes,
                    is_central && exponent < 1.0 && exponent > -1.0 && random.random(),
                );
                parts.push((
                    charge * coefficient,
                    spell(&s, exponent, &mut atoms, random),
                ));
            }
        }
        for x in self.points.iter().map(|point| variable(point[0])) {
            parts.extend([(self.field[0], x.times(&x)), (self.field[1], x)]);
        }
        let energy = Energy::read(&sum(parts), &self.rows(), &atoms, &Deadline::never());
        energy.unwrap_or_else(|| panic!("{self:?} was not read"))
    }

    /// With the sum of its terms' magnitudes.
    fn energy(&self, x: &[f64]) -> (f64, f64) {
        let mut terms = Vec::new();
        for (charge, axes) in self.pairs() {
            let s = self.softening
                + axes
                    .iter()
                    .map(|&(a, b)| (x[a] - x[b]).powi(2))
                    .sum::<f64>();
            let term =
                |&(c, p): &(f64, f64)| charge * c * if p == 0.0 { s.ln() } else { s.powf(p) };
            terms.extend(self.terms.iter().map(term));
        }
        let firsts = self.points.iter().map(|point| x[point[0]]);
        terms.extend(firsts.flat_map(|x| [self.field[0] * x * x, self.field[1] * x]));
        (
            terms.iter().sum(),
            terms.iter().map(|term| term.abs()).sum(),
        )
    }

    /// Moves `x` into the container.
    fn confine(&self, x: &mut [f64]) {
        for point in &self.points {
            let mut own: Vec<f64> = point.iter().map(|&k| x[k] - self.centre).collect();
            let (norm, excess) = (dot(&own, &own), own.iter().sum::<f64>() / own.len() as f64);
            for value in &mut own {
                *value = match (self.squared_radii(), self.container) {
                    (Some(range), _) => *value * (range.clamp(norm) / norm).sqrt(),
                    (_, Container::Wedge) => (*value - excess.max(0.0)).min(self.radius),
                    _ => value.clamp(-self.radius, self.radius),
                };
            }
            (point.iter().zip(own)).for_each(|(&k, value)| x[k] = value + self.centre);
        }
    }

    /// A random feasible point, after some steps of descent.
    fn point(&self, energy: &Energy, steps: usize, random: &mut SmallRng) -> Vec<f64> {
        let mut x: Vec<f64> = (0..self.size())
            .map(|_| self.centre + self.radius * random.random_range(-1.0..1.0))
            .collect();
        self.confine(&mut x);
        let mut length = 0.1 * self.radius;
        for _ in 0..steps {
            let mut gradient = vec![0.0; x.len()];
            let value = energy.value_and_gradient(&x, &mut gradient);
            let factor = length / dot(&gradient, &gradient).sqrt();
            if !factor.is_normal() {
                break;
            }
            let mut next: Vec<f64> = x
                .iter()
                .zip(&gradient)
                .map(|(x, slope)| x - factor * slope)
                .collect();
            self.confine(&mut next);
            if energy.value_and_gradient(&next, &mut gradient) < value {
                (x, length) = (next, self.radius.min(1.5 * length));
            } else {
                length *= 0.5;
            }
        }
        x
    }
}

/// A box that holds `x`, often on its boundary.
fn box_around(x: &[f64], width: f64, random: &mut SmallRng) -> Vec<Interval> {
    let mut side = || match random.random_range(0..4) {
        0 => 0.0,
        _ => width * random.random_range(0.0..1.0),
    };
    x.iter()
        .map(|x| Interval::new(x - side(), x + side()))
        .collect()
}

#[test]
fn every_spelling_gives_the_value_and_its_gradient() {
    for seed in 0..150 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let case = Case::random(random);
        let energy = case.read(random);
        let (x, mut gradient) = (case.point(&energy, 0, random), vec![0.0; case.size()]);
        let (value, (expected, size)) = (
            energy.value_and_gradient(&x, &mut gradient),
            case.energy(&x),
        );
        // Differences are of no use next to a pole.
        let are_near = |&(a, b): &(usize, usize)| (x[a] - x[b]).abs() < 1e-3 * case.radius;
        if case.pairs().any(|pair| pair.1.iter().all(are_near)) {
            continue;
        }
        assert!(
            (value - expected).abs() <= 1e-12 * (size + 1.0),
            "seed {seed}: {value} for {expected}"
        );
        let (k, step) = (random.random_range(0..x.len()), 1e-7 * case.radius);
        let [before, after] = [-step, step].map(|step| {
            let mut moved = x.clone();
            moved[k] += step;
            case.energy(&moved).0
        });
        let error = (after - before - 2.0 * step * gradient[k]).abs();
        assert!(
            error <= 1e-4 * (after - before).abs() + 1e-12 * size,
            "seed {seed}"
        );
    }
}

#[test]
fn no_bound_exceeds_a_feasible_point_and_no_box_loses_it() {
    let (mut bounder, mut narrowed) = (Bounder::default(), 0);
    let count = std::env::var("RANDOM_COUNT").map_or(200, |text| text.parse().unwrap());
    for seed in 0..count {
        let random = &mut SmallRng::seed_from_u64(seed);
        let case = Case::random(random);
        let energy = case.read(random);
        for steps in [0, 5, 100] {
            let x = case.point(&energy, steps, random);
            let (value, size) = case.energy(&x);
            // The point is on its sphere only to rounding, and so is the direct sum.
            let value = value + 1e-14 * (size + 1.0);
            for turn in (0..40).filter(|_| value.abs() < 1e100) {
                let exponent = random.random_range(if turn % 4 == 0 { -14.0 } else { -2.5 }..0.5);
                let old = box_around(&x, case.radius * 10f64.powf(exponent), random);
                let (mut bounds, cutoff) = (
                    old.clone(),
                    if turn % 5 == 0 {
                        f64::INFINITY
                    } else {
                        value.next_up()
                    },
                );
                let bound = bounder.tighten(&energy, &mut bounds, cutoff);
                assert!(
                    bound <= value,
                    "seed {seed}: {bound} > {value} for {case:?} in {old:?}"
                );
                assert!(
                    bounds.iter().zip(&x).all(|(range, &x)| range.contains(x)),
                    "seed {seed}"
                );
                narrowed += u64::from(bounds != old);
            }
        }
    }
    assert!(narrowed > 10 * count, "only {narrowed} boxes were narrowed");
}

#[test]
fn a_limit_keeps_each_distance_that_meets_it() {
    let (random, mut raised) = (&mut SmallRng::seed_from_u64(4), 0);
    for terms in POTENTIALS.iter().cycle().take(2000) {
        let mut terms = terms.to_vec();
        terms.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (potential, s) = (Potential::new(&terms), random.random_range(0.1..3.0));
        let range = Interval::new(0.0, s + random.random_range(0.0..2.0));
        let kept = potential.within(range, potential.value_and_slope(s).0);
        assert!(kept.contains(s), "{terms:?} at {s}");
        raised += u32::from(kept.lower > 0.9 * s);
    }
    assert!(raised > 500, "{raised}");
}

#[test]
fn the_bound_converges_at_second_order_in_each_container() {
    use Container::{Cube, Shell, Sphere, Wedge};
    let random = &mut SmallRng::seed_from_u64(1);
    for container in [Sphere, Shell(1.0 - 1e-7), Shell(0.0), Cube, Wedge] {
        let case = Case::plain(
            7,
            if container == Sphere { 3 } else { 2 },
            COULOMB,
            container,
        );
        let energy = case.read(random);
        let x = case.point(&energy, 3000, random);
        let limits = match container {
            Wedge => Interval::at_most(1.0),
            _ => Interval::new(-1.0, 1.0),
        };
        for width in [1e-2, 1e-3] {
            let around =
                |x: &f64| Interval::new(x - 0.3 * width, x + 0.7 * width).intersect(limits);
            let (mut bounds, value): (Vec<_>, _) =
                (x.iter().map(around).collect(), case.energy(&x).0);
            let error = value - Bounder::default().tighten(&energy, &mut bounds, value);
            assert!(
                error < 20.0 * width * width,
                "{container:?}: {error} at {width}"
            );
        }
    }
}

#[test]
fn delsarte_is_sharp_for_the_regular_configurations() {
    let random = &mut SmallRng::seed_from_u64(2);
    for (count, dimension) in [(4, 3), (6, 3), (12, 3), (7, 2), (5, 4), (8, 4)] {
        for terms in [COULOMB, &[(-1.0, 0.0)], &[(-1.0, 0.5)], &[(1.0, -3.0)]] {
            let case = Case {
                radius: 1.5,
                ..Case::plain(count, dimension, terms, Container::Sphere)
            };
            let energy = case.read(random);
            let best = (0..3)
                .map(|_| case.energy(&case.point(&energy, 4000, random)).0)
                .fold(f64::INFINITY, f64::min);
            let gap = (best - energy.constant.lower - energy.floor) / best.abs();
            assert!((0.0..1e-5).contains(&gap), "{case:?}: {gap}");
        }
    }
}

#[test]
fn delsarte_needs_all_pairs_on_common_axes() {
    let case = Case::plain(4, 3, COULOMB, Container::Sphere);
    let floor = |change: fn(&mut Vec<Vec<(usize, usize)>>)| {
        let (mut atoms, mut pairs) = (Atoms::default(), case.pairs().map(|pair| pair.1).collect());
        change(&mut pairs);
        let power = |axes: &Vec<_>| {
            (
                1.0,
                atoms.apply(
                    Operator::Power,
                    &[&case.squared_distance(axes, false), &constant(-0.5)],
                ),
            )
        };
        let objective = sum(pairs.iter().map(power));
        Energy::read(&objective, &case.rows(), &atoms, &Deadline::never())
            .unwrap()
            .floor
    };
    assert!(floor(|_| {}).is_finite());
    assert_eq!(floor(|pairs| pairs.truncate(5)), f64::NEG_INFINITY);
    assert_eq!(
        floor(|pairs| pairs[0] = vec![(3, 1), (4, 0), (5, 2)]),
        f64::NEG_INFINITY
    );
}

#[test]
fn near_misses_are_not_energies() {
    let case = Case::plain(2, 2, COULOMB, Container::Shell(0.0));
    let (axes, mut atoms) = ([(0, 2), (1, 3)], Atoms::default());
    let s = case.squared_distance(&axes, false);
    let stretched = sum([(1.0, s.clone()), squared_gap(variable(0), variable(2))]);
    let operands = [
        stretched,
        case.squared_distance(&axes, true),
        sum([(1.0, s.clone()), (-1.0, constant(1.0))]),
        s.clone().negated(),
    ];
    let mut objectives: Vec<_> = (operands.iter())
        .map(|operand| atoms.apply(Operator::Function(Function::Sqrt), &[operand]))
        .collect();
    let root = atoms.apply(Operator::Function(Function::Sqrt), &[&s]);
    objectives.push(root.times(&variable(0)));
    objectives.push(atoms.apply(Operator::Function(Function::Exp), &[&s]));
    objectives.push(sum([(1.0, s.times(&s)), (1.0, s.times(&variable(0)))]));
    let read = |objective| Energy::read(objective, &case.rows(), &atoms, &Deadline::never());
    assert!(read(&root).is_some());
    for objective in &objectives {
        assert!(read(objective).is_none(), "{objective:?}");
    }
}

#[test]
fn a_quadratic_keeps_its_points_of_the_cube() {
    let (random, mut cube) = (&mut SmallRng::seed_from_u64(3), Cube::default());
    for _ in 0..3000 {
        let (size, mut quadratic) = (random.random_range(1..8), Quadratic::default());
        let (slope, diagonal) = (
            10f64.powi(random.random_range(-3..3)),
            random.random_range(0.0..4.0),
        );
        quadratic.reset(size);
        for j in 0..size {
            quadratic.linear[j] = slope * random.random_range(-1.0..1.0);
            (0..=j).for_each(|k| quadratic.add_product(j, k, random.random_range(-1.0..1.0)));
            quadratic.add_product(j, j, diagonal);
        }
        cube.bound(&quadratic, 0.0).unwrap();
        let noise = 10f64.powi(random.random_range(-3..1));
        let near = |mean: f64| (mean + noise * random.random_range(-1.0..1.0)).clamp(-1.0, 1.0);
        let z: Vec<f64> = cube.minimiser().map(near).collect();
        let value: f64 = (0..size)
            .map(|k| z[k] * (quadratic.linear[k] + dot(quadratic.row(k), &z)))
            .sum();
        assert!(cube.bound(&quadratic, value).unwrap() <= value);
        assert!((0..size).all(|k| cube.range(k, value).contains(z[k])));
    }
}
