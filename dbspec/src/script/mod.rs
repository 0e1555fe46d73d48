//! A protocol of JSON Lines, through which a program in any language can use a database.
//!
//! Each request is a JSON object on one line, and gets one line as its reply. [`execute`] answers one
//! request, and [`run`] answers all that come from a reader, as the command `dbspec run` does.
//!
//! ```
//! use dbspec::script::execute;
//!
//! # #[tokio::main] async fn main() -> dbspec::Result<()> {
//! let db = dbspec::open("memory://").await?;
//! let set = r#"{"op": "set", "collection": "users", "document": {"id": "ada", "age": 36}}"#;
//! assert_eq!(execute(&db, set).await, r#"{"ok":{"n":1}}"#);
//!
//! let all = r#"{"op": "all", "collection": "users", "query": {"age": {"$gte": 18}}}"#;
//! assert_eq!(execute(&db, all).await, r#"{"ok":[{"id":"ada","age":36}]}"#);
//! # Ok(()) }
//! ```
//!
//! # Requests and replies
//!
//! A reply is `{"ok": RESULT}` or `{"error": {"kind": KIND, "message": TEXT}}`. A `partial` error
//! also has `n`, `failures` (each with `index`, `kind` and `message`) and, from `crud` or `mql`, `result`.
//! `KIND` is an [`ErrorKind`](crate::ErrorKind) in snake case. A key marked `?` below is optional.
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
//!
//! A `query` is a [`Query`](crate::Query) in JSON, and a date is `{"$date": "2024-01-02T03:04:05.678Z"}`.
//! `options` can have `sort`, as in `{"age": -1}`, `fields`, as in `{"age": true}`, `skip` and `limit`.
//!
//! Without `since`, `changes` gives the present position as its token. With a token as `since`, it gives
//! the changes after that, or some of them, and waits up to `waitMs` for a first one. Ask again with the
//! new token.
//!
//! # `crud` and `mql` requests
//!
//! `name` is an operation of the [CRUD API](crate::crud) in camel case. `arguments` holds the keys below,
//! and any [options](crate::crud::action#options-by-name), either beside them or under `options`.
//!
//! | `name` | `arguments` |
//! | --- | --- |
//! | `find`, `findOne`, `count`, `countDocuments` | `filter`? |
//! | `estimatedDocumentCount` | |
//! | `distinct` | `fieldName`, `filter`? |
//! | `aggregate` | `pipeline` |
//! | `insertOne` | `document` |
//! | `insertMany` | `documents` |
//! | `updateOne`, `updateMany`, `findOneAndUpdate` | `filter`, `update` |
//! | `replaceOne`, `findOneAndReplace` | `filter`, `replacement` |
//! | `deleteOne`, `deleteMany`, `findOneAndDelete` | `filter` |
//! | `bulkWrite` | `requests`, each with a `name` and `arguments` |
//! | `createIndex`, `dropIndex`, in `mql` only | `keys`, with the options `unique`, `sparse` and `expireAfterSeconds` |
//! | `explain`, in `mql` only | The same as for `find` |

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

/// Carries out one request and returns its reply, without a line end. A failure is a reply too.
///
/// ```
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let db = dbspec::open("memory://").await?;
/// let request = r#"{"op": "set", "collection": "users", "document": {"name": "Ada"}}"#;
/// assert_eq!(dbspec::script::execute(&db, request).await, r#"{"ok":{"n":1}}"#);
///
/// let reply = dbspec::script::execute(&db, "not JSON").await;
/// assert!(reply.starts_with(r#"{"error":{"kind":"invalid_query""#));
/// # Ok(()) }
/// ```
pub async fn execute(database: &Database, request: &str) -> String {
    reply::to_line(operations::perform(database, request).await)
}

/// Answers each line of `input` in order until it ends, and flushes each reply.
///
/// A request that fails does not end the run. A line past 64 MiB is skipped without being kept, and
/// answered with `too_large`.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let db = dbspec::open("memory://").await?;
/// let requests = r#"{"op": "set", "collection": "users", "document": {"id": "ada"}}
/// {"op": "count", "collection": "users", "query": {}}"#;
/// let mut replies = Vec::new();
/// dbspec::script::run(&db, requests.as_bytes(), &mut replies).await?;
/// assert_eq!(replies, b"{\"ok\":{\"n\":1}}\n{\"ok\":1}\n");
/// # Ok(()) }
/// ```
///
/// # Errors
/// It fails only with an I/O error of reading `input` or of writing `output`.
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
