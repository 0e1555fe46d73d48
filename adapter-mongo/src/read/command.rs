//! Chooses how a read is run, and writes its commands.

use std::collections::BTreeSet;

use dbspec_core::{
    Direction, Path, Result,
    adapter::{Find, Progress, Projection, Sort},
};
use mongodb::bson::{RawArrayBuf, RawBson, RawDocumentBuf, raw::cstr, rawdoc};

use super::{Cursor, cursor::BATCH_ROWS, sign};
use crate::{
    codec::{ID, is_path_safe, key, object_id, stored_name, stored_path},
    filter::{Branches, Selector},
    server::{Member, Server},
};

/// The server sorts by 32 keys, of which `_id` is one.
pub(crate) const MAX_SORT_KEYS: usize = 31;
/// Past this many rows, fetching those that are skipped costs more than a sort on the server.
const MAX_WINDOW_ROWS: u64 = 20_000;
/// The types that have a place in dbspec's order.
const ORDERED_TYPES: [&str; 7] = ["null", "int", "long", "double", "string", "bool", "date"];

/// Compares by code point, whatever the collection's own default is.
pub(crate) fn simple_collation() -> RawDocumentBuf {
    rawdoc! { "locale": "simple" }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Route {
    /// At most one document can match, so there is nothing to sort.
    OneId,
    /// In the order of `_id`.
    ById,
    /// The first rows in the native order, which an index serves, checked when they arrive.
    Window,
    /// Sorted on the server by keys that it computes: always right, and never from an index.
    ComputedSort,
    /// A sort that is MongoDB's own, or none, sent as it was written.
    AsWritten,
    /// Left to the core to sort.
    Unsorted,
}

pub(super) struct Read<'a> {
    pub(super) server: &'a Server,
    pub(super) collection: &'a str,
    pub(super) find: &'a Find,
    pub(super) member: Member,
    selector: Selector,
    projection: Option<RawDocumentBuf>,
}

impl<'a> Read<'a> {
    pub(super) fn new(
        server: &'a Server,
        collection: &'a str,
        find: &'a Find,
        member: Member,
    ) -> Result<Self> {
        let selector = Selector::new(&find.filter)?;
        let projection = if selector.exact { projection(find)? } else { None };
        Ok(Self { server, collection, find, member, selector, projection })
    }

    pub(super) fn is_exact(&self) -> bool {
        self.selector.exact
    }

    pub(super) fn branches(&self) -> Branches {
        Branches::of(&self.selector.bson)
    }

    pub(super) fn route(&self) -> Route {
        let sort = &self.find.sort;
        let paths = || sort.paths().iter().map(|(path, _)| path);
        let is_few = self.find.wanted().is_some_and(|wanted| wanted <= MAX_WINDOW_ROWS);
        let is_unreachable = |path: &Path| path.as_name().is_none() && stored_path(path).is_none();
        // Only the first key can have an index, which is what vouches for a nested one.
        let can_be_checked = paths().len() == 1 || !sort.is_nested();
        // The server may refuse a sort by two keys, which would end a transaction.
        let can_be_checked =
            can_be_checked && (paths().len() == 1 || !self.server.is_in_transaction());
        if self.find.filter.as_id().is_some_and(|id| object_id(id).is_none()) {
            Route::OneId
        } else if sort.is_spread() || sort.leaves_ties() {
            if is_native(sort) { Route::AsWritten } else { Route::Unsorted }
        } else if paths().len() == 0 {
            Route::ById
        } else if !self.is_exact() || paths().len() > MAX_SORT_KEYS || paths().any(is_unreachable) {
            Route::Unsorted
        } else if is_few && can_be_checked && paths().all(|path| stored_path(path).is_some()) {
            Route::Window
        } else {
            Route::ComputedSort
        }
    }

    pub(super) async fn open(&self, command: RawDocumentBuf) -> Result<Cursor> {
        Cursor::open(self.server, self.server.with_read_concern(command), self.member).await
    }

