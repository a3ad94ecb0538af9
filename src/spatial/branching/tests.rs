use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::*;
use crate::model::{Model, SosKind, SosSet};
use crate::options::Options;
use crate::spatial::planted::{at_root, random_fit, random_model};
use crate::spatial::plugin::Plugin;

fn choice_of(plugin: &str, focus: &mut Focus) -> Option<Choice> {
    let mut brancher = Brancher::new(focus.context, focus.bounds());
    let mut rules = brancher.rules.iter_mut();
    let (rule, _) = rules.find(|(_, account)| account.id.name == plugin)?;
    rule.branch(focus, &mut brancher.history)
}

/// The limits of each child at the root of `model`, lower ones first.
fn split_of(plugin: &str, model: &Model) -> Vec<Vec<(usize, Interval)>> {
    limits_of(at_root(model, &Options::default(), |focus| {
        choice_of(plugin, focus)
    }))
}

fn limits_of(choice: Option<Choice>) -> Vec<Vec<(usize, Interval)>> {
    let Some(Choice::Split(children, _)) = choice else {
        return Vec::new();
    };
    let mut limits: Vec<_> = children.iter().map(|child| child.limits.to_vec()).collect();
    limits.sort_by(|a, b| {
        (a[0].0, a[0].1.lower)
            .partial_cmp(&(b[0].0, b[0].1.lower))
            .unwrap()
    });
    limits
}

fn halves(column: usize, below: f64, above: f64) -> [[(usize, Interval); 1]; 2] {
    [
        [(column, Interval::at_most(below))],
        [(column, Interval::at_least(above))],
    ]
}

#[test]
fn each_rule_shrinks_every_child_and_keeps_a_planted_point_in_one() {
    let mut counts = [0; PLUGINS.len()];
    for seed in 0..3000 {
        let make = if seed % 100 == 0 {
            random_fit
        } else {
            random_model
        };
        let (model, point) = make(&mut SmallRng::seed_from_u64(seed));
        at_root(&model, &Options::default(), |focus| {
            focus.split_scores = point.clone();
            let point = focus.context.problem.lifted_point(&point);
            let holds = |limits: &[(usize, Interval)]| {
                limits.iter().all(|&(column, bounds)| {
                    point[column].is_nan()
                        || (bounds.clamp(point[column]) - point[column]).abs() < 1e-9
                })
            };
            for (plugin, count) in PLUGINS.iter().zip(&mut counts) {
                let is_sound = match choice_of(plugin.id.name, focus) {
                    None => continue,
                    Some(Choice::Shrink(limits)) => holds(&limits),
                    Some(Choice::Split(children, _)) => {
                        let cuts = |&(column, bounds): &(usize, Interval)| {
                            !bounds.encloses(focus.bounds()[column])
                        };
                        children.iter().any(|child| holds(&child.limits))
                            && children.iter().all(|child| child.limits.iter().any(cuts))
                    }
                };
                assert!(is_sound, "seed {seed}, {}", plugin.id);
                *count += 1;
            }
        });
    }
    // Models this small have no linking integers. The tests of `decomposition` cover that rule.
    let is_tested =
        |(plugin, &count): (&Plugin<Make>, &u32)| count >= 10 || plugin.id.name == "linking";
    assert!(PLUGINS.iter().zip(&counts).all(is_tested), "{counts:?}");
}

#[test]
fn a_fractional_integer_is_split_between_its_neighbours() {
    let mut model = Model::with_bounds(&[Interval::new(0.0, 9.0); 2])
        .minimizing("x1")
        .subject_to("x1 x0 -", Interval::at_least(-3.5))
        .subject_to("x1 x0 +", Interval::at_least(5.5));
    model.variables[0].is_integer = true;
    assert_eq!(split_of("integer", &model), halves(0, 4.0, 5.0));
}

#[test]
fn a_pole_is_split_exactly() {
    let model = Model::with_bounds(&[Interval::new(-1.0, 3.0), Interval::new(1.0, 2.0)])
        .minimizing("x1 x0 /");
    let choice = at_root(&model, &Options::default(), |focus| {
        focus.point = vec![1.0, 2.0, -5.0];
        choice_of("spatial", focus)
    });
    assert_eq!(limits_of(choice), halves(0, 0.0, 0.0));
}

#[test]
fn only_a_concave_term_is_split() {
    let bounds = [Interval::new(0.0, 4.0); 2];
    let model = |objective| {
        Model::with_bounds(&bounds)
            .minimizing(objective)
            .subject_to("x0 x1 +", Interval::point(5.0))
    };
    assert!(split_of("spatial", &model("x0 2 ^ x1 exp +")).is_empty());
    assert_eq!(
        split_of("spatial", &model("x0 2 ^ x1 2 ^ 0.2 * -  x1 6 * +"))[0][0].0,
        1
    );
}

#[test]
fn an_ordered_set_is_split_into_two_groups_of_zeros() {
    let mut model = Model::with_bounds(&[Interval::UNIT; 3]).minimizing("0 x0 - x2 -");
    model.sos_sets.push(SosSet {
        kind: SosKind::Two,
        members: vec![0, 1, 2],
    });
    assert_eq!(
        split_of("sos", &model),
        [[(0, Interval::ZERO)], [(2, Interval::ZERO)]]
    );
}

#[test]
fn pseudocosts_are_means_for_each_direction() {
    let mut pseudocosts = Pseudocosts::new(2);
    for (is_up, step, objective) in [(true, 0.5, 3.0), (true, 0.25, 3.0), (false, 0.5, 1.5)] {
        let origin = Origin {
            column: 0,
            is_up,
            step,
            objective: 1.0,
            is_spatial: false,
        };
        pseudocosts.learn(origin, objective, Cutoff::NONE);
    }
    assert_eq!(
        [true, false].map(|is_up| pseudocosts.gain(0, is_up, 0.5)),
        [3.0, 0.5]
    );
    assert_eq!(pseudocosts.gain(1, true, 3.0), 13.0);
    assert_eq!(pseudocosts.observations(0), 1.0);
}
