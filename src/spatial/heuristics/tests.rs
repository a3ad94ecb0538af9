use super::*;
use crate::model::Model;
use crate::numeric::Interval;
use crate::options::{Options, Tuning};
use crate::spatial::planted::at_root;

/// The best objective after some runs of one heuristic at the root.
fn best_of(name: &str, model: &Model, incumbent: Option<&[f64]>) -> f64 {
    at_root(model, &Options::default(), |focus| {
        let search = focus.context.search;
        assert!(incumbent.is_none_or(|point| search.offer(point, "test")));
        let mut heuristics = Heuristics::new(focus.context);
        let mut active = heuristics.active.iter();
        let index = active
            .position(|(_, account)| account.id.name == name)
            .unwrap();
        (0..60).for_each(|_| heuristics.apply(index, focus));
        search.best_objective()
    })
}

/// Two plants with fixed costs meet a demand. The second alone is best, at a cost of 12.
fn plants() -> Model {
    let output = Interval::new(0.0, 10.0);
    let mut model = Model::with_bounds(&[output, output, Interval::UNIT, Interval::UNIT])
        .minimizing("x0 2 ^ x1 2 ^ 0.5 * + x2 5 * + x3 4 * +")
        .subject_to("x0 x1 +", Interval::at_least(4.0))
        .subject_to("x0 x2 10 * -", Interval::at_most(0.0))
        .subject_to("x1 x3 10 * -", Interval::at_most(0.0));
    model.variables[2..]
        .iter_mut()
        .for_each(|variable| variable.is_integer = true);
    model
}

fn many_valleys() -> Model {
    Model::with_bounds(&[Interval::new(-4.0, 7.0)]).minimizing("x0 2 ^ 0.1 * x0 4 * cos -")
}

#[test]
fn each_constructive_method_finds_a_feasible_point() {
    for method in ["rounding", "dive", "nonlinear_dive", "neighbourhood"] {
        assert!(best_of(method, &plants(), None) < 21.1, "{method:?}");
    }
}

#[test]
fn each_improving_method_closes_the_needless_plant() {
    for method in ["one_opt", "neighbourhood", "dive"] {
        let best = best_of(method, &plants(), Some(&[2.0, 2.0, 1.0, 1.0]));
        assert!((best - 12.0).abs() < 1e-6, "{method:?} {best}");
    }
}

#[test]
fn multistart_finds_the_deepest_valley() {
    assert!((best_of("multistart", &many_valleys(), None) + 1.0).abs() < 1e-7);
}

#[test]
fn the_users_start_is_improved_within_its_valley() {
    let mut model = many_valleys();
    model.variables[0].start = Some(3.0);
    assert!((best_of("start", &model, None) + 0.0252).abs() < 1e-3);
}

#[test]
fn local_search_solves_a_small_integer_problem_with_an_objective_variable() {
    let range = Interval::new(0.0, 20.0);
    let mut model = Model::with_bounds(&[range, range, Interval::ALL])
        .minimizing("x2")
        .subject_to("x0 7.4 - 2 ^ x1 9.3 - 2 ^ + x2 -", Interval::at_most(0.0))
        .subject_to("x0 x1 +", Interval::at_most(15.0));
    model.variables[..2]
        .iter_mut()
        .for_each(|variable| variable.is_integer = true);
    assert!((best_of("walk", &model, None) - 1.85).abs() < 1e-9);
}

#[test]
fn fruitless_heuristics_get_a_small_share_of_a_long_search() {
    let (tuning, profiles) = (Tuning::default(), [Profile::new("test", 1.0); 3]);
    let (mut schedule, mut work) = (Schedule::new(profiles.into_iter(), &tuning), 0);
    for node in 1..=100_000 {
        schedule.visit(node * 10_000, false);
        if schedule.has_credit(true) {
            schedule.record(schedule.choose(|_| true).unwrap(), 100_000, false);
            work += 100_000;
        }
    }
    assert!((20_000_000..80_000_000).contains(&work), "{work}");
}
