//! The language's indexes go along when a database is copied.

use dbspec::{CollectionExt, ErrorKind, doc, transfer};

#[tokio::test]
async fn a_copy_has_its_indexes_and_keeps_their_rules() {
    let source = dbspec::open("memory://").await.unwrap();
    let target = dbspec::open("sqlite::memory:").await.unwrap();
    let users = source.collection("users").unwrap().mql();
    users.create_index(doc! { "mails": 1 }).unique(true).sparse(true).await.unwrap();
    users.create_index(doc! { "a.b": 1, "n": -1 }).await.unwrap();
    users.insert_many([doc! { "mails": ["x", "y"] }, doc! {}, doc! {}]).await.unwrap();

    transfer::copy(&source, &target).await.unwrap();
    assert_eq!(
        target.list_indexes("users").await.unwrap(),
        source.list_indexes("users").await.unwrap()
    );
    let twice = target.collection("users").unwrap().mql().insert_one(doc! { "mails": "y" });
    assert_eq!(twice.await.unwrap_err().kind(), ErrorKind::Duplicate);
}
