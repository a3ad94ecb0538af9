//! Why the set-up of a search ends early.
//!
//! On a large model each pass over the problem takes seconds. A pass that the deadline cuts short
//! returns [`Halt::Deadline`] instead of its result, so nothing is ever built on half a pass.

use crate::numeric::Deadline;

/// How many cheap items a loop handles between two looks at the clock.
const POLL_INTERVAL: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Deadline,
    Infeasible,
    /// A coefficient overflowed.
    NotFinite,
}

pub fn poll(deadline: &Deadline) -> Result<(), Halt> {
    if deadline.is_expired() {
        Err(Halt::Deadline)
    } else {
        Ok(())
    }
}

/// Polls at the first step of a loop, and then now and again.
pub fn poll_at(step: usize, deadline: &Deadline) -> Result<(), Halt> {
    if step.is_multiple_of(POLL_INTERVAL) {
        poll(deadline)?;
    }
    Ok(())
}

#[test]
fn every_pass_of_the_set_up_halts_at_the_deadline() {
    use super::detect::Structure;
    use super::planted::Planted;
    use super::plugin::Environment;
    use super::propagators::{network, tighten_bounds};
    use super::relaxation::Relaxation;
    use super::{presolve, reformulate};

    let expired = &Environment {
        deadline: Deadline::never().within(0.0),
        ..Environment::default()
    };
    for (seed, Planted { problem, .. }) in Planted::each(20) {
        let propagators = network(&problem, &Environment::default()).unwrap();
        let structure = Structure::new(&problem, &propagators, &Environment::default()).unwrap();
        let halts = [
            tighten_bounds(&mut problem.clone(), expired).err(),
            reformulate::rewrite(problem.clone(), expired).err(),
            presolve::run(&mut problem.clone(), expired).err(),
            Structure::new(&problem, &propagators, expired).err(),
            network(&problem, expired).err(),
            Relaxation::new(&problem, &structure, expired).err(),
        ];
        assert_eq!(halts, [Some(Halt::Deadline); 6], "seed {seed}");
    }
}
