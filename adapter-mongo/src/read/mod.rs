//! Reads. MongoDB's order is dbspec's but for two things: it puts ObjectIds after all strings, and
//! arrays and objects among the scalars. Each read takes the native order where it can tell that
//! neither is in the way, which in the common cases its first reply shows.

mod as_written;
mod by_id;
mod command;
mod count;
mod cursor;
mod distinct;
mod explain;
mod group;
mod probe;
mod repeats;
mod sorted;
mod steps;
mod winning_plan;

use dbspec_core::{
    Direction, Error, ErrorKind, Index, Result,
    adapter::{Batches, Filter, Find, Found, Progress, Revision, Row, Stored, batch, quote},
};
use futures_util::TryStreamExt;
use mongodb::bson::{RawDocument, RawDocumentBuf, rawdoc};

use crate::{
    codec::{decode_document, decode_row},
    error::is_collated_view,
    server::{Member, Server},
    write::Original,
};
pub(crate) use as_written::aggregate;
pub(crate) use by_id::IdKind;
pub(crate) use command::{MAX_SORT_KEYS, is_native, native_order, simple_collation};
use command::{Read, Route};
pub(crate) use count::count;
pub(crate) use cursor::Cursor;
pub(crate) use distinct::distinct;
pub(crate) use explain::explain;
pub(crate) use group::group;
pub(crate) use probe::has_match;
pub(crate) use winning_plan::WinningPlan;

/// What a stored document is read into.
trait FromBson: Sized + Send + 'static {
    fn decode(bson: &RawDocument) -> Result<Self>;

    fn id(&self) -> Option<&str>;
}

impl FromBson for Row {
    fn decode(bson: &RawDocument) -> Result<Self> {
        decode_row(bson)
    }

    fn id(&self) -> Option<&str> {
        self.id()
    }
}

impl FromBson for Stored {
    fn decode(bson: &RawDocument) -> Result<Self> {
        let document = decode_document(bson)?;
        let original = Original { bson: bson.to_owned(), document: document.clone() };
        Ok(Self { document, revision: Revision::new(original) })
    }

    fn id(&self) -> Option<&str> {
        self.document.id()
    }
}

/// `indexes` are those that may give the start of its sort.
pub(crate) async fn find(
    server: &Server,
    collection: &str,
    find: &Find,
    indexes: &[Index],
) -> Result<Found<Row>> {
    let member = if find.is_current { Member::Primary } else { Member::Preferred };
    let read = Read::new(server, collection, find, member)?;
    if let Some(rows) = read.in_steps(indexes).await? {
        return Ok(Found { rows: batch(rows), progress: Progress::unpaged(true, true) });
    }
    match run(&read).await {
        Err(error) if is_collated_view(&error) => {
            let rows = read.open(read.everything()).await?.rows();
            Ok(Found { rows, progress: Progress::unpaged(false, false) })
        }
        found => found,
    }
}

async fn run(read: &Read<'_>) -> Result<Found<Row>> {
    let (rows, progress) = match read.route() {
        Route::OneId | Route::ById => read.by_id().await?,
        Route::Window => match read.window().await? {
            Some(rows) => (batch(rows), Progress::COMPLETE),
            None => (read.open(read.computed_sort()?).await?.rows(), Progress::COMPLETE),
        },
        Route::ComputedSort => (read.open(read.computed_sort()?).await?.rows(), Progress::COMPLETE),
        Route::AsWritten if let Some(found) = read.find_as_written().await? => found,
        Route::AsWritten | Route::Unsorted => {
            (read.open(read.unsorted()).await?.rows(), Progress::unpaged(read.is_exact(), false))
        }
    };
    Ok(Found { rows, progress })
}

/// A write follows, which a secondary's older version would only lose.
pub(crate) async fn scan(
    server: &Server,
    collection: &str,
    filter: &Filter,
) -> Result<Batches<Stored>> {
    let find = Find::matching(filter.clone());
    let (rows, _) = Read::new(server, collection, &find, Member::Primary)?.by_id().await?;
    Ok(rows)
}

/// Shows `visit` at least the matches, as they are stored and in any order.
pub(crate) async fn for_each_stored(
    server: &Server,
    collection: &str,
    filter: &Filter,
    visit: impl FnMut(&RawDocument) -> Result<()>,
) -> Result<()> {
    let find = Find::matching(filter.clone());
    let read = Read::new(server, collection, &find, Member::Preferred)?;
    let cursor = match read.open(read.unsorted()).await {
        Err(error) if is_collated_view(&error) => read.open(read.everything()).await?,
        cursor => cursor?,
    };
    cursor.for_each(visit).await
}

/// Of the documents that `selector` matches, the ids as the primary has them now.
pub(crate) async fn present_ids(
    server: &Server,
    collection: &str,
    selector: RawDocumentBuf,
) -> Result<Vec<Row>> {
    let command = rawdoc! { "find": collection, "filter": selector, "projection": { "_id": 1 } };
    Cursor::open(server, command, Member::Primary).await?.rows().try_concat().await
}

fn sign(direction: Direction) -> i32 {
    if direction == Direction::Asc { 1 } else { -1 }
}

pub(crate) fn twins(id: Option<&str>) -> Error {
    let message = format!(
        "two documents have the id {}, one as a string and one as an ObjectId; delete one",
        quote(id.unwrap_or_default())
    );
    Error::new(ErrorKind::Backend, message)
}
