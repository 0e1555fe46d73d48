//! `watch`, `expire` and `copy --follow`, beside other processes that write.

use std::{
    io::{BufRead, BufReader, Lines, Write},
    process::{Child, ChildStderr, ChildStdout, Command},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
};

use serde_json::{Value as Json, json};

use crate::{PROGRAM, Sandbox};

/// The program while it runs. Dropping it kills it.
struct Running {
    child: Child,
    stdout: Lines<BufReader<ChildStdout>>,
    stderr: Lines<BufReader<ChildStderr>>,
}

impl Running {
    fn start(sandbox: &Sandbox, args: &[&str]) -> Self {
        let mut child = sandbox.command(PROGRAM).args(args).spawn().unwrap();
        let stdout = BufReader::new(child.stdout.take().unwrap()).lines();
        Self { stdout, stderr: BufReader::new(child.stderr.take().unwrap()).lines(), child }
    }

    fn says(&mut self, text: &str) {
        let mut lines = self.stderr.by_ref().map(Result::unwrap).inspect(|line| println!("{line}"));
        assert!(lines.any(|line| line.contains(text)), "it never said {text:?}");
    }

    fn prints(&mut self) -> Json {
        self.stdout.next().unwrap().unwrap().parse().unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[test]
fn watch_prints_changes_as_they_come_and_resumes() {
    let db = Sandbox::new();
    db.quietly(&["index", "c", "at", "--expire-after", "60"]);
    assert_eq!(
        db.quietly(&["index", "c", "--list"]),
        "{\"fields\":[\"at\"],\"unique\":false,\"expireAfterSeconds\":60}\n"
    );
    let mut watch = Running::start(&db, &["watch", "c", r#"{"open": true}"#]);
    watch.says("watching");
    db.quietly(&["set", "c", r#"[{"id": "a"}, {"id": "b", "open": true}]"#]);
    assert_eq!(watch.prints()["document"], json!({ "id": "b", "open": true }));
    db.quietly(&["set", "c", r#"{"id": "b", "at": {"$date": "2001-01-01"}}"#]);
    let mut left = watch.prints();
    let token = left["token"].take();
    assert_eq!(
        left,
        json!({ "id": "b", "document": null, "stoppedMatching": true, "token": null })
    );
    drop(watch);

    assert_eq!(db.quietly(&["expire", "c"]), "{\"n\":1}\n");
    let mut watch = Running::start(&db, &["watch", "c", "--since", token.as_str().unwrap()]);
    let deleted = watch.prints();
    assert_eq!((&deleted["id"], &deleted["document"]), (&json!("b"), &Json::Null));
    db.quietly(&["drop", "c"]);
    watch.says("dropped");
    assert_eq!(watch.child.wait().unwrap().code(), Some(1));
    db.run(&["watch", "c", "--since", "-x"]).expect(1, "the token was altered");
}

/// Writes through a process of its own until told to stop. Gives each collection's documents as
/// they were acknowledged.
fn write_busily(db: &Sandbox, stop: &AtomicBool, add_collection: &AtomicBool) -> [Vec<Json>; 2] {
    let mut run = Running::start(db, &["run"]);
    let mut expected = [const { std::collections::BTreeMap::new() }; 2];
    for n in (0_u64..).take_while(|_| !stop.load(Relaxed)) {
        let nth = usize::from(add_collection.load(Relaxed) && n % 2 == 0);
        let id = format!("{:04}", n * 7919 % 3001);
        let mut request = json!({ "op": "set", "collection": (["events", "later"][nth]) });
        if n % 5 == 4 {
            (request["query"], request["values"]) = (json!({ "id": id }), Json::Null);
            expected[nth].remove(&id);
        } else {
            request["document"] = json!({ "id": id, "n": n });
            expected[nth].insert(id, request["document"].clone());
        }
        writeln!(run.child.stdin.as_mut().unwrap(), "{request}").unwrap();
        assert!(run.prints().get("ok").is_some());
    }
    expected.map(|it| it.into_values().collect())
}

fn a_busy_file_moves_to(target: &str) {
    let (db, stop, add_collection) =
        (Sandbox::new(), AtomicBool::new(false), AtomicBool::new(false));
    db.quietly(&["index", "events", "n"]);
    db.fill(5000);
    let follow = || Running::start(&db, &["copy", "--follow", target]);
    let (mut following, expected) = thread::scope(|scope| {
        let writer = scope.spawn(|| write_busily(&db, &stop, &add_collection));
        let followed = scope.spawn(|| {
            // Killed during its first copy, and again while it follows.
            follow().says("behind");
            let mut second = follow();
            (0..3).for_each(|_| second.says("behind"));
            drop(second);
            let mut last = follow();
            last.says("behind");
            add_collection.store(true, Relaxed);
            (0..2).for_each(|_| last.says("behind"));
            last
        });
        let followed = followed.join();
        stop.store(true, Relaxed);
        (followed.unwrap(), writer.join().unwrap())
    });
    let terminate = format!("kill -TERM {}", following.child.id());
    assert!(Command::new("sh").args(["-c", &terminate]).status().unwrap().success());
    following.says("copied and checked");
    assert!(following.child.wait().unwrap().success());

    let on_target = |args: &[&str]| db.quietly(&[&["--url", target], args].concat());
    assert_eq!(on_target(&["collections"]), "\"c\"\n\"events\"\n\"later\"\n");
    assert_eq!(on_target(&["count", "c"]), "5000\n");
    for (name, expected) in ["events", "later"].into_iter().zip(expected) {
        let stored = Vec::from_iter(
            on_target(&["export", name]).lines().map(|it| it.parse::<Json>().unwrap()),
        );
        assert!(!stored.is_empty() && stored == expected, "{name} differs");
    }
    for name in ["c", "events", "later"] {
        on_target(&["drop", name]);
    }
}

#[test]
fn a_busy_file_moves_to_another() {
    a_busy_file_moves_to("sqlite://new.db");
}

#[cfg(all(feature = "postgres", feature = "mongodb", feature = "couchdb"))]
#[test]
#[ignore = "needs the servers"]
fn a_busy_file_moves_to_each_server() {
    use dbspec_testkit::{couchdb_url, mongodb_url, postgres_url, unique_name, with_database};
    for server in [postgres_url(), mongodb_url(), couchdb_url()] {
        a_busy_file_moves_to(&with_database(&server, &unique_name("moved")));
    }
}
