//! Writes. Each is one statement, which commits by itself unless it is in a transaction.

mod batch;
mod change;
mod rows;
mod update;

pub(crate) use batch::{OnFailure, store};
pub(crate) use rows::Item;
pub(crate) use update::{delete, merge, modify};
