//! `rustbb symmetry` and `rustbb narrow`.

use serde_json::{Value, json};

use crate::common::Folder;
use crate::with_generated;

fn report(folder: &Folder, name: &str) -> Value {
    serde_json::from_str(&folder.rustbb(&["symmetry", name, "--json"]).stdout).unwrap()
}

#[test]
fn the_report_gives_exact_orders_in_the_users_names() {
    let folder = with_generated(&["pesc", "25"]);
    let report = report(&folder, "m.nl");
    assert_eq!(report["order"], "93067260259985915904000000");
    assert_eq!(
        report["order_with_reflections"],
        "744538082079887327232000000"
    );
    assert_eq!(report["name"], "S_3 x S_25");
    assert_eq!(
        report["factors"][0]["interchangeable_blocks"][0][1],
        json!(["x[2,1]", "x[2,2]", "x[2,3]"])
    );
    let text = folder.rustbb(&["symmetry", "m"]).stdout;
    assert!(
        text.contains("x[1,1] <= x[2,1]") && text.lines().count() < 60,
        "{text}"
    );
}

#[test]
fn names_stay_text_in_the_dot_file() {
    let folder = with_generated(&["pps", "3"]);
    folder.write("m.col", folder.read("m.col").replace("alpha", "a\"]; b\\"));
    assert_eq!(
        folder.rustbb(&["symmetry", "m.nl", "--dot", "m.dot"]).code,
        Some(0)
    );
    assert!(folder.read("m.dot").contains(r#"label="a\"]; b\\""#));
    assert_eq!(
        folder.rustbb(&["symmetry", "m.nl", "--dot"]).stdout,
        folder.read("m.dot")
    );
}

#[test]
fn a_narrowed_model_keeps_its_variables_and_loses_symmetry() {
    let folder = with_generated(&["pesc", "4"]);
    assert_eq!(
        folder
            .rustbb(&["narrow", "m.nl", "-o", "n.nl", "--sbc", "strong"])
            .code,
        Some(0)
    );
    assert_eq!(folder.read("n.col"), folder.read("m.col"));
    assert!(folder.read("n.row").contains("sbc[3]"));
    let report = report(&folder, "n.nl");
    assert_eq!(
        [&report["order"], &report["order_with_reflections"]],
        ["2", "16"]
    );
}

#[test]
fn a_family_that_cannot_be_justified_writes_nothing() {
    let folder = with_generated(&["pesc", "4"]);
    for (words, cause) in [
        (
            &["--sbc", "mixed", "--step", "2", "--at", "2"][..],
            "from 1 to 3",
        ),
        (&["--sbc", "mixed", "--step", "0"], "from 1 to 3"),
        (&["--step", "2"], "need --sbc mixed"),
        (&["--objno", "2"], "--objno"),
    ] {
        let run = folder.rustbb(&[&["narrow", "m.nl", "-o", "n.nl"], words].concat());
        assert!(run.code == Some(1) && run.stderr.contains(cause), "{run:?}");
        assert!(!folder.path("n.nl").exists());
    }
}
