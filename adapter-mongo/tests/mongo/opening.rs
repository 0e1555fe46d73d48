//! URLs, logins, and the password that nothing may show.

use std::error::Error as _;

use dbspec::{Error, ErrorKind, Query, doc};
use dbspec_adapter_mongo::MongoAdapter;
use dbspec_testkit::{Fault, Logs, Mongod, Proxy, mongodb_url, with_login, with_option};

use crate::{bson, open};

const PASSWORD: &str = "swordfish";

#[track_caller]
fn assert_discreet(error: &Error, kind: ErrorKind) {
    let mut shown = format!("{error} {error:?}");
    for source in std::iter::successors(error.source(), |&source| source.source()) {
        shown += &format!(" {source} {source:?}");
    }
    assert!(!shown.contains(PASSWORD), "{shown}");
    assert_eq!(error.kind(), kind, "{error}");
}

#[tokio::test]
async fn a_bad_url_is_refused_with_its_mend_and_without_its_password() {
    for (url, hint) in [
        ("mongodb://u:swordfish@127.0.0.1:1", "name a database"),
        ("mongodb://u:swordfish@127.0.0.1:1/a.b", "name a database"),
        ("mongodb://u:swordfish@127.0.0.1:1/app?w=1&colour=red&appName=a", "`colour`"),
        ("mongodb://u:swordfish@127.0.0.1:1/app?maxPoolSize=swordfish", "`maxPoolSize`"),
        ("mongodb://u:swordfish@127.0.0.1:1/app?timeoutms=0", "`timeoutMS`"),
        ("mongodb://u:swordfish@127.0.0.1:1/app?timeoutMS=1&timeoutMS=2", "twice"),
        ("mongodb://u:swordfish@127.0.0.1:1/app?socketTimeoutMS=1", "use `timeoutMS`"),
        ("mongodb://u:swordfish@127.0.0.1:1/app?w=0", "`w=1`"),
        ("mongodb://u:swordfish@127.0.0.1:1/app?maxPoolSize=0", "maxPoolSize"),
        ("mongodb://127.0.0.1:1/app?authMechanismProperties=swordfish", "`authMech"),
        ("mongodb://u:swordfish/app", "percent-encoded"),
        ("mongodb://u:swordfish?x@127.0.0.1:1/app", "percent-encoded"),
        ("mongodb://u:1?swordfish=@127.0.0.1:1/app", "percent-encoded"),
        ("mongodb://u:a/swordfish@127.0.0.1:1/app", "percent-encoded"),
        ("mongodb://u:a@swordfish@127.0.0.1:1/app", "percent-encoded"),
        ("mongodb://u:%4éswordfish@127.0.0.1:1/app", "percent-encoded"),
        ("mongodb:swordfish", "form"),
    ] {
        let error = open(url).await.unwrap_err();
        assert_discreet(&error, ErrorKind::InvalidUrl);
        assert!(error.to_string().contains(hint), "{url}: {error}");
    }
}

#[tokio::test]
#[ignore = "needs MongoDB"]
async fn open_gives_up_on_a_server_that_is_down_or_silent_and_names_it() {
    let proxies = [Proxy::start(&mongodb_url()).await, Proxy::start(&mongodb_url()).await];
    proxies[0].refuse().await;
    proxies[1].inject(Fault::Stall);
    futures_util::future::join_all(proxies.iter().map(async |proxy| {
        let url = with_login(proxy.url(), "user", PASSWORD);
        // Well short of the 30 seconds that the driver would wait.
        let opened = tokio::time::timeout(std::time::Duration::from_secs(20), open(&url)).await;
        let error = opened.unwrap().unwrap_err();
        assert_discreet(&error, ErrorKind::Unavailable);
        assert!(error.to_string().contains(&proxy.address().to_string()), "{error}");
    }))
    .await;
}

#[tokio::test]
#[ignore = "needs DBSPEC_TEST_MONGOD"]
async fn own_mongod_checks_the_login_and_nothing_shows_the_password() {
    let (logs, mut server) = (Logs::capture(), Mongod::with_auth("root", PASSWORD).await);
    let anonymous = format!("mongodb://{}/app", server.address());
    for url in [with_login(&server.url("app"), "root", "swordfishes"), anonymous] {
        let error = open(&url).await.unwrap_err();
        assert_discreet(&error, ErrorKind::Denied);
        assert!(error.to_string().contains(&server.address()), "{error}");
    }

    let role = bson::doc! { "role": "read", "db": "app" };
    server.admin(bson::doc! { "createUser": "reader", "pwd": PASSWORD, "roles": [role] }).await;
    let url = with_option(&with_login(&server.url("app"), "reader", PASSWORD), "timeoutMS", "4000");
    let db = open(&url).await.unwrap();
    let things = db.collection("things").unwrap();
    assert_eq!(things.count(Query::all()).await.unwrap(), 0);
    assert_discreet(&things.set(doc! { "id": "a" }).await.unwrap_err(), ErrorKind::Denied);

    let plan = things.all(Query::all()).explain().await.unwrap();
    let shown = format!("{db:?} {things:?} {plan:?} {:?}", db.data::<MongoAdapter>().unwrap());
    assert!(shown.contains(&server.address()) && !shown.contains(PASSWORD), "{shown}");
    server.kill();
    assert_discreet(&things.count(Query::all()).await.unwrap_err(), ErrorKind::Unavailable);
    logs.assert_free_of(PASSWORD);
}
