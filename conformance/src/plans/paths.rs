//! Paths and arrays, where a case cannot reach: the builders, the limits and races.

use dbspec::{
    Asc, Collection, Delete, Desc, Document, ErrorKind, Index, Options, Path, Query, Value,
    crud::{Crud, Group, Pipeline, Push, Update},
    doc, element, field, query,
    refs::{DbRef, ForwardRef, Resolver},
};
use futures_util::TryStreamExt;

use super::{exists, finds, ids, numbered, together};
use crate::{
    check::{Outcome, refused},
    context::Context,
};

/// An empty collection. In the run with indexes, it has one on each of these paths.
async fn indexed_on(
    cx: &Context,
    paths: impl IntoIterator<Item: Into<Path>>,
) -> Outcome<Collection> {
    let (collection, indexes) = (cx.absent()?, paths.into_iter().map(|path| Index::new([path])));
    for index in Vec::from_iter(indexes.filter(|_| cx.indexed)) {
        cx.offer_index(&collection, &index).await?;
    }
    Ok(collection)
}

pub(super) async fn builders_and_macros_say_what_json_does(cx: &Context) -> Outcome {
    let (city, operator) = (|| field("address").at("city"), doc! { "$gt": "" });
    let collection = indexed_on(cx, [city(), field("tags").each()]).await?;
    let documents = [
        doc! { "id": "a", "address": { "city": "Oslo", "zip": 1 }, "tags": ["rust", "db"] },
        doc! { "id": "b", "address": { "city": "Bergen" }, "items": [{ "qty": 3 }, { "qty": 1 }] },
        doc! { "id": "c", "address.city": "Oslo", "tags": [&operator] },
    ];
    collection.set(&documents[..]).await?;
    for (built, written, expected) in [
        (city().eq("Oslo"), query! { "address": { "$fields": { "city": "Oslo" } } }, "a"),
        (field("tags").contains("rust"), query! { "tags": { "$any": "rust" } }, "a"),
        (field("tags").any(element().lt("e")), query! { "tags": { "$any": { "$lt": "e" } } }, "a"),
        (field("tags").size().gte(2), query! { "tags": { "$size": { "$gte": 2 } } }, "a"),
        (
            field("items").any(field("qty").gt(2)),
            query! { "items": { "$any": { "$fields": { "qty": { "$gt": 2 } } } } },
            "b",
        ),
        // What the program puts in stays data.
        (field("tags").contains(&operator), query! { "tags": { "$any": &operator } }, "c"),
    ] {
        finds(&collection, &built, &[expected]).await?;
        finds(&collection, &written, &[expected]).await?;
    }
    let smuggled = query! { "address": { "$fields": (doc! { "city": &operator }) } };
    refused(collection.count(smuggled).await, ErrorKind::InvalidQuery)?;

    let all = || collection.all(Query::all());
    ensure_eq!(ids(&all().sort(city(), Asc).await?), ["c", "b", "a"]);
    let first = all().sort(city(), Desc).limit(1).include("address").exclude(city()).await?;
    ensure_eq!(first, [doc! { "id": "a", "address": { "zip": 1 } }]);
    Ok(())
}

