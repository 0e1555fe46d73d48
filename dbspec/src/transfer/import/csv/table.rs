//! The header, and which of the rows below it are data.

use std::collections::HashSet;

use super::{Csv, split::Row};
use crate::{
    Error, Result,
    adapter::quote,
    transfer::{formula::unguarded, import::input::Position, invalid},
};

pub(super) enum Role {
    Data,
    /// It is the header, stands above it, or was named by the caller.
    NoData,
    /// As where files were joined.
    HeaderAgain,
    TooWide(Error),
}

pub(super) struct Table {
    /// Empty for a column that has none.
    pub(super) names: Vec<String>,
    pub(super) header_line: u64,
    header: Option<Row>,
    skipped_lines: Vec<u64>,
    missing: Vec<String>,
}

impl Table {
    pub(super) fn new(header: Option<(u64, Row)>, options: &Csv) -> Result<Self> {
        let (header_line, header) = header.map_or((0, None), |(line, row)| (line, Some(row)));
        let written =
            header.iter().flat_map(Row::cells).map(|name| unguarded(name).unwrap_or(name));
        let names = options
            .columns
            .clone()
            .unwrap_or_else(|| written.map(|name| name.trim().into()).collect());
        let mut seen = HashSet::new();
        if let Some(name) = names.iter().find(|name| !name.is_empty() && !seen.insert(*name)) {
            return Err(invalid(format!(
                "two columns are named {}; give all their names with `--header-line {} --columns \
                 NAME,NAME,…`",
                quote(name),
                header_line.max(1),
            )));
        }
        let (skipped_lines, missing) = (options.skipped_lines.clone(), options.missing.clone());
        Ok(Self { names, header_line, header, skipped_lines, missing })
    }

    pub(super) fn role(&self, line: u64, row: &Row) -> Role {
        if line <= self.header_line || self.skipped_lines.contains(&line) {
            return Role::NoData;
        }
        if row.cells().skip(self.names.len()).any(|cell| !cell.is_empty()) {
            let (cells, columns) = (row.width(), self.names.len());
            let message = format!(
                "the row has {cells} cells, and the header {columns}; a cell that holds the \
                 separator needs quotes, and `--columns` can name more columns"
            );
            return Role::TooWide(invalid(message).context(Position::line(line)));
        }
        // In a single column, a value may well be the same as its name.
        match self
            .header
            .as_ref()
            .is_some_and(|header| row.width() > 1 && header.cells().eq(row.cells()))
        {
            true => Role::HeaderAgain,
            false => Role::Data,
        }
    }

    pub(super) fn is_missing(&self, cell: &str) -> bool {
        cell.is_empty() || self.missing.iter().any(|text| text == cell)
    }
}
