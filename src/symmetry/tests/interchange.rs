use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use super::models::*;
use crate::model::Model;
use crate::numeric::{Deadline, Meter};
use crate::symmetry::structure::schreier_sims::induced_order;
use crate::symmetry::{Group, Interchange, Literal, Permutation, detect};

/// Far above the rounding of a few sums, and far below what a false symmetry changes.
const TOLERANCE: f64 = 1e-9;

/// A model and what was found in it.
struct Found {
    model: Model,
    group: Group,
    interchange: Interchange,
}

impl Found {
    fn new(model: Model) -> Option<Self> {
        let group = detect(&model, &Deadline::never());
        let interchange = group.interchange(&Deadline::never())?;
        Some(Self {
            model,
            group,
            interchange,
        })
    }

    /// The blocks and slots of each class, and the number of followers.
    fn shape(&self) -> (Vec<(usize, usize)>, usize) {
        let classes = self.interchange.classes.iter();
        let sizes = classes.map(|class| (class.blocks.len(), class.blocks[0].len()));
        (sizes.collect(), self.interchange.followers.len())
    }

    fn twist_order(&self) -> u64 {
        let maps = self.interchange.twists.iter().map(|twist| {
            let images = twist.iter().map(|&(slot, flips)| literal(slot, flips));
            Permutation::new((0..).map(Literal::positive).zip(images))
        });
        let maps: Vec<Permutation> = maps.collect();
        let slots: Vec<usize> = (0..self.interchange.classes[0].blocks[0].len()).collect();
        let order = induced_order(maps.iter(), &slots, true, &mut Meter::default());
        order.unwrap().try_into().unwrap()
    }

    /// Tests every claim by evaluating the user's model at a random point and at its image.
    fn check(&self, random: &mut SmallRng) {
        let Interchange {
            classes, followers, ..
        } = &self.interchange;
        let owned = classes.iter().flat_map(|class| class.blocks.concat());
        let mut all: Vec<usize> = owned.chain(followers.iter().copied()).collect();
        all.sort_unstable();
        assert!(all.is_sorted_by(|a, b| a < b), "a variable has two places");
        for class in classes {
            let mut targets = class.blocks.clone();
            targets.shuffle(random);
            let mut images: Vec<usize> = (0..self.model.variables.len()).collect();
            for (from, to) in class.blocks.concat().into_iter().zip(targets.concat()) {
                images[from] = to;
            }
            let pairs = images.into_iter().enumerate();
            let pinned = pairs.filter(|(from, _)| followers.binary_search(from).is_err());
            self.check_map(pinned.map(|(from, to)| (from, literal(to, false))), random);
        }
        for twist in &self.interchange.twists {
            let pairs = classes[0].blocks.iter().flat_map(|block| {
                let images = twist
                    .iter()
                    .map(|&(slot, flips)| literal(block[slot], flips));
                block.iter().copied().zip(images)
            });
            self.check_map(pairs, random);
        }
        self.check_motion(random);
    }

    /// The search only says where the other variables go. The values of the rows decide.
    fn check_map(&self, pairs: impl Iterator<Item = (usize, Literal)>, random: &mut SmallRng) {
        let pairs: Vec<_> = pairs.map(|(from, to)| (literal(from, false), to)).collect();
        let searcher = self.group.searcher.as_ref().unwrap();
        let map = searcher.extend(&pairs, &searcher.formulation.axes(), &mut Meter::default());
        let point = self.random_point(random);
        let mut image = point.clone();
        for &(from, to) in map.unwrap().moves() {
            let offset = point[from.variable()] - self.group.centre(from.variable());
            let sign = if to.is_negative() { -1.0 } else { 1.0 };
            image[to.variable()] = self.group.centre(to.variable()) + sign * offset;
        }
        self.assert_alike(&point, &image);
        for (variable, value) in self.model.variables.iter().zip(image) {
            assert!(variable.bounds.contains(value));
            assert!(!variable.is_integer || value.fract() == 0.0);
        }
    }

