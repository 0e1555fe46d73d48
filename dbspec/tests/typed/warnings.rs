//! What the specification or the release fixes keeps its answer, and is warned of once.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use dbspec::{
    Asc, CollectionExt, Document, Query, by_id,
    crud::{Group, Pipeline},
    doc, field,
};
use dbspec_testkit::Logs;
use serde::{Deserialize, Deserializer, Serialize};

use crate::database;

#[track_caller]
fn once(logs: &Logs, words: &str) {
    assert_eq!(logs.text().matches(words).count(), 1, "{words}");
}

#[tokio::test]
async fn a_stub_a_cut_and_a_typo_on_an_unchecked_collection() {
    #[derive(Serialize, Deserialize)]
    struct Named {
        #[serde(deserialize_with = "careless")]
        name: String,
    }

    /// A released program may have such a one.
    fn careless<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
        Ok(String::deserialize(deserializer).unwrap())
    }

    let (logs, db) = (Logs::capture(), database().await);
    let [stubs, long, full] = ["stubs", "long", "full"].map(|name| db.collection(name).unwrap());
    long.set(vec![doc! { "name": "a", "age": 1 }; 1001]).await.unwrap();
    full.set(vec![doc! {}; 1000]).await.unwrap();
    for id in ["a", "b"] {
        stubs.typed::<Named>().set((by_id(id), doc! { "age": 1 })).await.unwrap();
        assert_eq!(long.all(Query::all()).await.unwrap().len(), 1000);
        assert!(long.typed::<Named>().get(field("nmae").eq("a")).await.unwrap().is_none());
        // These say what they mean.
        assert!(long.typed::<Named>().get(field("name").eq("b")).await.unwrap().is_none());
        assert!(long.typed::<Named>().get(field("age").eq(1)).await.unwrap().is_some());
        assert_eq!(full.all(Query::all()).await.unwrap().len(), 1000);
    }
    full.set((by_id("new"), doc! {})).await.unwrap();
    once(&logs, r#"nothing in "stubs" matched, so `set` created"#);
    once(&logs, r#"more documents in "long" match"#);
    once(&logs, r#"`Named` has no field "nmae""#);
    assert!(!logs.text().contains(r#"in "full""#) && !logs.text().contains(r#"no field "age""#));
}

#[tokio::test]
async fn what_is_stored_anew_at_each_save() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    enum Happening {
        Began { id: String },
        Counted(u8),
        Moved(u8, u8),
    }

    let (logs, things) = (Logs::capture(), database().await.collection("things").unwrap());
    let happenings =
        [Happening::Began { id: "a".into() }, Happening::Counted(1), Happening::Moved(1, 2)];
    things.typed::<Happening>().set(&happenings[..]).await.unwrap();
    assert_eq!(things.typed::<Happening>().all(Query::all()).await.unwrap(), happenings);
    once(&logs, "`Happening` is an enum");

    things.set([doc! { "_id": "a" }, doc! { "_id": "a" }]).await.unwrap();
    assert_eq!(things.count(field("_id").eq("a")).await.unwrap(), 2);
    once(&logs, "has `_id` and no `id`");
}

#[tokio::test]
async fn a_time_as_text_is_warned_of_until_it_is_stored_again() {
    #[derive(Serialize)]
    struct Before {
        at: Option<DateTime<Utc>>,
    }
    #[derive(Serialize, Deserialize)]
    struct After {
        id: String,
        #[serde(with = "dbspec::timestamp")]
        at: DateTime<Utc>,
    }

    let (logs, visits) = (Logs::capture(), database().await.collection("visits").unwrap());
    let past = field("at").lt(Utc::now());
    visits.typed::<Before>().set(Before { at: Some(DateTime::UNIX_EPOCH) }).await.unwrap();
    assert_eq!(visits.count(&past).await.unwrap(), 0);
    once(&logs, r#"Utc>` in the field "at" is not stored as a date"#);

    let visits = visits.typed::<After>();
    visits.set(visits.all(Query::all()).await.unwrap()).await.unwrap();
    assert_eq!(visits.count(&past).await.unwrap(), 1);
    once(&logs, "a time that is stored as text was read");
}

#[tokio::test]
#[cfg_attr(not(debug_assertions), ignore = "a release build looks at few reads")]
async fn documents_of_another_version_and_a_sort_by_an_enum() {
    #[derive(Serialize, Deserialize)]
    struct Grown {
        #[serde(default)]
        urgency: Urgency,
        optional: Option<u8>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        skipped: Vec<u8>,
        parts: BTreeMap<String, Vec<Part>>,
    }
    #[derive(Serialize, Deserialize)]
    struct Part {
        note: Option<String>,
    }
    #[derive(Default, Serialize, Deserialize)]
    enum Urgency {
        #[default]
        Low,
    }

    let (logs, db) = (Logs::capture(), database().await);
    let old = doc! { "skipped": [], "parts": { "secret": [{}] }, "gone": 1 };
    db.collection("grown").unwrap().set(old).await.unwrap();
    let grown = db.collection_of::<Grown>("grown").unwrap();
    for _ in 0..2 {
        let report = Pipeline::new().sort([("urgency", Asc)]).group(Group::by("optional"));
        assert_eq!(grown.crud().aggregate(report).to_vec().await.unwrap(), [doc! { "id": null }]);
    }
    once(&logs, r#"a stored `Grown` lacks the field "urgency""#);
    once(&logs, r#"a stored `Grown` lacks the field ["parts", "…", [], "note"]"#);
    once(&logs, r#"a stored `Grown` has the field "gone""#);
    assert_eq!(logs.text().matches("a stored `Grown`").count(), 3);
    once(&logs, r#"a sort by "urgency" goes by the names"#);
}

#[tokio::test]
async fn an_alias_a_decimal_and_a_part_that_is_read_as_the_whole() {
    #[derive(Serialize, Deserialize)]
    struct Invoice {
        total: Decimal,
        #[serde(alias = "memo")]
        note: Option<String>,
        stage: Stage,
        unit: Unit,
    }
    #[derive(Serialize, Deserialize)]
    struct Decimal(String);
    #[derive(Serialize, Deserialize)]
    enum Stage {
        #[serde(alias = "New")]
        Open,
    }
    #[derive(Serialize, Deserialize)]
    enum Unit {
        Piece,
        Grams(u32),
    }

    let (logs, invoices) = (Logs::capture(), database().await.collection_of("invoices").unwrap());
    let total = Decimal("2.50".into());
    invoices
        .set(Invoice { total, note: None, stage: Stage::Open, unit: Unit::Piece })
        .await
        .unwrap();
    invoices.typed::<Document>().all(Query::all()).exclude("note").await.unwrap();
    assert!(!logs.text().contains("read as a whole `Invoice`"));
    invoices.all(Query::all()).exclude("note").await.unwrap();
    for words in [
        "Invoice` has a serde alias",
        "Stage` has a serde alias",
        r#"Decimal` in the field "total" is stored as text"#,
        "read as a whole `Invoice`",
    ] {
        once(&logs, words);
    }
    assert!(!logs.text().contains("Unit` has a serde alias"));
}
