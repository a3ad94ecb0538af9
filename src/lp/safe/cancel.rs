//! Proof that nearby multipliers make chosen reduced costs exactly zero.
//!
//! Each chosen column gives an equation for the corrections to the multipliers. Gaussian
//! elimination in interval arithmetic encloses one exact solution. The bound is then taken over
//! the whole enclosure, with zero as the reduced cost of each column whose equation was solved.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::{Claim, Multiplier, Sum, WIDE, is_harmful, least_product};
use crate::lp::Lp;
use crate::numeric::Interval;

const NO_EQUATION: u32 = u32::MAX;
/// A reduced cost of the harmless sign and at least this share of its terms needs no equation.
const CLEAR_SHARE: f64 = 1e-7;
/// A one-sided row with a smaller scaled multiplier could be corrected to the wrong sign.
const MIN_ADJUSTABLE: f64 = 1e-10;
/// The elimination gives up after this many operations on each entry that it started with.
const EFFORT: usize = 200;
/// A pivot below this share of its equation's largest would widen the enclosures too much.
const PIVOT_SHARE: f64 = 1e-3;
/// A longer equation gets an index, or a dense column would take quadratic time.
const MAX_SEARCHED_TERMS: usize = 64;

#[derive(Clone, Debug)]
struct Equation {
    column: usize,
    /// Unknowns and their coefficients.
    terms: Vec<(usize, Interval)>,
    /// Where each unknown is among the terms. Empty until a long equation is searched.
    places: FxHashMap<usize, usize>,
    right_side: Interval,
    is_open: bool,
    is_solved: bool,
}

/// The correction to one row's multiplier.
#[derive(Clone, Debug)]
struct Unknown {
    /// How much it may change, relative to the others. Zero if it may not.
    freedom: f64,
    /// The equations in which it occurs, and how many of them are open.
    equations: Vec<usize>,
    open_count: usize,
    value: Interval,
}

/// Items from the counts on are spares, kept for their buffers.
#[derive(Clone, Debug, Default)]
pub struct System {
    equations: Vec<Equation>,
    equation_count: usize,
    unknowns: Vec<Unknown>,
    unknown_count: usize,
    equation_of: Vec<u32>,
    /// Equations and the unknowns that they determine, in order of elimination.
    pivots: Vec<(usize, usize)>,
    /// Unknowns that may occur in a single open equation.
    singletons: Vec<usize>,
    /// Equations by their length, with outdated entries. Empty until the singletons run out.
    shortest: BinaryHeap<Reverse<(u32, u32)>>,
    work: usize,
}

/// The least absolute value inside.
fn least_size(interval: Interval) -> f64 {
    interval.abs().lower
}

impl System {
    fn clear(&mut self, column_count: usize) {
        (self.equation_count, self.unknown_count, self.work) = (0, 0, 0);
        self.equation_of.clear();
        self.equation_of.resize(column_count, NO_EQUATION);
        self.pivots.clear();
    }

    fn add_equation(&mut self, column: usize, cost: f64) {
        let spare = self.equations.get_mut(self.equation_count);
        let mut terms = spare.map_or_else(Vec::new, |spare| std::mem::take(&mut spare.terms));
        terms.clear();
        let equation = Equation {
            column,
            terms,
            places: FxHashMap::default(),
            right_side: Interval::point(cost),
            is_open: true,
            is_solved: false,
        };
        place(&mut self.equations, self.equation_count, equation);
        self.equation_of[column] = self.equation_count as u32;
        self.equation_count += 1;
    }

    fn add_row(&mut self, terms: &[(usize, f64)], multiplier: f64, freedom: f64) {
        let index = self.unknown_count;
        let spare = self.unknowns.get_mut(index);
        let mut equations = spare.map_or_else(Vec::new, |at| std::mem::take(&mut at.equations));
        equations.clear();
        for &(column, coefficient) in terms {
            let at = self.equation_of[column] as usize;
            let Some(equation) = self.equations.get_mut(at).filter(|_| coefficient != 0.0) else {
                continue;
            };
            let coefficient = Interval::point(coefficient);
            equation.right_side = equation.right_side - coefficient * multiplier;
            match equation.terms.last_mut() {
                Some(last) if last.0 == index => last.1 = last.1 + coefficient,
                _ if freedom > 0.0 => {
                    equation.terms.push((index, coefficient));
                    equations.push(at);
                }
                _ => {}
            }
        }
        self.work += terms.len();
        let unknown = Unknown {
            freedom,
            open_count: equations.len(),
            equations,
            value: Interval::ZERO,
        };
        place(&mut self.unknowns, index, unknown);
        self.unknown_count += 1;
    }

