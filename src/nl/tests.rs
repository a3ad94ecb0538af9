use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::*;
use crate::model::annotations::Echo;
use crate::model::{Checker, Dag, Model, Node, Operator, SosKind};
use crate::numeric::{Deadline, Interval};

pub const EVERY_SEGMENT: &str = include_str!("../../fixtures/nl/every_segment.nl");

fn parse(text: &str) -> Model {
    parse_bytes(text.as_bytes()).unwrap()
}

fn error_of(text: &str) -> String {
    parse_bytes(text.as_bytes()).unwrap_err().to_string()
}

/// A model that minimises `expression` of one free variable.
pub fn minimise(expression: &str) -> String {
    format!(
        "g3 1 1 0\n1 0 1\n0 1\n0 0\n0 1 0\n0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\nF0 0 1 gamma\nO0 0\n{expression}b\n3\n"
    )
}

fn integers(model: &Model) -> Vec<usize> {
    (0..model.variables.len())
        .filter(|&index| model.variables[index].is_integer)
        .collect()
}

/// [`EVERY_SEGMENT`] packed as the binary format with this `letter`.
pub fn packed(letter: char, is_big_endian: bool) -> Vec<u8> {
    let (integer_width, opcode_width) = match letter {
        'b' => (4, 4),
        'z' => (4, 2),
        _ => (8, 2),
    };
    let lines: Vec<_> = EVERY_SEGMENT.lines().collect();
    let arithmetic = format!(" 0 1 {} 1\t", 1 + u8::from(is_big_endian));
    let header = lines[..10]
        .join("\n")
        .replacen(" 0 1 0 1\t", &arithmetic, 1);
    let mut bytes = format!("{letter}{}\n", &header[1..]).into_bytes();
    let mut segment = "";
    for line in lines[10..]
        .iter()
        .map(|line| line.split('#').next().unwrap())
    {
        let first = line.as_bytes()[0];
        if b"FSVCLOdxrbkJG".contains(&first) {
            segment = line;
        }
        let is_bound = first.is_ascii_digit() && matches!(segment, "r" | "b");
        let has_letter = first.is_ascii_alphabetic() || is_bound;
        bytes.extend(has_letter.then_some(first));
        for (position, word) in line[usize::from(has_letter)..]
            .split_whitespace()
            .enumerate()
        {
            let is_real = match has_letter {
                true => first == b'n' || is_bound && first != b'5',
                false => position == 1 && !segment.starts_with("S0") && !segment.starts_with("S1"),
            };
            let is_name = has_letter && word.starts_with(char::is_lowercase);
            let (bits, width) = match first {
                _ if is_name => (word.len() as u64, 4),
                _ if is_real => (word.parse::<f64>().unwrap().to_bits(), 8),
                b'o' => (word.parse().unwrap(), opcode_width),
                b'l' => (word.parse().unwrap(), 4),
                _ => (word.parse::<i64>().unwrap() as u64, integer_width),
            };
            match is_big_endian {
                true => bytes.extend(&bits.to_be_bytes()[8 - width..]),
                false => bytes.extend(&bits.to_le_bytes()[..width]),
            }
            bytes.extend(word.bytes().filter(|_| is_name));
        }
    }
    bytes
}

#[test]
fn every_segment_reaches_the_model() {
    let model = parse(EVERY_SEGMENT);
    assert_eq!(integers(&model), [2, 4, 5]);
    assert_eq!(model.variables[4].bounds, Interval::UNIT);
    assert_eq!(model.variables[0].start, Some(0.5));
    assert_eq!(model.constraints[1].body.linear, [(2, -1.0)]);
    assert_eq!(model.constraints[1].range, Interval::ALL);
    assert_eq!(model.constraints[2].body.expression, None);
    assert_eq!(model.constraints[3].range, Interval::NON_NEGATIVE);
    assert_eq!(model.complementarities[0].variable, 3);
    assert_eq!(model.sos_sets[0].kind, SosKind::Two);
    assert_eq!(model.sos_sets[0].members, [1, 0]);
    assert_eq!(model.annotations.suffixes[0].entries, [(2, 7.0)]);
    assert_eq!(model.annotations.starting_duals, [(2, 0.25)]);
    assert_eq!(model.logical_constraints.len(), 1);
    assert_eq!(model.sense().sign(), -1.0);
}

#[test]
fn every_spelling_of_a_file_gives_the_same_model() {
    let expected = format!("{:?}", parse(EVERY_SEGMENT));
    let marked = format!("\u{feff}{}\r\n", EVERY_SEGMENT.replace('\n', "\r\n"));
    let utf16 = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let mut files = vec![marked[3..].into(), utf16, marked.into_bytes()];
    files.extend(
        "bzh"
            .chars()
            .flat_map(|letter| [packed(letter, false), packed(letter, true)]),
    );
    for bytes in files {
        assert_eq!(format!("{:?}", parse_bytes(&bytes).unwrap()), expected);
    }
}

