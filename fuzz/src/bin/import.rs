//! A file: whatever is imported from it survives an export and another import.

#![no_main]

use dbspec::{Query, transfer};
use dbspec_fuzz::block_on;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    block_on(async {
        let db = dbspec::open("memory://").await.unwrap();
        let [first, second] = ["first", "second"].map(|name| db.collection(name).unwrap());
        let _ = transfer::import(&first, file).await;
        let lenient = transfer::import(&first, file).repair().skip_bad_lines();
        let _ = lenient.generate_ids("old").await;
        let _ = transfer::import(&first, file).path("a.b").await;
        let mut exported = Vec::new();
        transfer::export(&first, Query::all(), &mut exported).await.unwrap();
        transfer::import(&second, &exported[..]).await.unwrap();
        assert_eq!(first.all(Query::all()).await.unwrap(), second.all(Query::all()).await.unwrap());
    });
});
