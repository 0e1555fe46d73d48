//! Splits text into rows and cells. `csv_core` does the parsing, and takes any text at all, so this
//! watches for the quotes by which it would join rows in silence.

use std::ops::Range;

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use crate::{
    Error, ErrorKind, Result,
    transfer::{
        import::input::{BYTE_ORDER_MARK, not_utf8},
        invalid,
    },
};

/// More than a spreadsheet has.
const MAX_CELLS: usize = 20_000;

#[derive(Clone, Default)]
pub(super) struct Row {
    text: String,
    cells: Vec<Range<usize>>,
    /// How many lines it takes.
    pub(super) lines: u64,
    /// Whether a cell had spaces around it, which are not part of it.
    pub(super) was_padded: bool,
    /// Whether a cell starts with a quote and is not enclosed in quotes.
    pub(super) is_misquoted: bool,
}

impl Row {
    pub(super) fn cells(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.cells.iter().map(|range| &self.text[range.clone()])
    }

    pub(super) fn filled(&self) -> impl Iterator<Item = &str> + Clone {
        self.cells().filter(|cell| !cell.is_empty())
    }

    pub(super) fn width(&self) -> usize {
        self.cells.len()
    }

    pub(super) fn is_blank(&self) -> bool {
        self.text.is_empty()
    }

    fn push(&mut self, cell: &str) {
        self.cells.push(self.text.len()..self.text.len() + cell.len());
        self.text.push_str(cell);
    }
}

pub(super) struct Splitter {
    parser: Reader,
    has_quotes: bool,
    /// What the parser made of one cell, and room for more.
    parsed: Vec<u8>,
}

/// One cell, as the parser has read it.
struct Parsed {
    /// The length of its text in the input, without what ends it.
    raw_len: usize,
    len: usize,
    ends_row: bool,
}

impl Splitter {
    pub(super) fn new(separator: u8, has_quotes: bool) -> Self {
        let parser = ReaderBuilder::new().delimiter(separator).quoting(has_quotes).build();
        Self { parser, has_quotes, parsed: vec![0; 1024] }
    }

    /// Reads the row that `text` starts with, and gives its length with its line end. `None` if it may
    /// go on past the text, which it cannot if that `is_all`.
    pub(super) fn split(
        &mut self,
        text: &[u8],
        is_all: bool,
        row: &mut Row,
    ) -> Result<Option<usize>> {
        row.text.clear();
        row.cells.clear();
        (row.lines, row.was_padded, row.is_misquoted) = (1, false, false);
        // Files that were joined have their marks in the middle.
        let mut rest = text;
        while let Some(after) = rest.strip_prefix(BYTE_ORDER_MARK) {
            rest = after;
        }
        loop {
            let padding = rest.iter().take_while(|byte| **byte == b' ').count();
            rest = &rest[padding..];
            // The parser would pass over an empty line, and leave it uncounted.
            if row.cells.is_empty() && matches!(rest, [] | [b'\r' | b'\n', ..]) {
                break;
            }
            let Some(Parsed { raw_len, len, ends_row }) = self.parse(rest, is_all)? else {
                return Ok(None);
            };
            row.was_padded |= padding > 0;
            self.take_cell(&rest[..raw_len], len, row)?;
            rest = &rest[raw_len + usize::from(!ends_row)..];
            if ends_row {
                break;
            }
        }
        let line_end = match rest {
            [] | [b'\r'] if !is_all => return Ok(None),
            [b'\r', b'\n', ..] => 2,
            _ => rest.len().min(1),
        };
        Ok(Some(text.len() - rest.len() + line_end))
    }

    fn parse(&mut self, text: &[u8], is_all: bool) -> Result<Option<Parsed>> {
        let (mut read, mut len) = (0, 0);
        loop {
            let is_past_end = read == text.len();
            if is_past_end && !is_all {
                self.parser.reset();
                return Ok(None);
            }
            // A line end in place of the input's end shows whether a quote is still open.
            let input = if is_past_end { b"\n" } else { &text[read..] };
            let (result, taken, written) = self.parser.read_field(input, &mut self.parsed[len..]);
            (read, len) = (read + taken, len + written);
            match result {
                ReadFieldResult::Field { record_end } => {
                    return Ok(Some(Parsed { raw_len: read - 1, len, ends_row: record_end }));
                }
                _ if read > text.len() => return Err(stray_quote("is never closed")),
                ReadFieldResult::OutputFull => self.parsed.resize(2 * len, 0),
                _ => {}
            }
        }
    }

    fn take_cell(&self, raw: &[u8], len: usize, row: &mut Row) -> Result<()> {
        if row.width() == MAX_CELLS {
            return Err(Error::new(
                ErrorKind::TooLarge,
                format!("the row has more than {MAX_CELLS} cells"),
            ));
        }
        let raw = utf8(raw)?;
        let trimmed = raw.trim();
        row.was_padded |= trimmed.len() < raw.len();
        if !self.has_quotes || !raw.starts_with('"') {
            row.push(trimmed);
            return Ok(());
        }
        let line_ends = match raw.matches('\n').count() {
            0 => raw.matches('\r').count(),
            count => count,
        };
        row.lines += line_ends as u64;
        let content = &self.parsed[..len.saturating_sub(raw.len() - trimmed.len())];
        let inner_quotes = content.iter().filter(|byte| **byte == b'"').count();
        match trimmed.ends_with('"') && trimmed.len() == content.len() + inner_quotes + 2 {
            true => row.push(utf8(content)?),
            // As in `"Big" Joe`, where the quotes are part of the text.
            false if line_ends == 0 => {
                row.is_misquoted = true;
                row.push(trimmed);
            }
            false => return Err(stray_quote("closes in the middle of a cell on a later line")),
        }
        Ok(())
    }
}

fn utf8(bytes: &[u8]) -> Result<&str> {
    str::from_utf8(bytes).map_err(|fault| not_utf8(bytes[fault.valid_up_to()]))
}

fn stray_quote(fate: &str) -> Error {
    invalid(format!(
        "broken CSV: a quote that opens in this row {fate}; if quotes are ordinary characters in \
         this file, give `--no-quotes`"
    ))
}
