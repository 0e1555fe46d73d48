//! References between documents, on any backend.
//!
//! There are two kinds, and both can be at any depth of a document. Each can be a field of your
//! struct, or a value in `doc!` or a query. Ordinary reads return them untouched, and nothing
//! checks that the document they point to exists.
//!
//! | Type | Stored as | Points into |
//! | --- | --- | --- |
//! | [`ForwardRef`] | `{"_document": "ada"}` | The same collection |
//! | [`DbRef`] | `{"$ref": "users", "$id": "ada"}` | Any collection or, with `$db`, another database |
//!
//! A [`Resolver`] follows them, with one read for each collection at each level, in three ways.
//!
//! - [`populate`](Resolver::populate) puts a copy of each document in place of its reference, and
//!   reads the result into nested structs. A [`Link`] field also takes a reference that stayed.
//! - [`resolve`](Resolver::resolve) gathers each document that is reached, once, and substitutes
//!   nothing. It also reports the references that dangle.
//! - [`referrers`](Resolver::referrers) goes the other way, and finds the documents that point to a
//!   given one.
//!
//! ```
//! use dbspec::refs::{DbRef, Resolver};
//! use dbspec::{Query, doc};
//!
//! # #[tokio::main] async fn main() -> dbspec::Result<()> {
//! let db = dbspec::open("memory://").await?;
//! let (users, posts) = (db.collection("users")?, db.collection("posts")?);
//! users.set(doc! { "id": "ada", "name": "Ada" }).await?;
//! posts.set(doc! { "id": "notes", "author": DbRef::new("users", "ada") }).await?;
//!
//! let page = posts.all(Query::all()).limit(20).await?;
//! let page = Resolver::new().populate(&posts, page).await?;
//! assert_eq!(page, [doc! { "id": "notes", "author": { "id": "ada", "name": "Ada" } }]);
//! # Ok(()) }
//! ```

mod address;
mod dbref;
mod forward;
mod link;
mod places;
mod populate;
mod reference;
mod resolved;
mod resolver;
mod scope;
mod traverse;

pub use address::Address;
pub use dbref::DbRef;
pub use forward::ForwardRef;
pub use link::Link;
pub use resolved::{Reached, Resolved};
pub use resolver::Resolver;

#[cfg(all(doctest, feature = "memory"))]
#[doc = include_str!("../../../docs/references.md")]
#[doc = include_str!("../../../docs/collections.md")]
struct Manual;
