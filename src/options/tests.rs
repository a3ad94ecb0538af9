use super::table::ENTRIES;
use super::*;
use crate::model::Sense;

fn from_arguments(arguments: &[&str]) -> Result<Gathered, OptionError> {
    let mut gathered = Gathered::default();
    (arguments.iter()).try_for_each(|argument| gathered.add_argument(argument))?;
    Ok(gathered)
}

fn from_file(text: &str) -> Result<Gathered, OptionError> {
    let mut gathered = Gathered::default();
    gathered.add_file(text).map(|()| gathered)
}

fn from_couenne_file(text: &str) -> Result<Gathered, OptionError> {
    let mut gathered = Gathered::default();
    gathered.add_couenne_file(text).map(|()| gathered)
}

#[test]
fn the_reference_page_holds_the_table() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/guide/options.md");
    let page = std::fs::read_to_string(path).unwrap();
    let start = page.find("| Option |").unwrap();
    let end = start + page[start..].find("\n\n").unwrap() + 1;
    let fresh = [
        &page[..start],
        &reference::markdown_table(table::ENTRIES),
        &page[end..],
    ]
    .concat();
    if std::env::var_os("UPDATE_DOCS").is_some() {
        return std::fs::write(path, fresh).unwrap();
    }
    assert!(page == fresh, "run this test with UPDATE_DOCS=1");
}

#[test]
fn every_default_reads_back_as_itself() {
    let defaults = Options::default();
    for entry in ENTRIES {
        let mut options = defaults.clone();
        options.set(entry.name, &(entry.show)(&defaults)).unwrap();
        assert_eq!((entry.show)(&options), (entry.show)(&defaults));
    }
}

#[test]
fn every_spelling_of_an_argument_sets_the_same_value() {
    for argument in [
        "timelim=2.5",
        "TimeLim = 2.5",
        "timelim 2.5",
        "timelim=\"2.5\"",
        "timelim='25d-1'",
        "--time-limit=2.5",
        "couenne.time_limit=2.5",
        "bonmin.time_limit=2.5",
        "json=a.json timelim=2.5",
        "version tol 1e-8 timelim 2.5",
    ] {
        let gathered = from_arguments(&[argument]).unwrap();
        assert_eq!(gathered.options.time_limit, 2.5, "{argument}");
    }
}

#[test]
fn a_file_name_keeps_its_spaces_and_quotes() {
    for argument in [
        "json=it's a.json",
        "json=\"it's a.json\"",
        "json='it''s a.json'",
    ] {
        let options = from_arguments(&[argument]).unwrap().options;
        assert_eq!(options.json, Some("it's a.json".into()), "{argument}");
    }
}

#[test]
fn an_option_that_arrives_twice_is_echoed_once() {
    let gathered = from_arguments(&["seed=1", "threads=2.0", "seed=3", "seed=?"]).unwrap();
    assert_eq!(
        gathered.accepted,
        [("seed", "3".into()), ("threads", "2".into())]
    );
    assert!(gathered.queried.contains("seed=3"));
}

#[test]
fn every_spelling_of_a_file_sets_the_same_value() {
    for text in [
        "# limits\n\ntime_limit 7 # seconds\n",
        "TIME_LIMIT\t7",
        "time_limit = 7;",
        "time_limit: 7",
        "time_limit,7,,\n,,,",
        "\"time_limit\";\"7\"",
        "time_limit\u{a0}“7”",
    ] {
        for read in [from_file, from_couenne_file] {
            let gathered = read(text).unwrap();
            assert_eq!(gathered.options.time_limit, 7.0, "{text}");
            assert!(gathered.warnings.is_empty(), "{text}");
        }
    }
}

#[test]
fn couennes_defaults_leave_no_cutoff_and_its_other_options_are_listed() {
    let text = "cutoff 1e100\nGomory_cuts 0\nmax_iter 50\nbonmin.anything_else 1\nma57_pivtol 0.1";
    let gathered = from_file(text).unwrap();
    assert_eq!(gathered.options, Options::default());
    assert_eq!(gathered.ignored.len(), 4);
}

