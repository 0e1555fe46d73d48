//! Format 1, as `format_1.sql` holds it. That file never changes: a later release must open it.

use std::time::Duration;

use dbspec::{
    Asc, CollectionExt, Date, Document, ErrorKind, Index, Query, Value, Values, by_id, doc, field,
};

use crate::rig::{Rig, ids, kind};

const FIXTURE: &str = include_str!("format_1.sql");

fn documents() -> [Document; 2] {
    let seen = Date::from_millis(4_102_444_800_000).unwrap();
    [
        doc! { "id": "a\0", "name": "A\0\u{1}", "at": { "street": "Mill", "no": -0.0 }, "n": 1e20, "seen": seen },
        doc! { "id": "b", "n": -2.5, "tags": ["x", 4_611_686_018_427_387_904.0], "by": [{ "name": "Bo", "id": 1 }] },
    ]
}

async fn fill(rig: &Rig) {
    drop(rig.things.watch().await.unwrap());
    for index in [
        Index::new(["at"]).unique(),
        Index::new(["n", "name"]),
        Index::new(["seen"]).expire_after(Duration::from_secs(60)),
        Index::new([field("tags").each()]).unique(),
    ] {
        rig.things.create_index(index).await.unwrap();
    }
    rig.things.mql().create_index(doc! { "by.name": 1 }).unique(true).sparse(true).await.unwrap();
    rig.things.set(documents()).await.unwrap();
    rig.db.collection("Odd name").unwrap().set(doc! { "id": "c" }).await.unwrap();
}

async fn restored() -> Rig {
    let rig = Rig::new().await;
    rig.sql(&format!("BEGIN; {}; COMMIT", FIXTURE.replace("fixture", &rig.schema))).await;
    rig
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn format_1_opens_whole() {
    let rig = restored().await;
    let things = &rig.things;
    assert_eq!(
        rig.db.list_collections(Query::all()).names().await.unwrap(),
        ["Odd name", "things"]
    );
    let stored = things.all(Query::all()).await.unwrap();
    assert!(
        stored.iter().map(Document::to_string).eq(documents().map(|it| it.to_string())),
        "{stored:?}"
    );
    assert_eq!(rig.db.list_indexes("things").await.unwrap().len(), 6);
    for (query, id) in [
        (field("n").lt(0), "b"),
        (field("n").gt(0), "a\0"),
        (field("tags").contains(1_i64 << 62), "b"),
    ] {
        assert!(things.all(&query).explain().await.unwrap().index.is_some());
        assert_eq!(ids(&things.all(query).await.unwrap()), [id]);
    }
    assert_eq!(things.mql().count_documents(doc! { "by.name": "Bo" }).await.unwrap(), 1);
    for rival in [
        doc! { "at": { "street": "Mill", "no": 0 } },
        doc! { "tags": ["x"] },
        doc! { "by": { "name": "Bo" } },
    ] {
        assert_eq!(kind(things.set(rival).await), ErrorKind::Duplicate);
    }
    let mut changes = things.watch().await.unwrap();
    things.set(doc! { "id": "old", "seen": Date::MIN }).await.unwrap();
    assert_eq!(changes.try_next().await.unwrap().unwrap().id, "old");
    assert_eq!(rig.db.expire("things").await.unwrap().n, 1);
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn what_is_stored_now_is_format_1() {
    const ALL: &str = "
        SELECT pg_get_functiondef(oid) FROM pg_proc WHERE pronamespace = current_schema()::regnamespace
        UNION ALL SELECT indexdef FROM pg_indexes WHERE schemaname = current_schema()
        UNION ALL SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE tgrelid = 'dbspec_things'::regclass
        UNION ALL SELECT concat_ws(' ', table_name, column_name, data_type) FROM information_schema.columns
            WHERE table_schema = current_schema()
        UNION ALL SELECT it::text FROM dbspec$catalog it WHERE kind <> 'history'
        UNION ALL SELECT it::text FROM dbspec_things it ORDER BY 1";
    let (old, new) = (restored().await, Rig::new().await);
    fill(&new).await;
    let shown = async |rig: &Rig| {
        Vec::from_iter(rig.sql(ALL).await.iter().map(|it| it.replace(&rig.schema, "")))
    };
    let (expected, found) = (shown(&old).await, shown(&new).await);
    assert_eq!(expected.len(), found.len());
    expected.iter().zip(&found).for_each(|(expected, found)| assert_eq!(expected, found));
    old.finish().await;
    new.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_row_is_plain_jsonb_and_a_merge_keeps_the_order_of_its_fields() {
    let rig = Rig::new().await;
    rig.things
        .set(doc! { "id": "ada", "name": "Ada", "home": { "town": "London", "no": 12 }, "age": 36 })
        .await
        .unwrap();
    let row = "SELECT id, doc ->> 'name', doc -> 'home' ->> 'town', field_order, layout FROM dbspec_things";
    assert_eq!(rig.sql(row).await, [r#"ada|Ada|London|2 1 0|{"home": "1 0"}"#]);

    let values = Values::new()
        .set("zzz", doc! { "bb": 1, "a": -0.0 })
        .set("b", 1)
        .set("name", "A")
        .unset("home");
    rig.things.set((by_id("ada"), values)).await.unwrap();
    let merged = rig.things.get(by_id("ada")).await.unwrap().unwrap();
    assert_eq!(
        merged.to_string(),
        r#"{"id":"ada","name":"A","age":36,"zzz":{"bb":1,"a":-0.0},"b":1}"#
    );
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn any_number_comes_back_and_is_found_and_sorted_through_an_index() {
    let (rig, mut random) = (Rig::new().await, fastrand::Rng::with_seed(18));
    let mut numbers = Vec::from_iter((0..1500).map(|n| match n % 4 {
        0 => Value::Float(f64::from_bits(random.u64(..))),
        1 => Value::Int(random.i64(..) >> random.u32(..64)),
        2 => Value::Float((random.i64(..) >> random.u32(..16)) as f64 * 1.25),
        _ => Value::Float((random.f64() - 0.5) * 10_f64.powi(random.i32(-8..8))),
    }));
    numbers
        .extend([f64::MAX, f64::MIN, 5e-324, -5e-324, 1e19, -1e19, 1e15, -0.0].map(Value::Float));
    numbers.retain(|number| number.as_f64().unwrap().is_finite());
    numbers.sort_by(Value::sort_cmp);
    rig.things.create_index(["n"]).await.unwrap();
    let rows = numbers
        .iter()
        .enumerate()
        .map(|(place, n)| doc! { "id": format!("{place:04}"), "n": n, "copy": n });
    rig.things.set(Vec::from_iter(rows)).await.unwrap();
    for key in ["n", "copy"] {
        let sorted = rig.things.all(Query::all()).sort(key, Asc).limit(2000).await.unwrap();
        assert!(
            sorted.iter().map(|it| it["n"].to_string()).eq(numbers.iter().map(Value::to_string))
        );
    }
    numbers.dedup();
    assert_eq!(rig.things.crud().distinct("n", Query::all()).await.unwrap(), numbers);
    let found = rig.things.count(field("n").is_in(numbers)).await.unwrap();
    assert_eq!(found, rig.things.count(Query::all()).await.unwrap());
    rig.finish().await;
}
