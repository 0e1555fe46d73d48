//! Whether a collection can be written to: that is, whether the server keeps its ids unique.

use dbspec_core::{Error, ErrorKind, Result, adapter::quote};
use mongodb::bson::{RawDocumentBuf, rawdoc};

use crate::{
    catalog::entries,
    error::malformed,
    read::WinningPlan,
    server::{Member, Server},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// On one server or one shard, or not there yet.
    Whole,
    ShardedById,
    ShardedByAnotherKey,
    View,
    TimeSeries,
}

impl Layout {
    /// Asks the server, in ways that need no more than the `read` role.
    pub(crate) async fn of(server: &Server, collection: &str) -> Result<Self> {
        let listing = rawdoc! {
            "listCollections": 1,
            "filter": { "name": collection },
            "nameOnly": true,
            "authorizedCollections": true,
        };
        let types = entries(server, listing, None, |entry| {
            entry.get_str("type").map(str::to_owned).map_err(malformed)
        });
        match types.await?.first().map(String::as_str) {
            Some("view") => Ok(Self::View),
            Some("timeseries") => Ok(Self::TimeSeries),
            Some(_) if server.is_router() => Self::behind_router(server, collection).await,
            _ => Ok(Self::Whole),
        }
    }

    /// Only a cluster's admins can read the shard key. But a shard needs that key to tell its own
    /// documents, so it answers from `_id`'s index alone just if the key is `_id`.
    async fn behind_router(server: &Server, collection: &str) -> Result<Self> {
        let plan_of = async |ids: RawDocumentBuf| {
            let find = rawdoc! {
                "find": collection,
                "filter": { "_id": ids },
                "projection": { "_id": 1 },
                "hint": { "_id": 1 },
            };
            WinningPlan::of(server, find, Member::Primary).await
        };
        let plan = match plan_of(rawdoc! { "$gt": 0 }).await {
            // A user who may only insert cannot find out, and is not kept from inserting.
            Err(error) if error.kind() == ErrorKind::Denied => return Ok(Self::ShardedById),
            plan => plan?,
        };
        let stages = plan.texts("stage");
        if !stages.contains(&"SHARDING_FILTER") {
            return Ok(Self::Whole);
        }
        let ids_can_repeat = match stages.contains(&"IXSCAN") {
            true => stages.contains(&"FETCH"),
            // A clustered collection has no such index. Its ids are unique while each has one shard.
            false => plan_of(rawdoc! { "$eq": 0 }).await?.texts("shardName").len() > 1,
        };
        Ok(if ids_can_repeat { Self::ShardedByAnotherKey } else { Self::ShardedById })
    }

    pub(crate) fn is_sharded(self) -> bool {
        matches!(self, Self::ShardedById | Self::ShardedByAnotherKey)
    }

    pub(crate) fn check_writable(self, collection: &str) -> Result<Self> {
        let what = match self {
            Self::Whole | Self::ShardedById => return Ok(self),
            Self::ShardedByAnotherKey => {
                "is sharded by a key other than `_id`, so its ids need not be unique"
            }
            Self::TimeSeries => "is a time series, whose ids need not be unique",
            Self::View => "is a view",
        };
        let message = format!("the collection {} {what}; dbspec only reads it", quote(collection));
        Err(Error::new(ErrorKind::Unsupported, message))
    }
}
