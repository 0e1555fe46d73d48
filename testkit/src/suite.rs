//! The conformance suite as one test, for a database that takes long to set up.

use dbspec_conformance::{Settings, Verdict, tests};
use dbspec_core::Database;
use futures_util::{StreamExt, stream};

const AT_ONCE: usize = 3;

/// Runs every test of the suite. None may fail, or be skipped for anything but a capability.
pub async fn assert_conforms(database: &Database) {
    let runs = stream::iter(tests())
        .map(async |test| (test.run(database, Settings::default()).await, test));
    let verdicts: Vec<_> = runs.buffer_unordered(AT_ONCE).collect().await;
    let is_refusal = |verdict: &Verdict| matches!(verdict, Verdict::Skipped(why) if why.ends_with("refuses them"));
    let refused = verdicts.iter().filter(|(verdict, _)| is_refusal(verdict)).count();
    let failed = verdicts.iter().filter(|(it, _)| *it != Verdict::Passed && !is_refusal(it));
    let failed =
        Vec::from_iter(failed.map(|(verdict, test)| format!("{}: {verdict:?}", test.name())));
    println!(
        "conformance on {}: {} of {}, and {refused} refusals",
        database.backend(),
        verdicts.len() - refused - failed.len(),
        verdicts.len() - refused
    );
    assert!(failed.is_empty(), "{}", failed.join("\n"));
}
