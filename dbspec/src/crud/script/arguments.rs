//! The `arguments` of a `crud` request, in parts that are still JSON text. Each goes to its own
//! parser, so that the limits are those of one document and not of the whole batch.

use std::collections::BTreeMap;

use dbspec_core::{adapter::quote, engine::parse_request};
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::{
    Document, Path, Query, Result,
    crud::{WriteModel, input::invalid_query},
    script::request::Request,
};

pub(super) struct Arguments<'a>(BTreeMap<String, &'a RawValue>);

impl<'a> Arguments<'a> {
    /// The `name` and the `arguments` of a request.
    pub(super) fn of(request: &Request<'a>) -> Result<(String, Self)> {
        let arguments = request.optional("arguments").unwrap_or("{}");
        let arguments = decode("arguments", arguments, "an object")?;
        Ok((request.decode("name", "a string")?, Self(arguments)))
    }

    pub(super) fn take(&mut self, name: &str) -> Result<&'a str> {
        let json = self.0.remove(name).map(RawValue::get);
        json.ok_or_else(|| invalid_query(format!("the arguments need `{name}`")))
    }

    pub(super) fn take_path(&mut self, name: &str) -> Result<Path> {
        let path = parse_request(self.take(name)?).and_then(|written| Path::try_from(&written));
        path.map_err(|error| error.context(format_args!("`{name}`")))
    }

    pub(super) fn take_array(&mut self, name: &str) -> Result<Vec<&'a str>> {
        let items: Vec<&RawValue> = decode(name, self.take(name)?, "an array")?;
        Ok(items.into_iter().map(RawValue::get).collect())
    }

    /// A write must have one, so that a forgotten filter never means every document.
    pub(super) fn filter(&mut self) -> Result<Query> {
        self.take("filter")?.parse()
    }

    pub(super) fn filter_or_all(&mut self) -> Result<Query> {
        self.0.remove("filter").map_or(Ok(Query::all()), |json| json.get().parse())
    }

    pub(super) fn document(&mut self, name: &str) -> Result<Document> {
        self.take(name)?.parse()
    }

    /// All that has not been taken, with the contents of `options`.
    pub(super) fn options(mut self) -> Result<Document> {
        let nested: BTreeMap<String, &RawValue> = match self.0.remove("options") {
            Some(json) => decode("options", json.get(), "an object")?,
            None => BTreeMap::new(),
        };
        let mut options = Document::new();
        for (name, json) in self.0.into_iter().chain(nested) {
            let value = parse_request(json.get()).map_err(|error| error.context(quote(&name)))?;
            if options.insert(&name, value).is_some() {
                return Err(invalid_query(format!("{} is given twice", quote(&name))));
            }
        }
        Ok(options)
    }
}

/// One of the `requests` of a `bulkWrite`.
pub(super) fn write_model(json: &str) -> Result<WriteModel> {
    let request: Request = decode("requests", json, "objects with `name` and `arguments`")?;
    request.allow(&["name", "arguments"])?;
    let (name, mut given) = Arguments::of(&request)?;
    let model = match name.as_str() {
        "insertOne" => WriteModel::insert(given.take("document")?.parse()),
        "replaceOne" => WriteModel::replace_one(given.filter()?, given.document("replacement")?),
        "updateOne" => WriteModel::update_one(given.filter()?, given.take("update")?.parse()?),
        "updateMany" => WriteModel::update_many(given.filter()?, given.take("update")?.parse()?),
        "deleteOne" => WriteModel::delete_one(given.filter()?),
        "deleteMany" => WriteModel::delete_many(given.filter()?),
        unknown => {
            return Err(invalid_query(format!(
                "{} is not a write; they are insertOne, replaceOne, updateOne, updateMany, \
                 deleteOne and deleteMany",
                quote(unknown)
            )));
        }
    };
    Ok(model.options(given.options()?))
}

fn decode<'a, T: Deserialize<'a>>(name: &str, json: &'a str, shape: &str) -> Result<T> {
    serde_json::from_str(json).map_err(|_| invalid_query(format!("`{name}` must be {shape}")))
}
