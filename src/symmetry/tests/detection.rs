use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::models::*;
use crate::model::{Complementarity, Model, SosKind, SosSet};
use crate::numeric::{Deadline, Meter};
use crate::symmetry::structure::schreier_sims::induced_order;
use crate::symmetry::{Group, Site, Structure, detect, near_symmetries};

/// Both orders, after a check of each against Schreier-Sims on the generators.
fn orders(model: &Model) -> (u64, u64) {
    let group = detect(model, &Deadline::never());
    let [plain, signed] = [&group.plain, &group.signed].map(|chain| {
        let meter = &mut Meter::default();
        assert!(chain.is_complete);
        assert_eq!(
            induced_order(chain.generators(), &chain.variables(), true, meter),
            Some(chain.order())
        );
        chain.order().try_into().unwrap()
    });
    (plain, signed)
}

fn assert_orders(cases: &[(&str, u64, u64)]) {
    let random = &mut SmallRng::seed_from_u64(1);
    for &(text, plain, signed) in cases {
        assert_eq!(orders(&parse(text)), (plain, signed), "{text}");
        for _ in 0..3 {
            assert_eq!(
                orders(&parse_shuffled(text, random)),
                (plain, signed),
                "shuffled {text}"
            );
        }
    }
}

#[test]
fn known_groups_have_their_orders_in_any_order_of_rows_and_variables() {
    assert_orders(&[
        (&points_in_square(5), 240, 960),
        (&spheres_in_cube(4, "-inf inf"), 144, 1152),
        (&spheres_in_cube(3, "0 inf"), 36, 288),
        (&spheres_in_cube(3, "-1 10"), 36, 288),
        (&points_on_sphere(4, 3, f64::INFINITY), 144, 1152),
        (&machines(&[3, 3, 4, 5, 5, 5], 3), 72, 72),
        (&petersen_cut(), 120, 240),
        (&ring("var", 6), 6, 6),
        ("var 2 0 1; min x1 - x0", 1, 2),
        ("var 1 0 1; var 1 2 3; min x0 + x1", 1, 2),
        ("var 2 -inf inf; min (x0 - 3)^2 + abs(x1 + 0.1)", 1, 4),
        ("var 2 -1 1; min sin(x0) * sin(x1)", 2, 4),
        ("var 2 -1 1; min max(x0, x1) + abs(x0 - x1)", 2, 2),
        ("var 6 -1 1; min x0 * x1 * x2 * x3 * x4 * x5", 720, 720 * 32),
        (
            "int 8 0 1; min x0 * x1 * x2 * x3 * x4 * x5 * x6 * x7",
            40320,
            40320,
        ),
        ("var 0 0 0", 1, 1),
    ]);
}

#[test]
fn respelling_one_row_changes_nothing() {
    let start = "var 3 0 1; var 1 -inf inf; min x3; (x0 - x1)^2 >= x3; (x1 - x2)^2 >= x3;";
    for last in [
        "x0^2 + x2 * x2 - 2 * x0 * x2 >= x3",
        "x3 - (x2 - x0)^2 <= 0",
        "0.1 * (x0 - x2)^2 >= 0.1 * x3",
        "(x0 - x2)^2 / 3 + 7 >= x3 / 3 + 7; (x2 - x0)^2 >= x3",
    ] {
        assert_orders(&[(&format!("{start}{last}"), 6, 12)]);
    }
    assert_orders(&[
        (
            "var 1 0 1; var 1 -inf inf; min x0 * x1; 3 * x1 <= 3; -x1 <= 0",
            2,
            2,
        ),
        ("var 3 0 9; x0 * x2 == 1; x1 * x2 >= 1; x1 * x2 <= 1", 2, 2),
    ]);
}

#[test]
fn what_differs_in_any_way_is_not_symmetric() {
    assert_orders(&[
        ("var 2 0 1; min x0 + 1.0000000000000002 * x1", 1, 1),
        ("var 2 0 1; min x0 + x1 + x1 / 3^50", 1, 1),
        ("var 2 -1 1; min x0 + x1 + 0 * log(x0)", 1, 1),
        ("var 2 -1 1; min x0 + x1; x0 / x0 >= 0", 1, 1),
        ("var 1 0 1; int 1 0 1; min x0 + x1", 1, 1),
        ("int 1 -inf inf; min (x0 - 0.25)^2", 1, 1),
        ("int 1 -inf inf; min (x0 - 0.5)^2", 1, 2),
        ("var 2 1 2; min x0^x1", 1, 1),
    ]);
}

