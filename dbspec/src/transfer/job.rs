//! The steps of a copy, whether or not it follows its source.

use std::{
    fmt::Display,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use dbspec_core::{adapter::quote, engine::unreachable_collections};
use futures_util::{Stream, TryStreamExt};

use super::{
    Stage,
    indexes::{self, Expiry, Uniqueness},
    left_out,
    progress::Observer,
    store::{Store, is_refusal},
    verify::{Comparison, ensure_apart, is_probe},
};
use crate::{CollectionInfo, Database, Document, Error, ErrorKind, Index, Query, Result, field};

/// The collection in which a copy that follows its source keeps its place.
pub(super) const CHECKPOINTS: &str = "dbspec-follow";

/// A collection that was copied and checked.
///
/// ```
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// # use dbspec::{doc, transfer};
/// # let (old, new) = (users.database(), &dbspec::open("memory://").await?);
/// users.set(doc! { "id": "ada" }).await?;
/// let copied = transfer::copy(old, new).await?.remove(0);
/// assert_eq!((copied.collection.as_str(), copied.documents), ("users", 1));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Copied {
    /// Its name.
    pub collection: String,
    /// The documents that are now the same on both sides.
    pub documents: u64,
    /// The source's indexes, as the target now has them.
    pub indexes: Vec<Index>,
    /// The documents that only the target has. They were left alone.
    pub only_in_target: u64,
    /// The source's options, such as `capped`, if the copy does not have them.
    pub options_left_out: Document,
    /// What else the source holds and the copy lacks, such as attachments or another program's
    /// indexes. Each is a phrase for people.
    pub left_out: Vec<String>,
}

/// The error says how a copy differs from its source.
pub(super) type Verdict = Result<Copied, String>;

#[derive(Debug)]
pub(super) struct Job<'a> {
    pub(super) source: Database,
    pub(super) target: Database,
    pub(super) names: Option<Vec<String>>,
    pub(super) uniqueness: Uniqueness,
    pub(super) observer: Observer<'a>,
    pub(super) written: AtomicU64,
}

