//! The PostgreSQL backend of dbspec, for PostgreSQL 15 and later. Applications reach it through
//! `dbspec::open("postgres://…")`.
//!
//! A collection is a table of `jsonb`, which needs no extension and no superuser. The manual's
//! `docs/postgres.md` has the URL's options and the stored format.

mod adapter;
mod catalog;
mod feed;
mod format;
mod read;
mod schema;
mod server;
mod sql;
mod write;

pub use adapter::PostgresAdapter;
pub use deadpool_postgres;
pub use tokio_postgres;

/// The parsers, without a server.
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing {
    use dbspec_core::{Document, Result};

    use crate::format::{Columns, Decoder, Raw};

    /// Checks a URL as `open` does, short of reading a file or reaching a host.
    pub fn parse_url(url: &str) -> Result<()> {
        crate::server::Settings::parse(url).map(drop)
    }

    /// Reads the columns `doc`, `field_order` and `layout`, each on a line.
    pub fn decode(columns: &str) -> Result<Document> {
        let mut lines = columns.split('\n');
        let (doc, field_order, layout) =
            (lines.next().unwrap_or_default(), lines.next(), lines.next());
        Decoder::default().row(Raw { id: "id", doc, field_order, layout })?.into_document()
    }

    /// Those columns of a document.
    pub fn encode(document: &Document) -> String {
        let Columns { doc, field_order, layout } = Columns::of(document);
        [doc, field_order.unwrap_or_default(), layout.unwrap_or_default()].join("\n")
    }
}
