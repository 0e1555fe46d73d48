//! Data that travels through every backend.
#![cfg(all(feature = "postgres", feature = "mongodb", feature = "couchdb"))]

use std::env;

use dbspec_testkit::{unique_name, with_database};

use crate::Sandbox;

const SERVERS: [&str; 3] =
    ["DBSPEC_TEST_MONGODB_URL", "DBSPEC_TEST_POSTGRES_URL", "DBSPEC_TEST_COUCHDB_URL"];

const MONGOEXPORT: &str = r#"
{"_id":{"$oid":"65937d25e4b0a1c2d3e4f5a6"},"at":{"$date":"2024-01-02T03:04:05.678Z"},"tags":["é",1.5,null]}
{"_id":{"$oid":"65937d25e4b0a1c2d3e4f5a7"},"id":9,"at":{"$date":{"$numberLong":"-1000"}},"_rev":"mine"}
{"_id":{"$numberInt":"3"},"by":{"$ref":"events","$id":{"$oid":"65937d25e4b0a1c2d3e4f5a6"}},"a.b":{}}
{"_id":"_design/x","n":{"$numberLong":"4294967296"},"$schema":"s"}
"#;

const EXPORTED: &str = r#"
{"id":"3","by":{"$ref":"events","$id":{"$oid":"65937d25e4b0a1c2d3e4f5a6"}},"a.b":{}}
{"id":"65937d25e4b0a1c2d3e4f5a6","at":{"$date":"2024-01-02T03:04:05.678Z"},"tags":["é",1.5,null]}
{"id":"65937d25e4b0a1c2d3e4f5a7","_id":9,"at":{"$date":"1969-12-31T23:59:59.000Z"},"_rev":"mine"}
{"id":"_design/x","n":4294967296,"$schema":"s"}
"#;

/// A database of this test's own on the server that a variable names. Its data goes with it.
pub struct Remote {
    pub url: String,
}

impl Remote {
    pub fn new(variable: &str) -> Self {
        let url = env::var(variable).unwrap_or_else(|_| panic!("{variable} is not set"));
        if url.starts_with("postgres") {
            return Self { url: with_database(&url, &unique_name("copied")) };
        }
        let (base, options) = url.split_at(url.find('?').unwrap_or(url.len()));
        Self { url: format!("{base}_{}{options}", &dbspec::new_id()[24..]) }
    }

    fn alias(&self) -> String {
        match self.url.contains("localhost") {
            true => self.url.replace("localhost", "127.0.0.1"),
            false => self.url.replace("127.0.0.1", "localhost"),
        }
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        let db = Sandbox::new();
        for name in documents(&db.run(&["--url", &self.url, "collections"]).stdout) {
            db.run(&["--url", &self.url, "drop", name.as_str().unwrap_or_default()]);
        }
    }
}

fn documents(lines: &str) -> Vec<serde_json::Value> {
    lines.trim().lines().map(|line| line.parse().unwrap()).collect()
}

#[test]
#[ignore = "needs the servers"]
fn a_mongoexport_file_goes_through_every_backend_and_back() {
    let db = Sandbox::new();
    let [mongodb, postgres, couchdb] = SERVERS.map(Remote::new);
    db.feed(&["import", "events", "-"], MONGOEXPORT).expect(0, "4 documents stored");
    db.quietly(&["index", "events", "at"]);

    let route =
        ["sqlite://dbspec.db", &mongodb.url, &postgres.url, &couchdb.url, "sqlite://back.db"];
    for leg in route.windows(2) {
        let copied = db.run(&["--url", leg[0], "copy", leg[1]]);
        assert_eq!(
            copied.expect(0, "checked"),
            "{\"collection\":\"events\",\"n\":4,\"indexes\":[[\"at\"]]}\n"
        );
        let exported = db.quietly(&["--url", leg[1], "export", "events"]);
        assert_eq!(documents(&exported), documents(EXPORTED));
    }
}

#[test]
#[ignore = "needs the servers"]
fn copy_tells_another_name_of_a_server_from_another_database_on_it() {
    let db = Sandbox::new();
    for variable in SERVERS {
        let [source, neighbour] = [variable; 2].map(Remote::new);
        db.quietly(&["--url", &source.url, "set", "events", "{}"]);
        db.run(&["--url", &source.url, "copy", &source.alias()]).expect(1, "onto itself");
        for _ in 0..2 {
            db.run(&["--url", &source.url, "copy", &neighbour.url]).expect(0, "checked");
        }
        for remote in [source, neighbour] {
            assert_eq!(db.quietly(&["--url", &remote.url, "collections"]), "\"events\"\n");
        }
    }
}

#[test]
#[ignore = "needs the servers"]
fn each_mode_of_import_does_the_same_on_every_backend() {
    let (db, remotes) = (Sandbox::new(), SERVERS.map(Remote::new));
    let steps = [
        ("replace", "id,n,old\na,1,true\n", "1 document stored\n"),
        ("insert", "id,n\na,2\nb,2\nb,3\n", "1 document stored; 2 passed over"),
        ("merge", "id,n\na,4\nc,4\n", "2 documents stored; 1 merged into"),
        ("replace", "id,m\nc,5\nd,5\n", "2 documents stored; 1 replaced"),
    ];
    let expected =
        r#"{"id":"a","n":4,"old":true} {"id":"b","n":2} {"id":"c","m":5} {"id":"d","m":5}"#;
    for url in remotes.iter().map(|remote| remote.url.as_str()).chain(["sqlite://dbspec.db"]) {
        for (mode, rows, summary) in steps {
            db.feed(&["--url", url, "import", "events", "-", "--mode", mode], rows)
                .expect(0, summary);
        }
        let exported = db.quietly(&["--url", url, "export", "events"]);
        assert_eq!(documents(&exported), documents(&expected.replace(' ', "\n")));
    }
}
