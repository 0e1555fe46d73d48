//! gzip and BSON.

use std::io::Write;

use dbspec::{Date, Error, ErrorKind, doc};
use flate2::{Compression, write::GzEncoder};
use mongodb::bson::{
    self, Binary, DateTime, Decimal128, Timestamp, oid::ObjectId, spec::BinarySubtype,
};

use crate::{assert_says, ids, import, import_with, utf16};

fn gzip(data: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(data.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn dump(documents: impl IntoIterator<Item = bson::Document>) -> Vec<u8> {
    documents.into_iter().flat_map(|document| document.to_vec().unwrap()).collect()
}

#[tokio::test]
async fn gzip_holds_any_format_and_may_be_joined() {
    let bson = dump(["a", "b"].map(|id| bson::doc! { "_id": id }));
    let joined = [gzip("{\"id\":\"a\"}\n{\"id\""), gzip(":\"b\"}")].concat();
    for input in [
        gzip("id,v\na,\nb,"),
        gzip(utf16("\u{FEFF}id\na\nb", u16::to_le_bytes)),
        gzip(bson),
        joined,
    ] {
        assert_eq!(import(input).await.1, [doc! { "id": "a" }, doc! { "id": "b" }]);
    }
    assert_says(&import(gzip(gzip("{}"))).await.0, &["gzip inside gzip"]);
}

#[tokio::test]
async fn every_cut_of_a_binary_file_is_an_error() {
    let bson = dump([bson::doc! { "_id": "a", "list": [1.5, { "b": null }] }]);
    for whole in [gzip("{\"id\":\"a\"}\n"), gzip("id,v\na,1\n"), bson] {
        for len in 1..whole.len() {
            let collection = crate::empty().await;
            assert!(dbspec::transfer::import(&collection, &whole[..len]).await.is_err(), "{len}");
        }
    }
}

#[tokio::test]
async fn nothing_of_a_compression_bomb_is_stored() {
    for filler in ["{}\n", " ", "a,b\n"] {
        let bomb = gzip(filler.repeat(1 << 18)).repeat(10_000);
        let (outcome, documents) = import(bomb).await;
        assert_says(&outcome, &["compression bomb"]);
        assert_eq!(
            (Error::from(outcome.unwrap_err()).kind(), documents),
            (ErrorKind::TooLarge, vec![])
        );
    }
    let (_, documents) =
        import(gzip(format!(r#"{{"id":"a","text":"{}"}}"#, "x".repeat(6 << 20)))).await;
    assert_eq!(ids(&documents), ["a"]);
}

#[tokio::test]
async fn bson_gives_what_its_extended_json_gives() {
    let oid = ObjectId::parse_str("65a000000000000000000001").unwrap();
    let (outcome, documents) = import(dump([bson::doc! {
        "_id": oid, "by": oid, "long": 1_i64 << 60, "float": 2.0, "at": DateTime::from_millis(-1),
        "bytes": Binary { subtype: BinarySubtype::Generic, bytes: vec![1, 2] },
        "price": "19.90".parse::<Decimal128>().unwrap(),
        "nested": [{ "stamp": Timestamp { time: 1, increment: 2 } }, null, true, "é\""],
    }]))
    .await;
    let expected = doc! {
        "id": oid.to_hex(), "by": { "$oid": oid.to_hex() }, "long": 1_i64 << 60, "float": 2.0,
        "at": Date::from_millis(-1).unwrap(),
        "bytes": { "$binary": { "base64": "AQI=", "subType": "00" } },
        "price": { "$numberDecimal": "19.90" },
        "nested": [{ "stamp": { "$timestamp": { "t": 1, "i": 2 } } }, null, true, "é\""],
    };
    assert_eq!(documents[0].to_string(), expected.to_string());
    assert_eq!(outcome.unwrap().decimal_values, 1);
}

#[tokio::test]
async fn bson_is_known_whatever_its_length_looks_like() {
    // As the starts of `{`, `[`, UTF-16, its byte-order mark, and gzip.
    for len in [0x17B, 0x15B, 0x7B, 0xFEFF, 0x08_8B1F] {
        let input = dump([bson::doc! { "_id": 1, "t": "x".repeat(len - 22) }]);
        assert_eq!(input.len(), len);
        assert_eq!(ids(&import(input).await.1), ["1"]);
    }
}

#[tokio::test]
async fn a_bson_document_that_cannot_be_stored_is_named_by_its_number() {
    let input = dump([bson::doc! { "_id": "a" }, bson::doc! { "_id": "b", "v": f64::NAN }]);
    assert_says(&import(&input).await.0, &["document 2: field \"v\""]);
    assert_eq!(import_with(&input, |it| it.repair()).await.1[1], doc! { "id": "b", "v": "NaN" });

    let levels = 100_000_u32;
    let heads = (1..=levels)
        .rev()
        .flat_map(|inside| [&(5 + 8 * inside).to_le_bytes()[..], b"\x03a\0"].concat());
    let deep = Vec::from_iter(heads.chain([5, 0, 0, 0]).chain((0..=levels).map(|_| 0)));
    assert_says(
        &import([deep, input].concat()).await.0,
        &["document 1: nested past", "1 document stored"],
    );
}
