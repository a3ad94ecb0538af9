//! Whole proofs, against known optima.

use std::f64::consts::PI;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::planted::Planted;
use super::problems::{graded, in_ball, in_strip, knapsack, points, spheres_in_cube};
use crate::numeric::Deadline;
use crate::options::Options;
use crate::packing::count::selections::{Next, Selections};
use crate::packing::count::{Context, Incumbent, Phases, Progress, Prover, root_bound};
use crate::packing::{Affine, Goal, Layout, Problem, Shape};
use crate::tree::{AtomicFloat, Limits, Search};

/// Sets the targets in turn. A layout that fits the present one moves it on to the next, and one
/// that fits the last ends the search.
struct TestIncumbent<'a> {
    problem: &'a Problem,
    targets: Mutex<Vec<f64>>,
    is_reached: Arc<AtomicBool>,
}

impl Incumbent for TestIncumbent<'_> {
    fn target(&self) -> Option<f64> {
        self.targets.lock().unwrap().first().copied()
    }

    fn bound(&self, score: f64) -> f64 {
        -score
    }

    fn offer(&self, candidate: &Layout) -> bool {
        let mut targets = self.targets.lock().unwrap();
        let fits =
            self.problem.violation(candidate) < 1e-7 && self.problem.score(candidate) >= targets[0];
        if fits && targets.len() > 1 {
            targets.remove(0);
        } else if fits {
            self.is_reached.store(true, Relaxed);
        }
        fits
    }
}

fn new_prover<'a>(
    problem: &'a Problem,
    incumbent: &'a dyn Incumbent,
    search: &'a Search,
    threads: usize,
) -> Prover<'a> {
    let options = Options {
        threads,
        ..Options::default()
    };
    Prover::new(Context::new(
        problem,
        incumbent,
        search,
        Phases::ALL[0],
        &options,
    ))
}

struct Examination {
    progress: Progress,
    is_reached: bool,
    /// The least score refuted.
    refuted: f64,
}

/// Runs in slices, as the solver does.
fn examine(problem: &Problem, targets: &[f64], threads: usize, slices: usize) -> Examination {
    let is_reached = Arc::new(AtomicBool::new(false));
    let deadline = Deadline::new(None, is_reached.clone());
    let search = Search::with_check(|_| None, Limits::default(), deadline);
    let incumbent = TestIncumbent {
        problem,
        targets: Mutex::new(targets.to_vec()),
        is_reached,
    };
    let mut prover = new_prover(problem, &incumbent, &search, threads);
    let mut runs = (0..slices).map(|_| prover.run(1_000_000));
    let progress = runs.find(|&progress| progress != Progress::Open || search.should_stop());
    Examination {
        progress: progress.unwrap_or(Progress::Open),
        is_reached: incumbent.is_reached.load(Relaxed),
        refuted: -search.bound(),
    }
}

fn assert_reached(problem: &Problem, score: f64) {
    let examination = examine(problem, &[score], 1, usize::MAX);
    assert!(examination.refuted > score, "{score} was refuted");
    assert!(examination.is_reached, "{score} was not reached");
}

fn assert_refuted(problem: &Problem, score: f64, threads: usize) {
    let examination = examine(problem, &[score], threads, usize::MAX);
    assert_eq!(examination.progress, Progress::Closed, "at {score}");
    assert!(examination.refuted <= score);
}

fn assert_optimum(problem: &Problem, size: f64) {
    assert_reached(problem, size - 1e-6 * size.abs());
    assert_refuted(problem, size + 5e-5 * size.abs(), 1);
}

#[test]
fn points_in_a_square_have_their_known_distances() {
    let [two, three, six] = [2f64, 3.0, 6.0].map(f64::sqrt);
    let small = [
        two,
        six - two,
        1.0,
        two / 2.0,
        13f64.sqrt() / 6.0,
        4.0 - 2.0 * three,
    ];
    let large = [
        (8, (six - two) / 2.0),
        (9, 0.5),
        (12, 34f64.sqrt() / 15.0),
        (16, 1.0 / 3.0),
    ];
    for (count, distance) in (2..).zip(small).chain(large) {
        assert_optimum(&points(count, &[1.0, 1.0]), distance);
    }
}

