//! Typed paths: the fields of a struct that derives [`Fields`](crate::Fields), for queries, sorts,
//! indexes and updates that the compiler checks.
//!
//! Start at [`FieldOf`]. The traits here only say which types fit. All but [`Number`] are sealed.
//! They serve as bounds, for code that is generic over a field:
//!
//! ```
//! use dbspec::{Fields, Query, doc, fields::{FieldOf, List, Operand}};
//!
//! fn lacking<S, L: List>(list: FieldOf<S, L>, item: impl Operand<L::Item>) -> Query {
//!     !list.contains(item)
//! }
//!
//! #[derive(serde::Serialize, Fields)]
//! struct Post {
//!     tags: Vec<String>,
//! }
//!
//! assert!(lacking(Post::TAGS, "draft").matches(&doc! { "tags": ["rust"] })?);
//! # Ok::<(), dbspec::Error>(())
//! ```

mod bounds;
mod conditions;
pub(crate) mod declare;
mod path;
mod updates;

pub use bounds::{Custom, Holds, List, Number, Operand, Plain, Text};
pub use path::FieldOf;
