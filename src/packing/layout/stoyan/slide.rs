//! One step of the descent by Lagrange multipliers (section 5.2), for one sphere.

use crate::numeric::sparse::dot;
use crate::packing::layout::kernel::Point;

/// Added to the diagonal of the Gram matrix of unit normals, which may be singular.
const REGULARISATION: f64 = 1e-11;

/// A condition `slack + normal . step >= 0` on the step of the sphere.
#[derive(Clone, Copy)]
pub struct StepLimit {
    pub normal: Point,
    pub slack: f64,
}

#[derive(Default)]
pub struct Slide {
    pub conditions: Vec<StepLimit>,
    active: Vec<usize>,
    multipliers: Vec<f64>,
    gram: Vec<f64>,
}

impl Slide {
    /// The allowed step nearest to `wish`. The most violated condition becomes active, and the one
    /// with the most negative multiplier is released, until neither is left.
    pub fn step(&mut self, wish: &[f64], tolerance: f64) -> Option<Point> {
        self.active.clear();
        for _ in 0..4 * wish.len() + 4 {
            self.find_multipliers(wish);
            let multipliers = self.multipliers.iter().enumerate();
            if let Some((place, _)) = multipliers
                .min_by(|a, b| a.1.total_cmp(b.1))
                .filter(|least| *least.1 < 0.0)
            {
                self.active.swap_remove(place);
                continue;
            }
            let mut step = Point::default();
            step[..wish.len()].copy_from_slice(wish);
            for (&index, multiplier) in self.active.iter().zip(&self.multipliers) {
                let normal = &self.conditions[index].normal[..wish.len()];
                (step.iter_mut().zip(normal)).for_each(|(x, entry)| *x += multiplier * entry);
            }
            let slacks = (self.conditions.iter())
                .map(|condition| condition.slack + dot(&step[..wish.len()], &condition.normal));
            match slacks.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((index, slack)) if slack < -tolerance => self.active.push(index),
                _ => return Some(step),
            }
        }
        None
    }

    /// The multipliers at which the active conditions hold with equality, by elimination. Each
    /// step solves systems of one and two rows first, on which faer's Cholesky takes about twice
    /// the instructions or more.
    fn find_multipliers(&mut self, wish: &[f64]) {
        let count = self.active.len();
        self.gram.clear();
        self.multipliers.clear();
        for (row, &index) in self.active.iter().enumerate() {
            let StepLimit { normal, slack } = &self.conditions[index];
            let normal = &normal[..wish.len()];
            let others = self
                .active
                .iter()
                .map(|&other| &self.conditions[other].normal);
            self.gram.extend(others.map(|other| dot(normal, other)));
            // With one condition too many, this makes the multiplier of the spare one negative.
            self.gram[row * count + row] += REGULARISATION;
            self.multipliers.push(-slack - dot(normal, wish));
        }
        for pivot in 0..count {
            for row in (0..count).filter(|&row| row != pivot) {
                let factor = self.gram[row * count + pivot] / self.gram[pivot * count + pivot];
                for column in pivot..count {
                    self.gram[row * count + column] -= factor * self.gram[pivot * count + column];
                }
                self.multipliers[row] -= factor * self.multipliers[pivot];
            }
        }
        for row in 0..count {
            self.multipliers[row] /= self.gram[row * count + row];
        }
    }
}
