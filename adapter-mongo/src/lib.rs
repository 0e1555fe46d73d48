//! The MongoDB backend of dbspec, for MongoDB 5.0 and later.
//!
//! Applications depend on `dbspec-rs`, whose feature `mongodb` has this crate as `dbspec::mongodb`,
//! and call `dbspec::open` with a connection string that names the database. [`MongoAdapter::open`]
//! lists its options.
//!
//! ```text
//! mongodb://user:password@host:27017/app?authSource=admin&w=majority&timeoutMS=5000
//! ```
//!
//! # What it offers
//!
//! Transactions and changes need a replica set or a sharded cluster. To make a standalone server a
//! replica set of one member, start `mongod` with `--replSet rs0` and run `rs.initiate()` once.
//! Transactions have snapshot isolation. A sharded collection has no unique indexes, and can be
//! written only if its shard key is `_id`. Below `w=majority`, an election can lose an acknowledged
//! write.
//!
//! # How it runs
//!
//! Queries keep dbspec's meaning here; for MongoDB's own, use the module `dbspec::mql`. The server
//! runs whatever it answers exactly as dbspec does, and narrows the rest for this process to
//! finish. Commands are built and read as raw BSON. A write is sent again only where the server is
//! sure to apply it once.
//!
//! # The stored format
//!
//! A collection is the MongoDB collection of that name, and a document is plain BSON with no added
//! field. Its `id` is stored as `_id`, which is an ObjectId if the id is 24 lower-case hex digits
//! and otherwise a string. A BSON type that dbspec lacks is read as an object in Extended JSON,
//! such as `{"$oid": …}`. Reading a document whose `_id` has any other type is an error that names
//! it. [`MongoAdapter`] shows how to reach the driver.

mod adapter;
mod catalog;
mod codec;
mod error;
mod feed;
mod filter;
mod findings;
mod index;
mod index_name;
mod layout;
mod left_out;
mod read;
mod server;
mod url;
mod write;

pub use adapter::MongoAdapter;
/// The driver, for use with the handle that [`Database::data`](dbspec_core::Database::data) gives.
pub use mongodb;

/// The parsers, without a server.
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing {
    use dbspec_core::{Document, Result};
    use mongodb::bson::RawDocument;

    use crate::{codec, error::malformed, url::Url};

    /// Checks a URL as `open` does, short of looking up or reaching a host.
    pub fn parse_url(url: &str) -> Result<()> {
        Url::parse(url).map(drop)
    }

    /// Reads a stored document.
    pub fn decode(bson: &[u8]) -> Result<Document> {
        codec::decode_document(RawDocument::from_bytes(bson).map_err(malformed)?)
    }

    /// The stored form of a document that has an `id`.
    pub fn encode(document: &Document) -> Result<Vec<u8>> {
        codec::encode_document(document).map(|bson| bson.into_bytes())
    }
}
