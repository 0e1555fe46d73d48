//! Servers that a test has to itself: a restart, TLS, another encoding, a dump, and a pooler.

use dbspec::{CollectionExt, ErrorKind::*, Index, Query, doc, field};
use dbspec_testkit::{Certificates, PgBouncer, Postgres, assert_conforms, with_login, with_option};

use crate::rig::{Rig, kind, open, soon};

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs DBSPEC_TEST_POSTGRES_BIN"]
async fn own_postgres_restarts_under_writers_and_a_watcher() {
    let mut server = Postgres::start().await;
    let things = open(&server.url("postgres")).await.unwrap().collection("things").unwrap();
    let mut changes = things.watch().await.unwrap();
    let (progress, mut acknowledged) = tokio::sync::mpsc::unbounded_channel();
    let writers = Vec::from_iter((0..4).map(|writer| {
        let (things, progress) = (things.clone(), progress.clone());
        tokio::spawn(async move {
            let mut outcomes = Vec::new();
            while !progress.is_closed() {
                let id = format!("{writer}-{}", outcomes.len());
                let outcome = things.set(doc! { "id": &id }).await.map(drop);
                let _ = outcome.as_ref().map(|()| progress.send(()));
                outcomes.push((id, outcome.map_err(|error| error.kind())));
                tokio::time::sleep(std::time::Duration::from_millis(1)).await;
            }
            outcomes
        })
    }));
    for mode in [Some("fast"), Some("immediate"), Some("immediate"), None] {
        while acknowledged.try_recv().is_ok() {}
        for _ in 0..100 {
            soon(acknowledged.recv()).await;
        }
        if let Some(mode) = mode {
            server.stop(mode);
            server.restart().await;
        }
    }
    drop(acknowledged);

    let outcomes = futures_util::future::try_join_all(writers).await.unwrap().concat();
    let stored = things.all(Query::all()).limit(u32::MAX.into()).await.unwrap();
    let mut stored = std::collections::HashSet::<_>::from_iter(crate::rig::ids(&stored));
    assert!(outcomes.iter().any(|(_, outcome)| *outcome == Err(Unavailable)));
    for (id, outcome) in &outcomes {
        let is_true = match outcome {
            Ok(()) => stored.contains(&**id),
            Err(Unavailable) => !stored.contains(&**id),
            Err(kind) => *kind == OutcomeUnknown,
        };
        assert!(is_true, "{id}: {outcome:?}");
    }
    while !stored.is_empty() {
        stored.remove(&*soon(changes.try_next()).await.unwrap().unwrap().id);
    }
}

#[tokio::test]
#[ignore = "needs DBSPEC_TEST_POSTGRES_BIN"]
async fn own_postgres_checks_certificates_as_libpq_does() {
    let (ours, others) = (Certificates::generate(), Certificates::generate());
    let server = Postgres::with_tls(&ours).await;
    let (url, root, other_root) =
        (server.url("postgres"), ours.path("ca.crt"), others.path("ca.crt"));
    let by_name = url.replace("127.0.0.1", "localhost");
    for (url, options, expected) in [
        (&url, String::new(), Ok(())),
        (&url, "sslmode=require&channel_binding=require".into(), Ok(())),
        (&url, format!("sslmode=verify-full&sslrootcert={root}"), Ok(())),
        (&by_name, format!("sslmode=verify-ca&sslrootcert={root}"), Ok(())),
        (&url, "sslmode=disable".into(), Err(Denied)),
        (&url, "sslmode=verify-full".into(), Err(Unavailable)),
        (&url, format!("sslmode=require&sslrootcert={other_root}"), Err(Unavailable)),
        (&by_name, format!("sslmode=verify-full&sslrootcert={root}"), Err(Unavailable)),
    ] {
        let opened = open(&format!("{url}?{options}")).await;
        assert_eq!(opened.map(drop).map_err(|error| error.kind()), expected, "{url}?{options}");
    }

    Rig::on(&url).await.sql("CREATE USER client").await;
    let (client, key) = (with_login(&url, "client", ""), ours.unlocked_client_key());
    assert_eq!(kind(open(&client).await), Denied);
    open(&format!("{client}?sslcert={}&sslkey={key}", ours.path("client.crt"))).await.unwrap();

    let plain = Postgres::start().await;
    assert!(open(&with_option(&plain.url("postgres"), "sslmode", "require")).await.is_err());
}

#[tokio::test]
#[ignore = "needs DBSPEC_TEST_POSTGRES_BIN"]
async fn own_postgres_restores_a_dump_with_its_indexes_but_not_its_tokens() {
    let server = Postgres::start().await;
    let (rig, folder) = (Rig::on(&server.url("postgres")).await, tempfile::tempdir().unwrap());
    let indexes = [Index::new(["mail"]).unique(), Index::new([field("tags").each()])];
    for index in &indexes {
        rig.things.create_index(index.clone()).await.unwrap();
    }
    let token = rig.things.watch().await.unwrap().token();
    let ada = doc! { "id": "ada", "tags": ["x\0"], "mail": { "user": "ada", "at": -0.0 } };
    rig.things.set(ada.clone()).await.unwrap();
    rig.sql("CREATE DATABASE restored").await;
    let dump = folder.path().join("dump").display().to_string();
    Postgres::client("pg_dump", &["-Fc", "-f", &dump, "-d", &server.url("postgres")]);
    Postgres::client("pg_restore", &["--exit-on-error", "-d", &server.url("restored"), &dump]);

    let db = open(&with_option(&server.url("restored"), "schema", &rig.schema)).await.unwrap();
    let things = db.collection("things").unwrap();
    assert_eq!(db.list_indexes("things").await.unwrap(), indexes);
    assert_eq!(
        things.get(field("tags").contains("x\0")).await.unwrap().unwrap().to_string(),
        ada.to_string()
    );
    assert_eq!(kind(things.set(doc! { "mail": &ada["mail"] }).await), Duplicate);
    assert_eq!(kind(things.watch().since(token).await), HistoryLost);
    db.collection("more").unwrap().set(doc! {}).await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs DBSPEC_TEST_POSTGRES_BIN"]
async fn own_postgres_conforms_for_a_plain_user_over_tls() {
    let certificates = Certificates::generate();
    let server = Postgres::with_tls(&certificates).await;
    let rig = Rig::on(&server.url("postgres")).await;
    rig.sql("CREATE USER app PASSWORD 'plain'").await;
    // What `initdb` makes where no locale is set.
    rig.sql("CREATE DATABASE app OWNER app ENCODING 'SQL_ASCII' TEMPLATE template0").await;
    let url = with_login(&server.url("app"), "app", "plain");
    let url = format!("{url}?sslmode=verify-full&sslrootcert={}", certificates.path("ca.crt"));
    assert_conforms(&open(&url).await.unwrap()).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs DBSPEC_TEST_POSTGRES_BIN and DBSPEC_TEST_PGBOUNCER"]
async fn own_postgres_conforms_behind_own_pgbouncer_in_transaction_mode() {
    let server = Postgres::start().await;
    let pooler = PgBouncer::start(&server.url("postgres")).await;
    assert_conforms(&open(pooler.url()).await.unwrap()).await;
}
