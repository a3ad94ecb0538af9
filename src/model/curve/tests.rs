use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::Function::*;
use super::*;
use crate::numeric::sample::{interval, member};

pub const FUNCTIONS: [Function; 20] = [
    Abs, Floor, Ceil, Sqrt, Exp, Log, Log10, Logistic, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh,
    Tanh, Asinh, Acosh, Atanh,
];

fn curves() -> impl Iterator<Item = Curve> {
    let exponents = [
        -3.0, -2.0, -1.0, -0.7, 0.0, 0.1, 0.5, 1.0, 1.852, 2.0, 3.0, 4.0, 21.0,
    ];
    (FUNCTIONS.map(Curve::Function).into_iter())
        .chain(exponents.map(Curve::Power))
        .chain(exponents.map(Curve::SignPower))
        .chain([Curve::XLogX, Curve::Step])
}

/// Calls `test` with every curve on many intervals, and points of its graph there.
fn for_all(mut test: impl FnMut(Curve, Interval, &[(f64, f64)], &mut SmallRng)) {
    let random = &mut SmallRng::seed_from_u64(7);
    for curve in curves() {
        for _ in 0..1500 {
            let interval = interval(random);
            let points = (0..12).map(|_| member(random, interval));
            let mut graph: Vec<_> = points.map(|x| (x, curve.value(x))).collect();
            graph.retain(|(_, y)| !y.is_nan());
            graph.sort_by(|a, b| a.0.total_cmp(&b.0));
            test(curve, interval, &graph, random);
        }
    }
}

#[test]
fn images_contain_the_values() {
    for_all(|curve, interval, graph, _| {
        let image = curve.image(interval);
        assert!(!image.lower.is_nan() && !image.upper.is_nan());
        for &(x, y) in graph {
            assert!(image.contains(y), "{curve:?} {interval:?} {x:e} {image:?}");
        }
    });
}

#[test]
fn preimages_keep_the_arguments() {
    for_all(|curve, argument, graph, random| {
        for &(x, _) in graph.iter().step_by(4) {
            let own = curve.image(Interval::point(x));
            for result in [own, own.hull(interval(random))] {
                let members = curve.preimage(result, argument);
                assert!(
                    members.contains(x),
                    "{curve:?} {argument:?} {x:e} {result:?} {members:?}"
                );
            }
        }
    });
}

#[test]
fn preimages_of_monotone_curves_are_tight() {
    let (wide, narrow) = (Interval::new(0.4, 0.95), Interval::new(0.5, 0.7));
    for curve in curves().filter(|curve| curve.slope(0.6).abs() > 0.0) {
        let members = curve.preimage(curve.image(narrow), wide);
        assert!(
            members.width() < narrow.width() + 1e-9,
            "{curve:?} {members:?}"
        );
    }
}

#[test]
fn lines_stay_on_their_side() {
    for_all(|curve, interval, graph, random| {
        let at = member(random, interval);
        let lines = [
            curve.underestimator(interval, at),
            curve.overestimator(interval, at),
        ];
        for (line, sign) in lines.into_iter().zip([1.0, -1.0]) {
            let Some(line) = line else { continue };
            for x in graph.iter().map(|point| point.0).chain([at, at.next_up()]) {
                let value = curve.image(Interval::point(x).intersect(interval));
                let height = Interval::point(x) * line.slope + Interval::point(line.intercept);
                assert!(
                    value.is_empty() || (height * sign).lower <= (value * sign).upper,
                    "{curve:?} {interval:?} at {at:e}, {x:e}: {sign} {line:?}"
                );
            }
        }
    });
}