#[test]
fn spheres_in_a_cube_have_their_known_radii() {
    let [two, three, five] = [2f64, 3.0, 5.0].map(f64::sqrt);
    let distances = [
        (2, three),
        (4, two),
        (5, five / 2.0),
        (6, 0.75 * two),
        (8, 1.0),
        (9, three / 2.0),
        (14, two / 2.0),
    ];
    for (count, distance) in distances {
        assert_optimum(&spheres_in_cube(count), distance / (2.0 + 2.0 * distance));
    }
}

#[test]
fn round_containers_have_their_known_radii() {
    for (count, ring) in [
        (2, 2.0),
        (3, 3.0),
        (5, 5.0),
        (6, 6.0),
        (7, 6.0),
        (8, 7.0),
        (9, 8.0),
    ] {
        assert_optimum(&in_ball(&[(count, 1.0)], 2), -1.0 - 1.0 / (PI / ring).sin());
    }
    assert_optimum(&in_ball(&[(4, 1.0)], 3), -1.0 - 1.5f64.sqrt());
    assert_optimum(&in_ball(&[(6, 1.0)], 3), -1.0 - 2f64.sqrt());
    assert_optimum(&graded(4, 2), -7.0);
    // Descartes' circles of curvatures -1, 2, 2, 3, 3.
    assert_optimum(&in_ball(&[(2, 3.0), (2, 2.0)], 2), -6.0);
}

#[test]
fn lines_strips_and_higher_dimensions_have_their_known_optima() {
    assert_optimum(&points(7, &[3.0]), 0.5);
    assert_optimum(&in_strip(&[(6, 1.0)], 3.0), -2.0 - 5.0 * 3f64.sqrt());
    assert_optimum(&points(3, &[1.0; 6]), 2.0);
    assert_optimum(&points(16, &[1.0; 4]), 1.0);
}

#[test]
fn a_container_far_from_the_origin_is_proved_as_finely() {
    let mut problem = in_ball(&[(5, 1.0)], 2);
    problem.walls = vec![Shape::Ball {
        axes: 3,
        centre: vec![1e7, -3e6],
    }];
    assert_optimum(&problem, -1.0 - 1.0 / (PI / 5.0).sin());
}

#[test]
fn two_threads_reach_the_same_verdict() {
    assert_refuted(&points(17, &[1.0, 1.0]), 0.3062, 2);
    assert!(examine(&points(17, &[1.0, 1.0]), &[0.306], 2, usize::MAX).is_reached);
}

#[test]
fn a_count_is_refuted_only_if_it_does_not_fit() {
    let circles = knapsack(&[(12, 1.0)], &[6.0, 6.0]);
    assert_reached(&circles, 9.0);
    assert_refuted(&circles, 10.0, 1);
    let all = |count| Problem {
        goal: Goal::Feasibility,
        ..knapsack(&[(count, 1.0)], &[5.0, 5.0])
    };
    assert_reached(&all(5), 0.0);
    assert_refuted(&all(6), 0.0, 1);
}

#[test]
fn a_knapsack_is_as_heavy_as_its_best_selection() {
    // On a line the items fit if their diameters add up to no more than its length.
    for seed in 0..30u32 {
        let radius = |class: u32| 1.0 + f64::from((seed + 3) * (class + 2) * 37 % 23) / 8.0;
        let items = [0, 1, 2].map(|class| (2, radius(class)));
        let mut problem = knapsack(&items, &[12.1]);
        for (index, class) in (0..).zip(&mut problem.classes) {
            class.weight = f64::from(1 + (seed * 7 + index * 5) % 9);
        }
        let total = |choice: usize, value: &dyn Fn(usize) -> f64| -> f64 {
            (0..6)
                .filter(|item| choice >> item & 1 == 1)
                .map(|item| value(item / 2))
                .sum()
        };
        let choices = (0..64).filter(|&choice| total(choice, &|class| 2.0 * items[class].1) < 12.1);
        let weights = choices.map(|choice| total(choice, &|class| problem.classes[class].weight));
        let best = weights.fold(0.0, f64::max);
        assert_reached(&problem, best);
        assert_refuted(&problem, best + 0.5, 1);
    }
}

