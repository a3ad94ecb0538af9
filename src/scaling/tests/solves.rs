//! Whole solves of scaled models.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::{Factors, random_model};
use crate::model::{Checker, Model};
use crate::numeric::{Deadline, Interval};
use crate::options::Options;
use crate::solution::{Solution, Status};
use crate::solve;
use crate::tree::{Event, Job, Limits, Search, lock, on_threads};

const ALWAYS: &str = "param.scaling_threshold=0";
const NEVER: &str = "param.scaling_threshold=100";

fn options(words: &str) -> Options {
    let mut options = Options::default();
    for word in format!("threads=1 nodelim=100000 {words}").split_whitespace() {
        let (name, value) = word.split_once('=').unwrap();
        options.set(name, value).unwrap();
    }
    options
}

/// The solution, and the log's notes. Every incumbent on the way must be in the user's units.
fn solved(model: &Model, words: &str) -> (Solution, String) {
    let options = options(words);
    let notes = Mutex::new(String::new());
    let observer = |event: Event| match event {
        Event::Note { text, .. } => *lock(&notes) += &format!("{text}\n"),
        Event::Incumbent { point, .. } => {
            assert!(Checker::new(model).check(point).is_feasible(1e-6, 0.0));
        }
        _ => {}
    };
    let solution = solve::run(model, &options, Deadline::never(), &observer).unwrap();
    (solution, notes.into_inner().unwrap())
}

fn assert_optimum(solution: &Solution, optimum: f64) {
    let objective = solution.objective.unwrap_or(f64::NAN);
    let is_close = (objective - optimum).abs() <= 2e-4 * optimum.abs() + 1e-5;
    let is_bound = solution.bound <= optimum + 1e-6 * optimum.abs().max(1.0);
    assert!(
        solution.status == Status::Optimal && is_close && is_bound,
        "{solution:?} against {optimum}"
    );
}

#[test]
fn the_optimum_does_not_depend_on_the_units() {
    for seed in 0..150 {
        let (plain, _) = solved(&random_model(seed, &Factors::ONE), NEVER);
        let heuristics = ["heuristics=off", ""][seed as usize % 2];
        let model = random_model(seed, &Factors::random(seed));
        let (solution, notes) = solved(&model, &format!("{ALWAYS} {heuristics}"));
        assert!(
            notes.contains("Scaling") && !notes.contains("own units"),
            "{seed}: {notes}"
        );
        assert_optimum(&solution, plain.objective.unwrap());
    }
}

/// Pipes in a row, in pascal. The squared pressures are so large that one rounding exceeds `feastol`.
#[test]
fn rows_whose_rounding_exceeds_feastol_are_met() {
    const PIPES: usize = 20;
    let mut bounds = vec![Interval::new(3e6, 7e6); PIPES + 1];
    bounds.extend([Interval::new(0.0, 100.0); PIPES]);
    let (mut model, mut squares) = (Model::with_bounds(&bounds).minimizing("x0"), 9e12);
    for pipe in 0..PIPES {
        let (next, flow) = (pipe + 1, PIPES + 1 + pipe);
        let (resistance, demand) = (7.43e9 + 1.1e7 * pipe as f64, 12.3 - 0.37 * pipe as f64);
        let row = format!("x{pipe} 2 ^ x{next} 2 ^ - {resistance} x{flow} 2 ^ * -");
        model = (model.subject_to(&row, Interval::ZERO))
            .subject_to(&format!("x{flow}"), Interval::at_least(demand));
        squares += resistance * demand * demand;
    }
    assert_optimum(&solved(&model, "").0, squares.sqrt());
}

#[test]
fn the_point_and_the_duals_are_in_the_users_units() {
    let model = Model::with_bounds(&[Interval::new(0.0, 1e8); 2])
        .minimizing("x0 2 ^ x1 2 ^ + 1e-12 *")
        .subject_to("x0 x1 + 1000 *", Interval::at_least(2e10));
    let (solution, notes) = solved(&model, "");
    assert!(notes.contains("Scaling: 2 variables and 1 rows"), "{notes}");
    let is_near = |value: f64, exact: f64| (value / exact - 1.0).abs() < 1e-4;
    assert!(solution.point.unwrap().iter().all(|&x| is_near(x, 1e7)));
    assert!(is_near(solution.duals.unwrap()[0], 2e-8));
}

/// The row misses the bound by `miss`, in the user's units.
#[test]
fn feastol_decides_infeasibility_in_the_users_units() {
    for (size, coefficient) in [(1e-7, 1.0), (1e6, 1.0), (1e-5, 1e10), (1e-3, 1e11)] {
        for (miss, status) in [(2e-7, Status::Optimal), (1e-4, Status::Infeasible)] {
            let side = coefficient * size + miss;
            let model = Model::with_bounds(&[Interval::new(0.0, size)])
                .minimizing("x0")
                .subject_to(&format!("x0 {coefficient} *"), Interval::at_least(side));
            let (solution, notes) = solved(&model, "");
            assert!(notes.contains("Scaling"), "{notes}");
            assert_eq!(solution.status, status, "{size} {miss}");
        }
    }
}