#[test]
fn ordered_sets_and_complementarity_are_kept() {
    let with_set = |kind, members: &[usize]| Model {
        sos_sets: vec![SosSet {
            kind,
            members: members.to_vec(),
        }],
        ..parse("var 4 0 1; min x0 + x1 + x2 + x3")
    };
    assert_eq!(orders(&with_set(SosKind::One, &[0, 1, 2])), (6, 6));
    assert_eq!(orders(&with_set(SosKind::Two, &[0, 1, 2, 3])), (2, 2));
    let mut model = parse("var 3 0 1; min x0 + x1; x2^3 >= 0");
    assert_eq!(orders(&model), (2, 2));
    model.complementarities.push(Complementarity {
        constraint: 0,
        variable: 1,
    });
    assert_eq!(orders(&model), (1, 1));
}

/// Counts the ways to extend `images` to an automorphism.
fn count_automorphisms(edges: &[(usize, usize)], count: usize, images: &mut Vec<usize>) -> u64 {
    let is_edge = |a: usize, b: usize| edges.contains(&(a.min(b), a.max(b)));
    let next = images.len();
    let mut total = u64::from(next == count);
    for image in 0..count {
        if !images.contains(&image)
            && (0..next).all(|old| is_edge(old, next) == is_edge(images[old], image))
        {
            images.push(image);
            total += count_automorphisms(edges, count, images);
            images.pop();
        }
    }
    total
}

#[test]
fn random_graphs_agree_with_enumeration() {
    let mut random = SmallRng::seed_from_u64(2);
    for _ in 0..200 {
        let density = random.random_range(0.1..0.9);
        let edges: Vec<_> = pairs(7).filter(|_| random.random_bool(density)).collect();
        let model = parse(&maximum_cut(7, edges.iter().copied()));
        assert_eq!(
            orders(&model).0,
            count_automorphisms(&edges, 7, &mut Vec::new()),
            "{edges:?}"
        );
    }
}

/// The rook's graph and Shrikhande's have the same parameters, so refinement cannot tell them apart.
#[test]
fn strongly_regular_graphs_are_told_apart() {
    let is_edge = |&(a, b): &(usize, usize)| {
        let (down, across) = ((4 + a / 4 % 4 - b / 4 % 4) % 4, (4 + a % 4 - b % 4) % 4);
        match (a < 16, b < 16) {
            (true, true) => down == 0 || across == 0,
            (false, false) => matches!((down, across), (0, 1 | 3) | (1 | 3, 0) | (1, 1) | (3, 3)),
            _ => false,
        }
    };
    assert_orders(&[(
        &maximum_cut(32, pairs(32).filter(is_edge)),
        1152 * 192,
        4 * 1152 * 192,
    )]);
}

#[test]
fn a_spent_budget_gives_a_subgroup_and_says_so() {
    let model = parse(&maximum_cut(12, pairs(2)));
    let full = detect(&model, &Deadline::never()).signed.order();
    let mut partial = 0;
    for limit in (0..6000).step_by(100) {
        let group = Group::find(&model, limit, &Deadline::never());
        assert_eq!(&full % group.signed.order(), 0u8.into());
        assert!(group.signed.order() == full || group.to_string().contains("subgroup only"));
        partial += usize::from(!group.is_trivial() && group.signed.order() < full);
    }
    assert!(partial > 0);
    assert!(
        !detect(&model, &Deadline::never().within(0.0))
            .signed
            .is_complete
    );
}

