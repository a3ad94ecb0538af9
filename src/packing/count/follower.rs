//! A following rank's part in a proof: it works on the leader's trees, and sets no bound.

use super::context::Context;
use super::engine::State;
use super::explore::Tally;
use super::proof::{Tree, Verdict, plan_tree};
use super::selections::Selections;

pub struct FollowerProver<'a> {
    context: Context<'a>,
    /// The last tree of the real target and of the easier ones, with the capacities learnt for it.
    trees: [Option<(State, Box<dyn Tree>)>; 2],
}

impl<'a> FollowerProver<'a> {
    pub fn new(context: Context<'a>) -> Self {
        Self {
            context,
            trees: [None, None],
        }
    }

    /// Takes part in the leader's current run. False if there is none, or if it had a node that
    /// only the leader can deal with.
    pub fn assist(&mut self) -> bool {
        let Context { search, phases, .. } = self.context;
        let Some((phase, state)) = search.accept_invitation::<State>() else {
            return false;
        };
        let slot = &mut self.trees[usize::from(phase == phases.easier)];
        if slot.as_ref().is_none_or(|(known, _)| *known != state) {
            *slot = replant(self.context, &state).map(|tree| (state, tree));
        }
        slot.as_mut().is_some_and(|(_, tree)| {
            tree.advance(self.context, u64::MAX, phase, &mut Tally::default()) == Verdict::Open
        })
    }
}

/// The driver compares the new tree's own state with the leader's before it takes any node.
fn replant(context: Context, state: &State) -> Option<Box<dyn Tree>> {
    let mut selections = Selections::new(&context.instance_for(state.score));
    selections.seek(&state.cursor).then_some(())?;
    plan_tree(context, selections.current(), state.score, &state.cursor)
}
