//! What each command prints.

use std::fs;

use serde_json::{Value as Json, json};

use crate::{PROGRAM, Sandbox, finish};

fn people() -> Sandbox {
    let sandbox = Sandbox::new();
    let people = r#"[{"id":"ada","age":36,"born":{"$date":"1815-12-10"}},{"id":"bob","age":7},
        {"id":"cy","age":52,"friend":{"_document":"bob"},"boss":{"$ref":"staff","$id":"x"}}]"#;
    assert_eq!(sandbox.quietly(&["set", "people", people]), "{\"n\":3}\n");
    sandbox
}

#[test]
fn reads_print_one_value_a_line() {
    let db = people();
    let ada = "{\"id\":\"ada\",\"age\":36,\"born\":{\"$date\":\"1815-12-10T00:00:00.000Z\"}}\n";
    assert_eq!(db.quietly(&["get", "people"]), ada);
    assert_eq!(db.quietly(&["get", "people", r#"{"age":0}"#]), "null\n");
    assert_eq!(db.quietly(&["count", "people", r#"{"age":{"$gt":7}}"#]), "2\n");
    assert_eq!(db.quietly(&["all", "nobody"]), "");

    let page = ["all", "people", "--sort", r#"{"age":-1}"#, "--fields", r#"{"age":true}"#];
    assert_eq!(
        db.quietly(&[&page[..], &["--skip", "1", "--limit", "2"]].concat()),
        "{\"id\":\"ada\",\"age\":36}\n{\"id\":\"bob\",\"age\":7}\n"
    );
}

#[test]
fn set_stores_updates_and_deletes() {
    let db = people();
    assert_eq!(db.quietly(&["set", "people", r#"{"id":"di","age":1}"#]), "{\"n\":1}\n");
    let values = r#"{"young":true,"age":{"$undefined":true}}"#;
    assert_eq!(db.quietly(&["set", "people", r#"{"age":{"$lt":18}}"#, values]), "{\"n\":2}\n");
    assert_eq!(db.quietly(&["set", "people", r#"{"id":{"$ne":"di"}}"#, "null"]), "{\"n\":3}\n");
    assert_eq!(db.quietly(&["all", "people"]), "{\"id\":\"di\",\"young\":true}\n");
}

#[test]
fn a_batch_names_each_refused_document() {
    let db = Sandbox::new();
    let finished = db.run(&["set", "c", r#"[{"id":1},{"id":"a"},{"at":{"$date":"x"}}]"#]);
    assert_eq!(finished.expect(1, "partial: 1 written, 2 failed; at index 0"), "");
    finished.expect(1, "at index 2: invalid_document");
    assert_eq!(db.quietly(&["count", "c"]), "1\n");
}

#[test]
fn the_default_limit_is_mentioned_only_when_it_cut() {
    let db = Sandbox::new();
    db.fill(1001);
    assert_eq!(db.run(&["all", "c"]).expect(0, "default limit of 1000").lines().count(), 1000);
    for (args, lines) in
        [(["--skip", "1"], 1000), (["--limit", "1000"], 1000), (["--limit", "0"], 0)]
    {
        assert_eq!(db.quietly(&[&["all", "c"], &args[..]].concat()).lines().count(), lines);
    }
    assert_eq!(db.quietly(&["export", "c"]).lines().count(), 1001);
}

#[test]
fn collections_are_indexed_listed_and_dropped() {
    let db = people();
    assert_eq!(db.quietly(&["index", "people", "age", "name"]), "");
    let plan: Json = db.quietly(&["explain", "people", r#"{"age":7}"#]).parse().unwrap();
    assert_eq!(plan["index"], json!(["age", "name"]));

    db.quietly(&["set", "Pets", "{}"]);
    assert_eq!(db.quietly(&["collections"]), "\"Pets\"\n\"people\"\n");
    for _ in 0..2 {
        assert_eq!(db.quietly(&["drop", "people"]), "");
    }
    assert_eq!(db.quietly(&["collections"]), "\"Pets\"\n");
}

#[test]
fn resolve_follows_references() {
    let db = people();
    let resolved: Json = db.quietly(&["resolve", "people", "cy"]).parse().unwrap();
    assert_eq!(resolved["documents"]["people"]["bob"], json!({"id": "bob", "age": 7}));
    assert_eq!(resolved["missing"], json!([{"collection": "staff", "id": "x"}]));
    db.run(&["resolve", "people", "cy", "--depth", "0"]).expect(0, "not followed");
}

#[test]
fn a_table_shows_every_field_and_no_control_characters() {
    let db = Sandbox::new();
    db.quietly(&["set", "c", r#"[{"id":"a","x":"\u001b[2J"},{"id":"b","y":[1]}]"#]);
    let table = db.quietly(&["all", "c", "--table"]);
    let rows = table.lines().filter(|line| line.starts_with('│'));
    let rows = rows.map(|row| row.replace([' ', '│'], "").replace('┆', "|"));
    assert_eq!(Vec::from_iter(rows), ["id|x|y", r"a|\u{1b}[2J|", "b||[1]"]);
}

#[test]
fn the_database_is_the_flag_or_else_the_variable_or_else_the_default() {
    let db = people();
    let count = |args: &[&str]| {
        let mut command = db.command(PROGRAM);
        finish(command.env("DBSPEC_URL", "memory://").args(args), |_| Ok(())).stdout
    };
    assert_eq!(count(&["count", "people"]), "0\n");
    assert_eq!(count(&["count", "people", "--url", "sqlite://dbspec.db"]), "3\n");
    assert_eq!(count(&["--url", "sqlite://dbspec.db", "count", "people"]), "3\n");

    let files = fs::read_dir(db.path("")).unwrap().map(|entry| entry.unwrap().file_name());
    assert_eq!(Vec::from_iter(files), ["dbspec.db"]);
}

#[test]
fn completions_name_the_commands() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(Sandbox::new().quietly(&["completions", shell]).contains("id-field"), "{shell}");
    }
}

#[cfg(feature = "mql")]
#[test]
fn mql_speaks_mongodbs_language() {
    let db = people();
    let mql = |name, arguments| db.quietly(&["mql", "people", name, arguments]);
    let tag =
        r#"{"filter":{"age":{"$gt":7}},"update":{"$push":{"z.tags":"old"},"$set":{"z.a":1}}}"#;
    assert!(mql("updateMany", tag).contains(r#""modifiedCount":2"#));
    assert_eq!(
        mql(
            "find",
            r#"{"filter":{"z.tags":"old"},"projection":{"z.tags":1,"age":1},"sort":{"age":-1}}"#
        ),
        "{\"_id\":\"cy\",\"age\":52,\"z\":{\"tags\":[\"old\"]}}\n\
         {\"_id\":\"ada\",\"age\":36,\"z\":{\"tags\":[\"old\"]}}\n"
    );
    assert_eq!(mql("find", r#"{"filter":{"age":0}}"#), "");
    assert_eq!(mql("findOne", r#"{"filter":{"age":0}}"#), "null\n");
    assert_eq!(db.quietly(&["mql", "people", "countDocuments"]), "3\n");

    db.run(&["mql", "people", "find", r#"{"filter":{"$where":"1"}}"#]).expect(1, "$where");
    db.run(&["mql", "people", "deleteMany"]).expect(1, "the arguments need `filter`");
    db.run(&["mql", "people", "find", "{age:1}"]).expect(1, "arguments: not JSON");
}
