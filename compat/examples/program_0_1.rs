//! A program written against release 0.1. Never change it.
//!
//! `write URL` stores a small shop, and `check URL` reads it, changes it and drops it.
//! `scripts/check-release` builds it against the release to write, and against today's code to check.

use dbspec::{
    Asc, Changed, Collection, Database, Date, Delete, Desc, Document, ErrorKind, Index, Query,
    Result, Values,
    couchdb::CouchAdapter,
    crud::{Crud, ReturnDocument, Update},
    doc, field,
    mongodb::MongoAdapter,
    query,
    refs::{DbRef, Resolver},
    script,
    sqlite::SqliteAdapter,
    transfer,
};
use serde::{Deserialize, Serialize};

/// Needs escaping on every backend.
const ODD: &str = "Odd/é 1";
const HEX_ID: &str = "65937d25e4b0a1c2d3e4f5a6";

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Order {
    id: String,
    city: String,
    total: i64,
    at: Date,
    by: DbRef,
}

fn order(n: i64) -> Order {
    Order {
        id: format!("o{n:04}"),
        city: ["Oslo", "Lima", "Pune"][n as usize % 3].into(),
        total: n * 7 % 1500,
        at: Date::from_millis(1_700_000_000_000 + n).unwrap(),
        by: DbRef::new(ODD, HEX_ID),
    }
}

/// In id order, with every name and value that some backend escapes.
fn oddities() -> Vec<Document> {
    vec![
        doc! { "id": HEX_ID, "_id": 7, "_rank": 1, "ref": { "$oid": HEX_ID }, "$score": 0.5 },
        doc! { "id": "^~x", "_rank": (-0.0), "a.b": Date::MIN, "": [{ "z": null, "a": true }] },
        doc! { "id": "_design/x", "_rank": i64::MAX, "_rev": "mine", "^_rev": "a\"\0😀" },
    ]
}

async fn write(db: &Database) -> Result<()> {
    db.create_index("orders", ["city", "total"]).await?;
    db.collection("orders")?.typed::<Order>().set(Vec::from_iter((0..1500).map(order))).await?;
    db.create_index("orders", ["at"]).await?;
    db.collection(ODD)?.set(oddities()).await?;
    db.create_index(ODD, ["_rank"]).await?;
    db.create_collection("empty", doc! {}).await.map(drop)
}

async fn check_stored(db: &Database) -> Result<()> {
    assert_eq!(db.list_collections(Query::all()).names().await?, [ODD, "empty", "orders"]);
    let (by_date, by_city) = (Index::new(["at"]), Index::new(["city", "total"]));
    assert_eq!(db.list_indexes("orders").await?, [by_date.clone(), by_city.clone()]);

    let orders = db.collection("orders")?.typed::<Order>();
    assert_eq!(orders.all(Query::all()).limit(9999).await?, Vec::from_iter((0..1500).map(order)));
    let mut in_lima = Vec::from_iter((1..1500).step_by(3).map(order));
    in_lima.sort_by_key(|order| -order.total);
    let dearest = || orders.all(query! { "city": "Lima" }).sort("total", Desc).limit(3);
    assert_eq!(dearest().await?, in_lima[..3]);
    assert_eq!(dearest().explain().await?.index, Some(by_city));
    let latest = || orders.all(field("at").gt(order(1498).at));
    assert_eq!(
        (latest().await?, latest().explain().await?.index),
        (vec![order(1499)], Some(by_date))
    );

    let odd = db.collection(ODD)?;
    let mut lines = Vec::new();
    let exported: u64 = transfer::export(&odd, Query::all(), &mut lines).await?;
    let expected = String::from_iter(oddities().iter().map(|document| format!("{document}\n")));
    assert_eq!((exported, String::from_utf8(lines).unwrap()), (3, expected));
    let ranked = odd.all(field("_rank").gte(0)).sort("_rank", Asc).await?;
    assert_eq!(ranked, [1, 0, 2].map(|n| oddities().remove(n)));
    Ok(())
}

async fn check_changes(db: &Database) -> Result<()> {
    let orders: Collection = db.collection("orders")?;
    let Changed { n, .. } =
        orders.set((field("total").lt(10), Values::new().set("city", "Bern"))).await?;
    assert_eq!((n, orders.count(field("city").eq("Bern")).await?), (10, 10));
    assert_eq!(orders.set((field("city").eq("Bern"), Delete)).await?.n, 10);

    let crud = Crud::new(&orders);
    let raise = crud.find_one_and_update(query! { "id": "o0002" }, Update::new().inc("total", 1));
    let raised = raise.return_document(ReturnDocument::After).await?.unwrap();
    assert_eq!(raised["total"], 15.into());
    let taken = crud.insert_one(doc! { "id": "o0002" }).await.unwrap_err();
    assert_eq!(taken.kind(), ErrorKind::Conflict);

    let resolved = Resolver::new().resolve_id(&orders, "o0002").await?;
    assert!(resolved.get(ODD, HEX_ID).is_some());
    let request = r#"{"op": "count", "collection": "orders", "query": {"total": 15}}"#;
    assert_eq!(script::execute(db, request).await, r#"{"ok":2}"#);

    let copied = transfer::copy(db, &dbspec::open("memory://").await?).await?;
    assert_eq!(Vec::from_iter(copied.iter().map(|it| it.documents)), [3, 0, 1490]);
    let has_driver = match db.backend() {
        "sqlite" => db.data::<SqliteAdapter>().is_some(),
        "mongodb" => db.data::<MongoAdapter>().is_some(),
        _ => db.data::<CouchAdapter>().is_some(),
    };
    assert!(has_driver);
    for collection in db.list_collections(Query::all()).handles().await? {
        db.drop_collection(collection.name()).await?;
    }
    Ok(())
}

#[tokio::main]
async fn main() -> Result<()> {
    assert_eq!(dbspec::VERSION, "1.0");
    let [_, step, url] = &Vec::from_iter(std::env::args())[..] else { panic!("write|check URL") };
    let db = dbspec::open(url).await?;
    if step == "write" {
        return write(&db).await;
    }
    check_stored(&db).await?;
    check_changes(&db).await
}
