//! MongoDB's language on MongoDB itself: its indexes, and how much the server reads.

use dbspec::{CollectionExt, Value, doc};
use futures_util::TryStreamExt;

use crate::{Fixture, bson, compound::examined, in_own_database};

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn the_stored_form_of_its_indexes() {
    let f = Fixture::new().await;
    f.things.mql().create_index(doc! { "a.b": 1, "n": -1 }).await.unwrap();
    f.things.mql().create_index(doc! { "mail": 1 }).unique(true).sparse(true).await.unwrap();
    let listed: Vec<_> = f.outsider.list_indexes().await.unwrap().try_collect().await.unwrap();
    let named = |name: &str| {
        let is_it = |it: &&crate::mongodb::IndexModel| {
            it.options.as_ref().unwrap().name.as_deref() == Some(name)
        };
        listed.iter().find(is_it).unwrap_or_else(|| panic!("no {name} among {listed:?}"))
    };
    let mixed = named(r#"dbspec-3:{"spread":[["a","b"],"n"],"descending":[1]}"#);
    assert_eq!(mixed.keys, bson::doc! { "a.b": 1, "n": -1, "_id": 1 });
    let unique = named(r#"dbspec-unique:{"spread":["mail"],"sparse":true}"#);
    assert_eq!(unique.keys, bson::doc! { "mail": 1, "_id.8cf648a63a68aab8": 1 });
    let options = unique.options.as_ref().unwrap();
    assert_eq!((options.unique, options.sparse), (Some(true), Some(true)));
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn common_reads_examine_little() {
    in_own_database(async |db, native| {
        let people = db.collection("people").unwrap().mql();
        let person =
            |n: i64| doc! { "tags": ["all", format!("t{n}")], "address": { "city": n }, "age": n };
        people.insert_many((0..3000).map(person)).await.unwrap();
        for path in ["tags", "address.city", "age"] {
            people.create_index(doc! { path: 1 }).await.unwrap();
        }
        examined(native).await;
        for read in [
            people.find(doc! { "tags": "t19" }),
            people.find(doc! { "address.city": 19 }),
            people.find(doc! { "age": { "$gt": 18 } }).sort(doc! { "age": 1 }).limit(1),
        ] {
            let found = read.to_vec().await.unwrap();
            assert_eq!(Value::from_iter(found.iter().map(|it| &it["age"])), [19].into());
            let (keys, documents) = examined(native).await;
            assert!(
                (1..10).contains(&keys) && documents < 10,
                "{keys} keys, {documents} documents"
            );
        }
    })
    .await;
}
