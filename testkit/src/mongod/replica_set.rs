//! A replica set that one test has to itself.

use std::time::Instant;

use mongodb::bson::doc;

use super::{Mongod, PATIENCE, POLL};

const NAME: &str = "dbspec";

/// Several [`Mongod`]s that elect a new primary within seconds.
pub struct ReplicaSet {
    members: Vec<Mongod>,
}

impl ReplicaSet {
    /// Starts `size` members, and waits until one is the primary and the rest are secondaries.
    pub async fn start(size: usize) -> Self {
        let mut members = Vec::new();
        for _ in 0..size {
            members.push(Mongod::with_arguments(&["--replSet", NAME, "--oplogSize=64"]).await);
        }
        let hosts: Vec<_> = (0..)
            .zip(&members)
            .map(|(id, member)| doc! { "_id": id, "host": member.address() })
            .collect();
        // Any quicker, and a loaded machine holds elections of its own accord.
        let settings = doc! { "electionTimeoutMillis": 3000, "heartbeatIntervalMillis": 500 };
        let config = doc! { "_id": NAME, "members": hosts, "settings": settings };
        members[0].admin(doc! { "replSetInitiate": config }).await;

        let mut set = Self { members };
        set.wait_for("secondary", size - 1).await;
        set.primary().await;
        set
    }

    /// A URL for `database` that lists every member.
    pub fn url(&self, database: &str) -> String {
        let hosts: Vec<_> = self.members.iter().map(Mongod::address).collect();
        format!("mongodb://{}/{database}?replicaSet={NAME}", hosts.join(","))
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
        let deadline = Instant::now() + PATIENCE;
        loop {
            let mut found = 0;
            for i in 0..self.members.len() {
                let member = &mut self.members[i];
                if member.is_running() {
                    // A former primary closes its connections while it rolls back.
                    let admin = member.client().await.database("admin");
                    let hello = admin.run_command(doc! { "hello": 1 }).await.unwrap_or_default();
                    found += usize::from(hello.get_bool(role).unwrap_or(false));
                }
                if found == count {
                    return &mut self.members[i];
                }
            }
            assert!(Instant::now() < deadline, "{found} of {count} members say {role}");
            tokio::time::sleep(POLL).await;
        }
    }
}
