use anyhow::Result;
use dbspec::{
    Capability, CollectionExt, Database, Document, doc,
    mql::{self, ReturnDocument, WriteModel},
};
use serde_json::{Value as Json, json};

use crate::{
    contender::Store,
    person::{Person, ServersPerson},
    task::{Change, Indexes, PAGE, Read, SENIOR_AGE, Summary},
};

const COLLECTION: &str = "bench_mql";

/// MongoDB's language, with the queries that the driver is given.
pub struct Mql(Database, mql::Mql<ServersPerson>);

impl Mql {
    pub fn new(db: &Database) -> Result<Self> {
        Ok(Self(db.clone(), db.collection(COLLECTION)?.mql().typed()))
    }

    async fn find(
        &self,
        filter: Document,
        sort: Document,
        limit: usize,
    ) -> Result<Vec<ServersPerson>> {
        Ok(self.1.find(filter).sort(sort).limit(limit as u64).to_vec().await?)
    }
}

impl Store for Mql {
    type Doc = ServersPerson;

    async fn reset(&self) -> Result<()> {
        self.remove().await?;
        for field in ["group", "score"] {
            self.1.create_index(doc! { field: 1 }).await?;
        }
        Ok(())
    }

    async fn remove(&self) -> Result<()> {
        Ok(self.0.drop_collection(COLLECTION).await?)
    }

    async fn index(&self, indexes: Indexes, wanted: bool) -> Result<()> {
        let is_unique = indexes == Indexes::Email && self.0.offers(Capability::Unique);
        let keys = match indexes {
            Indexes::Paths => vec![doc! { "address.city": 1 }, doc! { "tags": 1 }],
            Indexes::Email => vec![doc! { "email": 1 }],
            Indexes::State => vec![doc! { "state": 1 }],
            Indexes::Queue => vec![doc! { "state": 1, "score": -1 }],
        };
        for keys in keys {
            match wanted {
                true => self.1.create_index(keys).unique(is_unique).await?,
                false => self.1.drop_index(keys).await?,
            }
        }
        Ok(())
    }

    async fn load(&self, docs: Vec<ServersPerson>) -> Result<()> {
        Ok(self.1.insert_many(docs).ordered(false).await.map(drop)?)
    }

    async fn put(&self, doc: ServersPerson) -> Result<()> {
        Ok(self.1.replace_one(doc! { "_id": &doc.id }, &doc).upsert(true).await.map(drop)?)
    }

    async fn insert(&self, doc: ServersPerson) -> Result<()> {
        Ok(self.1.insert_one(doc).await.map(drop)?)
    }

    async fn insert_many(&self, docs: Vec<ServersPerson>) -> Result<()> {
        Ok(self.1.insert_many(docs).await.map(drop)?)
    }

    async fn upsert(&self, docs: Vec<ServersPerson>) -> Result<()> {
        let upsert = |doc: ServersPerson| {
            WriteModel::replace_one(doc! { "email": &doc.email }, doc).upsert(true)
        };
        Ok(self.1.bulk_write(docs.into_iter().map(upsert)).await.map(drop)?)
    }

    async fn get(&self, id: String) -> Result<Option<ServersPerson>> {
        Ok(self.1.find_one(doc! { "_id": id }).await?)
    }

