//! What a collection from `collection_of` refuses, and what it must let pass.

use std::{
    collections::{HashMap, HashSet},
    fmt::Debug,
    time::SystemTime,
};

use chrono::{DateTime, Utc};
use dbspec::{
    Asc, Bytes, Collection, CollectionExt, Date, Delete, Document, ErrorKind, Query, Result,
    Update, Value, Values, by_id,
    crud::{Group, Pipeline},
    doc, element, field,
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use uuid::Uuid;

use crate::database;

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Ticket {
    opened_by: Uuid,
    state: State,
    votes: Votes,
    tags: Vec<String>,
    due: Option<Date>,
    #[serde(with = "dbspec::timestamp")]
    seen: DateTime<Utc>,
    replies: Vec<Ticket>,
    counts: HashMap<String, u32>,
    extra: Value,
    file: Bytes,
    place: (f64, f64),
    watchers: HashSet<u8>,
    #[serde(with = "chrono::serde::ts_seconds")]
    coarse: DateTime<Utc>,
    #[serde(with = "dbspec::timestamp")]
    visits: HashMap<String, SystemTime>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Votes(u32);

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum State {
    Open,
    Closed { reason: String },
}

async fn tickets() -> Collection<Ticket> {
    database().await.collection_of("tickets").unwrap()
}

#[track_caller]
fn refused<T: Debug>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?} lacks {words:?}");
}

