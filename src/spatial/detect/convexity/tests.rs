use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::*;
use crate::model::Model;
use crate::spatial::reformulate::lift;

const FREE: Interval = Interval::ALL;
const POSITIVE: Interval = Interval::at_least(0.0);

/// In postfix, with the bounds of all variables, and what must be proven. Each near miss follows
/// the function that it misses.
const CASES: &[(&str, Interval, Proven)] = &[
    ("x0 exp 1 + log", FREE, Proven::CONVEX),
    ("x0 exp 1 - log", Interval::at_least(1.0), Proven::NOTHING),
    ("x0 exp x1 2 * exp 3 * + x2 exp + log", FREE, Proven::CONVEX),
    ("x0 exp x1 exp + x2 + log", POSITIVE, Proven::NOTHING),
    ("1 1 x0 exp + / log", FREE, Proven::CONCAVE),
    ("1 1 1 x0 exp + / - log", FREE, Proven::CONCAVE),
    ("1 x0 exp 1 x0 exp + / - log", FREE, Proven::CONCAVE),
    ("1.01 1 1 x0 exp + / - log", FREE, Proven::NOTHING),
    ("x0 2 ^ x1 x2 - 2 ^ + 2 + sqrt", FREE, Proven::CONVEX),
    (
        "x0 2 ^ x1 2 ^ + 0.01 - sqrt",
        Interval::at_least(1.0),
        Proven::NOTHING,
    ),
    ("x0 2 ^ x1 2 ^ + 1 + 0.49 ^", FREE, Proven::NOTHING),
    (
        "x0 x0 * x0 x1 * 2 * - x1 x1 * + 1 + sqrt",
        FREE,
        Proven::CONVEX,
    ),
    (
        "x0 x0 * x0 x1 * 2.001 * - x1 x1 * + 1 + sqrt",
        FREE,
        Proven::NOTHING,
    ),
    ("x0 abs 3 ^ x1 abs 3 ^ + 1 3 / ^", FREE, Proven::CONVEX),
    (
        "x0 3 ^ x1 3 ^ + 0.34 ^",
        Interval::at_least(-1.0),
        Proven::NOTHING,
    ),
    ("x0 x0 log *", POSITIVE, Proven::CONVEX),
    ("x0 1 x0 / log *", POSITIVE, Proven::CONCAVE),
    ("x0 x0 x1 / log *", POSITIVE, Proven::CONVEX),
    ("x0 x1 log *", POSITIVE, Proven::NOTHING),
    ("x0 0.2 ^ x1 0.8 ^ *", POSITIVE, Proven::CONCAVE),
    ("x0 0.2 ^ x1 0.8001 ^ *", POSITIVE, Proven::NOTHING),
    ("x0 x1 * x2 * 1 3 / ^", POSITIVE, Proven::CONCAVE),
    ("x0 x1 * sqrt", FREE, Proven::NOTHING),
    ("1 x0 x1 * /", POSITIVE, Proven::CONVEX),
    ("x0 2 ^ x1 /", POSITIVE, Proven::CONVEX),
    ("x0 1.99 ^ x1 /", POSITIVE, Proven::NOTHING),
    ("x0 x1 / exp x1 *", POSITIVE, Proven::CONVEX),
    ("x0 x1 / exp x1 *", FREE, Proven::NOTHING),
    ("x0 x0 2 + /", POSITIVE, Proven::CONCAVE),
    ("x0 x0 2 - /", POSITIVE, Proven::NOTHING),
    ("x0 x0 exp *", Interval::new(0.0, 5.0), Proven::CONVEX),
    ("x0 x0 exp *", Interval::new(-2.1, 5.0), Proven::NOTHING),
    ("x0 2 ^ x0 x1 * + x1 2 ^ + exp", FREE, Proven::CONVEX),
    ("x0 2 ^ 1 - 2 ^", FREE, Proven::NOTHING),
    ("x0 2 ^ x1 abs max", FREE, Proven::CONVEX),
];

const UNARY: &[&str] = &[
    "exp", "log", "sqrt", "abs", "2 ^", "2 ^", "3 ^", "-1 ^", "1.5 ^", "0.49 ^", "-2 ^", "-1 *",
    "1 +", "0.5 -", "cosh", "logistic", "tanh", "sin", "floor", "2.5 *", "atanh", "log10",
];
const BINARY: &[&str] = &["+", "+", "+", "-", "*", "/", "max"];

