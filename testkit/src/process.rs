//! A server's process, in a folder of its own.

use std::fs::{self, File};
use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

/// How long a server may take to start or to be elected, on a loaded machine.
const PATIENCE: Duration = Duration::from_secs(120);
const POLL: Duration = Duration::from_millis(100);
const LOG: &str = "server.log";

/// Dropping it kills it and removes its folder.
pub(crate) struct Process {
    child: Child,
    command: Command,
    /// What the server logs once it listens, if it does. An open port could be another program's.
    ready: &'static str,
    folder: TempDir,
}

impl Process {
    /// Starts what `command` gives for a new folder and a free port, and gives that port too.
    pub(crate) async fn start(
        ready: &'static str,
        command: impl Fn(&Path, u16) -> Command,
    ) -> (Self, u16) {
        let mut log = String::new();
        // Another program can take the port before the server binds it.
        for _ in 0..3 {
            let (folder, port) = (new_folder(), free_port());
            let mut command = command(folder.path(), port);
            let child = spawn(&mut command, folder.path());
            let mut process = Self { child, command, ready, folder };
            match process.listening().await {
                Ok(()) => return (process, port),
                Err(failure) => log = failure,
            }
        }
        panic!("the server did not start:\n{log}");
    }

    pub(crate) fn kill(&mut self) {
        // These fail only if it has ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }

    pub(crate) async fn restart(&mut self) {
        self.kill();
        self.child = spawn(&mut self.command, self.folder.path());
        if let Err(log) = self.listening().await {
            panic!("the server did not start again:\n{log}");
        }
    }

    pub(crate) fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub(crate) fn is_running(&mut self) -> bool {
        matches!(self.child.try_wait(), Ok(None))
    }

    /// Waits until the server listens, or else returns its log.
    async fn listening(&mut self) -> Result<(), String> {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let running = self.is_running();
            let log = fs::read_to_string(self.folder.path().join(LOG)).unwrap_or_default();
            if !running || Instant::now() > deadline {
                return Err(log);
            }
            if log.contains(self.ready) {
                return Ok(());
            }
            tokio::time::sleep(POLL).await;
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

/// In memory where that has room, as the servers sync often and no test cuts the power.
fn new_folder() -> TempDir {
    const PREFIX: &str = "dbspec-server-";
    let room = rustix::fs::statvfs("/dev/shm").map_or(0, |it| it.f_bavail * it.f_frsize);
    let folder = if room > 8 << 30 {
        TempDir::with_prefix_in(PREFIX, "/dev/shm")
    } else {
        TempDir::with_prefix(PREFIX)
    };
    folder.expect("a temporary folder")
}

fn spawn(command: &mut Command, folder: &Path) -> Child {
    let log = File::create(folder.join(LOG)).expect("a file for the log");
    let errors = log.try_clone().expect("a second handle on the log");
    let spawned = command.stdin(Stdio::null()).stdout(log).stderr(errors).spawn();
    spawned.unwrap_or_else(|error| panic!("cannot run {:?}: {error}", command.get_program()))
}

pub(crate) fn free_port() -> u16 {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0));
    listener.and_then(|listener| listener.local_addr()).expect("a free loopback port").port()
}

/// Asks until there is an answer.
#[cfg(any(feature = "couchdb", feature = "mongod"))]
pub(crate) async fn eventually<T>(what: &str, mut ask: impl AsyncFnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(answer) = ask().await {
            return answer;
        }
        assert!(Instant::now() < deadline, "waited in vain for {what}");
        tokio::time::sleep(POLL).await;
    }
}
