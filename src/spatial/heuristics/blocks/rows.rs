//! The rows in a flat form that is quick to evaluate and to differentiate.
//!
//! They read a list of values: the variables, the number 1, and products. Each product is
//! computed once for all rows, so a polynomial is an affine form of the values.

use std::ops::Range;

use rustc_hash::FxHashMap;

/// Added under a square root, so that its slope stays finite.
const MIN_SQUARE: f64 = 1e-60;

/// What a row asks of its body and its limit.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    /// The limit is at most zero. There is no body.
    Plain,
    /// The magnitude of the body, a sum of terms, is at least the limit.
    Magnitude,
    /// The root of the body, a sum of squares, is at least (`sign` is 1) or at most (-1) the limit.
    Distance { sign: f64 },
}

/// The index of a value, and its coefficient.
pub type Term = (u32, f64);

/// An affine form of the values, or its square root.
#[derive(Clone, Debug, Default)]
pub struct Limit {
    pub terms: Vec<Term>,
    pub constant: f64,
    pub takes_root: bool,
}

impl Limit {
    pub fn new(terms: impl IntoIterator<Item = Term>, constant: f64) -> Self {
        Self {
            terms: terms.into_iter().collect(),
            constant,
            takes_root: false,
        }
    }

    /// A negative form has a negative root.
    pub fn root(self) -> Self {
        match self.terms.is_empty() {
            true => Self::new([], signed_root(self.constant)),
            false => Self {
                takes_root: true,
                ..self
            },
        }
    }
}

/// The square of an affine function of two variables.
#[derive(Clone, Copy, Debug)]
pub struct Square {
    pub terms: [Term; 2],
    pub shift: f64,
}

impl Square {
    #[inline(always)]
    fn base(&self, values: &[f64]) -> f64 {
        let [(first, a), (second, b)] = self.terms;
        a * values[first as usize] + b * values[second as usize] + self.shift
    }
}

#[derive(Clone, Debug)]
struct Row {
    kind: Kind,
    /// Among the squares for a distance, and else among the terms.
    body: Range<u32>,
    limit: Range<u32>,
    constant: f64,
    takes_root: bool,
}

/// A row at a point.
#[derive(Clone, Copy)]
pub struct Reading {
    /// Negative if the row is violated.
    pub slack: f64,
    body: f64,
    limit: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Rows {
    rows: Vec<Row>,
    terms: Vec<Term>,
    squares: Vec<Square>,
    variable_count: usize,
    /// For each product, the earlier value and the variable that it multiplies.
    products: Vec<[u32; 2]>,
    known_products: FxHashMap<[u32; 2], u32>,
}

impl Rows {
    pub fn new(variable_count: usize) -> Self {
        Self {
            variable_count,
            ..Self::default()
        }
    }

    /// The value that holds a product of variables, which is 1 if there are none.
    pub fn product(&mut self, variables: impl IntoIterator<Item = u32>) -> u32 {
        let one = self.variable_count as u32;
        let product = variables.into_iter().reduce(|earlier, variable| {
            *(self.known_products.entry([earlier, variable])).or_insert_with(|| {
                self.products.push([earlier, variable]);
                one + self.products.len() as u32
            })
        });
        product.unwrap_or(one)
    }

    /// `limit <= 0`.
    pub fn push_plain(&mut self, limit: Limit) {
        self.push(Kind::Plain, 0..0, limit);
    }

    /// `|body| >= limit`.
    pub fn push_magnitude(&mut self, body: &[Term], limit: Limit) {
        let body = append(&mut self.terms, body);
        self.push(Kind::Magnitude, body, limit);
    }

    /// `sign * (sqrt(body) - limit) >= 0`.
    pub fn push_distance(&mut self, sign: f64, body: &[Square], limit: Limit) {
        let body = append(&mut self.squares, body);
        self.push(Kind::Distance { sign }, body, limit);
    }

