use std::ops::Range;

use anyhow::Result;
use dbspec::{
    Asc, Capability, Collection, CollectionExt, Database, Desc, Index, Query, Values, by_id,
    crud::{Group, Pipeline, ReturnDocument, Update, WriteModel},
    field,
};
use serde_json::{Value as Json, json};

use crate::{
    contender::Store,
    person::Person,
    task::{Change, Indexes, PAGE, Read, SENIOR_AGE, Summary},
};

/// A handle that checks queries and updates against the struct, as the manual advises.
pub struct Dbspec(Collection<Person>, Writes);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Writes {
    /// By `set` wherever that will do.
    Fastest,
    /// By the operations that MongoDB's language has, which refuse a taken id and count real changes.
    AsInMql,
}

impl Dbspec {
    pub fn new(db: &Database, collection: &str, writes: Writes) -> Result<Self> {
        Ok(Self(db.collection_of(collection)?, writes))
    }
}

fn scores(range: Range<i64>) -> Query {
    field("score").gte(range.start).and(field("score").lt(range.end))
}

impl Store for Dbspec {
    type Doc = Person;

    async fn reset(&self) -> Result<()> {
        self.remove().await?;
        for field in ["group", "score"] {
            self.0.create_index([field]).await?;
        }
        Ok(())
    }

    async fn remove(&self) -> Result<()> {
        Ok(self.0.database().drop_collection(self.0.name()).await?)
    }

    async fn index(&self, indexes: Indexes, wanted: bool) -> Result<()> {
        let (db, name) = (self.0.database(), self.0.name());
        let indexes = match indexes {
            Indexes::Paths => {
                vec![[field("address").at("city")].into(), [field("tags").each()].into()]
            }
            Indexes::Email if db.offers(Capability::Unique) => vec![Index::new(["email"]).unique()],
            Indexes::Email => vec![["email"].into()],
            Indexes::State => vec![["state"].into()],
            Indexes::Queue => vec![["state", "score"].into()],
        };
        for index in indexes {
            match wanted {
                true => db.create_index(name, index).await?,
                false => db.drop_index(name, index).await?,
            }
        }
        Ok(())
    }

    async fn load(&self, docs: Vec<Person>) -> Result<()> {
        match self.1 {
            Writes::Fastest => Ok(self.0.set(docs).await.map(drop)?),
            Writes::AsInMql => {
                Ok(self.0.crud().insert_many(docs).ordered(false).await.map(drop)?)
            }
        }
    }

    async fn put(&self, doc: Person) -> Result<()> {
        match self.1 {
            Writes::Fastest => Ok(self.0.set(doc).await.map(drop)?),
            Writes::AsInMql => {
                Ok(self.0.crud().replace_one(by_id(&doc.id), doc).upsert(true).await.map(drop)?)
            }
        }
    }

    async fn insert(&self, doc: Person) -> Result<()> {
        Ok(self.0.crud().insert_one(doc).await.map(drop)?)
    }

    async fn insert_many(&self, docs: Vec<Person>) -> Result<()> {
        Ok(self.0.crud().insert_many(docs).await.map(drop)?)
    }

    async fn upsert(&self, docs: Vec<Person>) -> Result<()> {
        let upsert =
            |doc: Person| WriteModel::replace_one(field("email").eq(&doc.email), doc).upsert(true);
        Ok(self.0.crud().bulk_write(docs.into_iter().map(upsert)).await.map(drop)?)
    }

    async fn get(&self, id: String) -> Result<Option<Person>> {
        Ok(self.0.get(by_id(id)).await?)
    }

    async fn read(&self, read: Read) -> Result<Vec<Person>> {
        let (all, page) = (|query| self.0.all(query), PAGE as u64);
        let read = match read {
            Read::Group(group) => all(field("group").eq(group)),
            Read::City(city) => all(field("address").at("city").eq(city)),
            Read::Tag(tag) => all(field("tags").contains(tag)),
            Read::Prefix(start) => all(field("email").regex(&format!("^{start}"))),
            Read::GroupOrScores(group, range) => all(field("group").eq(group).or(scores(range))),
            Read::StateAndScores(state, range) => all(field("state").eq(state).and(scores(range))),
            Read::TopScores => all(Query::all()).sort("score", Desc).limit(10),
            Read::TopBalances => all(Query::all()).sort("balance", Desc).limit(10),
            Read::TopOfStates(states) => {
                all(field("state").is_in(states)).sort("score", Desc).limit(page)
            }
            Read::ByStateAndScore => {
                all(Query::all()).sort("state", Asc).sort("score", Desc).limit(page)
            }
        };
        Ok(read.await?)
    }

    async fn pages(&self, pages: usize) -> Result<Vec<Person>> {
        let (mut people, mut cursor) = (Vec::new(), None);
        for _ in 0..pages {
            let page = self
                .0
                .all(Query::all())
                .sort("score", Asc)
                .page(PAGE as u64, cursor.as_deref())
                .await?;
            people.extend(page.items);
            cursor = page.next;
        }
        Ok(people)
    }

    async fn summarize(&self, summary: Summary) -> Result<Json> {
        Ok(match summary {
            Summary::CountSeniors => self.0.count(field("age").gte(SENIOR_AGE)).await?.into(),
            Summary::CountState(state) => self.0.count(field("state").eq(state)).await?.into(),
            Summary::States => json!(self.0.crud().distinct("state", Query::all()).await?),
            Summary::AgesByState => {
                let ages = Pipeline::new().group(Group::by("state").count("n").sum("ages", "age"));
                let groups = self.0.crud().aggregate(ages).to_vec().await?;
                groups.iter().map(|it| json!([it["id"], it["n"], it["ages"]])).collect()
            }
        })
    }

    async fn stream(&self) -> Result<i64> {
        let (mut people, mut sum) = (self.0.all(Query::all()).stream(), 0);
        while let Some(person) = people.try_next().await? {
            sum += person.checksum();
        }
        Ok(sum)
    }

    async fn change(&self, change: Change) -> Result<u64> {
        let (query, update) = match change {
            Change::Visit(id) => (by_id(id), Update::new().inc("visits", 1)),
            Change::VisitGroup(group) => (field("group").eq(group), Update::new().inc("visits", 1)),
            Change::Push { id, tag } => (by_id(id), Update::new().push("tags", tag)),
            Change::Stamp { group, stamp } if self.1 == Writes::AsInMql => {
                (field("group").eq(group), Update::new().set("stamp", stamp))
            }
            Change::Stamp { group, stamp } => {
                return Ok(self
                    .0
                    .set((field("group").eq(group), Values::new().set("stamp", stamp)))
                    .await?
                    .n);
            }
        };
        Ok(self.0.update(query, update).await?.n)
    }

    async fn claim(&self) -> Result<Option<Person>> {
        let claim = self
            .0
            .crud()
            .find_one_and_update(field("state").eq("new"), Update::new().set("state", "open"));
        Ok(claim.sort("score", Asc).return_document(ReturnDocument::After).await?)
    }

    async fn transfer(&self, [from, to]: [String; 2]) -> Result<i64> {
        let transfer = self.0.database().transaction(async |tx| {
            let people = tx.join(&self.0)?;
            let age = people.get(by_id(&from)).await?.map_or(0, |giver| giver.age);
            for (id, amount) in [(&from, -1), (&to, 1)].into_iter().filter(|_| age > 0) {
                people.update(by_id(id), Update::new().inc("age", amount)).await?;
            }
            Ok(age)
        });
        transfer.await
    }
}