#[tokio::test]
async fn a_query_that_could_never_match_is_refused() {
    let tickets = tickets().await;
    for (query, words) in [
        (
            field("opened_by").exists(true),
            r#"`Ticket` has no field "opened_by"; it has "openedBy", "state""#,
        ),
        (field("_id").eq("a"), r#"no field "_id""#),
        (field("counts.a").eq(1), r#"no field "counts.a""#),
        (
            field("replies").any(field("vote").gt(1)),
            r#"["replies", []] in `Ticket` has no field "vote""#,
        ),
        (field("replies").at("votes").gt(1), "is an array; go into it with `any`"),
        (field("votes").at("n").gt(1), r#"is a number, which has no field "n""#),
        (field("votes").contains(1), "is a number, which has no elements"),
        (field("votes").size().eq(1), "has no elements"),
        (field("tags").eq("rust"), "`contains` or `any`"),
        (field("tags").any(element().eq(1)), "holds a string, and never a number"),
        (!field("votes").is_in([Value::from(1), "2".into()]), "holds a number, and never a string"),
        (field("counts").at("a").regex("1"), "holds a number, and never a string"),
        (field("due").lt("2024-01-02"), "holds a date, and never a string"),
        (field("seen").lt(1_700_000_000), "holds a date, and never a number"),
        (field("state").eq("Open"), r#"its variants are "open", "closed""#),
        (field("state").gt("open"), "not by their order in Rust"),
        (field("watchers").eq([1, 2]), "stored in any order"),
        (field("coarse").lt(Utc::now()), "holds a number, and never a date"),
        (field("visits").at("ada").eq(""), "holds a date, and never a string"),
        (field("id").eq(7), "holds a string, and never a number"),
    ] {
        let query = Query::all().and(query);
        refused(tickets.get(&query).await, ErrorKind::InvalidQuery, words);
        refused(tickets.count(&query).await, ErrorKind::InvalidQuery, words);
        refused(tickets.all(&query).page(1, None).await, ErrorKind::InvalidQuery, words);
        refused(tickets.set((&query, Delete)).await, ErrorKind::InvalidQuery, words);
        refused(tickets.set((&query, doc! {})).await, ErrorKind::InvalidQuery, words);
        refused(tickets.update(&query, doc! {}).await, ErrorKind::InvalidQuery, words);
    }
}

#[tokio::test]
async fn whatever_could_match_passes() {
    let tickets = tickets().await;
    for query in [
        by_id(Uuid::nil()),
        field("openedBy").eq(Uuid::nil()).or(field("openedBy").eq("no uuid")),
        field("state").eq(Value::of(State::Open)).or(field("state").regex("^o")),
        field("state").at("closed").at("reason").eq("done"),
        field("votes").gt(-0.5).or(field("votes").eq(Value::Null)),
        field("due").lt(Utc::now()).and(field("seen").lt(SystemTime::now())),
        field("replies").any(field("replies").any(field("tags").contains("a"))),
        field("counts").at("any name").gt(1),
        field("extra").at("any").at("depth").contains(true),
        field("file").eq(Bytes::default()).and(field("place").eq([1, 2])),
    ] {
        assert_eq!(tickets.count(&query).await.unwrap(), 0, "{query:?}");
    }
}

#[tokio::test]
async fn sorts_projections_pipelines_and_updates_are_checked_too() {
    let tickets = tickets().await;
    let (all, query, document) =
        (|| tickets.all(Query::all()), ErrorKind::InvalidQuery, ErrorKind::InvalidDocument);
    refused(all().sort("vote", Asc).await, query, r#"no field "vote""#);
    refused(all().sort("tags", Asc).stream().try_next().await, query, "has no order");
    refused(all().exclude(field("due").at("day")).explain().await, query, r#"no field "day""#);
    let sum = Pipeline::new().group(Group::all().sum("total", "vote"));
    refused(tickets.crud().aggregate(sum).to_vec().await, query, r#"no field "vote""#);

    for (update, words) in [
        (Update::new().set("vote", 1), r#"no field "vote""#),
        (Update::new().set("votes", Value::Null), "never null"),
        (Update::new().inc("tags", 1), "never a number"),
        (Update::new().push("tags", 1), "never a number"),
        (Update::new().current_date("openedBy"), "never a date"),
        (Update::new().set(field("replies").each().at("state"), "new"), "its variants"),
        (Update::new().push("watchers", 1), "use `add_to_set`"),
        (Update::new().max("state", "open"), "not by their order in Rust"),
        (Update::new().min("due", Date::MIN), "where it is `None`"),
        (Update::new().rename("old", "newer"), r#"no field "newer""#),
    ] {
        refused(tickets.update(Query::all(), update).await, document, words);
    }
    refused(
        tickets.set((Query::all(), Values::new().unset("du"))).await,
        document,
        r#"no field "du""#,
    );
    refused(tickets.set((Query::all(), doc! { "votes": "1" })).await, document, "never a string");
    let fitting = Update::new().set("due", Value::Null).rename("old", "votes").current_date("seen");
    assert_eq!(tickets.update(Query::all(), fitting).await.unwrap().n, 0);
}

#[tokio::test]
async fn each_stage_of_a_pipeline_is_held_against_what_it_is_given() {
    let tickets = tickets().await;
    let run = async |pipeline| tickets.crud().aggregate(pipeline).to_vec().await;
    let (replies, tags) = (|| Pipeline::new().unwind("replies"), field("replies").at("tags"));
    let by_state = || Pipeline::new().group(Group::by("state").count("n"));
    for (pipeline, words) in [
        (Pipeline::new().unwind("tag"), r#"stage 0: `Ticket` has no field "tag""#),
        (replies().filter(field("state").eq("Open")), "its variants"),
        (replies().group(Group::by(field("replies").at("vote"))), r#"no field "vote""#),
        (replies().unwind(&tags).filter(tags.clone().contains("a")), "has no elements"),
        (by_state().filter(field("state").eq("open")), r#"no field "state" here, only "id", "n""#),
        (by_state().sort([("m", Asc)]), r#"stage 1: there is no field "m""#),
        (Pipeline::new().include(["votes"]).unwind("tags"), r#"no field "tags" here"#),
    ] {
        refused(run(pipeline).await, ErrorKind::InvalidQuery, words);
    }
    for pipeline in [
        replies().unwind(&tags).filter(tags.eq("a").and(field("tags").contains("b"))),
        by_state()
            .filter(field("_id").eq("open"))
            .sort([("n", Asc)])
            .count("c")
            .filter(field("c").eq(1)),
        r#"[{"$unwind": {"path": "$tags", "includeArrayIndex": "i"}}, {"$sort": {"i": 1}}]"#
            .parse()
            .unwrap(),
    ] {
        assert!(run(pipeline).await.unwrap().is_empty());
    }
}

#[tokio::test]
async fn an_index_on_a_field_that_the_type_lacks_is_refused() {
    let tickets = tickets().await;
    refused(
        tickets.create_index(["opened_by"]).await,
        ErrorKind::InvalidQuery,
        r#"no field "opened_by""#,
    );
    tickets.create_index([field("replies").each().at("openedBy"), field("id")]).await.unwrap();
    assert_eq!(tickets.database().list_indexes("tickets").await.unwrap().len(), 1);
}

#[tokio::test]
async fn the_checks_go_along_into_a_transaction_and_to_another_type() {
    let (tickets, typo) = (tickets().await, field("vote").eq(1));
    refused(tickets.typed::<Document>().count(&typo).await, ErrorKind::InvalidQuery, "no field");
    let inside = tickets.database().transaction(async |tx| tx.join(&tickets)?.count(&typo).await);
    refused(inside.await, ErrorKind::InvalidQuery, "no field");

    let after_a_failed_update = tickets.database().transaction(async |tx| {
        drop(tx.join(&tickets)?.update(Query::all(), doc! { "vote": 1 }).await);
        Result::<()>::Ok(())
    });
    refused(after_a_failed_update.await, ErrorKind::InvalidDocument, "no field");
}

#[tokio::test]
async fn a_type_that_would_go_wrong_is_refused_at_the_start() {
    #[derive(Serialize, Deserialize)]
    struct FromMongodb {
        #[serde(rename = "_id")]
        id: String,
    }
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "PascalCase")]
    struct Capitals {
        id: String,
    }
    #[derive(Serialize, Deserialize)]
    struct Holder<T> {
        held: T,
        again: Option<Box<Holder<T>>>,
    }
    #[derive(Serialize, Deserialize)]
    #[serde(tag = "type")]
    enum Tagged {
        Opened { id: String },
    }
    #[derive(Serialize, Deserialize)]
    #[serde(tag = "type", content = "data")]
    enum Adjacent {
        Opened { id: String },
    }
    #[derive(Serialize, Deserialize)]
    struct Endless(Option<Box<Endless>>);

    async fn open<T: Serialize + DeserializeOwned + 'static>() -> Result<()> {
        database().await.collection_of::<T>("things").map(drop)
    }

    let (kind, mend) = (ErrorKind::InvalidDocument, "dbspec::timestamp");
    refused(open::<FromMongodb>().await, kind, r#"`FromMongodb` has the field "_id" and no `id`"#);
    refused(open::<Capitals>().await, kind, r#""Id""#);
    refused(open::<Adjacent>().await, kind, "#[serde(tag");
    refused(open::<State>().await, kind, "#[serde(tag");
    refused(open::<Holder<DateTime<Utc>>>().await, kind, r#""held" in `Holder<DateTime<Utc>>`"#);
    refused(open::<Holder<Vec<Option<SystemTime>>>>().await, kind, mend);
    refused(open::<Holder<HashMap<String, Holder<SystemTime>>>>().await, kind, mend);

    open::<Holder<FromMongodb>>().await.unwrap();
    open::<Holder<Endless>>().await.unwrap();
    open::<Holder<State>>().await.unwrap();
    open::<Holder<Adjacent>>().await.unwrap();
    open::<Tagged>().await.unwrap();
    open::<Document>().await.unwrap();
}
