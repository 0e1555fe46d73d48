//! Times a task on a store.

use std::{sync::Arc, time::Instant};

use anyhow::{Result, bail};
use async_trait::async_trait;
use serde_json::Value as Json;

use crate::task::{Outcome, Task};

const WRITERS: usize = 64;

/// The fields that a full stream sums, which shows too that the updates were made.
pub const SUMMED: [&str; 3] = ["age", "visits", "stamp"];

#[async_trait]
pub trait Contender {
    async fn run(&mut self, task: Task) -> Result<Outcome>;

    /// Removes what it stored.
    async fn finish(&mut self) -> Result<()>;
}

/// The operations of [`Task`], on documents in the store's own type.
pub trait Store: Send + Sync + 'static {
    type Doc: Send + 'static;

    fn from_json(json: Json) -> Result<Self::Doc>;
    fn to_json(doc: Self::Doc) -> Result<Json>;

    /// Leaves an empty collection with its indexes.
    fn reset(&self) -> impl Future<Output = Result<()>> + Send;
    fn remove(&self) -> impl Future<Output = Result<()>> + Send;
    fn load(&self, docs: Vec<Self::Doc>) -> impl Future<Output = Result<()>> + Send;
    fn put(&self, doc: Self::Doc) -> impl Future<Output = Result<()>> + Send;
    fn insert_many(&self, docs: Vec<Self::Doc>) -> impl Future<Output = Result<()>> + Send;
    fn get(&self, id: String) -> impl Future<Output = Result<Option<Self::Doc>>> + Send;
    fn increment(&self, id: String) -> impl Future<Output = Result<()>> + Send;
    fn group(&self, group: i64) -> impl Future<Output = Result<Vec<Self::Doc>>> + Send;
    fn index_paths(&self, wanted: bool) -> impl Future<Output = Result<()>> + Send;
    fn in_city(&self, city: String) -> impl Future<Output = Result<Vec<Self::Doc>>> + Send;
    fn tagged(&self, tag: String) -> impl Future<Output = Result<Vec<Self::Doc>>> + Send;
    fn update(&self, group: i64, stamp: i64) -> impl Future<Output = Result<u64>> + Send;
    fn top_scores(&self) -> impl Future<Output = Result<Vec<Self::Doc>>> + Send;
    fn top_balances(&self) -> impl Future<Output = Result<Vec<Self::Doc>>> + Send;
    fn count(&self) -> impl Future<Output = Result<u64>> + Send;
    fn stream(&self) -> impl Future<Output = Result<i64>> + Send;

    fn index_emails(&self, _wanted: bool) -> impl Future<Output = Result<()>> + Send {
        async { bail!("it has no unique indexes") }
    }

    fn insert(&self, doc: Self::Doc) -> impl Future<Output = Result<()>> + Send {
        self.insert_many(vec![doc])
    }

    /// Gives the `age` that it read.
    fn transfer(&self, _ids: [String; 2]) -> impl Future<Output = Result<i64>> + Send {
        async { bail!("it has no transactions") }
    }
}

pub struct Timed<S> {
    store: Arc<S>,
    /// New for each update, so that none finds its value already there.
    stamp: i64,
}

impl<S: Store> Timed<S> {
    pub fn boxed(store: S) -> Box<dyn Contender + Send> {
        Box::new(Self { store: Arc::new(store), stamp: 0 })
    }
}

#[async_trait]
impl<S: Store> Contender for Timed<S> {
    async fn run(&mut self, task: Task) -> Result<Outcome> {
        let store = &self.store;
        let (task, input) = take_documents(task);
        let input = input.into_iter().map(S::from_json).collect::<Result<Vec<_>>>()?;
        if let Task::Load(_) = task {
            store.reset().await?;
        }
        let (mut docs, mut numbers) = (Vec::new(), Vec::<Json>::new());
        let start = Instant::now();
        match task {
            Task::Load(_) => store.load(input).await?,
            Task::InsertMany(_) => store.insert_many(input).await?,
            Task::Put(_) => put_each(store.clone(), input).await?,
            Task::PutConcurrently(_) => put_concurrently(store, input).await?,
            Task::Get(ids) => {
                for id in ids {
                    docs.extend(store.get(id).await?);
                }
            }
            Task::Increment(ids) => {
                for id in ids {
                    store.increment(id).await?;
                }
            }
            Task::Group(groups) => {
                for group in groups {
                    docs.extend(store.group(group).await?);
                }
            }
            Task::IndexPaths(wanted) => store.index_paths(wanted).await?,
            Task::City(cities) => {
                for city in cities {
                    docs.extend(store.in_city(city).await?);
                }
            }
            Task::Tag(tags) => {
                for tag in tags {
                    docs.extend(store.tagged(tag).await?);
                }
            }
            Task::IndexEmails(wanted) => store.index_emails(wanted).await?,
            Task::Insert(_) => {
                for doc in input {
                    store.insert(doc).await?;
                }
            }
            Task::Transfer(pairs) => {
                for ids in pairs {
                    numbers.push(store.transfer(ids).await?.into());
                }
            }
            Task::Update(groups) => {
                for group in groups {
                    self.stamp += 1;
                    numbers.push(store.update(group, self.stamp).await?.into());
                }
            }
            Task::TopScores(times) => {
                for _ in 0..times {
                    docs = store.top_scores().await?;
                }
            }
            Task::TopBalances => docs = store.top_balances().await?,
            Task::Count => numbers.push(store.count().await?.into()),
            Task::Stream => numbers.push(store.stream().await?.into()),
        }
        let elapsed = start.elapsed();
        if docs.is_empty() {
            // CouchDB indexes a write afterwards, which must not run on into the next timed task.
            store.group(0).await?;
            store.top_scores().await?;
            if let lag @ 1.. = (start.elapsed() - elapsed).as_secs() {
                eprintln!("  {}'s indexes took {lag} s more", std::any::type_name::<S>());
            }
        }
        let answers = docs.into_iter().map(S::to_json).chain(numbers.into_iter().map(Ok));
        Ok(Outcome { elapsed, answers: answers.collect::<Result<_>>()? })
    }

    async fn finish(&mut self) -> Result<()> {
        self.store.remove().await
    }
}

fn take_documents(mut task: Task) -> (Task, Vec<Json>) {
    let documents = match &mut task {
        Task::Load(docs)
        | Task::Put(docs)
        | Task::Insert(docs)
        | Task::PutConcurrently(docs)
        | Task::InsertMany(docs) => std::mem::take(docs),
        _ => Vec::new(),
    };
    (task, documents)
}

async fn put_each<S: Store>(store: Arc<S>, docs: Vec<S::Doc>) -> Result<()> {
    for doc in docs {
        store.put(doc).await?;
    }
    Ok(())
}

async fn put_concurrently<S: Store>(store: &Arc<S>, docs: Vec<S::Doc>) -> Result<()> {
    let (share, mut docs) = (docs.len().div_ceil(WRITERS), docs.into_iter());
    let spawn = |_| tokio::spawn(put_each(store.clone(), docs.by_ref().take(share).collect()));
    for writer in Vec::from_iter((0..WRITERS).map(spawn)) {
        writer.await??;
    }
    Ok(())
}
