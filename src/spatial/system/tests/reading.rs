//! A system has the points of its model, however the rows are spelled.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::model::{Checker, Model};
use crate::numeric::{Deadline, Interval};
use crate::spatial::system::{Row, System};
use crate::symmetry::tests::models::parse;

/// The level is x6, and x7 may be eliminated.
const VARIABLES: &str = "var 3 0 2; var 3 -1 1.5; var 1 0 2;";
const AREA: &str = "((x2 - x0) * (x5 - x1) - (x4 - x0) * (x3 - x1))";
const DISTANCE: &str = "((x0 - x3)^2 + (x1 - x4)^2)";

fn model(text: &str) -> Model {
    let text = text.replace('A', AREA).replace('D', DISTANCE);
    let objective = if text.contains("min") {
        ""
    } else {
        "; min -x6"
    };
    parse(&format!("{VARIABLES} {text}{objective}"))
}

fn system(model: &Model) -> System {
    let followers: Vec<_> = (7..model.variables.len()).collect();
    System::new(model, &followers, &Deadline::never()).unwrap()
}

/// The least value of any row or bound, with the objective's own variable at `objective`.
fn spare(system: &System, point: &[f64], objective: f64) -> (f64, Vec<f64>) {
    let values = system
        .variables
        .iter()
        .zip(point.iter().chain([&objective]));
    let offsets: Vec<_> = values
        .map(|(kind, value)| value - kind.centre.midpoint())
        .collect();
    let kept = system
        .variables
        .iter()
        .zip(&offsets)
        .filter(|entry| !entry.0.is_eliminated);
    let bounds = kept.map(|(kind, x)| (x - kind.bounds.lower).min(kind.bounds.upper - x));
    let rows = system.rows.iter().map(|row| row.value(&offsets));
    (rows.chain(bounds).fold(f64::INFINITY, f64::min), offsets)
}

/// Compares the two on random points, which `place` may move onto the model's equations.
fn assert_same_points(name: &str, model: &Model, place: impl Fn(&mut [f64])) -> System {
    let (system, random) = (system(model), &mut SmallRng::seed_from_u64(0));
    let (mut checker, mut feasible) = (Checker::new(model), 0);
    for _ in 0..1000 {
        let mut point = Vec::new();
        for variable in &model.variables {
            let value = random.random_range(variable.bounds.lower..=variable.bounds.upper);
            point.push(if variable.is_integer {
                value.round()
            } else {
                value
            });
        }
        place(&mut point);
        let verdict = checker.check(&point);
        let (is_feasible, objective) = (verdict.is_feasible(1e-12, 0.0), verdict.minimized);
        let (spare, offsets) = spare(&system, &point, objective);
        assert!(!is_feasible || spare > -1e-9, "{name} loses {point:?}");
        feasible += usize::from(is_feasible);
        if system.is_complete && spare > -1e-12 {
            let restored = checker.check(&system.user_point(&offsets));
            assert!(restored.is_feasible(1e-8, 0.0), "{name} gains {point:?}");
            let read = system.objective.as_ref().unwrap().value(&offsets);
            assert!(
                (read - restored.minimized).abs() < 1e-9,
                "{name} at {point:?}"
            );
        }
    }
    assert!((10..990).contains(&feasible), "{name}: {feasible}");
    system
}

#[test]
fn each_spelling_of_a_determinant_or_a_distance_is_read_whole() {
    for text in [
        "x0 + 2 * x3 >= x6",
        "A >= x6",
        "x2 * x5 - x2 * x1 - x0 * x5 - x4 * x3 + x4 * x1 + x0 * x3 >= x6 - 0.5",
        "x0 * x1 * x3 + x4 <= x6",
        "abs(A) >= x6",
        "3 * abs(A) <= x6 + 1",
        "A^2 >= x6 - 0.5",
        "2 * A^2 >= 3 * x6^2",
        "A^2 >= (x6 - 3)^2",
        "abs(A)^2 >= x6",
        "max(A, x0 * x3) <= x6",
        "D >= x6",
        "D <= 4 * x6^2",
        "D >= (x2 + x6)^2",
        "x0^2 - 2 * x0 * x3 + x3^2 + (2 * x1 + 3 * x4 - 1)^2 >= 4 * x6",
        "sqrt(D) >= x6",
        "sqrt(D) >= 3 * x6 - 3",
        "sqrt(D) >= 2 - 3 * x6 + x5",
        "2 * sqrt(D + 0.25) <= 5 * x6 - 4",
        "D >= 1; min A",
        "A >= 0; min max(D, x6)",
    ] {
        assert!(
            assert_same_points(text, &model(text), |_| {}).is_complete,
            "{text}"
        );
    }
    let least = model("").subject_to("x0 x3 * x1 x4 - min x6 -", Interval::at_least(-1.0));
    assert!(assert_same_points("min", &least, |_| {}).is_complete);
}