    /// How many rows decide the result, if the server can tell which.
    pub(super) fn wanted(&self) -> Option<u64> {
        self.find.wanted().filter(|_| self.is_exact())
    }

    pub(super) fn unsorted(&self) -> RawDocumentBuf {
        let mut command = self.select(self.selector.bson.clone());
        if self.route() != Route::OneId {
            command.append(cstr!("batchSize"), i64::from(BATCH_ROWS));
        }
        command
    }

    /// Every document, whole, under the collection's own collation.
    pub(super) fn everything(&self) -> RawDocumentBuf {
        rawdoc! { "find": self.collection, "batchSize": i64::from(BATCH_ROWS) }
    }

    /// A `find` in the native order, of the matches that also match `among`.
    pub(super) fn native_sort(
        &self,
        among: Option<RawDocumentBuf>,
        skip: u64,
        limit: Option<u64>,
    ) -> Result<RawDocumentBuf> {
        let mut command = match among {
            Some(among) => self.select(rawdoc! { "$and": [self.selector.bson.clone(), among] }),
            None => self.select(self.selector.bson.clone()),
        };
        command.append(cstr!("sort"), native_order(&self.find.sort)?);
        command.append(cstr!("allowDiskUse"), true);
        if skip > 0 {
            command.append(cstr!("skip"), long(skip));
        }
        if let Some(limit) = limit {
            command.append(cstr!("limit"), long(limit));
        }
        // One more than the limit, so that the server closes the cursor with the first batch.
        let is_one_batch = |limit: &u64| match self.route() {
            Route::AsWritten => *limit < BATCH_ROWS.into(),
            route => route == Route::Window,
        };
        let whole = limit.filter(is_one_batch).map(|limit| limit + 1);
        command.append(cstr!("batchSize"), long(whole.unwrap_or(BATCH_ROWS.into())));
        Ok(command)
    }

    /// The `find` of [`Route::AsWritten`], and what it does.
    pub(super) fn as_written(&self) -> Result<(RawDocumentBuf, Progress)> {
        Ok(match self.is_exact() {
            true => (self.native_sort(None, self.find.skip, self.find.limit)?, Progress::COMPLETE),
            false => (self.native_sort(None, 0, None)?, Progress::unpaged(false, true)),
        })
    }

    /// The stages that give the documents of an exact read in a [native](is_native) order.
    pub(super) fn as_stages(&self) -> Result<Vec<RawDocumentBuf>> {
        let (&Find { skip, limit, .. }, order) = (self.find, native_order(&self.find.sort)?);
        let stages = [
            Some(rawdoc! { "$match": self.selector.bson.clone() }),
            (!order.is_empty()).then(|| rawdoc! { "$sort": order }),
            (skip > 0).then(|| rawdoc! { "$skip": long(skip) }),
            limit.map(|limit| rawdoc! { "$limit": long(limit) }),
        ];
        Ok(stages.into_iter().flatten().collect())
    }

    pub(super) fn computed_sort(&self) -> Result<RawDocumentBuf> {
        let (mut keyed, mut sort) = (rawdoc! { "document": "$$ROOT" }, RawDocumentBuf::new());
        for (position, (path, direction)) in self.find.sort.paths().iter().enumerate() {
            let position = format!("key{position}");
            keyed.append(key(&position)?, sort_key(path, *direction));
            sort.append(key(&position)?, sign(*direction));
        }
        let id = rawdoc! { "$convert": { "input": "$_id", "to": "string", "onError": null } };
        keyed.append(cstr!("id"), id);
        sort.append(cstr!("id"), sign(self.find.sort.id_direction()));
        let Find { skip, limit, .. } = *self.find;
        let stages = [
            Some(rawdoc! { "$match": self.selector.bson.clone() }),
            Some(rawdoc! { "$replaceWith": keyed }),
            Some(rawdoc! { "$sort": sort }),
            (skip > 0).then(|| rawdoc! { "$skip": long(skip) }),
            limit.map(|limit| rawdoc! { "$limit": long(limit) }),
            Some(rawdoc! { "$replaceWith": "$document" }),
            self.projection.clone().map(|projection| rawdoc! { "$project": projection }),
        ];
        Ok(rawdoc! {
            "aggregate": self.collection,
            "pipeline": RawArrayBuf::from_iter(stages.into_iter().flatten()),
            "collation": simple_collation(),
            "allowDiskUse": true,
            "cursor": { "batchSize": i64::from(BATCH_ROWS) },
        })
    }

