//! Unique indexes: their life, races for a value, and random writes beside a model.

use std::collections::BTreeMap;

use dbspec::{
    Capability, Collection, Delete, Document, ErrorKind, Index, Query, Value,
    crud::{Crud, Pipeline, Update, WriteModel},
    doc, field,
};
use fastrand::Rng;

use super::{ids, numbered, together};
use crate::{
    check::{Outcome, refused},
    context::Context,
};

fn by_v() -> Index {
    Index::new(["v"]).unique()
}

async fn unique_in_v(cx: &Context) -> Outcome<Collection> {
    cx.need(Capability::Unique).await?;
    let collection = cx.absent()?;
    cx.db.create_index(collection.name(), by_v()).await?;
    Ok(collection)
}

pub(super) async fn it_replaces_a_plain_index_and_is_never_weakened(cx: &Context) -> Outcome {
    cx.need(Capability::Unique).await?;
    let (db, collection) = (&cx.db, cx.absent()?);
    let name = collection.name();
    db.create_index(name, ["v"]).await?;
    for index in [by_v(), by_v().plain(), by_v()] {
        db.create_index(name, index).await?;
        ensure_eq!(db.list_indexes(name).await?, [by_v()]);
    }
    collection.set((0..50).map(|n| doc! { "v": n }).collect::<Vec<_>>()).await?;
    ensure_eq!(collection.all(field("v").eq(1)).explain().await?.index, Some(by_v()));

    db.drop_index(name, ["v"]).await?;
    ensure_eq!(db.list_indexes(name).await?, []);
    collection.set(doc! { "v": 1 }).await?;
    Ok(())
}

pub(super) async fn it_goes_with_its_collection(cx: &Context) -> Outcome {
    let collection = unique_in_v(cx).await?;
    cx.db.create_index(collection.name(), Index::new([field("w").each()]).unique()).await?;
    cx.db.drop_collection(collection.name()).await?;
    collection.set([doc! { "v": 1, "w": [1] }, doc! { "v": 1, "w": [1] }]).await?;
    ensure_eq!(cx.db.list_indexes(collection.name()).await?, []);
    Ok(())
}

pub(super) async fn over_duplicates_it_names_two_and_changes_nothing(cx: &Context) -> Outcome {
    cx.need(Capability::Unique).await?;
    let collection = cx.absent()?;
    let twin = |id| doc! { "id": id, "v": 1, "w": { "x": [2, 3] } };
    collection.set([doc! { "id": "first", "v": 0 }, twin("one twin"), twin("the other")]).await?;
    collection.set([doc! { "id": "exempt" }, doc! { "id": "exempt too" }]).await?;
    cx.db.create_index(collection.name(), ["v"]).await?;
    for index in [by_v(), Index::new([field("w").at("x").each(), field("v")]).unique()] {
        let created = cx.db.create_index(collection.name(), index.clone()).await;
        let error = refused(created, ErrorKind::Duplicate)?;
        let message = error.to_string();
        ensure!(message.contains("one twin") && message.contains("the other"), "{message}");
        ensure_eq!(error.index(), Some(&index));
        ensure_eq!(cx.db.list_indexes(collection.name()).await?, [by_v().plain()]);
    }
    collection.set(twin("a third")).await?;
    Ok(())
}

pub(super) async fn its_error_names_it_and_not_the_value(cx: &Context) -> Outcome {
    cx.need(Capability::Unique).await?;
    let collection = cx.claim(&format!("{} index: _id_", cx.tag))?;
    cx.db.create_index(collection.name(), by_v()).await?;
    let awkward = Index::new([field("it's \"a\" dup key: ").at("b"), field(" index: c")]).unique();
    cx.db.create_index(collection.name(), awkward.clone()).await?;
    let breaking = [
        (doc! { "v": "a secret" }, by_v()),
        (doc! { "it's \"a\" dup key: ": { "b": "a secret" }, " index: c": 1 }, awkward),
    ];
    for (document, index) in breaking {
        collection.set(&document).await?;
        let error = refused(collection.set(&document).await, ErrorKind::Duplicate)?;
        ensure_eq!(error.index(), Some(&index));
        let message = error.to_string();
        ensure!(message.contains(&index.to_string()) && !message.contains("secret"), "{message}");
    }
    collection.set(doc! { "id": "a" }).await?;
    refused(Crud::new(&collection).insert_one(doc! { "id": "a" }).await, ErrorKind::Conflict)?;
    Ok(())
}

pub(super) async fn one_of_racing_sign_ups_wins(cx: &Context) -> Outcome {
    let collection = unique_in_v(cx).await?;
    for round in 0..10 {
        let won = together(&collection, 8, |_, collection| async move {
            match collection.set(doc! { "v": round }).await {
                Ok(_) => Ok(1),
                lost => refused(lost, ErrorKind::Duplicate).map(|_| 0),
            }
        });
        ensure_eq!(won.await?.into_iter().sum::<u8>(), 1, "winners");
    }
    ensure_eq!(collection.count(Query::all()).await?, 10);
    Ok(())
}

pub(super) async fn racing_upserts_of_one_value_make_one_document(cx: &Context) -> Outcome {
    let collection = unique_in_v(cx).await?;
    for round in 0..10 {
        together(&collection, 8, |_, collection| async move {
            let count = Update::new().inc("n", 1);
            Ok(Crud::new(&collection).update_one(field("v").eq(round), count).upsert(true).await?)
        })
        .await?;
    }
    ensure_eq!(collection.count(field("n").eq(8)).await?, 10);
    ensure_eq!(collection.count(Query::all()).await?, 10);
    Ok(())
}

