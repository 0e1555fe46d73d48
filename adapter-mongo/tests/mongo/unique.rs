//! Unique indexes as the server has them, and where its rule for arrays shows.

use dbspec::{ErrorKind, Index, Path, Query, doc, engine::Engine, field};
use futures_util::TryStreamExt;

use crate::{Fixture, bson};

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn the_stored_form_binds_other_programs_too() {
    let f = Fixture::new().await;
    f.db.create_index(f.things.name(), Index::new(["mail"]).unique()).await.unwrap();
    let listed: Vec<_> = f.outsider.list_indexes().await.unwrap().try_collect().await.unwrap();
    let unique =
        listed.iter().find(|it| it.options.as_ref().unwrap().unique == Some(true)).unwrap();
    let options = unique.options.as_ref().unwrap();
    let types = [-1, 1, 2, 3, 4, 5, 7, 8, 9, 11, 12, 13, 14, 15, 16, 17, 18, 19, 127].to_vec();
    assert_eq!(options.name.as_deref(), Some(r#"dbspec-unique:["mail"]"#));
    assert_eq!(unique.keys, bson::doc! { "mail": 1, "_id.33d2e3e1bcf237f9": 1 });
    assert_eq!(options.partial_filter_expression, Some(bson::doc! { "mail": { "$type": types } }));
    assert_eq!(Engine::of(&f.things).left_out(Query::all()).await.unwrap(), [""; 0]);

    f.things.set(doc! { "mail": 1 }).await.unwrap();
    assert!(f.outsider.insert_one(bson::doc! { "mail": 1.0 }).await.is_err());
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn the_server_looks_inside_arrays_and_so_refuses_more() {
    let f = Fixture::new().await;
    f.db.create_index(f.things.name(), Index::new(["a", "b"]).unique()).await.unwrap();
    f.things.set(doc! { "a": [1, 2], "b": 0 }).await.unwrap();
    let refusals = [
        (doc! { "a": [2, 3], "b": 0 }, ErrorKind::Duplicate),
        (doc! { "a": 1, "b": 0 }, ErrorKind::Duplicate),
        (doc! { "a": [7], "b": [8] }, ErrorKind::InvalidDocument),
    ];
    for (document, kind) in refusals {
        assert_eq!(f.things.set(document).await.unwrap_err().kind(), kind);
    }
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn a_name_that_the_server_cannot_index_is_refused() {
    let f = Fixture::new().await;
    let paths = [Path::from("a.b"), "$a".into(), "".into(), field("a").at("0").into()];
    for path in paths {
        let created = f.db.create_index(f.things.name(), Index::new([path]).unique()).await;
        assert_eq!(created.unwrap_err().kind(), ErrorKind::Unsupported);
    }
    assert_eq!(f.db.list_indexes(f.things.name()).await.unwrap(), []);
}
