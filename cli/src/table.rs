//! Documents as a table for people.

use std::collections::HashSet;

use comfy_table::{ContentArrangement, Table, presets};
use dbspec::{Document, Value};

const MAX_CELL_CHARS: usize = 60;

/// A column for each field, in order of appearance. On a terminal it wraps to the width.
pub fn render(documents: &[Document]) -> String {
    let mut seen = HashSet::new();
    let names = documents.iter().flat_map(Document::keys);
    let columns = Vec::from_iter(names.filter(|name| seen.insert(*name)));

    let mut table = Table::new();
    table
        .load_preset(presets::UTF8_FULL_CONDENSED)
        .set_content_arrangement(ContentArrangement::Dynamic)
        .set_header(columns.iter().map(|name| cell(name)));
    for document in documents {
        table.add_row(columns.iter().map(|name| match document.get(name) {
            None => String::new(),
            Some(Value::String(text)) => cell(text),
            Some(Value::Date(date)) => date.to_string(),
            Some(other) => cell(&other.to_string()),
        }));
    }
    table.to_string()
}

/// Stored text must not send commands to the terminal.
fn cell(text: &str) -> String {
    let mut shown = String::new();
    for (position, character) in text.chars().enumerate() {
        match character {
            _ if position == MAX_CELL_CHARS => return shown + "…",
            _ if character.is_control() => shown.extend(character.escape_default()),
            _ => shown.push(character),
        }
    }
    shown
}
