//! `rustbb check`.

use crate::DISC;
use crate::common::Folder;

fn with_answer(x: &str, y: &str) -> Folder {
    let folder = Folder::with_model(DISC);
    folder.write("m.row", "<disc>\u{1b}[2J\narea\n");
    folder.write(
        "m.sol",
        format!("other\n\nOptions\n3\n1\n1\n0\n1\n0\n2\n2\n{x}\n{y}\nobjno 0 0\n"),
    );
    folder
}

#[test]
fn a_feasible_answer_passes_with_its_objective() {
    let run = with_answer("0.5", "1.25").rustbb(&["check", "m.nl", "m.sol"]);
    assert!(
        run.code == Some(0) && run.stdout.contains("Objective  0.625\n"),
        "{run:?}"
    );
}

#[test]
fn violations_are_named_worst_first() {
    let folder = with_answer("2.5", "1");
    let run = folder.rustbb(&["check", "m"]);
    assert!(
        run.code == Some(2) && !run.stdout.contains('\u{1b}'),
        "{run:?}"
    );
    folder.write("m.json", folder.rustbb(&["check", "m", "--json"]).stdout);
    let violations = &folder.json("m.json")["violations"];
    assert_eq!(violations[0]["name"], "<disc>\u{1b}[2J");
    assert_eq!(violations[0]["amount"], 5.25);
    assert_eq!(violations[1]["name"], "_svar[1]");
}

#[test]
fn exact_arithmetic_sees_what_doubles_cannot() {
    let on_the_circle = with_answer("1.4", "0.2").rustbb(&["check", "m", "--exact"]);
    assert!(
        on_the_circle
            .stdout
            .contains("feasible in exact arithmetic\n")
    );
    let outside = with_answer("1.4", "0.200000000000000000001");
    assert_eq!(outside.rustbb(&["check", "m"]).code, Some(0));
    assert_eq!(outside.rustbb(&["check", "m", "--exact"]).code, Some(2));
}

#[test]
fn a_value_that_is_no_number_never_passes() {
    for value in ["nan", "Infinity"] {
        for flag in ["--json", "--exact"] {
            assert_eq!(
                with_answer(value, "0").rustbb(&["check", "m", flag]).code,
                Some(2)
            );
        }
    }
    let run = with_answer("one", "0").rustbb(&["check", "m"]);
    assert!(
        run.code == Some(1) && run.stderr.contains("m.sol: line 12"),
        "{run:?}"
    );
}
