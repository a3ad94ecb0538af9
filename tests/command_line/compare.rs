//! `rustbb compare`, beside scripts that play solvers.

use std::fs;

use crate::DISC;
use crate::common::{Folder, PROGRAM, finish};

/// Written by a shell, because a file that a thread of this process has open cannot be run.
fn add_solver(folder: &Folder, name: &str, script: &str) {
    let write = "printf '#!/bin/sh\\n%s\\n' \"$1\" > \"$0\"; chmod +x \"$0\"";
    assert_eq!(
        finish(&mut folder.command("sh", &["-c", write, name, script])).code,
        Some(0)
    );
}

fn answering(value: &str, code: u32) -> String {
    format!(
        "printf 'a\\n\\nOptions\\n3\\n1\\n1\\n0\\n1\\n0\\n2\\n2\\n{value}\\n{value}\\nobjno 0 {code}\\n' > m.sol"
    )
}

#[test]
fn every_kind_of_peer_is_judged_and_survived() {
    let folder = Folder::with_model(DISC);
    let peers = [
        ("right", answering("1", 3), "optimal", false),
        ("local", answering("0.5", 0), "optimal", true),
        ("outside", answering("1.5", 0), "optimal", true),
        ("denies", answering("2", 220), "infeasible", true),
        ("crashes", "kill -s KILL $$".into(), "crashed", false),
        ("garbles", "echo half > m.sol".into(), "crashed", false),
        ("hangs", "trap '' INT; sleep 60".into(), "hung", false),
    ];
    let mut arguments = vec!["compare", "m.nl", "--timelim", "1", "--json", "m.json"];
    for (name, script, ..) in &peers {
        add_solver(&folder, name, script);
        arguments.extend(["--solver", name]);
    }
    let run = folder.rustbb(&arguments);
    assert_eq!(run.code, Some(2), "{run:?}");
    let runs = &folder.json("m.json")["runs"];
    assert!(runs[0]["status"] == "optimal" && runs[0]["contradiction"].is_null());
    for (position, (name, _, status, is_refuted)) in peers.iter().enumerate() {
        let run = &runs[position + 1];
        assert_eq!(run["status"], *status, "{name}");
        assert_eq!(run["contradiction"].is_string(), *is_refuted, "{name}");
    }
    assert!(!folder.path("m.sol").exists());
}

#[test]
fn a_folder_is_compared_narrowed_too_and_names_stay_text() {
    let folder = Folder::with_model(DISC);
    fs::create_dir(folder.path("=models")).unwrap();
    fs::rename(folder.path("m.nl"), folder.path("=models/a,b.nl")).unwrap();
    std::os::unix::fs::symlink(PROGRAM, folder.path("<peer>")).unwrap();
    let outputs = ["--csv", "m.csv", "--profile", "m.svg"];
    let run = folder.rustbb(
        &[
            &["compare", "=models", "--solver", "<peer>", "--narrowed"][..],
            &outputs,
        ]
        .concat(),
    );
    assert!(
        run.code == Some(0) && run.stdout.contains("<peer> (narrowed): 1 of 1 solved"),
        "{run:?}"
    );
    assert!(
        folder
            .read("m.csv")
            .contains("\n\"'=models/a,b.nl\",rustbb,optimal,")
    );
    assert!(folder.read("m.svg").contains("&lt;peer&gt; (narrowed)"));
}

#[test]
fn the_plain_and_the_narrowed_run_get_the_same_files() {
    let folder = crate::with_generated(&["pps", "3"]);
    let listing = folder.path("listing");
    let script = format!("echo * $RUSTBB_MPI >> '{}'", listing.display());
    add_solver(&folder, "lists", &script);
    folder.rustbb(&["compare", "m", "--solver", "./lists", "--narrowed"]);
    let expected = "bonmin.opt couenne.opt m.log m.nl off\n";
    assert_eq!(folder.read("listing"), expected.repeat(2));
}
