use std::sync::Arc;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use rustc_hash::FxHashSet;

use super::node::{Ancestor, Node, Saved, Step};
use super::prefixes::Prefixes;
use crate::model::{Checker, Model};
use crate::numeric::{Deadline, Interval};
use crate::options::Options;
use crate::spatial::Breaking;
use crate::spatial::context::Subproblem;
use crate::spatial::planted::{at_root, random_model};
use crate::spatial::{Task, catalogue, solve};
use crate::tree::{Search, run_model};

/// Searches with the cutoff just above the planted point, so that reduced costs, optimisation-based
/// tightening and strong branching all cut as deep as they can. The debug solution panics at a step
/// that errs. Returns the number of nodes.
fn follow_planted_point(seed: u64, options: &Options) -> u64 {
    let (model, point) = random_model(&mut SmallRng::seed_from_u64(seed));
    let objective = Checker::new(&model).check(&point).minimized;
    let slack = 1e-6 * objective.abs().max(1.0);
    let options = Options {
        cutoff: Some(objective + slack),
        heuristics: false,
        threads: 1,
        ..options.clone()
    };
    // A search that accepts no point keeps its cutoff where it is.
    let limits = *Search::new(&model, &options, Deadline::never()).limits();
    let search = Search::with_check(|_| None, limits, Deadline::never());
    let task = Task {
        findings: &Default::default(),
        solve_model: None,
        model: &model,
        breaking: &Breaking::default(),
        debug_solution: Some(&point),
    };
    solve(&task, &options, &search);
    assert!(
        search.bound() <= objective + slack,
        "seed {seed}, {:?}",
        options.tuning.disabled
    );
    search.nodes()
}

fn options(settings: &[(&str, &str)]) -> Options {
    let mut options = Options::default();
    settings
        .iter()
        .for_each(|(name, value)| options.set(name, value).unwrap());
    options
}

#[test]
fn tightening_against_the_cutoff_keeps_a_planted_point() {
    let options = options(&[("nodelim", "20")]);
    let followed = (0..600)
        .filter(|&seed| follow_planted_point(seed, &options) > 1)
        .count();
    assert!(followed > 100, "{followed}");
}

#[test]
fn nodes_without_snapshots_keep_a_planted_point() {
    let options = options(&[("nodelim", "150"), ("param.snapshot_memory", "0")]);
    let followed = (0..200)
        .filter(|&seed| follow_planted_point(seed, &options) > 50)
        .count();
    assert!(followed > 20, "{followed}");
}

#[test]
fn no_proof_rests_on_a_plugin_being_there() {
    for (first_seed, id) in (0..).step_by(25).zip(catalogue::all()) {
        let options = options(&[("nodelim", "10"), ("disable", &id.to_string())]);
        let nodes: u64 = (first_seed..first_seed + 25)
            .map(|seed| follow_planted_point(seed, &options))
            .sum();
        assert!(nodes > 0, "{id}");
    }
}

#[test]
fn some_proofs_need_the_jumps_or_the_polynomials() {
    let mut stairs = Model::with_bounds(&[
        Interval::new(0.0, 30.0),
        Interval::new(0.0, 5.0),
        Interval::new(0.0, 5.0),
    ])
    .minimizing("x0 0.1 * floor 10 * x0 - x1 1 - 2 ^ + x1 x2 * sin +");
    stairs.variables[0].is_integer = true;
    let free = Model::with_bounds(&[Interval::ALL; 2])
        .minimizing("x0 4 ^ x0 3 ^ 3 * - x0 + x1 6 ^ + x1 5 ^ 2 * - x1 2 ^ +");
    for (model, plugin, optimum) in [(stairs, "jumps", -10.0), (free, "polynomial", -7.9577)] {
        let is_solved_without = |disabled| {
            let options = options(&[("nodelim", "2000"), ("threads", "1"), ("disable", disabled)]);
            let search = Search::new(&model, &options, Deadline::never());
            let task = Task {
                findings: &Default::default(),
                solve_model: None,
                model: &model,
                breaking: &Breaking::default(),
                debug_solution: None,
            };
            solve(&task, &options, &search);
            search.is_solved() && (search.best_objective() - optimum).abs() < 1e-3
        };
        assert_eq!(
            ["none", plugin].map(is_solved_without),
            [true, false],
            "{plugin}"
        );
    }
}

