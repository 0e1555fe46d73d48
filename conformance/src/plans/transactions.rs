//! A transaction stores all or nothing, however its body ends.

use std::{future::pending, sync::Mutex, time::Duration};

use dbspec::{
    Capability, Collection, Database, Delete, Error, ErrorKind, Query, Result, Transaction,
    crud::{Crud, Update},
    doc, field, query,
};
use futures_util::future::try_join_all;
use serde::{Deserialize, Serialize};
use tokio::sync::Notify;

use super::{exists, ids, numbered};
use crate::{
    cases,
    check::{Outcome, refused},
    context::Context,
};

/// Two collections: the first holds the document `a`, and the second is empty.
async fn two(cx: &Context) -> Outcome<(Collection, Collection)> {
    cx.need(Capability::Transactions).await?;
    let (first, second) = (cx.absent()?, cx.absent()?);
    first.set(doc! { "id": "a", "v": 1 }).await?;
    // A transaction that spans shards cannot make it.
    second.set(doc! {}).await?;
    second.set((Query::all(), Delete)).await?;
    Ok((first, second))
}

async fn write_both(tx: &Transaction, (first, second): &(Collection, Collection)) -> Result<()> {
    tx.join(first)?.set(doc! { "id": "a", "v": 2 }).await?;
    tx.join(second)?.set(doc! { "id": "b" }).await.map(drop)
}

/// Also shows that the database is free again.
async fn is_untouched((first, second): &(Collection, Collection)) -> Outcome {
    first.set((field("id").eq("a"), doc! { "w": 1 })).await?;
    ensure_eq!(first.all(Query::all()).await?, [doc! { "id": "a", "v": 1, "w": 1 }]);
    ensure_eq!(second.count(Query::all()).await?, 0);
    Ok(())
}

#[derive(Debug, PartialEq)]
enum OwnError {
    Database(ErrorKind),
    Overdrawn,
}

