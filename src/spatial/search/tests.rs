use rand::SeedableRng;
use rand::rngs::SmallRng;

use crate::model::Checker;
use crate::numeric::Deadline;
use crate::options::Options;
use crate::spatial::planted::random_model;
use crate::spatial::{Task, solve};
use crate::symmetry::Plan;
use crate::tree::Search;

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
