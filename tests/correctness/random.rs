//! Random problems, each solved under one of several settings.

use std::collections::BTreeMap;

use crate::expression::{Expression, OPERATORS};
use crate::generator::generate;
use crate::judge::{Claim, Fault, judge};
use crate::notation::parse;
use crate::oracle::Oracle;
use crate::shrink::shrink;

/// A heuristic that finds the optimum at once hides a wrong bound, so most settings have none.
/// Their number shares no factor with that of the generator's families.
const SETTINGS: [&str; 7] = [
    "",
    "heuristics=off",
    "heuristics=off sym=off",
    "sym=off geometry=off param.scaling_threshold=0",
    "heuristics=off sym=strong",
    "heuristics=off geometry=off",
    "heuristics=off sym=mixed",
];
const LIMITS: &str = "nodelim=300 timelim=5";
/// The run ends after so many disagreements.
const MAX_FAULTS: usize = 12;

pub fn environment(name: &str) -> Option<u64> {
    std::env::var(name)
        .ok()
        .map(|text| text.parse().expect(name))
}

#[test]
fn no_answer_on_a_random_problem_is_contradicted_by_a_sampled_point() {
    let first = environment("RANDOM_FIRST").unwrap_or(0);
    let count = environment("RANDOM_COUNT").unwrap_or(700);
    let shows_open = environment("RANDOM_SHOW_OPEN").is_some();
    let options = std::env::var("RANDOM_OPTIONS").unwrap_or_default();
    let (mut claims, mut faults) = (BTreeMap::new(), 0);
    for seed in first..first + count {
        let problem = generate(seed);
        let words = format!(
            "{} {LIMITS} seed={} {options}",
            SETTINGS[seed as usize % SETTINGS.len()],
            seed % 3
        );
        match judge(&problem, &words) {
            Ok(answer) => {
                if answer.claim == Claim::OutOfTime || (answer.claim == Claim::Open && shows_open) {
                    println!("# seed {seed}, {words}: {answer}\n{problem}");
                }
                *claims.entry(answer.claim).or_insert(0) += 1;
            }
            Err(Fault(kind, _)) => {
                let fault =
                    |problem: &_| judge(problem, &words).err().filter(|fault| fault.0 == kind);
                let small = shrink(problem, |problem| fault(problem).is_some());
                let evidence = fault(&small).map_or("does not repeat".into(), |fault| fault.1);
                println!("# seed {seed}, {words}: {kind}\n{small}{evidence}\n");
                faults += 1;
            }
        }
        assert!(
            faults < MAX_FAULTS,
            "{faults} disagreements up to seed {seed}"
        );
    }
    println!("{count} problems from seed {first}: {claims:?}, {faults} disagreements");
    assert_eq!(faults, 0);
    // An answer that claims nothing cannot be wrong, so most have to claim something.
    let unsolved = claims.get(&Claim::Open).unwrap_or(&0);
    assert!(count < 100 || 4 * unsolved < count, "too many are unsolved");
}

#[test]
fn random_problems_use_every_operator_and_are_mostly_feasible() {
    let mut problems: Vec<_> = (0..3000).map(generate).collect();
    for &(code, name, _) in OPERATORS {
        let is_wanted =
            |part: &Expression| matches!(part, Expression::Apply(used, _) if *used == code);
        let mut expressions = problems
            .iter_mut()
            .flat_map(|problem| problem.expressions_mut());
        assert!(
            expressions.any(|expression| expression.any(&is_wanted)),
            "{name}"
        );
    }
    let has_witness = |problem: &&_| Oracle::search(problem).best.is_some();
    assert!(problems[..200].iter().filter(has_witness).count() > 120);
}

#[test]
fn a_printed_problem_reads_back_unchanged() {
    for problem in (0..500).map(generate) {
        assert_eq!(parse(problem.to_string().lines()), problem);
    }
}
