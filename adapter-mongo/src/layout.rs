//! Whether a collection can be written to: that is, whether the server keeps its ids unique.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use dbspec_core::{Error, ErrorKind, Result, adapter::quote};
use mongodb::bson::{RawDocumentBuf, rawdoc};
use tokio::{sync::OnceCell, time::Instant};

use crate::{
    catalog::entries,
    error::malformed,
    read::WinningPlan,
    server::{Member, Server},
};

/// How long a finding is trusted. Others can shard a collection, or make it anew, at any time.
const TRUST: Duration = Duration::from_secs(1);
const MAX_COLLECTIONS: usize = 4096;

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

/// What was lately found of each collection. Writers that come together ask once.
#[derive(Default)]
pub(crate) struct Layouts(Mutex<HashMap<String, Finding>>);

struct Finding {
    layout: Arc<OnceCell<Layout>>,
    asked: Instant,
}

impl Layouts {
    /// Refuses a collection that cannot be written to.
    pub(crate) async fn check(&self, server: &Server, collection: &str) -> Result<()> {
        let cell = self.cell(collection);
        let layout =
            server.in_time(cell.get_or_try_init(|| Layout::of(server, collection))).await?;
        layout.check_writable(collection).map(drop)
    }

    pub(crate) fn forget(&self, collection: &str) {
        self.lock().remove(collection);
    }

    fn cell(&self, collection: &str) -> Arc<OnceCell<Layout>> {
        let mut findings = self.lock();
        if let Some(finding) = findings.get(collection).filter(|it| it.asked.elapsed() < TRUST) {
            return finding.layout.clone();
        }
        if findings.len() >= MAX_COLLECTIONS {
            findings.clear();
        }
        let layout = Arc::<OnceCell<_>>::default();
        findings
            .insert(collection.into(), Finding { layout: layout.clone(), asked: Instant::now() });
        layout
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<String, Finding>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
