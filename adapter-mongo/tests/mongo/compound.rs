//! Indexes on several fields, which are whole until a document has arrays in two of them.

use dbspec::{
    Asc, Desc, Index, Query, Value, by_id,
    crud::{Crud, Update},
    doc, field,
};
use futures_util::TryStreamExt;

use crate::{Fixture, bson, ids, in_own_database, mongodb, numbered};

const WHOLE: &str = r#"dbspec-3:["group","n"]"#;
const NARROW: &str = r#"dbspec:["group","n"]"#;

async fn indexed() -> Fixture {
    let f = Fixture::new().await;
    f.things.set(numbered(3)).await.unwrap();
    create(&f).await;
    assert_eq!(serving(&f).await, [WHOLE]);
    f
}

async fn create(f: &Fixture) {
    f.db.create_index(f.things.name(), ["group", "n"]).await.unwrap();
}

async fn serving(f: &Fixture) -> Vec<String> {
    assert_eq!(f.db.list_indexes(f.things.name()).await.unwrap(), [Index::new(["group", "n"])]);
    let names = f.outsider.list_index_names().await.unwrap().into_iter();
    names.filter(|name| name != "_id_" && !name.starts_with("dbspec-odd:")).collect()
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn every_kind_of_write_narrows_it_and_none_fails() {
    let arrays = || doc! { "group": [1], "n": [2] };
    let both = || Update::new().set("group", [1]).set("n", [2]);
    for kind in 0..7 {
        let f = indexed().await;
        let crud = Crud::new(&f.things);
        let batch = || [doc! { "n": 7 }, arrays(), doc! { "n": 8 }, arrays()];
        let (written, expected) = match kind {
            0 => (f.things.set(batch()).await.unwrap().n, (4, 2)),
            1 => (crud.insert_many(batch()).await.unwrap().inserted_ids.len() as u64, (4, 2)),
            2 => (f.things.set((by_id("d000001"), arrays())).await.unwrap().n, (1, 1)),
            3 => (f.things.set((Query::all(), arrays())).await.unwrap().n, (3, 3)),
            4 => (crud.update_many(Query::all(), both()).await.unwrap().modified_count, (3, 3)),
            5 => (crud.update_one(field("n").eq(1), both()).await.unwrap().modified_count, (1, 1)),
            _ => (
                f.db.transaction(async |tx| tx.join(&f.things)?.set(batch()).await)
                    .await
                    .unwrap()
                    .n,
                (4, 2),
            ),
        };
        let found = f.things.count(field("n").contains(2)).await.unwrap();
        assert_eq!((written, found), expected, "kind {kind}");
        assert_eq!(serving(&f).await, [NARROW], "kind {kind}");
    }
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn creating_it_again_makes_it_whole_once_the_documents_allow() {
    let f = indexed().await;
    f.things.set(doc! { "id": "odd", "group": [1], "n": [2] }).await.unwrap();
    create(&f).await;
    assert_eq!(serving(&f).await, [NARROW]);
    let plan = f.things.all(field("group").eq(1)).explain().await.unwrap();
    assert!(plan.notes.iter().any(|note| note.contains("first field")), "{plan:?}");

    f.things.set(doc! { "id": "odd", "group": [1], "n": 2 }).await.unwrap();
    create(&f).await;
    assert_eq!(serving(&f).await, [WHOLE]);
    f.db.drop_index(f.things.name(), ["group", "n"]).await.unwrap();
    assert_eq!(f.outsider.list_index_names().await.unwrap(), ["_id_"]);
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn as_many_indexes_fit_as_mongodb_allows() {
    let f = Fixture::new().await;
    for n in 0..63 {
        f.db.create_index(f.things.name(), [format!("field{n}")]).await.unwrap();
    }
    assert_eq!(f.db.list_indexes(f.things.name()).await.unwrap().len(), 63);
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn explain_names_it_for_a_sort_that_it_only_starts() {
    let f = indexed().await;
    let by_group = || f.things.all(Query::all()).sort("group", Asc).limit(2);
    for read in [by_group(), by_group().sort("n", Desc)] {
        assert_eq!(read.explain().await.unwrap().index, Some(Index::new(["group", "n"])));
    }
}

/// The keys and the documents that the server examined since the last call.
pub async fn examined(native: &mongodb::Database) -> (i64, i64) {
    native.run_command(bson::doc! { "profile": 0 }).await.unwrap();
    let profile = native.collection::<bson::Document>("system.profile");
    let entries: Vec<_> = profile.find(bson::doc! {}).await.unwrap().try_collect().await.unwrap();
    profile.drop().await.unwrap();
    native.run_command(bson::doc! { "profile": 2 }).await.unwrap();
    let sum = |name| entries.iter().filter_map(|it| it.get_i32(name).ok()).map(i64::from).sum();
    (sum("keysExamined"), sum("docsExamined"))
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn common_shapes_examine_little() {
    in_own_database(async |db, native| {
        let things = db.collection("things").unwrap();
        let document = |n: i64| doc! { "id": format!("d{n:06}"), "state": n % 3, "n": n };
        things.set(Vec::from_iter((0..6000).map(document))).await.unwrap();
        db.create_index("things", ["state", "n"]).await.unwrap();
        let crud = Crud::new(&things);
        let little = async |what: &str| {
            let (keys, documents) = examined(native).await;
            assert!(
                (1..50).contains(&keys) && documents < 50,
                "{what}: {keys} keys, {documents} documents"
            );
        };
        examined(native).await;

        let top = things.all(field("state").eq(1)).sort("n", Desc).limit(2).await.unwrap();
        assert_eq!(ids(&top), ["d005998", "d005995"]);
        little("the top").await;
        let mixed =
            things.all(Query::all()).sort("state", Asc).sort("n", Desc).limit(2).await.unwrap();
        assert_eq!(ids(&mixed), ["d005997", "d005994"]);
        little("mixed directions").await;
        let some = things.all(field("state").is_in([1, 2])).sort("n", Asc).limit(2).await.unwrap();
        assert_eq!(ids(&some), ["d000001", "d000002"]);
        little("`$in`").await;
        assert_eq!(crud.distinct("state", Query::all()).await.unwrap(), [0, 1, 2].map(Value::from));
        little("`distinct`").await;
        let claim = crud.find_one_and_update(field("state").eq(0), Update::new().set("state", 1));
        assert_eq!(claim.sort("n", Asc).await.unwrap(), Some(document(0)));
        little("a claim").await;

        db.create_index("things", ["absent"]).await.unwrap();
        let by_absent = || things.all(Query::all()).sort("absent", Asc);
        let cursor = by_absent().page(3000, None).await.unwrap().next;
        examined(native).await;
        let page = by_absent().page(2, cursor.as_deref()).await.unwrap();
        assert_eq!(ids(&page.items), ["d003000", "d003001"]);
        little("a page among missing values").await;

        assert_eq!(things.count(field("state").eq(2)).await.unwrap(), 2000);
        assert!(examined(native).await.1 <= 256);
    })
    .await;
}
