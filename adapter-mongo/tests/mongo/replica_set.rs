//! A replica set that loses its primary under load.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use dbspec::{
    Collection, ErrorKind, Result,
    crud::{Crud, Update},
    doc, field,
};
use dbspec_testkit::{ReplicaSet, scale, with_option};

use crate::{everything, ids, open};

const WRITERS: usize = 8;

#[derive(Default)]
struct Load {
    acknowledged: AtomicUsize,
    stop: AtomicBool,
}

impl Load {
    async fn progress(&self) {
        let target = self.acknowledged.load(Relaxed) + 100;
        let reached = async {
            while self.acknowledged.load(Relaxed) < target {
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
        };
        tokio::time::timeout(Duration::from_secs(120), reached).await.expect("writes go on");
    }
}

/// Whether a write was applied, if its result tells.
fn applied<T>(result: Result<T>) -> Option<bool> {
    match result {
        Ok(_) => Some(true),
        Err(error) if error.kind() == ErrorKind::Unavailable => Some(false),
        Err(error) if error.kind() == ErrorKind::OutcomeUnknown => None,
        Err(error) => panic!("{error:?}"),
    }
}

/// For each round, what became of a new document and of an increment of the writer's counter.
async fn write(things: Collection, writer: usize, load: Arc<Load>) -> Vec<[Option<bool>; 2]> {
    let (crud, counter) = (Crud::new(&things), field("id").eq(format!("{writer}")));
    let mut rounds = Vec::new();
    while !load.stop.load(Relaxed) {
        let put = applied(things.set(doc! { "id": format!("{writer}-{}", rounds.len()) }).await);
        let mut update = Update::new().inc("n", 1);
        if writer % 2 == 1 {
            // This makes it a read and a conditional replace.
            update = update.set("by", "replacing");
        }
        rounds.push([put, applied(crud.update_one(&counter, update).await)]);
        load.acknowledged.fetch_add(usize::from(put == Some(true)), Relaxed);
    }
    rounds
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs DBSPEC_TEST_MONGOD"]
async fn own_mongod_failover_fails_no_write_and_loses_none() {
    let mut set = ReplicaSet::start(3).await;
    let db = open(&with_option(&set.url("app"), "w", "majority")).await.unwrap();
    let (things, load) = (db.collection("things").unwrap(), Arc::new(Load::default()));
    let counters = (0..WRITERS).map(|writer| doc! { "id": format!("{writer}"), "n": 0 });
    things.set(Vec::from_iter(counters)).await.unwrap();
    let writers = Vec::from_iter(
        (0..WRITERS).map(|it| tokio::spawn(write(things.clone(), it, load.clone()))),
    );

    let failovers = scale(1, 10);
    for _ in 0..failovers {
        load.progress().await;
        let primary = set.primary().await;
        primary.kill();
        load.progress().await;
        primary.restart().await;
        set.step_down().await;
        load.progress().await;
    }
    load.stop.store(true, Relaxed);
    let histories = futures_util::future::try_join_all(writers).await.unwrap();

    let stored = everything(&things).await.unwrap();
    let stored_ids = ids(&stored);
    let position = |id: String| stored_ids.binary_search(&id.as_str()).ok();
    for (writer, rounds) in histories.iter().enumerate() {
        for (round, [put, _]) in rounds.iter().enumerate() {
            let is_stored = position(format!("{writer}-{round}")).is_some();
            assert!(put.is_none_or(|applied| applied == is_stored), "{writer}-{round}: {put:?}");
        }
        let count = |outcome| rounds.iter().filter(|[_, inc]| *inc == outcome).count() as i64;
        let n = stored[position(format!("{writer}")).unwrap()]["n"].as_i64().unwrap();
        assert!((0..=count(None)).contains(&(n - count(Some(true)))), "writer {writer}: {n}");
    }
    let outcomes = Vec::from_iter(histories.iter().flatten().flatten());
    let count = |outcome| outcomes.iter().filter(|it| ***it == outcome).count();
    let (acknowledged, refused, unknown) = (count(Some(true)), count(Some(false)), count(None));
    println!("{failovers} failovers and step-downs: {acknowledged} acknowledged");
    assert_eq!((refused, unknown), (0, 0), "an election was left to the application");
}
