//! The commands model, pack and plot, and the packing solver against the general engine.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use serde_json::Value;

use crate::DISC;
use crate::common::{Finished, Folder};

fn run(folder: &Folder, line: &str) -> Finished {
    folder.rustbb(&line.split_whitespace().collect::<Vec<_>>())
}

#[track_caller]
fn succeed(folder: &Folder, line: &str) -> Finished {
    let finished = run(folder, line);
    assert_eq!(finished.code, Some(0), "{line}: {finished:?}");
    finished
}

fn solve(folder: &Folder, options: &str) -> Value {
    succeed(folder, &format!("m.nl threads=1 json=r.json {options}"));
    folder.json("r.json")
}

#[test]
fn a_written_model_is_recognised_solved_exactly_and_drawn() {
    let folder = Folder::with_model(DISC);
    succeed(&folder, "model pps 5 -o m.nl");
    assert!(folder.read("m.col").contains("alpha") && folder.read("m.row").contains("apart[4,5]"));
    let log = succeed(&folder, "m.nl json=r.json").stdout;
    assert!(
        log.contains("Recognised a packing of 5 equal circles in a rectangle"),
        "{log}"
    );
    assert_eq!(folder.json("r.json")["objective"], 0.5);
    succeed(&folder, "check --exact m.nl");
    succeed(&folder, "plot m.nl");
    assert!(folder.read("m.svg").contains("5 held"));
}

#[test]
fn pack_lists_the_items_in_the_users_order() {
    let folder = Folder::with_model(DISC);
    folder.write(
        "radii.csv",
        "Radius;Weight\r\n1,0;1\r\n5;9\r\n0,5;1\r\n1;1\r\n",
    );
    let line = "pack knapsack --radii-file radii.csv -c box:4,2.7";
    let table = succeed(&folder, line).stdout;
    let starts: Vec<_> = table
        .lines()
        .map(|row| row.split(',').take(2).collect::<Vec<_>>().join(","))
        .collect();
    assert_eq!(starts, ["item,radius", "1,1", "3,0.5", "4,1"]);
    succeed(&folder, &format!("{line} -o a.json -o a.svg"));
    let document = folder.json("a.json");
    assert_eq!(
        (&document["status"], &document["objective"]),
        (&"optimal".into(), &3.0.into())
    );
    assert_eq!(document["items"][1]["item"], 3);
    assert!(folder.read("a.svg").starts_with("<svg"));
    succeed(&folder, "pack odp --radii 3 -c box:free,4 -o a.json");
    assert_eq!(folder.json("a.json")["status"], "infeasible");
}

#[test]
fn pack_without_a_layout_keeps_the_earlier_files() {
    let folder = Folder::with_model(DISC);
    let outputs = "-o a.csv -o a.svg -o a.json";
    succeed(&folder, &format!("pack ball 2 -d 2 {outputs}"));
    let earlier = || ["a.csv", "a.svg", "a.json"].map(|name| folder.read(name));
    let before = earlier();
    let hopeless = "pack ball 3 -d 2 cutoff=2.1";
    let finished = succeed(&folder, &format!("{hopeless} {outputs} -o b.csv -o b.json"));
    assert!(finished.stderr.contains("a.csv keeps its earlier contents"));
    assert!(earlier() == before);
    assert!(!folder.path("b.csv").exists());
    assert_eq!(folder.json("b.json")["status"], "cutoff");
}

#[test]
fn a_table_counts_its_items_and_names_the_numbers_that_it_skips() {
    let folder = Folder::with_model(DISC);
    folder.write(
        "r.csv",
        "name,radius,number,Price ($)\na,1,3,9.5\nb,2,1,4\n",
    );
    let finished = succeed(&folder, "pack fit --radii-file r.csv -c box:20,20");
    assert_eq!(finished.stdout.lines().count(), 5);
    assert_eq!(finished.stderr.matches("is skipped").count(), 1);
    assert!(finished.stderr.contains("column 4 (`Price ($)`)"));
    for text in ["", "\n# none\n", "first,second,gap\n"] {
        folder.write("g.csv", text);
        let finished = run(&folder, "pack fit --radii 1,1 --gaps-file g.csv -c box:9,9");
        assert!(
            finished.code == Some(1) && finished.stderr.contains("g.csv: the table has no gaps"),
            "{finished:?}"
        );
    }
}

#[test]
fn pack_keeps_hundreds_of_items_apart_and_stops_at_the_objective_asked_for() {
    let folder = Folder::with_model(DISC);
    succeed(
        &folder,
        "pack ball 300 -d 2 -o a.json objstop=21 threads=1 timelim=100",
    );
    let document = folder.json("a.json");
    assert_eq!(document["status"], "objective_limit");
    let centre = |item: &Value| [0, 1].map(|axis| item["centre"][axis].as_f64().unwrap());
    let centres: Vec<_> = document["items"]
        .as_array()
        .unwrap()
        .iter()
        .map(centre)
        .collect();
    assert_eq!(centres.len(), 300);
    for (index, [x, y]) in centres.iter().enumerate() {
        assert!(x.hypot(*y) + 1.0 <= document["objective"].as_f64().unwrap());
        assert!(
            centres[..index]
                .iter()
                .all(|[u, v]| (x - u).hypot(y - v) >= 2.0)
        );
    }
}