#[test]
fn errors_name_the_cause() {
    for (argument, cause) in [
        ("timelimt=1", "did you mean timelim"),
        ("couenne.time_limt=1", "did you mean time_limit"),
        ("thread=1", "did you mean threads"),
        ("colour=1", "Unknown keyword \"colour\""),
        ("timelim", "needs a value"),
        ("tol timelim=1", "tol needs a value"),
        ("timelim=-1", "bad value"),
        ("timelim=nan", "bad value"),
        ("timelim=1,5", "bad value"),
        ("threads=1.5", "bad value"),
        ("sym=all", "auto, off, weak"),
        ("json=\"a", "never closed"),
        ("=3", "expected the name"),
    ] {
        let message = from_arguments(&[argument]).unwrap_err().to_string();
        assert!(message.contains(cause), "{argument}: {message}");
    }
    let message = from_file("seed 1\nMy settings\n").unwrap_err().to_string();
    assert!(
        message.starts_with("line 2: Unknown keyword \"My\""),
        "{message}"
    );
}

#[test]
fn couennes_file_is_a_stream_in_which_the_first_value_counts() {
    for (text, warnings) in [
        ("print_level 0 time_limit 5", 0),
        ("print_level=0 time_limit=5 tol=1e-8", 0),
        ("time_limit # seconds\n\n5 lp_solver\nclp", 0),
        ("output_file \"a time_limit 9\" time_limit 5", 0),
        ("print_level time_limit 5", 0),
        ("print_level\ntime_limit 5", 0),
        ("couenne_check yes max_dive_depth 3 time_limit 5", 0),
        ("time_limit 5\ntime_limit 9", 1),
        ("time_limit 5 bonmin.time_limit 9", 1),
        ("new_option 1 time_limit 5 other_option\n2", 2),
        ("Settings for Monday\ntime_limit 5", 1),
        ("Bob's\ntime_limit 5", 1),
        ("// time_limit 9\ntime_limit 5", 1),
    ] {
        let gathered = from_couenne_file(text).unwrap();
        assert_eq!(gathered.options.time_limit, 5.0, "{text}");
        assert_eq!(gathered.warnings.len(), warnings, "{text}");
    }
    let gathered = from_couenne_file("json C:\\my best run.json seed 3\ntime_limt 5").unwrap();
    assert_eq!(gathered.options.json, Some("C:\\my best run.json".into()));
    assert_eq!(gathered.options.seed, 3);
    assert!(gathered.warnings[0].contains("line 2: Unknown keyword \"time_limt\": did you mean"));
}

#[test]
fn a_value_in_couennes_file_is_never_read_in_part() {
    for (text, cause) in [
        ("allowable_gap 0,5", "bad value \"0,5\""),
        ("time_limit 1 000", "bad value \"1 000\""),
        ("time_limit 1:30", "bad value \"1:30\""),
        ("time_limit 5 min\nseed 1", "bad value \"5 min\""),
        ("\ntime_limit\nseed 1", "line 2: time_limit needs a value"),
    ] {
        let message = from_couenne_file(text).unwrap_err().to_string();
        assert!(message.contains(cause), "{text}: {message}");
    }
}

#[test]
fn our_own_file_has_one_option_a_line_and_the_last_value_counts() {
    let gathered = from_file("seed 1\nseed 2\nprint_level 0 time_limit 5").unwrap();
    assert_eq!(gathered.options.seed, 2);
    assert!(gathered.warnings[0].contains("line 3: time_limit is skipped"));
}

#[test]
fn only_a_cutoff_from_couennes_file_is_negated_for_a_maximisation() {
    let cutoffs = |gathered: &Gathered| {
        [Sense::Minimize, Sense::Maximize].map(|sense| gathered.options_for(sense).cutoff)
    };
    let mut gathered = from_couenne_file("cutoff -3").unwrap();
    assert_eq!(cutoffs(&gathered), [Some(-3.0), Some(3.0)]);
    gathered.add_file("cutoff -3").unwrap();
    assert_eq!(cutoffs(&gathered), [Some(-3.0); 2]);
    assert_eq!(
        cutoffs(&from_couenne_file("cutoff 1e100").unwrap()),
        [None; 2]
    );
}
