//! The feed of changes.

use std::{collections::BTreeMap, time::Duration};

use dbspec::{
    Capability, Change, Changes, Collection, CollectionExt, Date, Delete, Document, Error,
    ErrorKind, Query, Update, by_id, doc, field, script,
};
use futures_util::future::try_join_all;
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};
use tokio::time::timeout;

use super::{exists, numbered};
use crate::{
    check::{Outcome, failure, refused},
    context::Context,
};

/// Only to end a hang.
pub(super) const PATIENCE: Duration = Duration::from_secs(120);

/// The last state of each document that came.
type Seen = BTreeMap<String, Option<Document>>;

async fn watched(cx: &Context) -> Outcome<Collection> {
    cx.need(Capability::Changes).await?;
    cx.absent()
}

pub(super) async fn next(changes: &mut Changes) -> Outcome<Change> {
    timeout(PATIENCE, changes.try_next()).await??.ok_or_else(|| failure("the stream ended".into()))
}

/// All that has been acknowledged since a token.
async fn since(things: &Collection, token: &str, query: Query) -> dbspec::Result<Vec<Change>> {
    let (mut changes, mut all) = (things.watch().matching(query).since(token).await?, Vec::new());
    while !changes.is_caught_up() {
        all.extend(changes.next_batch().await?);
    }
    Ok(all)
}

fn last_states(changes: Vec<Change>) -> Seen {
    changes.into_iter().map(|change| (change.id, change.document)).collect()
}

fn stored(documents: impl IntoIterator<Item = Document>) -> Seen {
    documents.into_iter().map(|it| (it.id().unwrap_or_default().into(), Some(it))).collect()
}

/// Reads until a document is as expected. No other may come meanwhile.
async fn reaches(changes: &mut Changes, id: &str, expected: Option<Document>) -> Outcome {
    loop {
        let change = next(changes).await?;
        ensure_eq!(change.id, id);
        if change.document == expected {
            return Ok(());
        }
    }
}

