//! MongoDB's language on every backend: its filters, updates, projections, sorts and pipelines, with
//! the meaning that they have in MongoDB 8.0.
//!
//! ```
//! use dbspec::{CollectionExt, doc};
//!
//! # #[tokio::main] async fn main() -> dbspec::Result<()> {
//! let posts = dbspec::open("memory://").await?.collection("posts")?.mql();
//! posts.insert_one(doc! { "_id": "hello", "tags": ["rust", "db"] }).await?;
//! posts.update_one(doc! { "tags": "rust" }, doc! { "$inc": { "stats.views": 1 } }).await?;
//!
//! let found = posts.find_one(doc! { "stats.views": { "$gt": 0 } }).projection(doc! { "stats": 1 });
//! assert_eq!(found.await?, Some(doc! { "_id": "hello", "stats": { "views": 1 } }));
//! # Ok(()) }
//! ```
//!
//! Start at [`Mql`]. It is the [CRUD API](crate::crud) in another language, with the same actions,
//! results and transactions, on the same documents: their `id` is `_id` here. That is always a
//! string, and an ObjectId there stands for its hex digits. Whatever else cannot be done as MongoDB
//! does it is an error that names the operator.

pub mod action;
mod context;
mod error;
mod expression;
mod filter;
mod handle;
mod id;
mod index;
mod input;
mod model;
mod path;
mod pipeline;
mod projection;
mod request;
mod reshape;
pub(crate) mod script;
mod sort;
mod update;
mod value;

/// The crate whose `doc!`, `ObjectId` and `DateTime` the language takes.
#[cfg(feature = "bson")]
pub use bson;
pub use handle::Mql;
pub use input::IntoMql;
pub use model::WriteModel;

pub use crate::crud::{
    BulkWriteError, BulkWriteResult, DeleteResult, InsertManyResult, InsertOneResult,
    ReturnDocument, UpdateResult,
};
