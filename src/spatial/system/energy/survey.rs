//! What a box allows of each shell and of each pair's distance.
//!
//! With `d` the step from the box's middle, a squared distance is `middle + a + b`, where `a` is
//! linear in `d` and `b` is quadratic.

use super::distance::{Distance, Shell};
use super::potential::MARGIN;
use super::{Energy, Pair};
use crate::numeric::Interval;

/// The part of a shell that lies in the box.
#[derive(Clone, Copy, Debug)]
pub struct Patch {
    /// The largest `|d|^2`.
    pub reach: f64,
    /// The axis along which the shell is taken to be a graph over the others.
    pub axis: usize,
    /// Its variable `k`.
    pub variable: usize,
    /// For the normal `n` in the box's middle, `d_k = e - sum n_j d_j / n_k` over the other axes.
    /// This is the range of `e`, if it is narrower than that of `d_k`.
    pub height: Option<Band>,
}

/// An interval by its middle and half its width.
#[derive(Clone, Copy, Debug)]
pub struct Band {
    pub middle: f64,
    pub radius: f64,
}

/// A squared distance on the box.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub range: Interval,
    pub middle: f64,
    /// The largest `|a|`.
    pub linear: f64,
    /// The largest `|b|`.
    pub quadratic: f64,
    /// What rounding errors are a share of.
    pub size: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Survey {
    pub middle: Vec<f64>,
    /// At least half the box's widths. It is zero for variables that the energy does not use.
    pub radius: Vec<f64>,
    /// By shell.
    pub patches: Vec<Patch>,
    /// By pair.
    pub spans: Vec<Span>,
}

impl Survey {
    /// For a bounded box. `None` if that has no point on all the shells.
    pub fn take(&mut self, energy: &Energy, bounds: &[Interval]) -> Option<()> {
        self.middle.clear();
        self.radius.clear();
        for (&range, &is_used) in bounds.iter().zip(&energy.is_used) {
            let range = if is_used { range } else { Interval::ZERO };
            let middle = range.midpoint();
            let radius = (range.upper - middle).max(middle - range.lower);
            self.middle.push(middle);
            self.radius.push(radius * (1.0 + MARGIN));
        }
        self.patches.clear();
        for shell in &energy.shells {
            self.patches.push(self.patch(shell, None)?);
        }
        self.spans.clear();
        for pair in &energy.pairs {
            let span = self.span(&pair.distance);
            let span = pair
                .spheres
                .map_or(span, |ends| self.span_on_spheres(energy, pair, ends, span));
            (!span.range.is_empty()).then_some(())?;
            self.spans.push(span);
        }
        Some(())
    }

    /// Here `a = 2 D . (d - d')` for the difference `D` of the middles, and `b = |d - d'|^2`.
    pub fn span(&self, distance: &Distance) -> Span {
        let [mut middle, mut near, mut far, mut size] = [distance.softening; 4];
        let (mut linear, mut quadratic) = (0.0, 0.0);
        for axis in &distance.axes {
            let (gap, radius) = (axis.at(&self.middle).abs(), axis.sum(&self.radius));
            middle += gap * gap;
            near += (gap - radius).max(0.0).powi(2);
            far += (gap + radius).powi(2);
            linear += 2.0 * gap * radius;
            quadratic += radius * radius;
            size += (gap + radius + 2.0 * axis.shift.abs()).powi(2);
        }
        let error = MARGIN * size;
        let range = Interval::new((near - error).max(0.0), far + error);
        Span {
            range,
            middle,
            linear,
            quadratic,
            size,
        }
    }

    /// Along the steepest axis but `avoided`. On the shell, `2 n . d` is the squared distance less
    /// `|n|^2 + |d|^2`, which bounds the height. `None` if the box misses the shell.
    pub fn patch(&self, shell: &Shell, avoided: Option<usize>) -> Option<Patch> {
        let (span, axes) = (self.span(&shell.distance), &shell.distance.axes);
        let range = Some(span.range.intersect(shell.range)).filter(|range| !range.is_empty())?;
        let rise = |k: usize| axes[k].at(&self.middle).abs() * self.radius[axes[k].first];
        let allowed = (0..axes.len()).filter(|&k| Some(k) != avoided);
        let axis = allowed
            .max_by(|&j, &k| rise(j).total_cmp(&rise(k)))
            .unwrap_or(0);
        let (variable, unit) = (axes[axis].first, 0.25 / axes[axis].at(&self.middle));
        let lower = range.lower - span.middle - span.quadratic - MARGIN * span.size;
        let upper = range.upper - span.middle + MARGIN * span.size;
        let height = Band {
            middle: (upper + lower) * unit,
            radius: (upper - lower) * unit.abs(),
        };
        let height = (height.radius < self.radius[variable]).then_some(height);
        Some(Patch {
            reach: span.quadratic,
            axis,
            variable,
            height,
        })
    }

    /// Between spheres around the origin the squared distance is a constant less `2 x . y`. So
    /// `b = -2 d . d'`, which is half as large as otherwise, and vanishes once one point is known.
    fn span_on_spheres(&self, energy: &Energy, pair: &Pair, ends: [usize; 2], plain: Span) -> Span {
        let (mut inner, mut quadratic) = (0.0, 0.0);
        for [a, b] in pair.distance.couples() {
            inner += self.middle[a] * self.middle[b];
            quadratic += 2.0 * self.radius[a] * self.radius[b];
        }
        let [first, second] = ends.map(|end| energy.shells[end].range);
        let constant = pair.distance.softening + first.midpoint() + second.midpoint();
        let middle = constant - 2.0 * inner;
        let size = 4.0 * (constant + self.patches[ends[0]].reach + self.patches[ends[1]].reach);
        let [there, back] = [0, 1].map(|side| self.product(&pair.distance, side, ends[side]));
        let (shift, spread) = (
            -2.0 * (there.middle + back.middle),
            2.0 * (there.radius + back.radius),
        );
        let slack = energy.thickness(ends) + MARGIN * size;
        let reach = spread + quadratic + slack;
        let antipodal = constant + 2.0 * (first.upper * second.upper).sqrt() + slack;
        let range = Interval::new(
            middle + shift - reach,
            antipodal.min(middle + shift + reach),
        );
        Span {
            range: plain.range.intersect(range),
            middle,
            linear: shift.abs() + spread,
            quadratic,
            size,
        }
    }

    /// The range of the product of the step of the point on `side` with the other point's middle.
    fn product(&self, distance: &Distance, side: usize, patch: usize) -> Band {
        let Patch {
            variable, height, ..
        } = self.patches[patch];
        let terms = || {
            distance
                .couples()
                .map(|couple| (couple[side], self.middle[couple[1 - side]]))
        };
        let radius = terms()
            .map(|(k, weight)| weight.abs() * self.radius[k])
            .sum();
        let plain = Band {
            middle: 0.0,
            radius,
        };
        let Some((height, (_, own))) = height.zip(terms().find(|term| term.0 == variable)) else {
            return plain;
        };
        let ratio = own / self.middle[variable];
        let along =
            terms().map(|(k, weight)| (weight - ratio * self.middle[k]).abs() * self.radius[k]);
        let radius = own.abs() * height.radius + along.sum::<f64>();
        if radius < plain.radius {
            Band {
                middle: own * height.middle,
                radius,
            }
        } else {
            plain
        }
    }
}
