//! Arithmetic on all vertices of a box at once, written so that it vectorises.

use super::narrowing::{greater, lesser};

/// An array with an entry for each vertex. `array::from_fn` is not inlined, and so not vectorised.
macro_rules! each {
    (|$vertex:ident| $entry:expr $(,)?) => {{
        let mut entries = [0.0; _];
        for ($vertex, entry) in entries.iter_mut().enumerate() {
            *entry = $entry;
        }
        entries
    }};
}
pub(super) use each;

/// How far down from its upper end a variable of this `width` can go before every vertex fails.
/// On the side whose spare is `rising`, a positive slope uses that up; on the other a negative one.
#[inline(always)]
pub fn farthest<const V: usize>(
    slopes: &[f64; V],
    rising: &[f64; V],
    falling: &[f64; V],
    width: f64,
) -> f64 {
    let mut goes_through = false;
    for v in 0..V {
        let cost = slopes[v] * width;
        goes_through |= (rising[v] >= greater(cost, 0.0)) | (falling[v] >= greater(-cost, 0.0));
    }
    if goes_through {
        return width;
    }
    // A spare that is left is now on the side on which the slope costs.
    maximum::<V>(each!(|v| {
        let spare = if slopes[v] > 0.0 {
            rising[v]
        } else {
            falling[v]
        };
        greater(spare / slopes[v].abs(), 0.0)
    }))
}

/// By halves.
#[inline(always)]
fn reduce<const V: usize>(mut values: [f64; V], join: impl Fn(f64, f64) -> f64) -> f64 {
    let mut half = V / 2;
    while half > 0 {
        for v in 0..half {
            values[v] = join(values[v], values[v + half]);
        }
        half /= 2;
    }
    values[0]
}

#[inline(always)]
pub fn maximum<const V: usize>(values: [f64; V]) -> f64 {
    reduce(values, greater)
}

#[inline(always)]
pub fn minimum<const V: usize>(values: [f64; V]) -> f64 {
    reduce(values, lesser)
}

#[inline(always)]
pub fn total<const V: usize>(values: [f64; V]) -> f64 {
    reduce(values, |a, b| a + b)
}
