//! The coloured graph of a formulation.
//!
//! Every symmetry of the formulation is an automorphism of the graph. The converse need not hold:
//! colours are hashes, and long products do not record their sign. The verifier has the last word.

use rustc_hash::FxHashSet;

use crate::model::normal::{Atom, AtomId, Exact, Factor, Parity, Polynomial, Term, is_commutative};
use crate::numeric::Meter;
use crate::numeric::sparse::Lists;
use crate::symmetry::colour::colour;
use crate::symmetry::formulation::{Formulation, TERM_WORK};

/// A product of `k` factors that can change sign takes `2^(k-1)` vertices to record its own.
const MAX_SIGNED_FACTORS: usize = 4;

/// The first vertices are the literals, under their own indices.
#[derive(Debug)]
pub(super) struct Graph {
    pub literal_count: usize,
    pub colours: Vec<u64>,
    /// Neighbours, each with the edge's colour, which is never zero.
    pub edges: Lists<(u32, u32)>,
}

#[derive(Clone, Copy, Hash)]
enum Role {
    Literal,
    Magnitude,
    Atom,
    Row,
    Operand,
    Product,
    Cancelled,
}

/// The vertices of an atom.
#[derive(Clone, Copy)]
struct Ports {
    magnitude: u32,
    /// The vertex of the atom itself, followed by that of its negative, if it can change sign.
    signed: Option<u32>,
}

struct Builder {
    variable_count: u32,
    colours: Vec<u64>,
    edges: Vec<(u32, u32, u64)>,
    atoms: Vec<Ports>,
}

impl Graph {
    pub fn new(formulation: &Formulation, meter: &mut Meter) -> Option<Self> {
        let mut builder = Builder::with_variables(formulation);
        for id in formulation.atoms.ids() {
            let before = builder.edges.len();
            builder.add_atom(formulation.atoms.get(id));
            meter.try_spend(TERM_WORK * (builder.edges.len() - before))?;
        }
        // A row that is stated twice must look like one that is stated once.
        let mut seen = FxHashSet::default();
        for row in &formulation.rows {
            let (polynomial, before) = (&row.polynomial, builder.edges.len());
            let weights = weights(polynomial, &row.scale());
            let terms = polynomial.terms().iter().zip(&weights);
            let code = terms.fold(
                colour((row.kind, polynomial.cancelled())),
                |code, (term, weight)| colour((code, &term.monomial, weight.to_bits())),
            );
            if seen.insert(code) {
                builder.add_polynomial(colour((Role::Row, row.kind)), polynomial, &weights);
            }
            meter.try_spend(TERM_WORK * (1 + builder.edges.len() - before))?;
        }
        let arcs = builder.edges.iter().flat_map(|&(user, used, code)| {
            [
                (user as usize, (used, code as u32 | 1)),
                (used as usize, (user, (code >> 32) as u32 | 1)),
            ]
        });
        Some(Self {
            literal_count: 2 * formulation.domains.len(),
            edges: Lists::new(builder.colours.len(), arcs),
            colours: builder.colours,
        })
    }
}

/// Correctly rounded, so rows that are exact multiples of each other get equal weights.
fn weights(polynomial: &Polynomial, scale: &Exact) -> Vec<f64> {
    let terms = polynomial.terms().iter();
    terms
        .map(|term| term.coefficient.quotient_to_f64(scale))
        .collect()
}

impl Builder {
    fn with_variables(formulation: &Formulation) -> Self {
        let literals = formulation.domains.iter().flat_map(|domain| {
            [false, true].map(|is_negative| colour((Role::Literal, domain.signature(is_negative))))
        });
        let mut builder = Self {
            variable_count: formulation.domains.len() as u32,
            colours: literals.collect(),
            edges: Vec::new(),
            atoms: Vec::new(),
        };
        for variable in 0..builder.variable_count {
            let magnitude = builder.add_vertex(colour(Role::Magnitude));
            builder.tie_signs(magnitude, 2 * variable);
        }
        builder
    }

    fn add_vertex(&mut self, colour: u64) -> u32 {
        self.colours.push(colour);
        self.colours.len() as u32 - 1
    }