pub(super) async fn one_made_during_writes_fails_or_holds(cx: &Context) -> Outcome {
    cx.need(Capability::Unique).await?;
    for _ in 0..4 {
        let collection = cx.absent()?;
        collection.set(doc! {}).await?;
        let went_through = together(&collection, 3, |task, collection| async move {
            let done = match task {
                0 => collection.database().create_index(collection.name(), by_v()).await,
                _ => collection.set(doc! { "v": 1 }).await.map(drop),
            };
            Ok(done.is_ok() || refused(done, ErrorKind::Duplicate).map(|_| false)?)
        });
        let went_through = went_through.await?;
        ensure!(went_through.contains(&false), "the index holds a value twice");
        let listed = cx.db.list_indexes(collection.name()).await?;
        ensure_eq!(listed.len(), usize::from(went_through[0]));
    }
    Ok(())
}

pub(super) async fn out_hands_values_to_new_documents(cx: &Context) -> Outcome {
    let (target, source) = (unique_in_v(cx).await?, cx.absent()?);
    target.set([doc! { "id": "old", "v": 1 }, doc! { "id": "kept", "v": 2 }]).await?;
    source.set([doc! { "id": "kept", "v": 1 }, doc! { "id": "new", "v": 2 }]).await?;
    let out = || Crud::new(&source).aggregate(Pipeline::new().out(target.name())).to_vec();
    out().await?;
    let expected = source.all(Query::all()).await?;
    ensure_eq!(target.all(Query::all()).await?, expected);

    source.set(doc! { "id": "twin", "v": 2 }).await?;
    refused(out().await, ErrorKind::Duplicate)?;
    ensure_eq!(target.all(Query::all()).await?, expected);
    Ok(())
}

/// Each id's value, written one at a time.
#[derive(Default)]
struct Model(BTreeMap<String, Option<i64>>);

impl Model {
    fn put(&mut self, id: &str, v: Option<i64>) -> bool {
        let is_free = v.is_none() || self.0.iter().all(|(other, held)| other == id || *held != v);
        is_free.then(|| self.0.insert(id.into(), v)).is_some()
    }

    fn documents(&self) -> Vec<Document> {
        self.0.iter().map(|(id, v)| document(id, *v)).collect()
    }
}

fn document(id: &str, v: Option<i64>) -> Document {
    doc! { "id": id, "v": Value::from(v) }
}

/// The positions that failed, each of which must be a duplicate.
fn duplicates(outcome: dbspec::Result<()>) -> Outcome<Vec<Option<usize>>> {
    let Err(error) = outcome else { return Ok(Vec::new()) };
    if error.failures().is_empty() {
        return refused(Err::<(), _>(error), ErrorKind::Duplicate).map(|_| vec![None]);
    }
    let position = |failure: &dbspec::Failure| {
        refused(Err::<(), _>(failure.error.clone()), ErrorKind::Duplicate).map(|_| failure.index)
    };
    error.failures().iter().map(position).collect()
}

pub(super) async fn random_batches_apply_in_their_order(cx: &Context) -> Outcome {
    let (collection, mut model) = (unique_in_v(cx).await?, Model::default());
    let (crud, mut rng) = (Crud::new(&collection), Rng::with_seed(cx.settings.seed));
    for round in 0..cx.settings.operations / 40 {
        let mut chosen = Vec::from_iter((0..24).map(numbered));
        rng.shuffle(&mut chosen);
        chosen.truncate(rng.usize(1..20));
        let mut value = || Some(rng.i64(-4..40)).filter(|v| *v >= 0);
        let batch = Vec::from_iter(chosen.into_iter().map(|id| (id, value())));
        let mut expected = Vec::new();
        let outcome = match round % 4 {
            0 => {
                for (position, (id, v)) in batch.iter().enumerate() {
                    expected.extend((!model.put(id, *v)).then_some(Some(position)));
                }
                let documents = Vec::from_iter(batch.iter().map(|(id, v)| document(id, *v)));
                collection.set(documents).await.map(drop)
            }
            1 => {
                let (v, from) = (batch[0].1, &batch[0].0);
                let matches = ids(&model.documents()).into_iter().filter(|id| id >= from);
                let matches = Vec::from_iter(matches);
                expected.extend((!matches.iter().all(|id| model.put(id, v))).then_some(None));
                let query = field("id").gte(from.as_str());
                match matches.is_empty() {
                    true => collection.set((query, Delete)).await.map(drop),
                    false => collection.set((query, doc! { "v": Value::from(v) })).await.map(drop),
                }
            }
            turn => {
                let ordered = turn == 2;
                let mut requests = Vec::new();
                for (position, (id, v)) in batch.iter().enumerate() {
                    let deletes = v.is_some_and(|v| v % 3 == 0);
                    requests.push(match deletes {
                        true => WriteModel::delete_one(field("id").eq(id)),
                        false => WriteModel::replace_one(field("id").eq(id), document(id, *v))
                            .upsert(true),
                    });
                    match (ordered && !expected.is_empty(), deletes) {
                        (true, _) => {}
                        (_, true) => _ = model.0.remove(id),
                        _ => expected.extend((!model.put(id, *v)).then_some(Some(position))),
                    }
                }
                crud.bulk_write(requests).ordered(ordered).await.map(drop).map_err(Into::into)
            }
        };
        ensure_eq!(duplicates(outcome)?, expected, "the failures of round {round}: {batch:?}");
        let stored = collection.all(Query::all()).await?;
        ensure_eq!(stored, model.documents(), "after round {round}: {batch:?}");
    }
    Ok(())
}
