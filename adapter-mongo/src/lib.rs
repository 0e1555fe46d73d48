//! The MongoDB backend of dbspec: `mongodb://host/database` and `mongodb+srv://host/database`.
//!
//! Documents are plain BSON. The server runs whatever it answers exactly as dbspec does, and narrows
//! the rest for the core to finish. Commands are built and read as raw BSON. A write is sent
//! again only where the server is sure to apply it once.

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
