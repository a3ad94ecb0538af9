//! What each value of the `strategy` option runs.

use super::search::{Portfolio, Relocation, Threshold};
use super::selection::{Exchange, Selector, Stock};
use super::workshop::{Method, Workshop};
use crate::options::LayoutStrategy;
use crate::packing::{Goal, Problem};

/// How a given list of items is placed.
pub fn method(strategy: LayoutStrategy, shop: &Workshop) -> Box<dyn Method> {
    match strategy {
        LayoutStrategy::Relocation => Box::<Relocation>::default(),
        LayoutStrategy::Threshold => Box::<Threshold>::default(),
        _ => Box::new(Portfolio::new(shop)),
    }
}

/// How the items are chosen, if there is a choice.
pub fn selector(_strategy: LayoutStrategy, problem: &Problem) -> Option<Box<dyn Selector>> {
    if problem.goal != Goal::MostWeight {
        return None;
    }
    Some(Box::new(Exchange::new(Stock::new(problem))))
}
