//! The operations on references, and their bounds.

use std::collections::BTreeMap;

use dbspec_core::engine::Engine;
use futures_util::{TryFutureExt, TryStreamExt};
use serde::de::DeserializeOwned;

use super::{
    Address, Resolved,
    address::{Home, is_hex},
    dbref, forward,
    places::Places,
    populate::{Populator, past_limit},
    scope::Scope,
    traverse::{End, Traversal},
};
use crate::{
    Collection, Database, Document, Documents, Error, ErrorKind, Options, Query, Result, ToPath,
    Value, adapter::Find, field,
};

const RESOLVE_DEPTH: usize = 100;
const POPULATE_DEPTH: usize = 1;
const LIMIT: usize = 250_000;

/// Follows references, level by level, with one read per collection per level.
///
/// The reads are not a snapshot. An `$id` that is an integer finds the id that is its decimal
/// string, and an `{"$oid": …}` its hex string.
///
/// ```
/// # use dbspec::{doc, refs::{DbRef, Resolver}};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// # let users = dbspec::open("memory://").await?.collection("users")?;
/// users.set(doc! { "id": "7", "name": "Ada" }).await?;
/// let page = Resolver::new().populate(&users, [doc! { "boss": DbRef::new("users", 7) }]).await?;
/// assert_eq!(page, [doc! { "boss": { "id": "7", "name": "Ada" } }]);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Resolver {
    depth: Option<usize>,
    limit: usize,
    places: Places,
    databases: BTreeMap<String, Database>,
}

impl Default for Resolver {
    fn default() -> Self {
        Self { depth: None, limit: LIMIT, places: Places::default(), databases: BTreeMap::new() }
    }
}

impl Resolver {
    /// Makes a resolver with the default [`depth`](Self::depth) and [`limit`](Self::limit), which
    /// follows no `$db`.
    ///
    /// ```
    /// # use dbspec::{doc, refs::{ForwardRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// users.set([doc! { "id": "ada" }, doc! { "id": "bob", "boss": ForwardRef::new("ada") }]).await?;
    /// assert_eq!(Resolver::new().resolve_id(&users, "bob").await?.documents().len(), 2);
    /// # Ok(()) }
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Follows at most this many references in a row. The default is 100 for resolving, and 1 for
    /// populating.
    ///
    /// ```
    /// # use dbspec::{doc, refs::{ForwardRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// users.set([doc! { "id": "ada" }, doc! { "id": "bob", "boss": ForwardRef::new("ada") }]).await?;
    /// let eve = doc! { "boss": ForwardRef::new("bob") };
    /// let page = Resolver::new().depth(2).populate(&users, [eve]).await?;
    /// assert_eq!(page, [doc! { "boss": { "id": "bob", "boss": { "id": "ada" } } }]);
    /// # Ok(()) }
    /// ```
    pub fn depth(self, levels: usize) -> Self {
        Self { depth: Some(levels), ..self }
    }

    /// Looks up at most this many documents, found or not, beyond the starting ones. The default is
    /// 250,000. Past it, resolving gives a [truncated](Resolved::is_truncated) result, and
    /// populating fails with `TooLarge`.
    ///
    /// ```
    /// # use dbspec::{doc, refs::{ForwardRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// let eve = doc! { "friends": [ForwardRef::new("ada"), ForwardRef::new("bob")] };
    /// assert!(Resolver::new().limit(1).resolve(&users, [eve]).await?.is_truncated());
    /// # Ok(()) }
    /// ```
    pub fn limit(self, documents: usize) -> Self {
        Self { limit: documents, ..self }
    }

    /// Takes only the references that stand right at these paths, in every document that it comes
    /// to. By default it takes those at any depth.
    ///
    /// ```
    /// # use dbspec::{doc, refs::{ForwardRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// users.set(doc! { "id": "ada" }).await?;
    /// let bob = doc! { "boss": ForwardRef::new("ada"), "friend": ForwardRef::new("ada") };
    /// let page = Resolver::new().only(["boss"]).populate(&users, [bob]).await?;
    /// assert_eq!(page, [doc! { "boss": { "id": "ada" }, "friend": ForwardRef::new("ada") }]);
    /// # Ok(()) }
    /// ```
    pub fn only(self, paths: impl IntoIterator<Item: ToPath>) -> Self {
        Self { places: Places::only(paths.into_iter().map(|it| it.to_path()).collect()), ..self }
    }

