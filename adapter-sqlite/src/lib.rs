//! The SQLite backend of dbspec: `sqlite://app.db`.
//!
//! A collection is a table of ids and JSONB documents. Reads run on a pool of connections beside
//! one writer, which commits the writes that are waiting together. Nothing runs on an async thread.

mod access;
mod adapter;
mod at_rest;

mod config;
mod entries;
mod error;
mod expiry;
mod feed;
mod file;
mod functions;
mod handle;
mod history;
mod jsonb;
mod key;
mod left_out;
mod modify;
mod names;
mod planning;
mod pool;
mod read;
mod rows;
mod schema;
mod select;
mod session;
mod spread;
mod statements;
mod transaction;
mod unique;
mod write;
mod writer;

pub use adapter::SqliteAdapter;
pub use handle::SqliteHandle;
pub use rusqlite;

#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing {
    pub fn url(url: &str) -> dbspec_core::Result<()> {
        crate::config::Config::parse(url).map(drop)
    }

    pub fn decode(jsonb: &[u8]) -> dbspec_core::Result<dbspec_core::Document> {
        crate::jsonb::document("id", rusqlite::types::ValueRef::Blob(jsonb))
    }

    pub fn encode(document: &dbspec_core::Document) -> Vec<u8> {
        let mut jsonb = Vec::new();
        crate::jsonb::write_document(document, &mut jsonb);
        jsonb
    }
}
