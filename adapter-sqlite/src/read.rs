//! Reads, a page at a time. Between pages a stream holds no connection and no snapshot, so one that
//! is slow or forgotten keeps neither readers nor checkpoints waiting.

use std::{collections::VecDeque, slice, sync::Arc};

use dbspec_core::{
    Index, Result,
    adapter::{Batches, Filter, Find, Keyed, Leg, Route, batch},
};
use futures_util::{StreamExt, stream};
use rusqlite::types::ValueRef;

use crate::{
    access::Readers,
    error::Classify,
    jsonb, planning,
    rows::{FromRow, Select},
    schema::Table,
    session::Session,
};

pub(crate) const PAGE_ROWS: usize = 1024;
pub(crate) const PAGE_BYTES: usize = 4 << 20;

/// What is still to be read.
pub(crate) enum Rest {
    /// All of it.
    Query(Find),
    /// In id order, it is the read with a new bound on the id, along the leg and the index of before.
    Onward(Find, Box<Leg>, Option<Index>),
    /// In any other order, sorting again for each page would take too long, so the first kept the ids.
    Ids(VecDeque<Box<str>>, Filter),
}

type Page<T> = (Vec<T>, Option<Rest>);

pub(crate) async fn stream<T: FromRow>(
    readers: Readers,
    collection: &str,
    find: Find,
) -> Result<Batches<T>> {
    let collection = Arc::<str>::from(collection);
    let read = move |readers: Readers, rest: Rest| {
        let collection = collection.clone();
        async move { readers.run(move |session| page(session, &collection, rest)).await }
    };
    let (first, rest) = read(readers.clone(), Rest::Query(find)).await?;
    if rest.is_none() {
        return Ok(batch(first));
    }
    let later = stream::try_unfold(rest, move |rest| {
        let page = rest.map(|rest| read(readers.clone(), rest));
        async { if let Some(page) = page { page.await.map(Some) } else { Ok(None) } }
    });
    Ok(Box::pin(batch(first).chain(later)))
}

pub(crate) fn page<T: FromRow>(
    session: &mut Session,
    collection: &str,
    rest: Rest,
) -> Result<Page<T>> {
    let page = match rest {
        Rest::Query(ref find) if let Some(id) = find.filter.as_id().filter(|_| find.skip == 0) => {
            session.on_table(collection, |session, table| {
                let found = by_id(session, table, id, &Filter::EVERYTHING)?;
                Ok((Vec::from_iter(found.map(|(row, _)| row)), None))
            })
        }
        Rest::Query(find) => {
            session.read_table(collection, |session, table| query(session, table, &find))
        }
        Rest::Onward(find, leg, index) => session.read_table(collection, |session, table| {
            match index_of(table, &leg) == index.as_ref() {
                true => select(session, table, &find, slice::from_ref(&leg)),
                false => query(session, table, &find),
            }
        }),
        Rest::Ids(mut ids, filter) => {
            let read = session
                .read_table(collection, |session, table| by_ids(session, table, &ids, &filter))?;
            Ok(read.map(|(rows, taken)| {
                ids.drain(..taken);
                (rows, (!ids.is_empty()).then_some(Rest::Ids(ids, filter)))
            }))
        }
    };
    page.map(Option::unwrap_or_default)
}

/// With its size in bytes.
pub(crate) fn by_id<T: FromRow>(
    session: &Session,
    table: &Table,
    id: &str,
    filter: &Filter,
) -> Result<Option<(T, usize)>> {
    let sql = format!("SELECT doc FROM {} WHERE id = ?", table.name);
    let mut statement = session.connection.prepare_cached(&sql).classify()?;
    let mut rows = statement.query([id]).classify()?;
    let Some(row) = rows.next().classify()? else { return Ok(None) };
    let column = row.get_ref(0).classify()?;
    let matches = filter.conjuncts().is_empty() || filter.matches(&jsonb::document(id, column)?)?;
    matches.then(|| Ok((T::new(id, column)?, size(column)))).transpose()
}

/// Those that still match among the first of the ids, and how many ids that used up.
fn by_ids<T: FromRow>(
    session: &Session,
    table: &Table,
    ids: &VecDeque<Box<str>>,
    filter: &Filter,
) -> Result<(Vec<T>, usize)> {
    let (mut rows, mut bytes, mut taken) = (Vec::new(), 0, 0);
    for id in ids.iter().take(PAGE_ROWS) {
        if let Some((row, size)) = by_id(session, table, id, filter)? {
            rows.push(row);
            bytes += size;
        }
        taken += 1;
        if bytes >= PAGE_BYTES {
            break;
        }
    }
    Ok((rows, taken))
}

fn query<T: FromRow>(session: &Session, table: &Table, find: &Find) -> Result<Page<T>> {
    let Route { legs, rows, .. } = planning::route(session, table, find)?;
    match rows {
        Some(rows) => {
            Ok((rows.into_iter().skip(find.skip as usize).map(Keyed::into_row).collect(), None))
        }
        None => select(session, table, find, &legs),
    }
}

/// What one statement has given so far.
struct Taken<T> {
    page: Vec<T>,
    bytes: usize,
    /// The id that filled the page.
    last: Option<String>,
    /// The ids after that one.
    later: VecDeque<Box<str>>,
}

impl<T> Default for Taken<T> {
    fn default() -> Self {
        Self { page: Vec::new(), bytes: 0, last: None, later: VecDeque::new() }
    }
}

fn select<T: FromRow>(
    session: &Session,
    table: &Table,
    find: &Find,
    legs: &[Leg],
) -> Result<Page<T>> {
    let Find { filter, sort, skip, limit, .. } = find;
    let is_in_order = |leg: &Leg| leg.lookup.as_ref().is_none_or(|lookup| lookup.order.is_some());
    let resumable = match legs {
        [leg] if sort.paths().is_empty() && is_in_order(leg) => Some(leg),
        _ => None,
    };
    let select = Select { table, legs, filter, sort, skip: *skip, limit: *limit };
    let take = |taken: &mut Taken<T>, id: &str, column: ValueRef<'_>| {
        if taken.last.is_some() {
            taken.later.push_back(id.into());
            return Ok(resumable.is_none());
        }
        taken.page.push(T::new(id, column)?);
        taken.bytes += size(column);
        if taken.page.len() >= PAGE_ROWS || taken.bytes >= PAGE_BYTES {
            taken.last = Some(id.into());
        }
        Ok(true)
    };
    let Taken { page, last, later, .. } = select.run(session, take)?;
    let rest = match (last.filter(|_| !later.is_empty()), resumable) {
        (None, _) => None,
        (Some(last), Some(leg)) => {
            let (find, mut leg) = (resumed_after(&last, find, page.len()), Box::new(leg.clone()));
            leg.filter = find.filter.clone();
            let index = index_of(table, &leg).cloned();
            Some(Rest::Onward(find, leg, index))
        }
        (Some(_), None) => Some(Rest::Ids(later, filter.clone())),
    };
    Ok((page, rest))
}

fn index_of<'a>(table: &'a Table, leg: &Leg) -> Option<&'a Index> {
    table.indexes.get(leg.lookup.as_ref()?.index)
}

fn resumed_after(id: &str, find: &Find, read: usize) -> Find {
    let mut rest = find.clone();
    rest.filter = find.filter.after_id(id, find.sort.id_direction());
    (rest.skip, rest.limit) = (0, find.limit.map(|limit| limit - read as u64));
    rest
}

fn size(column: ValueRef<'_>) -> usize {
    column.as_bytes().map_or(0, <[u8]>::len)
}
