//! Random lifted problems with a known feasible point, for the tests of every rule that must keep it.

use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::context::Context;
use super::detect::{ObjectiveStep, Structure};
use super::focus::Focus;
use super::pipeline::solve_subproblem;
use super::plugin::Environment;
use super::problem::{Column, Problem, dot};
use super::propagators::{network, tighten_bounds};
use super::reformulate::{lift, rewrite};
use crate::lp::{Limits, Status};
use crate::model::{Checker, Model, SosKind, SosSet};
use crate::numeric::{Deadline, Interval};
use crate::options::Options;
use crate::tree::Search;

/// In postfix, over the reals x0 to x3, the integer x4 and the binary x5. Each structure that the
/// engine looks for is here.
const SHAPES: &[&str] = &[
    "x0 x1 - 2 ^ x2 x3 - 2 ^ +",
    "x0 2 ^ x1 2 ^ + x0 x1 * 2 * - x2 2 ^ + x3 -",
    "x0 x1 + 0.5 + 2 ^ 3 * x2 1 - 2 ^ +",
    "x0 2 ^ x1 2 ^ + x0 x1 * + x2 2 ^ + x1 x2 * -",
    "x0 2 ^ x1 2 ^ 2 * + 1 + sqrt",
    "x0 2 ^ x1 2 ^ + x2 x3 * -",
    "x0 2 ^ x1 2 ^ + x2 2 ^ -",
    "x0 2 ^ x2 /",
    "x0 0.3 ^ x1 0.6 ^ *",
    "x0 -1.5 ^ x1 -1 ^ * x2 *",
    "x0 x1 * x2 *",
    "x0 x1 / exp x1 *",
    "x0 x1 / log x0 *",
    "x0 x1 + x2 2 * +",
    "x0 x3 * x1 x3 * + x2 x3 * -",
    "x0 x0 * x0 x1 * + x0 x2 * -",
    "x0 4 ^ x0 3 ^ 3 * - x0 + x1 +",
    "x0 3 ^ x0 2 ^ - x1 2 ^ + x1 -",
    "x0 4 ^ x1 4 ^ + x0 x1 * 4 * - x0 2 ^ x1 * +",
    "x0 2 ^ x0 x1 * x5 * - x1 2 ^ 2 * +",
    "x0 abs x0 abs ^",
    "x4 2 ^ x4 exp + x0 x4 * +",
    "x4 3 * x5 1.5 * - 0.25 +",
    "x0 x5 * x1 x5 * 2 ^ + x2 2 ^ +",
    "x0 2 ^ x0 exp + x5 +",
    "x0 x1 max x2 abs - x3 floor +",
    "x0 sin x1 cos * x2 tan + x3 atan -",
    "x0 x1 - x2 x3 + /",
    "x0 x0 log * x1 tanh +",
    "x0 exp x1 2 * exp + 1 + log",
    "x0 x0 4 + / x1 2 ^ x2 4 ^ + 0.5 ^ -",
    "x0 x1 ^",
    "x0 9 + -6 ^ 200000 * x0 9 + -3 ^ 500 * - x1 +",
    "x0 -1 ^ x0 log + x1 x1 sin * + x2 x2 2 ^ 1 + / -",
    "x0 -4 ^ x0 -2 ^ 2 * - x1 x1 exp / +",
    "x0 x1 - x0 x1 - 2 ^ 1 + / x1 + x0 -",
    "x0 x1 < x1 x0 - log x4 x5 = x2 sqrt x3 if if",
];

/// The error allowed for in the planted point, whose auxiliary values are rounded.
const ROUNDING: f64 = 1e-9;

pub struct Planted {
    pub problem: Problem,
    /// Over the columns.
    pub point: Vec<f64>,
    /// The model's own value there.
    pub objective: f64,
    pub random: SmallRng,
}

impl Planted {
    /// The problems of the first seeds, every second one reformulated.
    pub fn each(count: u64) -> impl Iterator<Item = (u64, Self)> {
        (0..count).map(|seed| (seed, Self::new(seed)))
    }

    fn new(seed: u64) -> Self {
        let mut random = SmallRng::seed_from_u64(seed);
        let (model, user_point) = random_model(&mut random);
        let mut problem = lift(&model, &Deadline::never()).unwrap();
        if seed.is_multiple_of(2) {
            problem.compact(&[]);
            problem = rewrite(problem, &Environment::default()).unwrap();
        }
        Self {
            point: problem.lifted_point(&user_point),
            objective: Checker::new(&model).check(&user_point).minimized,
            problem,
            random,
        }
    }

