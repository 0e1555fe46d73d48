//! Files that MongoDB's own tools write and read.
#![cfg(all(feature = "postgres", feature = "mongodb", feature = "couchdb"))]

use std::{env, fs};

use crate::{Sandbox, backends::Remote, finish};

/// In canonical Extended JSON, and in the order of their ids as text.
const DOCUMENTS: &str = r#"{"_id":{"$oid":"65a000000000000000000001"},"id":{"$numberInt":"1000"},"login":"mira"}
{"_id":{"$oid":"65a000000000000000000002"},"id":{"$oid":"65a000000000000000000001"},"by":{"$ref":"events","$id":{"$oid":"65a000000000000000000001"}}}
{"_id":"dates","at":[{"$date":{"$numberLong":"-62135596800000"}},{"$date":{"$numberLong":"-1"}},{"$date":{"$numberLong":"253402300799999"}}]}
{"_id":"numbers","n":[{"$numberLong":"9223372036854775807"},{"$numberDouble":"2.0"},{"$numberDouble":"-0.0"},{"$numberDouble":"1E+300"},{"$numberDouble":"5E-324"},{"$numberDecimal":"19.90"}]}
{"_id":"text","a.b":"é 😀 \"\\\n\u0000","":{},"list":[[],null,true]}
{"_id":"types","bytes":{"$binary":{"base64":"AQI=","subType":"00"}},"re":{"$regularExpression":{"pattern":"^a","options":"i"}},"t":{"$timestamp":{"t":1,"i":2}},"min":{"$minKey":1},"js":{"$code":"x"}}
"#;

struct Mongo {
    db: Sandbox,
    remote: Remote,
}

impl Mongo {
    fn with_documents() -> Self {
        let mongo = Self { db: Sandbox::new(), remote: Remote::new("DBSPEC_TEST_MONGODB_URL") };
        fs::write(mongo.db.path("seed.json"), DOCUMENTS).unwrap();
        mongo.tool("mongoimport", "-c events --file seed.json --maintainInsertionOrder");
        mongo
    }

    fn tool(&self, name: &str, arguments: &str) -> String {
        let folder = env::var("DBSPEC_TEST_MONGO_TOOLS").unwrap();
        let mut command = self.db.command(&format!("{folder}/{name}"));
        command.args(["--uri", &self.remote.url]).args(arguments.split(' '));
        finish(&mut command, |_| Ok(())).expect(0, "").into()
    }
}

#[test]
#[ignore = "needs MongoDB and its tools"]
fn whatever_they_write_imports_as_the_adapter_reads_it() {
    let mongo = Mongo::with_documents();
    let parsed = |lines: &str| {
        Vec::from_iter(lines.lines().map(|it| it.parse::<dbspec::Document>().unwrap()))
    };
    let expected = parsed(&mongo.db.quietly(&["--url", &mongo.remote.url, "export", "events"]));
    assert_eq!(expected.len(), DOCUMENTS.lines().count());
    for (tool, arguments, import) in [
        ("mongodump", "--out plain", "plain"),
        ("mongodump", "--out packed --gzip", "events packed"),
        ("mongoexport", "-c events --out relaxed.json", "events relaxed.json"),
        (
            "mongoexport",
            "-c events --out canonical.json --jsonFormat canonical",
            "events canonical.json",
        ),
        ("mongoexport", "-c events --out array.json --jsonArray --pretty", "events array.json"),
    ] {
        mongo.tool(tool, arguments);
        mongo
            .db
            .run(&Vec::from_iter(["import"].into_iter().chain(import.split(' '))))
            .expect(0, "6 documents");
        assert_eq!(parsed(&mongo.db.quietly(&["export", "events"])), expected, "{arguments}");
        mongo.db.quietly(&["drop", "events"]);
    }

    let csv = mongo.tool("mongoexport", "-c events --type csv --fields _id,login --limit 1");
    mongo.db.feed(&["import", "events", "-"], &csv).expect(0, "stored");
    assert_eq!(
        mongo.db.quietly(&["get", "events"]),
        "{\"id\":\"65a000000000000000000001\",\"login\":\"mira\"}\n"
    );
}

#[test]
#[ignore = "needs MongoDB and its tools"]
fn an_export_goes_back_through_mongoimport_unchanged() {
    let mongo = Mongo::with_documents();
    mongo.tool("mongodump", "--out dump");
    mongo.db.run(&["import", "dump"]).expect(0, "6 documents");
    fs::write(
        mongo.db.path("out.json"),
        mongo.db.quietly(&["export", "events", "--format", "mongo"]),
    )
    .unwrap();
    mongo.tool("mongoimport", "-c back --file out.json --maintainInsertionOrder");

    let [before, after] = ["events", "back"].map(|name| {
        let lines = mongo.tool("mongoexport", &format!("-c {name} --jsonFormat canonical"));
        Vec::from_iter(lines.lines().map(|line| line.parse::<serde_json::Value>().unwrap()))
    });
    assert_eq!((after.len(), after), (DOCUMENTS.lines().count(), before));
}
