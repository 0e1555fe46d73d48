//! Bad input is named with its line, and what was stored is counted.

use dbspec::{
    Database, Document, Error, ErrorKind, Result,
    adapter::{Adapter, Batches, Filter, Listing, Stored, Write, async_trait},
    transfer,
};

use crate::{assert_says, ids, import, import_with, utf16};

/// The import stops with a message that starts with `place` and holds `cause`.
async fn assert_stops(input: impl AsRef<[u8]>, place: &str, cause: &str, stored: usize) {
    let (outcome, documents) = import(input).await;
    let error = outcome.unwrap_err();
    let message = error.stopped_by().unwrap().to_string();
    assert!(message.starts_with(&format!("{place}: ")) && message.contains(cause), "{message}");
    assert_eq!((error.imported().stored, documents.len()), (stored as u64, stored), "{message}");
    let kind = if stored == 0 { ErrorKind::InvalidDocument } else { ErrorKind::Partial };
    let error = Error::from(error);
    assert_eq!((error.kind(), error.n()), (kind, stored as u64));
}

#[tokio::test]
async fn broken_json_stops_the_import() {
    assert_stops("{}\n{\"a\": tru}\n{}\n", "line 2, column 10", "broken JSON", 1).await;
    assert_stops("{}\n{\"a\": 1\n{}\n", "line 3", "starts on line 2", 1).await;
    assert_stops("{}\n{\"a\": \"b\n{}\n", "line 2, column 8", "broken JSON", 1).await;
    assert_stops("{}\r\n\r\n{\"a\": [1", "line 3", "input ends", 1).await;
    assert_stops("{}\n{\"a\": NaN}", "line 2, column 7", "NaN", 1).await;
    assert_stops("{\"_id\": ObjectId(\"0\")}", "line 1, column 9", "mongoexport", 0).await;
    assert_stops("{}\n// note\n{}", "line 2", "a comment", 1).await;
    assert_stops("{},\n{}", "line 1, column 3", "found `,`", 1).await;
    assert_stops("[{},\n{}", "line 2, column 3", "the end of the input", 2).await;
    assert_stops("[{},\n]", "line 2", "trailing comma", 1).await;
    assert_stops("{\"a\":1,}", "line 1, column 8", "trailing comma", 0).await;
    assert_stops("{\"a\":[1, ]}", "line 1, column 10", "trailing comma", 0).await;
    assert_stops("[{}\n{}]", "line 2", "expected `,` or `]`", 1).await;
    assert_stops("[{}]\nrubbish", "line 2", "broken JSON", 1).await;
    assert_stops("{\"docs\":[{\"_id\":\"a\"}]\n", "line 2", "the end of the input", 1).await;
}

#[tokio::test]
async fn another_format_or_encoding_is_named() {
    assert_stops("<?xml version=\"1.0\"?>\n<a>1,2</a>", "line 1", "XML", 0).await;
    assert_stops("```csv\na,b\n1,2\n```", "line 1", "Markdown", 0).await;
    assert_stops("Dear Sir or Madam:\nno table here\n", "line 1", "`--separator`", 0).await;
    assert_stops("// note, with a comma\n[\n{}]", "line 1", "a comment", 0).await;
    assert_stops(b"\xFF\xFE\0\0{\0\0\0", "line 1", "UTF-32", 0).await;
    assert_stops(b"{}\n{\"a\": \"caf\xE9\"}\n{}", "line 2, column 11", "code page", 1).await;
    let mut odd = utf16("{}\n{}", u16::to_le_bytes);
    odd.pop();
    assert_stops(odd, "line 2, column 2", "UTF-16", 1).await;
}

