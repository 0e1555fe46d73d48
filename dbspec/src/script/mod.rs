//! The JSON Lines protocol of `dbspec run`: one request a line, one reply a line.
//!
//! A reply is `{"ok": RESULT}` or `{"error": {"kind": KIND, "message": TEXT}}`. A `partial` error
//! also has `n`, `failures` (each with `index`, `kind` and `message`) and, from `crud` or `mql`, `result`.
//!
//! | `op` | Other keys | `RESULT` |
//! | --- | --- | --- |
//! | `all` | `collection`, `query`, `options`? | documents |
//! | `get` | `collection`, `query` | a document or `null` |
//! | `count` | `collection`, `query` | a number |
//! | `set` | `collection`, and `document` (one, or an array) or `query` and `values` (`null` deletes) | `{"n": N}` |
//! | `dropCollection` | `collection` | `null` |
//! | `createIndex` | `collection`, `fields`, `unique`?, `expireAfterSeconds`? | `null` |
//! | `expire` | `collection` | `{"n": N}`: how many expired documents it deleted |
//! | `changes` | `collection`, `since`?, `waitMs`? | `{"changes": [{"id": …, "document": … or null}], "token": TEXT}` |
//! | `explain` | `collection`, `query`, `options`? | the plan |
//! | `listCollectionNames`, `listCollections` | `filter`? | names; `{name, options}` documents |
//! | `resolve` | `collection`, `id`, `depth`?, `paths`? | a [`Resolved`](crate::refs::Resolved): `{"documents": …, "missing": …}` |
//! | `crud` | `collection`, `name`, `arguments` | the operation's result |
//! | `mql` | the same, in MongoDB's language, with that feature | the operation's result |
//! | `transaction` | `requests`: reads, `set`, `crud` and `mql` | their results; or the error of the one that failed, and nothing is stored |
//! | `capabilities` | | `{"unique": …, "transactions": …, "changes": …}`, each a boolean |
//!
//! A key that is unknown, repeated or missing is `invalid_query`, as is any line that is not a
//! request, a blank one too. An optional key is left out, not `null`.

mod changes;
mod documents;
mod lines;
mod operations;
pub(crate) mod reply;
pub(crate) mod request;
mod resolve;
mod transaction;

use std::io;

use tokio::io::{AsyncBufRead, AsyncWrite, AsyncWriteExt};

use crate::Database;

/// Carries out one request and returns its reply, without a line end.
///
/// ```
/// # #[cfg(feature = "memory")]
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> dbspec::Result<()> {
/// let db = dbspec::open("memory://").await?;
/// let request = r#"{"op": "set", "collection": "users", "document": {"name": "Ada"}}"#;
/// assert_eq!(dbspec::script::execute(&db, request).await, r#"{"ok":{"n":1}}"#);
/// # Ok(()) }
/// # #[cfg(not(feature = "memory"))] fn main() {}
/// ```
pub async fn execute(database: &Database, request: &str) -> String {
    reply::to_line(operations::perform(database, request).await)
}

/// Answers each line of `input` in order until it ends, and flushes each reply.
///
/// A request that fails does not end the run. A line past 64 MiB is skipped without being kept, and
/// answered with `too_large`.
///
/// # Errors
/// Only those of reading `input` and writing `output`.
pub async fn run(
    database: &Database,
    mut input: impl AsyncBufRead + Unpin,
    mut output: impl AsyncWrite + Unpin,
) -> io::Result<()> {
    while let Some(line) = lines::next(&mut input).await? {
        let mut reply = match line {
            Ok(request) => execute(database, &request).await,
            Err(error) => reply::to_line(Err(error.into())),
        };
        reply.push('\n');
        output.write_all(reply.as_bytes()).await?;
        output.flush().await?;
    }
    Ok(())
}
