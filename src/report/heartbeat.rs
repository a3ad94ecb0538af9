//! A thread that says what the solver is doing whenever the log has been silent for too long.
//!
//! It watches standard output, and so needs no help from a step that is busy or blocked. Like
//! standard output, its state is the process's.

use std::sync::Mutex;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;

use super::output::{last_print, println};
use crate::tree::lock;

/// Leaves a busy machine some time before the promised five seconds are over.
const MAX_SILENCE: Duration = Duration::from_millis(4500);
/// Enough to print a line, and little of a limited address space.
const STACK_BYTES: usize = 128 << 10;

static ACTIVITY: Mutex<&str> = Mutex::new("starting");
static LIVE_LINE: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Beats until it is dropped.
pub struct Heartbeat {
    _stop: Sender<()>,
}

impl Heartbeat {
    /// `None` at `outlev=0`, or if the system refuses a thread. Lines give the time since `start`.
    pub fn start(start: Instant, output_level: u8) -> Option<Self> {
        if output_level == 0 {
            return None;
        }
        let (stop, stopped) = channel();
        let time_left = move || MAX_SILENCE.saturating_sub(last_print().unwrap_or(start).elapsed());
        let watch = move || {
            while stopped.recv_timeout(time_left()) == Err(RecvTimeoutError::Timeout) {
                if time_left().is_zero() {
                    beat(start);
                }
            }
        };
        let builder = thread::Builder::new().stack_size(STACK_BYTES);
        builder.spawn(watch).ok().map(|_| Self { _stop: stop })
    }
}

/// Names what the solver does from now on, in words that can follow "still".
pub fn set_activity(activity: &'static str) {
    *lock(&ACTIVITY) = activity;
}

/// The terminal's live line, above which the heartbeat has to print.
pub(super) fn set_live_line(line: Option<ProgressBar>) {
    *lock(&LIVE_LINE) = line;
}

fn beat(start: Instant) {
    let (seconds, activity) = (start.elapsed().as_secs_f64(), *lock(&ACTIVITY));
    let print = || println(format_args!("{seconds:>8.2}  still {activity}"));
    let live = lock(&LIVE_LINE).clone();
    match live {
        Some(live) => live.suspend(print),
        None => print(),
    }
}
