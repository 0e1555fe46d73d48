//! `doc!` and `query!`.

use dbspec_core::{Date, Document, ErrorKind, Query, Value, doc, query};

#[test]
fn doc_takes_json_and_expressions() {
    let (name, n) = (String::from("named"), 2);
    let built = doc! {
        "a": -1, "b": n + 1, "c": [null, -1.5, [n * 2], { "d": Some("x") }, None::<bool>],
        name: {}, (format!("k{n}")): [], "at": Date::MIN,
    };
    let json = r#"{"a":-1,"b":3,"c":[null,-1.5,[4],{"d":"x"},null],"named":{},"k2":[],"#;
    assert_eq!(
        built.to_string(),
        format!(r#"{json}"at":{{"$date":"0001-01-01T00:00:00.000Z"}}}}"#)
    );
}

#[test]
fn a_programs_value_is_never_an_operator() {
    for json in [r#"{"$ne": ""}"#, r#"{"$regex": ""}"#, r#"{"$exists": true}"#, r#"{"$typo": 1}"#] {
        let outside: Value = json.parse().unwrap();
        for query in [
            query! { "v": &outside },
            query! { "v": { "$eq": &outside } },
            query! { "v": { "$in": [&outside] } },
            query! { "v": { "$in": vec![&outside] } },
            query! { "$or": [{ "v": &outside }] },
            !query! { "v": { "$not": &outside } },
            query! { "v": { "$and": [&outside] } },
        ] {
            assert!(!query.matches(&doc! { "v": "secret" }).unwrap(), "{query:?}");
            assert!(query.matches(&doc! { "v": &outside }).unwrap(), "{query:?}");
        }
    }
}

#[test]
fn a_programs_value_is_never_a_branch() {
    let (branch, branches) = (Document::new(), vec![Document::new()]);
    for query in
        [query! { "$or": [&branch] }, query! { "$and": branches }, query! { "$not": branch }]
    {
        assert_eq!(query.matches(&doc! {}).unwrap_err().kind(), ErrorKind::InvalidQuery);
    }
}

#[test]
fn what_is_written_means_what_its_json_means() {
    let written = query! { "$$a": { "$gt": 1, "$not": { "$in": [3] } }, "b": { "c": null } };
    let parsed: Query =
        r#"{"$$a": {"$gt": 1, "$not": {"$in": [3]}}, "b": {"c": null}}"#.parse().unwrap();
    for (a, expected) in [(1, false), (2, true), (3, false)] {
        let document = doc! { "$a": a, "b": { "c": null } };
        assert_eq!(written.matches(&document).unwrap(), expected);
        assert_eq!(parsed.matches(&document).unwrap(), expected);
    }
}
