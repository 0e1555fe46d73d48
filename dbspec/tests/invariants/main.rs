//! Processes race for unique names and move money between accounts, while they are killed and
//! their server misbehaves. Each test starts itself as the rivals.

#![allow(clippy::unwrap_used, clippy::expect_used, reason = "a test's helpers fail the test")]

mod audit;
mod race;
mod rival;

use dbspec_testkit::{Fault, Proxy, ReplicaSet, scale};
use mongodb::bson::doc;

use race::Race;

#[tokio::test(flavor = "multi_thread")]
async fn sqlite_under_kills() {
    rival::run_if_asked().await;
    let folder = tempfile::tempdir().unwrap();
    let url = format!("sqlite://{}/bank.db", folder.path().display());
    let mut race = Race::start("sqlite_under_kills", &url, &url).await;
    for _ in 0..scale(12, 100) {
        race.progress().await;
        race.kill_one();
    }
    assert_eq!(race.finish().await.unknown, 0);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs DBSPEC_TEST_POSTGRES_BIN"]
async fn own_postgres_under_kills_restarts_and_lost_replies() {
    rival::run_if_asked().await;
    let mut server = dbspec_testkit::Postgres::start().await;
    let url = server.url("postgres");
    let proxy = Proxy::start(&url).await;
    let mut race =
        Race::start("own_postgres_under_kills_restarts_and_lost_replies", &url, proxy.url()).await;
    for _ in 0..scale(1, 10) {
        for (fault, stop) in [(Fault::LoseReply, "immediate"), (Fault::LoseRequest, "fast")] {
            // The last meets any statement.
            for request in ["COMMIT", "BEGIN", ""] {
                proxy.clear();
                proxy.inject(fault.clone().on(request).after(5).times(3));
                while proxy.faults() < 3 {
                    race.progress().await;
                }
            }
            race.kill_one();
            race.progress().await;
            server.stop(stop);
            server.restart().await;
            race.progress().await;
        }
    }
    race.finish().await;
}

/// The server frees what a killed client's transaction holds only when its lifetime is over.
async fn replica_set(size: usize) -> ReplicaSet {
    let mut set = ReplicaSet::start(size).await;
    for member in set.members() {
        member.admin(doc! { "setParameter": 1, "transactionLifetimeLimitSeconds": 2 }).await;
    }
    set
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs DBSPEC_TEST_MONGOD"]
async fn own_mongod_under_kills_and_lost_replies() {
    rival::run_if_asked().await;
    let mut set = replica_set(1).await;
    let url = set.primary().await.url("bank");
    let proxy = Proxy::start(&url).await;
    let mut race = Race::start("own_mongod_under_kills_and_lost_replies", &url, proxy.url()).await;
    for _ in 0..scale(1, 10) {
        for fault in [Fault::LoseReply, Fault::LoseRequest] {
            for command in ["commitTransaction", "startTransaction", "ledger", "people"] {
                proxy.clear();
                proxy.inject(fault.clone().on(command).times(3));
                while proxy.faults() < 3 {
                    race.progress().await;
                }
            }
            race.kill_one();
        }
    }
    race.finish().await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs DBSPEC_TEST_MONGOD"]
async fn own_mongod_under_kills_and_elections() {
    rival::run_if_asked().await;
    let mut set = replica_set(3).await;
    let url = set.url("bank") + "&w=majority";
    let mut race = Race::start("own_mongod_under_kills_and_elections", &url, &url).await;
    for _ in 0..scale(1, 10) {
        race.progress().await;
        set.step_down().await;
        race.progress().await;
        race.kill_one();
        race.progress().await;
        let primary = set.primary().await;
        primary.kill();
        race.progress().await;
        primary.restart().await;
        primary.admin(doc! { "setParameter": 1, "transactionLifetimeLimitSeconds": 2 }).await;
    }
    race.finish().await;
}
