use std::fs;
use std::path::Path;
use std::sync::Mutex;

use super::*;
use crate::tree::Event;

pub(super) fn saving_to(path: &Path) -> Options {
    Options {
        checkpoint: Some(path.to_owned()),
        ..Options::default()
    }
}

/// Solves, or resumes, and returns the nodes of all runs and the bound if the gap is closed. The
/// bound is saved after the nodes, so a proof that ends in between closes it with nodes left.
pub(super) fn resume(
    leaves: &Leaves,
    options: &Options,
    variant: (Order, usize),
) -> Option<(u64, f64)> {
    let pipeline = |_: &Options, search: &Search| {
        leaves.solve(search, variant.0, variant.1);
        search.is_solved().then(|| (search.nodes(), search.bound()))
    };
    new_job(options).run_on(None, pipeline).unwrap()
}

/// Copies of a checkpoint as a kill would have left it, each with the leaves visited by then.
#[derive(Default)]
pub(super) struct Kills(Mutex<Vec<(Vec<u8>, Vec<u32>)>>);

impl Kills {
    pub fn record(&self, event: Event, path: &Path, leaves: &Leaves) {
        if matches!(event, Event::Note { text, .. } if text.starts_with("checkpoint:")) {
            let kill = (fs::read(path).unwrap(), leaves.visit_counts());
            self.0.lock().unwrap().push(kill);
        }
    }

    /// Every leaf is visited before the kill or after it, and none twice after it.
    pub fn assert_nothing_lost(self, path: &Path) {
        let kills = self.0.into_inner().unwrap();
        let mut midway = 0;
        for (bytes, before) in kills.iter().step_by(kills.len().div_ceil(8)) {
            fs::write(path, bytes).unwrap();
            let leaves = Leaves::new(before.len() as u32);
            let (_, bound) = resume(&leaves, &saving_to(path), VARIANTS[1]).unwrap();
            assert_eq!(bound, leaves.optimum());
            let after = leaves.visit_counts();
            assert!(
                before
                    .iter()
                    .zip(&after)
                    .all(|(a, b)| a + b >= 1 && *b <= 1)
            );
            midway += usize::from(after.contains(&0) && after.contains(&1));
        }
        assert!(midway > 0, "no checkpoint was taken during the run");
    }
}

fn refusal(job: Job) -> String {
    let path = job.options.checkpoint.as_ref().unwrap();
    let before = fs::read(path).ok();
    let result = job.run_on(None, |_, _| panic!("work began"));
    assert_eq!(fs::read(path).ok(), before);
    result.unwrap_err().to_string()
}

/// A folder with a checkpoint of a tree that is partly done.
fn stopped_run() -> (tempfile::TempDir, Options) {
    let folder = tempfile::tempdir().unwrap();
    let mut options = saving_to(&folder.path().join("saved"));
    options.node_limit = 40;
    assert_eq!(resume(&Leaves::new(100), &options, VARIANTS[1]), None);
    options.node_limit = u64::MAX;
    (folder, options)
}

