//! Both kinds of `_id` and every BSON type, compared with the core's evaluator.

use dbspec::{Asc, Desc, Options, Query, Value, doc, field};
use dbspec_testkit::scale;
use fastrand::Rng;
use futures_util::TryStreamExt;

use crate::{
    Fixture,
    bson::{self, Bson, oid::ObjectId},
    everything, ids,
};

const NAMES: [&str; 4] = ["a", "b", "few", "x.y"];

/// Values that MongoDB takes for one another, as stored and as read.
fn values() -> Vec<(Bson, Value)> {
    let oid = ObjectId::from_bytes([7; 12]);
    let decimal: bson::Decimal128 = "1".parse().unwrap();
    let read_decimal = || Value::from(doc! { "$numberDecimal": "1" });
    vec![
        (Bson::Null, Value::Null),
        (1.into(), 1.into()),
        (2_i64.into(), 2.into()),
        (1.5.into(), 1.5.into()),
        ("s".into(), "s".into()),
        (true.into(), true.into()),
        (bson::DateTime::from_millis(1).into(), dbspec::Date::from_millis(1).unwrap().into()),
        (decimal.into(), read_decimal()),
        (Bson::Symbol("s".into()), doc! { "$symbol": "s" }.into()),
        (oid.into(), doc! { "$oid": oid.to_hex() }.into()),
        (Bson::MinKey, doc! { "$minKey": 1 }.into()),
        (bson::bson!([]), Value::Array(vec![])),
        (bson::bson!([1]), Value::Array(vec![1.into()])),
        (bson::bson!([decimal]), Value::Array(vec![read_decimal()])),
        (bson::bson!([oid]), Value::Array(vec![doc! { "$oid": oid.to_hex() }.into()])),
        (bson::bson!({ "p": 1, "q": decimal }), doc! { "q": read_decimal(), "p": 1 }.into()),
    ]
}

fn random_id(rng: &mut Rng) -> String {
    let hex = format!("{:024x}", rng.u128(..1 << 96));
    hex[..*rng.choice(&[1, 23, 24, 24]).unwrap()].to_owned()
        + rng.choice(["", "", "", "g"]).unwrap()
}

fn random_query(rng: &mut Rng, known_ids: &[String], depth: u32) -> Query {
    let name = if rng.u8(..4) == 0 { "id" } else { rng.choice(NAMES).unwrap() };
    let operand = |rng: &mut Rng| match name {
        "id" if rng.bool() => rng.choice(known_ids).unwrap().into(),
        "id" => random_id(rng).into(),
        _ => rng.choice(values()).unwrap().1,
    };
    let (field, value) = (field(name), operand(rng));
    let part = |rng: &mut Rng| random_query(rng, known_ids, depth + 1);
    match rng.u8(..if depth < 2 { 12 } else { 8 }) {
        0 => field.eq(value),
        1 => field.ne(value),
        2 => field.gt(value),
        3 => field.gte(value),
        4 => field.lt(value),
        5 => field.lte(value),
        6 => field.is_in([value, operand(rng), operand(rng)]),
        7 => field.exists(rng.bool()),
        8 => !part(rng),
        9 => part(rng).and(part(rng)),
        10 => part(rng).or(part(rng)),
        _ => Query::all(),
    }
}

fn random_options(rng: &mut Rng) -> Options {
    let mut options = Options::new().skip(rng.choice([0, 0, 1, 9]).unwrap());
    for _ in 0..rng.u8(..3) {
        let name = rng.choice(["a", "b", "few", "few", "x.y", "id"]).unwrap();
        options = options.sort(name, rng.choice([Asc, Desc]).unwrap());
    }
    match rng.u8(..6) {
        0 => options = options.include(rng.choice(NAMES).unwrap()),
        1 => options = options.exclude(rng.choice(NAMES).unwrap()),
        _ => {}
    }
    options.limit(rng.choice([1, 2, 5, 1000]).unwrap())
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn native_reads_treat_foreign_data_as_the_core_does() {
    for seed in 0..scale(6, 60) {
        let (mut rng, f) = (Rng::with_seed(seed), Fixture::new().await);
        let model = dbspec::open("memory://").await.unwrap().collection("model").unwrap();
        let mut known_ids = Vec::from_iter((0..60).map(|_| random_id(&mut rng)));
        if seed % 3 == 2 {
            known_ids.retain(|id| ObjectId::parse_str(id).is_ok());
        }
        known_ids.sort();
        known_ids.dedup();
        for id in &known_ids {
            let as_object_id =
                ObjectId::parse_str(id).ok().filter(|_| seed % 3 == 2 || rng.u8(..4) > 0);
            let mut stored = bson::doc! { "_id": as_object_id.map_or(id.into(), Bson::from) };
            let mut read = doc! { "id": id };
            for name in NAMES {
                let choices = if name == "few" { 3 } else { values().len() };
                if let Some((bson, value)) = values().drain(..choices).nth(rng.usize(..=choices)) {
                    stored.insert(name, bson);
                    read.insert(name, value);
                }
            }
            f.outsider.insert_one(stored).await.unwrap();
            model.set(read).await.unwrap();
        }
        for name in NAMES.into_iter().filter(|_| seed % 2 == 1) {
            f.db.create_index(f.things.name(), [name]).await.unwrap();
        }
        for _ in 0..scale(80, 300) {
            let (query, options) =
                (random_query(&mut rng, &known_ids, 0), random_options(&mut rng));
            let case = format!("seed {seed}: {query:?} {options:?}");
            let found = f.things.all(&query).options(options.clone()).await.expect(&case);
            assert_eq!(found, model.all(&query).options(options).await.unwrap(), "{case}");
            assert_eq!(
                f.things.count(&query).await.unwrap(),
                model.count(&query).await.unwrap(),
                "{case}"
            );
        }
    }
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_long_stream_of_both_kinds_of_id_is_whole_and_in_order() {
    let (mut rng, f) = (Rng::with_seed(1), Fixture::new().await);
    let mut expected = Vec::from_iter((0..9000).map(|_| format!("{:024x}", rng.u128(..1 << 96))));
    let stored = expected.iter().map(|hex| match rng.bool() {
        true => bson::doc! { "_id": hex },
        false => bson::doc! { "_id": ObjectId::parse_str(hex).unwrap() },
    });
    f.outsider.insert_many(stored).await.unwrap();
    expected.sort();
    assert_eq!(ids(&everything(&f.things).await.unwrap()), expected);

    let backwards = f.things.all(Query::all()).sort("id", Desc).skip(10).stream();
    let backwards: Vec<_> = backwards.try_collect().await.unwrap();
    assert!(ids(&backwards).into_iter().eq(expected.iter().rev().skip(10)));
    assert_eq!(f.things.set((Query::all(), doc! { "$fetched": true })).await.unwrap().n, 9000);
    assert_eq!(f.things.count(field("$fetched").eq(true)).await.unwrap(), 9000);
    assert_eq!(f.outsider.count_documents(bson::doc! {}).await.unwrap(), 9000);
}
