//! The layout search's energy and gradient beside a scalar loop over all pairs:
//! `cargo bench --bench energy`. Prints a Markdown table.

use std::hint::black_box;
use std::time::Instant;

use rustbb::Specimen;

const COUNTS: [usize; 7] = [20, 100, 500, 2000, 5000, 20_000, 50_000];

fn main() {
    println!(
        "| axes | items | kernel, per s | all pairs, per s | ratio | kernel, ns per item | with new lists, ns per item |"
    );
    println!("|--:|--:|--:|--:|--:|--:|--:|");
    COUNTS.into_iter().for_each(compare::<2>);
    COUNTS.into_iter().for_each(compare::<3>);
}

fn compare<const AXES: usize>(count: usize) {
    let mut specimen = Specimen::new(count, AXES);
    let centres: Vec<[f64; AXES]> = (0..count)
        .map(|item| std::array::from_fn(|axis| specimen.coordinate(item, axis)))
        .collect();
    let (radius, mut gradient) = (specimen.container_radius(), centres.clone());
    let (scalar, expected) =
        time(|| all_pairs(black_box(&centres), radius, black_box(&mut gradient)));
    // The first evaluation builds the lists.
    specimen.evaluate();
    let (kernel, energy) = time(|| specimen.evaluate());
    assert!(energy > 0.0 && (energy - expected).abs() <= 1e-9 * expected);
    let (rebuilding, _) = time(|| {
        specimen.forget_neighbours();
        specimen.evaluate()
    });
    println!(
        "| {AXES} | {count} | {:.0} | {:.1} | {:.1} | {:.1} | {:.1} |",
        1.0 / kernel,
        1.0 / scalar,
        scalar / kernel,
        1e9 * kernel / count as f64,
        1e9 * rebuilding / count as f64,
    );
}

/// The mean seconds of a call over at least a tenth of a second, and its result.
fn time(mut call: impl FnMut() -> f64) -> (f64, f64) {
    let mut calls = 1;
    loop {
        let start = Instant::now();
        let result = (0..calls).fold(0.0, |_, _| black_box(call()));
        let seconds = start.elapsed().as_secs_f64();
        if seconds >= 0.1 {
            return (seconds / f64::from(calls), result);
        }
        calls *= 2;
    }
}

/// Unit spheres in a ball. Takes a root only where there is an overlap.
fn all_pairs<const AXES: usize>(
    centres: &[[f64; AXES]],
    radius: f64,
    gradient: &mut [[f64; AXES]],
) -> f64 {
    let mut energy = 0.0;
    for (item, centre) in centres.iter().enumerate() {
        let distance = centre.iter().map(|x| x * x).sum::<f64>().sqrt();
        let overlap = (distance + 1.0 - radius).max(0.0);
        energy += overlap * overlap;
        gradient[item] = centre.map(|x| 2.0 * overlap * x / distance.max(1e-300));
        for (other, earlier) in centres[..item].iter().enumerate() {
            let away: [f64; AXES] = std::array::from_fn(|axis| centre[axis] - earlier[axis]);
            let square: f64 = away.iter().map(|x| x * x).sum();
            if square < 4.0 {
                let overlap = 2.0 - square.sqrt();
                energy += overlap * overlap;
                let ratio = 2.0 * overlap / square.sqrt();
                for (axis, away) in away.iter().enumerate() {
                    gradient[item][axis] -= ratio * away;
                    gradient[other][axis] += ratio * away;
                }
            }
        }
    }
    energy
}