#[test]
fn a_binary_that_only_chooses_a_sign_is_eliminated() {
    for text in [
        "int 1 0 1; A >= x6 - 20 * (1 - x7); -A >= x6 - 20 * x7",
        "int 1 0 1; -A >= x6 - 20 * (1 - x7); A >= x6 - 20 * x7",
        "int 1 0 1; (2 * x7 - 1) * A >= x6",
        "int 1 3 4; (7 - 2 * x7) * A >= x6",
        // An M that is too small cuts off points, and unequal ones cut off different points.
        "int 1 0 1; A >= x6 - 2 * (1 - x7); -A >= x6 - 2 * x7",
        "int 1 0 1; A >= x6 - 20 * (1 - x7); -A >= x6 - 2 * x7",
        "int 1 0 1; A >= x6 - 2 * (1 - x7); -A >= x0 - 3 * x7",
    ] {
        let system = assert_same_points(text, &model(text), |_| {});
        assert!(
            system.is_complete && system.variables[7].is_eliminated,
            "{text}"
        );
    }
}

#[test]
fn near_misses_keep_their_points() {
    for text in [
        "int 1 0 1; A >= x6 - 20 * (1 - x7); -A >= x6 - 20 * x7; x7 <= x0",
        "int 1 0 1; A >= x6 - 20 * (1 - x7); -A >= x6 - 20 * x7; min x7 - x6",
        "int 1 0 1; A >= x6 - 20 * (1 - x7); -A >= x6 - 20 * x7; abs(x7 - x0) >= 0.5",
        "int 1 0 1; A >= x6 - 2 * x7; -A >= x6 - 3 * x7",
        "int 1 0 1; A >= x6 - 20 * (1 - x7); -2 * A >= x6 - 20 * x7",
        "int 2 0 1; (2 * x7 - 1) * (2 * x8 - 1) * x3 >= x6; x8 <= x0",
        "int 1 0 2; A >= x6 - 10 * (2 - x7); -A >= x6 - 10 * x7",
        "int 1 0 2; (2 * x7 - 1) * A >= x6",
        "var 1 0 1; (2 * x7 - 1) * A >= x6",
        "A^2 >= (x6 - 1)^2",
        "A^2 <= x6",
        "A^2 >= x6^2 - 1",
        "max(A, x3) >= x6",
        "abs(A) + abs(x3) >= x6",
        "sqrt(D - 1) <= x6",
        "x6 + sqrt(D - 1) >= x0 + sqrt(D - 1)",
        "sin(3 * x0) >= x3; D >= x6",
    ] {
        assert_same_points(text, &model(text), |_| {});
    }
}

#[test]
fn a_defined_variable_gives_way_to_its_value_and_its_bounds() {
    for (value, text) in [
        ("A", "var 1 -1 2; 2 * x7 == 2 * A; abs(x7) >= x6"),
        ("D", "var 1 1 3; x7 == D; x7 >= x6"),
        ("D", "var 1 -1 2; x7 == D; sqrt(x7) >= x6"),
        ("sqrt(D)", "var 1 0.5 2; x7 == sqrt(D); x7 >= x6"),
        ("sqrt(D)", "var 1 0.5 2; x7^2 == D; x7 >= x6"),
    ] {
        let definition = model(&format!("min {value}"));
        let define =
            |point: &mut [f64]| point[7] = Checker::new(&definition).check(&point[..7]).minimized;
        let system = assert_same_points(text, &model(text), define);
        assert!(
            system.is_complete && system.variables[7].is_eliminated,
            "{text}"
        );
    }
    let either_root = model("var 1 -2 2; x7^2 == (x0 - x3)^2; x7 <= x6 - 1");
    assert_same_points("either root", &either_root, |point| {
        point[7] = point[0] - point[3]
    });
    let text = "var 1 -1 2; x7 <= A; x7 >= x6 - 1";
    assert!(!assert_same_points(text, &model(text), |_| {}).variables[7].is_eliminated);
}

#[test]
fn an_inner_product_on_spheres_becomes_a_distance() {
    let project = |point: &mut [f64]| {
        for (point, radius) in point.chunks_exact_mut(3).zip([1.0, 2.0]) {
            let norm = point.iter().map(|x| x * x).sum::<f64>().sqrt();
            point.iter_mut().for_each(|x| *x *= radius / norm);
        }
    };
    for (row, is_distance) in [
        ("x0 * x3 + x1 * x4 + x2 * x5 <= x6", true),
        ("3 * (x0 * x4 + x1 * x3 + x2 * x5) >= x6", true),
        ("x0 * x3 + x1 * x4 + 2 * x2 * x5 <= x6", false),
        ("abs(x0 * x3 + x1 * x4 + x2 * x5) >= x6", false),
    ] {
        let spheres = "x0^2 + x1^2 + x2^2 == 1; x3^2 + x4^2 + x5^2 == 4";
        let model = parse(&format!("var 6 -2 2; var 1 -2 2; min x6; {spheres}; {row}"));
        let system = assert_same_points(row, &model, project);
        let are_squares = system.rows.iter().all(|row| matches!(row, Row::Squares(_)));
        assert!(system.is_complete && are_squares == is_distance, "{row}");
    }
}
