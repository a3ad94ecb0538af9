//! Random problems with a planted optimum, whose data are exact in floating point.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::*;

type Terms = Vec<(usize, f64)>;

fn solve(lp: &mut Lp) -> Status {
    lp.solve(Limits::new(&Deadline::never()))
}

fn value(terms: &[(usize, f64)], point: &[f64]) -> f64 {
    terms.iter().map(|&(at, factor)| factor * point[at]).sum()
}

fn random_terms(random: &mut SmallRng, column_count: usize) -> Terms {
    let scale = 2f64.powi(random.random_range(-6..=6));
    (0..random.random_range(1..=column_count.min(6)))
        .map(|_| {
            let column = random.random_range(0..column_count);
            (column, scale * f64::from(random.random_range(-9..=9)))
        })
        .collect()
}

/// A range around `value` and a multiplier that is complementary to it, often degenerately so.
fn planted_range(random: &mut SmallRng, value: f64, open_share: f64) -> (Interval, f64) {
    let mut reach = || match random.random_bool(open_share) {
        true => f64::INFINITY,
        false => f64::from(random.random_range(1..5)),
    };
    let (lower, upper) = (value - reach(), value + reach());
    let size = f64::from(random.random_range(0..8));
    match random.random_range(0..7) {
        0 | 1 => (Interval::new(value, upper), size),
        2 | 3 => (Interval::new(lower, value), -size),
        4 => (Interval::point(value), size - 4.0),
        _ => (Interval::new(lower, upper), 0.0),
    }
}

/// A problem and an optimal point. `open_share` of the slack column bounds are infinite.
fn planted(random: &mut SmallRng, size: usize, open_share: f64) -> (Lp, Vec<f64>) {
    let column_count = random.random_range(1..=size);
    let mut lp = Lp::new(column_count);
    let point: Vec<f64> = (0..column_count)
        .map(|_| f64::from(random.random_range(-5..=5)))
        .collect();
    for (column, &value) in point.iter().enumerate() {
        let (bounds, cost) = planted_range(random, value, open_share);
        lp.set_bounds(column, bounds);
        lp.set_cost(column, cost);
    }
    for _ in 0..random.random_range(0..=2 * size) {
        let terms = random_terms(random, column_count);
        let (range, dual) = planted_range(random, value(&terms, &point), 0.7);
        for &(column, coefficient) in &terms {
            lp.set_cost(column, lp.cost(column) + dual * coefficient);
        }
        lp.add_row(&terms, range);
    }
    (lp, point)
}

/// Checks primal feasibility, dual feasibility and complementary slackness.
fn assert_optimal(lp: &Lp) {
    let check = |value: f64, range: Interval, multiplier: f64| {
        assert!((range.clamp(value) - value).abs() < 1e-5);
        assert!(multiplier < 1e-4 || value - range.lower < 1e-5);
        assert!(multiplier > -1e-4 || range.upper - value < 1e-5);
    };
    let mut reduced_costs = lp.costs.clone();
    for row in 0..lp.row_count() {
        let (terms, range) = lp.row(row);
        check(value(terms, lp.primal()), range, lp.dual(row));
        for &(column, coefficient) in terms {
            reduced_costs[column] -= lp.dual(row) * coefficient;
        }
    }
    for (column, &cost) in reduced_costs.iter().enumerate() {
        check(lp.primal()[column], lp.bounds(column), cost);
    }
}

fn cold_copy(lp: &Lp) -> Lp {
    let mut copy = Lp::new(lp.column_count());
    for column in 0..lp.column_count() {
        copy.set_cost(column, lp.cost(column));
        copy.set_bounds(column, lp.bounds(column));
    }
    for row in 0..lp.row_count() {
        copy.add_row(lp.row(row).0, lp.row(row).1);
    }
    copy
}

fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-6 * (1.0 + a.abs())
}

#[test]
fn planted_optima_are_found_and_safely_bounded() {
    for (open_share, most_failures) in [(0.0, 0), (0.5, 20), (1.0, 60)] {
        let mut failures = 0;
        for seed in 0..1000 {
            let random = &mut SmallRng::seed_from_u64(seed);
            let size = if seed % 20 == 0 { 150 } else { 15 };
            let (mut lp, point) = planted(random, size, open_share);
            let optimum = dot(&lp.costs, &point);
            assert_eq!(solve(&mut lp), Status::Optimal, "seed {seed}");
            assert_optimal(&lp);
            assert!(is_close(optimum, lp.objective()), "seed {seed}");
            assert!(lp.safe_bound() <= optimum, "seed {seed}");
            failures += usize::from(!is_close(optimum, lp.safe_bound()));
        }
        assert!(failures <= most_failures, "{failures} at {open_share}");
    }
}

