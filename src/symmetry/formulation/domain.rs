//! Exact bounds of variables: as declared, and as implied by walls such as `r <= x <= 1 - r`.
//!
//! Centres and signatures are compared for equality, so interval propagation cannot serve here: its
//! rounding would part variables whose rows are only spelled differently.

use super::{Kind, SourceRow, TERM_WORK};
use crate::model::Model;
use crate::model::normal::{Exact, Term};
use crate::numeric::{Interval, Meter};

/// A linear row with more variables than this is no wall.
const MAX_WALL_VARIABLES: usize = 2;

/// `None` stands for an infinite end.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Bounds {
    pub lower: Option<Exact>,
    pub upper: Option<Exact>,
}

impl Bounds {
    fn new(interval: Interval) -> Self {
        Self {
            lower: Exact::new(interval.lower),
            upper: Exact::new(interval.upper),
        }
    }

    /// Rounded outward.
    pub fn interval(&self) -> Interval {
        Interval::new(
            self.lower
                .as_ref()
                .map_or(f64::NEG_INFINITY, |end| end.interval().lower),
            self.upper
                .as_ref()
                .map_or(f64::INFINITY, |end| end.interval().upper),
        )
    }

    fn map(&self, function: impl Fn(&Exact) -> Exact) -> Self {
        Self {
            lower: self.lower.as_ref().map(&function),
            upper: self.upper.as_ref().map(&function),
        }
    }

    fn swapped_if(self, condition: bool) -> Self {
        if condition {
            Self {
                lower: self.upper,
                upper: self.lower,
            }
        } else {
            self
        }
    }

    fn times(&self, factor: &Exact) -> Self {
        self.map(|end| end * factor)
            .swapped_if(factor.is_negative())
    }

    fn over(&self, divisor: &Exact) -> Self {
        self.map(|end| end / divisor)
            .swapped_if(divisor.is_negative())
    }

    fn plus(&self, other: &Self) -> Self {
        let add = |a: &Option<Exact>, b: &Option<Exact>| Some(a.as_ref()? + b.as_ref()?);
        Self {
            lower: add(&self.lower, &other.lower),
            upper: add(&self.upper, &other.upper),
        }
    }

    fn intersect(&mut self, other: Self) {
        self.lower = self.lower.take().max(other.lower);
        self.upper = self.upper.take().into_iter().chain(other.upper).min();
    }

    /// The bounds of an integer may be rounded inward. An end just short of an integer stays, since
    /// a tolerance may admit that integer.
    fn round_inward(&mut self) {
        let floor = |end: &Exact| {
            let floor = end.floor();
            if (end - &floor).to_f64() < 0.99 {
                floor
            } else {
                end.clone()
            }
        };
        self.lower = self.lower.as_ref().map(|end| -&floor(&-end));
        self.upper = self.upper.as_ref().map(floor);
    }
}

#[derive(Clone, Debug)]
pub struct Domain {
    /// The user's bounds, including those written as rows.
    pub declared: Bounds,
    /// Within `declared`, and true for every feasible point.
    pub implied: Bounds,
    pub centre: Exact,
    pub is_integer: bool,
}

impl Domain {
    /// The bounds of the offset from the centre, or of its negative.
    pub fn offsets(&self, is_negative: bool) -> Bounds {
        let offset = |end: &Exact| {
            if is_negative {
                &self.centre - end
            } else {
                end - &self.centre
            }
        };
        self.implied.map(offset).swapped_if(is_negative)
    }

    /// Two literals can trade places only if these are equal. For an integer the last part says
    /// where the integers lie among the offsets.
    pub fn signature(&self, is_negative: bool) -> (Bounds, Option<Exact>) {
        let lattice = self.is_integer.then(|| {
            let origin = if is_negative {
                -&self.centre
            } else {
                self.centre.clone()
            };
            &origin - &origin.floor()
        });
        (self.offsets(is_negative), lattice)
    }

    pub fn is_fixed(&self) -> bool {
        self.implied.lower.is_some() && self.implied.lower == self.implied.upper
    }
}

