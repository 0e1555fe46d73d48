//! The application of `scripts/check-install`. It stores and finds a document at each URL that it is
//! given, and uses every feature that it was built with.

use dbspec::{Collection, Database, Query, Result, by_id, doc, transfer};

#[tokio::main]
async fn main() -> Result<()> {
    // Taken from its own crate, so that a feature that is no backend can be the only one.
    let mut databases = vec![Database::new(dbspec_adapter_memory::MemoryAdapter::new())];
    for url in std::env::args().skip(1) {
        databases.push(dbspec::open(&url).await?);
    }
    for db in databases {
        let users = db.collection("users")?;
        users.set(doc! { "id": "ada", "age": 36, "at": dbspec::Date::from_millis(0)? }).await?;
        assert_eq!(users.count(dbspec::field("age").gte(18)).await?, 1);
        use_languages(&users).await?;
        use_times(&users).await?;
        use_formats(&users).await?;
        db.drop_collection("users").await?;
        db.close().await?;
    }
    Ok(())
}

async fn use_languages(users: &Collection) -> Result<()> {
    assert_eq!(users.all(Query::all()).await?.len(), 1);
    #[cfg(feature = "derive")]
    {
        #[derive(serde::Serialize, serde::Deserialize, dbspec::Fields)]
        struct User {
            age: u32,
        }
        assert_eq!(users.count(User::AGE.eq(36)).await?, 1);
    }
    #[cfg(feature = "collation")]
    {
        let count = dbspec::CollectionExt::crud(users).count_documents(by_id("ADA"));
        assert_eq!(count.collation(doc! { "locale": "en", "strength": 2 }).await?, 1);
    }
    #[cfg(feature = "mql")]
    {
        let filter = doc! { "_id": { "$regex": "^a" } };
        assert_eq!(dbspec::CollectionExt::mql(users).count_documents(filter).await?, 1);
    }
    #[cfg(feature = "bson")]
    {
        let filter = dbspec::mql::bson::doc! { "at": dbspec::mql::bson::DateTime::from_millis(0) };
        assert_eq!(dbspec::CollectionExt::mql(users).count_documents(filter).await?, 1);
    }
    Ok(())
}

async fn use_times(users: &Collection) -> Result<()> {
    let at = || dbspec::field("at");
    for query in [
        at().eq(std::time::UNIX_EPOCH),
        #[cfg(feature = "chrono")]
        at().eq(chrono::DateTime::UNIX_EPOCH),
        #[cfg(feature = "jiff")]
        at().eq(jiff::Timestamp::UNIX_EPOCH),
        #[cfg(feature = "time")]
        at().eq(time::OffsetDateTime::UNIX_EPOCH),
    ] {
        assert_eq!(users.count(query).await?, 1);
    }
    Ok(())
}

/// Each file holds the document `a`. A format whose feature is off must be refused, and say so.
async fn use_formats(users: &Collection) -> Result<()> {
    let files: [(bool, &[u8]); 4] = [
        (true, br#"{"id":"a"}"#),
        (cfg!(feature = "csv"), b"id;n\na;1,5\n"),
        (cfg!(feature = "gzip"), include_bytes!("a.json.gz")),
        (cfg!(feature = "mongodump"), b"\x10\0\0\0\x02_id\0\x02\0\0\0a\0\0"),
    ];
    for (is_on, file) in files {
        let failure = transfer::import(users, file).await.err().map(dbspec::Error::from);
        assert_eq!(failure.map(|it| it.kind()), (!is_on).then_some(dbspec::ErrorKind::Unsupported));
        assert_eq!(users.set((by_id("a"), dbspec::Delete)).await?.n, u64::from(is_on));
    }
    Ok(())
}
