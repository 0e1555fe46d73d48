//! What keeps an index unique: a partial one beside it, without the documents that are exempt. The
//! planner does not see that a query stays within such an index, so it serves no read.

use std::collections::BTreeSet;

use dbspec_core::{
    Error, Index, Path, Result,
    adapter::{Step, duplicates_among, unsupported},
};
use mongodb::bson::{RawArrayBuf, RawDocument, RawDocumentBuf, raw::cstr, rawdoc};

use crate::{
    codec::{ID, decode_document, key, stored_path},
    error::of_driver,
    index_name,
    read::{Cursor, simple_collation},
    server::{Member, Server},
};

/// Every BSON type but null and undefined, since a partial index cannot say "not".
const TYPES: [i32; 19] = [-1, 1, 2, 3, 4, 5, 7, 8, 9, 11, 12, 13, 14, 15, 16, 17, 18, 19, 127];

pub(super) fn spec(index: &Index) -> Result<RawDocumentBuf> {
    let name = index_name::unique(index);
    let (mut keys, mut filter) = (RawDocumentBuf::new(), RawDocumentBuf::new());
    let marker = index_name::marker(&name);
    let paths = index.paths();
    if paths.iter().any(|path| path.field() == Some(ID)) {
        // Nothing can break it, so it only has to be listed.
        filter.append(key(&marker)?, rawdoc! { "$exists": true });
    } else {
        let stored = paths.iter().map(spelled).collect::<Result<Vec<_>>>()?;
        if BTreeSet::from_iter(&stored).len() < stored.len() {
            return Err(unsupported("mongodb", "keep both an array and its elements unique"));
        }
        for (path, stored) in paths.iter().zip(&stored) {
            keys.append(key(stored)?, 1);
            if index.spreading().is_some() {
                continue;
            }
            filter.append(key(stored)?, rawdoc! { "$type": RawArrayBuf::from_iter(TYPES) });
            if let Some(each) = path.steps().iter().position(|step| *step == Step::Each) {
                let array = spelled(&path.steps()[..each].iter().cloned().collect())?;
                filter.append(key(&(array + ".0"))?, rawdoc! { "$exists": true });
            }
        }
    }
    keys.append(key(&marker)?, 1);
    let mut spec = rawdoc! { "key": keys, "name": name, "unique": true };
    match index.spreading() {
        Some(spread) => spec.append(cstr!("sparse"), spread.sparse),
        None => spec.append(cstr!("partialFilterExpression"), filter),
    }
    spec.append(cstr!("collation"), simple_collation());
    Ok(spec)
}

fn spelled(path: &Path) -> Result<String> {
    stored_path(path).ok_or_else(|| {
        let what = format!(
            "make a unique index on {path}: no name in it may be empty, hold a dot or start with \
             `$`, and none but the first may be a numeral"
        );
        unsupported("mongodb", &what)
    })
}

/// Adds to the server's refusal to build the index which documents are in its way.
pub(super) async fn name_duplicates(
    server: &Server,
    collection: &str,
    index: &Index,
    refusal: Error,
) -> Error {
    let holders = async {
        let reply = of_driver(&refusal)?.server_response()?;
        let spec = spec(index).ok()?;
        let mut filter =
            spec.get_document("partialFilterExpression").map(ToOwned::to_owned).unwrap_or_default();
        let values = key_value(reply)?.iter().flatten();
        let equal = values.map(|(path, value)| rawdoc! { path: { "$eq": value } });
        filter.append(cstr!("$and"), RawArrayBuf::from_iter(equal));
        let find = rawdoc! {
            "find": collection,
            "filter": filter,
            "projection": { "_id": 1 },
            "collation": simple_collation(),
            "limit": 2,
        };
        let cursor = Cursor::open_in_batches(server, find, Member::Primary, None).await.ok()?;
        cursor.documents().ok()?.into_iter().map(decode_document).collect::<Result<Vec<_>>>().ok()
    };
    match holders.await.as_deref() {
        Some([a, b]) => duplicates_among(index, [a, b].map(|it| it.id().unwrap_or_default())),
        // They are gone by now.
        _ => refusal,
    }
}

/// A router has it in the reply of its shard.
fn key_value(reply: &RawDocument) -> Option<&RawDocument> {
    let of_shard = || {
        let mut shards = reply.get_document("raw").ok()?.iter().flatten();
        shards.find_map(|(_, reply)| reply.as_document()?.get_document("keyValue").ok())
    };
    reply.get_document("keyValue").ok().or_else(of_shard)
}
