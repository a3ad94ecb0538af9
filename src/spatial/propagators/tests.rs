use super::*;
use crate::model::Model;
use crate::numeric::Interval;
use crate::spatial::planted::Planted;
use crate::spatial::reformulate::lift;

/// A domain on a random box around the planted point, which is barely good enough.
fn domain_around<'a>(planted: &mut Planted, network: &'a Network) -> Domain<'a> {
    let mut domain = Domain::new(network, planted.narrowed(&planted.problem.bounds()));
    domain.limit_objective(planted.objective + 1e-9 * planted.objective.abs().max(1.0));
    domain
}

#[test]
fn each_propagator_tightens_and_keeps_a_planted_point() {
    let (environment, mut tightenings) = (Environment::default(), [0; PLUGINS.len()]);
    for (seed, mut planted) in Planted::each(4000) {
        let network = network(&planted.problem, &environment).unwrap();
        for (plugin, count) in PLUGINS.iter().zip(&mut tightenings) {
            for propagator in (plugin.body)(&planted.problem, &environment.deadline).unwrap() {
                let mut domain = domain_around(&mut planted, &network);
                let is_kept =
                    propagator.propagate(&mut domain).is_ok() && planted.lies_in(domain.bounds());
                assert!(is_kept, "seed {seed}, {}", plugin.id);
                *count += usize::from(domain.mark() > 0);
            }
        }
    }
    assert!(
        tightenings.iter().all(|&count| count >= 10),
        "{tightenings:?}"
    );
}

#[test]
fn the_trail_names_the_reason_for_each_bound() {
    let model = Model::with_bounds(&[Interval::new(0.0, 4.0); 3])
        .subject_to("x0 x1 +", Interval::at_most(4.0))
        .subject_to("x1 x2 *", Interval::at_least(2.0));
    let environment = Environment::default();
    let mut problem = lift(&model, &environment.deadline).unwrap();
    tighten_bounds(&mut problem, &environment).unwrap();
    let network = network(&problem, &environment).unwrap();
    let mut domain = Domain::new(&network, problem.bounds());
    assert!(domain.propagate().is_ok() && domain.assume(0, Interval::at_least(3.0)));
    let reason = |column| {
        let mut changes = domain.changes_since(0).iter();
        domain.describe(
            changes
                .find(|change| change.column == column)
                .unwrap()
                .reason,
        )
    };
    assert_eq!(
        [0, 1, 2].map(reason),
        ["a branching", "propagator.linear", "propagator.definition"]
    );
}

#[test]
fn propagation_down_a_branch_keeps_a_planted_point_and_can_be_undone() {
    for (seed, mut planted) in Planted::each(2000) {
        let network = network(&planted.problem, &Environment::default()).unwrap();
        let mut domain = domain_around(&mut planted, &network);
        let start = domain.bounds().to_vec();
        for _ in 0..4 {
            let limits = planted.narrowed(domain.bounds()).into_iter().enumerate();
            let imposed = { limits }.try_for_each(|(column, limits)| domain.impose(column, limits));
            let is_kept = imposed.and_then(|()| domain.propagate()).is_ok();
            assert!(is_kept && planted.lies_in(domain.bounds()), "seed {seed}");
        }
        domain.undo(0);
        assert_eq!(domain.bounds(), start);
    }
}
