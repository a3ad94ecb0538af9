use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{
    Container, Formulation, Improvement, Item, Objective, Obstacle, improve, parse_gaps,
    parse_items, parse_radii,
};
use crate::packing::Layout;
use crate::packing::testing::{formulation, model, spheres};

fn radii(items: Result<Vec<Item>, String>) -> Vec<f64> {
    items.unwrap().iter().map(|item| item.radius).collect()
}

#[test]
fn a_list_has_single_radii_copies_and_ranges() {
    assert_eq!(
        radii(parse_radii("1.5, 2x0.25,3..5")),
        [1.5, 0.25, 0.25, 3.0, 4.0, 5.0]
    );
    for bad in [
        "", "0", "-1", "5..3", "1.5x2", "nan", "1e9x1", "1..1e9", "x",
    ] {
        assert!(parse_radii(bad).is_err(), "{bad}");
    }
}

#[test]
fn tables_are_read_as_people_save_them() {
    for text in [
        "1.5\n2\n2\n",
        "1.5,2,2",
        "1.5 2 2\n",
        "Radius\n1,5\n2\n2\n",
        "name,radius,count\n\"a, b\",1.5,1\n\nc,2,2\n,,\n",
        "Radii of the pipes\n\nRadius (mm);Quantity;\n1,5;1;\n2;2;\n",
        "# from the catalogue\nqty\tdiameter\n1\t3\n2\t 4 \n",
        "r  count\n1.5  1\n2    2\n",
        "name,radius,number\na,1.5,1\nb,2,2\n",
        "No. of items;radius\n1;1,5\n2;2\n",
        "radius,item_count\n1.5,1\n2,2\n",
        "Pieces,radius\n1,1.5\n2,2\n",
        "n,radius\n1,1.5\n0,7\n2,2\n",
        "number,radius\n1,1.5\n2,2\n3,2\n",
        "part number,radius\n7,1.5\n8,2\n9,2\n",
        "number,radius,count\n7,1.5,1\n9,2,2\n",
    ] {
        assert_eq!(radii(parse_items(text)), [1.5, 2.0, 2.0], "{text}");
    }
    assert_eq!(
        parse_items("radius,weight\n1,7\n").unwrap()[0].weight,
        Some(7.0)
    );
    assert_eq!(
        parse_gaps("first,second,gap\n1,3,0.5\n").unwrap()[0].items,
        [0, 2]
    );
}

