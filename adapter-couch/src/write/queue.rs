//! Sends together the writes that wait for one database.
//!
//! A write that finds a sender free leaves at once. Those that come while the senders are busy make
//! up the next request, so batches grow with the load and a lone write waits for nothing.

use std::{
    collections::{HashMap, VecDeque},
    pin::pin,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use dbspec_core::Result;
use futures_util::future::{Either, select};
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore, oneshot},
    task::yield_now,
    time::{Instant, sleep_until, timeout_at},
};

use crate::{
    server::Db,
    wire::{Change, commit},
};

/// A request is full once it has this many rows or bytes.
pub(super) const REQUEST_ROWS: usize = 1024;
pub(super) const REQUEST_BYTES: usize = 2 << 20;
/// More would make smaller batches; with one, a slow request would hold up every writer.
const SENDERS_PER_DATABASE: usize = 2;
/// While a batch of this many jobs is out, the other sender stands by, so that the writers end up
/// in one batch. Two half as large, side by side, take the server over half as long again.
const CROWD: usize = 8;
/// How long it stands by before it takes that request for a slow one.
const STAND_BY: Duration = Duration::from_millis(50);
/// Callers past this many wait for room.
const MAX_JOBS: u32 = 1024;
/// A larger write gains nothing from company.
const JOB_ROWS: usize = 64;
const JOB_BYTES: usize = 64 << 10;

pub(crate) struct Queue {
    lanes: Mutex<HashMap<Arc<str>, Lane>>,
    room: Arc<Semaphore>,
}

#[derive(Default)]
struct Lane {
    jobs: VecDeque<Job>,
    /// Each sender holds a clone, so the count stays true even if its runtime is shut down.
    senders: Arc<()>,
    /// Until when the sender of a crowd has the lane to itself.
    reserved: Option<Instant>,
}

struct Sender {
    /// Its clone of [`Lane::senders`], until it retires.
    place: Option<Arc<()>>,
    /// What it last set [`Lane::reserved`] to.
    reserved: Option<Instant>,
}

enum Turn {
    Send(Vec<Job>),
    StandBy(Instant),
}

struct Job {
    rows: Vec<Change>,
    deadline: Instant,
    /// Set by the sender that takes the job or by the caller that gives up, whichever is first.
    claimed: Arc<AtomicBool>,
    reply: oneshot::Sender<Vec<Result<()>>>,
    _room: OwnedSemaphorePermit,
}

impl Default for Queue {
    fn default() -> Self {
        Self { lanes: Mutex::default(), room: Arc::new(Semaphore::new(MAX_JOBS as usize)) }
    }
}

fn size(rows: &[Change]) -> usize {
    rows.iter().map(|row| row.json.len()).sum()
}

impl Queue {
    pub(super) fn takes(rows: &[Change]) -> bool {
        rows.len() <= JOB_ROWS && size(rows) <= JOB_BYTES
    }

    pub(super) async fn submit(self: &Arc<Self>, db: &Db, rows: Vec<Change>) -> Vec<Result<()>> {
        let (len, deadline) = (rows.len(), db.server.deadline());
        let claimed = Arc::new(AtomicBool::new(false));
        let answered = async {
            let room = self.room.clone().acquire_owned().await.ok()?;
            let (reply, answer) = oneshot::channel();
            self.push(db, Job { rows, deadline, claimed: claimed.clone(), reply, _room: room });
            answer.await.ok()
        };
        timeout_at(deadline, answered).await.ok().flatten().unwrap_or_else(|| {
            vec![Err(db.server.host.timed_out(claimed.swap(true, Ordering::AcqRel))); len]
        })
    }

    /// Waits until the writes that are queued have been answered.
    pub(crate) async fn flush(&self, deadline: Instant) {
        let _ = timeout_at(deadline, self.room.acquire_many(MAX_JOBS)).await;
    }

    fn push(self: &Arc<Self>, db: &Db, job: Job) {
        let mut lanes = self.lanes.lock().unwrap_or_else(PoisonError::into_inner);
        let lane = lanes.entry(db.path.clone()).or_default();
        lane.jobs.push_back(job);
        if Arc::strong_count(&lane.senders) <= SENDERS_PER_DATABASE {
            // A task of its own, so that a caller who leaves takes nobody's write along.
            tokio::spawn(self.clone().drain(db.clone(), lane.senders.clone()));
        }
    }

    async fn drain(self: Arc<Self>, db: Db, place: Arc<()>) {
        let mut sender = Sender { place: Some(place), reserved: None };
        while let Some(turn) = self.next_turn(&db, &mut sender) {
            match turn {
                Turn::Send(jobs) => {
                    let answered = jobs.len();
                    deliver(&db, jobs).await;
                    // They may have more to write, and one yield lets only some dozens of tasks run.
                    for _ in 0..=answered / 32 {
                        yield_now().await;
                    }
                }
                Turn::StandBy(until) => sleep_until(until).await,
            }
        }
    }

    /// With nothing left, retires the sender while it holds the lock, so that no job is stranded.
    fn next_turn(&self, db: &Db, sender: &mut Sender) -> Option<Turn> {
        let mut lanes = self.lanes.lock().unwrap_or_else(PoisonError::into_inner);
        let lane = lanes.get_mut(&db.path)?;
        let now = Instant::now();
        if lane.reserved != sender.reserved
            && let Some(until) = lane.reserved.filter(|until| now < *until)
        {
            return Some(Turn::StandBy(until));
        }
        let (mut batch, mut rows, mut bytes) = (Vec::new(), 0, 0);
        while rows < REQUEST_ROWS
            && bytes < REQUEST_BYTES
            && let Some(job) = lane.jobs.pop_front()
        {
            if !job.reply.is_closed() && !job.claimed.swap(true, Ordering::AcqRel) {
                (rows, bytes) = (rows + job.rows.len(), bytes + size(&job.rows));
                batch.push(job);
            }
        }
        sender.reserved = (batch.len() >= CROWD).then(|| now + STAND_BY);
        lane.reserved = sender.reserved;
        if !batch.is_empty() {
            return Some(Turn::Send(batch));
        }
        sender.place = None;
        if Arc::strong_count(&lane.senders) == 1 {
            lanes.remove(&db.path);
        }
        None
    }
}

async fn deliver(db: &Db, mut jobs: Vec<Job>) {
    let Some(deadline) = jobs.iter().map(|job| job.deadline).max() else { return };
    let lens = Vec::from_iter(jobs.iter().map(|job| job.rows.len()));
    let rows = Vec::from_iter(jobs.iter_mut().flat_map(|job| job.rows.drain(..)));
    let all_left = async {
        for job in &mut jobs {
            job.reply.closed().await;
        }
    };
    let mut results = match select(pin!(commit(db, rows, deadline)), pin!(all_left)).await {
        Either::Left((results, _)) => results.into_iter(),
        Either::Right(_) => return,
    };
    for (job, len) in jobs.into_iter().zip(lens) {
        // A caller who has left needs no answer.
        let _ = job.reply.send(results.by_ref().take(len).collect());
    }
}
