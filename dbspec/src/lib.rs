//! One small document-database interface over memory, SQLite, MongoDB and CouchDB.

pub mod crud;
mod open;
pub mod refs;
pub mod script;

#[cfg(feature = "memory")]
pub use dbspec_adapter_memory as memory;
#[cfg(feature = "mongodb")]
pub use dbspec_adapter_mongo as mongodb;
#[cfg(feature = "sqlite-system")]
pub use dbspec_adapter_sqlite as sqlite;

pub use dbspec_core::{
    All, Asc, Changed, Collection, CollectionInfo, Database, Date, Delete, Desc, Direction,
    Document, Documents, Error, ErrorKind, Failure, Field, Index, IntoWrite, ListCollections,
    Options, Plan, Query, Result, VERSION, Value, Values, adapter, as_date, doc, field, limits,
    new_id, query,
};
pub use open::open;