    fn push(&mut self, kind: Kind, body: Range<u32>, limit: Limit) {
        self.rows.push(Row {
            kind,
            body,
            limit: append(&mut self.terms, &limit.terms),
            constant: limit.constant,
            takes_root: limit.takes_root,
        });
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn products(&self) -> Range<usize> {
        0..self.products.len()
    }

    /// The values that a row reads, with repeats.
    pub fn operands(&self, row: usize) -> impl Iterator<Item = usize> {
        let row = &self.rows[row];
        let (terms, squares) = match row.kind {
            Kind::Distance { .. } => (&[][..], part(&self.squares, &row.body)),
            _ => (part(&self.terms, &row.body), &[][..]),
        };
        let terms = terms.iter().chain(part(&self.terms, &row.limit));
        (terms.chain(squares.iter().flat_map(|square| &square.terms))).map(|term| term.0 as usize)
    }

    /// The variables of which a value is the product.
    pub fn factors(&self, value: usize) -> impl Iterator<Item = usize> {
        let halves =
            |value: usize| Some(self.products[value.checked_sub(self.value_of_product(0))?]);
        std::iter::successors(Some(value), move |&value| Some(halves(value)?[0] as usize))
            .map(move |value| halves(value).map_or(value, |halves| halves[1] as usize))
            .filter(|&value| value < self.variable_count)
    }

    pub fn value_of_product(&self, product: usize) -> usize {
        self.variable_count + 1 + product
    }

    pub fn values_at(&self, point: &[f64]) -> Vec<f64> {
        let mut values = vec![1.0; self.value_of_product(self.products.len())];
        values[..point.len()].copy_from_slice(point);
        self.multiply(self.products(), &mut values);
        values
    }

    /// Brings these products up to date. They come in ascending order.
    #[inline]
    pub fn multiply(&self, products: impl Iterator<Item = usize>, values: &mut [f64]) {
        for product in products {
            let [left, right] = self.products[product];
            values[self.value_of_product(product)] = values[left as usize] * values[right as usize];
        }
    }

    /// The chain rule: hands the slopes of the products down to the variables.
    #[inline]
    pub fn pass_back(&self, values: &[f64], slopes: &mut [f64]) {
        for (product, &[left, right]) in self.products.iter().enumerate().rev() {
            let slope = slopes[self.value_of_product(product)];
            if slope != 0.0 {
                slopes[left as usize] += slope * values[right as usize];
                slopes[right as usize] += slope * values[left as usize];
            }
        }
    }

    /// Distances are compared as lengths, not as squares, so that near and far pairs weigh alike.
    #[inline(always)]
    pub fn read(&self, row: usize, values: &[f64]) -> Reading {
        let row = &self.rows[row];
        let add =
            |sum: f64, &(value, coefficient): &Term| sum + coefficient * values[value as usize];
        let mut limit = part(&self.terms, &row.limit).iter().fold(row.constant, add);
        if row.takes_root {
            limit = signed_root(limit);
        }
        let (slack, body) = match row.kind {
            Kind::Plain => (-limit, 0.0),
            Kind::Magnitude => {
                let body = part(&self.terms, &row.body).iter().fold(0.0, add);
                (body.abs() - limit, body)
            }
            Kind::Distance { sign } => {
                let add = |sum: f64, square: &Square| sum + square.base(values).powi(2);
                let distance = (part(&self.squares, &row.body).iter().fold(MIN_SQUARE, add)).sqrt();
                (sign * (distance - limit), distance)
            }
        };
        Reading { slack, body, limit }
    }

    /// Calls `add` with each operand and `factor` times the slope of the slack in it.
    #[inline(always)]
    pub fn differentiate(
        &self,
        (row, reading): (usize, Reading),
        values: &[f64],
        factor: f64,
        mut add: impl FnMut(usize, f64),
    ) {
        let row = &self.rows[row];
        let mut add_all = |terms: &[Term], slope: f64| {
            for &(value, coefficient) in terms {
                add(value as usize, slope * coefficient);
            }
        };
        let mut limit_slope = -factor;
        match row.kind {
            Kind::Plain => {}
            Kind::Magnitude => {
                add_all(part(&self.terms, &row.body), factor * reading.body.signum())
            }
            Kind::Distance { sign } => {
                let slope = factor * sign / reading.body;
                for square in part(&self.squares, &row.body) {
                    add_all(&square.terms, slope * square.base(values));
                }
                limit_slope *= sign;
            }
        }
        if row.takes_root {
            limit_slope /= 2.0 * reading.limit.abs();
        }
        add_all(part(&self.terms, &row.limit), limit_slope);
    }
}

#[inline(always)]
fn signed_root(square: f64) -> f64 {
    (square.abs() + MIN_SQUARE).sqrt().copysign(square)
}

#[inline(always)]
fn part<'a, T>(items: &'a [T], range: &Range<u32>) -> &'a [T] {
    &items[range.start as usize..range.end as usize]
}

fn append<T: Copy>(items: &mut Vec<T>, added: &[T]) -> Range<u32> {
    let start = items.len() as u32;
    items.extend(added);
    start..items.len() as u32
}
