use std::{collections::BTreeMap, time::Duration};

use futures_util::{Stream, StreamExt, TryFutureExt, stream};
use serde::Serialize;
use tracing::Instrument;

use crate::{
    Collection, Database, Document, Error, ErrorKind, Query, Result,
    adapter::{Filter, Listing, Predicate},
    limits::check_collection_name,
};

const NAME: &str = "name";

/// A collection, as a listing describes it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CollectionInfo {
    /// Its name, as it was written.
    pub name: String,
    /// What it was created with. Empty except on MongoDB.
    pub options: Document,
}

impl CollectionInfo {
    /// For adapters: a collection without options.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), options: Document::new() }
    }

    /// What a filter sees.
    fn flattened(&self) -> Document {
        let options = self.options.iter().map(|(key, value)| (format!("options.{key}"), value));
        let mut flat: Document = options.collect();
        flat.insert(NAME, &self.name);
        flat
    }
}

/// A listing from [`Database::list_collections`] that has not run yet. Each form gives the
/// collections once each, in the code point order of their names.
#[derive(Clone, Debug)]
#[must_use = "nothing is listed until `names`, `handles` or `stream` is called"]
pub struct ListCollections {
    database: Database,
    filter: Query,
    listing: Listing,
    timeout: Option<Duration>,
}

impl ListCollections {
    pub(crate) fn new(database: Database, filter: Query) -> Self {
        Self { database, filter, listing: Listing::default(), timeout: None }
    }

    /// Fails with `Unavailable` if the whole listing takes longer.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// On MongoDB, lets a user who may not list everything list the names of those that they may use.
    pub fn authorized_collections(mut self, only_authorized: bool) -> Self {
        self.listing.authorized_only = only_authorized;
        self
    }

    /// A hint: how many entries to fetch from the server at a time.
    pub fn batch_size(mut self, entries: u32) -> Self {
        self.listing.batch_size = Some(entries);
        self
    }

    /// The names.
    pub async fn names(self) -> Result<Vec<String>> {
        Ok(self.run(true).await?.into_iter().map(|info| info.name).collect())
    }

    /// A handle on each.
    pub async fn handles(self) -> Result<Vec<Collection>> {
        let database = self.database.clone();
        self.names().await?.iter().map(|name| database.collection(name)).collect()
    }

    /// The name and options of each.
    pub fn stream(self) -> impl Stream<Item = Result<CollectionInfo>> + Send + Unpin + 'static {
        self.run(false).map_ok(|listed| stream::iter(listed).map(Ok)).try_flatten_stream().boxed()
    }

    async fn run(mut self, names_only: bool) -> Result<Vec<CollectionInfo>> {
        // The query as written: simplifying would take every entry to have an `id`.
        let filter = self.filter.into_written()?;
        self.listing.names_only = names_only && filter.fields().iter().all(|field| *field == NAME);
        self.listing.among = filter.conjuncts().iter().find_map(names_listed);
        let listed = self.database.adapter().list_collections(&self.listing);
        let listed = listed.instrument(self.database.span("list_collections", ""));
        let listed = match self.timeout {
            None => listed.await?,
            Some(timeout) => tokio::time::timeout(timeout, listed).await.map_err(|_| {
                Error::new(ErrorKind::Unavailable, format!("no listing came within {timeout:?}"))
            })??,
        };
        let mut by_name = BTreeMap::new();
        for info in listed {
            if check_collection_name(&info.name).is_ok() && filter.matches(&info.flattened())? {
                by_name.insert(info.name.clone(), info);
            }
        }
        Ok(by_name.into_values().collect())
    }
}

/// The names of which a condition takes no others. Those that no collection can have are dropped.
fn names_listed(condition: &Filter) -> Option<Vec<String>> {
    let operands = match condition {
        Filter::Field(field, Predicate::Eq(name)) if field == NAME => vec![name],
        Filter::Field(field, Predicate::In(names)) if field == NAME => names.iter().collect(),
        _ => return None,
    };
    let names = operands.into_iter().filter_map(|operand| operand.as_str());
    Some(names.filter(|name| check_collection_name(name).is_ok()).map(Into::into).collect())
}
