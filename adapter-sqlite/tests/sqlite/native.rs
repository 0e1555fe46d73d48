//! What SQLite makes of our statements.

use dbspec_adapter_sqlite::{SqliteAdapter, SqliteHandle};
use dbspec_core::{All, Asc, Database, Desc, Query, Value, doc, element, field};

use crate::open;

fn handle(db: &Database) -> &SqliteHandle {
    db.data::<SqliteAdapter>().unwrap()
}

async fn sqlite_plan(db: &Database, read: All) -> String {
    let plan = read.explain().await.unwrap();
    assert!(plan.core.is_empty());
    let steps = handle(db).call(move |connection| {
        let mut statement = connection.prepare(&format!("EXPLAIN QUERY PLAN {}", plan.native))?;
        statement.raw_query().mapped(|row| row.get::<_, String>(3)).collect::<Result<Vec<_>, _>>()
    });
    steps.await.unwrap().join("; ")
}

#[tokio::test]
async fn an_index_is_searched_and_gives_the_order() {
    let db = open("sqlite::memory:").await.unwrap();
    db.create_index("c", ["a"]).await.unwrap();
    db.create_index("c", ["it's", "b"]).await.unwrap();
    db.create_index("c", [field("v").at("n")]).await.unwrap();
    db.create_index("c", [field("t").each()]).await.unwrap();
    db.create_index("c", [field("u").each(), field("n")]).await.unwrap();
    let c = db.collection("c").unwrap();
    for (read, access, sorts) in [
        (c.all(field("id").eq("x")), "SEARCH dbspec_c USING INDEX sqlite_autoindex", false),
        (c.all(field("a").eq(1)), "SEARCH dbspec_c USING INDEX dbspec_c(a) (<expr>=?)", false),
        (
            c.all(field("a").is_in([1, 2])),
            "SEARCH dbspec_c USING INDEX dbspec_c(a) (<expr>=?)",
            true,
        ),
        (c.all(field("a").gt(1)).sort("a", Desc), "dbspec_c(a) (<expr>>? AND <expr><?)", false),
        (
            c.all(field("a").regex("^ab")).sort("a", Asc),
            "dbspec_c(a) (<expr>>? AND <expr><?)",
            false,
        ),
        (c.all(Query::all()).sort("a", Asc), "SCAN dbspec_c USING INDEX dbspec_c(a)", false),
        (c.all(Query::all()).sort("a", Desc), "SCAN dbspec_c USING INDEX dbspec_c(a)", false),
        (c.all(field("it's").eq(1)).sort("b", Desc), "dbspec_c(it%27s,b) (<expr>=?)", false),
        (
            c.all(field("it's").eq(1)).sort("it's", Asc).sort("b", Asc),
            "dbspec_c(it%27s,b) (<expr>=?)",
            false,
        ),
        (c.all(Query::all()).sort("b", Asc), "SCAN dbspec_c", true),
        (c.all(field("v").at("n").eq(1)), "USING INDEX dbspec_c(v.n) (<expr>=?)", false),
        (c.all(Query::all()).sort(field("v").at("n"), Desc), "USING INDEX dbspec_c(v.n)", false),
        (c.all(field("t").contains(1)), "dbspec_c(t.[]) USING PRIMARY KEY (dbspec_0=?)", false),
        (c.all(field("t").any(element().gt(1))), "PRIMARY KEY (dbspec_0>? AND dbspec_0<?)", false),
        (c.all(field("u").contains(1)).sort("n", Desc), "USING PRIMARY KEY (dbspec_0=?)", false),
    ] {
        let described = format!("{read:?}");
        let plan = sqlite_plan(&db, read).await;
        assert!(plan.contains(access), "{described}: {plan}");
        assert_eq!(plan.contains("TEMP B-TREE"), sorts, "{described}: {plan}");
    }
}

/// An index holds what SQLite parses from the digits that we store.
#[tokio::test]
async fn every_float_is_found_through_an_index() {
    let mut random = fastrand::Rng::with_seed(1);
    let bits = std::iter::repeat_with(|| f64::from_bits(random.u64(..)));
    let floats =
        Vec::from_iter(bits.filter(|n| n.is_finite()).take(20_000).chain([5e-324, f64::MAX]));
    let db = open("sqlite::memory:").await.unwrap();
    db.create_index("c", ["n"]).await.unwrap();
    let c = db.collection("c").unwrap();
    c.set(Vec::from_iter(floats.iter().map(|n| doc! { "n": n }))).await.unwrap();
    assert_eq!(c.count(field("n").is_in(&floats)).await.unwrap(), floats.len() as u64);
}

#[tokio::test]
async fn a_stream_goes_on_across_pages_in_any_order() {
    let db = open("sqlite::memory:").await.unwrap();
    let c = db.collection("c").unwrap();
    c.set(Vec::from_iter((0..3000).map(|n| doc! { "id": format!("{n:04}"), "n": -n, "k": 1 })))
        .await
        .unwrap();
    for indexed in [false, true] {
        if indexed {
            db.create_index("c", ["n"]).await.unwrap();
            db.create_index("c", ["k"]).await.unwrap();
        }
        let rising = Vec::from_iter((7..2507).map(|n| Value::from(-n)));
        let falling = Vec::from_iter((493..2993).rev().map(|n| Value::from(-n)));
        for (read, expected) in [
            (c.all(field("k").eq(1)), &rising),
            (c.all(field("k").eq(1)).sort("id", Desc), &falling),
            (c.all(field("n").lte(0)), &rising),
            (c.all(Query::all()).sort("n", Desc), &rising),
            (c.all(Query::all()).sort("n", Asc), &falling),
        ] {
            let found = read.skip(7).limit(2500).await.unwrap();
            assert!(found.iter().map(|document| &document["n"]).eq(expected));
        }
    }
}
