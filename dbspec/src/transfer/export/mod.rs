#[cfg(feature = "csv")]
mod csv;
mod encoder;
mod json;
mod mongo;

use std::{fmt, io, pin::Pin};

use futures_util::{StreamExt, future::BoxFuture};
use tokio::io::{AsyncWrite, AsyncWriteExt};

use super::{Progress, Stage, io_failure, left_out, progress::Observer};
use crate::{All, Collection, Document, Path, Query, Result, field};
use encoder::Encoder;

const CHUNK_BYTES: usize = 256 << 10;

/// Writes every match in `id` order, and gives their number. The output is JSON Lines, from which
/// [`import`](super::import()) gives the same documents back, unless you choose another
/// [`format`](Export::format). `output` needs no buffer, and is flushed.
///
/// What the output lacks is logged as a warning, or with [`Export::report`] returned.
///
/// ```
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// # use dbspec::{doc, transfer};
/// users.set([doc! { "id": "ada", "age": 36 }, doc! { "id": "bob", "age": 7 }]).await?;
/// let mut lines = Vec::new();
/// assert_eq!(transfer::export(&users, dbspec::field("age").gte(18), &mut lines).await?, 1);
/// assert_eq!(lines, b"{\"id\":\"ada\",\"age\":36}\n");
/// # Ok(()) }
/// ```
///
/// # Errors
/// As [`Collection::all`], and `Backend` with the `io::Error` as its source if `output` fails.
pub fn export<'a, T>(
    collection: &Collection<T>,
    query: impl Into<Query>,
    output: impl AsyncWrite + Send + 'a,
) -> Export<'a> {
    Export {
        collection: collection.typed(),
        query: query.into(),
        format: Format::default(),
        fields: Vec::new(),
        output: Box::pin(output),
        observer: Observer::default(),
    }
}

/// An [`export`] that has not run yet. Awaiting it runs it, and fails as [`export`] says.
///
/// ```
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// # use dbspec::{Query, transfer};
/// let export = transfer::export(&users, Query::all(), tokio::io::sink());
/// assert_eq!(export.fields(["name"]).await?, 0);
/// # Ok(()) }
/// ```
#[must_use = "nothing is exported until this is awaited"]
pub struct Export<'a> {
    collection: Collection,
    query: Query,
    format: Format,
    fields: Vec<Path>,
    output: Pin<Box<dyn AsyncWrite + Send + 'a>>,
    observer: Observer<'a>,
}

/// What an [export](Export::format) writes.
///
/// ```
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// # use dbspec::{Query, doc, transfer::{self, Format}};
/// users.set(doc! { "id": "ada" }).await?;
/// let mut file = Vec::new();
/// transfer::export(&users, Query::all(), &mut file).format(Format::Mongo).await?;
/// assert_eq!(file, b"{\"_id\":\"ada\"}\n");
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// One document a line.
    #[default]
    JsonLines,
    /// One JSON array, with a document on each line.
    JsonArray,
    /// Canonical Extended JSON with the `id` as `_id`. `mongoimport` makes of it the collection that
    /// dbspec would store.
    Mongo,
    /// A header and a row for each document. Arrays and objects are written as JSON, null and a missing
    /// field as an empty cell, and text that a spreadsheet would run as a formula gets an apostrophe.
    /// Without [`fields`](Export::fields), the matches are read twice, first to find the columns.
    #[cfg(feature = "csv")]
    Csv,
}

/// What an export wrote, and what it could not.
///
/// ```
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// # use dbspec::{Query, doc, transfer};
/// users.set(doc! { "id": "ada" }).await?;
/// let export = transfer::export(&users, Query::all(), Vec::new()).fields(["nmae"]);
/// let exported = export.report().await?;
/// assert_eq!(exported.left_out, [r#"the field "nmae", which no exported document has"#]);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exported {
    /// The documents that were written.
    pub documents: u64,
    /// What the output lacks, such as attachments that the backend holds. Each is a phrase for people.
    pub left_out: Vec<String>,
}