fn random_expression(random: &mut SmallRng, depth: usize) -> String {
    match random.random_range(0..if depth == 0 { 1 } else { 8 }) {
        0 => format!("x{}", random.random_range(0..3)),
        1 | 2 => {
            // A case with other expressions in place of its variables.
            let inner = [0, 1, 2].map(|_| random_expression(random, depth / 2));
            let word = |word: &str| {
                word.strip_prefix('x').map_or(word.into(), |index| {
                    inner[index.parse::<usize>().unwrap()].clone()
                })
            };
            CASES
                .choose(random)
                .unwrap()
                .0
                .split(' ')
                .map(word)
                .collect::<Vec<String>>()
                .join(" ")
        }
        3..=5 => format!(
            "{} {}",
            random_expression(random, depth - 1),
            UNARY.choose(random).unwrap()
        ),
        _ => {
            let [left, right] = [0, 1].map(|_| random_expression(random, depth - 1));
            format!("{left} {right} {}", BINARY.choose(random).unwrap())
        }
    }
}

fn lifted(expression: &str, bounds: &[Interval]) -> Option<Problem> {
    lift(
        &Model::with_bounds(bounds).minimizing(expression),
        &Deadline::never(),
    )
    .ok()
}

#[test]
fn the_known_forms_are_recognised_and_their_near_misses_are_not() {
    for &(expression, bounds, expected) in CASES {
        let problem = lifted(expression, &[bounds; 3]).unwrap();
        let (forms, bounds, deadline) = (problem.forms(), problem.bounds(), Deadline::never());
        let convexity = Convexity::new(&problem, &forms, &bounds, &deadline).unwrap();
        assert_eq!(
            convexity.termwise(&problem.objective.terms),
            expected,
            "{expression}"
        );
    }
}

/// Two points at which all is defined, and bounds as tight as they allow.
struct Segment {
    problem: Problem,
    ends: [Vec<Interval>; 2],
    bounds: Vec<Interval>,
}

impl Segment {
    fn new(random: &mut SmallRng, expression: &str, length: f64) -> Option<Self> {
        let least = *[-3.0, 0.0, 0.1].choose(random).unwrap();
        let problem = lifted(expression, &[Interval::at_least(least); 3])?;
        let first = [0; 3].map(|_| random.random_range(least..3.0));
        let second = first.map(|x| x + length * (random.random_range(least..3.0) - x));
        let ends = [first, second].map(|point| enclosed(&problem, &point));
        let is_tame = |value: &Interval| value.is_bounded() && value.magnitude() < 1e4;
        let is_tight = random.random_bool(0.5) || length < 1.0;
        let bounds = |column: usize| {
            let tight = ends[0][column].hull(ends[1][column]);
            if is_tight {
                tight
            } else {
                tight.hull(problem.columns[column].bounds)
            }
        };
        let bounds = (0..problem.columns.len()).map(bounds).collect();
        ends.iter().flatten().all(is_tame).then_some(Self {
            problem,
            ends,
            bounds,
        })
    }

    fn step(&self, column: usize) -> Interval {
        self.ends[1][column] - self.ends[0][column]
    }

    fn at(&self, share: f64) -> Vec<f64> {
        let point =
            [0, 1, 2].map(|index| self.ends[0][index].lower + share * self.step(index).lower);
        self.problem.lifted_point(&point)
    }

    /// How far the column lies above its tangent at the first end, at the second.
    fn above_tangent(&self, column: usize) -> Option<Interval> {
        let weights = &mut vec![Interval::ZERO; self.bounds.len()];
        weights[column] = Interval::point(1.0);
        Tangent {
            values: &self.ends[0],
            weights,
        }
        .sweep(self.problem.definitions.iter())?;
        Some((0..3).fold(self.step(column), |rest, index| {
            rest - weights[index] * self.step(index)
        }))
    }
}

fn enclosed(problem: &Problem, point: &[f64]) -> Vec<Interval> {
    let mut values: Vec<_> = point.iter().map(|&x| Interval::point(x)).collect();
    values.resize(problem.columns.len(), Interval::ZERO);
    values_at(problem.definitions.iter(), &mut values);
    values
}

