//! Values that dbspec cannot hold as they are written.

use dbspec::Document;

use crate::{assert_says, import, import_with};

fn nested(value: &str) -> String {
    format!(r#"{{"id":"a","outer":[0,{{"inner":{value}}}],"at":{{"$date":0}}}}"#)
}

#[tokio::test]
async fn the_field_is_named_and_a_flag_keeps_the_document() {
    for (written, repaired) in [
        (r#"{"$numberDouble":"NaN"}"#, r#""NaN""#),
        (r#"{ "$numberDouble" : "-Infinity" }"#, r#""-Infinity""#),
        (r#"{"$date":{"$numberLong":"253402300800000"}}"#, r#""253402300800000""#),
        (r#"{"$date":"soon"}"#, r#""soon""#),
        (r#"{"$undefined":true}"#, "null"),
        ("14000000000000000001", r#""14000000000000000001""#),
        ("1e999", r#""1e999""#),
        (r#""\ude00 \ud83d\ude00\n\ud83d""#, "\"\u{FFFD} 😀\\n\u{FFFD}\""),
    ] {
        let (outcome, documents) = import(nested(written)).await;
        assert_says(&outcome, &[r#"field "outer": element 1: field "inner": "#, "`--repair`"]);
        assert_eq!(documents, []);

        let (outcome, documents) = import_with(nested(written), |it| it.repair()).await;
        assert_eq!(documents, [nested(repaired).parse::<Document>().unwrap()]);
        assert_eq!(outcome.unwrap().repaired_values, 1);
    }
}

#[tokio::test]
async fn an_integer_that_loses_digits_is_counted() {
    for (written, rounded) in [
        ("89990000111122223337", 1),
        ("-9223372036854775809", 1),
        ("100000000000000000000", 0),
        ("1.5e300", 0),
    ] {
        assert_eq!(import(nested(written)).await.0.unwrap().rounded_values, rounded, "{written}");
    }
    let (_, documents) = import_with(r#"{"n":89990000111122223337}"#, |it| it.repair()).await;
    assert_eq!(documents[0]["n"].as_str(), Some("89990000111122223337"));
}

#[tokio::test]
async fn the_bare_words_that_python_writes_can_be_repaired() {
    let input = r#"{"id":"a","v":[NaN,-Infinity],"text":"\"NaN"}"#;
    assert_says(&import(input).await.0, &["`--repair`"]);
    let (outcome, documents) = import_with(input, |it| it.repair()).await;
    assert_eq!(documents, [dbspec::doc! { "id": "a", "v": ["NaN", "-Infinity"], "text": "\"NaN" }]);
    assert_eq!(outcome.unwrap().repaired_values, 2);
}

#[tokio::test]
async fn a_time_that_loses_digits_is_named() {
    for (written, is_cut) in [
        (r#"{"$date":"2024-01-02T03:04:05.678901Z"}"#, true),
        (r#"{"$date":"2024-01-02T03:04:05.678000Z"}"#, false),
        (r#"[{"$date":"2024-01-02T03:04:05.678Z"},"03:04:05.678901"]"#, false),
    ] {
        let summary = import(nested(written)).await.0.unwrap().to_string();
        assert_eq!(summary.contains("cut to the millisecond"), is_cut, "{written}");
    }
}

#[tokio::test]
async fn a_decimal_is_counted() {
    let (outcome, _) = import(nested(r#"{"$numberDecimal":"19.90"}"#)).await;
    assert_says(&outcome, &["1 `$numberDecimal` value kept as an object"]);
}
