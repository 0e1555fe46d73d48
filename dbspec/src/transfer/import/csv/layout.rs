//! Finds the separator and the header from the first rows.

use std::collections::BTreeMap;

use super::{
    Csv,
    date::DateFormats,
    number::{self, Decimal},
    split::{Row, Splitter},
};
use crate::{
    Result,
    adapter::quote,
    transfer::{bad_option, import::input::Position, invalid},
};

pub(super) const SAMPLE_BYTES: usize = 64 << 10;

const SAMPLE_ROWS: usize = 100;

/// How far down a header can be.
const TITLE_ROWS: usize = 30;

pub(super) struct Layout {
    pub(super) separator: u8,
    /// Zero if there is no header.
    pub(super) header_line: u64,
}

impl Layout {
    pub(super) fn find(
        start: &[u8],
        options: &Csv,
        dates: &DateFormats,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        // A wrong encoding is for the reading of the whole input to report.
        let text = String::from_utf8_lossy(start);
        let sample = |separator| Sample::of(&text, start.len() < SAMPLE_BYTES, separator, options);
        let sample = match options.separator.or_else(|| declared_separator(&text)) {
            Some(separator) => sample(as_byte(separator)?),
            None => best_of([b'\t', b',', b';', b'|'].map(sample), options)?,
        };
        let header_line = match (options.header_line, &options.columns) {
            (Some(0), _) => return Err(bad_option("`--header-line` counts from 1")),
            (Some(line), _) => line,
            (None, Some(_)) => 0,
            (None, None) => sample.header_line(dates, notes)?,
        };
        Ok(Self { separator: sample.separator, header_line })
    }
}

/// Excel's first line, as in `sep=;`.
fn declared_separator(text: &str) -> Option<char> {
    let line = text.trim_start_matches('\u{FEFF}').split(['\r', '\n']).next()?;
    line.trim_matches('"').strip_prefix("sep=")?.parse().ok()
}

fn as_byte(separator: char) -> Result<u8> {
    let can_separate = |byte: &u8| byte.is_ascii() && !b"\" \r\n".contains(byte);
    u8::try_from(separator).ok().filter(can_separate).ok_or_else(|| {
        bad_option(
            "`--separator` takes an ASCII character other than a quote, a space or a line end",
        )
    })
}

/// The first rows that are not blank, as one separator splits them.
struct Sample {
    separator: u8,
    rows: Vec<(u64, Row)>,
    /// The width that most rows have, and how many have it.
    usual: (usize, usize),
}

fn best_of(mut samples: [Sample; 4], options: &Csv) -> Result<Sample> {
    samples.sort_by_key(|sample| std::cmp::Reverse(sample.fit()));
    let [best, second, ..] = samples;
    if best.is_table() {
        // Text seldom holds a tab, and often the others.
        if best.fit() != second.fit() || best.separator == b'\t' {
            return Ok(best);
        }
        let [a, b] = [best, second].map(|sample| char::from(sample.separator));
        return Err(invalid(format!(
            "both `{a}` and `{b}` split the rows evenly; choose with `--separator`"
        )));
    }
    match best.is_list() || options.columns.is_some() || options.header_line.is_some() {
        true => Ok(best),
        false => Err(invalid(
            "this is not JSON documents, which start with `{` or `[`, and no separator makes it a \
             table; for CSV give `--separator`, and for one column `--header-line 1` or \
             `--columns NAME`",
        )
        .context(Position::line(1))),
    }
}

impl Sample {
    fn of(text: &str, is_all: bool, separator: u8, options: &Csv) -> Self {
        let mut splitter = Splitter::new(separator, !options.ignores_quotes);
        let (mut rest, mut line, mut rows) = (text.as_bytes(), 1, Vec::new());
        while rows.len() < SAMPLE_ROWS && !rest.is_empty() {
            let mut row = Row::default();
            let len = splitter.split(rest, is_all || rows.is_empty(), &mut row).ok().flatten();
            let lines = row.lines;
            // A row that was cut short still shows its separator, if there is no other to show it.
            if !row.is_blank()
                && (len.is_some() || rows.is_empty())
                && !options.skipped_lines.contains(&line)
            {
                rows.push((line, row));
            }
            let Some(len) = len else { break };
            (rest, line) = (&rest[len..], line + lines);
        }
        let mut widths = BTreeMap::new();
        for (_, row) in rows.iter().filter(|(_, row)| row.width() > 1) {
            *widths.entry(row.width()).or_insert(0) += 1;
        }
        let usual = widths.into_iter().max_by_key(|(_, rows)| *rows).unwrap_or((1, 0));
        Self { separator, rows, usual }
    }

    fn split_rows(&self) -> usize {
        self.rows.iter().filter(|(_, row)| row.width() > 1).count()
    }

