use dbspec_core::{adapter::quote, engine::unreachable_collections};
use futures_util::{TryStreamExt, future::BoxFuture};

use super::{
    Progress, Stage,
    indexes::{self, Uniqueness},
    left_out,
    progress::Observer,
    store::{Store, is_refusal},
    verify::{Comparison, ensure_apart, is_probe},
};
use crate::{
    Collection, CollectionInfo, Database, Document, Error, ErrorKind, Index, Query, Result, field,
};

/// Copies every collection with its indexes, and then checks each copy against its source.
///
/// A document replaces the target's of the same `id`, and nothing is deleted, so running it again
/// after an interruption finishes the job. It is not a snapshot: stop the source's writers first.
/// What the source holds and dbspec cannot carry is named in [`Copied::left_out`].
///
/// ```
/// # use dbspec::{Database, transfer};
/// # async fn example(old: Database, new: Database) -> dbspec::Result<()> {
/// for copied in transfer::copy(&old, &new).collections(["users", "orders"]).await? {
///     println!("{}: {} documents", copied.collection, copied.documents);
///     copied.left_out.iter().for_each(|thing| println!("  without {thing}"));
/// }
/// # Ok(()) }
/// ```
///
/// # Errors
/// `InvalidUrl` if both are one database, however each was opened. `InvalidName` if the source
/// lacks a named collection. `Unsupported`, before any document is written, if the target cannot
/// keep one of its unique indexes. `Partial` if anything fails once documents were written. A copy that
/// does not match its source is such a failure, and so is a collection whose name dbspec does not
/// allow; both are reported after the other collections are done.
pub fn copy<'a>(source: &Database, target: &Database) -> Copying<'a> {
    Copying {
        source: source.clone(),
        target: target.clone(),
        names: None,
        uniqueness: Uniqueness::Required,
        observer: Observer::default(),
        written: 0,
    }
}

/// A [`copy`] that has not run yet.
#[derive(Debug)]
#[must_use = "nothing is copied until this is awaited"]
pub struct Copying<'a> {
    source: Database,
    target: Database,
    names: Option<Vec<String>>,
    uniqueness: Uniqueness,
    observer: Observer<'a>,
    written: u64,
}

/// A collection that was copied and checked.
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

