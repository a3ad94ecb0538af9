use super::*;
use crate::lp::{Limits, Status};
use crate::model::Model;
use crate::numeric::{Deadline, Interval};
use crate::options::Options;
use crate::spatial::detect::Structure;
use crate::spatial::propagators::{Propagator, tighten_bounds};
use crate::spatial::reformulate::lift::lift;
use crate::tree::Search;

/// The best objective after some runs of one method at the root.
fn best_of(method: Method, model: &Model, incumbent: Option<&[f64]>) -> f64 {
    let (options, deadline) = (Options::default(), Deadline::never());
    let search = Search::new(model, &options, deadline.clone());
    assert!(incumbent.is_none_or(|point| search.offer(point, "test")));
    let mut problem = lift(model, &deadline).unwrap();
    tighten_bounds(&mut problem, &deadline).unwrap();
    let structure = Structure::new(&problem, &deadline).unwrap();
    let propagator = Propagator::new(&problem, &deadline).unwrap();
    let context = Context {
        model,
        options: &options,
        search: &search,
        problem: &problem,
        structure: &structure,
        propagator: &propagator,
        reduction: None,
        phase: "test",
    };
    let domain = Domain::new(&propagator, problem.bounds());
    let mut relaxation = Relaxation::new(&problem, &structure, &deadline).unwrap();
    assert_eq!(relaxation.lp.solve(Limits::new(&deadline)), Status::Optimal);
    let view = View {
        relaxation: &relaxation,
        domain: &domain,
        point: relaxation.lp.primal(),
        objective: Some(relaxation.lp.objective()),
        depth: 0,
        tree_work: 0,
    };
    let mut heuristics = Heuristics::new(&context);
    heuristics.root = Some((relaxation.clone(), domain.clone()));
    (0..60).for_each(|_| heuristics.apply(method, &view));
    search.best_objective()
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
    use Method::*;
    for method in [Rounding, Dive, Pump, NonlinearDive, Neighbourhood] {
        assert!(best_of(method, &plants(), None) < 21.1, "{method:?}");
    }
}

#[test]
fn each_improving_method_closes_the_needless_plant() {
    for method in [Method::OneOpt, Method::Neighbourhood, Method::Dive] {
        let best = best_of(method, &plants(), Some(&[2.0, 2.0, 1.0, 1.0]));
        assert!((best - 12.0).abs() < 1e-6, "{method:?} {best}");
    }
}

#[test]
fn multistart_finds_the_deepest_valley() {
    assert!((best_of(Method::Multistart, &many_valleys(), None) + 1.0).abs() < 1e-7);
}

#[test]
fn the_users_start_is_improved_within_its_valley() {
    let mut model = many_valleys();
    model.variables[0].start = Some(3.0);
    assert!((best_of(Method::Start, &model, None) + 0.0252).abs() < 1e-3);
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
    assert!((best_of(Method::Walk, &model, None) - 1.85).abs() < 1e-9);
}

#[test]
fn fruitless_heuristics_get_a_small_share_of_a_long_search() {
    let (mut schedule, mut work) = (Schedule::default(), 0);
    for node in 1..=100_000 {
        schedule.visit(node * 10_000, false);
        if schedule.has_credit(true) {
            schedule.begin(schedule.choose(|_| true).unwrap(), work);
            work += 100_000;
            schedule.end(work, false);
        }
    }
    assert!((20_000_000..80_000_000).contains(&work), "{work}");
}
