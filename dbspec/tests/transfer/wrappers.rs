//! Documents inside another object.

use dbspec::doc;

use crate::{assert_says, ids, import, import_with};

#[tokio::test]
async fn a_path_leads_to_the_documents() {
    for (path, input) in [
        ("data", r#"{"count":2,"data":[{"id":"a"},{"id":"b"}],"links":{"data":[{}]}}"#),
        ("data", r#"{"data":[{"id":"a"}]} {"data":[]} {"d\u0061ta":{"id":"b"}}"#),
        ("data", r#"[{"data":[{"id":"a"}]},{"data":[{"id":"b"}]}]"#),
        ("a.b", r#"{"a":{"n":1,"b":[{"id":"a"},{"id":"b"}]},"ab":0}"#),
        ("a.b", r#"{"a.b":[{"id":"a"},{"id":"b"}]}"#),
        ("hits._source", r#"{"hits":[{"_source":{"id":"a"}},{"_source":{"id":"b"}}]}"#),
    ] {
        let (outcome, documents) = import_with(input, |it| it.path(path)).await;
        assert!(outcome.is_ok(), "{outcome:?}");
        assert_eq!(documents, [doc! { "id": "a" }, doc! { "id": "b" }], "{input}");
    }
}

#[tokio::test]
async fn what_a_path_passes_or_misses_is_named() {
    let wrapper = r#"{"count":1,"data":[{"id":"a"}],"next":null}"#;
    assert_says(
        &import_with(wrapper, |it| it.path("data")).await.0,
        &[r#"left out: "count", "next""#],
    );
    for (input, cause) in [
        (wrapper, r#"the object has "count", "data""#),
        ("[1]", "in an object"),
        ("a,b\n", "not JSON"),
    ] {
        let (outcome, _) = import_with(input, |it| it.path("items")).await;
        assert_says(&outcome, &[cause]);
        assert!(outcome.is_err());
    }
    for len in 1..wrapper.len() {
        assert!(import_with(&wrapper[..len], |it| it.path("data")).await.0.is_err(), "{len}");
    }
}

#[tokio::test]
async fn a_wrapper_without_its_path_is_one_document_and_gets_a_hint() {
    for (input, flag) in [
        (r#"{"count":1,"data":[{"id":1}]}"#, "`--path data`"),
        (r#"{"tags":[{}],"trees":[{"id":1},{"id":2}]}"#, "`--path trees`"),
        (r#"{"id":1,"result":{"items":[{"id":1}]}}"#, "`--path result.items`"),
    ] {
        assert_says(&import(input).await.0, &["1 document stored", flag]);
    }
    for orders in [r#"{"id":"a","items":[{}]}"#, r#"{"items":[{}]} {"items":[{}]}"#] {
        assert_eq!(import(orders).await.0.unwrap().notes, [""; 0]);
    }
}

#[tokio::test]
async fn a_wrapper_may_be_larger_than_any_document() {
    let text = "x".repeat(1 << 20);
    let records =
        Vec::from_iter((0..10).map(|n| format!(r#"{{"id":{n},"text":"{text}"}}"#))).join(",");
    let input = format!(r#"{{"features":[{records}],"more":[{records}]}}"#);
    assert_says(&import(&input).await.0, &["1 refused", "`--path features`"]);
    assert_eq!(ids(&import_with(&input, |it| it.path("features")).await.1).len(), 10);
}
