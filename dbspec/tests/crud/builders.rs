//! The Rust side of the layer: builders, typed documents and errors.

use dbspec::{
    Asc, Desc, Document, Error, ErrorKind, Query, Value,
    crud::{Crud, Group, Pipeline, ReturnDocument, Update, WriteModel},
    doc, field, query,
};
use serde::{Deserialize, Serialize};

async fn holding(documents: impl IntoIterator<Item = Document>) -> Crud {
    let crud = Crud::new(&dbspec::open("memory://").await.unwrap().collection("c").unwrap());
    crud.insert_many(documents).await.unwrap();
    crud
}

async fn everything(crud: &Crud) -> Vec<Document> {
    crud.find(Query::all()).to_vec().await.unwrap()
}

fn nested(levels: usize) -> Value {
    (0..levels).fold(Value::Null, |inner, _| Value::Array(vec![inner]))
}

#[tokio::test]
async fn a_value_from_the_program_is_data() {
    let crud = holding([doc! { "id": "a", "kept": [2, { "k": 1 }] }]).await;
    let (each, condition) = (doc! { "$each": [1, 2] }, doc! { "$gt": 1 });
    let update = Update::new().push("p", &each).add_to_set("s", &each).pull("kept", condition);
    crud.update_one(Query::all(), update).await.unwrap();
    crud.update_one(Query::all(), Update::new().pull("kept", doc! {})).await.unwrap();
    let expected = doc! { "id": "a", "kept": [2, { "k": 1 }], "p": [&each], "s": [&each] };
    assert_eq!(everything(&crud).await, [expected]);
}

#[tokio::test]
async fn built_input_takes_mongodbs_id() {
    let crud = holding([doc! { "_id": "a" }, doc! { "_id": "b" }, doc! { "_id": "c" }]).await;
    let found = crud.find(!field("_id").eq("b")).sort("_id", Desc).limit(0).to_vec().await;
    assert_eq!(found.unwrap(), [doc! { "id": "c" }, doc! { "id": "a" }]);
    assert_eq!(crud.find_one(query! { "_id": "b" }).exclude("_id").await.unwrap(), Some(doc! {}));
    let upsert = crud.update_one(field("_id").eq("d"), Update::new().inc("n", 1)).upsert(true);
    assert_eq!(upsert.await.unwrap().upserted_id.as_deref(), Some("d"));
}

#[tokio::test]
async fn each_stage_has_a_builder() {
    let crud = holding([
        doc! { "id": "a", "city": "x", "n": [1, 5], "more": 0 },
        doc! { "id": "b", "city": "x", "n": 3 },
        doc! { "id": "c", "city": "y", "n": 9 },
    ])
    .await;
    let group = Group::by_fields(["town"]).count("count").sum("sum", "n").avg("avg", "n");
    let group = group.min("min", "n").max("max", "n").first("first", "_id").last("last", "n");
    let pipeline = Pipeline::new()
        .filter(query! { "city": "x" })
        .include(["city", "n"])
        .unwind("n")
        .project([("town", "city"), ("n", "n"), ("more", "more")])
        .sort([("n", Asc)])
        .group(group.push("more", "more"));
    let expected = doc! {
        "id": { "town": "x" }, "count": 3, "sum": 9, "avg": 3, "min": 1, "max": 5, "first": "a",
        "last": 5, "more": [],
    };
    assert_eq!(crud.aggregate(pipeline).to_vec().await.unwrap(), [expected]);
}

#[tokio::test]
async fn typed_documents_go_in_and_come_out() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Job {
        id: Option<String>,
        tries: u8,
    }
    let jobs = holding([]).await.typed::<Job>();
    let new = Job { id: None, tries: 0 };
    let id = jobs.insert_one(&new).await.unwrap().inserted_id;
    let replace = WriteModel::replace_one(Query::all(), Job { id: None, tries: 254 });
    assert_eq!(jobs.bulk_write([replace]).await.unwrap().modified_count, 1);

    let retry = || {
        let update = jobs.find_one_and_update(Query::all(), Update::new().inc("tries", 1));
        update.return_document(ReturnDocument::After)
    };
    assert_eq!(retry().await.unwrap(), Some(Job { id: Some(id), tries: 255 }));
    let written_but_unreadable = retry().await.unwrap_err();
    assert_eq!(
        (written_but_unreadable.kind(), written_but_unreadable.n()),
        (ErrorKind::Partial, 1)
    );
}

#[tokio::test]
async fn an_update_stays_within_the_data_model() {
    let stored = doc! { "id": "a", "list": ["x".repeat(4 << 20)] };
    let crud = holding([stored.clone()]).await;
    for (update, kind) in [
        (Update::new(), ErrorKind::InvalidQuery),
        (Update::new().set("n", f64::NAN), ErrorKind::InvalidDocument),
        (Update::new().inc("n", u64::MAX), ErrorKind::InvalidDocument),
        (Update::new().rename("list", "a\0"), ErrorKind::InvalidDocument),
        (Update::new().push("deep", nested(63)), ErrorKind::TooLarge),
        (Update::new().push("list", "x".repeat(4 << 20)), ErrorKind::TooLarge),
        (
            Update::new().set("n", nested(100_000)).max("n", nested(100_000)),
            ErrorKind::InvalidQuery,
        ),
    ] {
        assert_eq!(crud.update_one(Query::all(), update).await.unwrap_err().kind(), kind);
    }
    assert!(everything(&crud).await == [stored]);
    crud.update_one(Query::all(), Update::new().push("deep", nested(62))).await.unwrap();
}

#[tokio::test]
async fn a_pipeline_cannot_nest_without_bound() {
    let crud = holding([doc! { "id": "a", "v": 1 }]).await;
    let push = |pipeline: Pipeline, _| pipeline.group(Group::all().push("v", "v"));
    let wrap = vec![doc! { "$project": { "v": ["$v"] } }; 10_000];
    for pipeline in [(0..10_000).fold(Pipeline::new(), push), wrap.try_into().unwrap()] {
        assert_eq!(
            crud.aggregate(pipeline).to_vec().await.unwrap_err().kind(),
            ErrorKind::TooLarge
        );
    }
}

#[test]
fn an_unknown_operator_or_stage_is_named() {
    let pipeline = |json: &str| json.parse::<Pipeline>().unwrap_err();
    let errors: [(Error, _); 4] = [
        (r#"{"$bit": {"n": 1}}"#.parse::<Update>().unwrap_err(), "$bit"),
        (pipeline(r#"[{"$lookup": {}}]"#), "$lookup"),
        (pipeline(r#"[{"$project": {"n": {"$add": []}}}]"#), "$add"),
        (pipeline(r#"[{"$group": {"_id": 1, "n": {"$top": 1}}}]"#), "$top"),
    ];
    for (error, name) in errors {
        assert!(error.to_string().contains(name), "{error}");
    }
}
