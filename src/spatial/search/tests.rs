use rand::SeedableRng;
use rand::rngs::SmallRng;

use crate::model::{Checker, Model};
use crate::numeric::{Deadline, Interval};
use crate::options::Options;
use crate::spatial::planted::random_model;
use crate::spatial::{Task, solve};
use crate::symmetry::Plan;
use crate::tree::{Search, run_model};

/// With the cutoff just above the planted point, reduced costs, optimisation-based tightening and
/// strong branching all cut as deep as they can. The debug solution panics at a step that errs.
#[test]
fn tightening_against_the_cutoff_keeps_a_planted_point() {
    let mut followed = 0;
    for seed in 0..600 {
        let (model, point) = random_model(&mut SmallRng::seed_from_u64(seed));
        let objective = Checker::new(&model).check(&point).minimized;
        let slack = 1e-6 * objective.abs().max(1.0);
        let options = Options {
            cutoff: Some(objective + slack),
            heuristics: false,
            node_limit: 20,
            threads: 1,
            ..Options::default()
        };
        // A search that accepts no point keeps its cutoff where it is.
        let limits = *Search::new(&model, &options, Deadline::never()).limits();
        let search = Search::with_check(|_| None, limits, Deadline::never());
        let task = Task {
            model: &model,
            plan: &Plan::default(),
            debug_solution: Some(&point),
        };
        solve(&task, &options, &search);
        assert!(search.bound() <= objective + slack, "seed {seed}");
        followed += usize::from(search.nodes() > 1);
    }
    assert!(followed > 100, "{followed}");
}

/// Each run saves its open nodes without their derived columns, and the next one goes on from them.
#[test]
fn saved_nodes_keep_a_planted_point() {
    let folder = tempfile::tempdir().unwrap();
    let mut resumed = 0;
    for seed in 0..300 {
        let (model, point) = random_model(&mut SmallRng::seed_from_u64(seed));
        let objective = Checker::new(&model).check(&point).minimized;
        let options = Options {
            checkpoint: Some(folder.path().join(seed.to_string())),
            heuristics: false,
            node_limit: 3,
            threads: 1,
            ..Options::default()
        };
        let task = Task {
            model: &model,
            plan: &Plan::default(),
            debug_solution: Some(&point),
        };
        let run = |options: &Options, search: &Search| {
            solve(&task, options, search);
            (search.bound(), search.is_settled())
        };
        for _ in 0..6 {
            let (bound, is_settled) =
                run_model(&model, &options, Deadline::never(), &|_| (), run).unwrap();
            let slack = 1e-6 * objective.abs().max(1.0);
            assert!(bound <= objective + slack, "seed {seed}");
            if is_settled {
                break;
            }
            resumed += 1;
        }
    }
    assert!(resumed > 100, "{resumed}");
}

#[test]
fn a_set_up_that_meets_the_deadline_claims_nothing() {
    let model = Model::with_bounds(&[Interval::UNIT; 2])
        .minimizing("x0")
        .subject_to("x0 x1 +", Interval::at_least(3.0));
    let options = Options::default();
    let task = Task {
        model: &model,
        plan: &Plan::default(),
        debug_solution: None,
    };
    let bound_within = |seconds| {
        let search = Search::new(&model, &options, Deadline::never().within(seconds));
        solve(&task, &options, &search);
        search.bound()
    };
    assert_eq!(bound_within(0.0), f64::NEG_INFINITY);
    assert_eq!(bound_within(f64::INFINITY), f64::INFINITY);
}