    /// A reflection in a random plane, and a random shift if that is claimed.
    fn check_motion(&self, random: &mut SmallRng) {
        let Some(motion) = &self.interchange.motion else {
            return;
        };
        let mut vector = |scale: f64| -> Vec<f64> {
            let entries = motion.axes.iter().map(|_| random.random_range(-1.0..1.0));
            entries.map(|entry| scale * entry).collect()
        };
        let (normal, shift) = (vector(1.0), vector(f64::from(motion.can_translate)));
        let square: f64 = normal.iter().map(|entry| entry * entry).sum();
        let point = self.random_point(random);
        let mut image = point.clone();
        for block in &self.interchange.classes[0].blocks {
            let variables = motion.axes.iter().map(|&slot| block[slot]);
            let offsets = variables
                .clone()
                .map(|at| point[at] - self.group.centre(at));
            let along: f64 = offsets.zip(&normal).map(|(a, b)| a * b).sum();
            for (axis, variable) in variables.enumerate() {
                image[variable] += shift[axis] - 2.0 * along * normal[axis] / square;
            }
        }
        self.assert_alike(&point, &image);
    }

    fn random_point(&self, random: &mut SmallRng) -> Vec<f64> {
        let values = self.model.variables.iter().map(|variable| {
            let (lower, upper) = (variable.bounds.lower, variable.bounds.upper);
            let value = random.random_range(lower.max(-9.0)..upper.min(99.0));
            if variable.is_integer {
                value.round()
            } else {
                value
            }
        });
        values.collect()
    }

    fn assert_alike(&self, point: &[f64], image: &[f64]) {
        for (a, b) in self.values(point).into_iter().zip(self.values(image)) {
            assert!(
                (a - b).abs() <= TOLERANCE * (1.0 + a.abs()),
                "{a} against {b}"
            );
        }
    }

    /// The slacks of the rows in ascending order, and then the objective.
    fn values(&self, point: &[f64]) -> Vec<f64> {
        let mut nodes = Vec::new();
        self.model.dag.evaluate(point, &mut nodes);
        let slacks = self.model.constraints.iter().flat_map(|row| {
            let value = row.body.value(point, &nodes);
            [value - row.range.lower, row.range.upper - value]
        });
        let mut values: Vec<f64> = slacks.filter(|slack| slack.is_finite()).collect();
        values.sort_by(f64::total_cmp);
        values.extend(
            self.model
                .objective()
                .map(|goal| goal.body.value(point, &nodes)),
        );
        values
    }
}

fn literal(variable: usize, is_negated: bool) -> Literal {
    Literal::positive(variable).negated_if(is_negated)
}

/// The model as written and shuffled three times, each checked.
fn versions(text: &str) -> Vec<Found> {
    let random = &mut SmallRng::seed_from_u64(1);
    let mut models = vec![parse(text)];
    models.extend((0..3).map(|_| parse_shuffled(text, random)));
    let found = models
        .into_iter()
        .map(|model| Found::new(model).expect(text));
    found.inspect(|found| found.check(random)).collect()
}

#[test]
fn followers_do_not_hide_blocks() {
    let ends = pairs(8).map(|(a, b)| {
        let relation = if a / 2 == b / 2 { "== 4" } else { ">= 1" };
        format!("(x{a} - x{b})^2 {relation};")
    });
    let rods = "var 8 0 9;".to_owned() + &ends.collect::<String>();
    for (text, classes, followers, twists) in [
        (signed_triangles(4), vec![(4, 2)], 4, 8),
        (signed_triangles(6), vec![(6, 2)], 20, 8),
        (measured_pairs(4, 3), vec![(4, 3)], 6, 48),
        (measured_pairs(7, 1), vec![(7, 1)], 21, 2),
        (assignment(5, 3), vec![(5, 1), (3, 1)], 15, 1),
        (machines(&[3, 4, 5], 4), vec![(4, 3)], 0, 1),
        (spheres_in_cube(3, "0 1"), vec![(3, 3)], 0, 48),
        (rods, vec![(4, 2)], 0, 4),
    ] {
        for found in versions(&text) {
            assert_eq!(found.shape(), (classes.clone(), followers), "{text}");
            assert_eq!(found.twist_order(), twists, "{text}");
        }
    }
}

