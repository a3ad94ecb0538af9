//! Solves the parts of a model that share no variable one by one.

use super::{Findings, Input, Shortcut};
use crate::numeric::Interval;
use crate::spatial::decomposition::{Decomposition, Split};
use crate::spatial::halt::Halt;
use crate::tree::Level;

/// The trees of parts are neither saved nor shared. So if the search is, they may take only one
/// checkpoint interval and this share of the time, and none may be more than this share of the model.
const SHARED_TIME: f64 = 0.5;
const SHARED_SIZE: f64 = 0.6;

pub const PLUGIN: &dyn Shortcut = &Components;

struct Components;

impl Shortcut for Components {
    fn run(&self, input: &Input, findings: &mut Findings) -> Result<u64, Halt> {
        let Input {
            model,
            options,
            search,
            solve_model,
            ..
        } = *input;
        let bounds = model.bounds();
        if bounds.iter().copied().any(Interval::is_empty) {
            return Ok(0);
        }
        let (split, work) = (
            &Split::new(model, &bounds, &[]),
            (model.dag.len() + bounds.len()) as u64,
        );
        let (max_share, seconds) = match search.is_saved_or_shared() {
            true => (
                SHARED_SIZE,
                options
                    .checkpoint_interval
                    .min(SHARED_TIME * search.deadline().remaining_seconds()),
            ),
            false => (1.0, f64::INFINITY),
        };
        if !split.pays(max_share) {
            return Ok(work);
        }
        search.note(
            Level::Summary,
            format_args!("Components: {} independent parts", split.hard.len()),
        );
        let (deadline, watch) = (search.deadline().within(seconds), &|bound| {
            search.raise_bound(bound)
        });
        findings.is_unbounded = Decomposition {
            split,
            options,
            search,
            deadline,
            solve_model,
            watch,
        }
        .solve()
        .is_unbounded;
        if !findings.is_unbounded && !search.should_stop() {
            search.note(
                Level::Summary,
                "Components: the parts are not closed, so one tree takes over",
            );
        }
        Ok(work)
    }
}
