//! Indexes that expire. Whatever has expired may be gone before the call that would delete it.

use std::time::Duration;

use dbspec::{
    Capability, Collection, CollectionExt, Date, ErrorKind, Index, Path, Query, Value, doc, field,
    limits::MAX_EXPIRY_SECONDS, script,
};
use serde_json::json;

use super::{changes::next, exists, ids};
use crate::{
    check::{Outcome, Stop, refused},
    context::Context,
};

const HOUR: Duration = Duration::from_secs(3600);

fn minutes_ago(minutes: i64) -> Outcome<Value> {
    Ok(Date::from_millis(Date::now().millis() - minutes * 60_000)?.into())
}

fn by_age() -> Index {
    Index::new(["at"]).expire_after(HOUR)
}

/// A collection with [`by_age`]. Where the adapter has no expiry, checks its refusal and ends the test.
async fn expiring(cx: &Context) -> Outcome<Collection> {
    let things = cx.absent()?;
    match cx.db.create_index(things.name(), by_age()).await {
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            ensure!(!exists(&things).await?, "what was refused made the collection");
            Err(Stop::Refused("indexes that expire".into()))
        }
        created => Ok(created.map(|()| things)?),
    }
}

async fn left_after_expiry(things: &Collection) -> Outcome<Vec<String>> {
    let before = things.count(Query::all()).await?;
    let deleted = things.database().expire(things.name()).await?.n;
    let left = ids(&things.all(Query::all()).await?);
    ensure!(
        deleted <= before - left.len() as u64,
        "it counts {deleted} of {before}, and left {left:?}"
    );
    Ok(left)
}

pub(crate) async fn only_an_old_date_expires(cx: &Context) -> Outcome {
    let (things, old) = (expiring(cx).await?, minutes_ago(61)?);
    let documents = [
        doc! { "id": "ancient", "at": Date::MIN },
        doc! { "id": "old", "at": &old },
        doc! { "id": "array", "at": [&old, &old] },
        doc! { "id": "future", "at": Date::MAX },
        doc! { "id": "missing", "other": &old },
        doc! { "id": "null", "at": null },
        doc! { "id": "number", "at": 0 },
        doc! { "id": "object", "at": { "at": &old } },
        doc! { "id": "recent", "at": minutes_ago(30)? },
        doc! { "id": "text", "at": "2001-01-01T00:00:00.000Z" },
    ];
    things.set(documents.clone()).await?;
    ensure_eq!(left_after_expiry(&things).await?, ids(&documents[2..]));
    ensure_eq!(cx.db.expire(cx.absent()?.name()).await?.n, 0);
    Ok(())
}

pub(crate) async fn a_nested_date_expires(cx: &Context) -> Outcome {
    let (things, old) = (expiring(cx).await?, minutes_ago(61)?);
    cx.require_index(&things, &Index::new([Path::new(["a", "b"])]).expire_after(HOUR)).await?;
    cx.db.create_index(things.name(), Index::new(["c.d"]).expire_after(HOUR)).await?;
    let documents = [
        doc! { "id": "flat", "at": &old },
        doc! { "id": "nested", "a": { "b": &old } },
        doc! { "id": "dotted", "c.d": &old },
        doc! { "id": "behind an array", "a": [{ "b": &old }] },
        doc! { "id": "other spellings", "a.b": &old, "c": { "d": &old } },
    ];
    things.set(documents.clone()).await?;
    ensure_eq!(left_after_expiry(&things).await?, ids(&documents[3..]));
    Ok(())
}