#[test]
fn a_radius_is_in_the_block_but_is_no_coordinate() {
    let rows = pairs(4).map(|(a, b)| {
        let distance = squared_distance(a, b, 2);
        format!("{distance} >= (x{} + x{})^2;", 8 + a, 8 + b)
    });
    let text = "var 12 0 1; min 0 - x8 - x9 - x10 - x11;".to_owned() + &rows.collect::<String>();
    let found = Found::new(parse(&text)).unwrap();
    let class = &found.interchange.classes[0];
    assert_eq!(class.blocks[1], [2, 3, 9]);
    assert_eq!(class.coordinate_slots, [0, 1]);
}

#[test]
fn a_block_that_matches_only_with_a_sign_is_left_out() {
    let text = "var 4 -1 1; min x0 + x1 + x2 - x3; x0^2 + x1^2 + x2^2 + x3^2 >= 1";
    for found in versions(text) {
        assert_eq!(found.shape(), (vec![(3, 1)], 0));
    }
}

#[test]
fn groups_without_interchangeable_blocks_give_none() {
    for text in [
        &ring("var", 5),
        "var 2 0 1; min x0 + 2 * x1",
        "var 1 -1 1; min x0^2",
    ] {
        assert!(Found::new(parse(text)).is_none(), "{text}");
    }
}

#[test]
fn motions_are_found_in_any_spelling_and_refused_where_they_fail() {
    let ratio = |domains: &str, more: &str| {
        format!("{domains} var 1 1 99; min x8; {more}")
            + &distances(4, 2, |distance| {
                format!("{distance} >= 1; {distance} <= x8")
            })
    };
    let sphere = |bounds: &str, row: &dyn Fn(String) -> String| {
        let norm = |point| join(3, "+", |axis| format!("x{}^2", 3 * point + axis));
        format!("var 12 {bounds}; min 0")
            + &distances(4, 3, |distance| format!("+ 1 / sqrt({distance})")).replace(';', "")
            + &join(4, "", |point| format!("; {}", row(norm(point))))
    };
    let root = |norm: String| format!("sqrt({norm}) == 1");
    let sum = |term: &str| join(4, "+", |point| format!("x{}{term}", 2 * point)) + " <= 9;";
    let angles = pairs(4).map(|(a, b)| {
        join(3, "+", |axis| {
            format!("x{} * x{}", 3 * a + axis, 3 * b + axis)
        }) + " <= 0;"
    });
    let products = sphere("-1 1", &|norm| norm + " == 1") + ";" + &angles.collect::<String>();
    let stretched = "var 1 0 9; var 1 -1 3;".repeat(4);
    for (text, expected) in [
        (ratio("var 8 -5 5;", ""), Some((2, true))),
        (ratio("var 8 -inf inf;", ""), Some((2, true))),
        (ratio("var 8 0 inf;", ""), Some((2, true))),
        (ratio(&stretched, ""), Some((2, true))),
        (ratio("int 8 0 9;", ""), None),
        (ratio("var 8 -5 5;", &sum("")), None),
        (ratio("var 8 -inf inf;", &sum("^2")), None),
        (products, Some((3, false))),
        (points_on_sphere(4, 3, 2.0), Some((3, false))),
        (points_on_sphere(4, 3, 1.9), None),
        (sphere("-1 1", &root), Some((3, false))),
        (sphere("-inf inf", &root), Some((3, false))),
        (sphere("-0.9 0.9", &root), None),
        (sphere("-1 1", &|norm| format!("sqrt({norm}) >= 1")), None),
        (
            sphere("-1 1", &|norm| format!("{norm} <= 1; {norm} >= 1")),
            Some((3, false)),
        ),
    ] {
        for found in versions(&text) {
            let motion = found.interchange.motion;
            let kind = motion.map(|motion| (motion.axes.len(), motion.can_translate));
            assert_eq!(kind, expected, "{text}");
        }
    }
}

/// The pairs must lie apart along the first axis.
#[test]
fn translations_alone_are_no_motion() {
    let along = pairs(3).map(|(a, b)| format!("(x{} - x{})^2 >= 1;", 2 * a, 2 * b));
    let apart = distances(3, 2, |distance| format!("{distance} <= 9"));
    let text = format!("var 6 -inf inf; {apart}") + &along.collect::<String>();
    for found in versions(&text) {
        assert_eq!(found.interchange.motion, None);
    }
}

