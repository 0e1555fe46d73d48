//! Projections: that of a `find`, and the stages `$project`, `$addFields` and `$unset`.

mod parse;
mod tree;

pub(super) use parse::{added_fields, of_find, of_stage};
pub(super) use tree::{Mode, Projection};
