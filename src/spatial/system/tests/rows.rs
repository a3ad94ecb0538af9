//! Each kind of row on random boxes around a point that satisfies it.

use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::numeric::Interval;
use crate::spatial::system::floor::Floor;
use crate::spatial::system::{
    Affine, Multiaffine, Narrowing, Row, Square, Squares, Tangent, Verdict, spheres,
};

/// The last variable stands for the objective.
const LEVEL: usize = 12;

struct Case {
    random: SmallRng,
    point: Vec<f64>,
    unit: f64,
}

const KINDS: [fn(&mut Case) -> Row; 4] =
    [Case::linear, Case::multiaffine, Case::squares, Case::chord];

impl Case {
    fn new(seed: u64, units: &[f64], offsets: &[f64]) -> Self {
        let mut random = SmallRng::seed_from_u64(seed);
        let [unit, offset] = [units, offsets].map(|list| *list.choose(&mut random).unwrap());
        let steps: f64 = if random.random_bool(0.2) { 2.0 } else { 1e15 };
        let value = |_| unit * (offset + random.random_range(-steps..steps).round() / steps);
        let point = (0..=LEVEL).map(value).collect();
        Self {
            random,
            point,
            unit,
        }
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.random).unwrap()
    }

    fn coefficient(&mut self) -> f64 {
        self.pick(&[1.0, -1.0]) * self.pick(&[1.0, 1.0, 0.3, 7.0])
    }

    /// On up to `most` of the last variables, in units of `scale`.
    fn affine(&mut self, most: usize, scale: f64) -> Affine {
        let count = self.random.random_range(0..=most);
        let term = |back| (LEVEL - back, self.coefficient() * scale / self.unit);
        Affine::new((0..count).map(term), 0.0)
    }

    fn slack(&mut self, scale: f64) -> f64 {
        scale * self.pick(&[0.0, 0.0, 0.0, 0.01, 1.0])
    }

    fn linear(&mut self) -> Row {
        let mut row = self.affine(6, 1.0);
        row.constant = self.slack(1.0) - row.value(&self.point);
        Row::Linear(row)
    }

    /// A determinant, or random products of up to ten variables.
    fn multiaffine(&mut self) -> Row {
        let (count, degree) = self.pick(&[(2, 2), (4, 2), (6, 2), (5, 3), (7, 4), (10, 3)]);
        let mut monomials: Vec<(f64, Vec<u32>)> = Vec::new();
        if self.random.random_bool(0.3) {
            for (a, b) in [(0, 2), (2, 4), (4, 0)] {
                monomials.extend([(1.0, vec![a, b + 1]), (-1.0, vec![a + 1, b])]);
            }
            // With a further term it needs the larger table, and still cancels far from zero.
            if self.random.random_bool(0.3) {
                monomials.push((1e-9, vec![6, 7]));
            }
        } else {
            for term in 0..count {
                let size = self.random.random_range(usize::from(term == 0)..=degree);
                let mut factors =
                    rand::seq::index::sample(&mut self.random, count, size).into_vec();
                factors.sort_unstable();
                let factors: Vec<_> = factors.into_iter().map(|factor| factor as u32).collect();
                if monomials.iter().all(|other| other.1 != factors) {
                    let coefficient = self.coefficient() * self.unit.powi(2 - size as i32);
                    monomials.push((coefficient, factors));
                }
            }
        }
        let (is_absolute, is_root) = self.pick(&[(false, false), (true, false), (true, true)]);
        let scale = self.unit.powi(if is_root { 4 } else { 2 });
        let affine = self.affine(2, scale);
        let Some(mut row) = Multiaffine::new(&monomials, Floor { affine, is_root }, is_absolute)
        else {
            return self.multiaffine();
        };
        let f = row.signed_value(&self.point);
        let floor = if is_absolute { f.abs() } else { f }.powi(1 + i32::from(is_root));
        row.floor.affine.constant = floor - self.slack(scale) - row.floor.affine.value(&self.point);
        Row::Multiaffine(row)
    }

    /// Far or near, against an affine limit or a square. No variable is in two terms.
    fn squares(&mut self) -> Row {
        let (axes, sign) = (self.pick(&[1, 2, 2, 3, 4]), self.pick(&[1.0, 1.0, -1.0]));
        let square = |case: &mut Self, sign: f64, first: usize| Square {
            ratio: case.pick(&[-1.0, -1.0, 1.0, 0.0, -2.5]),
            shift: case.unit * case.pick(&[0.0, 0.0, 0.7]),
            ..Square::of_difference(sign * case.pick(&[1.0, 1.0, 0.3]), first, first + 1)
        };
        let mut squares: Vec<_> = (0..axes).map(|axis| square(self, sign, 2 * axis)).collect();
        if self.random.random_bool(0.5) {
            return self.tightened(squares, 2);
        }
        let mut limit = Square {
            first: LEVEL as u32,
            ..square(self, -sign, 8)
        };
        if sign > 0.0 {
            limit.counted = self.pick(&[
                Interval::ALL,
                Interval::NON_NEGATIVE,
                Interval::at_most(0.0),
            ]);
        }
        let distance = Squares::new(squares.clone(), Affine::default()).value(&self.point);
        let base = limit.base(&self.point);
        // Touching circles have no rest, and a tangent of their own.
        let touches = distance != 0.0 && base != 0.0 && self.random.random_bool(0.6);
        if touches {
            limit.weight = -distance / (base * base);
        }
        squares.push(limit);
        match touches {
            true => Row::Squares(Squares::new(squares, Affine::default())),
            false => self.tightened(squares, 0),
        }
    }

    fn tightened(&mut self, squares: Vec<Square>, most_terms: usize) -> Row {
        let scale = self.unit * self.unit;
        let mut row = Squares::new(squares, self.affine(most_terms, scale));
        row.rest.constant = self.slack(scale) - row.value(&self.point);
        Row::Squares(row)
    }

    /// Moves two points onto spheres or into thin shells, and keeps them apart.
    fn chord(&mut self) -> Row {
        let mut rows = Vec::new();
        for first in [0, 3] {
            let (radius, thickness) = (
                self.unit * self.pick(&[1.0, 1.0, 2.0]),
                self.pick(&[0.0, 4e-4]),
            );
            let point = &mut self.point[first..first + 3];
            if point == [0.0; 3] {
                point[0] = 1.0;
            }
            let norm = point.iter().map(|x| x * x).sum::<f64>().sqrt();
            point.iter_mut().for_each(|x| *x *= radius / norm);
            for sign in [1.0, -1.0] {
                let squares = (first..first + 3).map(|axis| Square::of_variable(sign, axis));
                let rest = radius * radius * (self.pick(&[0.0, thickness]) - sign);
                rows.push(Row::Squares(Squares::new(
                    squares.collect(),
                    Affine::new([], rest),
                )));
            }
        }
        let weight = self.pick(&[1.0, 0.3]);
        let mut squares: Vec<_> = (0..3)
            .map(|axis| Square::of_difference(weight, axis, axis + 3))
            .collect();
        squares.extend(self.pick(&[None, Some(Square::of_variable(-1.0, 8))]));
        rows.push(self.tightened(squares, 1));
        spheres::attach_chords(&mut rows, 1e-3 * self.unit * self.unit);
        assert!(matches!(&rows[4], Row::Squares(row) if row.chord.is_some()));
        rows.remove(4)
    }

    /// Each end is one of `reaches` away from the point, in units of one of `widths`.
    fn around(&mut self, widths: &[f64], reaches: &[f64]) -> Vec<Interval> {
        let (width, point) = (self.unit * self.pick(widths), self.point.clone());
        let side = |value: f64| {
            let mut reach = || width * self.pick(reaches) * self.random.random_range(0.5..1.0);
            Interval::new(value - reach(), value + reach())
        };
        point.into_iter().map(side).collect()
    }
}

