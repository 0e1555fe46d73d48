//! MongoDB's CRUD API over any [`Collection`](crate::Collection), with the same answers on every
//! backend: atomic counters, inserts that refuse a taken id, queues, batches and pipelines.
//!
//! ```
//! use dbspec::{CollectionExt, Update, by_id};
//!
//! # async fn example(db: dbspec::Database) -> dbspec::Result<()> {
//! let pages = db.collection("pages")?.crud();
//! pages.update_one(by_id("home"), Update::new().inc("views", 1)).upsert(true).await?;
//! # Ok(()) }
//! ```
//!
//! Filters, sorts and projections are dbspec's, not MongoDB's: a string is one literal name, and
//! a [`Path`](crate::Path) goes into an array only where it says so. Input may say `_id` for `id`; results say `id`.
//! For queries that were written for MongoDB, use the module `mql`.

pub mod action;
mod collation;
mod handle;
pub(crate) mod input;
pub(crate) mod language;
pub(crate) mod options;
pub(crate) mod pipeline;
mod results;
pub(crate) mod script;
mod tasks;
pub(crate) mod time_limit;
mod update;
pub(crate) mod write;

pub use dbspec_core::engine::Push;
pub use handle::Crud;
pub use options::ReturnDocument;
pub use pipeline::{Group, Pipeline};
pub use results::{
    BulkWriteError, BulkWriteResult, DeleteResult, InsertManyResult, InsertOneResult, UpdateResult,
};
pub use update::Update;
pub use write::WriteModel;
