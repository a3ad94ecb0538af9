use std::sync::Arc;

use rand::Rng;

use super::problems::*;
use crate::numeric::Meter;
use crate::packing::layout::convert::{to_layout, with_free_size};
use crate::packing::layout::kernel::{Arrangement, Kernel, Measure, Space, State};
use crate::packing::layout::starts::{jitter, scattered};
use crate::packing::layout::workspace::Workspace;
use crate::packing::{Goal, Problem};

fn workspace(problem: &Problem, seed: u64) -> Workspace {
    let space = Space::new(Arc::new(with_free_size(problem)), problem.item_classes());
    Workspace::new(
        space,
        problem.goal != Goal::LargestSize,
        seed,
        Meter::default(),
    )
}

fn measure(kernel: &mut Kernel, space: &Space, at: &Arrangement) -> (Measure, Vec<f64>) {
    let mut gradient = vec![f64::NAN; at.coordinates.len()];
    let state = State {
        coordinates: &at.coordinates,
        size: at.size,
        growth: None,
    };
    (kernel.evaluate(space, state, &mut gradient), gradient)
}

/// By the problem's own measure, which shares no code with the kernel.
fn plain_energy(space: &Space, at: &Arrangement) -> f64 {
    let layout = to_layout(
        &Problem {
            goal: Goal::LargestSize,
            ..(*space.problem).clone()
        },
        space,
        at,
        |_| true,
    );
    let mut energy = 0.0;
    (space.problem).for_each_slack(&layout, 0.0, |slack| {
        energy += slack.at(at.size).min(0.0).powi(2)
    });
    energy
}

#[test]
fn the_energy_stays_exact_while_items_drift_and_the_size_changes() {
    let large = [
        in_ball(&[1.0; 400], 2),
        spheres_in_cube(500, 3),
        in_strip(&graded(170), 900.0),
        points_in_cube(450, 4),
    ];
    for (seed, problem) in variety().iter().chain(&large).enumerate() {
        let mut workspace = workspace(problem, seed as u64);
        let size = workspace.target(0.05);
        let mut arrangement = scattered(&mut workspace, size);
        let mut kernel = Kernel::default();
        kernel.reset(workspace.space(), workspace.relaxer.scale.length);
        for round in 0..30 {
            jitter(
                &mut workspace,
                &mut arrangement,
                if round % 2 == 0 { 0.06 } else { 0.0 },
            );
            arrangement.size +=
                workspace.random.random_range(-0.02..0.05) * workspace.relaxer.scale.unit;
            let energy = measure(&mut kernel, workspace.space(), &arrangement)
                .0
                .energy;
            let expected = plain_energy(workspace.space(), &arrangement);
            assert!(
                (energy - expected).abs() <= 1e-10 * expected,
                "problem {seed}: {energy} for {expected}"
            );
        }
    }
}

#[test]
fn the_gradient_and_the_pressure_are_the_derivatives_of_the_energy() {
    for (seed, problem) in variety().iter().enumerate() {
        let mut workspace = workspace(problem, seed as u64);
        let size = workspace.target(0.1);
        let mut arrangement = scattered(&mut workspace, size);
        jitter(&mut workspace, &mut arrangement, 0.4);
        let (space, scale) = (workspace.space(), workspace.relaxer.scale);
        let mut kernel = Kernel::default();
        kernel.reset(space, scale.length);
        let (exact, gradient) = measure(&mut kernel, space, &arrangement);
        let slope = |change: &dyn Fn(&mut Arrangement, f64), step: f64| {
            let [up, down] = [step, -step].map(|step| {
                let mut changed = arrangement.clone();
                change(&mut changed, step);
                plain_energy(space, &changed)
            });
            (up - down) / (2.0 * step)
        };
        for (index, exact) in gradient.iter().enumerate() {
            let slope = slope(
                &|at, step| at.coordinates[index] += step,
                1e-7 * scale.length,
            );
            assert!(
                (slope - exact).abs() < 1e-5 * scale.length,
                "problem {seed}, entry {index}"
            );
        }
        let pressure = slope(&|at, step| at.size += step, 1e-7 * scale.unit);
        assert!(
            (pressure - exact.pressure).abs() <= 1e-5 * pressure,
            "problem {seed}"
        );
    }
}
