use dbspec::{
    Database, Document, doc,
    refs::{DbRef, ForwardRef, Resolver},
};
use dbspec_testkit::{Logs, unique_name};

use crate::collection;

const WIDTH: usize = 10_000;

/// Stores three levels of documents in `name`, and returns a root that refers to all of the first.
async fn three_levels(db: &Database, name: &str) -> Document {
    let id = |level: usize, n: usize| format!("{level}-{n}");
    let node = |level, n| match level {
        1 => doc! { "id": id(1, n), "next": DbRef::new(name, id(2, n)) },
        2 => doc! { "id": id(2, n), "next": ForwardRef::new(id(3, n)) },
        _ => doc! { "id": id(3, n) },
    };
    let nodes = (1..=3).flat_map(|level| (0..WIDTH).map(move |n| node(level, n)));
    db.collection(name).unwrap().set(Vec::from_iter(nodes)).await.unwrap();
    doc! { "to": Vec::from_iter((0..WIDTH).map(|n| ForwardRef::new(id(1, n)))) }
}

#[tokio::test]
async fn ten_thousand_references_three_levels_deep_take_three_reads() {
    let nodes = collection(&unique_name("nodes"), []).await;
    let root = three_levels(nodes.database(), nodes.name()).await;
    let logs = Logs::capture();
    // Spawned, which also shows that the future is `Send`.
    let task = tokio::spawn({
        let nodes = nodes.clone();
        async move { Resolver::new().resolve(&nodes, [root]).await }
    });
    assert_eq!(task.await.unwrap().unwrap().documents().len(), 3 * WIDTH);
    // Each operation opens one span.
    let opened = |line: &&str| line.contains(nodes.name()) && line.ends_with("new");
    assert_eq!(logs.text().lines().filter(opened).count(), 3);
}

/// How many requests the server gets for those three levels. Each read comes in a few pages.
#[cfg(any(feature = "mongodb", feature = "couchdb"))]
async fn requests_for_three_levels(url: &str) -> usize {
    // Only the count is under test, and a loaded server is slow to fetch thousands of ids.
    let url = dbspec_testkit::with_option(url, "timeoutMS", "600000");
    let proxy = dbspec_testkit::Proxy::start(&url).await;
    let (db, name) = (dbspec::open(proxy.url()).await.unwrap(), unique_name("nodes"));
    let root = three_levels(&db, &name).await;
    proxy.clear();
    let resolved = Resolver::new().resolve(&db.collection(&name).unwrap(), [root]).await;
    let requests = proxy.count(&name);
    db.drop_collection(&name).await.unwrap();
    assert_eq!(resolved.unwrap().documents().len(), 3 * WIDTH);
    requests
}

#[cfg(feature = "mongodb")]
#[tokio::test]
#[ignore = "needs DBSPEC_TEST_MONGODB_URL"]
async fn three_levels_take_few_requests_on_mongodb() {
    let requests = requests_for_three_levels(&dbspec_testkit::mongodb_url()).await;
    assert!((3..=18).contains(&requests), "{requests} requests");
}

#[cfg(feature = "couchdb")]
#[tokio::test]
#[ignore = "needs DBSPEC_TEST_COUCHDB_URL"]
async fn three_levels_take_few_requests_on_couchdb() {
    let requests = requests_for_three_levels(&dbspec_testkit::couchdb_url()).await;
    assert!((3..=18).contains(&requests), "{requests} requests");
}

#[tokio::test]
async fn a_level_of_more_ids_than_a_query_holds_is_split() {
    // Each character takes six bytes as JSON.
    let ids = Vec::from_iter((0..3000).map(|n| format!("{n:\u{1}>512}")));
    let nodes = collection("nodes", ids.iter().map(|id| doc! { "id": id })).await;
    let starts = ids.iter().map(|id| doc! { "to": ForwardRef::new(id) });
    assert_eq!(Resolver::new().resolve(&nodes, starts).await.unwrap().documents().len(), 3000);
}

#[tokio::test]
async fn a_chain_of_100_000_does_not_overflow_the_stack() {
    let link = |n: u32| doc! { "id": n.to_string(), "next": DbRef::new("chain", n + 1) };
    let chain = collection("chain", (0..100_000).map(link)).await;

    let whole = Resolver::new().depth(usize::MAX).resolve_id(&chain, "0").await.unwrap();
    assert_eq!((whole.documents().len(), whole.is_truncated()), (100_000, false));
    assert_eq!(Vec::from_iter(whole.missing().map(|address| address.id())), ["100000"]);

    let by_default = Resolver::new().resolve_id(&chain, "0").await.unwrap();
    assert_eq!((by_default.documents().len(), by_default.is_truncated()), (101, true));
}
