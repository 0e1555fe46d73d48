//! A URL, which is parsed and never opened: no error holds its password.

#![no_main]

const PASSWORD: &str = "hunter2";

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = dbspec::memory::MemoryAdapter::open(text);
    let _ = dbspec::sqlite::fuzzing::url(text);
    let servers = [
        ("mongodb", dbspec::mongodb::fuzzing::parse_url as fn(&str) -> _),
        ("couchdb", dbspec::couchdb::fuzzing::parse_url),
        ("postgres", dbspec::postgres::fuzzing::parse_url),
    ];
    for (scheme, parse) in servers {
        let _ = parse(text);
        let (stray, rest) = text.split_once('@').unwrap_or(("", text));
        if !text.contains(PASSWORD)
            && let Err(error) = parse(&format!("{scheme}://user:{stray}{PASSWORD}@{rest}"))
        {
            assert!(!format!("{error} {error:?}").contains(PASSWORD), "{error:?}");
        }
    }
});