/// Calls `test` with rows of all kinds, in all units and at all offsets.
fn for_each_row(count: u64, mut test: impl FnMut(u64, &mut Case, &Row)) {
    for seed in 0..count {
        let mut case = Case::new(seed, &[1.0, 1.0, 1e-6, 1e5], &[0.0, 0.0, 3.0, -1000.0]);
        let row = KINDS[seed as usize % KINDS.len()](&mut case);
        test(seed, &mut case, &row);
    }
}

const WIDTHS: [f64; 7] = [1e-9, 1e-4, 0.02, 0.1, 0.3, 1.0, 5.0];

fn propagate(row: &Row, bounds: &mut [Interval], level: Option<f64>) -> Option<Verdict> {
    let narrowing = &mut Narrowing {
        bounds,
        moved: &mut Vec::new(),
        significant: 0.05,
        level: level.map(|value| (LEVEL as u32, value)),
    };
    row.propagate(narrowing).ok()
}

#[test]
fn propagation_keeps_the_planted_point() {
    for_each_row(40_000, |seed, case, row| {
        // Chords are attached once the spheres have bounded their points.
        let has_chord = matches!(row, Row::Squares(row) if row.chord.is_some());
        let far = case.pick(&[1.0, 1.0, 1e-3, if has_chord { 9.0 } else { f64::INFINITY }]);
        let mut bounds = case.around(&WIDTHS, &[0.0, 1.0, 1.0, far]);
        for _ in 0..2 {
            let is_kept = propagate(row, &mut bounds, None).is_some()
                && (bounds.iter().zip(&case.point)).all(|(bounds, &value)| bounds.contains(value));
            assert!(is_kept, "seed {seed}: {row:?} {:?} {bounds:?}", case.point);
        }
    });
}

