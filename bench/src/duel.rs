//! dbspec against one rival: the same tasks, in turns, with the answers compared.

use std::{env, path::Path, time::Duration};

use anyhow::{Context, Result, ensure};
use dbspec::{couchdb::CouchAdapter, mongodb::MongoAdapter, postgres::PostgresAdapter};
use dbspec_testkit::with_option;

use crate::{
    contender::{Contender, Timed},
    generator::Generator,
    stores::{
        btree::BTree,
        couch::CouchRs,
        dbspec::{Dbspec, Writes},
        mongo::Mongodb,
        mql::Mql,
        peer::Peer,
        postgres::TokioPostgres,
        sqlite::Rusqlite,
    },
    task::{Indexes, Task},
    workload::Workload,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Duel {
    Memory,
    Sqlite,
    Postgres,
    Mongodb,
    Couchdb,
    /// SQLite beside PoloDB, whose first build takes a quarter of an hour
    Polodb,
    /// MongoDB's language beside the builder, in memory
    MqlMemory,
    /// MongoDB's language beside the builder, on SQLite
    MqlSqlite,
    /// MongoDB's language beside the builder, on PostgreSQL
    MqlPostgres,
    /// MongoDB's language beside the driver
    MqlMongodb,
    /// MongoDB's language beside the builder, on CouchDB
    MqlCouchdb,
}

/// The medians of one workload's rounds.
pub struct Measurement {
    pub workload: Workload,
    pub ours: Duration,
    pub theirs: Duration,
    /// Our time over theirs, taken within each round.
    pub ratio: f64,
}

struct Sides([Box<dyn Contender + Send>; 2]);

impl Duel {
    pub fn title(self) -> &'static str {
        match self {
            Self::Memory => "Memory beside a map of structs",
            Self::Sqlite => "SQLite beside rusqlite",
            Self::Postgres => "PostgreSQL beside tokio-postgres",
            Self::MqlPostgres => "MongoDB's language beside the builder, on PostgreSQL",
            Self::Mongodb => "MongoDB beside the mongodb crate",
            Self::Couchdb => "CouchDB beside couch_rs",
            Self::Polodb => "SQLite beside PoloDB",
            Self::MqlMemory => "MongoDB's language beside the builder, in memory",
            Self::MqlSqlite => "MongoDB's language beside the builder, on SQLite",
            Self::MqlMongodb => "MongoDB's language beside the mongodb crate",
            Self::MqlCouchdb => "MongoDB's language beside the builder, on CouchDB",
        }
    }

    fn is_on_couchdb(self) -> bool {
        matches!(self, Self::Couchdb | Self::MqlCouchdb)
    }

    pub fn covers(self, workload: Workload) -> bool {
        use Workload::*;
        match self {
            Self::Couchdb | Self::MqlCouchdb => {
                !matches!(workload, InsertMany | Transfer | UniqueInsert | UpsertBatch)
            }
            Self::Polodb => {
                matches!(workload, BulkLoad | ReadById | IndexedEquality | UnindexedCount)
            }
            _ => workload != LoadAndIndex,
        }
    }

    /// The number of rounds, and of quick operations in one.
    pub fn effort(self, workload: Workload) -> (usize, usize) {
        use Workload::*;
        match (if self.is_on_couchdb() { Self::Couchdb } else { self }, workload) {
            (Self::Couchdb, BulkLoad | LoadAndIndex | UnindexedCount | UnindexedTop10) => (3, 1),
            (Self::Couchdb, FullStream | GroupSum | IndexedCount) => (3, 1),
            (_, BulkLoad) => (5, 1),
            (Self::Couchdb, Writers64) => (9, 1),
            (Self::Couchdb, _) => (15, 40),
            (Self::Polodb, UnindexedCount) => (7, 1),
            // Enough that the first rounds, which fill the caches, are few among them.
            (_, ReadById | IndexedEquality | NestedEquality | ElementEquality) => (61, 500),
            (_, UnindexedCount | UnindexedTop10 | FullStream | GroupSum) => (11, 1),
            _ => (21, 200),
        }
    }

    pub fn url(self, directory: &Path) -> Result<String> {
        let given =
            |name| env::var(name).with_context(|| format!("set {name}, or run under scripts/test"));
        Ok(match self {
            Self::Memory | Self::MqlMemory => "memory://".into(),
            Self::Sqlite | Self::Polodb | Self::MqlSqlite => {
                format!("sqlite://{}/dbspec.db", directory.display())
            }
            Self::Postgres | Self::MqlPostgres => given("DBSPEC_TEST_POSTGRES_URL")?,
            Self::Mongodb | Self::MqlMongodb => given("DBSPEC_TEST_MONGODB_URL")?,
            // Reads wait for a view to catch up with a load, rather than scan.
            Self::Couchdb | Self::MqlCouchdb => {
                with_option(&given("DBSPEC_TEST_COUCHDB_URL")?, "timeoutMS", "3600000")
            }
        })
    }

    async fn sides(self, directory: &Path) -> Result<Sides> {
        let db = dbspec::open(&self.url(directory)?).await?;
        let builder = |writes| Dbspec::new(&db, "bench_dbspec", writes).map(Timed::boxed);
        let ours = match self {
            Self::MqlMemory
            | Self::MqlSqlite
            | Self::MqlPostgres
            | Self::MqlMongodb
            | Self::MqlCouchdb => Timed::boxed(Mql::new(&db)?),
            _ => builder(Writes::Fastest)?,
        };
        let rival = match self {
            Self::Memory => Timed::boxed(BTree::default()),
            Self::Sqlite => Timed::boxed(Rusqlite::open(&directory.join("rusqlite.db"))?),
            Self::Mongodb | Self::MqlMongodb => {
                Timed::boxed(Mongodb::new(db.data::<MongoAdapter>().context("not MongoDB")?))
            }
            Self::Couchdb => {
                Timed::boxed(CouchRs::new(db.data::<CouchAdapter>().context("not CouchDB")?))
            }
            Self::Postgres => Timed::boxed(TokioPostgres::new(
                db.data::<PostgresAdapter>().context("not PostgreSQL")?,
            )),
            Self::Polodb => Box::new(Peer::start(directory)?),
            Self::MqlMemory | Self::MqlSqlite | Self::MqlPostgres | Self::MqlCouchdb => {
                builder(Writes::AsInMql)?
            }
        };
        Ok(Sides([ours, rival]))
    }

    pub async fn run(self, workloads: &[Workload], documents: usize) -> Result<Vec<Measurement>> {
        let directory = tempfile::tempdir()?;
        let mut sides = self.sides(directory.path()).await?;
        let mut generator = Generator::new(documents);
        if workloads.first() != Some(&Workload::BulkLoad) {
            sides.round(generator.task(Workload::BulkLoad, 1).0, 0).await?;
        }
        let (mut measurements, mut indexes) = (Vec::new(), None);
        for &workload in workloads.iter().filter(|workload| self.covers(**workload)) {
            eprintln!("{}: {}", self.title(), workload.title());
            for task in reindexing(&mut indexes, workload.further_indexes()) {
                sides.round(task, 0).await?;
            }
            sides.0[1].settle().await?;
            let (rounds, batch) = self.effort(workload);
            let mut times = Vec::new();
            for round in 0..rounds {
                let (task, operations) = generator.task(workload, batch);
                let both = sides.round(task, round).await.context(workload.title())?;
                times.push(both.map(|time| time.div_f64(operations as f64)));
            }
            measurements.push(Measurement::of(workload, &times));
        }
        if self != Self::Polodb {
            sides.round(Task::Stream, 0).await.context("what was stored in the end")?;
        }
        for side in &mut sides.0 {
            side.finish().await?;
        }
        Ok(measurements)
    }
}

