//! The choice of units, and the scaled copy.

use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use super::{Factors, ROWS, VARIABLES, chosen, random_model, row_values};
use crate::model::{Checker, Model};
use crate::numeric::{Deadline, Interval, sample};
use crate::options::Options;
use crate::scaling::Scaling;

#[test]
fn the_copy_has_exactly_the_same_points_rows_and_objective() {
    for seed in 0..300 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let model = random_model(seed, &Factors::random(seed));
        let mut exponents = |count| (0..count).map(|_| random.random_range(-60..=60)).collect();
        let mut scaling = Scaling {
            variables: exponents(VARIABLES),
            rows: exponents(ROWS),
        };
        scaling.variables[0] = 0;
        let scaled = scaling.apply(&model, &Deadline::never()).unwrap();
        let around =
            |bounds: Interval| sample::member(random, bounds) * random.random_range(0.8..1.2);
        let point: Vec<f64> = model.bounds().into_iter().map(around).collect();
        let image = scaling.to_scaled(&point);
        assert_eq!(scaling.to_user(&image), point);
        let objective = |model, point| Checker::new(model).check(point).objective;
        assert_eq!(objective(&scaled, &image), objective(&model, &point));
        let rows = row_values(&model, &point).into_iter().enumerate();
        let rows: Vec<f64> = rows
            .map(|(row, value)| value * scaling.row_factor(row))
            .collect();
        assert_eq!(row_values(&scaled, &image), rows);
        let breaches = |model, point| -> Vec<_> {
            let violations = Checker::new(model).violations(point).into_iter();
            violations
                .map(|breach| (breach.kind, breach.index))
                .collect()
        };
        assert_eq!(breaches(&scaled, &image), breaches(&model, &point));
    }
}

#[test]
fn a_copy_that_would_not_be_the_same_problem_is_refused() {
    let scaling = |variables| Scaling {
        variables,
        rows: Vec::new(),
    };
    let mut model = Model::with_bounds(&[Interval::new(1e-300, 1e300)]);
    assert!(scaling(vec![3]).apply(&model, &Deadline::never()).is_some());
    for units in [vec![60], vec![-60], vec![3, 3]] {
        assert!(scaling(units).apply(&model, &Deadline::never()).is_none());
    }
    model.variables[0].is_integer = true;
    assert!(scaling(vec![3]).apply(&model, &Deadline::never()).is_none());
}

#[test]
fn the_units_undo_the_users_and_spare_a_model_of_moderate_numbers() {
    let threshold = Options::default().tuning.scaling_threshold;
    for seed in 0..300 {
        assert_eq!(chosen(&random_model(seed, &Factors::ONE), threshold), None);
        let model = random_model(seed, &Factors::random(seed));
        let scaled = chosen(&model, 0.0)
            .unwrap()
            .apply(&model, &Deadline::never())
            .unwrap();
        for bounds in scaled.bounds() {
            assert!(bounds.lower > 0.1 && bounds.upper < 10.0, "{seed}");
        }
        assert_eq!(chosen(&scaled, threshold), None);
        assert_eq!(chosen(&model, 100.0), None);
    }
}

#[test]
fn bounds_that_stand_for_infinity_or_zero_do_not_set_the_unit() {
    let threshold = Options::default().tuning.scaling_threshold;
    for bounds in [Interval::new(-1e12, 1e12), Interval::at_least(1e-9)] {
        let model = Model::with_bounds(&[bounds; 2])
            .minimizing("x0 2 ^ x1 2 ^ +")
            .subject_to("x0 x1 +", Interval::at_least(3.0));
        assert_eq!(chosen(&model, threshold), None);
    }
}

#[test]
fn a_variable_without_bounds_gets_its_unit_from_the_rows() {
    let model = Model::with_bounds(&[Interval::ALL; 2])
        .subject_to("x0 2 ^", Interval::at_most(2f64.powi(50)))
        .subject_to("x0 x1 *", Interval::point(1.0));
    assert_eq!(chosen(&model, 0.0).unwrap().variables, [25, -25]);
}

/// Round numbers put the magnitudes on the ties of ordinary rounding.
#[test]
fn interchangeable_variables_get_one_unit_in_any_order_of_the_rows() {
    for seed in 0..200 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let count = random.random_range(3..9);
        let [lower, width, side] = [0; 3].map(|_| 2f64.powi(random.random_range(10..25)));
        let mut model = Model::with_bounds(&vec![Interval::new(lower, lower + width); count]);
        let mut pairs: Vec<_> = (0..count)
            .flat_map(|a| (0..a).map(move |b| (a, b)))
            .collect();
        pairs.shuffle(random);
        for (a, b) in pairs {
            let row = format!("x{a} x{b} * x{a} x{b} + {lower} * -");
            model = model.subject_to(&row, Interval::at_least(side));
        }
        let units = chosen(&model, 0.0).unwrap().variables;
        assert!(
            units.iter().all(|&unit| unit == units[0] && unit > 0),
            "{units:?}"
        );
    }
}
