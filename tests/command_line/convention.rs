//! The calling convention of AMPL solvers, and Couenne's.

use std::fs;

use crate::common::{Folder, PROGRAM, finish};
use crate::{DISC, code, primals, with_hard_model};

#[test]
fn a_solve_writes_the_sol_and_the_json_in_the_users_sense() {
    let folder = Folder::with_model(DISC);
    let run = folder.rustbb(&["m", "-AMPL", "json=result.json"]);
    assert_eq!((run.code, code(&folder, "m.sol")), (Some(0), 0), "{run:?}");
    assert!(
        primals(&folder, 2)
            .iter()
            .all(|value| (value - 1.0).abs() < 0.02)
    );
    assert!(
        folder
            .read("m.sol")
            .contains("suffix 6 1 10 0 0\nbestbound\n0 1")
    );
    let result = folder.json("result.json");
    assert_eq!(result["status"], "optimal");
    for key in ["objective", "bound"] {
        assert!((result[key].as_f64().unwrap() - 1.0).abs() < 2e-4);
    }
    assert!(result["gap"].as_f64().unwrap() <= 1e-4);
    assert!(result["nodes"].is_u64() && result["seconds"].is_f64());
}

#[test]
fn the_flags_that_only_print_need_no_model() {
    let folder = Folder::with_model(DISC);
    for (arguments, expected) in [
        (
            &["-v"][..],
            concat!("rustbb ", env!("CARGO_PKG_VERSION"), " ("),
        ),
        (&["--version"], "rustbb "),
        (&["-="], "allowable_fraction_gap"),
        (&["-?"], "compare"),
        (&["--help"], "timelim"),
        (&["check", "--help"], "--exact"),
        (&["completions", "bash"], "--narrowed"),
        (&["manpage"], "RUSTBB CHECK"),
    ] {
        let run = folder.rustbb(arguments);
        assert!(
            run.code == Some(0) && run.stdout.contains(expected),
            "{arguments:?}: {run:?}"
        );
    }
}

#[test]
fn a_bad_call_exits_with_1_and_leaves_no_sol_not_even_an_old_one() {
    let folder = Folder::with_model(DISC);
    for (arguments, cause) in [
        (&[][..], "no model"),
        (&["-x", "m"], "-x"),
        (&["check"], "MODEL.nl"),
        (&["absent"], "absent.nl: cannot read"),
        (&["m", "-AMPL", "timelimt=1"], "did you mean timelim"),
        (&["m", "objno=2"], "objno=2"),
        (&["m", "json=absent/a.json"], "absent/a.json: cannot write"),
        (&["m", "json=m.nl"], "would overwrite the model"),
    ] {
        folder.write("m.sol", "stale");
        let run = folder.rustbb(arguments);
        assert!(
            run.code == Some(1) && run.stderr.contains(cause),
            "{arguments:?}: {run:?}"
        );
        assert_eq!(
            folder.path("m.sol").exists(),
            arguments.first() != Some(&"m")
        );
    }
}

#[test]
fn wantsol_adds_up_unless_ampl_calls() {
    let folder = Folder::with_model(DISC);
    folder.write("m.col", "width\nheight\n");
    let run = folder.rustbb(&["m", "wantsol=14"]);
    assert!(!folder.path("m.sol").exists());
    assert!(run.stdout.contains("height") && run.stdout.contains("_scon[1]"));
    assert!(!run.stdout.contains(": optimal solution"));
    assert!(
        folder
            .rustbb(&["-s", "m", "wantsol=0"])
            .stdout
            .contains(": optimal solution")
    );
    fs::remove_file(folder.path("m.sol")).unwrap();
    let run = folder.rustbb(&["m", "-AMPL", "wantsol=2"]);
    assert!(!run.stdout.contains("height") && !run.stdout.contains(": optimal solution"));
    assert_eq!(code(&folder, "m.sol"), 0);
}

#[test]
fn options_are_echoed_unless_the_user_asks_for_quiet() {
    let folder = Folder::with_model(DISC);
    assert!(folder.rustbb(&["m", "seed=7"]).stdout.contains("seed=7\n"));
    assert!(
        !folder
            .rustbb(&["-e", "m", "seed=7"])
            .stdout
            .contains("seed=7")
    );
    assert_eq!(folder.rustbb(&["m", "--outlev", "0"]).stdout, "");
}

#[test]
fn later_sources_of_options_win_also_under_couennes_name() {
    let folder = Folder::with_model(DISC);
    let couenne = folder
        .path("couenne")
        .with_extension(std::env::consts::EXE_EXTENSION);
    #[cfg(unix)]
    std::os::unix::fs::symlink(PROGRAM, &couenne).unwrap();
    #[cfg(not(unix))]
    fs::copy(PROGRAM, &couenne).unwrap();
    folder.write(
        "couenne.opt",
        "time_limit 91\nnode_limit 91\nmemlim 991\nseed 1\nthreads 9\nlp_solver clp\n",
    );
    folder.write(
        "rustbb.opt",
        "\u{feff}nodelim 92\r\nmemlim 992\r\nseed 2\r\nthreads 8\r\n",
    );
    let mut command = folder.command(couenne, &["m.nl", "-AMPL", "threads=1", "tol=1e-8"]);
    command.env("couenne_options", "memlim 993 seed=3 threads=7");
    let run = finish(command.env("rustbb_options", "seed = 4 threads=6"));
    assert!(
        run.stdout
            .contains("timelim=91\nnodelim=92\nmemlim=993\nseed=4\nthreads=1\n"),
        "{run:?}"
    );
    assert!(run.stdout.contains("lp_solver, tol\n"));
    assert_eq!(code(&folder, "m.sol"), 0);
}

