//! The elastic energy: the sum of the squared overlaps between items, and of items with barriers
//! (Huang and Yu, equation 5, with every overlap weighted alike).

use pulp::{Arch, Simd, WithSimd, bytemuck};

use super::Space;
use super::neighbours::{Neighbours, vectors, vectors_mut};
use super::pairs::Balls;
use super::press::Press;
use crate::numeric::Deadline;

/// Added under a root, so that coincident centres give no force instead of NaN.
pub const TINY_SQUARE: f64 = 1e-280;

/// How many numbers a vector holds on this machine.
pub fn lanes() -> usize {
    struct Lanes;
    impl WithSimd for Lanes {
        type Output = usize;

        fn with_simd<S: Simd>(self, _: S) -> usize {
            S::F64_LANES
        }
    }
    Arch::new().dispatch(Lanes)
}

/// What the energy depends on.
#[derive(Clone, Copy)]
pub struct State<'a> {
    pub coordinates: &'a [f64],
    pub size: f64,
    /// Per item, what is added to its radius.
    pub growth: Option<&'a [f64]>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Measure {
    pub energy: f64,
    /// The derivative of the energy by the size.
    pub pressure: f64,
    /// About the nanoseconds that the evaluation took.
    pub work: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Kernel {
    /// Per item, the sum of its overlaps: half the derivative of the energy by its radius.
    pub loads: Vec<f64>,
    arch: Arch,
    neighbours: Neighbours,
    radii: Vec<f64>,
    zeros: Vec<f64>,
    depths: Vec<f64>,
}

impl Kernel {
    /// Prepares for `space`, where touching centres are about `length` apart.
    pub fn reset(&mut self, space: &Space, length: f64) {
        for buffer in [
            &mut self.loads,
            &mut self.radii,
            &mut self.zeros,
            &mut self.depths,
        ] {
            buffer.resize(space.stride, 0.0);
        }
        // In more dimensions a thinner shell holds as many neighbours.
        let skin = 1.0 / space.dimension.max(2) as f64;
        self.neighbours.reset(skin * length);
    }

    /// After the deadline the energy may miss pairs. Feasibility is never judged by it.
    pub fn watch(&mut self, deadline: &Deadline) {
        self.neighbours.watch(deadline);
    }

    /// Writes the gradient by the coordinates. Allocates nothing once the lists have grown.
    pub fn evaluate(&mut self, space: &Space, state: State, gradient: &mut [f64]) -> Measure {
        self.arch.dispatch(Evaluation {
            kernel: self,
            space,
            state,
            gradient,
        })
    }
}

struct Evaluation<'a> {
    kernel: &'a mut Kernel,
    space: &'a Space,
    state: State<'a>,
    gradient: &'a mut [f64],
}

impl WithSimd for Evaluation<'_> {
    type Output = Measure;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Measure {
        let rebuilding = self.refresh(simd);
        let is_plain = !self.space.has_gaps();
        let is_uniform = self.space.is_uniform && self.state.growth.is_none();
        let pairs = match (self.space.dimension, is_plain, is_uniform) {
            (2, true, true) => self.press_pairs::<S, 2, true>(simd),
            (2, true, false) => self.press_pairs::<S, 2, false>(simd),
            (3, true, true) => self.press_pairs::<S, 3, true>(simd),
            (3, true, false) => self.press_pairs::<S, 3, false>(simd),
            _ => self.press_any_pairs(simd),
        };
        let Self {
            kernel,
            space,
            state,
            gradient,
        } = self;
        let barriers = Press {
            simd,
            coordinates: vectors::<S>(state.coordinates),
            size: simd.splat_f64s(state.size),
            growth: vectors::<S>(state.growth.unwrap_or(&kernel.zeros)),
            gradient: vectors_mut::<S>(gradient),
            loads: vectors_mut::<S>(&mut kernel.loads),
        }
        .all(&space.barriers, vectors_mut::<S>(&mut kernel.depths));
        let slots = kernel.neighbours.partners.len() * (space.dimension + 2) / 4;
        let sides = space.stride * (space.barriers.len() + space.dimension + 2) / 2;
        Measure {
            energy: pairs.0 + barriers.0,
            pressure: pairs.1 + barriers.1,
            work: rebuilding + (40 + slots + sides) as u64,
        }
    }
}