#[test]
fn an_item_may_straddle_the_pieces_in_which_a_file_is_read() {
    let expected = format!("{:?}", parse(EVERY_SEGMENT));
    for file in [EVERY_SEGMENT.into(), packed('b', false)] {
        for shift in 0..file.len() {
            let padding = vec![b' '; (1 << 17) - shift];
            let bytes = [&file[..2], &padding, &file[2..]].concat();
            assert_eq!(format!("{:?}", parse_bytes(&bytes).unwrap()), expected);
        }
    }
    let late = error_of(&minimise(&("o16\n".repeat(100_000) + "v1\n")));
    assert!(late.starts_with("line 100013: "), "{late}");
}

#[test]
fn a_file_cut_off_at_any_byte_is_refused_with_a_place() {
    for bytes in [EVERY_SEGMENT.into(), packed('b', false)] {
        for length in 0..bytes.len() {
            let message = parse_bytes(&bytes[..length]).unwrap_err().to_string();
            assert!(
                message.starts_with("line ") || message.starts_with("byte "),
                "{message}"
            );
        }
    }
}

#[test]
fn with_logical_rows_a_wrong_count_of_g_entries_is_read_and_a_cut_is_still_refused() {
    let expected = format!("{:?}", parse(EVERY_SEGMENT));
    for counts in [" 9 1\t", " 9 17\t"] {
        let text = EVERY_SEGMENT.replacen(" 9 4\t", counts, 1);
        assert_eq!(format!("{:?}", parse(&text)), expected);
        for length in 0..text.len() {
            assert!(parse_bytes(&text.as_bytes()[..length]).is_err(), "{length}");
        }
    }
    let without_logic = minimise("n0\n") + "G0 1\n0 1\n";
    assert!(error_of(&without_logic).contains("G segments hold 1 entries"));
}

#[test]
fn hints_that_are_not_finite_are_dropped_but_sos_suffixes_are_no_hints() {
    for value in ["NaN", "-nan(ind)", "Infinity", "-inf", "1e999"] {
        let hints = format!(
            "x2\n0 {value}\n1 3\nd1\n2 {value}\nS0 2 a\n0 {value}\n1 4\nS5 1 b\n0 {value}\n"
        );
        let model = parse(&(EVERY_SEGMENT.replacen("0 0.5\n", "0 NaN\n", 1) + &hints));
        assert_eq!(model.variables[0].start, None);
        assert_eq!(model.variables[1].start, Some(3.0));
        assert_eq!(model.annotations.starting_duals, []);
        let suffixes = &model.annotations.suffixes;
        assert_eq!(suffixes[suffixes.len() - 2].entries, [(1, 4.0)]);
        assert_eq!(suffixes[suffixes.len() - 1].entries, []);
    }
    for name in ["sosno", "ref"] {
        let text = format!("{EVERY_SEGMENT}S4 1 {name}\n0 NaN\n");
        assert!(error_of(&text).contains("NaN in the SOS suffix"));
    }
}

#[test]
fn hexadecimal_floats_are_read_exactly() {
    for (word, value) in [
        ("0x1.999999999999ap-4", 0.1),
        ("-0X1.8000000000000P+1", -3.0),
        ("0x0p+0", 0.0),
        ("0x1e", 30.0),
        ("0x0.0000000000001p-1022", 5e-324),
        ("0x1.fffffffffffffp+1023", f64::MAX),
    ] {
        let model = parse(&minimise("v0\n").replace("b\n3\n", &format!("b\n2 {word}\n")));
        assert_eq!(model.variables[0].bounds.lower, value, "{word}");
    }
    for word in ["0x", "0x1p", "0x1.8q1", "0x1p99999999999999999999"] {
        assert!(error_of(&minimise(&format!("n{word}\n"))).contains("expected a number"));
    }
}

#[test]
fn a_wrong_file_is_refused_with_its_cause() {
    for (right, wrong, cause) in [
        ("g3", "x3", "line 1: not an .nl file"),
        (
            " 6 4 2",
            " 6000 4 2",
            "line 2: the file is cut off, or the count is wrong",
        ),
        (
            " 6 4 2",
            " 6 4000000000 2",
            "line 2: 4000000000 rows are more than the limit",
        ),
        (
            " 1 1 0 1 0",
            " 1 9 0 1 0",
            "line 7: the counts of integer variables",
        ),
        (" 9 4\t", " 8 4\t", "line 8 declares 8"),
        (
            "o2\nv0",
            "o2\nv6",
            "line 23: defined variable 6 is used before",
        ),
        ("o2\nv0", "o2\nv7", "line 23: there is no variable 7"),
        (
            "o2\nv0",
            "o2\nv0.5",
            "line 23: expected an integer, found \"0.5\"",
        ),
        ("o2\nv0", "o9\nv0", "line 22: unknown operator o9"),
        ("n.5", "nNaN", "NaN"),
        ("n.5", "n1e999", "infinite"),
        ("o54\n3", "o54\n999999", "no room for 999999 operands"),
        ("C3", "C2", "second time"),
        ("5 1 4", "5 1 7", "no variable 7"),
    ] {
        let message = error_of(&EVERY_SEGMENT.replacen(right, wrong, 1));
        assert!(message.contains(cause), "{wrong}: {message}");
    }
}

