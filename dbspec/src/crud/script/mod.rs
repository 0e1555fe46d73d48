//! The `crud` request of the JSON Lines protocol, with the names of MongoDB's own tests.

pub(crate) mod arguments;
pub(crate) mod language;
mod results;

use dbspec_core::{adapter::quote, engine::Engine};
use serde_json::json;

use super::{
    action::{
        Aggregate, BulkWrite, Call, Count, Delete, Distinct, Find, FindOne, FindOneAndDelete,
        FindOneAndModify, InsertMany, InsertOne, Modify,
    },
    input::invalid_query,
};
use crate::{
    Collection, Database, Document, Error, Result,
    script::{
        reply::{Reply, ok},
        request::Request,
    },
};
use arguments::{Arguments, write_model};
use language::{Language, Literal};

pub(crate) async fn perform(db: &Database, request: &Request<'_>) -> Reply {
    request.allow(&["collection", "name", "arguments"])?;
    let collection = request.collection(db)?;
    let (name, given) = Arguments::of(request)?;
    perform_in(&Literal, &collection, &name, given).await
}

pub(crate) async fn perform_in(
    language: &dyn Language,
    collection: &Collection,
    name: &str,
    mut given: Arguments<'_>,
) -> Reply {
    let call =
        |operation| Call { engine: Engine::of(collection), operation, options: language.options() };
    match name {
        "find" => {
            let find =
                Find::<Document>::new(call("find"), language.selection(given.filter_or_all())?);
            ok(&find.options(given.options()?).to_vec().await?)
        }
        "findOne" => {
            let find = FindOne::<Document>::new(
                call("find_one"),
                language.selection(given.filter_or_all())?,
            );
            ok(&find.options(given.options()?).await?)
        }
        "count" | "countDocuments" => {
            let count =
                Count::new(call("count_documents"), language.selection(given.filter_or_all())?);
            ok(&count.options(given.options()?).await?)
        }
        "estimatedDocumentCount" => {
            let count = Count::new(call("estimated_document_count"), language.selection("{}")?);
            ok(&count.options(given.options()?).await?)
        }
        "distinct" => {
            let values = language.distinct(given.take("fieldName")?, given.filter_or_all())?;
            ok(&Distinct::new(call("distinct"), values).options(given.options()?).await?)
        }
        "aggregate" => {
            let pipeline = language.pipeline(given.take("pipeline")?, collection.database())?;
            let aggregate = Aggregate::<Document>::new(call("aggregate"), pipeline);
            let found = aggregate.options(given.options()?).to_vec().await;
            ok(&found.map_err(|error| results::refusal(error, json!([])))?)
        }
        "insertOne" => {
            let insert =
                InsertOne::new(call("insert_one"), language.document(given.take("document")?));
            ok(&json!({ "insertedId": insert.options(given.options()?).await?.inserted_id }))
        }
        "insertMany" => {
            let documents =
                given.take_array("documents")?.into_iter().map(|it| language.document(it));
            let insert = InsertMany::new(call("insert_many"), documents.collect());
            results::inserted(insert.options(given.options()?).await)
        }
        "updateOne" | "updateMany" | "replaceOne" => {
            let modify = Modify::new(call(span_name(name)), given.change(name, language)?);
            results::updated(modify.options(given.options()?).outcome().await)
        }
        "deleteOne" | "deleteMany" => {
            let delete = Delete::new(call(span_name(name)), given.change(name, language)?);
            results::deleted(delete.options(given.options()?).await)
        }
        "bulkWrite" => {
            let requests = given.take_array("requests")?.into_iter().enumerate();
            let models = requests.map(|(index, json)| {
                let written = write_model(json, language).map(|request| request.model);
                written.map_err(|error| Error::batch(0, [(index, error)]))
            });
            let bulk = BulkWrite::new(call("bulk_write"), models.collect::<Result<_>>()?);
            results::bulk(bulk.options(given.options()?).await)
        }
        "findOneAndUpdate" | "findOneAndReplace" => {
            let modify = FindOneAndModify::<Document>::new(
                call(span_name(name)),
                given.change(name, language)?,
            );
            ok(&modify.options(given.options()?).await?)
        }
        "findOneAndDelete" => {
            let delete = FindOneAndDelete::<Document>::new(
                call("find_one_and_delete"),
                given.change(name, language)?,
            );
            ok(&delete.options(given.options()?).await?)
        }
        unknown => Err(invalid_query(format!(
            "{} is not a CRUD operation; they are {}find, findOne, count, countDocuments, \
             estimatedDocumentCount, distinct, aggregate, insertOne, insertMany, updateOne, \
             updateMany, replaceOne, deleteOne, deleteMany, bulkWrite, findOneAndUpdate, \
             findOneAndReplace and findOneAndDelete",
            quote(unknown),
            language.other_operations()
        ))
        .into()),
    }
}

/// The name of the method, for those operations that share an action.
fn span_name(operation: &str) -> &'static str {
    match operation {
        "updateOne" => "update_one",
        "updateMany" => "update_many",
        "replaceOne" => "replace_one",
        "deleteOne" => "delete_one",
        "deleteMany" => "delete_many",
        "findOneAndUpdate" => "find_one_and_update",
        _ => "find_one_and_replace",
    }
}
