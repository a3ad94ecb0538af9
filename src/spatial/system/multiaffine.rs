//! Rows on a function that is affine in each variable, such as a determinant.
//!
//! Such a function takes its extremes at vertices of the box. Not all need a visit: among *inner*
//! variables, of which no two are multiplied, it is linear at each vertex of the *outer* ones.

use smallvec::SmallVec;

use super::affine::{Affine, raised};
use super::lanes::{each, farthest, maximum, minimum, total};
use super::narrowing::{MARGIN, Narrowing, greater, lesser};
use super::row::{Tangent, Verdict};
use crate::numeric::Interval;
use crate::spatial::domain::Infeasible;

/// Enough for the volume of a tetrahedron.
const MAX_INNER: usize = 4;
const MAX_OUTER: usize = 8;

/// `f >= floor`, or `|f| >= floor`.
#[derive(Clone, Debug)]
pub struct Multiaffine {
    pub variables: SmallVec<[u32; 6]>,
    /// Each coefficient of `f`, with the set of places in `variables` that it multiplies.
    pub terms: Vec<(f64, u16)>,
    pub floor: Floor,
    pub is_absolute: bool,
    /// Each variable is inner in one of them.
    splits: Vec<Split>,
}

#[derive(Clone, Debug)]
pub struct Floor {
    pub affine: Affine,
    /// Whether the floor is the square root of `affine`, or zero where that is negative.
    pub is_root: bool,
}

#[derive(Clone, Debug)]
struct Split {
    inner: SmallVec<[u32; MAX_INNER]>,
    outer: SmallVec<[u32; MAX_OUTER]>,
    /// A coefficient, its set of outer variables, and its inner one or else [`MAX_INNER`].
    terms: SmallVec<[(f64, u8, u8); 6]>,
}

/// The function at each of `V` vertices of the outer variables. Unused ones repeat others.
struct Table<const V: usize> {
    /// The slopes of the inner variables, and last the constant.
    lines: [[f64; V]; MAX_INNER + 1],
    /// Over the inner variables, and with the margin.
    least: [f64; V],
    greatest: [f64; V],
    margin: f64,
}

/// Calls a method with as many vertices as the split needs.
macro_rules! with_vertices {
    ($split:expr, $row:ident.$method:ident($($argument:expr),*)) => {
        match $split.outer.len() {
            ..=3 => $row.$method::<3, 8>($($argument),*),
            4..=5 => $row.$method::<5, 32>($($argument),*),
            _ => apart(|| $row.$method::<MAX_OUTER, 256>($($argument),*)),
        }
    };
}

/// Keeps large tables out of the caller's stack frame.
#[inline(never)]
fn apart<T>(work: impl FnOnce() -> T) -> T {
    work()
}

impl Floor {
    #[inline(always)]
    fn of(&self, value: f64) -> f64 {
        if self.is_root {
            greater(value, 0.0).sqrt()
        } else {
            value
        }
    }

    #[inline(always)]
    pub fn value(&self, point: &[f64]) -> f64 {
        self.of(self.affine.value(point))
    }

    #[inline(always)]
    fn least(&self, bounds: impl Fn(u32) -> Interval) -> f64 {
        -raised(-self.of(self.affine.least(bounds)))
    }

    /// Subtracts an affine function that is at most the floor. A root lies above its secant.
    #[inline(always)]
    fn subtract_from(&self, bounds: &[Interval], centre: &[f64], tangent: &mut Tangent) {
        if !self.is_root {
            return self.affine.add_to(-1.0, centre, tangent);
        }
        let bounds = |variable: u32| bounds[variable as usize];
        let (least, greatest) = (self.affine.least(bounds), self.affine.greatest(bounds));
        if least >= 0.0 && greatest > 0.0 {
            let slope = 1.0 / (least.sqrt() + greatest.sqrt());
            self.affine.add_to(-slope, centre, tangent);
            tangent.add_value(slope * least);
            tangent.add_value(-least.sqrt());
        }
    }
}

