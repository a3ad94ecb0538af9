//! Closes a box in which one of the model's variables is too large for double precision.
//!
//! Bounds that run away, as in `b >= a^2 + 1` with `a >= b^2 + 1`, saturate at the largest number.
//! That alone proves nothing: `exp(x)` saturates in `log(1 + exp(x))` too. So they are followed
//! further, as lower bounds on the logarithms of the columns' absolute values.

use super::{Make, Tightener, Timing};
use crate::model::{Curve, Function};
use crate::numeric::Interval;
use crate::numeric::round::{add_down, add_up, div_down, mul_down, sub_down, sub_up};
use crate::spatial::focus::{End, Focus};
use crate::spatial::problem::{Definition, Form, Problem, Row};

/// The logarithms are tried once some column is at least this far from zero.
const RUNAWAY: f64 = 1e30;
/// Above the logarithm of twice the largest number, so that a finite shift does not matter, and
/// of the 2^60 by which scaling may have enlarged a variable.
const OVERFLOW: f64 = 753.0;
/// Each pass carries a bound at least one step around its cycle of rows.
const MAX_PASSES: usize = 100;
/// A pass that raises no logarithm by this much is the last.
const MIN_PROGRESS: f64 = 0.1;

pub const PLUGIN: Make = |context| {
    let problem = context.problem;
    let variables = problem.user_bounds(&problem.bounds());
    let is_open = variables.iter().any(|bounds| !bounds.is_bounded());
    (is_open && !problem.definitions.is_empty()).then(|| Box::new(Overflow) as _)
};

struct Overflow;

impl Tightener for Overflow {
    fn timing(&self) -> Timing {
        Timing::Propagation
    }

    fn applies(&self, focus: &Focus) -> bool {
        (focus.bounds().iter()).any(|bounds| bounds.lower >= RUNAWAY || bounds.upper <= -RUNAWAY)
    }

    /// A solution is a vector of doubles, so a box in which a variable exceeds them all has none.
    fn tighten(&mut self, focus: &mut Focus, _: u64) -> Result<u64, End> {
        let problem = focus.context.problem;
        let mut sizes = Sizes::new(problem, focus.bounds());
        let mut work = 0;
        for _ in 0..MAX_PASSES {
            let has_grown = sizes.pass();
            work += problem.size();
            if sizes.has_overflow() {
                return Err(focus.closed(f64::INFINITY));
            }
            if !has_grown || focus.context.search.deadline().is_expired() {
                break;
            }
        }
        Ok(work)
    }
}

struct Sizes<'a> {
    problem: &'a Problem,
    bounds: &'a [Interval],
    forms: Vec<Option<&'a Form>>,
    /// For each column, at most the logarithm of its absolute value at any feasible point.
    logs: Vec<f64>,
    has_grown: bool,
}

impl<'a> Sizes<'a> {
    fn new(problem: &'a Problem, bounds: &'a [Interval]) -> Self {
        let least = |bounds: &Interval| log(bounds.abs().lower).lower;
        Self {
            problem,
            bounds,
            forms: problem.forms(),
            logs: bounds.iter().map(least).collect(),
            has_grown: false,
        }
    }

    fn has_overflow(&self) -> bool {
        let mut terms = self.problem.origins.iter().flat_map(|origin| &origin.terms);
        terms.any(|&term| self.of_term(term) > OVERFLOW)
    }

    /// Returns whether another may gain more.
    fn pass(&mut self) -> bool {
        let problem = self.problem;
        (problem.definitions.iter()).for_each(|definition| self.through_definition(definition));
        for Row { terms, range } in problem.linear_rows() {
            self.through_row(&terms, 1.0, range.upper);
            self.through_row(&terms, -1.0, -range.lower);
        }
        std::mem::take(&mut self.has_grown)
    }

    fn raise(&mut self, column: usize, log: f64) {
        self.has_grown |= log > self.logs[column] + MIN_PROGRESS;
        self.logs[column] = self.logs[column].max(log);
    }

    fn of_term(&self, (column, weight): (usize, f64)) -> f64 {
        add_down(self.logs[column], log(weight.abs()).lower)
    }

    /// The logarithm turns products into sums and powers into multiples.
    fn through_definition(&mut self, &Definition { result, ref form }: &Definition) {
        let (own, bounds) = (self.logs[result], self.bounds);
        let most = |column: usize| log(bounds[column].magnitude()).upper;
        match *form {
            Form::Product(left, right) => {
                self.raise(result, add_down(self.logs[left], self.logs[right]));
                self.raise(left, sub_down(own, most(right)));
                self.raise(right, sub_down(own, most(left)));
            }
            Form::Quotient(above, below) => {
                self.raise(result, sub_down(self.logs[above], most(below)));
                self.raise(above, add_down(own, self.logs[below]));
            }
            Form::Curve(curve, argument) => {
                let inner = self.logs[argument];
                if let Some(degree) = self.degree(curve, argument) {
                    self.raise(result, mul_down(degree, inner));
                }
                match curve {
                    Curve::Power(p) | Curve::SignPower(p) if p > 0.0 => {
                        self.raise(argument, div_down(own, p));
                    }
                    Curve::Function(Function::Abs) => self.raise(argument, own),
                    Curve::XLogX if inner > 0.0 => {
                        self.raise(result, add_down(inner, log(inner).lower));
                    }
                    Curve::Function(Function::Log | Function::Log10)
                        if bounds[result].lower > 0.0 =>
                    {
                        self.raise(argument, exp(own).lower);
                    }
                    _ => {}
                }
            }
            Form::Linear(_) | Form::Max { .. } => {}
        }
    }