    /// False if it took too long.
    fn solve(&mut self) -> bool {
        let budget = EFFORT * (self.work + 100);
        self.singletons.clear();
        self.shortest.clear();
        (self.singletons)
            .extend((0..self.unknown_count).filter(|&at| self.unknowns[at].open_count == 1));
        while let Some((equation, unknown)) = self.next_pivot() {
            self.close(equation, unknown);
            if self.work > budget {
                return false;
            }
        }
        for &(equation, unknown) in self.pivots.iter().rev() {
            let equation = &self.equations[equation];
            let (mut rest, mut pivot) = (equation.right_side, Interval::ZERO);
            for &(other, coefficient) in &equation.terms {
                if other == unknown {
                    pivot = coefficient;
                } else if self.unknowns[other].value != Interval::ZERO {
                    rest = rest - coefficient * self.unknowns[other].value;
                }
            }
            self.unknowns[unknown].value = rest / pivot;
        }
        true
    }

    /// An open equation, and the unknown to solve it for if it has a usable one.
    fn next_pivot(&mut self) -> Option<(usize, Option<usize>)> {
        while let Some(unknown) = self.singletons.pop() {
            let mut equations = self.unknowns[unknown].equations.iter().copied();
            if let Some(equation) = equations.find(|&at| self.equations[at].is_open)
                && self.usable_unknowns(equation).any(|at| at == unknown)
            {
                return Some((equation, Some(unknown)));
            }
        }
        let equation = self.shortest_open()?;
        let usable = self.usable_unknowns(equation);
        Some((
            equation,
            usable.min_by_key(|&at| self.unknowns[at].open_count),
        ))
    }

    fn shortest_open(&mut self) -> Option<usize> {
        if self.shortest.is_empty() {
            let open = (0..)
                .zip(&self.equations[..self.equation_count])
                .filter(|entry| entry.1.is_open);
            self.shortest
                .extend(open.map(|(at, equation)| Reverse((equation.terms.len() as u32, at))));
        }
        loop {
            let &Reverse((length, at)) = self.shortest.peek()?;
            let equation = &self.equations[at as usize];
            if equation.is_open && equation.terms.len() == length as usize {
                return Some(at as usize);
            }
            self.shortest.pop();
            self.work += 4;
        }
    }

    /// The unknowns whose coefficient is surely not zero, and not small beside the others.
    fn usable_unknowns(&self, equation: usize) -> impl Iterator<Item = usize> {
        let terms = &self.equations[equation].terms;
        let strength = |&(at, value): &(usize, Interval)| {
            let is_sharp = value.upper - value.lower < 0.1 * least_size(value);
            f64::from(is_sharp) * least_size(value) * self.unknowns[at].freedom
        };
        let least = PIVOT_SHARE * terms.iter().map(strength).fold(0.0, f64::max);
        let usable = terms.iter().filter(move |term| strength(term) > least);
        usable.map(|term| term.0)
    }

    fn close(&mut self, index: usize, pivot: Option<usize>) {
        let equation = &mut self.equations[index];
        equation.is_open = false;
        let terms = std::mem::take(&mut equation.terms);
        if let Some(unknown) = pivot {
            equation.is_solved = true;
            let right_side = equation.right_side;
            self.pivots.push((index, unknown));
            for place in 0..self.unknowns[unknown].equations.len() {
                let other = self.unknowns[unknown].equations[place];
                if self.equations[other].is_open {
                    self.eliminate(other, unknown, &terms, right_side);
                }
            }
        }
        for &(at, _) in &terms {
            self.unknowns[at].open_count -= 1;
            if self.unknowns[at].open_count == 1 && Some(at) != pivot {
                self.singletons.push(at);
            }
        }
        self.equations[index].terms = terms;
    }

    /// Removes `unknown` from the equation `target` with the help of the pivot equation.
    fn eliminate(
        &mut self,
        target: usize,
        unknown: usize,
        terms: &[(usize, Interval)],
        right_side: Interval,
    ) {
        let equation = &mut self.equations[target];
        let Some(pivot) = terms.iter().find(|term| term.0 == unknown) else {
            return;
        };
        let Some(own) = equation.remove(unknown) else {
            return;
        };
        let factor = own / pivot.1;
        self.unknowns[unknown].open_count -= 1;
        equation.right_side = equation.right_side - factor * right_side;
        for &(at, coefficient) in terms.iter().filter(|term| term.0 != unknown) {
            let change = -(factor * coefficient);
            if let Some(place) = equation.find(at) {
                equation.terms[place].1 = equation.terms[place].1 + change;
            } else {
                equation.push(at, change);
                self.unknowns[at].equations.push(target);
                self.unknowns[at].open_count += 1;
            }
        }
        if !self.shortest.is_empty() {
            self.shortest
                .push(Reverse((equation.terms.len() as u32, target as u32)));
        }
        self.work += terms.len() * (4 + equation.terms.len().min(MAX_SEARCHED_TERMS) / 8);
    }
}

