//! What happens to a document whose id is already stored.

use dbspec::{
    Document, Index, doc,
    transfer::{self, Imported, Mode},
};

use crate::{contents, empty};

async fn onto_stored(mode: Mode) -> (Imported, Vec<Document>) {
    let collection = empty().await;
    collection.set([doc! { "id": "a", "n": 0, "old": true }, doc! { "id": "z" }]).await.unwrap();
    let input = br#"{"id":"a","n":1,"a.b":1} {"id":"b","n":2,"first":true} {"id":"b","n":3}"#;
    let imported = transfer::import(&collection, &input[..]).mode(mode).await.unwrap();
    (imported, contents(&collection).await)
}

#[tokio::test]
async fn a_replacement_is_counted() {
    let (imported, documents) = onto_stored(Mode::Replace).await;
    assert_eq!(
        documents,
        [doc! { "id": "a", "n": 1, "a.b": 1 }, doc! { "id": "b", "n": 3 }, doc! { "id": "z" }]
    );
    assert_eq!((imported.stored, imported.replaced, imported.repeated_ids), (3, 1, 1));
}

#[tokio::test]
async fn an_insert_leaves_what_is_there() {
    let (imported, documents) = onto_stored(Mode::Insert).await;
    assert_eq!(
        documents[..2],
        [doc! { "id": "a", "n": 0, "old": true }, doc! { "id": "b", "n": 2, "first": true }]
    );
    assert_eq!((imported.stored, imported.already_stored, imported.replaced), (1, 2, 0));
}

#[tokio::test]
async fn a_merge_keeps_the_other_fields() {
    let (imported, documents) = onto_stored(Mode::Merge).await;
    let a = doc! { "id": "a", "n": 1, "old": true, "a.b": 1 };
    assert_eq!(documents[..2], [a, doc! { "id": "b", "n": 3, "first": true }]);
    assert_eq!((imported.stored, imported.merged, imported.replaced), (3, 1, 0));
}

#[tokio::test]
async fn an_id_of_an_earlier_batch_is_not_counted_as_stored_before() {
    let text = "x".repeat(1 << 20);
    let input =
        String::from_iter((0..20).map(|n| format!("{{\"id\":{},\"text\":\"{text}\"}}\n", n % 3)));
    for mode in [Mode::Replace, Mode::Merge] {
        let collection = empty().await;
        collection.set(doc! { "id": "0" }).await.unwrap();
        let imported = transfer::import(&collection, input.as_bytes()).mode(mode).await.unwrap();
        assert_eq!((imported.replaced + imported.merged, imported.repeated_ids), (1, 17));
    }
}

#[tokio::test]
async fn every_mode_refuses_a_duplicate_and_stores_the_rest() {
    for mode in [Mode::Replace, Mode::Insert, Mode::Merge] {
        let collection = empty().await;
        collection.database().create_index("c", Index::new(["v"]).unique()).await.unwrap();
        let input = br#"{"id":"a","v":1} {"id":"b","v":1} {"v":2} {"\u0000":0}"#;
        let error = transfer::import(&collection, &input[..]).mode(mode).await.unwrap_err();
        assert_eq!((error.imported().stored, error.imported().refused), (2, 2), "{mode:?}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn merges_that_race_lose_no_field() {
    let collection = empty().await;
    let merges = (0..8).map(|writer| {
        let collection = collection.clone();
        let input = String::from_iter((0..200).map(|n| format!("{{\"id\":{n},\"f{writer}\":1}}")));
        tokio::spawn(async move {
            transfer::import(&collection, input.as_bytes()).mode(Mode::Merge).await
        })
    });
    for merge in Vec::from_iter(merges) {
        merge.await.unwrap().unwrap();
    }
    assert_eq!(Vec::from_iter(contents(&collection).await.iter().map(Document::len)), [9; 200]);
}
