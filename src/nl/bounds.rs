//! The bounds file of the flag `-b`: a lower bound, a start and an upper bound for each variable.

use std::path::Path;

use nom::bytes::complete::{tag, take};
use nom::character::complete::{line_ending, one_of};
use nom::combinator::all_consuming;
use nom::multi::many0;
use nom::number::Endianness;
use nom::number::complete::{f64, u32};
use nom::sequence::preceded;
use nom::{IResult, Parser};

use super::Error;
use super::input::read_side_file;
use super::number::parse_real;
use super::read::warn_of_dropped;
use crate::model::Model;
use crate::numeric::Interval;

/// Replaces the bounds and the starting point of `model` by those in the file at `path`.
pub fn read_bounds(path: &Path, model: &mut Model) -> Result<(), Error> {
    read_side_file(path)
        .and_then(|bytes| apply(&bytes, model).map_err(Error::new))
        .map_err(|error| error.in_file(path))
}

fn apply(bytes: &[u8], model: &mut Model) -> Result<(), String> {
    let (rest, arithmetic) = title(bytes).map_err(|_| "line 1: expected \"Bounds, x; arith 0\"")?;
    let numbers = match arithmetic {
        '0' => String::from_utf8_lossy(rest)
            .split_whitespace()
            .map(parse_real)
            .collect(),
        '1' => packed(rest, Endianness::Little),
        _ => packed(rest, Endianness::Big),
    };
    let numbers: Vec<f64> =
        numbers.ok_or("the file is cut off, or holds something other than numbers")?;
    let count = model.variables.len();
    if numbers.len() != 1 + 3 * count || numbers[0] != count as f64 {
        return Err(format!(
            "expected the count {count}, then three numbers for each variable"
        ));
    }
    for (index, &[lower, start, upper]) in numbers[1..].as_chunks().0.iter().enumerate() {
        if lower.is_nan() || upper.is_nan() {
            return Err(format!("a bound of variable {} is NaN", index + 1));
        }
        let bounds = Interval::new(lower, upper);
        if start.is_finite() && !bounds.contains(start) {
            return Err(format!(
                "the start of variable {} lies outside its bounds",
                index + 1
            ));
        }
        model.variables[index].bounds = bounds;
        model.variables[index].start = start.is_finite().then_some(start);
    }
    let variables = model.variables.iter();
    let dropped = variables.filter(|item| item.start.is_none()).count();
    warn_of_dropped(dropped, "the starting point of the bounds file");
    Ok(())
}

fn title(input: &[u8]) -> IResult<&[u8], char, ()> {
    (tag(&b"Bounds, x; arith "[..]), one_of("012"), line_ending)
        .map(|(_, arithmetic, _)| arithmetic)
        .parse(input)
}

/// One byte of padding, the count, and doubles.
fn packed(input: &[u8], order: Endianness) -> Option<Vec<f64>> {
    let body = (u32::<_, ()>(order), many0(f64(order)));
    let (_, (count, values)) = all_consuming(preceded(take(1_usize), body))
        .parse(input)
        .ok()?;
    Some([count.into()].into_iter().chain(values).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::nl::tests::minimise;

    #[test]
    fn text_and_binary_bounds_replace_the_models() {
        let doubles = [-1.0, 0.5, f64::INFINITY].map(f64::to_be_bytes);
        let binary = [b"Bounds, x; arith 2\n\0\0\0\0\x01", doubles.as_flattened()].concat();
        for bytes in [
            b"Bounds, x; arith 0\r\n1\r\n-1 .5 Infinity\r\n",
            &binary[..],
        ] {
            let mut model = crate::nl::parse_bytes(minimise("v0\n").as_bytes()).unwrap();
            assert!(apply(&bytes[..bytes.len() - 8], &mut model).is_err());
            apply(bytes, &mut model).unwrap();
            assert_eq!(model.variables[0].bounds, Interval::at_least(-1.0));
            assert_eq!(model.variables[0].start, Some(0.5));
        }
    }

    #[test]
    fn a_start_that_is_no_number_is_dropped_and_such_a_bound_is_refused() {
        let mut model = crate::nl::parse_bytes(minimise("v0\n").as_bytes()).unwrap();
        apply(b"Bounds, x; arith 0\n1\n0 NaN 0x1p0\n", &mut model).unwrap();
        assert_eq!(model.variables[0].bounds, Interval::UNIT);
        assert_eq!(model.variables[0].start, None);
        assert!(apply(b"Bounds, x; arith 0\n1\nNaN NaN 1\n", &mut model).is_err());
    }
}