fn place<T>(items: &mut Vec<T>, index: usize, item: T) {
    match items.get_mut(index) {
        Some(spare) => *spare = item,
        None => items.push(item),
    }
}

impl Equation {
    fn find(&mut self, unknown: usize) -> Option<usize> {
        if self.places.is_empty() {
            if self.terms.len() <= MAX_SEARCHED_TERMS {
                return self.terms.iter().position(|term| term.0 == unknown);
            }
            (self.places).extend(self.terms.iter().map(|term| term.0).zip(0..));
        }
        self.places.get(&unknown).copied()
    }

    fn push(&mut self, unknown: usize, coefficient: Interval) {
        if !self.places.is_empty() {
            self.places.insert(unknown, self.terms.len());
        }
        self.terms.push((unknown, coefficient));
    }

    /// Returns the coefficient, if the unknown has one.
    fn remove(&mut self, unknown: usize) -> Option<Interval> {
        let place = self.find(unknown)?;
        let (_, coefficient) = self.terms.swap_remove(place);
        if self.places.remove(&unknown).is_some()
            && let Some(moved) = self.terms.get(place)
        {
            self.places.insert(moved.0, place);
        }
        Some(coefficient)
    }

    /// True if the exact solution of the pivot equations satisfies this one.
    fn holds(&self) -> bool {
        let vanishes = |value: Interval| value == Interval::ZERO;
        self.is_solved
            || (vanishes(self.right_side) && self.terms.iter().all(|term| vanishes(term.1)))
    }
}

impl Lp {
    /// The bound after cancelling the residuals that [`Self::evaluate`] left in columns with a
    /// missing bound. None if a harmful one remains.
    pub(super) fn cancel_residuals(&mut self, claim: Claim) -> Option<f64> {
        let mut system = std::mem::take(&mut self.certificate.system);
        self.set_up(&mut system, claim);
        let bound = system.solve().then(|| self.corrected_bound(&system));
        self.work += 4 * system.work as u64;
        self.certificate.system = system;
        bound.filter(|bound| bound.is_finite())
    }

    fn set_up(&self, system: &mut System, claim: Claim) {
        let column_count = self.costs.len();
        system.clear(column_count);
        for (column, sum) in self.certificate.sums.iter().enumerate() {
            let margin = CLEAR_SHARE * sum.sizes;
            let reach = Interval::new(sum.value - margin, sum.value + margin);
            if sum.value.abs() <= margin && is_harmful(reach, self.ranges[column])
                || is_harmful(reach, self.ranges[column]) && self.constraints[column].is_basic()
            {
                system.add_equation(column, self.claim_cost(claim, column));
            }
        }
        let unit = self.claim_unit(claim);
        for &Multiplier { row, value } in &self.certificate.multipliers {
            let index = column_count + row;
            let scaled = (value * self.units[index] / unit).abs();
            let freedom = match scaled {
                _ if self.ranges[index].magnitude() <= WIDE => 1.0,
                _ if scaled < MIN_ADJUSTABLE => 0.0,
                _ => scaled.min(1.0),
            };
            system.add_row(self.matrix.terms(row), value, freedom / self.units[index]);
        }
    }

    fn corrected_bound(&mut self, system: &System) -> f64 {
        let column_count = self.costs.len();
        let reduced_costs = &mut self.certificate.reduced_costs;
        let mut total = Sum::default();
        for (multiplier, unknown) in self.certificate.multipliers.iter().zip(&system.unknowns) {
            let mut value = Interval::point(multiplier.value);
            if unknown.value != Interval::ZERO {
                if unknown.value.is_empty() || !unknown.value.is_bounded() {
                    return f64::NEG_INFINITY;
                }
                value = value + unknown.value;
                for &(column, coefficient) in self.matrix.terms(multiplier.row) {
                    reduced_costs[column] = reduced_costs[column] - unknown.value * coefficient;
                }
            }
            total.add(least_product(
                value,
                self.ranges[column_count + multiplier.row],
            ));
        }
        for equation in &system.equations[..system.equation_count] {
            if equation.holds() {
                reduced_costs[equation.column] = Interval::ZERO;
            }
        }
        self.add_columns(total).0
    }
}
