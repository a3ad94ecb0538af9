//! Raises the bound while the tree is far from done.
//!
//! Depth first, the least bound of the open nodes stays the root's until the end. So a small share
//! of the work goes to other trees, which each refute a target halfway from the bound to the cutoff.
//! They are much smaller, and are not saved: the bound is.

use super::bounder::{Bounder, Step};
use super::frame::Frame;
use super::region::Region;
use crate::spatial::plugin::Account;
use crate::tree::Search;

pub struct Targets<'a> {
    frame: &'a Frame,
    search: &'a Search<'a>,
    bounder: Bounder<'a>,
    account: Account,
    target: f64,
    stack: Vec<Region>,
    /// A region could be neither refuted nor split, and would come back with every higher target.
    is_stuck: bool,
}

impl<'a> Targets<'a> {
    pub fn new(
        frame: &'a Frame,
        search: &'a Search<'a>,
        bounder: Bounder<'a>,
        account: Account,
    ) -> Self {
        Self {
            frame,
            search,
            bounder,
            account,
            target: f64::NEG_INFINITY,
            stack: Vec::new(),
            is_stuck: false,
        }
    }

    /// Spends about `work`.
    pub fn advance(&mut self, work: u64) {
        let (start, mut refuted) = (self.bounder.work(), 0);
        while self.bounder.work() - start < work && !self.is_stuck && !self.search.should_stop() {
            let Some(region) = self.stack.pop().or_else(|| self.begin()) else {
                break;
            };
            self.target = self.target.min(self.search.cutoff());
            match self.bounder.expand(region, self.target) {
                Ok(Step::Split(children)) => self.stack.extend(children.into_iter().rev()),
                Ok(Step::Stuck(_)) => self.is_stuck = true,
                Err(_) => {}
            }
            if self.stack.is_empty() && !self.is_stuck {
                self.search.raise_bound(self.target);
                refuted += 1;
            }
        }
        self.account.charge(self.bounder.work() - start, refuted);
    }

    fn begin(&mut self) -> Option<Region> {
        let bound = self.search.bound();
        self.target = 0.5 * (bound + self.search.cutoff());
        (self.target.is_finite() && self.target > bound).then(|| self.frame.root_region())?
    }
}
