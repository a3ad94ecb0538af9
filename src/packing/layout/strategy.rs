//! What each value of the `strategy` option runs. Every value works for every goal.

use super::search::{Portfolio, Relocation, Threshold};
use super::selection::{Exchange, Selector, Stock};
use super::stoyan::{AllItems, Encoding, Homothety, Jump, Neighbourhood, Sequential, SubsetTree};
use super::workspace::{Method, Workspace};
use crate::options::LayoutStrategy;
use crate::packing::{Goal, Problem};

/// How a given list of items is placed.
pub fn method(strategy: LayoutStrategy, workspace: &Workspace) -> Box<dyn Method> {
    match strategy {
        LayoutStrategy::Auto => Box::new(Portfolio::new(workspace)),
        LayoutStrategy::Relocation => Box::<Relocation>::default(),
        LayoutStrategy::Threshold => Box::<Threshold>::default(),
        LayoutStrategy::Stoyan1 => Box::new(Neighbourhood::new(Encoding::Permutation)),
        LayoutStrategy::Stoyan2 => Box::new(Neighbourhood::new(Encoding::Branches)),
        LayoutStrategy::Stoyan3 => Box::<Jump>::default(),
        LayoutStrategy::Stoyan4 => Box::new(Homothety {
            uses_lattices: false,
        }),
        LayoutStrategy::Stoyan5 => Box::new(Homothety {
            uses_lattices: true,
        }),
        LayoutStrategy::Stoyan6 => Box::<Sequential>::default(),
    }
}

/// How the items are chosen, if there is a choice.
pub fn selector(strategy: LayoutStrategy, problem: &Problem) -> Option<Box<dyn Selector>> {
    if problem.goal != Goal::MostWeight {
        return None;
    }
    let stock = Stock::new(problem);
    Some(match strategy {
        LayoutStrategy::Stoyan4 => Box::new(SubsetTree::new(stock)),
        LayoutStrategy::Stoyan6 => Box::new(AllItems(stock)),
        _ => Box::new(Exchange::new(stock)),
    })
}
