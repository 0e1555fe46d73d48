use std::{
    path::Path,
    sync::{Arc, Mutex, PoisonError},
};

use anyhow::Result;
use dbspec::sqlite::rusqlite::{Connection, Params, TransactionBehavior, params};
use serde_json::Value as Json;
use tokio::{sync::mpsc, task::spawn_blocking};

use super::sum;
use crate::{contender::Store, task::SENIOR_AGE};

const INSERT: &str = "INSERT INTO people (id, doc) VALUES (?, jsonb(?))";
const UPSERT: &str = "INSERT INTO people (id, doc) VALUES (?, jsonb(?)) ON CONFLICT (id) DO UPDATE SET doc = excluded.doc";

/// JSONB with expression indexes, through `spawn_blocking`, with the adapter's settings.
pub struct Rusqlite(Arc<Mutex<Connection>>);

impl Rusqlite {
    pub fn open(path: &Path) -> Result<Self> {
        let connection = Connection::open(path)?;
        connection.execute_batch(
            "PRAGMA journal_mode = wal; PRAGMA synchronous = full; PRAGMA fullfsync = on;
             PRAGMA cache_size = -16384; PRAGMA wal_autocheckpoint = 8192;",
        )?;
        Ok(Self(Arc::new(Mutex::new(connection))))
    }

    fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Connection) -> Result<T> + Send + 'static,
    ) -> impl Future<Output = Result<T>> {
        let connection = self.0.clone();
        let running = spawn_blocking(move || {
            work(&mut connection.lock().unwrap_or_else(PoisonError::into_inner))
        });
        async { running.await? }
    }

    async fn select(
        &self,
        sql: &'static str,
        params: impl Params + Send + 'static,
    ) -> Result<Vec<Json>> {
        self.call(move |connection| {
            let mut statement = connection.prepare_cached(sql)?;
            let rows = statement.query(params)?;
            rows.and_then(|row| Ok(serde_json::from_str(row.get_ref(0)?.as_str()?)?)).collect()
        })
        .await
    }

    async fn execute(
        &self,
        sql: &'static str,
        params: impl Params + Send + 'static,
    ) -> Result<u64> {
        self.call(move |connection| Ok(connection.prepare_cached(sql)?.execute(params)? as u64))
            .await
    }

    async fn store_all(&self, sql: &'static str, docs: Vec<Json>) -> Result<()> {
        self.call(move |connection| {
            let transaction = connection.transaction()?;
            let mut statement = transaction.prepare_cached(sql)?;
            for doc in docs {
                statement.execute(params![doc["id"].as_str(), serde_json::to_string(&doc)?])?;
            }
            drop(statement);
            Ok(transaction.commit()?)
        })
        .await
    }
}

impl Store for Rusqlite {
    type Doc = Json;

    fn from_json(json: Json) -> Result<Json> {
        Ok(json)
    }

    fn to_json(doc: Json) -> Result<Json> {
        Ok(doc)
    }

    async fn reset(&self) -> Result<()> {
        self.remove().await?;
        let schema = "CREATE TABLE people (id TEXT PRIMARY KEY NOT NULL, doc BLOB NOT NULL);
                      CREATE INDEX by_group ON people (doc ->> '$.group', id);
                      CREATE INDEX by_score ON people (doc ->> '$.score', id);";
        self.call(move |connection| Ok(connection.execute_batch(schema)?)).await
    }

    async fn remove(&self) -> Result<()> {
        self.execute("DROP TABLE IF EXISTS people", ()).await.map(drop)
    }

    async fn load(&self, docs: Vec<Json>) -> Result<()> {
        self.store_all(UPSERT, docs).await
    }

    async fn put(&self, doc: Json) -> Result<()> {
        let row = (doc["id"].as_str().map(String::from), serde_json::to_string(&doc)?);
        self.execute(UPSERT, row).await.map(drop)
    }

    async fn insert_many(&self, docs: Vec<Json>) -> Result<()> {
        self.store_all(INSERT, docs).await
    }

    async fn get(&self, id: String) -> Result<Option<Json>> {
        Ok(self.select("SELECT json(doc) FROM people WHERE id = ?", [id]).await?.pop())
    }

    async fn increment(&self, id: String) -> Result<()> {
        let sql = "UPDATE people SET doc = jsonb_set(doc, '$.visits', (doc ->> '$.visits') + 1) WHERE id = ?";
        self.execute(sql, [id]).await.map(drop)
    }

