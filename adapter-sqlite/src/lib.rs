//! The SQLite backend of dbspec, which keeps a database in one file and needs no server. It has
//! unique indexes, transactions and changes.
//!
//! Applications depend on `dbspec-rs`, whose default feature `sqlite` has this crate as
//! `dbspec::sqlite`, and call `dbspec::open("sqlite://app.db")`. That feature compiles SQLite in;
//! `sqlite-system` links the system's library instead, which must be 3.45 or later.
//! [`SqliteAdapter::open`] lists the forms and the options of the URL. With `dbspec-core` alone, it
//! is opened like this:
//!
//! ```
//! use dbspec_adapter_sqlite::SqliteAdapter;
//! use dbspec_core::{Database, by_id, doc};
//!
//! # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
//! let db = Database::new(SqliteAdapter::open("sqlite::memory:").await?);
//! db.collection("users")?.set(doc! { "id": "ada" }).await?;
//! assert_eq!(db.collection("users")?.count(by_id("ada")).await?, 1);
//! db.close().await?;
//! # Ok(()) }
//! ```
//!
//! # How it runs
//!
//! The file is put in WAL mode, so several processes on one machine can share it. Reads run on a
//! pool of connections beside one writer, which commits the writes that are waiting together.
//! Nothing runs on an async thread. A transaction holds the file's write lock, so other writers
//! wait for it. After `close`, the `.db` file alone holds every write and can be copied, unless
//! another process was in the middle of a read.
//!
//! # The stored format
//!
//! The collection `users` is the table `dbspec_users`. Its column `id` has the id, and `doc` has
//! the rest of the document as JSONB, which `SELECT id, json(doc) FROM dbspec_users` shows. Only
//! the names `dbspec` and `dbspec_…` are taken, so the file can hold your own tables too.
//! [`SqliteHandle::call`] runs your SQL on it.

mod access;
mod adapter;
mod at_rest;

mod config;
mod entries;
mod error;
mod expiry;
mod feed;
mod file;
mod functions;
mod handle;
mod history;
mod jsonb;
mod key;
mod left_out;
mod modify;
mod names;
mod planning;
mod pool;
mod read;
mod rows;
mod schema;
mod select;
mod session;
mod spread;
mod statements;
mod transaction;
mod unique;
mod write;
mod writer;

pub use adapter::SqliteAdapter;
pub use handle::SqliteHandle;
pub use rusqlite;

#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing {
    pub fn url(url: &str) -> dbspec_core::Result<()> {
        crate::config::Config::parse(url).map(drop)
    }

    pub fn decode(jsonb: &[u8]) -> dbspec_core::Result<dbspec_core::Document> {
        crate::jsonb::document("id", rusqlite::types::ValueRef::Blob(jsonb))
    }

    pub fn encode(document: &dbspec_core::Document) -> Vec<u8> {
        let mut jsonb = Vec::new();
        crate::jsonb::write_document(document, &mut jsonb);
        jsonb
    }
}
