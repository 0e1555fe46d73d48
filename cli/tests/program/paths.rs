//! Reaching inside documents, as the manual shows it on GeoJSON.

use crate::Sandbox;

fn quakes() -> Sandbox {
    let feature = |(id, mag, place): (&str, &str, &str)| {
        let properties = format!(r#"{{"mag": {mag}, "place": "{place}"}}"#);
        format!("{{\"type\": \"Feature\", \"id\": \"{id}\", \"properties\": {properties}}}\n")
    };
    let features =
        [("a", "4.6", "Tonga"), ("b", "null", "Utah"), ("c", "6", "Chile"), ("d", "1.2", "Alaska")];
    let sandbox = Sandbox::new();
    sandbox.feed(&["import", "quakes", "-"], &features.map(feature).concat()).expect(0, "stored");
    sandbox
}

#[test]
fn features_are_filtered_indexed_and_sorted_by_a_property() {
    let sandbox = quakes();
    let (strong, sort) = (
        r#"{"properties": {"$fields": {"mag": {"$gte": 4.5}}}}"#,
        r#"{"properties": {"mag": -1}}"#,
    );
    let fields = r#"{"properties": {"place": true}, "id": false}"#;
    sandbox.quietly(&["index", "quakes", "--fields", r#"[["properties", "mag"]]"#]);
    assert_eq!(
        sandbox.quietly(&["all", "quakes", strong, "--sort", sort, "--fields", fields]),
        "{\"properties\":{\"place\":\"Chile\"}}\n{\"properties\":{\"place\":\"Tonga\"}}\n"
    );
    let plan = sandbox.quietly(&["explain", "quakes", strong, "--sort", sort]);
    assert!(plan.contains(r#""index":[["properties","mag"]],"core":[]"#), "{plan}");
}

#[test]
fn a_name_that_looks_like_a_path_is_warned_of() {
    let sandbox = quakes();
    let dotted = sandbox.run(&["count", "quakes", r#"{"properties.mag": 6}"#]);
    assert_eq!(dotted.expect(0, r#"{"properties": {"$fields": {"mag": …}}}"#), "0\n");
    sandbox.run(&["index", "quakes", r#"["properties", "mag"]"#]).expect(0, "--fields");
    sandbox.run(&["index", "quakes", "--fields", "[[]]"]).expect(1, "a path is empty");
    sandbox.run(&["index", "quakes"]).expect(2, "FIELD");
}

#[test]
fn resolve_follows_only_the_paths_given() {
    let sandbox = Sandbox::new();
    let documents =
        r#"[{"id": "a", "l": [{"_document": "b"}], "x": {"_document": "gone"}}, {"id": "b"}]"#;
    sandbox.quietly(&["set", "c", documents]);
    let request = r#"{"op": "resolve", "collection": "c", "id": "a", "paths": [["l", []]]}"#;
    for resolved in [
        sandbox.quietly(&["resolve", "c", "a", "--paths", r#"[["l", []]]"#]),
        sandbox.feed(&["run"], request).stdout,
    ] {
        assert!(resolved.contains(r#""b":{"id":"b"}}},"missing":[]"#), "{resolved}");
    }
}