impl Evaluation<'_> {
    /// Brings the radii and the neighbour lists up to date, and returns the work done.
    #[inline(always)]
    fn refresh<S: Simd>(&mut self, simd: S) -> u64 {
        let (kernel, space, size) = (&mut *self.kernel, self.space, self.state.size);
        let own = space.radius_constants.iter().zip(&space.radius_slopes);
        let growth = self.state.growth.unwrap_or(&kernel.zeros);
        for (radius, ((constant, slope), growth)) in kernel.radii.iter_mut().zip(own.zip(growth)) {
            *radius = constant + slope * size + growth;
        }
        let spheres = Balls {
            coordinates: self.state.coordinates,
            radii: &kernel.radii,
            size,
        };
        if kernel.neighbours.are_stale(simd, space, spheres) {
            kernel.neighbours.rebuild(space, spheres, S::F64_LANES)
        } else {
            0
        }
    }

    /// Sets the gradient and the loads to those of the pairs, and returns their energy and
    /// pressure. The fast path: the dimension is fixed and there are no gaps.
    #[inline(always)]
    fn press_pairs<S: Simd, const DIMENSION: usize, const UNIFORM: bool>(
        &mut self,
        simd: S,
    ) -> (f64, f64) {
        let (stride, lists) = (self.space.stride, &self.kernel.neighbours);
        let blocks = stride / S::F64_LANES;
        let axes: [&[f64]; DIMENSION] =
            std::array::from_fn(|axis| &self.state.coordinates[axis * stride..][..stride]);
        let radii = &self.kernel.radii[..stride];
        let gradient = vectors_mut::<S>(self.gradient);
        let (zero, one) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0));
        let (mut energy, mut pressure) = (zero, zero);
        for block in 0..blocks {
            let mut own = [zero; DIMENSION];
            for axis in 0..DIMENSION {
                own[axis] = vectors::<S>(axes[axis])[block];
            }
            let radius = vectors::<S>(radii)[block];
            let mut left = vectors::<S>(&lists.counts)[block];
            let (mut force, mut load) = ([zero; DIMENSION], zero);
            let slots = &lists.partners[lists.starts[block]..lists.starts[block + 1]];
            for partners in slots.chunks_exact(S::F64_LANES) {
                let mut towards = [zero; DIMENSION];
                let mut square = simd.splat_f64s(TINY_SQUARE);
                for axis in 0..DIMENSION {
                    towards[axis] = simd.sub_f64s(gather(simd, axes[axis], partners), own[axis]);
                    square = simd.mul_add_e_f64s(towards[axis], towards[axis], square);
                }
                let other = if UNIFORM {
                    radius
                } else {
                    gather(simd, radii, partners)
                };
                let (overlap, ratio) = overlap(simd, simd.add_f64s(radius, other), square, left);
                left = simd.sub_f64s(left, one);
                energy = simd.mul_add_e_f64s(overlap, overlap, energy);
                load = simd.add_f64s(load, overlap);
                for axis in 0..DIMENSION {
                    force[axis] = simd.mul_add_e_f64s(ratio, towards[axis], force[axis]);
                }
            }
            for axis in 0..DIMENSION {
                gradient[axis * blocks + block] = simd.add_f64s(force[axis], force[axis]);
            }
            vectors_mut::<S>(&mut self.kernel.loads)[block] = load;
            let slope = vectors::<S>(&self.space.radius_slopes)[block];
            pressure = simd.mul_add_e_f64s(load, slope, pressure);
        }
        totals(simd, energy, pressure)
    }

    /// As `press_pairs`, for any dimension and with gaps.
    #[inline(always)]
    fn press_any_pairs<S: Simd>(&mut self, simd: S) -> (f64, f64) {
        let (space, lists) = (self.space, &self.kernel.neighbours);
        let (coordinates, radii) = (self.state.coordinates, &self.kernel.radii);
        let blocks = space.stride / S::F64_LANES;
        self.gradient.fill(0.0);
        let gradient = vectors_mut::<S>(self.gradient);
        let [zero, half, one, size] = [0.0, 0.5, 1.0, self.state.size].map(|x| simd.splat_f64s(x));
        let (mut energy, mut pressure) = (zero, zero);
        let mut towards = [zero; crate::packing::MAX_DIMENSION];
        let towards = &mut towards[..space.dimension];
        for block in 0..blocks {
            let mut left = vectors::<S>(&lists.counts)[block];
            let mut load = zero;
            for slot in lists.starts[block] / S::F64_LANES..lists.starts[block + 1] / S::F64_LANES {
                let partners = &lists.partners[slot * S::F64_LANES..][..S::F64_LANES];
                let mut square = simd.splat_f64s(TINY_SQUARE);
                for (axis, towards) in towards.iter_mut().enumerate() {
                    let along = &coordinates[axis * space.stride..][..space.stride];
                    let own = vectors::<S>(along)[block];
                    *towards = simd.sub_f64s(gather(simd, along, partners), own);
                    square = simd.mul_add_e_f64s(*towards, *towards, square);
                }
                let other = gather(simd, radii, partners);
                let mut reach = simd.add_f64s(vectors::<S>(radii)[block], other);
                let mut gap_slope = zero;
                if space.has_gaps() {
                    gap_slope = vectors::<S>(&lists.gap_slopes)[slot];
                    let constant = vectors::<S>(&lists.gap_constants)[slot];
                    reach = simd.add_f64s(reach, simd.mul_add_e_f64s(gap_slope, size, constant));
                }
                let (overlap, ratio) = overlap(simd, reach, square, left);
                left = simd.sub_f64s(left, one);
                energy = simd.mul_add_e_f64s(overlap, overlap, energy);
                pressure = simd.mul_add_e_f64s(overlap, simd.mul_f64s(half, gap_slope), pressure);
                load = simd.add_f64s(load, overlap);
                let twice = simd.add_f64s(ratio, ratio);
                for (axis, &towards) in towards.iter().enumerate() {
                    let sum = &mut gradient[axis * blocks + block];
                    *sum = simd.mul_add_e_f64s(twice, towards, *sum);
                }
            }
            vectors_mut::<S>(&mut self.kernel.loads)[block] = load;
            let slope = vectors::<S>(&space.radius_slopes)[block];
            pressure = simd.mul_add_e_f64s(load, slope, pressure);
        }
        totals(simd, energy, pressure)
    }
}

