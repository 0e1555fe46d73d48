//! The rows of `_all_docs` and of views.

use dbspec_core::{Error, ErrorKind, Result};
use serde::Deserialize;
use serde_json::{Value as Json, value::RawValue};

use crate::server::{Complaint, parse};

/// A reply from `_all_docs` or a view.
#[derive(Deserialize)]
pub(crate) struct Rows<'a> {
    #[serde(borrow)]
    rows: Vec<Row<'a>>,
    /// A failure after the status was sent.
    error: Option<Json>,
    pub(crate) total_rows: Option<u64>,
}

#[derive(Deserialize)]
pub(crate) struct Row<'a> {
    #[serde(default)]
    pub(crate) id: String,
    #[serde(borrow)]
    pub(crate) key: Option<&'a RawValue>,
    #[serde(borrow)]
    pub(crate) value: Option<&'a RawValue>,
    /// As text, so that its depth is not the reply's, and an error can name it.
    #[serde(borrow)]
    pub(crate) doc: Option<&'a RawValue>,
    error: Option<Json>,
}

impl<'a> Rows<'a> {
    pub(crate) fn parse(body: &'a [u8]) -> Result<Vec<Row<'a>>> {
        parse::<Self>(body)?.checked()
    }

    pub(crate) fn checked(self) -> Result<Vec<Row<'a>>> {
        let of_rows = self.rows.iter().filter_map(|row| row.error.as_ref());
        match of_rows.filter(|error| *error != "not_found").chain(&self.error).next() {
            Some(error) => Err(broke_off(error)),
            None => Ok(self.rows),
        }
    }
}

pub(crate) fn broke_off(error: &Json) -> Error {
    let error = error.as_str().map_or_else(|| error.to_string(), Into::into);
    let complaint = Complaint { error, reason: Json::Null };
    Error::new(ErrorKind::Unavailable, format!("CouchDB broke off its reply ({complaint})"))
}