    /// Follows a DBRef whose `$db` is `name` into `database`, which may be on any backend. If
    /// references name their own database, hand in a clone of that too.
    ///
    /// ```
    /// # use dbspec::{doc, refs::{DbRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?;
    /// let hr = dbspec::open("memory://").await?;
    /// hr.collection("users")?.set(doc! { "id": "ada" }).await?;
    /// let post = doc! { "author": DbRef::new("users", "ada").with_database("hr") };
    /// let page = Resolver::new().database("hr", hr).populate(&posts, [post]).await?;
    /// assert_eq!(page, [doc! { "author": { "id": "ada" } }]);
    /// # Ok(()) }
    /// ```
    pub fn database(mut self, name: impl Into<String>, database: Database) -> Self {
        self.databases.insert(name.into(), database);
        self
    }

    /// Gathers `documents`, which are of `collection`, and all that they lead to. Nothing is
    /// substituted, so cycles are harmless. A starting document without an `id` has its references
    /// followed, but is not in the result.
    ///
    /// ```
    /// # use dbspec::{doc, field, refs::{DbRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let posts = dbspec::open("memory://").await?.collection("posts")?;
    /// posts.set(doc! { "draft": true, "author": DbRef::new("users", "gone") }).await?;
    /// let drafts = posts.all(field("draft").eq(true)).await?;
    /// let resolved = Resolver::new().resolve(&posts, drafts).await?;
    /// assert!(resolved.missing().map(|address| address.id()).eq(["gone"]));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if a path given to [`only`](Self::only) is malformed, and `Unavailable`,
    /// `Denied` or `Backend` if a read fails. A dangling reference and a result that was cut are no
    /// errors: the result reports them.
    pub async fn resolve<T>(
        &self,
        collection: &Collection<T>,
        documents: impl IntoIterator<Item = Document>,
    ) -> Result<Resolved> {
        let home = Home::local(collection.name());
        let mut traversal = Traversal::new(self.scope(collection), &self.places, self.limit);
        for document in documents {
            traversal.follow(&home, &document);
            if let Some(id) = document.id() {
                traversal.keep(home.address(id), document);
            }
        }
        Ok(traversal.run(self.depth.unwrap_or(RESOLVE_DEPTH)).await?.0)
    }

    /// Does what [`resolve`](Self::resolve) does, starting from the document with this `id`. If
    /// there is no such document, it is reported as missing.
    ///
    /// ```
    /// # use dbspec::{doc, refs::{ForwardRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let users = dbspec::open("memory://").await?.collection("users")?;
    /// users.set(doc! { "id": "ada", "boss": ForwardRef::new("ada") }).await?;
    /// assert_eq!(Resolver::new().resolve_id(&users, "ada").await?.documents().len(), 1);
    /// assert_eq!(Resolver::new().resolve_id(&users, "eve").await?.missing().len(), 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// `InvalidQuery` if a path given to [`only`](Self::only) is malformed, and `Unavailable`,
    /// `Denied` or `Backend` if a read fails.
    pub async fn resolve_id<T>(&self, collection: &Collection<T>, id: &str) -> Result<Resolved> {
        // Reading the start takes one level and one lookup.
        let depth = self.depth.unwrap_or(RESOLVE_DEPTH).saturating_add(1);
        let mut traversal =
            Traversal::new(self.scope(collection), &self.places, self.limit.saturating_add(1));
        traversal.want(Home::local(collection.name()).address(id));
        Ok(traversal.run(depth).await?.0)
    }

