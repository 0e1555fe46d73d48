//! What is sent to the server, and what it does with that.

use dbspec::{
    Asc, CollectionExt, Delete, Desc, Document, Index, Query, Update, Values, by_id,
    crud::{Group, Pipeline},
    doc, field,
};
use futures_util::TryStreamExt;

use crate::rig::Rig;

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn no_name_or_value_of_a_query_is_in_the_text_of_a_statement() {
    let rig = Rig::new().await;
    let (proxy, things) = rig.proxied(&[]).await;
    let (name, value) = ("MARKname", "MARKvalue");
    things
        .set(doc! { "id": value, name: { name: [value] }, "MARKn": 1, "indexed": 1 })
        .await
        .unwrap();
    things.create_index(["indexed"]).await.unwrap();
    let query = || {
        field(name)
            .at(name)
            .contains(value)
            .and(field("indexed").ne(value))
            .and(field("id").gte(value))
    };
    assert_eq!(things.all(query()).sort(name, Desc).await.unwrap().len(), 1);
    assert_eq!(things.count(field("indexed").is_in([value, name])).await.unwrap(), 0);
    things
        .update(query(), Update::new().inc("MARKn", 1).push(field(name).at(name), value))
        .await
        .unwrap();
    things.set((query(), Values::new().set("MARKnew", value).unset("MARKn"))).await.unwrap();
    assert_eq!(things.mql().count_documents(doc! { "MARKname.MARKname": value }).await.unwrap(), 1);
    assert_eq!(things.crud().distinct("MARKnew", query()).await.unwrap().len(), 1);
    assert_eq!(things.set((query(), Delete)).await.unwrap().n, 1);

    let requests = proxy.requests();
    let texts = Vec::from_iter(requests.iter().filter(|it| matches!(it.bytes()[0], b'P' | b'Q')));
    assert!(texts.len() > 10 && proxy.count("MARK") > 5);
    assert!(texts.iter().all(|text| !text.contains("MARK")), "{texts:?}");
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn filters_sorts_counts_and_updates_leave_the_documents_on_the_server() {
    let rig = Rig::new().await;
    let (proxy, things) = rig.proxied(&[]).await;
    let thing =
        |n: i64| doc! { "n": n, "kind": n % 3, "tags": [n, "all"], "text": "x".repeat(500) };
    things.set(Vec::from_iter((0..600).map(thing))).await.unwrap();
    proxy.clear();
    let some =
        || field("n").gte(100).and(field("tags").contains("all")).and(field("tags").size().eq(2));
    assert_eq!(
        things.all(some()).sort("kind", Asc).sort("n", Desc).skip(50).limit(2).await.unwrap().len(),
        2
    );
    assert_eq!(things.count(some()).await.unwrap(), 500);
    assert_eq!(things.mql().count_documents(doc! { "tags": { "$gte": 100 } }).await.unwrap(), 500);
    assert_eq!(things.crud().distinct("kind", some()).await.unwrap().len(), 3);
    let sums = Pipeline::new().group(Group::by("kind").sum("sum", "n").max("max", "n"));
    assert_eq!(things.crud().aggregate(sums).to_vec().await.unwrap().len(), 3);
    assert_eq!(
        things.set((some(), doc! { "seen": { "by": "me", "at": 1 } })).await.unwrap().n,
        500
    );
    assert_eq!(things.update(some(), Update::new().inc("kind", 1)).await.unwrap().n, 500);
    let changed = things.crud().update_many(some(), Update::new().set("kind", 1)).await.unwrap();
    assert_eq!((changed.matched_count, changed.modified_count), (500, 334));
    assert_eq!(things.set((some(), Delete)).await.unwrap().n, 500);
    assert!(proxy.reply_bytes() < 20_000, "{}", proxy.reply_bytes());
    rig.finish().await;
}

/// With statistics that say that every job is done, PostgreSQL would search them all for a new one.
#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn the_server_reads_no_more_than_the_chosen_index_needs() {
    let rig = Rig::new().await;
    let things = rig.with(&[("maxPoolSize", "1")]).await;
    let job =
        |n: i64| doc! { "id": format!("{n:05}"), "state": "done", "n": n, "tags": ["all", n] };
    things.set(Vec::from_iter((0..20_000).map(job))).await.unwrap();
    for index in
        [Index::new(["state"]), Index::new(["n"]), Index::new([field("tags").each(), field("n")])]
    {
        things.create_index(index).await.unwrap();
    }
    rig.sql("ANALYZE dbspec_things").await;
    let rows_read = async || {
        let pool = things.database().data::<dbspec_adapter_postgres::PostgresAdapter>().unwrap();
        pool.get().await.unwrap().batch_execute("SELECT pg_stat_force_next_flush()").await.unwrap();
        let sql = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_user_tables WHERE relid = 'dbspec_things'::regclass";
        rig.sql(sql).await[0].parse::<u64>().unwrap()
    };
    for read in [
        things.all(field("state").eq("new")),
        things.all(field("state").eq("done")).limit(10),
        things.all(field("state").eq("done").and(field("n").gt(19_990))),
        things.all(field("n").is_in([1, 5, 9]).or(field("tags").contains(7))),
        things.all(field("other").exists(false)).sort("n", Desc).limit(10),
        things.all(field("tags").contains("all")).sort("n", Asc).limit(10),
        things.all(field("state").regex("ne$")).sort("n", Asc).limit(10),
    ] {
        let (place, before) = (format!("{read:?}"), rows_read().await);
        read.await.unwrap();
        let rows = rows_read().await - before;
        assert!(rows < 1500, "{rows} rows for {place}");
    }
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_stream_of_large_documents_is_whole_and_holds_no_connection() {
    let rig = Rig::new().await;
    let things = rig.with(&[("maxPoolSize", "1")]).await;
    let mut changes = things.watch().await.unwrap();
    let large = |n: i64| doc! { "id": format!("{n:02}"), "down": -n, "text": "x".repeat(1 << 20) };
    things.set(Vec::from_iter((0..14).map(large))).await.unwrap();
    for key in ["id", "down"] {
        let (mut stream, mut found) =
            (things.all(Query::all()).sort(key, Asc).stream(), Vec::<Document>::new());
        while let Some(document) = stream.try_next().await.unwrap() {
            assert!(things.count(by_id(document.id().unwrap())).await.unwrap() == 1);
            found.push(document);
        }
        assert!(found.len() == 14 && found.is_sorted_by(|a, b| a[key].sort_cmp(&b[key]).is_lt()));
    }
    let changes: Vec<_> =
        futures_util::StreamExt::take(&mut changes, 14).try_collect().await.unwrap();
    assert!(changes.iter().map(|it| it.document.clone().unwrap()).eq((0..14).map(large)));
    rig.finish().await;
}
