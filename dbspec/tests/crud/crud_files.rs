//! MongoDB's own CRUD tests, on each adapter.

use dbspec_conformance::{Verdict, crud_tests};
use dbspec_testkit::{couchdb_url, mongodb_url, postgres_url};

async fn all_pass_but_array_filters(url: &str) {
    let folder = std::env::var("DBSPEC_CRUD_TESTS").expect("this test needs DBSPEC_CRUD_TESTS");
    let db = dbspec::open(url).await.unwrap();
    let (mut passed, mut refused, mut failures) = (0, 0, Vec::new());
    for test in crud_tests(folder).unwrap() {
        match test.run(&db, Default::default()).await {
            Verdict::Passed => passed += 1,
            Verdict::Skipped(_) if test.name().contains("-arrayFilters::") => refused += 1,
            verdict => failures.push(format!("{}: {verdict:?}", test.name())),
        }
    }
    println!("{}: {passed} passed, {refused} refused as unsupported", db.backend());
    assert!(failures.is_empty(), "{failures:#?}");
    assert_eq!((passed, refused), (86, 12));
}

#[tokio::test]
#[ignore = "needs MongoDB's test files"]
async fn memory() {
    all_pass_but_array_filters("memory://").await;
}

#[tokio::test]
#[ignore = "needs MongoDB's test files"]
async fn sqlite() {
    let folder = tempfile::tempdir().unwrap();
    all_pass_but_array_filters(&format!("sqlite://{}/crud.db", folder.path().display())).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL and MongoDB's test files"]
async fn postgres() {
    all_pass_but_array_filters(&postgres_url()).await;
}

#[tokio::test]
#[ignore = "needs MongoDB and its test files"]
async fn mongodb() {
    all_pass_but_array_filters(&mongodb_url()).await;
}

#[tokio::test]
#[ignore = "needs CouchDB and MongoDB's test files"]
async fn couchdb() {
    all_pass_but_array_filters(&couchdb_url()).await;
}
