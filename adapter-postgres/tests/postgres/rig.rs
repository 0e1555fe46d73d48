//! A schema that one test has to itself, and SQL beside the adapter.

use std::{fmt::Debug, time::Duration};

use dbspec::{Collection, Database, Document, ErrorKind, Result};
use dbspec_adapter_postgres::{
    PostgresAdapter,
    deadpool_postgres::Object,
    tokio_postgres::{self, SimpleQueryMessage},
};
use dbspec_testkit::{Proxy, postgres_url, unique_name, with_database, with_option};

pub async fn open(url: &str) -> Result<Database> {
    PostgresAdapter::open(url).await.map(Database::new)
}

pub struct Rig {
    pub db: Database,
    pub url: String,
    pub schema: String,
    pub things: Collection,
    /// Another program's connection, with the schema as its `search_path`.
    pub client: Object,
}

impl Rig {
    pub async fn new() -> Self {
        Self::on(&postgres_url()).await
    }

    pub async fn on(server: &str) -> Self {
        let schema = unique_name("rig");
        let url = with_database(server, &schema);
        let (db, other) = (open(&url).await.unwrap(), open(&url).await.unwrap());
        let client = other.data::<PostgresAdapter>().unwrap().get().await.unwrap();
        client.batch_execute(&format!("SET search_path = {schema}")).await.unwrap();
        Self { things: db.collection("things").unwrap(), db, url, schema, client }
    }

    /// The collection through another handle, with these options.
    pub async fn with(&self, options: &[(&str, &str)]) -> Collection {
        things(&self.url, options).await
    }

    pub async fn proxied(&self, options: &[(&str, &str)]) -> (Proxy, Collection) {
        let proxy = Proxy::start(&self.url).await;
        let things = things(proxy.url(), options).await;
        (proxy, things)
    }

    /// Each row as `psql` shows it.
    pub async fn sql(&self, sql: &str) -> Vec<String> {
        self.try_sql(sql).await.unwrap()
    }

    pub async fn try_sql(&self, sql: &str) -> Result<Vec<String>, tokio_postgres::Error> {
        let line = |message| match message {
            SimpleQueryMessage::Row(row) => Some(
                Vec::from_iter((0..row.len()).map(|at| row.get(at).unwrap_or_default())).join("|"),
            ),
            _ => None,
        };
        Ok(self.client.simple_query(sql).await?.into_iter().filter_map(line).collect())
    }

    /// The name of the one part of this kind.
    pub async fn relation(&self, kind: &str) -> String {
        self.sql(&format!("SELECT relation FROM dbspec$catalog WHERE kind = '{kind}'"))
            .await
            .remove(0)
    }

    pub async fn finish(self) {
        self.sql(&format!("DROP SCHEMA IF EXISTS {} CASCADE", self.schema)).await;
    }
}

async fn things(url: &str, options: &[(&str, &str)]) -> Collection {
    let url =
        options.iter().fold(url.to_owned(), |url, (name, value)| with_option(&url, name, value));
    open(&url).await.unwrap().collection("things").unwrap()
}

#[track_caller]
pub fn kind<T: Debug>(result: Result<T>) -> ErrorKind {
    result.unwrap_err().kind()
}

pub fn ids(documents: &[Document]) -> Vec<&str> {
    documents.iter().map(|document| document.id().unwrap()).collect()
}

/// Fails the test in place of hanging it.
pub async fn soon<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(60), work).await.unwrap()
}
