//! What an update means: its tree, and the one evaluator that every backend is measured against.

mod apply;
mod mutation;
mod patch;
mod push;
mod rewrite;

pub use mutation::{Edit, Mutation};
pub use patch::{Operator, Patch};
pub use push::Push;
pub use rewrite::Rewrite;