impl Multiaffine {
    /// From monomials of distinct variables. `None` if there are too many vertices.
    pub fn new(monomials: &[(f64, Vec<u32>)], floor: Floor, is_absolute: bool) -> Option<Self> {
        let mut variables: SmallVec<[u32; 6]> = monomials
            .iter()
            .flat_map(|term| term.1.iter().copied())
            .collect();
        variables.sort_unstable();
        variables.dedup();
        variables.shrink_to_fit();
        if !(1..=MAX_INNER + MAX_OUTER).contains(&variables.len()) {
            return None;
        }
        let set = |factors: &[u32]| {
            factors
                .iter()
                .map(|factor| 1 << variables.partition_point(|other| other < factor))
                .sum()
        };
        let terms: Vec<(f64, u16)> = monomials
            .iter()
            .map(|(coefficient, factors)| (*coefficient, set(factors)))
            .collect();
        let (mut splits, mut left) = (Vec::new(), (1u16 << variables.len()) - 1);
        while left != 0 {
            let inner = independent_set(left, &terms);
            left &= !inner;
            splits.push(Split::new(&variables, inner, &terms)?);
        }
        Some(Self {
            variables,
            terms,
            floor,
            is_absolute,
            splits,
        })
    }

    pub fn variables(&self) -> impl Iterator<Item = u32> {
        self.variables
            .iter()
            .copied()
            .chain(self.floor.affine.variables())
    }

    /// `f` itself.
    #[inline(always)]
    pub fn signed_value(&self, point: &[f64]) -> f64 {
        let term = |&(coefficient, set): &(f64, u16)| {
            members(set).fold(coefficient, |product, place| {
                product * point[self.variables[place] as usize]
            })
        };
        self.terms.iter().map(term).sum()
    }

    #[inline(always)]
    pub fn value(&self, point: &[f64]) -> f64 {
        let value = self.signed_value(point);
        (if self.is_absolute { value.abs() } else { value }) - self.floor.value(point)
    }

    #[inline(always)]
    pub(super) fn propagate(&self, narrowing: &mut Narrowing) -> Result<Verdict, Infeasible> {
        for split in &self.splits {
            if let Some(verdict) = with_vertices!(split, self.narrow(split, narrowing))? {
                return Ok(verdict);
            }
        }
        Ok(Verdict::Open)
    }

    /// Drops each end of an inner variable on which no vertex of the others reaches the floor: if
    /// a point satisfies the row, so does a vertex with the same value of that variable. Gives no
    /// verdict if an outer variable has such an end too.
    #[inline(always)]
    fn narrow<const O: usize, const V: usize>(
        &self,
        split: &Split,
        narrowing: &mut Narrowing,
    ) -> Result<Option<Verdict>, Infeasible> {
        let table = split.table::<O, V>(narrowing.bounds);
        if !table.margin.is_finite() {
            return Ok(Some(Verdict::Open));
        }
        let (least, greatest) = (minimum(table.least), maximum(table.greatest));
        let (surely, at_best) = match self.is_absolute {
            true => (
                greater(greater(least, -greatest), 0.0),
                greater(greatest, -least),
            ),
            false => (least, greatest),
        };
        if surely
            >= self.floor.of(self
                .floor
                .affine
                .greatest(|variable| narrowing.at_cutoff(variable)))
        {
            return Ok(Some(Verdict::Idle));
        }
        let ceiling = if self.floor.is_root {
            at_best * at_best
        } else {
            at_best
        };
        self.floor.affine.require(-1.0, -ceiling, narrowing)?;
        let floor = self.floor.least(|variable| narrowing.get(variable));
        let depth = if self.is_absolute {
            -floor
        } else {
            f64::NEG_INFINITY
        };
        // What each vertex has to spare on the positive side, and on the negative.
        let above: [f64; V] = each!(|v| table.greatest[v] - floor);
        let below: [f64; V] = each!(|v| {
            if self.is_absolute {
                depth - table.least[v]
            } else {
                depth
            }
        });
        for (&variable, slopes) in split.inner.iter().zip(&table.lines) {
            let Interval { lower, upper } = narrowing.get(variable);
            let rise = upper - farthest(slopes, &above, &below, upper - lower);
            let fall = lower + farthest(slopes, &below, &above, upper - lower);
            let margin = MARGIN * (lower.abs() + upper.abs());
            narrowing.tighten(variable, rise - margin, fall + margin)?;
        }
        let spare: [f64; V] = each!(|v| greater(above[v], below[v]));
        let mut has_all_ends = true;
        let mut reaching = [0u8; 32];
        for v in 0..V {
            reaching[v / 8] |= u8::from(spare[v] >= 0.0) << (v % 8);
        }
        let bytes = &reaching[..V / 8];
        let any = bytes.iter().fold(0, |any, byte| any | byte);
        for lower_ends in [0x55, 0x33, 0x0f] {
            has_all_ends &= any & lower_ends != 0 && any & !lower_ends != 0;
        }
        for outer in 3..O {
            let has_end =
                |end: usize| (0..V / 8).any(|at| at >> (outer - 3) & 1 == end && bytes[at] != 0);
            has_all_ends &= has_end(0) && has_end(1);
        }
        Ok(has_all_ends.then_some(Verdict::Open))
    }