#[test]
fn a_table_that_could_mean_two_things_is_refused_with_its_line() {
    for (text, cause) in [
        ("1,5\n2,5\n", "line 1: cannot tell"),
        ("radius\n\n1,500\n", "line 3, radius: `1,500` may be"),
        ("radius,count\n1,5,2\n", "line 2: 3 values"),
        ("radius,count\n1,2.5\n", "line 2, count: 2.5 is not a whole"),
        ("radius,count\n,2\n", "line 2, radius: the value is missing"),
        ("radius\n1\nlarge\n", "line 3, radius: `large`"),
        ("radius\n", "no radii"),
        (
            "radius,amount,pieces\n1,2,3\n",
            "two columns give the count",
        ),
        ("radius,number\n1,3 pcs\n", "line 2, count: `3 pcs`"),
        ("radius\n1\n#DIV/0!\n", "line 3, radius"),
        (
            "name,radius\na,1\nTotal,1\n",
            "line 3: remove the row of totals",
        ),
    ] {
        let message = parse_items(text).unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn damaged_text_never_panics() {
    let mut random = SmallRng::seed_from_u64(0);
    let samples = [
        "Title\nradius;count\n\"1,5\";2\n",
        "1 2 0.5\n",
        "polygon:0,0/4,0/0,3/free",
        "ball:1,2,3+box:0,0,1,1",
        "3x1,2..4",
    ];
    let letters: Vec<char> = "\"\n\r,;:/+-. \t#x0e9é".chars().collect();
    let mut accepted = 0;
    for trial in 0..3000 {
        let mut text: Vec<char> = samples[trial % samples.len()].chars().collect();
        for _ in 0..2 {
            let place = random.random_range(0..text.len());
            text[place] = letters[random.random_range(0..letters.len())];
        }
        let text = String::from_iter(text);
        let zone = text.parse::<Obstacle>().and_then(|zone| zone.pieces(2));
        let results = [
            parse_items(&text).is_ok(),
            parse_gaps(&text).is_ok(),
            parse_radii(&text).is_ok(),
            zone.is_ok(),
            text.parse::<Container>().is_ok(),
        ];
        accepted += usize::from(results.contains(&true));
    }
    assert!((100..2900).contains(&accepted), "{accepted}");
}

#[test]
fn impossible_descriptions_name_their_fault() {
    for (objective, container, zone, cause) in [
        (
            Objective::Smallest,
            "box:4,4",
            None,
            "no length to minimise",
        ),
        (
            Objective::Most,
            "box:4,free",
            None,
            "needs a fixed container",
        ),
        (
            Objective::Fit,
            "polytope:1,1,4/-1,1,4",
            None,
            "open on some side",
        ),
        (
            Objective::Fit,
            "box:4,4",
            Some("ball:1,1,1,1"),
            "give 2 coordinates",
        ),
        (
            Objective::Fit,
            "box:4,4",
            Some("box:2,2,1,3"),
            "2 is not below 1",
        ),
    ] {
        let message = spheres("1", container, zone.as_slice())
            .formulate(objective)
            .unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
    assert!(
        "polygon:0,0/4,0/1,1/0,4"
            .parse::<Container>()
            .unwrap_err()
            .contains("not convex")
    );
}

/// Whether a sphere of radius 0.5 is clear of `zone` at `centre`.
fn is_clear(formulation: &Formulation, centre: &[f64]) -> bool {
    let layout = Layout {
        centres: centre.to_vec(),
        size: 0.0,
        placed: vec![true],
    };
    formulation.problem.violation(&layout) == 0.0
}

#[test]
fn boxes_and_polygons_forbid_exactly_the_centres_within_a_radius() {
    let mut random = SmallRng::seed_from_u64(0);
    let block = formulation(Objective::Fit, "0.5", "box:9,9,9", &["box:2,2,2,3,3,3"]);
    let prism = formulation(
        Objective::Fit,
        "0.5",
        "box:9,9,9",
        &["polygon:2,2/2,3/3,3/3,2"],
    );
    for _ in 0..5000 {
        let centre = [(); 3].map(|()| random.random_range(1.0..4.0f64));
        let [x, y, z] = centre.map(|x| ((x - 2.5).abs() - 0.5).max(0.0));
        assert_eq!(is_clear(&block, &centre), x.hypot(y).hypot(z) >= 0.5);
        assert_eq!(is_clear(&prism, &centre), x.hypot(y) >= 0.5);
    }
}

#[test]
fn a_tilted_polygon_is_enclosed_tightly() {
    let problem = formulation(Objective::Fit, "1e-9", "polygon:-1,-2/3,0/0,5", &[]).problem;
    let bounds = &problem.at(0.0).domains[0].bounds;
    let ends = [
        bounds[0].lower,
        bounds[0].upper,
        bounds[1].lower,
        bounds[1].upper,
    ];
    assert!(
        ends.iter()
            .zip([-1.0, 3.0, -2.0, 5.0])
            .all(|(end, corner)| (end - corner).abs() < 1e-7),
        "{ends:?}"
    );
}

#[test]
fn costas_groups_add_their_own_rows() {
    let rows = |groups: &[Improvement]| {
        let mut model = model(&Formulation::points_in_square(10));
        improve(&mut model, groups).map(|()| model.constraints.len() - 45)
    };
    assert_eq!(rows(&[Improvement::Order]), Ok(9));
    assert_eq!(rows(&[Improvement::Sides, Improvement::Spacing]), Ok(3));
    assert_eq!(
        rows(<Improvement as clap::ValueEnum>::value_variants()),
        Ok(3 + 5 + 43)
    );
    assert!(rows(&[Improvement::Triangle]).is_err());
}
