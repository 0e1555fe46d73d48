//! Reads, a page at a time. Between pages a stream holds no connection and no snapshot, so one that
//! is slow or forgotten keeps neither readers nor checkpoints waiting.

use std::{collections::VecDeque, sync::Arc};

use dbspec_core::{
    Direction, Document, Result,
    adapter::{Batches, Comparison, Filter, Find, Predicate, Revision, Sort, Stored, batch},
};
use futures_util::{StreamExt, stream};
use rusqlite::{
    Row,
    types::{Value as Sql, ValueRef},
};

use crate::{
    access::Readers,
    error::Classify,
    jsonb,
    schema::Table,
    select::Selection,
    session::Session,
    statements::{reads_index_backwards, select},
};

const PAGE_ROWS: usize = 1024;
const PAGE_BYTES: usize = 4 << 20;

/// What a row is read as.
pub(crate) trait FromRow: Send + Sized + 'static {
    fn new(document: Document, column: ValueRef<'_>) -> Self;
}

impl FromRow for Document {
    fn new(document: Document, _: ValueRef<'_>) -> Self {
        document
    }
}

/// A document's revision is its stored bytes.
impl FromRow for Stored {
    fn new(document: Document, column: ValueRef<'_>) -> Self {
        Self { document, revision: Revision::new(Sql::try_from(column).unwrap_or(Sql::Null)) }
    }
}

/// What is still to be read.
pub(crate) enum Rest {
    /// A statement is to be run. In id order, that is the whole read with a new bound on the id.
    Query(Find),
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
        Rest::Query(find) => match find.filter.as_id().filter(|_| find.skip == 0) {
            Some(id) => session.on_table(collection, |session, table| {
                Ok((
                    Vec::from_iter(
                        by_id(session, table, id, &Filter::EVERYTHING)?.map(|(row, _)| row),
                    ),
                    None,
                ))
            }),
            None => {
                session.refresh()?;
                session.on_table(collection, |session, table| query(session, table, &find))
            }
        },
        Rest::Ids(mut ids, filter) => {
            let read = session
                .on_table(collection, |session, table| by_ids(session, table, &ids, &filter))?;
            Ok(read.map(|(rows, taken)| {
                ids.drain(..taken);
                (rows, (!ids.is_empty()).then_some(Rest::Ids(ids, filter)))
            }))
        }
    };
    page.map(Option::unwrap_or_default)
}

fn by_id<T: FromRow>(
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
    let document = jsonb::document(id, column)?;
    Ok(filter.matches(&document)?.then(|| (T::new(document, column), size(column))))
}

/// Those that still match among the first of the ids, and how many ids that used up.
fn by_ids<T: FromRow>(
    session: &Session,
    table: &Table,
    ids: &VecDeque<Box<str>>,
    filter: &Filter,
) -> Result<(Vec<T>, usize)> {
    // One snapshot for the page is much cheaper than one for each row.
    let connection = &session.connection;
    let _snapshot = connection
        .is_autocommit()
        .then(|| connection.unchecked_transaction())
        .transpose()
        .classify()?;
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
    let selection = Selection::new(table, &find.filter, &find.sort);
    if let Some(page) = run(session, selection, find)? {
        return Ok(page);
    }
    let mut unordered = Selection::new(table, &find.filter, &Sort::default());
    unordered.index_order = None;
    run(session, unordered, find).map(Option::unwrap_or_default)
}

/// `None` if the index turned out not to give the order.
fn run<T: FromRow>(
    session: &Session,
    mut selection: Selection<'_>,
    find: &Find,
) -> Result<Option<Page<T>>> {
    let backwards = reads_index_backwards(&selection, find);
    let resumable = find.sort.keys().is_empty()
        && (selection.index.is_none() || selection.index_order.is_some());
    let (sql, mut unskipped) = select(&mut selection, find);
    selection.run(session, &sql, |statement| {
        let mut rows = statement.raw_query();
        let (mut page, mut bytes, mut ids) = (Vec::new(), 0, VecDeque::new());
        while let Some(row) = rows.next().classify()? {
            let (id, column) = columns(row)?;
            let full = page.len() >= PAGE_ROWS || bytes >= PAGE_BYTES;
            if full && resumable {
                let rest = resume_at(id, find, page.len());
                return Ok(Some((page, Some(rest))));
            }
            let document = (backwards || !full).then(|| jsonb::document(id, column)).transpose()?;
            match document {
                Some(document) if backwards && find.sort.has_unordered(&document) => {
                    return Ok(None);
                }
                _ if unskipped > 0 => unskipped -= 1,
                Some(document) if !full => {
                    page.push(T::new(document, column));
                    bytes += size(column);
                }
                _ => ids.push_back(id.into()),
            }
        }
        Ok(Some((page, (!ids.is_empty()).then(|| Rest::Ids(ids, find.filter.clone())))))
    })
}

fn resume_at(id: &str, find: &Find, read: usize) -> Rest {
    let onward =
        if find.sort.id_direction() == Direction::Asc { Comparison::Gte } else { Comparison::Lte };
    let is_earlier_bound = |part: &&Filter| matches!(part, Filter::Field(name, Predicate::Compare(c, _)) if name == "id" && *c == onward);
    let kept = find.filter.conjuncts().iter().filter(|part| !is_earlier_bound(part)).cloned();
    let mut rest = find.clone();
    rest.filter =
        kept.fold(Filter::Field("id".into(), Predicate::Compare(onward, id.into())), Filter::and);
    (rest.skip, rest.limit) = (0, find.limit.map(|limit| limit - read as u64));
    Rest::Query(rest)
}

fn columns<'r>(row: &'r Row<'_>) -> Result<(&'r str, ValueRef<'r>)> {
    let id = row.get_ref(0).and_then(|id| Ok(id.as_str()?));
    Ok((
        id.classify().map_err(|error| error.context("a row's id is not text"))?,
        row.get_ref(1).classify()?,
    ))
}

fn size(column: ValueRef<'_>) -> usize {
    column.as_bytes().map_or(0, <[u8]>::len)
}