    #[inline(always)]
    pub(super) fn linearise(
        &self,
        bounds: &[Interval],
        centre: &[f64],
        tangent: &mut Tangent,
    ) -> bool {
        with_vertices!(self.splits[0], self.linearise_with(bounds, centre, tangent))
    }

    /// The slopes are those at the centre. What they leave of `f` is again affine in each variable,
    /// so the table gives its greatest value.
    #[inline(always)]
    fn linearise_with<const O: usize, const V: usize>(
        &self,
        bounds: &[Interval],
        centre: &[f64],
        tangent: &mut Tangent,
    ) -> bool {
        let split = &self.splits[0];
        let table = split.table::<O, V>(bounds);
        let floor = self.floor.least(|variable| bounds[variable as usize]);
        let may_be_negative = self.is_absolute && minimum(table.least) <= -floor;
        let may_be_positive = maximum(table.greatest) >= floor;
        // The mean over the vertices is the value at the middle of the outer variables.
        let mut values = table.lines[MAX_INNER];
        for (&variable, slopes) in split.inner.iter().zip(&table.lines) {
            values = each!(|v| values[v] + slopes[v] * centre[variable as usize]);
        }
        let is_negative = may_be_negative && (!may_be_positive || total(values) < 0.0);
        let sign = if is_negative { -1.0 } else { 1.0 };
        let mut excess: [f64; V] = each!(|v| sign * values[v]);
        let middle = total(excess) / V as f64;
        for (outer, &variable) in split.outer.iter().enumerate() {
            let (bounds, at) = (bounds[variable as usize], centre[variable as usize]);
            let is_upper = |v: usize| v >> outer & 1 == 1;
            let rise =
                sign * total::<V>(each!(|v| if is_upper(v) { values[v] } else { -values[v] }));
            let width = bounds.upper - bounds.lower;
            let slope = if width > 0.0 {
                2.0 * rise / (V as f64 * width)
            } else {
                0.0
            };
            let (low, high) = (slope * (bounds.lower - at), slope * (bounds.upper - at));
            excess = each!(|v| excess[v] - if is_upper(v) { high } else { low });
            tangent.slopes.push((variable, slope));
        }
        for (&variable, slopes) in split.inner.iter().zip(&table.lines) {
            let (bounds, at) = (bounds[variable as usize], centre[variable as usize]);
            let slope = sign * total(*slopes) / V as f64;
            let (low, high) = (bounds.lower - at, bounds.upper - at);
            excess = each!(|v| {
                let left = sign * slopes[v] - slope;
                excess[v] + greater(left * low, left * high)
            });
            tangent.slopes.push((variable, slope));
        }
        let greatest = maximum(excess);
        tangent.value += greatest + table.margin;
        tangent.error = greatest - middle;
        self.floor.subtract_from(bounds, centre, tangent);
        !(may_be_negative && may_be_positive)
    }
}

