//! No output of any command replaces an input or another output.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::common::{Finished, Folder, PROGRAM, finish};
use crate::{code, with_generated};

/// Runs `rustbb LINE` in a shell, so that the line may redirect.
fn shell(folder: &Folder, line: &str) -> Finished {
    finish(&mut folder.command("sh", &["-c", &format!("exec \"$0\" {line}"), PROGRAM]))
}

fn contents(folder: &Folder) -> BTreeMap<String, Option<Vec<u8>>> {
    let entries = fs::read_dir(folder.path("")).unwrap().map(Result::unwrap);
    entries
        .map(|entry| {
            (
                entry.file_name().display().to_string(),
                fs::read(entry.path()).ok(),
            )
        })
        .collect()
}

#[test]
fn a_clash_is_refused_before_any_file_is_touched() {
    let folder = with_generated(&["pps", "3"]);
    assert_eq!(shell(&folder, "m checkpoint=k").code, Some(0));
    folder.write("rustbb.opt", "seed 1\n");
    for table in ["r.csv", "r.row", "bounds"] {
        folder.write(table, "radius\n1\n");
    }
    fs::create_dir(folder.path("sub")).unwrap();
    fs::hard_link(folder.path("m.nl"), folder.path("hard")).unwrap();
    for (link, target) in [
        ("soft", "m.nl"),
        ("here", "."),
        ("to_new", "new"),
        ("far", "to_new"),
    ] {
        symlink(target, folder.path(link)).unwrap();
    }
    let before = contents(&folder);
    for line in [
        "m.nl debugsol=m.sol",
        "m checkpoint=m.sol",
        "-b m.sol m",
        "-o m.nl m",
        "-o m.col m",
        "-o rustbb.opt m",
        "-o couenne.opt m",
        "-o bounds -b bounds m",
        "-o new m json=new",
        "-o new m json=sub/../new",
        "-o new m json=here/new",
        "-o new m checkpoint=far",
        "m wantsol=0 checkpoint=k json=k",
        "m wantsol=0 checkpoint=k json=k.part",
        "m wantsol=0 checkpoint=k json=k.lock",
        "m wantsol=0 json=soft",
        "m wantsol=0 json=hard",
        "m wantsol=0 json=r.csv >>r.csv",
        "symmetry m.nl --dot m.nl",
        "symmetry m --dot m.row",
        "symmetry m --dot /dev/fd/3 3>>m.nl",
        "narrow m -o hard",
        "narrow soft -o m.nl",
        "check m >>m.sol",
        "plot m -o m.sol",
        "plot m -o m.col",
        "model fit --radii-file r.row -c box:4,4 -o r",
        "pack fit --radii-file r.csv -c box:4,4 -o here/r.csv",
        "pack fit --radii 1,1 --gaps-file r.csv -c box:4,4 checkpoint=r.csv",
        "pack pps 3 -o a.json json=a.json",
        "pack pps 3 -o a.csv checkpoint=a.csv",
        "compare . --solver sh --csv m.nl",
        "compare m --solver sh --csv new --json to_new",
        "compare m --solver ./bounds --profile bounds",
    ] {
        let run = shell(&folder, line);
        assert!(
            run.code == Some(1) && run.stderr.contains("would overwrite"),
            "{line}: {run:?}"
        );
        assert!(contents(&folder) == before, "{line}");
    }
    let run = shell(&folder, "m timelimt=1 debugsol=m.sol");
    assert!(
        run.code == Some(1) && contents(&folder) == before,
        "{run:?}"
    );
}

#[test]
fn streams_links_and_a_resumed_checkpoint_are_no_clash() {
    let folder = with_generated(&["pps", "3"]);
    symlink("target.json", folder.path("link.json")).unwrap();
    for line in [
        "m checkpoint=k",
        "m checkpoint=k json=link.json",
        "m debugsol=m.sol wantsol=0",
        "-o other.sol m debugsol=m.sol",
        "-o /dev/null m json=/dev/null >/dev/null",
        "-o /dev/stdout m json=/dev/stdout >log",
        "narrow m -o /dev/stdout",
        "symmetry m --dot /dev/stderr",
    ] {
        let run = shell(&folder, line);
        assert_eq!(run.code, Some(0), "{line}: {run:?}");
    }
    assert_eq!(code(&folder, "other.sol"), 0);
    assert_eq!(folder.json("target.json")["status"], "optimal");
    let log = folder.read("log");
    for part in [
        "found by",
        "\nOptions\n3\n",
        "\"status\": \"optimal\"",
        "\nStatus ",
    ] {
        assert!(log.contains(part), "{part}: {log}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_result_that_cannot_be_printed_is_an_error() {
    let folder = with_generated(&["pps", "3"]);
    for line in [
        "m",
        "pack ball 2",
        "pack ball 2 -o a.csv",
        "check m --json",
        "symmetry m --json",
        "symmetry m --dot",
        "completions bash",
        "manpage",
        "-=",
        "--help",
        "check --help",
    ] {
        let run = shell(&folder, &format!("{line} >/dev/full"));
        assert!(
            run.code == Some(1)
                && run
                    .stderr
                    .contains("standard output: cannot write: No space"),
            "{line}: {run:?}"
        );
    }
    assert_eq!(folder.read("a.csv").lines().count(), 3);
    // A client needs only the .sol, and would ignore it after exit code 1.
    let run = shell(&folder, "m -AMPL >/dev/full");
    assert!(
        run.code == Some(0) && run.stderr.contains("No space"),
        "{run:?}"
    );
    assert_eq!(code(&folder, "m.sol"), 0);
}

#[test]
fn a_model_and_its_names_are_replaced_together_or_not_at_all() {
    let folder = with_generated(&["pps", "3"]);
    assert_eq!(shell(&folder, "narrow m -o n.nl").code, Some(0));
    // The new model fits under the limit on the size of files, and its names do not.
    folder.write("m.col", "x".repeat(100_000));
    let before = contents(&folder);
    let script = "ulimit -f 50; exec \"$0\" narrow m -o n.nl";
    let run = finish(&mut folder.command("sh", &["-c", script, PROGRAM]));
    assert!(
        run.code == Some(1) && run.stderr.contains("n.col: cannot write"),
        "{run:?}"
    );
    assert!(contents(&folder) == before);
}

#[test]
fn a_replaced_file_keeps_its_permissions() {
    let folder = with_generated(&["pps", "3"]);
    fs::set_permissions(folder.path("m.nl"), fs::Permissions::from_mode(0o600)).unwrap();
    assert_eq!(shell(&folder, "model pps 4 -o m.nl").code, Some(0));
    let mode = fs::metadata(folder.path("m.nl"))
        .unwrap()
        .permissions()
        .mode();
    assert_eq!(mode & 0o777, 0o600);
}

#[test]
fn a_model_written_to_a_stream_is_all_that_the_stream_gets() {
    let folder = with_generated(&["pps", "3"]);
    symlink("/dev/stdout", folder.path("stream")).unwrap();
    assert_eq!(shell(&folder, "narrow m.nl -o n.nl").code, Some(0));
    for (line, file) in [("model pps 3", "m.nl"), ("narrow m.nl", "n.nl")] {
        let run = shell(&folder, &format!("{line} -o stream"));
        assert_eq!(run.stdout, folder.read(file));
    }
    assert!(!folder.path("stream.nl").exists());
}
