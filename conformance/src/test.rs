//! The list of tests, and how one runs.

use std::{
    io,
    path::Path,
    sync::{Arc, LazyLock},
    time::Duration,
};

use dbspec::Database;
use tokio::{task::JoinSet, time::timeout};
use tracing::{Dispatch, dispatcher, instrument::WithSubscriber, subscriber::NoSubscriber};
use tracing_subscriber::{filter::LevelFilter, layer::SubscriberExt};

use crate::{
    Section, cases,
    check::{Outcome, Stop},
    context::Context,
    crud_files::{self, FileTest},
    mql_files::{self, Recorded},
    plans::{self, Plan},
};

/// Only to end a hang: no test is timed.
const PATIENCE: Duration = Duration::from_secs(600);

/// Says which operations the random tests run, and how many. By default the seed is 1, and there
/// are 4,000 operations.
///
/// ```
/// let mut thorough = dbspec_conformance::Settings::default();
/// thorough.operations *= 25;
/// assert_eq!((thorough.seed, thorough.operations), (1, 100_000));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// The same seed gives the same operations.
    pub seed: u64,
    /// How many random operations are run, by all the tests together.
    pub operations: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { seed: 1, operations: 4000 }
    }
}

/// How a test ended.
///
/// ```
/// # use dbspec_conformance::{Settings, Verdict, tests};
/// # #[tokio::main] async fn main() -> dbspec::Result<()> {
/// let db = dbspec::open("memory://?offers=none").await?;
/// let test = tests().into_iter().find(|it| it.name().starts_with("plans::unique::")).unwrap();
/// assert!(matches!(test.run(&db, Settings::default()).await, Verdict::Skipped(_)));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// Every answer was right.
    Passed,
    /// It needs something optional, named here, that is not there.
    Skipped(String),
    /// What was expected, and what was found.
    Failed(String),
}

/// One test of the suite, either with indexes or without. [`tests`] lists them all.
///
/// ```
/// let mut tests = dbspec_conformance::tests();
/// tests.retain(|test| test.name().starts_with("cases::queries::null_is_not_missing::"));
/// assert!(tests[0].name().ends_with("plain") && tests[1].name().ends_with("indexed"));
/// ```
#[derive(Clone, Debug)]
pub struct Test {
    name: String,
    section: Section,
    indexed: bool,
    body: Body,
}

#[derive(Clone, Debug)]
enum Body {
    Case(&'static str),
    Plan(Plan),
    File(Arc<FileTest>),
    Recorded(Arc<Recorded>),
}

/// Lists every test of the suite.
///
/// ```
/// let tests = dbspec_conformance::tests();
/// assert!(tests.iter().any(|test| test.name().starts_with("plans::random::")));
/// ```
pub fn tests() -> Vec<Test> {
    let both: &[&str] = &["plain", "indexed"];
    let cases = cases::CASES.iter().map(|&(name, key, json)| (name, key, both, Body::Case(json)));
    let plans = plans::all().into_iter();
    let plans = plans.map(|(name, key, modes, plan)| (name, key, modes, Body::Plan(plan)));
    let in_each_mode = |(name, section, modes, body): (&'static str, _, &'static [&str], Body)| {
        modes.iter().map(move |&mode| Test {
            name: format!("{name}::{mode}"),
            section: Section::new(section),
            indexed: mode == "indexed",
            body: body.clone(),
        })
    };
    cases.chain(plans).flat_map(in_each_mode).collect()
}

/// Loads MongoDB's own CRUD tests, from a folder that is `source/crud/tests/v1` of its
/// `specifications` repository. They run through the CRUD API. One that uses `arrayFilters` must be
/// refused as `unsupported`, and is then skipped.
///
/// ```
/// // The files do not come with this crate, so give the path of your copy.
/// let error = dbspec_conformance::crud_tests("no such folder").unwrap_err();
/// assert_eq!(error.kind(), std::io::ErrorKind::NotFound);
/// ```
///
/// # Errors
/// An I/O error that names the path, if the folders `read` and `write` in it or one of their files
/// cannot be read, or if a `.json` file there is not in the format of those tests.
pub fn crud_tests(folder: impl AsRef<Path>) -> io::Result<Vec<Test>> {
    file_tests(folder.as_ref(), "crud", "MongoDB's CRUD tests")
}

/// Loads the same files as [`crud_tests`], to be run in MongoDB's language. That has
/// `arrayFilters`, so no test is skipped for it.
///
/// ```
/// let error = dbspec_conformance::mql_crud_tests("no such folder").unwrap_err();
/// assert_eq!(error.kind(), std::io::ErrorKind::NotFound);
/// ```
///
/// # Errors
/// An I/O error that names the path, if the folders `read` and `write` in it or one of their files
/// cannot be read, or if a `.json` file there is not in the format of those tests.
pub fn mql_crud_tests(folder: impl AsRef<Path>) -> io::Result<Vec<Test>> {
    file_tests(folder.as_ref(), "mql", "MongoDB's CRUD tests, in its language")
}

/// Loads recorded answers of a MongoDB server, from the `.jsonl` files of a folder. Each line is a
/// test. It has a `name`, the documents that are `given`, and `steps`, which are `mql` requests,
/// each with its `ok` or an `error`.
///
/// ```
/// # use dbspec_conformance::{Settings, Verdict, mql_tests};
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let db = dbspec::open("memory://").await?;
/// # let folder = std::env::temp_dir().join(format!("dbspec-recorded-{}", dbspec::new_id()));
/// # std::fs::create_dir(&folder)?;
/// let step = r#"{"name": "countDocuments", "arguments": {"filter": {"tags": "a"}}, "ok": 1}"#;
/// let line = format!(r#"{{"name": "tags", "given": [{{"tags": ["a"]}}], "steps": [{step}]}}"#);
/// std::fs::write(folder.join("arrays.jsonl"), line)?;
/// let tests = mql_tests(&folder)?;
/// # std::fs::remove_dir_all(&folder)?;
/// assert_eq!(tests[0].run(&db, Settings::default()).await, Verdict::Passed);
/// # Ok(()) }
/// ```
///
/// # Errors
/// An I/O error if the folder or one of its files cannot be read, or if a line is not such a test.
pub fn mql_tests(folder: impl AsRef<Path>) -> io::Result<Vec<Test>> {
    let test = |case: Recorded| Test {
        name: format!("recorded::{}", case.name),
        section: Section::new(if case.is_refusal() {
            "MongoDB's recorded refusals"
        } else {
            "MongoDB's recorded answers"
        }),
        indexed: false,
        body: Body::Recorded(case.into()),
    };
    Ok(mql_files::load(folder.as_ref())?.into_iter().map(test).collect())
}

fn file_tests(folder: &Path, op: &'static str, section: &'static str) -> io::Result<Vec<Test>> {
    let test = |test: FileTest| Test {
        name: test.name.clone(),
        section: Section::new(section),
        indexed: false,
        body: Body::File(test.into()),
    };
    Ok(crud_files::load(folder, op)?.into_iter().map(test).collect())
}

impl Test {
    /// What is left to check of an adapter that has no indexes.
    pub(crate) fn refusal_of_indexes() -> Self {
        let body = Body::Plan(|cx| Box::pin(plans::an_index_is_refused_cleanly(cx)));
        Self { name: String::new(), section: Section::new("indexes"), indexed: false, body }
    }

