//! URLs, logins and what `open` refuses.

use dbspec::{CollectionExt, ErrorKind::*, Query, doc};
use dbspec_testkit::{Logs, postgres_url, unique_name, with_login, with_option};

use crate::rig::{Rig, kind, open};

#[tokio::test]
async fn a_malformed_url_is_refused_without_its_password() {
    for (rest, said) in [
        ("@127.0.0.1:port/app", "port"),
        ("@127.0.0.1/app?shema=x", "schema"),
        ("@127.0.0.1/app?schema=", "schema"),
        (&format!("@127.0.0.1/app?schema={}", "x".repeat(64)), "63"),
        ("@127.0.0.1/app?maxPoolSize=0", "maxPoolSize"),
        ("@127.0.0.1/app?connect_timeout=soon", "connect_timeout"),
        ("@127.0.0.1/app?sslmode=yes", "verify-full"),
        ("@127.0.0.1/app?sslmode=verify-ca", "sslrootcert"),
        ("@127.0.0.1/app?sslmode=require&sslrootcert=system", "verify-full"),
        ("@127.0.0.1/app?sslrootcert=/no/such/file", "sslrootcert"),
        ("@127.0.0.1/app?sslcert=a.crt", "sslkey"),
        ("@hunter2@127.0.0.1/app", "%40"),
        ("?hunter2@127.0.0.1/app", "option"),
        ("@127.0.0.1/app?password=a&hunter2", "option"),
        ("@127.0.0.1/app?schema=pg_x", "pg_"),
        ("@127.0.0.1/app?keepalives_count=3&sslnegotiation=direct", "sslmode"),
    ] {
        let error = open(&format!("postgres://ada:hunter2{rest}")).await.unwrap_err();
        assert!(error.kind() == InvalidUrl && error.to_string().contains(said), "{rest}: {error}");
        assert!(!format!("{error:?}").contains("hunter2"), "{error:?}");
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn reads_create_nothing_and_the_first_write_creates_the_schema() {
    let rig = Rig::new().await;
    let schemas = async || rig.sql("SELECT current_schema()").await;
    assert_eq!(rig.things.count(Query::all()).await.unwrap(), 0);
    rig.things.set((Query::all(), dbspec::Delete)).await.unwrap();
    rig.db.drop_collection("things").await.unwrap();
    assert!(rig.db.list_collections(Query::all()).names().await.unwrap().is_empty());
    assert_eq!(schemas().await, [""]);

    let racers = (0..8).map(async |n| {
        let db = open(&rig.url.replacen("postgres:", "postgresql:", 1)).await?;
        db.collection(&format!("c{}", n % 3))?.set(doc! {}).await
    });
    futures_util::future::try_join_all(racers).await.unwrap();
    assert_eq!(schemas().await, [&*rig.schema]);

    rig.sql("UPDATE dbspec SET format = 2").await;
    let error = open(&rig.url).await.unwrap_err();
    assert!(error.kind() == Unsupported && error.to_string().contains("format 2"), "{error}");
    rig.finish().await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_schema_may_have_any_name() {
    let (rig, tag) = (Rig::new().await, unique_name("s"));
    let url =
        with_option(&postgres_url(), "schema", &format!("{tag}%22%27%24%24%5C%25%40.%20*%C3%89"));
    let things = open(&url).await.unwrap().collection("things").unwrap();
    things.create_index(dbspec::Index::new([dbspec::field("tags").each()]).unique()).await.unwrap();
    let mut changes = things.watch().await.unwrap();
    things.set(Vec::from_iter((0..10_000).map(|n| doc! { "tags": [n] }))).await.unwrap();
    assert!(changes.try_next().await.unwrap().is_some());
    let sorted = things.all(Query::all()).sort("tags", dbspec::Desc).limit(1);
    assert_eq!(sorted.await.unwrap().len(), 1);
    rig.sql(&format!(r#"DROP SCHEMA "{tag}""'$$\%@. *É" CASCADE"#)).await;
}

#[tokio::test]
#[ignore = "needs DBSPEC_TEST_POSTGRES_BIN"]
async fn own_postgres_refuses_logins_and_users_without_the_right() {
    let (server, logs) = (dbspec_testkit::Postgres::start().await, Logs::capture());
    let (url, rig) = (server.url("postgres"), Rig::on(&server.url("postgres")).await);
    let error = open(&with_login(&url, "postgres", "hunter2")).await.unwrap_err();
    assert!(error.kind() == Denied && !format!("{error:?}").contains("hunter2"), "{error:?}");
    assert_eq!(kind(open(&url.replace(":secret", "")).await), Denied);
    assert_eq!(kind(open(&server.url("none")).await), InvalidUrl);
    rig.sql("CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0").await;
    assert_eq!(kind(open(&server.url("latin")).await), Unsupported);

    rig.things.set(doc! { "id": "a" }).await.unwrap();
    rig.things.create_index(["n"]).await.unwrap();
    let schema = &rig.schema;
    rig.sql(&format!(
        "CREATE USER reader PASSWORD 'hunter2'; GRANT USAGE ON SCHEMA {schema} TO reader;
        ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO reader; GRANT SELECT ON ALL TABLES IN SCHEMA {schema} TO reader"
    ))
    .await;
    let db = open(&with_login(&rig.url, "reader", "hunter2")).await.unwrap();
    let things = db.collection("things").unwrap();
    things.create_index(["n"]).await.unwrap();
    assert_eq!(things.count(Query::all()).await.unwrap(), 1);
    assert_eq!(kind(things.set(doc! {}).await), Denied);
    assert_eq!(kind(things.watch().await), Denied);
    drop(rig.things.watch().await.unwrap());
    drop(things.watch().await.unwrap());
    assert!(!format!("{db:?}").contains("hunter2"));
    logs.assert_free_of("hunter2");
}
