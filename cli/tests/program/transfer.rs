//! `import`, `export` and `copy` on SQLite.

use std::fs;

use crate::Sandbox;

#[test]
fn import_prints_the_count_and_says_what_it_changed() {
    let db = Sandbox::new();
    fs::write(db.path("in.json"), r#"[{"sku":1,"v":"old"},{"sku":1,"v":"new"}]"#).unwrap();
    let finished = db.run(&["import", "c", "in.json", "--id-field", "sku"]);
    assert_eq!(finished.expect(0, "2 documents stored; 1 with a repeated id"), "{\"n\":2}\n");
    assert_eq!(finished.stderr.lines().count(), 1, "progress is for terminals");
    assert_eq!(db.quietly(&["export", "c"]), "{\"id\":\"1\",\"sku\":1,\"v\":\"new\"}\n");
}

#[test]
fn an_incomplete_import_fails_with_the_lines_and_the_count() {
    let db = Sandbox::new();
    let finished = db.feed(&["import", "c", "-"], "{}\n{\"id\":null}\n{}\n{oops}\n{}\n");
    for message in ["line 2: ", "line 4, column 2: broken JSON", "2 documents stored; 1 refused"] {
        finished.expect(1, message);
    }
    assert_eq!(db.quietly(&["count", "c"]), "2\n");
}

#[test]
fn copy_reports_each_collection_and_can_be_repeated() {
    let db = Sandbox::new();
    db.fill(3);
    db.quietly(&["index", "c", "n"]);
    db.quietly(&["set", "other", "{}"]);
    let c = "{\"collection\":\"c\",\"n\":3,\"indexes\":[[\"n\"]]}\n";
    assert_eq!(db.run(&["copy", "sqlite://new.db", "c"]).expect(0, "checked"), c);
    for _ in 0..2 {
        assert_eq!(db.run(&["copy", "sqlite://new.db"]).expect(0, "checked").lines().count(), 2);
    }
    assert_eq!(
        db.quietly(&["--url", "sqlite://new.db", "export", "c"]),
        db.quietly(&["export", "c"])
    );
}

#[cfg(unix)]
#[test]
fn copy_refuses_another_spelling_of_its_source() {
    let db = Sandbox::new();
    db.fill(1);
    std::os::unix::fs::symlink("dbspec.db", db.path("link.db")).unwrap();
    let absolute = format!("sqlite://{}", db.path("dbspec.db").display());
    for target in ["sqlite://dbspec.db", "sqlite://./dbspec.db", "sqlite://link.db", &absolute] {
        db.run(&["copy", target]).expect(1, "onto itself");
    }
    assert_eq!(db.quietly(&["collections"]), "\"c\"\n");
}