/// The result of `pack`, after a check that no two items overlap by more than rounding.
fn pack(folder: &Folder, line: &str) -> Value {
    succeed(folder, &format!("pack {line} threads=1 -o a.json"));
    let document = folder.json("a.json");
    let ball = |item: &Value| {
        let centre = item["centre"].as_array().unwrap().iter();
        let centre: Vec<f64> = centre.map(|x| x.as_f64().unwrap()).collect();
        (centre, item["radius"].as_f64().unwrap())
    };
    let balls: Vec<_> = document["items"]
        .as_array()
        .unwrap()
        .iter()
        .map(ball)
        .collect();
    for (index, (centre, radius)) in balls.iter().enumerate() {
        for (other, other_radius) in &balls[..index] {
            let square: f64 = centre
                .iter()
                .zip(other)
                .map(|(x, y)| (x - y) * (x - y))
                .sum();
            assert!(
                square.sqrt() >= (1.0 - 1e-11) * (radius + other_radius),
                "{line}"
            );
        }
    }
    document
}

#[test]
fn pack_has_a_layout_however_short_the_time_limit() {
    let folder = Folder::with_model(DISC);
    for (line, count, at_most) in [
        ("ball 1000 -d 10", 1000, 3.9),
        ("ball 10000 -d 10", 10_000, 4.7),
        ("odp -c ball:free -d 2 --radii 1000,1000x1", 1001, 1002.0),
        (
            "odp -c ball:free -d 2 --radii 10000,10000x1",
            10_001,
            10_003.0,
        ),
        ("odp -c box:4,free --radii 3000x1", 3000, 3000.0),
        ("fit -c ball:6 -d 10 --radii 3000x1", 3000, 0.0),
        ("iipp -c box:40,40 --count 410", 410, 410.0),
    ] {
        let document = pack(&folder, &format!("{line} timelim=1e-6"));
        assert_eq!(document["items"].as_array().unwrap().len(), count, "{line}");
        let objective = document["objective"].as_f64().unwrap();
        assert!(objective <= at_most, "{line}: {objective}");
    }
}

#[test]
fn pack_gives_the_same_answer_in_any_unit() {
    let folder = Folder::with_model(DISC);
    // `@` stands for the unit, and the objective scales with the given power of it.
    for (line, power, status) in [
        ("odp -c ball:free -d 2 --radii 9x1@", 1, "optimal"),
        (
            "odp -c ball:free -d 2 --radii 50x1@ nodelim=1",
            1,
            "node_limit",
        ),
        (
            "odp -c polygon:-1@,-1@/2@,-1@/-1@,2@/free --radii 4x1@",
            0,
            "optimal",
        ),
        (
            "knapsack -c box:5@,4@ --radii 3x1@,2x1.5@,0.5@",
            2,
            "optimal",
        ),
        ("fit -c ball:3@ -d 2 --radii 7x1@", 0, "optimal"),
        ("fit -c ball:2.99@ -d 2 --radii 7x1@", 0, "infeasible"),
    ] {
        let objectives = [0, -6, 6, -30, 30].map(|exponent| {
            let line = line.replace('@', &format!("e{exponent}"));
            let document = pack(&folder, &line);
            assert_eq!(document["status"], status, "{line}");
            assert!(
                status != "optimal" || document["gap"].as_f64() <= Some(1e-4),
                "{line}"
            );
            document["objective"].as_f64().unwrap_or(0.0) / 10f64.powi(exponent * power)
        });
        let error = if status == "node_limit" { 0.02 } else { 1e-9 };
        let is_same = |objective: &f64| (objective - objectives[0]).abs() <= error * objective;
        assert!(objectives.iter().all(is_same), "{line}: {objectives:?}");
    }
}

#[test]
fn an_absgap_that_is_given_to_pack_is_absolute() {
    let folder = Folder::with_model(DISC);
    for option in ["absgap", "allowable_gap"] {
        let line = format!("odp -c ball:free -d 2 --radii 50x1e-6 {option}=1e-6");
        let document = pack(&folder, &line);
        assert_eq!(document["status"], "optimal");
        assert!(
            document["message"]
                .as_str()
                .unwrap()
                .contains("within absgap only")
        );
    }
}