    /// A random part of `bounds` that still holds the point, often on its boundary.
    pub fn narrowed(&mut self, bounds: &[Interval]) -> Vec<Interval> {
        let columns = self.problem.columns.iter().zip(&self.point).zip(bounds);
        let narrow = |((column, &value), &bounds): ((&Column, &f64), &Interval)| {
            let around = around(value, column.is_integral(), &mut self.random);
            let part = around.intersect(bounds);
            if self.random.random_bool(0.3) && !part.is_empty() {
                part
            } else {
                bounds
            }
        };
        columns.map(narrow).collect()
    }

    pub fn lies_in(&self, bounds: &[Interval]) -> bool {
        (0..bounds.len()).all(|column| self.satisfies(&[(column, 1.0)], bounds[column]))
    }

    pub fn satisfies(&self, terms: &[(usize, f64)], range: Interval) -> bool {
        let size = |&(column, value): &(usize, f64)| (value * self.point[column]).abs();
        let slack = ROUNDING * (1.0 + terms.iter().map(size).sum::<f64>());
        Interval::new(range.lower - slack, range.upper + slack).contains(dot(terms, &self.point))
    }
}

/// Calls `test` on the root of a model that is only lifted and propagated, with its first LP solved.
pub fn at_root<T>(model: &Model, options: &Options, test: impl FnOnce(&mut Focus) -> T) -> T {
    let environment = &Environment {
        tuning: options.tuning.clone(),
        ..Environment::default()
    };
    let mut problem = lift(model, &environment.deadline).unwrap();
    tighten_bounds(&mut problem, environment).unwrap();
    let network = &network(&problem, environment).unwrap();
    let context = Context {
        model,
        options,
        search: &Search::new(model, options, Deadline::never()),
        problem: &problem,
        structure: &Structure::new(&problem, network, environment).unwrap(),
        network,
        environment,
        debug_solution: None,
        reduction: None,
        blocks: None,
        is_counted: false,
        relaxed_point: None,
        solve_model: None,
        phase: None,
        threads: 1,
        work_limit: u64::MAX,
        solve: solve_subproblem,
    };
    let mut focus = Focus::new(&context).unwrap();
    let lp = &mut focus.relaxation.lp;
    if lp.solve(Limits::new(&environment.deadline)) == Status::Optimal {
        focus.objective = Some(lp.objective() + problem.objective.constant);
    }
    let values = lp.primal().iter().zip(&problem.columns);
    focus.point = values
        .map(|(&value, column)| column.bounds.clamp(value))
        .collect();
    test(&mut focus)
}

/// An interval around `value`. A real value keeps a distance for its rounding.
fn around(value: f64, is_integral: bool, random: &mut SmallRng) -> Interval {
    let mut reach = || match *[0.0, 0.01, 0.5, 1.0, 3.0, f64::INFINITY]
        .choose(random)
        .unwrap()
    {
        reach if is_integral => reach.floor(),
        reach => reach + 1e-11 * value.abs().max(1.0),
    };
    Interval::new(value - reach(), value + reach())
}

/// A model, and a feasible point of it.
pub fn random_model(random: &mut SmallRng) -> (Model, Vec<f64>) {
    let least = if random.random_bool(0.5) { 0.1 } else { -3.0 };
    let mut point: Vec<f64> = (0..4).map(|_| random.random_range(least..3.0)).collect();
    point.extend([random.random_range(-3..4), random.random_range(0..2)].map(f64::from));
    let is_switched = random.random_bool(0.3);
    if is_switched {
        point[0] *= point[5];
    }
    let floor = Interval::at_least(if least > 0.0 { 0.0 } else { f64::NEG_INFINITY });
    let bounds_of = |index: usize| match index {
        4 => around(point[index], true, random),
        5 => Interval::UNIT,
        _ => around(point[index], false, random).intersect(floor),
    };
    let mut model = Model::with_bounds(&(0..6).map(bounds_of).collect::<Vec<_>>());
    (model.variables[4].is_integer, model.variables[5].is_integer) = (true, true);
    if is_switched {
        model = model.subject_to("x0 x5 3 * -", Interval::at_most(0.0));
        model = model.subject_to("x0 x5 3 * +", Interval::at_least(0.0));
    }
    if point[0] == 0.0 {
        let (kind, members) = [(SosKind::One, vec![0, 1]), (SosKind::Two, vec![0, 2, 1])]
            .choose(random)
            .unwrap()
            .clone();
        model.sos_sets.push(SosSet { kind, members });
    }
    let defined_shape = |random: &mut SmallRng| loop {
        let shape = *SHAPES.choose(random).unwrap();
        let value = Checker::new(&Model::with_bounds(&[Interval::ALL; 6]).minimizing(shape))
            .check(&point)
            .objective;
        if value.abs() < 1e4 {
            return (shape, value);
        }
    };
    model = model.minimizing(defined_shape(random).0);
    for _ in 0..random.random_range(1..4) {
        let (shape, value) = defined_shape(random);
        model = model.subject_to(shape, around(value, false, random));
    }
    (model, point)
}

