//! Checkpoints of both engines, as the command line uses them.

use std::fs;

use crate::common::{Folder, fixture};

/// The fixture's name, the options that it was made with, and the optimum.
const VERSION_1: [(&str, &str, f64); 6] = [
    ("spatial", "geometry=off", 0.5),
    ("count_plane", "geometry=auto", 0.177_476_454_2),
    ("count_space", "geometry=auto", 0.250_136_153_9),
    // With the tree of an easier target, and memos.
    ("count_easier", "geometry=auto", 0.071_801_704_9),
    // Regions with count patterns, and with pins.
    ("blocks_signs", "heuristics=off", 0.192_450_089_7),
    ("blocks_sphere", "heuristics=off", 1.579_723_370_8),
];

/// Holds the model and its checkpoint, `m.checkpoint`.
fn with_checkpoint(name: &str) -> Folder {
    let folder = Folder::with_model(&format!("checkpoint/{name}.nl"));
    let saved = fixture(&format!("checkpoint/{name}.v1"));
    fs::copy(saved, folder.path("m.checkpoint")).unwrap();
    folder
}

/// These files are never made anew: every release has to open them.
#[test]
fn version_1_files_resume_from_their_open_nodes() {
    for (name, option, optimum) in VERSION_1 {
        let folder = with_checkpoint(name);
        let run = folder.rustbb(&["m.nl", "checkpoint=m.checkpoint", "json=m.json", option]);
        let log = run.stdout + &run.stderr;
        assert!(
            log.contains("resuming from") && !log.contains(", 0 open"),
            "{log}"
        );
        assert!(!log.contains("afresh"), "{log}");
        let result = folder.json("m.json");
        assert_eq!(result["status"], "optimal");
        let [objective, bound] = ["objective", "bound"].map(|key| result[key].as_f64().unwrap());
        assert!((objective - optimum).abs() <= 1e-4 * optimum && bound >= optimum - 1e-9);
    }
}

/// Today's default for this model is count branching, which would drop the saved tree.
#[test]
fn a_tree_under_sorting_rows_goes_on_under_them() {
    let folder = with_checkpoint("spatial");
    let fresh = folder.rustbb(&["m.nl", "geometry=off"]).stdout;
    let resumed = folder
        .rustbb(&["m.nl", "geometry=off", "checkpoint=m.checkpoint"])
        .stdout;
    assert!(fresh.contains("count branching"), "{fresh}");
    assert!(
        resumed.contains("constraints") && !resumed.contains("count branching"),
        "{resumed}"
    );
}

/// The first release wrote these, with an `absgap` that did not scale with the radii. It left
/// `solved` at a gap of 12 %, and the tree of `small` refutes a target that is too easy today.
#[test]
fn version_1_files_of_pack_resume_in_any_unit() {
    let disc = "odp -c ball:free -d 2 --radii";
    for (name, line, optimum, saved) in [
        ("small", format!("{disc} 9x1e-4"), 3.613_125_93e-4, "5 open"),
        ("large", format!("{disc} 9x1e6"), 3.613_125_93e6, "7 open"),
        (
            "solved",
            format!("{disc} 9x1e-6"),
            3.613_125_93e-6,
            "0 open",
        ),
        (
            "most",
            "iipp -c ball:3.6e-6 -d 2 --radius 1e-6".into(),
            8.0,
            "7 open",
        ),
    ] {
        let folder = Folder::with_model("checkpoint/spatial.nl");
        fs::copy(
            fixture(&format!("checkpoint/pack_{name}.v1")),
            folder.path("k"),
        )
        .unwrap();
        let pack = |option: &str| {
            let line = format!("pack {line} threads=1 -o a.json {option}");
            let run = folder.rustbb(&line.split_whitespace().collect::<Vec<_>>());
            (run.stdout + &run.stderr, folder.json("a.json"))
        };
        let (log, result) = pack("checkpoint=k");
        assert!(log.contains(saved) && !log.contains("afresh"), "{log}");
        assert_eq!(result["status"], "optimal");
        let [objective, gap] = ["objective", "gap"].map(|key| result[key].as_f64().unwrap());
        assert!(
            (objective - optimum).abs() <= 1e-8 * optimum && gap <= 1e-4,
            "{log}"
        );
        if name != "small" {
            assert_eq!(result["nodes"], pack("").1["nodes"], "{name}");
        }
    }
}

#[test]
fn a_node_limit_counts_per_run_and_the_runs_add_up_to_a_proof() {
    let folder = Folder::with_model("checkpoint/count_plane.nl");
    let words = [
        "m.nl",
        "checkpoint=m.checkpoint",
        "json=m.json",
        "nodelim=40",
        "threads=1",
    ];
    let runs = (1..200).find(|runs| {
        assert_eq!(folder.rustbb(&words).code, Some(0));
        let result = folder.json("m.json");
        assert!(result["nodes"].as_u64().unwrap() <= 40 * runs);
        result["status"] == "optimal"
    });
    assert!(runs > Some(1));
}

#[test]
fn the_checkpoint_of_another_model_is_refused_and_left_alone() {
    let folder = with_checkpoint("count_plane");
    let before = fs::read(folder.path("m.checkpoint")).unwrap();
    fs::copy(fixture("checkpoint/count_space.nl"), folder.path("m.nl")).unwrap();
    let run = folder.rustbb(&["m.nl", "-AMPL", "checkpoint=m.checkpoint"]);
    assert_eq!(run.code, Some(1));
    assert!(
        run.stderr
            .contains("m.checkpoint: it belongs to another model"),
        "{run:?}"
    );
    assert_eq!(fs::read(folder.path("m.checkpoint")).unwrap(), before);
    assert!(!folder.path("m.sol").exists());
}
