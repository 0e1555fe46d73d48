//! Runs the conformance suite on an adapter that has only the required methods.

mod adapter;

use std::process::ExitCode;

use dbspec::Database;
use dbspec_conformance::{Settings, Verdict, tests};

#[tokio::main]
async fn main() -> ExitCode {
    let db = Database::new(adapter::MinimalAdapter::default());
    let mut status = ExitCode::SUCCESS;
    for test in tests() {
        let verdict = test.run(&db, Settings::default()).await;
        println!("{}: {verdict:?}", test.name());
        if matches!(verdict, Verdict::Failed(_)) {
            status = ExitCode::FAILURE;
        }
    }
    status
}
