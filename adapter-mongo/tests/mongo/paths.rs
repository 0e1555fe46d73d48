//! What the server runs of paths and arrays, and what it would get wrong.

use dbspec::{
    Asc, Desc, Query,
    crud::{Crud, Update},
    doc, element, field,
};

use crate::{Fixture, bson, ids};

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn paths_and_arrays_run_on_the_server() {
    let f = Fixture::new().await;
    let document = doc! { "id": "a", "v": { "n": 1 }, "t": [1, 2], "l": [{ "k": [1], "n": 3 }] };
    f.things.set(document).await.unwrap();
    f.sent();
    for query in [
        field("v").at("n").eq(1),
        field("v").at("m").exists(false),
        field("t").any(element().gt(1).and(element().lt(3))),
        field("l").any(field("k").contains(1).and(field("n").ne(4))),
        field("t").size().gte(2),
        !field("t").contains(7),
    ] {
        assert_eq!(f.things.count(&query).await.unwrap(), 1, "{query:?}");
        assert_eq!(f.verbs(), ["count"], "{query:?}");
    }
    let add = Update::new().inc(field("v").at("n"), 1);
    Crud::new(&f.things).update_one(field("id").eq("a"), add).await.unwrap();
    assert_eq!(f.verbs(), ["update"]);
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn an_index_gives_a_nested_order_until_an_array_is_in_the_way() {
    let (f, n) = (Fixture::new().await, || field("v").at("n"));
    f.things
        .set(Vec::from_iter((0..9).map(|n| doc! { "id": n.to_string(), "v": { "n": n } })))
        .await
        .unwrap();
    f.db.create_index(f.things.name(), [n()]).await.unwrap();
    let first = async |direction| {
        f.sent();
        let found = f.things.all(Query::all()).sort(n(), direction).limit(2).await.unwrap();
        (ids(&found).concat(), f.verbs().join(" "))
    };
    assert_eq!(first(Asc).await, ("01".into(), "explain find".into()));
    assert_eq!(first(Desc).await, ("87".into(), "find".into()));
    f.things.set(doc! { "id": "x", "v": [{ "n": 5 }] }).await.unwrap();
    assert_eq!(first(Asc).await, ("x0".into(), "explain aggregate".into()));
    assert_eq!(first(Desc).await, ("87".into(), "find".into()));
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn an_element_of_another_programs_type_is_not_mistaken() {
    let f = Fixture::new().await;
    let (one, symbol) =
        (bson::Bson::Decimal128("1".parse().unwrap()), bson::Bson::Symbol("x".into()));
    let stored =
        bson::doc! { "_id": "a", "t": [&one, &symbol], "l": [{ "k": one }], "v": { "k": symbol } };
    f.outsider.insert_one(stored).await.unwrap();
    for query in [
        field("t").contains(1),
        field("t").any(element().gte("")),
        field("l").any(field("k").eq(1)),
        field("v").at("k").eq("x"),
    ] {
        assert_eq!(f.things.count(&query).await.unwrap(), 0, "{query:?}");
    }
    let as_it_reads = field("t").any(field("$numberDecimal").eq("1"));
    assert_eq!(f.things.count(as_it_reads).await.unwrap(), 1);
}
