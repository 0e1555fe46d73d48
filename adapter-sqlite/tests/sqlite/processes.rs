//! Faults that take a process of their own. Each test starts itself again as that process.

use std::{
    collections::HashMap,
    env, fs,
    io::{BufRead, BufReader, Write},
    os::unix::fs::PermissionsExt,
    path::Path,
    process::{Command, Stdio},
    thread,
    time::Duration,
};

use dbspec_core::{Collection, Document, ErrorKind, Query, doc, field};
use dbspec_testkit::scale;
use rustix::process::{Resource, Rlimit, Uid, geteuid, getrlimit, setrlimit};
use tokio::runtime::Runtime;

use crate::{File, open};

const CHILD_URL: &str = "DBSPEC_TEST_CHILD_URL";

/// The running test, as a process that a write past its limit on file size does not kill.
fn child(file: &File) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", r#"trap '' XFSZ; exec "$@""#, "sh"]).arg(env::current_exe().unwrap());
    command.args(["--exact", thread::current().name().unwrap(), "--nocapture"]);
    command.env(CHILD_URL, file.url(""));
    command
}

fn assert_child_passes(file: &File) {
    let output = child(file).output().unwrap();
    let passed = String::from_utf8_lossy(&output.stdout).contains("1 passed");
    assert!(output.status.success() && passed, "{}", String::from_utf8_lossy(&output.stderr));
}

fn on_collection(url: &str, work: impl AsyncFnOnce(Collection)) {
    Runtime::new()
        .unwrap()
        .block_on(async { work(open(url).await.unwrap().collection("c").unwrap()).await });
}

fn written(id: &str, version: i64) -> Document {
    doc! { "id": id, "version": version, "fill": id.repeat(id.len() * 9) }
}

/// Inserts and updates from several tasks, and prints each write once it is acknowledged.
async fn write_until_killed(c: Collection) {
    let tasks = (0..4).map(|_| {
        let c = c.clone();
        tokio::spawn(async move {
            for _ in 0..100_000 {
                let id = dbspec_core::new_id();
                c.set(written(&id, 1)).await.unwrap();
                println!("\nacknowledged {id} 1");
                c.set((field("id").eq(&id), doc! { "version": 2 })).await.unwrap();
                println!("\nacknowledged {id} 2");
            }
        })
    });
    futures_util::future::join_all(tasks).await;
}

#[test]
fn a_killed_writer_loses_no_acknowledged_write() {
    if let Ok(url) = env::var(CHILD_URL) {
        return on_collection(&url, write_until_killed);
    }
    let file = File::new();
    on_collection(&file.url(""), async |c| {
        c.database().create_index("c", ["version"]).await.unwrap()
    });
    let mut random = fastrand::Rng::with_seed(8);
    let mut acknowledged = HashMap::new();
    for _ in 0..scale(20, 200) {
        let mut writer = child(&file).stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(writer.stdout.take().unwrap()).lines().map(Result::unwrap);
        let mut reports = lines.filter_map(|line| {
            let (id, version) = line.strip_prefix("acknowledged ")?.split_once(' ')?;
            Some((id.to_owned(), version.parse::<i64>().ok()?))
        });
        // Now and then it is killed while it starts, and recovers from the last kill.
        acknowledged.extend(reports.by_ref().take(random.usize(..100).saturating_sub(10)));
        thread::sleep(Duration::from_micros(random.u64(..10_000)));
        writer.kill().unwrap();
        writer.wait().unwrap();
        acknowledged.extend(reports);
    }
    assert!(acknowledged.len() > 100);
    assert_eq!(file.ask("PRAGMA integrity_check"), "ok");
    on_collection(&file.url(""), async |c| {
        let stored = c.all(Query::all()).limit(u64::MAX).await.unwrap();
        for document in &stored {
            let (id, version) = (document.id().unwrap(), document["version"].as_i64().unwrap());
            assert_eq!(*document, written(id, version));
            assert!(version >= acknowledged.remove(id).unwrap_or(1));
        }
        assert!(acknowledged.is_empty(), "lost: {acknowledged:?}");
        for version in [1, 2] {
            let indexed = c.all(field("version").eq(version)).limit(u64::MAX).await.unwrap();
            assert!(indexed.iter().eq(stored.iter().filter(|d| d["version"] == version.into())));
        }
    });
}

