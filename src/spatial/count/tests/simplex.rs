//! The dense simplex against the sparse one.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::lp::{Limits, Lp, Status};
use crate::numeric::{Deadline, Interval};
use crate::spatial::count::simplex::{Outcome, Simplex};

/// With a 1-norm of one, and some zeros.
fn random_terms(random: &mut SmallRng, columns: usize) -> Vec<(usize, f64)> {
    let count = random.random_range(1..=columns.min(7));
    let chosen = rand::seq::index::sample(random, columns, count).into_iter();
    let terms: Vec<(usize, f64)> = chosen
        .map(|k| (k, random.random_range(-1.0..1.0)))
        .collect();
    let norm: f64 = terms.iter().map(|term| term.1.abs()).sum();
    terms
        .into_iter()
        .map(|(k, value)| (k, value / norm))
        .collect()
}

#[test]
fn the_multipliers_prove_what_the_sparse_simplex_finds() {
    let (mut simplex, mut infeasible, mut misses) = (Simplex::default(), 0, 0);
    for seed in 0..1000 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (columns, rows) = (random.random_range(1..20), random.random_range(1..40));
        let mut lp = Lp::new(columns);
        simplex.reset(columns, rows);
        (0..columns).for_each(|k| lp.set_bounds(k, Interval::new(-1.0, 1.0)));
        for (k, cost) in random_terms(random, columns) {
            lp.set_cost(k, cost);
            simplex.set_cost(k, cost as f32);
        }
        for row in 0..rows {
            let (terms, constant) = (
                random_terms(random, columns),
                random.random_range(-0.2..0.7),
            );
            lp.add_row(&terms, Interval::at_least(-constant));
            simplex.set_constant(row, constant as f32);
            terms
                .iter()
                .for_each(|&(k, value)| simplex.add_entry(row, k, value as f32));
        }
        let is_bounded = simplex.solve(f32::INFINITY) == Outcome::Bounded;
        let mut costs: Vec<_> = (0..columns)
            .map(|k| f64::from(is_bounded) * lp.cost(k))
            .collect();
        let mut bound = 0.0;
        for &(row, weight) in simplex.multipliers.iter().filter(|entry| entry.0 < rows) {
            assert!(weight > 0.0, "seed {seed}");
            let (terms, range) = lp.row(row);
            bound += f64::from(weight) * range.lower;
            terms
                .iter()
                .for_each(|&(k, value)| costs[k] -= f64::from(weight) * value);
        }
        bound -= costs.iter().map(|cost| cost.abs()).sum::<f64>();
        let agrees = match lp.solve(Limits::new(&Deadline::never())) {
            Status::Optimal => {
                let value: f64 = simplex
                    .point()
                    .map(|(k, x)| lp.cost(k) * f64::from(x))
                    .sum();
                is_bounded
                    && [bound, value]
                        .iter()
                        .all(|own| (own - lp.objective()).abs() < 2e-3)
            }
            _ => {
                infeasible += 1;
                !is_bounded && bound > 0.0
            }
        };
        misses += usize::from(!agrees);
    }
    // It may stop early, or accept a point within its wide tolerance.
    assert!(
        misses <= 5 && (100..900).contains(&infeasible),
        "{misses} {infeasible}"
    );
}
