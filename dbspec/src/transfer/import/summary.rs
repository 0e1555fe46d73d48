//! What an import did, in numbers and in words.

use std::fmt;

use crate::adapter::quote;

/// Input can repeat a cause without end.
const MAX_NOTES: usize = 30;

/// What an import did. `Display` gives a summary for people: the counts on one line, then the
/// columns and each note on lines of their own.
///
/// A count is of documents, unless its name says values or lines.
///
/// ```
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// let imported = dbspec::transfer::import(&users, &br#"{"_id": "ada"}"#[..]).await?;
/// assert_eq!(imported.renamed_ids, 1);
/// assert_eq!(imported.to_string(), "1 document stored; 1 with `_id` renamed to `id`");
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Imported {
    /// Those written, also one that a later one replaced.
    pub stored: u64,
    /// Those that could not be stored. Zero unless this is part of an [`ImportError`](super::ImportError).
    pub refused: u64,
    /// Those stored before the import that it replaced.
    pub replaced: u64,
    /// Those stored before the import that it merged fields into.
    pub merged: u64,
    /// Those that an insert passed over because their id was taken.
    pub already_stored: u64,
    /// Those that had the id of an earlier one of the same input.
    pub repeated_ids: u64,
    /// Those that were given a new id.
    pub generated_ids: u64,
    /// Those whose `_id` became their `id`.
    pub renamed_ids: u64,
    /// Those whose id came from another field.
    pub field_ids: u64,
    /// Those whose `id` gave way and is kept as `_id`.
    pub displaced_ids: u64,
    /// Those whose id was an `$oid`.
    pub object_ids: u64,
    /// Those whose id was a binary UUID.
    pub uuid_ids: u64,
    /// Those whose id was an integer.
    pub integer_ids: u64,
    /// Those of a dump whose `_rev` was left out.
    pub revisions: u64,
    /// Those of a dump whose `_attachments` were left out.
    pub attachments: u64,
    /// Those of a dump whose list of conflicting revisions was left out.
    pub conflicts: u64,
    /// The design documents of a dump, which were left out.
    pub design_documents: u64,
    /// The deleted documents of a dump, which were left out.
    pub deleted_documents: u64,
    /// The lines that [`skip_bad_lines`](super::Import::skip_bad_lines) passed over.
    pub skipped_lines: u64,
    /// The values that [`repair`](super::Import::repair) replaced.
    pub repaired_values: u64,
    /// The integers too long for 64 bits that were rounded to a float.
    pub rounded_values: u64,
    /// The `$numberDecimal` values, which stay objects and do not compare as numbers.
    pub decimal_values: u64,
    /// The columns of a CSV input, with the type that each was given.
    pub columns: Vec<(String, ColumnType)>,
    /// Whatever else a person should know, such as a title that was passed over. The wording may change.
    pub notes: Vec<String>,
}

/// What the cells of a CSV column become.
///
/// ```
/// assert_eq!(dbspec::transfer::ColumnType::Date.to_string(), "date");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnType {
    /// Strings.
    Text,
    /// Integers and floats.
    Number,
    /// `true` and `false`, in any letter case.
    Boolean,
    /// Dates, with or without a time of day.
    Date,
    /// Any values, written as JSON. A column has this type only if you give it.
    Json,
}

impl fmt::Display for ColumnType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Text => "text",
            Self::Number => "number",
            Self::Boolean => "boolean",
            Self::Date => "date",
            Self::Json => "json",
        })
    }
}

impl Imported {
    pub(super) fn note_once(&mut self, note: String) {
        if self.notes.len() < MAX_NOTES && !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    pub(super) fn write_counts(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = |n: u64| if n == 1 { "" } else { "s" };
        write!(f, "{} document{} stored", self.stored, plural(self.stored))?;
        let documents = [
            (self.refused, "refused"),
            (self.replaced, "replaced a stored document"),
            (self.merged, "merged into a stored document"),
            (self.already_stored, "passed over, with an id that was already stored"),
            (
                self.repeated_ids,
                "with a repeated id, of which the last stays (`--generate-ids` keeps them all)",
            ),
            (self.generated_ids, "given a generated id"),
            (self.renamed_ids, "with `_id` renamed to `id`"),
            (self.field_ids, "with the id taken from another field"),
            (self.displaced_ids, "with the former `id` kept as `_id`"),
            (self.object_ids, "with an `$oid` id turned into its hex string"),
            (self.uuid_ids, "with a UUID id turned into its text"),
            (self.integer_ids, "with an integer id turned into a string"),
            (self.revisions, "with `_rev` left out"),
            (self.attachments, "with `_attachments` left out"),
            (self.conflicts, "with `_conflicts` left out"),
            (self.design_documents, "left out as a design document"),
            (self.deleted_documents, "left out as deleted"),
        ];
        for (n, what) in documents.into_iter().filter(|(n, _)| *n > 0) {
            write!(f, "; {n} {what}")?;
        }
        let others = [
            (self.skipped_lines, "bad line", "skipped"),
            (self.repaired_values, "value", "replaced by `--repair`"),
            (
                self.rounded_values,
                "long integer",
                "rounded to a float (`--repair` keeps the digits as text)",
            ),
            (
                self.decimal_values,
                "`$numberDecimal` value",
                "kept as an object, which no range of numbers matches",
            ),
        ];
        let mut others = others.into_iter().filter(|(n, ..)| *n > 0);
        others.try_for_each(|(n, noun, what)| write!(f, "; {n} {noun}{} {what}", plural(n)))
    }

    pub(super) fn write_details(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (name, kind)) in self.columns.iter().enumerate() {
            write!(f, "{}{} {kind}", if index == 0 { "\ncolumns: " } else { ", " }, quote(name))?;
        }
        self.notes.iter().try_for_each(|note| write!(f, "\n{note}"))
    }
}

impl fmt::Display for Imported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_counts(f).and_then(|()| self.write_details(f))
    }
}
