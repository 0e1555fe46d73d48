//! A job queue: 16 workers drain it, and each job is taken once.
//!
//! `cargo run --example queue` runs it in memory; set `DBSPEC_URL` for another backend. It makes a
//! collection of its own, and drops it.

use dbspec::{
    Asc, Result,
    crud::{Crud, Update},
    query,
};
use serde::{Deserialize, Serialize};
use tokio::task::JoinSet;

const JOBS: u32 = 200;
const WORKERS: u32 = 16;

#[derive(Serialize, Deserialize)]
struct Job {
    id: Option<String>,
    state: String,
    /// The lowest goes first. Ties fall by the generated id, so to the oldest job.
    priority: u32,
}

#[tokio::main]
async fn main() -> Result<()> {
    let url = std::env::var("DBSPEC_URL").unwrap_or_else(|_| "memory://".into());
    let db = dbspec::open(&url).await?;
    let name = format!("queue_{}", dbspec::new_id());
    db.create_index(&name, ["state", "priority"]).await?;
    let jobs = Crud::new(&db.collection(&name)?.typed::<Job>());

    let new_job = |n| Job { id: None, state: "ready".into(), priority: n % 5 };
    jobs.insert_many((0..JOBS).map(new_job)).await?;

    let workers = JoinSet::from_iter((0..WORKERS).map(|worker| work(jobs.clone(), worker)));
    let taken: u32 = workers.join_all().await.into_iter().sum::<Result<_>>()?;
    let done = jobs.count_documents(query! { "state": "done", "claims": 1 }).await?;
    println!("{WORKERS} workers took {taken} jobs; {done} of {JOBS} were claimed exactly once");

    db.drop_collection(&name).await
}

/// Takes jobs until none is ready, and counts them.
async fn work(jobs: Crud<Job>, worker: u32) -> Result<u32> {
    let mut taken = 0;
    loop {
        // Finding a job and marking it are one atomic step, so no other worker gets this one.
        let claim = Update::new().set("state", "running").set("worker", worker).inc("claims", 1);
        let next = jobs.find_one_and_update(query! { "state": "ready" }, claim);
        let Some(job) = next.sort("priority", Asc).await? else { return Ok(taken) };

        let finish = Update::new().set("state", "done").current_date("finished");
        jobs.update_one(query! { "id": job.id }, finish).await?;
        taken += 1;
    }
}
