//! Indexes. MongoDB refuses a document with arrays in two fields of one index, and an index must
//! never make a write fail. So only the first field is indexed, and the name records them all.

mod unique;

use dbspec_core::{ErrorKind, Index, Result, adapter::unsupported};
use mongodb::bson::{RawArrayBuf, RawDocument, RawDocumentBuf, rawdoc};

use crate::{
    catalog::{change, entries},
    codec::{ID, key, stored_path},
    error::{
        INDEX_KEYS_CONFLICT, INDEX_NOT_FOUND, INDEX_OPTIONS_CONFLICT, NAMESPACE_NOT_FOUND,
        NOT_ON_A_VIEW, code, malformed,
    },
    index_name,
    layout::Layout,
    read::simple_collation,
    server::Server,
};
pub(crate) use unique::Constraints;

/// All of an index's keys must fit in 2,048 bytes.
const MAX_PATH_BYTES: usize = 1024;

/// MongoDB's indexes go into arrays unasked, so the steps that say so are left out.
fn indexed_path(index: &Index) -> Option<String> {
    let paths = index.paths();
    let first = paths.first().filter(|path| path.field() != Some(ID))?;
    stored_path(first).filter(|path| path.len() <= MAX_PATH_BYTES)
}

/// Both parts of a unique one are made by one command, and so both or neither.
pub(crate) async fn create(server: &Server, collection: &str, index: &Index) -> Result<()> {
    let unique = index.is_unique().then(|| unique::spec(index)).transpose()?;
    if unique.is_some() && Layout::of(server, collection).await?.is_sharded() {
        let what = "keep an index unique across shards; leave this collection unsharded, or make \
                    the unique value the `id`";
        return Err(unsupported("mongodb", what));
    }
    let name = index_name::ordering(index);
    let create = async |keys: RawDocumentBuf, sparse: bool| {
        let ordering = rawdoc! {
            "key": keys,
            "name": name.as_str(),
            "sparse": sparse,
            "collation": simple_collation(),
        };
        let specs = RawArrayBuf::from_iter([ordering].into_iter().chain(unique.clone()));
        match change(server, rawdoc! { "createIndexes": collection, "indexes": specs }, &[]).await {
            Err(error) if error.kind() == ErrorKind::Duplicate => {
                Err(unique::name_duplicates(server, collection, index, error).await)
            }
            created => created,
        }
    };
    let marker = index_name::marker(&name);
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
    let parts = specs(server, collection, |name, _| index_name::parse(name)).await?;
    let is_whole = |part: &&Index| part.is_unique() || !parts.contains(&(*part).clone().unique());
    Ok(parts.iter().filter(is_whole).cloned().collect())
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
    for name in [index_name::unique(index), index_name::ordering(index)] {
        let command = rawdoc! { "dropIndexes": collection, "index": name };
        change(server, command, &[NAMESPACE_NOT_FOUND, INDEX_NOT_FOUND]).await?;
    }
    Ok(())
}
