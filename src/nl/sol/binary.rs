//! Reads the binary form of a .sol: records, each with its length before and after it.

use nom::bytes::complete::{tag, take};
use nom::combinator::{all_consuming, cond, opt, verify};
use nom::multi::{count, many0};
use nom::number::Endianness;
use nom::number::complete::{f64, i32, u32};
use nom::{IResult, Parser};

use super::{Shape, Sol};
use crate::nl::Error;
use crate::nl::error::Place;

type Step<'a, T> = IResult<&'a [u8], T, ()>;

/// `None` unless `bytes` is a binary .sol.
pub fn byte_order(bytes: &[u8]) -> Option<Endianness> {
    match bytes.get(..10)? {
        b"\x06\0\0\0binary" => Some(Endianness::Little),
        b"\0\0\0\x06binary" => Some(Endianness::Big),
        _ => None,
    }
}

pub fn parse(bytes: &[u8], order: Endianness, shape: &Shape) -> Result<Sol, Error> {
    let fail =
        |rest: &[u8], cause: &str| Error::new(cause).at(Place::Byte(bytes.len() - rest.len()));
    let damaged = |rest, what| fail(rest, &format!("cut off or damaged: expected {what}"));
    let (rest, message) = message(bytes, order).map_err(|_| damaged(bytes, "the message"))?;
    let (rest, stated) = match rest.get(4..11) {
        Some(b"Options") => {
            let (next, sizes) = sizes(rest, order).map_err(|_| damaged(rest, "the options"))?;
            (next, Some(sizes))
        }
        _ => (rest, None),
    };
    let values = rest;
    let (rest, duals) = reals(rest, order).map_err(|_| damaged(rest, "the duals"))?;
    let (rest, primals) = reals(rest, order).map_err(|_| damaged(rest, "the primals"))?;
    let found = [
        shape.constraint_count,
        duals.len(),
        shape.variable_count,
        primals.len(),
    ];
    let counts = shape.accept(stated.unwrap_or(found.map(|size| size as i64)));
    if counts.map_err(|cause| fail(values, &cause))? != (duals.len(), primals.len()) {
        return Err(fail(values, "the number of values is not the one stated"));
    }
    let (index, code) = match rest {
        [] => (0, None),
        _ => {
            result(rest, order)
                .map_err(|_| damaged(rest, "the result code"))?
                .1
        }
    };
    Ok(Sol {
        message,
        duals,
        primals,
        objective_index: index.max(0) as usize,
        code,
        ..Sol::default()
    })
}

fn record(input: &[u8], order: Endianness) -> Step<'_, &[u8]> {
    let (input, length) = u32(order).parse(input)?;
    (take(length), verify(u32(order), |&again| again == length))
        .map(|(payload, _)| payload)
        .parse(input)
}

fn message(input: &[u8], order: Endianness) -> Step<'_, String> {
    let next = |input| record(input, order);
    let lines = many0(verify(next, |line: &[u8]| !line.is_empty()));
    let (rest, (_, lines, _)) = (next, lines, next).parse(input)?;
    let text = String::from_utf8_lossy(&lines.join(&b'\n')).replace('\u{8}', "");
    Ok((rest, text.trim().into()))
}

/// Writers disagree on whether this record's length counts the tolerance, so it is not used.
fn sizes(input: &[u8], order: Endianness) -> Step<'_, [i64; 4]> {
    let integer = || i32(order).map(i64::from);
    let stated = verify(integer(), |stated| (2..=11).contains(stated));
    let (input, (_, _, stated, _, second)) = (
        integer(),
        tag(&b"Options"[..]),
        stated,
        integer(),
        integer(),
    )
        .parse(input)?;
    let has_tolerance = second == 3;
    let others = (stated as usize).saturating_sub(if has_tolerance { 4 } else { 2 });
    let (input, (_, sizes, _, _)) = (
        count(integer(), others),
        (integer(), integer(), integer(), integer()),
        cond(has_tolerance, f64(order)),
        integer(),
    )
        .parse(input)?;
    Ok((input, sizes.into()))
}

fn reals(input: &[u8], order: Endianness) -> Step<'_, Vec<f64>> {
    let (rest, payload) = record(input, order)?;
    Ok((rest, all_consuming(many0(f64(order))).parse(payload)?.1))
}

fn result(input: &[u8], order: Endianness) -> Step<'_, (i32, Option<i32>)> {
    let (rest, payload) = record(input, order)?;
    Ok((rest, (i32(order), opt(i32(order))).parse(payload)?.1))
}
