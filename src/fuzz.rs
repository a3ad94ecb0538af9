//! A seeded mutation fuzzer for the parsers of .nl, .sol, option and CSV files.
//!
//! Each test runs a fixed number of cases, or for `RUSTBB_FUZZ_SECONDS` if that is set.
//! `RUSTBB_FUZZ_SEED` picks other cases.

use std::panic::catch_unwind;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::model::Checker;
use crate::nl::tests::{EVERY_SEGMENT, answer, packed, packed_answer, sol_text};
use crate::nl::{self, Sol};
use crate::options::Gathered;
use crate::packing::family::{Container, Obstacle, parse_gaps, parse_items, parse_radii};

const QUICK_CASES: usize = 10_000;
const CASES_PER_BATCH: usize = 200;
/// A batch takes milliseconds, so one that takes this long hangs, however busy the machine is.
const PATIENCE: Duration = Duration::from_secs(120);
const WORDS: &str = "0 1 2 3 -1 7 54 64 75 99999999 2147483648 4294967295 9223372036854775807 \
    18446744073709551616 1e308 1e-320 1e999 nan -inf . - # = ? \" ' “ , ; é \u{feff} o v n Options";

/// Runs one input, and tells whether it was accepted.
type Target = fn(&[u8]) -> bool;

fn setting(name: &str) -> Option<u64> {
    Some(std::env::var(name).ok()?.parse().expect("an integer"))
}

fn mutate(bytes: &mut Vec<u8>, samples: &[Vec<u8>], random: &mut SmallRng) {
    let words: Vec<_> = WORDS.split(' ').collect();
    let at = random.random_range(0..=bytes.len());
    let end = (at + random.random_range(1..12)).min(bytes.len());
    let run_end =
        |is_part: fn(&u8) -> bool| at + bytes[at..].iter().take_while(|byte| is_part(byte)).count();
    let (range, replacement): (_, Vec<u8>) = match random.random_range(0..10) {
        0 => (at..end, vec![]),
        1 => (at..bytes.len(), vec![]),
        2 => (at..end.min(at + 1), vec![random.random()]),
        3 => (
            at..end,
            vec![*[0, 0x7f, 0xff].choose(random).unwrap(); end - at],
        ),
        4 => (at..at, bytes[at..end].repeat(random.random_range(1..50))),
        5 => (at..at, vec![*b"\n\r\t ".choose(random).unwrap()]),
        6 => {
            let sample = samples.choose(random).unwrap();
            let piece = sample
                .iter()
                .skip(random.random_range(0..sample.len()))
                .take(40);
            (at..run_end(|&byte| byte != b'\n'), piece.copied().collect())
        }
        7 => (
            at..run_end(u8::is_ascii_digit),
            random.random_range(0..82).to_string().into(),
        ),
        _ => (
            at..run_end(u8::is_ascii_digit),
            (*words.choose(random).unwrap()).into(),
        ),
    };
    bytes.splice(range, replacement);
}

/// Accepted inputs become samples in turn, so that the mutations reach deeper and deeper.
fn run_batch(
    target: Target,
    samples: &mut Vec<Vec<u8>>,
    originals: usize,
    random: &mut SmallRng,
) -> usize {
    let mut accepted = 0;
    for _ in 0..CASES_PER_BATCH {
        let pool = if random.random() {
            originals
        } else {
            samples.len()
        };
        let mut input = samples[..pool].choose(random).unwrap().clone();
        for _ in 0..random.random_range(1..4) {
            mutate(&mut input, &samples[..originals], random);
        }
        let result = catch_unwind(|| target(&input));
        if result.unwrap_or_else(|_| panic!("the input was b\"{}\"", input.escape_ascii())) {
            accepted += 1;
            if samples.len() == 256 {
                samples.swap_remove(random.random_range(originals..256));
            }
            samples.extend((input.len() < 4096).then_some(input));
        }
    }
    accepted
}

fn fuzz(name: &'static str, mut samples: Vec<Vec<u8>>, target: Target) {
    assert!(
        samples.iter().all(|sample| target(sample)),
        "a sample is refused"
    );
    let (heartbeat, beats) = channel();
    let worker = std::thread::spawn(move || {
        let mut random = SmallRng::seed_from_u64(setting("RUSTBB_FUZZ_SEED").unwrap_or(0));
        let (start, seconds) = (Instant::now(), setting("RUSTBB_FUZZ_SECONDS").unwrap_or(0));
        let (originals, mut cases, mut accepted) = (samples.len(), 0, 0);
        while cases < QUICK_CASES || start.elapsed().as_secs() < seconds {
            accepted += run_batch(target, &mut samples, originals, &mut random);
            cases += CASES_PER_BATCH;
            heartbeat.send(()).unwrap();
        }
        let cpu = cpu_seconds().unwrap_or(f64::NAN);
        println!("{name}: {cases} cases, {accepted} accepted, {cpu:.0} CPU seconds");
        assert!(0 < accepted && accepted < cases);
    });
    let ending = std::iter::repeat_with(|| beats.recv_timeout(PATIENCE)).find_map(Result::err);
    assert_eq!(ending, Some(RecvTimeoutError::Disconnected), "a case hangs");
    worker.join().unwrap();
}

