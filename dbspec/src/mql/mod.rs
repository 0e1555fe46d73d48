//! MongoDB's language on every backend: its filters, updates, projections, sorts and pipelines,
//! with the meaning that they have in MongoDB 8.0.
//!
//! An application that was written for MongoDB can thus test in memory and ship on SQLite, with no
//! server. The module needs the feature `mql`. [`collection.mql()`](crate::CollectionExt::mql)
//! gives an [`Mql`], whose methods have the names that they have in MongoDB's Rust driver. Each
//! returns an [action], on which you set options before you await it.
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
//!
//! The documents are those that the four methods see, with two names swapped: `_id` here is `id`
//! there, and `id` here is `_id` there. Results, batches and options are those of the [CRUD
//! API](crate::crud). In a transaction, call `mql()` on the transaction's collection.
//!
//! Write input with [`doc!`](crate::doc), as JSON text, or as anything else that is [`IntoMql`].
//! The feature `bson` adds that crate's `doc!`, `ObjectId` and `DateTime`. As with MongoDB, every
//! `$` key is an operator, so put a value that comes from outside under `$eq`.
//!
//! # Operators
//!
//! Any other operator or stage, such as `$text` or `$where`, is `Unsupported`, and the error names
//! it.
//!
//! | Part | Operators |
//! | --- | --- |
//! | Filters | `$eq $ne $gt $gte $lt $lte $in $nin $exists $regex $and $or $nor $not $all $elemMatch $size $type $mod $expr $comment` |
//! | Updates | `$set $unset $setOnInsert $inc $mul $min $max $rename $currentDate $addToSet $pull $pullAll $pop`; `$push` with `$each $position $slice $sort`; `$`, `$[]` and `$[name]` in a path; a pipeline |
//! | Projections | Paths, `$slice`, `$elemMatch`, `$` and expressions |
//! | Stages | `$match $project $addFields $set $unset $sort $skip $limit $unwind $group $count $lookup $replaceRoot $replaceWith $sortByCount $facet $out` |
//! | Accumulators | `$sum $avg $min $max $first $last $push $addToSet $count $mergeObjects` |
//! | Expressions of logic | Paths and variables; `$eq $ne $gt $gte $lt $lte $cmp $and $or $not $literal $cond $ifNull $switch $type` |
//! | Of numbers | `$add $subtract $multiply $divide $mod $abs $ceil $floor $round $sum $avg $min $max` |
//! | Of strings | `$concat $toLower $toUpper $split $strLenCP $substrCP $toString` |
//! | Of arrays and objects | `$arrayElemAt $concatArrays $filter $map $in $size $slice $first $last $isArray $mergeObjects` |
//! | Of dates, with time zones | `$year $month $dayOfMonth $dayOfWeek $hour $minute $dateToString $dateTrunc` |
//!
//! # What differs from MongoDB
//!
//! These are the differences that an application is most likely to meet.
//!
//! - A stored `_id` is always a string. An ObjectId there stands for its 24 hex digits, and comes
//!   back as that string. In any other field an ObjectId and its digits are different values, so
//!   parse an `inserted_id` before you store it as a reference.
//! - There is one type of integer, of 64 bits. NaN, infinities and dates outside the years 1 to
//!   9999 are refused, and arithmetic on decimals is `Unsupported` unless a MongoDB server does it.
//! - A document can have 7 MiB and 64 levels. A pipeline can hold 256 MiB, and never spills to
//!   disk.
//! - An order that MongoDB leaves open can differ between backends. End a sort with `_id` where
//!   ties matter.
//! - `$currentDate` and `$$NOW` read this process's clock, and `$out` writes document by document.
//! - An index cannot be a text, geospatial, hashed, wildcard or partial one.
//! - Errors have kinds in place of codes. A taken `_id` is `Conflict`, and any other duplicate key
//!   is `Duplicate`.

pub mod action;
mod context;
mod error;
mod examples;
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