#[inline(always)]
fn gather<S: Simd>(simd: S, values: &[f64], indices: &[u32]) -> S::f64s {
    let mut vector = [simd.splat_f64s(0.0)];
    let lanes: &mut [f64] = bytemuck::cast_slice_mut(&mut vector);
    for lane in 0..S::F64_LANES {
        lanes[lane] = values[indices[lane] as usize];
    }
    vector[0]
}

/// The overlap and its ratio to the distance; 0 in the lanes that have no neighbour `left`.
#[inline(always)]
fn overlap<S: Simd>(simd: S, reach: S::f64s, square: S::f64s, left: S::f64s) -> (S::f64s, S::f64s) {
    let zero = simd.splat_f64s(0.0);
    let reach = simd.select_f64s(simd.greater_than_f64s(left, zero), reach, zero);
    let distance = simd.sqrt_f64s(square);
    let overlap = simd.max_f64s(simd.sub_f64s(reach, distance), zero);
    // Dividing by the square does not have to wait for the root.
    let inverse = simd.mul_f64s(distance, simd.div_f64s(simd.splat_f64s(1.0), square));
    (overlap, simd.mul_f64s(overlap, inverse))
}

/// Each pair was met from both sides: that doubles its energy, and gives each side's pressure.
#[inline(always)]
fn totals<S: Simd>(simd: S, energy: S::f64s, pressure: S::f64s) -> (f64, f64) {
    (
        0.5 * simd.reduce_sum_f64s(energy),
        2.0 * simd.reduce_sum_f64s(pressure),
    )
}
