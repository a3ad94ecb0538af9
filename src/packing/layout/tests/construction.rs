use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::problems::*;
use crate::numeric::Deadline;
use crate::packing::family::Objective::{Fit, Heaviest, Most, Smallest};
use crate::packing::family::{Formulation, Item, PairGap, Spheres};
use crate::packing::layout::construct;
use crate::packing::layout::local::EXACT_FIT;
use crate::packing::testing::{formulation, formulations, spheres};
use crate::packing::{Goal, Layout, Problem};

#[track_caller]
fn checked(problem: &Problem) -> Option<Layout> {
    let layout = construct(problem, &Deadline::never())?;
    assert!(
        problem.violation(&layout) <= EXACT_FIT * problem.extent(&layout),
        "{problem:?}"
    );
    assert!(problem.goal == Goal::MostWeight || layout.placed.iter().all(|&placed| placed));
    assert!(problem.goal != Goal::LargestSize || problem.sizes.contains(layout.size));
    Some(layout)
}

#[track_caller]
fn score(problem: &Problem) -> f64 {
    problem.score(&checked(problem).expect("no layout"))
}

fn in_dimension(dimension: usize, radii: &str, container: &str) -> Problem {
    let spheres = Spheres {
        dimension: Some(dimension),
        ..spheres(radii, container, &[])
    };
    spheres.formulate(Smallest).unwrap().problem
}

#[test]
fn every_kind_of_problem_with_a_free_size_or_choice_gets_a_layout() {
    let families = formulations().into_iter().map(|family| family.problem);
    for problem in variety().into_iter().chain(families) {
        let layout = checked(&problem);
        assert!(
            layout.is_some() || problem.goal == Goal::Feasibility,
            "{problem:?}"
        );
    }
}

#[test]
fn random_radii_gaps_and_zones_give_feasible_layouts() {
    let containers = [
        (Smallest, "ball:free"),
        (Smallest, "box:free,7"),
        (Smallest, "annulus:2,free"),
        (Smallest, "polygon:-1,-2/3,0/-1.5,1/free"),
        (Smallest, "cylinder:4.6,free"),
        (Smallest, "box:free,free,6.1,free"),
        (Heaviest, "ball:6"),
        (Heaviest, "polytope:-1,0,0,0/0,-1,0,0/0,0,-1,0/1,1,1,15"),
        (Fit, "box:90,90"),
    ];
    let zones = [
        "cylinder:1,1,1.5",
        "polygon:0,0/3,1/1,2",
        "cylinder:4,0,0.1",
    ];
    let mut random = SmallRng::seed_from_u64(0);
    for (objective, container) in containers.into_iter().cycle().take(90) {
        let zones: Vec<&str> = zones.choose_multiple(&mut random, 2).copied().collect();
        let mut spheres = spheres("1", container, &zones[..random.random_range(0..=2)]);
        let item = |random: &mut SmallRng| Item {
            radius: 2.0 * 0.05f64.powf(random.random()),
            weight: Some(random.random_range(1.0..9.0)),
        };
        spheres.items = (0..random.random_range(3..60))
            .map(|_| item(&mut random))
            .collect();
        (spheres.gap, spheres.wall_gap) = (random.random_range(0.0..0.2), 0.1);
        if random.random() {
            let gap = random.random_range(0.0..3.0);
            spheres.pair_gaps.push(PairGap { items: [0, 2], gap });
        }
        let problem = spheres.formulate(objective).unwrap().problem;
        let layout = checked(&problem).expect(container);
        assert_eq!(problem.violation(&layout), 0.0, "{container}");
    }
}

#[test]
fn small_items_go_round_a_large_one() {
    for (dimension, radii, radius) in [
        (2, "1000,1000x1", 1002.0),
        (2, "10000,10000x1", 10002.0),
        (3, "1000,10000x1", 1002.0),
        (10, "1000,1000x1", 1002.0),
        (2, "1e9,1000x1", 1.0001e9),
    ] {
        let found = -score(&in_dimension(dimension, radii, "ball:free"));
        assert!(found <= radius + 0.1, "{radii}: {found}");
    }
}

#[test]
fn many_items_and_many_axes_get_a_fair_layout() {
    // The lattice D_10 has 3561 sites within the root of 8 of a site.
    assert!(-score(&in_dimension(10, "1000x1", "ball:free")) < 3.83);
    assert!(-score(&in_dimension(10, "10000x1", "ball:free")) < 4.6);
    assert!(-score(&in_dimension(24, "2000x1", "ball:free")) < 4.0);
    assert!(20_000.0 / score(&in_dimension(2, "20000x1", "ball:free")).powi(2) > 0.88);
    // The corners of a cube whose sum is even.
    let corners = Formulation::spheres_in_unit_cube(2048, 12).problem;
    assert!(score(&corners) > 0.9999 / (2.0 + 2f64.sqrt()));
    let area: f64 = graded(2000).iter().map(|radius| radius * radius).sum();
    assert!(area / score(&in_ball(&graded(2000), 2)).powi(2) > 0.65);
    let faces = (0..12).map(|axis| format!("{}-1,{}1", "0,".repeat(axis), "0,".repeat(11 - axis)));
    let simplex = format!(
        "polytope:{}/{}1/free",
        Vec::from_iter(faces).join("/"),
        "1,".repeat(12)
    );
    assert!(-score(&in_dimension(12, "500x1", &simplex)) < 5.0);
}

#[test]
fn exact_fits_are_constructed_in_any_unit() {
    for exponent in [-30, -6, -1, 0, 6, 30] {
        let radii = format!("1000x1e{exponent}");
        let strip = format!("box:4e{exponent},free");
        let length = -score(&formulation(Smallest, &radii, &strip, &[]).problem);
        assert!((length / 10f64.powi(exponent) - 1000.0).abs() < 1e-9);
        let tube = format!("box:2e{exponent},2000e{exponent}");
        assert!(checked(&formulation(Fit, &radii, &tube, &[]).problem).is_some());
        let square = format!("box:6e{exponent},6e{exponent}");
        assert_eq!(score(&formulation(Most, &radii, &square, &[]).problem), 9.0);
    }
}

#[test]
fn the_most_valuable_items_for_their_volume_are_tried_first() {
    let mut spheres = spheres("3,9x1", "box:6,6", &[]);
    (spheres.items.iter_mut()).for_each(|item| item.weight = Some(1.0));
    assert_eq!(score(&spheres.formulate(Heaviest).unwrap().problem), 9.0);
}

#[test]
fn a_narrow_passage_beside_a_zone_is_found() {
    let zones = ["cylinder:-0.5,0,0.8", "cylinder:0,-0.5,0.8"];
    let problem = formulation(Smallest, "100x1", "cylinder:2.6,free", &zones).problem;
    assert!(-score(&problem) < 203.0);
}

#[test]
fn nothing_is_constructed_where_nothing_fits() {
    for problem in [
        in_strip(&[2.0, 1.0], 3.0),
        in_box(&[1.0; 5], &[4.0; 2], Goal::Feasibility),
        in_box(&[3.0; 2], &[4.0; 2], Goal::MostWeight),
        formulation(Smallest, "50x1", "box:free,4", &["halfspace:-1,0,-9"]).problem,
    ] {
        assert_eq!(checked(&problem), None);
    }
}
