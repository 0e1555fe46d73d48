//! The in-memory backend of dbspec, for tests and for data that need not outlive the process.
//!
//! Applications depend on `dbspec-rs`, whose default feature `memory` has this crate as
//! `dbspec::memory`, and call `dbspec::open("memory://")`. Each `open` gives a new, empty database,
//! which is gone with its last handle. With `dbspec-core` alone, it is opened like this:
//!
//! ```
//! use dbspec_adapter_memory::MemoryAdapter;
//! use dbspec_core::{Database, by_id, doc};
//!
//! # #[tokio::main] async fn main() -> dbspec_core::Result<()> {
//! let users = Database::new(MemoryAdapter::new()).collection("users")?;
//! users.set(doc! { "id": "ada" }).await?;
//! assert_eq!(users.count(by_id("ada")).await?, 1);
//! # Ok(()) }
//! ```
//!
//! # Testing for another backend
//!
//! A memory database has unique indexes, transactions and changes, so a test can pass with code
//! that production refuses. The URL's option `offers` leaves it only what it lists, or `none`.
//!
//! | For production on | Test on |
//! | --- | --- |
//! | SQLite, PostgreSQL, or a MongoDB replica set | `memory://` |
//! | A standalone MongoDB | `memory://?offers=unique` |
//! | Sharded MongoDB collections | `memory://?offers=transactions,changes` |
//! | CouchDB | `memory://?offers=changes` |
//!
//! # How it runs
//!
//! Each collection is a B-tree by id behind a read-write lock. Long scans let go of the lock and of
//! the thread between pages, so neither writers nor other tasks wait for a whole one. A transaction
//! keeps its writes apart until it commits, and other writers wait for it.

mod adapter;
mod draft;
mod feed;
mod history;
mod index;
mod key;
mod read;
mod scan;
mod shared;
mod table;
mod tables;
mod transaction;
mod unique;

pub use adapter::MemoryAdapter;
