//! The `mql` request of the JSON Lines protocol.

use dbspec_core::engine::Engine;

use super::{
    id,
    index::Definition,
    input::checked,
    request::{Aggregate, Distinct, Edit, Filter, Write},
};
use crate::{
    Database, Document, Result, Value,
    adapter::Batches,
    crud::{
        action::{Call, Find},
        input::string,
        language::{Change, Scope, Selection, Task},
        options::Options,
        script::{
            arguments::Arguments,
            language::{self, Language},
            perform_in,
        },
    },
    script::{
        reply::{Reply, ok},
        request::Request,
    },
};

pub(crate) async fn perform(db: &Database, request: &Request<'_>) -> Reply {
    request.allow(&["collection", "name", "arguments"])?;
    let collection = request.collection(db)?;
    let (name, mut given) = Arguments::of(request)?;
    match name.as_str() {
        "createIndex" | "dropIndex" => {
            let index = Definition::parse(&checked(given.take("keys")?)?, &given.options()?)?;
            ok(&if name == "createIndex" {
                index.create(&collection).await
            } else {
                index.drop(&collection).await
            }?)
        }
        "explain" => {
            let call = Call {
                engine: Engine::of(&collection),
                operation: "explain",
                options: Mongodb.options(),
            };
            let find = Find::<Document>::new(call, Mongodb.selection(given.filter_or_all())?);
            ok(&find.options(given.options()?).plan().await?)
        }
        _ => perform_in(&Mongodb, &collection, &name, given).await,
    }
}

struct Mongodb;

impl Language for Mongodb {
    fn selection(&self, filter: &str) -> Result<Box<dyn Selection>> {
        Ok(Box::new(Filter(checked(filter))))
    }

    fn change(
        &self,
        scope: Scope,
        filter: &str,
        edit: language::Edit<'_>,
    ) -> Result<Box<dyn Change>> {
        let edit = match edit {
            language::Edit::Update(json) => Edit::Update(checked(json)),
            language::Edit::Replace(json) => Edit::Replace(json.parse()),
            language::Edit::Delete => Edit::Delete,
        };
        Ok(Box::new(Write { scope, filter: Filter(checked(filter)), edit }))
    }

    fn document(&self, json: &str) -> Result<Document> {
        json.parse().and_then(id::stored)
    }

    fn distinct(&self, field: &str, filter: &str) -> Result<Box<dyn Task<Vec<Value>>>> {
        let field = checked(field).and_then(|it| string(&it).map(String::from));
        Ok(Box::new(Distinct(
            field.map_err(|it| it.context("`fieldName`"))?,
            Filter(checked(filter)),
        )))
    }

    fn pipeline(&self, stages: &str, db: &Database) -> Result<Box<dyn Task<Batches<Document>>>> {
        Ok(Box::new(Aggregate(checked(stages), db.clone())))
    }

    fn options(&self) -> Options {
        Options::of_mongodb()
    }

    fn other_operations(&self) -> &'static str {
        "createIndex, dropIndex, explain, "
    }
}
