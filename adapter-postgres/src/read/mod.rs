//! Reads. The core's planner chooses the indexes, and a statement follows that choice.

mod find;
mod order;
mod page;
mod probe;
mod range;
mod reader;
mod select;
mod selection;
mod summary;

pub(crate) use find::{explain, find};
pub(crate) use page::{Fetched, PAGE_ROWS, REVISION, Version, by_ids, id_in, raw};
pub(crate) use probe::{distinct, legs_of, route};
pub(crate) use selection::Selection;
pub(crate) use summary::{count, group, values_of};
