//! Numbers and file names as the values of options: how each is parsed and shown.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use crate::nl::Real;

/// Couenne's option files may write exponents in Fortran's way, as `1d-6`.
pub fn real(text: &str, range: RangeInclusive<f64>) -> Option<f64> {
    let value = text.replace(['d', 'D'], "e").parse().ok()?;
    range.contains(&value).then_some(value)
}

fn is_none(text: &str) -> bool {
    text.eq_ignore_ascii_case("none")
}

pub fn limit(text: &str, min: f64) -> Option<f64> {
    is_none(text)
        .then_some(f64::INFINITY)
        .or_else(|| real(text, min..=f64::INFINITY))
}

/// Clients write integers as `4.0` or `1e6` too.
pub fn integer<T: TryFrom<i64>>(text: &str, range: RangeInclusive<i64>) -> Option<T> {
    let value = real(text, *range.start() as f64..=*range.end() as f64)?;
    T::try_from(value as i64)
        .ok()
        .filter(|_| value.fract() == 0.0)
}

pub fn node_limit(text: &str) -> Option<u64> {
    let value = limit(text, 0.0)?;
    (value == value.floor()).then_some(value as u64)
}

pub fn seed(text: &str) -> Option<u64> {
    (text.parse().ok()).or_else(|| integer(text, i64::MIN..=i64::MAX).map(i64::cast_unsigned))
}

/// Couenne's default of 1e100 means no cutoff, whatever the sense.
pub fn objective_value(text: &str) -> Option<Option<f64>> {
    let value = limit(text, -f64::INFINITY)?;
    Some((value.abs() < 1e50).then_some(value))
}

pub fn path(text: &str) -> Option<Option<PathBuf>> {
    (!text.is_empty()).then(|| (!is_none(text)).then(|| text.into()))
}

pub fn show_real(value: f64) -> String {
    show_optional_real(value.is_finite().then_some(value))
}

pub fn show_optional_real(value: Option<f64>) -> String {
    value.map_or("none".into(), |value| Real(value).to_string())
}

pub fn show_integer(value: impl ToString) -> String {
    value.to_string()
}

pub fn show_node_limit(nodes: u64) -> String {
    match nodes {
        u64::MAX => "none".into(),
        _ => nodes.to_string(),
    }
}

pub fn show_path(path: Option<PathBuf>) -> String {
    path.map_or("none".into(), |path| path.display().to_string())
}