impl From<Error> for OwnError {
    fn from(error: Error) -> Self {
        Self::Database(error.kind())
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Account {
    id: String,
    v: i64,
}

async fn withdraw(accounts: &Collection<Account>, id: &str, amount: i64) -> Result<(), OwnError> {
    let account = accounts.get(field("id").eq(id)).await?.filter(|account| account.v >= amount);
    let account = account.ok_or(OwnError::Overdrawn)?;
    accounts.set(Account { v: account.v - amount, ..account }).await?;
    Ok(())
}

pub(super) async fn its_body_is_ordinary_rust(cx: &Context) -> Outcome {
    let (first, second) = two(cx).await?;
    let (db, accounts, log) = (cx.db.clone(), first.typed::<Account>(), second.clone());
    let spawned = tokio::spawn(async move {
        let (id, mut outcomes) = (String::from("a"), Vec::new());
        let borrowed = id.as_str();
        for _ in 0..2 {
            let outcome = db.transaction(async |tx| {
                tx.join(&log)?.set(doc! { "from": borrowed }).await?;
                withdraw(&tx.join(&accounts)?, borrowed, 1).await
            });
            outcomes.push(outcome.await);
        }
        outcomes.push(withdraw(&accounts, borrowed, 0).await);
        outcomes
    });
    ensure_eq!(spawned.await?, [Ok(()), Err(OwnError::Overdrawn), Ok(())]);
    ensure_eq!(first.all(Query::all()).await?, [doc! { "id": "a", "v": 0 }]);
    ensure_eq!(second.count(Query::all()).await?, 1);
    Ok(())
}

pub(super) async fn only_a_commit_creates_a_collection(cx: &Context) -> Outcome {
    cx.need(Capability::Transactions).await?;
    let things = cx.absent()?;
    for commits in [false, true] {
        let ended = store_atomically(&cx.db, things.name(), !commits).await;
        ensure_eq!((ended.is_ok(), exists(&things).await?), (commits, commits));
    }
    Ok(())
}

pub(super) async fn a_panic_stores_nothing(cx: &Context) -> Outcome {
    let both = two(cx).await?;
    let (db, own) = (cx.db.clone(), both.clone());
    let panicked = tokio::spawn(async move {
        db.transaction::<(), Error>(async |tx| {
            write_both(tx, &own).await?;
            std::panic::resume_unwind(Box::new("on purpose"))
        })
        .await
    });
    ensure!(panicked.await.is_err_and(|error| error.is_panic()), "the panic did not come through");
    is_untouched(&both).await
}

pub(super) async fn a_dropped_future_stores_nothing(cx: &Context) -> Outcome {
    let (both, written, kept) = (two(cx).await?, Notify::new(), Mutex::new(None));
    let stuck = cx.db.transaction::<(), Error>(async |tx| {
        write_both(tx, &both).await?;
        // A handle that outlives it must not keep it open.
        let handle = tx.join(&both.0)?;
        kept.lock().map(|mut kept| *kept = Some(handle)).ok();
        written.notify_one();
        pending().await
    });
    tokio::select! {
        ended = stuck => ensure!(false, "it ended by itself: {ended:?}"),
        () = written.notified() => {}
    }
    is_untouched(&both).await?;
    let handle: Option<Collection> = kept.into_inner().ok().flatten();
    let late = handle.ok_or(std::fmt::Error)?.set(doc! { "id": "late" }).await;
    refused(late, ErrorKind::Unsupported).map(drop)
}

pub(super) async fn past_its_limit_it_fails_and_frees_the_database(cx: &Context) -> Outcome {
    let (both, written) = (two(cx).await?, Notify::new());
    let mut stuck =
        Box::pin(cx.db.transaction_within::<(), Error>(Duration::from_millis(300), async |tx| {
            write_both(tx, &both).await?;
            written.notify_one();
            pending().await
        }));
    let ended = tokio::select! {
        ended = &mut stuck => ended,
        () = written.notified() => {
            // Even while nobody polls it.
            is_untouched(&both).await?;
            stuck.await
        }
    };
    let message = refused(ended, ErrorKind::Unavailable)?.to_string();
    ensure!(message.contains("300ms"), "the limit is not named: {message}");
    is_untouched(&both).await
}

pub(super) async fn a_failed_write_fails_it_though_the_body_goes_on(cx: &Context) -> Outcome {
    let both = two(cx).await?;
    let kinds = [
        ErrorKind::Conflict,
        ErrorKind::InvalidDocument,
        ErrorKind::InvalidDocument,
        ErrorKind::InvalidQuery,
        ErrorKind::Conflict,
        ErrorKind::Unsupported,
    ];
    for (way, kind) in kinds.into_iter().enumerate() {
        let ended = cx.db.transaction(async |tx| {
            write_both(tx, &both).await?;
            let things = tx.join(&both.0)?;
            let (crud, a) = (Crud::new(&things), field("id").eq("a"));
            let failed = match way {
                0 => crud.insert_one(doc! { "id": "a" }).await.map(drop),
                1 => things.set([doc! { "id": "c" }, doc! { "id": 1 }]).await.map(drop),
                2 => crud.update_one(a, Update::new().push("v", 1)).await.map(drop),
                3 => things.set((query! { "v": { "$gtt": 1 } }, Delete)).await.map(drop),
                4 => {
                    let batch = crud.insert_many([doc! { "id": "c" }, doc! { "id": "a" }]);
                    batch.ordered(false).await.map(drop).map_err(Into::into)
                }
                _ => tx.drop_collection(things.name()).await,
            };
            let later = things.set(doc! { "id": "later" }).await.map(drop);
            let seen = [failed, later].map(|result| result.err().map(|it| (it.kind(), it.n())));
            if seen == [Some((kind, 0)); 2] { Ok(()) } else { Err(OwnError::Overdrawn) }
        });
        ensure_eq!(ended.await, Err(OwnError::Database(kind)), "way {way}");
        is_untouched(&both).await?;
    }
    Ok(())
}

pub(super) async fn a_refused_read_does_not_fail_it(cx: &Context) -> Outcome {
    let both = two(cx).await?;
    let refusal = cx.db.transaction(async |tx| {
        let refusal = tx.join(&both.0)?.count(query! { "v": { "$gtt": 1 } }).await;
        write_both(tx, &both).await.map(|()| refusal)
    });
    refused(refusal.await?, ErrorKind::InvalidQuery)?;
    ensure_eq!(both.1.count(Query::all()).await?, 1);
    Ok(())
}

pub(super) async fn the_outer_handle_reads_and_never_hangs(cx: &Context) -> Outcome {
    let (db, both) = (&cx.db, two(cx).await?);
    let (first, a) = (&both.0, field("id").eq("a"));
    let outer = db.transaction(async |tx| {
        write_both(tx, &both).await?;
        let writes = [
            first.set(doc! { "id": "a" }).await.map(drop),
            Crud::new(first).delete_one(&a).await.map(drop),
            db.drop_collection(first.name()).await,
            db.transaction(async |_| Ok(())).await,
            db.close().await,
        ];
        Ok::<_, Error>((first.get(&a).await?, writes, tx.join(first)?.get(&a).await?))
    });
    let (outside, writes, inside) = outer.await?;
    ensure_eq!(outside, Some(doc! { "id": "a", "v": 1 }));
    ensure_eq!(inside, Some(doc! { "id": "a", "v": 2 }));
    writes.into_iter().try_for_each(|write| refused(write, ErrorKind::Unsupported).map(drop))?;
    ensure_eq!(first.get(&a).await?, inside);
    Ok(())
}

async fn store_atomically(db: &Database, name: &str, fails: bool) -> Result<(), OwnError> {
    db.transaction(async |tx| {
        tx.collection(name)?.set(doc! { "id": "inner" }).await?;
        if fails { Err(OwnError::Overdrawn) } else { Ok(()) }
    })
    .await
}

pub(super) async fn an_inner_one_is_part_of_the_outer(cx: &Context) -> Outcome {
    let both = two(cx).await?;
    let run = async |inner_fails, outer_fails| {
        let outer = cx.db.transaction(async |tx| {
            let _ignored = store_atomically(tx, both.1.name(), inner_fails).await;
            if outer_fails { Err(OwnError::Overdrawn) } else { Ok(()) }
        });
        outer.await
    };
    ensure_eq!(run(false, true).await, Err(OwnError::Overdrawn));
    ensure_eq!(run(true, false).await, Err(OwnError::Database(ErrorKind::Unsupported)));
    let stuck = cx.db.transaction(async |tx| {
        tx.transaction_within::<(), Error>(Duration::from_millis(7), async |_| pending().await)
            .await
    });
    let message = refused(stuck.await, ErrorKind::Unavailable)?.to_string();
    ensure!(message.contains("7ms"), "the inner limit is not named: {message}");
    is_untouched(&both).await?;
    ensure_eq!(run(false, false).await, Ok(()));
    ensure_eq!(both.1.count(Query::all()).await?, 1);
    Ok(())
}

pub(super) async fn its_operations_may_run_at_once(cx: &Context) -> Outcome {
    let (first, _) = two(cx).await?;
    cx.db
        .transaction(async |tx| {
            let (crud, a) = (Crud::new(&tx.join(&first)?), field("id").eq("a"));
            let update = || Update::new().inc("v", 1).push("log", 1);
            let both = |_| {
                let (write, read) = (crud.update_one(&a, update()), crud.count(&a));
                async move { tokio::try_join!(write.into_future(), read.into_future()) }
            };
            try_join_all((0..30).map(both)).await
        })
        .await?;
    ensure_eq!(first.count(field("v").eq(31).and(field("log").size().eq(30))).await?, 1);
    Ok(())
}

pub(super) async fn it_may_span_many_pages(cx: &Context) -> Outcome {
    let (_, things) = two(cx).await?;
    let documents = |range: std::ops::Range<usize>| {
        Vec::from_iter(range.map(|n| doc! { "id": numbered(n), "n": n }))
    };
    things.set(documents(0..2500)).await?;
    let read = cx.db.transaction_within(Duration::from_secs(300), async |tx| {
        let things = tx.join(&things)?;
        things.set(documents(2400..2500)).await?;
        things.set(documents(2500..5000)).await?;
        things.set((field("n").lt(10), Delete)).await?;
        let mut abandoned = things.all(Query::all()).stream();
        abandoned.try_next().await?;
        drop(abandoned);
        Crud::new(&things).update_many(field("n").gte(2490), Update::new().inc("m", 1)).await?;
        things.all(Query::all()).sort("n", dbspec::Asc).limit(9999).await
    });
    let read = read.await?;
    ensure_eq!(ids(&read), ids(&documents(10..5000)));
    ensure_eq!(things.all(Query::all()).limit(9999).await?, read);
    ensure_eq!(things.count(field("m").eq(1)).await?, 2510);
    Ok(())
}

pub(super) async fn every_case_holds_inside_them(cx: &Context) -> Outcome {
    cx.need(Capability::Transactions).await?;
    let cx = cx.in_transactions();
    for (name, _, json) in cases::CASES {
        cases::run_if_offered(&cx, json).await.map_err(|stop| stop.context(name))?;
        cx.clean_up().await?;
    }
    Ok(())
}