#[test]
fn interrupted_solves_give_safe_bounds_and_keep_the_optimum() {
    let (deadline, mut tightened) = (Deadline::never(), Vec::new());
    for seed in 0..1000 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (mut lp, point) = planted(random, 15, 0.3);
        let optimum = dot(&lp.costs, &point);
        let limits = Limits {
            iterations: random.random_range(0..20),
            cutoff: optimum + f64::from(random.random_range(-3..3)),
            deadline: &deadline,
        };
        if lp.solve(limits) == Status::Cutoff {
            assert!(lp.safe_bound() >= limits.cutoff);
        }
        assert!(lp.safe_bound() <= optimum, "seed {seed}");
        lp.reduced_cost_bounds(optimum, &mut tightened);
        for &(column, bounds) in &tightened {
            assert!(bounds.contains(point[column]), "seed {seed}");
        }
    }
}

#[test]
fn asking_for_more_than_the_optimum_is_proven_infeasible() {
    for (open_share, most_failures) in [(0.0, 0), (0.5, 30)] {
        let mut failures = 0;
        for seed in 0..1000 {
            let (mut lp, point) = planted(&mut SmallRng::seed_from_u64(seed), 15, open_share);
            let objective: Terms = lp.costs.iter().copied().enumerate().collect();
            let optimum = value(&objective, &point);
            lp.add_row(&objective, Interval::at_most(optimum - 0.5));
            match solve(&mut lp) {
                Status::Infeasible => assert_eq!(lp.safe_bound(), f64::INFINITY),
                Status::NumericalFailure => failures += 1,
                status => panic!("seed {seed}: {status:?}"),
            }
        }
        assert!(failures <= most_failures, "{failures} at {open_share}");
    }
}

#[test]
fn unbounded_problems_give_an_improving_ray() {
    let mut unbounded = 0;
    for seed in 0..1000 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (mut lp, _) = planted(random, 10, 1.0);
        for column in 0..lp.column_count() {
            lp.set_cost(column, random.random_range(-1.0..1.0));
        }
        if solve(&mut lp) == Status::Optimal {
            assert_optimal(&lp);
            continue;
        }
        unbounded += 1;
        assert_eq!(solve(&mut lp), Status::Unbounded);
        assert_eq!(lp.safe_bound(), f64::NEG_INFINITY);
        assert!(dot(&lp.costs, lp.ray()) < 0.0);
        let rates = (0..lp.row_count()).map(|row| value(lp.row(row).0, lp.ray()));
        for (rate, range) in lp.ray().iter().copied().chain(rates).zip(&lp.ranges) {
            assert!(rate < 1e-7 || range.upper.is_infinite());
            assert!(rate > -1e-7 || range.lower.is_infinite());
        }
    }
    assert!(unbounded > 100);
}

fn edit(lp: &mut Lp, random: &mut SmallRng, point: &[f64], old_basis: &Basis) {
    let column = random.random_range(0..lp.column_count());
    let terms = random_terms(random, lp.column_count());
    let centre = value(&terms, point) + f64::from(random.random_bool(0.1));
    let range = planted_range(random, centre, 0.7).0;
    let row = random.random_range(0..lp.row_count().max(1));
    match random.random_range(0..9) {
        0 => lp.set_bounds(column, planted_range(random, point[column], 0.0).0),
        1 => lp.set_cost(column, random.random_range(-9.0..9.0)),
        2 => lp.retain_rows(|_| random.random_bool(0.9)),
        3 => lp.truncate_rows(lp.row_count().saturating_sub(2)),
        4 => lp.set_basis(old_basis),
        5 if row < lp.row_count() => lp.replace_row(row, &terms, range),
        6 if row < lp.row_count() => lp.set_row_range(row, Interval::ALL),
        _ => drop(lp.add_row(&terms, range)),
    }
}

#[test]
fn warm_solves_after_edits_agree_with_cold_solves() {
    for seed in 0..300 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (mut lp, point) = planted(random, 25, 0.0);
        let mut bases = vec![lp.basis()];
        for _ in 0..25 {
            for _ in 0..random.random_range(1..4) {
                let old_basis = &bases[random.random_range(0..bases.len())];
                edit(&mut lp, random, &point, old_basis);
            }
            let mut cold = cold_copy(&lp);
            let status = solve(&mut lp);
            assert_eq!(status, solve(&mut cold), "seed {seed}");
            if status != Status::Infeasible {
                assert_optimal(&lp);
                assert!(is_close(cold.objective(), lp.safe_bound()), "seed {seed}");
            }
            bases.push(lp.basis());
        }
    }
}

#[test]
fn a_probe_matches_a_solve_and_leaves_no_trace() {
    let deadline = Deadline::never();
    for seed in 0..500 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (mut lp, point) = planted(random, 20, 0.0);
        solve(&mut lp);
        let (basis, bound) = (lp.basis(), lp.safe_bound());
        for (column, &value) in point.iter().enumerate() {
            let branch = lp.bounds(column).intersect(Interval::at_least(value + 0.5));
            let probe = lp.probe(column, branch, Limits::new(&deadline));
            let mut child = cold_copy(&lp);
            child.set_bounds(column, branch);
            if solve(&mut child) == Status::Infeasible {
                assert_eq!(probe.bound, f64::INFINITY, "seed {seed}");
            } else {
                assert!(
                    (probe.bound - child.objective()).abs() < 1e-2,
                    "seed {seed}"
                );
            }
        }
        assert_eq!((lp.basis(), lp.safe_bound()), (basis, bound));
    }
}

