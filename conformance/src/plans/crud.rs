//! The CRUD layer, where a case cannot reach: races, long results, and a second collection.

use dbspec::{
    Asc, Document, ErrorKind, Query,
    crud::{Crud, Group, Pipeline, ReturnDocument, Update, WriteModel},
    doc, query,
};

use super::{exists, together};
use crate::{
    check::{Outcome, refused},
    context::Context,
};

fn counting(count: u32) -> Vec<Document> {
    (0..count).map(|n| doc! { "id": format!("{n:04}"), "n": n }).collect()
}

pub(super) async fn racing_upserts_make_one_counter(cx: &Context) -> Outcome {
    let counters = Crud::new(&cx.collection(&["n"]).await?);
    let created = together(counters.collection(), 8, async |_, counters| {
        let counters = Crud::new(&counters);
        let mut created = 0;
        for _ in 0..10 {
            let add = counters.update_one(query! { "id": "hits" }, Update::new().inc("n", 1));
            created += u32::from(add.upsert(true).await?.upserted_id.is_some());
        }
        Ok(created)
    });
    ensure_eq!(created.await?.into_iter().sum::<u32>(), 1);
    ensure_eq!(counters.find(Query::all()).to_vec().await?, [doc! { "id": "hits", "n": 80 }]);
    Ok(())
}

pub(super) async fn one_of_racing_inserts_wins(cx: &Context) -> Outcome {
    let locks = Crud::new(&cx.collection(&["owner"]).await?);
    let winners = together(locks.collection(), 8, async |task, locks| {
        let locks = Crud::new(&locks);
        match locks.insert_one(doc! { "id": "lock", "owner": task }).await {
            Err(error) if error.kind() == ErrorKind::Conflict => Ok(None),
            inserted => Ok(Some(doc! { "id": inserted?.inserted_id, "owner": task })),
        }
    });
    let winners = Vec::from_iter(winners.await?.into_iter().flatten());
    ensure_eq!(winners.len(), 1);
    ensure_eq!(locks.find(Query::all()).to_vec().await?, winners);
    Ok(())
}

pub(super) async fn workers_take_each_job_once(cx: &Context) -> Outcome {
    let jobs = Crud::new(&cx.collection(&["taken", "n"]).await?);
    jobs.insert_many(counting(64)).await?;
    let taken = together(jobs.collection(), 16, async |worker, jobs| {
        let jobs = Crud::new(&jobs);
        let mut taken = Vec::new();
        loop {
            let free = query! { "taken": { "$exists": false } };
            let claim = jobs.find_one_and_update(free, Update::new().set("taken", worker));
            match claim.sort("n", Asc).return_document(ReturnDocument::After).await? {
                Some(job) => taken.push(job),
                None => return Ok(taken),
            }
        }
    });
    let mut taken = taken.await?.concat();
    taken.sort_by(|a, b| a.id().cmp(&b.id()));
    ensure_eq!(taken.len(), 64);
    ensure_eq!(jobs.find(Query::all()).to_vec().await?, taken);
    Ok(())
}

pub(super) async fn racing_batches_lose_no_update(cx: &Context) -> Outcome {
    let counters = Crud::new(&cx.collection(&["n"]).await?);
    let modified = together(counters.collection(), 4, async |task, counters| {
        let counters = Crud::new(&counters);
        let add = || Update::new().inc("n", 1);
        let by_id = |id| WriteModel::update_one(query! { "id": id }, add()).upsert(true);
        let bulk = counters.bulk_write(["a", "b", "c"].map(by_id)).ordered(task % 2 == 0).await?;
        let many = counters.update_many(Query::all(), add()).await?;
        Ok(bulk.upserted_count + bulk.modified_count + many.modified_count)
    });
    ensure_eq!(modified.await?, [6; 4]);
    let expected = ["a", "b", "c"].map(|id| doc! { "id": id, "n": 8 });
    ensure_eq!(counters.find(Query::all()).to_vec().await?, expected);
    Ok(())
}

