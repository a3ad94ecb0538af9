//! Ordered partitions of the graph's vertices, refined until they are equitable (McKay 1981).

use std::collections::VecDeque;
use std::ops::Range;

use super::graph::Graph;
use crate::numeric::Meter;

/// One new cell: its start, its length and the key that set it apart.
pub(super) type Split = (u32, u32, u64);

/// Two refinements can lead to an automorphism only if they make the same splits.
pub(super) enum Trace<'a> {
    Ignore,
    Record(&'a mut Vec<Split>),
    Expect(&'a [Split]),
}

impl Trace<'_> {
    fn accept(&mut self, split: Split) -> bool {
        match self {
            Self::Ignore => true,
            Self::Record(splits) => {
                splits.push(split);
                true
            }
            Self::Expect(splits) => splits.split_off_first() == Some(&split),
        }
    }
}

/// A cell is a range of positions, known by its start. The literals come first.
#[derive(Clone, Debug)]
pub(super) struct Partition {
    pub vertex_at: Vec<u32>,
    pub position_of: Vec<u32>,
    pub cell_of: Vec<u32>,
    length: Vec<u32>,
    /// The cells that were split off, in order.
    pub trail: Vec<u32>,
    literal_count: u32,
    literal_cells: u32,
    queue: VecDeque<u32>,
    is_queued: Vec<bool>,
    /// The sum of the colours of the edges from the splitting cell; zero if there is none.
    key: Vec<u64>,
    touched: Vec<u32>,
    touched_cells: Vec<u32>,
    touched_in_cell: Vec<u32>,
}

impl Partition {
    /// The partition by colour, still to be refined.
    pub fn new(graph: &Graph) -> Self {
        let count = graph.colours.len();
        let mut sorted: Vec<(u64, u32)> = graph.colours.iter().copied().zip(0..).collect();
        let (literals, others) = sorted.split_at_mut(graph.literal_count);
        let mut partition = Self {
            vertex_at: Vec::with_capacity(count),
            position_of: vec![0; count],
            cell_of: vec![0; count],
            length: vec![0; count],
            trail: Vec::new(),
            literal_count: graph.literal_count as u32,
            literal_cells: 0,
            queue: VecDeque::new(),
            is_queued: vec![false; count],
            key: vec![0; count],
            touched: Vec::new(),
            touched_cells: Vec::new(),
            touched_in_cell: vec![0; count],
        };
        for part in [literals, others] {
            part.sort_unstable_by_key(|entry| entry.0);
            for cell in part.chunk_by(|a, b| a.0 == b.0) {
                let start = partition.vertex_at.len() as u32;
                for &(_, vertex) in cell {
                    partition.position_of[vertex as usize] = partition.vertex_at.len() as u32;
                    partition.cell_of[vertex as usize] = start;
                    partition.vertex_at.push(vertex);
                }
                partition.length[start as usize] = cell.len() as u32;
                partition.literal_cells += u32::from(start < partition.literal_count);
                partition.enqueue(start);
            }
        }
        partition
    }

    pub fn positions(&self, cell: u32) -> Range<usize> {
        cell as usize..(cell + self.length[cell as usize]) as usize
    }

    pub fn is_alone(&self, vertex: usize) -> bool {
        self.length[self.cell_of[vertex] as usize] == 1
    }

    pub fn separates_all_literals(&self) -> bool {
        self.literal_cells == self.literal_count
    }

    /// Sets the `marked` vertices apart by their marks, and refines. False if the trace differs;
    /// `None` if the budget ends. In both cases the partition is fit only to be undone.
    pub fn refine(
        &mut self,
        graph: &Graph,
        marked: &[(u32, u32)],
        mut trace: Trace,
        meter: &mut Meter,
    ) -> Option<bool> {
        self.touch(marked);
        let mut outcome = Some(self.split_touched(&mut trace));
        while let Some(splitter) = self.queue.pop_front() {
            self.is_queued[splitter as usize] = false;
            if outcome != Some(true) || self.separates_all_literals() {
                continue;
            }
            let mut work = 1;
            for position in self.positions(splitter) {
                let edges = graph.edges.of(self.vertex_at[position] as usize);
                work += edges.len();
                self.touch(edges);
            }
            work += self.touched.len();
            let is_match = self.split_touched(&mut trace);
            outcome = meter.try_spend(work).map(|()| is_match);
        }
        outcome.map(|is_match| is_match && !matches!(trace, Trace::Expect([_, ..])))
    }

