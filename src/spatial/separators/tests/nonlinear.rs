use std::collections::BTreeMap;

use rand::Rng;

use crate::numeric::Interval;
use crate::spatial::detect::{Scope, Side, Structure};
use crate::spatial::domain::Domain;
use crate::spatial::planted::Planted;
use crate::spatial::plugin::Environment;
use crate::spatial::propagators::network;
use crate::spatial::relaxation::{Inequality, Relaxation, envelope};
use crate::spatial::separators::monomial::MonomialCut;
use crate::spatial::separators::{
    Separators, cone, distance, gradient, indicator, perspective, rlt, univariate,
};

/// Propagates the problem, as the engine does before it looks for structure.
fn analysed(planted: &mut Planted) -> Structure {
    let environment = Environment::default();
    let network = network(&planted.problem, &environment).unwrap();
    let mut domain = Domain::new(&network, planted.problem.bounds());
    domain.propagate().unwrap();
    planted.problem.set_bounds(domain.bounds());
    Structure::new(&planted.problem, &network, &environment).unwrap()
}

/// A point of the box to cut at, near the planted one or far from it.
fn trial_point(planted: &mut Planted, bounds: &[Interval]) -> Vec<f64> {
    let reach = 10f64.powi(planted.random.random_range(-3..2));
    let moved = |(&value, bounds): (&f64, &Interval)| {
        bounds.clamp(value + planted.random.random_range(-reach..reach))
    };
    planted.point.iter().zip(bounds).map(moved).collect()
}

#[test]
fn each_kind_of_cut_is_written_and_keeps_a_planted_point() {
    let mut counts = BTreeMap::new();
    for (seed, mut planted) in Planted::each(4000) {
        let structure = analysed(&mut planted);
        let bounds = &planted.narrowed(&planted.problem.bounds());
        let point = &trial_point(&mut planted, bounds);
        let definitions = &planted.problem.definitions;
        let is_integral = planted.problem.integrality();
        let mut check = |kind: &'static str, write: &dyn Fn(&mut Inequality) -> bool| {
            let mut row = Inequality::default();
            if write(&mut row) {
                assert!(
                    planted.satisfies(&row.terms, row.range()),
                    "seed {seed}: {kind} {row:?}"
                );
                *counts.entry(kind).or_insert(0) += 1;
            }
        };
        for side in Side::BOTH {
            for definition in definitions {
                for facet in envelope::facets(definition, side, bounds, point)
                    .into_iter()
                    .flatten()
                {
                    check("envelope", &|row| {
                        envelope::write(definition, facet, bounds, &is_integral, row)
                    });
                }
            }
            for monomial in &structure.monomials {
                let cut = MonomialCut {
                    monomial,
                    side,
                    bounds,
                    point,
                };
                check("logarithm", &|row| cut.logarithm(row));
                if monomial.convex_side == Some(side) {
                    check("tangent", &|row| cut.tangent(row));
                }
            }
            for function in &structure.univariates {
                check("univariate", &|row| {
                    univariate::write(function, side, bounds, point, &mut 0, row)
                });
            }
            for perspective in &structure.perspectives {
                check("perspective", &|row| {
                    perspective::write(perspective, side, bounds, point, row)
                });
            }
            for each in &structure.indicators {
                check("indicator", &|row| {
                    indicator::write(
                        each,
                        &definitions[each.definition],
                        side,
                        bounds,
                        point,
                        row,
                    )
                });
            }
        }
        for cone in &structure.cones {
            check("cone", &|row| cone::write(cone, bounds, point, row));
        }
        for whole in &structure.wholes {
            check("gradient", &|row| {
                gradient::Buffers::new(&planted.problem).write(whole, bounds, point, row)
            });
        }
        for distance in &structure.distances {
            check("corner", &|row| {
                distance::write(distance, bounds, point, row)
            });
        }
        for multiplied in &structure.products.multiplied {
            check("product", &|row| rlt::write(multiplied, bounds, point, row));
        }
    }
    assert!(
        counts.len() == 10 && counts.values().all(|&count| count >= 5),
        "{counts:?}"
    );
}

#[test]
fn the_relaxation_keeps_a_planted_point_down_a_branch_and_after_any_jump() {
    for (seed, mut planted) in Planted::each(1000) {
        let structure = analysed(&mut planted);
        let (problem, mut bounds) = (planted.problem.clone(), planted.problem.bounds());
        let environment = Environment::default();
        let mut separators = Separators::new(&environment);
        let mut relaxation = Relaxation::new(&problem, &structure, &environment).unwrap();
        for depth in 0..4 {
            separators.separate(
                &mut relaxation,
                &trial_point(&mut planted, &bounds),
                Scope::All,
            );
            bounds = planted.narrowed(&bounds);
            if depth % 2 == 0 {
                relaxation.set_bounds(&bounds);
            } else {
                let warm = relaxation.warm_start();
                relaxation.load(&bounds, &warm);
            }
            if depth == 3 {
                bounds = planted.narrowed(&problem.bounds());
                let elsewhere = trial_point(&mut planted, &bounds);
                let corner = |(bounds, &value): (&Interval, &f64)| {
                    Interval::new(bounds.clamp(value.floor()), bounds.upper)
                };
                let elsewhere: Vec<Interval> = bounds.iter().zip(&elsewhere).map(corner).collect();
                relaxation.relocate(&elsewhere);
                separators.separate(
                    &mut relaxation,
                    &trial_point(&mut planted, &elsewhere),
                    Scope::All,
                );
                relaxation.relocate(&bounds);
            }
            let mut rows = (0..relaxation.lp.row_count()).map(|row| relaxation.lp.row(row));
            assert!(
                rows.all(|(terms, range)| planted.satisfies(terms, range)),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_line_below_a_function_of_one_column_holds_on_all_of_its_range() {
    let mut written = 0;
    for (seed, mut planted) in Planted::each(2000) {
        for function in &analysed(&mut planted).univariates {
            let bounds = &planted.problem.bounds();
            let (point, mut row) = (trial_point(&mut planted, bounds), Inequality::default());
            let side = Side::BOTH[seed as usize / 2 % 2];
            if !univariate::write(function, side, bounds, &point, &mut 0, &mut row) {
                continue;
            }
            written += 1;
            for step in -200..=200 {
                let x = point[function.column] + 0.02 * f64::from(step);
                let mut values = vec![bounds[function.column].clamp(x)];
                (function.steps.iter()).for_each(|step| values.push(step.value(&values)));
                planted.point[function.column] = values[0];
                for (term, weight) in function.terms.iter().zip(&function.weights) {
                    planted.point[term.0] = values[weight.0];
                }
                let is_inside =
                    |term: &(usize, f64)| bounds[term.0].contains(planted.point[term.0]);
                let is_feasible = function.terms.iter().all(is_inside);
                assert!(
                    !is_feasible || planted.satisfies(&row.terms, row.range()),
                    "seed {seed}"
                );
            }
        }
    }
    assert!(written > 100, "{written}");
}
