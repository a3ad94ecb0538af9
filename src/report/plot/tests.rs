use super::scene::{Scene, State};
use super::svg;
use crate::packing::family::Objective;
use crate::packing::testing::formulation;
use crate::packing::{Layout, Problem};

fn layout(problem: &Problem, centres: &[f64]) -> Layout {
    Layout {
        centres: centres.to_vec(),
        size: 0.0,
        placed: vec![true; problem.item_count()],
    }
}

#[test]
fn items_are_marked_as_held_loose_or_overlapping() {
    let problem = formulation(Objective::Fit, "4x1,0.2", "box:4,4", &[]).problem;
    let states = |last: f64| {
        let scene = Scene::new(
            &problem,
            &layout(
                &problem,
                &[1.0, 1.0, 1.0, 3.0, 3.0, 1.0, 3.0, 3.0, last, last],
            ),
        );
        (
            scene.contacts.len(),
            scene.items[0].state,
            scene.items[4].state,
        )
    };
    assert_eq!(states(2.0), (4, State::Held, State::Loose));
    assert_eq!(states(1.5), (4, State::Overlapping, State::Overlapping));
}

#[test]
fn a_box_zone_is_drawn_once_with_its_own_corners() {
    let problem = formulation(Objective::Fit, "1", "box:9,9,9", &["box:3,3,3,6,6,6"]).problem;
    let scene = Scene::new(&problem, &layout(&problem, &[1.0; 3]));
    assert_eq!(scene.container.edges.len(), 12);
    for zone in &scene.zones {
        assert!(
            zone.corners
                .iter()
                .flatten()
                .all(|x| ((x - 4.5).abs() - 1.5).abs() < 1e-6)
        );
    }
    assert_eq!(
        svg(&problem, &layout(&problem, &[1.0; 3]), None)
            .matches("fill-opacity")
            .count(),
        1
    );
}

#[test]
fn every_dimension_gives_a_picture_of_finite_numbers() {
    for dimension in [1, 2, 3, 8] {
        let problem = formulation(
            Objective::Fit,
            "1",
            &format!("box:{}", vec!["2"; dimension].join(",")),
            &[],
        )
        .problem;
        let picture = svg(
            &problem,
            &layout(&problem, &vec![1.0; dimension]),
            Some(1.0),
        );
        assert!(
            picture.contains("<circle") && !picture.contains("NaN") && !picture.contains("inf")
        );
    }
}
