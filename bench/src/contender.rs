//! Times a task on a store.

use std::{sync::Arc, time::Instant};

use anyhow::{Result, bail};
use async_trait::async_trait;
use serde_json::Value as Json;

use crate::{
    person::Person,
    task::{Change, Indexes, Outcome, Read, Summary, Task},
};

const WRITERS: usize = 64;

#[async_trait]
pub trait Contender {
    async fn run(&mut self, task: Task) -> Result<Outcome>;

    /// See [`Store::settle`].
    async fn settle(&mut self) -> Result<()> {
        Ok(())
    }

    /// Removes what it stored.
    async fn finish(&mut self) -> Result<()>;
}

/// The operations of [`Task`].
pub trait Store: Send + Sync + 'static {
    type Doc: From<Person> + Into<Person> + Send + 'static;

    /// Leaves an empty collection with its indexes.
    fn reset(&self) -> impl Future<Output = Result<()>> + Send;
    fn remove(&self) -> impl Future<Output = Result<()>> + Send;
    fn index(&self, indexes: Indexes, wanted: bool) -> impl Future<Output = Result<()>> + Send;
    fn load(&self, docs: Vec<Self::Doc>) -> impl Future<Output = Result<()>> + Send;
    fn put(&self, doc: Self::Doc) -> impl Future<Output = Result<()>> + Send;
    fn get(&self, id: String) -> impl Future<Output = Result<Option<Self::Doc>>> + Send;
    fn read(&self, read: Read) -> impl Future<Output = Result<Vec<Self::Doc>>> + Send;
    fn pages(&self, pages: usize) -> impl Future<Output = Result<Vec<Self::Doc>>> + Send;
    fn summarize(&self, summary: Summary) -> impl Future<Output = Result<Json>> + Send;
    fn stream(&self) -> impl Future<Output = Result<i64>> + Send;
    fn change(&self, change: Change) -> impl Future<Output = Result<u64>> + Send;
    fn claim(&self) -> impl Future<Output = Result<Option<Self::Doc>>> + Send;

    /// Does, for the whole database, the upkeep that its server would otherwise start in the middle of a workload.
    fn settle(&self) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }

    fn insert(&self, _doc: Self::Doc) -> impl Future<Output = Result<()>> + Send {
        async { bail!("it has no unique indexes") }
    }

    fn upsert(&self, _docs: Vec<Self::Doc>) -> impl Future<Output = Result<()>> + Send {
        async { bail!("it has no unique indexes") }
    }

    fn insert_many(&self, docs: Vec<Self::Doc>) -> impl Future<Output = Result<()>> + Send {
        self.load(docs)
    }

    /// Gives the `age` that it read.
    fn transfer(&self, _ids: [String; 2]) -> impl Future<Output = Result<i64>> + Send {
        async { bail!("it has no transactions") }
    }
}

pub struct Timed<S>(Arc<S>);

impl<S: Store> Timed<S> {
    pub fn boxed(store: S) -> Box<dyn Contender + Send> {
        Box::new(Self(Arc::new(store)))
    }

    /// CouchDB indexes a write afterwards, and a read waits for that.
    async fn await_indexes(&self) -> Result<()> {
        self.0.read(Read::Group(0)).await?;
        self.0.read(Read::TopScores).await.map(drop)
    }

    async fn perform(&self, task: Task, input: Vec<S::Doc>) -> Result<(Vec<S::Doc>, Vec<Json>)> {
        let (store, mut docs, mut figures) = (&self.0, Vec::new(), Vec::new());
        match task {
            Task::Load(_) => store.load(input).await?,
            Task::LoadAndIndex(_) => {
                store.load(input).await?;
                self.await_indexes().await?;
            }
            Task::Index(indexes, wanted) => store.index(indexes, wanted).await?,
            Task::Put(_) => put_each(store.clone(), input).await?,
            Task::PutConcurrently(_) => put_concurrently(store, input).await?,
            Task::Insert(_) => {
                for doc in input {
                    store.insert(doc).await?;
                }
            }
            Task::InsertMany(_) => store.insert_many(input).await?,
            Task::Upsert(_) => store.upsert(input).await?,
            Task::Get(ids) => {
                for id in ids {
                    docs.extend(store.get(id).await?);
                }
            }
            Task::Read(reads) => {
                for read in reads {
                    docs.extend(store.read(read).await?);
                }
            }
            Task::Pages(pages) => docs = store.pages(pages).await?,
            Task::Summarize(summaries) => {
                for summary in summaries {
                    figures.push(store.summarize(summary).await?);
                }
            }
            Task::Stream => figures.push(store.stream().await?.into()),
            Task::Change(changes) => {
                for change in changes {
                    figures.push(store.change(change).await?.into());
                }
            }
            Task::Claim(times) => {
                for _ in 0..times {
                    docs.extend(store.claim().await?);
                }
            }
            Task::Transfer(pairs) => {
                for ids in pairs {
                    figures.push(store.transfer(ids).await?.into());
                }
            }
        }
        Ok((docs, figures))
    }
}

#[async_trait]
impl<S: Store> Contender for Timed<S> {
    async fn run(&mut self, mut task: Task) -> Result<Outcome> {
        let input = take_people(&mut task).into_iter().map(S::Doc::from).collect();
        if let Task::Load(_) | Task::LoadAndIndex(_) = task {
            self.0.reset().await?;
        }
        let only_reads =
            matches!(task, Task::Get(_) | Task::Read(_) | Task::Pages(_) | Task::Summarize(_));
        let start = Instant::now();
        let (docs, figures) = self.perform(task, input).await?;
        let elapsed = start.elapsed();
        if !only_reads {
            self.await_indexes().await?;
        }
        Ok(Outcome { elapsed, people: docs.into_iter().map(Into::into).collect(), figures })
    }

    async fn settle(&mut self) -> Result<()> {
        self.0.settle().await
    }

    async fn finish(&mut self) -> Result<()> {
        self.0.remove().await
    }
}

fn take_people(task: &mut Task) -> Vec<Person> {
    match task {
        Task::Load(people)
        | Task::LoadAndIndex(people)
        | Task::Put(people)
        | Task::PutConcurrently(people)
        | Task::Insert(people)
        | Task::InsertMany(people)
        | Task::Upsert(people) => std::mem::take(people),
        _ => Vec::new(),
    }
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