#[test]
fn a_subproblem_is_solved_within_its_budget_and_leaves_the_caller_alone() {
    let model = Model::with_bounds(&[Interval::new(-4.0, 7.0); 2])
        .minimizing("x0 2 ^ 0.1 * x0 4 * cos - x1 3 * sin x0 * +");
    at_root(&model, &Options::default(), |focus| {
        let context = focus.context;
        let solve_within = |work_limit| {
            let mut problem = context.problem.clone();
            problem.columns[1].bounds = Interval::ZERO;
            (context.solve)(
                context,
                Subproblem {
                    problem,
                    node_limit: 1000,
                    work_limit,
                    disabled: &[],
                },
            )
        };
        let report = solve_within(u64::MAX);
        assert!(report.is_complete && report.point.unwrap().iter().all(|x| x.abs() < 1e-2));
        assert!(!solve_within(0).is_complete);
        assert_eq!(
            (context.search.nodes(), context.search.incumbent()),
            (0, None)
        );
    });
}

/// A node below `steps`, each of which is a key, an upper bound and perhaps a new variable.
fn node_below(steps: &[(u64, f64, Option<u32>)]) -> Node {
    steps
        .iter()
        .fold(Node::root(), |node, &(key, upper, variable)| {
            let parent = Ancestor::new(node.parent().cloned(), node.step.clone());
            Node::new(
                Some(parent),
                Step::new(&[(key, Interval::at_most(upper))], variable.as_slice()),
                0,
            )
        })
}

#[test]
fn a_saved_node_has_its_decisions_in_order_without_those_that_later_ones_imply() {
    let saved = Saved::from(&node_below(&[
        (7, 3.0, Some(2)),
        (8, 1.0, Some(0)),
        (7, 2.0, None),
    ]));
    assert_eq!(
        saved.bounds,
        [(8, Interval::at_most(1.0)), (7, Interval::at_most(2.0))]
    );
    assert_eq!(saved.branched, [2, 0]);
}

#[test]
fn decoded_nodes_share_their_ancestors_and_keep_their_meaning() {
    let (mut prefixes, mut random) = (Prefixes::default(), SmallRng::seed_from_u64(0));
    let (mut nodes, mut own_decisions) = (Vec::new(), 0);
    for _ in 0..1000 {
        let step = |key: u64| {
            (
                key,
                f64::from(random.random_range(0..2)),
                (key % 3 != 1).then_some(key as u32),
            )
        };
        let node = node_below(&(0..9).map(step).collect::<Vec<_>>());
        let decoded = postcard::from_bytes(&postcard::to_stdvec(&node).unwrap()).unwrap();
        let shared = prefixes.share(&decoded);
        assert_eq!(Saved::from(&shared), Saved::from(&node));
        own_decisions += shared.step.decisions().len();
        nodes.push(shared);
    }
    let ancestors: FxHashSet<_> = nodes
        .iter()
        .flat_map(Node::ancestors)
        .map(Arc::as_ptr)
        .collect();
    assert!(
        own_decisions < 1200 && ancestors.len() < 512,
        "{own_decisions} {}",
        ancestors.len()
    );
}

#[test]
fn a_node_is_small_and_a_long_path_is_freed_without_recursion() {
    assert!(size_of::<Node>() + size_of::<Ancestor>() <= 104);
    let node = node_below(&vec![(0, 1.0, None); 500_000]);
    assert_eq!(node.ancestors().count(), 500_000);
}

/// Each run saves the decisions of its open nodes, and the next one goes on from them.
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
            findings: &Default::default(),
            solve_model: None,
            model: &model,
            breaking: &Breaking::default(),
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
        findings: &Default::default(),
        solve_model: None,
        model: &model,
        breaking: &Breaking::default(),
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
