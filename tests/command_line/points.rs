//! `rustbb symmetry` and `rustbb plot` on interchangeable points that are no packing.

use serde_json::{Value, json};

use crate::common::Folder;

fn with_points(name: &str) -> Folder {
    Folder::with_model(&format!("points/{name}.nl"))
}

fn report(folder: &Folder) -> Value {
    serde_json::from_str(&folder.rustbb(&["symmetry", "m", "--json"]).stdout).unwrap()
}

/// Draws an answer with these values.
fn picture(folder: &Folder, values: &[f64]) -> String {
    let header = folder.read("m.nl");
    let rows = header
        .lines()
        .nth(1)
        .unwrap()
        .split_whitespace()
        .nth(1)
        .unwrap();
    let lines: String = values.iter().map(|value| format!("{value}\n")).collect();
    let count = values.len();
    let answer = format!("found\n\nOptions\n3\n1\n1\n0\n{rows}\n0\n{count}\n{count}\n{lines}");
    folder.write("m.sol", answer + "objno 0 0\n");
    let finished = folder.rustbb(&["plot", "m"]);
    assert_eq!(finished.code, Some(0), "{finished:?}");
    folder.read("m.svg")
}

/// The corners of the container's outline, in pixels.
fn outline(picture: &str) -> Vec<&str> {
    let path = picture.split("<path d=\"").nth(1).unwrap();
    let corners = path.split('"').next().unwrap().split(['M', 'L', 'Z']);
    corners.filter(|corner| !corner.is_empty()).collect()
}

#[test]
fn the_report_names_a_group_with_followers() {
    let folder = with_points("heilbronn_signs_5");
    let report = report(&folder);
    assert_eq!(report["name_with_reflections"], "D_4 x S_5");
    let factor = &report["factors"][0];
    assert_eq!(
        factor["interchangeable_blocks"][0][4],
        json!(["_svar[9]", "_svar[10]"])
    );
    assert_eq!(factor["followers"].as_array().unwrap().len(), 10);
    assert_eq!(report["translation"], Value::Null);
    let text = folder.rustbb(&["symmetry", "m"]).stdout;
    assert!(
        text.contains("moving with the blocks, 10 other variables"),
        "{text}"
    );
}

#[test]
fn the_report_mentions_translations() {
    let folder = with_points("ratio_4");
    assert_eq!(report(&folder)["translation"]["dimension"], 2);
    assert!(folder.rustbb(&["symmetry", "m"]).stdout.contains("E(2)"));
}

#[test]
fn points_are_drawn_as_dots_in_their_box() {
    let mut values = vec![0.0, 0.0, 1.0, 0.0, 1.0, 1.0, 0.0, 1.0, 0.5, 0.25];
    values.resize(21, 0.0);
    let picture = picture(&with_points("heilbronn_signs_5"), &values);
    assert!(picture.contains("5 points in the plane"));
    assert_eq!(picture.matches("<circle").count(), 5);
    assert_eq!(outline(&picture).len(), 4);
}

#[test]
fn points_on_a_sphere_are_drawn_in_it() {
    let corners = [1, 1, 1, 1, -1, -1, -1, 1, -1, -1, -1, 1];
    let values = corners.map(|sign| f64::from(sign) / 3f64.sqrt());
    let picture = picture(&with_points("thomson_4"), &values);
    assert!(picture.contains("4 points in space"));
    assert_eq!(picture.matches("<circle").count(), 4);
    assert!(outline(&picture).len() > 100);
}

#[test]
fn circles_are_drawn_in_the_rectangle_that_the_answer_chose() {
    let folder = with_points("radii_3");
    // The radii, the centres and the width.
    let values = [0.25, 0.25, 0.25, 0.25, 0.25, 0.75, 0.25, 1.25, 0.25, 1.5];
    let picture = picture(&folder, &values);
    assert!(picture.contains("3 circles") && picture.contains("contacts: 2, overlapping: 0"));
    assert_eq!(
        outline(&picture),
        ["20.0 20.0", "660.0 20.0", "660.0 233.3", "20.0 233.3"]
    );
}

#[test]
fn a_container_far_larger_than_the_points_is_left_out() {
    let folder = with_points("ratio_4");
    let square = |side: f64| [0.0, 0.0, side, 0.0, side, side, 0.0, side, 2.0];
    assert_eq!(outline(&picture(&folder, &square(1.0))).len(), 4);
    assert!(outline(&picture(&folder, &square(0.01))).is_empty());
    assert!(!picture(&folder, &square(0.0)).contains("NaN"));
}
