use dbspec::{
    Date, Query, doc, field,
    refs::{DbRef, ForwardRef, Link, Resolver},
};
use serde::Deserialize;

use crate::collection;

#[derive(Debug, PartialEq, Deserialize)]
struct Person {
    born: Date,
    friends: Vec<Link<Person>>,
}

#[tokio::test]
async fn a_link_is_a_document_or_the_reference_that_stayed() {
    let (born, dangling) = (Date::MIN, DbRef::new("people", "gone"));
    let ada = doc! { "id": "ada", "born": born, "friends": [ForwardRef::new("ada"), &dangling] };
    let people = collection("people", [ada.clone()]).await.typed::<Person>();
    let person = |friend| Person { born, friends: vec![friend, Link::DbRef(dangling.clone())] };
    let inner = person(Link::ForwardRef(ForwardRef::new("ada")));
    let populated = Resolver::new().populate(&people, [ada]).await.unwrap();
    assert_eq!(populated, [person(Link::Populated(inner.into()))]);
}

#[tokio::test]
async fn a_misfit_inside_a_link_names_its_field() {
    let people = collection("people", [doc! { "id": "bob", "born": 1 }]).await.typed::<Person>();
    let ada = doc! { "id": "ada", "born": Date::MIN, "friends": [ForwardRef::new("bob")] };
    let message = Resolver::new().populate(&people, [ada]).await.unwrap_err().to_string();
    assert!(
        message.starts_with(r#"document "ada": field "friends[0]": field "born""#),
        "{message}"
    );
}

#[tokio::test]
async fn a_reference_to_a_projected_start_gets_the_whole_document() {
    let whole = doc! { "id": "a", "v": 1, "me": ForwardRef::new("a") };
    let nodes = collection("nodes", [whole.clone()]).await;
    let projected = nodes.all(Query::all()).include("me").await.unwrap();
    let populated = Resolver::new().populate(&nodes, projected).await.unwrap();
    assert_eq!(populated, [doc! { "id": "a", "me": whole }]);
}

#[tokio::test]
async fn fan_out_and_cycles_meet_a_limit() {
    let repeated = |id, times| vec![ForwardRef::new(id); times];
    let nodes = [
        doc! { "id": "fan", "to": repeated("fan", 10) },
        doc! { "id": "loop", "to": ForwardRef::new("loop") },
        doc! { "id": "heavy", "to": repeated("heavy", 300), "text": "x".repeat(1 << 20) },
        doc! { "id": "wide", "to": [ForwardRef::new("fan"), ForwardRef::new("gone")] },
    ];
    let nodes = collection("nodes", nodes).await;
    for (id, resolver, limit) in [
        ("fan", Resolver::new().depth(2).limit(110), None),
        ("fan", Resolver::new().depth(2).limit(109), Some("109 documents")),
        ("fan", Resolver::new().depth(20), Some("limit of")),
        ("loop", Resolver::new().depth(62), None),
        ("loop", Resolver::new().depth(usize::MAX), Some("64 levels")),
        ("heavy", Resolver::new(), Some("256 MiB")),
        ("wide", Resolver::new().limit(1), Some("1 documents")),
    ] {
        let start = nodes.get(field("id").eq(id)).await.unwrap();
        match (resolver.populate(&nodes, start).await.map(drop), limit) {
            (Ok(()), None) => {}
            (Err(error), Some(limit)) if error.to_string().contains(limit) => {}
            (other, _) => panic!("{id} with {resolver:?} gave {other:?}"),
        }
    }
}