/// The tasks that put the `wanted` indexes in place of those that are there.
pub fn reindexing(present: &mut Option<Indexes>, wanted: Option<Indexes>) -> Vec<Task> {
    let old = std::mem::replace(present, wanted);
    let tasks = [old.map(|it| Task::Index(it, false)), wanted.map(|it| Task::Index(it, true))];
    tasks.into_iter().flatten().filter(|_| old != wanted).collect()
}

impl Sides {
    /// Who goes first alternates, so that neither always finds the caches warm.
    async fn round(&mut self, task: Task, round: usize) -> Result<[Duration; 2]> {
        let Self([ours, theirs]) = self;
        let (ours, theirs) = if round.is_multiple_of(2) {
            (ours.run(task.clone()).await?, theirs.run(task).await?)
        } else {
            let theirs = theirs.run(task.clone()).await?;
            (ours.run(task).await?, theirs)
        };
        ensure!(ours.people == theirs.people, "the documents differ");
        ensure!(ours.figures == theirs.figures, "{:?} is not {:?}", ours.figures, theirs.figures);
        Ok([ours.elapsed, theirs.elapsed])
    }
}

impl Measurement {
    pub fn of(workload: Workload, times: &[[Duration; 2]]) -> Self {
        let median = |of: &dyn Fn(&[Duration; 2]) -> f64| {
            let mut values = Vec::from_iter(times.iter().map(of));
            values.sort_by(f64::total_cmp);
            values[values.len() / 2]
        };
        Self {
            workload,
            ours: Duration::from_secs_f64(median(&|[ours, _]| ours.as_secs_f64())),
            theirs: Duration::from_secs_f64(median(&|[_, theirs]| theirs.as_secs_f64())),
            ratio: median(&|[ours, theirs]| ours.div_duration_f64(*theirs)),
        }
    }
}