    /// Merges cells until the trail has its earlier `length`.
    pub fn undo(&mut self, length: usize) {
        for start in self.trail.split_off(length).into_iter().rev() {
            let parent = self.cell_of[self.vertex_at[start as usize - 1] as usize];
            for position in self.positions(start) {
                self.cell_of[self.vertex_at[position] as usize] = parent;
            }
            self.length[parent as usize] += self.length[start as usize];
            self.literal_cells -= u32::from(start < self.literal_count);
        }
    }

    fn enqueue(&mut self, cell: u32) {
        if !std::mem::replace(&mut self.is_queued[cell as usize], true) {
            self.queue.push_back(cell);
        }
    }

    #[inline]
    fn touch(&mut self, edges: &[(u32, u32)]) {
        for &(vertex, colour) in edges {
            let key = &mut self.key[vertex as usize];
            if *key == 0 {
                self.touched.push(vertex);
            }
            *key += u64::from(colour);
        }
    }

    /// Moves touched vertices to the ends of their cells and splits there, so that the cost does
    /// not depend on the untouched ones.
    fn split_touched(&mut self, trace: &mut Trace) -> bool {
        for &vertex in &self.touched {
            let cell = self.cell_of[vertex as usize] as usize;
            if self.length[cell] == 1 {
                continue;
            }
            if self.touched_in_cell[cell] == 0 {
                self.touched_cells.push(cell as u32);
            }
            self.touched_in_cell[cell] += 1;
            let target = cell as u32 + self.length[cell] - self.touched_in_cell[cell];
            let (source, other) = (
                self.position_of[vertex as usize],
                self.vertex_at[target as usize],
            );
            self.vertex_at.swap(source as usize, target as usize);
            self.position_of[other as usize] = source;
            self.position_of[vertex as usize] = target;
        }
        self.touched_cells.sort_unstable();
        let mut is_match = true;
        while let Some(cell) = self.touched_cells.pop() {
            let count = std::mem::take(&mut self.touched_in_cell[cell as usize]);
            is_match = is_match && self.split(cell, count as usize, trace);
        }
        for vertex in self.touched.drain(..) {
            self.key[vertex as usize] = 0;
        }
        is_match
    }

    fn split(&mut self, cell: u32, touched: usize, trace: &mut Trace) -> bool {
        let end = self.positions(cell).end;
        let tail = end - touched;
        let key = &self.key;
        self.vertex_at[tail..end].sort_unstable_by_key(|&vertex| key[vertex as usize]);
        let first_new = self.trail.len();
        let (mut current, mut previous_key) = (cell, key[self.vertex_at[cell as usize] as usize]);
        for position in tail..end {
            let vertex = self.vertex_at[position] as usize;
            if self.key[vertex] != previous_key {
                self.length[current as usize] = position as u32 - current;
                (current, previous_key) = (position as u32, self.key[vertex]);
                self.trail.push(current);
            }
            self.position_of[vertex] = position as u32;
            self.cell_of[vertex] = current;
        }
        self.length[current as usize] = end as u32 - current;
        if cell < self.literal_count {
            self.literal_cells += (self.trail.len() - first_new) as u32;
        }

        // Hopcroft's rule: what the largest part would tell follows from the others.
        let mut skipped = cell;
        let was_queued = self.is_queued[cell as usize];
        let mut is_match = true;
        for place in first_new..self.trail.len() {
            let mut part = self.trail[place];
            let length = self.length[part as usize];
            is_match &= trace.accept((
                part,
                length,
                self.key[self.vertex_at[part as usize] as usize],
            ));
            if !was_queued && length > self.length[skipped as usize] {
                std::mem::swap(&mut part, &mut skipped);
            }
            self.enqueue(part);
        }
        is_match
    }
}
