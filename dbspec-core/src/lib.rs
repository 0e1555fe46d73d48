//! The core of dbspec: values, queries, the evaluator that defines every answer, and the
//! [`Adapter`](adapter::Adapter) trait. It has no driver.
//!
//! Applications depend on `dbspec-rs`, which re-exports this crate and adds `open`. Depend on this
//! one to write an [adapter], or a layer on the [engine].

pub mod adapter;
pub mod as_date;
pub mod engine;
pub mod limits;
pub mod timestamp;

mod attempt;
mod capability;
mod closed;
mod collection;
mod database;
mod error;
mod feed;
mod id;
mod index;
mod indexing;
mod listing;
mod macros;
mod model;
mod operations;
mod options;
mod paging;
mod path;
mod plan;
mod projection;
mod query;
mod row;
mod seal;
mod sort;
mod sweeper;
mod transaction;
mod update;
mod value;
mod values;
mod warning;

pub use capability::Capability;
pub use collection::{All, Changed, Collection, Delete, Documents, IntoWrite};
pub use database::Database;
pub use error::{Error, ErrorKind, Failure, Result};
pub use feed::{Change, Changes, Live, Watch};
pub use id::new_id;
pub use index::Index;
pub use listing::{CollectionInfo, ListCollections};
pub use options::Options;
pub use paging::Page;
pub use path::{Path, ToPath};
pub use plan::Plan;
pub use query::{Field, Query, Size, by_id, element, field};
pub use sort::Direction::{self, Asc, Desc};
pub use transaction::Transaction;
pub use value::{Bytes, Date, Document, IntoValue, Value};
pub use values::Values;

/// The version of the dbspec specification that this implements.
pub const VERSION: &str = "1.0";

#[doc(hidden)]
pub mod __private {
    pub use crate::{
        id::is_hex_id,
        macros::{Data, Literal, Syntax, given, object},
        value::{notation::is_key as is_notation_key, ser::serialized},
    };
}
