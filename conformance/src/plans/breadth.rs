//! Input that is within the limits, and wider than a backend's own statements can be.

use dbspec::{
    Asc, Collection, Date, Delete, Desc, Document, Options, Query, Value, Values, doc, field,
};

use super::{finds, ids, numbered};
use crate::{check::Outcome, context::Context};

/// Checks every operation by a query that matches `a` and `c`, of `a` to `d`.
async fn selects_a_and_c(collection: &Collection, query: Query) -> Outcome {
    ensure_eq!(ids(&collection.all(&query).sort("id", Desc).await?), ["c", "a"]);
    ensure_eq!(collection.count(!query.clone()).await?, 2);
    ensure_eq!(collection.set((&query, doc! { "met": true })).await?.n, 2);
    finds(collection, &field("met").eq(true), &["a", "c"]).await?;
    ensure_eq!(collection.set((query, Delete)).await?.n, 2);
    finds(collection, &Query::all(), &["b", "d"]).await
}

async fn with_values(cx: &Context, values: [Value; 4]) -> Outcome<Collection> {
    let collection = cx.collection(&["v"]).await?;
    let documents = ["a", "b", "c", "d"].into_iter().zip(values);
    collection.set(Vec::from_iter(documents.map(|(id, v)| doc! { "id": id, "v": v }))).await?;
    Ok(collection)
}

pub(super) async fn an_in_of_100_000_values_works(cx: &Context) -> Outcome {
    let collection = with_values(cx, [0.into(), 1.into(), "99999".into(), [0].into()]).await?;
    let value = |n: usize| if n.is_multiple_of(2) { Value::from(n) } else { n.to_string().into() };
    selects_a_and_c(&collection, field("v").is_in((0..100_000).map(value))).await
}

pub(super) async fn an_in_of_100_000_ids_works(cx: &Context) -> Outcome {
    let collection = with_values(cx, [0, 1, 2, 3].map(Value::from)).await?;
    let listed = (2..100_000).map(numbered).chain(["c".into(), "a".into()]);
    let query = field("id").is_in(listed);
    ensure_eq!(ids(&collection.all(&query).await?), ["a", "c"]);
    ensure_eq!(collection.set((query, Delete)).await?.n, 2);
    finds(&collection, &Query::all(), &["b", "d"]).await
}

pub(super) async fn an_or_of_5_000_branches_works(cx: &Context) -> Outcome {
    let (date, last) = (Date::from_millis(4994)?, doc! { "n": 4999 });
    let collection = with_values(cx, [date.into(), 2.into(), last.into(), "s3".into()]).await?;
    let branch = |n: i64| match n % 10 {
        0 => field("v").eq(n),
        1 => field("v").gt(n).and(field("v").lt(n + 1)),
        2 => field("v").eq(n).and(field("w").ne(n)),
        3 => field(format!("f{n}")).exists(true),
        4 => field("v").eq(Date::from_millis(n).ok()),
        5 => field("v").is_in([format!("s{n}"), format!("t{n}")]),
        6 => field("id").eq(format!("s{n}")),
        7 if n % 500 == 7 => field("v").regex(&format!("^s{n}$")),
        7 | 8 => !field("v").exists(true).or(field("w").eq(n)),
        _ => field("v").eq(doc! { "n": n }),
    };
    selects_a_and_c(&collection, Query::any_of((0..5000).map(branch))).await
}

pub(super) async fn an_and_of_5_000_parts_works(cx: &Context) -> Outcome {
    let collection = with_values(cx, [1, 2, 3, 4998].map(Value::from)).await?;
    let part = |n: usize| {
        if n.is_multiple_of(2) { field("v").ne(n) } else { field(format!("f{n}")).exists(false) }
    };
    selects_a_and_c(&collection, Query::all_of((0..5000).map(part))).await
}

pub(super) async fn thousands_of_fields_can_be_set_sorted_by_and_returned(cx: &Context) -> Outcome {
    let collection = cx.collection(&["f0"]).await?;
    let names = Vec::from_iter((0..2500).map(|n| format!("f{n}")));
    let wide = Document::from_iter(names.iter().map(|name| (name, 1)));
    collection.set(["a", "b", "c"].map(|id| doc! { "id": id, "kept": true })).await?;
    ensure_eq!(collection.set((Query::all(), wide.clone())).await?.n, 3);
    collection.set((field("id").eq("b"), doc! { "f2499": 0 })).await?;

    let sort = names.iter().fold(Options::new(), |options, name| options.sort(name, Asc));
    ensure_eq!(ids(&collection.all(Query::all()).options(sort).await?), ["b", "a", "c"]);
    let projection = names.iter().fold(Options::new().exclude("id"), Options::include);
    ensure_eq!(collection.all(field("id").eq("a")).options(projection).await?, [wide]);

    let removals = names.iter().fold(Values::new(), Values::unset);
    ensure_eq!(collection.set((Query::all(), removals)).await?.n, 3);
    ensure_eq!(collection.get(Query::all()).await?, Some(doc! { "id": "a", "kept": true }));
    Ok(())
}

pub(super) async fn long_names_and_strings_are_compared_to_their_ends(cx: &Context) -> Outcome {
    let (name, stem) = ("n".repeat(5000), "s".repeat(20_000));
    let collection = cx.collection(&[&name]).await?;
    let ending = |end: &str| format!("{stem}{end}");
    let documents = [("a", "2"), ("b", ""), ("c", "3"), ("d", "1")];
    collection.set(documents.map(|(id, end)| doc! { "id": id, name: ending(end) })).await?;
    let sorted = collection.all(Query::all()).sort(&name, Asc).limit(3).await?;
    ensure_eq!(ids(&sorted), ["b", "d", "a"]);
    finds(&collection, &field(&name).eq(ending("1")), &["d"]).await?;
    selects_a_and_c(&collection, field(&name).gt(ending("1"))).await
}

pub(super) async fn a_batch_may_be_larger_than_a_request(cx: &Context) -> Outcome {
    let collection = cx.collection(&["n"]).await?;
    let document = |n| doc! { "id": numbered(n), "n": n, "text": "x".repeat(1 << 20) };
    let documents = Vec::from_iter((0..18).map(document));
    ensure_eq!(collection.set(&documents).await?.n, 18);
    ensure_eq!(collection.all(field("n").gte(0)).await?, documents);
    Ok(())
}
