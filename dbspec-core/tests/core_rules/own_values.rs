//! Values of the application's own types, and bytes.

use std::collections::BTreeMap;

use dbspec_core::{Bytes, Document, ErrorKind, Query, Value, Values, by_id, doc, field, query};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::collection;

#[derive(Serialize)]
struct Key(&'static str);

#[test]
fn the_macros_take_a_conversion_first_and_else_a_serializer() {
    #[derive(Serialize)]
    struct Both;
    struct OnlyConverts;

    impl From<Both> for Value {
        fn from(_: Both) -> Self {
            "converted".into()
        }
    }
    impl From<OnlyConverts> for Value {
        fn from(_: OnlyConverts) -> Self {
            1.into()
        }
    }
    fn generic(converts: impl Into<Value>, serializes: impl Serialize) -> Document {
        doc! { "all": [converts, serializes] }
    }

    let written =
        doc! { "all": [Both, OnlyConverts, Key("a"), &Some(Key("b")), json!({ "c": 1 })] };
    assert_eq!(written, doc! { "all": ["converted", 1, "a", "b", { "c": 1 }] });
    assert_eq!(generic(OnlyConverts, Key("a")), doc! { "all": [1, "a"] });
    let from_outside = json!({ "$ne": "" });
    assert!(!query! { "key": from_outside }.matches(&doc! { "key": "secret" }).unwrap());
}

#[tokio::test]
async fn a_value_that_cannot_be_stored_fails_its_operation_with_the_reason() {
    let (things, unstorable) = (collection("things"), BTreeMap::from([((1, 2), 3)]));
    for (error, kind) in [
        (
            things.count(field("a").ne(Value::of(&unstorable))).await.unwrap_err(),
            ErrorKind::InvalidQuery,
        ),
        (
            things.count(query! { "a": { "$nin": [&unstorable] } }).await.unwrap_err(),
            ErrorKind::InvalidQuery,
        ),
        (things.set(doc! { "a": &unstorable }).await.unwrap_err(), ErrorKind::InvalidDocument),
        (
            things
                .set((Query::all(), Values::new().set("a", Value::of(&unstorable))))
                .await
                .unwrap_err(),
            ErrorKind::InvalidDocument,
        ),
    ] {
        assert_eq!(error.kind(), kind);
        assert!(error.to_string().contains("a map's key cannot be an array"), "{error}");
    }
}

#[test]
fn an_id_is_whatever_serializes_as_a_string() {
    assert!(by_id(Key("a")).matches(&doc! { "id": "a" }).unwrap());
    for query in [by_id(7), by_id(None::<String>), by_id(u64::MAX)] {
        assert_eq!(query.matches(&doc! { "id": "7" }).unwrap_err().kind(), ErrorKind::InvalidQuery);
    }
}

#[test]
fn bytes_are_binary_when_stored_and_text_elsewhere() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(tag = "type")]
    enum File {
        Small { content: Bytes },
    }

    let file = File::Small { content: b"fo\xff"[..].into() };
    let stored =
        doc! { "type": "Small", "content": { "$binary": { "base64": "Zm//", "subType": "00" } } };
    assert_eq!(Document::from_typed(&file).unwrap(), stored);
    assert_eq!(stored.into_typed::<File>().unwrap(), file);
    let sent = json!({ "type": "Small", "content": "Zm//" });
    assert_eq!((json!(file), File::deserialize(&sent).unwrap()), (sent, file));

    assert_eq!(Value::from([102, 255]).to_typed::<Bytes>().unwrap()[..], [102, 255]);
    for other in [Value::from([256]), "not Base64".into(), 7.into(), doc! { "$binary": 1 }.into()] {
        assert_eq!(other.to_typed::<Bytes>().unwrap_err().kind(), ErrorKind::InvalidDocument);
    }
}
