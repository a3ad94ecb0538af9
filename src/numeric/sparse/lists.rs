//! Many short lists in one allocation: adjacency lists, or the rows of a sparse matrix.

/// One list of items for each key from 0 up. Built at once from keyed items, or list by list.
#[derive(Clone, Debug)]
pub struct Lists<T> {
    /// Where each list starts, and where the last one ends. May be empty if there is no list.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self {
            starts: Vec::new(),
            items: Vec::new(),
        }
    }
}

impl<T: Copy + Default> Lists<T> {
    /// Groups `entries` by their keys, which are below `keys`. Each list keeps their order.
    pub fn new(keys: usize, entries: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut lists = Self::default();
        lists.refill(keys, entries);
        lists
    }

    /// As [`Lists::new`], in the buffers that are there.
    #[inline]
    pub fn refill(&mut self, keys: usize, entries: impl Iterator<Item = (usize, T)> + Clone) {
        self.reserve_places(keys, entries.clone().map(|(key, _)| key));
        entries.for_each(|(key, item)| self.place(key, item));
    }

    /// Becomes the transpose of `source`. `key` gives the list that an item moves to, below
    /// `keys`, and `moved` what it becomes there, given the list that it was in.
    #[inline]
    pub fn transpose<S>(
        &mut self,
        source: &Lists<S>,
        keys: usize,
        key: impl Fn(&S) -> usize,
        moved: impl Fn(usize, &S) -> T,
    ) {
        self.reserve_places(keys, source.items.iter().map(&key));
        for (list, items) in source.iter().enumerate() {
            for item in items {
                self.place(key(item), moved(list, item));
            }
        }
    }

    /// Counts, so that `starts[key + 1]` is where the first item of `key` goes.
    #[inline]
    fn reserve_places(&mut self, count: usize, keys: impl Iterator<Item = usize>) {
        self.starts.clear();
        self.starts.resize(count + 2, 0);
        keys.for_each(|key| self.starts[key + 2] += 1);
        let mut total = 0;
        for start in &mut self.starts {
            total += *start;
            *start = total;
        }
        self.starts.pop();
        self.items.resize(total as usize, T::default());
    }

    #[inline]
    fn place(&mut self, key: usize, item: T) {
        let next = &mut self.starts[key + 1];
        self.items[*next as usize] = item;
        *next += 1;
    }
}

impl<T> Lists<T> {
    #[inline]
    pub fn of(&self, key: usize) -> &[T] {
        &self.items[self.starts[key] as usize..self.starts[key + 1] as usize]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[T]> + Clone {
        (self.starts.windows(2)).map(|ends| &self.items[ends[0] as usize..ends[1] as usize])
    }

    /// All items, list after list.
    #[inline]
    pub fn items(&self) -> &[T] {
        &self.items
    }

    /// Where the lists of these keys lie among [`Lists::items`].
    #[inline]
    pub fn places(&self, keys: std::ops::Range<usize>) -> std::ops::Range<usize> {
        self.starts[keys.start] as usize..self.starts[keys.end] as usize
    }

    pub fn clear(&mut self) {
        self.starts.clear();
        self.items.clear();
    }

    /// Adds to the list that the next [`Lists::end_list`] completes.
    #[inline]
    pub fn push(&mut self, item: T) {
        self.items.push(item);
    }

    /// As [`Lists::push`].
    #[inline]
    pub fn extend(&mut self, items: impl IntoIterator<Item = T>) {
        self.items.extend(items);
    }

    #[inline]
    pub fn end_list(&mut self) {
        if self.starts.is_empty() {
            self.starts.push(0);
        }
        self.starts.push(self.items.len() as u32);
    }

    /// Drops the last lists, or adds empty ones, until there are `count`.
    pub fn resize(&mut self, count: usize) {
        self.starts.resize(count + 1, self.items.len() as u32);
        self.items.truncate(self.starts[count] as usize);
    }
}

#[test]
fn lists_are_the_same_however_they_are_built() {
    let grouped = Lists::new(4, [(2, 1), (0, 2), (2, 0)].into_iter());
    let mut pushed = Lists::default();
    pushed.push(2);
    pushed.end_list();
    pushed.resize(2);
    pushed.extend([1, 0]);
    pushed.end_list();
    pushed.resize(4);
    let expected: [&[usize]; 4] = [&[2], &[], &[1, 0], &[]];
    assert!(grouped.iter().eq(expected) && pushed.iter().eq(expected));

    pushed.transpose(&grouped, 3, |&item| item, |list, _| list);
    assert!(pushed.iter().eq([[2], [2], [0]]));
    pushed.resize(1);
    assert_eq!(pushed.items(), [2]);
}
