//! Moves documents: [`import`] from JSON, CSV or BSON, [`export`] to JSON or CSV, and [`copy`] between databases,
//! which can also [follow](Copying::follow) a source that is being written.
//! All three stream, so memory does not grow with the data.
//!
//! ```
//! # #[cfg(feature = "memory")]
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> dbspec::Result<()> {
//! use dbspec::{Query, transfer};
//!
//! let (old, new) = (dbspec::open("memory://").await?, dbspec::open("memory://").await?);
//! transfer::import(&old.collection("users")?, &br#"[{"_id": 7, "name": "Ada"}]"#[..]).await?;
//! transfer::copy(&old, &new).await?;
//!
//! let mut lines = Vec::new();
//! transfer::export(&new.collection("users")?, Query::all(), &mut lines).await?;
//! assert_eq!(lines, b"{\"id\":\"7\",\"name\":\"Ada\"}\n");
//! # Ok(()) }
//! # #[cfg(not(feature = "memory"))] fn main() {}
//! ```

mod copy;
mod export;
mod follow;
#[cfg(feature = "csv")]
mod formula;
mod import;
mod indexes;
mod job;
mod left_out;
mod names;
mod progress;
mod store;
mod verify;

pub use copy::{Copying, copy};
pub use export::{Export, Exported, Format, export};
#[cfg(feature = "csv")]
pub use import::Csv;
pub use import::{ColumnType, Import, ImportError, Imported, import};
pub use job::Copied;
pub use progress::{Progress, Stage};
pub use store::Mode;

use crate::{Error, ErrorKind};

/// The `io::Error` stays the source, so that a caller can tell a closed pipe from a full disk.
fn io_failure(doing: &str, error: std::io::Error) -> Error {
    Error::new(ErrorKind::Backend, format!("cannot {doing}: {error}")).with_source(error)
}

fn invalid(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidDocument, message)
}

fn bad_option(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidQuery, message)
}

#[cfg(not(all(feature = "csv", feature = "gzip", feature = "mongodump")))]
fn needs_feature(feature: &str, because: &str) -> Error {
    let message = format!("{because}; turn on the `{feature}` feature of dbspec-rs");
    Error::new(ErrorKind::Unsupported, message)
}

/// The result of a task that is never aborted. Its panic goes on as if it had run in place.
async fn joined<T>(task: tokio::task::JoinHandle<T>) -> crate::Result<T> {
    task.await.map_err(|error| match error.try_into_panic() {
        Ok(panic) => std::panic::resume_unwind(panic),
        Err(_) => Error::new(ErrorKind::OutcomeUnknown, "the runtime is shutting down"),
    })
}

#[cfg(all(doctest, feature = "csv"))]
#[doc = include_str!("../../../docs/transfer.md")]
struct Manual;

#[cfg(all(doctest, feature = "csv"))]
#[doc = include_str!("../../../docs/import.md")]
struct ImportManual;
