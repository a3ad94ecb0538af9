use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::*;
use crate::model::{Gradient, Model};
use crate::numeric::{Deadline, Interval};

fn random_expression(random: &mut SmallRng, depth: usize) -> String {
    if depth == 0 {
        return ["x0", "x1", "x2", "x3", "1.5"]
            .choose(random)
            .unwrap()
            .to_string();
    }
    let forms = [
        "A B +",
        "A B -",
        "A B *",
        "A B 2 ^ 1 + /",
        "A sin B +",
        "A tanh 2 + B sin ^",
        "A A *",
    ];
    let [a, b] = [(); 2].map(|()| random_expression(random, depth - 1));
    forms
        .choose(random)
        .unwrap()
        .replace('A', &a)
        .replace('B', &b)
}

fn assert_near(a: f64, b: f64) {
    assert!((a - b).abs() <= 1e-5 * (1.0 + a.abs()), "{a} {b}");
}

#[test]
fn values_and_derivatives_match_the_graph_and_difference_quotients() {
    let random = &mut SmallRng::seed_from_u64(11);
    let bounds = [
        Interval::ALL,
        Interval::ALL,
        Interval::ALL,
        Interval::point(0.7),
    ];
    let weights = [0.6, -1.3];
    for _ in 0..300 {
        let model = Model::with_bounds(&bounds)
            .subject_to(&random_expression(random, 3), Interval::ALL)
            .minimizing(&random_expression(random, 3));
        let bodies = [&model.constraints[0].body, &model.objectives[0].body];
        let expand = |point: &[f64]| {
            let (mut values, mut gradient) = (Vec::new(), [0.0; 4]);
            model.dag.evaluate(point, &mut values);
            for (body, weight) in bodies.iter().zip(weights) {
                for (variable, partial) in Gradient::default().of(&model, body, &values) {
                    gradient[variable] += weight * partial;
                }
            }
            (bodies.map(|body| body.value(point, &values)), gradient)
        };
        let point = bounds.map(|it| it.clamp(random.random_range(-1.0..1.0)));
        let mut tape = Tape::compile(&model, &bounds, &[], &Deadline::never()).unwrap();
        let mut hessian = Hessian::new(&tape, usize::MAX).unwrap();
        tape.evaluate(&point[..3]);
        tape.differentiate();
        hessian.update(&tape, weights);
        let (values, mut gradient) = expand(&point);
        for output in 0..2 {
            assert_near(tape.value(output), values[output]);
            let (columns, partials) = tape.gradient(output);
            for (&column, partial) in columns.iter().zip(partials) {
                gradient[column as usize] -= weights[output] * partial;
            }
        }
        for column in 0..3 {
            assert_near(gradient[column], 0.0);
            let [above, below] = [1e-6, -1e-6].map(|step| {
                let mut moved = point;
                moved[column] += step;
                expand(&moved).1
            });
            for row in 0..=column {
                let entry = hessian.matrix().get(row, column).copied().unwrap_or(0.0);
                assert_near(entry, (above[row] - below[row]) / 2e-6);
            }
        }
    }
}

#[test]
fn a_very_deep_sum_becomes_one_linear_step() {
    let chain = format!("x0 {}", "x1 2 * + ".repeat(200_000));
    let model = Model::with_bounds(&[Interval::ALL; 2]).minimizing(&chain);
    let tape = Tape::compile(&model, &model.bounds(), &[], &Deadline::never()).unwrap();
    assert!(tape.is_linear(0));
    assert_eq!(tape.gradient(0).1, [1.0, 400_000.0]);
}