#[test]
fn a_small_item_stands_for_a_large_one_only_if_it_fits_wherever_that_does() {
    let trees = |problem: &Problem| {
        let instance = problem.at(0.0);
        let (mut selections, mut trees) = (Selections::new(&instance), 0);
        loop {
            match selections.next(&instance, 2.0) {
                Next::Exhausted => return trees,
                Next::Pending => {}
                Next::Partial(_) => selections.descend(),
                Next::Complete(_) => {
                    selections.refute();
                    trees += 1;
                }
            }
        }
    };
    let mut problem = knapsack(&[(2, 1.0), (2, 0.9)], &[9.0, 9.0]);
    problem
        .classes
        .iter_mut()
        .for_each(|class| class.weight = 1.0);
    assert_eq!(trees(&problem), 1);
    problem.classes[1].upper[0] = Affine::fixed(5.0);
    assert_eq!(trees(&problem), 3);
}

#[test]
fn the_selection_at_a_score_does_not_depend_on_the_scores_before() {
    let mut problem = points(3, &[1.0, 1.0]);
    problem.classes.push(problem.classes[0].clone());
    problem.classes[1].radius = Affine::fixed(0.1);
    let complete = |scores: &[f64]| {
        let (mut selections, mut found) = (Selections::new(&problem.at(scores[0])), Vec::new());
        for &score in scores {
            let instance = problem.at(score);
            selections.reorder(&instance);
            found = loop {
                match selections.next(&instance, score) {
                    Next::Complete(selection) => break selection,
                    Next::Partial(_) => selections.descend(),
                    other => panic!("{other:?}"),
                }
            };
        }
        found
    };
    assert_eq!(complete(&[0.1]), [(1, 3), (0, 3)]);
    assert_eq!(complete(&[0.3]), [(0, 3), (1, 3)]);
    assert_eq!(complete(&[0.1, 0.3]), complete(&[0.3]));
}

#[test]
fn a_shorter_strip_is_not_mirrored_about_the_middle_of_a_longer_one() {
    let mut problem = in_strip(&[(1, 2.0), (1, 1.0)], 4.0);
    for class in &mut problem.classes {
        // The lower end moves, which is the one that the symmetry rule prefers.
        class.lower[0] = Affine::new(class.radius.constant, 1.0);
        class.upper[0] = Affine::fixed(-class.radius.constant);
    }
    assert!(examine(&problem, &[-100.0, -6.0], 1, usize::MAX).is_reached);
}

#[test]
fn a_rising_target_never_loses_a_packing() {
    for seed in 0..60 {
        let Planted {
            mut problem,
            layout,
            ..
        } = Planted::new(seed, 2);
        if seed % 2 == 0 {
            // Only one end of the first axis moves, as in a strip, and with it the mirror.
            for class in &mut problem.classes {
                class.upper[0] =
                    Affine::new(class.upper[0].at(layout.size) + 9.0 * layout.size, -9.0);
            }
        }
        let targets = [0.9, 0.97, 0.99, 0.997, 1.0].map(|share| share * layout.size);
        assert!(
            examine(&problem, &targets, 1, 20).refuted > layout.size,
            "seed {seed}"
        );
    }
}

