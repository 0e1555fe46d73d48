//! MongoDB's recorded answers and its own CRUD tests, on each adapter.

use dbspec_conformance::{Test, Verdict};
use futures_util::{StreamExt, stream};

/// The tests that did not pass.
async fn failures(url: &str, tests: &[Test]) -> Vec<(String, Verdict)> {
    let db = dbspec::open(url).await.unwrap();
    let run = async |test: &Test| (test.name().to_owned(), test.run(&db, Default::default()).await);
    let mut verdicts: Vec<_> = stream::iter(tests).map(run).buffered(4).collect().await;
    verdicts.retain(|(_, verdict)| *verdict != Verdict::Passed);
    verdicts
}

/// `$check` is given the URL of each backend. The module's name tells `scripts/test` what it needs.
macro_rules! on_each_backend {
    ($module:ident, $check:ident) => {
        mod $module {
            #[tokio::test]
            #[ignore = "needs MongoDB's test files"]
            async fn memory() {
                super::$check("memory://").await;
            }

            #[tokio::test]
            #[ignore = "needs MongoDB's test files"]
            async fn sqlite() {
                super::$check("sqlite::memory:").await;
            }

            #[tokio::test]
            #[ignore = "needs PostgreSQL and MongoDB's test files"]
            async fn postgres() {
                super::$check(&dbspec_testkit::postgres_url()).await;
            }

            #[tokio::test]
            #[ignore = "needs MongoDB and its test files"]
            async fn mongodb() {
                super::$check(&dbspec_testkit::mongodb_url()).await;
            }

            #[tokio::test]
            #[ignore = "needs CouchDB and MongoDB's test files"]
            async fn couchdb() {
                super::$check(&dbspec_testkit::couchdb_url()).await;
            }
        }
    };
}

on_each_backend!(crud_files, all_crud_tests_pass);
on_each_backend!(mql_files, all_recorded_answers_agree_but_late_dates);

async fn all_crud_tests_pass(url: &str) {
    let folder = std::env::var("DBSPEC_CRUD_TESTS").expect("this test needs DBSPEC_CRUD_TESTS");
    let tests = dbspec_conformance::mql_crud_tests(folder).unwrap();
    assert_eq!((tests.len(), failures(url, &tests).await), (98, vec![]));
}

async fn all_recorded_answers_agree_but_late_dates(url: &str) {
    let folder = std::env::var("DBSPEC_MQL_TESTS").expect("this test needs DBSPEC_MQL_TESTS");
    let tests = dbspec_conformance::mql_tests(folder).unwrap();
    let failures = failures(url, &tests).await;
    println!("{} of {} agree", tests.len() - failures.len(), tests.len());
    // A date ends with the year 9999.
    let is_listed =
        |(name, _): &(String, _)| name.contains("year_calendar") && name.contains("future");
    assert!(failures.len() * 200 < tests.len() && failures.iter().all(is_listed), "{failures:#?}");
}