#[test]
fn what_cannot_be_solved_is_refused_by_name() {
    assert!(error_of(&minimise("f0 1\nv0\n")).contains("imported function \"gamma\""));
    assert!(error_of(&minimise("h1:a\n")).contains("strings"));
    assert!(error_of(&minimise("o65\n")).contains("string values"));
}

#[test]
fn a_sum_nested_a_million_deep_is_read_and_written() {
    let depth = 1_000_000;
    let model = parse(&minimise(&("o0\nv0\n".repeat(depth) + "n1\n")));
    assert_eq!(model.dag.len(), depth + 2);
    assert_eq!(parse_bytes(&to_bytes(&model)).unwrap().dag.len(), depth + 2);
}

#[test]
fn equal_subexpressions_are_stored_once() {
    let square = "o77\no1\nv0\nn1\no5\no1\nv0\nn1\nn2\n";
    let model = parse(&minimise(&format!(
        "o54\n6\n{square}o41\no1\nv0\nn1\n{square}o41\no1\nv0\nn1\n"
    )));
    let root = model.objectives[0].body.expression.unwrap();
    let Node::Apply(Operator::Sum, &[a, b, c, d, e, f]) = model.dag.node(root) else {
        panic!("not a sum of six");
    };
    assert!(a == b && b == d && d == e && c == f && a != c);
}

#[test]
fn reading_stops_at_the_deadline_and_knows_the_sizes() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, minimise(&("o16\n".repeat(100_000) + "v0\n"))).unwrap();
    let expired = Deadline::new(None, Arc::new(AtomicBool::new(true)));
    let error = read(file.path(), &expired).unwrap_err();
    assert_eq!(error.unfinished().unwrap().variable_count, 1);
}

/// Rows use `in_rows` and the objective uses `in_objective`, of four variables.
fn with_blocks(comment: &str, counts: &str, in_rows: &[usize], in_objective: &[usize]) -> Model {
    let product = |indices: &[usize]| -> String {
        indices
            .iter()
            .map(|index| format!("o2\nv{index}\n"))
            .chain(["n2\n".into()])
            .collect()
    };
    let (row, objective) = (product(in_rows), product(in_objective));
    parse(&format!(
        "g3 1 1 0{comment}\n4 1 1\n1 1\n0 0\n{counts}\n0 0\n0 0\n0 0 0 0 0\n\
         C0\n{row}O0 0\n{objective}r\n3\nb\n3\n3\n3\n3\n"
    ))
}

#[test]
fn integers_are_found_in_the_usual_header_and_in_jumps() {
    let usual = with_blocks(" # Pyomo", "1 3 0\n0 0\n0 0 0 0 1", &[0], &[1, 2]);
    assert_eq!(integers(&usual), [2]);
    let jump = with_blocks("", "1 2 0\n0 0\n0 0 0 0 1", &[0], &[1, 2]);
    assert_eq!(integers(&jump), [2]);
    let swapped = with_blocks("", "2 1 0\n0 0\n0 0 0 1 1", &[1, 2], &[0]);
    assert_eq!(integers(&swapped), [0, 2]);
    for model in [usual, jump, swapped] {
        assert_eq!(Order::of(&model).variables, [0, 1, 2, 3]);
        assert_eq!(
            integers(&parse_bytes(&to_bytes(&model)).unwrap()),
            integers(&model)
        );
    }
}

#[test]
fn a_written_model_reads_back_the_same() {
    let model = parse(EVERY_SEGMENT);
    let again = parse_bytes(&to_bytes(&model)).unwrap();
    for point in [
        [0.5, -3.0, 2.0, 1.0, 0.5, 7.0],
        [9.0, 1.0, -4.0, -1.0, 1.0, 0.0],
    ] {
        let (mut before, mut after) = (Checker::new(&model), Checker::new(&again));
        assert_eq!(before.check(&point), after.check(&point));
        assert_eq!(before.violations(&point), after.violations(&point));
    }
    let without_graph = |model| {
        format!(
            "{:?}",
            Model {
                dag: Dag::default(),
                ..model
            }
        )
    };
    assert_eq!(without_graph(again), without_graph(model));
}

