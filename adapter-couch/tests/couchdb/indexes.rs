//! Views whose keys are not the whole truth, and views that come and go.

use dbspec::{Asc, Delete, Desc, Direction, Document, Value, Values, doc, field, query};
use dbspec_testkit::Fault;

use crate::rig::{ITEMS, Rig, id, ids_of, item, rigged, streamed};

/// `values` are distinct and ascending. Their ids run the other way, so that a tie would show.
async fn check_order(rig: &Rig, values: &[Value]) {
    let numbered = values.iter().rev().zip(0..);
    let mut documents = Vec::from_iter(numbered.map(|(v, n)| doc! { "id": id(n), "v": v.clone() }));
    documents.reverse();
    rig.items.set(documents.clone()).await.unwrap();
    rig.db.create_index(ITEMS, ["v"]).await.unwrap();
    let top = |direction, n| rig.items.all(query! {}).sort("v", direction).limit(n as u64);
    for (position, value) in values.iter().enumerate() {
        assert_eq!(top(Asc, position + 1).await.unwrap(), documents[..=position]);
        let highest = Vec::from_iter(documents[position..].iter().rev().cloned());
        assert_eq!(top(Desc, highest.len()).await.unwrap(), highest);

        let count = async |query| rig.items.count(query).await.unwrap() as usize;
        assert_eq!(count(field("v").eq(value.clone())).await, 1, "= {value}");
        assert_eq!(count(field("v").lt(value.clone())).await, position, "< {value}");
        assert_eq!(count(field("v").gte(value.clone())).await, highest.len(), ">= {value}");
    }
    assert_eq!(
        rig.items.count(field("v").is_in(values.to_vec())).await.unwrap(),
        values.len() as u64
    );
    assert_eq!(rig.proxy.count("/_find"), 0, "the view was not used");
}

/// Streams by `n`, and has `meanwhile` happen after the first of several pages was read.
async fn interrupted(rig: &Rig, direction: Direction, meanwhile: impl Future) -> Vec<Document> {
    let mut stream = rig.items.all(query! {}).sort("n", direction).stream();
    let mut documents = Vec::from_iter(stream.try_next().await.unwrap());
    meanwhile.await;
    while let Some(document) = stream.try_next().await.unwrap() {
        documents.push(document);
    }
    documents
}

rigged! {
    async fn long_and_wide_strings_keep_their_order(rig) {
        let long = |tail| "x".repeat(300) + tail;
        let edge = |tail| "y".repeat(254) + tail;
        let strings = [
            "".into(),
            "\0".into(),
            "B".into(),
            "a".into(),
            "x".repeat(255),
            "x".repeat(256),
            long("a"),
            long("b"),
            edge("\u{e000}"),
            edge("😀a"),
            edge("😀b"),
            "\u{d7fe}".into(),
            "\u{d7ff}".into(),
            "\u{d7ff}0".into(),
            "\u{ffff}".into(),
            "😀".into(),
            "\u{10ffff}".into(),
        ];
        check_order(rig, &strings.map(Value::from)).await;
    }

    async fn numbers_that_javascript_rounds_keep_their_order(rig) {
        let (int, float) = (Value::Int, Value::Float);
        let numbers = [
            float(f64::MIN),
            int(i64::MIN),
            int(i64::MIN + 1),
            int(-(1 << 53) - 1),
            int(-(1 << 53)),
            float(-1e-310),
            float(-5e-324),
            float(-0.0),
            float(5e-324),
            float(1e-323),
            float(1e-300),
            float(0.1),
            int((1 << 53) - 1),
            int(1 << 53),
            int((1 << 53) + 1),
            float(2f64.powi(62)),
            int((1 << 62) + 1),
            int(i64::MAX),
            float(2f64.powi(63)),
            float(1e21),
            float(f64::MAX),
        ];
        check_order(rig, &numbers).await;
    }

    async fn a_field_name_is_data_in_the_map_function(rig) {
        for name in
            ["\"]; throw 1; //", "FIELDS", "\\\u{2028}😀", "_id", "__proto__", "toString", ""]
        {
            let mut document = doc! { "id": "a" };
            document.insert(name, 1);
            rig.items.set(vec![document, doc! { "id": "b" }]).await.unwrap();
            rig.db.create_index(ITEMS, [name]).await.unwrap();
            let (n, requests) = rig.traced(rig.items.count(field(name).eq(1))).await;
            assert!(n == 1 && requests.len() == 1 && requests[0].contains("_view"), "{name}");
        }
    }

    async fn an_index_or_a_database_that_another_process_drops_changes_no_answer(rig) {
        rig.fill(50).await;
        for round in 0..3 {
            rig.db.create_index(ITEMS, ["n"]).await.unwrap();
            rig.other.drop_index(ITEMS, ["n"]).await.unwrap();
            let below = field("n").lt(2);
            match round {
                0 => assert_eq!(rig.items.count(below).await.unwrap(), 2),
                1 => assert_eq!(rig.items.all(below).await.unwrap(), [0, 1].map(item)),
                _ => assert_eq!(
                    rig.items.all(below).sort("n", Desc).await.unwrap(),
                    [1, 0].map(item)
                ),
            }
        }
        rig.db.create_index(ITEMS, ["n"]).await.unwrap();
        rig.other.drop_collection(ITEMS).await.unwrap();
        rig.direct.set(item(7)).await.unwrap();
        assert_eq!(rig.items.all(field("n").eq(7)).await.unwrap(), [item(7)]);
        rig.other.drop_collection(ITEMS).await.unwrap();
        assert_eq!(rig.items.set((field("n").eq(7), Delete)).await.unwrap().n, 0);
        assert_eq!(rig.items.set(item(8)).await.unwrap().n, 1);
    }

    async fn a_stream_outlives_its_index(rig) {
        rig.fill(1100).await;
        rig.db.create_index(ITEMS, ["n"]).await.unwrap();
        let dropped = async { rig.other.drop_index(ITEMS, ["n"]).await.unwrap() };
        let found = interrupted(rig, Desc, dropped).await;
        assert_eq!(ids_of(&found), Vec::from_iter((0..1100).rev().map(id)));
    }

    async fn a_document_that_moves_ahead_of_a_stream_comes_once(rig) {
        rig.fill(1100).await;
        rig.db.create_index(ITEMS, ["n"]).await.unwrap();
        let moved = async {
            rig.direct.set((field("id").eq(id(0)), Values::new().set("n", 5000))).await.unwrap()
        };
        assert_eq!(ids_of(&interrupted(rig, Asc, moved).await), Vec::from_iter((0..1100).map(id)));
    }

    async fn a_view_that_the_server_cannot_build_is_done_without(rig) {
        rig.fill(50).await;
        rig.db.create_index(ITEMS, ["n"]).await.unwrap();
        rig.proxy.inject(Fault::http(500, r#"{"error":"os_process_error"}"#).on("/_view/"));
        let found = streamed(rig.items.all(field("n").gt(47)).sort("n", Desc)).await.unwrap();
        assert_eq!(found, [49, 48].map(item));
        assert_eq!(rig.items.count(field("n").gt(47)).await.unwrap(), 2);
        assert!(rig.proxy.faults() > 0);
    }
}
