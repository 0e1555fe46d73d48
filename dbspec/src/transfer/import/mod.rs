//! Bytes become text (`encoding`, `source`), the text is cut into values (`scan`, `records`,
//! `dump`), and each is parsed (`syntax`), given its id (`identity`) and stored.

mod dump;
mod encoding;
mod identity;
mod records;
mod repeats;
mod report;
mod scan;
mod source;
mod syntax;

use std::fmt;

use futures_util::future::BoxFuture;
use tokio::io::AsyncRead;

use super::{
    Progress, Stage,
    progress::Observer,
    store::{Store, is_refusal},
};
use crate::{Collection, Result};
use identity::Origin;
use records::{Record, Records};
use repeats::{Fingerprint, Repeats};
use report::Report;
pub use report::{ImportError, Imported};
use source::{Position, Source};

/// Stores the documents of a JSON array, JSON Lines, one or several pretty-printed objects,
/// `mongoexport` output or a CouchDB dump, in UTF-8 or UTF-16. The input says which it is.
///
/// `_id` becomes `id`, and an `$oid` or an integer there becomes a string. Of a document with both
/// `id` and `_id`, the one written first is the identity and the other is kept as `_id`. A document
/// replaces the one of the same `id`, if any. `input` needs no buffer.
///
/// ```
/// # use dbspec::{Collection, transfer};
/// # async fn example(books: Collection) -> dbspec::Result<()> {
/// let json = br#"[{"isbn": "0-201-03801-3", "volume": 1}]"#;
/// let imported = transfer::import(&books, &json[..]).id_field("isbn").await?;
/// assert_eq!(imported.stored, 1);
/// # Ok(()) }
/// ```
///
/// # Errors
/// Unless every document went in. One that cannot be stored is passed over; input that is not JSON,
/// or a failing backend, stops the import. What was stored until then stays.
pub fn import<'a, T>(collection: &Collection<T>, input: impl AsyncRead + Send + 'a) -> Import<'a> {
    Import {
        collection: collection.typed(),
        records: Records::new(Source::new(Box::pin(input))),
        id_field: None,
        observer: Observer::default(),
    }
}

/// An [`import`] that has not run yet.
#[must_use = "nothing is imported until this is awaited"]
pub struct Import<'a> {
    collection: Collection,
    records: Records<'a>,
    id_field: Option<String>,
    observer: Observer<'a>,
}

/// What is remembered of a document until its write is answered.
struct Pending {
    at: Position,
    origin: Origin,
    id: Option<Fingerprint>,
}

impl<'a> Import<'a> {
    /// Takes each id from this field, which stays in the document. An `id` that was there is kept
    /// as `_id`, and a document without the field is refused.
    pub fn id_field(self, name: impl Into<String>) -> Self {
        Self { id_field: Some(name.into()), ..self }
    }

    /// Calls `callback` after each batch.
    pub fn on_progress(self, callback: impl FnMut(Progress<'_>) + Send + 'a) -> Self {
        Self { observer: Observer::new(callback), ..self }
    }

    async fn run(mut self) -> Result<Imported, ImportError> {
        let mut store = Store::new(self.collection.clone());
        let (mut report, mut repeats) = (Report::default(), Repeats::default());
        loop {
            if !report.has_stopped()
                && let Err(error) = self.fill(&mut store, &mut report).await
            {
                report.stop(error);
            }
            for (Pending { at, origin, id }, result) in store.turn().await {
                match result {
                    Ok(()) => {
                        report.stored(origin);
                        repeats.extend(id);
                    }
                    Err(error) if is_refusal(&error) => report.refuse(at, error),
                    Err(error) => report.fail(at, error),
                }
            }
            if let Err(error) = repeats.spill_if_full().await {
                report.stop(error);
            }
            let (stored, bytes) = (report.imported.stored, self.records.bytes_read());
            self.observer.tell(self.collection.name(), Stage::Writing, stored, bytes);
            if store.is_idle() {
                break;
            }
        }
        match repeats.count().await {
            Ok(repeated) => report.imported.repeated_ids = repeated,
            Err(error) => report.stop(error),
        }
        report.finish()
    }

    /// Reads until the batch is full or the input ends.
    async fn fill(&mut self, store: &mut Store<Pending>, report: &mut Report) -> Result<()> {
        while !store.is_full()
            && let Some(Record { at, document, dump }) = self.records.next().await?
        {
            let content = match (document, dump) {
                (Ok(entry), Some(dump)) => dump.content(entry, &mut report.imported),
                (document, _) => document.map(Some),
            };
            let Some(document) = content.transpose() else { continue };
            match document.and_then(|found| identity::settle(found, self.id_field.as_deref())) {
                Ok((document, origin)) => {
                    let id = document.id().map(Fingerprint::of);
                    store.push(Pending { at, origin, id }, document);
                }
                Err(error) => report.refuse(at, error),
            }
        }
        Ok(())
    }
}

impl<'a> IntoFuture for Import<'a> {
    type Output = Result<Imported, ImportError>;
    type IntoFuture = BoxFuture<'a, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(self.run())
    }
}

impl fmt::Debug for Import<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Import")
            .field("collection", &self.collection)
            .field("id_field", &self.id_field)
            .finish_non_exhaustive()
    }
}

fn invalid(message: impl Into<String>) -> crate::Error {
    crate::Error::new(crate::ErrorKind::InvalidDocument, message)
}
