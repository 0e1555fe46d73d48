//! A mirror and live queries beside random writers. It also holds if the backend is away at times.

use std::{
    collections::{BTreeMap, HashMap},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use dbspec::{
    All, Asc, Capability, Change, Collection, CollectionExt, Delete, Desc, Document, Query, Update,
    by_id, doc, field,
};
use fastrand::Rng;
use futures_util::{TryStreamExt, future::try_join_all};
use tokio::time::{Instant, timeout};

use super::{changes::PATIENCE, together};
use crate::{
    check::{Outcome, brief, met_a_fault, patiently},
    context::Context,
};

const WRITERS: usize = 4;
const IDS_OF_EACH: u32 = 40;
/// How long a reader waits before it looks whether the writers are done.
const GLANCE: Duration = Duration::from_millis(50);

pub(crate) async fn a_mirror_and_live_queries_end_equal_under_random_writes(
    cx: &Context,
) -> Outcome {
    cx.need(Capability::Changes).await?;
    let (things, seed) = (&cx.collection(&["score"]).await?, cx.settings.seed);
    let (token, is_done) = (patiently(|| things.watch()).await?.token(), &AtomicBool::new(false));
    let writes = (cx.settings.operations / 40).max(50);
    let writers = async {
        let written =
            together(things, WRITERS, |number, things| write(things, number, seed, writes)).await;
        is_done.store(true, Relaxed);
        written
    };
    let reads: [fn(&Collection) -> All; 3] = [
        |it| it.all(Query::all()).sort("score", Desc).limit(5),
        |it| it.all(field("score").lt(60)).sort("score", Asc).skip(3).limit(4).include("score"),
        |it| it.all(field("score").gte(80)),
    ];
    let (written, whole, narrowed, live) = tokio::join!(
        writers,
        mirror(things, Query::all(), token.clone(), seed, is_done),
        mirror(things, field("score").gte(50), token.clone(), seed + 1, is_done),
        try_join_all(reads.map(|read| follow(things, read, is_done))),
    );
    ensure!(written?.iter().sum::<u64>() > 0, "no write went through");
    whole.and(narrowed).and(live.map(drop))
}

/// Each writer has ids of its own, whose `version` only rises. Counts the writes that went through.
async fn write(things: Collection, writer: usize, seed: u64, writes: u64) -> Outcome<u64> {
    let mut rng = Rng::with_seed(seed ^ ((writer as u64) << 32));
    let (mut era, mut acknowledged) = (0, 0);
    for version in 0..writes as i64 {
        let owner = format!("{writer}-{era}");
        let id = |rng: &mut Rng| format!("{owner}-{}", rng.u32(..IDS_OF_EACH));
        let thing = |rng: &mut Rng| {
            doc! { "id": id(rng), "owner": &owner, "score": rng.i64(0..100), "version": version }
        };
        let low = rng.i64(0..100);
        let some =
            field("owner").eq(&owner).and(field("score").gte(low)).and(field("score").lt(low + 20));
        let rescore = Update::new().set("score", rng.i64(0..100)).set("version", version);
        let outcome = match rng.u8(..10) {
            0..3 => things.set(thing(&mut rng)).await,
            3..5 => things.set([(); 8].map(|()| thing(&mut rng))).await,
            5 => things.update(by_id(id(&mut rng)), rescore).await,
            6..8 => things.update(some, rescore).await,
            8 => things.set((by_id(id(&mut rng)), Delete)).await,
            _ => things.set((some, Delete)).await,
        };
        match outcome {
            Ok(_) => acknowledged += 1,
            // It may yet arrive, after a later one. So those ids are left alone.
            Err(error) if met_a_fault(&error) => era += 1,
            Err(error) => return Err(error.into()),
        }
        tokio::time::sleep(Duration::from_millis(rng.u64(..3))).await;
    }
    Ok(acknowledged)
}

#[derive(Default)]
struct Mirror {
    documents: BTreeMap<String, Document>,
    versions: HashMap<String, i64>,
}

impl Mirror {
    fn apply(&mut self, Change { id, document, .. }: Change) -> Outcome {
        let Some(document) = document else {
            self.documents.remove(&id);
            return Ok(());
        };
        let version = document["version"].as_i64().unwrap_or(-1);
        let before = self.versions.insert(id.clone(), version).unwrap_or(0);
        ensure!(before <= version, "{id} went back from version {before} to {version}");
        self.documents.insert(id, document);
        Ok(())
    }
}

/// Its reader is killed again and again, and not always with its last token kept.
async fn mirror(
    things: &Collection,
    query: Query,
    mut token: String,
    seed: u64,
    is_done: &AtomicBool,
) -> Outcome {
    let (mut rng, mut mirror) = (Rng::with_seed(seed), Mirror::default());
    while !is_done.load(Relaxed) {
        let mut changes = patiently(|| things.watch().matching(&query).since(&token)).await?;
        for _ in 0..rng.u32(1..60) {
            let Ok(change) = timeout(GLANCE, changes.try_next()).await else {
                if is_done.load(Relaxed) { break } else { continue }
            };
            let Some(change) = change? else { break };
            if rng.bool() {
                token = if rng.bool() { change.token() } else { changes.token() };
            }
            mirror.apply(change)?;
        }
    }
    let mut changes = patiently(|| things.watch().matching(&query).since(&token)).await?;
    while !changes.is_caught_up() {
        changes.next_batch().await?.into_iter().try_for_each(|change| mirror.apply(change))?;
    }
    let afresh = patiently(|| things.all(&query).stream().try_collect::<Vec<_>>()).await?;
    // One by one, as a message has no room for all of them.
    let mut mirrored = mirror.documents.into_values();
    for stored in afresh.into_iter().map(Some).chain([None]) {
        ensure_eq!(mirrored.next(), stored, "the mirror");
    }
    Ok(())
}

async fn follow(
    things: &Collection,
    read: fn(&Collection) -> All,
    is_done: &AtomicBool,
) -> Outcome {
    let first = patiently(|| async {
        let mut live = read(things).live();
        live.try_next().await.map(|result| (live, result))
    });
    let ((mut live, mut result), mut last_at) = (first.await?, Instant::now());
    loop {
        if let Ok(next) = timeout(GLANCE, live.try_next()).await {
            let next = next?;
            ensure!(next != result, "a result came twice: {}", brief(&next));
            (result, last_at) = (next, Instant::now());
        } else if is_done.load(Relaxed) {
            let afresh = Some(patiently(|| read(things)).await?);
            if result == afresh || last_at.elapsed() > PATIENCE {
                ensure_eq!(result, afresh, "the live query");
                return Ok(());
            }
        }
    }
}
