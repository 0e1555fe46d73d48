//! Operators and stages on seeded random documents: the layer in memory, and MongoDB's own.

mod generate;

use dbspec::{
    Date, Document, ErrorKind, Query, Value,
    crud::{Crud, Pipeline, Update},
    doc,
};
use dbspec_testkit::{mongodb_url, scale, unique_name};
use futures_util::TryStreamExt;
use mongodb::bson::{self, Bson};

use generate::Generator;

struct Pair {
    ours: Crud,
    theirs: mongodb::Collection<bson::Document>,
}

impl Pair {
    async fn new() -> Self {
        let client = mongodb::Client::with_uri_str(mongodb_url()).await.unwrap();
        let theirs = client.default_database().unwrap().collection(&unique_name("crud_oracle"));
        let ours = dbspec::open("memory://").await.unwrap().collection("ours").unwrap();
        Self { ours: Crud::new(&ours), theirs }
    }

    async fn fill(&self, documents: &[Document]) {
        self.ours.delete_many(Query::all()).await.unwrap();
        self.ours.insert_many(documents).await.unwrap();
        self.theirs.delete_many(bson::doc! {}).await.unwrap();
        self.theirs.insert_many(documents.iter().map(to_bson)).await.unwrap();
    }

    async fn finish(self, differences: &[String]) {
        self.theirs.drop().await.unwrap();
        let first = differences.iter().take(5).cloned().collect::<Vec<_>>().join("\n\n");
        assert!(differences.is_empty(), "{} differences, as:\n{first}", differences.len());
    }
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn operators_do_what_mongodbs_do() {
    let (pair, mut random) = (Pair::new().await, Generator::seeded());
    let documents = random.documents(scale(3000, 50_000));
    // Each tenth is left out, to be upserted.
    let stored = documents.iter().enumerate().filter(|(index, _)| index % 10 != 0);
    pair.fill(&Vec::from_iter(stored.map(|(_, document)| document.clone()))).await;

    let (mut differences, mut refused, mut modified) = (Vec::new(), 0, 0);
    for before in &documents {
        let (filter, update) = (doc! { "_id": &before["_id"] }, random.update());
        let query = Query::try_from(filter.clone()).unwrap();
        let ours = match Update::try_from(update.clone()) {
            Ok(update) => pair.ours.update_one(&query, update).upsert(true).await,
            Err(error) => Err(error),
        };
        let theirs = pair.theirs.update_one(to_bson(&filter), to_bson(&update)).upsert(true).await;
        let our_document = pair.ours.find_one(query).await.unwrap();
        let their_document = pair.theirs.find_one(to_bson(&filter)).await.unwrap().map(result);

        // To dbspec 1 and 1.0 are one value, so a change from one to the other is none.
        let changed = their_document != Some(result(to_bson(before)));
        let same_answer = match (&ours, &theirs) {
            (Ok(ours), Ok(theirs)) => {
                modified += ours.modified_count;
                ours.matched_count == theirs.matched_count
                    && ours.modified_count == theirs.modified_count * u64::from(changed)
                    && ours.upserted_id.is_some() == theirs.upserted_id.is_some()
            }
            (Err(error), Err(_)) => {
                refused += 1;
                matches!(error.kind(), ErrorKind::InvalidQuery | ErrorKind::InvalidDocument)
            }
            _ => false,
        };
        if !same_answer || our_document != their_document {
            differences.push(format!(
                "{update} on {before}\nours   {ours:?} {our_document:?}\ntheirs {theirs:?} {their_document:?}"
            ));
        }
    }
    pair.finish(&differences).await;
    println!("{} updates: {modified} modified, {refused} refused by both", documents.len());
    assert!(modified > 500 && refused > 200, "the generator misses one kind of outcome");
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn stages_do_what_mongodbs_do() {
    let (pair, mut random) = (Pair::new().await, Generator::seeded());
    let (mut differences, mut compared) = (Vec::new(), 0);
    let rounds = scale(20, 300);
    for _ in 0..rounds {
        pair.fill(&random.documents(25)).await;
        for _ in 0..50 {
            let (stages, in_order) = random.pipeline();
            let pipeline = Pipeline::try_from(stages.clone()).unwrap();
            let ours = pair.ours.aggregate(pipeline).to_vec().await.unwrap();
            let theirs = pair.theirs.aggregate(stages.iter().map(to_bson)).await.unwrap();
            let theirs: Vec<_> = theirs.map_ok(result).try_collect().await.unwrap();
            compared += theirs.len();
            if if in_order { ours != theirs } else { !same_items(&ours, &theirs) } {
                let [stages, ours, theirs] = [stages, ours, theirs].map(Value::from);
                differences.push(format!("{stages}\nours   {ours}\ntheirs {theirs}"));
            }
        }
        for field in ["a", "list", "key"] {
            let ours = pair.ours.distinct(field, Query::all()).await.unwrap();
            let theirs = pair.theirs.distinct(field, bson::doc! {}).await.unwrap();
            let theirs = Vec::from_iter(theirs.into_iter().map(from_bson));
            if !same_items(&ours, &theirs) {
                differences.push(format!("distinct {field}\nours   {ours:?}\ntheirs {theirs:?}"));
            }
        }
    }
    pair.finish(&differences).await;
    println!("{} pipelines: {compared} documents compared", rounds * 50);
    assert!(compared > 3000, "the generator makes too many empty results");
}

fn same_items<T: PartialEq>(a: &[T], b: &[T]) -> bool {
    let times = |items: &[T], item: &T| items.iter().filter(|other| *other == item).count();
    a.len() == b.len() && a.iter().all(|item| times(a, item) == times(b, item))
}

fn to_bson(document: &Document) -> bson::Document {
    fn convert(value: &Value) -> Bson {
        match value {
            Value::Null => Bson::Null,
            Value::Bool(flag) => (*flag).into(),
            Value::Int(int) => (*int).into(),
            Value::Float(float) => (*float).into(),
            Value::String(text) => text.into(),
            Value::Date(date) => bson::DateTime::from_millis(date.millis()).into(),
            Value::Array(items) => items.iter().map(convert).collect(),
            Value::Object(fields) => to_bson(fields).into(),
        }
    }
    document.iter().map(|(name, value)| (name.to_owned(), convert(value))).collect()
}

fn from_bson(value: Bson) -> Value {
    match value {
        Bson::Null => Value::Null,
        Bson::Boolean(flag) => flag.into(),
        Bson::Int32(int) => int.into(),
        Bson::Int64(int) => int.into(),
        Bson::Double(float) => float.into(),
        Bson::String(text) => text.into(),
        Bson::DateTime(date) => Date::from_millis(date.timestamp_millis()).unwrap().into(),
        Bson::Array(items) => items.into_iter().map(from_bson).collect(),
        Bson::Document(fields) => Value::Object(result(fields)),
        other => panic!("dbspec has no {other:?}"),
    }
}

/// MongoDB's document as the layer would return it.
fn result(document: bson::Document) -> Document {
    let name = |name: String| if name == "_id" { "id".to_owned() } else { name };
    document.into_iter().map(|(key, value)| (name(key), from_bson(value))).collect()
}
