//! Disjoint sets, for orbits and connected components.

/// Union-find over the items from 0 up.
#[derive(Clone, Debug)]
pub struct DisjointSets {
    parent: Vec<u32>,
    size: Vec<u32>,
}

impl DisjointSets {
    pub fn new(count: usize) -> Self {
        Self {
            parent: (0..count as u32).collect(),
            size: vec![1; count],
        }
    }

    /// Union by size keeps the way to the root logarithmic.
    pub fn root(&self, mut item: usize) -> usize {
        while self.parent[item] as usize != item {
            item = self.parent[item] as usize;
        }
        item
    }

    pub fn size(&self, item: usize) -> usize {
        self.size[self.root(item)] as usize
    }

    pub fn are_joined(&self, a: usize, b: usize) -> bool {
        self.root(a) == self.root(b)
    }

    /// The root that stays and the one that goes, if the sets were distinct.
    pub fn join(&mut self, a: usize, b: usize) -> Option<(usize, usize)> {
        let (a, b) = (self.root(a), self.root(b));
        if a == b {
            return None;
        }
        let (large, small) = if self.size[a] >= self.size[b] {
            (a, b)
        } else {
            (b, a)
        };
        self.parent[small] = large as u32;
        self.size[large] += self.size[small];
        Some((large, small))
    }
}

/// Items with equal keys, in the order in which they come.
pub fn classes_by<T, K: std::hash::Hash + Eq>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> Vec<Vec<T>> {
    let mut places = rustc_hash::FxHashMap::default();
    let mut classes: Vec<Vec<T>> = Vec::new();
    for item in items {
        let place = *places.entry(key(&item)).or_insert(classes.len());
        if place == classes.len() {
            classes.push(Vec::new());
        }
        classes[place].push(item);
    }
    classes
}
