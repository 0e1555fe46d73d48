//! What JSON cases cannot say about values: their bits, their key order, and Rust's own types.

use std::time::{Duration, SystemTime};

use dbspec::{Date, Desc, Document, ErrorKind, Query, Value, doc, field, query};
use serde::{Deserialize, Serialize};

use super::{finds, ids, numbered, same_key_order};
use crate::{
    check::{Outcome, refused},
    context::Context,
};

pub(super) async fn floats_come_back_bit_for_bit(cx: &Context) -> Outcome {
    let mut rng = fastrand::Rng::with_seed(cx.settings.seed);
    let mut floats = Vec::from_iter((0..300).map(|_| f64::from_bits(rng.u64(..))));
    floats.extend((0..300).map(|_| rng.f64() * 10f64.powi(rng.i32(-8..16))));
    floats.retain(|float| float.is_normal());
    floats_survive(cx, floats).await
}

pub(super) async fn negative_zero_keeps_its_sign(cx: &Context) -> Outcome {
    floats_survive(cx, vec![-0.0, 1.0]).await
}

async fn floats_survive(cx: &Context, mut floats: Vec<f64>) -> Outcome {
    floats.sort_by(f64::total_cmp);
    let collection = cx.collection(&["v"]).await?;
    let document =
        |(n, float): (usize, &f64)| doc! { "id": numbered(n), "v": float, "in": [float] };
    collection.set(Vec::from_iter(floats.iter().enumerate().map(document))).await?;
    // A merge must not disturb the fields that it leaves alone.
    collection.set((Query::all(), doc! { "merged": floats[0] })).await?;

    let found = collection.all(Query::all()).sort("v", Desc).await?;
    ensure_eq!(found.len(), floats.len());
    for (document, float) in found.iter().rev().zip(&floats) {
        let inner = document["in"].as_array().and_then(<[Value]>::first);
        let read = [document.get("v"), inner, document.get("merged")];
        let bits = read.map(|value| value.and_then(Value::as_f64).map(f64::to_bits));
        ensure_eq!(bits, [*float, *float, floats[0]].map(|f| Some(f.to_bits())), "{document}");
    }
    for (n, float) in floats.iter().enumerate().step_by(50) {
        finds(&collection, &field("v").eq(float), &[&numbered(n)]).await?;
    }
    Ok(())
}

pub(super) async fn keys_keep_their_order(cx: &Context) -> Outcome {
    let reference = doc! { "$ref": "c", "$id": 1, "$db": "d" };
    keys_survive(cx, doc! { "z": 1, "a": [{ "y": 1, "_id": 2, "id": 3, "b": reference }] }).await
}

pub(super) async fn keys_that_are_numerals_keep_their_order(cx: &Context) -> Outcome {
    keys_survive(cx, doc! { "b": 1, "10": 1, "2": { "1": 1, "0": 1 } }).await
}

async fn keys_survive(cx: &Context, object: Document) -> Outcome {
    let (collection, value) = (cx.collection(&["v"]).await?, Value::from(object.clone()));
    let reversed = Document::from_iter(Vec::from_iter(object.iter()).into_iter().rev());
    collection.set([doc! { "0": 0, "v": &value, "id": "a" }, doc! { "v": &value }]).await?;
    collection
        .set([doc! { "id": "b", "v": &reversed }, doc! { "id": "c", "v": &reversed }])
        .await?;
    // Equal to what is there, and still not the same.
    collection.set(doc! { "id": "b", "v": &value }).await?;
    collection.set((field("id").eq("c"), doc! { "v": &value })).await?;
    collection.set((field("v").eq(&value).and(field("id").eq("d")), doc! {})).await?;
    ensure_eq!(collection.set((Query::all(), doc! { "w": 1 })).await?.n, 5);

    let all = || collection.all(Query::all());
    for document in [all().await?, all().include("v").await?].concat() {
        ensure_eq!(document.keys().next(), Some("id"), "the first field of {document}");
        let found = &document["v"];
        ensure!(*found == value && same_key_order(found, &value), "{value} came back as {found}");
    }
    Ok(())
}

