//! Exact counts.

use dbspec_core::{
    Error, ErrorKind, Result,
    adapter::{Attempt, Filter},
};
use mongodb::bson::{self, RawDocumentBuf, rawdoc};

use super::{command::simple_collation, cursor::Cursor};
use crate::{
    error::{is_collated_view, malformed},
    filter::Selector,
    server::{Member, Server},
    write::count_in,
};

pub(crate) async fn count(
    server: &Server,
    collection: &str,
    filter: &Filter,
) -> Result<Attempt<u64>> {
    let Some(query) = Selector::exact(filter)? else { return Ok(Attempt::Declined) };
    let counted = async {
        if server.reads_snapshots() {
            return count_in_pipeline(server, collection, query).await;
        }
        if !query.is_empty() {
            return count_by_command(server, collection, query).await;
        }
        // With no query at all the server gives an estimate, which a crash leaves wrong.
        let every_id = rawdoc! { "_id": { "$gte": bson::RawBson::MinKey } };
        match count_by_command(server, collection, every_id).await? {
            // In a clustered collection the server finds nothing in that range.
            0 => count_in_pipeline(server, collection, query).await,
            n => Ok(n),
        }
    };
    match counted.await {
        Err(error) if is_collated_view(&error) => Ok(Attempt::Declined),
        n => n.map(Attempt::Done),
    }
}

async fn count_by_command(server: &Server, collection: &str, query: RawDocumentBuf) -> Result<u64> {
    let command = rawdoc! { "count": collection, "query": query, "collation": simple_collation() };
    counted(&server.read(server.with_read_concern(command), Member::Preferred).await?)
}

async fn count_in_pipeline(
    server: &Server,
    collection: &str,
    query: RawDocumentBuf,
) -> Result<u64> {
    let command = server.with_read_concern(rawdoc! {
        "aggregate": collection,
        "pipeline": [{ "$match": query }, { "$count": "n" }],
        "collation": simple_collation(),
        "cursor": {},
    });
    match Cursor::open(server, command, Member::Preferred).await?.documents()?.first() {
        Some(row) => counted(&bson::Document::try_from(*row).map_err(malformed)?),
        None => Ok(0),
    }
}

fn counted(reply: &bson::Document) -> Result<u64> {
    count_in(reply)
        .ok_or_else(|| Error::new(ErrorKind::Backend, "the server's reply holds no count"))
}
