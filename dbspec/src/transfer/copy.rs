use futures_util::future::BoxFuture;

use super::{
    Progress, follow,
    indexes::Uniqueness,
    job::{Copied, Job, Verdict, place},
    progress::Observer,
};
use crate::{CollectionInfo, Database, ErrorKind, Result};

/// Copies every collection with its indexes, and then checks each copy against its source.
///
/// A document replaces the target's of the same `id`, and nothing is deleted, so running it again
/// after an interruption finishes the job. It is not a snapshot: stop the source's writers first,
/// or [`follow`](Copying::follow) them.
/// What the source holds and dbspec cannot carry is named in [`Copied::left_out`].
///
/// ```
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// # use dbspec::{doc, transfer};
/// # let (old, new) = (users.database(), &dbspec::open("memory://").await?);
/// users.set(doc! { "id": "ada" }).await?;
/// transfer::copy(old, new).await?;
/// assert_eq!(new.collection("users")?.count(dbspec::by_id("ada")).await?, 1);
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
    Copying(Job {
        source: source.clone(),
        target: target.clone(),
        names: None,
        uniqueness: Uniqueness::Required,
        observer: Observer::default(),
        written: 0.into(),
    })
}

/// A [`copy`] that has not run yet. Awaiting it runs it, and fails as [`copy`] says.
///
/// ```
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// # use dbspec::{doc, transfer};
/// # let (old, new) = (users.database(), &dbspec::open("memory://").await?);
/// users.set(doc! { "id": "ada" }).await?;
/// let copying = transfer::copy(old, new).allow_non_unique();
/// assert_eq!(copying.await?.len(), 1);
/// # Ok(()) }
/// ```
#[derive(Debug)]
#[must_use = "nothing is copied until this is awaited"]
pub struct Copying<'a>(Job<'a>);

impl<'a> Copying<'a> {
    /// Copies only these collections.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{doc, transfer};
    /// # let (old, new) = (users.database(), &dbspec::open("memory://").await?);
    /// users.set(doc! { "id": "ada" }).await?;
    /// old.collection("logs")?.set(doc! {}).await?;
    /// assert_eq!(transfer::copy(old, new).collections(["users"]).await?.len(), 1);
    /// # Ok(()) }
    /// ```
    pub fn collections(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self(Job { names: Some(names.into_iter().map(Into::into).collect()), ..self.0 })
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
        Self(Job { uniqueness: Uniqueness::WherePossible, ..self.0 })
    }

    /// Calls `callback` after each batch of each stage.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// # use dbspec::{doc, transfer};
    /// # let (old, new) = (users.database(), &dbspec::open("memory://").await?);
    /// users.set(doc! { "id": "ada" }).await?;
    /// let mut done = 0;
    /// transfer::copy(old, new).on_progress(|at| done = at.documents).await?;
    /// assert_eq!(done, 1);
    /// # Ok(()) }
    /// ```
    pub fn on_progress(self, callback: impl FnMut(Progress<'_>) + Send + 'a) -> Self {
        Self(Job { observer: Observer::new(callback), ..self.0 })
    }

    /// Copies while the source is being written, and then keeps the target in step until `finish` is
    /// ready: with its deletes, and with the collections that are made and dropped. Stop the source's
    /// writers before that. It then takes in their last changes and checks the copy.
    ///
    /// It keeps its place in the target's collection `dbspec-follow`, so after any interruption the same
    /// call goes on from there. That collection is dropped at the end. A backend that is away is
    /// waited for.
    ///
    /// ```
    /// # #[cfg(feature = "memory")] #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # use dbspec::{doc, transfer};
    /// let (old, new) = (dbspec::open("memory://").await?, dbspec::open("memory://").await?);
    /// let (finish, finished) = tokio::sync::oneshot::channel::<()>();
    /// let moving = tokio::spawn(transfer::copy(&old, &new).follow(async { _ = finished.await }));
    ///
    /// old.collection("users")?.set(doc! { "id": "ada" }).await?;
    /// drop(finish);
    /// assert_eq!(moving.await.unwrap()?[0].documents, 1);
    /// # Ok(()) } #[cfg(not(feature = "memory"))] fn main() {}
    /// ```
    ///
    /// # Errors
    /// As [`copy`]. `Unsupported` if the source has no [changes](crate::Capability::Changes), and
    /// `HistoryLost` if some are gone and it cannot tell which of the target's documents to delete.
    /// A source that is still written after `finish` fails the check.
    pub fn follow(
        self,
        finish: impl Future<Output = ()> + Send + 'a,
    ) -> BoxFuture<'a, Result<Vec<Copied>>> {
        Box::pin(async move { self.0.ended(follow::run(&self.0, Box::pin(finish)).await) })
    }

    async fn run(&self) -> Result<Vec<Copied>> {
        let selected = self.0.select().await?;
        let are_apart = self.0.prepare(&selected).await?;
        let mut verdicts = self.0.unreachable().await?;
        for info in selected {
            let place = place(&info.name);
            verdicts.push(match self.copy_one(&info, are_apart).await {
                Ok(verdict) => verdict,
                // Such as a document that cannot be read, which says nothing of the other collections.
                Err(error) if error.kind() == ErrorKind::Backend => {
                    Err(format!("{place}: {error}"))
                }
                Err(error) => return Err(error.context(place)),
            });
        }
        Job::sum_up(verdicts)
    }

    async fn copy_one(&self, info: &CollectionInfo, are_apart: bool) -> Result<Verdict> {
        let (job, mut refusal) = (&self.0, None);
        let options_left_out = job.create(info).await?;
        // Where the two may be one, nothing is written that need not be.
        if are_apart || job.compare(&info.name).await?.fault().is_some() {
            job.copy_documents(&info.name, |_, error| _ = refusal.get_or_insert(error)).await?;
        }
        job.check(&info.name, options_left_out, refusal.as_ref()).await
    }
}

impl<'a> IntoFuture for Copying<'a> {
    type Output = Result<Vec<Copied>>;
    type IntoFuture = BoxFuture<'a, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move { self.0.ended(self.run().await) })
    }
}
