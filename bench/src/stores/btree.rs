use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet, BinaryHeap},
    sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard},
};

use anyhow::{Context, Result, ensure};
use serde_json::Value as Json;

use super::sum;
use crate::{contender::Store, task::SENIOR_AGE};

/// A map of JSON values and two indexes behind one lock. Scans borrow; other reads clone.
#[derive(Default)]
pub struct BTree(RwLock<Maps>);

#[derive(Default)]
struct Maps {
    docs: BTreeMap<String, Json>,
    by_group: BTreeSet<(i64, String)>,
    by_score: BTreeSet<(i64, String)>,
    /// These two are there only while nothing is written.
    by_city: BTreeMap<String, BTreeSet<String>>,
    by_tag: BTreeMap<String, BTreeSet<String>>,
    /// This one only while documents are inserted one by one.
    by_email: BTreeMap<String, String>,
}

impl Maps {
    fn put(&mut self, doc: Json) -> bool {
        let id = doc["id"].as_str().unwrap_or_default().to_owned();
        let keys =
            |doc: &Json| ["group", "score"].map(|f| (doc[f].as_i64().unwrap_or(0), id.clone()));
        let [group, score] = keys(&doc);
        let old = self.docs.insert(id.clone(), doc);
        if let Some([group, score]) = old.as_ref().map(keys) {
            self.by_group.remove(&group);
            self.by_score.remove(&score);
        }
        self.by_group.insert(group);
        self.by_score.insert(score);
        old.is_none()
    }
}

fn members(by_group: &BTreeSet<(i64, String)>, group: i64) -> impl Iterator<Item = &String> {
    by_group.range((group, String::new())..(group + 1, String::new())).map(|(_, id)| id)
}

impl BTree {
    fn read(&self) -> RwLockReadGuard<'_, Maps> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Maps> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Store for BTree {
    type Doc = Json;

    fn from_json(json: Json) -> Result<Json> {
        // Cloned, so that it lies in fresh memory as the other side's converted input does.
        Ok(json.clone())
    }

    fn to_json(doc: Json) -> Result<Json> {
        Ok(doc)
    }

    async fn reset(&self) -> Result<()> {
        self.remove().await
    }

    async fn remove(&self) -> Result<()> {
        *self.write() = Maps::default();
        Ok(())
    }

    async fn load(&self, docs: Vec<Json>) -> Result<()> {
        self.insert_many(docs).await
    }

    async fn put(&self, doc: Json) -> Result<()> {
        self.write().put(doc);
        Ok(())
    }

    async fn insert_many(&self, docs: Vec<Json>) -> Result<()> {
        let mut maps = self.write();
        ensure!(docs.into_iter().all(|doc| maps.put(doc)), "an id is taken");
        Ok(())
    }

    async fn get(&self, id: String) -> Result<Option<Json>> {
        Ok(self.read().docs.get(&id).cloned())
    }

    async fn increment(&self, id: String) -> Result<()> {
        let mut maps = self.write();
        let visits =
            maps.docs.get_mut(&id).and_then(|doc| doc.get_mut("visits")).context("no visits")?;
        *visits = (visits.as_i64().unwrap_or(0) + 1).into();
        Ok(())
    }

    async fn group(&self, group: i64) -> Result<Vec<Json>> {
        let maps = self.read();
        Ok(members(&maps.by_group, group).map(|id| maps.docs[id].clone()).collect())
    }

    async fn index_paths(&self, wanted: bool) -> Result<()> {
        let Maps { docs, by_city, by_tag, .. } = &mut *self.write();
        (*by_city, *by_tag) = Default::default();
        let key = |value: &Json| value.as_str().unwrap_or_default().to_owned();
        for (id, doc) in docs.iter().filter(|_| wanted) {
            by_city.entry(key(&doc["address"]["city"])).or_default().insert(id.clone());
            for tag in doc["tags"].as_array().into_iter().flatten() {
                by_tag.entry(key(tag)).or_default().insert(id.clone());
            }
        }
        Ok(())
    }

    async fn in_city(&self, city: String) -> Result<Vec<Json>> {
        let maps = self.read();
        Ok(maps.by_city.get(&city).into_iter().flatten().map(|id| maps.docs[id].clone()).collect())
    }

    async fn tagged(&self, tag: String) -> Result<Vec<Json>> {
        let maps = self.read();
        Ok(maps.by_tag.get(&tag).into_iter().flatten().map(|id| maps.docs[id].clone()).collect())
    }

    async fn update(&self, group: i64, stamp: i64) -> Result<u64> {
        let Maps { docs, by_group, .. } = &mut *self.write();
        let stamped = members(by_group, group)
            .filter_map(|id| docs.get_mut(id).map(|doc| doc["stamp"] = stamp.into()));
        Ok(stamped.count() as u64)
    }

    async fn top_scores(&self) -> Result<Vec<Json>> {
        let maps = self.read();
        Ok(maps.by_score.iter().rev().take(10).map(|(_, id)| maps.docs[id].clone()).collect())
    }

    async fn top_balances(&self) -> Result<Vec<Json>> {
        let (maps, mut top) = (self.read(), BinaryHeap::new());
        for (id, doc) in &maps.docs {
            // The bits of positive floats are in the floats' order.
            let entry = Reverse((doc["balance"].as_f64().unwrap_or(0.0).to_bits(), id));
            if top.len() < 10 {
                top.push(entry);
            } else if let Some(mut least) = top.peek_mut().filter(|least| entry < **least) {
                *least = entry;
            }
        }
        Ok(top
            .into_sorted_vec()
            .into_iter()
            .map(|Reverse((_, id))| maps.docs[id].clone())
            .collect())
    }

    async fn count(&self) -> Result<u64> {
        Ok(self.read().docs.values().filter(|doc| doc["age"].as_i64() >= Some(SENIOR_AGE)).count()
            as u64)
    }

    async fn stream(&self) -> Result<i64> {
        Ok(self.read().docs.values().map(sum).sum())
    }

    async fn index_emails(&self, wanted: bool) -> Result<()> {
        let Maps { docs, by_email, .. } = &mut *self.write();
        let entry = |(id, doc): (&String, &Json)| Some((doc["email"].as_str()?.into(), id.clone()));
        *by_email = docs.iter().filter(|_| wanted).filter_map(entry).collect();
        Ok(())
    }

    async fn insert(&self, doc: Json) -> Result<()> {
        let (id, email) = doc["id"].as_str().zip(doc["email"].as_str()).context("no e-mail")?;
        let mut maps = self.write();
        ensure!(!maps.docs.contains_key(id) && !maps.by_email.contains_key(email), "it is taken");
        maps.by_email.insert(email.into(), id.into());
        maps.put(doc);
        Ok(())
    }

    async fn transfer(&self, [from, to]: [String; 2]) -> Result<i64> {
        let mut maps = self.write();
        let age = maps.docs.get(&from).and_then(|giver| giver["age"].as_i64()).unwrap_or(0);
        for (id, amount) in [(&from, -1), (&to, 1)].into_iter().filter(|_| age > 0) {
            let held =
                maps.docs.get_mut(id).and_then(|doc| doc.get_mut("age")).context("no age")?;
            *held = (held.as_i64().unwrap_or(0) + amount).into();
        }
        Ok(age)
    }
}