    /// Replaces each reference in `documents`, which are of `collection`, with a copy of its
    /// document, and reads the results as the collection's type. A cycle repeats down to the depth.
    ///
    /// A reference stays if it dangles, is past the depth, or has a `$db` that was not handed in.
    /// A field of type [`Link`](super::Link) takes either.
    ///
    /// ```
    /// # use dbspec::{Query, doc, refs::{DbRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let db = dbspec::open("memory://").await?;
    /// # let users = db.collection("users")?;
    /// # let posts = db.collection("posts")?;
    /// users.set(doc! { "id": "ada", "name": "Ada" }).await?;
    /// posts.set(doc! { "id": "notes", "author": DbRef::new("users", "ada") }).await?;
    /// let page = Resolver::new().populate(&posts, posts.all(Query::all()).await?).await?;
    /// assert_eq!(page, [doc! { "id": "notes", "author": { "id": "ada", "name": "Ada" } }]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// - `InvalidDocument` if a result does not fit `T`.
    /// - `TooLarge` if the lookups or the copies are more than the [`limit`](Self::limit), if the
    ///   copies take more than 256 MiB, or if a result nests deeper than a document may.
    /// - `InvalidQuery` if a path given to [`only`](Self::only) is malformed.
    /// - `Unavailable`, `Denied` or `Backend` if a read fails.
    pub async fn populate<T: DeserializeOwned + 'static>(
        &self,
        collection: &Collection<T>,
        documents: impl IntoIterator<Item = Document>,
    ) -> Result<Vec<T>> {
        let (home, documents) = (Home::local(collection.name()), Vec::from_iter(documents));
        let depth = self.depth.unwrap_or(POPULATE_DEPTH);
        // A starting document may be a projection, so a reference to it is read like any other.
        let mut traversal = Traversal::new(self.scope(collection), &self.places, self.limit);
        for document in &documents {
            traversal.follow(&home, document);
        }
        let (resolved, end) = traversal.run(depth).await?;
        if end == End::Limit {
            return Err(past_limit(self.limit));
        }
        let mut populator = Populator::new(&resolved, &self.places, self.limit);
        documents
            .iter()
            .map(|start| populator.populate(&home, start, depth)?.into_typed())
            .collect()
    }

    /// Streams, in id order, the documents of `collection` that refer to the document `id` of
    /// `target`, whether or not that exists.
    ///
    /// A reference can be anywhere in a document, so this reads the whole collection, unless it is
    /// told [where they are](Self::only). With one such path, and a target in another collection, an
    /// index on that path's `$id` serves it.
    ///
    /// ```
    /// # use dbspec::{doc, refs::{DbRef, Resolver}};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// # let db = dbspec::open("memory://").await?;
    /// # let users = db.collection("users")?;
    /// # let posts = db.collection("posts")?;
    /// posts.set(doc! { "id": "notes", "author": DbRef::new("users", "ada") }).await?;
    /// let mut by_ada = Resolver::new().referrers(&posts, &users, "ada");
    /// assert_eq!(by_ada.try_next().await?.unwrap().id(), Some("notes"));
    /// assert_eq!(by_ada.try_next().await?, None);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// Errors come from the stream. It gives `InvalidQuery` if `target` is in another database that
    /// was not [handed in](Self::database), or if a path given to [`only`](Self::only) is
    /// malformed. It gives `InvalidDocument` for a document that does not fit `T`, and
    /// `Unavailable`, `Denied` or `Backend` if the read fails.
    pub fn referrers<T, U>(
        &self,
        collection: &Collection<T>,
        target: &Collection<U>,
        id: &str,
    ) -> Documents<T> {
        let (scope, home) = (self.scope(collection), Home::local(collection.name()));
        let target = scope.home(target.database(), target.name()).map(|home| home.address(id));
        let (engine, places) = (Engine::of(collection), self.places.clone());
        let span = engine.span("referrers");
        let pages = async move {
            let target = target.ok_or_else(|| {
                let message =
                    "the target is in another database: name it with `Resolver::database`";
                Error::new(ErrorKind::InvalidQuery, message)
            })?;
            places.check()?;
            let candidates = may_refer_to(&target, &home, &places);
            let pages = engine.find(Find::new(candidates, Options::new(), None)?).await?;
            Ok(pages.map_ok(move |mut page| {
                page.retain(|document| {
                    let mut found = places.references(document).into_iter();
                    found.any(|found| scope.locate(&home, found) == target)
                });
                page
            }))
        };
        Documents::new(Box::pin(pages.try_flatten_stream()), span)
    }

    fn scope<T>(&self, collection: &Collection<T>) -> Scope {
        Scope::new(collection.database(), &self.databases)
    }
}

/// Takes at least the documents of `from` that refer to `target` at one of the places.
fn may_refer_to(target: &Address, from: &Home, places: &Places) -> Query {
    let id = target.id();
    let by_dbref = places.holding(dbref::ID, |path| match is_hex(id) {
        // An `$oid` may be in upper case.
        true => field(path).exists(true),
        false => field(path).is_in(id.parse().map(Value::Int).into_iter().chain([id.into()])),
    });
    match target.home == *from {
        true => by_dbref.or(places.holding(forward::KEY, |path| field(path).eq(id))),
        false => by_dbref,
    }
}
