//! Typed paths: the fields of a struct that derives [`Fields`](crate::Fields), for queries, sorts,
//! indexes and updates that the compiler checks.
//!
//! Start at [`FieldOf`]. The traits here only say which types fit. All but [`Number`] are sealed.

mod bounds;
mod conditions;
pub(crate) mod declare;
mod path;
mod updates;

pub use bounds::{Custom, Holds, List, Number, Operand, Plain, Text};
pub use path::FieldOf;
