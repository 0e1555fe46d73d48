//! Seeded random operations on nested documents, put to dbspec and through the plain driver to a real
//! MongoDB. `DBSPEC_TEST_OPERATIONS` and `DBSPEC_TEST_SEED` choose how many and which.

mod answers;
mod filters;
mod oracle;
mod pipelines;
mod updates;
mod values;

use dbspec::{CollectionExt, Database, Document, Index, Path, Result, Value, doc, mql::Mql};
use dbspec_testkit::{couchdb_url, mongodb_url, postgres_url, scale, unique_name};

use answers::{agree, first_difference, is_listed, is_same};
use oracle::{NO_SUCH_VALUE, Operation, Oracle};
use values::Generator;

const DOCUMENTS: usize = 24;
const OPERATIONS_A_ROUND: u64 = 100;

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn memory_and_sqlite_answer_as_mongodb_does() {
    let urls = ["memory://", "sqlite::memory:"];
    compare(&urls, setting("DBSPEC_TEST_OPERATIONS", scale(3000, 100_000))).await;
}

#[tokio::test]
#[ignore = "needs MongoDB and PostgreSQL"]
async fn postgres_answers_as_mongodb_does() {
    compare(&[&postgres_url()], setting("DBSPEC_TEST_OPERATIONS", scale(1500, 20_000))).await;
}

#[tokio::test]
#[ignore = "needs MongoDB and CouchDB"]
async fn the_servers_answer_as_mongodb_does() {
    compare(&[&mongodb_url(), &couchdb_url()], setting("DBSPEC_TEST_OPERATIONS", scale(400, 5000)))
        .await;
}

fn setting(variable: &str, default: u64) -> u64 {
    std::env::var(variable).map_or(default, |text| text.parse().unwrap())
}

/// A collection of dbspec's, in a database of its own where that is possible.
struct Subject {
    db: Database,
    name: String,
    mql: Mql,
    is_indexed: bool,
}

impl Subject {
    async fn open(url: &str, is_indexed: bool) -> Self {
        let (db, name) = (dbspec::open(url).await.unwrap(), unique_name("mql"));
        Self { mql: db.collection(&name).unwrap().mql(), db, name, is_indexed }
    }

    /// Some indexes are the builder's, which have no spread one beside them.
    async fn start_round(&self, documents: &[Document], indexes: &[Document]) {
        self.db.drop_collection(&self.name).await.unwrap();
        let (early, late) = documents.split_at(documents.len() / 2);
        self.mql.insert_many(early).await.unwrap();
        for (position, keys) in indexes.iter().enumerate().filter(|_| self.is_indexed) {
            let stored = |path: &str| Path::new(path.replacen("id", "_id", 1).split('.'));
            match position {
                0 => self.db.create_index(&self.name, Index::new(keys.keys().map(stored))).await,
                _ => self.mql.create_index(keys).await,
            }
            .unwrap();
        }
        self.mql.insert_many(late).await.unwrap();
    }

    async fn refill(&self, documents: &[Document]) {
        self.mql.delete_many(doc! {}).await.unwrap();
        self.mql.insert_many(documents).await.unwrap();
    }

    /// `oracle` is the name of the collection that the operation was written for.
    async fn answer(&self, operation: &Operation, oracle: &str) -> Result<Value> {
        Ok(match operation {
            Operation::Find { filter, options } => {
                self.mql.find(filter).options(options.clone()).to_vec().await?.into()
            }
            Operation::Count(filter) => self.mql.count_documents(filter).await?.into(),
            Operation::Distinct(path, filter) => self.mql.distinct(path, filter).await?.into(),
            Operation::Delete(filter) => self.mql.delete_many(filter).await?.deleted_count.into(),
            Operation::Aggregate(stages) => {
                let stages = Value::from(stages).to_string().replace(oracle, &self.name);
                self.mql.aggregate(stages).to_vec().await?.into()
            }
            Operation::Update { filter, update, options, many } => {
                let update = if *many {
                    self.mql.update_many(filter, update.clone())
                } else {
                    self.mql.update_one(filter, update.clone())
                };
                let result = update.options(options.clone()).await?;
                [result.matched_count, result.modified_count, result.upserted_id.is_some().into()]
                    .into()
            }
        })
    }
}

async fn compare(urls: &[&str], operations: u64) {
    let client = mongodb::Client::with_uri_str(mongodb_url()).await.unwrap();
    let oracle =
        Oracle { database: client.default_database().unwrap(), name: unique_name("mql_oracle") };
    let mut subjects = Vec::new();
    for url in urls {
        subjects.extend([Subject::open(url, false).await, Subject::open(url, true).await]);
    }
    let rng = fastrand::Rng::with_seed(setting("DBSPEC_TEST_SEED", 1));
    let mut random =
        Generator { rng, is_for_old_server: oracle.is_old().await, rarity_of_nesting: 2 };
    let (mut tally, mut differences) = (Tally::default(), Vec::new());
    while tally.compared < operations && differences.len() < 12 {
        // With few arrays, most reads go by the plain indexes.
        random.rarity_of_nesting = random.pick(&[2, 2, 2, 12, 250]);
        let (documents, indexes) =
            (random.documents(DOCUMENTS), random.several(4..=4, Generator::index_keys));
        random.rarity_of_nesting = 2;
        oracle.fill(&documents).await;
        for subject in &subjects {
            subject.start_round(&documents, &indexes).await;
        }
        for _ in 0..OPERATIONS_A_ROUND {
            let operation = random.operation(&indexes, &oracle.name);
            let (difference, needs_refill) =
                put_to_all(&operation, &oracle, &subjects, &mut tally).await;
            // As it comes, since a long run takes many minutes.
            differences.extend(
                difference.inspect(|it| println!("{it}\namong {}\n", Value::from(&documents))),
            );
            if needs_refill {
                oracle.fill(&documents).await;
                for subject in &subjects {
                    subject.refill(&documents).await;
                }
            }
        }
    }
    oracle.collection().drop().await.unwrap();
    for subject in subjects {
        subject.db.drop_collection(&subject.name).await.unwrap();
        subject.db.close().await.unwrap();
    }
    println!("{tally:?}");
    assert!(differences.is_empty(), "{} answers differ", differences.len());
    assert!(
        tally.with_a_result > tally.compared / 3 && tally.refused > tally.compared / 50,
        "{tally:?}"
    );
    assert!(tally.passed_over < tally.compared / 10, "{tally:?}");
}

