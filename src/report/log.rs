//! The log of a solve: a table of plain lines and, on a terminal, one live line below it.

use std::io::IsTerminal;
use std::time::Instant;

use indicatif::{ProgressBar, ProgressStyle};

use super::heartbeat::{set_activity, set_live_line};
use super::outcome::{gap, percent};
use super::{eprintln, number, printable, println};
use crate::tree::{Event, Level, Progress};

/// A shorter solve would only make the live line flicker.
const LIVE_AFTER_SECONDS: f64 = 0.25;
/// After this many rows for new incumbents, such rows are spaced out.
const EAGER_INCUMBENTS: usize = 10;
const ROWS_PER_HEADING: usize = 40;
/// Below the heartbeat's patience, so that a search that reports its progress shows it in a row.
const MAX_PAUSE_SECONDS: f64 = 4.0;

/// Turns a search's events into lines.
pub struct Log {
    start: Instant,
    /// Turns values back into the user's sense.
    sign: f64,
    output_level: u8,
    rows: usize,
    incumbents: usize,
    latest_row_seconds: f64,
    /// The source of an incumbent that has no row yet.
    unshown: Option<String>,
    is_terminal: bool,
    live: Option<ProgressBar>,
}

impl Log {
    pub fn new(start: Instant, sign: f64, output_level: u8) -> Self {
        Self {
            start,
            sign,
            output_level,
            rows: 0,
            incumbents: 0,
            latest_row_seconds: 0.0,
            unshown: None,
            is_terminal: std::io::stdout().is_terminal(),
            live: None,
        }
    }

    pub fn show(&mut self, event: Event) {
        match event {
            Event::Note {
                level: Level::Warning,
                text,
            } => {
                self.above_live_line(|| {
                    eprintln(format_args!("rustbb: warning: {}", printable(text)))
                });
            }
            _ if self.output_level == 0 => {}
            Event::Note {
                level: Level::Detail,
                ..
            } if self.output_level < 2 => {}
            Event::Note { text, .. } => {
                self.above_live_line(|| text.lines().map(printable).for_each(println))
            }
            Event::Incumbent {
                source, progress, ..
            } => {
                self.incumbents += 1;
                self.unshown = Some(source.into());
                self.update(&progress);
            }
            Event::Activity(activity) => set_activity(activity),
            Event::Progress(progress) => self.update(&progress),
        }
    }

    /// Removes the live line.
    pub fn finish(&mut self) {
        if let Some(live) = self.live.take() {
            set_live_line(None);
            live.finish_and_clear();
        }
    }

    fn above_live_line(&self, print: impl FnOnce()) {
        match &self.live {
            Some(live) => live.suspend(print),
            None => print(),
        }
    }

    fn update(&mut self, progress: &Progress) {
        let seconds = self.start.elapsed().as_secs_f64();
        let pause = match self.unshown {
            Some(_) if self.incumbents <= EAGER_INCUMBENTS => 0.0,
            Some(_) => (seconds / 50.0).clamp(0.2, MAX_PAUSE_SECONDS),
            None => (seconds / 8.0).clamp(1.0, MAX_PAUSE_SECONDS),
        };
        if seconds >= self.latest_row_seconds + pause {
            self.latest_row_seconds = seconds;
            self.print_row(seconds, progress);
        }
        if self.is_terminal && seconds > LIVE_AFTER_SECONDS {
            let [objective, bound, gap, done] = self.cells(progress);
            let nodes = progress.nodes;
            let live = self.live.get_or_insert_with(live_line);
            live.set_message(format!(
                "{done}  best {objective}  bound {bound}  gap {gap}  {seconds:.0} s  {nodes} nodes"
            ));
            live.set_position((1000.0 * progress.share_done.unwrap_or(0.0)) as u64);
        }
    }

    fn cells(&self, progress: &Progress) -> [String; 4] {
        [
            number(Some(self.sign * progress.objective)),
            number(Some(self.sign * progress.bound)),
            percent(gap(progress.objective, progress.bound)),
            (progress.share_done).map_or("-".into(), |share| {
                format!("{:.0}%", (100.0 * share).floor())
            }),
        ]
    }

    fn print_row(&mut self, seconds: f64, progress: &Progress) {
        let line = |[seconds, nodes, open, objective, bound, gap, done, source]: [&str; 8]| {
            let line = format!(
                "{seconds:>8} {nodes:>10} {open:>8} {objective:>15} {bound:>15} {gap:>8} {done:>4}  {source}"
            );
            println(line.trim_end());
        };
        let [objective, bound, gap, done] = self.cells(progress);
        let source = self.unshown.take().unwrap_or_default();
        let (nodes, open) = (progress.nodes.to_string(), progress.open_nodes.to_string());
        self.above_live_line(|| {
            if self.rows.is_multiple_of(ROWS_PER_HEADING) {
                line([
                    "seconds",
                    "nodes",
                    "open",
                    "objective",
                    "bound",
                    "gap",
                    "done",
                    "found by",
                ]);
            }
            line([
                &format!("{seconds:.2}"),
                &nodes,
                &open,
                &objective,
                &bound,
                &gap,
                &done,
                &source,
            ]);
        });
        self.rows += 1;
    }
}

fn live_line() -> ProgressBar {
    let style = ProgressStyle::with_template("[{bar:10}] {wide_msg}");
    let style = style
        .unwrap_or_else(|_| ProgressStyle::default_bar())
        .progress_chars("=> ");
    let live = ProgressBar::new(1000).with_style(style);
    set_live_line(Some(live.clone()));
    live
}