#[test]
fn any_name_can_be_a_stub() {
    let folder = Folder::with_model(DISC);
    for stub in ["model", "a b größe.pyomo", "n=5", "-dash"] {
        folder.write(&format!("{stub}.nl"), folder.read("m.nl"));
        let flags = if stub.starts_with('-') {
            &["--"][..]
        } else {
            &[]
        };
        let run = folder.rustbb(&[flags, &[stub, "-AMPL"]].concat());
        assert_eq!(
            (run.code, code(&folder, &format!("{stub}.sol"))),
            (Some(0), 0)
        );
    }
}

#[test]
fn the_bounds_may_come_from_a_file_and_the_sol_go_elsewhere() {
    let folder = Folder::with_model(DISC);
    folder.write("bounds", "Bounds, x; arith 0\n2\n0 0 0.5\n0 0 0.5\n");
    folder.rustbb(&["-b", "bounds", "-o", "other.sol", "m", "json=m.json"]);
    assert_eq!(code(&folder, "other.sol"), 0);
    assert!(!folder.path("m.sol").exists());
    assert!((folder.json("m.json")["objective"].as_f64().unwrap() - 0.25).abs() < 1e-4);
}

#[test]
fn jumps_call_and_dialect_give_the_right_integers() {
    let folder = Folder::with_model("clients/jump.nl");
    let model = folder.path("m.nl");
    folder.rustbb(&[
        model.to_str().unwrap(),
        "-AMPL",
        "sym=\"off\"",
        "timelim=60.0",
    ]);
    assert_eq!(code(&folder, "m.sol"), 0);
    let point = primals(&folder, 3);
    assert!(
        (point[1] - 0.5).abs() < 1e-2 && point[2] == 2.0,
        "{point:?}"
    );
}

#[test]
fn a_time_limit_gives_the_incumbent_and_the_words_that_jump_looks_for() {
    let folder = with_hard_model();
    folder.rustbb(&["m", "-AMPL", "timelim=3", "threads=1"]);
    assert_eq!(code(&folder, "m.sol"), 402);
    assert!(
        folder
            .read("m.sol")
            .contains("time limit, feasible solution")
    );
    assert_eq!(folder.rustbb(&["check", "m"]).code, Some(0));
}

#[test]
fn a_limit_without_a_point_has_its_own_code() {
    let folder = with_hard_model();
    let run = folder.rustbb(&["m", "-AMPL", "timelim=0", "json=m.json"]);
    assert_eq!((run.code, code(&folder, "m.sol")), (Some(0), 472));
    assert!(folder.json("m.json")["objective"].is_null());
}

#[test]
fn a_model_without_variables_or_objective_has_an_answer() {
    let folder = Folder::with_model(DISC);
    for (range, expected) in [("2 1", 0), ("2 3", 200)] {
        let header = "g3 1 1 0\n0 1 0\n0 0\n0 0\n0 0 0\n0 0\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0";
        folder.write("m.nl", format!("{header}\nC0\nn2\nr\n{range}\n"));
        let run = folder.rustbb(&["m", "-AMPL"]);
        assert_eq!((run.code, code(&folder, "m.sol")), (Some(0), expected));
    }
}

#[test]
fn couennes_file_is_read_as_couenne_reads_it() {
    let folder = Folder::with_model(DISC);
    // The maximum is 1.
    for (cutoff, expected) in [(2, 0), (-2, 475)] {
        let text = format!("print_level 0 time_limit 50 novelty 1\ntime_limit 0 cutoff {cutoff}\n");
        folder.write("couenne.opt", text);
        let run = folder.rustbb(&["m", "-AMPL"]);
        assert_eq!(code(&folder, "m.sol"), expected, "{run:?}");
        assert!(run.stdout.contains("timelim=50\n"), "{run:?}");
        for note in [
            "line 1: Unknown keyword \"novelty\"",
            "line 2: time_limit is repeated",
        ] {
            assert!(run.stderr.contains(note), "{run:?}");
        }
    }
}

#[test]
fn a_start_that_is_no_number_costs_a_warning() {
    let folder = Folder::with_model(DISC);
    folder.write("m.nl", folder.read("m.nl") + "x1\n0 NaN\n");
    let run = folder.rustbb(&["m", "-AMPL"]);
    assert_eq!(code(&folder, "m.sol"), 0);
    assert!(
        run.stderr.contains("dropped from the starting point: 1"),
        "{run:?}"
    );
}

#[test]
fn the_message_says_when_only_absgap_is_met() {
    let folder = with_hard_model();
    folder.rustbb(&["m", "-AMPL", "absgap=10", "threads=1"]);
    assert_eq!(code(&folder, "m.sol"), 0);
    assert!(
        folder
            .read("m.sol")
            .contains("optimal solution (within absgap only")
    );
}

#[test]
fn a_process_can_stay_out_of_the_mpi_job_that_it_inherits() {
    let folder = Folder::with_model(DISC);
    let run = |switch| {
        let mut command = folder.command(PROGRAM, &["m", "-AMPL"]);
        finish(
            command
                .env("SLURM_STEP_NUM_TASKS", "4")
                .env("RUSTBB_MPI", switch),
        )
    };
    assert_eq!(
        (run("off").stderr.as_str(), code(&folder, "m.sol")),
        ("", 0)
    );
    assert!(
        run("of")
            .stderr
            .contains("bad value \"of\" for $RUSTBB_MPI")
    );
}
