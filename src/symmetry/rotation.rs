//! Invariance under turning all points about the centre at once, as in a round container.

use rustc_hash::FxHashMap;

use crate::model::normal::{Atom, AtomId, Exact, Factor, Polynomial, Term};
use crate::model::{Function, Operator};
use crate::numeric::{Deadline, DisjointSets, Meter, classes_by};
use crate::symmetry::colour::colour;
use crate::symmetry::formulation::{Domain, Formulation, Kind, TERM_WORK};
use crate::symmetry::group::Group;
use crate::symmetry::permutation::Permutation;
use crate::symmetry::search::Searcher;

/// Points such that every orthogonal map, applied to all their offsets from the centre, keeps the
/// feasible set and the objective.
#[derive(Clone, Debug)]
pub struct Rotation {
    /// The variables of each point, one for each axis. There are two axes or more.
    pub points: Vec<Vec<usize>>,
}

/// The proven rotation with the most variables, for a plan.
pub(super) fn find(
    searcher: &Searcher,
    axes: &DisjointSets,
    meter: &mut Meter,
) -> Option<Rotation> {
    let mut candidates = guess(searcher, axes).into_iter();
    candidates.find(|rotation| rotation.is_proven(searcher, Balls::Squared, meter))
}

impl Group {
    /// The points that can be turned about their centre, if the model allows that.
    pub fn rotation(&self, deadline: &Deadline) -> Option<Rotation> {
        let searcher = self.searcher.as_ref()?;
        let meter = &mut Meter::new(deadline).with_limit(self.work_limit);
        let mut candidates = guess(searcher, &searcher.formulation.axes()).into_iter();
        candidates.find(|rotation| rotation.is_proven(searcher, Balls::AnySpelling, meter))
    }
}

/// The rows that count as confining a point to a ball.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Balls {
    /// Bounds on the squared norm. A plan must read no others, since checkpoints depend on it.
    Squared,
    /// Also bounds on the norm itself.
    AnySpelling,
}

/// The coordinates of one point can trade places, and have equal squares in each polynomial. The
/// guesses with the most variables come first.
pub(super) fn guess(searcher: &Searcher, axes: &DisjointSets) -> Vec<Rotation> {
    let formulation = &searcher.formulation;
    let mut signatures = vec![0u64; formulation.domains.len()];
    for (index, polynomial) in formulation.polynomials().enumerate() {
        for term in polynomial.terms() {
            if let Some(variable) = term.variable_to_the(2).or(term.variable_to_the(1)) {
                let code = colour((index, term.degree(), &term.coefficient));
                signatures[variable] = signatures[variable].wrapping_add(code);
            }
        }
    }
    let can_turn =
        |&variable: &usize| signatures[variable] != 0 && !formulation.domains[variable].is_integer;
    let mut points = classes_by((0..signatures.len()).filter(can_turn), |&variable| {
        (signatures[variable], searcher.cell(variable))
    });
    let axis_set = |point: &Vec<usize>| {
        let mut roots: Vec<usize> = point.iter().map(|&variable| axes.root(variable)).collect();
        roots.sort_unstable();
        roots.dedup();
        roots
    };
    points.retain(|point| point.len() >= 2 && axis_set(point).len() == point.len());
    let rotations = classes_by(points, axis_set).into_iter().map(|mut points| {
        let first = points[0].clone();
        for point in &mut points {
            point.sort_by_cached_key(|&variable| {
                first
                    .iter()
                    .position(|&other| axes.are_joined(variable, other))
            });
        }
        Rotation { points }
    });
    let mut rotations: Vec<Rotation> = rotations.collect();
    rotations.sort_by_key(|rotation| usize::MAX - rotation.points.len() * rotation.dimension());
    rotations
}

