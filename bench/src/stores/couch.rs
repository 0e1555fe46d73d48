use anyhow::{Result, bail, ensure};
use dbspec::couchdb::couch_rs::{
    Client,
    database::Database,
    types::{
        find::{FindQuery, SortSpec},
        index::IndexFields,
        query::QueryParams,
    },
};
use serde_json::{Value as Json, json};

use super::{rename, sum};
use crate::{contender::Store, task::SENIOR_AGE};

const NAME: &str = "bench_driver";
const BATCH: usize = 5000;
const BUILD_TRIES: usize = 100;

/// Mango indexes, `_bulk_docs` and paged scans. It knows that the ids that it stores are new.
pub struct CouchRs {
    client: Client,
    database: Database,
}

impl CouchRs {
    pub fn new(client: &Client) -> Self {
        Self { client: client.clone(), database: Database::new(NAME.into(), client.clone()) }
    }

    async fn find(&self, mut query: Json) -> Result<Vec<Json>> {
        if query["sort"].is_null() {
            query["sort"] = json!([]);
        }
        let query: FindQuery = serde_json::from_value(query)?;
        Ok(self.database.find_raw(&query).await?.rows)
    }

    async fn save_all(&self, mut docs: Vec<Json>) -> Result<()> {
        for batch in docs.chunks_mut(BATCH) {
            ensure!(
                self.database.bulk_docs(batch).await?.iter().all(Result::is_ok),
                "a write failed"
            );
        }
        Ok(())
    }

    /// Calls `visit` on every document, in id order.
    async fn scan(&self, mut visit: impl FnMut(Json)) -> Result<()> {
        // Above the design documents, which start with `_`.
        let mut after = "a".to_owned();
        loop {
            let page = QueryParams::default().start_key(after).limit(BATCH as u64);
            let rows = self.database.get_all_params_raw(Some(page)).await?.rows;
            let Some(last) = rows.last().and_then(|doc| doc["_id"].as_str()) else { return Ok(()) };
            after = format!("{last}\0");
            rows.into_iter().for_each(&mut visit);
        }
    }
}

impl Store for CouchRs {
    type Doc = Json;

    fn from_json(json: Json) -> Result<Json> {
        Ok(rename(json, "id", "_id"))
    }

    fn to_json(mut doc: Json) -> Result<Json> {
        doc.as_object_mut().map(|fields| fields.remove("_rev"));
        Ok(rename(doc, "_id", "id"))
    }

    async fn reset(&self) -> Result<()> {
        self.remove().await?;
        self.client.make_db(NAME).await?;
        for field in ["group", "score"] {
            let fields = IndexFields::new(vec![SortSpec::Simple(field.into())]);
            self.database.insert_index(field, fields, None, None).await?;
        }
        Ok(())
    }

    async fn remove(&self) -> Result<()> {
        Ok(self.client.destroy_db(NAME).await.map(drop)?)
    }

    async fn load(&self, docs: Vec<Json>) -> Result<()> {
        self.save_all(docs).await
    }

    async fn put(&self, mut doc: Json) -> Result<()> {
        Ok(self.database.save(&mut doc).await.map(drop)?)
    }

    async fn insert_many(&self, docs: Vec<Json>) -> Result<()> {
        self.save_all(docs).await
    }

    async fn get(&self, id: String) -> Result<Option<Json>> {
        Ok(Some(self.database.get_raw(&id).await?))
    }

    async fn increment(&self, id: String) -> Result<()> {
        let mut doc = self.database.get_raw(&id).await?;
        doc["visits"] = (doc["visits"].as_i64().unwrap_or(0) + 1).into();
        self.put(doc).await
    }

    async fn group(&self, group: i64) -> Result<Vec<Json>> {
        self.find(json!({ "selector": { "group": group }, "limit": 1000 })).await
    }

    /// Mango has no index on elements, so that one is a view.
    async fn index_paths(&self, wanted: bool) -> Result<()> {
        if !wanted {
            for design in ["_design/city", "_design/tags"] {
                self.database.remove(&self.database.get_raw(design).await?).await?;
            }
            return Ok(());
        }
        let fields = IndexFields::new(vec![SortSpec::Simple("address.city".into())]);
        self.database.insert_index("city", fields, None, Some("city".into())).await?;
        let map = "function (doc) { doc.tags.forEach(function (tag) { emit(tag, null); }); }";
        self.database.create_view("tags", json!({ "views": { "tags": { "map": map } } })).await?;
        // The first read waits for the build, in several tries since each times out.
        for _ in 0..BUILD_TRIES {
            if self.in_city(String::new()).await.is_ok() && self.tagged(String::new()).await.is_ok()
            {
                return Ok(());
            }
        }
        bail!("the indexes were not built")
    }

    async fn in_city(&self, city: String) -> Result<Vec<Json>> {
        self.find(json!({ "selector": { "address.city": city }, "limit": 1000 })).await
    }

    async fn tagged(&self, tag: String) -> Result<Vec<Json>> {
        let query = QueryParams::default().key(json!(tag)).include_docs(true);
        let rows = self.database.query_raw("tags", "tags", Some(query)).await?.rows;
        Ok(rows.into_iter().filter_map(|row| row.doc).collect())
    }

    async fn update(&self, group: i64, stamp: i64) -> Result<u64> {
        let mut docs = self.group(group).await?;
        docs.iter_mut().for_each(|doc| doc["stamp"] = stamp.into());
        let n = docs.len() as u64;
        self.save_all(docs).await.map(|()| n)
    }

    async fn top_scores(&self) -> Result<Vec<Json>> {
        let selector = json!({ "score": { "$gt": null } });
        self.find(json!({ "selector": selector, "sort": [{ "score": "desc" }], "limit": 10 })).await
    }

    async fn top_balances(&self) -> Result<Vec<Json>> {
        let balance = |doc: &Json| doc["balance"].as_f64().unwrap_or(0.0);
        let mut top = Vec::new();
        self.scan(|doc| {
            top.insert(top.partition_point(|kept| balance(kept) > balance(&doc)), doc);
            top.truncate(10);
        })
        .await?;
        Ok(top)
    }

    async fn count(&self) -> Result<u64> {
        let selector = json!({ "age": { "$gte": SENIOR_AGE } });
        Ok(self
            .find(json!({ "selector": selector, "fields": ["_id"], "limit": 1 << 28 }))
            .await?
            .len() as u64)
    }

    async fn stream(&self) -> Result<i64> {
        let mut total = 0;
        self.scan(|doc| total += sum(&doc)).await.map(|()| total)
    }
}
