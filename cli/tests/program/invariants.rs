//! Unique indexes and transactions, from the command line.

use crate::Sandbox;

#[test]
fn indexes_of_every_kind_are_made_listed_and_dropped() {
    let sandbox = Sandbox::new();
    let elements = r#"[["tags", []], "at"]"#;
    sandbox.quietly(&["index", "c", "mail", "--unique"]);
    sandbox.quietly(&["index", "c", "--fields", elements]);
    assert_eq!(
        sandbox.quietly(&["index", "c", "--list"]),
        "{\"fields\":[\"mail\"],\"unique\":true}\n{\"fields\":[[\"tags\",[]],\"at\"],\"unique\":false}\n"
    );
    sandbox.quietly(&["set", "c", r#"{"id": "a", "mail": "x"}"#]);
    let twin = ["set", "c", r#"{"id": "b", "mail": "x"}"#];
    sandbox.run(&twin).expect(
        1,
        r#"duplicate: another document has the same value in the unique index ["mail"]"#,
    );

    sandbox.quietly(&["index", "c", "--drop", "mail"]);
    sandbox.quietly(&["index", "c", "--drop", "--fields", elements]);
    sandbox.quietly(&twin);
    sandbox.run(&["index", "c", "mail", "--unique"]).expect(1, r#""a" and "b""#);
    assert_eq!(sandbox.quietly(&["index", "c", "--list"]), "");
    sandbox.run(&["index", "c", "mail", "--list"]).expect(2, "cannot be used with");
    sandbox.run(&["index", "c", "--drop"]).expect(2, "FIELD");
}

#[test]
fn an_import_goes_on_past_a_duplicate_and_names_it() {
    let sandbox = Sandbox::new();
    sandbox.quietly(&["index", "c", "v", "--unique"]);
    sandbox.feed(&["import", "c", "-"], "{\"v\":1}\n{\"v\":1}\n{\"v\":2}\n").expect(1, "line 2");
    assert_eq!(sandbox.quietly(&["count", "c"]), "2\n");
}

#[test]
fn a_copy_carries_a_unique_index_or_says_so() {
    let sandbox = Sandbox::new();
    sandbox.fill(3);
    sandbox.quietly(&["index", "c", "n", "--unique"]);
    let copied = sandbox.run(&["copy", "sqlite://copy.db"]);
    assert!(copied.expect(0, "checked: 3").contains(r#""unique":[["n"]]"#), "{copied:?}");
    let listed = sandbox.quietly(&["--url", "sqlite://copy.db", "index", "c", "--list"]);
    assert_eq!(listed, "{\"fields\":[\"n\"],\"unique\":true}\n");

    sandbox.run(&["copy", "memory://?offers=none"]).expect(1, "--allow-non-unique");
    let told = sandbox.run(&["copy", "memory://?offers=none", "--allow-non-unique"]);
    told.expect(0, r#"the copy lacks the uniqueness of the index ["n"]"#);
}

#[test]
fn run_says_what_is_offered_and_refuses_the_rest() {
    let requests = r#"{"op": "capabilities"}
        {"op": "transaction", "requests": [{"op": "set", "collection": "a", "document": {}}, {"op": "count", "collection": "b", "query": {}}]}"#;
    let replies = |url| Sandbox::new().feed(&["--url", url, "run"], requests).stdout;
    assert_eq!(
        replies("sqlite://app.db"),
        "{\"ok\":{\"unique\":true,\"transactions\":true,\"changes\":true}}\n{\"ok\":[{\"n\":1},0]}\n"
    );
    let limited = replies("memory://?offers=unique");
    assert!(
        limited.contains(r#""transactions":false"#) && limited.contains("unsupported"),
        "{limited}"
    );
    Sandbox::new().run(&["--url", "memory://?offers=all", "count", "c"]).expect(1, "invalid_url");
}
