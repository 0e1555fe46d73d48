//! The formats that an export writes.

use dbspec::{
    Date, Document, Path, Query, Value, doc,
    transfer::{self, ColumnType, Csv, Format},
};

use crate::{empty, import, import_with};

async fn export(documents: &[Document], format: Format, fields: &[Path]) -> (String, Vec<String>) {
    let (collection, mut output) = (empty().await, Vec::new());
    collection.set(documents).await.unwrap();
    let export = transfer::export(&collection, Query::all(), &mut output).format(format);
    let left_out = export.fields(fields.to_vec()).report().await.unwrap().left_out;
    (String::from_utf8(output).unwrap(), left_out)
}

#[tokio::test]
async fn an_array_is_json_and_imports_unchanged() {
    let documents =
        [doc! { "id": "a", "_id": { "$oid": "65a000000000000000000001" } }, doc! { "id": "b" }];
    for len in 0..=documents.len() {
        let (json, _) = export(&documents[..len], Format::JsonArray, &[]).await;
        assert_eq!(serde_json::from_str::<Vec<Document>>(&json).unwrap(), documents[..len]);
        assert_eq!(import(json).await.1, documents[..len]);
    }
}

#[tokio::test]
async fn csv_has_a_column_for_every_field_or_for_the_chosen() {
    let at = Date::from_millis(0).unwrap();
    let documents = [
        doc! { "id": "a", "n": -1.5, "nil": null },
        doc! { "id": "b", "at": at, "o": { "k": ["x"] } },
    ];
    let (csv, _) = export(&documents, Format::Csv, &[]).await;
    assert_eq!(
        csv,
        "id,n,nil,at,o\na,-1.5,,,\nb,,,1970-01-01T00:00:00.000Z,\"{\"\"k\"\":[\"\"x\"\"]}\"\n"
    );

    let (csv, left_out) =
        export(&documents, Format::Csv, &[Path::new(["o", "k"]), "n".into()]).await;
    assert_eq!((csv.as_str(), left_out), ("o.k,n\n,-1.5\n\"[\"\"x\"\"]\",\n", vec![]));
    assert_eq!(export(&documents, Format::Csv, &["n".into()]).await.0, "n\n-1.5\n\"\"\n");
}

#[tokio::test]
async fn no_text_in_csv_is_a_formula() {
    for (text, cell) in [
        ("=1+1", "'=1+1"),
        ("+1", "'+1"),
        ("-a", "'-a"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("\t=1", "\"'\t=1\""),
        (" =1", "' =1"),
        ("'=1", "''=1"),
        ("a;=1", "\"a;=1\""),
        ("'tis", "'tis"),
    ] {
        let documents = [Document::from_iter([("id", "a"), (text, text)])];
        let (csv, _) = export(&documents, Format::Csv, &[]).await;
        assert_eq!(csv, format!("id,{cell}\na,{cell}\n"));
    }
}

#[tokio::test]
async fn any_text_comes_back_from_csv() {
    let pieces = [
        "a", "é", ",", ";", "\t", "|", "\"", "'", "=", "-", " ", "\n", "\r\n", "\u{FEFF}",
        "\u{A0}", "1", "{\"",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let mut text = || {
            Value::from(String::from_iter(
                (0..random.usize(1..6)).map(|_| random.choice(pieces).unwrap()),
            ))
        };
        let documents =
            Vec::from_iter(["a", "b", "c"].map(|id| doc! { "id": id, "u": text(), "v": text() }));
        let (csv, _) = export(&documents, Format::Csv, &[]).await;
        let options =
            Csv::new().column_type("u", ColumnType::Text).column_type("v", ColumnType::Text);
        let (outcome, imported) = import_with(&csv, |it| it.csv(options.clone())).await;
        assert_eq!(imported, documents, "{csv:?}: {outcome:?}");
    }
}

#[tokio::test]
async fn mongodbs_form_is_canonical_and_imports_unchanged() {
    let documents = [
        doc! { "id": "65a000000000000000000001", "_id": 1000, "n": [1_i64 << 40, 2.0], "at": Date::MIN },
    ];
    let (json, left_out) = export(&documents, Format::Mongo, &[]).await;
    let expected = concat!(
        r#"{"_id":{"$oid":"65a000000000000000000001"},"id":{"$numberInt":"1000"},"#,
        r#""n":[{"$numberLong":"1099511627776"},{"$numberDouble":"2.0"}],"#,
        r#""at":{"$date":{"$numberLong":"-62135596800000"}}}"#,
    );
    assert_eq!((json.trim_end(), left_out), (expected, vec![]));
    assert_eq!(import(json).await.1, documents);

    let (_, left_out) =
        export(&[doc! { "id": "odd", "v": { "$oid": "no digits" } }], Format::Mongo, &[]).await;
    assert!(left_out[0].contains("\"odd\""), "{left_out:?}");
}