#[test]
fn a_target_that_only_just_fits_is_given_up_with_a_close_bound() {
    let problem = points(9, &[1.0, 1.0]);
    // No layout is accepted, since none has this score.
    let incumbent = TestIncumbent {
        problem: &Problem {
            goal: Goal::Feasibility,
            ..problem.clone()
        },
        targets: Mutex::new(vec![0.5]),
        is_reached: Arc::default(),
    };
    let search = Search::with_check(|_| None, Limits::default(), Deadline::never());
    let progress = new_prover(&problem, &incumbent, &search, 1).run(u64::MAX);
    assert_eq!(progress, Progress::GaveUp);
    assert!((0.5..0.5 + 1e-7).contains(&-search.bound()));
}

#[test]
fn a_knapsack_whose_leaves_stop_raising_the_target_is_given_up() {
    struct Reluctant(AtomicFloat);
    impl Incumbent for Reluctant {
        fn target(&self) -> Option<f64> {
            Some(self.0.get())
        }

        fn bound(&self, score: f64) -> f64 {
            -score
        }

        fn offer(&self, _: &Layout) -> bool {
            self.0.set(1.8);
            false
        }
    }
    let (problem, incumbent) = (
        knapsack(&[(2, 1.0)], &[9.0, 9.0]),
        Reluctant(AtomicFloat::new(1.5)),
    );
    let search = Search::with_check(|_| None, Limits::default(), Deadline::never());
    let progress = new_prover(&problem, &incumbent, &search, 1).run(100_000_000);
    assert_eq!(progress, Progress::GaveUp);
    assert!(-search.bound() >= 2.0);
}

#[test]
fn the_first_bound_in_a_square_is_costas() {
    for count in [10, 40, 5000] {
        let share = 1.0 / (count - 1) as f64;
        let costa = share + (share * share + 2.0 / 3f64.sqrt() * share).sqrt();
        let bound = root_bound(&points(count, &[1.0, 1.0]));
        assert!((costa..costa * (1.0 + 1e-9)).contains(&bound));
    }
}

#[test]
fn an_unfinished_proof_has_a_better_bound_than_its_first() {
    let (problem, record) = (spheres_in_cube(16), 0.188_796_768);
    let examination = examine(&problem, &[record * 1.0001], 1, 150);
    assert_eq!(examination.progress, Progress::Open);
    assert!((record..0.97 * root_bound(&problem)).contains(&examination.refuted));
}

#[test]
#[ignore = "needs the tables of records: set RUSTBB_RECORDS to their folder"]
fn a_target_just_below_each_record_is_reached() {
    let folder = std::env::var("RUSTBB_RECORDS").expect("RUSTBB_RECORDS names the folder");
    type Family = fn(usize, f64) -> (Problem, f64);
    let families: [(&str, usize, Family); 5] = [
        ("points_in_square", 25, |n, distance| {
            (points(n, &[1.0, 1.0]), distance)
        }),
        ("spheres_in_cube", 15, |n, radius| {
            (spheres_in_cube(n), radius)
        }),
        ("circles_in_circle", 14, |n, radius| {
            (in_ball(&[(n, 1.0)], 2), -1.0 / radius)
        }),
        ("spheres_in_ball", 8, |n, radius| {
            (in_ball(&[(n, 1.0)], 3), -1.0 / radius)
        }),
        ("graded_circles_in_circle", 13, |n, radius| {
            (graded(n, 2), -radius)
        }),
    ];
    for (name, reach, family) in families {
        let table = std::fs::read_to_string(format!("{folder}/{name}.tsv")).unwrap();
        let records = table.lines().filter_map(|line| {
            let mut fields = line.split('\t');
            Some((fields.next()?.parse().ok()?, fields.next()?.parse().ok()?))
        });
        let records: Vec<(usize, f64)> = records
            .filter(|record| (2..=reach).contains(&record.0))
            .collect();
        assert!(records.len() > 4, "{name} has too few records");
        for (count, record) in records {
            println!("{name} {count}");
            let (problem, size) = family(count, record);
            assert_reached(&problem, size - 1e-6 * size.abs());
        }
    }
}