#[test]
fn only_a_bound_that_stands_for_zero_gives_way_within_feastol() {
    for (lower, status) in [(1e-8, Status::Optimal), (1.0, Status::Infeasible)] {
        let model = Model::with_bounds(&[Interval::new(lower, 5.0)])
            .minimizing("x0")
            .subject_to("x0 1e9 *", Interval::at_most(1e9 * lower - 10.0));
        assert_eq!(solved(&model, ALWAYS).0.status, status);
    }
}

/// Each part is scaled on its own, and checked on the user's rows.
#[test]
fn independent_parts_in_large_units_need_no_common_tree() {
    const PARTS: usize = 30;
    let (mut model, mut sum) = (
        Model::with_bounds(&[Interval::new(1e6, 5e6); 2 * PARTS]),
        "0".to_string(),
    );
    let side = |part: usize| 6.0 + 0.1 * part as f64;
    for part in 0..PARTS {
        let (a, b) = (2 * part, 2 * part + 1);
        let range = Interval::point(1e12 * side(part));
        model = model.subject_to(&format!("x{a} x{b} *"), range);
        sum += &format!(" x{a} x{b} + 1e-6 * -");
    }
    let (solution, notes) = solved(&model.minimizing(&sum), "");
    assert!(
        notes.contains("Scaling") && notes.contains("Components"),
        "{notes}"
    );
    assert!(!notes.contains("takes over"), "{notes}");
    assert_optimum(
        &solution,
        (0..PARTS).map(|part| -5.0 - side(part) / 5.0).sum(),
    );
}

#[test]
fn a_ray_is_confirmed_on_the_users_model() {
    let model = Model::with_bounds(&[Interval::at_least(1e7); 2])
        .minimizing("x0 -1 *")
        .subject_to("x0 x1 -", Interval::at_most(1e7));
    let (solution, notes) = solved(&model, "");
    assert_eq!(solution.status, Status::Unbounded);
    assert!(notes.contains("in the model's own units"), "{notes}");
}

/// Needs some hundreds of nodes.
fn waves() -> Model {
    const COUNT: usize = 5;
    let (mut sum, mut total) = ("0".to_string(), "0".to_string());
    for a in 0..COUNT {
        (0..a).for_each(|b| sum += &format!(" x{a} x{b} * 1e-10 * sin +"));
        sum += &format!(" x{a} {a}e-6 * +");
        total += &format!(" x{a} +");
    }
    Model::with_bounds(&[Interval::new(1e5, 9e5); COUNT])
        .minimizing(&sum)
        .subject_to(&total, Interval::at_least(2.15e6))
}

/// Whatever a later run would choose. A tree of the first release is like one of `NEVER`.
#[test]
fn a_saved_tree_goes_on_in_its_own_units() {
    let (model, folder) = (waves(), tempfile::tempdir().unwrap());
    let optimum = solved(&model, NEVER).0.objective.unwrap();
    for (index, [first, later]) in [[ALWAYS, NEVER], [NEVER, ALWAYS]].into_iter().enumerate() {
        let path = folder.path().join(index.to_string());
        let words = format!("checkpoint={} heuristics=off", path.display());
        let (solution, _) = solved(&model, &format!("{words} {first} nodelim=20"));
        assert_ne!(solution.status, Status::Optimal);
        let (solution, notes) = solved(&model, &format!("{words} {later}"));
        assert_eq!(notes.contains("Scaling"), first == ALWAYS, "{notes}");
        assert!(
            notes.contains("resuming") && !notes.contains(", 0 open"),
            "{notes}"
        );
        assert!(!notes.contains("afresh"), "{notes}");
        assert_optimum(&solution, optimum);
    }
}

#[test]
fn a_follower_joins_the_tree_in_the_leaders_units() {
    let model = waves();
    let optimum = solved(&model, NEVER).0.objective.unwrap();
    let check = |point: &[f64]| {
        let verdict = Checker::new(&model).check(point);
        verdict.is_feasible(1e-6, 0.0).then_some(verdict.minimized)
    };
    for settings in [[ALWAYS, NEVER], [NEVER, ALWAYS]] {
        let ranks = settings.map(|setting| options(&format!("heuristics=off {setting}")));
        let job = || Job {
            check: &check,
            integers: &[],
            digest: &|| 0,
            limits: Limits::from_options(&ranks[0], model.sense()),
            options: &ranks[0],
            deadline: Deadline::never(),
            observer: &|_| (),
        };
        let shared_nodes = AtomicU64::new(0);
        let pipeline = |rank: usize, _: &Options, search: &Search| {
            let is_guest = rank > 0 && crate::spatial::is_resuming(search);
            let solution = solve::pipeline(&model, None, &ranks[rank], search);
            shared_nodes.fetch_add(if is_guest { solution.nodes } else { 0 }, Relaxed);
            solution
        };
        // On a busy machine the leader may be done before the follower is ready.
        let has_helped = (0..200).any(|_| {
            assert_optimum(&on_threads(2, job, pipeline).unwrap(), optimum);
            shared_nodes.load(Relaxed) > 1
        });
        assert!(has_helped);
    }
}
