//! The state that the search moves: centres at one size.

/// Centres at one size, which may overlap.
#[derive(Debug, Default)]
pub struct Arrangement {
    /// Coordinate `axis` of `item` is at `axis * stride + item`.
    pub coordinates: Vec<f64>,
    pub size: f64,
    /// The sum of the squared overlaps, as last measured.
    pub energy: f64,
    /// The derivative of the energy by the size, as last measured.
    pub pressure: f64,
}

impl Clone for Arrangement {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    /// Keeps the allocation, which the derived method would not.
    fn clone_from(&mut self, source: &Self) {
        self.coordinates.clone_from(&source.coordinates);
        (self.size, self.energy, self.pressure) = (source.size, source.energy, source.pressure);
    }
}

impl Arrangement {
    /// For a minimum of the energy, the size at which the overlaps would vanish if the contacts
    /// stayed as they are. The root of the energy is nearly convex in the size, so this errs high.
    pub fn jamming_size(&self) -> f64 {
        if self.energy <= 0.0 {
            self.size
        } else {
            self.size - 2.0 * self.energy / self.pressure.max(f64::MIN_POSITIVE)
        }
    }
}