pub(crate) async fn its_age_is_listed_changed_and_dropped(cx: &Context) -> Outcome {
    let things = expiring(cx).await?;
    let (db, name) = (&cx.db, things.name());
    for again in [by_age(), by_age().plain()] {
        db.create_index(name, again).await?;
        ensure_eq!(db.list_indexes(name).await?, [by_age()]);
    }
    let request = json!({ "op": "createIndex", "collection": name, "fields": ["at"], "expireAfterSeconds": 10_800 });
    ensure_eq!(script::execute(db, &request.to_string()).await, r#"{"ok":null}"#);
    let longer = by_age().expire_after(3 * HOUR);
    ensure_eq!(db.list_indexes(name).await?, std::slice::from_ref(&longer));
    things
        .set([
            doc! { "id": "a", "at": minutes_ago(120)? },
            doc! { "id": "b", "at": minutes_ago(200)? },
        ])
        .await?;
    ensure_eq!(left_after_expiry(&things).await?, ["a"]);
    if db.offers(Capability::Unique) {
        db.create_index(name, Index::new(["at"]).unique()).await?;
        ensure_eq!(db.list_indexes(name).await?, [longer.unique()]);
    }

    db.drop_index(name, ["at"]).await?;
    ensure_eq!(db.list_indexes(name).await?, []);
    things.set(doc! { "id": "c", "at": Date::MIN }).await?;
    ensure_eq!(left_after_expiry(&things).await?, ["a", "c"]);
    db.create_index(name, by_age()).await?;
    ensure_eq!(left_after_expiry(&things).await?, [""; 0]);
    Ok(())
}

pub(crate) async fn it_goes_with_its_collection(cx: &Context) -> Outcome {
    let things = expiring(cx).await?;
    cx.db.drop_collection(things.name()).await?;
    things.set(doc! { "id": "a", "at": Date::MIN }).await?;
    cx.db.create_index(things.name(), ["at"]).await?;
    ensure_eq!(left_after_expiry(&things).await?, ["a"]);
    Ok(())
}

pub(crate) async fn a_malformed_one_creates_nothing(cx: &Context) -> Outcome {
    let things = cx.absent()?;
    for index in [
        Index::new(["a", "b"]).expire_after(HOUR),
        Index::new(["id"]).expire_after(HOUR),
        Index::new([field("a").each()]).expire_after(HOUR),
        by_age().expire_after(Duration::from_millis(1500)),
        by_age().expire_after(Duration::from_secs(MAX_EXPIRY_SECONDS + 1)),
        by_age().expire_after(Duration::MAX),
    ] {
        refused(cx.db.create_index(things.name(), index).await, ErrorKind::InvalidQuery)?;
    }
    for seconds in [json!(-1), json!(0.5), json!("60"), json!(null), json!(1e300)] {
        let request = json!({ "op": "createIndex", "collection": things.name(), "fields": ["at"], "expireAfterSeconds": seconds });
        let reply = script::execute(&cx.db, &request.to_string()).await;
        ensure!(reply.contains(r#""invalid_query""#), "{seconds} gave {reply}");
    }
    ensure!(!exists(&things).await?, "what was refused made the collection");
    Ok(())
}

pub(crate) async fn watchers_see_the_delete(cx: &Context) -> Outcome {
    let things = expiring(cx).await?;
    cx.need(Capability::Changes).await?;
    let mut changes = things.watch().await?;
    things.set(doc! { "id": "a", "at": Date::MIN }).await?;
    // With this age, the latest date to expire is before 1970.
    let longest = Duration::from_secs(MAX_EXPIRY_SECONDS);
    cx.db.create_index(things.name(), Index::new(["made"]).expire_after(longest)).await?;
    things.set(doc! { "id": "b", "made": Date::from_millis(0)? }).await?;
    ensure_eq!(left_after_expiry(&things).await?, ["b"]);
    loop {
        let change = next(&mut changes).await?;
        if change.document.is_none() {
            ensure_eq!(change.id, "a");
            return Ok(());
        }
    }
}

pub(crate) async fn in_mongodbs_language_it_looks_into_arrays(cx: &Context) -> Outcome {
    let (things, old, recent) = (expiring(cx).await?, minutes_ago(61)?, minutes_ago(1)?);
    let mql = things.mql();
    let create = |keys| mql.create_index(keys).expire_after(HOUR);
    refused(create(r#"{"a": 1, "b": 1}"#).await, ErrorKind::InvalidQuery)?;
    refused(create(r#"{"_id": 1}"#).await, ErrorKind::InvalidQuery)?;
    match create(r#"{"a.b": -1}"#).await {
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            return Err(Stop::Refused("indexes that look into arrays".into()));
        }
        created => created?,
    }
    let documents = [
        doc! { "id": "plain", "a": { "b": &old } },
        doc! { "id": "earliest", "a": { "b": [&recent, &old] } },
        doc! { "id": "behind an array", "a": [{ "b": &old }] },
        doc! { "id": "recent", "a": { "b": [&recent, 0] } },
    ];
    things.set(documents).await?;
    ensure_eq!(left_after_expiry(&things).await?, ["recent"]);
    mql.drop_index(r#"{"a.b": -1}"#).await?;
    ensure_eq!(cx.db.list_indexes(things.name()).await?, [by_age()]);

    // A field has one age, in whichever language it is set or ended.
    let ages = async || {
        let listed = cx.db.list_indexes(things.name()).await;
        listed.map(|all| Vec::from_iter(all.iter().filter_map(Index::expiry)))
    };
    mql.drop_index(r#"{"at": 1}"#).await?;
    ensure_eq!(ages().await?, [HOUR; 0]);
    create(r#"{"at": 1}"#).await?;
    cx.db.create_index(things.name(), by_age().expire_after(2 * HOUR)).await?;
    ensure_eq!(ages().await?, [2 * HOUR]);
    create(r#"{"at": 1}"#).await?;
    ensure_eq!(ages().await?, [HOUR]);
    cx.db.drop_index(things.name(), ["at"]).await?;
    ensure_eq!(ages().await?, [HOUR; 0]);
    Ok(())
}
