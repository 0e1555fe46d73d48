use anyhow::Result;
use dbspec::mongodb::mongodb::{
    Collection, Database, IndexModel,
    bson::{self, Document, doc},
    options::{IndexOptions, WriteConcern},
};
use futures_util::TryStreamExt;
use serde_json::Value as Json;

use super::rename;
use crate::{
    contender::{SUMMED, Store},
    task::SENIOR_AGE,
};

/// It knows that a bulk load's ids are new, and that no field holds an array.
pub struct Mongodb(Collection<Document>);

impl Mongodb {
    pub fn new(database: &Database) -> Self {
        Self(database.collection("bench_driver"))
    }

    async fn in_id_order(&self, filter: Document) -> Result<Vec<Document>> {
        Ok(self.0.find(filter).sort(doc! { "_id": 1 }).await?.try_collect().await?)
    }

    async fn top(&self, field: &str) -> Result<Vec<Document>> {
        Ok(self.0.find(doc! {}).sort(doc! { field: -1 }).limit(10).await?.try_collect().await?)
    }
}

fn index(path: &str) -> IndexModel {
    IndexModel::builder().keys(doc! { path: 1, "_id": 1 }).build()
}

fn integer(doc: &Document, field: &str) -> Option<i64> {
    doc.get_i64(field).or_else(|_| doc.get_i32(field).map(i64::from)).ok()
}

impl Store for Mongodb {
    type Doc = Document;

    fn from_json(json: Json) -> Result<Document> {
        Ok(serde_json::from_value(rename(json, "id", "_id"))?)
    }

    fn to_json(doc: Document) -> Result<Json> {
        Ok(rename(bson::deserialize_from_document(doc)?, "_id", "id"))
    }

    async fn reset(&self) -> Result<()> {
        self.remove().await?;
        Ok(self.0.create_indexes(["group", "score"].map(index)).await.map(drop)?)
    }

    async fn remove(&self) -> Result<()> {
        Ok(self.0.drop().await?)
    }

    async fn load(&self, docs: Vec<Document>) -> Result<()> {
        Ok(self.0.insert_many(docs).ordered(false).await.map(drop)?)
    }

    async fn put(&self, doc: Document) -> Result<()> {
        Ok(self
            .0
            .replace_one(doc! { "_id": doc.get_str("_id")? }, &doc)
            .upsert(true)
            .await
            .map(drop)?)
    }

    async fn insert_many(&self, docs: Vec<Document>) -> Result<()> {
        Ok(self.0.insert_many(docs).await.map(drop)?)
    }

    async fn get(&self, id: String) -> Result<Option<Document>> {
        Ok(self.0.find_one(doc! { "_id": id }).await?)
    }

    async fn increment(&self, id: String) -> Result<()> {
        Ok(self
            .0
            .update_one(doc! { "_id": id }, doc! { "$inc": { "visits": 1 } })
            .await
            .map(drop)?)
    }

    async fn group(&self, group: i64) -> Result<Vec<Document>> {
        self.in_id_order(doc! { "group": group }).await
    }

    async fn index_paths(&self, wanted: bool) -> Result<()> {
        for path in ["address.city", "tags"] {
            match wanted {
                true => drop(self.0.create_index(index(path)).await?),
                false => self.0.drop_index(format!("{path}_1__id_1")).await?,
            }
        }
        Ok(())
    }

    async fn in_city(&self, city: String) -> Result<Vec<Document>> {
        self.in_id_order(doc! { "address.city": city }).await
    }

    async fn tagged(&self, tag: String) -> Result<Vec<Document>> {
        self.in_id_order(doc! { "tags": tag }).await
    }

    async fn update(&self, group: i64, stamp: i64) -> Result<u64> {
        Ok(self
            .0
            .update_many(doc! { "group": group }, doc! { "$set": { "stamp": stamp } })
            .await?
            .matched_count)
    }

    async fn top_scores(&self) -> Result<Vec<Document>> {
        self.top("score").await
    }

    async fn top_balances(&self) -> Result<Vec<Document>> {
        self.top("balance").await
    }

    async fn count(&self) -> Result<u64> {
        Ok(self.0.count_documents(doc! { "age": { "$gte": SENIOR_AGE } }).await?)
    }

    async fn stream(&self) -> Result<i64> {
        let (mut docs, mut sum) = (self.0.find(doc! {}).sort(doc! { "_id": 1 }).await?, 0);
        while let Some(doc) = docs.try_next().await? {
            sum += SUMMED.iter().filter_map(|field| integer(&doc, field)).sum::<i64>();
        }
        Ok(sum)
    }

    async fn index_emails(&self, wanted: bool) -> Result<()> {
        let unique = IndexOptions::builder().unique(true).build();
        let index = IndexModel::builder().keys(doc! { "email": 1 }).options(unique).build();
        match wanted {
            true => Ok(self.0.create_index(index).await.map(drop)?),
            false => Ok(self.0.drop_index("email_1").await?),
        }
    }

    async fn insert(&self, doc: Document) -> Result<()> {
        Ok(self.0.insert_one(doc).await.map(drop)?)
    }

    async fn transfer(&self, [from, to]: [String; 2]) -> Result<i64> {
        let mut session = self.0.client().start_session().await?;
        session.start_transaction().write_concern(WriteConcern::majority()).await?;
        let giver = self.0.find_one(doc! { "_id": &from }).session(&mut session).await?;
        let age = giver.as_ref().and_then(|giver| integer(giver, "age")).unwrap_or(0);
        for (id, amount) in [(&from, -1), (&to, 1)].into_iter().filter(|_| age > 0) {
            let add = doc! { "$inc": { "age": amount } };
            self.0.update_one(doc! { "_id": id }, add).session(&mut session).await?;
        }
        Ok(session.commit_transaction().await.map(|()| age)?)
    }
}
