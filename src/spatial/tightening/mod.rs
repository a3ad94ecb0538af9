//! Bound tightening that looks at a node as a whole, where a propagator sees one constraint.

use super::context::Context;
use super::domain::Reason;
use super::focus::{End, Focus};
use super::plugin::{Account, plugins};

/// See [`Account::is_due`].
const STALL_LIMIT: u32 = 16;

/// Shrinks the focus node's box with [`Focus::tighten`].
///
/// It may remove points that are infeasible, that are beyond the cutoff, or of which a symmetric
/// image stays in the tree. It need not propagate.
pub trait Tightener: Send {
    fn timing(&self) -> Timing;

    fn applies(&self, _focus: &Focus) -> bool {
        true
    }

    /// Returns its work, which should not go far beyond `work_limit`.
    fn tighten(&mut self, focus: &mut Focus, work_limit: u64) -> Result<u64, End>;
}

#[derive(Clone, Copy, PartialEq)]
pub enum Timing {
    /// By turns with the propagators.
    Propagation,
    /// After the LP of a node, but less often while it finds nothing.
    Lp,
    /// In rounds at the root.
    Root,
}

/// `None` if the problem has no use for it.
type Make = fn(&Context) -> Option<Box<dyn Tightener>>;

plugins! { "tightener", Make:
    jumps,
    overflow,
    symmetry,
    taylor,
    reduced_cost,
    components,
    obbt,
}

/// One thread's tighteners.
pub struct Tighteners(Vec<(Box<dyn Tightener>, Account)>);

impl Tighteners {
    pub fn new(context: &Context) -> Self {
        let enabled = context.environment.enabled(PLUGINS);
        Self(
            enabled
                .filter_map(|(make, account)| Some((make(context)?, account)))
                .collect(),
        )
    }

    /// Returns their work.
    pub fn run(&mut self, timing: Timing, focus: &mut Focus, work_limit: u64) -> Result<u64, End> {
        let mut total = 0;
        for (tightener, account) in &mut self.0 {
            if tightener.timing() == timing
                && tightener.applies(focus)
                && (timing != Timing::Lp || account.is_due(STALL_LIMIT))
            {
                let mark = focus.domain.mark();
                focus.domain.set_reason(Reason::Plugin(account.id));
                let outcome = tightener.tighten(focus, work_limit.saturating_sub(total));
                let gain = focus.domain.mark() - mark + usize::from(outcome.is_err());
                account.charge(outcome.unwrap_or(0), gain);
                total += outcome?;
                focus.check_debug_solution();
            }
        }
        Ok(total)
    }
}
