use num_rational::BigRational;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::lp::{Limits, Lp, Status};
use crate::numeric::Interval;
use crate::spatial::detect::Structure;
use crate::spatial::plugin::Environment;
use crate::spatial::problem::{Builder, Cut, Kind, Problem, Row};
use crate::spatial::relaxation::Relaxation;
use crate::spatial::separators::{CutPool, Separators};

fn problem_of(lp: &Lp, is_integral: Vec<bool>) -> Problem {
    let mut builder = Builder::new(Problem::default());
    for (column, is_integral) in is_integral.into_iter().enumerate() {
        let kind = if is_integral {
            Kind::Integer
        } else {
            Kind::Continuous
        };
        builder.free_column(lp.bounds(column), kind);
        builder
            .problem
            .objective
            .terms
            .push((column, lp.cost(column)));
    }
    let rows = (0..lp.row_count()).map(|row| lp.row(row));
    builder.problem.rows.extend(rows.map(|(terms, range)| Row {
        terms: terms.to_vec(),
        range,
    }));
    builder.problem
}

/// Separates and solves in turn. Returns the pool and the last objective.
fn cut_loop(lp: &Lp, is_integral: Vec<bool>, rounds: usize) -> (CutPool, f64) {
    let (environment, mut pool) = (Environment::default(), CutPool::default());
    let (problem, structure) = (problem_of(lp, is_integral), Structure::default());
    let mut relaxation = Relaxation::new(&problem, &structure, &environment).unwrap();
    let (mut separators, limits) = (
        Separators::new(&environment),
        Limits::new(&environment.deadline),
    );
    for _ in 0..rounds {
        if relaxation.lp.solve(limits) != Status::Optimal {
            break;
        }
        separators.fill_pool(&mut relaxation, &mut pool);
        for cut in pool.select(relaxation.lp.primal(), 20) {
            relaxation.add_cut(&(&cut).into(), None);
        }
    }
    relaxation.lp.solve(limits);
    (pool, relaxation.lp.objective())
}

fn holds_exactly(cut: &Cut, point: &[f64]) -> bool {
    let exact = |value: f64| BigRational::from_float(value).unwrap();
    let violation = cut.violation(point);
    if violation.abs() > 1e-6 {
        return violation < 0.0;
    }
    let products = cut
        .terms
        .iter()
        .map(|&(at, value)| exact(value) * exact(point[at]));
    products.sum::<BigRational>() <= exact(cut.upper)
}

fn binaries(costs: &[f64]) -> Lp {
    let mut lp = Lp::new(costs.len());
    for (column, &cost) in costs.iter().enumerate() {
        lp.set_bounds(column, Interval::UNIT);
        lp.set_cost(column, cost);
    }
    lp
}

/// The tightest range with both points inside, or one side of it.
fn range_around(random: &mut SmallRng, terms: &[(usize, f64)], points: &[Vec<f64>]) -> Interval {
    let activity = |point: &Vec<f64>| {
        let products = terms
            .iter()
            .map(|&(at, value)| Interval::point(value) * point[at]);
        products.fold(Interval::ZERO, |sum, product| sum + product)
    };
    let hull = points
        .iter()
        .map(activity)
        .fold(Interval::EMPTY, Interval::hull);
    match random.random_range(0..5) {
        0 => hull,
        1 | 2 => Interval::at_least(hull.lower),
        _ => Interval::at_most(hull.upper),
    }
}

#[test]
fn cuts_keep_planted_mixed_integer_points_exactly() {
    let mut cut_count = 0;
    for seed in 0..600 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let size = random.random_range(3..14);
        let is_integral: Vec<bool> = (0..size).map(|_| random.random_bool(0.6)).collect();
        let mut lp = Lp::new(size);
        let mut points = vec![vec![0.0; size]; random.random_range(1..4)];
        for column in 0..size {
            let (lower, width) = [(0, 1), (0, 1), (-2, 5), (0, 9)][random.random_range(0..4)];
            for point in &mut points {
                let parts = if is_integral[column] { 1 } else { 3 };
                let steps = random.random_range(lower * parts..=(lower + width) * parts);
                point[column] = f64::from(steps) / f64::from(parts);
            }
            let upper = if random.random_bool(0.1) {
                f64::INFINITY
            } else {
                f64::from(lower + width)
            };
            lp.set_bounds(column, Interval::new(f64::from(lower), upper));
            lp.set_cost(column, random.random_range(-1.0..1.0));
        }
        for _ in 0..random.random_range(2..2 * size) {
            let divisor = [1.0, 1.0, 7.0, 0.01][random.random_range(0..4)];
            let share = [2.0 / size as f64, 0.5][random.random_range(0..2)];
            let mut terms: Vec<_> = (0..size).map(|column| (column, 0.0)).collect();
            terms.retain_mut(|term| {
                term.1 = f64::from(random.random_range(-9..=9)) / divisor;
                random.random_bool(share)
            });
            lp.add_row(&terms, range_around(random, &terms, &points));
        }
        for cut in cut_loop(&lp, is_integral, 4).0.cuts() {
            cut_count += 1;
            assert!(
                points.iter().all(|point| holds_exactly(cut, point)),
                "seed {seed}"
            );
        }
    }
    assert!(cut_count > 2000, "{cut_count}");
}

