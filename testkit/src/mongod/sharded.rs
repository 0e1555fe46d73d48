//! A sharded cluster that one test has to itself. Such a test has `own_cluster` in its name.

use std::path::Path;
use std::process::Command;

use mongodb::bson::doc;

use super::{Mongod, ReplicaSet};
use crate::settings::required;

/// A `mongos` over the shards `east`, of two members, and `west`, of one. The balancer is off.
pub struct ShardedCluster {
    /// The `mongos`.
    pub router: Mongod,
    /// The shard that can hold an election.
    pub east: ReplicaSet,
    _west: ReplicaSet,
    _config: ReplicaSet,
}

impl ShardedCluster {
    /// Starts the five servers.
    pub async fn start() -> Self {
        // A change waits until every shard has moved past it, which an idle one does every 10 seconds.
        let ticking = "--setParameter=periodicNoopIntervalSecs=1";
        let config = ["--configsvr", ticking];
        // Otherwise a chunk cannot move back for a quarter of an hour.
        let shard = ["--shardsvr", "--setParameter=orphanCleanupDelaySecs=1", ticking];
        let (config, east, west) = tokio::join!(
            ReplicaSet::with_arguments("config", 1, &config),
            ReplicaSet::with_arguments("east", 2, &shard),
            ReplicaSet::with_arguments("west", 1, &shard),
        );
        let router = Mongod::launch(|_| {
            let mut mongos =
                Command::new(Path::new(&required("DBSPEC_TEST_MONGOD")).with_file_name("mongos"));
            mongos.args(["--configdb", &config.seed_list()]);
            mongos
        })
        .await;
        for shard in [&east, &west] {
            router.admin(doc! { "addShard": shard.seed_list() }).await;
        }
        router.admin(doc! { "balancerStop": 1 }).await;
        Self { router, east, _west: west, _config: config }
    }
}