#[derive(Debug, Default)]
struct Tally {
    compared: u64,
    with_a_result: u64,
    refused: u64,
    /// Those that meet a difference which the manual lists.
    passed_over: u64,
}

/// The first difference, and whether the collections may no longer hold the same.
async fn put_to_all(
    operation: &Operation,
    oracle: &Oracle,
    subjects: &[Subject],
    tally: &mut Tally,
) -> (Option<String>, bool) {
    let everything = Operation::Find { filter: doc! {}, options: doc! { "sort": { "_id": 1 } } };
    let writes = matches!(operation, Operation::Update { .. } | Operation::Delete(_));
    let expected = oracle.answer(operation).await.map_err(|error| error.kind.to_string());
    let text = expected.as_ref().map_or_else(String::clone, Value::to_string);
    if text.contains("parallel arrays") || text.contains(NO_SUCH_VALUE) {
        tally.passed_over += 1;
        return (None, writes);
    }

    // MongoDB goes through many documents in an order of its own, and stops at the first that fails.
    let broke_off = expected.is_err() && matches!(operation, Operation::Update { many: true, .. });
    let left =
        if writes && !broke_off { Some(oracle.answer(&everything).await.unwrap()) } else { None };
    for subject in subjects {
        let found = subject.answer(operation, &oracle.name).await;
        let (expected, found) = match &left {
            _ if !agree(operation, &expected, &found, is_same) => (expected.clone(), found),
            None => continue,
            Some(left) => match subject.answer(&everything, "").await {
                // As text, which tells 1 from 1.0.
                Ok(ours) if ours.to_string().eq(&left.to_string()) => continue,
                ours => (Ok(left.clone()), ours),
            },
        };
        if is_listed(operation, &expected, &found) {
            tally.passed_over += 1;
            return (None, writes);
        }
        let place = format!("{}, indexed: {}", subject.db.backend(), subject.is_indexed);
        return (
            Some(format!("{place}: {operation}\n{}", first_difference(&expected, &found))),
            true,
        );
    }
    tally.compared += 1;
    tally.refused += u64::from(expected.is_err());
    tally.with_a_result += u64::from(expected.is_ok() && !["[]", "0", "[0,0,0]"].contains(&&*text));
    (None, broke_off || matches!(operation, Operation::Delete(_)))
}

impl Generator {
    fn operation(&mut self, indexes: &[Document], collection: &str) -> Operation {
        let index = self.rng.bool().then(|| self.pick(indexes));
        let mut filter = match &index {
            Some(keys) => self.filter_by(keys),
            None => self.filter(2),
        };
        if index.is_some() && self.one_in(5) {
            let other = self.pick(indexes);
            filter = doc! { "$or": [filter, self.filter_by(&other)] };
        }
        match self.rng.u8(..20) {
            0 => Operation::Count(filter),
            1 => Operation::Distinct(self.path(), filter),
            2 if self.one_in(8) => Operation::Delete(filter),
            2..=9 => {
                let mut options = doc! { "sort": self.sort(index.as_ref()), "skip": self.pick(&[0, 0, 2]), "limit": self.pick(&[0, 1, 3, 8]) };
                options.extend(self.one_in(3).then(|| ("projection", self.projection(&filter))));
                Operation::Find { filter, options }
            }
            10..=14 => Operation::Aggregate(self.pipeline(collection)),
            _ => self.write(filter),
        }
    }

    fn write(&mut self, of_many: Document) -> Operation {
        let (many, upsert) = (self.one_in(8), self.one_in(4));
        let mut filter = doc! { "_id": format!("{:03}", self.rng.usize(..DOCUMENTS + 8)) };
        let matched = self.one_in(3).then(|| self.pick(&["a", "b", "list"])).filter(|_| !many);
        if let Some(array) = matched {
            let path = if self.one_in(3) {
                format!("{array}.{}", self.inner_name())
            } else {
                array.into()
            };
            filter.insert(path, self.predicate(1));
        }
        let (update, array_filters) = self.update(matched);
        // Where `$in: []` lets nothing match, MongoDB 8 forgets the filter's equalities.
        let is_empty = [r#""$in":[]"#, r#""$all":[]"#, r#""$nin":[]"#]
            .iter()
            .any(|it| filter.to_string().contains(it));
        let mut options = doc! { "upsert": upsert && !many && !is_empty };
        options.extend((!array_filters.is_empty()).then_some(("arrayFilters", array_filters)));
        Operation::Update { filter: if many { of_many } else { filter }, update, options, many }
    }
}
