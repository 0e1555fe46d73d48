//! Which field becomes the id, and what the summary says of it.

use dbspec::{doc, transfer};

use crate::{assert_says, contents, empty, ids, import, import_with};

#[tokio::test]
async fn of_id_and_native_id_the_first_written_is_the_identity() {
    let (outcome, documents) = import(r#"{"_id":"a","id":1} {"n":0,"id":"b","_id":2}"#).await;
    assert_eq!(documents, [doc! { "id": "a", "_id": 1 }, doc! { "id": "b", "n": 0, "_id": 2 }]);
    assert_eq!(outcome.unwrap().displaced_ids, 1);
}

#[tokio::test]
async fn an_integer_id_becomes_its_decimal_string() {
    let input = r#"{"id":-7} {"_id":{"$numberLong":"9007199254740993"}}"#;
    let (outcome, documents) = import(input).await;
    assert_eq!(ids(&documents), ["-7", "9007199254740993"]);
    assert!(outcome.unwrap().to_string().contains("2 with an integer id"));
}

#[tokio::test]
async fn documents_without_an_id_keep_their_order() {
    let (outcome, documents) = import(r#"[{"n":0},{"n":1},{"n":2}]"#).await;
    assert!(documents.iter().map(|document| document["n"].as_i64()).eq((0..3).map(Some)));
    assert_eq!(outcome.unwrap().generated_ids, 3);
}

#[tokio::test]
async fn the_id_can_come_from_another_field() {
    let input = r#"{"sku":1}
        {"sku":"b","id":"old"}
        {"sku":"c","_id":"native"}
        {"name":"no sku"}
        {"sku":"e","id":"old","_id":"native"}"#;
    let collection = empty().await;
    let error = transfer::import(&collection, input.as_bytes()).id_field("sku").await.unwrap_err();
    let expected = [
        doc! { "id": "1", "sku": 1 },
        doc! { "id": "b", "sku": "b", "_id": "old" },
        doc! { "id": "c", "sku": "c", "_id": "native" },
    ];
    assert_eq!(contents(&collection).await, expected);
    assert_eq!((error.imported().field_ids, error.imported().refused), (3, 2));
}

#[tokio::test]
async fn of_repeated_ids_the_last_stays_also_across_batches() {
    let text = "x".repeat(1 << 20);
    let line = |n| format!("{{\"id\":{},\"n\":{n},\"text\":\"{text}\"}}\n", n % 2);
    let input = String::from_iter((0..20).map(line));
    let (collection, mut reports) = (empty().await, Vec::new());
    collection.set(doc! { "id": "0" }).await.unwrap();

    let import = transfer::import(&collection, input.as_bytes());
    let imported = import.on_progress(|at| reports.push((at.documents, at.bytes))).await.unwrap();

    assert_eq!((imported.stored, imported.repeated_ids), (20, 18));
    let kept = contents(&collection).await;
    assert_eq!(Vec::from_iter(kept.iter().filter_map(|found| found["n"].as_i64())), [18, 19]);
    assert!(reports.len() > 2 && reports.is_sorted(), "{reports:?}");
    assert_eq!(reports.last(), Some(&(20, input.len() as u64)));
}

#[tokio::test]
async fn an_object_id_is_the_identity_wherever_it_stands() {
    let (one, two) = ("65a000000000000000000001", "65a000000000000000000002");
    for id in ["7", "\"same\""] {
        let line = |oid| format!(r#"{{"id":{id},"_id":{{"$oid":"{oid}"}}}}"#);
        let (_, documents) = import(line(one) + &line(two)).await;
        assert_eq!(ids(&documents), [one, two]);
        assert_eq!(documents[0]["_id"].to_string(), id);
    }
}

#[tokio::test]
async fn a_uuid_becomes_its_text() {
    let binary = r#"{"$binary":{"base64":"AAECAwQFRgeICQoLDA0ODw==","subType":"04"}}"#;
    for id in [binary, r#"{"$uuid":"00010203-0405-4607-8809-0A0B0C0D0E0F"}"#] {
        let (_, documents) = import(format!(r#"{{"_id":{id}}}"#)).await;
        assert_eq!(ids(&documents), ["00010203-0405-4607-8809-0a0b0c0d0e0f"]);
    }
    assert!(import(format!(r#"{{"_id":{}}}"#, binary.replace("04", "03"))).await.0.is_err());
}

#[tokio::test]
async fn generated_ids_keep_what_could_not_be_an_id() {
    let olds = [r#"{"y":2024}"#, r#"{"$date":"2024-01-01T00:00:00.000Z"}"#, "null", "\"\"", "1.5"];
    for (old, name) in olds.into_iter().flat_map(|old| [(old, "id"), (old, "_id")]) {
        let input = format!(r#"{{"{name}":{old}}}"#).repeat(2);
        assert_says(&import(&input).await.0, &["`--generate-ids`", "2 refused"]);
        let (_, documents) = import_with(&input, |it| it.generate_ids("was")).await;
        assert_eq!(Vec::from_iter(documents.iter().map(|it| it["was"].to_string())), [old, old]);
    }
    assert_says(&import(r#"{"id":"a"} {"id":"a"}"#).await.0, &["`--generate-ids`"]);
    let (outcome, documents) =
        import_with(r#"{"id":"a","was":1}"#, |it| it.generate_ids("was")).await;
    assert_says(&outcome, &["\"was\" is taken"]);
    assert_eq!(documents, []);
}
