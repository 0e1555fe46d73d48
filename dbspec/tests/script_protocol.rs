//! The JSON Lines protocol: what is a line, and what is a request. What each operation answers is
//! in the conformance cases.
#![cfg(feature = "memory")]
#![allow(clippy::unwrap_used, reason = "the helpers of tests may panic too")]

use dbspec::script;
use serde_json::{Value, json};
use tokio::io::{
    self, AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWriteExt, BufReader, BufWriter,
};

const COUNT: &str = r#"{"op": "count", "collection": "c", "query": {}}"#;
const STORE: &str = r#"{"op": "set", "collection": "c", "document": {"id": "a"}}"#;
const LINE_LIMIT: u64 = 64 << 20;

/// For each line, its result or the kind of its error.
async fn answers(input: impl AsyncRead + Unpin) -> Value {
    let (db, mut output) = (dbspec::open("memory://").await.unwrap(), Vec::new());
    script::run(&db, BufReader::new(input), &mut output).await.unwrap();
    let answer = |line: &str| {
        assert!(line.len() < 1000, "a reply repeats its input");
        let reply: Value = serde_json::from_str(line).unwrap();
        reply.get("ok").unwrap_or(&reply["error"]["kind"]).clone()
    };
    String::from_utf8(output).unwrap().lines().map(answer).collect()
}

#[tokio::test]
async fn a_byte_order_mark_and_any_line_end_are_taken() {
    let input = format!("\u{feff}{STORE}\r\n  {COUNT} \n{COUNT}");
    assert_eq!(answers(input.as_bytes()).await, json!([{ "n": 1 }, 1, 1]));
    assert_eq!(answers(io::empty()).await, json!([]));
}

#[tokio::test]
async fn what_is_not_a_request_is_answered_and_changes_nothing() {
    let long = format!(r#""{}""#, "x".repeat(10_000));
    let lines = [
        "",
        "nonsense",
        "null",
        r#"["dropCollection", "c"]"#,
        "{}",
        r#"{"op": 1}"#,
        r#"{"op": "dropCollection"}"#,
        r#"{"op": "dropCollection", "collection": ["c"]}"#,
        r#"{"op": "dropCollection", "collection": "c""#,
        r#"{"op": "dropCollection", "collection": "c"} {}"#,
        r#"{"op": "dropCollection", "collection": "c", "query": {"id": "b"}}"#,
        r#"{"op": "set", "collection": "c", "query": {}}"#,
        r#"{"op": "set", "collection": "c", "query": {}, "value": null}"#,
        r#"{"op": "set", "collection": "c", "query": {}, "values": {}, "values": null}"#,
        r#"{"op": "all", "collection": "c"}"#,
        r#"{"op": "createIndex", "collection": "c", "fields": "v"}"#,
        r#"{"op": "listCollections", "collection": "c"}"#,
        r#"{"op": "listCollectionNames", "filter": null}"#,
        &long,
        &format!(r#"{{"op": {long}}}"#),
        &format!(r#"{{"op": "all", {long}: 1}}"#),
    ];
    for line in lines.map(str::as_bytes).into_iter().chain([&b"{\"op\": \"\xff\"}"[..]]) {
        let input = [STORE.as_bytes(), line, COUNT.as_bytes()].join(&b'\n');
        let expected = json!([{ "n": 1 }, "invalid_query", 1]);
        assert_eq!(answers(&input[..]).await, expected, "{}", line.escape_ascii());
    }
}

#[tokio::test]
async fn a_line_may_be_64_mib() {
    // The first is no request, which is quicker to find out than that it is one.
    let lines = [
        (LINE_LIMIT, "\r\n", "invalid_query"),
        (LINE_LIMIT + 1, "\n", "too_large"),
        (4 * LINE_LIMIT, "\n", "too_large"),
    ];
    for (bytes, end, kind) in lines {
        let rest = format!("{end}{COUNT}\n");
        let input = io::repeat(b'x').take(bytes).chain(rest.as_bytes());
        assert_eq!(answers(input).await, json!([kind, 0]), "{bytes} bytes");
    }
    assert_eq!(answers(io::repeat(b'x').take(LINE_LIMIT + 9)).await, json!(["too_large"]));
}

#[tokio::test]
async fn each_reply_is_flushed_before_the_next_request_is_read() {
    let db = dbspec::open("memory://").await.unwrap();
    let ((mut requests, input), (output, replies)) = (io::duplex(1024), io::duplex(1024));
    let client = async move {
        let mut replies = BufReader::new(replies).lines();
        for (request, reply) in [(STORE, r#"{"ok":{"n":1}}"#), (COUNT, r#"{"ok":1}"#)] {
            requests.write_all(format!("{request}\n").as_bytes()).await.unwrap();
            assert_eq!(replies.next_line().await.unwrap().unwrap(), reply);
        }
    };
    let server = script::run(&db, BufReader::new(input), BufWriter::new(output));
    tokio::join!(server, client).0.unwrap();
}

#[tokio::test]
async fn indexes_plans_and_listings_have_their_shapes() {
    let input = r#"{"op": "createIndex", "collection": "c", "fields": ["v"]}
        {"op": "explain", "collection": "c", "query": {"v": 1}, "options": {"limit": 1}}
        {"op": "listCollectionNames"}
        {"op": "listCollections", "filter": {"name": "c"}}
        {"op": "count", "collection": "$", "query": {}}"#;
    let mut answers = answers(input.as_bytes()).await;
    answers[1] = answers[1]["index"].take();
    assert_eq!(
        answers,
        json!([null, ["v"], ["c"], [{ "name": "c", "options": {} }], "invalid_name"])
    );
}
