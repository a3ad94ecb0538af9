//! Random problems with interchangeable blocks, and near misses: count branching against no breaking.

use std::collections::BTreeMap;

use rand::rngs::SmallRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};

use crate::generator::generate;
use crate::judge::{Answer, Claim, Fault, judge_against};
use crate::notation::parse;
use crate::oracle::Oracle;
use crate::problem::Problem;
use crate::random::environment;

/// The first supplies good points. The others have no heuristics, which would hide a lost optimum.
const SETTINGS: [&str; 3] = [
    "sym=off nodelim=30",
    "sym=count heuristics=off nodelim=500",
    "sym=auto heuristics=off nodelim=100",
];
/// A point that is feasible within `feastol` may beat a valid bound by this share.
const TOLERANCE: f64 = 1e-4;

/// In these rows `D` is the squared distance of two blocks, `G` their gap in the first slot, `P` their
/// inner product, and `R` the sum of their last slots.
const PAIR_ROWS: &[&str] = &[
    "row 0 inf D - t",
    "row 0 inf D - t",
    "row 0 inf sqrt(D) - t",
    "row 0 inf D - t^2\nrow -inf 2.3 D",
    "row 0.7 inf D\nrow -inf 9 D + t",
    "row 0.7 inf D\nrow -inf 9 D + t",
    "row 0 inf abs(G) - t",
    "row -inf 1 P + t",
    "row 0 inf G^2 + 1 - 0.3 * R - t",
    "row 0 inf log(1 + D) - t",
    "row 0 inf D - t\nrow -inf 1.2 D + sin(D)",
    "integer 0 1 b@\nrow -30 inf G - t - 30 * b@\nrow 0 inf 30 * b@ - G - t",
    "real 0 5 d@\nrow 0 0 d@ - D\nrow 0 inf d@ - t",
    "real 0 3 d@\nrow 0 0 d@ - sqrt(D)\nrow 0 inf d@ - t",
    "real 0 2 d@\nrow 0 0 d@^2 - D\nrow 0 inf d@ - t",
    "real 0 5 d@\nrow 0 inf D - d@\nrow 0 inf d@ - t",
];
/// `A` is twice the signed area of three blocks.
const TRIPLE_ROWS: &[&str] = &[
    "row 0 inf abs(A) - t",
    "row 0 inf A^2 - t",
    "integer 0 1 s@\nrow 0 inf (2 * s@ - 1) * A - t",
    "integer 0 1 s@\nrow -2 inf A - t - 2 * s@\nrow 0 inf 2 * s@ - A - t",
];
/// `N` is the squared norm of a block, `X` its first slot and `Y` its last. `u` and `v` are a second class.
const BLOCK_ROWS: &[&str] = &[
    "row -inf 1 N",
    "row 1 1 N",
    "row 0.49 0.49 N",
    "row 0.9995 1 N",
    "row 0.3 inf N",
    "row -inf 1.3 X + Y",
    "row -0.6 0.9 X",
    "row -inf 0.8 sin(3 * X) * Y",
    "row 0 inf (X - u)^2 - 0.5 * t\nrow 0 inf (X - v)^2 - 0.5 * t",
    "integer 0 1 a@ c@\nrow 1 1 a@ + c@\nrow -inf 0.1 a@ * (X - u)^2 + c@ * (X - v)^2",
];
/// Of the objective, for each block.
const TERMS: &[&str] = &[
    "0",
    "0",
    "0",
    "0",
    "0.2 * X",
    "0.3 * N",
    "-0.2 * X * Y",
    "0.1 * cos(4 * X)",
];
const DOMAINS: &[&str] = &[
    "real 0 1",
    "real -1 1",
    "real -1 1",
    "real -0.7 0.7",
    "real -4 4",
    "real 0 9",
    "integer 0 3",
    "integer -1 1",
];

/// Writes out a template for the blocks `members`.
fn fill(template: &str, members: &[usize], width: usize) -> String {
    let slot = |member: usize, slot: usize| format!("x{}_{slot}", members[member % members.len()]);
    let sum = |term: &dyn Fn(usize) -> String| (0..width).map(term).collect::<Vec<_>>().join(" + ");
    let gap = |member, axis| format!("({} - {})", slot(member, axis), slot(0, axis));
    let last = width - 1;
    let word = |letter: char| match letter {
        'D' => format!("({})", sum(&|k| format!("{}^2", gap(1, k)))),
        'P' => format!("({})", sum(&|k| format!("{} * {}", slot(0, k), slot(1, k)))),
        'N' => format!("({})", sum(&|k| format!("{}^2", slot(0, k)))),
        'A' => format!(
            "({} * {} - {} * {})",
            gap(1, 0),
            gap(2, 1),
            gap(2, 0),
            gap(1, 1)
        ),
        'R' => format!("({} + {})", slot(0, last), slot(1, last)),
        'G' => gap(1, 0),
        'X' => slot(0, 0),
        'Y' => slot(0, last),
        '@' => members.iter().map(usize::to_string).collect(),
        other => other.to_string(),
    };
    template.chars().map(word).collect()
}