    /// Its name, which is also its path in the module that [`suite!`](crate::suite!) makes.
    ///
    /// ```
    /// let name = "cases::queries::null_is_not_missing::indexed";
    /// assert!(dbspec_conformance::tests().iter().any(|test| test.name() == name));
    /// ```
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The section of the specification, or the subject, that it is about.
    ///
    /// ```
    /// let tests = dbspec_conformance::tests();
    /// let test = tests.iter().find(|test| test.name().contains("::null_is_not_missing::")).unwrap();
    /// assert_eq!(test.section().to_string(), "§2.2 Identity and nullability");
    /// ```
    pub fn section(&self) -> Section {
        self.section
    }

    /// Runs it on a Tokio runtime, and drops the collections that it made. A panic or a hang in the
    /// adapter is a failure. Any number of tests may run on one database at once.
    ///
    /// ```
    /// # use dbspec_conformance::{Settings, Verdict, tests};
    /// # #[tokio::main] async fn main() -> dbspec::Result<()> {
    /// let db = dbspec::open("memory://").await?;
    /// assert_eq!(tests()[0].run(&db, Settings::default()).await, Verdict::Passed);
    /// assert!(db.list_collections(dbspec::Query::all()).names().await?.is_empty());
    /// # Ok(()) }
    /// ```
    pub async fn run(&self, database: &Database, settings: Settings) -> Verdict {
        self.outcome(database, settings).await.map_or_else(Verdict::from, |()| Verdict::Passed)
    }

    pub(crate) async fn outcome(&self, database: &Database, settings: Settings) -> Outcome {
        let cx = Context::new(database.clone(), settings, self.indexed);
        let patience = PATIENCE.saturating_add(Duration::from_secs(settings.operations / 10));
        let (body, own) = (self.body.clone(), cx.clone());
        let test = async move {
            match body {
                Body::Case(json) => cases::run(&own, json).await,
                Body::Plan(plan) => plan(&own).await,
                Body::File(test) => test.run(&own).await,
                Body::Recorded(case) => case.run(&own).await,
            }
        };
        let outcome = contained(test.with_subscriber(logging()), patience).await;
        let cleaned = contained(async move { cx.clean_up().await }, PATIENCE).await;
        outcome.and(cleaned)
    }
}

impl From<Stop> for Verdict {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Skipped(reason) => Self::Skipped(reason),
            Stop::Refused(what) => Self::Skipped(format!("it has no {what}, and refuses them")),
            Stop::Failed(message) => Self::Failed(message),
        }
    }
}

/// The tests make mistakes on purpose, which dbspec would print where there is no logging.
fn logging() -> Dispatch {
    // It must make no spans: a subscriber that is set up later panics on the ids of another.
    static SILENT: LazyLock<Dispatch> =
        LazyLock::new(|| tracing_subscriber::registry().with(LevelFilter::OFF).into());

    dispatcher::get_default(|own| if own.is::<NoSubscriber>() { &*SILENT } else { own }.clone())
}

async fn contained(
    work: impl Future<Output = Outcome> + Send + 'static,
    patience: Duration,
) -> Outcome {
    let mut task = JoinSet::new();
    task.spawn(work);
    match timeout(patience, task.join_next()).await {
        Ok(Some(ended)) => ended.map_err(|panic| Stop::Failed(panic.to_string()))?,
        _ => {
            task.shutdown().await;
            Err(Stop::Failed(format!("it did not end within {patience:?}")))
        }
    }
}
