//! The PostgreSQL backend of dbspec, for PostgreSQL 15 and later. It has unique indexes,
//! transactions and changes, and needs no extension and no superuser.
//!
//! Applications depend on `dbspec-rs`, whose feature `postgres` has this crate as
//! `dbspec::postgres`, and call `dbspec::open` with a URL such as this one.
//! [`PostgresAdapter::open`] lists its options.
//!
//! ```text
//! postgres://app:secret@db.example.com/shop?schema=docs&sslmode=verify-full
//! ```
//!
//! # Rights
//!
//! The database must exist, with the encoding UTF8 or SQL_ASCII. The first write needs the right to
//! create tables and functions in the schema, and to create the schema if it is not there. Creating
//! an index, and the first `watch` of a collection, need the owner of its table. Another user needs
//! `SELECT` on all tables of the schema to read, and also `INSERT`, `UPDATE` and `DELETE` on them
//! all to write.
//!
//! # How it runs
//!
//! Filters, sorts, counts, merges and deletes run as SQL, but a `$regex` is tested in your process.
//! Transactions are `SERIALIZABLE`, and run again after a clash. A write whose connection breaks is
//! `OutcomeUnknown`, and is never sent again. The adapter works behind PgBouncer in transaction
//! mode.
//!
//! # The stored format
//!
//! The collection `users` is the table `dbspec_users`. Its column `id` has the id, and `doc` has
//! the rest of the document as `jsonb`; two more columns keep the order of keys. Any tool can write
//! such a table, and needs to give only `id` and `doc`. Only the names `dbspec`, `dbspec_…` and
//! `dbspec$…` are taken, so the schema can hold your own tables too. [`PostgresAdapter`] shows how
//! to run SQL on it.

mod adapter;
mod catalog;
mod feed;
mod format;
mod read;
mod schema;
mod server;
mod sql;
mod write;

pub use adapter::PostgresAdapter;
pub use deadpool_postgres;
pub use tokio_postgres;

/// The parsers, without a server.
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing {
    use dbspec_core::{Document, Result};

    use crate::format::{Columns, Decoder, Raw};

    /// Checks a URL as `open` does, short of reading a file or reaching a host.
    pub fn parse_url(url: &str) -> Result<()> {
        crate::server::Settings::parse(url).map(drop)
    }

    /// Reads the columns `doc`, `field_order` and `layout`, each on a line.
    pub fn decode(columns: &str) -> Result<Document> {
        let mut lines = columns.split('\n');
        let (doc, field_order, layout) =
            (lines.next().unwrap_or_default(), lines.next(), lines.next());
        Decoder::default().row(Raw { id: "id", doc, field_order, layout })?.into_document()
    }

    /// Those columns of a document.
    pub fn encode(document: &Document) -> String {
        let Columns { doc, field_order, layout } = Columns::of(document);
        [doc, field_order.unwrap_or_default(), layout.unwrap_or_default()].join("\n")
    }
}