    async fn group(&self, group: i64) -> Result<Vec<Json>> {
        self.select("SELECT json(doc) FROM people WHERE doc ->> '$.group' = ? ORDER BY id", [group])
            .await
    }

    async fn index_paths(&self, wanted: bool) -> Result<()> {
        let schema = match wanted {
            true => {
                "CREATE INDEX by_city ON people (doc ->> '$.address.city', id);
                 CREATE TABLE tags (tag TEXT, id TEXT, PRIMARY KEY (tag, id)) WITHOUT ROWID;
                 INSERT INTO tags SELECT value, people.id FROM people, json_each(doc, '$.tags');"
            }
            false => "DROP INDEX by_city; DROP TABLE tags;",
        };
        self.call(move |connection| Ok(connection.execute_batch(schema)?)).await
    }

    async fn in_city(&self, city: String) -> Result<Vec<Json>> {
        let sql = "SELECT json(doc) FROM people WHERE doc ->> '$.address.city' = ? ORDER BY id";
        self.select(sql, [city]).await
    }

    async fn tagged(&self, tag: String) -> Result<Vec<Json>> {
        let sql =
            "SELECT json(doc) FROM tags JOIN people USING (id) WHERE tag = ? ORDER BY tags.id";
        self.select(sql, [tag]).await
    }

    async fn update(&self, group: i64, stamp: i64) -> Result<u64> {
        let sql =
            "UPDATE people SET doc = jsonb_set(doc, '$.stamp', ?) WHERE doc ->> '$.group' = ?";
        self.execute(sql, [stamp, group]).await
    }

    async fn top_scores(&self) -> Result<Vec<Json>> {
        self.select("SELECT json(doc) FROM people ORDER BY doc ->> '$.score' DESC LIMIT 10", ())
            .await
    }

    async fn top_balances(&self) -> Result<Vec<Json>> {
        self.select("SELECT json(doc) FROM people ORDER BY doc ->> '$.balance' DESC LIMIT 10", ())
            .await
    }

    async fn count(&self) -> Result<u64> {
        self.call(|connection| {
            let mut statement = connection
                .prepare_cached("SELECT count(*) FROM people WHERE doc ->> '$.age' >= ?")?;
            Ok(statement.query_row([SENIOR_AGE], |row| row.get::<_, i64>(0))?.unsigned_abs())
        })
        .await
    }

    async fn stream(&self) -> Result<i64> {
        let (sender, mut pages) = mpsc::channel::<Vec<Json>>(2);
        let reader = self.call(move |connection| {
            let mut statement =
                connection.prepare_cached("SELECT json(doc) FROM people ORDER BY id")?;
            let (mut rows, mut page) = (statement.query(())?, Vec::new());
            while let Some(row) = rows.next()? {
                page.push(serde_json::from_str(row.get_ref(0)?.as_str()?)?);
                if page.len() == 1000 {
                    sender.blocking_send(std::mem::take(&mut page))?;
                }
            }
            Ok(sender.blocking_send(page)?)
        });
        let mut total = 0;
        while let Some(page) = pages.recv().await {
            total += page.iter().map(sum).sum::<i64>();
        }
        reader.await.map(|()| total)
    }

    async fn index_emails(&self, wanted: bool) -> Result<()> {
        let create = "CREATE UNIQUE INDEX by_email ON people (doc ->> '$.email')";
        self.execute(if wanted { create } else { "DROP INDEX by_email" }, ()).await.map(drop)
    }

    async fn insert(&self, doc: Json) -> Result<()> {
        let row = (doc["id"].as_str().map(String::from), serde_json::to_string(&doc)?);
        self.execute(INSERT, row).await.map(drop)
    }

    async fn transfer(&self, [from, to]: [String; 2]) -> Result<i64> {
        const READ: &str = "SELECT json(doc) FROM people WHERE id = ?";
        const ADD: &str =
            "UPDATE people SET doc = jsonb_set(doc, '$.age', (doc ->> '$.age') + ?) WHERE id = ?";
        self.call(move |connection| {
            let tx = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            let giver: String = tx.prepare_cached(READ)?.query_row([&from], |row| row.get(0))?;
            let age = serde_json::from_str::<Json>(&giver)?["age"].as_i64().unwrap_or(0);
            for (id, amount) in [(&from, -1), (&to, 1)].into_iter().filter(|_| age > 0) {
                tx.prepare_cached(ADD)?.execute(params![amount, id])?;
            }
            Ok(tx.commit().map(|()| age)?)
        })
        .await
    }
}
