//! Descent of the energy: in a fixed container, under constant pressure, or with free radii.

use crate::numeric::lbfgs::{Landscape, Lbfgs};
use crate::numeric::{Deadline, Meter};
use crate::packing::layout::kernel::{
    Arrangement, Kernel, Measure, PairFinder, Scale, Space, State,
};

/// Work is counted at about a nanosecond a unit. The clock is read once in this much.
const POLL_INTERVAL: u64 = 100_000;

/// Progress is judged over this many steps.
const WINDOW: usize = 8;
/// A descent is assumed to gain at most this many times what it gained in the last window.
const EXTRAPOLATION: f64 = 3.0;

/// In lengths: far below the growth with which `fit` leaves room at each contact.
const NEGLIGIBLE_OVERLAP: f64 = 1e-10;

/// When a descent ends.
#[derive(Clone, Copy, Debug)]
pub struct Termination {
    /// Converged when the unbalanced forces are this share of the contact forces.
    pub tolerance: f64,
    /// Give up once the progress is too slow to bring the energy below this.
    pub cutoff: f64,
    pub steps: usize,
}

impl Termination {
    /// Enough to compare the energies of two minima.
    pub const SEARCH: Self = Self {
        tolerance: 2e-3,
        cutoff: f64::INFINITY,
        steps: 3000,
    };

    /// For a trial, which is of no use unless it gets below `cutoff`.
    pub fn below(cutoff: f64) -> Self {
        Self {
            tolerance: if cutoff.is_finite() {
                6e-3
            } else {
                Self::SEARCH.tolerance
            },
            cutoff,
            ..Self::SEARCH
        }
    }

    pub fn after(steps: usize) -> Self {
        Self {
            steps,
            ..Self::SEARCH
        }
    }
}

/// The penalty on free radii (Stoyan et al. 2020, problems 9 and 10, as penalties).
#[derive(Clone, Copy, Debug)]
pub struct RadiusPenalty {
    /// The weight of the squared change of a radius.
    pub stiffness: f64,
    /// The force with which an item of mean radius swells.
    pub swelling: f64,
    /// The swelling rewards the sum of the radii to this power.
    pub exponent: i32,
    /// The least and the greatest radius.
    pub range: (f64, f64),
    /// No item may outgrow its own radius.
    pub is_capped: bool,
}

/// What may change besides the centres.
#[derive(Clone, Copy)]
enum Freedom<'a> {
    /// Nothing; the radii have this growth.
    Rigid(Option<&'a [f64]>),
    /// The size, by `gain` times an extra variable.
    Size {
        pressure: f64,
        gain: f64,
    },
    Radii(RadiusPenalty),
}

/// Everything that local search on one list of items needs.
#[derive(Clone, Debug)]
pub struct Relaxer {
    pub space: Space,
    pub scale: Scale,
    pub meter: Meter,
    /// Only this many items, the first ones, move.
    pub mobile: usize,
    pub(super) finder: PairFinder,
    kernel: Kernel,
    optimiser: Lbfgs,
}

impl Relaxer {
    pub fn new(space: Space, scale: Scale, meter: Meter) -> Self {
        let mut kernel = Kernel::default();
        kernel.reset(&space, scale.length);
        let deadline = meter.deadline().clone();
        let mut relaxer = Self {
            mobile: space.count,
            space,
            scale,
            meter: meter.with_poll_interval(POLL_INTERVAL),
            finder: PairFinder::default(),
            kernel,
            optimiser: Lbfgs::default(),
        };
        relaxer.watch(&deadline);
        relaxer
    }

    pub fn watch(&mut self, deadline: &Deadline) {
        self.meter.watch(deadline);
        self.kernel.watch(deadline);
        self.finder.deadline = deadline.clone();
    }

    /// Takes the typical lengths anew if `size` is far from where they were taken.
    pub fn calibrate(&mut self, size: f64) {
        if (size - self.scale.size).abs() > 0.05 * self.scale.unit {
            self.scale = Scale::at(&self.space, size);
            self.kernel.reset(&self.space, self.scale.length);
        }
    }

    /// About how many contacts a jammed layout has.
    pub fn contact_count(&self) -> f64 {
        (self.space.count * self.space.dimension.min(3)) as f64
    }

    /// Energies below this count as no overlap during search.
    pub fn negligible(&self) -> f64 {
        (NEGLIGIBLE_OVERLAP * self.scale.length).powi(2)
    }

    /// Per item, the sum of its overlaps where the last descent ended.
    pub fn loads(&self) -> &[f64] {
        &self.kernel.loads[..self.space.count]
    }

    /// Minimises the energy at the arrangement's size.
    pub fn relax(&mut self, arrangement: &mut Arrangement, stop: Termination) {
        self.descend(arrangement, Freedom::Rigid(None), &[], stop);
    }

    /// As `relax`, with `growth` added to the radii.
    pub(super) fn relax_grown(
        &mut self,
        arrangement: &mut Arrangement,
        growth: &[f64],
        stop: Termination,
    ) {
        self.descend(arrangement, Freedom::Rigid(Some(growth)), &[], stop);
    }

