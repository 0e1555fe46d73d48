//! Exit statuses, pipes, warnings and secrets.

use std::io::{self, BufRead, BufReader, Write};

use crate::{PROGRAM, Sandbox, finish};

#[test]
fn wrong_usage_is_2_and_a_failed_operation_1() {
    let db = Sandbox::new();
    for args in [&[][..], &["frob"], &["all"], &["index", "c"], &["all", "c", "--limit", "-1"]] {
        assert_eq!(db.run(args).expect(2, "help"), "");
    }
    let failing = [
        (&["all", "c", "{"][..], "invalid_query"),
        (&["all", "c", "--sort", r#"{"a":2}"#], "invalid_query"),
        (&["all", "c", "--sort", r#"{},"limit":1"#], "invalid_query"),
        (&["set", "c", r#"{"a":{"$gte ":1}}"#, "null"], "invalid_query"),
        (&["set", "c", "null"], "invalid_document"),
        (&["count", "system.c"], "invalid_name"),
        (&["--url", "redis://", "run"], "invalid_url"),
        (&["import", "c", "absent.json"], "cannot read absent.json"),
    ];
    for (args, message) in failing {
        assert_eq!(db.run(args).expect(1, message), "");
    }
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let db = Sandbox::new();
    db.fill(1001);
    let commands =
        [&["all", "c"][..], &["export", "c"], &["run"], &["completions", "zsh"], &["-h"]];
    for args in commands {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        let finished =
            finish(db.command(PROGRAM).args(args).stdout(writer), |stdin| stdin.write_all(b"{}\n"));
        // Another test's child may hold the pipe open for a moment, and let `all` get to its notice.
        let noise = finished.stderr.lines().find(|line| !line.contains("default limit"));
        assert_eq!((finished.status, noise), (Some(0), None), "{args:?}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_a_failure() {
    let db = Sandbox::new();
    db.fill(1);
    for command in ["all", "export"] {
        let full = std::fs::File::create("/dev/full").unwrap();
        finish(db.command(PROGRAM).args([command, "c"]).stdout(full), |_| Ok(()))
            .expect(1, "No space left");
    }
}

#[test]
fn an_invalid_pattern_is_a_warning() {
    let finished = Sandbox::new().run(&["count", "c", r#"{"a":{"$regex":"("}}"#]);
    assert_eq!(finished.expect(0, "matches nothing"), "0\n");
}

#[test]
fn no_help_or_error_shows_a_password() {
    let db = Sandbox::new();
    let url = format!("unknown://ada:hunter2{}@host/app", "x".repeat(100));
    let url = url.as_str();
    let attempts = [
        &["--help"][..],
        &["all", "--help"],
        &["collections"],
        &[url],
        &["run", url],
        &["all", "c", "--limit", url],
        &["import", "c", url],
        &["--url", "memory://", "count", url],
        &["--url", "memory://", "copy", url],
        &["--url", "memory://", "copy", "memory://", url],
    ];
    for args in attempts {
        let finished = finish(db.command(PROGRAM).env("DBSPEC_URL", url).args(args), |_| Ok(()));
        let all = finished.stdout + &finished.stderr;
        assert!(!all.is_empty() && !all.contains("hunter2"), "{all}");
    }
}

#[test]
fn run_answers_each_request_before_it_gets_the_next() {
    let db = Sandbox::new();
    let mut child = db.command(PROGRAM).arg("run").spawn().unwrap();
    let mut requests = child.stdin.take().unwrap();
    let mut replies = BufReader::new(child.stdout.take().unwrap()).lines();
    let mut ask = |request| {
        writeln!(requests, "{request}").unwrap();
        replies.next().unwrap().unwrap()
    };
    assert!(ask("no request").starts_with(r#"{"error":{"kind":"invalid_query""#));
    assert_eq!(ask(r#"{"op":"set","collection":"c","document":{}}"#), r#"{"ok":{"n":1}}"#);
    assert_eq!(db.quietly(&["count", "c"]), "1\n");
    drop(requests);
    assert!(child.wait().unwrap().success());
}
