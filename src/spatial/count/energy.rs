//! Bounds and splits the regions of a system whose objective is an energy.

use super::frame::Frame;
use super::region::Region;
use crate::numeric::Interval;
use crate::spatial::domain::Infeasible;
use crate::spatial::system::energy::{Bounder, Energy};
use crate::tree::Search;

/// A pinned point moves its partner with it, and a variable in no block may move all of them.
const SHARED_WEIGHT: f64 = 2.0;
/// A range that is this narrow, against the root's, is not split: its second-order error is below
/// any gap, and ordinary nodes do better with rows that the energy's bound does not know.
const MIN_WIDTH: f64 = 1e-6;

pub struct EnergyBounder<'a> {
    frame: &'a Frame,
    energy: &'a Energy,
    bounder: Bounder,
    /// What a unit of each variable's width counts. The energy's variables are all lengths, so they
    /// are measured against the widest of them at the root.
    units: Vec<f64>,
    bounds: Vec<Interval>,
    point: Vec<f64>,
    /// Not read.
    gradient: Vec<f64>,
}

impl<'a> EnergyBounder<'a> {
    pub fn new(frame: &'a Frame) -> Option<Self> {
        let (energy, root) = (frame.system.energy.as_ref()?, frame.root.as_ref()?);
        let lengths = (0..root.len()).filter(|&k| energy.uses(k));
        let length = lengths.map(|k| root[k].width()).fold(0.0, f64::max);
        let width = |k: usize| {
            if energy.uses(k) {
                length
            } else {
                root[k].width()
            }
        };
        let mut units: Vec<f64> = (0..root.len()).map(|k| SHARED_WEIGHT / width(k)).collect();
        for &k in frame.classes.iter().flatten().flatten() {
            units[k] = 1.0 / width(k);
        }
        Some(Self {
            frame,
            energy,
            bounder: Bounder::default(),
            units,
            bounds: Vec::new(),
            point: Vec::new(),
            gradient: vec![0.0; root.len()],
        })
    }

    /// Keeps the region's solutions whose energy is below `cutoff`, and returns a bound on it.
    pub fn tighten(&mut self, region: &mut Region, cutoff: f64) -> Result<f64, Infeasible> {
        self.bounds.clone_from(&region.bounds);
        let bound = self.bounder.tighten(self.energy, &mut self.bounds, cutoff);
        let is_left = |(k, &bounds): (usize, &Interval)| region.limit(k, bounds).is_ok();
        (bound < cutoff && self.bounds.iter().enumerate().all(is_left))
            .then_some(bound)
            .ok_or(Infeasible)
    }

    /// Offers the region's middle, moved onto the spheres, if its energy is below the cutoff.
    pub fn offer_point(&mut self, region: &Region, cutoff: f64, search: &Search) {
        self.point.clear();
        (self.point).extend(region.bounds.iter().map(|bounds| bounds.midpoint()));
        self.energy.project(&mut self.point);
        let value = (self.energy).value_and_gradient(&self.point, &mut self.gradient);
        if value < cutoff {
            search.offer(&self.frame.system.user_point(&self.point), "count tree");
        }
    }

    /// After [`Self::tighten`]: the variable on which to split, unless all are too narrow, and a
    /// value on the side to explore first.
    pub fn choose(&self, region: &Region) -> Option<(usize, f64)> {
        let width = |k: usize| (region.bounds[k].upper - region.bounds[k].lower) * self.units[k];
        let can_split = |&k: &usize| match self.frame.system.variables[k].is_integer {
            true => region.bounds[k].width() > 0.5,
            false => width(k) > MIN_WIDTH,
        };
        let candidates = self.frame.splittable.iter().copied().filter(can_split);
        let scores = candidates.map(|k| (k, width(k) * self.bounder.weight(k)));
        let (best, _) = scores.max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some((best, self.bounder.preferred(best).unwrap_or(0.0)))
    }
}