impl Split {
    fn new(variables: &[u32], inner: u16, terms: &[(f64, u16)]) -> Option<Self> {
        let outer = ((1u16 << variables.len()) - 1) & !inner;
        let rank = |set: u16, place: usize| (set & ((1 << place) - 1)).count_ones() as u8;
        let term = |&(coefficient, set): &(f64, u16)| {
            let line = members(set & inner)
                .next()
                .map_or(MAX_INNER as u8, |place| rank(inner, place));
            (
                coefficient,
                members(set & outer)
                    .map(|place| 1u8 << rank(outer, place))
                    .sum(),
                line,
            )
        };
        (outer.count_ones() as usize <= MAX_OUTER).then(|| Self {
            inner: members(inner).map(|place| variables[place]).collect(),
            outer: members(outer).map(|place| variables[place]).collect(),
            terms: terms.iter().map(term).collect(),
        })
    }

    #[inline(always)]
    fn table<const O: usize, const V: usize>(&self, bounds: &[Interval]) -> Table<V> {
        let size = |bounds: Interval| greater(-bounds.lower, bounds.upper);
        let (mut corners, mut outer_sizes) = ([[0.0; V]; O], [0.0; O]);
        for place in 0..O {
            let ends = self
                .outer
                .get(place)
                .map_or(Interval::ZERO, |&variable| bounds[variable as usize]);
            corners[place] = each!(|v| {
                if v >> place & 1 == 1 {
                    ends.upper
                } else {
                    ends.lower
                }
            });
            outer_sizes[place] = size(ends);
        }
        let mut inner = [Interval::point(1.0); MAX_INNER + 1];
        for (ends, &variable) in inner.iter_mut().zip(&self.inner) {
            *ends = bounds[variable as usize];
        }
        let (mut lines, mut margin) = ([[0.0; V]; MAX_INNER + 1], 0.0);
        for &(coefficient, set, line) in &self.terms {
            let (line, mut product) = (usize::from(line), [coefficient; V]);
            let mut term_size = coefficient.abs() * size(inner[line]);
            for place in members(set.into()) {
                product = each!(|v| product[v] * corners[place][v]);
                term_size *= outer_sizes[place];
            }
            lines[line] = each!(|v| lines[line][v] + product[v]);
            margin += MARGIN * term_size;
        }
        let mut least: [f64; V] = each!(|v| lines[MAX_INNER][v] - margin);
        let mut greatest: [f64; V] = each!(|v| lines[MAX_INNER][v] + margin);
        for (slopes, bounds) in lines.iter().zip(inner).take(self.inner.len()) {
            let ends = |v: usize| (slopes[v] * bounds.lower, slopes[v] * bounds.upper);
            least = each!(|v| least[v] + lesser(ends(v).0, ends(v).1));
            greatest = each!(|v| greatest[v] + greater(ends(v).0, ends(v).1));
        }
        Table {
            lines,
            least,
            greatest,
            margin,
        }
    }
}

/// Places among `candidates` of which no term multiplies two.
fn independent_set(candidates: u16, terms: &[(f64, u16)]) -> u16 {
    members(candidates).fold(0, |set: u16, place| {
        let larger = set | 1 << place;
        let fits = terms.iter().all(|term| (term.1 & larger).count_ones() <= 1);
        if fits && larger.count_ones() as usize <= MAX_INNER {
            larger
        } else {
            set
        }
    })
}

#[inline(always)]
fn members(mut set: u16) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        place
    })
}