#[test]
fn an_idle_row_holds_in_the_whole_box_at_the_cutoff() {
    let mut idle = 0;
    for_each_row(20_000, |seed, case, row| {
        let mut bounds = case.around(&WIDTHS, &[0.0, 1.0]);
        let worst = case.pick(&[bounds[LEVEL].lower, bounds[LEVEL].upper]);
        if propagate(row, &mut bounds, Some(worst)) != Some(Verdict::Idle) {
            return;
        }
        idle += 1;
        for _ in 0..20 {
            let sample = |side: &Interval| case.pick(&[side.lower, side.upper, side.midpoint()]);
            let mut point: Vec<_> = bounds.iter().map(sample).collect();
            point[LEVEL] = worst;
            assert!(row.value(&point) >= 0.0, "seed {seed}: {row:?} {point:?}");
        }
    });
    assert!(idle > 2000, "{idle}");
}

#[test]
fn no_tangent_is_negative_at_the_planted_point() {
    let (mut tangent, mut valid) = (Tangent::default(), 0);
    for_each_row(40_000, |seed, case, row| {
        let bounds = case.around(&WIDTHS, &[0.0, 1.0]);
        let centre: Vec<_> = bounds.iter().map(|side| side.midpoint()).collect();
        if row.linearise(&bounds, &centre, &mut tangent) {
            let step =
                |&(k, slope): &(u32, f64)| slope * (case.point[k as usize] - centre[k as usize]);
            let steps = || tangent.slopes.iter().map(step);
            let rounding = 1e-14 * steps().map(f64::abs).sum::<f64>();
            let value = tangent.value + steps().sum::<f64>();
            assert!(
                value >= -rounding,
                "seed {seed}: {value} {row:?} {:?} {bounds:?}",
                case.point
            );
            valid += 1;
        }
    });
    assert!(valid > 35_000, "{valid}");
}

/// By brute force. A square is greatest at an end of its base, or where that is nearest to zero.
fn greatest(row: &Row, bounds: &[Interval], variables: &[u32]) -> f64 {
    if let Row::Squares(row) = row {
        let term = |square: &Square| {
            let second = bounds[square.second as usize] * square.ratio;
            let bases = bounds[square.first as usize] + second + Interval::point(square.shift);
            let value = |base| square.weight * square.counted.clamp(base).powi(2);
            value(bases.lower)
                .max(value(bases.upper))
                .max(value(bases.clamp(0.0)))
        };
        return row.squares.iter().map(term).sum::<f64>()
            + row.rest.greatest(|k| bounds[k as usize]);
    }
    let value = |vertex: u32| {
        let mut point = [0.0; LEVEL + 1];
        for (place, &k) in variables.iter().enumerate() {
            let Interval { lower, upper } = bounds[k as usize];
            point[k as usize] = if vertex >> place & 1 == 1 {
                upper
            } else {
                lower
            };
        }
        row.value(&point)
    };
    (0..1 << variables.len())
        .map(value)
        .fold(f64::MIN, f64::max)
}

#[test]
fn propagation_leaves_a_solution_on_each_face_of_the_box() {
    let mut narrowed = 0;
    for seed in 0..2400 {
        let mut case = Case::new(seed, &[1.0], &[0.0]);
        let row = KINDS[seed as usize % 3](&mut case);
        let mut variables = row.variables();
        variables.sort_unstable();
        variables.dedup();
        if variables.len() > 8 && matches!(row, Row::Multiaffine(_)) {
            continue;
        }
        let mut bounds = case.around(&[0.1, 1.0], &[0.001, 0.001, 0.01, 1.0]);
        let before = bounds.clone();
        propagate(&row, &mut bounds, None).unwrap();
        narrowed += usize::from(bounds != before);
        for &k in &variables {
            for end in [bounds[k as usize].lower, bounds[k as usize].upper] {
                let mut face = bounds.clone();
                face[k as usize] = Interval::point(end);
                let value = greatest(&row, &face, &variables);
                assert!(
                    value > -1e-4,
                    "seed {seed}: x{k} {value} {row:?} {bounds:?}"
                );
            }
        }
    }
    assert!(narrowed > 400, "{narrowed}");
}
