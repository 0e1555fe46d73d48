//! The errors of the language. Each names the operator, and none repeats a value.

use std::fmt::Display;

use dbspec_core::adapter::quote;

pub(super) use crate::crud::input::{expected, invalid_document, invalid_query};
use crate::{Error, ErrorKind, Result};

/// `what` is a kind of operator, with its article.
pub(super) fn unknown(name: &str, what: &str) -> Error {
    unsupported(format_args!("{} as {what}", quote(name)))
}

pub(super) fn unsupported(what: impl Display) -> Error {
    Error::new(ErrorKind::Unsupported, format!("dbspec's MongoDB language does not have {what}"))
}

pub(super) fn too_large(what: &str, limit: impl Display) -> Error {
    Error::new(ErrorKind::TooLarge, format!("{what} is past the limit of {limit}"))
}

pub(super) trait Naming<T> {
    /// Says which operator failed.
    fn naming(self, operator: &str) -> Result<T>;
}

impl<T> Naming<T> for Result<T> {
    fn naming(self, operator: &str) -> Result<T> {
        self.map_err(|error| error.context(format_args!("`{operator:.80}`")))
    }
}
