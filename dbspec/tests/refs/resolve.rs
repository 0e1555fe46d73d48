use dbspec::{
    Document, ErrorKind, Value, doc,
    refs::{DbRef, ForwardRef, Resolver},
    script,
};
use futures_util::TryStreamExt;
use serde_json::json;

use crate::collection;

#[tokio::test]
async fn a_db_is_followed_only_where_it_was_handed_in() {
    let ada = doc! { "id": "ada", "team": DbRef::new("teams", "t"), "pal": ForwardRef::new("bob") };
    let users = collection("users", [ada.clone(), doc! { "id": "bob" }]).await;
    let post = doc! { "id": "p", "by": DbRef::new("users", "ada").with_database("crm") };
    let posts = collection("posts", [post.clone()]).await;
    // A namesake in the starting database, which nothing refers to.
    posts.database().collection("users").unwrap().set(doc! { "id": "ada" }).await.unwrap();

    let alone = Resolver::new().resolve_id(&posts, "p").await.unwrap();
    let skipped = json!([{ "database": "crm", "collection": "users", "id": "ada" }]);
    let documents = json!({ "posts": { "p": post } });
    assert_eq!(json!(alone), json!({ "documents": documents, "missing": [], "skipped": skipped }));

    let resolver = Resolver::new().database("crm", users.database().clone());
    let joined = resolver.resolve_id(&posts, "p").await.unwrap();
    let expected = json!({
        "documents": documents,
        "missing": [{ "database": "crm", "collection": "teams", "id": "t" }],
        "databases": { "crm": { "users": { "ada": ada, "bob": { "id": "bob" } } } },
    });
    assert_eq!(json!(joined), expected);
    let author = joined.get("posts", "p").unwrap().follow(&post["by"]).unwrap();
    assert_eq!(author.follow(ForwardRef::new("bob")).unwrap().address().database(), Some("crm"));

    let found: Vec<_> = resolver.referrers(&posts, &users, "ada").try_collect().await.unwrap();
    assert_eq!(found, [post]);
    let unnamed = Resolver::new().referrers(&posts, &users, "ada").try_next().await;
    assert_eq!(unnamed.unwrap_err().kind(), ErrorKind::InvalidQuery);
}

#[tokio::test]
async fn a_database_that_names_itself_gives_each_document_once() {
    let own = doc! { "id": "a", "me": DbRef::new("nodes", "a").with_database("app") };
    let nodes = collection("nodes", [own.clone()]).await;
    let resolver = Resolver::new().database("app", nodes.database().clone());
    let resolved = resolver.resolve_id(&nodes, "a").await.unwrap();
    assert_eq!(json!(resolved), json!({ "documents": { "nodes": { "a": own } }, "missing": [] }));
}

#[tokio::test]
async fn references_to_what_cannot_exist_dangle() {
    let nodes = collection("nodes", [doc! { "id": "1.5" }, doc! { "id": "xyz" }]).await;
    let to = [
        DbRef::new("nodes", "x".repeat(8 << 20)),
        DbRef::new("nodes", 1.5),
        DbRef::new("nodes", doc! { "$oid": "xyz" }),
        DbRef::new("system.users", "a"),
    ];
    let resolved = Resolver::new().resolve(&nodes, [doc! { "to": &to }]).await.unwrap();
    let missing = to.map(|to| json!({ "collection": to.collection(), "id": to.id() }));
    assert!(json!(resolved) == json!({ "documents": {}, "missing": missing }));
}

#[tokio::test]
async fn a_result_is_cut_only_when_something_is_left() {
    let link = |id, next| doc! { "id": id, "next": ForwardRef::new(next) };
    let ring = collection("ring", [link("a", "b"), link("b", "c"), link("c", "a")]).await;
    for bound in 0..4 {
        for resolver in [Resolver::new().depth(bound), Resolver::new().limit(bound)] {
            let by_id = resolver.resolve_id(&ring, "a").await.unwrap();
            assert_eq!(by_id.documents().len(), (bound + 1).min(3), "{resolver:?}");
            assert_eq!(by_id.is_truncated(), bound < 2, "{resolver:?}");
            let by_document = resolver.resolve(&ring, [link("a", "b")]).await.unwrap();
            assert_eq!(json!(by_document), json!(by_id));
        }
    }
}

#[tokio::test]
async fn a_start_nested_100_000_deep_does_not_overflow_the_stack() {
    let nodes = collection("nodes", [doc! { "id": "a" }]).await;
    let deep = (0..100_000).fold(Value::from(ForwardRef::new("a")), |inner, _| [inner].into());
    let start = doc! { "to": DbRef::new("nodes", deep) };
    let resolved = Resolver::new().resolve(&nodes, [start.clone()]).await.unwrap();
    assert!(resolved.get("nodes", "a").is_some());
    let refusal = Resolver::new().populate(&nodes, [start]).await.unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::TooLarge);
}

#[tokio::test]
async fn a_malformed_resolve_request_is_an_invalid_query() {
    let nodes = collection("nodes", []).await;
    for rest in
        [r#""id": 1"#, r#""depth": 1"#, r#""id": "a", "depth": -1"#, r#""id": "a", "depth": 0.5"#]
    {
        let request = format!(r#"{{"op": "resolve", "collection": "nodes", {rest}}}"#);
        let reply = script::execute(nodes.database(), &request).await;
        assert!(reply.starts_with(r#"{"error":{"kind":"invalid_query""#), "{rest}: {reply}");
    }
}

#[test]
fn the_models_refuse_what_they_could_not_encode() {
    assert!(DbRef::new("users", 1).with_extra("$db", "other").is_err());
    for other in [r#"{"_document": 1}"#, r#"{"_document": "a", "b": 1}"#, r#""a""#] {
        assert!(serde_json::from_str::<ForwardRef>(other).is_err(), "{other}");
    }
    let dated: Document = r#"{"$ref": "days", "$id": {"$date": "2024-01-02"}}"#.parse().unwrap();
    let reference: DbRef = dated.clone().into_typed().unwrap();
    assert_eq!(Document::from_typed(&reference).unwrap(), dated);
}
