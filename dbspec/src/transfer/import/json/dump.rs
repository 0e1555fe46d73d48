//! CouchDB dumps: one object around an array of documents.

use std::collections::HashMap;

use serde::de::IgnoredAny;

use super::{
    scan::{Scanner, after},
    tokens,
};
use crate::{
    Document, Result, Value,
    transfer::{
        import::{input::Source, summary::Imported},
        invalid,
    },
};

/// What CouchDB writes or takes beside the array. An object with any other field is a document.
const ENVELOPE: [&str; 8] = [
    "total_rows",
    "offset",
    "update_seq",
    "new_edits",
    "all_or_nothing",
    "bookmark",
    "warning",
    "execution_stats",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dump {
    /// The reply to `_all_docs`, with its `rows`.
    Rows,
    /// The body of `_bulk_docs` or the reply to `_find`, with its `docs`.
    Docs,
}

/// An object that starts as a dump does.
pub(super) struct Candidate {
    pub(super) dump: Dump,
    /// The length of the text up to the first entry.
    pub(super) head: usize,
    /// Nothing marks it as CouchDB's, so among other objects it is just a document with `docs`.
    pub(super) only_if_alone: bool,
}

/// Looks at the text of an object, or at the start of one that is too long to be a document.
pub(super) fn recognize(text: &[u8]) -> Option<Candidate> {
    let (mut rest, mut has_envelope) = (after(text, b'{')?, false);
    let dump = loop {
        let name = take_value(&mut rest)?;
        let dump = match name {
            br#""rows""# => Some(Dump::Rows),
            br#""docs""# => Some(Dump::Docs),
            _ if is_envelope(name) => None,
            _ => return None,
        };
        rest = after(rest, b':')?;
        if let Some(dump) = dump {
            break dump;
        }
        take_value(&mut rest)?;
        (rest, has_envelope) = (after(rest, b',')?, true);
    };
    rest = after(rest, b'[')?;

    let is_foreign = |name: &String| !ENVELOPE.contains(&name.as_str());
    if field_names(text).is_some_and(|names| names.into_iter().filter(is_foreign).count() > 1) {
        return None;
    }
    let marked = match rest.first()? {
        b']' => has_envelope,
        b'{' => match Scanner::first_value(rest).and_then(field_names) {
            Some(names) => dump.is_entry(&names),
            None => has_envelope,
        },
        _ => return None,
    };
    let head = text.len() - rest.len();
    (marked || dump == Dump::Docs).then_some(Candidate { dump, head, only_if_alone: !marked })
}

/// Passes what follows the array of a dump.
pub(super) async fn close(source: &mut Source<'_>) -> Result<()> {
    while tokens::eat(source, b',').await? {
        let (_, at) = (tokens::peek(source).await?, source.position);
        if !ENVELOPE.contains(&tokens::name(source).await?.as_str()) {
            let message = "the object began as a CouchDB dump, but this field is not of one";
            return Err(invalid(message).context(at));
        }
        tokens::skip_value(source).await?;
    }
    tokens::expect(source, b'}', "`,` or `}`").await
}

/// Whether this JSON string names a field of the envelope.
fn is_envelope(quoted: &[u8]) -> bool {
    let [b'"', name @ .., b'"'] = quoted else { return false };
    ENVELOPE.iter().any(|known| known.as_bytes() == name)
}

impl Dump {
    fn is_entry(self, names: &[String]) -> bool {
        let has = |name| names.iter().any(|found| found == name);
        match self {
            Self::Rows => has("doc") || (has("key") && (has("error") || has("id") && has("value"))),
            Self::Docs => has("_id"),
        }
    }

    /// The user's document in an entry, or `None` for one that is left out and counted.
    pub(super) fn content(self, entry: Document, tally: &mut Imported) -> Result<Option<Document>> {
        let document = match self {
            Self::Rows => document_of_row(entry)?,
            Self::Docs => Some(entry),
        };
        let Some(mut document) = document.filter(|found| found["_deleted"] != Value::Bool(true))
        else {
            tally.deleted_documents += 1;
            return Ok(None);
        };
        if document["_id"].as_str().is_some_and(|id| id.starts_with("_design/")) {
            tally.design_documents += 1;
            return Ok(None);
        }
        let mut remove = |names: &[&str]| {
            u64::from(names.iter().filter(|name| document.remove(name).is_some()).count() > 0)
        };
        tally.revisions += remove(&["_rev", "_revisions", "_revs_info", "_local_seq"]);
        tally.attachments += remove(&["_attachments"]);
        tally.conflicts += remove(&["_conflicts", "_deleted_conflicts"]);
        Ok(Some(document))
    }
}

fn document_of_row(mut row: Document) -> Result<Option<Document>> {
    match (row.remove("doc"), row.get("error")) {
        (Some(Value::Null), _) => Ok(None),
        (Some(document), _) => document.try_into().map(Some),
        (None, Some(_)) => Err(invalid("the row holds an error and no document")),
        (None, None) => Err(invalid("the row has no `doc`; dump with `include_docs=true`")),
    }
}

fn field_names(object: &[u8]) -> Option<Vec<String>> {
    let fields: HashMap<String, IgnoredAny> = serde_json::from_slice(object).ok()?;
    Some(fields.into_keys().collect())
}

fn take_value<'t>(text: &mut &'t [u8]) -> Option<&'t [u8]> {
    let value = Scanner::first_value(text)?;
    *text = &text[value.len()..];
    Some(value)
}