#[test]
fn runs_stopped_by_a_limit_add_up_to_an_unbroken_one() {
    let folder = tempfile::tempdir().unwrap();
    let mut options = saving_to(&folder.path().join("saved"));
    options.node_limit = 225;
    let leaves = Leaves::slow(1000);
    let mut runs = VARIANTS.into_iter().cycle().take(9);
    let result = runs.find_map(|variant| resume(&leaves, &options, variant));
    assert_eq!(result, Some((leaves.tree_size(), leaves.optimum())));
    assert_eq!(runs.next(), None);
    assert_eq!(resume(&leaves, &options, VARIANTS[0]), result);
    assert!(leaves.has_visited_each_leaf_once());
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn no_open_node_is_lost_by_a_kill_at_any_checkpoint() {
    for (order, threads) in VARIANTS {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("saved");
        let mut options = saving_to(&path);
        options.checkpoint_interval = 0.005;
        let (leaves, kills) = (Leaves::slow(2500), Kills::default());
        let job = Job {
            observer: &|event| kills.record(event, &path, &leaves),
            ..new_job(&options)
        };
        (job.run_on(None, |_, search| leaves.solve(search, order, threads))).unwrap();
        assert!(leaves.has_visited_each_leaf_once());
        kills.assert_nothing_lost(&path);
    }
}

#[test]
fn a_slow_checkpoint_stretches_a_long_interval_up_to_four_times() {
    let default = Options::default().checkpoint_interval;
    let pause = |cost, interval| {
        let seconds = std::time::Duration::from_secs_f64;
        crate::tree::checkpoint::pause_after(seconds(cost), seconds(interval)).as_secs_f64()
    };
    assert_eq!(pause(0.5, default), default);
    assert_eq!(pause(10.0, default), 1000.0);
    assert_eq!(pause(900.0, default), 4.0 * default);
    assert_eq!(pause(20.0, 3600.0), 3600.0);
    assert_eq!(pause(20.0, 60.0), 60.0);
}

#[test]
fn a_tree_that_relies_on_another_state_is_not_continued() {
    let (_folder, options) = stopped_run();
    let leaves = Leaves {
        state: 2,
        ..Leaves::new(100)
    };
    assert!(resume(&leaves, &options, VARIANTS[1]).is_some());
    assert!(leaves.has_visited_each_leaf_once());
}

#[test]
fn a_saved_tree_outlives_a_run_that_never_reaches_it() {
    let (_folder, options) = stopped_run();
    for _ in 0..2 {
        let look = |_: &Options, search: &Search| {
            assert!(search.is_resuming("leaves") && !search.is_resuming("other"));
            (
                search.resumed_state("leaves"),
                search.nodes(),
                search.incumbent().is_some(),
            )
        };
        assert_eq!(
            new_job(&options).run_on(None, look).unwrap(),
            (Some(1u32), 40, true)
        );
    }
}

#[test]
fn a_file_cut_off_or_changed_at_any_byte_is_refused_and_left_alone() {
    let (_folder, options) = stopped_run();
    let path = options.checkpoint.as_ref().unwrap();
    let sound = fs::read(path).unwrap();
    for place in 0..sound.len() {
        let mut changed = sound.clone();
        changed[place] ^= 0x10;
        fs::write(path, changed).unwrap();
        let cause = match place {
            0..8 => "not a rustbb checkpoint",
            8..12 => "format version",
            _ => "damaged",
        };
        assert!(refusal(new_job(&options)).contains(cause));
        fs::write(path, &sound[..place]).unwrap();
        assert!(place < 8 || refusal(new_job(&options)).contains("damaged"));
    }
}

#[test]
fn a_foreign_file_is_refused_with_the_cause() {
    let (folder, options) = stopped_run();
    let other_model = Job {
        digest: &|| 8,
        ..new_job(&options)
    };
    assert!(refusal(other_model).contains("another model"));
    for word in [
        "relgap=0.5",
        "absgap=1",
        "feastol=1e-3",
        "inttol=1e-3",
        "cutoff=2",
        "sym=off",
        "geometry=off",
    ] {
        let (name, value) = word.split_once('=').unwrap();
        let mut changed = options.clone();
        changed.set(name, value).unwrap();
        assert!(refusal(new_job(&changed)).contains(&format!("made with {name}=")));
    }
    assert!(
        refusal(new_job(&saving_to(&folder.path().join("no/folder")))).contains("cannot write")
    );
    fs::create_dir(folder.path().join("folder")).unwrap();
    assert!(
        refusal(new_job(&saving_to(&folder.path().join("folder")))).contains("not a regular file")
    );
}

#[test]
fn a_checkpoint_in_use_is_refused() {
    let (_folder, options) = stopped_run();
    let cause = new_job(&options).run_on(None, |_, _| refusal(new_job(&options)));
    assert!(cause.unwrap().contains("another process"));
}

#[test]
fn a_memo_reaches_the_next_run_and_a_forgotten_tree_does_not() {
    let (_folder, options) = stopped_run();
    let run = |_: &Options, search: &Search| {
        let found = (search.recall::<u32>("memo"), search.is_resuming("leaves"));
        search.remember("memo", &(found.0.unwrap_or(0) + 1));
        search.forget("leaves");
        found
    };
    let runs = [(); 3].map(|()| new_job(&options).run_on(None, run).unwrap());
    assert_eq!(runs, [(None, true), (Some(1), false), (Some(2), false)]);
}

#[test]
fn an_infinite_bound_is_saved_only_once_it_can_no_longer_be_retracted() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("saved");
    let mut options = saving_to(&path);
    options.checkpoint_interval = 0.001;
    let kills = Kills::default();
    let job = Job {
        observer: &|event| kills.record(event, &path, &Leaves::new(1)),
        ..new_job(&options)
    };
    let killed = job.run_on(None, |_, search| {
        search.offer(&[0.0], "within the tolerance");
        search.raise_bound(f64::INFINITY);
        let earlier = kills.0.lock().unwrap().len();
        loop {
            if let Some(kill) = kills.0.lock().unwrap().get(earlier + 1) {
                return kill.0.clone();
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    });
    let is_solved = || new_job(&options).run_on(None, |_, search| search.is_solved());
    assert!(is_solved().unwrap());
    fs::write(&path, killed.unwrap()).unwrap();
    assert!(!is_solved().unwrap());
}

#[test]
fn a_tree_larger_than_the_buffers_is_saved_whole_and_each_node_is_adopted() {
    const COUNT: u32 = 60_000;
    let folder = tempfile::tempdir().unwrap();
    let mut options = saving_to(&folder.path().join("saved"));
    options.node_limit = 1000;
    let leaves = Leaves::new(COUNT);
    let settings = Settings {
        phase: Some("leaves"),
        ..Settings::default()
    };
    let roots = || Frontier::roots((0..COUNT).map(|leaf| ((leaf, leaf + 1), 0.0)).collect());
    let first = |_: &Options, search: &Search| leaves.explore(search, roots(), settings);
    new_job(&options).run_on(None, first).unwrap();
    // This run copies the nodes from the old file to the new one.
    new_job(&options).run_on(None, |_, _| ()).unwrap();
    options.node_limit = u64::MAX;
    let result = resume(&leaves, &options, VARIANTS[0]);
    assert_eq!(result, Some((COUNT.into(), leaves.optimum())));
    assert!(leaves.has_visited_each_leaf_once());
    assert_eq!(leaves.adopted.into_inner(), COUNT - 1000);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_saved_tree_that_does_not_fit_in_memory_is_kept_for_a_later_run() {
    let (_folder, options) = stopped_run();
    let (leaves, mut limited) = (Leaves::new(100), options.clone());
    limited.memory_limit = 0.01;
    assert_eq!(resume(&leaves, &limited, VARIANTS[1]), None);
    assert_eq!(leaves.adopted.load(Relaxed), 1);
    let result = resume(&leaves, &options, VARIANTS[1]);
    assert_eq!(result, Some((leaves.tree_size(), leaves.optimum())));
}
