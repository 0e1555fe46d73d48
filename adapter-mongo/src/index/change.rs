//! Creates, narrows and drops indexes.

use dbspec_core::{Error, ErrorKind, Index, Result, adapter::unsupported};
use mongodb::bson::{RawArrayBuf, RawDocument, RawDocumentBuf, rawdoc};

use super::{
    inventory::{list, specs},
    keys, unique,
};
use crate::{
    catalog::change,
    error::{
        CANNOT_CREATE_INDEX, INDEX_BUILD_ABORTED, INDEX_KEYS_CONFLICT, INDEX_NOT_FOUND,
        INDEX_OPTIONS_CONFLICT, NAMESPACE_NOT_FOUND, PARALLEL_ARRAYS, code,
    },
    index_name,
    layout::Layout,
    server::Server,
};

/// Makes it whole if the documents allow that, also if it is there and narrow.
pub(crate) async fn create(server: &Server, collection: &str, index: &Index) -> Result<()> {
    if index.is_unique() {
        unique::spec(index)?;
        if Layout::of(server, collection).await?.is_sharded() {
            let what = "keep an index unique across shards; leave this collection unsharded, or \
                        make the unique value the `id`";
            return Err(unsupported("mongodb", what));
        }
    }
    let (indexes, paths) = (Indexes { server, collection }, keys::stored_paths(index));
    if paths.len() > 1 {
        let whole = index_name::whole(index);
        match indexes.build(index, &whole, &paths).await {
            Ok(()) => {
                indexes.remove(&index_name::narrow(index)).await?;
                // A write may have narrowed it meanwhile, to the very one that was just removed.
                if indexes.names().await?.contains(&whole) {
                    return Ok(());
                }
            }
            // Shards that hold no such document have built it all the same.
            Err(error) if matches!(code(&error), Some(PARALLEL_ARRAYS | INDEX_BUILD_ABORTED)) => {
                indexes.remove(&whole).await?;
            }
            Err(error) => return Err(error),
        }
    }
    indexes.build_narrow(index).await
}

/// Narrows the indexes that may have refused a document for its arrays. Says whether the same write
/// may now pass, as it may if another writer has narrowed them.
pub(crate) async fn make_room(server: &Server, collection: &str, refusal: &Error) -> Result<bool> {
    let (server, message) = (&server.outside(), refusal.to_string());
    let indexes = Indexes { server, collection };
    // The message names the two arrays, without the way to them.
    let is_named = |name: &str, spec: &RawDocument| {
        let paths = Vec::from_iter(
            spec.get_document("key").ok()?.iter().flatten().map(|(it, _)| it.as_str()),
        );
        let steps =
            || paths.iter().enumerate().flat_map(|(n, it)| it.split('.').map(move |it| (n, it)));
        let are_both = |a, b| message.contains(&format!("[{a}] [{b}]"));
        steps()
            .any(|(m, a)| steps().any(|(n, b)| m != n && are_both(a, b)))
            .then(|| name.to_owned())
    };
    let named = specs(server, collection, is_named).await?;
    for name in named.iter().filter(|name| index_name::is_whole(name)) {
        // Beside a unique one, the document would be refused all the same.
        let is_alone = |index: &Index| !named.contains(&index_name::unique(index));
        let Some(index) = index_name::parse(name).filter(is_alone) else { continue };
        indexes.build_narrow(&index).await?;
        indexes.remove(name).await?;
        // Whoever has just made the whole one removes the narrow one.
        indexes.build_narrow(&index).await?;
    }
    Ok(named.iter().all(|name| index_name::is_whole(name)))
}

pub(crate) async fn drop(server: &Server, collection: &str, index: &Index) -> Result<()> {
    let indexes = Indexes { server, collection };
    let names = indexes.names().await?;
    for name in [index_name::unique(index), index_name::whole(index), index_name::narrow(index)] {
        if names.contains(&name) {
            indexes.remove(&name).await?;
        }
    }
    let needed =
        Vec::from_iter(list(server, collection).await?.iter().flat_map(keys::watched_fields));
    indexes.stop_watching(|field| !needed.iter().any(|it| it == field)).await
}

#[derive(Clone, Copy)]
pub(super) struct Indexes<'a> {
    pub(super) server: &'a Server,
    pub(super) collection: &'a str,
}

impl Indexes<'_> {
    async fn build_narrow(self, index: &Index) -> Result<()> {
        let paths = keys::stored_paths(index);
        self.build(index, &index_name::narrow(index), &paths[..paths.len().min(1)]).await
    }

    async fn build(self, index: &Index, name: &str, paths: &[String]) -> Result<()> {
        let (mut is_marked, mut watches) = (paths.len() < index.paths().len(), true);
        loop {
            let Err(error) =
                self.send(index, keys::ordering(index, name, paths, is_marked)?, watches).await
            else {
                return Ok(());
            };
            match code(&error) {
                // Another program has, or had, an index with these keys.
                Some(INDEX_OPTIONS_CONFLICT | INDEX_KEYS_CONFLICT) if !is_marked => {
                    is_marked = true
                }
                Some(PARALLEL_ARRAYS | INDEX_BUILD_ABORTED) => return Err(error),
                // A collection can have only 64, and those of odd values only save time.
                refusal @ Some(_) if watches && error.kind() == ErrorKind::Backend => {
                    watches = false;
                    if refusal == Some(CANNOT_CREATE_INDEX) {
                        self.stop_watching(|_| true).await?;
                    }
                }
                _ if error.kind() == ErrorKind::Duplicate => {
                    return Err(unique::name_duplicates(
                        self.server,
                        self.collection,
                        index,
                        error,
                    )
                    .await);
                }
                _ => return Err(error),
            }
        }
    }

    /// All parts are made by one command, and so all or none.
    async fn send(self, index: &Index, ordering: RawDocumentBuf, watches: bool) -> Result<()> {
        let mut specs = RawArrayBuf::from_iter([ordering]);
        if index.is_unique() {
            specs.push(unique::spec(index)?);
        }
        for field in keys::watched_fields(index).iter().filter(|_| watches) {
            specs.push(keys::odd(field)?);
        }
        change(self.server, rawdoc! { "createIndexes": self.collection, "indexes": specs }, &[])
            .await
    }

    async fn stop_watching(self, is_spare: impl Fn(&str) -> bool) -> Result<()> {
        for name in self.names().await? {
            if index_name::field_of_odd(&name).is_some_and(&is_spare) {
                self.remove(&name).await?;
            }
        }
        Ok(())
    }

    pub(super) async fn remove(self, name: &str) -> Result<()> {
        let command = rawdoc! { "dropIndexes": self.collection, "index": name };
        change(self.server, command, &[NAMESPACE_NOT_FOUND, INDEX_NOT_FOUND]).await
    }

    async fn names(self) -> Result<Vec<String>> {
        specs(self.server, self.collection, |name, _| Some(name.to_owned())).await
    }
}
