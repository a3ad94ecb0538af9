use super::{Domain, Propagator, Rule};
use crate::numeric::Deadline;
use crate::spatial::planted::Planted;

/// A domain on a random box around the planted point, which is barely good enough.
fn domain_around<'a>(planted: &mut Planted, propagator: &'a Propagator) -> Domain<'a> {
    let mut domain = Domain::new(propagator, planted.narrowed(&planted.problem.bounds()));
    domain.limit_objective(planted.objective + 1e-9 * planted.objective.abs().max(1.0));
    domain
}

#[test]
fn each_kind_of_rule_tightens_and_keeps_a_planted_point() {
    let mut tightenings = [0; 6];
    for (seed, mut planted) in Planted::each(4000) {
        let propagator = Propagator::new(&planted.problem, &Deadline::never()).unwrap();
        for (index, rule) in propagator.rules.iter().enumerate() {
            let mut domain = domain_around(&mut planted, &propagator);
            let kind = match rule {
                Rule::Distance(_) => 0,
                Rule::Definition(_) => 1,
                Rule::Row(_) => 2,
                Rule::Polynomial(_) => 3,
                Rule::Sos(_) => 4,
                Rule::Objective(..) => 5,
            };
            let is_kept =
                propagator.apply(index, &mut domain).is_ok() && planted.lies_in(domain.bounds());
            assert!(is_kept, "seed {seed}, rule {index} of kind {kind}");
            tightenings[kind] += usize::from(domain.mark() > 0);
        }
    }
    assert!(
        tightenings.iter().all(|&count| count >= 10),
        "{tightenings:?}"
    );
}

#[test]
fn propagation_down_a_branch_keeps_a_planted_point_and_can_be_undone() {
    for (seed, mut planted) in Planted::each(2000) {
        let propagator = Propagator::new(&planted.problem, &Deadline::never()).unwrap();
        let mut domain = domain_around(&mut planted, &propagator);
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
