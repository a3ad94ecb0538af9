//! Proofs that span several runs or several ranks.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use super::{answer, points};
use crate::model::{Checker, Sense};
use crate::numeric::{Deadline, Interval};
use crate::options::Options;
use crate::packing::count::Phases;
use crate::packing::family::{Formulation, Objective};
use crate::packing::solve::effort::Spent;
use crate::packing::solve::{Direct, solve};
use crate::packing::testing::formulation;
use crate::tree::{Event, Job, Level, Limits, Search, on_threads};

/// In the minimisation sense.
#[derive(Debug)]
struct Ending {
    objective: f64,
    bound: f64,
    nodes: u64,
    is_solved: bool,
    has_resumed_easier: bool,
    earlier: Spent,
}

impl Ending {
    #[track_caller]
    fn assert_proves(&self, optimum: f64) {
        assert!(self.is_solved && self.bound <= optimum + 1e-9, "{self:?}");
        assert!(self.objective >= optimum - 1e-5, "{self:?}");
    }
}

/// Also returns the nodes that followers processed. No tree may be lost or sat out.
fn run(formulation: &Formulation, options: &Options, ranks: usize) -> (Ending, u64) {
    let (direct, helped) = (Direct::new(formulation), AtomicU64::new(0));
    let check = |point: &[f64]| direct.check(point, 1e-6);
    let observer = |event: Event| {
        if let Event::Note {
            level: Level::Warning,
            text,
        } = event
        {
            assert!(!text.contains("afresh") && !text.contains("sits"), "{text}");
        }
    };
    let job = || Job {
        check: &check,
        integers: &[],
        digest: &|| 0,
        limits: Limits::from_options(options, Sense::Minimize),
        options,
        deadline: Deadline::never(),
        observer: &observer,
    };
    let pipeline = |rank, options: &Options, search: &Search| {
        let phases = Phases::ALL[0];
        let has_resumed_easier = search.is_resuming(phases.easier);
        let earlier = Spent::earlier(search, phases);
        direct.solve(options, search);
        helped.fetch_add(if rank > 0 { search.nodes() } else { 0 }, Relaxed);
        Ending {
            objective: search.best_objective(),
            bound: search.bound(),
            nodes: search.nodes(),
            is_solved: search.is_solved(),
            has_resumed_easier,
            earlier,
        }
    };
    let ending = match ranks {
        1 => job().run(|options, search| pipeline(0, options, search)),
        _ => on_threads(ranks, job, pipeline),
    };
    (ending.unwrap(), helped.into_inner())
}

fn one_thread() -> Options {
    Options {
        threads: 1,
        ..Options::default()
    }
}

/// Without heuristics only a leaf can find the optimum, so a lost node would show.
#[test]
fn ranks_prove_what_one_process_does() {
    let formulations = [
        Formulation::points_in_square(19),
        Formulation::spheres_in_unit_cube(11, 3),
        formulation(Objective::Smallest, "1..9", "ball:free", &[]),
        formulation(Objective::Heaviest, "4x1,4x0.8,3x0.6", "box:5,4.5", &[]),
    ];
    let mut helped = 0;
    for formulation in &formulations {
        let optimum = run(formulation, &one_thread(), 1).0.objective;
        for (ranks, heuristics) in [(2, true), (3, false)] {
            let (ending, nodes) = run(
                formulation,
                &Options {
                    heuristics,
                    ..one_thread()
                },
                ranks,
            );
            ending.assert_proves(optimum);
            helped += nodes;
        }
    }
    assert!(helped > 0);
}

/// The first problem ignores the bounds that fix two of the points, so its layouts are of no use.
#[test]
fn a_follower_finds_layouts_for_the_whole_problem_without_an_invitation() {
    let mut model = points(12);
    for (variable, value) in [0.13, 0.21, 0.55, 0.62].into_iter().enumerate() {
        model.variables[variable].bounds = Interval::point(value);
    }
    let (options, optimum) = (&one_thread(), -answer(&model).objective);
    let check = |point: &[f64]| {
        let verdict = Checker::new(&model).check(point);
        verdict.is_feasible(1e-6, 1e-6).then_some(verdict.minimized)
    };
    let job = || Job {
        check: &check,
        integers: &[],
        digest: &|| 0,
        limits: Limits::from_options(options, model.sense()),
        options,
        deadline: Deadline::never().within(60.0),
        observer: &|_| (),
    };
    let pipeline = |rank, options: &Options, search: &Search| {
        let is_found = || search.best_objective() < optimum + 1e-5;
        if rank > 0 {
            solve(&model, options, search);
        }
        while !is_found() && !search.should_stop() {
            thread::sleep(Duration::from_millis(1));
        }
        is_found()
    };
    assert!(on_threads(2, job, pipeline).unwrap());
}

#[test]
fn short_runs_tighten_the_bound_and_add_up_to_a_proof() {
    let points = Formulation::points_in_square(22);
    let unbroken = run(&points, &one_thread(), 1).0;
    let folder = tempfile::tempdir().unwrap();
    let options = Options {
        checkpoint: Some(folder.path().join("saved")),
        node_limit: unbroken.nodes / 8,
        // Far too short for the proof. The runs' deadline ignores it.
        time_limit: 1e-3,
        ..one_thread()
    };
    let mut endings = vec![run(&points, &options, 1).0];
    while !endings.last().unwrap().is_solved && endings.len() < 16 {
        endings.push(run(&points, &options, 1).0);
    }
    let (last, before) = endings.split_last().unwrap();
    last.assert_proves(unbroken.objective);
    assert!(last.earlier.on_proof > last.earlier.on_layouts, "{last:?}");
    assert!(endings.iter().any(|ending| ending.has_resumed_easier));
    assert!(endings.is_sorted_by_key(|ending| ending.bound));
    assert!(
        before[before.len() - 1].bound > before[1].bound,
        "{before:#?}"
    );
}
