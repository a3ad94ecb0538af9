//! The user's starting point, and a local solve from it.

use super::nonlinear_dive::dive;
use super::toolkit::Toolkit;
use super::toolkit::nlp::{NEAR, TOLERANCE, solve_to};
use super::{Heuristic, Make, Profile, Situation, Urgency};
use crate::numeric::Interval;
use crate::spatial::focus::Focus;

pub const PLUGIN: Make = |context| {
    let mut variables = context.model.variables.iter();
    variables
        .any(|variable| variable.start.is_some())
        .then(|| Box::new(Start) as _)
};

struct Start;

impl Heuristic for Start {
    fn profile(&self) -> Profile {
        Profile::new("starting point", 1.0)
    }

    fn urgency(&self, situation: &Situation) -> Urgency {
        if situation.is_before_lp {
            Urgency::First
        } else {
            Urgency::Never
        }
    }

    fn run<'a>(&mut self, toolkit: &mut Toolkit<'a>, _: &Focus<'a>) {
        let variables = &toolkit.context.model.variables;
        let start: Vec<f64> = variables
            .iter()
            .map(|variable| variable.bounds.clamp(variable.start.unwrap_or(0.0)))
            .collect();
        toolkit.offer(&start);
        let is_integral = variables
            .iter()
            .all(|variable| !variable.is_integer || variable.start.is_some_and(|x| x == x.round()));
        if is_integral {
            // The problem's own box may exclude the start, by the way in which symmetry was broken.
            let mut bounds = toolkit.context.model.bounds();
            for ((bounds, variable), &x) in bounds.iter_mut().zip(variables).zip(&start) {
                if variable.is_integer {
                    *bounds = Interval::point(x);
                }
            }
            solve_to(toolkit, TOLERANCE, &bounds, &start, NEAR);
        } else {
            dive(toolkit, toolkit.context.problem.lifted_point(&start));
        }
    }
}
