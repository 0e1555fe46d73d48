//! The `crud` request of the JSON Lines protocol, with the names of MongoDB's own tests.

mod arguments;
mod results;

use dbspec_core::adapter::quote;
use serde_json::json;

use super::{Crud, input::invalid_query};
use crate::{
    Database, Error, Result,
    script::{
        reply::{Reply, ok},
        request::Request,
    },
};
use arguments::{Arguments, write_model};

pub(crate) async fn perform(db: &Database, request: &Request<'_>) -> Reply {
    request.allow(&["collection", "name", "arguments"])?;
    let crud = Crud::new(&request.collection(db)?);
    let (name, mut given) = Arguments::of(request)?;
    match name.as_str() {
        "find" => ok(&crud.find(given.filter_or_all()?).options(given.options()?).to_vec().await?),
        "findOne" => ok(&crud.find_one(given.filter_or_all()?).options(given.options()?).await?),
        "count" | "countDocuments" => {
            ok(&crud.count_documents(given.filter_or_all()?).options(given.options()?).await?)
        }
        "estimatedDocumentCount" => {
            ok(&crud.estimated_document_count().options(given.options()?).await?)
        }
        "distinct" => {
            let distinct = crud.distinct(given.take_path("fieldName")?, given.filter_or_all()?);
            ok(&distinct.options(given.options()?).await?)
        }
        "aggregate" => {
            let aggregate = crud.aggregate(given.take("pipeline")?.parse()?);
            let found = aggregate.options(given.options()?).to_vec().await;
            ok(&found.map_err(|error| results::refusal(error, json!([])))?)
        }
        "insertOne" => {
            let insert = crud.insert_one(given.document("document")?).options(given.options()?);
            ok(&json!({ "insertedId": insert.await?.inserted_id }))
        }
        "insertMany" => {
            let documents = given.take_array("documents")?.into_iter().map(str::parse).collect();
            results::inserted(crud.insert_batch(documents).options(given.options()?).await)
        }
        "updateOne" => {
            let update = crud.update_one(given.filter()?, given.take("update")?.parse()?);
            results::updated(update.options(given.options()?).outcome().await)
        }
        "updateMany" => {
            let update = crud.update_many(given.filter()?, given.take("update")?.parse()?);
            results::updated(update.options(given.options()?).outcome().await)
        }
        "replaceOne" => {
            let replace = crud.replace_one(given.filter()?, given.document("replacement")?);
            results::updated(replace.options(given.options()?).outcome().await)
        }
        "deleteOne" => {
            results::deleted(crud.delete_one(given.filter()?).options(given.options()?).await)
        }
        "deleteMany" => {
            results::deleted(crud.delete_many(given.filter()?).options(given.options()?).await)
        }
        "bulkWrite" => {
            let requests = given.take_array("requests")?.into_iter().enumerate();
            let models = requests.map(|(index, json)| {
                write_model(json).map_err(|error| Error::batch(0, [(index, error)]))
            });
            let bulk = crud.bulk_write(models.collect::<Result<Vec<_>>>()?);
            results::bulk(bulk.options(given.options()?).await)
        }
        "findOneAndUpdate" => {
            let update = crud.find_one_and_update(given.filter()?, given.take("update")?.parse()?);
            ok(&update.options(given.options()?).await?)
        }
        "findOneAndReplace" => {
            let replace =
                crud.find_one_and_replace(given.filter()?, given.document("replacement")?);
            ok(&replace.options(given.options()?).await?)
        }
        "findOneAndDelete" => {
            ok(&crud.find_one_and_delete(given.filter()?).options(given.options()?).await?)
        }
        unknown => Err(invalid_query(format!(
            "{} is not a CRUD operation; they are find, findOne, count, countDocuments, \
             estimatedDocumentCount, distinct, aggregate, insertOne, insertMany, updateOne, \
             updateMany, replaceOne, deleteOne, deleteMany, bulkWrite, findOneAndUpdate, \
             findOneAndReplace and findOneAndDelete",
            quote(unknown)
        ))
        .into()),
    }
}
