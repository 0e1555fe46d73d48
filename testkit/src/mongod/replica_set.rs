//! A replica set that one test has to itself.

use mongodb::bson::doc;

use super::Mongod;
use crate::process::eventually;

/// Several [`Mongod`]s that elect a new primary within seconds.
pub struct ReplicaSet {
    name: &'static str,
    members: Vec<Mongod>,
}

impl ReplicaSet {
    /// Starts `size` members, and waits until one is the primary and the rest are secondaries.
    pub async fn start(size: usize) -> Self {
        Self::with_arguments("dbspec", size, &[]).await
    }

    pub(super) async fn with_arguments(name: &'static str, size: usize, more: &[&str]) -> Self {
        let (arguments, mut members) =
            ([&["--replSet", name, "--oplogSize=64"], more].concat(), Vec::new());
        for _ in 0..size {
            members.push(Mongod::with_arguments(&arguments).await);
        }
        let hosts: Vec<_> = (0..)
            .zip(&members)
            .map(|(id, member)| doc! { "_id": id, "host": member.address() })
            .collect();
        // Any quicker, and a loaded machine holds elections of its own accord.
        let settings = doc! { "electionTimeoutMillis": 3000, "heartbeatIntervalMillis": 500 };
        let config = doc! { "_id": name, "members": hosts, "settings": settings };
        members[0].admin(doc! { "replSetInitiate": config }).await;

        let mut set = Self { name, members };
        set.wait_for("secondary", size - 1).await;
        set.primary().await;
        set
    }

    /// A URL for `database` that lists every member.
    pub fn url(&self, database: &str) -> String {
        format!("mongodb://{}/{database}?replicaSet={}", self.hosts(), self.name)
    }

    /// As a cluster names a shard.
    pub(super) fn seed_list(&self) -> String {
        format!("{}/{}", self.name, self.hosts())
    }

    fn hosts(&self) -> String {
        Vec::from_iter(self.members.iter().map(Mongod::address)).join(",")
    }

    /// Has the primary hand over to another member, and waits for that.
    pub async fn step_down(&mut self) {
        let command = doc! { "replSetStepDown": 2, "secondaryCatchUpPeriodSecs": 2 };
        // It is refused while the last primary is barred from standing again.
        eventually("a step-down", async || {
            let admin = self.primary().await.client().await.database("admin");
            admin.run_command(command.clone()).await.ok()
        })
        .await;
        self.primary().await;
    }

    /// The primary, once there is one. [`Mongod::kill`] it to force an election.
    pub async fn primary(&mut self) -> &mut Mongod {
        self.wait_for("isWritablePrimary", 1).await
    }

    /// A secondary, once there is one.
    pub async fn secondary(&mut self) -> &mut Mongod {
        self.wait_for("secondary", 1).await
    }

    /// Every member, killed ones too.
    pub fn members(&mut self) -> &mut [Mongod] {
        &mut self.members
    }

    /// Waits until `count` members claim `role` in their reply to `hello`, and returns the last of them.
    async fn wait_for(&mut self, role: &str, count: usize) -> &mut Mongod {
        let last = eventually(&format!("{count} members to say {role}"), async || {
            let mut claimants = Vec::new();
            for (position, member) in self.members.iter_mut().enumerate() {
                if member.process.is_running() {
                    // A former primary closes its connections while it rolls back.
                    let admin = member.client().await.database("admin");
                    let hello = admin.run_command(doc! { "hello": 1 }).await.unwrap_or_default();
                    claimants.extend(hello.get_bool(role).unwrap_or(false).then_some(position));
                }
            }
            count.checked_sub(1).map_or(Some(0), |last| claimants.get(last).copied())
        })
        .await;
        &mut self.members[last]
    }
}
