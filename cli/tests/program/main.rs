//! Drives the built `dbspec` program as a user does.
#![allow(clippy::unwrap_used)]

mod backends;
mod cases;
mod commands;
mod files;
#[cfg(unix)]
mod following;
mod invariants;
#[cfg(target_os = "linux")]
mod limits;
mod manners;
mod mongo_tools;
mod paths;
mod reaching;
mod transfer;

use std::{
    io::{self, Write},
    path::PathBuf,
    process::{ChildStdin, Command, Stdio},
    thread,
};

use tempfile::TempDir;

const PROGRAM: &str = env!("CARGO_BIN_EXE_dbspec");

/// A working directory, and so a default database, of a test's own.
struct Sandbox(TempDir);

#[derive(Debug)]
struct Finished {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Sandbox {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env_remove("DBSPEC_URL");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn run(&self, args: &[&str]) -> Finished {
        self.feed(args, "")
    }

    fn feed(&self, args: &[&str], input: &str) -> Finished {
        finish(self.command(PROGRAM).args(args), |stdin| stdin.write_all(input.as_bytes()))
    }

    /// The output of a command that succeeds and has nothing to say on standard error.
    #[track_caller]
    fn quietly(&self, args: &[&str]) -> String {
        let finished = self.run(args);
        assert_eq!((finished.status, finished.stderr.as_str()), (Some(0), ""), "{args:?}");
        finished.stdout
    }

    /// Fills the collection `c` with `{"n": 0}`, `{"n": 1}` and so on.
    fn fill(&self, documents: usize) {
        let lines = String::from_iter((0..documents).map(|n| format!("{{\"n\":{n}}}\n")));
        self.feed(&["import", "c", "-"], &lines).expect(0, "stored");
    }
}

fn finish(
    command: &mut Command,
    write: impl FnOnce(&mut ChildStdin) -> io::Result<()> + Send,
) -> Finished {
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = thread::scope(|scope| {
        // The program may end without reading it all.
        scope.spawn(move || drop(write(&mut stdin)));
        child.wait_with_output().unwrap()
    });
    let [stdout, stderr] = [output.stdout, output.stderr].map(|s| String::from_utf8(s).unwrap());
    Finished { status: output.status.code(), stdout, stderr }
}

impl Finished {
    /// Checks the exit status and a part of standard error, and gives standard output.
    #[track_caller]
    fn expect(&self, status: i32, message: &str) -> &str {
        assert!(self.status == Some(status) && self.stderr.contains(message), "{self:?}");
        &self.stdout
    }
}
