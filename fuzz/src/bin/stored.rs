//! Bytes as each backend might hold them; and a valid document survives each stored format.

#![no_main]

use dbspec::{Document, Query, couchdb, mongodb, postgres, sqlite};
use dbspec_fuzz::block_on;

/// The document as the core hands it to an adapter, if it does.
fn accepted(mut document: Document) -> Option<Document> {
    document.set_id("id");
    block_on(async {
        let collection = dbspec::open("memory://").await.ok()?.collection("c").ok()?;
        collection.set(document).await.ok()?;
        collection.get(Query::all()).await.ok()?
    })
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = str::from_utf8(bytes).unwrap_or_default();
    // With its frame, since a fuzzer rarely gets a length right.
    let bson = [&(bytes.len() as i32 + 5).to_le_bytes(), bytes, &[0]].concat();
    let read = [
        sqlite::fuzzing::decode(bytes),
        mongodb::fuzzing::decode(&bson),
        couchdb::fuzzing::decode_document(text),
        postgres::fuzzing::decode(text),
        text.parse(),
    ];
    for document in read.into_iter().flatten().filter_map(accepted) {
        assert_eq!(sqlite::fuzzing::decode(&sqlite::fuzzing::encode(&document)).unwrap(), document);
        let columns = postgres::fuzzing::encode(&document);
        assert_eq!(postgres::fuzzing::decode(&columns).unwrap().to_string(), document.to_string());
        let bson = mongodb::fuzzing::encode(&document).unwrap();
        assert_eq!(mongodb::fuzzing::decode(&bson).unwrap(), document);
        let json =
            String::from_utf8(couchdb::fuzzing::encode_document(&document).unwrap()).unwrap();
        let json = json.replacen('{', r#"{"_rev":"1-a","#, 1);
        assert_eq!(couchdb::fuzzing::decode_document(&json).unwrap(), document);
    }
});
