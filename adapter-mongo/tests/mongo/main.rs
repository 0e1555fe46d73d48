//! The MongoDB adapter: the conformance suite, and what is true of MongoDB alone.

#![allow(clippy::unwrap_used, clippy::expect_used, reason = "a test's helpers fail the test")]

mod changes;
mod compound;
mod copying;
mod faults;
mod foreign;
mod format;
mod load;
mod mixed;
mod mql;
mod native;
mod opening;
mod operators;
mod paths;
mod refusals;
mod replica_set;
mod sharded;
mod sharding;
mod transactions;
mod unique;
mod views;

use std::panic::{AssertUnwindSafe, resume_unwind};

use dbspec::{Collection, Database, Document, Query, Result};
use dbspec_adapter_mongo::{MongoAdapter, mongodb};
use dbspec_testkit::{Proxy, mongodb_url, unique_name, with_database, with_option};
use futures_util::{FutureExt, TryStreamExt};
use mongodb::bson;

dbspec_conformance::suite! {
    #[ignore = "needs MongoDB"]
    mod conformance = open(&mongodb_url());
}

async fn open(url: &str) -> Result<Database> {
    MongoAdapter::open(url).await.map(Database::new)
}

/// One collection on the shared server, which dbspec reaches through a proxy and another program
/// directly. It is dropped with this.
struct Fixture {
    proxy: Proxy,
    db: Database,
    things: Collection,
    outsider: mongodb::Collection<bson::Document>,
}

impl Fixture {
    async fn new() -> Self {
        Self::with_options(&[]).await
    }

    async fn with_options(options: &[(&str, &str)]) -> Self {
        let (proxy, name) = (Proxy::start(&mongodb_url()).await, unique_name("mongo"));
        let url = proxy.url().to_owned();
        let url = options.iter().fold(url, |url, (key, value)| with_option(&url, key, value));
        let db = open(&url).await.unwrap();
        let (things, outsider) = (db.collection(&name).unwrap(), driver().await.collection(&name));
        Self { proxy, db, things, outsider }
    }

    /// The commands sent for the collection since the last call.
    fn sent(&self) -> Vec<bson::Document> {
        // The header of an OP_MSG, its flags, and the kind of its first section.
        const BEFORE_COMMAND: usize = 21;
        let requests = self.proxy.requests();
        self.proxy.clear();
        let ours = requests.iter().filter(|request| request.contains(self.things.name()));
        // Whether the collection can be written to, and has unique indexes, is asked by the clock.
        let ours = ours.filter(|it| !it.contains("listCollections") && !it.contains("listIndexes"));
        ours.map(|it| bson::Document::from_reader(&it.bytes()[BEFORE_COMMAND..]).unwrap()).collect()
    }

    /// The names of those commands.
    fn verbs(&self) -> Vec<String> {
        self.sent().iter().map(|command| command.keys().next().unwrap().clone()).collect()
    }

    async fn stored(&self) -> Vec<bson::Document> {
        let found = self.outsider.find(bson::doc! {}).sort(bson::doc! { "_id": 1 });
        found.await.unwrap().try_collect().await.unwrap()
    }
}

impl Drop for Fixture {
    fn drop(&mut self) {
        let name = self.things.name();
        let drop = async { driver().await.collection::<()>(name).drop().await };
        let runtime = || tokio::runtime::Builder::new_current_thread().enable_all().build();
        let _ = std::thread::scope(|s| s.spawn(|| runtime().unwrap().block_on(drop)).join());
    }
}

/// A database of one test's own on the shared server, as dbspec and as the driver have it.
async fn in_own_database(test: impl AsyncFnOnce(&Database, &mongodb::Database)) {
    let name = unique_name("own");
    let db = open(&with_database(&mongodb_url(), &name)).await.unwrap();
    let native = driver().await.client().database(&name);
    let outcome = AssertUnwindSafe(test(&db, &native)).catch_unwind().await;
    native.drop().await.unwrap();
    outcome.unwrap_or_else(|panic| resume_unwind(panic));
}

async fn driver() -> mongodb::Database {
    mongodb::Client::with_uri_str(mongodb_url()).await.unwrap().default_database().unwrap()
}

async fn everything(collection: &Collection) -> Result<Vec<Document>> {
    collection.all(Query::all()).stream().try_collect().await
}

fn ids(documents: &[Document]) -> Vec<&str> {
    documents.iter().map(|document| document.id().unwrap()).collect()
}

/// Documents in id order, with `n` counting up from 0 and `group` its last two digits.
fn numbered(count: i64) -> Vec<Document> {
    let document = |n| dbspec::doc! { "id": format!("d{n:06}"), "n": n, "group": n % 100 };
    (0..count).map(document).collect()
}
