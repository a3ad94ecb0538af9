//! Tables of numbers as people and spreadsheets save them: with commas, semicolons, tabs or
//! spaces, decimal commas, a title above the header, comments and empty rows.

use super::parse_number;

/// The names that a column may have, in lower case. The first is used in messages.
pub type Column = &'static [&'static str];

/// In order of preference: a file with semicolons may hold decimal commas.
const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', b' '];
/// Stands for the delimiter of a table that has one column.
const NO_DELIMITER: u8 = 0x1f;

/// Headers that may stand over a count of items or over their serial numbers.
const AMBIGUOUS_COUNTS: [&str; 3] = ["number", "num", "n"];
/// Words that make a header a count, besides the names of that column.
const COUNT_WORDS: &str = "counts cnt quantities qnt amount amounts pieces pcs multiplicity \
    frequency freq demand many";
/// The first words of headers such as `No. of items` and `n_items`.
const COUNT_PREFIXES: [&str; 6] = ["number", "num", "no", "nr", "nb", "n"];

pub struct Table {
    /// The header as it was written.
    labels: Vec<String>,
    /// The name under which each column is looked up.
    header: Vec<String>,
    records: Vec<Record>,
    /// Whether some number shows that commas are decimal, as `1,5` does and `1,500` does not.
    has_decimal_comma: bool,
}

struct Record {
    line: u64,
    cells: Vec<String>,
}

pub struct Row<'a> {
    table: &'a Table,
    record: &'a Record,
}

impl Table {
    /// The header is a row that names one of `keys`. Without one, the columns are `bare`.
    pub fn parse(text: &str, keys: &[Column], bare: &[Column]) -> Result<Self, String> {
        let lines: Vec<&str> = text.lines().collect();
        let (labels, records) = match find_header(&lines, keys) {
            Some(place) => {
                let mut records = split(text, delimiter(lines[place], keys))?;
                records.retain(|record| record.line > place as u64);
                if records.is_empty() {
                    return Err(format!(
                        "line {}: a quote above it is not closed",
                        place + 1
                    ));
                }
                (records.remove(0).cells, records)
            }
            None => {
                let header = bare.iter().map(|column| column[0].to_string()).collect();
                (header, bare_records(text, bare)?)
            }
        };
        Self::new(labels, records)
    }

    fn new(labels: Vec<String>, records: Vec<Record>) -> Result<Self, String> {
        let header: Vec<_> = labels.iter().map(|label| title(label)).collect();
        if let Some(record) = records
            .iter()
            .find(|record| record.cells.len() > header.len())
        {
            return Err(format!(
                "line {}: {} values, but the table has {} columns ({}); a decimal comma needs \
                 quotes, or semicolons between the columns",
                record.line,
                record.cells.len(),
                header.len(),
                header.join(", ")
            ));
        }
        let is_total = |cell: &String| ["total", "totals", "sum"].contains(&title(cell).as_str());
        if let Some(record) = records
            .iter()
            .find(|record| record.cells.iter().any(is_total))
        {
            return Err(format!("line {}: remove the row of totals", record.line));
        }
        let mut cells = records.iter().flat_map(|record| &record.cells);
        let has_decimal_comma = cells.any(|cell| {
            cell.contains(',')
                && !may_be_grouped(cell, ',')
                && parse_number(&cell.replace(',', ".")).is_ok()
        });
        Ok(Self {
            labels,
            header,
            records,
            has_decimal_comma,
        })
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.records.iter().map(|record| Row {
            table: self,
            record,
        })
    }

    /// If no column is called `count`, takes one with another usual word for a count as that one.
    /// Returns a warning if that column could also hold the items' labels.
    pub fn infer_count(&mut self, count: Column, size: &[Column]) -> Option<String> {
        if self.place_of(&[count]).is_some() {
            return None;
        }
        let size_place = self.place_of(size)?;
        let mut warning = None;
        for place in 0..self.labels.len() {
            let label = &self.labels[place];
            let is_ambiguous = AMBIGUOUS_COUNTS.contains(&words(label).join(" ").as_str());
            if !(is_ambiguous || names_count(label, count)) || !self.is_numeric(place) {
                continue;
            }
            match (is_ambiguous, place < size_place, self.is_serial(place)) {
                (true, true, true) => continue,
                (true, true, _) | (true, _, true) => {
                    warning = Some(format!(
                        "the column `{label}` is read as a count; if it holds labels, call it `name`"
                    ));
                }
                _ => {}
            }
            self.header[place] = count[0].into();
        }
        warning
    }