pub(super) async fn nothing_has_a_default_limit(cx: &Context) -> Outcome {
    let crud = Crud::new(&cx.collection(&["n"]).await?);
    let documents = counting(2500);
    ensure_eq!(crud.insert_many(&documents).await?.inserted_ids.len(), 2500);
    ensure_eq!(crud.find(Query::all()).to_vec().await?, documents);
    ensure_eq!(crud.distinct("n", Query::all()).await?.len(), 2500);
    let across_pages = Pipeline::new().unwind("n").skip(1200).sort([("n", Asc)]).limit(2);
    ensure_eq!(crud.aggregate(across_pages).to_vec().await?, &documents[1200..1202]);
    ensure_eq!(
        crud.update_many(Query::all(), Update::new().inc("n", 1)).await?.modified_count,
        2500
    );
    let total = crud.aggregate(Pipeline::new().group(Group::all().sum("n", "n")));
    ensure_eq!(total.to_vec().await?, [doc! { "id": null, "n": 2500 * 2501 / 2 }]);
    Ok(())
}

pub(super) async fn out_replaces_its_target(cx: &Context) -> Outcome {
    let (source, target) = (cx.collection(&["n"]).await?, cx.collection(&["n"]).await?);
    source.set(counting(3)).await?;
    target.set([doc! { "id": "0001", "old": true }, doc! { "id": "stale" }]).await?;
    let indexes = cx.db.list_indexes(target.name()).await?;
    let run = async |pipeline: Pipeline, to: &str| {
        Crud::new(&source).aggregate(pipeline.out(to)).to_vec().await
    };

    ensure_eq!(run(Pipeline::new().skip(1), target.name()).await?, []);
    ensure_eq!(target.all(Query::all()).await?, counting(3).split_off(1));
    ensure_eq!(cx.db.list_indexes(target.name()).await?, indexes);

    run(Pipeline::new().limit(2).exclude(["n"]), source.name()).await?;
    ensure_eq!(source.all(Query::all()).await?, [doc! { "id": "0000" }, doc! { "id": "0001" }]);

    run(Pipeline::new().skip(9), target.name()).await?;
    ensure_eq!(target.count(Query::all()).await?, 0);
    Ok(())
}

pub(super) async fn out_checks_the_whole_result_first(cx: &Context) -> Outcome {
    let (source, target) = (cx.collection(&[]).await?, cx.collection(&[]).await?);
    source.set([doc! { "id": "a", "k": "fine" }, doc! { "id": "b", "k": [1, 2] }]).await?;
    target.set(doc! { "id": "kept" }).await?;
    for (pipeline, kind) in [
        (Pipeline::new().group(Group::by("k")), ErrorKind::InvalidDocument),
        (Pipeline::new().unwind("k"), ErrorKind::Conflict),
    ] {
        refused(Crud::new(&source).aggregate(pipeline.out(target.name())).await, kind)?;
        ensure_eq!(target.all(Query::all()).await?, [doc! { "id": "kept" }]);
    }
    Ok(())
}

pub(super) async fn a_write_that_misses_creates_no_collection(cx: &Context) -> Outcome {
    let absent = Crud::new(&cx.absent()?);
    let (by_id, add) = (query! { "id": "a" }, Update::new().inc("n", 1));
    ensure_eq!(absent.update_one(&by_id, add.clone()).await?.matched_count, 0);
    ensure_eq!(absent.update_many(Query::all(), add.clone()).await?.matched_count, 0);
    ensure_eq!(absent.find_one_and_update(Query::all(), add).await?, None);
    ensure_eq!(absent.delete_one(&by_id).await?.deleted_count, 0);
    refused(absent.insert_one(doc! { "id": 1 }).await, ErrorKind::InvalidDocument)?;
    ensure!(!exists(absent.collection()).await?, "the collection was created");
    Ok(())
}