pub(crate) async fn every_kind_of_write_comes(cx: &Context) -> Outcome {
    let (things, other) = (watched(cx).await?, cx.absent()?);
    things.set(doc! { "id": "before" }).await?;
    let (changes, a) = (&mut things.watch().await?, |n: i64| Some(doc! { "id": "a", "n": n }));
    other.set(doc! { "id": "elsewhere" }).await?;
    things.set(doc! { "id": "a", "n": 1 }).await?;
    reaches(changes, "a", a(1)).await?;
    things.set([doc! { "id": "a", "n": 2 }]).await?;
    reaches(changes, "a", a(2)).await?;
    things.set((field("n").eq(2), doc! { "n": 3 })).await?;
    reaches(changes, "a", a(3)).await?;
    // An adapter may have none. One that it has is no change.
    let _ = cx.db.create_index(things.name(), ["n"]).await;
    things.update(field("n").gt(0), Update::new().inc("n", 1)).await?;
    reaches(changes, "a", a(4)).await?;
    things.crud().find_one_and_update(field("n").eq(4), Update::new().set("n", 5)).await?;
    reaches(changes, "a", a(5)).await?;
    things.mql().update_many(r#"{"n": 5}"#, r#"{"$mul": {"n": 2}}"#).await?;
    reaches(changes, "a", a(10)).await?;
    things.set((field("n").eq(10), Delete)).await?;
    reaches(changes, "a", None).await?;
    things.set((by_id("a"), doc! { "n": 11 })).await?;
    reaches(changes, "a", a(11)).await
}

pub(crate) async fn awkward_ids_and_values_come_as_they_are(cx: &Context) -> Outcome {
    let things = watched(cx).await?;
    let ids = ["_design/x", "_local/x", "^~", "a b", "é'\"", "7", "507f1f77bcf86cd799439011"];
    let document =
        |id| doc! { "id": id, "_id": 1, "_rev": "x", "_deleted": true, "at": Date::MIN, "f": 0.1 };
    let token = things.watch().await?.token();
    things.set(ids.map(document)).await?;
    ensure_eq!(last_states(since(&things, &token, Query::all()).await?), stored(ids.map(document)));
    things.set((Query::all(), Delete)).await?;
    let deleted = Seen::from(ids.map(|id| (id.into(), None)));
    ensure_eq!(last_states(since(&things, &token, Query::all()).await?), deleted);
    Ok(())
}

pub(crate) async fn watching_creates_nothing_and_misses_no_first_document(cx: &Context) -> Outcome {
    let things = watched(cx).await?;
    let mut changes = things.watch().await?;
    let token = changes.token();
    ensure_eq!(since(&things, &token, Query::all()).await?, []);
    // There is nothing to drop, and so no gap.
    cx.db.drop_collection(things.name()).await?;
    ensure!(!exists(&things).await?, "watching made the collection");
    let (change, written) = tokio::join!(next(&mut changes), things.set(doc! { "id": "a" }));
    ensure_eq!((change?.document, written?.n), (Some(doc! { "id": "a" }), 1));
    ensure_eq!(
        last_states(since(&things, &token, Query::all()).await?),
        stored([doc! { "id": "a" }])
    );
    Ok(())
}

pub(crate) async fn a_token_resumes_after_its_change(cx: &Context) -> Outcome {
    let things = watched(cx).await?;
    things.set(doc! { "id": "before" }).await?;
    let mut token = things.watch().await?.token();
    things.set(Vec::from_iter((0..5).map(|n| doc! { "id": numbered(n) }))).await?;
    // A reader who takes one change in each run still comes to the end.
    let mut ids = Vec::new();
    for _ in 0..5 {
        let change = next(&mut things.watch().since(&token).await?).await?;
        token = change.token();
        ids.push(change.id);
    }
    ids.sort();
    ensure_eq!(ids, Vec::from_iter((0..5).map(numbered)));
    ensure_eq!(since(&things, &token, Query::all()).await?, []);
    Ok(())
}

pub(crate) async fn a_token_is_only_for_its_own_collection_and_unaltered(cx: &Context) -> Outcome {
    let (things, other) = (watched(cx).await?, cx.absent()?);
    things.set(doc! {}).await?;
    let token = things.watch().await?.token();
    refused(other.watch().since(&token).await, ErrorKind::InvalidQuery)?;
    let flipped = (0..token.len()).map(|at| {
        let other = if &token[at..=at] == "A" { "B" } else { "A" };
        format!("{}{other}{}", &token[..at], &token[at + 1..])
    });
    let cut = (0..token.len()).map(|at| token[..at].to_owned());
    for altered in flipped.chain(cut).chain(["now", "0", "é"].map(String::from)) {
        refused(things.watch().since(altered).await, ErrorKind::InvalidQuery)?;
    }
    Ok(())
}

pub(crate) async fn a_drop_is_an_error_and_never_a_gap(cx: &Context) -> Outcome {
    let things = watched(cx).await?;
    let unborn = things.watch().await?.token();
    things.set(doc! { "id": "a" }).await?;
    let (mut waiting, mut idle) = (things.watch().await?, things.watch().await?);
    let token = idle.token();
    let (ended, dropped) =
        tokio::join!(timeout(PATIENCE, waiting.try_next()), cx.db.drop_collection(things.name()));
    dropped?;
    refused(ended?, ErrorKind::HistoryLost)?;
    ensure_eq!(waiting.try_next().await?, None);
    refused(since(&things, &unborn, Query::all()).await, ErrorKind::HistoryLost)?;
    refused(things.watch().since(&token).await, ErrorKind::HistoryLost)?;

    // Made again, watched again, and with a longer history than before.
    things.set(doc! { "id": "b" }).await?;
    let mut anew = things.watch().await?;
    things.set(vec![doc! { "n": 1 }; 5]).await?;
    refused(things.watch().since(&token).await, ErrorKind::HistoryLost)?;
    refused(since(&things, &unborn, Query::all()).await, ErrorKind::HistoryLost)?;
    refused(timeout(PATIENCE, idle.try_next()).await?, ErrorKind::HistoryLost)?;
    ensure!(next(&mut anew).await?.document.is_some_and(|it| it["n"] == 1.into()), "not a new one");
    Ok(())
}

pub(crate) async fn a_query_narrows_it_and_reports_what_stops_matching(cx: &Context) -> Outcome {
    let (things, open) = (watched(cx).await?, field("open").eq(true));
    let thing = |id: &str, open: bool| doc! { "id": id, "open": open };
    things.set([thing("a", true), thing("b", true), thing("c", false), thing("d", false)]).await?;
    let mut changes = things.watch().matching(&open).await?;
    let token = changes.token();
    let mut step = async |id: &str, document: Option<Document>, stopped_matching: bool| {
        let change = next(&mut changes).await?;
        ensure_eq!(
            (&*change.id, change.document, change.stopped_matching),
            (id, document, stopped_matching)
        );
        Ok(())
    };
    things.set(doc! { "id": "c", "open": 0 }).await?;
    things.set((by_id("d"), Delete)).await?;
    things.set(thing("a", false)).await?;
    step("a", None, true).await?;
    things.set((by_id("b"), Delete)).await?;
    step("b", None, false).await?;
    things.set(thing("c", true)).await?;
    step("c", Some(thing("c", true)), false).await?;

    // A new stream cannot know what matched at the token, and so must not keep quiet.
    let resumed = last_states(since(&things, &token, open).await?);
    let expected = [Some(&None), Some(&None), Some(&Some(thing("c", true)))];
    ensure_eq!(["a", "b", "c"].map(|id| resumed.get(id)), expected);
    Ok(())
}

pub(crate) async fn a_misfit_is_an_error_in_its_place(cx: &Context) -> Outcome {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Thing {
        id: String,
        n: u8,
    }
    let plain = watched(cx).await?;
    let things = cx.db.collection_of::<Thing>(plain.name())?;
    refused(things.watch().matching(field("m").eq(1)).await, ErrorKind::InvalidQuery)?;
    let mut changes = things.watch().await?;
    plain.set(doc! { "id": "a", "n": "one" }).await?;
    refused(timeout(PATIENCE, changes.try_next()).await?, ErrorKind::InvalidDocument)?;
    plain.set(doc! { "id": "b", "n": 2 }).await?;
    let change = timeout(PATIENCE, changes.try_next()).await??;
    ensure_eq!(change.and_then(|it| it.document), Some(Thing { id: "b".into(), n: 2 }));
    Ok(())
}

pub(crate) async fn a_transaction_comes_only_once_it_commits(cx: &Context) -> Outcome {
    let things = watched(cx).await?;
    cx.need(Capability::Transactions).await?;
    things.set(doc! { "id": "before" }).await?;
    let changes = tokio::sync::Mutex::new(things.watch().await?);
    let write = async |id: &'static str, outcome: dbspec::Result<()>| {
        let (things, changes) = (&things, &changes);
        cx.db
            .transaction(async move |tx| {
                let inside = tx.join(things)?;
                inside.set(doc! { "id": id }).await?;
                let early =
                    timeout(Duration::from_millis(100), changes.lock().await.try_next()).await;
                let watch = inside.watch().await.map(drop);
                outcome.map(|()| (early.ok(), watch))
            })
            .await
    };
    refused(write("undone", Err(Error::new(ErrorKind::Backend, ""))).await, ErrorKind::Backend)?;
    let (early, watch) = write("kept", Ok(())).await?;
    ensure!(early.is_none(), "this came before the commit: {early:?}");
    refused(watch, ErrorKind::Unsupported)?;
    ensure_eq!(next(&mut *changes.lock().await).await?.id, "kept");
    Ok(())
}

