//! Nothing is lost or half written when the surroundings fail.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::Arc;

use rustix::process::{Pid, Signal, kill_process};

use crate::common::{Folder, PROGRAM, finish};
use crate::{DISC, code, with_hard_model};

/// Starts `command`, and sends it `signal` once it has an incumbent.
fn signal_after_an_incumbent(command: &mut Command, signal: Signal) {
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    // The table starts with its heading. A row with an eighth cell tells of an incumbent.
    let lines = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let mut rows = lines.skip_while(|line| !line.contains("found by")).skip(1);
    rows.find(|row| row.starts_with(' ') && row.split_whitespace().count() >= 8)
        .unwrap();
    kill_process(Pid::from_child(&child), signal).unwrap();
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_signal_gives_the_incumbent_a_limit_code_and_the_checkpoint() {
    // If the tests run under nohup, a handler here keeps the child from ignoring SIGHUP too.
    signal_hook::flag::register(signal_hook::consts::SIGHUP, Arc::default()).unwrap();
    for signal in [Signal::INT, Signal::TERM, Signal::HUP] {
        let folder = with_hard_model();
        let mut command = folder.command(PROGRAM, &["m", "-AMPL", "threads=1", "timelim=120"]);
        command.args((signal == Signal::HUP).then_some("checkpoint=k"));
        signal_after_an_incumbent(&mut command, signal);
        assert_eq!(code(&folder, "m.sol"), 401);
        assert_eq!(folder.rustbb(&["check", "m"]).code, Some(0));
        assert_eq!(folder.path("k").exists(), signal == Signal::HUP);
    }
}

#[test]
fn a_hangup_that_was_ignored_at_the_start_stays_ignored() {
    let folder = with_hard_model();
    let script = "trap '' HUP; exec \"$0\" m -AMPL threads=1 timelim=3";
    let mut command = folder.command("sh", &["-c", script, PROGRAM]);
    signal_after_an_incumbent(&mut command, Signal::HUP);
    assert_eq!(code(&folder, "m.sol"), 402);
}

#[test]
fn a_closed_pipe_stops_nothing() {
    let folder = Folder::with_model(DISC);
    for arguments in [
        &["m", "wantsol=7"][..],
        &["m", "json=/dev/stdout"],
        &["check", "m"],
        &["pack", "ball", "2", "-o", "a.csv"],
        &["--help"],
        &["completions", "zsh"],
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = finish(folder.command(PROGRAM, arguments).stdout(writer));
        assert_eq!(
            (run.code, run.stderr.as_str()),
            (Some(0), ""),
            "{arguments:?}"
        );
    }
    assert_eq!(code(&folder, "m.sol"), 0);
}

#[test]
fn a_write_that_fails_leaves_no_half_file() {
    let folder = Folder::with_model(DISC);
    folder.write("m.sol", "stale");
    // A limit of 0 on the size of files fails every write, as a full disk does.
    let script = "ulimit -f 0; exec \"$0\" m -AMPL";
    let run = finish(&mut folder.command("sh", &["-c", script, PROGRAM]));
    assert!(
        run.code == Some(1) && run.stderr.contains("m.sol: cannot write"),
        "{run:?}"
    );
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 1);
}

#[test]
fn a_damaged_model_is_named_with_its_line_and_the_old_sol_goes() {
    let folder = Folder::with_model(DISC);
    folder.write("m.sol", "stale");
    folder.write("m.nl", folder.read("m.nl").replace("v1\nn2", "v1\nnnan"));
    let run = folder.rustbb(&["m", "-AMPL"]);
    assert!(
        run.code == Some(1) && run.stderr.contains("m.nl: line 18: NaN"),
        "{run:?}"
    );
    assert!(!folder.path("m.sol").exists());
}

#[test]
fn oversized_models_are_refused_under_a_cap_on_memory_and_time() {
    let folder = Folder::with_model(DISC);
    let model = folder.read("m.nl");
    folder.write("rows.nl", model.replace(" 2 1 1 0 0", " 2 99999999 1 0 0"));
    folder.write(
        "deep.nl",
        model.replace("C0\n", &format!("C0\n{}", "o16\n".repeat(10_000_001))),
    );
    fs::File::create(folder.path("huge.nl"))
        .unwrap()
        .set_len(5 << 30)
        .unwrap();
    for (stub, cause) in [
        ("rows", "do not fit"),
        ("deep", "nest deeper"),
        ("huge", "4 GiB"),
    ] {
        let script = "ulimit -v 1000000; ulimit -t 20; exec \"$0\" \"$1\"";
        let run = finish(&mut folder.command("sh", &["-c", script, PROGRAM, stub]));
        assert!(run.code == Some(1) && run.stderr.contains(cause), "{run:?}");
    }
}
