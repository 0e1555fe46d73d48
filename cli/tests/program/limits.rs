//! Input past the limits, given to a program that may not allocate as much as it is sent.

use std::{
    io::{self, Write},
    process::ChildStdin,
};

use crate::{Finished, PROGRAM, Sandbox, finish};

fn capped(
    db: &Sandbox,
    megabytes: usize,
    args: &[&str],
    write: impl FnOnce(&mut ChildStdin) -> io::Result<()> + Send,
) -> Finished {
    let script = format!("ulimit -d {} && exec \"$@\"", megabytes << 10);
    let mut command = db.command("sh");
    // Each thread's stack counts.
    command.env("TOKIO_WORKER_THREADS", "2").args(["-c", &script, "sh", PROGRAM]).args(args);
    finish(&mut command, write)
}

fn repeat(stdin: &mut ChildStdin, piece: &str, megabytes: usize) -> io::Result<()> {
    let megabyte = piece.repeat((1 << 20) / piece.len());
    (0..megabytes).try_for_each(|_| stdin.write_all(megabyte.as_bytes()))
}

fn nested() -> String {
    format!("{}1{}", "{\"a\":".repeat(100_000), "}".repeat(100_000))
}

#[test]
fn run_refuses_each_and_serves_the_next_request() {
    const SET: &str = r#"{"op":"set","collection":"c","document":"#;
    const COUNT: &str = r#"{"op":"count","collection":"c","query":"#;
    let finished = capped(&Sandbox::new(), 256, &["run"], |stdin| {
        for (request, megabytes) in [(SET, 8), (COUNT, 8), (SET, 60), (SET, 512)] {
            write!(stdin, "{request}{{\"a\":\"")?;
            repeat(stdin, "x", megabytes)?;
            writeln!(stdin, "\"}}}}\n{COUNT}{{}}}}")?;
        }
        [SET, COUNT].iter().try_for_each(|r| writeln!(stdin, "{r}{}}}\n{COUNT}{{}}}}", nested()))
    });
    let replies = Vec::from_iter(finished.expect(0, "").lines());
    assert_eq!(replies.len(), 12);
    for pair in replies.chunks(2) {
        assert!(pair[0].starts_with(r#"{"error":{"kind":"too_large""#), "{}", pair[0]);
        assert_eq!(pair[1], r#"{"ok":0}"#);
    }
}

#[test]
fn import_passes_over_each_and_stores_the_next_document() {
    let db = Sandbox::new();
    let finished = capped(&db, 128, &["import", "c", "-"], |stdin| {
        write!(stdin, "{{\"a\":\"")?;
        repeat(stdin, "x", 160)?;
        write!(stdin, "\"}}\n{{}}\n{{\"a\":[")?;
        repeat(stdin, "0,", 12)?;
        writeln!(stdin, "0]}}\n{{}}\n{}\n{{}}", nested())
    });
    for line in [1, 3, 5] {
        finished.expect(1, &format!("too_large: line {line}: "));
    }
    assert_eq!(db.quietly(&["count", "c"]), "3\n");
}

#[test]
fn import_streams_an_array_larger_than_its_memory() {
    let element = format!("{{\"id\":\"same\",\"a\":\"{}\"}},", "x".repeat(200_000));
    let finished = capped(&Sandbox::new(), 100, &["import", "c", "-"], |stdin| {
        write!(stdin, "[")?;
        repeat(stdin, &element, 120)?;
        write!(stdin, "{{}}]")
    });
    assert_eq!(finished.expect(0, "599 with a repeated id"), "{\"n\":601}\n");
}

#[test]
fn import_streams_csv_larger_than_its_memory() {
    let row = format!("same,{}\n", "x".repeat(200_000));
    let finished = capped(&Sandbox::new(), 100, &["import", "c", "-"], |stdin| {
        writeln!(stdin, "id,a")?;
        repeat(stdin, &row, 110)
    });
    assert_eq!(finished.expect(0, "549 with a repeated id"), "{\"n\":550}\n");
}

#[test]
fn import_refuses_a_csv_row_that_never_ends() {
    for (start, filler) in [("a,\"", "x"), ("a,", "x"), ("a,", ",")] {
        let finished = capped(&Sandbox::new(), 100, &["import", "c", "-"], |stdin| {
            write!(stdin, "id,v\n{start}")?;
            repeat(stdin, filler, usize::MAX)
        });
        finished.expect(1, "too_large: line 2: ");
    }
}