    /// A positive `p` with `|curve(x)| >= |x|^p` on the box.
    fn degree(&self, curve: Curve, argument: usize) -> Option<f64> {
        let x = self.bounds[argument];
        match curve {
            Curve::Power(p) | Curve::SignPower(p) if p > 0.0 => Some(p),
            Curve::Function(Function::Abs) => Some(1.0),
            Curve::XLogX if x.lower >= 3.0 => Some(1.0),
            // At 400, `x - ln 2` is above `64 ln x`, and it grows faster.
            Curve::Function(Function::Exp) if x.lower >= 400.0 => Some(64.0),
            Curve::Function(Function::Sinh | Function::Cosh) if x.abs().lower >= 400.0 => {
                Some(64.0)
            }
            _ => None,
        }
    }

    /// At least `|small| / |large|`, from the degrees if both are functions of one large column.
    fn ratio(&self, small: usize, large: usize) -> Option<f64> {
        let &Form::Curve(curve, base) = self.forms[large]? else {
            return None;
        };
        let lesser = match self.forms[small] {
            _ if small == base => 1.0,
            Some(&Form::Curve(Curve::Power(p), own)) if own == base => p,
            _ => return None,
        };
        let lead = sub_down(self.degree(curve, base)?, lesser);
        (lead > 0.0 && self.logs[base] > 0.0).then(|| exp(-mul_down(lead, self.logs[base])).upper)
    }

    /// For `sign * terms <= limit`. If the limit and all but one of the negative terms make up at
    /// most half of the largest positive term, that one must make up the other half.
    fn through_row(&mut self, terms: &[(usize, f64)], sign: f64, limit: f64) {
        let least = |term: &(usize, f64)| (self.bounds[term.0] * (sign * term.1)).lower;
        let positive = terms.iter().copied().filter(|term| least(term) > 0.0);
        let Some(large) = positive.max_by(|a, b| self.of_term(*a).total_cmp(&self.of_term(*b)))
        else {
            return;
        };
        let size = self.of_term(large);
        let share_of = |value: f64| exp(sub_up(log(value).upper, size)).upper;
        let (mut share, mut open) = (share_of(limit.max(0.0)), Vec::new());
        for term in terms.iter().filter(|term| least(term) < 0.0) {
            match self.ratio(term.0, large.0) {
                Some(ratio) => {
                    let weights = Interval::point(term.1) / Interval::point(large.1);
                    share = add_up(share, (weights * ratio).magnitude());
                }
                None if least(term).is_finite() => share = add_up(share, share_of(-least(term))),
                None => open.push(*term),
            }
        }
        if let [(column, weight)] = open[..]
            && share <= 0.5
        {
            self.raise(column, sub_down(size, log(2.0 * weight.abs()).upper));
        }
    }
}

/// Encloses the logarithm, or is its limit.
fn log(x: f64) -> Interval {
    match x == 0.0 || x.is_infinite() {
        true => Interval::point(x.ln()),
        false => Curve::Function(Function::Log).image(Interval::point(x)),
    }
}

/// Encloses the exponential, or is its limit.
fn exp(x: f64) -> Interval {
    match x.is_infinite() {
        true => Interval::point(x.exp()),
        false => Curve::Function(Function::Exp).image(Interval::point(x)),
    }
}

#[test]
fn the_logarithms_stay_below_those_of_a_planted_point() {
    use rand::rngs::SmallRng;
    use rand::seq::IndexedRandom;
    use rand::{Rng, SeedableRng};

    use crate::model::Model;
    use crate::numeric::Deadline;
    use crate::spatial::reformulate::lift;

    const TERMS: &[&str] = &[
        "x0",
        "x1",
        "x2",
        "x0 2 ^",
        "x0 3 ^",
        "x1 2 ^",
        "x1 abs 0.5 ^",
        "x0 x1 *",
        "x1 x2 /",
        "x2 exp",
        "x2 cosh",
        "x0 log",
        "x0 x0 log *",
    ];
    let mut raised = 0;
    for seed in 0..3000 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let user_point = [60.0, 60.0, 2.8].map(|most| 10f64.powf(random.random_range(0.0..most)));
        let mut model = Model::with_bounds(&[Interval::ALL; 3]);
        for _ in 0..3 {
            let terms = [(); 3].map(|()| {
                let weight = [-7.0, -1.0, 0.01, 1.0].choose(random).unwrap();
                format!("{} {weight} *", TERMS.choose(random).unwrap())
            });
            model = model.subject_to(&format!("{} + +", terms.join(" ")), Interval::ALL);
        }
        let mut problem = lift(&model, &Deadline::never()).unwrap();
        let point = problem.lifted_point(&user_point);
        for row in &mut problem.rows {
            let add = |sum, term: &(usize, f64)| sum + Interval::point(point[term.0]) * term.1;
            row.range = row.terms.iter().fold(Interval::ZERO, add);
        }
        let around = |&x: &f64| {
            let near = [0.0, 1e-20, 0.999].choose(random).unwrap();
            Interval::new(near * x, [1.001, f64::INFINITY].choose(random).unwrap() * x)
        };
        let bounds: Vec<Interval> = point.iter().map(around).collect();
        let mut sizes = Sizes::new(&problem, &bounds);
        raised += usize::from(sizes.pass());
        (0..5).for_each(|_| _ = sizes.pass());
        let mut columns = sizes.logs.iter().zip(&point);
        assert!(columns.all(|(log, x)| *log <= x.ln() + 1e-9), "seed {seed}");
    }
    assert!(raised > 1000, "{raised}");
}
