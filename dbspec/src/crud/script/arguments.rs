//! The `arguments` of a `crud` or `mql` request, in parts that are still JSON text. Each goes to its own
//! parser, so that the limits are those of one document and not of the whole batch.

use std::collections::BTreeMap;

use dbspec_core::{adapter::quote, engine::parse_request};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::language::{Edit, Language};
use crate::{
    Document, Result,
    crud::{
        WriteModel,
        input::invalid_query,
        language::{Change, Scope},
    },
    script::request::Request,
};

pub(crate) struct Arguments<'a>(BTreeMap<String, &'a RawValue>);

impl<'a> Arguments<'a> {
    /// The `name` and the `arguments` of a request.
    pub(crate) fn of(request: &Request<'a>) -> Result<(String, Self)> {
        let arguments = request.optional("arguments").unwrap_or("{}");
        let arguments = decode("arguments", arguments, "an object")?;
        Ok((request.decode("name", "a string")?, Self(arguments)))
    }

    pub(crate) fn take(&mut self, name: &str) -> Result<&'a str> {
        let json = self.0.remove(name).map(RawValue::get);
        json.ok_or_else(|| invalid_query(format!("the arguments need `{name}`")))
    }

    pub(crate) fn take_array(&mut self, name: &str) -> Result<Vec<&'a str>> {
        let items: Vec<&RawValue> = decode(name, self.take(name)?, "an array")?;
        Ok(items.into_iter().map(RawValue::get).collect())
    }

    /// The filter of a read. A write must have one, so that a forgotten filter never means every
    /// document.
    pub(crate) fn filter_or_all(&mut self) -> &'a str {
        self.0.remove("filter").map_or("{}", RawValue::get)
    }

    /// The filter and the change of the write of this name.
    pub(crate) fn change(
        &mut self,
        name: &str,
        language: &dyn Language,
    ) -> Result<Box<dyn Change>> {
        let filter = self.take("filter")?;
        let edit = match name {
            "updateOne" | "updateMany" | "findOneAndUpdate" => Edit::Update(self.take("update")?),
            "replaceOne" | "findOneAndReplace" => Edit::Replace(self.take("replacement")?),
            _ => Edit::Delete,
        };
        language.change(if name.ends_with("Many") { Scope::Many } else { Scope::One }, filter, edit)
    }

    /// All that has not been taken, with the contents of `options`.
    pub(crate) fn options(mut self) -> Result<Document> {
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
pub(crate) fn write_model(json: &str, language: &dyn Language) -> Result<WriteModel> {
    let request: Request = decode("requests", json, "objects with `name` and `arguments`")?;
    request.allow(&["name", "arguments"])?;
    let (name, mut given) = Arguments::of(&request)?;
    let model = match name.as_str() {
        "insertOne" => WriteModel::insert(language.document(given.take("document")?)),
        "replaceOne" | "updateOne" | "updateMany" | "deleteOne" | "deleteMany" => {
            WriteModel::of(given.change(&name, language)?, language.options())
        }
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
