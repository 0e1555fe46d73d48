//! Records concurrent reads and compare-and-sets of one document, and has a checker look for an
//! order of them that explains every answer.

use std::{
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering},
    },
    time::Duration,
};

use dbspec::{Collection, ErrorKind, doc, field};
use porcupine_rs::{CheckResult, Model, Operation, check_operations_timeout};

use super::together;
use crate::{
    check::{Outcome, cut},
    context::Context,
};

const CLIENTS: usize = 5;
const STEPS: i64 = 30;

/// One field of one document. No value is written twice.
#[derive(Clone, Debug)]
struct Register;

#[derive(Clone, Debug)]
enum Step {
    Read(Option<i64>),
    Write(i64),
    Swap { from: i64, to: i64, done: bool },
}

impl Model for Register {
    type State = i64;
    type Op = Step;
    type Metadata = ();

    fn init() -> i64 {
        0
    }

    fn step(&held: &i64, step: &Step) -> (bool, i64) {
        match *step {
            Step::Read(found) => (found == Some(held), held),
            Step::Write(value) => (true, value),
            Step::Swap { from, to, done } => (done == (from == held), if done { to } else { held }),
        }
    }
}

pub(super) async fn reads_and_compare_and_sets_have_one_order(cx: &Context) -> Outcome {
    let collection = cx.collection(&["v"]).await?;
    collection.set(doc! { "id": "a", "v": Register::init() }).await?;
    let clock = Arc::new(AtomicI64::new(0));
    let record = |number, collection| client(number, collection, clock.clone(), cx.settings.seed);
    let mut history = together(&collection, CLIENTS, record).await?.concat();
    history.sort_by_key(|operation| operation.call_time);

    let line = |o: &Operation<Register>| format!("{}..{} {:?}; ", o.call_time, o.return_time, o.op);
    let written = cut(history.iter().map(line).collect());
    let check = move || check_operations_timeout(&history, Duration::from_secs(120));
    ensure_eq!(tokio::task::spawn_blocking(check).await?, CheckResult::Ok, "the history {written}");
    Ok(())
}

async fn client(
    number: usize,
    collection: Collection,
    clock: Arc<AtomicI64>,
    seed: u64,
) -> Outcome<Vec<Operation<Register>>> {
    let mut rng = fastrand::Rng::with_seed(seed.wrapping_add(number as u64));
    let (mut history, mut known) = (Vec::new(), Register::init());
    for fresh in (1..=STEPS).map(|step| number as i64 * STEPS + step) {
        let call_time = clock.fetch_add(1, Ordering::SeqCst);
        let op = match rng.u8(..10) {
            0 => {
                collection.set(doc! { "id": "a", "v": fresh }).await.map(|_| Step::Write(fresh))?
            }
            1..5 => swap(&collection, known, fresh).await?,
            _ => {
                Step::Read(collection.get(field("id").eq("a")).await?.and_then(|d| d["v"].as_i64()))
            }
        };
        let return_time = clock.fetch_add(1, Ordering::SeqCst);
        if let Step::Read(Some(value))
        | Step::Write(value)
        | Step::Swap { to: value, done: true, .. } = op
        {
            known = value;
        }
        let client_id = Some(number as u32);
        history.push(Operation { client_id, call_time, return_time, op, metadata: None });
        tokio::task::yield_now().await;
    }
    Ok(history)
}

async fn swap(collection: &Collection, from: i64, to: i64) -> Outcome<Step> {
    let query = field("id").eq("a").and(field("v").eq(from));
    let done = match collection.set((query, doc! { "v": to })).await {
        Err(error) if error.kind() == ErrorKind::Conflict => false,
        written => written.map(|_| true)?,
    };
    Ok(Step::Swap { from, to, done })
}
