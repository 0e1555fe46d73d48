//! An application's own types: checked collections, typed paths, and the update that never inserts.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use dbspec::{
    Bytes, Capability, Collection, CollectionExt, Date, ErrorKind, Fields, Index, Query, Update,
    Values, by_id, crud::WriteModel, doc, field, query,
};
use serde::{Deserialize, Serialize};

use super::{exists, finds, numbered, together};
use crate::{
    check::{Outcome, refused},
    context::Context,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, Fields)]
#[serde(rename_all = "camelCase")]
struct Player {
    id: String,
    #[serde(with = "dbspec::timestamp")]
    last_seen: SystemTime,
    #[serde(default = "three")]
    lives: u8,
    #[serde(default)]
    class: Class,
    avatar: Option<Bytes>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Class {
    #[default]
    Novice,
    Mage,
}

fn three() -> u8 {
    3
}

fn player(id: &str) -> Player {
    let (last_seen, avatar) = (UNIX_EPOCH + Duration::from_millis(1500), Some([0, 255, 7].into()));
    Player { id: id.into(), last_seen, lives: 1, class: Class::Mage, avatar }
}

/// With `new`, and with `old`, which has only the first two fields.
async fn players(cx: &Context) -> Outcome<(Collection, Collection<Player>)> {
    let plain = cx.collection(&["lives", "lastSeen", "avatar"]).await?;
    let players = cx.db.collection_of::<Player>(plain.name())?;
    plain.set(doc! { "id": "old", "lastSeen": Date::from_millis(1000)? }).await?;
    players.set(player("new")).await?;
    Ok((plain, players))
}

pub(super) async fn typed_paths_find_what_is_read(cx: &Context) -> Outcome {
    let (plain, players) = players(cx).await?;
    ensure_eq!(players.get(by_id("new")).await?, Some(player("new")));
    let cases: [(Query, &[&str]); 9] = [
        (Player::LAST_SEEN.gt(UNIX_EPOCH + Duration::from_secs(1)), &["new"]),
        (Player::LIVES.gte(1), &["new", "old"]),
        (Player::LIVES.ne(3), &["new"]),
        (!Player::LIVES.eq(3), &["new"]),
        (Player::CLASS.is_in([Class::Novice]), &["old"]),
        (Player::AVATAR.is_none(), &["old"]),
        (Player::AVATAR.eq(Bytes::from([0, 255, 7])), &["new"]),
        (Player::AVATAR.eq(Bytes::from([0, 255])), &[]),
        (query! { "class": Class::Mage }, &["new"]),
    ];
    for (query, expected) in cases {
        finds(&plain, &query, expected).await.map_err(|stop| stop.context(format!("{query:?}")))?;
    }
    Ok(())
}

pub(super) async fn racing_updates_start_from_a_default_once(cx: &Context) -> Outcome {
    let (plain, players) = players(cx).await?;
    let gain =
        async |_, plain: Collection| Ok(plain.update(Query::all(), Player::LIVES.inc(1)).await?.n);
    ensure_eq!(together(&plain, 8, gain).await?, [2; 8]);
    let lives = players.all(Query::all()).await?.into_iter().map(|player| player.lives);
    ensure_eq!(Vec::from_iter(lives), [9, 11]);
    Ok(())
}

pub(super) async fn update_never_inserts_and_counts_its_matches(cx: &Context) -> Outcome {
    let collection = cx.absent()?;
    ensure_eq!(collection.update(by_id("a"), doc! { "n": 1 }).await?.n, 0);
    ensure_eq!(collection.update(Query::all(), Update::new().inc("n", 1)).await?.n, 0);
    ensure!(!exists(&collection).await?, "an update of nothing created its collection");

    collection
        .set([doc! { "id": "a", "n": 1, "_id": 7 }, doc! { "id": "b", "n": 2, "m": 0 }])
        .await?;
    ensure_eq!(collection.update(Query::all(), Values::new().set("n", 2).unset("m")).await?.n, 2);
    ensure_eq!(collection.update(Query::all(), doc! { "n": 2 }).await?.n, 2);
    // As in the four methods, and unlike in the CRUD API, this is an ordinary name.
    ensure_eq!(collection.update(field("_id").eq(7), Update::new().inc("_id", 1)).await?.n, 1);
    for values in [doc! { "$set": { "n": 3 } }, doc! { "id": "c" }] {
        refused(collection.update(by_id("a"), values).await, ErrorKind::InvalidDocument)?;
    }
    let expected = [doc! { "id": "a", "n": 2, "_id": 8 }, doc! { "id": "b", "n": 2 }];
    ensure_eq!(collection.all(Query::all()).await?, expected);
    Ok(())
}

pub(super) async fn no_upsert_creates_what_the_type_cannot_read(cx: &Context) -> Outcome {
    let (plain, players) = players(cx).await?;
    let (stub, crud) = (ErrorKind::InvalidDocument, players.crud());
    refused(players.set((by_id("x"), doc! { "lives": 2 })).await, stub)?;
    refused(players.set((Player::LIVES.eq(9), doc! { "lives": 2 })).await, stub)?;
    refused(crud.update_one(by_id("x"), Player::LIVES.inc(1)).upsert(true).await, stub)?;
    refused(crud.find_one_and_update(by_id("x"), Player::LIVES.inc(1)).upsert(true).await, stub)?;
    let batch =
        ["x", "y"].map(|id| WriteModel::update_one(by_id(id), Player::LIVES.inc(1)).upsert(true));
    refused(crud.bulk_write(batch).await.map_err(Into::into), stub)?;
    // A compare-and-set that loses is still a conflict.
    let lost = players.set((by_id("new").and(Player::LIVES.eq(2)), doc! { "lives": 3 })).await;
    refused(lost, ErrorKind::Conflict)?;
    finds(&plain, &Query::all(), &["new", "old"]).await?;

    ensure_eq!(players.set((by_id("whole"), doc! { "lastSeen": UNIX_EPOCH })).await?.n, 1);
    ensure_eq!(players.get(by_id("whole")).await?.map(|player| player.lives), Some(3));
    Ok(())
}

pub(super) async fn a_checked_read_is_never_cut_in_silence(cx: &Context) -> Outcome {
    let players = cx.db.collection_of::<Player>(cx.collection(&[]).await?.name())?;
    players.set(Vec::from_iter((0..1001).map(|n| player(&numbered(n))))).await?;
    refused(players.all(Query::all()).await, ErrorKind::TooLarge)?;
    ensure_eq!(players.all(Query::all()).skip(1).await?.len(), 1000);
    ensure_eq!(players.all(Query::all()).limit(1000).await?.len(), 1000);
    Ok(())
}

pub(super) async fn no_change_leaves_what_the_type_cannot_read(cx: &Context) -> Outcome {
    #[derive(Serialize, Deserialize, Fields)]
    struct Account {
        balance: u64,
        level: u8,
        owner: Owner,
    }
    #[derive(Serialize, Deserialize)]
    struct Owner {
        name: String,
    }
    #[derive(Serialize, Deserialize, Fields)]
    struct Renamed {
        #[serde(alias = "balance")]
        cents: u64,
    }

    let plain = cx.collection(&["balance"]).await?;
    let accounts = cx.db.collection_of::<Account>(plain.name())?;
    let stored = doc! { "id": "a", "balance": 0, "level": 255, "owner": { "name": "Ada" } };
    plain.set(&stored).await?;
    let misfit = ErrorKind::InvalidDocument;
    for query in [by_id("a"), Query::all()] {
        for update in
            [Account::BALANCE.inc(-1), Account::LEVEL.inc(1), Update::new().inc("balance", 0.5)]
        {
            refused(accounts.update(&query, update.clone()).await, misfit)?;
            let twice =
                [by_id("b"), query.clone()].map(|it| WriteModel::update_one(it, update.clone()));
            refused(accounts.crud().bulk_write(twice).await.map_err(Into::into), misfit)?;
        }
        for values in [Values::new().unset("level"), doc! { "owner": {} }.into()] {
            refused(accounts.update(&query, values.clone()).await, misfit)?;
            refused(accounts.set((&query, values)).await, misfit)?;
        }
        let renamed = cx.db.collection_of::<Renamed>(plain.name())?;
        refused(renamed.update(&query, Renamed::CENTS.inc(1)).await, misfit)?;
    }
    refused(accounts.typed().set(doc! { "id": "a", "level": 1 }).await, misfit)?;
    refused(accounts.typed().set(Owner { name: "Bob".into() }).await, misfit)?;
    ensure_eq!(plain.all(Query::all()).await?, [stored]);

    // One that does not fit yet can be mended a step at a time.
    plain.set(doc! { "id": "a" }).await?;
    ensure_eq!(accounts.update(by_id("a"), Account::LEVEL.set(1)).await?.n, 1);
    Ok(())
}

pub(super) async fn a_rename_does_not_end_a_unique_index(cx: &Context) -> Outcome {
    #[derive(Serialize, Deserialize, Fields)]
    struct Product {
        variants: Vec<Variant>,
    }
    #[derive(Serialize, Deserialize, Fields)]
    struct Variant {
        code: String,
    }

    cx.need(Capability::Unique).await?;
    let plain = cx.absent()?;
    plain.create_index(Index::new([field("variants").each().at("sku")]).unique()).await?;
    plain.set(doc! { "variants": [{ "sku": "tea" }] }).await?;

    let products = cx.db.collection_of::<Product>(plain.name())?;
    let rename = Product::VARIANTS
        .elements(|_| Query::all(), |_| Update::new().rename("sku", Variant::CODE));
    refused(products.update(Query::all(), rename.clone()).await, ErrorKind::InvalidQuery)?;
    products
        .create_index(Index::new([Product::VARIANTS.each().at(Variant::CODE)]).unique())
        .await?;
    ensure_eq!(products.update(Query::all(), rename).await?.n, 1);
    let again = Product { variants: vec![Variant { code: "tea".into() }] };
    refused(products.set(again).await, ErrorKind::Duplicate).map(drop)
}
