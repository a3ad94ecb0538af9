//! Radii and gaps, from an argument or from a table.

use super::table::{Column, Table};
use super::{MAX_ITEMS, MIN_LENGTH, parse_number};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Item {
    pub radius: f64,
    pub weight: Option<f64>,
}

impl Item {
    pub fn new(radius: f64) -> Self {
        Self {
            radius,
            weight: None,
        }
    }
}

/// The least distance between two items, which are counted from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PairGap {
    pub items: [usize; 2],
    pub gap: f64,
}

const RADIUS: Column = &["radius", "radii", "r"];
const DIAMETER: Column = &["diameter", "diameters"];
const COUNT: Column = &["count", "quantity", "qty", "copies"];
const WEIGHT: Column = &["weight", "value", "profit"];
const FIRST: Column = &["first", "i"];
const SECOND: Column = &["second", "j"];
const GAP: Column = &["gap", "distance"];

/// A list such as `1.2,1.4,15x1,3..6`: single radii, 15 of radius 1, and the radii 3, 4, 5 and 6.
pub fn parse_radii(text: &str) -> Result<Vec<Item>, String> {
    let mut items = Vec::new();
    for word in text.split(',') {
        if let Some((first, last)) = word.split_once("..") {
            let (first, last) = (whole(parse_number(first)?)?, whole(parse_number(last)?)?);
            if first > last {
                return Err(format!("the range `{word}` runs backwards"));
            }
            for radius in first..=last {
                push(&mut items, Item::new(positive(radius as f64)?), 1)?;
            }
        } else {
            let (count, radius) = word.split_once('x').unwrap_or(("1", word));
            let item = Item::new(positive(parse_number(radius)?)?);
            push(&mut items, item, whole(parse_number(count)?)?)?;
        }
    }
    Ok(items)
}

/// A table with a column `radius` or `diameter`, and perhaps `count` and `weight`. Without a
/// header it holds radii alone.
pub fn parse_items(text: &str) -> Result<Vec<Item>, String> {
    let mut table = Table::parse(text, &[RADIUS, DIAMETER], &[RADIUS])?;
    let doubt = table.infer_count(COUNT, &[RADIUS, DIAMETER]);
    let size = table.place_of(&[RADIUS]).map_or(DIAMETER, |_| RADIUS);
    for warning in doubt
        .into_iter()
        .chain(table.skipped(&[size, COUNT, WEIGHT]))
    {
        log::warn!("the radii table: {warning}");
    }
    let mut items = Vec::new();
    for row in table.rows() {
        let radius = match row.get(RADIUS, positive)? {
            Some(radius) => radius,
            None => row.need(DIAMETER, positive)? / 2.0,
        };
        let weight = row.get(WEIGHT, positive)?;
        push(
            &mut items,
            Item { radius, weight },
            row.get(COUNT, whole)?.unwrap_or(1),
        )?;
    }
    if items.is_empty() {
        return Err("the table has no radii".into());
    }
    Ok(items)
}

/// A table with the columns `first`, `second` and `gap`. Items are counted from 1.
pub fn parse_gaps(text: &str) -> Result<Vec<PairGap>, String> {
    let table = Table::parse(text, &[GAP], &[FIRST, SECOND, GAP])?;
    if table.rows().next().is_none() {
        return Err("the table has no gaps".into());
    }
    for warning in table.skipped(&[FIRST, SECOND, GAP]) {
        log::warn!("the gaps table: {warning}");
    }
    let item = |value| {
        whole(value)?
            .checked_sub(1)
            .ok_or("items are counted from 1".to_string())
    };
    let length = |value: f64| match value >= 0.0 {
        true => Ok(value),
        false => Err(format!("{value} is negative")),
    };
    let gaps = table.rows().map(|row| {
        let items = [row.need(FIRST, item)?, row.need(SECOND, item)?];
        if items[0] == items[1] {
            return Err(format!(
                "line {}: a gap needs two different items",
                row.line()
            ));
        }
        Ok(PairGap {
            items,
            gap: row.need(GAP, length)?,
        })
    });
    gaps.collect()
}

fn push(items: &mut Vec<Item>, item: Item, count: usize) -> Result<(), String> {
    if items.len() + count > MAX_ITEMS {
        return Err(format!("there are more than {MAX_ITEMS} items"));
    }
    items.extend(std::iter::repeat_n(item, count));
    Ok(())
}

fn positive(value: f64) -> Result<f64, String> {
    match value >= MIN_LENGTH {
        true => Ok(value),
        false => Err(format!("{value} is not positive")),
    }
}

fn whole(value: f64) -> Result<usize, String> {
    match value.fract() == 0.0 && (0.0..=MAX_ITEMS as f64).contains(&value) {
        true => Ok(value as usize),
        false => Err(format!(
            "{value} is not a whole number from 0 to {MAX_ITEMS}"
        )),
    }
}