#[test]
fn groups_are_named_where_their_type_is_proven() {
    let random = &mut SmallRng::seed_from_u64(3);
    for (text, plain, signed) in [
        (points_in_square(5), "C_2 x S_5", "D_4 x S_5"),
        (spheres_in_cube(6, "-inf inf"), "S_3 x S_6", "B_3 x S_6"),
        (
            machines(&[3, 3, 4, 5, 5, 5], 4),
            "C_2 x S_3 x S_4",
            "C_2 x S_3 x S_4",
        ),
        (measured_pairs(6, 3), "S_3 x S_6", "B_3 x S_6"),
        (signed_triangles(6), "D_6", "D_4 x S_6"),
        (ring("var", 6), "C_6", "C_6"),
        (
            "var 9 0 1; min x0 * x1 * x2 + x3 * x4 * x5 + x6 * x7 * x8".into(),
            "(S_3 wr S_3)",
            "(S_3 wr S_3)",
        ),
        (
            maximum_cut(5, (0..5).map(|step| (step, (step + 1) % 5))),
            "D_5",
            "D_10",
        ),
        (
            petersen_cut(),
            "(a group of order 120)",
            "(a group of order 240)",
        ),
        (
            "var 5 0 1; min x0 * x1 + x2 * x3 * x4".into(),
            "C_2 x S_3",
            "C_2 x S_3",
        ),
    ] {
        for model in [
            parse(&text),
            parse_shuffled(&text, random),
            parse_shuffled(&text, random),
        ] {
            let group = detect(&model, &Deadline::never());
            let interchange = group.interchange(&Deadline::never());
            let describe = |chain| {
                Structure::new(&group, chain, interchange.as_ref(), &Deadline::never()).description
            };
            assert_eq!(
                [describe(&group.plain), describe(&group.signed)],
                [plain, signed],
                "{text}"
            );
        }
    }
}

#[test]
fn rotation_is_reported_only_where_rows_and_bounds_allow_it() {
    let dimension = |text: &str| {
        let rotation = detect(&parse(text), &Deadline::never()).rotation(&Deadline::never());
        rotation.map(|rotation| rotation.dimension())
    };
    assert_eq!(dimension(&points_on_sphere(4, 3, 2.0)), Some(3));
    assert_eq!(dimension(&points_on_sphere(3, 2, f64::INFINITY)), Some(2));
    assert_eq!(
        dimension(&(points_on_sphere(3, 3, 2.0) + "x2^3 <= 2")),
        Some(2)
    );
    assert_eq!(dimension(&points_on_sphere(4, 3, 1.875)), None);
    assert_eq!(dimension(&points_in_square(4)), None);
    assert_eq!(
        dimension("var 2 -inf inf; min x0^2 + x1^2; x0^4 + x1^4 >= 1"),
        None
    );
    assert_eq!(
        dimension("var 2 -inf inf; min x0^2 + x1^2; abs(x0) + abs(x1) >= 1"),
        None
    );
    assert_eq!(dimension("int 2 -inf inf; min (x0^2 + x1^2 - 7)^2"), None);
}

#[test]
fn one_odd_bound_type_or_number_is_pointed_out() {
    let hints = |model: &Model| {
        let found = near_symmetries(
            model,
            &detect(model, &Deadline::never()),
            &Deadline::never(),
        );
        found
            .into_iter()
            .map(|hint| (hint.site, hint.value, hint.usual))
            .collect::<Vec<_>>()
    };
    let text = points_in_square(5);
    assert_eq!(hints(&parse(&text)), []);
    let mut model = parse(&text);
    model.variables[3].bounds.upper = 1.1;
    assert_eq!(hints(&model), [(Site::UpperBound(3), 1.1, 1.0)]);
    let mut model = parse(&text);
    model.variables[4].is_integer = true;
    assert_eq!(hints(&model), [(Site::Type(4), 1.0, 0.0)]);
    let typo = spheres_in_cube(4, "-inf inf").replacen("4 * x", "4.4 * x", 1);
    assert!(matches!(
        hints(&parse(&typo))[..],
        [(Site::Constant { row: Some(0), .. }, 4.4, 4.0)]
    ));
    let typo = "var 4 0 1; min 3 * x0 + 3 * x1 + 8 * x2 + 3 * x3";
    assert!(matches!(
        hints(&parse(typo))[..],
        [(Site::Constant { row: None, .. }, 8.0, 3.0)]
    ));
}
