//! Creating, listing and dropping indexes, and what a plan says of them. That they change no answer
//! is shown by every test's run with indexes.

use dbspec::{Asc, Collection, Desc, ErrorKind, Index, Query, crud::Crud, doc, field};

use super::{exists, finds, ids, numbered, together};
use crate::{
    check::{Outcome, refused},
    context::Context,
};

async fn listed(collection: &Collection) -> Outcome<Vec<Vec<String>>> {
    let indexes = collection.database().list_indexes(collection.name()).await?;
    Ok(indexes.into_iter().map(|index| index.fields).collect())
}

pub(super) async fn an_index_is_created_and_dropped_once(cx: &Context) -> Outcome {
    let (collection, other) = (cx.absent()?, cx.absent()?);
    for _ in 0..2 {
        cx.create_index(&collection, &["v"]).await?;
        cx.create_index(&collection, &["v", "w"]).await?;
    }
    cx.create_index(&other, &["v"]).await?;
    ensure!(exists(&collection).await?, "an index did not create its collection");
    finds(&collection, &Query::all(), &[]).await?;
    ensure_eq!(listed(&collection).await?, [&["v"][..], &["v", "w"]]);

    collection.set(doc! { "id": "a", "v": 1 }).await?;
    for _ in 0..2 {
        cx.db.drop_index(collection.name(), ["v"]).await?;
    }
    ensure_eq!(listed(&collection).await?, [["v", "w"]]);
    collection.set(doc! { "id": "b", "v": 1 }).await?;
    finds(&collection, &field("v").eq(1), &["a", "b"]).await?;
    cx.create_index(&collection, &["v"]).await?;
    finds(&collection, &field("v").eq(1), &["a", "b"]).await?;

    cx.db.drop_collection(collection.name()).await?;
    collection.set(doc! { "id": "c", "v": 1 }).await?;
    ensure_eq!(listed(&collection).await?.len(), 0, "the indexes after a drop");
    finds(&collection, &field("v").eq(1), &["c"]).await?;
    ensure_eq!(listed(&other).await?, [["v"]]);
    Ok(())
}

pub(super) async fn similar_indexes_are_different(cx: &Context) -> Outcome {
    let collection = cx.absent()?;
    let mut indexes: Vec<&[&str]> = vec![&["a"], &["A"], &["a", "b"], &["b", "a"], &["a", "id"]];
    indexes.extend([
        &["a_b"][..],
        &["a,b"],
        &["a.b"],
        &["id"],
        &["_id"],
        &[""],
        &["$**"],
        &["'\""],
    ]);
    indexes.sort_unstable();
    for fields in &indexes {
        cx.create_index(&collection, fields).await?;
    }
    while let Some(last) = indexes.last() {
        ensure_eq!(listed(&collection).await?, indexes);
        cx.db.drop_index(collection.name(), last.to_vec()).await?;
        indexes.pop();
    }
    ensure_eq!(listed(&collection).await?.len(), 0);
    Ok(())
}

pub(super) async fn a_malformed_index_is_refused(cx: &Context) -> Outcome {
    let collection = cx.absent()?;
    for fields in [vec![], vec!["v", "v"], vec!["v\0"]] {
        refused(cx.db.create_index(collection.name(), fields).await, ErrorKind::InvalidQuery)?;
    }
    let too_many = Vec::from_iter((0..32).map(numbered));
    refused(cx.db.create_index(collection.name(), &too_many).await, ErrorKind::TooLarge)?;
    ensure!(!exists(&collection).await?, "a refused index made its collection");
    cx.create_index(&collection, &too_many[1..]).await
}

pub(super) async fn an_index_never_makes_a_write_fail(cx: &Context) -> Outcome {
    let (before, after) = (cx.absent()?, cx.absent()?);
    let documents = [
        doc! { "id": "a", "x": [1, 2], "y": [3] },
        doc! { "id": "b", "x": 1, "y": 3 },
        doc! { "id": "c", "x": 1, "y": 3 },
        doc! { "id": "d", "x": "x".repeat(100_000), "y": { "0": [] } },
        doc! { "id": "e" },
    ];
    after.set(&documents[..]).await?;
    for collection in [&before, &after] {
        cx.create_index(collection, &["x", "y"]).await?;
    }
    before.set(&documents[..]).await?;
    for collection in [&before, &after] {
        collection.set((field("id").eq("c"), doc! { "x": [1], "y": [3] })).await?;
        finds(collection, &field("x").eq(1).and(field("y").eq(3)), &["b"]).await?;
        let sorted = collection.all(Query::all()).sort("x", Asc).sort("y", Asc).await?;
        ensure_eq!(ids(&sorted), ["e", "b", "d", "a", "c"]);
    }
    Ok(())
}

