//! A job queue: 16 workers drain it, and each job is taken once.
//!
//! `cargo run --example queue` runs it in memory; set `DBSPEC_URL` for another backend. It makes a
//! collection of its own, and drops it.

use dbspec::{Asc, Collection, CollectionExt, Fields, Result, by_id, new_id};
use serde::{Deserialize, Serialize};
use tokio::task::JoinSet;

const JOBS: u32 = 200;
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
    let db = dbspec::open(&url).await?;
    let name = format!("queue_{}", new_id());
    let jobs = db.collection_of::<Job>(&name)?;
    jobs.create_index([Job::STATE.path(), Job::PRIORITY.path()]).await?;

    let new_job = |n| Job { id: new_id(), state: State::Ready, claims: 0, priority: n % 5 };
    jobs.set(Vec::from_iter((0..JOBS).map(new_job))).await?;

    let workers = JoinSet::from_iter((0..WORKERS).map(|worker| work(jobs.clone(), worker)));
    let taken: u32 = workers.join_all().await.into_iter().sum::<Result<_>>()?;
    let done = jobs.count(Job::STATE.eq(State::Done).and(Job::CLAIMS.eq(1))).await?;
    println!("{WORKERS} workers took {taken} jobs; {done} of {JOBS} were claimed exactly once");

    db.drop_collection(&name).await
}

/// Takes jobs until none is ready, and counts them.
async fn work(jobs: Collection<Job>, worker: u32) -> Result<u32> {
    let mut taken = 0;
    loop {
        // Finding a job and marking it are one atomic step, so no other worker gets this one.
        let claim = Job::STATE.set(State::Running { worker }).and(Job::CLAIMS.inc(1));
        let next = jobs.crud().find_one_and_update(Job::STATE.eq(State::Ready), claim);
        let Some(job) = next.sort(Job::PRIORITY, Asc).await? else { return Ok(taken) };

        jobs.update(by_id(job.id), Job::STATE.set(State::Done)).await?;
        taken += 1;
    }
}
