//! The CouchDB backend of dbspec: `couchdb://user:password@host:5984/app`, or `couchdb+https://…`.
//!
//! A collection is a database of plain documents, and an index is a view. CouchDB's selectors only
//! narrow a read; the core's evaluator has the last word on every row. Writes that wait at the same
//! time share one `_bulk_docs` request, and each still succeeds or fails on its own.
//!
//! The modules only look down: `format`, `server`, `wire`, `index`, `read`, `write`, `feed`, `adapter`.

mod adapter;
mod address;
mod feed;
mod format;
mod index;
mod left_out;
mod read;
mod server;
mod wire;
mod write;

pub use adapter::{CouchAdapter, open};
pub use couch_rs;

/// The parsers, for fuzz targets that have no server.
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing {
    use dbspec_core::{Document, Result};

    use crate::{address::Address, format};

    pub fn parse_url(url: &str) -> Result<()> {
        Address::parse(url).map(drop)
    }

    pub fn decode_document(json: &str) -> Result<Document> {
        format::decode(json).map(|stored| stored.document)
    }

    pub fn encode_document(document: &Document) -> Result<Vec<u8>> {
        format::encode(document, None)
    }
}
