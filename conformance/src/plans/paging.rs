//! Paging by key.

use dbspec::{
    All, Asc, Collection, Date, Delete, Desc, Direction, Document, ErrorKind, Options, Path, Query,
    Value, by_id, doc, field,
};

use super::{ids, numbered};
use crate::{
    check::{Outcome, refused},
    context::Context,
};

/// Walks to the end and back again, and checks that both ways give these ids.
async fn walks(read: impl Fn() -> All, size: usize, expected: &[String]) -> Outcome {
    let mut page = read().page(size as u64, None).await?;
    ensure_eq!(page.previous, None);
    let chunks = Vec::from_iter(expected.chunks(size));
    for (n, chunk) in chunks.iter().enumerate() {
        ensure_eq!(ids(&page.items), *chunk, "page {n} of {size}, forward");
        ensure_eq!(page.next.is_some(), n + 1 < chunks.len(), "whether page {n} has a next");
        if let Some(next) = page.next.take() {
            page = read().page(size as u64, Some(&next)).await?;
        }
    }
    for (n, chunk) in chunks.iter().enumerate().rev().skip(1) {
        ensure!(page.previous.is_some(), "page {} has no previous", n + 1);
        page = read().page(size as u64, page.previous.as_deref()).await?;
        ensure_eq!(ids(&page.items), *chunk, "page {n} of {size}, back");
    }
    ensure_eq!(page.previous, None);
    Ok(())
}

/// The values that tie in each place of an ascending sort. `None` is a missing field.
fn ascending() -> Vec<Vec<Option<Value>>> {
    let tied = |values: &[Value]| values.iter().cloned().map(Some).collect();
    vec![
        vec![None, Some(Value::Null)],
        tied(&[f64::MIN.into()]),
        tied(&[1.into(), 1.0.into()]),
        tied(&[((1i64 << 53) + 1).into()]),
        tied(&["".into()]),
        tied(&["é\0&?/".into()]),
        tied(&[false.into()]),
        tied(&[true.into()]),
        tied(&[Date::MIN.into()]),
        tied(&[Date::MAX.into()]),
        tied(&[[2].into(), doc! { "a": 1 }.into(), [1].into()]),
    ]
}

/// Where the value of this place in [`ascending`] comes: arrays and objects are last either way.
fn rank(place: usize, direction: Direction) -> isize {
    match direction {
        Desc if place + 1 < ascending().len() => -(place as isize),
        _ => place as isize,
    }
}

pub(super) async fn pages_follow_the_sort_across_types_ties_and_nulls(cx: &Context) -> Outcome {
    let collection = cx.collection(&["a"]).await?;
    let (values, mut random) = (ascending(), fastrand::Rng::with_seed(cx.settings.seed));
    let (mut documents, mut places) = (Vec::new(), Vec::new());
    let (a, b) = (Path::from("a"), Path::new(["in", "b"]));
    for n in 0..3 * values.len() {
        let place = [n % values.len(), [0, 2, 5, values.len() - 1][random.usize(..4)]];
        let mut document = doc! { "id": numbered(n), "wanted": true };
        for (path, place) in [&a, &b].into_iter().zip(place) {
            if let Some(Some(value)) = random.choice(&values[place]) {
                path.set(&mut document, value)?;
            }
        }
        documents.push(document);
        places.push((place, n));
    }
    documents.push(doc! { "a": 1 });
    collection.set(documents).await?;

    let sorts: [(&[(usize, Direction)], usize); 6] = [
        (&[(0, Asc)], 2),
        (&[(0, Desc)], 4),
        (&[(0, Asc), (1, Desc)], 2),
        (&[(0, Desc), (1, Desc)], 5),
        (&[(1, Desc), (0, Asc)], 3),
        (&[(1, Asc), (0, Asc)], 11),
    ];
    for (keys, size) in sorts {
        let ids_rise = keys.last().is_some_and(|key| key.1 == Asc);
        places.sort_by_key(|&(place, n)| {
            let ranks = Vec::from_iter(keys.iter().map(|&(key, to)| rank(place[key], to)));
            (ranks, if ids_rise { n as isize } else { -(n as isize) })
        });
        let expected = Vec::from_iter(places.iter().map(|&(_, n)| numbered(n)));
        let sort =
            keys.iter().fold(Options::new(), |sort, &(key, to)| sort.sort([&a, &b][key], to));
        let read = || collection.all(field("wanted").eq(true)).options(sort.clone());
        walks(read, size, &expected).await.map_err(|stop| stop.context(format!("{keys:?}")))?;
    }
    Ok(())
}

