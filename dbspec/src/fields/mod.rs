//! Typed paths: the fields of a struct as constants, for queries, sorts, indexes and updates that
//! the compiler checks.
//!
//! With the feature `derive`, [`#[derive(Fields)]`](crate::Fields) gives each field of a struct as
//! a constant in capitals, whose type is [`FieldOf`]. Its methods make an ordinary
//! [`Query`](crate::Query) or [`Update`](crate::Update), and it goes wherever a field's name does.
//! A misspelled field or a value of the wrong type does not compile.
//!
//! ```
//! use dbspec::{CollectionExt, Desc, Fields};
//!
//! #[derive(serde::Serialize, serde::Deserialize, Fields)]
//! struct Post {
//!     likes: u32,
//!     tags: Vec<String>,
//! }
//!
//! # #[tokio::main] async fn main() -> dbspec::Result<()> {
//! let posts = dbspec::open("memory://").await?.collection_of::<Post>("posts")?;
//! posts.set(Post { likes: 0, tags: vec!["rust".into()] }).await?;
//! posts.update(Post::TAGS.contains("rust"), Post::LIKES.inc(1)).await?;
//! assert_eq!(posts.all(Post::LIKES.gt(0)).sort(Post::LIKES, Desc).await?[0].likes, 1);
//! # Ok(()) }
//! ```
//!
//! | On | Queries | Changes |
//! | --- | --- | --- |
//! | Any field | `eq`, `ne`, `gt`, `gte`, `lt`, `lte`, `is_in`, `not_in`, `is_missing` | `set`, `set_on_insert`, `min`, `max` |
//! | An `Option` | `is_some`, `is_none` | `set(None)` |
//! | A [`Number`] | | `inc` |
//! | [`Text`] | `regex` | |
//! | A [`List`] | `contains`, `any`, `is_empty`, `len_in` | `push`, `add_to_set`, `add_each_to_set`, `pull`, `pull_where`, `elements` |
//!
//! [`at`](FieldOf::at) goes on into a nested struct that derives `Fields` too, and
//! [`each`](FieldOf::each) into a list. `field(path)` leads to the untyped builder, as for the key
//! of a map.
//!
//! A value is written by the field's own serializer. A stored document that lacks the field counts
//! as holding its serde default, but only in a typed path's conditions and changes: a sort, an
//! index and a pipeline see what is stored.
//!
//! # The traits
//!
//! The traits here only say which types fit. All but [`Number`] are sealed. They serve as bounds,
//! for code that is generic over a field:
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
