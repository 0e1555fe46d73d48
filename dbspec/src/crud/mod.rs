//! MongoDB's CRUD operations on any collection, with the same answers on every backend.
//!
//! Turn to this module when the four methods and `update` are not enough: to insert only if an id
//! is free, to get back the document that you changed, to upsert with operators, to send a mixed
//! batch, or to group documents. [`collection.crud()`](crate::CollectionExt::crud) gives a
//! [`Crud`]. Each of its methods returns an [action], on which you set options before you await it.
//!
//! ```
//! use dbspec::crud::ReturnDocument;
//! use dbspec::{Asc, CollectionExt, Update, doc, field};
//!
//! # #[tokio::main] async fn main() -> dbspec::Result<()> {
//! let jobs = dbspec::open("memory://").await?.collection("jobs")?.crud();
//! jobs.insert_many([doc! { "id": "mail", "rank": 9 }, doc! { "id": "bill", "rank": 1 }]).await?;
//!
//! // The claim is atomic, so no two workers get the same job.
//! let claim = jobs.find_one_and_update(field("by").exists(false), Update::new().set("by", "ada"));
//! let job = claim.sort("rank", Asc).return_document(ReturnDocument::After).await?;
//! assert_eq!(job, Some(doc! { "id": "bill", "rank": 1, "by": "ada" }));
//! # Ok(()) }
//! ```
//!
//! | To | Call |
//! | --- | --- |
//! | Read | [`find`](Crud::find), [`find_one`](Crud::find_one), [`count_documents`](Crud::count_documents), [`distinct`](Crud::distinct) |
//! | Insert without replacing anything | [`insert_one`](Crud::insert_one), [`insert_many`](Crud::insert_many) |
//! | Change, or upsert | [`update_one`](Crud::update_one) and [`update_many`](Crud::update_many) with an [`Update`], or [`replace_one`](Crud::replace_one) |
//! | Delete | [`delete_one`](Crud::delete_one), [`delete_many`](Crud::delete_many) |
//! | Write a document and get it back | [`find_one_and_update`](Crud::find_one_and_update), [`find_one_and_replace`](Crud::find_one_and_replace), [`find_one_and_delete`](Crud::find_one_and_delete) |
//! | Send several writes | [`bulk_write`](Crud::bulk_write) with [`WriteModel`]s |
//! | Group and reshape | [`aggregate`](Crud::aggregate) with a [`Pipeline`] |
//!
//! # How it differs from the four methods
//!
//! It keeps MongoDB's conventions. `find` has no default limit, and a limit of 0 means none.
//! Results count the matches and the real changes apart. Input may say `_id` for `id`, but results
//! always say `id`.
//!
//! # How it differs from MongoDB
//!
//! The names are MongoDB's, but filters, sorts and projections have dbspec's meaning. **To run
//! queries that were written for MongoDB, use the module `mql`.**
//!
//! - A string is one literal name, so `"a.b"` is no path. Write `field("a").at("b")`.
//! - A filter or a [`Path`](crate::Path) goes into an array only where it says so.
//! - `$ne`, `$nin` and an equality with null do not match a missing field.
//! - An id is always a string. Without a sort, the first match is the one with the lowest `id`.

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
