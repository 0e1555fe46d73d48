//! References between documents, on any backend.
//!
//! There are two kinds, and both can be at any depth of a document. Ordinary reads return them
//! untouched; a [`Resolver`] follows them.
//!
//! | Type | Stored as | Points into |
//! | --- | --- | --- |
//! | [`ForwardRef`] | `{"_document": "ada"}` | the same collection |
//! | [`DbRef`] | `{"$ref": "users", "$id": "ada"}` | any collection or, with `$db`, another database |
//!
//! ```
//! # use dbspec::{doc, refs::{DbRef, Resolver}, Database, Query};
//! # async fn example(db: Database) -> dbspec::Result<()> {
//! let posts = db.collection("posts")?;
//! posts.set(doc! { "title": "Notes", "author": DbRef::new("users", "ada") }).await?;
//!
//! let page = posts.all(Query::all()).limit(20).await?;
//! for post in Resolver::new().populate(&posts, page).await? {
//!     println!("{} by {}", post["title"], post["author"]);
//! }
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
