//! The options of `import`. Their doc comments are the help.

use std::path::PathBuf;

use clap::{ValueEnum, ValueHint};
use dbspec::transfer::{self, ColumnType, Csv, Import};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The collection's name; or, alone, a mongodump folder, of which each collection keeps its name
    #[arg(value_hint = ValueHint::DirPath)]
    pub collection: PathBuf,
    /// The files, - for standard input, or a mongodump folder that has this collection
    #[arg(value_name = "FILE", value_hint = ValueHint::AnyPath)]
    pub files: Vec<PathBuf>,
    /// What to do with a document whose id is already stored
    #[arg(long, value_enum, default_value_t)]
    mode: Mode,
    /// Take each id from this field
    #[arg(long, value_name = "FIELD")]
    id_field: Option<String>,
    /// Give every document a new id, and keep the old one in FIELD [default: old_id]
    #[arg(long, value_name = "FIELD", conflicts_with = "id_field")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "old_id")]
    generate_ids: Option<String>,
    /// Take the documents from this field of a JSON wrapper, as in data or result.items
    #[arg(long, value_name = "NAME")]
    path: Option<String>,
    /// The encoding of text that is not UTF-8 or UTF-16, as in windows-1252
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Store NaN, huge integers and far dates as text, and do not refuse their documents
    #[arg(long)]
    repair: bool,
    /// Pass over broken lines of JSON Lines, and CSV rows with too many cells
    #[arg(long)]
    skip_bad_lines: bool,
    #[command(flatten)]
    csv: CsvArgs,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Mode {
    /// Put the new document in its place
    #[default]
    Replace,
    /// Leave it as it is
    Insert,
    /// Set the new document's top-level fields in it
    Merge,
}

#[derive(clap::Args)]
#[command(next_help_heading = "CSV options, for what the file does not make clear")]
struct CsvArgs {
    /// The character between cells, or the word tab
    #[arg(long, value_name = "CHAR", value_parser = separator)]
    separator: Option<char>,
    /// Take quotes as ordinary characters
    #[arg(long)]
    no_quotes: bool,
    /// The line of the header
    #[arg(long, value_name = "N")]
    header_line: Option<u64>,
    /// The columns' names, for a file without a header or in place of that on --header-line
    #[arg(long, value_name = "NAME,…", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// Pass over the row on this line, such as one of units or totals (repeatable)
    #[arg(long, value_name = "N", value_delimiter = ',')]
    skip_line: Vec<u64>,
    /// A column's type: text, number, boolean, date or json (repeatable)
    #[arg(long, value_name = "COLUMN=TYPE", value_parser = column_type)]
    column_type: Vec<(String, ColumnType)>,
    /// Take cells with this text as empty, as in n/a (repeatable)
    #[arg(long, value_name = "TEXT")]
    missing: Vec<String>,
    /// The mark before a fraction: . or ,
    #[arg(long, value_name = "CHAR")]
    decimal: Option<char>,
    /// How dates are written, as in %d/%m/%Y or %m/%d/%y
    #[arg(long, value_name = "FORMAT")]
    date_format: Option<String>,
}

impl Args {
    pub fn apply<'a>(&self, import: Import<'a>) -> Import<'a> {
        let import = import.csv(self.csv.options()).mode(match self.mode {
            Mode::Replace => transfer::Mode::Replace,
            Mode::Insert => transfer::Mode::Insert,
            Mode::Merge => transfer::Mode::Merge,
        });
        let import = self.id_field.iter().fold(import, Import::id_field);
        let import = self.generate_ids.iter().fold(import, Import::generate_ids);
        let import = self.path.iter().fold(import, Import::path);
        let import = self.encoding.iter().fold(import, Import::encoding);
        let import = if self.repair { import.repair() } else { import };
        if self.skip_bad_lines { import.skip_bad_lines() } else { import }
    }
}

impl CsvArgs {
    fn options(&self) -> Csv {
        let csv = if self.no_quotes { Csv::new().no_quotes() } else { Csv::new() };
        let csv = self.separator.into_iter().fold(csv, Csv::separator);
        let csv = self.header_line.into_iter().fold(csv, Csv::header_line);
        let csv = self.columns.iter().fold(csv, Csv::columns);
        let csv = self.skip_line.iter().copied().fold(csv, Csv::skip_line);
        let csv =
            self.column_type.iter().fold(csv, |csv, (name, kind)| csv.column_type(name, *kind));
        let csv = self.missing.iter().fold(csv, Csv::missing);
        let csv = self.decimal.into_iter().fold(csv, Csv::decimal);
        self.date_format.iter().fold(csv, Csv::date_format)
    }
}

fn separator(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        _ => text.parse().map_err(|_| "give one character, or the word tab"),
    }
}

fn column_type(text: &str) -> Result<(String, ColumnType), &'static str> {
    use ColumnType::{Boolean, Date, Json, Number, Text};
    let parsed = text.rsplit_once('=').and_then(|(column, name)| {
        let kind =
            [Text, Number, Boolean, Date, Json].into_iter().find(|it| it.to_string() == name)?;
        Some((column.into(), kind))
    });
    parsed.ok_or("write it as in zip=text; the types are text, number, boolean, date and json")
}
