//! The operations of [`Crud`](super::Crud) before they run: set their options, then await them.

mod define;
mod perform;
mod read;
mod write;

pub(crate) use define::Call;
pub use read::{Aggregate, Count, Distinct, Find, FindOne};
pub use write::{
    BulkWrite, Delete, FindOneAndDelete, FindOneAndModify, InsertMany, InsertOne, Modify,
};