#[cfg(unix)]
#[test]
fn an_interrupt_makes_pack_write_its_best_layout() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let folder = Folder::with_model(DISC);
    let mut command = folder.command(
        crate::common::PROGRAM,
        &["pack", "pps", "90", "-o", "a.csv", "threads=1"],
    );
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut warning = String::new();
    BufReader::new(child.stderr.as_mut().unwrap())
        .read_line(&mut warning)
        .unwrap();
    Command::new("kill")
        .args(["-INT", &child.id().to_string()])
        .status()
        .unwrap();
    assert!(child.wait().unwrap().success());
    assert!(warning.contains("too large to prove"), "{warning}");
    assert_eq!(folder.read("a.csv").lines().count(), 91);
}

#[test]
fn bad_requests_name_their_fault_and_write_nothing() {
    let folder = Folder::with_model(DISC);
    folder.write("r.csv", "radius\n1\n-2\n");
    folder.write("good.csv", "radius\n1\n");
    for (line, cause) in [
        (
            "model odp --radii-file r.csv -c box:free,4 -o a.nl",
            "r.csv: line 3, radius: -2 is not positive",
        ),
        (
            "model odp --radii 1,2 -c ball:free -o a.nl",
            "a ball needs --dimension",
        ),
        ("model pps 9000 -o a.nl", "rustbb pack"),
        ("model pps 9 --improved=triangle -o a.nl", "needs `order`"),
        ("pack pps 5 -o a.txt", "must end in .csv"),
        ("pack pps 5 -o a.csv timelimm=1", "timelim"),
        (
            "pack fit --radii-file good.csv -c box:4,4 -o good.csv",
            "would overwrite",
        ),
        ("plot m.nl", "no packing"),
    ] {
        let finished = run(&folder, line);
        assert!(
            finished.code == Some(1) && finished.stderr.contains(cause),
            "{line}: {finished:?}"
        );
    }
    assert!(
        ["a.nl", "a.csv", "m.svg"]
            .iter()
            .all(|name| !folder.path(name).exists())
    );
}

/// Every pairing of a container and a zone, for each problem in turn, with random lengths.
fn variants(random: &mut SmallRng) -> Vec<String> {
    let containers = [
        ("box:free,2.7", "box:3.6,2.7"),
        ("ball:free -d 2", "ball:1.9 -d 2"),
        ("annulus:0.3,free", "annulus:0.3,2.2"),
        (
            "polygon:-1,-1/2,-0.5/-0.5,1.5/free",
            "polygon:-2,-2/4,-1/-1,3",
        ),
        ("cylinder:1.3,free", "cylinder:1.3,3.1"),
    ];
    let mut lines = Vec::new();
    for (free, fixed) in containers {
        for kind in 0..6 {
            let mut length =
                |least: f64| (random.random_range(least..least + 0.4) * 100.0).round() / 100.0;
            let (x, y, size) = (length(0.8), length(0.0), length(0.2));
            let [z, top] = if free.starts_with("cylinder") {
                [",0.5", ",1.5"]
            } else {
                ["", ""]
            };
            let zone = match kind {
                0 => format!("--gap {size}"),
                1 => format!("-z ball:{x},{y}{z},{size}"),
                2 => format!("-z cylinder:{x},{y},{size}{z}{top}"),
                3 => format!("-z box:{x},{y}{z},{},{}{top}", x + size, y + size),
                4 => format!("-z polygon:{x},{y}/{},{y}/{x},{}", x + size, y + size),
                _ => format!("-z ball:{x},{y}{z},{}+halfspace:0,1{z},{y}", size + 0.3),
            };
            let radii = format!("--radii {},{}", length(0.6), length(0.4));
            lines.push(match lines.len() % 4 {
                0 | 1 => format!("odp {radii} -c {free} {zone}"),
                2 => format!("knapsack {radii},0.9 -c {fixed} {zone}"),
                _ => format!("iipp --radius {} --count 3 -c {fixed} {zone}", length(0.7)),
            });
        }
    }
    lines
}

#[test]
fn random_packings_agree_with_the_general_engine() {
    let folder = Folder::with_model(DISC);
    let lines = variants(&mut SmallRng::seed_from_u64(0));
    let mut proven_twice = 0;
    for line in &lines {
        succeed(&folder, &format!("model {line} -o m.nl"));
        let ours = solve(&folder, "");
        assert_eq!(ours["status"], "optimal", "{line}");
        succeed(&folder, "check --exact m.nl");
        let theirs = solve(&folder, "geometry=off sym=off nodelim=1000");
        let sign = if line.starts_with("odp") { 1.0 } else { -1.0 };
        for (first, second) in [(&ours, &theirs), (&theirs, &ours)] {
            if let (Some(bound), Some(objective)) =
                (first["bound"].as_f64(), second["objective"].as_f64())
            {
                assert!(
                    sign * (bound - objective) <= 1e-5,
                    "{line}: {ours} {theirs}"
                );
            }
        }
        assert_ne!(theirs["status"], "infeasible", "{line}");
        proven_twice += usize::from(theirs["status"] == "optimal");
    }
    assert!(2 * proven_twice >= lines.len(), "{proven_twice}");
}