#[test]
fn a_cut_violated_by_a_ten_millionth_takes_effect() {
    let mut lp = Lp::new(2);
    for column in 0..2 {
        lp.set_bounds(column, Interval::UNIT);
        lp.set_cost(column, -1.0);
    }
    solve(&mut lp);
    lp.add_row(&[(0, 1.0), (1, 1.0)], Interval::at_most(2.0 - 1e-7));
    assert_eq!(solve(&mut lp), Status::Optimal);
    assert!(lp.safe_bound() > -2.0 + 0.99e-7);
}

#[test]
fn a_long_knapsack_row_is_solved_in_one_pivot() {
    const SIZE: usize = 20_000;
    let mut lp = Lp::new(SIZE);
    for column in 0..SIZE {
        lp.set_bounds(column, Interval::UNIT);
        lp.set_cost(column, (1 + column * 7919 % SIZE) as f64);
    }
    let terms: Terms = (0..SIZE).map(|column| (column, 1.0)).collect();
    lp.add_row(&terms, Interval::at_least(10_000.5));
    assert_eq!(solve(&mut lp), Status::Optimal);
    assert_eq!(lp.iterations(), 1);
    assert!(is_close(10_001.0 * 5000.5, lp.safe_bound()));
}

/// A packing problem with four entries in each row.
fn banded(size: usize) -> Lp {
    let (mut lp, random) = (Lp::new(size), &mut SmallRng::seed_from_u64(0));
    for column in 0..size {
        lp.set_bounds(column, Interval::new(0.0, 10.0));
        lp.set_cost(column, random.random_range(-5.0..-1.0));
        let terms = [0, 1, 3, 7].map(|at| ((column + at) % size, random.random_range(1.0..5.0)));
        lp.add_row(&terms, Interval::at_most(random.random_range(5.0..20.0)));
    }
    lp
}

#[test]
fn the_work_on_a_banded_problem_grows_with_its_size() {
    let [small, large] = [2000, 20_000].map(|size| {
        let mut lp = banded(size);
        assert_eq!(solve(&mut lp), Status::Optimal);
        assert_optimal(&lp);
        assert!(is_close(lp.objective(), lp.safe_bound()));
        lp.work()
    });
    assert!(large < 15 * small, "{small} and {large}");
}

#[test]
fn a_chain_of_equations_needs_no_pivot_for_each() {
    const SIZE: usize = 1000;
    let mut lp = Lp::new(SIZE);
    lp.set_cost(0, 1.0);
    lp.set_bounds(0, Interval::at_least(-5000.0));
    lp.set_bounds(SIZE - 1, Interval::at_least(0.0));
    for column in 1..SIZE {
        lp.add_row(&[(column, 1.0), (column - 1, -1.0)], Interval::point(1.0));
    }
    assert_eq!(solve(&mut lp), Status::Optimal);
    assert_eq!((lp.iterations(), lp.objective()), (1, -999.0));
}

/// A fit of least absolute residuals. Each point comes three times, and once it is off by one.
#[test]
fn dense_free_columns_get_a_safe_bound() {
    const POINTS: usize = 3000;
    let (mut lp, random) = (Lp::new(3 + 2 * POINTS), &mut SmallRng::seed_from_u64(0));
    let mut terms = Terms::new();
    for point in 0..POINTS {
        if point % 3 == 0 {
            terms = (0..3)
                .map(|at| (at, f64::from(random.random_range(1..99))))
                .collect();
        }
        let height = value(&terms, &[1.0, 2.0, 3.0]) + f64::from(point % 3 == 0);
        let residuals = [(3 + 2 * point, 1.0), (4 + 2 * point, -1.0)];
        for (column, _) in residuals {
            lp.set_bounds(column, Interval::at_least(0.0));
            lp.set_cost(column, 1.0);
        }
        lp.add_row(&[&terms[..], &residuals].concat(), Interval::point(height));
    }
    assert_eq!(solve(&mut lp), Status::Optimal);
    assert!(lp.safe_bound() <= 1000.0 && is_close(1000.0, lp.safe_bound()));
}

/// Solving the equations for the states would double each error 2000 times.
#[test]
fn unstable_dynamics_do_not_spoil_the_first_basis() {
    const STEPS: usize = 2000;
    let mut lp = Lp::new(2 * STEPS);
    for step in 0..STEPS {
        let (state, control) = (2 * step, 2 * step + 1);
        lp.set_bounds(state, Interval::UNIT);
        lp.set_bounds(control, Interval::at_least(0.0));
        lp.set_cost(control, 1.0);
        let mut terms = vec![(state, 1.0), (control, 1.0)];
        terms.extend(state.checked_sub(2).map(|before| (before, -2.0)));
        lp.add_row(&terms, Interval::point(1.0));
    }
    assert_eq!(solve(&mut lp), Status::Optimal);
    assert!(lp.iterations() < 3 * STEPS as u64);
    assert!(is_close(STEPS as f64 - 1.0, lp.safe_bound()));
}
