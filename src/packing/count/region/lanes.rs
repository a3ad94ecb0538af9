//! Arithmetic on all vertices of a polygon at once.

pub const CORNERS: usize = 8;

pub type Point = [f64; 2];
/// One number per vertex. Unused places repeat the first, so that every loop has a fixed length
/// and becomes vector instructions.
pub type Lanes = [f64; CORNERS];

#[inline(always)]
pub fn lanes(mut value: impl FnMut(usize) -> f64) -> Lanes {
    let mut lanes = [0.0; CORNERS];
    for (index, lane) in lanes.iter_mut().enumerate() {
        *lane = value(index);
    }
    lanes
}

/// Combines halves, as a vector unit does.
#[inline(always)]
pub fn reduce(all: Lanes, join: impl Fn(f64, f64) -> f64) -> f64 {
    let four = [
        join(all[0], all[4]),
        join(all[1], all[5]),
        join(all[2], all[6]),
        join(all[3], all[7]),
    ];
    join(join(four[0], four[2]), join(four[1], four[3]))
}

#[inline(always)]
pub fn sum(all: Lanes) -> f64 {
    reduce(all, |a, b| a + b)
}

#[inline(always)]
pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

#[inline(always)]
pub fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}
