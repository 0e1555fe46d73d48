//! The first reading of the input, which stores nothing. It finds the header, gathers the evidence for
//! the columns' types, and notes what a person should know.

use super::{
    Csv,
    date::DateFormats,
    evidence::Evidence,
    number::Decimal,
    rows::Rows,
    split::Row,
    spool::Spool,
    table::{Role, Table},
};
use crate::{
    Result,
    adapter::quote,
    transfer::{
        bad_option,
        formula::unguarded,
        import::summary::ColumnType,
        names::{ID, NATIVE_ID},
    },
};

/// How a row of totals begins, in some of the languages that spreadsheets speak.
const TOTALS: [&str; 9] =
    ["total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal", "合計"];

/// Reads up to the header, or nothing if its line is zero.
pub(super) async fn read_header(
    rows: &mut Rows<'_>,
    spool: &mut Spool,
    header_line: u64,
    options: &Csv,
    notes: &mut Vec<String>,
) -> Result<Table> {
    if header_line == 0 {
        return Table::new(None, options);
    }
    let mut first_title = None;
    loop {
        match rows.next(Some(spool)).await? {
            Some(line) if line < header_line => {
                first_title
                    .get_or_insert_with(|| quote(rows.row.filled().next().unwrap_or_default()));
            }
            Some(line) if line == header_line => {
                notes.extend(first_title.map(|title| {
                    format!(
                        "the header is on line {line}; what stands above it, from {title} on, was \
                         left out (see `--header-line`)"
                    )
                }));
                return Table::new(Some((line, rows.row.clone())), options);
            }
            _ => {
                return Err(bad_option(format!(
                    "no row starts on line {header_line}, where the header should be"
                )));
            }
        }
    }
}

/// The rows of one kind: how many there are, and the line of the first.
#[derive(Default)]
struct Sightings(u64, u64);

impl Sightings {
    fn add_if(&mut self, is_seen: bool, line: u64) {
        if is_seen {
            *self = Self(self.0 + 1, if self.0 == 0 { line } else { self.1 });
        }
    }

    fn note(&self, what: &str) -> Option<String> {
        match *self {
            Self(0, _) => None,
            Self(1, line) => Some(format!("on line {line}, {what}")),
            Self(rows, line) => Some(format!("in {rows} rows from line {line} on, {what}")),
        }
    }
}

pub(super) struct Survey {
    pub(super) columns: Vec<Evidence>,
    short: Sightings,
    padded: Sightings,
    guarded: Sightings,
    misquoted: Sightings,
    spanning: Sightings,
    repeated_headers: Sightings,
    skipped: Vec<u64>,
    /// The line of the last row, if that looks like totals.
    totals: Option<u64>,
}

impl Survey {
    pub(super) fn new(
        table: &Table,
        options: &Csv,
        decimal: Option<Decimal>,
        dates: &DateFormats,
    ) -> Result<Self> {
        if let Some((name, _)) = options.types.iter().find(|(name, _)| !table.names.contains(name))
        {
            return Err(bad_option(format!(
                "`--column-type` names {}, and there is no such column",
                quote(name)
            )));
        }
        let column = |(position, name): (usize, &String)| {
            let given =
                options.types.iter().rfind(|(column, _)| column == name).map(|(_, kind)| *kind);
            let of_an_id = [ID, NATIVE_ID].contains(&name.as_str()).then_some(ColumnType::Text);
            let mut name = name.clone();
            if name.is_empty() {
                name = format!("column{}", position + 1);
                while table.names.contains(&name) {
                    name.push('_');
                }
            }
            Evidence::new(name, given.or(of_an_id), decimal, dates)
        };
        Ok(Self {
            columns: table.names.iter().enumerate().map(column).collect(),
            short: Sightings::default(),
            padded: Sightings::default(),
            guarded: Sightings::default(),
            misquoted: Sightings::default(),
            spanning: Sightings::default(),
            repeated_headers: Sightings::default(),
            skipped: Vec::new(),
            totals: None,
        })
    }

    pub(super) fn see(&mut self, line: u64, row: &Row, table: &Table, dates: &DateFormats) {
        match table.role(line, row) {
            Role::Data => {}
            Role::NoData => return self.skipped.push(line),
            Role::HeaderAgain => return self.repeated_headers.add_if(true, line),
            Role::TooWide(_) => return,
        }
        for (column, cell) in self.columns.iter_mut().zip(row.cells()) {
            if !table.is_missing(cell) {
                column.see(cell, line, dates);
            }
        }
        let lacks_cells = table.names.iter().skip(row.width()).any(|name| !name.is_empty());
        self.short.add_if(lacks_cells, line);
        self.padded.add_if(row.was_padded, line);
        self.misquoted.add_if(row.is_misquoted, line);
        self.spanning.add_if(row.lines > 1 && row.cells().any(|cell| cell.contains('\t')), line);
        self.guarded.add_if(row.cells().any(|cell| unguarded(cell).is_some()), line);
        let label = row.filled().next().unwrap_or_default().trim_end_matches(':');
        self.totals = TOTALS.iter().any(|word| label.eq_ignore_ascii_case(word)).then_some(line);
    }

    pub(super) fn remark(
        &self,
        table: &Table,
        options: &Csv,
        id_field: Option<&str>,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let is_unseen = |line: &&u64| **line > table.header_line && !self.skipped.contains(line);
        if let Some(line) = options.skipped_lines.iter().find(is_unseen) {
            return Err(bad_option(format!(
                "`--skip-line` names line {line}, and no row starts there"
            )));
        }
        let sightings = [
            self.short
                .note("there are fewer cells than in the header, so the last fields are missing"),
            self.padded.note("spaces around cells were left out"),
            self.misquoted
                .note("a quote closes in the middle of a cell, so the quotes were kept as text"),
            self.spanning
                .note("quotes enclose line breaks and tabs; if those are rows, give `--no-quotes`"),
            self.guarded
                .note("the apostrophe that keeps a cell from being a formula was taken off"),
            self.repeated_headers.note("the header stands again, and was left out"),
        ];
        notes.extend(sightings.into_iter().flatten());
        notes.extend(self.totals.map(|line| {
            format!(
                "the last row looks like totals, and was read as data; `--skip-line {line}` \
                 leaves it out"
            )
        }));
        let unnamed = self
            .columns
            .iter()
            .zip(&table.names)
            .filter(|(it, name)| name.is_empty() && it.filled > 0);
        if let names @ [_, ..] = &Vec::from_iter(unnamed.map(|(column, _)| quote(&column.name)))[..]
        {
            notes.push(format!(
                "columns without a name were named {}; if the header is on another line, give \
                 `--header-line`",
                names.join(", ")
            ));
        }
        let has_id =
            id_field.is_some() || table.names.iter().any(|name| name == ID || name == NATIVE_ID);
        notes.extend(table.names.iter().find(|name| !has_id && name.eq_ignore_ascii_case(ID)).map(
            |name| {
                format!(
                    "letter case counts, so the column {name:?} is not the id; `--id-field \
                     {name}` makes it that"
                )
            },
        ));
        Ok(())
    }
}
