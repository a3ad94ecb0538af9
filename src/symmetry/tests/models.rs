//! Models for the tests, written as text.

use std::iter::Peekable;

use rand::rngs::SmallRng;
use rand::seq::SliceRandom;

use crate::model::{
    Body, Constraint, Dag, Function, Model, NodeId, Objective, Operator, Sense, Variable,
};
use crate::numeric::Interval;

/// Statements end at semicolons: `var COUNT LOWER UPPER` or `int ...` declares the next variables
/// `x0`, `x1`, ...; `min EXPRESSION`; `EXPRESSION >= EXPRESSION`, or with `<=` or `==`.
pub fn parse(text: &str) -> Model {
    parse_renamed(text, &|variable| variable)
}

/// The same model with its variables and rows in a random order.
pub fn parse_shuffled(text: &str, random: &mut SmallRng) -> Model {
    let original = parse(text);
    let mut places: Vec<usize> = (0..original.variables.len()).collect();
    places.shuffle(random);
    let mut model = parse_renamed(text, &|variable| places[variable]);
    for (variable, &place) in original.variables.into_iter().zip(&places) {
        model.variables[place] = variable;
    }
    model.constraints.shuffle(random);
    model
}

fn parse_renamed(text: &str, rename: &dyn Fn(usize) -> usize) -> Model {
    let mut model = Model::default();
    for statement in text
        .split(';')
        .map(str::trim)
        .filter(|text| !text.is_empty())
    {
        let mut body = |text: &str| {
            let spaced = "+-*/^(),".chars().fold(text.to_owned(), |text, sign| {
                text.replace(sign, &format!(" {sign} "))
            });
            let words = spaced.split_whitespace().peekable();
            let expression = Parser {
                words,
                dag: &mut model.dag,
                rename,
            }
            .expression(0);
            Body {
                expression: Some(expression),
                linear: Vec::new(),
            }
        };
        match statement.split_whitespace().collect::<Vec<_>>()[..] {
            [kind @ ("var" | "int"), count, lower, upper] => {
                let bounds = Interval::new(lower.parse().unwrap(), upper.parse().unwrap());
                let variable = Variable {
                    bounds,
                    is_integer: kind == "int",
                    start: None,
                    name: None,
                };
                model
                    .variables
                    .extend(vec![variable; count.parse().unwrap()]);
            }
            ["min", ..] => {
                let body = body(&statement[3..]);
                model.objectives.push(Objective {
                    body,
                    sense: Sense::Minimize,
                    name: None,
                });
            }
            _ => {
                let relations = [
                    (">=", Interval::NON_NEGATIVE),
                    ("<=", Interval::at_most(0.0)),
                    ("==", Interval::ZERO),
                ];
                let split = |(sign, range)| Some((statement.split_once(sign)?, range));
                let ((left, right), range) = relations.into_iter().find_map(split).unwrap();
                let body = body(&format!("{left} - ({right})"));
                model.constraints.push(Constraint {
                    body,
                    range,
                    name: None,
                });
            }
        }
    }
    model
}

struct Parser<'a> {
    words: Peekable<std::str::SplitWhitespace<'a>>,
    dag: &'a mut Dag,
    rename: &'a dyn Fn(usize) -> usize,
}

impl Parser<'_> {
    fn expression(&mut self, least_binding: u8) -> NodeId {
        let mut left = self.operand();
        loop {
            let (operator, binding) = match self.words.peek().copied() {
                Some(",") => (Operator::Max, 0),
                Some("+") => (Operator::Sum, 1),
                Some("-") => (Operator::Subtract, 1),
                Some("*") => (Operator::Multiply, 2),
                Some("/") => (Operator::Divide, 2),
                Some("^") => (Operator::Power, 3),
                _ => return left,
            };
            if binding < least_binding {
                return left;
            }
            self.words.next();
            let right = self.expression(binding + 1);
            left = self.dag.apply(operator, &[left, right]);
        }
    }

    fn operand(&mut self) -> NodeId {
        let (operator, operand) = match self.words.next().unwrap() {
            "(" => return (self.expression(0), self.words.next()).0,
            "max" => return self.operand(),
            "-" => (Operator::Negate, self.expression(2)),
            "abs" => (Operator::Function(Function::Abs), self.operand()),
            "log" => (Operator::Function(Function::Log), self.operand()),
            "sin" => (Operator::Function(Function::Sin), self.operand()),
            "sqrt" => (Operator::Function(Function::Sqrt), self.operand()),
            word => match word.strip_prefix('x') {
                Some(index) => return self.dag.variable((self.rename)(index.parse().unwrap())),
                None => return self.dag.constant(word.parse().unwrap()),
            },
        };
        self.dag.apply(operator, &[operand])
    }
}

pub fn join(count: usize, separator: &str, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect::<Vec<_>>().join(separator)
}

pub fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|second| (0..second).map(move |first| (first, second)))
}

pub fn squared_distance(a: usize, b: usize, dimension: usize) -> String {
    join(dimension, "+", |axis| {
        format!("(x{} - x{})^2", a * dimension + axis, b * dimension + axis)
    })
}