    /// A warning for each column that holds numbers and is none of `used`.
    pub fn skipped(&self, used: &[Column]) -> Vec<String> {
        let is_used = |name: &str| used.iter().any(|column| column.contains(&name));
        let known: Vec<_> = used.iter().map(|column| column[0]).collect();
        (0..self.header.len())
            .filter(|&place| !is_used(&self.header[place]) && self.is_numeric(place))
            .map(|place| {
                format!(
                    "column {} (`{}`) holds numbers and is skipped; those read are {}",
                    place + 1,
                    self.labels[place],
                    known.join(", ")
                )
            })
            .collect()
    }

    pub fn place_of(&self, columns: &[Column]) -> Option<usize> {
        let is_named = |name: &String| columns.iter().any(|column| column.contains(&name.as_str()));
        self.header.iter().position(is_named)
    }

    fn cells(&self, place: usize) -> impl Iterator<Item = &str> {
        (self.records.iter()).filter_map(move |record| Some(record.cells.get(place)?.as_str()))
    }

    /// Whether some cell starts with a number, as `1,5` and `3 pcs` do.
    fn is_numeric(&self, place: usize) -> bool {
        self.cells(place).any(|cell| {
            let first = cell.split([' ', ',', '\u{a0}']).next();
            first.is_some_and(|word| parse_number(word).is_ok())
        })
    }

    /// Whether the column numbers the rows, from 0 or from 1.
    fn is_serial(&self, place: usize) -> bool {
        [0_u32, 1].into_iter().any(|first| {
            (self.cells(place).zip(first..)).all(|(cell, row)| parse_number(cell) == Ok(row.into()))
        })
    }

    fn number(&self, cell: &str) -> Result<f64, String> {
        let rival = if self.has_decimal_comma { '.' } else { ',' };
        if may_be_grouped(cell, rival) {
            return Err(format!(
                "`{cell}` may be a decimal or hold a thousands separator: use decimal points alone"
            ));
        }
        parse_number(&cell.replace(',', "."))
            .map_err(|_| format!("`{cell}` is not a finite number"))
    }
}

impl Row<'_> {
    pub fn line(&self) -> u64 {
        self.record.line
    }

    /// The converted value, or `None` if the table has no such column.
    pub fn get<T>(
        &self,
        column: Column,
        convert: impl Fn(f64) -> Result<T, String>,
    ) -> Result<Option<T>, String> {
        let header = &self.table.header;
        let mut places =
            (0..header.len()).filter(|&place| column.contains(&header[place].as_str()));
        let value = match (places.next(), places.next()) {
            (None, _) => return Ok(None),
            (_, Some(_)) => return Err(format!("two columns give the {}", column[0])),
            (Some(place), None) => match self.record.cells.get(place) {
                Some(cell) if !cell.is_empty() => self.table.number(cell).and_then(convert),
                _ => Err("the value is missing".into()),
            },
        };
        let placed = |cause| format!("line {}, {}: {cause}", self.line(), column[0]);
        value.map(Some).map_err(placed)
    }

    pub fn need<T>(
        &self,
        column: Column,
        convert: impl Fn(f64) -> Result<T, String>,
    ) -> Result<T, String> {
        self.get(column, convert)?
            .ok_or_else(|| format!("there is no column `{}`", column[0]))
    }
}

/// The index of the line that names one of `keys`. A title may name one as well, so the header is
/// the last such line before the data.
fn find_header(lines: &[&str], keys: &[Column]) -> Option<usize> {
    let is_key = |cell: &String| keys.iter().any(|key| key.contains(&title(cell).as_str()));
    let names_key = |line: &str| {
        let cells = split(line, delimiter(line, keys)).unwrap_or_default();
        cells
            .first()
            .is_some_and(|record| record.cells.iter().any(is_key))
    };
    let starts_with_number = |line: &str| {
        let line = line.trim_start_matches(['"', ' ', '\t', ';', ',', '|', '-', '+', '.']);
        line.starts_with(|first: char| first.is_ascii_digit())
    };
    let is_header = |line: &&str| !is_comment(line) && names_key(line);
    let last = lines.iter().take(100).rposition(is_header)?;
    let first = lines.iter().position(is_header).unwrap_or(last);
    let titles = lines[first..=last]
        .iter()
        .take_while(|line| !starts_with_number(line));
    let titles: Vec<_> = titles.copied().collect();
    Some(first + titles.iter().rposition(is_header).unwrap_or(0))
}