    fn tie_signs(&mut self, magnitude: u32, signed: u32) {
        let code = colour(Role::Magnitude);
        self.edges
            .extend([(magnitude, signed, code), (magnitude, signed + 1, code)]);
    }

    fn ports(&self, atom: AtomId) -> Ports {
        match atom.as_variable() {
            Some(variable) => Ports {
                magnitude: 2 * self.variable_count + variable as u32,
                signed: Some(2 * variable as u32),
            },
            None => self.atoms[atom.rank()],
        }
    }

    fn add_atom(&mut self, atom: Atom) {
        let Atom::Apply(operator, operands) = atom else {
            let bits = if let Atom::NotFinite(bits) = atom {
                bits
            } else {
                0
            };
            let magnitude = self.add_vertex(colour((Role::Atom, bits)));
            return self.atoms.push(Ports {
                magnitude,
                signed: None,
            });
        };
        let magnitude = self.add_vertex(colour((Role::Atom, operator)));
        let parity = Parity::of(operator, operands);
        let signed = matches!(parity, Some((_, Parity::Odd))).then(|| {
            let [signed, _] = [(); 2].map(|()| self.add_vertex(colour(Role::Atom)));
            self.tie_signs(magnitude, signed);
            signed
        });
        for (position, operand) in operands.iter().enumerate() {
            let code = colour((
                Role::Operand,
                if is_commutative(operator) {
                    0
                } else {
                    position
                },
            ));
            let has_both_signs = parity.is_some_and(|(place, _)| place == position);
            for side in 0..=u32::from(has_both_signs) {
                let weights = weights(operand, &Exact::from(1 - 2 * side as i32));
                let vertex = self.add_polynomial(colour(Role::Operand), operand, &weights);
                let user = signed
                    .filter(|_| has_both_signs)
                    .map_or(magnitude, |signed| signed + side);
                self.edges.push((user, vertex, code));
            }
        }
        self.atoms.push(Ports { magnitude, signed });
    }

    fn add_polynomial(&mut self, base: u64, polynomial: &Polynomial, weights: &[f64]) -> u32 {
        let vertex = self.add_vertex(base);
        for (term, &weight) in polynomial.terms().iter().zip(weights) {
            match term.monomial[..] {
                [] => self.colours[vertex as usize] = colour((base, weight.to_bits())),
                [factor] => {
                    let (target, weight) = match self.signed_port(factor) {
                        Some(signed) => (signed + u32::from(weight < 0.0), weight.abs()),
                        None => (self.ports(factor.atom).magnitude, weight),
                    };
                    self.edges
                        .push((vertex, target, colour((weight.to_bits(), factor.power))));
                }
                _ => self.add_product(vertex, term, weight),
            }
        }
        for &atom in polynomial.cancelled() {
            self.edges
                .push((vertex, self.ports(atom).magnitude, colour(Role::Cancelled)));
        }
        vertex
    }

    fn signed_port(&self, factor: Factor) -> Option<u32> {
        self.ports(factor.atom)
            .signed
            .filter(|_| factor.power % 2 == 1)
    }

    /// One vertex for each way to write the term as a positive multiple of a product of literals.
    fn add_product(&mut self, user: u32, term: &Term, weight: f64) {
        let factors = term.monomial.iter();
        let count = factors
            .filter(|&&factor| self.signed_port(factor).is_some())
            .count();
        let records_sign = (1..=MAX_SIGNED_FACTORS).contains(&count);
        let shown = if count == 0 { weight } else { weight.abs() };
        for mut signs in 0..if records_sign { 1u32 << count } else { 1 } {
            if records_sign && (signs.count_ones() % 2 == 1) != (weight < 0.0) {
                continue;
            }
            let product = self.add_vertex(colour((Role::Product, shown.to_bits())));
            self.edges.push((user, product, colour(Role::Product)));
            for &factor in &term.monomial {
                let mut target = self.ports(factor.atom).magnitude;
                if let Some(signed) = self.signed_port(factor).filter(|_| records_sign) {
                    target = signed + (signs & 1);
                    signs >>= 1;
                }
                self.edges
                    .push((product, target, colour((Role::Product, factor.power))));
            }
        }
    }
}