    /// A character that is only inside cells splits fewer rows, or splits them less evenly.
    fn fit(&self) -> (usize, usize, usize) {
        (self.split_rows(), self.usual.1, self.usual.0)
    }

    fn is_table(&self) -> bool {
        let titles = self.rows.iter().take_while(|(_, row)| row.width() == 1).count();
        let body = self.rows.len() - titles;
        body > usize::from(titles > 0) && titles < TITLE_ROWS && 2 * self.split_rows() >= body
    }

    /// One column under its name. Any text file is one column, so the name must look like one.
    fn is_list(&self) -> bool {
        matches!(&self.rows[..], [(_, header), _, ..] if header.cells().all(is_name))
    }

    fn header_line(&self, dates: &DateFormats, notes: &mut Vec<String>) -> Result<u64> {
        let is_value = |cell: &str| is_value(cell, dates);
        let titles =
            (0..self.rows.len()).take_while(|index| self.is_title(*index, is_value)).count();
        let (titles, [(line, header), body @ ..]) = self.rows.split_at(titles) else {
            return Ok(1);
        };
        let values = Vec::from_iter(header.filled().filter(|cell| is_value(cell)));
        let stands_over_values =
            values.is_empty() && body.iter().any(|(_, row)| row.filled().any(is_value));

        // Names right above wider rows may be the header of rows that lack their quotes.
        if let [(first_line, first), ..] = titles
            && first.width() < header.width()
            && first.cells().all(is_name)
            && line - first_line == titles.len() as u64
            && !stands_over_values
        {
            let message = format!(
                "this may be a title, or the header of rows that have too many cells; give \
                 `--header-line {line}` or `--header-line {first_line}`, or for one column \
                 `--separator tab`"
            );
            return Err(invalid(message).context(Position::line(*first_line)));
        }
        let Some(value) = values.first().map(|value| quote(value)) else { return Ok(*line) };
        if is_series(&values, dates) {
            notes.push(format!(
                "values such as {value} were taken as names; if there is no header, give \
                 `--columns`"
            ));
            return Ok(*line);
        }
        let is_of_names =
            |row: &Row| row.filled().count() == header.width() && !row.filled().any(is_value);
        let likely = body.iter().find(|(_, row)| is_of_names(row)).map_or(line, |(line, _)| line);
        let message = format!(
            "the first row has the value {value} where a column's name should be; give the \
             header's line, as with `--header-line {likely}`, or if there is none, `--columns \
             NAME,NAME,…`"
        );
        Err(invalid(message).context(Position::line(*line)))
    }

    /// Whether a row that has only titles above it is one too: a later row names more columns.
    fn is_title(&self, index: usize, is_value: impl Fn(&str) -> bool) -> bool {
        let (line, row) = &self.rows[index];
        let (filled, is_narrow) = (row.filled().count(), row.width() < self.usual.0);
        let starts_with =
            |mark: &str| row.cells().next().is_some_and(|first| first.starts_with(mark));
        if starts_with("sep=") || starts_with("# ") && row.width() != self.usual.0 {
            return true;
        }
        let later = self.rows.iter().enumerate().take(TITLE_ROWS).skip(index + 1);
        self.is_table()
            && later.into_iter().any(|(position, (later_line, later))| {
                let more = later.filled().count();
                // As data frames are written: the first column, of row names, has no name itself.
                let lacks_only_first = more == filled + 1 && row.cells().next() == Some("");
                let stands_apart = later_line - line > (position - index) as u64;
                let is_of_names = || !later.filled().any(&is_value);
                more > filled
                    && !lacks_only_first
                    && (filled == 1
                        || (2 * filled <= more || is_narrow || stands_apart) && is_of_names())
            })
    }
}

fn is_name(cell: &str) -> bool {
    cell.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && cell.chars().all(|c| c.is_alphanumeric() || " _-()[]/%".contains(c))
        && cell.split(' ').count() <= 3
}

fn is_value(cell: &str, dates: &DateFormats) -> bool {
    [Decimal::Point, Decimal::Comma].into_iter().any(|mark| number::parse(cell, mark).is_some())
        || number::boolean(cell).is_some()
        || dates.reads(cell)
}

/// Years, days or 0, 1, 2 side by side are the names of columns.
fn is_series(values: &[&str], dates: &DateFormats) -> bool {
    let numbers = Vec::from_iter(values.iter().map_while(|value| value.parse::<u16>().ok()));
    let are_years = numbers.iter().all(|year| (1800..2200).contains(year));
    let count_up =
        numbers.first() <= Some(&1) && numbers.is_sorted_by(|a, b| b.checked_sub(*a) == Some(1));
    match values.len() {
        ..2 => false,
        len if len == numbers.len() => {
            are_years && numbers.is_sorted_by(|a, b| a < b) || count_up && len > 2
        }
        len => len > 2 && values.iter().all(|value| dates.reads(value)),
    }
}
