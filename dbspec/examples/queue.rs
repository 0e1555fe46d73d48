//! A job queue: 16 workers wait for jobs without polling, and each job is taken once.
//!
//! `cargo run --example queue` runs it in memory; set `DBSPEC_URL` for another backend. It makes a
//! collection of its own, and drops it.

use dbspec::{Asc, Capability, Collection, CollectionExt, Fields, Live, Result, by_id, new_id};
use serde::{Deserialize, Serialize};
use tokio::{sync::watch, task::JoinSet};

const JOBS: u32 = 200;
const BATCH: u32 = 10;
const WORKERS: u32 = 16;

#[derive(Serialize, Deserialize)]
enum State {
    Ready,
    Running { worker: u32 },
    Done,
}

#[derive(Serialize, Deserialize, Fields)]
struct Job {
    id: String,
    state: State,
    claims: u32,
    /// The lowest goes first. Ties fall by the generated id, so to the oldest job.
    priority: u32,
}

#[tokio::main]
async fn main() -> Result<()> {
    let url = std::env::var("DBSPEC_URL").unwrap_or_else(|_| "memory://".into());
    let db = dbspec::open(&url).await?.require([Capability::Changes])?;
    let name = format!("queue_{}", new_id());
    let jobs = db.collection_of::<Job>(&name)?;
    jobs.create_index([Job::STATE.path(), Job::PRIORITY.path()]).await?;

    // One live query wakes them all. Its result changes whenever another job is next in line.
    let next_in_line =
        jobs.all(Job::STATE.eq(State::Ready)).sort(Job::PRIORITY, Asc).limit(1).live();
    let (bell, rung) = watch::channel(());
    let workers =
        JoinSet::from_iter((0..WORKERS).map(|worker| work(jobs.clone(), worker, rung.clone())));
    tokio::select! {
        failed = ring(&bell, next_in_line) => failed?,
        finished = submit_and_await(&jobs) => finished?,
    }
    drop(bell);
    let taken: u32 = workers.join_all().await.into_iter().sum::<Result<_>>()?;

    let done = jobs.count(Job::STATE.eq(State::Done).and(Job::CLAIMS.eq(1))).await?;
    println!("{WORKERS} workers took {taken} jobs; {done} of {JOBS} were claimed exactly once");
    db.drop_collection(&name).await
}

async fn ring(bell: &watch::Sender<()>, mut next_in_line: Live<Job>) -> Result<()> {
    while let Some(first) = next_in_line.try_next().await? {
        bell.send_if_modified(|()| !first.is_empty());
    }
    Ok(())
}

/// Adds jobs a few at a time, and waits until all are done.
async fn submit_and_await(jobs: &Collection<Job>) -> Result<()> {
    let new_job = |n| Job { id: new_id(), state: State::Ready, claims: 0, priority: n % 5 };
    for _ in 0..JOBS / BATCH {
        jobs.set(Vec::from_iter((0..BATCH).map(new_job))).await?;
    }
    let mut unfinished = jobs.all(Job::STATE.ne(State::Done)).limit(1).live();
    while unfinished.try_next().await?.is_some_and(|first| !first.is_empty()) {}
    Ok(())
}

/// Takes jobs until the bell is gone, and counts them.
async fn work(jobs: Collection<Job>, worker: u32, mut bell: watch::Receiver<()>) -> Result<u32> {
    let mut taken = 0;
    // A ring that comes while it works is kept, so no job is slept through.
    while bell.changed().await.is_ok() {
        while let Some(job) = claim(&jobs, worker).await? {
            jobs.update(by_id(job.id), Job::STATE.set(State::Done)).await?;
            taken += 1;
        }
    }
    Ok(taken)
}

/// Finding a job and marking it are one atomic step, so no other worker gets this one.
async fn claim(jobs: &Collection<Job>, worker: u32) -> Result<Option<Job>> {
    let mark = Job::STATE.set(State::Running { worker }).and(Job::CLAIMS.inc(1));
    jobs.crud()
        .find_one_and_update(Job::STATE.eq(State::Ready), mark)
        .sort(Job::PRIORITY, Asc)
        .await
}
