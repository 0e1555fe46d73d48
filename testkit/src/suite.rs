//! The conformance suite as one test, for a database that takes long to set up.

use std::cell::Cell;

use dbspec_conformance::{Settings, Test, Verdict, tests};
use dbspec_core::Database;
use futures_util::{StreamExt, stream};

use crate::scale;

const AT_ONCE: usize = 3;
/// The plans that look for what a cluster alone gets wrong.
const FOR_CLUSTERS: [&str; 4] =
    ["plans::own_writes", "plans::concurrency", "plans::linearizability", "plans::isolation"];

/// Runs every test of the suite. None may fail, or be skipped for anything but a capability.
pub async fn assert_conforms(database: &Database) {
    assert_passes(database, tests()).await;
}

/// Runs the whole suite in the long setting. That takes a cluster on one machine up to 20 minutes,
/// so the quick setting runs the plans for clusters and every third of the other tests.
pub async fn assert_cluster_conforms(database: &Database) {
    let (mut chosen, others): (Vec<_>, Vec<_>) = tests()
        .into_iter()
        .partition(|test| FOR_CLUSTERS.iter().any(|plan| test.name().starts_with(plan)));
    // An odd step meets tests both with indexes and without.
    chosen.extend(others.into_iter().step_by(scale(3, 1)));
    assert_passes(database, chosen).await;
}

async fn assert_passes(database: &Database, tests: Vec<Test>) {
    let runs =
        stream::iter(tests).map(async |test| (test.run(database, Settings::default()).await, test));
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

/// Runs the suite's mirror and live queries again and again, until the `faults` are over.
pub async fn assert_mirrors_during(database: &Database, faults: impl Future<Output = ()>) {
    let is_mirror = |test: &Test| {
        test.name().starts_with("plans::mirror::") && test.name().ends_with("::plain")
    };
    let (test, is_over) =
        (tests().into_iter().find(is_mirror).expect("the suite has it"), Cell::new(false));
    let runs = async {
        let mut settings = Settings::default();
        while !is_over.get() {
            assert_eq!(test.run(database, settings).await, Verdict::Passed, "{settings:?}");
            settings.seed += 1;
        }
    };
    tokio::join!(runs, async {
        faults.await;
        is_over.set(true);
    });
}
