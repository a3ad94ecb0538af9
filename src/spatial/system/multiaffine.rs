//! Rows on a function that is affine in each variable, such as a determinant.

use smallvec::SmallVec;

use super::floor::Floor;
use super::lanes::{each, farthest, maximum, minimum, total};
use super::narrowing::{MARGIN, Narrowing, greater};
use super::row::{Tangent, Verdict};
use super::vertices::{MAX_INNER, MAX_OUTER, Split, Table, members, with_table};
use crate::numeric::Interval;
use crate::spatial::domain::Infeasible;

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
            let verdict = with_table!(split, narrowing.bounds, |table| self
                .narrow(split, table, narrowing));
            if let Some(verdict) = verdict? {
                return Ok(verdict);
            }
        }
        Ok(Verdict::Open)
    }

    /// Drops each end of an inner variable on which no vertex of the others reaches the floor: if
    /// a point satisfies the row, so does a vertex with the same value of that variable. Gives no
    /// verdict if an outer variable may have such an end too.
    #[inline(always)]
    fn narrow<const I: usize, const V: usize>(
        &self,
        split: &Split,
        table: &Table<I, V>,
        narrowing: &mut Narrowing,
    ) -> Result<Option<Verdict>, Infeasible> {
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
        let floors = self.floor.range(|variable| narrowing.get(variable));
        if surely >= floors.lower
            && surely
                >= self
                    .floor
                    .range(|variable| narrowing.at_cutoff(variable))
                    .upper
        {
            return Ok(Some(Verdict::Idle));
        }
        if at_best < floors.upper {
            self.floor.keep_below(at_best, narrowing)?;
        }
        // What each vertex has to spare on the positive side, and on the negative.
        let depth = if self.is_absolute {
            -floors.lower
        } else {
            f64::NEG_INFINITY
        };
        let above: [f64; V] = each!(|v| table.greatest[v] - floors.lower);
        let below: [f64; V] = each!(|v| depth - table.least[v]);
        for place in 0..I {
            let (slopes, Interval { lower, upper }) = (&table.slopes[place], table.inner[place]);
            let width = upper - lower;
            let (down, up) = (
                farthest(slopes, &above, &below, width),
                farthest(slopes, &below, &above, width),
            );
            if down < width || up < width {
                let margin = MARGIN * (lower.abs() + upper.abs());
                narrowing.tighten(
                    split.inner[place],
                    upper - down - margin,
                    lower + up + margin,
                )?;
            }
        }
        Ok(has_all_ends::<V>(each!(|v| greater(above[v], below[v]))).then_some(Verdict::Open))
    }

    #[inline(always)]
    pub(super) fn linearise(
        &self,
        bounds: &[Interval],
        centre: &[f64],
        tangent: &mut Tangent,
    ) -> bool {
        let split = &self.splits[0];
        let is_valid = with_table!(split, bounds, |table| self
            .linearise_with(table, bounds, centre, tangent));
        tangent.end_curved_part();
        self.floor.subtract_from(bounds, centre, tangent);
        is_valid
    }

    /// The slopes are those at the centre. What they leave of `f` is again affine in each variable,
    /// so the table gives its greatest value.
    #[inline(always)]
    fn linearise_with<const I: usize, const V: usize>(
        &self,
        table: &Table<I, V>,
        bounds: &[Interval],
        centre: &[f64],
        tangent: &mut Tangent,
    ) -> bool {
        let split = &self.splits[0];
        let floor = self.floor.range(|variable| bounds[variable as usize]).lower;
        let may_be_negative = self.is_absolute && minimum(table.least) <= -floor;
        let may_be_positive = maximum(table.greatest) >= floor;
        let at: [f64; I] = each!(|place| split
            .inner
            .get(place)
            .map_or(0.0, |&variable| centre[variable as usize]));
        let mut values = table.constants;
        for (slopes, at) in table.slopes.iter().zip(at) {
            values = each!(|v| values[v] + slopes[v] * at);
        }
        // The mean over the vertices is the value at the middle of the outer variables.
        let middle = total(values) / V as f64;
        let is_negative = may_be_negative && (!may_be_positive || middle < 0.0);
        let sign = if is_negative { -1.0 } else { 1.0 };
        let mut excess: [f64; V] = each!(|v| sign * values[v]);
        for outer in 0..V.ilog2() as usize {
            let Some(&variable) = split.outer.get(outer) else {
                break;
            };
            let (Interval { lower, upper }, at) =
                (bounds[variable as usize], centre[variable as usize]);
            let rise = total::<V>(each!(|v| if v >> outer & 1 == 1 {
                values[v]
            } else {
                -values[v]
            }));
            let slope = if upper > lower {
                2.0 * sign * rise / (V as f64 * (upper - lower))
            } else {
                0.0
            };
            excess = each!(
                |v| excess[v] - slope * (if v >> outer & 1 == 1 { upper } else { lower } - at)
            );
            tangent.slopes.push((variable, slope));
        }
        for (place, at) in at.into_iter().enumerate() {
            let Some(&variable) = split.inner.get(place) else {
                break;
            };
            let (slopes, ends) = (&table.slopes[place], table.inner[place]);
            let slope = sign * total(*slopes) / V as f64;
            let (low, high) = (ends.lower - at, ends.upper - at);
            excess = each!(|v| {
                let left = sign * slopes[v] - slope;
                excess[v] + greater(left * low, left * high)
            });
            tangent.slopes.push((variable, slope));
        }
        let greatest = maximum(excess);
        tangent.value += greatest + table.margin;
        tangent.error = greatest - sign * middle;
        !(may_be_negative && may_be_positive)
    }
}

/// Whether each end of each outer variable has a vertex whose `spare` is not negative. In a large
/// table it is not worth finding out.
#[inline(always)]
fn has_all_ends<const V: usize>(spare: [f64; V]) -> bool {
    const LOWER_ENDS: [u32; 5] = [
        0x5555_5555,
        0x3333_3333,
        0x0f0f_0f0f,
        0x00ff_00ff,
        0x0000_ffff,
    ];
    let Some(ends) = LOWER_ENDS.get(..V.ilog2() as usize) else {
        return false;
    };
    let mut reaching = 0u32;
    for (v, &spare) in spare.iter().enumerate() {
        reaching |= if spare >= 0.0 { 1 << v } else { 0 };
    }
    ends.iter().fold(true, |all, ends| {
        all & (reaching & ends != 0) & (reaching & !ends != 0)
    })
}

/// The most places among `candidates`, up to [`MAX_INNER`], of which no term multiplies two.
fn independent_set(candidates: u16, terms: &[(f64, u16)]) -> u16 {
    let subsets = std::iter::successors(Some(candidates), |set| {
        Some(set.checked_sub(1)? & candidates)
    });
    let fits = |set: &u16| {
        set.count_ones() as usize <= MAX_INNER
            && terms.iter().all(|term| (term.1 & set).count_ones() <= 1)
    };
    subsets
        .filter(fits)
        .max_by_key(|set| set.count_ones())
        .unwrap_or(0)
}
