//! The stored format, which users' data depends on. `docs/couchdb.md` describes it.

mod document;
mod escape;
mod json;
mod namespace;

pub(crate) use document::{Version, decode, encode, generation_of, tombstone};
pub(crate) use escape::{ID, stored_field, stored_id, user_id};
pub(crate) use json::to_json;
pub(crate) use namespace::Namespace;