/// The convex envelope at `at` of a fine sample of `sign * curve`.
fn sampled_envelope(curve: Curve, sign: f64, interval: Interval, at: f64) -> f64 {
    let grid =
        (0..=400).map(|k| interval.clamp(interval.lower + interval.width() * f64::from(k) / 400.0));
    let graph: Vec<_> = grid.map(|x| (x, sign * curve.value(x))).collect();
    let (left, right): (Vec<_>, Vec<_>) = graph.into_iter().partition(|point| point.0 < at);
    let chord = |a: (f64, f64), b: (f64, f64)| a.1 + (b.1 - a.1) * (at - a.0) / (b.0 - a.0);
    let chords = left
        .iter()
        .flat_map(|&a| right.iter().map(move |&b| chord(a, b)));
    chords.fold(sign * curve.value(at), f64::min)
}

#[test]
fn lines_touch_the_envelope() {
    let intervals = [
        (0.2, 0.9),
        (-0.9, 0.8),
        (-3.3, 1.2),
        (-1.1, 9.6),
        (1.0, 3.0),
        (-2.5, -0.3),
    ];
    for (curve, (lower, upper)) in curves().flat_map(|curve| intervals.map(|ends| (curve, ends))) {
        let interval = Interval::new(lower, upper).intersect(curve.domain());
        let image = curve.image(interval);
        if !image.is_bounded() || interval.is_point() {
            continue;
        }
        for share in [0.07, 0.31, 0.55, 0.93] {
            let at = interval.lower + share * interval.width();
            let lines = [
                curve.underestimator(interval, at),
                curve.overestimator(interval, at),
            ];
            for (line, sign) in lines.into_iter().zip([1.0, -1.0]) {
                let gap =
                    sampled_envelope(curve, sign, interval, at) - sign * line.unwrap().value(at);
                let share = if curve.singularity(interval, at).is_some() {
                    2e-2
                } else {
                    1e-4
                };
                assert!(
                    gap <= share * image.width() + 1e-12,
                    "{curve:?} {interval:?} {at} {sign} {gap}"
                );
            }
        }
    }
}

#[test]
fn unbounded_intervals_have_lines_where_the_envelope_is_finite() {
    let under = |curve: Curve, interval, at| {
        curve
            .underestimator(interval, at)
            .map(|line| line.value(at))
    };
    let is_near = |value: Option<f64>, expected: f64| (value.unwrap() - expected).abs() < 1e-9;
    assert!(is_near(under(Curve::Power(4.0), Interval::ALL, 2.0), 16.0));
    assert!(is_near(
        under(Curve::Power(3.0), Interval::at_least(-2.0), 0.0),
        -2.0
    ));
    assert!(is_near(
        under(Curve::Function(Tanh), Interval::ALL, 1.0),
        -1.0
    ));
    assert!(is_near(
        under(Curve::Function(Tanh), Interval::at_most(0.0), -1.0),
        (-1f64).tanh()
    ));
    assert!(is_near(
        under(Curve::Function(Floor), Interval::ALL, 2.5),
        1.5
    ));
    assert!(is_near(
        under(Curve::Function(Sqrt), Interval::at_least(4.0), 9.0),
        2.0
    ));
    assert!(is_near(
        under(Curve::XLogX, Interval::NON_NEGATIVE, 1.0),
        0.0
    ));
    assert_eq!(under(Curve::Power(3.0), Interval::ALL, 0.0), None);
    assert_eq!(under(Curve::Function(Log), Interval::UNIT, 0.5), None);
    assert_eq!(
        under(Curve::RECIPROCAL, Interval::new(-1.0, 1.0), 0.5),
        None
    );
}

#[test]
fn a_vertical_tangent_is_moved_inward() {
    let root = Curve::Function(Sqrt).overestimator(Interval::UNIT, 0.0);
    assert!(root.unwrap().intercept < 1e-3);
    assert!(
        Curve::XLogX
            .underestimator(Interval::UNIT, 0.0)
            .unwrap()
            .intercept
            > -1e-5
    );
    assert!(
        Curve::RECIPROCAL
            .overestimator(Interval::new(-1.0, 0.0), 0.0)
            .unwrap()
            .intercept
            < -1e2
    );
}

