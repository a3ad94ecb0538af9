//! Limited-memory BFGS (Liu and Nocedal 1989) with backtracking, in vectors and without allocation.

use pulp::{Arch, Simd, WithSimd};

/// A pair of changes is kept only if its curvature is at least this share of the squared change of
/// the gradient, and that square is far from underflow.
const MIN_CURVATURE: f64 = 1e-8;
const MIN_SQUARE: f64 = 1e-250;
/// Armijo's condition: a step must gain this share of what the slope promises.
const SUFFICIENT_DECREASE: f64 = 1e-4;

const MEMORY: usize = 5;
/// Sums run in this many vectors at once, to hide the latency of an addition.
const UNROLL: usize = 4;
/// Points are padded to a multiple of this, which suits vectors of up to 8 lanes.
const PADDING: usize = 8 * UNROLL;
/// The inverse curvature of a squared overlap between two items.
const FIRST_STEP: f64 = 0.25;

pub trait Landscape {
    /// Returns the value and writes the gradient. Both slices may end in padding.
    fn evaluate(&mut self, point: &[f64], gradient: &mut [f64]) -> f64;

    /// Asked before each step, about the point evaluated last.
    fn is_done(&mut self, value: f64, gradient_square: f64) -> bool;
}

#[derive(Clone, Debug, Default)]
pub struct Lbfgs {
    /// The start, and then the result.
    pub point: Vec<f64>,
    gradient: Vec<f64>,
    trial: Vec<f64>,
    trial_gradient: Vec<f64>,
    direction: Vec<f64>,
    steps: [Vec<f64>; MEMORY],
    changes: [Vec<f64>; MEMORY],
    inverse_curvatures: [f64; MEMORY],
    newest: usize,
    stored: usize,
    scaling: f64,
}

impl Lbfgs {
    /// Descends from `point`, changing no entry by more than `longest_step` at a time. The last
    /// evaluation is at the result.
    pub fn minimise(&mut self, landscape: &mut dyn Landscape, longest_step: f64) {
        let length = self.point.len().next_multiple_of(PADDING);
        let history = self.steps.iter_mut().chain(&mut self.changes);
        for buffer in history.chain([&mut self.point, &mut self.trial, &mut self.direction]) {
            buffer.resize(length, 0.0);
        }
        for gradient in [&mut self.gradient, &mut self.trial_gradient] {
            gradient.clear();
            gradient.resize(length, 0.0);
        }
        (self.stored, self.scaling) = (0, FIRST_STEP);
        Arch::new().dispatch(Minimisation {
            state: self,
            landscape,
            longest_step,
        });
    }

    /// The two-loop recursion. Returns the slope along the new direction.
    #[inline(always)]
    fn choose_direction<S: Simd>(&mut self, simd: S) -> f64 {
        let (newest, stored) = (self.newest, self.stored);
        let aged = |age: usize| (newest + MEMORY - age) % MEMORY;
        let (direction, gradient) = (&mut self.direction, &self.gradient);
        if stored == 0 {
            return combine(simd, direction, [0.0, -self.scaling], gradient, gradient);
        }
        let mut weights = [0.0; MEMORY];
        let mut product = combine(simd, direction, [0.0, -1.0], gradient, &self.steps[newest]);
        for (age, weight) in weights[..stored].iter_mut().enumerate() {
            *weight = product * self.inverse_curvatures[aged(age)];
            let change = &self.changes[aged(age)];
            product = if age + 1 < stored {
                let next = &self.steps[aged(age + 1)];
                combine(simd, direction, [1.0, -*weight], change, next)
            } else {
                let factors = [self.scaling, -*weight * self.scaling];
                combine(simd, direction, factors, change, change)
            };
        }
        for age in (0..stored).rev() {
            let factor = weights[age] - product * self.inverse_curvatures[aged(age)];
            let next = match age {
                0 => gradient,
                _ => &self.changes[aged(age - 1)],
            };
            product = combine(simd, direction, [1.0, factor], &self.steps[aged(age)], next);
        }
        product
    }

    /// Moves to the trial point and learns the curvature on the way.
    #[inline(always)]
    fn accept<S: Simd>(&mut self, simd: S) {
        let slot = (self.newest + 1) % MEMORY;
        subtract(&mut self.steps[slot], &self.trial, &self.point);
        subtract(
            &mut self.changes[slot],
            &self.trial_gradient,
            &self.gradient,
        );
        std::mem::swap(&mut self.point, &mut self.trial);
        std::mem::swap(&mut self.gradient, &mut self.trial_gradient);
        let curvature = dot(simd, &self.steps[slot], &self.changes[slot]);
        let change = dot(simd, &self.changes[slot], &self.changes[slot]);
        if curvature > MIN_CURVATURE * change && change > MIN_SQUARE {
            self.inverse_curvatures[slot] = 1.0 / curvature;
            self.scaling = curvature / change;
            (self.newest, self.stored) = (slot, (self.stored + 1).min(MEMORY));
        } else {
            // Flat or concave: the next step may be longer.
            self.stored = 0;
            self.scaling = (4.0 * self.scaling).min(1e12);
        }
    }
}