#[test]
fn cuts_keep_every_feasible_binary_point() {
    const SIZE: usize = 8;
    for seed in 0..400 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let mut lp = binaries(&[0.0; SIZE].map(|_| random.random_range(-1.0..0.2)));
        let mut points: Vec<Vec<f64>> = (0..1 << SIZE)
            .map(|bits| (0..SIZE).map(|bit| f64::from(bits >> bit & 1)).collect())
            .collect();
        let (largest, share) = [(1, 0.3), (20, 0.8), (4, 0.5)][seed as usize % 3];
        for _ in 0..random.random_range(1..12) {
            let mut terms: Vec<_> = (0..SIZE).map(|column| (column, 0.0)).collect();
            terms.retain_mut(|term| {
                let sign = if random.random_bool(0.2) { -1 } else { 1 };
                term.1 = f64::from(sign * random.random_range(1..=largest));
                random.random_bool(share)
            });
            let upper = f64::from(random.random_range(1..=(2 * largest - 1)));
            lp.add_row(&terms, Interval::at_most(upper));
            let row = Cut { terms, upper };
            points.retain(|point| row.violation(point) <= 0.0);
        }
        for cut in cut_loop(&lp, vec![true; SIZE], 3).0.cuts() {
            assert!(
                points.iter().all(|point| holds_exactly(cut, point)),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn one_round_closes_the_gap_of_a_clique_and_of_an_odd_cycle() {
    let clique = (0..7).flat_map(|a| (0..a).map(move |b| (b, a))).collect();
    let cycle = (0..6).map(|a| (a, a + 1)).chain([(0, 6)]).collect();
    for (edges, optimum) in [(clique, -1.0), (cycle, -3.0)] as [(Vec<_>, f64); 2] {
        let mut lp = binaries(&[-1.0; 7]);
        for (first, second) in edges {
            lp.add_row(&[(first, 1.0), (second, 1.0)], Interval::at_most(1.0));
        }
        assert!((cut_loop(&lp, vec![true; 7], 1).1 - optimum).abs() < 1e-9);
    }
}

#[test]
fn flow_covers_close_the_gap_of_a_fixed_charge_problem() {
    let mut lp = binaries(&[1.0, 1.0, 1.0, 0.0, 0.0, 0.0]);
    for arc in 0..3 {
        lp.set_bounds(3 + arc, Interval::NON_NEGATIVE);
        lp.add_row(&[(arc, -10.0), (3 + arc, 1.0)], Interval::at_most(0.0));
    }
    lp.add_row(&[(3, 1.0), (4, 1.0), (5, 1.0)], Interval::point(13.0));
    let is_integral = (0..6).map(|column| column < 3).collect();
    assert!((cut_loop(&lp, is_integral, 2).1 - 2.0).abs() < 1e-9);
}

#[test]
fn the_pool_merges_duplicates_skips_parallel_cuts_and_forgets_slack_ones() {
    let mut pool = CutPool::default();
    let cut = |first: f64, second: f64, upper: f64| Cut {
        terms: vec![(0, first), (1, second)],
        upper,
    };
    for each in [cut(1.0, 1.0, 1.5), cut(2.0, 2.0, 2.0), cut(1.0, 1.1, 1.9)] {
        pool.add(each);
    }
    assert_eq!(pool.cuts().count(), 2);
    assert_eq!(pool.select(&[1.0, 1.0], 9), [cut(2.0, 2.0, 2.0)]);
    for _ in 0..100 {
        assert!(pool.select(&[0.0, 0.0], 9).is_empty());
    }
    assert_eq!(pool.cuts().count(), 0);
}
