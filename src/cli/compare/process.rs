//! Running another program that may crash, hang or leave children behind.

use std::fs::File;
use std::io;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use crate::numeric::Deadline;

/// How long a solver has to write its answer after it was interrupted.
const SECONDS_TO_ANSWER: f64 = 2.0;

pub struct Ended {
    /// `None` if the program had to be killed.
    pub status: Option<ExitStatus>,
    pub seconds: f64,
    pub was_interrupted: bool,
}

/// Runs `command` with its output in `log`. At `deadline` it is interrupted, and then killed.
pub fn run(command: &mut Command, log: &Path, deadline: &Deadline) -> io::Result<Ended> {
    let log = File::create(log)?;
    command
        .stdin(Stdio::null())
        .stdout(log.try_clone()?)
        .stderr(log);
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    let start = Instant::now();
    let mut child = command.spawn()?;
    let mut status = wait(&mut child, deadline)?;
    let was_interrupted = status.is_none();
    if was_interrupted {
        stop_group(&mut child, false);
        status = wait(&mut child, &Deadline::never().within(SECONDS_TO_ANSWER))?;
    }
    let seconds = start.elapsed().as_secs_f64();
    // A wrapper script may have ended and left the real solver running.
    stop_group(&mut child, true);
    child.wait()?;
    Ok(Ended {
        status,
        seconds,
        was_interrupted,
    })
}

/// Polls at a hundredth of the time waited so far, which is also the error of the timing.
fn wait(child: &mut Child, deadline: &Deadline) -> io::Result<Option<ExitStatus>> {
    let start = Instant::now();
    loop {
        let status = child.try_wait()?;
        if status.is_some() || deadline.is_expired() {
            return Ok(status);
        }
        let pause = start.elapsed() / 100;
        std::thread::sleep(pause.clamp(Duration::from_micros(50), Duration::from_millis(20)));
    }
}

#[cfg(unix)]
fn stop_group(child: &mut Child, by_force: bool) {
    use rustix::process::{Pid, Signal, kill_process_group};
    let signal = if by_force { Signal::KILL } else { Signal::INT };
    // It fails only if the group has ended already.
    let _ = kill_process_group(Pid::from_child(child), signal);
}

#[cfg(not(unix))]
fn stop_group(child: &mut Child, by_force: bool) {
    if by_force {
        let _ = child.kill();
    }
}
