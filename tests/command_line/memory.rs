//! Whatever limits memory, a run ends with its answer and its checkpoint.

use std::fmt::Write;

use crate::common::Folder;
#[cfg(target_os = "linux")]
use crate::common::{PROGRAM, finish};
use crate::{DISC, code};

const SAVED: [&str; 4] = ["m.nl", "-s", "checkpoint=m.checkpoint", "json=m.json"];
/// The result codes of the memory limit, with a point and without.
const MEMORY_CODES: [u32; 2] = [410, 480];

/// Holds the minimisation of a sum of products of neighbours, which takes far more memory to set
/// up than to read.
fn with_chain(variables: usize) -> Folder {
    let mut text = format!(
        "g3 1 1 0\n {variables} 0 1 0 0\n 0 1\n 0 0\n 0 {variables} 0\n 0 0 0 1\n 0 0 0 0 0\n \
         0 0\n 0 0\n 0 0 0 0 0\nO0 0\no54\n{}\n",
        variables - 1
    );
    for index in 1..variables {
        write!(text, "o2\nv{}\no41\nv{index}\n", index - 1).unwrap();
    }
    text += "b\n";
    (0..variables).for_each(|index| writeln!(text, "0 -1 {}", 2 + index).unwrap());
    let folder = Folder::with_model(DISC);
    folder.write("m.nl", text);
    folder
}

/// The MiB in use at the end of a run, and the limit, from the log.
fn usage(log: &str) -> [u64; 2] {
    let (_, line) = log.split_once("Memory: ").expect(log);
    let mut numbers = line.split(' ').filter_map(|word| word.parse().ok());
    [(); 2].map(|()| numbers.next().unwrap())
}

#[test]
fn memlim_stops_the_set_up_of_a_large_model_near_the_limit() {
    let folder = with_chain(200_000);
    let run = folder.rustbb(&[&SAVED[..], &["memlim=80", "timelim=100"]].concat());
    assert!(MEMORY_CODES.contains(&code(&folder, "m.sol")), "{run:?}");
    assert!(usage(&run.stdout)[0] <= 120, "{run:?}");
    assert!(folder.path("m.checkpoint").exists());
}

#[test]
fn a_limit_below_the_programs_own_size_is_answered_too() {
    let folder = Folder::with_model(DISC);
    let run = folder.rustbb(&["m.nl", "-AMPL", "memlim=1"]);
    assert_eq!((run.code, code(&folder, "m.sol")), (Some(0), 480));
}

/// The caps range from too little to read the model to too little to set it up.
#[cfg(target_os = "linux")]
#[test]
fn no_cap_on_the_address_space_costs_the_answer() {
    let folder = with_chain(200_000);
    let mut checkpoints = 0;
    for mebibytes in [45, 60, 75, 90, 110, 130, 160] {
        let script = format!("ulimit -v {}; exec \"$0\" \"$@\"", mebibytes << 10);
        let mut command = folder.command("sh", &["-c", &script, PROGRAM]);
        let run = finish(command.args(SAVED).args(["threads=16", "timelim=100"]));
        assert_eq!(run.code, Some(0), "{mebibytes} MiB: {run:?}");
        assert!(MEMORY_CODES.contains(&code(&folder, "m.sol")), "{run:?}");
        let is_saved = std::fs::remove_file(folder.path("m.checkpoint")).is_ok();
        assert!(is_saved || run.stdout.contains("while reading"), "{run:?}");
        checkpoints += usize::from(is_saved);
    }
    assert!(checkpoints > 0);
}
