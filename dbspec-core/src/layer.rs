//! What the layers in the `dbspec` crate need beyond the four methods. It is not public API: it
//! changes with them, in any release.

use std::{cmp::Ordering, collections::HashMap, mem, sync::Arc};

use tracing::{Instrument, Span};

use crate::{
    All, Collection, Database, Direction, Document, Documents, Error, ErrorKind, Options, Query,
    Result, Value,
    adapter::{
        Attempt, Batches, Edit, Filter, Find, Listing, Modified, Modify, Predicate, Sort, Stored,
        Write,
        fallback::{self, each_result},
    },
    limits::{SYSTEM_PREFIX, check_collection_name},
    value::check::Measure,
};
pub use crate::{
    engine::modify::Tally,
    value::{
        Collation,
        check::{check_field, prepare_document},
        digits::{keep_long_numbers, may_hold_long_numbers},
    },
    values::UPDATE_OPERATORS,
};

/// Quotes a user's text for a message, cut short.
pub fn quote(text: &str) -> String {
    crate::error::quote(text)
}

/// Parses the JSON of an update, a pipeline or an option. What is malformed is `InvalidQuery`.
pub fn parse_request(json: &str) -> Result<Value> {
    crate::value::reader::parse(json, ErrorKind::InvalidQuery)
}

/// Whether two handles are clones of one.
pub fn same_database(a: &Database, b: &Database) -> bool {
    a.is_clone_of(b)
}

/// Why each of a user's collections that listings pass over cannot be reached: by its name.
pub async fn unreachable_collections(database: &Database) -> Result<Vec<Error>> {
    let listing = Listing { names_only: true, ..Listing::default() };
    let mut listed = database.adapter().list_collections(&listing).await?;
    listed.retain(|info| !info.name.starts_with(SYSTEM_PREFIX));
    listed.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(listed.iter().filter_map(|info| check_collection_name(&info.name).err()).collect())
}

/// The equalities of a query that an upsert starts its document from.
pub fn equalities(query: &Query) -> Document {
    query.equalities()
}

/// The query with its conditions on the field `from` moved to the field `to`.
pub fn rename_field(mut query: Query, from: &str, to: &str) -> Query {
    query.for_each_field(&|name, _| {
        if name == from {
            to.clone_into(name);
        }
    });
    query
}

/// Checks a query on computed documents, which unlike stored ones may have any `id` or none.
pub fn computed_filter(mut query: Query, collation: Option<&Collation>) -> Result<Filter> {
    if let Some(collation) = collation {
        query.for_each_field(&|_, predicate| {
            let plain = mem::replace(predicate, Predicate::Exists);
            *predicate = Predicate::Collated(Box::new(plain), collation.clone());
        });
    }
    query.into_written()
}

/// The order in which a sort puts two values of one field.
pub fn field_order(collation: Option<Collation>) -> impl Fn(&Value, &Value, Direction) -> Ordering {
    let sort = Sort::new(vec![Default::default()], collation);
    move |a, b, direction| sort.compare_values(a, b, direction)
}

/// Checks fields against the data model and the limits, whatever their `id`.
pub fn check_fields(fields: &Document, invalid: ErrorKind) -> Result<()> {
    Measure::new(invalid).object(fields, 1)
}

/// Checks a read of stored documents, with no default limit.
pub fn plan(query: Query, options: Options, collation: Option<Collation>) -> Result<Find> {
    options.into_find(query, collation)
}

/// Makes a read compare strings by a collation.
pub fn collate<T>(mut read: All<T>, collation: Option<Collation>) -> All<T> {
    read.collation = collation;
    read
}

/// A user's value as a document, at no cost if it is one.
pub fn encode<T: serde::Serialize + 'static>(value: &T) -> Result<Document> {
    Document::encode(value)
}

/// Pages as the stream that users see.
pub fn documents<T>(pages: Batches<Document>, span: Span) -> Documents<T> {
    Documents::new(pages, span)
}

/// The engine under a collection. Documents given to it must have passed [`prepare_document`].
#[derive(Clone, Debug)]
pub struct Engine(Collection);

impl Engine {
    /// The engine under this collection.
    pub fn of<T>(collection: &Collection<T>) -> Self {
        Self(collection.typed())
    }

    /// The span of an operation on this collection.
    pub fn span(&self, operation: &'static str) -> Span {
        self.0.span(operation)
    }

    /// Runs a read.
    pub async fn find(&self, find: Find) -> Result<Batches<Document>> {
        self.0.target().stream(find).await
    }

    /// Counts the matches.
    pub async fn count(&self, filter: Filter) -> Result<u64> {
        self.0.target().count(filter).await
    }

    /// The documents that have these ids, with their revisions.
    pub async fn fetch(&self, ids: &[&str]) -> Result<HashMap<String, Stored>> {
        let target = self.0.target();
        fallback::fetch(target.adapter, target.name, &Filter::ids(ids.iter().copied())).await
    }

    /// Makes conditional writes on distinct ids, and gives a result for each.
    pub async fn write(&self, writes: Vec<Write>) -> Vec<Result<()>> {
        let (target, len) = (self.0.target(), writes.len());
        each_result(target.adapter.write(target.name, writes).await, len)
    }

    /// Stores a batch as `set` does, in which some documents may already have been refused.
    pub async fn put(&self, documents: Vec<Result<Document>>) -> Result<u64> {
        self.0.target().put_many(documents).instrument(self.span("set")).await
    }

    /// See [`Adapter::insert_in_order`](crate::adapter::Adapter::insert_in_order).
    pub async fn insert_in_order(&self, documents: Vec<Document>) -> Result<Vec<Result<()>>> {
        let target = self.0.target();
        target.adapter.insert_in_order(target.name, documents).await
    }

    /// Deletes the matches, as `set` does.
    pub async fn delete(&self, filter: &Filter) -> Result<u64> {
        self.0.target().delete(filter).await
    }

    /// Atomically edits the first match of `find`'s filter in its sort. `edit` may run many times.
    pub async fn modify_first(
        &self,
        find: Find,
        edit: impl Fn(&Document) -> Result<Edit> + Send + Sync + 'static,
    ) -> Result<Option<Modified>> {
        let first = Find { sort: find.sort, limit: Some(1), ..Find::matching(find.filter) };
        self.0.target().modify_first(Modify::new(first, Arc::new(edit))).await
    }

    /// Edits every match, each atomically, in id order up to the first that fails.
    pub async fn modify_all(
        &self,
        filter: &Filter,
        edit: impl Fn(&Document) -> Result<Edit> + Sync,
        tally: &mut Tally,
    ) -> Result<()> {
        self.0.target().modify_all(filter, &edit, tally).await
    }

    /// See [`Adapter::left_out`](crate::adapter::Adapter::left_out).
    pub async fn left_out(&self, query: Query) -> Result<Vec<String>> {
        let target = self.0.target();
        target.adapter.left_out(target.name, &query.into_filter(None)?).await
    }

    /// See [`Adapter::increment`](crate::adapter::Adapter::increment).
    pub async fn increment(&self, id: &str, amounts: &[(String, i64)]) -> Result<Attempt<()>> {
        let target = self.0.target();
        target.adapter.increment(target.name, id, amounts).await
    }
}
