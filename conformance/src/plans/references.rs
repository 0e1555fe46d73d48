//! Following references: CouchDB's proposal for forward references, extended to DBRefs.

use dbspec::{
    Collection, Document, Query, doc, field,
    refs::{DbRef, ForwardRef, Resolved, Resolver},
    script,
};
use futures_util::TryStreamExt;
use serde_json::{Value as Json, json};

use crate::{check::Outcome, context::Context};

fn person(id: &str, first: &str, last: &str, friend: &str) -> Document {
    doc! { "id": id, "FirstName": first, "LastName": last, "Friends": [{ "_document": friend }] }
}

/// The proposal's three friends, who form a cycle. Each comes before the one that they refer to.
async fn friends(cx: &Context) -> Outcome<(Collection, [Document; 3])> {
    let friends = [
        person("crobin", "Claire", "Robins", "fbigg"),
        person("fbigg", "Fred", "Biggins", "hherbert"),
        person("hherbert", "Hugh", "Herbert", "crobin"),
    ];
    let people = cx.collection(&["Friends"]).await?;
    people.set(friends.clone()).await?;
    people.set(person("stranger", "Sam", "Smith", "crobin")).await?;
    Ok((people, friends))
}

fn ids(resolved: &Resolved) -> Vec<&str> {
    resolved.documents().map(|reached| reached.address().id()).collect()
}

pub(super) async fn three_friends_come_once_each_and_untouched(cx: &Context) -> Outcome {
    let (people, friends) = friends(cx).await?;
    let fred = people.get(field("id").eq("fbigg")).await?;
    ensure_eq!(fred.as_ref(), Some(&friends[1]), "an ordinary read");

    let resolved = Resolver::new().resolve(&people, fred).await?;
    ensure_eq!(Vec::from_iter(resolved.documents().map(|found| found.document().clone())), friends);
    ensure_eq!((resolved.missing().len(), resolved.is_truncated()), (0, false));

    let mut person = resolved.get(people.name(), "fbigg");
    for next in ["Hugh", "Claire", "Fred"] {
        person = person.and_then(|person| person.follow(person["Friends"].as_array()?.first()?));
        ensure_eq!(person.and_then(|person| person.document()["FirstName"].as_str()), Some(next));
    }
    Ok(())
}

pub(super) async fn the_resolve_request_reports_a_cut_and_a_missing_start(cx: &Context) -> Outcome {
    let (people, [claire, fred, hugh]) = friends(cx).await?;
    let name = people.name();
    let two = json!({ name: { "fbigg": fred, "hherbert": hugh } });
    let three = json!({ name: { "crobin": claire, "fbigg": fred, "hherbert": hugh } });
    for (id, depth, result) in [
        ("fbigg", 2, json!({ "documents": three, "missing": [] })),
        ("fbigg", 1, json!({ "documents": two, "missing": [], "truncated": true })),
        ("x", 0, json!({ "documents": {}, "missing": [{ "collection": name, "id": "x" }] })),
    ] {
        let request = json!({ "op": "resolve", "collection": name, "id": id, "depth": depth });
        let reply = script::execute(&cx.db, &request.to_string()).await;
        ensure_eq!(serde_json::from_str::<Json>(&reply)?, json!({ "ok": result }), "{request}");
    }
    Ok(())
}

pub(super) async fn each_form_of_id_finds_its_document_or_dangles(cx: &Context) -> Outcome {
    let (posts, users) = (cx.collection(&[]).await?, cx.collection(&[]).await?);
    let (hex, name) = ("60a6fe9a54f4180c86309efa", users.name());
    let user = |id| doc! { "id": id };
    users.set(["-7", "8", hex, "_odd/\"é\0", "null", "unreached"].map(user)).await?;
    users.set(doc! { "id": "ada", "mentor": { "_document": "8" } }).await?;
    posts.set(doc! { "id": "8" }).await?;
    let post = doc! {
        "id": "post",
        "by": DbRef::new(name, "ada"),
        "deep": [[{ "in": [DbRef::new(name, -7.0)] }], DbRef::new(name, doc! { "$oid": hex })],
        "odd": { "$id": "_odd/\"é\0", "$ref": name },
        "dangling": [DbRef::new(name, 9), DbRef::new(name, None::<i32>), ForwardRef::new("")],
        "data": [{ "_document": "8", "also": 1 }, { "_document": 8 }, { "$ref": name }],
    };
    posts.set(post).await?;

    let resolved = Resolver::new().resolve_id(&posts, "post").await?;
    for id in ["-7", "8", hex, "_odd/\"é\0", "ada"] {
        ensure!(resolved.get(name, id).is_some(), "{id:?} is not among {:?}", ids(&resolved));
    }
    ensure_eq!(resolved.documents().len(), 6, "among {:?}", ids(&resolved));
    let mut missing = Vec::from_iter(resolved.missing().map(|at| (at.id(), at.collection())));
    missing.sort_unstable();
    ensure_eq!(missing, [("", posts.name()), ("9", name), ("null", name)]);
    Ok(())
}

pub(super) async fn a_level_may_be_wider_than_the_default_limit(cx: &Context) -> Outcome {
    let nodes = cx.collection(&[]).await?;
    let leaves = Vec::from_iter((0..1200).map(|n| format!("{n:04}")));
    nodes.set(Vec::from_iter(leaves.iter().map(|id| doc! { "id": id }))).await?;
    let root = doc! { "leaves": Vec::from_iter(leaves.iter().map(ForwardRef::new)) };

    let resolved = Resolver::new().resolve(&nodes, [root.clone()]).await?;
    ensure_eq!(ids(&resolved), leaves);
    let cut = Resolver::new().limit(10).resolve(&nodes, [root]).await?;
    ensure_eq!(ids(&cut), &leaves[..10]);
    ensure!(cut.is_truncated() && !resolved.is_truncated(), "only the cut result says so");
    Ok(())
}

pub(super) async fn populate_stops_at_its_depth(cx: &Context) -> Outcome {
    let (people, [claire, mut fred, mut hugh]) = friends(cx).await?;
    hugh.insert("Friends", [claire]);
    fred.insert("Friends", [hugh]);
    let found = people.all(field("id").eq("fbigg")).await?;
    ensure_eq!(Resolver::new().depth(2).populate(&people, found).await?, [fred]);
    Ok(())
}

pub(super) async fn referrers_are_found_by_either_kind(cx: &Context) -> Outcome {
    let (people, [claire, ..]) = friends(cx).await?;
    let posts = cx.collection(&["by"]).await?;
    let by = |id, by| doc! { "id": id, "by": by };
    posts.set(by("a", DbRef::new(people.name(), "fbigg"))).await?;
    posts.set(by("b", DbRef::new(people.name(), "crobin"))).await?;
    posts.set(by("c", DbRef::new(people.name(), "fbigg").with_database("elsewhere"))).await?;
    posts.set(doc! { "id": "d", "by": ForwardRef::new("fbigg") }).await?;

    let referrers =
        |among| Resolver::new().referrers(among, &people, "fbigg").try_collect::<Vec<_>>();
    ensure_eq!(referrers(&people).await?, [claire]);
    ensure_eq!(referrers(&posts).await?, posts.all(Query::all()).limit(1).await?);
    Ok(())
}
