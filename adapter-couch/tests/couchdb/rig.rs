//! One collection, reached both through a proxy and around it.

use std::panic::{AssertUnwindSafe, resume_unwind};

use dbspec::{All, Collection, Database, Delete, Document, ErrorKind, Result, doc, field, query};
use dbspec_adapter_couch::{CouchAdapter, couch_rs::http::Method};
use dbspec_testkit::{Proxy, couchdb_url, unique_name, with_database};
use futures_util::FutureExt;
use serde_json::Value as Json;

use crate::open;

pub const ITEMS: &str = "items";
/// What the proxy answers for a handle to open without the server.
pub const WELCOME: &str = r#"{"couchdb":"Welcome","version":"3.5.0"}"#;

/// Makes a test that is given a [`Rig`].
macro_rules! rigged {
    ($(async fn $name:ident($rig:ident) $body:block)*) => {$(
        #[tokio::test(flavor = "multi_thread")]
        #[ignore = "needs CouchDB"]
        async fn $name() {
            $crate::rig::Rig::run(async |$rig| $body).await;
        }
    )*};
}
pub(crate) use rigged;

pub struct Rig {
    pub prefix: String,
    pub proxy: Proxy,
    /// Through the proxy.
    pub db: Database,
    pub items: Collection,
    /// Around the proxy and with a state of its own, as another process is.
    pub other: Database,
    pub direct: Collection,
}

impl Rig {
    /// Runs a test, and drops its collections even if it fails.
    pub async fn run(test: impl AsyncFnOnce(&Rig)) {
        let prefix = unique_name("couch");
        let url = with_database(&couchdb_url(), &prefix);
        let proxy = Proxy::start(&url).await;
        let (db, other) = (open(proxy.url()).await.unwrap(), open(&url).await.unwrap());
        let (items, direct) = (db.collection(ITEMS).unwrap(), other.collection(ITEMS).unwrap());
        let rig = Self { prefix, proxy, db, items, other, direct };
        let outcome = AssertUnwindSafe(test(&rig)).catch_unwind().await;
        for name in rig.other.list_collections(query! {}).names().await.unwrap() {
            rig.other.drop_collection(&name).await.unwrap();
        }
        outcome.unwrap_or_else(|panic| resume_unwind(panic));
    }

    /// Stores the documents [`item`] 0 to `n`, and clears the proxy's records.
    pub async fn fill(&self, n: i64) {
        self.direct.set(Vec::from_iter((0..n).map(item))).await.unwrap();
        // The handle asks once how many copies the database has.
        self.items.set((field("id").gt("~"), Delete)).await.unwrap();
        self.proxy.clear();
    }

    /// What `work` gives, and the first line of each request that it made.
    pub async fn traced<T>(&self, work: impl IntoFuture<Output = Result<T>>) -> (T, Vec<String>) {
        self.proxy.clear();
        let result = work.await.unwrap();
        let database = format!("/{}${ITEMS}", self.prefix);
        let line = |text: &str| text.split(" HTTP/").next().unwrap().replace(&database, "");
        (result, self.proxy.requests().iter().map(|request| line(&request.text())).collect())
    }

    /// A request to the collection's database, as another program would make it.
    pub async fn raw(&self, method: Method, resource: &str, body: Json) -> Json {
        self.raw_at(method, &format!("/{}${ITEMS}{resource}", self.prefix), body).await
    }

    pub async fn raw_at(&self, method: Method, path: &str, body: Json) -> Json {
        let request = self.other.data::<CouchAdapter>().unwrap().req(method, path, None);
        let request = if body.is_null() { request } else { request.body(body.to_string()) };
        request.send().await.unwrap().error_for_status().unwrap().json().await.unwrap()
    }
}

pub fn id(n: i64) -> String {
    format!("i{n:05}")
}

pub fn item(n: i64) -> Document {
    doc! { "id": id(n), "n": n, "group": n % 20, "text": "x".repeat(200) }
}

pub fn ids_of(documents: &[Document]) -> Vec<String> {
    documents.iter().map(|document| document.id().unwrap().to_owned()).collect()
}

pub async fn streamed(all: All<Document>) -> Result<Vec<Document>> {
    let (mut stream, mut documents) = (all.stream(), Vec::new());
    while let Some(document) = stream.try_next().await? {
        documents.push(document);
    }
    Ok(documents)
}

#[track_caller]
pub fn kind<T: std::fmt::Debug>(result: Result<T>) -> ErrorKind {
    result.unwrap_err().kind()
}