pub(super) async fn generated_ids_are_rising_uuids(cx: &Context) -> Outcome {
    let collection = cx.collection(&["n"]).await?;
    collection.set(Vec::from_iter((0..200).map(|n| doc! { "n": n }))).await?;
    collection.set(doc! { "n": 200 }).await?;
    collection.set((field("n").eq(201), doc! {})).await?;
    let found = collection.all(Query::all()).await?;
    ensure!(found.iter().map(|d| d["n"].as_i64()).eq((0..202).map(Some)), "{found:?}");
    let version_7 = "^[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$";
    ensure_eq!(collection.count(field("id").regex(version_7)).await?, 202, "{:?}", ids(&found));
    Ok(())
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Visit {
    id: Option<String>,
    guests: u32,
    price: f64,
    note: Option<String>,
    booked: Date,
    #[serde(with = "dbspec::as_date")]
    arrived: SystemTime,
    meals: Vec<Meal>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Meal {
    Breakfast,
    Dinner { at: Date },
}

pub(super) async fn structs_go_in_and_come_out(cx: &Context) -> Outcome {
    let untyped = cx.collection(&["arrived"]).await?;
    let (visits, booked) = (untyped.typed::<Visit>(), "2024-01-02T03:04:05.678Z".parse()?);
    let visit = Visit {
        id: None,
        guests: 2,
        price: 80.0,
        note: None,
        booked,
        arrived: SystemTime::UNIX_EPOCH + Duration::from_millis(1500),
        meals: vec![Meal::Breakfast, Meal::Dinner { at: Date::MAX }],
    };
    visits.set(&visit).await?;
    let found = visits.get(field("arrived").eq(Date::from_millis(1500)?)).await?;
    let id = found.as_ref().and_then(|found| found.id.clone());
    ensure!(id.is_some(), "a `None` for `id` did not get a generated one: {found:?}");
    ensure_eq!(found, Some(Visit { id, ..visit }));
    ensure_eq!(untyped.count(query! { "booked": { "$gte": booked }, "note": null }).await?, 1);

    untyped.set((Query::all(), doc! { "guests": 3.0, "price": 90 })).await?;
    ensure_eq!(visits.get(Query::all()).await?.map(|v| (v.guests, v.price)), Some((3, 90.0)));

    untyped.set(doc! { "id": "misfit", "booked": booked.to_string() }).await?;
    let error = refused(visits.get(field("id").eq("misfit")).await, ErrorKind::InvalidDocument)?;
    let message = error.to_string();
    ensure!(message.contains("misfit") && message.contains("booked"), "no place in: {message}");
    Ok(())
}

pub(super) async fn what_json_cannot_hold_is_refused_in_code(cx: &Context) -> Outcome {
    let collection = cx.collection(&["v"]).await?;
    let numbers =
        [f64::NAN.into(), f64::INFINITY.into(), f64::NEG_INFINITY.into(), u64::MAX.into()];
    let notation = ["$date", "$numberInt", "$numberLong", "$numberDouble", "$undefined"];
    for value in notation.map(|key| Value::from(doc! { key: "1" })).into_iter().chain(numbers) {
        refused(collection.set(doc! { "v": [&value] }).await, ErrorKind::InvalidDocument)?;
        let update = (Query::all(), doc! { "v": &value });
        refused(collection.set(update).await, ErrorKind::InvalidDocument)?;
        refused(collection.count(field("v").eq(value)).await, ErrorKind::InvalidQuery)?;
    }
    finds(&collection, &Query::all(), &[]).await
}

pub(super) async fn what_a_program_puts_in_a_query_is_data(cx: &Context) -> Outcome {
    let (collection, operator) = (cx.collection(&["v", "$or"]).await?, doc! { "$ne": "" });
    collection.set([doc! { "id": "a", "v": "x" }, doc! { "id": "b", "v": &operator }]).await?;
    collection.set(doc! { "id": "c", "$or": [{}] }).await?;
    finds(&collection, &field("v").eq(&operator), &["b"]).await?;
    finds(&collection, &query! { "v": operator }, &["b"]).await?;
    finds(&collection, &field("$or").eq([doc! {}]), &["c"]).await
}
