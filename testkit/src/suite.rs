//! The conformance suite as one test, for a database that takes long to set up.

use dbspec_conformance::{Settings, Verdict, tests};
use dbspec_core::Database;
use futures_util::{StreamExt, stream};

const AT_ONCE: usize = 3;

/// Runs every test of the suite. None may fail or be skipped.
pub async fn assert_conforms(database: &Database) {
    let runs = stream::iter(tests())
        .map(async |test| (test.run(database, Settings::default()).await, test));
    let verdicts: Vec<_> = runs.buffer_unordered(AT_ONCE).collect().await;
    let failed = verdicts.iter().filter(|(verdict, _)| *verdict != Verdict::Passed);
    let failed =
        Vec::from_iter(failed.map(|(verdict, test)| format!("{}: {verdict:?}", test.name())));
    println!(
        "conformance on {}: {} of {}",
        database.backend(),
        verdicts.len() - failed.len(),
        verdicts.len()
    );
    assert!(failed.is_empty(), "{}", failed.join("\n"));
}
