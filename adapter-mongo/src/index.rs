//! Indexes. MongoDB refuses a document with arrays in two fields of one index, and an index must
//! never make a write fail. So only the first field is indexed, and the name records them all.

use dbspec_core::{Index, Result};
use mongodb::bson::{RawDocument, RawDocumentBuf, rawdoc};

use crate::{
    catalog::{change, entries},
    codec::{ID, key, stored_path},
    error::{
        INDEX_KEYS_CONFLICT, INDEX_NOT_FOUND, INDEX_OPTIONS_CONFLICT, NAMESPACE_NOT_FOUND,
        NOT_ON_A_VIEW, code, malformed,
    },
    read::simple_collation,
    server::Server,
};

/// The number is that of the stored form that such an index came with. The first has none.
const FLAT_PREFIX: &str = "dbspec:";
const PATHS_PREFIX: &str = "dbspec-2:";
/// All of an index's keys must fit in 2,048 bytes.
const MAX_PATH_BYTES: usize = 1024;

fn name(index: &Index) -> String {
    format!("{}{index}", if index.is_flat() { FLAT_PREFIX } else { PATHS_PREFIX })
}

pub(crate) fn from_name(name: &str) -> Option<Index> {
    let paths = name.strip_prefix(FLAT_PREFIX).or_else(|| name.strip_prefix(PATHS_PREFIX))?;
    paths.parse().ok()
}

/// No two indexes may have the same keys. This one sets them apart, and no document has it.
fn marker(name: &str) -> String {
    // FNV-1a: the standard library's hashes may change, and this one is stored.
    let mix = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("_id.{:016x}", name.bytes().fold(0xcbf2_9ce4_8422_2325, mix))
}

/// MongoDB's indexes go into arrays unasked, so the steps that say so are left out.
fn indexed_path(index: &Index) -> Option<String> {
    let paths = index.paths();
    let first = paths.first().filter(|path| path.field() != Some(ID))?;
    stored_path(first).filter(|path| path.len() <= MAX_PATH_BYTES)
}

pub(crate) async fn create(server: &Server, collection: &str, index: &Index) -> Result<()> {
    let name = name(index);
    let create = async |keys: RawDocumentBuf, sparse: bool| {
        let spec = rawdoc! {
            "key": keys,
            "name": name.as_str(),
            "sparse": sparse,
            "collation": simple_collation(),
        };
        change(server, rawdoc! { "createIndexes": collection, "indexes": [spec] }, &[]).await
    };
    let marker = marker(&name);
    let marker = key(&marker)?;
    let Some(first) = indexed_path(index) else {
        // `id` has its index, and the other names can have none: this one stays empty.
        return create(rawdoc! { marker: 1 }, true).await;
    };
    if index.paths().len() == 1 {
        match create(rawdoc! { key(&first)?: 1, "_id": 1 }, false).await {
            // Another program has, or had, an index with these keys.
            Err(error)
                if matches!(code(&error), Some(INDEX_OPTIONS_CONFLICT | INDEX_KEYS_CONFLICT)) => {}
            result => return result,
        }
    }
    create(rawdoc! { key(&first)?: 1, "_id": 1, marker: 1 }, false).await
}

pub(crate) async fn list(server: &Server, collection: &str) -> Result<Vec<Index>> {
    specs(server, collection, |name, _| from_name(name)).await
}

/// What `pick` makes of each index that the collection has, by its name and its definition.
pub(crate) async fn specs<T>(
    server: &Server,
    collection: &str,
    pick: impl Fn(&str, &RawDocument) -> Option<T>,
) -> Result<Vec<T>> {
    let listed = entries(server, rawdoc! { "listIndexes": collection }, None, |spec| {
        Ok(pick(spec.get_str("name").map_err(malformed)?, spec))
    });
    match listed.await {
        Err(error) if matches!(code(&error), Some(NAMESPACE_NOT_FOUND | NOT_ON_A_VIEW)) => {
            Ok(Vec::new())
        }
        listed => Ok(listed?.into_iter().flatten().collect()),
    }
}

pub(crate) async fn drop(server: &Server, collection: &str, index: &Index) -> Result<()> {
    let command = rawdoc! { "dropIndexes": collection, "index": name(index) };
    change(server, command, &[NAMESPACE_NOT_FOUND, INDEX_NOT_FOUND]).await
}