/// The domains, centred on zero for now. Takes the rows that are just bounds out of `rows`.
pub(super) fn extract(
    model: &Model,
    rows: &mut Vec<SourceRow>,
    meter: &mut Meter,
) -> Option<Vec<Domain>> {
    let mut declared: Vec<Bounds> = model.bounds().into_iter().map(Bounds::new).collect();
    rows.retain(|row| {
        let Some([term]) = wall_terms(row) else {
            return true;
        };
        let bounds = solve_for(term, row, &declared);
        declared[variable_of(term)].intersect(bounds);
        false
    });
    for (bounds, variable) in declared.iter_mut().zip(&model.variables) {
        if variable.is_integer {
            bounds.round_inward();
        }
    }

    let walled = walled_bounds(rows, &declared, meter)?;
    let parts = declared.into_iter().zip(walled).zip(&model.variables);
    let domains = parts.map(|((declared, walled), variable)| {
        let mut implied = declared.clone();
        if walled.lower.is_some() && walled.upper.is_some() {
            implied.intersect(walled);
            if variable.is_integer {
                implied.round_inward();
            }
        }
        Domain {
            declared,
            implied,
            centre: Exact::ZERO,
            is_integer: variable.is_integer,
        }
    });
    Some(domains.collect())
}

/// What the walls imply, for the variables that they confine on both sides. Walls read only
/// declared bounds, so the order of the rows cannot matter.
fn walled_bounds(
    rows: &[SourceRow],
    declared: &[Bounds],
    meter: &mut Meter,
) -> Option<Vec<Bounds>> {
    let inequalities = rows.iter().filter(|row| !row.range.is_point());
    let walls: Vec<_> = inequalities
        .filter_map(|row| Some((row, wall_terms(row)?)))
        .collect();
    let sides = || {
        walls
            .iter()
            .flat_map(|&(row, terms)| [(row, &terms[0], &terms[1]), (row, &terms[1], &terms[0])])
    };
    // Floats show where the exact quotients, which are slow, are worth computing.
    let mut estimates = vec![Interval::ALL; declared.len()];
    for (row, own, other) in sides() {
        meter.try_spend(TERM_WORK)?;
        let rest = row.body.constant_term().interval()
            + declared[variable_of(other)].interval() * other.coefficient.interval();
        let estimate = &mut estimates[variable_of(own)];
        *estimate = estimate.intersect((row.range - rest) / own.coefficient.interval());
    }
    let mut walled = vec![Bounds::default(); declared.len()];
    for (row, own, _) in sides() {
        let variable = variable_of(own);
        if estimates[variable].is_bounded()
            && !estimates[variable].encloses(declared[variable].interval())
        {
            meter.try_spend(16 * TERM_WORK)?;
            walled[variable].intersect(solve_for(own, row, declared));
        }
    }
    Some(walled)
}

/// The terms other than the constant, if the row is linear and short.
fn wall_terms(row: &SourceRow) -> Option<&[Term]> {
    let terms = match row.body.terms() {
        [constant, rest @ ..] if constant.monomial.is_empty() => rest,
        all => all,
    };
    let is_wall = row.kind == Kind::NotNegative
        && terms.len() <= MAX_WALL_VARIABLES
        && row.body.degree() == 1
        && row.body.is_plain();
    is_wall.then_some(terms)
}

fn variable_of(term: &Term) -> usize {
    term.variable_to_the(1).expect("walls are linear")
}

/// The bounds that a wall puts on the variable of `term`. Every feasible point obeys them, because
/// the other variable is within its `bounds` there.
fn solve_for(term: &Term, row: &SourceRow, bounds: &[Bounds]) -> Bounds {
    let mut rest = Bounds::new(row.range);
    for other in row
        .body
        .terms()
        .iter()
        .filter(|other| other.monomial != term.monomial)
    {
        rest = match other.variable_to_the(1) {
            Some(variable) => rest.plus(&bounds[variable].times(&-&other.coefficient)),
            None => rest.map(|end| end - &other.coefficient),
        };
    }
    rest.over(&term.coefficient)
}
