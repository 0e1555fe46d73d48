//! Collections that other programs wrote.

use dbspec::{
    Asc, Delete, ErrorKind, Index, Query, Values,
    crud::{Crud, Update},
    doc, field,
};

use crate::{
    Fixture,
    bson::{self, Bson, oid::ObjectId},
    driver, everything, ids, mongodb,
};

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_hex_id_reaches_its_document_in_either_form_and_makes_no_twin() {
    let oid = ObjectId::new();
    let hex = oid.to_hex();
    for stored in [Bson::from(oid), Bson::from(&hex)] {
        let f = Fixture::new().await;
        let (crud, it) = (Crud::new(&f.things), field("id").eq(&hex));
        f.outsider.insert_one(bson::doc! { "_id": &stored, "id": 7, "n": 0 }).await.unwrap();
        assert_eq!(f.things.get(&it).await.unwrap(), Some(doc! { "id": &hex, "_id": 7, "n": 0 }));

        f.things.set((&it, doc! { "n": 1 })).await.unwrap();
        f.things.set((&it, doc! { "a.b": 1 })).await.unwrap();
        crud.update_one(&it, Update::new().inc("n", 1)).await.unwrap();
        assert_eq!(f.stored().await, [bson::doc! { "_id": &stored, "id": 7, "n": 2, "a.b": 1 }]);

        let taken = crud.insert_one(doc! { "id": &hex }).await.unwrap_err();
        assert_eq!(taken.kind(), ErrorKind::Conflict);
        let batch = ["before", &hex, "after"].map(|id| doc! { "id": id });
        assert!(crud.insert_many(batch).await.is_err());
        assert_eq!(
            f.things.set((field("id").is_in(["before", "after"]), Delete)).await.unwrap().n,
            1
        );
        let elsewhere = dbspec::query! { "id": &hex, "n": 9 };
        let taken = f.things.set((elsewhere, doc! { "n": 10 })).await.unwrap_err();
        assert_eq!(taken.kind(), ErrorKind::Conflict);

        let mut batch = crate::numbered(20);
        batch.push(doc! { "id": &hex, "replaced": true });
        f.things.set(batch).await.unwrap();
        f.things.set((field("group").exists(true), Delete)).await.unwrap();
        assert_eq!(f.stored().await, [bson::doc! { "_id": &stored, "replaced": true }]);
        assert_eq!(f.things.set((&it, Delete)).await.unwrap().n, 1);
        assert_eq!(f.stored().await, []);
    }
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn an_update_leaves_the_types_of_other_fields_alone() {
    let f = Fixture::new().await;
    let pointer = bson::doc! { "$dbPointer": { "$ref": "a.b", "$id": ObjectId::new() } };
    let pointer: Bson = bson::deserialize_from_document(pointer).unwrap();
    assert!(matches!(pointer, Bson::DbPointer(_)));
    let mut stored = bson::doc! { "_id": "a", "long": 1_i64, "in": [2_i64], "pointer": &pointer };
    f.outsider.insert_one(&stored).await.unwrap();
    f.things.set((Query::all(), doc! { "$fetched": 1 })).await.unwrap();
    stored.insert("$fetched", 1);
    assert_eq!(f.stored().await, [stored]);

    f.things.set(everything(&f.things).await.unwrap()).await.unwrap();
    assert_eq!(f.stored().await[0].get("pointer"), Some(&pointer));
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_long_stays_a_long_through_every_update() {
    let f = Fixture::new().await;
    let crud = Crud::new(&f.things);
    let stored = bson::doc! {
        "_id": "a", "n": 1_i64, "a.b": 1_i64, "list": [1_i64, 2_i64], "rows": [{ "n": 1_i64 }],
        "old": { "n": 1_i64, "int": 1 }, "int": 1,
    };
    f.outsider.insert_one(stored).await.unwrap();
    crud.find_one_and_update(Query::all(), Update::new().inc("n", 1).inc("int", 1)).await.unwrap();
    crud.update_many(Query::all(), Update::new().inc("n", 1).push("list", 3)).await.unwrap();
    let reshape = Update::new().rename("old", "new").pull("list", 1).push("rows", doc! { "n": 2 });
    crud.update_one(Query::all(), reshape).await.unwrap();
    let expected = bson::doc! {
        "_id": "a", "n": 3_i64, "a.b": 1_i64, "list": [2_i64, 3_i64],
        "rows": [{ "n": 1_i64 }, { "n": 2_i64 }], "new": { "n": 1_i64, "int": 1 }, "int": 2,
    };
    assert_eq!(f.stored().await, [expected]);
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn what_cannot_be_represented_is_an_error_that_names_the_document() {
    let f = Fixture::new().await;
    let oid = ObjectId::new();
    let in_field =
        |value: Bson| (vec![bson::doc! { "_id": "odd", "v": [value] }], "\"odd\"".into());
    let cases: [(_, String); 9] = [
        in_field(f64::NAN.into()),
        in_field(f64::INFINITY.into()),
        in_field(bson::DateTime::MAX.into()),
        in_field(Bson::Undefined),
        in_field(bson::doc! { "$date": "2024-01-02" }.into()),
        (vec![bson::doc! { "_id": 12345 }, bson::doc! { "_id": oid }], "12345".into()),
        (vec![bson::doc! { "_id": Bson::MinKey }, bson::doc! { "_id": oid }], "$minKey".into()),
        (vec![bson::doc! { "_id": Bson::MaxKey }, bson::doc! { "_id": oid }], "$maxKey".into()),
        (vec![bson::doc! { "_id": oid }, bson::doc! { "_id": oid.to_hex() }], oid.to_hex()),
    ];
    for (documents, name) in cases {
        f.outsider.delete_many(bson::doc! {}).await.unwrap();
        f.outsider.insert_many(documents).await.unwrap();
        f.things.set(doc! { "id": "0" }).await.unwrap();
        let error = everything(&f.things).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Backend);
        assert!(error.to_string().contains(&name), "{error}");
        assert!(f.things.all(Query::all()).skip(1).await.is_err(), "{name} was passed over");
        assert!(f.things.get(field("id").eq("0")).await.unwrap().is_some());
    }
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_default_collation_changes_no_answer() {
    let f = Fixture::new().await;
    let collation = bson::doc! { "locale": "en", "strength": 1 };
    let create = bson::doc! { "create": f.things.name(), "collation": collation };
    driver().await.run_command(create).await.unwrap();
    f.things.set([doc! { "id": "a", "v": "x" }, doc! { "id": "B", "v": "X" }]).await.unwrap();

    assert_eq!(ids(&everything(&f.things).await.unwrap()), ["B", "a"]);
    assert_eq!(ids(&f.things.all(Query::all()).sort("v", Asc).await.unwrap()), ["B", "a"]);
    assert_eq!(f.things.get(field("id").eq("A")).await.unwrap(), None);
    assert_eq!(f.things.count(field("v").eq("x")).await.unwrap(), 1);
    assert_eq!(f.things.set((field("v").eq("x"), Values::new().set("w", 1))).await.unwrap().n, 1);
    assert_eq!(f.things.set((field("v").eq("X"), Delete)).await.unwrap().n, 1);
    // The collection itself takes "A" for "a", so it cannot hold both.
    f.things.set(doc! { "id": "A" }).await.unwrap_err();
    assert_eq!(f.stored().await, [bson::doc! { "_id": "a", "v": "x", "w": 1 }]);
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn another_programs_indexes_are_respected_and_left_alone() {
    let f = Fixture::new().await;
    let name = f.things.name();
    let unique = mongodb::options::IndexOptions::builder().unique(true).build();
    let index = |keys| mongodb::IndexModel::builder().keys(keys);
    let theirs = [
        index(bson::doc! { "n": 1, "_id": 1 }).build(),
        index(bson::doc! { "mail": 1 }).options(unique).build(),
    ];
    f.outsider.create_indexes(theirs).await.unwrap();
    for _ in 0..2 {
        f.db.create_index(name, ["n"]).await.unwrap();
    }
    assert_eq!(f.db.list_indexes(name).await.unwrap(), [Index::new(["n"])]);
    f.db.drop_index(name, ["n"]).await.unwrap();
    assert_eq!(f.outsider.list_index_names().await.unwrap().len(), 3);

    let batch = [("a", 1), ("b", 1), ("c", 2)].map(|(id, mail)| doc! { "id": id, "mail": mail });
    let error = f.things.set(batch).await.unwrap_err();
    assert_eq!((error.kind(), error.n()), (ErrorKind::Partial, 2));
    assert_eq!(error.failures()[0].index, Some(1));
    let error = f.things.set((field("id").eq("d"), doc! { "mail": 1 })).await.unwrap_err();
    assert_eq!((error.kind(), error.index()), (ErrorKind::Duplicate, None), "{error}");
    assert!(error.to_string().contains("mail_1"), "{error}");
    let error = f.things.set((Query::all(), doc! { "mail": 3 })).await.unwrap_err();
    assert_eq!((error.kind(), error.n()), (ErrorKind::Partial, 1), "{error}");
    assert_eq!(f.things.count(field("mail").eq(3)).await.unwrap(), 1);
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_clustered_collection_is_counted_and_read_whole() {
    let f = Fixture::new().await;
    let clustered = bson::doc! { "key": { "_id": 1 }, "unique": true };
    let create = bson::doc! { "create": f.things.name(), "clusteredIndex": clustered };
    driver().await.run_command(create).await.unwrap();
    let all = ["0", &format!("{:024x}", 1), "a", &"f".repeat(24), "z"];
    f.things.set(all.map(|id| doc! { "id": id })).await.unwrap();

    assert_eq!(f.things.count(Query::all()).await.unwrap(), 5);
    assert_eq!(f.things.count(field("id").gt("0")).await.unwrap(), 4);
    assert_eq!(ids(&everything(&f.things).await.unwrap()), all);
    assert_eq!(ids(&f.things.all(Query::all()).skip(1).limit(3).await.unwrap()), all[1..4]);
}
