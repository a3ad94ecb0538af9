//! The problems of fixtures/edge, whose values are known.

use std::fs;
use std::path::Path;

use crate::judge::{Claim, Fault, judge};
use crate::notation::parse;
use crate::problem::Problem;

const SETTINGS: [&str; 2] = ["", "sym=off seed=1"];
const LIMITS: &str = "nodelim=50000 timelim=20";

struct Case {
    name: String,
    /// A number, `infeasible` or `unbounded`.
    value: String,
    /// Whether an answer that claims nothing will do. It must still be true.
    may_stay_open: bool,
    problem: Problem,
}

fn cases() -> Vec<Case> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/edge");
    let mut paths: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "txt"));
    paths.sort();
    let texts: Vec<_> = paths
        .iter()
        .map(|path| fs::read_to_string(path).unwrap())
        .collect();
    let blocks = texts.iter().flat_map(|text| text.split("\nmodel ").skip(1));
    let read = |block: &str| {
        let mut lines = block
            .lines()
            .filter(|line| !line.is_empty() && !line.starts_with('#'));
        let words: Vec<_> = lines.next().unwrap().split_whitespace().collect();
        Case {
            name: words[0].into(),
            value: words[1].into(),
            may_stay_open: words.get(2) == Some(&"or_open"),
            problem: parse(lines).in_file_order(),
        }
    };
    blocks.map(read).collect()
}

fn check(case: &Case, words: &str) -> Result<(), Fault> {
    let answer = judge(&case.problem, &format!("{words} {LIMITS}"))?;
    let (claim, optimum) = match case.value.as_str() {
        "infeasible" => (Claim::Infeasible, f64::INFINITY),
        "unbounded" => (Claim::Unbounded, f64::NEG_INFINITY),
        number => (
            Claim::Optimal,
            case.problem.sign() * number.parse::<f64>().unwrap(),
        ),
    };
    let slack = if optimum.is_finite() {
        2e-4 * optimum.abs() + 2e-5
    } else {
        0.0
    };
    let is_too_good = (answer.incumbent.as_ref())
        .is_some_and(|(_, objective)| *objective < optimum - 5.0 * slack);
    match answer.claim {
        _ if answer.bound > optimum + slack || is_too_good => Err("wrong value"),
        Claim::Open if case.may_stay_open => Ok(()),
        Claim::Open => Err("unsolved"),
        other if other != claim => Err("wrong claim"),
        _ => Ok(()),
    }
    .map_err(|kind| Fault(kind, format!("expected {}, got {answer}", case.value)))
}

#[test]
fn every_edge_case_gets_its_known_answer() {
    let (cases, mut failures) = (cases(), 0);
    assert!(cases.len() >= 64);
    for case in &cases {
        let failure = |words| Some((words, check(case, words).err()?));
        if let Some((words, Fault(kind, evidence))) = SETTINGS.into_iter().find_map(failure) {
            println!("{} {words}: {kind}: {evidence}", case.name);
            failures += 1;
        }
    }
    assert_eq!(failures, 0);
}

/// Leaves the cases as .nl files with a manifest, for the command line and for other solvers.
#[test]
fn every_edge_case_has_an_nl_file_that_can_be_read() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("edge");
    fs::create_dir_all(&folder).unwrap();
    let mut manifest = String::from("file\tsense\tkind\tvalue\n");
    for Case {
        name,
        value,
        problem,
        ..
    } in cases()
    {
        let path = folder.join(format!("{name}.nl"));
        fs::write(&path, problem.to_nl()).unwrap();
        rustbb::read(&path).unwrap();
        let sense = if problem.maximizes { "max" } else { "min" };
        let verdict = match value.as_str() {
            "infeasible" => "inf\t".into(),
            "unbounded" => "unbounded\t".into(),
            number => format!("opt\t{number}"),
        };
        manifest += &format!("{name}.nl\t{sense}\t{verdict}\n");
    }
    fs::write(folder.join("manifest.tsv"), manifest).unwrap();
}