/// In postfix: a model's prediction at the abscissa `T`, and the losses of its residual `R`.
const PREDICTIONS: &[&str] = &[
    "x0 x1 T * exp * x2 +",
    "x0 T * x1 T + /",
    "x0 T x1 - 2 ^ x2 2 ^ / -1 * exp *",
    "x0 T x1 * x2 + sin *",
    "x0 T x1 * + tanh x2 T + 2 ^ 1 + sqrt *",
    "x0 T + 2 ^ 0.1 + log x1 * x2 T * atan +",
    "x0 T * x1 2 ^ max x2 x1 * -",
    "x0 x1 T * exp * x2 x3 T * exp * + x4 T * +",
];
const LOSSES: &[&str] = &[
    "R 2 ^",
    "R 2 ^ 3 *",
    "R abs",
    "R 2 ^ 1 + log",
    "R 4 ^ R 2 ^ -",
];

/// A fit with few parameters, and a feasible point of it.
pub fn random_fit(random: &mut SmallRng) -> (Model, Vec<f64>) {
    let (prediction, loss) = (
        PREDICTIONS.choose(random).unwrap(),
        LOSSES.choose(random).unwrap(),
    );
    let count = (0..5)
        .filter(|j| prediction.contains(&format!("x{j}")))
        .count();
    let point: Vec<f64> = (0..count).map(|_| random.random_range(-2.0..2.0)).collect();
    let value = |text: &str| {
        let model = Model::with_bounds(&vec![Interval::ALL; count]).minimizing(text);
        Checker::new(&model).check(&point).objective
    };
    let noise = *[0.0, 0.01, 1.0].choose(random).unwrap();
    let mut sum = "0".to_string();
    for _ in 0..16 {
        let predicted = prediction.replace('T', &random.random_range(0.1..2.0).to_string());
        let observed = value(&predicted) + noise * random.random_range(-1.0..1.0);
        sum += &format!(
            " {} +",
            loss.replace('R', &format!("{predicted} {observed} -"))
        );
    }
    sum += ["", "", " 9 + log"].choose(random).unwrap();
    let range = |&x: &f64| around(x, false, random).intersect(Interval::new(-4.0, 4.0));
    let mut model = Model::with_bounds(&point.iter().map(range).collect::<Vec<_>>());
    if let Some(row) = ["x0 x1 +", "x0 x1 *"].get(random.random_range(0..4)) {
        model = model.subject_to(row, around(value(row), false, random));
    }
    (model.minimizing(&sum), point)
}

#[test]
fn lifting_and_rewriting_keep_the_point_and_its_objective() {
    for (seed, planted) in Planted::each(3000) {
        let problem = &planted.problem;
        let objective = Interval::point(planted.objective - problem.objective.constant);
        assert!(
            planted.satisfies(&problem.objective.terms, objective),
            "seed {seed}"
        );
        assert!(planted.lies_in(&problem.bounds()), "seed {seed}");
        assert!(
            problem
                .linear_rows()
                .all(|row| planted.satisfies(&row.terms, row.range)),
            "seed {seed}"
        );
    }
}

#[test]
fn the_objective_step_holds_the_planted_value() {
    let mut found = 0;
    for (seed, mut planted) in Planted::each(3000) {
        let Some(step) = ObjectiveStep::find(&planted.problem) else {
            continue;
        };
        let (value, offset) = (planted.objective, planted.random.random_range(0.0..2.0));
        assert!(
            step.round_up(value - offset) <= value + ROUNDING,
            "seed {seed}"
        );
        let cutoff = value + offset - 1.0;
        assert!(
            value <= step.below(cutoff) || value >= step.round_up(cutoff) - ROUNDING,
            "seed {seed}"
        );
        found += 1;
    }
    assert!(found > 30);
}