/// Whether the derivative of every row and operand vanishes when variables move at these
/// `velocities`, and the others rest.
pub(super) fn is_constant_along(
    velocities: &FxHashMap<AtomId, Term>,
    formulation: &Formulation,
    meter: &mut Meter,
) -> Option<bool> {
    for polynomial in formulation.polynomials() {
        meter.try_spend(TERM_WORK * polynomial.terms().len())?;
        let mut derivative = Vec::new();
        for term in polynomial.terms() {
            for &Factor { atom, power } in &term.monomial {
                let Some(velocity) = velocities.get(&atom) else {
                    continue;
                };
                let lowered = term.monomial.iter().map(|factor| Factor {
                    atom: factor.atom,
                    power: factor.power - u32::from(factor.atom == atom),
                });
                let scale = &velocity.coefficient * &Exact::from(power as i32);
                derivative.push(Term::from_factors(
                    &term.coefficient * &scale,
                    lowered.chain(velocity.monomial.iter().copied()),
                ));
            }
        }
        if !Polynomial::new(derivative).terms().is_empty() {
            return Some(false);
        }
    }
    Some(true)
}

impl Rotation {
    pub fn dimension(&self) -> usize {
        self.points[0].len()
    }

    /// For each variable, its point and its axis.
    pub(super) fn places(&self) -> FxHashMap<usize, (usize, usize)> {
        let points = self.points.iter().enumerate();
        points
            .flat_map(|(index, point)| {
                point
                    .iter()
                    .enumerate()
                    .map(move |(axis, &variable)| (variable, (index, axis)))
            })
            .collect()
    }

    /// Rotations and one reflection generate all orthogonal maps.
    pub(super) fn is_proven(&self, searcher: &Searcher, balls: Balls, meter: &mut Meter) -> bool {
        let formulation = &searcher.formulation;
        let mirror = Permutation::reflection(self.points.iter().map(|point| point[0]));
        searcher.is_symmetry(&mirror, meter)
            && self.has_idle_bounds(formulation, balls, meter) == Some(true)
            && (1..self.dimension())
                .all(|axis| self.keeps_polynomials(formulation, axis, meter) == Some(true))
    }

    /// Whether the derivative along the turn from axis 0 to `axis` vanishes, in every row and
    /// operand. These turns generate all rotations.
    pub(super) fn keeps_polynomials(
        &self,
        formulation: &Formulation,
        axis: usize,
        meter: &mut Meter,
    ) -> Option<bool> {
        let pairs = self
            .points
            .iter()
            .map(|point| [point[0], point[axis]].map(AtomId::variable));
        let velocity = |sign: i32, atom: AtomId| Term::new(Exact::from(sign), &[atom]);
        let velocities = pairs.flat_map(|[x, y]| [(x, velocity(1, y)), (y, velocity(-1, x))]);
        is_constant_along(&velocities.collect(), formulation, meter)
    }

    /// A box does not turn, so each finite bound must lie outside a ball to which a row confines
    /// the point.
    fn has_idle_bounds(
        &self,
        formulation: &Formulation,
        balls: Balls,
        meter: &mut Meter,
    ) -> Option<bool> {
        let places = self.places();
        let mut squared_radii: Vec<Option<Exact>> = vec![None; self.points.len()];
        for row in formulation
            .rows
            .iter()
            .filter(|row| row.kind == Kind::NotNegative)
        {
            meter.try_spend(TERM_WORK)?;
            let norm_ball = || self.norm_ball(&row.polynomial, &places, formulation);
            let ball = (balls == Balls::AnySpelling).then(norm_ball).flatten();
            if let Some((point, squared)) =
                ball.or_else(|| self.ball(&row.polynomial, &places, &formulation.domains))
            {
                let known = squared_radii[point].take();
                squared_radii[point] = known.into_iter().chain([squared]).min();
            }
        }
        let mut points = self.points.iter().zip(squared_radii);
        Some(points.all(|(point, squared)| {
            let mut domains = point.iter().map(|&variable| &formulation.domains[variable]);
            domains.all(|domain| holds_ball(domain, squared.as_ref()))
        }))
    }

