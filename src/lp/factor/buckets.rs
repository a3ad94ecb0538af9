//! Finds the shortest lines for Markowitz's rule.

const NONE: u32 = u32::MAX;

/// Lines in doubly linked lists, one for each count of entries.
#[derive(Clone, Debug, Default)]
pub struct Buckets {
    first: Vec<u32>,
    links: Vec<Link>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Link {
    previous: u32,
    next: u32,
    count: u32,
}

impl Buckets {
    pub fn reset(&mut self, line_count: usize, largest_count: usize) {
        self.first.clear();
        self.first.resize(largest_count + 1, NONE);
        self.links.resize(line_count, Link::default());
    }

    #[inline]
    pub fn insert(&mut self, line: usize, count: usize) {
        let next = std::mem::replace(&mut self.first[count], line as u32);
        self.links[line] = Link {
            previous: NONE,
            next,
            count: count as u32,
        };
        if next != NONE {
            self.links[next as usize].previous = line as u32;
        }
    }

    /// Returns the line's count.
    #[inline]
    pub fn remove(&mut self, line: usize) -> usize {
        let link = self.links[line];
        match link.previous {
            NONE => self.first[link.count as usize] = link.next,
            previous => self.links[previous as usize].next = link.next,
        }
        if link.next != NONE {
            self.links[link.next as usize].previous = link.previous;
        }
        link.count as usize
    }

    /// Files a line under the count zero, where no search looks.
    pub fn set_aside(&mut self, line: usize) {
        self.remove(line);
        self.insert(line, 0);
    }

    #[inline]
    pub fn first(&self, count: usize) -> Option<usize> {
        present(self.first[count])
    }

    /// The next line with the same count.
    #[inline]
    pub fn next(&self, line: usize) -> Option<usize> {
        present(self.links[line].next)
    }
}

#[inline]
fn present(line: u32) -> Option<usize> {
    (line != NONE).then_some(line as usize)
}
