//! The files and flags of `import` and `export`.

use std::fs;

use crate::Sandbox;

fn with_files(files: &[(&str, &str)]) -> Sandbox {
    let db = Sandbox::new();
    for (name, text) in files {
        fs::create_dir_all(db.path(name).parent().unwrap()).unwrap();
        fs::write(db.path(name), text).unwrap();
    }
    db
}

/// `{"_id": "a"}`
const BSON: &str = "\x10\0\0\0\x02_id\0\x02\0\0\0a\0\0";

#[test]
fn several_files_are_imported_in_order_each_with_its_summary() {
    let db = with_files(&[
        ("1.csv", "id,zip\na,10001"),
        ("2.tsv", "id\tzip\na\t02134"),
        ("3.json", "{}"),
    ]);
    let finished = db.run(&["import", "c", "1.csv", "2.tsv", "3.json"]);
    finished.expect(0, "1.csv: columns: \"id\" text, \"zip\" number\n");
    finished.expect(0, "2.tsv: 1 document stored; 1 replaced a stored document");
    assert_eq!(
        finished.expect(0, "\"zip\" is text here and number in an earlier file"),
        "{\"n\":3}\n"
    );
}

#[test]
fn the_files_after_a_broken_one_are_named_and_a_missing_one_stops_all() {
    let db = with_files(&[("good.json", "{}"), ("bad.json", "{")]);
    db.run(&["import", "c", "good.json", "absent.json"]).expect(1, "cannot read absent.json");
    assert!(!db.path("dbspec.db").exists());
    db.run(&["import", "c", "bad.json", "good.json"]).expect(1, "good.json: not imported");
    db.run(&["import", "good.json"]).expect(2, "give a collection and a file");
}

#[test]
fn every_flag_reaches_the_import() {
    let db = Sandbox::new();
    let import = |name: &str, flags: &str, input: &str| {
        db.feed(&Vec::from_iter(["import", name, "-"].into_iter().chain(flags.split(' '))), input)
            .expect(0, "stored");
        db.quietly(&["all", name, "--fields", r#"{"id":false}"#])
    };
    let flags = "--separator : --no-quotes --header-line 1 --columns a,b,c,d,e --skip-line 2 --missing - \
                 --column-type a=text --decimal , --date-format %m/%d/%y --skip-bad-lines";
    assert_eq!(
        import("csv", flags, "1:1\nunits\n7:1,500:1/2/03:-:\"\n1:2:3:4:5:6"),
        "{\"a\":\"7\",\"b\":1.5,\"c\":{\"$date\":\"2003-01-02T00:00:00.000Z\"},\"e\":\"\\\"\"}\n"
    );
    let flags = "--path data --repair --generate-ids --encoding latin1";
    let input = r#"{"data":[{"id":"é","n":1e999}]}"#;
    assert_eq!(import("json", flags, input), "{\"n\":\"1e999\",\"old_id\":\"Ã©\"}\n");
}

#[test]
fn a_dump_is_found_from_its_root_and_what_it_lacks_is_named() {
    let metadata = r#"{"indexes":[{"key":{"_id":1},"name":"_id_"},{"key":{"k":1},"name":"k_1","unique":true}]}"#;
    let db = with_files(&[
        ("dump/admin/system.version.bson", BSON),
        ("dump/app/a%2Fb.bson", BSON),
        ("dump/app/a%2Fb.metadata.json", metadata),
        ("dump/app/users.bson", BSON),
        ("dump/app/adults.metadata.json", r#"{"type":"view"}"#),
    ]);
    db.run(&["import", "users", "dump"]).expect(0, "1 document stored");
    assert_eq!(db.quietly(&["collections"]), "\"users\"\n");
    db.run(&["import", "user", "dump/app"]).expect(1, "no collection \"user\"");

    let finished = db.run(&["import", "dump"]);
    finished.expect(0, "\"a/b\": the import lacks the unique index {\"k\":1}");
    assert_eq!(finished.expect(0, "lacks \"adults\", which is a view"), "{\"n\":2}\n");
    assert_eq!(db.quietly(&["collections"]), "\"a/b\"\n\"users\"\n");

    fs::create_dir(db.path("dump/other")).unwrap();
    db.run(&["import", "dump"]).expect(1, "several databases");
}

#[test]
fn export_writes_the_chosen_fields_in_the_chosen_format() {
    let db = Sandbox::new();
    db.quietly(&["set", "c", r#"{"id":"a","n":1,"o":{"k":"=1","l":0}}"#]);
    assert_eq!(db.quietly(&["export", "c", "--format", "csv", "--fields", "n,id"]), "n,id\n1,a\n");
    assert_eq!(
        db.quietly(&["export", "c", "--format", "csv", "--fields", r#"[["o","k"]]"#]),
        "o.k\n'=1\n"
    );
    assert_eq!(
        db.quietly(&["export", "c", "--format", "json", "--fields", "n"]),
        "[\n{\"id\":\"a\",\"n\":1}\n]\n"
    );
    db.run(&["export", "c", "--fields", "m"])
        .expect(0, "the field \"m\", which no exported document has");
}

#[test]
fn what_does_not_exist_is_not_exported_or_copied_in_silence() {
    let db = Sandbox::new();
    db.run(&["export", "c"]).expect(1, "does not exist");
    db.run(&["--url", "sqlite://dbspec.db?timeoutMS=5", "copy", "sqlite://new.db"])
        .expect(1, "does not exist");
    assert_eq!(fs::read_dir(db.path("")).unwrap().count(), 0);
    db.fill(1);
    db.run(&["export", "d"]).expect(0, "there is no collection \"d\"");
    db.quietly(&["export", "c", r#"{"n":9}"#]);
}

#[test]
fn a_number_as_an_id_gets_a_warning() {
    let db = Sandbox::new();
    db.feed(&["import", "c", "-"], r#"{"id":1}"#).expect(0, "stored");
    for query in [r#"{"id":1}"#, r#"{"$or":[{"id":{"$in":[1,2]}}]}"#, r#"{"id":{"$gte":1}}"#] {
        assert_eq!(db.run(&["get", "c", query]).expect(0, "an id is a string"), "null\n");
    }
    db.quietly(&["get", "c", r#"{"id":"1","parent":{"id":1}}"#]);
}
