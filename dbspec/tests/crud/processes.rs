//! Atomicity across processes. Each test starts itself four times, as the rivals.

use std::{
    env,
    io::{self, BufRead, BufReader, Read},
    process::{Command, Stdio},
};

use dbspec::{
    Asc, Query,
    crud::{Crud, Update},
    doc, query,
};
use dbspec_testkit::{couchdb_url, mongodb_url, postgres_url, unique_name};
use tokio::task::JoinSet;

const RIVAL_URL: &str = "DBSPEC_RIVAL_URL";
const RIVAL_COLLECTION: &str = "DBSPEC_RIVAL_COLLECTION";
const READY: &str = "rival is ready";
const TOOK: &str = "rival took ";

const PROCESSES: usize = 4;
const WORKERS_EACH: usize = 4;
const JOBS: usize = 100;

async fn count_and_drain(test: &str, url: &str) {
    if let (Ok(url), Ok(collection)) = (env::var(RIVAL_URL), env::var(RIVAL_COLLECTION)) {
        return rival(&url, &collection).await;
    }
    let (db, name) = (dbspec::open(url).await.unwrap(), unique_name("crud_rivals"));
    let crud = Crud::new(&db.collection(&name).unwrap());
    db.create_index(&name, ["state", "rank"]).await.unwrap();
    let jobs = (0..JOBS).map(|rank| doc! { "state": "ready", "rank": rank });
    let jobs = crud.insert_many(jobs).await.unwrap().inserted_ids;

    let (test, url, collection) = (format!("processes::{test}"), url.to_owned(), name.clone());
    let taken = tokio::task::spawn_blocking(move || run_rivals(&test, &url, &collection)).await;
    let counter = crud.find_one(query! { "id": "counter" }).await;
    let claimed_once = crud.count_documents(query! { "claims": 1 }).await;
    let total = crud.count_documents(Query::all()).await;
    db.drop_collection(&name).await.unwrap();

    let mut taken = taken.unwrap();
    taken.sort();
    assert_eq!(taken, jobs);
    assert_eq!(counter.unwrap(), Some(doc! { "id": "counter", "n": 1000 }));
    assert_eq!((claimed_once.unwrap(), total.unwrap()), (JOBS as u64, JOBS as u64 + 1));
}

/// The ids of the jobs that the rivals say they took.
fn run_rivals(test: &str, url: &str, collection: &str) -> Vec<String> {
    let mut command = Command::new(env::current_exe().unwrap());
    command.args([test, "--exact", "--include-ignored", "--nocapture"]);
    command.env(RIVAL_URL, url).env(RIVAL_COLLECTION, collection);
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut rivals = [(); PROCESSES].map(|()| command.spawn().unwrap());
    let mut outputs =
        rivals.each_mut().map(|rival| BufReader::new(rival.stdout.take().unwrap()).lines());
    for lines in &mut outputs {
        assert!(lines.any(|line| line.unwrap().ends_with(READY)), "a rival did not start");
    }
    // The end of their input starts them all at once.
    rivals.iter_mut().for_each(|rival| drop(rival.stdin.take()));
    let lines = outputs.into_iter().flatten().map(Result::unwrap);
    let taken = lines.filter_map(|line| line.strip_prefix(TOOK).map(str::to_owned)).collect();
    assert_eq!(rivals.map(|mut rival| rival.wait().unwrap().success()), [true; PROCESSES]);
    taken
}

async fn rival(url: &str, collection: &str) {
    let crud = Crud::new(&dbspec::open(url).await.unwrap().collection(collection).unwrap());
    println!("{READY}");
    io::stdin().read_to_end(&mut Vec::new()).unwrap();

    let workers = JoinSet::from_iter((0..WORKERS_EACH).map(|_| drain(crud.clone())));
    for _ in 0..250 {
        let add = crud.update_one(query! { "id": "counter" }, Update::new().inc("n", 1));
        add.upsert(true).await.unwrap();
    }
    workers.join_all().await;
}

async fn drain(jobs: Crud) {
    let claim = || {
        let claim = Update::new().set("state", "running").inc("claims", 1);
        jobs.find_one_and_update(query! { "state": "ready" }, claim).sort("rank", Asc)
    };
    while let Some(job) = claim().await.unwrap() {
        println!("{TOOK}{}", job.id().unwrap());
    }
}

#[tokio::test]
async fn sqlite() {
    let folder = tempfile::tempdir().unwrap();
    count_and_drain("sqlite", &format!("sqlite://{}/rivals.db", folder.path().display())).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres() {
    count_and_drain("postgres", &postgres_url()).await;
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn mongodb() {
    count_and_drain("mongodb", &mongodb_url()).await;
}

#[tokio::test]
#[ignore = "needs CouchDB"]
async fn couchdb() {
    count_and_drain("couchdb", &couchdb_url()).await;
}