    /// Frees the size, and presses until the overlaps are about `strain` times the length.
    pub fn press(&mut self, arrangement: &mut Arrangement, strain: f64, stop: Termination) {
        let Scale { length, unit, .. } = self.scale;
        let contacts = self.contact_count();
        let pressure = 2.0 * contacts * strain * length * length / unit;
        // Gives the size about the curvature of a coordinate.
        let parts = self.space.parts();
        let steepest = parts.fold(0.0f64, |most, part| most.max(part.slopes[0]));
        let pairs = contacts * self.space.reach(0, self.space.count - 1).slope.powi(2);
        let walls = contacts.powf(0.6) * steepest * steepest;
        let gain = (2.0 / (pairs + walls)).sqrt().min(0.5 * unit / length);
        self.descend(arrangement, Freedom::Size { pressure, gain }, &[0.0], stop);
        arrangement.size += gain * self.optimiser.point[arrangement.coordinates.len()];
    }

    /// Frees the radii, starting from and ending in `growth`. The energy left in `arrangement` is
    /// that of the changed radii.
    pub fn relax_radii(
        &mut self,
        arrangement: &mut Arrangement,
        growth: &mut [f64],
        penalty: RadiusPenalty,
        stop: Termination,
    ) {
        self.descend(arrangement, Freedom::Radii(penalty), growth, stop);
        let start = arrangement.coordinates.len();
        growth.copy_from_slice(&self.optimiser.point[start..][..growth.len()]);
    }

    fn descend(
        &mut self,
        arrangement: &mut Arrangement,
        freedom: Freedom,
        more: &[f64],
        stop: Termination,
    ) {
        let coordinates = &mut arrangement.coordinates;
        self.optimiser.point.clear();
        self.optimiser.point.extend_from_slice(coordinates);
        self.optimiser.point.extend_from_slice(more);
        let mut descent = Descent {
            floor: self.negligible(),
            space: &self.space,
            kernel: &mut self.kernel,
            meter: &mut self.meter,
            mobile: self.mobile,
            radius: 0.5 * self.scale.length,
            size: arrangement.size,
            freedom,
            stop,
            measure: Measure::default(),
            recent: [f64::INFINITY; WINDOW],
            steps: 0,
        };
        (self.optimiser).minimise(&mut descent, 0.5 * self.scale.length);
        let length = coordinates.len();
        coordinates.copy_from_slice(&self.optimiser.point[..length]);
        arrangement.energy = descent.measure.energy;
        arrangement.pressure = descent.measure.pressure;
    }
}

struct Descent<'a> {
    space: &'a Space,
    kernel: &'a mut Kernel,
    meter: &'a mut Meter,
    mobile: usize,
    radius: f64,
    size: f64,
    floor: f64,
    freedom: Freedom<'a>,
    stop: Termination,
    measure: Measure,
    recent: [f64; WINDOW],
    steps: usize,
}

impl Descent<'_> {
    /// The price of the radii, with the gradient of the whole by them.
    fn price(&self, penalty: RadiusPenalty, growth: &[f64], gradient: &mut [f64]) -> f64 {
        let mut price = 0.0;
        for item in 0..self.mobile {
            let (own, growth) = (self.space.radius(item, self.size), growth[item]);
            let (least, most) = penalty.range;
            let most = if penalty.is_capped { own } else { most };
            let radius = own + growth;
            let allowed = radius.max(least).min(most);
            let force = penalty.swelling * (allowed / self.radius).powi(penalty.exponent - 1);
            let excess = radius - allowed;
            price += penalty.stiffness * growth * growth + 4.0 * excess * excess
                - force * (allowed / f64::from(penalty.exponent) + excess);
            let resistance = self.kernel.loads[item] + penalty.stiffness * growth + 4.0 * excess;
            gradient[item] = 2.0 * resistance - force;
        }
        price
    }
}

impl Landscape for Descent<'_> {
    fn evaluate(&mut self, point: &[f64], gradient: &mut [f64]) -> f64 {
        let stride = self.space.stride;
        let (coordinates, more) = point.split_at(self.space.dimension * stride);
        let (gradient, more_gradient) = gradient.split_at_mut(coordinates.len());
        let (size, growth) = match self.freedom {
            Freedom::Rigid(growth) => (self.size, growth),
            Freedom::Size { gain, .. } => (self.size + gain * more[0], None),
            Freedom::Radii(_) => (self.size, Some(&more[..stride])),
        };
        let state = State {
            coordinates,
            size,
            growth,
        };
        self.measure = self.kernel.evaluate(self.space, state, gradient);
        (self.meter).spend(self.measure.work + 80 + 3 * point.len() as u64);
        if self.mobile < self.space.count {
            for along in gradient.chunks_exact_mut(stride) {
                along[self.mobile..].fill(0.0);
            }
        }
        self.measure.energy
            + match self.freedom {
                Freedom::Rigid(_) => 0.0,
                Freedom::Size { pressure, gain } => {
                    more_gradient[0] = gain * (self.measure.pressure - pressure);
                    -pressure * gain * more[0]
                }
                Freedom::Radii(penalty) => self.price(penalty, more, more_gradient),
            }
    }

    fn is_done(&mut self, value: f64, gradient_square: f64) -> bool {
        let energy = self.measure.energy;
        let earlier = std::mem::replace(&mut self.recent[self.steps % WINDOW], value);
        self.steps += 1;
        let is_hopeless = value - EXTRAPOLATION * (earlier - value) > self.stop.cutoff;
        let fits = matches!(self.freedom, Freedom::Rigid(_)) && energy <= self.floor;
        fits || is_hopeless
            || gradient_square <= 4.0 * self.stop.tolerance.powi(2) * energy
            || self.steps > self.stop.steps
            || self.meter.is_exhausted()
    }
}
