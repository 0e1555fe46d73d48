//! CSV and TSV. A column has one type, which its last cell can still change, so the input is read
//! twice: a `survey` copies it to a `spool` and settles the `typing`, and then rows become documents.
//! What is ambiguous is thus refused before anything is stored.

mod date;
mod evidence;
mod layout;
mod number;
mod options;
mod rows;
mod split;
mod spool;
mod survey;
mod table;
mod typing;

use super::{
    input::{Bytes, Position, Source},
    record::{Content, Record},
    summary::Imported,
};
use crate::{
    Document, Result, Value,
    adapter::quote,
    doc,
    transfer::{bad_option, formula::unguarded, invalid, names::NATIVE_ID},
};
use date::DateFormats;
use evidence::Reading;
use layout::{Layout, SAMPLE_BYTES};
use number::Decimal;
pub use options::Csv;
use rows::Rows;
use split::Splitter;
use spool::Spool;
use survey::Survey;
use table::{Role, Table};
use typing::Typing;

pub(super) struct CsvRecords {
    rows: Rows<'static>,
    table: Table,
    columns: Vec<(String, Reading)>,
    dates: DateFormats,
    /// The lengths of the input and of its copy, which is unpacked and in UTF-8.
    lengths: (u64, u64),
}

impl CsvRecords {
    pub(super) async fn open(
        mut source: Source<'_>,
        options: &Csv,
        id_field: Option<&str>,
        tally: &mut Imported,
    ) -> Result<Self> {
        let decimal = match options.decimal {
            None => None,
            Some('.') => Some(Decimal::Point),
            Some(',') => Some(Decimal::Comma),
            Some(_) => return Err(bad_option("`--decimal` takes `.` or `,`")),
        };
        let dates = DateFormats::new(options.date_format.as_deref())?;
        source.widen_to(SAMPLE_BYTES).await?;
        let Layout { separator, header_line } =
            Layout::find(source.preview(SAMPLE_BYTES).await, options, &dates, &mut tally.notes)?;
        let splitter = || Splitter::new(separator, !options.ignores_quotes);

        let (mut rows, mut spool, notes) =
            (Rows::new(source, splitter()), Spool::default(), &mut tally.notes);
        let table = survey::read_header(&mut rows, &mut spool, header_line, options, notes).await?;
        let mut survey = Survey::new(&table, options, decimal, &dates)?;
        while let Some(line) = rows.next(Some(&mut spool)).await? {
            survey.see(line, &rows.row, &table, &dates);
        }
        let (columns, date_format) = (&survey.columns, options.date_format.as_deref());
        let typing = Typing { columns, dates: &dates, separator, decimal, date_format, id_field };
        let readings = typing.settle(notes)?;
        survey.remark(&table, options, id_field, notes)?;

        let mut columns = Vec::new();
        for ((column, reading), written) in
            survey.columns.into_iter().zip(readings).zip(&table.names)
        {
            if column.filled > 0 || !written.is_empty() {
                tally.columns.push((column.name.clone(), reading.kind()));
            }
            columns.push((column.name, reading));
        }
        let lengths = (rows.source.bytes_read(), spool.len);
        let copy = Source::raw(Bytes::plain(spool.replay().await?), Position::line(1));
        Ok(Self { rows: Rows::new(copy, splitter()), table, columns, dates, lengths })
    }

    /// As much of the input as has been read again of its copy.
    pub(super) fn bytes_read(&self) -> u64 {
        let (input, copy) = self.lengths;
        (u128::from(input) * u128::from(self.rows.source.bytes_read()) / u128::from(copy.max(1)))
            as u64
    }

    pub(super) async fn next(&mut self) -> Result<Option<Record>> {
        while let Some(line) = self.rows.next(None).await? {
            let content = match self.table.role(line, &self.rows.row) {
                Role::Data => self.document().into(),
                Role::TooWide(error) => Content::BadLine(error),
                Role::NoData | Role::HeaderAgain => continue,
            };
            return Ok(Some(Record { at: Position::line(line), content }));
        }
        Ok(None)
    }

    fn document(&self) -> Result<Document> {
        let mut fields = Vec::with_capacity(self.columns.len());
        for ((name, reading), cell) in self.columns.iter().zip(self.rows.row.cells()) {
            if !self.table.is_missing(cell) {
                let value = self.value(name, *reading, cell).ok_or_else(|| {
                    invalid(format!(
                        "{} in column {} is not of the type {}",
                        quote(cell),
                        quote(name),
                        reading.kind()
                    ))
                })?;
                fields.push((name.as_str(), value));
            }
        }
        Ok(Document::from_iter(fields))
    }

    fn value(&self, name: &str, reading: Reading, cell: &str) -> Option<Value> {
        match reading {
            Reading::Text
                if name == NATIVE_ID
                    && let Some(digits) = shell_object_id(cell) =>
            {
                Some(doc! { "$oid": digits }.into())
            }
            Reading::Text => Some(unguarded(cell).unwrap_or(cell).into()),
            Reading::Json => cell.parse().ok(),
            Reading::Boolean => number::any_boolean(cell.trim()).map(Value::Bool),
            Reading::Number(decimal) => number::parse_any(cell.trim(), decimal),
            Reading::Date(format) => {
                self.dates.read(cell.trim(), format).map(|moment| moment.date.into())
            }
        }
    }
}

/// As `mongoexport --type csv` writes one.
fn shell_object_id(cell: &str) -> Option<&str> {
    Some(cell.strip_prefix("ObjectId(")?.strip_suffix(')')?.trim_matches('"'))
}
