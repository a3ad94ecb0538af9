//! Proves that the points of a class can be turned, or moved as a rigid body.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Class, Motion};
use crate::model::normal::{AtomId, Exact, Polynomial, Term};
use crate::numeric::{DisjointSets, Meter};
use crate::symmetry::formulation::{Formulation, TERM_WORK};
use crate::symmetry::rotation::{self, Balls, Rotation};
use crate::symmetry::search::Searcher;

pub(super) fn find(
    classes: &[Class],
    searcher: &Searcher,
    axes: &DisjointSets,
    meter: &mut Meter,
) -> Option<Motion> {
    let items = classes.first()?;
    let mut candidates = rotation::guess(searcher, axes);
    if let Some(body) = points_of(items, &searcher.formulation) {
        if is_rigid(&body, &searcher.formulation, meter) == Some(true) {
            return Some(Motion {
                axes: items.coordinate_slots.clone(),
                can_translate: true,
            });
        }
        candidates.push(body);
    }
    candidates.iter().find_map(|rotation| {
        let axes = turned_slots(items, rotation)?;
        let is_proven = rotation.is_proven(searcher, Balls::AnySpelling, meter);
        is_proven.then_some(Motion {
            axes,
            can_translate: false,
        })
    })
}

/// The coordinates of each block, if they are continuous and there are two or more.
fn points_of(class: &Class, formulation: &Formulation) -> Option<Rotation> {
    let slots = &class.coordinate_slots;
    let point = |block: &Vec<usize>| slots.iter().map(|&slot| block[slot]).collect();
    let points: Vec<Vec<usize>> = class.blocks.iter().map(point).collect();
    let is_continuous = |&variable: &usize| !formulation.domains[variable].is_integer;
    (slots.len() >= 2 && points.iter().flatten().all(is_continuous)).then_some(Rotation { points })
}

/// The slots that the rotation turns, if in every block they are one of its points, axis for axis.
fn turned_slots(class: &Class, rotation: &Rotation) -> Option<Vec<usize>> {
    let places = rotation.places();
    let first = &class.blocks[0];
    let slots: Vec<usize> = (0..first.len())
        .filter(|&slot| places.contains_key(&first[slot]))
        .collect();
    let is_point = |block: &Vec<usize>| {
        let point = places.get(&block[slots[0]]).map(|place| place.0);
        let is_in_place = |&slot: &usize| {
            places.get(&block[slot]).copied() == point.zip(Some(places[&first[slot]].1))
        };
        let turned = block
            .iter()
            .filter(|variable| places.contains_key(variable));
        turned.count() == slots.len() && point.is_some() && slots.iter().all(is_in_place)
    };
    (slots.len() == rotation.dimension() && class.blocks.iter().all(is_point)).then_some(slots)
}

/// Whether translations, rotations and one reflection keep the polynomial of every row and operand.
/// Then every atom and every row keeps its value. The points must share their centre, or an
/// orthogonal map of the offsets would not be one of the points.
fn is_rigid(body: &Rotation, formulation: &Formulation, meter: &mut Meter) -> Option<bool> {
    let centre = |variable: usize| &formulation.domains[variable].centre;
    for axis in 0..body.dimension() {
        let variables = || body.points.iter().map(|point| point[axis]);
        let is_centred =
            variables().all(|variable| centre(variable) == centre(body.points[0][axis]));
        let atoms: FxHashSet<AtomId> = variables().map(AtomId::variable).collect();
        let velocities: FxHashMap<AtomId, Term> = atoms
            .iter()
            .map(|&atom| (atom, Term::new(Exact::ONE, &[])))
            .collect();
        meter.try_spend(TERM_WORK * atoms.len())?;
        let is_kept = is_centred
            && rotation::is_constant_along(&velocities, formulation, meter)?
            && if axis == 0 {
                let mut polynomials = formulation.polynomials();
                polynomials.all(|polynomial| is_even_in(&atoms, polynomial))
            } else {
                body.keeps_polynomials(formulation, axis, meter)?
            };
        if !is_kept {
            return Some(false);
        }
    }
    Some(true)
}

/// Whether negating all `atoms` at once changes no term.
fn is_even_in(atoms: &FxHashSet<AtomId>, polynomial: &Polynomial) -> bool {
    polynomial.terms().iter().all(|term| {
        let factors = term.monomial.iter();
        let odd = factors.filter(|factor| factor.power % 2 == 1 && atoms.contains(&factor.atom));
        odd.count() % 2 == 0
    })
}
