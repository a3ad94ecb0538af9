//! Squared distances between points, or from a point to a fixed one.

use crate::numeric::Interval;

/// The difference `first - second + shift` along one axis. A fixed point has no `second`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axis {
    pub first: usize,
    pub second: Option<usize>,
    /// Right to one rounding.
    pub shift: f64,
}

impl Axis {
    #[inline]
    pub fn at(&self, point: &[f64]) -> f64 {
        self.at_each(|k| point[k])
    }

    #[inline]
    fn at_each(&self, point: impl Fn(usize) -> f64) -> f64 {
        point(self.first) - self.second.map_or(0.0, &point) + self.shift
    }

    /// The sum of both variables' entries.
    #[inline]
    pub fn sum(&self, values: &[f64]) -> f64 {
        values[self.first] + self.second.map_or(0.0, |second| values[second])
    }

    /// Each variable with its sign.
    #[inline]
    pub fn variables(&self) -> impl Iterator<Item = (usize, f64)> + use<> {
        std::iter::once((self.first, 1.0)).chain(self.second.map(|second| (second, -1.0)))
    }
}

/// `softening` plus the squares of the axes, which share no variable.
#[derive(Clone, Debug, PartialEq)]
pub struct Distance {
    pub axes: Vec<Axis>,
    /// Not negative, and right to one rounding.
    pub softening: f64,
}

impl Distance {
    /// The variables of the axes that have two.
    #[inline]
    pub fn couples(&self) -> impl Iterator<Item = [usize; 2]> {
        (self.axes.iter()).filter_map(|axis| Some([axis.first, axis.second?]))
    }

    #[inline]
    pub fn at_each(&self, point: impl Fn(usize) -> f64) -> f64 {
        let square = |axis: &Axis| axis.at_each(&point).powi(2);
        self.softening + self.axes.iter().map(square).sum::<f64>()
    }
}

/// A sphere, a ball or what lies between two spheres.
#[derive(Clone, Debug)]
pub struct Shell {
    /// From the centre: no axis has a `second`, and there is no softening.
    pub distance: Distance,
    /// Of the squared distance.
    pub range: Interval,
}

impl Shell {
    /// A shell that is thinner than this share of its squared radius is bounded as a sphere is.
    const MAX_THICKNESS: f64 = 1e-3;

    /// Whether it is about a sphere around the origin.
    pub fn is_central_sphere(&self) -> bool {
        self.distance.axes.iter().all(|axis| axis.shift == 0.0)
            && self.range.width() < Self::MAX_THICKNESS * self.range.lower
    }
}
