//! One run of an engine on a tree.

use super::queue::Queue;
use super::{Engine, Expansion, Frontier, Search};

/// Which open node comes next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// The least bound, followed by a plunge among its descendants.
    BestBound,
    /// The newest. Takes no lock and allocates nothing per node.
    DepthFirst,
}

/// How one run goes.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub order: Order,
    /// The most threads to use, the caller's included.
    pub threads: usize,
    /// The run returns after this many nodes.
    pub node_budget: u64,
    /// Whether the tree covers the whole problem, so that its bound is the search's.
    pub publishes_bound: bool,
    /// The name under which the tree goes into checkpoints and to other ranks, if it does.
    pub phase: Option<&'static str>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            order: Order::BestBound,
            threads: 1,
            node_budget: u64::MAX,
            publishes_bound: true,
            phase: None,
        }
    }
}

/// How a run ended.
pub struct Outcome<Node: Send + 'static> {
    /// No point below the roots is better: the least bound of all nodes, open or not.
    pub bound: f64,
    /// Nodes processed in this run.
    pub nodes: u64,
    /// Why the worst node was given up, if one was with a bound below the cutoff.
    pub unresolved: Option<String>,
    /// Another run can continue from here. Empty when the tree is exhausted.
    pub frontier: Frontier<Node>,
}

impl<Node: Send + 'static> Outcome<Node> {
    /// Whether every node was closed.
    pub fn is_complete(&self) -> bool {
        self.frontier.is_empty() && self.unresolved.is_none()
    }
}

/// Explores the tree below `frontier` until it is exhausted, the budget is spent or the search
/// should stop. Nodes whose bound reaches [`Search::cutoff`] are closed without being processed.
pub fn run<E: Engine>(
    engine: &E,
    search: &Search,
    mut frontier: Frontier<E::Node>,
    settings: Settings,
) -> Outcome<E::Node> {
    let mut queue = Queue::new(settings.order);
    frontier.open.drain(..).for_each(|open| queue.push(open));
    let mut worker = engine.worker(0);
    let mut expansion = Expansion::default();
    let mut nodes = 0;
    while nodes < settings.node_budget && !search.should_stop() {
        let Some(open) = queue.pop() else { break };
        if open.bound >= search.cutoff() {
            expansion.closed.close(open.bound);
            continue;
        }
        (expansion.bound, expansion.depth) = (open.bound, open.depth);
        engine.process(&mut worker, open.node, open.bound, &mut expansion);
        nodes += 1;
        search.add_nodes(1);
        let children = expansion.children.drain(..).rev();
        children.for_each(|child| queue.push(child));
    }
    engine.retire(worker);
    frontier.open = queue.drain();
    frontier.closed.merge(&expansion.closed);
    let bound = frontier.bound();
    if settings.publishes_bound {
        search.raise_bound(bound);
    }
    let unresolved = frontier.closed.unresolved.clone();
    Outcome {
        bound,
        nodes,
        unresolved: unresolved
            .filter(|(bound, _)| *bound < search.cutoff())
            .map(|(_, reason)| reason),
        frontier,
    }
}
