//! The log goes on while the solver is held up.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::DISC;
use crate::common::{Folder, PROGRAM, finish};

/// The model comes through a pipe, and only once the log has said that it is being waited for.
#[test]
fn a_blocked_step_is_named_in_the_log_unless_that_is_off() {
    let folder = Folder::with_model(DISC);
    let start = |name: &str, level: &str| {
        assert_eq!(finish(&mut folder.command("mkfifo", &[name])).code, Some(0));
        let mut command = folder.command(PROGRAM, &[name, level]);
        command.stdout(Stdio::piped()).spawn().unwrap()
    };
    let silent = start("silent.nl", "outlev=0");
    let mut logging = start("logging.nl", "outlev=1");
    let (sender, lines) = std::sync::mpsc::channel();
    let log = BufReader::new(logging.stdout.take().unwrap());
    std::thread::spawn(move || log.lines().try_for_each(|line| sender.send(line.unwrap())));
    // Without a heartbeat the test should fail, and not hang.
    let next_line = || lines.recv_timeout(std::time::Duration::from_secs(60)).ok();
    let beat = std::iter::from_fn(next_line).find(|line| line.contains("still"));
    for name in ["silent.nl", "logging.nl"] {
        fs::write(folder.path(name), folder.read("m.nl")).unwrap();
    }
    assert!(beat.unwrap().ends_with("  still reading the model"));
    assert!(lines.iter().any(|line| line.contains("optimal solution")));
    assert!(logging.wait().unwrap().success());
    let output = silent.wait_with_output().unwrap();
    assert!(output.status.success() && !String::from_utf8_lossy(&output.stdout).contains("still"));
}
