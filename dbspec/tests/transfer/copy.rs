use dbspec::{
    CollectionInfo, Database, Document, ErrorKind, Index, Query, Result,
    adapter::{Adapter, Attempt, Batches, Filter, Listing, Stored, Write, async_trait},
    doc,
    memory::MemoryAdapter,
    transfer::{self, Stage},
};

use crate::{contents, faults::ReadOnly, ids};

async fn memory() -> Database {
    dbspec::open("memory://").await.unwrap()
}

async fn shop() -> Database {
    let db = memory().await;
    let users = ["a", "b", "c"].map(|id| doc! { "id": id, "name": id });
    db.collection("users").unwrap().set(users).await.unwrap();
    db.create_index("users", ["name", "age"]).await.unwrap();
    db.create_collection("empty", Document::new()).await.unwrap();
    db
}

async fn names(db: &Database) -> Vec<String> {
    db.list_collections(Query::all()).names().await.unwrap()
}

async fn users(db: &Database) -> Vec<Document> {
    contents(&db.collection("users").unwrap()).await
}

#[tokio::test]
async fn every_collection_comes_with_its_indexes() {
    let (source, target, mut stages) = (shop().await, memory().await, Vec::new());
    let copy = transfer::copy(&source, &target).on_progress(|at| stages.push(at.stage));
    let copied = copy.await.unwrap();

    assert!(copied.iter().map(|c| (&*c.collection, c.documents)).eq([("empty", 0), ("users", 3)]));
    assert_eq!(names(&target).await, ["empty", "users"]);
    assert_eq!(users(&target).await, users(&source).await);
    assert_eq!(target.list_indexes("users").await.unwrap(), [Index::new(["name", "age"])]);
    assert!(stages.ends_with(&[Stage::Writing, Stage::Indexing, Stage::Checking]));
}

#[tokio::test]
async fn only_the_named_are_copied_and_each_must_exist() {
    let (source, target) = (shop().await, memory().await);
    let error = transfer::copy(&source, &target).collections(["users", "typo"]).await.unwrap_err();
    assert_eq!((error.kind(), names(&target).await), (ErrorKind::InvalidName, vec![]));

    transfer::copy(&source, &target).collections(["users"]).await.unwrap();
    assert_eq!(names(&target).await, ["users"]);
}

#[tokio::test]
async fn a_second_run_finishes_the_job_and_deletes_nothing() {
    let (source, target) = (shop().await, memory().await);
    let present = ["0", "a", "bb", "z"].map(|id| doc! { "id": id, "stale": true });
    target.collection("users").unwrap().set(present).await.unwrap();
    let probe = format!("dbspec-copy-probe-{}", dbspec::new_id());
    target.create_collection(&probe, Document::new()).await.unwrap();

    for _ in 0..2 {
        let copied = transfer::copy(&source, &target).await.unwrap();
        assert_eq!((copied[1].documents, copied[1].only_in_target), (3, 3));
        assert_eq!(ids(&users(&target).await), ["0", "a", "b", "bb", "c", "z"]);
        assert_eq!(users(&target).await[1], doc! { "id": "a", "name": "a" });
        assert_eq!(names(&target).await, ["empty", "users"]);
    }
}

#[tokio::test]
async fn a_database_is_not_copied_onto_itself() {
    let db = shop().await;
    let error = transfer::copy(&db, &db.clone()).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidUrl);
    assert_eq!(names(&db).await, ["empty", "users"]);
}

#[tokio::test]
async fn a_failing_target_is_an_error() {
    let error = transfer::copy(&shop().await, &Database::new(ReadOnly)).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Denied);
}

/// Acknowledges every write, but loses the document `a` and garbles `b`.
#[derive(Debug)]
struct Careless(MemoryAdapter);

#[async_trait]
impl Adapter for Careless {
    fn name(&self) -> &'static str {
        "careless"
    }

    async fn scan(&self, collection: &str, filter: &Filter) -> Result<Batches<Stored>> {
        self.0.scan(collection, filter).await
    }

    async fn write(&self, collection: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>> {
        let acknowledged = vec![Ok(()); writes.len()];
        let made = writes.into_iter().filter_map(|write| match write.id() {
            "a" => None,
            "b" => Some(Write::Insert(doc! { "id": "b" })),
            _ => Some(write),
        });
        self.0.write(collection, made.collect()).await.map(|_| acknowledged)
    }

    async fn list_collections(&self, listing: &Listing) -> Result<Vec<CollectionInfo>> {
        self.0.list_collections(listing).await
    }

    async fn drop_collection(&self, collection: &str) -> Result<()> {
        self.0.drop_collection(collection).await
    }

    async fn create_index(&self, collection: &str, index: &Index) -> Result<()> {
        self.0.create_index(collection, index).await
    }
}

#[tokio::test]
async fn the_check_finds_what_was_lost_or_garbled() {
    let target = Database::new(Careless(MemoryAdapter::open("memory://").unwrap()));
    let error = transfer::copy(&shop().await, &target).await.unwrap_err();
    assert_eq!((error.kind(), error.n()), (ErrorKind::Partial, 3));
    assert!(error.to_string().contains(r#"2 of 3 documents, of which "a" is missing"#), "{error}");
}

/// Counts a document that it never gives, and has a collection that dbspec cannot name.
#[derive(Debug)]
struct Reticent(MemoryAdapter);

#[async_trait]
impl Adapter for Reticent {
    fn name(&self) -> &'static str {
        "reticent"
    }

    async fn scan(&self, collection: &str, filter: &Filter) -> Result<Batches<Stored>> {
        self.0.scan(collection, filter).await
    }

    async fn write(&self, collection: &str, writes: Vec<Write>) -> Result<Vec<Result<()>>> {
        self.0.write(collection, writes).await
    }

    async fn list_collections(&self, _: &Listing) -> Result<Vec<CollectionInfo>> {
        Ok(["users", "system.views", "a$b"].map(CollectionInfo::new).into())
    }

    async fn drop_collection(&self, collection: &str) -> Result<()> {
        self.0.drop_collection(collection).await
    }

    async fn count(&self, _: &str, _: &Filter) -> Result<Attempt<u64>> {
        Ok(Attempt::Done(2))
    }
}

#[tokio::test]
async fn what_the_source_has_and_does_not_give_is_an_error() {
    let (source, target) = (Database::new(Reticent(MemoryAdapter::new())), memory().await);
    source.collection("users").unwrap().set(doc! { "id": "a" }).await.unwrap();
    let error = transfer::copy(&source, &target).await.unwrap_err();
    let message = error.to_string();
    assert!(message.contains("counts 2 documents, and gave 1"), "{message}");
    assert!(message.contains(r#""a$b""#) && !message.contains("system.views"), "{message}");
    assert_eq!((error.kind(), users(&target).await.len()), (ErrorKind::Partial, 1));
}
