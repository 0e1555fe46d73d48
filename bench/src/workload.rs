//! The documents and the tasks, seeded so that every contender gets the same.

use fastrand::Rng;
use serde_json::{Value as Json, json};

use crate::task::Task;

const GROUP_SIZE: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Workload {
    BulkLoad,
    ReadById,
    IndexedEquality,
    IndexedTop10,
    UnindexedCount,
    UnindexedTop10,
    FullStream,
    NestedEquality,
    ElementEquality,
    UpdateByQuery,
    IncById,
    Transfer,
    UniqueInsert,
    SingleWrite,
    Writers64,
    InsertMany,
}

impl Workload {
    /// The others run without those indexes, so that their writes do not keep them up.
    pub fn needs_path_indexes(self) -> bool {
        matches!(self, Self::NestedEquality | Self::ElementEquality)
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::BulkLoad => "bulk load",
            Self::ReadById => "read by id",
            Self::IndexedEquality => "indexed equality",
            Self::IndexedTop10 => "indexed top 10",
            Self::UnindexedCount => "unindexed count",
            Self::UnindexedTop10 => "unindexed top 10",
            Self::FullStream => "full stream",
            Self::NestedEquality => "indexed nested field",
            Self::ElementEquality => "indexed element",
            Self::UpdateByQuery => "update by query",
            Self::IncById => "$inc by id",
            Self::Transfer => "transfer",
            Self::UniqueInsert => "insert under a unique index",
            Self::SingleWrite => "single write",
            Self::Writers64 => "64 writers",
            Self::InsertMany => "insert_many",
        }
    }
}

pub struct Generator {
    random: Rng,
    documents: usize,
    /// How many documents were made since the last load.
    made: usize,
}

impl Generator {
    pub fn new(documents: usize) -> Self {
        Self { random: Rng::with_seed(1), documents, made: 0 }
    }

    /// A task and its number of operations. `batch` is how many quick ones make a round.
    pub fn task(&mut self, workload: Workload, batch: usize) -> (Task, usize) {
        let few = batch.div_ceil(10);
        match workload {
            Workload::BulkLoad => {
                self.made = 0;
                (Task::Load(self.people(self.documents)), 1)
            }
            Workload::ReadById => (Task::Get(self.ids(batch)), batch),
            Workload::IndexedEquality => (Task::Group(self.groups(few)), few),
            Workload::IndexedTop10 => (Task::TopScores(batch), batch),
            Workload::UnindexedCount => (Task::Count, 1),
            Workload::UnindexedTop10 => (Task::TopBalances, 1),
            Workload::FullStream => (Task::Stream, 1),
            Workload::NestedEquality => {
                (Task::City(self.groups(few).into_iter().map(city).collect()), few)
            }
            Workload::ElementEquality => {
                (Task::Tag(self.groups(few).into_iter().map(tag).collect()), few)
            }
            Workload::UpdateByQuery => (Task::Update(self.groups(few)), few),
            Workload::IncById => (Task::Increment(self.ids(batch)), batch),
            Workload::Transfer => {
                let pairs = self.ids(batch).into_iter().zip(self.ids(batch));
                (Task::Transfer(pairs.map(Into::into).collect()), batch)
            }
            Workload::UniqueInsert => (Task::Insert(self.people(batch)), batch),
            Workload::SingleWrite => (Task::Put(self.people(batch)), batch),
            Workload::Writers64 => (Task::PutConcurrently(self.people(64 * 20)), 64 * 20),
            Workload::InsertMany => (Task::InsertMany(self.people(1000)), 1),
        }
    }

    fn ids(&mut self, n: usize) -> Vec<String> {
        (0..n).map(|_| id(self.random.usize(..self.documents))).collect()
    }

    fn groups(&mut self, n: usize) -> Vec<i64> {
        (0..n).map(|_| self.random.usize(..self.documents.div_ceil(GROUP_SIZE)) as i64).collect()
    }

    fn people(&mut self, n: usize) -> Vec<Json> {
        (0..n).map(|_| self.person()).collect()
    }

    /// About 300 bytes of JSON. No two have one score or one balance.
    fn person(&mut self) -> Json {
        let serial = self.made;
        self.made += 1;
        let random = &mut self.random;
        let mut word = |len| String::from_iter((0..len).map(|_| random.lowercase()));
        let (name, street, bio) = (word(12), word(14), word(52));
        let group = (serial % self.documents.div_ceil(GROUP_SIZE)) as i64;
        let tags = [word(5), tag(group)];
        let mut unique = || random.usize(..1000) * 1_000_000 + serial;
        let (score, balance) = (unique(), unique() as f64 + 0.25);
        json!({
            "id": id(serial),
            "name": name,
            "email": format!("{name}@example.com"),
            "group": group,
            "score": score,
            "age": random.i64(18..82),
            "balance": balance,
            "active": random.bool(),
            "visits": 0,
            "tags": tags,
            "address": { "city": city(group), "street": street },
            "bio": bio,
        })
    }
}

fn city(group: i64) -> String {
    format!("city{group:05}")
}

fn tag(group: i64) -> String {
    format!("t{group:05}")
}

fn id(serial: usize) -> String {
    format!("user-{serial:08}")
}
