//! The test plan of MongoDB's DBRef specification, and a round trip through the adapter.

use dbspec::{Collection, Document, ErrorKind, Query, Value, doc, field, refs::DbRef};
use serde::{Deserialize, Serialize};

use crate::{
    check::{Outcome, refused},
    context::Context,
};

/// Implicit decoding and encoding are those of a struct's field.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Holder {
    id: String,
    to: DbRef,
}

/// A valid input, what it must decode to, and how that must encode.
struct Valid {
    input: Document,
    id: Value,
    database: Option<&'static str>,
    extra: Document,
    encoded: Document,
}

impl Valid {
    fn in_order(input: Document, id: impl Into<Value>, database: Option<&'static str>) -> Self {
        Self { encoded: input.clone(), input, id: id.into(), database, extra: doc! {} }
    }
}

fn object_id() -> Document {
    doc! { "$oid": "60a6fe9a54f4180c86309efa" }
}

fn basic() -> [Valid; 4] {
    [
        Valid::in_order(doc! { "$ref": "coll0", "$id": object_id() }, object_id(), None),
        Valid::in_order(doc! { "$ref": "coll0", "$id": 1 }, 1, None),
        Valid::in_order(doc! { "$ref": "coll0", "$id": null }, Value::Null, None),
        Valid::in_order(doc! { "$ref": "coll0", "$id": 1, "$db": "db0" }, 1, Some("db0")),
    ]
}

/// `$ref`, an `$id` of 1, any `$db`, then the extra fields.
fn extended(database: Option<&'static str>, extra: Document) -> Valid {
    let mut input = doc! { "$ref": "coll0", "$id": 1 };
    input.extend(database.map(|name| ("$db", name)));
    input.extend(extra.iter());
    Valid { extra, ..Valid::in_order(input, 1, database) }
}

fn with_extras() -> [Valid; 5] {
    [
        extended(Some("db0"), doc! { "foo": "bar" }),
        extended(None, doc! { "foo": true, "bar": false }),
        extended(None, doc! { "meta": { "foo": 1, "bar": 2 } }),
        extended(None, doc! { "$foo": "bar" }),
        extended(None, doc! { "foo.bar": 0 }),
    ]
}

fn out_of_order() -> [Valid; 5] {
    let db = Some("db0");
    [
        (doc! { "$id": 1, "$ref": "coll0" }, None, doc! {}),
        (doc! { "$db": "db0", "$ref": "coll0", "$id": 1 }, db, doc! {}),
        (doc! { "foo": 1, "$id": 1, "$ref": "coll0" }, None, doc! { "foo": 1 }),
        (doc! { "foo": 1, "$ref": "coll0", "$id": 1, "$db": "db0" }, db, doc! { "foo": 1 }),
        (
            doc! { "foo": 1, "$ref": "coll0", "$id": 1, "$db": "db0", "bar": 1 },
            db,
            doc! { "foo": 1, "bar": 1 },
        ),
    ]
    .map(|(input, database, extra)| Valid { input, ..extended(database, extra) })
}

fn valid() -> impl Iterator<Item = Valid> {
    basic().into_iter().chain(with_extras()).chain(out_of_order())
}

fn invalid() -> [Document; 5] {
    [
        doc! { "$ref": "coll0" },
        doc! { "$id": object_id() },
        doc! { "$db": "db0" },
        doc! { "$ref": true, "$id": 1 },
        doc! { "$ref": "coll0", "$id": 1, "$db": 1 },
    ]
}

pub(super) async fn valid_documents_decode(_: &Context) -> Outcome {
    for Valid { input, id, database, extra, .. } in valid() {
        let implicit: Holder = doc! { "id": "a", "to": &input }.into_typed()?;
        for decoded in [DbRef::try_from(input.clone())?, implicit.to] {
            let parts = (decoded.collection(), decoded.id(), decoded.database(), decoded.extra());
            ensure_eq!(parts, ("coll0", &id, database, &extra), "decoding {input}");
        }
    }
    Ok(())
}

pub(super) async fn invalid_documents_stay_ordinary_objects(cx: &Context) -> Outcome {
    let collection = cx.collection(&["to"]).await?;
    for input in invalid() {
        refused(DbRef::try_from(input.clone()), ErrorKind::InvalidDocument)?;
        let holder = doc! { "id": "a", "to": input };
        collection.set(holder.clone()).await?;
        refused(collection.typed::<Holder>().get(Query::all()).await, ErrorKind::InvalidDocument)?;
        ensure_eq!(collection.all(Query::all()).await?, [holder]);
    }
    Ok(())
}

pub(super) async fn fields_encode_in_order(_: &Context) -> Outcome {
    for Valid { input, id, database, extra, encoded } in valid() {
        let mut built = DbRef::new("coll0", id);
        for (name, value) in extra.iter() {
            built = built.with_extra(name, value)?;
        }
        if let Some(name) = database {
            built = built.with_database(name);
        }
        for to in [built, DbRef::try_from(input.clone())?] {
            // As text, since equality ignores order.
            ensure_eq!(Document::from(to.clone()).to_string(), encoded.to_string());
            let holder = Document::from_typed(&Holder { id: "a".into(), to })?;
            ensure_eq!(holder["to"].to_string(), encoded.to_string());
        }
    }
    Ok(())
}

pub(super) async fn the_adapter_keeps_the_order_of_fields(cx: &Context) -> Outcome {
    let collection = cx.collection(&["to"]).await?;
    let holders = collection.typed::<Holder>();
    for Valid { input, encoded, .. } in valid() {
        collection.set(doc! { "id": "a", "to": &input }).await?;
        ensure_eq!(stored(&collection).await?, Some(input.to_string()), "as it was written");

        let to = DbRef::try_from(input)?;
        collection.set((field("id").eq("a"), doc! { "to": &to })).await?;
        ensure_eq!(stored(&collection).await?, Some(encoded.to_string()), "after an update");

        holders.set(Holder { id: "a".into(), to: to.clone() }).await?;
        ensure_eq!(stored(&collection).await?, Some(encoded.to_string()), "from a struct");
        ensure_eq!(holders.all(field("to").eq(&to)).await?, [Holder { id: "a".into(), to }]);
    }
    Ok(())
}

async fn stored(holders: &Collection) -> Outcome<Option<String>> {
    Ok(holders.get(Query::all()).await?.map(|holder| holder["to"].to_string()))
}