#[tokio::test]
async fn a_document_that_cannot_be_stored_is_passed_over() {
    let deep = format!("{{\"a\":{}{}}}", "[".repeat(100_000), "]".repeat(100_000));
    let large = format!("{{\"a\":\"{}\"}}", "x".repeat(8 << 20));
    let bad = [
        (r#"{"id":""}"#, ErrorKind::InvalidDocument),
        (r#"{"id":null}"#, ErrorKind::InvalidDocument),
        (r#"{"_id":1.5}"#, ErrorKind::InvalidDocument),
        (r#"{"at":{"$date":"soon"}}"#, ErrorKind::InvalidDocument),
        (r#"{"x":{"$numberDouble":"NaN"}}"#, ErrorKind::InvalidDocument),
        (r#"{"n":18446744073709551615}"#, ErrorKind::InvalidDocument),
        ("42", ErrorKind::InvalidDocument),
        ("\"text\"", ErrorKind::InvalidDocument),
        (&deep, ErrorKind::TooLarge),
        (&large, ErrorKind::TooLarge),
    ];
    for (line, kind) in bad {
        let (outcome, documents) =
            import(format!("[{{\"id\":\"a\"}},\n{line},\n{{\"id\":\"z\"}}]")).await;
        let error = outcome.unwrap_err();
        let [refusal] = Vec::from_iter(error.refusals())[..] else { panic!("{error:?}") };
        assert_eq!((refusal.kind(), &refusal.to_string()[..8]), (kind, "line 2: "), "{refusal}");
        assert_eq!(ids(&documents), ["a", "z"]);
    }
}

#[tokio::test]
async fn all_refusals_are_counted_and_the_first_are_kept_in_order() {
    // The reader refuses one kind, and the write the other.
    let (outcome, _) = import("{\"id\":\"\"}\n{\"id\":[]}\n".repeat(50)).await;
    let error = outcome.unwrap_err();
    assert_eq!((error.imported().refused, error.refusals().count()), (100, 20));
    for (refusal, line) in error.refusals().zip(1..) {
        assert!(refusal.to_string().starts_with(&format!("line {line}: ")), "{refusal}");
    }
}

#[tokio::test]
async fn a_dump_without_its_documents_says_how_to_make_one() {
    let dump = r#"{"total_rows":1,"offset":0,"rows":[{"id":"a","key":"a","value":{"rev":"1-a"}}]}"#;
    let (outcome, documents) = import(dump).await;
    assert!(outcome.unwrap_err().to_string().contains("include_docs=true"));
    assert_eq!(documents, []);
}

#[tokio::test]
async fn every_cut_of_an_array_is_an_error() {
    let whole = r#"[{"id":"a","s":"é\"\\"},{"id":"b","n":[-1.5e3,true]}]"#.as_bytes();
    for len in 1..whole.len() {
        assert!(import(&whole[..len]).await.0.is_err(), "{len}");
    }
}

#[tokio::test]
async fn a_flag_passes_over_each_broken_line() {
    let (a, z) = (r#"{"id":"a"}"#, r#"{"id":"z"}"#);
    for bad in [
        r#"{"id":"b","v":"cut"#,
        r#"{"id":"b""#,
        r#"{"id":"b",}"#,
        "[INFO] up",
        r#"d":"b"}"#,
        r#""v":1}"#,
    ] {
        for input in
            [format!("{a}\n{bad}\r\n{z}"), format!("{bad}\n{a}\n{z}\n"), format!("{a}\n{z}\n{bad}")]
        {
            assert_says(&import(&input).await.0, &["broken JSON"]);
            let (outcome, documents) = import_with(&input, |it| it.skip_bad_lines()).await;
            assert_says(&outcome, &["1 bad line skipped", "skipped line "]);
            assert_eq!((outcome.is_ok(), ids(&documents)), (true, vec!["a", "z"]), "{input}");
        }
    }
}

#[tokio::test]
async fn the_lines_of_a_broken_document_are_never_taken_for_documents() {
    let pretty = "{\n\"id\": \"a\",\n\"v\": oops,\n\"parts\": [\n{\"id\": \"part\"}\n]\n}";
    let (outcome, documents) = import_with(pretty, |it| it.skip_bad_lines()).await;
    assert_eq!((outcome.is_err(), documents), (true, vec![]));
}

/// A backend that takes no write.
#[derive(Debug)]
pub struct ReadOnly;

#[async_trait]
impl Adapter for ReadOnly {
    fn name(&self) -> &'static str {
        "read-only"
    }

    async fn scan(&self, _: &str, _: &Filter) -> Result<Batches<Stored>> {
        Ok(dbspec::adapter::batch(Vec::new()))
    }

    async fn write(&self, _: &str, _: Vec<Write>) -> Result<Vec<Result<()>>> {
        Err(Error::new(ErrorKind::Denied, "read-only"))
    }

    async fn list_collections(&self, _: &Listing) -> Result<Vec<dbspec::CollectionInfo>> {
        Ok(Vec::new())
    }

    async fn drop_collection(&self, _: &str) -> Result<()> {
        Ok(())
    }
}

#[tokio::test]
async fn a_failing_backend_stops_the_import() {
    let collection = Database::new(ReadOnly).collection("c").unwrap();
    let input = format!("{}\n", Document::from_iter([("text", "x".repeat(1 << 20))])).repeat(30);
    let mut read = 0;
    let import = transfer::import(&collection, input.as_bytes());
    let error = import.on_progress(|at| read = at.bytes).await.unwrap_err();
    assert_eq!((error.imported().stored, error.imported().refused), (0, 0));
    assert_eq!(Error::from(error).kind(), ErrorKind::Denied);
    assert!(read < input.len() as u64);
}
