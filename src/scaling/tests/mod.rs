//! Random models in random units.

mod copies;
mod solves;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::Scaling;
use crate::model::Model;
use crate::numeric::{Deadline, Interval};

const VARIABLES: usize = 4;
const ROWS: usize = 3;
/// In postfix notation, of the variables `A` and `B`, which are positive.
const TERMS: [&str; 9] = [
    "A B *",
    "A B /",
    "A 2 ^",
    "A 3 ^",
    "A B - 2 ^",
    "A B + sqrt",
    "A log",
    "A B - sin",
    "A B max",
];

/// How many of a new unit make one of the old, for each variable and each row.
struct Factors {
    variables: [f64; VARIABLES],
    rows: [f64; ROWS],
}

impl Factors {
    const ONE: Self = Self {
        variables: [1.0; VARIABLES],
        rows: [1.0; ROWS],
    };

    /// The first variable is an integer, and keeps its unit. No row shrinks, since `feastol` would
    /// then admit other points.
    fn random(seed: u64) -> Self {
        let mut random = SmallRng::seed_from_u64(!seed);
        let mut variables = [0; VARIABLES].map(|_| 10f64.powf(random.random_range(-7.0..7.0)));
        variables[0] = 1.0;
        let rows = [0; ROWS].map(|_| 10f64.powf(random.random_range(0.0..7.0)));
        Self { variables, rows }
    }
}

/// A feasible model that depends on `seed` alone, but for its units.
fn random_model(seed: u64, factors: &Factors) -> Model {
    let random = &mut SmallRng::seed_from_u64(seed);
    let bounds = (factors.variables).map(|factor| Interval::new(factor, 5.0 * factor));
    let point = (factors.variables).map(|factor| f64::from(random.random_range(2..5)) * factor);
    let mut model = Model::with_bounds(&bounds).minimizing(&random_sum(random, factors));
    model.variables[0].is_integer = true;
    for (index, factor) in factors.rows.into_iter().enumerate() {
        let sum = random_sum(random, factors);
        model = model.subject_to(&format!("{factor} {sum} *"), Interval::ALL);
        let variable = 1 + index;
        let coefficient = factor / factors.variables[variable];
        model.constraints[index].body.linear = vec![(variable, coefficient)];
        let value = row_values(&model, &point)[index];
        model.constraints[index].range = match index {
            0 => Interval::point(value),
            _ => Interval::at_most(value + factor),
        };
    }
    model
}

fn random_sum(random: &mut SmallRng, factors: &Factors) -> String {
    let mut term = || {
        let first = random.random_range(0..VARIABLES);
        let second = (first + random.random_range(1..VARIABLES)) % VARIABLES;
        let [a, b] = [first, second].map(|at| format!("x{at} {} /", factors.variables[at]));
        let term = TERMS[random.random_range(0..TERMS.len())];
        let weight: f64 = random.random_range(-2.0..2.0);
        format!("{weight} {} *", term.replace('A', &a).replace('B', &b))
    };
    format!("{} {} + {} +", term(), term(), term())
}

fn row_values(model: &Model, point: &[f64]) -> Vec<f64> {
    let mut values = Vec::new();
    model.dag.evaluate(point, &mut values);
    let rows = model.constraints.iter();
    rows.map(|row| row.body.value(point, &values)).collect()
}

fn chosen(model: &Model, threshold: f64) -> Option<Scaling> {
    Scaling::choose(model, threshold, &Deadline::never())
}