#[test]
fn defined_variables_stay_shared_when_written() {
    let doublings: String = (1..=60)
        .map(|index| format!("V{index} 0 0\no2\nv{0}\nv{0}\n", index - 1))
        .collect();
    let text = minimise("v60\n").replace(
        "0 0 0 0 0\nF0 0 1 gamma\n",
        &format!("0 0 60 0 0\n{doublings}"),
    );
    assert!(to_bytes(&parse(&text)).len() < 2 * text.len() + 1000);
}

#[test]
fn a_model_in_any_order_is_written_in_the_formats_order_with_its_names() {
    let mut model = parse(EVERY_SEGMENT);
    model.annotations = Default::default();
    model.complementarities.clear();
    model.constraints.reverse();
    model.constraints[0].name = Some("last\nrow".into());
    model.variables[0].is_integer = true;
    model.variables[0].name = Some("größe".into());
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a b.nl");
    write(&model, &path).unwrap();
    let again = read(&path, &Deadline::never()).unwrap();
    assert_eq!(Order::of(&model).variables, [1, 0, 2, 3, 4, 5]);
    assert_eq!(integers(&again), [1, 2, 4, 5]);
    assert_eq!(again.variable_name(1), "größe");
    assert_eq!(again.constraint_name(2), "last row");
    assert_eq!(again.sos_sets[0].members, [0, 1]);
}

pub fn answer() -> (Sol, Shape) {
    let sol = Sol {
        message: "done".into(),
        duals: vec![-4.0],
        primals: vec![0.1, 1e-300],
        code: Some(402),
        ..Sol::default()
    };
    let shape = Shape {
        constraint_count: 1,
        variable_count: 2,
        ..Shape::default()
    };
    (sol, shape)
}

pub fn sol_text(sol: &Sol, shape: &Shape) -> String {
    let mut bytes = Vec::new();
    sol.write_to(&mut bytes, shape).unwrap();
    String::from_utf8(bytes).unwrap()
}

/// [`answer`] as the AMPL Solver Library packs it.
pub fn packed_answer() -> Vec<u8> {
    let integers = |values: &[i32]| {
        values
            .iter()
            .flat_map(|value| value.to_le_bytes())
            .collect()
    };
    let reals = |values: &[f64]| {
        values
            .iter()
            .flat_map(|value| value.to_le_bytes())
            .collect()
    };
    let options = [b"Options".to_vec(), integers(&[3, 1, 1, 0, 1, 1, 2, 2])].concat();
    let records: [Vec<u8>; 7] = [
        b"binary".into(),
        b"done".into(),
        vec![],
        options,
        reals(&[-4.0]),
        reals(&[0.1, 1e-300]),
        integers(&[0, 402]),
    ];
    let framed = |record: Vec<u8>| {
        let length = integers(&[record.len() as i32]);
        [length.clone(), record, length].concat()
    };
    records.map(framed).concat()
}

#[test]
fn a_sol_has_the_lines_that_clients_expect() {
    let (mut sol, shape) = answer();
    sol.message = "a\n\nOptions\rb".into();
    let expected =
        "a\n- Options b\n\nOptions\n3\n1\n1\n0\n1\n1\n2\n2\n-4\n0.1\n1e-300\nobjno 0 402\n";
    assert_eq!(sol_text(&sol, &shape), expected);
}

#[test]
fn every_form_of_a_sol_gives_the_same_answer() {
    let (sol, shape) = answer();
    let echo = Echo {
        options: vec![1, 3, 0],
        bound_tolerance: Some(0.5),
        wants_suffixes: true,
    };
    let with_tolerance = Shape {
        echo,
        ..shape.clone()
    };
    for bytes in [
        sol_text(&sol, &shape).into_bytes(),
        sol_text(&sol, &with_tolerance)
            .replace('\n', "\r\n")
            .into_bytes(),
        b"\ndone\n\n-4\n.1\n1e-300\nobjno 0 402\n".into(),
        packed_answer(),
    ] {
        let mut read = Sol::parse(&bytes, &shape).unwrap();
        read.printed_primals.clear();
        assert_eq!(read, sol);
    }
}

#[test]
fn a_sol_for_another_model_or_without_its_end_is_refused() {
    let (sol, mut shape) = answer();
    let text = sol_text(&sol, &shape);
    for length in 0..text.find("objno").unwrap() {
        let read = Sol::parse(&text.as_bytes()[..length], &shape);
        assert!(!read.is_ok_and(|sol| !sol.primals.is_empty()), "{length}");
    }
    shape.variable_count = 3;
    for bytes in [text.into_bytes(), packed_answer()] {
        let message = Sol::parse(&bytes, &shape).unwrap_err().to_string();
        assert!(message.contains("for 2 variables"), "{message}");
    }
}
