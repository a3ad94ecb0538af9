//! The elements of a group that the tree compares points with.

use rustc_hash::FxHashSet;

use crate::numeric::Meter;
use crate::symmetry::chain::{Chain, product};
use crate::symmetry::permutation::{Literal, Permutation};
use crate::symmetry::structure::Blocks;

/// The most elements times variables, which bounds the memory.
pub(super) const MAX_ENTRIES: usize = 1 << 21;
/// The most elements, unless there are more generators.
const MAX_ELEMENTS: usize = 512;
/// The most conjugates taken of one generator.
const MAX_CONJUGATES: usize = 64;
/// The most elements from which orbits are computed.
const MAX_ORBITAL_ELEMENTS: usize = 128;

/// Generators and their conjugates, those that move least first, and then short products. Maps
/// that move little are the most likely to keep a node's branchings.
#[derive(Debug)]
pub(super) struct Pool {
    pub count: usize,
    /// How many of the first elements serve for orbits.
    pub orbital_count: usize,
    /// The images of variable 0 under all elements, then those of variable 1, and so on.
    images: Vec<Literal>,
    /// The variables that each of the elements for orbits moves.
    pub supports: Vec<Vec<Literal>>,
}

impl Pool {
    pub fn new(group: &Chain, families: &[Blocks], meter: &mut Meter) -> Self {
        let variables = group.variables();
        let variable_count = variables.len();
        let local = |literal: Literal| literal.among(&variables);
        let mut elements = Elements::default();
        // The orbitopal rule alone is complete for a group that only permutes blocks.
        if families
            .first()
            .is_none_or(|family| product(1..=family.count()) != group.order())
        {
            elements.limit = (MAX_ENTRIES / variable_count).max(1);
            elements.collect(group, meter);
        }
        let count = elements.list.len();
        let identity = (0..variable_count)
            .flat_map(|variable| std::iter::repeat_n(Literal::positive(variable), count));
        let mut images: Vec<Literal> = identity.collect();
        for (index, element) in elements.list.iter().enumerate() {
            for &(from, to) in element.moves() {
                images[local(from).variable() * count + index] = local(to);
            }
        }
        let orbital = &elements.list[..elements.before_products.min(MAX_ORBITAL_ELEMENTS)];
        let supports = orbital
            .iter()
            .map(|element| element.moves().iter().map(|pair| local(pair.0)).collect());
        Self {
            count,
            orbital_count: orbital.len(),
            images,
            supports: supports.collect(),
        }
    }

    #[inline]
    pub fn image(&self, element: u32, literal: Literal) -> Literal {
        self.images[literal.variable() * self.count + element as usize]
            .negated_if(literal.is_negative())
    }
}

#[derive(Default)]
struct Elements {
    list: Vec<Permutation>,
    known: FxHashSet<Permutation>,
    limit: usize,
    before_products: usize,
}

impl Elements {
    fn add(&mut self, element: Permutation) {
        if self.list.len() < self.limit && !element.is_identity() && !self.known.contains(&element)
        {
            self.known.insert(element.clone());
            self.list.push(element);
        }
    }

    fn collect(&mut self, group: &Chain, meter: &mut Meter) -> Option<()> {
        let mut generators: Vec<&Permutation> = group.generators().collect();
        generators.sort_by_key(|generator| generator.moves().len());
        for &generator in &generators {
            self.add(generator.clone());
            self.add(generator.inverse());
        }
        self.before_products = self.list.len();
        self.limit = self.limit.min(MAX_ELEMENTS);
        for &seed in &generators {
            let first = self.list.len();
            let mut current = Some(seed.clone());
            for next in first..first + MAX_CONJUGATES {
                let Some(element) =
                    current.filter(|_| self.list.len() < self.limit.min(first + MAX_CONJUGATES))
                else {
                    break;
                };
                meter.try_spend(8 * element.moves().len() * generators.len())?;
                generators
                    .iter()
                    .for_each(|generator| self.add(element.conjugate(generator)));
                current = self.list.get(next).cloned();
            }
        }
        self.before_products = self.list.len();
        let mut next = 0;
        while next < self.list.len() && self.list.len() < self.limit {
            for generator in &generators {
                meter.try_spend(8 * generator.moves().len())?;
                self.add(self.list[next].then(generator));
            }
            next += 1;
        }
        Some(())
    }
}
