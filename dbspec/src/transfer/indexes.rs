//! Gives a copy its source's indexes.

use crate::{Capability, Collection, Error, ErrorKind, Index, Result};

/// Whether a copy may lack the uniqueness of an index that its backend cannot keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Uniqueness {
    Required,
    WherePossible,
}

/// Whether a copy's indexes are to delete yet.
#[derive(Clone, Copy, Debug)]
pub(super) enum Expiry {
    Now,
    Later,
}

impl Expiry {
    pub(super) fn of(self, index: Index) -> Index {
        match self {
            Self::Now => index,
            Self::Later if index.is_unique() => index.plain().unique(),
            Self::Later => index.plain(),
        }
    }
}

/// Refuses, with nothing written, a target that has no unique indexes at all.
pub(super) fn check(target: &Collection, unique: &Index) -> Result<()> {
    let database = target.database().clone();
    database.require([Capability::Unique]).map(drop).map_err(|error| refusal(unique, error))
}

/// Creates an index unless it is among those `present`, and gives the one that the target now has.
pub(super) async fn create(
    target: &Collection,
    index: &Index,
    present: &[Index],
    uniqueness: Uniqueness,
) -> Result<Index> {
    let create = async |index: Index| {
        // Only some users may create an index, even one that is there.
        if !present.contains(&index) && !present.contains(&index.clone().unique()) {
            target.database().create_index(target.name(), index.clone()).await?;
        }
        Ok::<_, Error>(index)
    };
    let created = match create(index.clone()).await {
        Err(error) if index.is_unique() && error.kind() == ErrorKind::Unsupported => {
            match uniqueness {
                Uniqueness::Required => return Err(refusal(index, error)),
                Uniqueness::WherePossible => {
                    create(index.expiry().into_iter().fold(index.plain(), Index::expire_after))
                        .await
                }
            }
        }
        created => created,
    };
    created.map_err(|error| error.context(format_args!("the index {index}")))
}

fn refusal(index: &Index, cause: Error) -> Error {
    cause.context(format_args!(
        "the unique index {index} cannot be copied (`--allow-non-unique`, or `allow_non_unique()`, \
         makes it a plain one)"
    ))
}