#[test]
fn claimed_shapes_hold() {
    for_all(|curve, interval, graph, _| {
        let (direction, curvature) = (curve.monotonicity(interval), curve.curvature(interval));
        for triple in graph.windows(3) {
            let [(x0, y0), (x1, y1), (x2, y2)] = [triple[0], triple[1], triple[2]];
            let slack = 1e-9 * (y0.abs() + y1.abs() + y2.abs()) + 1e-200;
            let bulge = y1 - y0 * ((x2 - x1) / (x2 - x0)) - y2 * ((x1 - x0) / (x2 - x0));
            let is_wrong = match curvature {
                Curvature::Linear => bulge.abs() > slack,
                Curvature::Convex => bulge > slack,
                Curvature::Concave => bulge < -slack,
                Curvature::Unknown => false,
            } || match direction {
                Monotonicity::Constant => y0 != y2,
                Monotonicity::Increasing => y2 < y0 - slack,
                Monotonicity::Decreasing => y2 > y0 + slack,
                Monotonicity::Unknown => false,
            };
            assert!(
                !is_wrong,
                "{curve:?} {interval:?} {direction:?} {curvature:?} {triple:?}"
            );
        }
    });
}

#[test]
fn easy_images_are_exact() {
    let interval = Interval::new;
    assert_eq!(
        Curve::Power(3.0).image(interval(-2.0, 3.0)),
        interval(-8.0, 27.0)
    );
    assert_eq!(
        Curve::Power(3.0).preimage(interval(-8.0, 27.0), Interval::ALL),
        interval(-2.0, 3.0)
    );
    assert_eq!(Curve::Power(1.5).image(interval(-1.0, 1.0)), Interval::UNIT);
    assert_eq!(
        Curve::Function(Exp).image(Interval::at_most(0.0)),
        Interval::UNIT
    );
    assert_eq!(
        Curve::Function(Log).image(Interval::UNIT),
        Interval::at_most(0.0)
    );
    assert!(Curve::Function(Log).image(interval(-1.0, 0.0)).is_empty());
}

#[test]
fn singularities_lie_strictly_inside() {
    let interval = Interval::new(-1.0, 2.0);
    assert_eq!(Curve::RECIPROCAL.singularity(interval, 1.0), Some(0.0));
    assert_eq!(Curve::RECIPROCAL.singularity(Interval::UNIT, 0.0), None);
    assert_eq!(Curve::Function(Floor).singularity(interval, 1.9), Some(1.0));
    assert_eq!(
        Curve::Function(Tan).singularity(interval, 0.0),
        Some(std::f64::consts::FRAC_PI_2)
    );
    assert_eq!(Curve::SQUARE.singularity(interval, 0.0), None);
}

#[test]
fn derivatives_enclose_slopes_bends_and_the_change_of_the_bend() {
    let mut checked = 0;
    for_all(|curve, interval, graph, _| {
        let Some([_, slope, bend, third]) = curve.derivatives(interval) else {
            return;
        };
        let holds = |range: Interval, value: f64, slack: f64| {
            !value.is_finite() || (range.clamp(value) - value).abs() <= slack + 1e-9 * value.abs()
        };
        for pair in graph.windows(2).filter(|_| interval.magnitude() < 1e50) {
            let (x, next) = (pair[0].0, pair[1].0);
            let bends = [x, next].map(|x| curve.bend(x));
            let noise = (1e-12 * (bends[0].abs() + bends[1].abs()) + 1e-300) / (next - x);
            let is_enclosed = holds(slope, curve.slope(x), 1e-300)
                && holds(bend, bends[0], 1e-300)
                && holds(third, (bends[1] - bends[0]) / (next - x), noise);
            assert!(is_enclosed, "{curve:?} {interval:?} {x:e} {next:e}");
            checked += 1;
        }
    });
    assert!(checked > 50_000, "{checked}");
}
