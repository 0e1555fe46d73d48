//! CSV that is safe to open in a spreadsheet.

use std::{collections::HashSet, io};

use super::encoder::Encoder;
use crate::{
    All, Document, Error, ErrorKind, Path, Result, Value,
    adapter::{Step, quote},
    transfer::formula::needs_guard,
};

/// As many as Excel opens.
const MAX_COLUMNS: usize = 16_384;

pub(super) struct Table {
    columns: Vec<Path>,
    /// The names that the first reading found, if there was one.
    found: Option<HashSet<String>>,
    /// A name that a document has got since.
    late: Option<String>,
}

impl Table {
    pub(super) fn of(columns: Vec<Path>) -> Self {
        Self { columns, found: None, late: None }
    }

    /// With a column for each top-level field, in the order in which they first appear.
    pub(super) async fn of_all_fields(matches: All<Document>) -> Result<Self> {
        let (mut documents, mut columns, mut found) =
            (matches.stream(), Vec::new(), HashSet::new());
        while let Some(document) = documents.try_next().await? {
            for name in document.keys() {
                if !found.contains(name) {
                    found.insert(name.to_owned());
                    columns.push(Path::new([name]));
                }
            }
            if columns.len() > MAX_COLUMNS {
                let message = format!(
                    "the documents have more than {MAX_COLUMNS} fields; choose some with `--fields`"
                );
                return Err(Error::new(ErrorKind::TooLarge, message));
            }
        }
        Ok(Self { columns, found: Some(found), late: None })
    }

    fn write_row(&self, output: &mut Vec<u8>, write: impl Fn(&Path, &mut Vec<u8>)) {
        let start = output.len();
        for (position, column) in self.columns.iter().enumerate() {
            output.extend((position > 0).then_some(b','));
            write(column, output);
        }
        // An empty line would be no row.
        if output.len() == start {
            output.extend(b"\"\"");
        }
        output.push(b'\n');
    }
}

impl Encoder for Table {
    fn begin(&mut self, output: &mut Vec<u8>) {
        if !self.columns.is_empty() {
            self.write_row(output, |column, output| {
                write_text(
                    &Vec::from_iter(column.steps().iter().filter_map(Step::name)).join("."),
                    output,
                );
            });
        }
    }

    fn encode(&mut self, document: &Document, output: &mut Vec<u8>) -> io::Result<()> {
        if let (Some(found), None) = (&self.found, &self.late) {
            self.late = document.keys().find(|name| !found.contains(*name)).map(quote);
        }
        self.write_row(output, |column, output| match column.get(document) {
            None | Some(Value::Null) => {}
            Some(Value::String(text)) => write_text(text, output),
            Some(Value::Date(date)) => output.extend(date.to_string().bytes()),
            Some(other) => write_cell(&other.to_string(), output),
        });
        Ok(())
    }

    fn left_out(&self) -> Option<String> {
        let name = self.late.as_ref()?;
        Some(format!("the fields that documents got after the columns were chosen, such as {name}"))
    }
}

fn write_text(text: &str, output: &mut Vec<u8>) {
    match needs_guard(text) {
        true => write_cell(&format!("'{text}"), output),
        false => write_cell(text, output),
    }
}

/// The other separators are quoted too: a spreadsheet that splits at one would find a formula after it.
fn write_cell(text: &str, output: &mut Vec<u8>) {
    if !text.contains([',', ';', '\t', '|', '"', '\r', '\n', '\u{FEFF}'])
        && text.trim().len() == text.len()
    {
        return output.extend(text.bytes());
    }
    output.push(b'"');
    let start = output.len();
    output.resize(start + 2 * text.len(), 0);
    let (_, _, written) = csv_core::quote(text.as_bytes(), &mut output[start..], b'"', b'\\', true);
    output.truncate(start + written);
    output.push(b'"');
}
