//! What a feed of changes costs: how soon a change arrives, how much slower the writes are, and what
//! memory a reader takes who has stopped reading.

use std::{
    env,
    io::{BufRead, BufReader},
    process::{Command, Stdio},
    time::{Duration, Instant, SystemTime, UNIX_EPOCH},
};

use anyhow::{Context, Result, ensure};
use dbspec::{Collection, Database, Values, doc, field};
use tokio::{sync::mpsc, task::spawn_blocking, time::sleep};

use crate::{
    duel::Duel,
    footprint::{self, URL},
};

const PINGS: &str = "bench_pings";
const SAMPLES: usize = 200;
const ROUNDS: usize = 15;
const BATCH: i64 = 1000;

/// The results as Markdown.
pub async fn run(duel: Duel) -> Result<String> {
    let directory = tempfile::tempdir()?;
    let url = duel.url(directory.path())?;
    let db = dbspec::open(&url).await?;
    let mut report = format!("### Watching: {}\n\n", db.backend());
    report +=
        &format!("- From a write's start to a watcher in its process: {:.2?}\n", delay(&db).await?);
    if duel != Duel::Memory {
        report += &format!(
            "- To a watcher in another process: {:.2?}\n",
            delay_elsewhere(&db, &url).await?
        );
    }
    let slow = if duel == Duel::Couchdb { 10 } else { 1 };
    let writes = if duel == Duel::Memory { 1_000_000 } else { 200_000 / slow };
    let growth = growth_beside_a_stopped_reader(&db, writes).await?;
    report +=
        &format!("- Memory grown in {writes} writes beside a stopped reader: {growth} KiB\n\n");
    report += "| Writes | Unwatched | Once watched | Being watched | Another is watched |\n| --- | --: | --: | --: | --: |\n";
    for load in [Load::Single, Load::Batch, Load::Merge] {
        let repeats = match (load, duel) {
            (Load::Single, Duel::Memory) => 50_000,
            (Load::Single, _) => 300 / slow,
            (_, Duel::Memory) => 50,
            _ => 10 / slow,
        };
        let (time, [once, being, beside]) = slowdowns(&db, load, repeats).await?;
        report +=
            &format!("| {} | {time:.1?} | {once:.2} | {being:.2} | {beside:.2} |\n", load.title());
    }
    Ok(report)
}

fn median<T: Copy + PartialOrd>(mut values: Vec<T>) -> Result<T> {
    values.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    values.get(values.len() / 2).copied().context("nothing was measured")
}

fn clock() -> Result<Duration> {
    Ok(SystemTime::now().duration_since(UNIX_EPOCH)?)
}

/// Writes at odd intervals, and takes the median time until each is `seen`.
async fn ping(pings: &Collection, mut seen: mpsc::UnboundedReceiver<Duration>) -> Result<Duration> {
    let mut delays = Vec::new();
    for _ in 0..SAMPLES {
        sleep(Duration::from_millis(fastrand::u64(5..25))).await;
        let start = clock()?;
        pings.set(doc! {}).await?;
        delays.push(seen.recv().await.context("the watcher ended")?.saturating_sub(start));
    }
    pings.database().drop_collection(PINGS).await?;
    median(delays)
}

async fn delay(db: &Database) -> Result<Duration> {
    let pings = db.create_collection(PINGS, doc! {}).await?;
    let (mut changes, (tell, seen)) = (pings.watch().await?, mpsc::unbounded_channel());
    tokio::spawn(async move {
        while let Ok(Some(_)) = changes.try_next().await {
            tell.send(clock()?)?;
        }
        anyhow::Ok(())
    });
    ping(&pings, seen).await
}

async fn delay_elsewhere(db: &Database, url: &str) -> Result<Duration> {
    let pings = db.create_collection(PINGS, doc! {}).await?;
    let mut command = Command::new(env::current_exe()?);
    let mut watcher = command.arg("--watcher").env(URL, url).stdout(Stdio::piped()).spawn()?;
    let output = BufReader::new(watcher.stdout.take().context("no output")?);
    let (tell, mut seen) = mpsc::unbounded_channel();
    let relay = spawn_blocking(move || {
        for line in output.lines() {
            tell.send(Duration::from_micros(line?.parse()?))?;
        }
        anyhow::Ok(watcher.wait()?)
    });
    seen.recv().await.context("the watcher did not start")?;
    let delay = ping(&pings, seen).await?;
    ensure!(relay.await??.success(), "the watcher failed");
    Ok(delay)
}

