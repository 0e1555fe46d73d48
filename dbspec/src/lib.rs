#![doc = include_str!("overview.md")]

pub mod crud;
mod extension;
#[cfg(feature = "derive")]
pub mod fields;
#[cfg(feature = "mql")]
pub mod mql;
mod open;
pub mod refs;
pub mod script;
pub mod transfer;

#[cfg(feature = "couchdb")]
pub use dbspec_adapter_couch as couchdb;
#[cfg(feature = "memory")]
pub use dbspec_adapter_memory as memory;
#[cfg(feature = "mongodb")]
pub use dbspec_adapter_mongo as mongodb;
#[cfg(feature = "postgres")]
pub use dbspec_adapter_postgres as postgres;
#[cfg(feature = "sqlite-system")]
pub use dbspec_adapter_sqlite as sqlite;

pub use dbspec_core::{
    All, Asc, Bytes, Capability, Change, Changed, Changes, Collection, CollectionInfo, Database,
    Date, Delete, Desc, Direction, Document, Documents, Error, ErrorKind, Failure, Field, Index,
    IntoValue, IntoWrite, ListCollections, Live, Options, Page, Path, Plan, Query, Result, Size,
    ToPath, Transaction, VERSION, Value, Values, Watch, adapter, as_date, by_id, doc, element,
    engine, field, limits, new_id, query, timestamp,
};
pub use {crud::Update, extension::CollectionExt, open::open};

/// Gives each field of a struct as a constant, its [typed path](fields::FieldOf), named in capitals.
///
/// It follows serde's attributes: `rename`, `rename_all`, `with`, `serialize_with`, `default`,
/// `flatten` and `skip_serializing_if`. A field with `skip` gets no constant, and one with only
/// `skip_serializing` is refused, since it would be lost.
///
/// ```
/// #[derive(serde::Serialize, serde::Deserialize, dbspec::Fields)]
/// struct User {
///     #[serde(rename = "e-mail")]
///     email: String,
/// }
///
/// assert!(User::EMAIL.eq("ada@example.com").matches(&dbspec::doc! { "e-mail": "ada@example.com" })?);
/// # Ok::<(), dbspec::Error>(())
/// ```
#[cfg(feature = "derive")]
pub use dbspec_derive::Fields;

#[cfg(feature = "derive")]
#[doc(hidden)]
pub mod __private {
    pub use dbspec_core::__private::serialized;
    pub use serde::Serialize;

    pub use crate::fields::declare::{Implied, Required, declare};
}

/// The examples of the manual, as tests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../../docs/guide.md")]
    struct Guide;
    #[doc = include_str!("../../docs/types.md")]
    struct Types;
    #[doc = include_str!("../../docs/queries.md")]
    struct Queries;
    #[doc = include_str!("../../docs/paths.md")]
    struct Paths;
    #[doc = include_str!("../../docs/documents.md")]
    struct Documents;
    #[doc = include_str!("../../docs/indexes.md")]
    struct Indexes;
    #[doc = include_str!("../../docs/transactions.md")]
    struct Transactions;
    #[doc = include_str!("../../docs/changes.md")]
    struct Changes;
    #[doc = include_str!("../../docs/expiry.md")]
    struct Expiry;
    #[doc = include_str!("../../docs/capabilities.md")]
    struct Capabilities;
    #[cfg(feature = "postgres")]
    #[doc = include_str!("../../docs/postgres.md")]
    struct Postgres;
    #[doc = include_str!("../../docs/sqlite.md")]
    struct Sqlite;
    #[doc = include_str!("../../docs/crud.md")]
    struct Crud;
    #[cfg(feature = "bson")]
    #[doc = include_str!("../../docs/mql.md")]
    struct Mql;
    #[doc = include_str!("../../docs/reliability.md")]
    struct Reliability;
}