pub(super) async fn updates_and_pipelines_are_built_with_paths(cx: &Context) -> Outcome {
    let (items, city) = (|| field("items"), || field("address").at("city"));
    let orders = Crud::new(&indexed_on(cx, [city(), items().each().at("sku")]).await?);
    let order =
        doc! { "id": "a", "items": [{ "sku": "tea", "qty": 1 }, { "sku": "jam", "qty": 0 }] };
    orders.insert_one(order).await?;
    let updates = [
        Update::new()
            .set(city(), "Oslo")
            .push_with("log", Push::each([3, 1, 2]).sort(element(), Desc).slice(2)),
        Update::new()
            .elements("items", field("sku").eq("tea"), Update::new().inc("qty", 4))
            .set(items().each().at("seen"), true),
        Update::new()
            .pull_where("items", field("qty").eq(0))
            .rename("log", field("meta").at("log")),
    ];
    for update in updates {
        let updated = orders.update_many(items().any(field("sku").eq("tea")), update).await?;
        ensure_eq!(updated.modified_count, 1);
    }
    let expected = doc! {
        "id": "a", "items": [{ "sku": "tea", "qty": 5, "seen": true }],
        "address": { "city": "Oslo" }, "meta": { "log": [3, 2] },
    };
    ensure_eq!(orders.find_one(city().eq("Oslo")).await?, Some(expected));
    ensure_eq!(orders.distinct(items().each().at("sku"), Query::all()).await?, ["tea".into()]);

    let log = || field("meta").at("log");
    let sums = Pipeline::new().unwind(log()).group(Group::by_fields([city()]).sum("sum", log()));
    let expected = doc! { "id": { "address": { "city": "Oslo" } }, "sum": 5 };
    ensure_eq!(orders.aggregate(sums).to_vec().await?, [expected]);
    let moved = Pipeline::new().include([city()]).project([(field("to").at("town"), city())]);
    let expected = doc! { "id": "a", "to": { "town": "Oslo" } };
    ensure_eq!(orders.aggregate(moved).to_vec().await?, [expected]);
    Ok(())
}

fn steps(count: usize) -> Path {
    Path::new(vec!["k"; count])
}

/// `{"k": {"k": … value}}`.
fn nested(levels: usize, value: impl Into<Value>) -> Value {
    (0..levels).fold(value.into(), |inner, _| doc! { "k": inner }.into())
}

