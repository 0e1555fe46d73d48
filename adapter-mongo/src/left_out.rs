//! What a collection has in MongoDB that dbspec's documents and indexes do not show.

use dbspec_core::{
    Result,
    adapter::{Filter, quote},
};
use mongodb::bson::{RawBsonRef, RawDocument};

use crate::{
    catalog,
    codec::{decode_document, has_small_long, object_id},
    index, index_name,
    layout::Layout,
    read,
    server::Server,
};

pub(crate) async fn of(server: &Server, collection: &str, filter: &Filter) -> Result<Vec<String>> {
    let mut phrases = of_the_collection(server, collection).await?;
    let (mut hex_strings, mut small_longs) = (0_u64, 0_u64);
    read::for_each_stored(server, collection, filter, |bson| {
        let has_hex_string = bson.get_str("_id").is_ok_and(|id| object_id(id).is_some());
        let has_long = has_small_long(RawBsonRef::Document(bson));
        if (has_hex_string || has_long) && filter.matches(&decode_document(bson)?)? {
            hex_strings += u64::from(has_hex_string);
            small_longs += u64::from(has_long);
        }
        Ok(())
    })
    .await?;
    let types = [
        (hex_strings, "string of `_id`s of 24 hex digits, which dbspec stores as ObjectIds"),
        (small_longs, "`long` of small integers, which dbspec stores as `int`"),
    ];
    for (n, what) in types.into_iter().filter(|(n, _)| *n > 0) {
        phrases.push(format!("the BSON type {what} (documents: {n})"));
    }
    Ok(phrases)
}

async fn of_the_collection(server: &Server, collection: &str) -> Result<Vec<String>> {
    let mut phrases = index::specs(server, collection, foreign_index).await?;
    if catalog::is_capped(server, collection).await? {
        phrases.push("the order in which the documents were inserted".into());
    }
    if Layout::of(server, collection).await?.is_sharded() {
        phrases.push("the shard key".into());
    }
    Ok(phrases)
}

fn foreign_index(name: &str, spec: &RawDocument) -> Option<String> {
    let expires = matches!(spec.get("expireAfterSeconds"), Ok(Some(_)));
    let kind = match (spec.get_bool("unique").unwrap_or(false), expires) {
        _ if name == "_id_" || spec.get_bool("clustered").unwrap_or(false) => return None,
        (false, true) if index_name::parse_expiry(name).is_some() => return None,
        (_, false)
            if index_name::parse(name).is_some() || index_name::field_of_odd(name).is_some() =>
        {
            return None;
        }
        (true, true) => "unique TTL index",
        (true, false) => "unique index",
        (false, true) => "TTL index",
        (false, false) => "index",
    };
    Some(format!("the {kind} {}", quote(name)))
}
