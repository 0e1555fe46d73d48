//! Writes. Each command is sent once: after a failure, only the caller can tell whether to repeat it.

mod batch;
mod by_query;
mod conditional;
mod put;
mod reply;
mod statement;

pub(crate) use by_query::{delete, increment, merge};
pub(crate) use conditional::{insert_in_order, write};
pub(crate) use put::put;
pub(crate) use reply::{check_write_concern, count_in};
pub(crate) use statement::Original;