pub(super) async fn a_path_may_have_64_steps(cx: &Context) -> Outcome {
    let longest = steps(64);
    let collection = indexed_on(cx, [&longest]).await?;
    let crud = Crud::new(&collection);
    for (id, n) in [("a", 2), ("b", 1), ("b", 0)] {
        let update = Update::new().inc(&longest, n);
        crud.update_one(field("id").eq(id), update).upsert(true).await?;
    }
    finds(&collection, &field(&longest).eq(2), &["a"]).await?;
    let mut expected = Document::try_from(nested(64, 1))?;
    expected.insert("id", "b");
    let options = format!(r#"{{"sort": [{}], "fields": {}}}"#, nested(64, 1), nested(64, true));
    for options in [Options::new().sort(&longest, Asc).include(&longest), options.parse()?] {
        ensure_eq!(
            collection.all(Query::all()).options(options).limit(1).await?,
            [expected.clone()]
        );
    }
    let too_deep = Update::new().set(&longest, [1]);
    refused(crud.update_many(Query::all(), too_deep).await, ErrorKind::TooLarge).map(drop)
}

pub(super) async fn a_malformed_path_writes_nothing(cx: &Context) -> Outcome {
    let collection = cx.absent()?;
    let (crud, all) = (Crud::new(&collection), Query::all);
    for (path, kind) in [(steps(0), ErrorKind::InvalidQuery), (steps(65), ErrorKind::TooLarge)] {
        refused(collection.set((field(&path).eq(1), doc! { "n": 1 })).await, kind)?;
        refused(collection.set((!field(&path).contains(1), Delete)).await, kind)?;
        refused(collection.all(all()).sort(&path, Asc).await, kind)?;
        refused(collection.all(all()).exclude(&path).await, kind)?;
        refused(cx.db.create_index(collection.name(), [&path]).await, kind)?;
        refused(crud.update_one(all(), Update::new().set(&path, 1)).upsert(true).await, kind)?;
        refused(crud.update_one(all(), Update::new().rename("n", &path)).upsert(true).await, kind)?;
        refused(crud.distinct(&path, all()).await, kind)?;
        refused(crud.aggregate(Pipeline::new().unwind(&path)).await, kind)?;
        refused(Resolver::new().only([&path]).resolve_id(&collection, "a").await, kind)?;
    }
    for levels in [65, 1000] {
        let sort = format!(r#"{{"sort": {}1{}}}"#, r#"{"k": "#.repeat(levels), "}".repeat(levels));
        refused(sort.parse::<Options>(), ErrorKind::TooLarge)?;
    }
    let each = || field("k").each();
    refused(collection.count(each().eq(1)).await, ErrorKind::InvalidQuery)?;
    refused(collection.all(all()).sort(each(), Asc).await, ErrorKind::InvalidQuery)?;

    let deep_query = (0..100_000).fold(all(), |inner, _| field("k").any(inner));
    refused(collection.count(deep_query).await, ErrorKind::TooLarge)?;
    let around = |inner, _| Update::new().elements("k", all(), inner);
    let deep_update = (0..10_000).fold(Update::new().set("k", 1), around);
    refused(crud.update_one(all(), deep_update).upsert(true).await, ErrorKind::TooLarge)?;
    ensure!(!exists(&collection).await?, "a refused operation made its collection");
    Ok(())
}

pub(super) async fn a_repeated_name_never_drops_a_path(cx: &Context) -> Outcome {
    let collection = cx.absent()?;
    for options in [
        r#"{"sort": {"v": {"x": 1}, "n": 1, "v": {"y": 1}}}"#,
        r#"{"fields": {"v": {"x": true}, "v": true}}"#,
    ] {
        let read = async { collection.all(Query::all()).options(options.parse()?).await };
        refused(read.await, ErrorKind::InvalidQuery)?;
    }
    Ok(())
}

pub(super) async fn racing_updates_of_one_object_all_survive(cx: &Context) -> Outcome {
    let (count, seen) = (|| field("v").at("count"), || field("v").at("seen"));
    let collection = indexed_on(cx, [count(), seen().each()]).await?;
    collection.set(doc! { "id": "a", "v": { "count": 0 } }).await?;
    let task = |task, collection: Collection| async move {
        for update in [Update::new().inc(count(), 1), Update::new().push(seen(), numbered(task))] {
            Crud::new(&collection).update_one(field("id").eq("a"), update).await?;
        }
        Ok(())
    };
    together(&collection, 8, task).await?;
    let each_task = Query::all_of((0..8).map(|task| seen().contains(numbered(task))));
    finds(&collection, &each_task.and(count().eq(8)).and(seen().size().eq(8)), &["a"]).await
}

pub(super) async fn references_are_followed_at_paths(cx: &Context) -> Outcome {
    let (author, by) = (|| field("meta").at("author"), || field("comments").each().at("by"));
    let (posts, users) =
        (indexed_on(cx, [author().at("$id"), by().at("$id")]).await?, cx.absent()?);
    let [ada, seven] = [doc! { "id": "ada" }, doc! { "id": "7" }];
    users.set([&ada, &seven].map(Document::clone)).await?;
    let to = |id: Value| Value::from(DbRef::new(users.name(), id));
    let post = doc! {
        "id": "p", "meta": { "author": to("ada".into()), "editor": to("gone".into()) },
        "comments": [{ "by": to(7.into()) }, [{ "by": to("ada".into()) }]],
    };
    posts
        .set([post.clone(), doc! { "id": "q", "comments": [{ "by": ForwardRef::new("p") }] }])
        .await?;

    let resolver = Resolver::new().only([author(), by()]);
    let resolved = resolver.resolve_id(&posts, "q").await?;
    ensure!(resolved.get(users.name(), "7").is_some(), "a reference in an array was not followed");
    ensure_eq!(resolved.missing().count(), 0, "a reference elsewhere was followed");
    let expected = doc! {
        "id": "p", "meta": { "author": ada, "editor": to("gone".into()) },
        "comments": [{ "by": seven }, [{ "by": to("ada".into()) }]],
    };
    ensure_eq!(resolver.populate(&posts, [post]).await?, [expected]);
    for (target, id, expected) in [
        (&users, "ada", &["p"][..]),
        (&users, "7", &["p"]),
        (&users, "gone", &[]),
        (&posts, "p", &["q"]),
    ] {
        let referrers: Vec<Document> = resolver.referrers(&posts, target, id).try_collect().await?;
        ensure_eq!(ids(&referrers), expected, "the referrers of {id}");
    }
    Ok(())
}
