//! An operation, and what a MongoDB server makes of it through the plain driver.

use std::fmt;

use dbspec::{Date, Document, Value, doc};
use futures_util::TryStreamExt;
use mongodb::{
    Database,
    bson::{self, Bson},
    error::Result,
};

pub enum Operation {
    Find { filter: Document, options: Document },
    Count(Document),
    Distinct(String, Document),
    Aggregate(Vec<Document>),
    Update { filter: Document, update: Value, options: Document, many: bool },
    Delete(Document),
}

impl fmt::Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Find { filter, options } => write!(f, "find {filter} {options}"),
            Self::Count(filter) => write!(f, "count {filter}"),
            Self::Distinct(path, filter) => write!(f, "distinct {path} {filter}"),
            Self::Aggregate(stages) => write!(f, "aggregate {}", Value::from(stages)),
            Self::Update { filter, update, options, many } => {
                write!(f, "update {filter} {update} {options} many: {many}")
            }
            Self::Delete(filter) => write!(f, "delete {filter}"),
        }
    }
}

pub struct Oracle {
    pub database: Database,
    pub name: String,
}

impl Oracle {
    pub fn collection(&self) -> mongodb::Collection<bson::Document> {
        self.database.collection(&self.name)
    }

    pub async fn is_old(&self) -> bool {
        let info = self.database.run_command(bson::doc! { "buildInfo": 1 }).await.unwrap();
        info.get_array("versionArray").unwrap()[0].as_i32().unwrap() < 8
    }

    pub async fn fill(&self, documents: &[Document]) {
        self.collection().delete_many(bson::doc! {}).await.unwrap();
        self.collection().insert_many(documents.iter().map(to_bson)).await.unwrap();
    }

    /// A write gives its counts.
    pub async fn answer(&self, operation: &Operation) -> Result<Value> {
        let name = self.name.as_str();
        let with = |mut command: Document, options: &Document| {
            command.extend(options.iter());
            command
        };
        match operation {
            Operation::Find { filter, options } => {
                self.cursor(with(doc! { "find": name, "filter": filter }, options)).await
            }
            Operation::Aggregate(stages) => {
                self.cursor(doc! { "aggregate": name, "pipeline": stages, "cursor": {} }).await
            }
            Operation::Count(filter) => {
                Ok(self.collection().count_documents(to_bson(filter)).await?.into())
            }
            Operation::Distinct(path, filter) => {
                Ok(from_bson(self.collection().distinct(path, to_bson(filter)).await?.into()))
            }
            Operation::Delete(filter) => {
                Ok(self.collection().delete_many(to_bson(filter)).await?.deleted_count.into())
            }
            Operation::Update { filter, update, options, many } => {
                let statement = with(doc! { "q": filter, "u": update, "multi": many }, options);
                let reply = self
                    .database
                    .run_command(to_bson(&doc! { "update": name, "updates": [statement] }))
                    .await?;
                if let Some(errors) = reply.get("writeErrors") {
                    return Err(std::io::Error::other(errors.to_string()).into());
                }
                let upserted = i32::from(reply.contains_key("upserted"));
                Ok([
                    reply.get_i32("n").unwrap() - upserted,
                    reply.get_i32("nModified").unwrap(),
                    upserted,
                ]
                .into())
            }
        }
    }

    async fn cursor(&self, command: Document) -> Result<Value> {
        let cursor = self.database.run_cursor_command(to_bson(&command)).await?;
        Ok(from_bson(cursor.try_collect::<Vec<_>>().await?.into()))
    }
}

pub fn to_bson(document: &Document) -> bson::Document {
    fn convert(value: &Value) -> Bson {
        match value {
            Value::Null => Bson::Null,
            Value::Bool(flag) => (*flag).into(),
            Value::Int(int) => i32::try_from(*int).map_or(Bson::Int64(*int), Bson::Int32),
            Value::Float(float) => (*float).into(),
            Value::String(text) => text.into(),
            Value::Date(date) => bson::DateTime::from_millis(date.millis()).into(),
            Value::Array(items) => items.iter().map(convert).collect(),
            Value::Object(fields) if let Some(text) = fields["$numberDecimal"].as_str() => {
                Bson::Decimal128(text.parse().unwrap())
            }
            Value::Object(fields) => match fields["$oid"].as_str() {
                Some(hex) => bson::oid::ObjectId::parse_str(hex).unwrap().into(),
                None => to_bson(fields).into(),
            },
        }
    }
    document.iter().map(|(name, value)| (name.to_owned(), convert(value))).collect()
}

/// What dbspec has no value for becomes a marked string.
fn from_bson(value: Bson) -> Value {
    match value {
        Bson::Null => Value::Null,
        Bson::Boolean(flag) => flag.into(),
        Bson::Int32(int) => int.into(),
        Bson::Int64(int) => int.into(),
        Bson::Double(float) if float.is_finite() => float.into(),
        Bson::String(text) => text.into(),
        Bson::Decimal128(it) => doc! { "$numberDecimal": it.to_string() }.into(),
        Bson::ObjectId(id) => doc! { "$oid": id.to_hex() }.into(),
        Bson::DateTime(date) if let Ok(date) = Date::from_millis(date.timestamp_millis()) => {
            date.into()
        }
        Bson::Array(items) => items.into_iter().map(from_bson).collect(),
        Bson::Document(fields) => {
            Value::Object(fields.into_iter().map(|(name, it)| (name, from_bson(it))).collect())
        }
        other => format!("{NO_SUCH_VALUE}{other}").into(),
    }
}

pub const NO_SUCH_VALUE: &str = "no such value: ";