    fn select(&self, filter: RawDocumentBuf) -> RawDocumentBuf {
        let mut command =
            rawdoc! { "find": self.collection, "filter": filter, "collation": simple_collation() };
        if let Some(projection) = &self.projection {
            command.append(cstr!("projection"), projection);
        }
        command
    }
}

/// For a sort all of whose paths MongoDB can name.
pub(crate) fn native_order(sort: &Sort) -> Result<RawDocumentBuf> {
    let mut order = RawDocumentBuf::new();
    for (path, direction) in sort.paths() {
        order.append(key(&stored_path(path).unwrap_or_default())?, sign(*direction));
    }
    if !sort.leaves_ties() {
        order.append(cstr!("_id"), sign(sort.id_direction()));
    }
    Ok(order)
}

/// Whether the server can be given all of a sort's paths.
pub(crate) fn is_native(sort: &Sort) -> bool {
    sort.paths().len() <= MAX_SORT_KEYS
        && sort.paths().iter().all(|(path, _)| stored_path(path).is_some())
}

fn long(count: u64) -> i64 {
    count.try_into().unwrap_or(i64::MAX)
}

/// The field's value, with null for a missing one, and a last place for what has no order.
fn sort_key(path: &Path, direction: Direction) -> RawDocumentBuf {
    let last = if direction == Direction::Asc { RawBson::MaxKey } else { RawBson::MinKey };
    rawdoc! { "$let": {
        "vars": { "value": { "$ifNull": [value_at(path), null] } },
        "in": { "$cond": [
            { "$in": [{ "$type": "$$value" }, RawArrayBuf::from_iter(ORDERED_TYPES)] },
            "$$value",
            last,
        ] },
    } }
}

/// An expression's own path would go into an array on its way.
fn value_at(path: &Path) -> RawDocumentBuf {
    let Some(stored) = stored_path(path).filter(|_| path.as_name().is_none()) else {
        return rawdoc! { "$getField": { "$literal": &*stored_name(path.field().unwrap_or_default()) } };
    };
    let way = stored.match_indices('.').map(|(end, _)| format!("${}", &stored[..end]));
    let are_objects = way.map(|field| rawdoc! { "$eq": [{ "$type": field }, "object"] });
    rawdoc! { "$cond": [{ "$and": RawArrayBuf::from_iter(are_objects) }, format!("${stored}"), null] }
}

/// Leaves in `id` and the sorted fields, which checking the order needs. The core takes them out.
fn projection(find: &Find) -> Result<Option<RawDocumentBuf>> {
    let sorted = || find.sort.keys().iter().map(|(name, _)| name);
    let (names, included) = match &find.projection {
        Projection::Only(names) => {
            let names = BTreeSet::from_iter(names.iter().chain(sorted()));
            if !names.iter().all(|name| is_path_safe(name)) {
                return Ok(None);
            }
            (Vec::from_iter(names), true)
        }
        Projection::Without(names) => {
            let spare = |name: &&String| is_path_safe(name) && sorted().all(|key| key != *name);
            (names.iter().filter(spare).collect(), false)
        }
        _ => return Ok(None),
    };
    let mut projection = RawDocumentBuf::new();
    for name in names.iter().filter(|name| **name != ID) {
        projection.append(key(&stored_name(name))?, included);
    }
    if included {
        // Answered from an index alone, a missing field would come back as null. No index has this.
        let unindexed = (0..).map(|n| format!("unindexed{n}")).find(|it| !names.contains(&it));
        projection.append(key(&unindexed.unwrap_or_default())?, true);
    }
    Ok(Some(projection).filter(|projection| !projection.is_empty()))
}
