//! A document as the columns of its row, and back.
//!
//! `jsonb` sorts an object's keys and has no negative zero. What it loses is kept beside it as
//! *ranks*: for each key in `jsonb`'s order, its place as it was written. They never hold a value, so
//! another tool that changes `doc` alone can at worst leave the keys in another order.

mod decode;
mod encode;
mod tape;
pub(crate) mod text;

pub(crate) use decode::{Decoder, Raw};
pub(crate) use encode::{Columns, Digits, json, needs_no_layout};

/// The columns that hold a document, in the order in which they are read and written.
pub(crate) const COLUMNS: &str = "id, doc, field_order, layout";

/// The only key of the object that a date is stored as.
pub(crate) const DATE: &str = "$date";
