//! Names, ids and values stay data, whatever they would mean to a backend.

use dbspec::{Delete, Desc, Document, ErrorKind, Query, Values, doc, field};

use super::{finds, ids};
use crate::{
    check::{Outcome, refused},
    context::Context,
};

/// Text with a meaning in SQL, JSON paths, MongoDB, JavaScript or URLs.
const FRAGMENTS: [&str; 20] = [
    "'",
    "\"",
    "`]",
    "\\",
    "\\u0041\\\"",
    "' OR '1'='1",
    "\"); DROP TABLE t; --",
    "?1 :a %s %",
    "$.a[0]",
    "$where",
    "$$ROOT",
    "a.$[].b",
    "\"]); emit(1); //",
    "${a}*/</script>",
    "\n\u{2028}",
    "_design/a",
    "../_all_docs?a=b#c",
    "%2F+ &",
    "\u{1}\u{7f}",
    "é😀",
];

pub(super) async fn fragments_in_ids_and_values_stay_data(cx: &Context) -> Outcome {
    let collection = cx.collection(&["v"]).await?;
    let mut texts = [&FRAGMENTS[..], &["\0", "'\0'"]].concat();
    texts.sort_unstable();
    collection.set(Vec::from_iter(texts.iter().map(|text| doc! { "id": text, "v": text }))).await?;
    let descending = collection.all(Query::all()).sort("v", Desc).await?;
    ensure!(ids(&descending).iter().rev().eq(&texts), "sorted as {descending:?}");
    for (position, &text) in texts.iter().enumerate() {
        let checks = async {
            finds(&collection, &field("v").eq(text), &[text]).await?;
            finds(&collection, &field("id").gte(text), &texts[position..]).await?;
            ensure_eq!(collection.set((field("v").lte(text), doc! { "w": [text] })).await?.n, 1);
            let expected = doc! { "id": text, "v": text, "w": [text] };
            ensure_eq!(collection.get(field("id").eq(text)).await?, Some(expected));
            ensure_eq!(collection.set((field("id").is_in([text, "none"]), Delete)).await?.n, 1);
            Outcome::Ok(())
        };
        checks.await.map_err(|stop| stop.context(format!("the text {text:?}")))?;
    }
    Ok(())
}

pub(super) async fn fragments_in_field_names_stay_data(cx: &Context) -> Outcome {
    let names = [&FRAGMENTS[..], &["", "_id", "_rev"]].concat();
    let collection = cx.collection(&names).await?;
    let with = |id: &str, offset: usize| {
        let mut document = Document::from_iter(names.iter().zip(offset..));
        document.set_id(id);
        document
    };
    collection.set([with("a", 100), with("b", 0)]).await?;
    for (n, &name) in names.iter().enumerate() {
        let checks = async {
            finds(&collection, &field(name).eq(n), &["b"]).await?;
            let greatest = collection.all(Query::all()).sort(name, Desc).include(name).limit(1);
            ensure_eq!(greatest.await?, [doc! { "id": "a", name: n + 100 }]);
            collection.set((field(name).gte(100), doc! { name: n + 200 })).await?;
            collection.set((field(name).lt(100), Values::new().unset(name))).await?;
            Outcome::Ok(())
        };
        checks.await.map_err(|stop| stop.context(format!("the field {name:?}")))?;
    }
    ensure_eq!(collection.all(Query::all()).await?, [with("a", 200), doc! { "id": "b" }]);
    Ok(())
}

pub(super) async fn fragments_in_collection_names_stay_data(cx: &Context) -> Outcome {
    let allowed = FRAGMENTS.iter().filter(|fragment| !fragment.contains('$'));
    are_apart(cx, allowed.map(|fragment| format!("{}{fragment}", cx.tag)).collect()).await
}

pub(super) async fn similar_collection_names_are_different(cx: &Context) -> Outcome {
    let endings =
        ["a", "A", "a ", "a.", "a.b", "a_b", "a-b", "a..b", "%61", "^a", "é", "É", "e\u{301}"];
    are_apart(cx, endings.map(|ending| format!("{}{ending}", cx.tag)).into()).await
}

pub(super) async fn a_collection_name_may_start_as_a_reserved_one(cx: &Context) -> Outcome {
    let starts = ["sqlite_", "SQLITE_", "_", "_dbspec_", "1", "System.", "system", "main.", " "];
    are_apart(cx, starts.map(|start| format!("{start}{}", cx.tag)).into()).await
}

pub(super) async fn a_collection_name_may_be_64_bytes(cx: &Context) -> Outcome {
    let room = 64 - cx.tag.len();
    let filled = |filler: &str| cx.tag.clone() + &filler.repeat(room / filler.len());
    let longest = ["x", "X", ".", "😀"].map(filled);
    let too_long = longest.iter().map(|name| format!("{name}x")).chain(["x".repeat(1 << 20)]);
    for name in too_long.chain(["", ".a", "system.a", "a$b", "a\0b"].map(String::from)) {
        refused(cx.db.collection(&name), ErrorKind::InvalidName)?;
        refused(cx.db.list_indexes(&name).await, ErrorKind::InvalidName)?;
    }
    are_apart(cx, longest.into()).await
}

/// Checks that each name is a collection of its own, and is listed and dropped as it was written.
async fn are_apart(cx: &Context, mut names: Vec<String>) -> Outcome {
    names.sort_unstable();
    for name in &names {
        let collection = cx.claim(name)?;
        let written = async {
            collection.set(doc! { "id": "a" }).await?;
            if cx.indexed {
                cx.create_index(&collection, &["v"]).await?;
            }
            collection.set((Query::all(), doc! { "v": name })).await?;
            Outcome::Ok(())
        };
        written.await.map_err(|stop| stop.context(format!("the collection {name:?}")))?;
    }
    let listed = || cx.db.list_collections(field("name").regex(&cx.tag)).names();
    ensure_eq!(listed().await?, names);
    for name in &names {
        let found = cx.db.collection(name)?.all(field("v").gt("")).await?;
        ensure_eq!(found, [doc! { "id": "a", "v": name }]);
        cx.release(name).await?;
    }
    ensure_eq!(listed().await?, [""; 0]);
    Ok(())
}
