//! What several plans need.

use dbspec::{Collection, Document, Query, Value, field};
use tokio::task::JoinSet;

use crate::check::Outcome;

pub(crate) async fn exists(collection: &Collection) -> Outcome<bool> {
    let listed = collection.database().list_collections(field("name").eq(collection.name()));
    Ok(!listed.names().await?.is_empty())
}

pub(crate) fn ids(documents: &[Document]) -> Vec<String> {
    documents.iter().map(|document| document.id().unwrap_or_default().into()).collect()
}

/// An id that sorts as its number does.
pub(crate) fn numbered(n: usize) -> String {
    format!("{n:06}")
}

/// Checks that `all`, `get` and `count` each find these ids, which are in order.
pub(crate) async fn finds(collection: &Collection, query: &Query, expected: &[&str]) -> Outcome {
    ensure_eq!(ids(&collection.all(query).await?), expected, "`all`");
    let first = collection.get(query).await?;
    ensure_eq!(first.as_ref().and_then(Document::id), expected.first().copied(), "`get`");
    ensure_eq!(collection.count(query).await?, expected.len() as u64, "`count`");
    Ok(())
}

/// Of equal values: whether every object in them has its keys in the same order.
pub(crate) fn same_key_order(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Array(a), Value::Array(b)) => a.iter().zip(b).all(|(a, b)| same_key_order(a, b)),
        (Value::Object(a), Value::Object(b)) => {
            a.iter().zip(b.iter()).all(|(a, b)| a.0 == b.0 && same_key_order(a.1, b.1))
        }
        _ => true,
    }
}

/// Runs tasks at once, each with its number and a handle, and gives their results in that order.
/// All end before an error is returned, so that none writes after the clean-up.
pub(crate) async fn together<T, F>(
    collection: &Collection,
    tasks: usize,
    task: impl Fn(usize, Collection) -> F,
) -> Outcome<Vec<T>>
where
    T: Send + 'static,
    F: Future<Output = Outcome<T>> + Send + 'static,
{
    let start = std::sync::Arc::new(tokio::sync::Barrier::new(tasks));
    let mut running = JoinSet::new();
    for number in 0..tasks {
        let (start, work) = (start.clone(), task(number, collection.clone()));
        running.spawn(async move {
            start.wait().await;
            (number, work.await)
        });
    }
    let mut results = running.join_all().await;
    results.sort_by_key(|(number, _)| *number);
    results.into_iter().map(|(_, result)| result).collect()
}
