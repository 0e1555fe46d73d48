//! Where each mirror is. That is kept in the target, beside what it describes.

use std::collections::BTreeSet;

use futures_util::TryStreamExt;
use serde::{Deserialize, Serialize};

use crate::{
    Collection, Date, Delete, ErrorKind, Query, Result, field, new_id,
    transfer::job::{CHECKPOINTS, Job},
};

/// A later release must be able to read it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Checkpoint {
    /// The collection's name.
    pub(super) id: String,
    /// The same for all that are known to have one source.
    pub(super) lineage: String,
    /// The target has every change up to here, once it `is_copied`.
    pub(super) token: String,
    pub(super) is_copied: bool,
    /// The target had no documents of its own, so one that the source lacks may be deleted.
    pub(super) owns_target: bool,
    pub(super) level_at: Date,
}

pub(super) struct Checkpoints {
    collection: Collection<Checkpoint>,
    /// The collections that had one at the start.
    pub(super) resumed: BTreeSet<String>,
    pub(super) lineage: String,
}

impl Checkpoints {
    /// A token that the source takes shows which of them are its own. Without that, a mistyped URL
    /// would look like a source that has dropped everything.
    pub(super) async fn load(job: &Job<'_>) -> Result<Self> {
        let collection = job.target.collection(CHECKPOINTS)?.typed::<Checkpoint>();
        let all = collection.all(Query::all()).stream().try_collect::<Vec<_>>();
        let loaded = all.await.map_err(|error| error.context(CHECKPOINTS))?;
        let mut lineage = new_id();
        for checkpoint in &loaded {
            match job.source.collection(&checkpoint.id)?.watch().since(&checkpoint.token).await {
                Ok(_) => {
                    lineage.clone_from(&checkpoint.lineage);
                    break;
                }
                Err(error) if is_unservable(error.kind()) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(Self { collection, resumed: loaded.into_iter().map(|it| it.id).collect(), lineage })
    }

    pub(super) async fn read(&self, name: &str) -> Result<Option<Checkpoint>> {
        self.collection.get(field("id").eq(name)).await
    }

    pub(super) async fn save(&self, checkpoint: &Checkpoint) -> Result<()> {
        self.collection.set(checkpoint).await.map(drop)
    }

    pub(super) async fn remove(&self, names: Vec<&str>) -> Result<()> {
        self.collection.set((field("id").is_in(names), Delete)).await.map(drop)
    }

    /// As [`remove`](Self::remove), with their collection unless another copy has its place there.
    pub(super) async fn clear(&self, names: Vec<&str>) -> Result<()> {
        self.remove(names).await?;
        match self.collection.count(Query::all()).await? {
            0 => self.collection.database().drop_collection(CHECKPOINTS).await,
            _ => Ok(()),
        }
    }
}

/// Whether a token is refused for good.
pub(super) fn is_unservable(kind: ErrorKind) -> bool {
    matches!(kind, ErrorKind::HistoryLost | ErrorKind::InvalidQuery)
}
