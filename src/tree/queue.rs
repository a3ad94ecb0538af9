//! The open nodes that belong to no thread.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::Order;
use super::frontier::Open;

/// The heap grows by this part of its size. Doubling could pass the memory limit in one step.
const GROWTH_DIVISOR: usize = 8;
const MIN_GROWTH: usize = 64;
/// Pruning visits every node, so it waits for one arrival for each so many of them.
const NODES_PRUNED_PER_ARRIVAL: u64 = 8;

/// Open nodes, in the order in which they are handed out.
pub(super) struct Queue<Node> {
    order: Order,
    heap: BinaryHeap<Entry<Node>>,
    arrivals: u64,
    share: f64,
    /// The cutoff and the arrivals at the last pruning.
    pruned_at: (f64, u64),
}

impl<Node> Queue<Node> {
    pub fn new(order: Order) -> Self {
        Self {
            order,
            heap: BinaryHeap::new(),
            arrivals: 0,
            share: 0.0,
            pruned_at: (f64::INFINITY, 0),
        }
    }

    pub fn len(&self) -> usize {
        self.heap.len()
    }

    pub fn is_empty(&self) -> bool {
        self.heap.is_empty()
    }

    /// The part of the tree that lies below these nodes.
    pub fn share(&self) -> f64 {
        self.share
    }

    pub fn push(&mut self, open: Open<Node>) {
        self.arrivals += 1;
        self.share += open.share;
        let key = match self.order {
            // Among equal bounds the oldest goes first, so that no node waits for ever.
            Order::BestBound => (open.bound, self.arrivals),
            Order::DepthFirst => (0.0, u64::MAX - self.arrivals),
        };
        if self.len() == self.heap.capacity() {
            (self.heap).reserve_exact(MIN_GROWTH.max(self.len() / GROWTH_DIVISOR));
        }
        self.heap.push(Entry { key, open });
    }

    /// Pushes `nodes` in their order, and frees their list on the way.
    pub fn push_all(&mut self, mut nodes: Vec<Open<Node>>) {
        nodes.reverse();
        while let Some(open) = nodes.pop() {
            self.push(open);
            if nodes.capacity() - nodes.len() > MIN_GROWTH.max(nodes.len() / GROWTH_DIVISOR) {
                nodes.shrink_to_fit();
            }
        }
    }

    pub fn pop(&mut self) -> Option<Open<Node>> {
        let open = self.heap.pop()?.open;
        self.share -= open.share;
        Some(open)
    }

    /// The least bound of these nodes.
    pub fn bound(&self) -> f64 {
        let looked_at = match self.order {
            Order::BestBound => 1,
            Order::DepthFirst => usize::MAX,
        };
        let entries = self.heap.as_slice().iter().take(looked_at);
        entries.fold(f64::INFINITY, |least, entry| least.min(entry.open.bound))
    }

    /// Frees the nodes that a new `cutoff` has closed, rarely enough that it costs a constant per
    /// node. Returns their least bound.
    pub fn prune_if_due(&mut self, cutoff: f64) -> f64 {
        let mut least = f64::INFINITY;
        let (old_cutoff, old_arrivals) = self.pruned_at;
        let arrivals = self.arrivals - old_arrivals;
        if cutoff < old_cutoff && NODES_PRUNED_PER_ARRIVAL * arrivals >= self.len() as u64 {
            self.pruned_at = (cutoff, self.arrivals);
            self.heap.retain(|Entry { open, .. }| {
                if open.bound >= cutoff {
                    least = least.min(open.bound);
                    self.share -= open.share;
                }
                open.bound < cutoff
            });
        }
        least
    }

    /// Visits the nodes in an order like that of [`Queue::drain`].
    pub fn for_each(&self, mut visit: impl FnMut(&Open<Node>)) {
        if self.order == Order::BestBound {
            return self.heap.iter().for_each(|entry| visit(&entry.open));
        }
        let mut entries: Vec<_> = self.heap.iter().collect();
        entries.sort_unstable();
        entries.into_iter().for_each(|entry| visit(&entry.open));
    }

    /// Removes all nodes. Pushing them back in this order keeps a depth-first search's order.
    pub fn drain(&mut self) -> Vec<Open<Node>> {
        self.share = 0.0;
        let heap = std::mem::take(&mut self.heap);
        let entries = match self.order {
            Order::BestBound => heap.into_vec(),
            Order::DepthFirst => heap.into_sorted_vec(),
        };
        entries.into_iter().map(|entry| entry.open).collect()
    }
}

/// The entry with the least key is the greatest, because the heap hands out its greatest.
struct Entry<Node> {
    key: (f64, u64),
    open: Open<Node>,
}

impl<Node> Ord for Entry<Node> {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_bound = other.key.0.total_cmp(&self.key.0);
        by_bound.then(other.key.1.cmp(&self.key.1))
    }
}

impl<Node> PartialOrd for Entry<Node> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<Node> PartialEq for Entry<Node> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<Node> Eq for Entry<Node> {}