/// Maximises a level `t` that rows on the pairs or triples of a few blocks hold down.
fn points(seed: u64) -> Problem {
    let random = &mut SmallRng::seed_from_u64(seed);
    let (count, width) = *[(2, 2), (3, 1), (4, 1), (3, 2), (3, 2), (4, 2), (3, 3)]
        .choose(random)
        .unwrap();
    let mut pick = |choices: &[&'static str]| *choices.choose(random).unwrap();
    let (domain, other) = (pick(DOMAINS), pick(DOMAINS));
    let domains = [domain, pick(&[domain, domain, domain, other]), domain];
    let mut lines = vec![format!("real {} 9 t", pick(&["0", "0", "0", "0.9"]))];
    for block in 0..count {
        lines.extend((0..width).map(|slot| format!("{} x{block}_{slot}", domains[slot])));
    }
    let (pair, triple, block, term) = (
        pick(PAIR_ROWS),
        pick(TRIPLE_ROWS),
        pick(BLOCK_ROWS),
        pick(TERMS),
    );
    let block = pick(&[block, block, ""]);
    lines.extend(block.contains("- u").then(|| "real -1 2 u v".into()));
    let has_triples = width == 2 && count > 2 && random.random_bool(0.25);
    for c in 0..count {
        lines.push(fill(block, &[c], width));
        for b in 0..c {
            match has_triples {
                true => lines.extend((0..b).map(|a| fill(triple, &[a, b, c], width))),
                false => lines.push(fill(pair, &[b, c], width)),
            }
        }
    }
    let terms: Vec<_> = (0..count)
        .map(|block| fill(term, &[block], width))
        .collect();
    lines.push(format!("max t + {}", terms.join(" + ")));
    let text = lines.join("\n");
    let mut problem = parse(text.lines().filter(|line| !line.is_empty()));
    let variable = &mut problem.variables[random.random_range(1..=count * width)];
    match random.random_range(0..16) {
        0 => variable.upper += 1.0,
        1 => variable.is_integer ^= true,
        2 => drop(problem.rows.pop()),
        3 => problem.rows[0].lower += 0.1,
        _ => {}
    }
    let mut order: Vec<_> = (0..problem.variables.len()).collect();
    order.shuffle(random);
    problem.rows.shuffle(random);
    problem.reordered(order)
}

/// Judges an answer under each setting, and holds each bound against the others' points.
fn compare(problem: &Problem) -> Result<Vec<Answer>, Fault> {
    let witness = Oracle::search(problem).best;
    let judge = |words| {
        judge_against(
            problem,
            &format!("{words} geometry=off timelim=5"),
            witness.clone(),
        )
    };
    let answers = SETTINGS
        .into_iter()
        .map(judge)
        .collect::<Result<Vec<_>, _>>()?;
    // Next to a pole, a point that is feasible only within `feastol` can have any objective.
    let objectives = answers
        .iter()
        .filter(|answer| !answer.message.contains("pole"))
        .filter_map(|answer| Some(answer.incumbent.as_ref()?.1));
    let best = objectives.fold(f64::INFINITY, f64::min);
    match answers
        .iter()
        .any(|answer| answer.bound > best + TOLERANCE * best.abs().max(1.0))
    {
        true => Err(Fault(
            "disagreement",
            answers.iter().map(|answer| format!("{answer}\n")).collect(),
        )),
        false => Ok(answers),
    }
}

/// Runs `RANDOM_COUNT`, or 700, divided by `cost` problems.
fn assert_agreement(cost: u64, problem: impl Fn(u64) -> Problem) {
    let first = environment("RANDOM_FIRST").unwrap_or(0);
    let count = environment("RANDOM_COUNT").unwrap_or(700).div_ceil(cost);
    let (mut claims, mut faults) = (BTreeMap::new(), 0);
    for seed in first..first + count {
        let problem = problem(seed);
        match compare(&problem) {
            Ok(answers) => *claims.entry(answers[1].claim).or_insert(0) += 1,
            Err(Fault(kind, evidence)) => {
                println!("# seed {seed}: {kind}\n{problem}{evidence}\n");
                faults += 1;
            }
        }
    }
    println!("{count} problems from seed {first}: {claims:?}, {faults} disagreements");
    assert_eq!(faults, 0);
    let unsolved = claims.get(&Claim::Open).unwrap_or(&0);
    assert!(count < 50 || 2 * unsolved < count, "too many are unsolved");
}

#[test]
fn count_branching_agrees_with_no_breaking_on_points() {
    assert_agreement(7, points);
}

#[test]
fn count_branching_agrees_with_no_breaking_under_random_groups() {
    // The generator gives these seeds a group.
    assert_agreement(5, |seed| generate(10 * seed + 9));
}
