//! Views and time series, which can be read and in which an id can repeat.

use dbspec::{Asc, Delete, ErrorKind, Query, doc, field, transfer};

use crate::{bson, everything, ids, in_own_database};

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn every_row_of_a_repeated_id_is_read_and_a_copy_of_them_fails() {
    in_own_database(async |db, native| {
        let oid = bson::oid::ObjectId::new();
        let lists = [
            bson::doc! { "_id": "a", "v": Vec::from_iter(0..2500) },
            bson::doc! { "_id": oid, "v": [1, 2] },
        ];
        native.collection("lists").insert_many(lists).await.unwrap();
        let view =
            bson::doc! { "create": "items", "viewOn": "lists", "pipeline": [{ "$unwind": "$v" }] };
        native.run_command(view).await.unwrap();

        let items = db.collection("items").unwrap();
        for (query, n) in [
            (Query::all(), 2502),
            (field("id").eq("a"), 2500),
            (field("id").eq(oid.to_hex()), 2),
            (field("v").lt(3), 5),
        ] {
            assert_eq!(items.count(&query).await.unwrap(), n);
            assert_eq!(items.all(&query).limit(9999).await.unwrap().len() as u64, n);
            assert_eq!(items.all(&query).sort("v", Asc).limit(9999).await.unwrap().len() as u64, n);
            assert_eq!(transfer::export(&items, query, Vec::new()).await.unwrap(), n);
        }
        let target = dbspec::open("memory://").await.unwrap();
        let error = transfer::copy(db, &target).await.unwrap_err();
        assert!(error.to_string().contains("several times"), "{error}");
        assert_eq!(target.collection("lists").unwrap().count(Query::all()).await.unwrap(), 2);
    })
    .await;
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_time_series_is_read_whole_and_never_written() {
    in_own_database(async |db, native| {
        let create = bson::doc! { "create": "readings", "timeseries": { "timeField": "at" } };
        native.run_command(create).await.unwrap();
        let reading = bson::doc! { "_id": "a", "at": bson::DateTime::now() };
        native.collection("readings").insert_many(vec![reading; 5]).await.unwrap();

        let readings = db.collection("readings").unwrap();
        let new = doc! { "id": "a", "at": dbspec::Date::now() };
        for refused in [
            readings.set(vec![new.clone(); 20]).await,
            readings.set((Query::all(), doc! { "v": 1 })).await,
            readings.set((field("id").eq("a"), Delete)).await,
        ] {
            assert_eq!(refused.unwrap_err().kind(), ErrorKind::Unsupported);
        }
        assert_eq!(ids(&everything(&readings).await.unwrap()), ["a"; 5]);
    })
    .await;
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_views_collation_changes_no_answer() {
    in_own_database(async |db, native| {
        let words = [doc! { "id": "a", "v": "x" }, doc! { "id": "B", "v": "X" }];
        db.collection("words").unwrap().set(words).await.unwrap();
        let collation = bson::doc! { "locale": "en", "strength": 1 };
        let view = bson::doc! { "create": "folded", "viewOn": "words", "pipeline": [], "collation": collation };
        native.run_command(view).await.unwrap();

        let folded = db.collection("folded").unwrap();
        assert_eq!(ids(&everything(&folded).await.unwrap()), ["B", "a"]);
        assert_eq!(ids(&folded.all(field("v").eq("x")).await.unwrap()), ["a"]);
        assert_eq!(folded.count(field("v").eq("x")).await.unwrap(), 1);
        assert_eq!(folded.all(field("v").eq("x")).explain().await.unwrap().core, ["filter", "sort", "limit"]);
        assert_eq!(transfer::export(&folded, Query::all(), Vec::new()).await.unwrap(), 2);
    })
    .await;
}