impl<'a> Export<'a> {
    /// Writes this format instead of JSON Lines.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{Query, doc, transfer::{self, Format}};
    /// users.set(doc! { "id": "ada" }).await?;
    /// let mut file = Vec::new();
    /// transfer::export(&users, Query::all(), &mut file).format(Format::JsonArray).await?;
    /// assert_eq!(file, b"[\n{\"id\":\"ada\"}\n]\n");
    /// # Ok(()) }
    /// ```
    pub fn format(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// Writes only these fields, which may be nested. JSON always has the `id` too. CSV has just these
    /// columns, in this order.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{Query, doc, transfer};
    /// users.set(doc! { "id": "ada", "age": 36, "password": "tea" }).await?;
    /// let mut file = Vec::new();
    /// transfer::export(&users, Query::all(), &mut file).fields(["age"]).await?;
    /// assert_eq!(file, b"{\"id\":\"ada\",\"age\":36}\n");
    /// # Ok(()) }
    /// ```
    pub fn fields(self, fields: impl IntoIterator<Item: Into<Path>>) -> Self {
        Self { fields: fields.into_iter().map(Into::into).collect(), ..self }
    }

    /// Calls `callback` after each chunk that is written.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{Query, doc, transfer};
    /// users.set(doc! { "id": "ada" }).await?;
    /// let mut bytes = 0;
    /// transfer::export(&users, Query::all(), Vec::new()).on_progress(|at| bytes = at.bytes).await?;
    /// assert_eq!(bytes, 13);
    /// # Ok(()) }
    /// ```
    pub fn on_progress(self, callback: impl FnMut(Progress<'_>) + Send + 'a) -> Self {
        Self { observer: Observer::new(callback), ..self }
    }

    /// Runs the export, and also names what it left out.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{Query, transfer};
    /// let exported = transfer::export(&users, Query::all(), Vec::new()).report().await?;
    /// assert!(exported.left_out.is_empty(), "no full backup: {:?}", exported.left_out);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// As [`export`].
    pub async fn report(self) -> Result<Exported> {
        let (collection, query) = (self.collection.clone(), self.query.clone());
        let mut exported = self.write().await?;
        let listing = collection.database().list_collections(field("name").eq(collection.name()));
        exported.left_out.extend(match listing.stream().next().await {
            Some(Ok(info)) => left_out::options(&info.options),
            Some(Err(error)) => {
                Some(format!("its options, if any, which could not be listed: {error}"))
            }
            None => None,
        });
        exported.left_out.extend(left_out::beside_documents(&collection, query).await);
        Ok(exported)
    }

    fn matches(&self) -> All<Document> {
        self.fields.iter().cloned().fold(self.collection.all(self.query.clone()), All::include)
    }

    async fn write(mut self) -> Result<Exported> {
        let cannot_write = |error: io::Error| io_failure("write the output", error);
        let mut encoder: Box<dyn Encoder> = match self.format {
            Format::JsonLines => Box::new(json::Lines),
            Format::JsonArray => Box::new(json::Array::default()),
            Format::Mongo => Box::new(mongo::ExtendedJson::default()),
            #[cfg(feature = "csv")]
            Format::Csv if self.fields.is_empty() => {
                Box::new(csv::Table::of_all_fields(self.matches()).await?)
            }
            #[cfg(feature = "csv")]
            Format::Csv => Box::new(csv::Table::of(self.fields.clone())),
        };
        let (mut documents, mut unseen) = (self.matches().stream(), self.fields);
        let (mut chunk, mut written, mut bytes) = (Vec::new(), 0, 0);
        encoder.begin(&mut chunk);
        loop {
            let next = documents.try_next().await?;
            match &next {
                Some(document) => {
                    encoder.encode(document, &mut chunk).map_err(cannot_write)?;
                    unseen.retain(|path| path.get(document).is_none());
                    written += 1;
                }
                None => encoder.end(&mut chunk),
            }
            if chunk.len() >= CHUNK_BYTES || next.is_none() {
                self.output.write_all(&chunk).await.map_err(cannot_write)?;
                bytes += chunk.len() as u64;
                chunk.clear();
                self.observer.tell(self.collection.name(), Stage::Writing, written, bytes);
            }
            if next.is_none() {
                break;
            }
        }
        self.output.flush().await.map_err(cannot_write)?;
        let unseen = unseen.iter().filter(|_| written > 0);
        let unseen = unseen.map(|path| format!("the field {path}, which no exported document has"));
        Ok(Exported { documents: written, left_out: unseen.chain(encoder.left_out()).collect() })
    }
}

impl<'a> IntoFuture for Export<'a> {
    type Output = Result<u64>;
    type IntoFuture = BoxFuture<'a, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move {
            let collection = self.collection.clone();
            let Exported { documents, left_out } = self.report().await?;
            for thing in left_out {
                tracing::warn!(target: "dbspec", collection = collection.name(), "the export lacks {thing}");
            }
            Ok(documents)
        })
    }
}

impl fmt::Debug for Export<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Export").field("collection", &self.collection).finish_non_exhaustive()
    }
}