/// What that other process does: prints the time when it is ready, and at each change.
pub async fn watcher() -> Result<()> {
    let mut changes = dbspec::open(&env::var(URL)?).await?.collection(PINGS)?.watch().await?;
    println!("{}", clock()?.as_micros());
    // The drop of the collection ends it.

    while let Ok(Some(_)) = changes.try_next().await {
        println!("{}", clock()?.as_micros());
    }
    Ok(())
}

/// Measured after as many writes before, in which a bounded history fills.
async fn growth_beside_a_stopped_reader(db: &Database, writes: i64) -> Result<i64> {
    let things = db.collection("bench_stopped")?;
    let mut changes = things.watch().await?;
    Load::Single.write(&things, 0).await?;
    changes.try_next().await?;
    let mut resident = [0; 2];
    for after_half in &mut resident {
        for round in 0..writes / BATCH {
            things
                .set(Vec::from_iter(
                    (0..BATCH).map(|n| doc! { "id": n.to_string(), "round": round }),
                ))
                .await?;
        }
        *after_half = footprint::of_this_process("VmRSS:")? as i64;
    }
    db.drop_collection(things.name()).await?;
    Ok(resident[1] - resident[0])
}

#[derive(Clone, Copy, PartialEq)]
enum Load {
    Single,
    Batch,
    Merge,
}

impl Load {
    fn title(self) -> &'static str {
        match self {
            Self::Single => "One new document",
            Self::Batch => "1,000 new documents",
            Self::Merge => "Update of 1,000",
        }
    }

    async fn write(self, things: &Collection, nth: i64) -> Result<()> {
        let thing = |n: i64| doc! { "group": n % 7, "n": n, "name": format!("Name {n}"), "about": "x".repeat(150) };
        match self {
            Self::Single => things.set(thing(nth)).await?,
            Self::Batch => things.set(Vec::from_iter((0..BATCH).map(thing))).await?,
            Self::Merge => things.set((field("n").gte(0), Values::new().set("name", nth))).await?,
        };
        Ok(())
    }
}

/// The time of a write to a collection with one index, and the ratios to it: once that has been
/// watched, while a task of this process reads its changes, and while one waits on another.
async fn slowdowns(db: &Database, load: Load, repeats: i64) -> Result<(Duration, [f64; 3])> {
    let (things, other) =
        (db.collection("bench_watched")?, db.create_collection("bench_other", doc! {}).await?);
    let mut rounds = Vec::new();
    for round in 0..ROUNDS {
        let mut times = [Duration::ZERO; 4];
        // Each comes first in turn.
        for side in (0..4).map(|nth| (nth + round) % 4) {
            db.drop_collection(things.name()).await?;
            db.create_index(things.name(), ["group"]).await?;
            Load::Batch.write(&things, 0).await?;
            let changes = match side {
                0 => None,
                1 => things.watch().await.map(|_| None)?,
                2 => Some(things.watch().await?),
                _ => Some(other.watch().await?),
            };
            let reader = changes.map(|mut it| {
                tokio::spawn(async move { while let Ok(Some(_)) = it.try_next().await {} })
            });
            let start = Instant::now();
            for nth in 0..repeats {
                load.write(&things, nth).await?;
            }
            times[side] = start.elapsed() / repeats as u32;
            reader.inspect(|task| task.abort());
        }
        rounds.push(times);
    }
    for name in [things.name(), other.name()] {
        db.drop_collection(name).await?;
    }
    let ratio =
        |side: usize| median(rounds.iter().map(|it| it[side].div_duration_f64(it[0])).collect());
    Ok((median(rounds.iter().map(|it| it[0]).collect())?, [ratio(1)?, ratio(2)?, ratio(3)?]))
}