#[test]
fn no_sampled_second_derivative_or_tangent_contradicts_a_claim() {
    let (mut claims, mut as_a_whole) = (0, 0);
    for seed in 0..60_000 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let expression = random_expression(random, 1 + seed as usize % 3);
        let Some(segment) = Segment::new(random, &expression, 1.0) else {
            continue;
        };
        let (forms, deadline) = (segment.problem.forms(), Deadline::never());
        let convexity =
            Convexity::new(&segment.problem, &forms, &segment.bounds, &deadline).unwrap();
        let samples: Vec<Vec<f64>> = (0..=16)
            .map(|step| segment.at(f64::from(step) / 16.0))
            .collect();
        for column in 3..forms.len() {
            for side in Side::BOTH
                .into_iter()
                .filter(|&side| convexity.of(column).has(side))
            {
                for three in samples.windows(3) {
                    let [a, b, c] = [0, 1, 2].map(|index| three[index][column]);
                    let slack = 1e-9 * (1.0 + a.abs() + c.abs());
                    assert!(
                        side.sign() * (a - 2.0 * b + c) >= -slack,
                        "seed {seed}: {expression}"
                    );
                    assert!(
                        (convexity.ranges[column].clamp(b) - b).abs() <= slack,
                        "seed {seed}: {expression}"
                    );
                }
                let above = segment.above_tangent(column);
                assert!(
                    above.is_none_or(|above| (above * side.sign()).upper >= -1e-12),
                    "seed {seed}: {expression}"
                );
                claims += 1;
                as_a_whole += usize::from(convexity.shapes[column].composed == Proven::NOTHING);
            }
        }
    }
    assert!(
        claims > 50_000 && as_a_whole > 3000,
        "{claims} {as_a_whole}"
    );
}

#[test]
fn a_function_stays_above_its_tangent_plus_its_proven_diagonal() {
    let mut counts = [0; 2];
    for seed in 0..30_000 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let sum = [0, 1, 2].map(|_| random_expression(random, 2)).join(" ");
        let expression = format!(
            "{sum} + + x0 2 ^ x1 2 ^ + x2 2 ^ + {} * +",
            random.random_range(0..4)
        );
        let length = *[1.0, 0.01].choose(random).unwrap();
        let Some(segment) = Segment::new(random, &expression, length) else {
            continue;
        };
        let (problem, deadline) = (&segment.problem, Deadline::never());
        let forms = problem.forms();
        let convexity = Convexity::new(problem, &forms, &segment.bounds, &deadline).unwrap();
        let terms: Vec<_> = problem
            .objective
            .terms
            .iter()
            .map(|term| (term.0, Interval::point(term.1)))
            .collect();
        let above = terms
            .iter()
            .map(|&(column, weight)| Some((segment.above_tangent(column)? * weight).upper));
        let Some(above) = above.sum::<Option<f64>>() else {
            continue;
        };
        let floors = [
            convexity.hessian_floor(&terms),
            convexity.interval_hessian(problem, &terms),
        ];
        for (floor, count) in floors.into_iter().zip(&mut counts) {
            if let Some(diagonal) =
                floor.and_then(|floor| floor.diagonal(Aim::StronglyConvex, &deadline))
            {
                let least: f64 = diagonal
                    .iter()
                    .map(|&(column, bend)| bend * segment.step(column).lower.powi(2))
                    .sum();
                assert!(
                    above >= least - 1e-10 * (1.0 + least.abs()),
                    "seed {seed}: {expression}"
                );
                *count += usize::from(least > 0.0);
            }
        }
    }
    assert!(counts.iter().all(|&count| count > 100), "{counts:?}");
}

/// Gram matrices of whole numbers are exact, so the least eigenvalue is exactly `shift`.
#[test]
fn a_factorisation_tells_a_definite_matrix_from_one_that_just_misses() {
    for seed in 0..200 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let size = *[3, 8, 30, 120].choose(random).unwrap();
        let shift = *[
            0.0,
            1.0,
            2f64.powi(-14),
            -(2f64.powi(-30)),
            -(2f64.powi(-14)),
            -1.0,
        ]
        .choose(random)
        .unwrap();
        let mut form = Quadratic::default();
        for _ in 0..2 * size {
            // Each is orthogonal to the vector of ones.
            let mut row: Vec<(usize, f64)> = (1..size)
                .map(|column| (column, random.random_range(-3..4).into()))
                .collect();
            row.push((0, -row.iter().map(|term| term.1).sum::<f64>()));
            assert!(form.add(Interval::point(1.0), &row, &row));
        }
        (0..size).for_each(|column| {
            assert!(form.add(Interval::point(shift), &[(column, 1.0)], &[(column, 1.0)]))
        });
        let aim = *[Aim::Convex, Aim::StronglyConvex].choose(random).unwrap();
        match form.diagonal(aim, &Deadline::never()) {
            Some(diagonal) => {
                let at_ones: f64 = diagonal.iter().map(|entry| entry.1).sum();
                assert!(at_ones <= shift * size as f64, "seed {seed}");
                assert!(
                    shift < 1.0 || diagonal.iter().all(|entry| entry.1 >= 0.0),
                    "seed {seed}"
                );
            }
            None => assert!(shift < 0.0, "seed {seed}"),
        }
    }
}