pub(crate) async fn a_backlog_may_be_long_and_its_documents_large(cx: &Context) -> Outcome {
    let things = watched(cx).await?;
    let token = things.watch().await?.token();
    let text = |n| "x".repeat(if n < 6 { 3 << 20 } else { 1 });
    let documents = Vec::from_iter((0..2500).map(|n| doc! { "id": numbered(n), "text": text(n) }));
    things.set(documents.clone()).await?;
    let seen = last_states(since(&things, &token, Query::all()).await?);
    ensure!(seen == stored(documents), "{} documents came, or some were wrong", seen.len());
    Ok(())
}

pub(crate) async fn waiting_streams_hold_up_nothing(cx: &Context) -> Outcome {
    let (things, other) = (watched(cx).await?, cx.absent()?);
    things.set(doc! { "id": "before" }).await?;
    // More than any adapter has connections for its reads and writes.
    let mut streams = try_join_all((0..40).map(|_| things.watch().into_future())).await?;
    let write = async {
        for n in 0..20 {
            other.set(doc! { "n": n }).await?;
        }
        things.set(doc! { "id": "a" }).await
    };
    let (changes, written) = tokio::join!(try_join_all(streams.iter_mut().map(next)), write);
    ensure!(written?.n == 1 && changes?.iter().all(|it| it.id == "a"), "another change came");
    Ok(())
}

pub(crate) async fn the_request_gives_a_position_and_then_what_follows(cx: &Context) -> Outcome {
    let things = watched(cx).await?;
    let ask = async |mut request: Json| {
        (request["op"], request["collection"]) = (json!("changes"), json!(things.name()));
        serde_json::from_str::<Json>(&script::execute(&cx.db, &request.to_string()).await)
    };
    let start = ask(json!({ "waitMs": 600_000 })).await?["ok"].take();
    ensure_eq!(start["changes"], json!([]));
    let quiet = ask(json!({ "since": start["token"], "waitMs": 20 })).await?["ok"].take();
    ensure_eq!(quiet["changes"], json!([]));

    let waiting = ask(json!({ "since": quiet["token"], "waitMs": 600_000 }));
    let (first, written) = tokio::join!(waiting, things.set(doc! { "id": "a", "n": 1 }));
    let first = written.map(|_| first)??["ok"].take();
    ensure_eq!(first["changes"], json!([{ "id": "a", "document": { "id": "a", "n": 1 } }]));
    things.set((by_id("a"), Delete)).await?;
    let second = ask(json!({ "since": first["token"], "waitMs": u64::MAX })).await?;
    ensure_eq!(second["ok"]["changes"], json!([{ "id": "a", "document": null }]));

    let malformed = [
        json!({ "since": "x" }),
        json!({ "since": null }),
        json!({ "waitMs": -1 }),
        json!({ "query": {} }),
    ];
    for request in malformed {
        ensure_eq!(ask(request.clone()).await?["error"]["kind"], "invalid_query", "{request}");
    }
    Ok(())
}
