//! Runs the conformance suite on the database at a URL, and reports by section.

mod report;

use std::{
    error::Error,
    io::{self, ErrorKind::BrokenPipe, Write},
    num::NonZeroUsize,
    path::PathBuf,
    process::ExitCode,
};

use clap::{CommandFactory, Parser};
use dbspec_conformance::{Settings, Test, Verdict, crud_tests, mql_crud_tests, mql_tests, tests};
use futures_util::{StreamExt, stream};

use report::Report;

/// Runs the dbspec conformance suite on a database, and reports by section of the specification.
///
/// It touches only collections that it makes, and drops them. The exit status is 1 if a test fails.
#[derive(Parser)]
#[command(name = "dbspec-conformance", version)]
struct Arguments {
    /// The database, such as memory://, sqlite://test.db, postgres://host/db, mongodb://host/db or couchdb://host:5984/db
    url: String,
    /// Run only the tests whose name or section holds one of these
    filter: Vec<String>,
    /// Leave out the tests whose name or section holds this
    #[arg(long, value_name = "TEXT")]
    skip: Vec<String>,
    /// How many random operations to run in all
    #[arg(long, value_name = "N", default_value_t = Settings::default().operations)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    operations: u64,
    /// Chooses the random operations
    #[arg(long, value_name = "N", default_value_t = Settings::default().seed)]
    seed: u64,
    /// How many tests run at once
    #[arg(long, value_name = "N", default_value = "4")]
    jobs: NonZeroUsize,
    /// Also run MongoDB's own CRUD tests, from the folder that holds their `read` and `write`
    #[arg(long, value_name = "FOLDER")]
    crud_tests: Option<PathBuf>,
    /// Also run the recorded answers of MongoDB in this folder's .jsonl files
    #[arg(long, value_name = "FOLDER")]
    mql_tests: Option<PathBuf>,
    /// Print the names of the tests, and run none
    #[arg(long)]
    list: bool,
}

impl Arguments {
    fn selects(&self, test: &Test) -> bool {
        let section = test.section().to_string();
        let holds = |text: &String| test.name().contains(text) || section.contains(text);
        (self.filter.is_empty() || self.filter.iter().any(holds)) && !self.skip.iter().any(holds)
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let kind = clap::error::ErrorKind::InvalidValue;
    let mut selected = tests();
    let (crud, mql) = (arguments.crud_tests.as_ref(), arguments.mql_tests.as_ref());
    for loaded in
        [crud.map(crud_tests), crud.map(mql_crud_tests), mql.map(mql_tests)].into_iter().flatten()
    {
        selected.extend(loaded.unwrap_or_else(|e| Arguments::command().error(kind, e).exit()));
    }
    selected.retain(|test| arguments.selects(test));
    if selected.is_empty() {
        Arguments::command().error(kind, "no test is selected; --list prints their names").exit();
    }
    run(&arguments, selected).await.unwrap_or_else(|error| {
        eprintln!("dbspec-conformance: {error}");
        ExitCode::FAILURE
    })
}

async fn run(arguments: &Arguments, selected: Vec<Test>) -> Result<ExitCode, Box<dyn Error>> {
    if arguments.list {
        print(String::from_iter(selected.iter().map(|test| format!("{}\n", test.name()))))?;
        return Ok(ExitCode::SUCCESS);
    }
    let database = dbspec::open(&arguments.url).await?;
    let mut settings = Settings::default();
    (settings.seed, settings.operations) = (arguments.seed, arguments.operations);

    let runs = stream::iter(selected).map(async |test| (test.run(&database, settings).await, test));
    let mut runs = runs.buffer_unordered(arguments.jobs.get());
    let mut report = Report::new(database.backend(), settings);
    while let Some((verdict, test)) = runs.next().await {
        if matches!(verdict, Verdict::Failed(_)) {
            eprintln!("failed: {}", test.name());
        }
        report.add(&test, verdict);
    }
    print(report.to_string())?;
    // MongoDB's driver can panic in a background task if the runtime ends under it.
    database.close().await?;
    Ok(if report.has_failures() { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}

fn print(text: String) -> io::Result<()> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == BrokenPipe => Ok(()),
        written => written,
    }
}