pub(super) async fn an_index_made_during_writes_is_whole(cx: &Context) -> Outcome {
    let collection = cx.absent()?;
    let task = |task, collection: Collection| {
        let cx = cx.clone();
        async move {
            for round in 0..5 {
                collection.set(doc! { "v": round }).await?;
                if round == task % 3 {
                    cx.create_index(&collection, &["v"]).await?;
                }
            }
            Ok(())
        }
    };
    together(&collection, 8, task).await?;
    ensure_eq!(listed(&collection).await?, [["v"]]);
    ensure_eq!(collection.count(field("v").gte(0)).await?, 40);
    Ok(())
}

pub(super) async fn a_plan_names_the_index_that_serves_it(cx: &Context) -> Outcome {
    let collection = cx.absent()?;
    collection.set(Vec::from_iter((0..300).map(|n| doc! { "v": n, "w": n }))).await?;
    let reads = |name: &str| {
        [
            collection.all(field(name).eq(7)),
            collection.all(field(name).is_in([7, 8])),
            collection.all(field(name).gt(7).and(field(name).lte(9))),
            collection.all(Query::all()).sort(name, Asc).limit(3),
            collection.all(Query::all()).sort(name, Desc).limit(3),
        ]
    };
    let check = async |name: &str, index: Option<Index>| {
        for read in reads(name) {
            let (place, plan) = (format!("{read:?}"), read.explain().await?);
            ensure_eq!(plan.backend, cx.db.backend());
            ensure!(!plan.native.is_empty(), "the plan says nothing of what is run: {plan:?}");
            ensure_eq!(plan.index, index, "the index of {plan:?} for {place}");
        }
        Outcome::Ok(())
    };
    check("v", None).await?;
    cx.create_index(&collection, &["v"]).await?;
    check("v", Some(Index::new(["v"]))).await?;
    check("w", None).await?;
    cx.db.drop_index(collection.name(), ["v"]).await?;
    check("v", None).await
}

/// A backend may keep only the start of a value in an index.
pub(super) async fn long_values_that_start_alike_stay_apart(cx: &Context) -> Outcome {
    for start in ["x".repeat(44), "x".repeat(359), "😀".repeat(3000)] {
        let (collection, text) = (cx.absent()?, |end: &str| format!("{start}{end}"));
        cx.create_index(&collection, &["v"]).await?;
        cx.create_index(&collection, &["v", "w", "a", "b", "c", "d", "e", "f", "g"]).await?;
        let document = |(id, end, w)| doc! { "id": id, "v": text(end), "w": w };
        collection
            .set([("a", "c", 1), ("b", "b", 3), ("c", "", 2), ("d", "b", 0)].map(document))
            .await?;

        finds(&collection, &field("v").eq(text("b")), &["b", "d"]).await?;
        finds(&collection, &field("v").gt(text("b")), &["a"]).await?;
        finds(&collection, &field("v").lt(text("b")), &["c"]).await?;
        let all = || collection.all(Query::all());
        ensure_eq!(ids(&all().sort("v", Asc).skip(1).limit(2).await?), ["b", "d"]);
        ensure_eq!(ids(&all().sort("v", Desc).limit(1).await?), ["a"]);
        let listed = collection.all(field("v").is_in([text("b"), text("c")]));
        ensure_eq!(ids(&listed.sort("v", Asc).sort("w", Asc).limit(2).await?), ["d", "b"]);
        ensure_eq!(Crud::new(&collection).distinct("v", Query::all()).await?.len(), 3);
        let first = Crud::new(&collection).find_one_and_delete(Query::all()).sort("v", Asc).await?;
        ensure_eq!(ids(first.as_slice()), ["c"]);
    }
    Ok(())
}
