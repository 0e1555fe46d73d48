//! The requests that reads and writes are made of, and their replies.

mod bulk;
mod commit;
mod rows;
mod settle;
mod tree;

pub(crate) use self::{
    bulk::{Change, Kind},
    commit::commit,
    rows::{Row, Rows, broke_off},
};