/// Turns and shifts keep a signed area, but a mirror does not.
#[test]
fn a_model_with_a_handedness_has_no_motion() {
    let orders = pairs(3).flat_map(|(a, b)| [[a, b, 3 - a - b], [b, a, 3 - a - b]]);
    let rows = orders.map(|[a, b, c]| {
        let side = |to: usize, axis: usize| format!("(x{} - x{})", 2 * to + axis, 2 * a + axis);
        let area = format!(
            "{} * {} - {} * {}",
            side(b, 0),
            side(c, 1),
            side(c, 0),
            side(b, 1)
        );
        let [near, far] = [b, c].map(|other| squared_distance(a, other, 2));
        format!("{area} + {near} + 2 * ({far}) <= 9;")
    });
    for found in versions(&("var 6 -inf inf;".to_owned() + &rows.collect::<String>())) {
        assert_eq!(found.interchange.classes[0].coordinate_slots, [0, 1]);
        assert_eq!(found.interchange.motion, None);
    }
}

/// Points in up to two classes. The variables of pairs come last.
struct Recipe {
    /// The class of each point. A class of its own makes a point a near miss.
    kinds: Vec<usize>,
    dimension: usize,
    domains: Vec<String>,
    has_pair_variables: bool,
    has_orders: bool,
}

impl Recipe {
    fn random(random: &mut SmallRng) -> Self {
        let mut kinds = vec![0; random.random_range(3..7)];
        kinds.extend(vec![1; random.random_range(0..4)]);
        kinds.shuffle(random);
        let dimension = random.random_range(1..4);
        let domain = |_| {
            let kind = if random.random_bool(0.2) {
                "int"
            } else {
                "var"
            };
            format!("{kind} 1 0 {};", random.random_range(3..5))
        };
        let domains = (0..dimension).map(domain).collect();
        Self {
            kinds,
            dimension,
            domains,
            has_pair_variables: random.random(),
            has_orders: random.random(),
        }
    }

    fn text(&self) -> String {
        let mut text = self.domains.concat().repeat(self.kinds.len());
        let mut next = self.kinds.len() * self.dimension;
        for (a, b) in pairs(self.kinds.len()) {
            let distance = squared_distance(a, b, self.dimension);
            let limit = 1.0 + (self.kinds[a] + self.kinds[b]) as f64 / 1024.0;
            text += &format!("{distance} >= {limit};");
            if self.has_pair_variables {
                text += &format!("var 1 0 50; x{next} <= sqrt({distance});");
                next += 1;
            }
            if self.has_orders {
                let (a, b) = (a * self.dimension, b * self.dimension);
                text += &format!("int 1 0 1; x{a} - x{b} <= 8 * x{next};");
                text += &format!("x{b} - x{a} <= 8 * (1 - x{next});");
                next += 1;
            }
        }
        text
    }
}

#[test]
fn random_models_and_near_misses_have_exactly_their_classes() {
    for seed in 0..150 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let recipe = Recipe::random(random);
        let found = Found::new(parse_shuffled(&recipe.text(), random)).unwrap();
        found.check(random);
        let count = |kind| recipe.kinds.iter().filter(|&&other| other == kind).count();
        let expected = [count(0), count(1)].into_iter().filter(|&count| count > 1);
        let classes = found.interchange.classes.iter();
        let counts: Vec<usize> = classes.map(|class| class.blocks.len()).collect();
        assert_eq!(counts, expected.collect::<Vec<_>>(), "seed {seed}");
        let slots = found.shape().0.into_iter().map(|shape| shape.1).min();
        assert!(
            slots >= Some(recipe.dimension),
            "seed {seed}: {}",
            recipe.text()
        );
        let again = found.group.interchange(&Deadline::never());
        assert_eq!(again, Some(found.interchange), "seed {seed}");
    }
}

#[test]
#[ignore = "takes over half a minute"]
fn large_models_stay_within_the_budget() {
    for (text, shape) in [
        (points_in_square(400), (vec![(400, 2)], 0)),
        (signed_triangles(50), (vec![(50, 2)], 19600)),
    ] {
        let random = &mut SmallRng::seed_from_u64(1);
        let found = Found::new(parse_shuffled(&text, random)).unwrap();
        assert_eq!((found.shape(), found.twist_order()), (shape, 8));
    }
}
