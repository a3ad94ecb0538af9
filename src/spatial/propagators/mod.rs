//! Bound propagation. Each plug-in makes a [`Propagator`] for every constraint of its kind.

mod powers;
mod summands;
#[cfg(test)]
mod tests;

use super::domain::{Domain, Network, Propagator};
use super::halt::{Halt, poll};
use super::plugin::{Environment, plugins};
use super::problem::Problem;
use crate::numeric::Deadline;

type Propagators = Vec<Box<dyn Propagator>>;
type Make = fn(&Problem, &Deadline) -> Result<Propagators, Halt>;

plugins! { "propagator", Make:
    distance,
    definition,
    linear,
    polynomial,
    sos,
    objective,
    asymptotic,
}

fn boxed<P: Propagator + 'static>(propagators: impl IntoIterator<Item = P>) -> Propagators {
    let boxed = |propagator| Box::new(propagator) as Box<dyn Propagator>;
    propagators.into_iter().map(boxed).collect()
}

pub fn network(problem: &Problem, environment: &Environment) -> Result<Network, Halt> {
    let plugins = (environment.enabled(PLUGINS))
        .map(|(make, account)| Ok((make(problem, &environment.deadline)?, account)))
        .collect::<Result<_, Halt>>()?;
    Network::new(plugins, problem.integrality(), environment)
}

/// Propagates a whole problem in place.
pub fn tighten_bounds(problem: &mut Problem, environment: &Environment) -> Result<(), Halt> {
    if problem
        .columns
        .iter()
        .any(|column| column.bounds.is_empty())
    {
        return Err(Halt::Infeasible);
    }
    let network = network(problem, environment)?;
    let mut domain = Domain::new(&network, problem.bounds());
    domain.propagate()?;
    problem.set_bounds(domain.bounds());
    poll(&environment.deadline)
}
