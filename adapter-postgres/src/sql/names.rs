//! The few names that PostgreSQL takes only in the text of a statement: that of the schema, and those
//! of indexed fields. Only letters, digits and `_` stand for themselves, so none can end its quotes.

use std::fmt::Write;

use super::Parameters;

/// The schema that holds the tables and the functions.
#[derive(Debug)]
pub(crate) struct Schema {
    pub(crate) name: String,
    pub(crate) identifier: String,
}

impl Schema {
    pub(crate) fn new(name: String) -> Self {
        let identifier = match escaped(&name, "\\+", 6) {
            plain if plain == name => format!("\"{plain}\""),
            escaped => format!("U&\"{escaped}\""),
        };
        Self { name, identifier }
    }

    /// One of our tables, indexes or functions, whose names need no quotes.
    pub(crate) fn own(&self, name: &str) -> String {
        format!("{}.{name}", self.identifier)
    }

    /// The same as a parameter, for a function that looks a relation up by its name.
    pub(crate) fn to_look_up(&self, name: &str, parameters: &Parameters) -> String {
        parameters.add(format!("\"{}\".{name}", self.name.replace('"', "\"\"")))
    }

    /// Its number in PostgreSQL's catalog, or NULL.
    pub(crate) fn oid(&self, parameters: &Parameters) -> String {
        format!(
            "(SELECT oid FROM pg_namespace WHERE nspname = {}::name)",
            parameters.text(&self.name)
        )
    }

    /// A call of one of the functions in `functions.sql`.
    pub(crate) fn call(&self, function: &str, arguments: &str) -> String {
        format!("{}.dbspec${function}({arguments})", self.identifier)
    }
}

/// A field's name as a constant.
pub(crate) fn literal(name: &str) -> String {
    match escaped(name, "\\U", 8) {
        plain if plain == name => format!("'{plain}'"),
        escaped => format!("E'{escaped}'"),
    }
}

/// Past ASCII, no character means anything to SQL, and not every database takes an escape.
fn escaped(text: &str, mark: &str, digits: usize) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            'a'..='z' | 'A'..='Z' | '0'..='9' | '_' | '\u{80}'.. => escaped.push(character),
            _ => drop(write!(escaped, "{mark}{:0digits$x}", u32::from(character))),
        }
    }
    escaped
}