async fn numbers(cx: &Context) -> Outcome<Collection> {
    let collection = cx.collection(&["n"]).await?;
    collection.set(Vec::from_iter((0..7).map(|n| doc! { "id": numbered(n), "n": n / 2 }))).await?;
    Ok(collection)
}

pub(super) async fn pages_go_by_id_and_need_no_key_in_their_fields(cx: &Context) -> Outcome {
    let (collection, rising) = (numbers(cx).await?, Vec::from_iter((0..7).map(numbered)));
    let (all, falling) =
        (|| collection.all(Query::all()), Vec::from_iter((0..7).rev().map(numbered)));
    walks(all, 3, &rising).await?;
    walks(all, 7, &rising).await?;
    walks(|| all().sort("id", Desc), 1, &falling).await?;
    walks(|| all().sort("n", Desc).exclude("n"), 2, &falling).await?;
    ensure_eq!(all().page(u64::MAX, None).await?.items.len(), 7);

    let bare = || all().sort("n", Asc).include("other").exclude("id");
    let first = bare().page(6, None).await?;
    ensure_eq!(bare().page(6, first.next.as_deref()).await?.items, [Document::new()]);
    Ok(())
}

pub(super) async fn writes_between_pages_move_no_other_document(cx: &Context) -> Outcome {
    let collection = numbers(cx).await?;
    let page = async |cursor: &Option<String>| {
        collection.all(Query::all()).sort("n", Asc).page(3, cursor.as_deref()).await
    };
    let first = page(&None).await?;
    collection.set((by_id(numbered(2)), Delete)).await?;
    collection.set([doc! { "id": "earlier", "n": -1 }, doc! { "id": "tied", "n": 1 }]).await?;
    let second = page(&first.next).await?;
    ensure_eq!(ids(&second.items), [numbered(3), "tied".into(), numbered(4)]);

    collection.set((field("n").gte(2), Delete)).await?;
    let emptied = page(&second.next).await?;
    ensure_eq!((emptied.items.len(), &emptied.next), (0, &None));
    ensure_eq!(
        ids(&page(&emptied.previous).await?.items),
        [numbered(1), numbered(3), "tied".into()]
    );
    Ok(())
}

pub(super) async fn a_cursor_is_only_for_its_own_sort_and_unaltered(cx: &Context) -> Outcome {
    let (collection, other) = (numbers(cx).await?, numbers(cx).await?);
    let all = || collection.all(Query::all());
    let cursor = all().sort("n", Asc).page(2, None).await?.next.unwrap_or_default();
    let is_safe = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
    ensure!(!cursor.is_empty() && cursor.chars().all(is_safe), "{cursor:?} is not for a URL");

    let mut altered = vec![String::new(), format!("{cursor}A"), format!(" {cursor}"), "é".into()];
    for at in 0..cursor.len() {
        let other = if cursor[at..].starts_with('A') { "B" } else { "A" };
        altered.extend([[&cursor[..at], other, &cursor[at + 1..]].concat(), cursor[..at].into()]);
    }
    for text in altered {
        refused(all().sort("n", Asc).page(2, Some(&text)).await, ErrorKind::InvalidQuery)?;
    }
    for elsewhere in [
        all(),
        all().sort("n", Desc),
        all().sort("m", Asc),
        all().sort("n", Asc).sort("id", Desc),
        all().sort("n", Asc).sort("m", Asc),
        other.all(Query::all()).sort("n", Asc),
    ] {
        refused(elsewhere.page(2, Some(&cursor)).await, ErrorKind::InvalidQuery)?;
    }
    for (read, size) in [(all(), 0), (all().skip(1), 2), (all().limit(5), 2)] {
        refused(read.page(size, None).await, ErrorKind::InvalidQuery)?;
    }
    Ok(())
}