impl<'a> Copying<'a> {
    /// Copies only these collections.
    pub fn collections(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { names: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Goes on where the target cannot keep a unique index. It gets a plain one, and
    /// [`Copied::left_out`] says so.
    ///
    /// ```
    /// # #[cfg(feature = "memory")] #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// let source = dbspec::open("memory://").await?;
    /// source.create_index("users", dbspec::Index::new(["email"]).unique()).await?;
    /// let target = dbspec::open("memory://?offers=none").await?;
    /// assert!(dbspec::transfer::copy(&source, &target).await.is_err());
    /// let copied = dbspec::transfer::copy(&source, &target).allow_non_unique().await?;
    /// assert_eq!(copied[0].left_out, [r#"the uniqueness of the index ["email"]"#]);
    /// # Ok(()) } #[cfg(not(feature = "memory"))] fn main() {}
    /// ```
    pub fn allow_non_unique(self) -> Self {
        Self { uniqueness: Uniqueness::WherePossible, ..self }
    }

    /// Calls `callback` after each batch of each stage.
    pub fn on_progress(self, callback: impl FnMut(Progress<'_>) + Send + 'a) -> Self {
        Self { observer: Observer::new(callback), ..self }
    }

    async fn run(&mut self) -> Result<Vec<Copied>> {
        let selected = select(&self.source, self.names.as_deref()).await?;
        let unique = self.unique_indexes(&selected).await?;
        let are_apart = ensure_apart(&self.source, &self.target).await?;
        // Before any document, since only trying shows whether this collection can have it.
        for (info, index) in unique {
            create(&self.target, info).await?;
            let target = self.target.collection(&info.name)?;
            let present = self.target.list_indexes(&info.name).await?;
            let created = indexes::create(&target, &index, &present, self.uniqueness).await;
            created.map_err(|error| error.context(place(info)))?;
        }
        let (mut copied, mut faults) = (Vec::new(), Vec::new());
        if self.names.is_none() {
            let unreachable = unreachable_collections(&self.source).await?;
            faults.extend(unreachable.iter().map(|reason| format!("not copied: {reason}")));
        }
        for info in selected {
            let place = place(&info);
            match self.copy_one(info, are_apart).await {
                Ok(Ok(collection)) => copied.push(collection),
                Ok(Err(fault)) => faults.push(format!("{place}: {fault}")),
                // Such as a document that cannot be read, which says nothing of the other collections.
                Err(error) if error.kind() == ErrorKind::Backend => {
                    faults.push(format!("{place}: {error}"))
                }
                Err(error) => return Err(error.context(place)),
            }
        }
        if faults.is_empty() {
            return Ok(copied);
        }
        // The error takes the place of the result, so it names these too.
        for Copied { collection, options_left_out, left_out, .. } in copied {
            let lacks = left_out::options(&options_left_out).into_iter().chain(left_out);
            faults.extend(lacks.map(|it| format!("the copy of {} lacks {it}", quote(&collection))));
        }
        Err(Error::new(ErrorKind::Backend, faults.join("; ")))
    }

    async fn unique_indexes<'i>(
        &mut self,
        selected: &'i [CollectionInfo],
    ) -> Result<Vec<(&'i CollectionInfo, Index)>> {
        let mut unique = Vec::new();
        for info in selected {
            let listed = self.source.list_indexes(&info.name).await;
            let listed = listed.map_err(|error| error.context(place(info)))?;
            unique.extend(listed.into_iter().filter(Index::is_unique).map(|index| (info, index)));
        }
        if let (Some((info, index)), Uniqueness::Required) = (unique.first(), self.uniqueness) {
            let target = self.target.collection(&info.name)?;
            indexes::check(&target, index).map_err(|error| error.context(place(info)))?;
        }
        Ok(unique)
    }

    /// The inner error says how the copy differs from the source.
    async fn copy_one(
        &mut self,
        info: CollectionInfo,
        are_apart: bool,
    ) -> Result<Result<Copied, String>> {
        let name = &info.name;
        let (source, target) = (self.source.collection(name)?, self.target.collection(name)?);
        let options_left_out = create(&self.target, &info).await?;
        // Where the two may be one, nothing is written that need not be.
        let is_done = !are_apart
            && Comparison::of(&source, &target, &mut self.observer).await?.fault().is_none();
        let refusal = if is_done { None } else { self.copy_documents(&source, &target).await? };

        // After the documents: building an index at once is faster than keeping it up.
        let (mut indexes, mut lost) = (Vec::new(), Vec::new());
        let present = self.target.list_indexes(name).await?;
        for index in self.source.list_indexes(name).await? {
            if !present.contains(&index) {
                self.observer.tell(name, Stage::Indexing, 0, 0);
            }
            let created = indexes::create(&target, &index, &present, self.uniqueness).await?;
            lost.extend((created != index).then(|| format!("the uniqueness of the index {index}")));
            indexes.push(created);
        }

        let comparison = Comparison::of(&source, &target, &mut self.observer).await?;
        Ok(match (comparison.fault(), refusal) {
            (Some(fault), Some(refusal)) if refusal.kind() == ErrorKind::Duplicate => Err(format!(
                "{fault} ({refusal}; if the target has that value from an earlier copy, drop its \
                 collection and copy again)"
            )),
            (Some(fault), Some(refusal)) => Err(format!("{fault} ({refusal})")),
            (Some(fault), None) if comparison.repeated.is_some() => Err(fault),
            (Some(fault), None) => Err(format!("{fault} (was either side written to meanwhile?)")),
            (None, _) => Ok(Copied {
                collection: info.name,
                documents: comparison.equal,
                indexes,
                only_in_target: comparison.only_in_target,
                options_left_out,
                left_out: [lost, left_out::beside_documents(&source, Query::all()).await].concat(),
            }),
        })
    }

    /// Goes on past documents that the target refuses, and gives the first refusal.
    async fn copy_documents(
        &mut self,
        source: &Collection,
        target: &Collection,
    ) -> Result<Option<Error>> {
        let mut documents = source.all(Query::all()).stream();
        let mut store = Store::new(target.clone());
        let (written_before, mut refusal, mut failure) = (self.written, None, None);
        loop {
            while failure.is_none() && !store.is_full() {
                match documents.try_next().await {
                    Ok(Some(document)) => store.push((), document),
                    Ok(None) => break,
                    Err(error) => failure = Some(error),
                }
            }
            for ((), result) in store.turn().await {
                match result {
                    Ok(()) => self.written += 1,
                    Err(error) if is_refusal(&error) => refusal = refusal.or(Some(error)),
                    Err(error) => failure = failure.or(Some(error)),
                }
            }
            self.observer.tell(source.name(), Stage::Writing, self.written - written_before, 0);
            if store.is_idle() {
                return failure.map_or(Ok(refusal), Err);
            }
        }
    }
}

impl<'a> IntoFuture for Copying<'a> {
    type Output = Result<Vec<Copied>>;
    type IntoFuture = BoxFuture<'a, Self::Output>;

    fn into_future(mut self) -> Self::IntoFuture {
        Box::pin(async move { self.run().await.map_err(|error| error.after_writing(self.written)) })
    }
}

fn place(info: &CollectionInfo) -> String {
    format!("collection {}", quote(&info.name))
}

async fn select(source: &Database, names: Option<&[String]>) -> Result<Vec<CollectionInfo>> {
    let wanted = names.map_or_else(Query::all, |names| field("name").is_in(names));
    let listed = source.list_collections(wanted).stream().try_collect::<Vec<_>>().await;
    let mut all = listed.map_err(|error| match (error.kind(), names) {
        (ErrorKind::Denied, None) => {
            error.context("cannot list the collections, so name those to copy")
        }
        _ => error,
    })?;
    all.retain(|info| names.is_some() || !is_probe(&info.name));
    match names.into_iter().flatten().find(|name| all.iter().all(|info| info.name != **name)) {
        None => Ok(all),
        Some(name) => {
            let message = format!("the source has no collection {}", quote(name));
            Err(Error::new(ErrorKind::InvalidName, message))
        }
    }
}

/// Creates the collection, so that an empty one is copied too. Gives the options that it lacks.
async fn create(target: &Database, info: &CollectionInfo) -> Result<Document> {
    let listed = target.list_collections(field("name").eq(&info.name)).stream().try_next().await?;
    let created = async |options| match target.create_collection(&info.name, options).await {
        Err(error) if error.kind() == ErrorKind::Unsupported => Ok(false),
        other => other.map(|_| true),
    };
    let has_options = match listed {
        Some(existing) => existing.options == info.options,
        None if created(info.options.clone()).await? => true,
        None => created(Document::new()).await.map(|_| false)?,
    };
    Ok(if has_options { Document::new() } else { info.options.clone() })
}
