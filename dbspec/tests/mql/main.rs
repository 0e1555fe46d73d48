//! MongoDB's language, beyond what the conformance suite checks on each adapter.
#![allow(clippy::unwrap_used, clippy::expect_used)]

mod against_mongodb;
mod copying;
mod files;
mod limits;
mod types;
