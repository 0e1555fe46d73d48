//! Indexes on nested fields and on an array's elements.

use dbspec::{
    Asc, Delete, Desc, Document, Index, Query, Value, Values,
    crud::{Crud, Update},
    doc, element, field,
};
use futures_util::TryStreamExt;

use super::{finds, ids, numbered};
use crate::{check::Outcome, context::Context};

pub(super) async fn similar_indexes_on_paths_are_different(cx: &Context) -> Outcome {
    let collection = cx.absent()?;
    // In the order in which they are listed.
    let written = [
        r#"["a", "b"]"#,
        r#"[["a", "[]"]]"#,
        r#"[["a", "b"]]"#,
        r#"[["a", "b"], ["a", []]]"#,
        r#"[["a", [], "b"]]"#,
        r#"["a.b"]"#,
    ];
    let mut indexes = written.map(str::parse).into_iter().collect::<Result<Vec<Index>, _>>()?;
    for index in indexes.iter().rev().chain(&indexes[4..]) {
        cx.require_index(&collection, index).await?;
    }
    while !indexes.is_empty() {
        ensure_eq!(cx.db.list_indexes(collection.name()).await?, indexes);
        cx.db.drop_index(collection.name(), indexes.remove(indexes.len() / 2)).await?;
    }
    ensure_eq!(cx.db.list_indexes(collection.name()).await?, []);
    Ok(())
}

pub(super) async fn a_plan_names_the_index_on_a_path(cx: &Context) -> Outcome {
    let collection = cx.absent()?;
    let document = |n| doc! { "v": { "n": n }, "tags": [n, n + 1], "items": [{ "sku": n }] };
    collection.set(Vec::from_iter((0..300).map(document))).await?;
    let (nested, all) = (|| field("v").at("n"), |query| collection.all(query));
    for (path, reads) in [
        (
            nested(),
            vec![
                all(nested().eq(7)),
                all(nested().gt(7).and(nested().lte(9))),
                all(Query::all()).sort(nested(), Asc).limit(3),
                all(Query::all()).sort(nested(), Desc).limit(3),
            ],
        ),
        (
            field("tags").each(),
            vec![
                all(field("tags").contains(7)),
                all(field("tags").contains(7).or(field("tags").contains(9))),
                all(field("tags").any(element().gt(7).and(element().lte(9)))),
            ],
        ),
        (field("items").each().at("sku"), vec![all(field("items").any(field("sku").eq(7)))]),
    ] {
        let index = Index::new([path]);
        cx.require_index(&collection, &index).await?;
        for read in reads {
            let (place, plan) = (format!("{read:?}"), read.explain().await?);
            ensure_eq!(plan.index.as_ref(), Some(&index), "the index of {plan:?} for {place}");
        }
    }
    Ok(())
}

pub(super) async fn an_index_on_elements_follows_every_write(cx: &Context) -> Outcome {
    let (collection, index) = (cx.absent()?, Index::new([field("tags").each(), field("n")]));
    let (a, tagged) = (field("id").eq("a"), |tag: &str| field("tags").contains(tag));
    collection.set(doc! { "id": "a", "tags": ["x", "y"], "n": 2 }).await?;
    cx.require_index(&collection, &index).await?;
    collection.set(doc! { "id": "b", "tags": ["y", "y"], "n": 1 }).await?;
    ensure_eq!(ids(&collection.all(tagged("y")).sort("n", Asc).await?), ["b", "a"]);
    collection.set((&a, doc! { "n": 0 })).await?;
    ensure_eq!(ids(&collection.all(tagged("y")).sort("n", Desc).await?), ["b", "a"]);

    collection.set(doc! { "id": "a", "tags": ["z"] }).await?;
    finds(&collection, &tagged("x").or(tagged("y")), &["b"]).await?;
    Crud::new(&collection).update_many(Query::all(), Update::new().push("tags", "x")).await?;
    finds(&collection, &tagged("x"), &["a", "b"]).await?;
    collection.set((&a, Values::new().unset("tags"))).await?;
    collection.set((tagged("y"), Delete)).await?;
    finds(&collection, &tagged("x"), &[]).await?;

    // Nothing of an index outlasts it, or its collection.
    collection.set(doc! { "id": "a", "tags": ["old"] }).await?;
    cx.db.drop_index(collection.name(), index.clone()).await?;
    collection.set(doc! { "id": "a", "tags": ["new"] }).await?;
    cx.require_index(&collection, &index).await?;
    finds(&collection, &tagged("old"), &[]).await?;
    cx.db.drop_collection(collection.name()).await?;
    collection.set(doc! { "id": "a" }).await?;
    ensure_eq!(cx.db.list_indexes(collection.name()).await?, []);
    cx.require_index(&collection, &index).await?;
    finds(&collection, &tagged("new"), &[]).await
}

pub(super) async fn an_index_on_a_path_never_makes_a_write_fail(cx: &Context) -> Outcome {
    let (collection, many) = (cx.absent()?, Value::from_iter(0..5000));
    cx.require_index(&collection, &Index::new([field("x").each(), field("y").each()])).await?;
    cx.require_index(&collection, &Index::new([field("x").at("0")])).await?;
    let documents = [
        doc! { "id": "a", "x": &many, "y": &many },
        doc! { "id": "b", "x": [{ "0": 1 }, [[]], "x".repeat(100_000), null], "y": [[]] },
        doc! { "id": "c", "x": { "0": 1 }, "y": 3 },
    ];
    collection.set(&documents[..]).await?;
    finds(&collection, &field("x").contains(4999).and(field("y").contains(0)), &["a"]).await?;
    finds(&collection, &field("x").contains("x".repeat(100_000)), &["b"]).await?;
    finds(&collection, &field("x").at("0").eq(1), &["c"]).await
}

pub(super) async fn a_long_result_by_element_has_each_document_once(cx: &Context) -> Outcome {
    let collection = cx.absent()?;
    cx.require_index(&collection, &Index::new([field("v").each()])).await?;
    let expected = Vec::from_iter((0..1100).map(numbered));
    collection
        .set(Vec::from_iter(expected.iter().map(|id| doc! { "id": id, "v": [1, 2] })))
        .await?;
    for query in [field("v").contains(1), field("v").any(element().gte(1))] {
        let found: Vec<Document> = collection.all(&query).stream().try_collect().await?;
        ensure_eq!(ids(&found), expected);
        ensure_eq!(collection.count(query).await?, 1100);
    }
    Ok(())
}
