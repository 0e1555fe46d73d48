//! A query, and options on a second line: indexed memory and SQLite agree with the evaluator.

#![no_main]

use std::sync::LazyLock;

use dbspec::{Collection, Index, Options, Query};
use dbspec_fuzz::{block_on, documents};

static COLLECTIONS: LazyLock<[Collection; 2]> = LazyLock::new(|| {
    ["memory://", "sqlite::memory:"].map(|url| {
        block_on(async {
            let db = dbspec::open(url).await.unwrap();
            db.create_index("c", ["a", "b"]).await.unwrap();
            for index in [r#"[["a", "a"]]"#, r#"[["b", []], "a"]"#] {
                db.create_index("c", index.parse::<Index>().unwrap()).await.unwrap();
            }
            let collection = db.collection("c").unwrap();
            collection.set(documents()).await.unwrap();
            collection
        })
    })
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (query, options) = text.split_once('\n').unwrap_or((text, "{}"));
    let options = options.parse::<Options>().unwrap_or_default();
    let Ok(query) = query.parse::<Query>() else { return };
    let verdicts = documents().iter().map(|doc| query.matches(doc)).collect::<Result<Vec<_>, _>>();
    let Ok(verdicts) = verdicts else { return };
    let matches = verdicts.into_iter().filter(|matches| *matches).count() as u64;
    let [memory, sqlite] = COLLECTIONS.each_ref().map(|collection| {
        assert_eq!(block_on(collection.count(&query)).unwrap(), matches);
        block_on(collection.all(&query).options(options.clone()).into_future()).ok()
    });
    assert_eq!(memory, sqlite);
});
