//! Other tests' verdicts rest on these tools, so they are tested too.

#![expect(clippy::unwrap_used, reason = "a panic is how a test fails")]

#[cfg(feature = "mongod")]
mod mongod;
mod proxy;

use std::panic::catch_unwind;

use dbspec_testkit::{Logs, with_database, with_login, with_option};

#[test]
fn logs_hold_the_spans_of_other_threads() {
    let logs = Logs::capture();
    std::thread::spawn(|| drop(tracing::trace_span!("open", password = "hunter2"))).join().unwrap();
    logs.assert_free_of("swordfish");
    assert!(catch_unwind(|| logs.assert_free_of("hunter2")).is_err());
}

#[test]
fn urls_change_in_one_part() {
    let url = "mongodb://u:p@a:1,b:2/app?w=1";
    assert_eq!(with_database(url, "x"), "mongodb://u:p@a:1,b:2/x?w=1&authSource=app");
    assert_eq!(with_login(url, "v", "q"), "mongodb://v:q@a:1,b:2/app?w=1");
    assert_eq!(with_option(url, "w", "2"), "mongodb://u:p@a:1,b:2/app?w=2");
    assert_eq!(with_database("couchdb://u:p@a", "x"), "couchdb://u:p@a/x");
}
