//! Filters: parsed into a tree, which is then translated into the core's.

mod lower;
mod parse;
mod pattern;
mod tree;
mod walk;

pub(super) use parse::Parser;
pub(super) use tree::{Match, Test};
pub(super) use walk::{collect, walk};
