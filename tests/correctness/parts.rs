//! Problems of several parts, and of hundreds of variables, whose optima follow from small ones.

use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use crate::expression::Expression::{self, Number};
use crate::expression::{apply, sum};
use crate::generator::generate;
use crate::judge::{Claim, judge_against};
use crate::oracle::{Oracle, Witness};
use crate::problem::{Problem, Row, Variable};

/// Adds the variables, rows and objective of `part`, which has no defined variables.
fn append(whole: &mut Problem, mut part: Problem) {
    let offset = whole.variables.len();
    for expression in part.expressions_mut() {
        *expression = expression.substitute(&|index| Expression::Variable(offset + index));
    }
    let members = part.sets.iter_mut().flat_map(|set| &mut set.1);
    (members.chain(part.complements.iter_mut().map(|pair| &mut pair.1)))
        .for_each(|index| *index += offset);
    let own =
        (part.objective.clone()).map(|objective| apply("*", [Number(part.sign()), objective]));
    whole.objective = Some(sum(whole.objective.take().into_iter().chain(own).collect()));
    whole.variables.extend(part.variables);
    whole.rows.extend(part.rows);
    whole.logic.extend(part.logic);
    whole.sets.extend(part.sets);
    whole.complements.extend(part.complements);
}

fn shuffled(problem: &Problem, random: &mut SmallRng) -> Problem {
    let mut order: Vec<_> = (0..problem.variables.len()).collect();
    order.shuffle(random);
    problem.reordered(order)
}

/// The judge reads only the objective.
fn witness(objective: f64) -> Option<Witness> {
    Some(Witness {
        point: Vec::new(),
        objective,
    })
}

#[test]
fn no_answer_on_a_problem_of_several_parts_is_contradicted_by_their_points() {
    let count: u64 = std::env::var("RANDOM_COUNT").map_or(700, |text| text.parse().unwrap());
    let mut optima = 0;
    for seed in 0..count / 5 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (mut whole, mut total) = (Problem::default(), 0.0);
        for _ in 0..random.random_range(2..5) {
            let usable = |_| {
                let part =
                    Some(generate(random.random())).filter(|part| part.definitions.is_empty())?;
                Some((Oracle::search(&part).best?.objective, part))
            };
            let (objective, part) = (0..).find_map(usable).unwrap();
            for _ in 0..random.random_range(1..3) {
                append(&mut whole, part.clone());
                total += objective;
            }
        }
        let whole = shuffled(&whole, random);
        let words = format!(
            "nodelim=1000 timelim=5 heuristics={}",
            ["on", "off"][seed as usize % 2]
        );
        let answer = judge_against(&whole, &words, witness(total));
        let answer = answer.unwrap_or_else(|fault| panic!("seed {seed}: {fault:?}\n{whole}"));
        optima += u64::from(answer.claim == Claim::Optimal);
    }
    assert!(optima >= count / 15, "{optima}");
}

/// A chain of terms that are all least at one point, under rows that it satisfies. With `wells`,
/// a few of the terms have a second, higher valley.
fn planted_chain(random: &mut SmallRng, wells: usize) -> (Problem, f64) {
    let count = random.random_range(200..400);
    let best: Vec<f64> = (0..count)
        .map(|_| f64::from(random.random_range(-8..9)) / 4.0)
        .collect();
    let offset = |index: usize| apply("-", [Expression::Variable(index), Number(best[index])]);
    let square = |base| apply("^", [base, Number(2.0)]);
    let (mut terms, mut rows, mut least) = (Vec::new(), Vec::new(), 0.0);
    for index in 0..count {
        let u = apply(
            "-",
            [
                apply("*", [Number(2.0), offset(index)]),
                offset((index + 1) % count),
            ],
        );
        let (term, value) = match random.random_range(0..4) {
            0 => (square(u), 0.0),
            1 => (apply("-", [apply("exp", [u.clone()]), u]), 1.0),
            2 => (apply("sqrt", [apply("+", [square(u), Number(4.0)])]), 2.0),
            _ => (apply("abs", [u]), 0.0),
        };
        terms.push(term);
        least += value;
        if index % 40 == 0 {
            let body = apply("+", [square(offset(index)), offset((index + 7) % count)]);
            rows.push(Row {
                lower: f64::NEG_INFINITY,
                body,
                upper: f64::from(random.random_range(0..2)),
            });
        }
    }
    for index in (0..wells).map(|well| 50 * well) {
        let far = square(apply("-", [offset(index), Number(1.0)]));
        terms.push(apply(
            "*",
            [square(offset(index)), apply("+", [far, Number(0.125)])],
        ));
    }
    let reach = if wells == 0 { f64::INFINITY } else { 4.0 };
    let variables = vec![
        Variable {
            lower: -reach,
            upper: reach,
            is_integer: false
        };
        count
    ];
    (
        Problem {
            variables,
            objective: Some(sum(terms)),
            rows,
            ..Problem::default()
        },
        least,
    )
}

#[test]
fn problems_of_hundreds_of_variables_are_solved_to_their_planted_optima() {
    for seed in 0..6 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (problem, least) = planted_chain(random, seed as usize % 3);
        let answer = judge_against(&shuffled(&problem, random), "nodelim=100", witness(least));
        let answer = answer.unwrap_or_else(|fault| panic!("seed {seed}: {}", fault.0));
        assert_eq!(answer.claim, Claim::Optimal, "seed {seed}");
    }
}
