//! The CouchDB backend of dbspec, for Apache CouchDB 3.
//!
//! Applications depend on `dbspec-rs`, whose feature `couchdb` has this crate as `dbspec::couchdb`,
//! and call `dbspec::open` with a URL such as these. [`CouchAdapter::open`] explains its parts.
//!
//! ```text
//! couchdb://user:password@host:5984/app?timeoutMS=30000
//! couchdb+https://user:password@host/app?tlsCAFile=/etc/ssl/private-ca.pem
//! ```
//!
//! # What it offers
//!
//! It has changes, but neither unique indexes nor transactions, and answers `Unsupported` for
//! those. Make a unique value the `id`, and keep what changes together in one document.
//!
//! Listing, creating and dropping collections, and so the first write to a new one, need a server
//! admin. Creating or dropping an index needs an admin of that database. A member can do the rest.
//!
//! On a cluster, processes that write one document at the same moment can get `OutcomeUnknown`. A
//! node that is cut off, or has just come back, can serve old data, and an unconfirmed write to it
//! can later win over an acknowledged one.
//!
//! # How it runs
//!
//! CouchDB's selectors only narrow a read, and this process checks every row against the query.
//! Writes that wait at the same time share one `_bulk_docs` request, and each still succeeds or
//! fails on its own. An index is a view, which CouchDB brings up to date when it is read, so the
//! first indexed read after a large load waits for that.
//!
//! # The stored format
//!
//! A collection is a database of plain JSON documents: with the prefix `app`, the collection
//! `users` is the database `app$users`. The names `id` and `_id` are swapped, and any other
//! top-level name that starts with `_` gets a `^` in front. [`CouchAdapter`] shows how to reach the
//! driver.

// The modules only look down: `format`, `server`, `wire`, `index`, `read`, `write`, `feed`, `adapter`.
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
