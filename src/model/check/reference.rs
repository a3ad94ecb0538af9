//! Compares values and violations with those of the AMPL Solver Library, at random points.
//!
//! `RUSTBB_CORPUS` names a folder with .nl files, at any depth. `RUSTBB_JUDGE` names a program
//! that takes a .nl and a .sol file and prints JSON with `objective` and the scaled `violation`.

use std::path::{Path, PathBuf};
use std::process::Command;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{Checker, ViolationKind::*};
use crate::model::Model;
use crate::numeric::{Deadline, Interval};

fn setting(name: &str) -> PathBuf {
    std::env::var_os(name)
        .unwrap_or_else(|| panic!("set {name}"))
        .into()
}

fn model_files(mut pending: Vec<PathBuf>) -> Vec<PathBuf> {
    let mut files = Vec::new();
    while let Some(path) = pending.pop() {
        match path.read_dir() {
            Ok(entries) => pending.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => files.extend(
                path.extension()
                    .is_some_and(|it| it == "nl")
                    .then_some(path),
            ),
        }
    }
    files.sort();
    files
}

fn random_point(model: &Model, random: &mut SmallRng) -> Vec<f64> {
    let values = model.variables.iter().map(|variable| {
        let centre = variable.bounds.clamp(0.0);
        let near = variable
            .bounds
            .intersect(Interval::new(centre - 3.0, centre + 10.0));
        let x = random.random_range(near.lower..=near.upper);
        if variable.is_integer { x.round() } else { x }
    });
    values.collect()
}

/// The judge's objective and violation.
fn judge(file: &Path, model: &Model, point: &[f64]) -> (f64, f64) {
    let folder = tempfile::tempdir().unwrap();
    let answer = folder.path().join("answer.sol");
    let (rows, count) = (model.constraints.len(), point.len());
    let values: String = point.iter().map(|x| format!("{x:e}\n")).collect();
    let text =
        format!("random\n\nOptions\n3\n1\n1\n0\n{rows}\n0\n{count}\n{count}\n{values}objno 0 0\n");
    std::fs::write(&answer, text).unwrap();
    let output = Command::new(setting("RUSTBB_JUDGE"))
        .args([file, &answer])
        .output()
        .unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    let report: serde_json::Value = serde_json::from_str(printed.lines().last().unwrap()).unwrap();
    (
        report["objective"].as_f64().unwrap(),
        report["violation"].as_f64().unwrap(),
    )
}

#[test]
#[ignore = "needs RUSTBB_CORPUS and RUSTBB_JUDGE"]
fn values_and_violations_agree_with_the_ampl_solver_library() {
    let random = &mut SmallRng::seed_from_u64(1);
    let files = model_files(vec![setting("RUSTBB_CORPUS")]);
    assert!(!files.is_empty());
    let mut disagreements = Vec::new();
    for file in &files {
        let model = crate::nl::read(file, &Deadline::never()).unwrap();
        for _ in 0..3 {
            let point = random_point(&model, random);
            let (objective, violation) = judge(file, &model, &point);
            let mut checker = Checker::new(&model);
            let own_objective = checker.check(&point).objective;
            let violations = checker.violations(&point).into_iter();
            let judged =
                violations.filter(|it| matches!(it.kind, Bound | Integrality | Row | Objective));
            let own_violation = judged
                .fold(0f64, |worst, it| worst.max(it.scaled))
                .min(1e300);
            // The judge prints three digits of the violation, and 1e300 if a value is undefined.
            let agrees = (own_violation - violation).abs() <= 6e-3 * violation + 1e-12
                && (violation == 1e300
                    || (own_objective - objective).abs() <= 1e-10 * objective.abs().max(1.0));
            if !agrees {
                disagreements.push((file, [objective, own_objective, violation, own_violation]));
            }
        }
    }
    assert!(disagreements.is_empty(), "{disagreements:?}");
    println!("{} models agree at three points each", files.len());
}
