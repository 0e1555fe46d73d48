//! The test plan of MongoDB's specification for enumerating collections. The database may hold
//! others' collections, so each check is of the names that have this test's tag.

use std::time::Duration;

use dbspec::{CollectionInfo, Delete, ErrorKind, Query, Value, doc, field, query};
use futures_util::TryStreamExt;

use crate::{
    check::{Outcome, refused},
    context::Context,
};

/// The names of the collections that the plan prepares.
struct Prepared {
    /// In order.
    all: Vec<String>,
    capped: Vec<String>,
}

/// A collection and, where there are any, a capped one, each with an index and a document.
async fn prepare(cx: &Context) -> Outcome<Prepared> {
    let (capped, plain) = (format!("{}_capped", cx.tag), format!("{}_plain", cx.tag));
    cx.claim(&capped)?;
    let created = cx.db.create_collection(&capped, doc! { "capped": true, "size": 1 << 16 }).await;
    let capped = if created.is_ok() || cx.db.backend() == "mongodb" {
        vec![created?.name().to_owned()]
    } else {
        refused(created, ErrorKind::Unsupported)?;
        vec![]
    };
    let all = [capped.clone(), vec![plain]].concat();
    for name in &all {
        let collection = cx.claim(name)?;
        if cx.indexed {
            cx.create_index(&collection, &["v"]).await?;
        }
        collection.set(doc! { "v": 1 }).await?;
    }
    Ok(Prepared { all, capped })
}

/// This test's names among those that match, which must all be in order, distinct, and without `$`.
async fn names(cx: &Context, filter: Query) -> Outcome<Vec<String>> {
    let mut names = cx.db.list_collections(filter).names().await?;
    ensure!(names.is_sorted_by(|a, b| a < b), "out of order, or repeated: {names:?}");
    ensure!(!names.iter().any(|name| name.contains('$')), "a name has a `$`: {names:?}");
    names.retain(|name| name.to_lowercase().contains(&cx.tag));
    Ok(names)
}

pub(super) async fn every_name_is_listed_once(cx: &Context) -> Outcome {
    let prepared = prepare(cx).await?;
    ensure_eq!(names(cx, Query::all()).await?, prepared.all);
    Ok(())
}

pub(super) async fn a_filter_sees_the_name_and_the_options(cx: &Context) -> Outcome {
    let Prepared { all, capped } = prepare(cx).await?;
    ensure_eq!(names(cx, query! { "options.capped": true }).await?, capped);
    ensure_eq!(names(cx, !query! { "options.capped": true }).await?, &all[capped.len()..]);
    ensure_eq!(names(cx, field("name").regex("_plain$")).await?, &all[capped.len()..]);
    ensure_eq!(names(cx, field("name").eq(&all[0])).await?, &all[..1]);
    ensure_eq!(names(cx, field("id").exists(false)).await?, all);
    let mistyped = cx.db.list_collections(query! { "name": { "$like": "a" } });
    refused(mistyped.names().await, ErrorKind::InvalidQuery)?;
    Ok(())
}

pub(super) async fn information_and_handles_agree_with_the_names(cx: &Context) -> Outcome {
    let Prepared { all, capped } = prepare(cx).await?;
    let listing = cx.db.list_collections(field("name").regex(&cx.tag));
    let listing = listing.batch_size(1).timeout(Duration::from_secs(300));

    let listed: Vec<CollectionInfo> = listing.clone().stream().try_collect().await?;
    ensure_eq!(Vec::from_iter(listed.iter().map(|info| info.name.clone())), all);
    for CollectionInfo { name, options, .. } in listed {
        if capped.contains(&name) {
            ensure_eq!(options["capped"], Value::Bool(true));
        } else {
            ensure_eq!(options, doc! {});
        }
    }

    let handles = listing.authorized_collections(true).handles().await?;
    ensure_eq!(Vec::from_iter(handles.iter().map(|handle| handle.name())), all);
    for handle in handles {
        ensure_eq!(handle.count(Query::all()).await?, 1);
    }
    Ok(())
}

pub(super) async fn names_come_back_as_written_in_code_point_order(cx: &Context) -> Outcome {
    let endings = [" a", "\"';--", "%41", ".a", "/a", "A", "_a", "a", "é", "\u{ffff}", "😀"];
    let written = endings.map(|ending| format!("{}{ending}", cx.tag));
    for name in written.iter().rev() {
        cx.claim(name)?.set(doc! {}).await?;
    }
    ensure_eq!(names(cx, Query::all()).await?, written);
    Ok(())
}

pub(super) async fn a_collection_is_listed_from_its_first_document_until_dropped(
    cx: &Context,
) -> Outcome {
    let (collection, none) = (cx.absent()?, Vec::<String>::new());
    collection.count(Query::all()).await?;
    collection.set((Query::all(), Delete)).await?;
    ensure_eq!(names(cx, Query::all()).await?, none, "after a read and a delete");
    collection.set(doc! {}).await?;
    collection.set((Query::all(), Delete)).await?;
    ensure_eq!(names(cx, Query::all()).await?, [collection.name()], "once emptied");
    cx.release(collection.name()).await?;
    ensure_eq!(names(cx, Query::all()).await?, none, "once dropped");
    Ok(())
}