/// Of this thread, where the system tells it.
fn cpu_seconds() -> Option<f64> {
    let stat = std::fs::read_to_string("/proc/thread-self/stat").ok()?;
    let ticks = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
    Some(
        ticks
            .filter_map(|word| word.parse::<f64>().ok())
            .sum::<f64>()
            / 100.0,
    )
}

fn texts(samples: &[&str]) -> Vec<Vec<u8>> {
    let utf16 = format!("\u{feff}{}", samples[0]);
    let utf16 = utf16.encode_utf16().flat_map(u16::to_le_bytes).collect();
    samples
        .iter()
        .map(|&text| text.into())
        .chain([utf16])
        .collect()
}

#[test]
fn any_nl_is_refused_or_gives_a_model_of_its_own_size_that_can_be_written() {
    let mut samples = texts(&[EVERY_SEGMENT, include_str!("../fixtures/clients/jump.nl")]);
    samples.extend([packed('b', false), packed('z', true), packed('h', false)]);
    fuzz("nl", samples, |bytes| {
        let Ok(model) = nl::parse_bytes(bytes) else {
            return false;
        };
        let items = [
            model.dag.len(),
            model.variables.len(),
            model.constraints.len(),
        ];
        assert!(items.iter().all(|&count| count <= bytes.len()));
        let again = nl::parse_bytes(&nl::to_bytes(&model)).unwrap();
        let point = vec![0.75; model.variables.len()];
        let [before, after] = [&model, &again].map(|model| Checker::new(model).check(&point));
        assert_eq!(before.fractionality, after.fractionality);
        true
    });
}

#[test]
fn any_sol_is_refused_or_has_all_its_values() {
    let (sol, shape) = answer();
    let mut samples = texts(&[&sol_text(&sol, &shape), "done\n\n1\n2\nobjno 0\n"]);
    samples.push(packed_answer());
    fuzz("sol", samples, |bytes| {
        let sol = Sol::parse(bytes, &answer().1);
        sol.inspect(|sol| assert!(sol.duals.len() <= 1 && [0, 2].contains(&sol.primals.len())))
            .is_ok()
    });
}

#[test]
fn any_options_are_refused_or_lie_in_their_ranges() {
    let file =
        "# limits\ntime_limit 10\nthreads = 2;\njson \"a b\"\nbonmin.node_limit: 5\ntol 1d-8\n";
    let string = "relgap=0.1 sym strong json='it''s' seed=? version feastol = 1e-7 cutoff=-3";
    fuzz("options", texts(&[file, string]), |bytes| {
        let Ok(text) = nl::decode_text(bytes) else {
            return false;
        };
        let mut gathered = Gathered::default();
        let results = [
            gathered.add_couenne_file(&text),
            gathered.add_file(&text),
            gathered.add_string(&text),
            gathered.add_argument(&text),
        ];
        let options = gathered.options;
        assert!(options.time_limit >= 0.0 && options.threads <= 1024);
        assert!(options.relative_gap >= 0.0 && options.feasibility_tolerance > 0.0);
        results.iter().any(Result::is_ok)
    });
}

#[test]
fn any_csv_is_refused_or_gives_finite_positive_radii() {
    let samples = [
        "name,radius,count\n\"a, b\",1.5,2\nc,2,1\n",
        "Radius;Weight\n1,5;3\n",
        "1\n2.5\n",
        "1,2,0.5\n",
        "box:4,free",
        "polygon:0,0/1,0/0,1",
        "ball:2,2,4",
    ];
    fuzz("csv", texts(&samples), |bytes| {
        let Ok(text) = nl::decode_text(bytes) else {
            return false;
        };
        let lists = [parse_items(&text), parse_radii(&text)];
        let mut items = lists.iter().flatten().flatten();
        assert!(items.all(|item| item.radius > 0.0 && item.radius.is_finite()));
        let others = [
            parse_gaps(&text).is_ok(),
            text.parse::<Container>().is_ok(),
            text.parse::<Obstacle>().is_ok(),
        ];
        others.contains(&true) || lists.iter().any(Result::is_ok)
    });
}
