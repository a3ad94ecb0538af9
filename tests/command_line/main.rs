//! The program as clients and people call it.

mod check;
mod checkpoint;
#[path = "../common/mod.rs"]
mod common;
#[cfg(unix)]
mod compare;
mod convention;
#[cfg(unix)]
mod failures;
#[cfg(unix)]
mod heartbeat;
mod memory;
#[cfg(unix)]
mod outputs;
mod packing;
mod points;
mod symmetry;

use common::Folder;

const DISC: &str = "clients/disc.nl";

/// The result code in a .sol.
fn code(folder: &Folder, name: &str) -> u32 {
    let text = folder.read(name);
    let line = text
        .lines()
        .find(|line| line.starts_with("objno "))
        .unwrap();
    line.rsplit(' ').next().unwrap().parse().unwrap()
}

/// The values of the variables in m.sol.
fn primals(folder: &Folder, count: usize) -> Vec<f64> {
    let text = folder.read("m.sol");
    let lines: Vec<_> = text
        .lines()
        .take_while(|line| !line.starts_with("objno "))
        .collect();
    lines[lines.len() - count..]
        .iter()
        .map(|line| line.parse().unwrap())
        .collect()
}

/// Holds the model that `rustbb model` writes for `family`.
fn with_generated(family: &[&str]) -> Folder {
    let folder = Folder::with_model(DISC);
    let made = folder.rustbb(&[&["model"], family, &["-o", "m.nl"]].concat());
    assert_eq!(made.code, Some(0), "{made:?}");
    folder
}

/// Holds a model that has feasible points at once, and that no solver proves in a test's time.
fn with_hard_model() -> Folder {
    with_generated(&["pps", "43"])
}