    async fn read(&self, read: Read) -> Result<Vec<ServersPerson>> {
        let by_id = |filter| (filter, doc! { "_id": 1 }, 0);
        let (filter, sort, limit) = match read {
            Read::Group(group) => by_id(doc! { "group": group }),
            Read::City(city) => by_id(doc! { "address.city": city }),
            Read::Tag(tag) => by_id(doc! { "tags": tag }),
            Read::Prefix(start) => by_id(doc! { "email": { "$regex": format!("^{start}") } }),
            Read::GroupOrScores(group, it) => by_id(
                doc! { "$or": [{ "group": group }, { "score": { "$gte": it.start, "$lt": it.end } }] },
            ),
            Read::StateAndScores(state, it) => {
                by_id(doc! { "state": state, "score": { "$gte": it.start, "$lt": it.end } })
            }
            Read::TopScores => (doc! {}, doc! { "score": -1 }, 10),
            Read::TopBalances => (doc! {}, doc! { "balance": -1 }, 10),
            Read::TopOfStates(states) => {
                (doc! { "state": { "$in": states } }, doc! { "score": -1 }, PAGE)
            }
            Read::ByStateAndScore => (doc! {}, doc! { "state": 1, "score": -1 }, PAGE),
        };
        self.find(filter, sort, limit).await
    }

    async fn pages(&self, pages: usize) -> Result<Vec<ServersPerson>> {
        let mut people = Vec::<ServersPerson>::new();
        for _ in 0..pages {
            let after = people.last().map_or(doc! {}, |it| {
                doc! { "$or": [{ "score": { "$gt": it.score } }, { "score": it.score, "_id": { "$gt": &it.id } }] }
            });
            people.extend(self.find(after, doc! { "score": 1, "_id": 1 }, PAGE).await?);
        }
        Ok(people)
    }

    async fn summarize(&self, summary: Summary) -> Result<Json> {
        Ok(match summary {
            Summary::CountSeniors => {
                self.1.count_documents(doc! { "age": { "$gte": SENIOR_AGE } }).await?.into()
            }
            Summary::CountState(state) => {
                self.1.count_documents(doc! { "state": state }).await?.into()
            }
            Summary::States => json!(self.1.distinct("state", doc! {}).await?),
            Summary::AgesByState => {
                let group = doc! { "$group": { "_id": "$state", "n": { "$sum": 1 }, "ages": { "$sum": "$age" } } };
                let groups =
                    self.1.aggregate([group, doc! { "$sort": { "_id": 1 } }]).to_vec().await?;
                groups.iter().map(|it| json!([it["_id"], it["n"], it["ages"]])).collect()
            }
        })
    }

    async fn stream(&self) -> Result<i64> {
        let (mut people, mut sum) = (self.1.find(doc! {}).sort(doc! { "_id": 1 }).await?, 0);
        while let Some(person) = people.try_next().await? {
            sum += Person::from(person).checksum();
        }
        Ok(sum)
    }

    async fn change(&self, change: Change) -> Result<u64> {
        let visit = || doc! { "$inc": { "visits": 1 } };
        let update = match change {
            Change::Visit(id) => self.1.update_one(doc! { "_id": id }, visit()),
            Change::VisitGroup(group) => self.1.update_many(doc! { "group": group }, visit()),
            Change::Push { id, tag } => {
                self.1.update_one(doc! { "_id": id }, doc! { "$push": { "tags": tag } })
            }
            Change::Stamp { group, stamp } => {
                self.1.update_many(doc! { "group": group }, doc! { "$set": { "stamp": stamp } })
            }
        };
        Ok(update.await?.matched_count)
    }

    async fn claim(&self) -> Result<Option<ServersPerson>> {
        let claim = self
            .1
            .find_one_and_update(doc! { "state": "new" }, doc! { "$set": { "state": "open" } });
        Ok(claim.sort(doc! { "score": 1 }).return_document(ReturnDocument::After).await?)
    }

    async fn transfer(&self, [from, to]: [String; 2]) -> Result<i64> {
        let transfer = self.0.transaction(async |tx| {
            let people = tx.collection(COLLECTION)?.mql().typed::<ServersPerson>();
            let age = people.find_one(doc! { "_id": &from }).await?.map_or(0, |giver| giver.age);
            for (id, amount) in [(&from, -1), (&to, 1)].into_iter().filter(|_| age > 0) {
                people.update_one(doc! { "_id": id }, doc! { "$inc": { "age": amount } }).await?;
            }
            Ok(age)
        });
        transfer.await
    }
}
