//! Importing an export gives the same documents back.

use dbspec::{Date, Document, Query, doc, field, transfer};

use crate::{contents, empty, import};

#[tokio::test]
async fn any_field_names_survive_alone_and_together() {
    let awkward = [
        doc! { "id": "_design/app", "_rev": "1-a", "_deleted": true },
        doc! { "_id": { "$oid": "65937d25e4b0a1c2d3e4f5a6" }, "id": "7" },
        doc! { "docs": [{ "_id": "x" }], "id": "bulk" },
        doc! { "id": "all", "total_rows": 1, "rows": [{ "id": "x", "key": "x", "doc": {} }] },
        doc! { "id": "\u{FEFF}\n", "": "\u{FEFF}", "a.b": -0.0, "$date": "text", "at": Date::MIN },
        doc! { "id": "numbers", "int": i64::MIN, "large": 1e19, "small": 5e-324, "whole": 2.0 },
    ];
    for documents in awkward.chunks(1).chain([&awkward[..]]) {
        let (source, mut lines) = (empty().await, Vec::new());
        source.set(documents).await.unwrap();
        transfer::export(&source, Query::all(), &mut lines).await.unwrap();

        let (outcome, imported) = import(&lines).await;
        let as_text = |all: &[Document]| Vec::from_iter(all.iter().map(Document::to_string));
        assert_eq!(as_text(&imported), as_text(&contents(&source).await));
        assert_eq!(outcome.unwrap().stored, documents.len() as u64);
    }
}

#[tokio::test]
async fn export_writes_every_match_in_id_order() {
    let (source, mut lines) = (empty().await, Vec::new());
    let document = |n| doc! { "id": format!("{n:05}"), "n": n };
    source.set(Vec::from_iter((0..20_000).rev().map(document))).await.unwrap();

    let written = transfer::export(&source, field("n").gte(5), &mut lines).await.unwrap();

    let expected = (5..20_000).map(|n| format!("{{\"id\":\"{n:05}\",\"n\":{n}}}\n"));
    assert_eq!(written, 19_995);
    assert!(lines == String::from_iter(expected).as_bytes());
}