struct Minimisation<'a> {
    state: &'a mut Lbfgs,
    landscape: &'a mut dyn Landscape,
    longest_step: f64,
}

impl WithSimd for Minimisation<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let mut value = (self.landscape).evaluate(&self.state.point, &mut self.state.gradient);
        loop {
            let gradient_square = dot(simd, &self.state.gradient, &self.state.gradient);
            if self.landscape.is_done(value, gradient_square) {
                return;
            }
            let slope = self.state.choose_direction(simd);
            if let Some(lower) = self.search_line(simd, value, slope) {
                value = lower;
                self.state.accept(simd);
                continue;
            }
            let state = &mut *self.state;
            value = self.landscape.evaluate(&state.point, &mut state.gradient);
            if state.stored == 0 {
                return;
            }
            (state.stored, state.scaling) = (0, FIRST_STEP);
        }
    }
}

impl Minimisation<'_> {
    #[inline(always)]
    fn search_line<S: Simd>(&mut self, simd: S, value: f64, slope: f64) -> Option<f64> {
        if slope >= 0.0 || slope.is_nan() {
            return None;
        }
        let state = &mut *self.state;
        let mut step = (self.longest_step / largest(simd, &state.direction)).min(1.0);
        for _ in 0..12 {
            let from = state.point.iter().zip(&state.direction);
            for (trial, (point, direction)) in state.trial.iter_mut().zip(from) {
                *trial = point + step * direction;
            }
            let reached = (self.landscape).evaluate(&state.trial, &mut state.trial_gradient);
            if reached < value + SUFFICIENT_DECREASE * step * slope {
                return Some(reached);
            }
            let parabola = -0.5 * slope * step / (reached - value - slope * step);
            step *= if parabola > 0.1 {
                parabola.min(0.5)
            } else {
                0.1
            };
        }
        None
    }
}

#[inline(always)]
fn groups<S: Simd>(values: &[f64]) -> &[[S::f64s; UNROLL]] {
    S::as_simd_f64s(values).0.as_chunks().0
}

#[inline(always)]
fn total<S: Simd>(simd: S, [a, b, c, d]: [S::f64s; UNROLL]) -> f64 {
    simd.reduce_sum_f64s(simd.add_f64s(simd.add_f64s(a, b), simd.add_f64s(c, d)))
}

#[inline(always)]
fn dot<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> f64 {
    let mut sums = [simd.splat_f64s(0.0); UNROLL];
    for (left, right) in groups::<S>(left).iter().zip(groups::<S>(right)) {
        for k in 0..UNROLL {
            sums[k] = simd.mul_add_e_f64s(left[k], right[k], sums[k]);
        }
    }
    total(simd, sums)
}

/// Sets `target` to `factors[0] * target + factors[1] * added`, and returns its product with `next`.
#[inline(always)]
fn combine<S: Simd>(
    simd: S,
    target: &mut [f64],
    factors: [f64; 2],
    added: &[f64],
    next: &[f64],
) -> f64 {
    if factors[0] == 0.0 {
        target.fill(0.0);
    }
    let (kept, factor) = (simd.splat_f64s(factors[0]), simd.splat_f64s(factors[1]));
    let mut sums = [simd.splat_f64s(0.0); UNROLL];
    let target = S::as_mut_simd_f64s(target).0.as_chunks_mut::<UNROLL>().0;
    let sources = groups::<S>(added).iter().zip(groups::<S>(next));
    for (target, (added, next)) in target.iter_mut().zip(sources) {
        for k in 0..UNROLL {
            target[k] = simd.mul_add_e_f64s(factor, added[k], simd.mul_f64s(kept, target[k]));
            sums[k] = simd.mul_add_e_f64s(target[k], next[k], sums[k]);
        }
    }
    total(simd, sums)
}

#[inline(always)]
fn subtract(difference: &mut [f64], left: &[f64], right: &[f64]) {
    for (difference, (left, right)) in difference.iter_mut().zip(left.iter().zip(right)) {
        *difference = left - right;
    }
}

#[inline(always)]
fn largest<S: Simd>(simd: S, values: &[f64]) -> f64 {
    // Squares, because pulp's absolute value is not inlined.
    let mut most = simd.splat_f64s(0.0);
    for &[a, b, c, d] in groups::<S>(values) {
        let first = simd.max_f64s(simd.mul_f64s(a, a), simd.mul_f64s(b, b));
        let second = simd.max_f64s(simd.mul_f64s(c, c), simd.mul_f64s(d, d));
        most = simd.max_f64s(most, simd.max_f64s(first, second));
    }
    simd.reduce_max_f64s(most).sqrt()
}