#[test]
fn a_file_that_cannot_grow_fails_writes_until_it_can() {
    let Ok(url) = env::var(CHILD_URL) else {
        let file = File::new();
        assert_child_passes(&file);
        return assert_eq!(file.ask("PRAGMA integrity_check"), "ok");
    };
    on_collection(&url, async |c| {
        let unlimited = getrlimit(Resource::Fsize);
        setrlimit(Resource::Fsize, Rlimit { current: Some(1 << 20), ..unlimited }).unwrap();
        let mut stored = 0;
        let error = loop {
            match c.set(doc! { "fill": "x".repeat(50_000) }).await {
                Ok(_) => stored += 1,
                Err(error) => break error,
            }
        };
        assert_eq!(error.kind(), ErrorKind::Backend, "{error}");
        assert!(stored > 0);
        assert_eq!(c.count(Query::all()).await.unwrap(), stored);
        setrlimit(Resource::Fsize, unlimited).unwrap();
        c.set(doc! {}).await.unwrap();
        assert_eq!(c.count(Query::all()).await.unwrap(), stored + 1);
    });
}

/// Permissions do not bind root. Threads started from here on inherit the user.
fn give_up_root() {
    if geteuid().is_root() {
        rustix::thread::set_thread_uid(Uid::from_raw(65534)).unwrap();
    }
}

fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
}

fn add_a_document(file: &File) {
    on_collection(&file.url(""), async |c| assert_eq!(c.set(doc! {}).await.unwrap().n, 1));
}

#[test]
fn a_reader_who_may_not_write_leaves_nothing_in_the_owners_way() {
    if let Ok(url) = env::var(CHILD_URL) {
        give_up_root();
        return ["", "?mode=ro"].into_iter().for_each(|options| {
            on_collection(&format!("{url}{options}"), async |c| {
                assert_eq!(c.set(doc! {}).await.unwrap_err().kind(), ErrorKind::Denied);
                assert_eq!(c.count(Query::all()).await.unwrap(), 1);
            })
        });
    }
    for (of_directory, of_file) in [(0o777, 0o444), (0o555, 0o444), (0o555, 0o666)] {
        let file = File::new();
        add_a_document(&file);
        set_mode(&file.path(), of_file);
        set_mode(file.directory.path(), of_directory);
        assert_child_passes(&file);
        set_mode(file.directory.path(), 0o700);
        assert_eq!(fs::read_dir(file.directory.path()).unwrap().count(), 1);
    }
}

#[test]
fn a_reader_without_locks_follows_the_owners_writes() {
    if let Ok(url) = env::var(CHILD_URL) {
        give_up_root();
        return on_collection(&format!("{url}?mode=ro"), async |c| {
            for _ in std::io::stdin().lines() {
                println!("\ncounted {}", c.count(Query::all()).await.unwrap());
            }
        });
    }
    let file = File::new();
    add_a_document(&file);
    set_mode(file.directory.path(), 0o555);
    let mut reader = child(&file).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(reader.stdout.take().unwrap()).lines().map(Result::unwrap);
    let mut count = || {
        set_mode(file.directory.path(), 0o555);
        writeln!(reader.stdin.as_mut().unwrap()).unwrap();
        let counted = lines.find_map(|line| line.strip_prefix("counted ")?.parse::<u64>().ok());
        set_mode(file.directory.path(), 0o755);
        counted
    };
    assert_eq!(count(), Some(1));
    add_a_document(&file);
    assert_eq!(count(), Some(2));
    on_collection(&file.url(""), async |c| {
        c.set(doc! {}).await.unwrap();
        assert_eq!(count(), Some(3));
    });
    drop(reader.stdin.take());
    assert!(reader.wait().unwrap().success());
}
