//! Users' own types, through serde.

use std::{collections::BTreeMap, fmt::Debug};

use dbspec_core::{Date, Document, ErrorKind, Query, Value, doc};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::collection;

/// The value is stored as serde_json writes it, and reads back equal.
#[track_caller]
fn round_trip<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: T) {
    let stored = Value::from_typed(&value).unwrap();
    assert_eq!(stored, serde_json::to_string(&value).unwrap().parse().unwrap());
    assert_eq!(stored.to_typed::<T>().unwrap(), value);
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum External {
    Unit,
    Newtype(Date),
    Tuple(u8, String),
    Struct { at: Option<Date> },
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type")]
enum Internal {
    Unit,
    Struct { at: Date, n: u32 },
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", content = "content")]
enum Adjacent {
    Unit,
    Newtype(Date),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
enum Untagged {
    Text(String),
    Date(Date),
    Number(i64),
}

#[test]
fn enums_of_every_representation() {
    let at = Date::MAX;
    round_trip([External::Unit, External::Newtype(at), External::Tuple(1, "a".into())]);
    round_trip([External::Struct { at: Some(at) }, External::Struct { at: None }]);
    round_trip([Internal::Unit, Internal::Struct { at, n: 1 }]);
    round_trip([Adjacent::Unit, Adjacent::Newtype(at)]);
    round_trip([Untagged::Text(at.to_string()), Untagged::Date(at), Untagged::Number(i64::MIN)]);
}

#[test]
fn maps_with_keys_that_are_not_strings() {
    #[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
    struct Key(u16);

    round_trip(BTreeMap::from([("a.b".to_owned(), 1), ("$ne".to_owned(), 2), (String::new(), 3)]));
    round_trip(BTreeMap::from([(i64::MIN, ()), (7, ())]));
    round_trip(BTreeMap::from([(Key(1), 'é')]));
    round_trip(BTreeMap::from([('x', 1.5)]));
    round_trip(BTreeMap::from([(External::Unit, (1, [true]))]));
    round_trip(BTreeMap::from([(true, 1), (false, 0)]));
    assert!(Value::from_typed(&BTreeMap::from([((1, 2), 3)])).is_err());
}

#[test]
fn flattened_structs_and_untyped_fields_keep_their_dates() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Event {
        payload: Value,
        #[serde(flatten)]
        kind: Internal,
    }
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Open {
        name: String,
        #[serde(flatten)]
        rest: Document,
    }

    let (at, text) = (Date::MIN, Date::MIN.to_string());
    round_trip(Event {
        payload: doc! { "a": [at, &text] }.into(),
        kind: Internal::Struct { at, n: 1 },
    });
    round_trip(Open { name: text, rest: doc! { "at": at, "n": 1.5, "none": null } });
}

#[test]
fn numbers_are_read_by_value_and_never_rounded() {
    assert_eq!(Value::Float(3.0).to_typed::<u8>().unwrap(), 3);
    assert_eq!(Value::Int(3).to_typed::<f64>().unwrap(), 3.0);
    assert!(Value::Float(3.5).to_typed::<u8>().is_err());
    assert!(Value::Int(256).to_typed::<u8>().is_err());
    assert!(Value::Int(-1).to_typed::<u64>().is_err());
    assert_eq!(Value::from_typed(&u64::MAX).unwrap_err().kind(), ErrorKind::InvalidDocument);
    round_trip((i64::MAX as u64, i128::from(i64::MIN), f64::MAX, 5e-324));
    assert_eq!(Value::from_typed(&0.1f32).unwrap().to_typed::<f32>().unwrap(), 0.1);
}

#[tokio::test]
async fn an_id_of_none_is_generated_but_only_at_the_top() {
    #[derive(Serialize, Deserialize)]
    struct Node {
        id: Option<String>,
        child: Option<Box<Node>>,
    }
    #[derive(Serialize)]
    struct Wrapper {
        #[serde(flatten)]
        node: Node,
    }

    let leaf = || Node { id: None, child: None };
    let nodes = collection("nodes");
    nodes.typed::<Node>().set(Node { id: None, child: Some(leaf().into()) }).await.unwrap();
    nodes.typed::<Wrapper>().set(Wrapper { node: leaf() }).await.unwrap();
    let stored = nodes.all(Query::all()).await.unwrap();
    assert!(stored.len() == 2 && stored.iter().all(|node| node.id().is_some()));
    assert_eq!(stored[0]["child"], doc! { "id": null, "child": null }.into());

    let null_id = nodes.set(doc! { "id": null }).await;
    assert_eq!(null_id.unwrap_err().kind(), ErrorKind::InvalidDocument);
}

#[tokio::test]
async fn a_misfit_names_its_document_and_field_and_a_stream_goes_on() {
    #[derive(Debug, Deserialize)]
    struct Order {
        lines: Vec<BTreeMap<String, u8>>,
    }

    let orders = collection("orders");
    let stored = [
        doc! { "id": "a", "lines": [{ "n": 1 }, { "n": "two" }] },
        doc! { "id": "b" },
        doc! { "id": "c", "lines": [] },
    ];
    orders.set(stored).await.unwrap();
    let mut stream = orders.typed::<Order>().all(Query::all()).stream();
    for start in [r#"document "a": field "lines[1].n": "#, r#"document "b": missing field `lines`"#]
    {
        let misfit = stream.try_next().await.unwrap_err();
        assert_eq!(misfit.kind(), ErrorKind::InvalidDocument);
        assert!(misfit.to_string().starts_with(start), "{misfit}");
    }
    assert!(stream.try_next().await.unwrap().unwrap().lines.is_empty());
}

#[test]
fn a_string_is_never_a_date_nor_a_date_a_string() {
    assert!(Value::from(Date::MIN.to_string()).to_typed::<Date>().is_err());
    assert!(Value::from(Date::MIN).to_typed::<String>().is_err());
}