/// The rows of a table without a header. One column may also be written as a single line.
fn bare_records(text: &str, columns: &[Column]) -> Result<Vec<Record>, String> {
    let first = text
        .lines()
        .find(|line| !line.trim().is_empty() && !is_comment(line));
    let records = split(text, delimiter(first.unwrap_or(""), &[]))?;
    let is_decimal_comma =
        |record: &Record| record.cells.len() == 2 && !text.contains(['.', ' ', ';', '\t']);
    match &records[..] {
        [record] if columns.len() == 1 && !is_decimal_comma(record) => Ok((record.cells.iter())
            .map(|cell| Record {
                line: record.line,
                cells: vec![cell.clone()],
            })
            .collect()),
        [record, ..]
            if record.cells.len() != columns.len()
                || record.cells[0].starts_with(char::is_alphabetic) =>
        {
            let names: Vec<_> = columns.iter().map(|column| column[0]).collect();
            Err(format!(
                "line {}: cannot tell what `{}` is: add a header that names the columns ({})",
                record.line,
                first.unwrap_or("").trim(),
                names.join(", ")
            ))
        }
        _ => Ok(records),
    }
}

fn is_comment(line: &str) -> bool {
    // A spreadsheet's `#DIV/0!` and a name such as `#3` are no comments.
    let rest = line.trim_start().strip_prefix('#');
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with([' ', '\t', '#']))
}

/// The delimiter of a header or a first row.
fn delimiter(line: &str, keys: &[Column]) -> u8 {
    let line = line.trim_matches(' ');
    let found = DELIMITERS
        .into_iter()
        .find(|delimiter| line.as_bytes().contains(delimiter));
    let is_one_title = keys.iter().any(|key| key.contains(&title(line).as_str()));
    match found {
        Some(b' ') if is_one_title => NO_DELIMITER,
        found => found.unwrap_or(NO_DELIMITER),
    }
}

/// The rows that are not empty, without empty cells at their ends.
fn split(text: &str, delimiter: u8) -> Result<Vec<Record>, String> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    let mut records = Vec::new();
    for record in reader.records() {
        let record = record.map_err(|error| error.to_string())?;
        let cells = record
            .iter()
            .map(|cell| cell.trim().trim_matches('"').trim().to_string());
        let mut cells: Vec<_> = cells
            .filter(|cell| delimiter != b' ' || !cell.is_empty())
            .collect();
        cells.truncate(
            cells
                .iter()
                .rposition(|cell| !cell.is_empty())
                .map_or(0, |last| last + 1),
        );
        if cells.first().is_some_and(|cell| !is_comment(cell)) {
            // The reader places a record where it began to look, before any empty lines.
            let (line, byte) = record
                .position()
                .map_or((1, 0), |at| (at.line(), at.byte()));
            let rest = text.as_bytes()[byte as usize..].iter();
            let skipped = rest.take_while(|byte| b"\r\n".contains(byte));
            let line = line + skipped.filter(|&&byte| byte == b'\n').count() as u64;
            records.push(Record { line, cells });
        }
    }
    Ok(records)
}

/// A header cell in lower case, without a unit such as `(mm)`.
fn title(cell: &str) -> String {
    let name = cell.split(['(', '[', '_']).next().unwrap_or("");
    name.trim_matches(|letter: char| !letter.is_alphanumeric())
        .to_lowercase()
}

/// The words of a header cell in lower case, without a unit.
fn words(cell: &str) -> Vec<String> {
    let name = cell.split(['(', '[']).next().unwrap_or("");
    let words = name.split(|letter: char| !letter.is_alphanumeric());
    let words = words.filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

fn names_count(label: &str, count: Column) -> bool {
    let words = words(label);
    let is_count = |word: &String| {
        count.contains(&word.as_str()) || COUNT_WORDS.split(' ').any(|known| known == word)
    };
    words.last().is_some_and(is_count)
        || words.len() > 1 && COUNT_PREFIXES.contains(&words[0].as_str())
}

/// Whether `mark` could separate thousands in `cell`, as in `1,234`.
fn may_be_grouped(cell: &str, mark: char) -> bool {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    cell.split_once(mark).is_some_and(|(head, tail)| {
        (1..=3).contains(&head.len())
            && !head.starts_with('0')
            && tail.len() == 3
            && is_digits(head)
            && is_digits(tail)
    })
}