impl Job<'_> {
    /// The source's collections, of those that are wanted.
    pub(super) async fn list(&self) -> Result<Vec<CollectionInfo>> {
        let wanted =
            self.names.as_ref().map_or_else(Query::all, |names| field("name").is_in(names));
        let listed = self.source.list_collections(wanted).stream().try_collect::<Vec<_>>().await;
        let mut all = listed.map_err(|error| match (error.kind(), &self.names) {
            (ErrorKind::Denied, None) => {
                error.context("cannot list the collections, so name those to copy")
            }
            _ => error,
        })?;
        all.retain(|info| {
            self.names.is_some() || !(is_probe(&info.name) || info.name == CHECKPOINTS)
        });
        Ok(all)
    }

    /// As [`list`](Self::list), but each that was named must be there.
    pub(super) async fn select(&self) -> Result<Vec<CollectionInfo>> {
        let all = self.list().await?;
        if all.is_empty() && self.names.is_none() {
            tracing::warn!(target: "dbspec", "the source has no collections; is its URL right?");
        }
        match self.names.iter().flatten().find(|name| all.iter().all(|info| info.name != **name)) {
            None => Ok(all),
            Some(name) => {
                let message = format!("the source has no collection {}", quote(name));
                Err(Error::new(ErrorKind::InvalidName, message))
            }
        }
    }

    /// Refuses what cannot end well, before any document is written. Says whether the two databases
    /// are known to be apart.
    pub(super) async fn prepare(&self, selected: &[CollectionInfo]) -> Result<bool> {
        let unique = self.unique_indexes(selected).await?;
        let are_apart = ensure_apart(&self.source, &self.target).await?;
        // Only trying shows whether this collection can have it.
        for (info, index) in unique {
            self.create(info).await?;
            let target = self.target.collection(&info.name)?;
            let present = self.target.list_indexes(&info.name).await?;
            let created =
                indexes::create(&target, &Expiry::Later.of(index), &present, self.uniqueness).await;
            created.map_err(|error| error.context(place(&info.name)))?;
        }
        Ok(are_apart)
    }

    async fn unique_indexes<'i>(
        &self,
        selected: &'i [CollectionInfo],
    ) -> Result<Vec<(&'i CollectionInfo, Index)>> {
        let mut unique = Vec::new();
        for info in selected {
            let listed = self.source.list_indexes(&info.name).await;
            let listed = listed.map_err(|error| error.context(place(&info.name)))?;
            unique.extend(listed.into_iter().filter(Index::is_unique).map(|index| (info, index)));
        }
        if let (Some((info, index)), Uniqueness::Required) = (unique.first(), self.uniqueness) {
            let target = self.target.collection(&info.name)?;
            indexes::check(&target, index).map_err(|error| error.context(place(&info.name)))?;
        }
        Ok(unique)
    }

    /// Of the collections whose names dbspec does not allow.
    pub(super) async fn unreachable(&self) -> Result<Vec<Verdict>> {
        if self.names.is_some() {
            return Ok(Vec::new());
        }
        let reasons = unreachable_collections(&self.source).await?;
        Ok(reasons.iter().map(|reason| Err(format!("not copied: {reason}"))).collect())
    }

    /// Creates the collection, so that an empty one is copied too. Gives the options that it lacks.
    pub(super) async fn create(&self, info: &CollectionInfo) -> Result<Document> {
        let created = async |options| match self.target.create_collection(&info.name, options).await
        {
            Err(error) if error.kind() == ErrorKind::Unsupported => Ok(false),
            other => other.map(|_| true),
        };
        let has_options = match info_of(&self.target, &info.name).await? {
            Some(existing) => existing.options == info.options,
            None if created(info.options.clone()).await? => true,
            None => created(Document::new()).await.map(|_| false)?,
        };
        Ok(if has_options { Document::new() } else { info.options.clone() })
    }

    /// Goes on past a document that the target refuses, and gives its id and why to `refused`.
    pub(super) async fn copy_documents(
        &self,
        name: &str,
        refused: impl FnMut(String, Error),
    ) -> Result<()> {
        let documents = self.source.collection(name)?.all(Query::all()).stream();
        let stored = |n| self.observer.tell(name, Stage::Writing, n, 0);
        self.store(name, documents, refused, stored).await
    }

    /// As [`copy_documents`](Self::copy_documents), and tells after each batch how many are `stored`.
    pub(super) async fn store(
        &self,
        name: &str,
        mut documents: impl Stream<Item = Result<Document>> + Unpin,
        mut refused: impl FnMut(String, Error),
        stored: impl Fn(u64),
    ) -> Result<()> {
        let (mut store, mut n, mut failure) = (Store::new(self.target.collection(name)?), 0, None);
        loop {
            while failure.is_none() && !store.is_full() {
                match documents.try_next().await {
                    Ok(Some(it)) => store.push(it.id().unwrap_or_default().to_owned(), it),
                    Ok(None) => break,
                    Err(error) => failure = Some(error),
                }
            }
            let before = n;
            for (id, result) in store.turn().await {
                match result {
                    Ok(_) => n += 1,
                    Err(error) if is_refusal(&error) => refused(id, error),
                    Err(error) => failure = failure.or(Some(error)),
                }
            }
            self.note_written(n - before);
            stored(n);
            if store.is_idle() {
                return failure.map_or(Ok(()), Err);
            }
        }
    }

    /// Gives the indexes as the target now has them, and what they lack. It comes after the
    /// documents: building an index at once is faster than keeping it up.
    pub(super) async fn copy_indexes(
        &self,
        name: &str,
        expiry: Expiry,
    ) -> Result<(Vec<Index>, Vec<String>)> {
        let (target, mut indexes, mut lost) =
            (self.target.collection(name)?, Vec::new(), Vec::new());
        let present = self.target.list_indexes(name).await?;
        let wanted = self.source.list_indexes(name).await?;
        for own in present.iter().filter(|it| it.expiry().is_some()) {
            if !wanted.iter().any(|it| it.expiry().is_some() && it.paths() == own.paths()) {
                warn(
                    name,
                    format_args!(
                        "the target's index {own} makes documents expire, and the source has no such index"
                    ),
                );
            }
        }
        for index in wanted {
            let index = expiry.of(index);
            if !present.contains(&index) {
                self.observer.tell(name, Stage::Indexing, 0, 0);
            }
            let created = indexes::create(&target, &index, &present, self.uniqueness).await?;
            lost.extend((created != index).then(|| format!("the uniqueness of the index {index}")));
            indexes.push(created);
        }
        Ok((indexes, lost))
    }

    pub(super) async fn compare(&self, name: &str) -> Result<Comparison> {
        let (source, target) = (self.source.collection(name)?, self.target.collection(name)?);
        Comparison::of(&source, &target, &self.observer).await
    }

    /// Gives a copy its indexes, and compares it with its source. A `refusal` is the likely cause of
    /// a difference.
    pub(super) async fn check(
        &self,
        name: &str,
        options_left_out: Document,
        refusal: Option<&Error>,
    ) -> Result<Verdict> {
        let (indexes, lost) = self.copy_indexes(name, Expiry::Now).await?;
        let comparison = self.compare(name).await?;
        let Some(fault) = comparison.fault() else {
            let beside =
                left_out::beside_documents(&self.source.collection(name)?, Query::all()).await;
            return Ok(Ok(Copied {
                collection: name.into(),
                documents: comparison.equal,
                indexes,
                only_in_target: comparison.only_in_target,
                options_left_out,
                left_out: [lost, beside].concat(),
            }));
        };
        let cause = match refusal {
            Some(refusal) if refusal.kind() == ErrorKind::Duplicate => format!(
                " ({refusal}; if the target has that value from an earlier copy, drop its \
                 collection and copy again)"
            ),
            Some(refusal) => format!(" ({refusal})"),
            None if comparison.repeated.is_some() => String::new(),
            None => " (was either side written to meanwhile?)".into(),
        };
        Ok(Err(format!("{}: {fault}{cause}", place(name))))
    }

    pub(super) fn sum_up(verdicts: Vec<Verdict>) -> Result<Vec<Copied>> {
        let mut faults =
            Vec::from_iter(verdicts.iter().filter_map(|it| it.as_ref().err().cloned()));
        let copied = verdicts.into_iter().flatten();
        if faults.is_empty() {
            return Ok(copied.collect());
        }
        // The error takes the place of the result, so it names these too.
        for Copied { collection, options_left_out, left_out, .. } in copied {
            let lacks = left_out::options(&options_left_out).into_iter().chain(left_out);
            faults.extend(lacks.map(|it| format!("the copy of {} lacks {it}", quote(&collection))));
        }
        Err(Error::new(ErrorKind::Backend, faults.join("; ")))
    }

    pub(super) fn note_written(&self, documents: u64) {
        self.written.fetch_add(documents, Relaxed);
    }

    /// The outcome as it stands after what was written.
    pub(super) fn ended<T>(&self, outcome: Result<T>) -> Result<T> {
        outcome.map_err(|error| error.after_writing(self.written.load(Relaxed)))
    }
}

pub(super) fn place(collection: &str) -> String {
    format!("collection {}", quote(collection))
}

pub(super) fn warn(collection: &str, message: impl Display) {
    tracing::warn!(target: "dbspec", "{}: {message}", place(collection));
}

pub(super) async fn info_of(database: &Database, name: &str) -> Result<Option<CollectionInfo>> {
    database.list_collections(field("name").eq(name)).stream().try_next().await
}