/// One row for each pair of points, in which `row` is given their squared distance.
pub fn distances(count: usize, dimension: usize, row: impl Fn(String) -> String) -> String {
    let distance = |(a, b)| squared_distance(a, b, dimension);
    pairs(count).map(|pair| row(distance(pair)) + ";").collect()
}

pub fn points_in_square(count: usize) -> String {
    let last = 2 * count;
    format!("var {last} 0 1; var 1 -inf inf; min -x{last};")
        + &distances(count, 2, |distance| format!("{distance} >= x{last}"))
}

/// The coordinates have the given bounds; only rows say where the cube is.
pub fn spheres_in_cube(count: usize, bounds: &str) -> String {
    let last = 3 * count;
    format!("var {last} {bounds}; var 1 0 inf; min -x{last};")
        + &distances(count, 3, |distance| format!("{distance} >= 4 * x{last}^2"))
        + &join(last, "", |index| {
            format!("x{last} <= x{index}; x{index} <= 1 - x{last};")
        })
}

/// Points on the sphere of radius 2 about (1, 1, ...), in a box that reaches `reach` from there.
pub fn points_on_sphere(count: usize, dimension: usize, reach: f64) -> String {
    let last = count * dimension;
    let norm = |point| {
        join(dimension, "+", |axis| {
            format!("(x{} - 1)^2", point * dimension + axis)
        })
    };
    format!(
        "var {last} {} {}; var 1 0 9; min -x{last};",
        1.0 - reach,
        1.0 + reach
    ) + &distances(count, dimension, |distance| {
        format!("sqrt({distance}) >= x{last}")
    }) + &join(count, "", |point| format!("{} == 4;", norm(point)))
}

pub fn machines(jobs: &[u32], count: usize) -> String {
    let load = |machine| {
        join(jobs.len(), "+", |job| {
            format!("{} * x{}", jobs[job], job * count + machine)
        })
    };
    format!(
        "int {} 0 1; min {};",
        jobs.len() * count,
        join(count, "+", |machine| format!("({})^2", load(machine)))
    ) + &join(jobs.len(), "", |job| {
        join(count, "+", |machine| format!("x{}", job * count + machine)) + " == 1;"
    })
}

pub fn maximum_cut(count: usize, edges: impl Iterator<Item = (usize, usize)>) -> String {
    let terms: String = edges
        .map(|(a, b)| format!("+ 2 * x{a} * x{b} - x{a} - x{b}"))
        .collect();
    format!("int {count} 0 1; min 0 {terms}")
}

pub fn petersen_cut() -> String {
    maximum_cut(
        10,
        (0..5).flat_map(|step| {
            [
                (step, (step + 1) % 5),
                (step, step + 5),
                (step + 5, (step + 2) % 5 + 5),
            ]
        }),
    )
}

pub fn ring(kind: &str, count: usize) -> String {
    format!("{kind} {count} 0 3; min ")
        + &join(count, "+", |index| {
            format!("x{index}^2 * x{}", (index + 1) % count)
        })
}

/// Heilbronn's problem, with a binary for the orientation of each triangle.
pub fn signed_triangles(count: usize) -> String {
    let least = 2 * count;
    let triples = pairs(count).flat_map(|(b, c)| (0..b).map(move |a| [2 * a, 2 * b, 2 * c]));
    let rows = triples.zip(least + 1..).map(|([a, b, c], sign)| {
        let [u, v, w] = [a + 1, b + 1, c + 1];
        let area = format!("((x{b} - x{a}) * (x{w} - x{u}) - (x{c} - x{a}) * (x{v} - x{u}))");
        format!(
            "int 1 0 1; {area} >= x{least} - 2 * (1 - x{sign}); -{area} >= x{least} - 2 * x{sign};"
        )
    });
    format!("var {least} 0 1; var 1 0 1; min -x{least};") + &rows.collect::<String>()
}

/// Points in a cube with a variable for each distance, and the largest sum of their logarithms.
pub fn measured_pairs(count: usize, dimension: usize) -> String {
    let first = count * dimension;
    let rows = pairs(count).zip(first..).map(|((a, b), own)| {
        format!(
            "var 1 0.1 9; x{own} == {};",
            squared_distance(a, b, dimension)
        )
    });
    let terms = join(pairs(count).count(), "-", |pair| {
        format!("log(x{})", first + pair)
    });
    format!("var {first} 0 1; min 0 - {terms};") + &rows.collect::<String>()
}

/// Equal jobs with a size each, equal machines with a speed each, and a binary for each pair.
pub fn assignment(jobs: usize, machines: usize) -> String {
    let choice = |job: usize, machine: usize| jobs + machines + job * machines + machine;
    let load = |machine| {
        join(jobs, "+", |job| {
            format!("x{job} * x{}", choice(job, machine))
        })
    };
    let costs = join(machines, "+", |machine| format!("x{}^2", jobs + machine));
    format!(
        "var {jobs} 1 2; var {machines} 0 9; int {} 0 1;",
        jobs * machines
    ) + &format!(
        "min {costs} - {};",
        join(jobs, "-", |job| format!("x{job}"))
    ) + &join(machines, "", |machine| {
        format!("{} <= x{};", load(machine), jobs + machine)
    }) + &join(jobs, "", |job| {
        join(machines, "+", |machine| {
            format!("x{}", choice(job, machine))
        }) + " == 1;"
    })
}