    /// Reads `rest - weight |point|^2 >= 0`, where the bounds of other variables limit `rest`.
    fn ball(
        &self,
        row: &Polynomial,
        places: &FxHashMap<usize, (usize, usize)>,
        domains: &[Domain],
    ) -> Option<(usize, Exact)> {
        let turns = |term: &&Term| {
            let mut variables = term
                .monomial
                .iter()
                .filter_map(|factor| factor.atom.as_variable());
            variables.any(|variable| places.contains_key(&variable))
        };
        let squares: Vec<&Term> = row.terms().iter().filter(turns).collect();
        let point_of = |term: &Term| Some(places[&term.variable_to_the(2)?].0);
        let (point, weight) = (point_of(squares.first()?)?, &squares[0].coefficient);
        let is_ball = weight.is_negative()
            && squares.len() == self.dimension()
            && squares
                .iter()
                .all(|term| point_of(term) == Some(point) && term.coefficient == *weight);
        if !is_ball {
            return None;
        }
        let rest = row.terms().iter().filter(|term| !turns(term));
        Some((point, &upper_bound(rest, domains)? / &-weight))
    }

    /// Reads `rest - weight sqrt(operand) >= 0` as `limit^2 - operand >= 0`, where `limit` is at
    /// least `rest / weight` and `rest` holds no coordinate.
    fn norm_ball(
        &self,
        row: &Polynomial,
        places: &FxHashMap<usize, (usize, usize)>,
        formulation: &Formulation,
    ) -> Option<(usize, Exact)> {
        let is_at_rest = |term: &&Term| {
            let mut variables = term.monomial.iter().map(|factor| factor.atom.as_variable());
            variables.all(|variable| variable.is_some_and(|known| !places.contains_key(&known)))
        };
        let (rest, others): (Vec<&Term>, Vec<&Term>) = row.terms().iter().partition(is_at_rest);
        let [root] = others[..] else {
            return None;
        };
        let [Factor { atom, power: 1 }] = root.monomial[..] else {
            return None;
        };
        let Atom::Apply(Operator::Function(Function::Sqrt), [operand]) =
            formulation.atoms.get(atom)
        else {
            return None;
        };
        if !root.coefficient.is_negative() {
            return None;
        }
        let limit = &upper_bound(rest.into_iter(), &formulation.domains)? / &root.coefficient;
        let squared = operand.clone().negated().plus_constant(&(&limit * &limit));
        self.ball(&squared, places, &formulation.domains)
    }
}

/// Whether no finite bound cuts the ball about the centre. Without a radius, any would.
fn holds_ball(domain: &Domain, squared_radius: Option<&Exact>) -> bool {
    let offsets = domain.offsets(false);
    let reaches = [offsets.lower.map(|lower| -&lower), offsets.upper];
    reaches.into_iter().flatten().all(|reach| {
        !reach.is_negative() && squared_radius.is_some_and(|squared| *squared <= &reach * &reach)
    })
}

/// At least the sum of `terms` anywhere in the domains: each term counts at its largest magnitude.
fn upper_bound<'a>(terms: impl Iterator<Item = &'a Term>, domains: &[Domain]) -> Option<Exact> {
    let is_never_positive = |term: &Term| {
        let mut factors = term.monomial.iter();
        term.coefficient.is_negative()
            && term.degree() > 0
            && factors.all(|factor| factor.power % 2 == 0)
    };
    let mut most = Exact::ZERO;
    for term in terms.filter(|term| !is_never_positive(term)) {
        let mut size = if term.monomial.is_empty() {
            term.coefficient.clone()
        } else {
            term.coefficient.abs()
        };
        for factor in &term.monomial {
            let offsets = domains[factor.atom.as_variable()?].offsets(false);
            let reach = offsets.lower?.abs().max(offsets.upper?.abs());
            size = (0..factor.power).fold(size, |size, _| &size * &reach);
        }
        most = &most + &size;
    }
    Some(most)
}
