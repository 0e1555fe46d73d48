use anyhow::Result;
use dbspec::{
    Collection, Database, Desc, Document, Index, Query, Values,
    crud::{Crud, Update},
    field,
};
use serde_json::Value as Json;

use crate::{
    contender::{SUMMED, Store},
    task::SENIOR_AGE,
};

pub struct Dbspec {
    people: Collection,
    crud: Crud,
}

impl Dbspec {
    pub fn new(db: &Database, collection: &str) -> Result<Self> {
        let people = db.collection(collection)?;
        Ok(Self { crud: Crud::new(&people), people })
    }
}

impl Store for Dbspec {
    type Doc = Document;

    fn from_json(json: Json) -> Result<Document> {
        Ok(Document::from_typed(&json)?)
    }

    fn to_json(doc: Document) -> Result<Json> {
        Ok(doc.into_typed()?)
    }

    async fn reset(&self) -> Result<()> {
        self.remove().await?;
        for field in ["group", "score"] {
            self.people.database().create_index(self.people.name(), [field]).await?;
        }
        Ok(())
    }

    async fn remove(&self) -> Result<()> {
        Ok(self.people.database().drop_collection(self.people.name()).await?)
    }

    async fn load(&self, docs: Vec<Document>) -> Result<()> {
        Ok(self.people.set(docs).await.map(drop)?)
    }

    async fn put(&self, doc: Document) -> Result<()> {
        Ok(self.people.set(doc).await.map(drop)?)
    }

    async fn insert_many(&self, docs: Vec<Document>) -> Result<()> {
        Ok(self.crud.insert_many(docs).await.map(drop)?)
    }

    async fn get(&self, id: String) -> Result<Option<Document>> {
        Ok(self.people.get(field("id").eq(id)).await?)
    }

    async fn increment(&self, id: String) -> Result<()> {
        Ok(self
            .crud
            .update_one(field("id").eq(id), Update::new().inc("visits", 1))
            .await
            .map(drop)?)
    }

    async fn group(&self, group: i64) -> Result<Vec<Document>> {
        Ok(self.people.all(field("group").eq(group)).await?)
    }

    async fn index_paths(&self, wanted: bool) -> Result<()> {
        let (db, name) = (self.people.database(), self.people.name());
        for path in [field("address").at("city"), field("tags").each()] {
            match wanted {
                true => db.create_index(name, [path]).await?,
                false => db.drop_index(name, [path]).await?,
            }
        }
        Ok(())
    }

    async fn in_city(&self, city: String) -> Result<Vec<Document>> {
        Ok(self.people.all(field("address").at("city").eq(city)).await?)
    }

    async fn tagged(&self, tag: String) -> Result<Vec<Document>> {
        Ok(self.people.all(field("tags").contains(tag)).await?)
    }

    async fn update(&self, group: i64, stamp: i64) -> Result<u64> {
        Ok(self.people.set((field("group").eq(group), Values::new().set("stamp", stamp))).await?.n)
    }

    async fn top_scores(&self) -> Result<Vec<Document>> {
        Ok(self.people.all(Query::all()).sort("score", Desc).limit(10).await?)
    }

    async fn top_balances(&self) -> Result<Vec<Document>> {
        Ok(self.people.all(Query::all()).sort("balance", Desc).limit(10).await?)
    }

    async fn count(&self) -> Result<u64> {
        Ok(self.people.count(field("age").gte(SENIOR_AGE)).await?)
    }

    async fn stream(&self) -> Result<i64> {
        let (mut docs, mut sum) = (self.people.all(Query::all()).stream(), 0);
        while let Some(doc) = docs.try_next().await? {
            sum += SUMMED.iter().filter_map(|field| doc[field].as_i64()).sum::<i64>();
        }
        Ok(sum)
    }

    async fn index_emails(&self, wanted: bool) -> Result<()> {
        let (db, name, index) = (self.people.database(), self.people.name(), Index::new(["email"]));
        match wanted {
            true => Ok(db.create_index(name, index.unique()).await?),
            false => Ok(db.drop_index(name, index).await?),
        }
    }

    async fn insert(&self, doc: Document) -> Result<()> {
        Ok(self.crud.insert_one(doc).await.map(drop)?)
    }

    async fn transfer(&self, [from, to]: [String; 2]) -> Result<i64> {
        let transfer = self.people.database().transaction(async |tx| {
            let people = tx.join(&self.people)?;
            let giver = people.get(field("id").eq(&from)).await?;
            let age = giver.and_then(|giver| giver["age"].as_i64()).unwrap_or(0);
            for (id, amount) in [(&from, -1), (&to, 1)].into_iter().filter(|_| age > 0) {
                let add = Update::new().inc("age", amount);
                Crud::new(&people).update_one(field("id").eq(id), add).await?;
            }
            Ok(age)
        });
        transfer.await
    }
}
