//! Each layout and encoding gives the same documents.

use dbspec::{Date, Document, doc};

use crate::{assert_says, ids, import, utf16};

const A: &str = r#"{"id": "a", "text": "é 😀 \"]}\\"}"#;
const B: &str = r#"{"id": "b", "list": [1, {"x": null}]}"#;

fn expected() -> Vec<Document> {
    vec![doc! { "id": "a", "text": "é 😀 \"]}\\" }, doc! { "id": "b", "list": [1, { "x": null }] }]
}

#[tokio::test]
async fn every_layout_in_every_encoding_gives_the_same_documents() {
    let [pretty_a, pretty_b] =
        [A, B].map(|json| format!("{:#}", json.parse::<Document>().unwrap()));
    let layouts = [
        format!("{A}\n{B}\n"),
        format!("{A}\n{B}"),
        format!("{A}{B}"),
        format!("\r\n{A}\r\n \t\r\n{B}\r\n\r\n"),
        format!("{A}\n\u{FEFF}{B}\n"),
        format!("[{A},{B}]"),
        format!("[]\n[{A}]\n[{B}]\n"),
        format!("{pretty_a}\n{pretty_b}\n"),
        format!(" [\n{pretty_a} ,\n{pretty_b}\n]\n"),
        format!(r#"{{"docs": [{A}, {B}]}}"#),
    ];
    for text in layouts.iter().flat_map(|text| [text.clone(), format!("\u{FEFF}{text}")]) {
        let (little, big) = (utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes));
        for bytes in [text.as_bytes(), &little, &big] {
            let (outcome, documents) = import(bytes).await;
            assert_eq!(outcome.unwrap().to_string(), "2 documents stored", "{text}");
            assert_eq!(documents, expected(), "{text}");
        }
    }
}

#[tokio::test]
async fn an_input_without_documents_stores_none() {
    for text in ["", "\n", "\u{FEFF}", "[]", r#"{"docs":[]}"#, r#"{"total_rows":0,"rows":[]}"#] {
        let (outcome, documents) = import(text).await;
        assert_says(&outcome, &["the input holds no documents"]);
        assert_eq!((outcome.unwrap().stored, documents), (0, vec![]), "{text}");
    }
}

#[tokio::test]
async fn mongoexport_reads_the_same_in_each_of_its_forms() {
    let oid = r#"{"$oid":"65937d25e4b0a1c2d3e4f5a6"}"#;
    let relaxed = r#""at":{"$date":"2024-01-02T03:04:05.678Z"},"n":7,"x":1.5"#;
    let canonical = r#""at":{"$date":{"$numberLong":"1704164645678"}},"n":{"$numberInt":"7"},
        "x":{"$numberDouble":"1.5"}"#;
    let older = r#""at":{"$date":"2024-01-01T21:34:05.678-0530"},"n":{"$numberLong":"7"},"x":1.5"#;
    for fields in [relaxed, canonical, older] {
        let (outcome, documents) = import(format!(r#"{{"_id":{oid},{fields},"by":{oid}}}"#)).await;
        let expected = doc! {
            "id": "65937d25e4b0a1c2d3e4f5a6",
            "at": Date::from_millis(1_704_164_645_678).unwrap(),
            "n": 7,
            "x": 1.5,
            "by": { "$oid": "65937d25e4b0a1c2d3e4f5a6" },
        };
        assert_eq!(documents, [expected]);
        let imported = outcome.unwrap();
        assert_eq!((imported.renamed_ids, imported.object_ids), (1, 1));
    }
}

#[tokio::test]
async fn a_dump_loses_its_revisions_and_design_documents() {
    let all_docs = r#"{"total_rows":3,"offset":0,"rows":[
        {"id":"_design/v","key":"_design/v","value":{"rev":"1-a"},"doc":{"_id":"_design/v","_rev":"1-a"}},
        {"id":"a","key":"a","value":{"rev":"1-b"},"doc":{"_id":"a","_rev":"1-b","n":1}},
        {"id":"z","key":"z","value":{"rev":"2-c","deleted":true},"doc":null}
    ],"update_seq":"9-x"}"#;
    let bulk_docs = r#"{"new_edits":false,"docs":[{"_id":"_design/v"},{"_id":"a","_rev":"1-b","n":1},
        {"_id":"z","_deleted":true}]}"#;
    for dump in [all_docs, bulk_docs] {
        let (outcome, documents) = import(dump).await;
        assert_eq!(documents, [doc! { "id": "a", "n": 1 }]);
        let tally = outcome.unwrap();
        assert_eq!((tally.revisions, tally.design_documents, tally.deleted_documents), (1, 1, 1));
    }
}

#[tokio::test]
async fn a_dumps_attachments_and_conflicts_are_counted_and_are_no_fields() {
    let dump = r#"{"docs":[{"_id":"a","_attachments":{"x":{"stub":true}},"_conflicts":["1-c"]}]}"#;
    let (outcome, documents) = import(dump).await;
    assert_eq!(documents, [doc! { "id": "a" }]);
    let summary = outcome.unwrap().to_string();
    assert!(summary.ends_with("1 with `_attachments` left out; 1 with `_conflicts` left out"));
}

#[tokio::test]
async fn several_dumps_may_follow_each_other() {
    let (_, documents) = import("{\"docs\":[{\"_id\":\"a\"}]}\n{\"docs\":[{\"_id\":\"b\"}]}").await;
    assert_eq!(ids(&documents), ["a", "b"]);
}

#[tokio::test]
async fn a_dump_may_be_larger_than_any_document() {
    let text = "x".repeat(1 << 20);
    let docs = Vec::from_iter((0..10).map(|n| format!(r#"{{"n":{n},"text":"{text}"}}"#)));
    let (outcome, _) = import(format!(r#"{{"docs":[{}],"new_edits":true}}"#, docs.join(","))).await;
    assert_eq!(outcome.unwrap().stored, 10);
}

#[tokio::test]
async fn a_document_with_rows_or_docs_is_no_dump() {
    let lookalikes = [
        r#"{"rows":[{"doc":{"_id":"x"}}],"title":"t"}"#,
        r#"{"docs":[{"_id":"x"}],"id":"d"}"#,
        r#"{"total_rows":1,"rows":[{"id":1,"value":2}]}"#,
        r#"{"rows":[]}"#,
        r#"{"docs":["x"]}"#,
        r#"{"docs":3}"#,
        r#"{"offset":3}"#,
        "{\"docs\":[{\"a\":1}]}\n{\"docs\":[{\"a\":2}]}",
    ];
    for text in lookalikes {
        let (_, mut documents) = import(text).await;
        let mut written =
            Vec::from_iter(text.lines().map(|line| line.parse::<Document>().unwrap()));
        documents.iter_mut().chain(&mut written).for_each(|found| drop(found.remove("id")));
        assert_eq!(documents, written);
    }
}
