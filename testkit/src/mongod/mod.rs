//! `mongod` processes that one test has to itself. Such a test has `own_mongod` in its name.

mod replica_set;

use std::fs::{self, File};
use std::net::{Ipv4Addr, TcpListener};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use mongodb::Client;
use mongodb::bson::{Document, doc};
use tempfile::TempDir;

pub use self::replica_set::ReplicaSet;
use crate::settings::required;
use crate::with_login;

/// How long a server may take to start or to be elected, on a loaded machine.
const PATIENCE: Duration = Duration::from_secs(120);
const POLL: Duration = Duration::from_millis(100);
const LOG: &str = "mongod.log";

/// The program in `DBSPEC_TEST_MONGOD`, on a free loopback port, with fail points enabled.
/// Dropping it kills it and removes its data.
pub struct Mongod {
    process: Child,
    port: u16,
    arguments: Vec<String>,
    login: Option<(String, String)>,
    folder: TempDir,
}

impl Mongod {
    /// A standalone server that anyone may use.
    pub async fn start() -> Self {
        Self::with_arguments(&[]).await
    }

    /// A standalone server that demands a login, with one `root` user in `admin`.
    pub async fn with_auth(user: &str, password: &str) -> Self {
        let mut server = Self::with_arguments(&["--auth"]).await;
        server.admin(doc! { "createUser": user, "pwd": password, "roles": ["root"] }).await;
        server.login = Some((user.to_owned(), password.to_owned()));
        server
    }

    /// A server with further command-line arguments.
    pub async fn with_arguments(arguments: &[&str]) -> Self {
        let arguments: Vec<_> = arguments.iter().map(ToString::to_string).collect();
        let mut log = String::new();
        // Another program can take the port before the server binds it.
        for _ in 0..3 {
            let folder = TempDir::with_prefix("dbspec-mongod-").expect("a temporary folder");
            let port = free_port();
            let process = spawn(&folder, port, &arguments);
            let mut server =
                Self { process, port, arguments: arguments.clone(), login: None, folder };
            match server.listening().await {
                Ok(()) => return server,
                Err(failure) => log = failure,
            }
        }
        panic!("mongod did not start:\n{log}");
    }

    /// `127.0.0.1:PORT`.
    pub fn address(&self) -> String {
        format!("{}:{}", Ipv4Addr::LOCALHOST, self.port)
    }

    /// A URL for `database` on this server alone, with the root user's login if there is one.
    pub fn url(&self, database: &str) -> String {
        let url = format!("mongodb://{}/{database}?directConnection=true", self.address());
        match &self.login {
            Some((user, password)) => with_login(&url, user, password) + "&authSource=admin",
            None => url,
        }
    }

    /// A new client of the plain driver.
    pub async fn client(&self) -> Client {
        Client::with_uri_str(self.url("admin")).await.expect("the server's URL is valid")
    }

    /// Runs a command that must succeed on `admin`, such as `configureFailPoint`.
    pub async fn admin(&self, command: Document) -> Document {
        let reply = self.client().await.database("admin").run_command(command).await;
        reply.expect("mongod accepts the command")
    }

    /// Kills the server without warning. Its data stays.
    pub fn kill(&mut self) {
        // These fail only if it has ended already.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }

    /// Kills the server if it runs, and starts it on the same port and data.
    pub async fn restart(&mut self) {
        self.kill();
        self.process = spawn(&self.folder, self.port, &self.arguments);
        if let Err(log) = self.listening().await {
            panic!("mongod did not start again:\n{log}");
        }
    }

    fn is_running(&mut self) -> bool {
        matches!(self.process.try_wait(), Ok(None))
    }

    /// Waits until the server listens, or else returns its log. An open port would not prove that it is this server's.
    async fn listening(&mut self) -> Result<(), String> {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let running = self.is_running();
            let log = fs::read_to_string(self.folder.path().join(LOG)).unwrap_or_default();
            if !running || Instant::now() > deadline {
                return Err(log);
            }
            if log.contains("Waiting for connections") {
                return Ok(());
            }
            tokio::time::sleep(POLL).await;
        }
    }
}

impl Drop for Mongod {
    fn drop(&mut self) {
        self.kill();
    }
}

fn free_port() -> u16 {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0));
    listener.and_then(|listener| listener.local_addr()).expect("a free loopback port").port()
}

fn spawn(folder: &TempDir, port: u16, arguments: &[String]) -> Child {
    Command::new(required("DBSPEC_TEST_MONGOD"))
        .args(["--bind_ip=127.0.0.1", &format!("--port={port}"), "--nounixsocket"])
        .args(["--wiredTigerCacheSizeGB=0.25", "--setParameter=enableTestCommands=1"])
        .arg("--setParameter=diagnosticDataCollectionEnabled=false")
        .arg("--dbpath")
        .arg(folder.path())
        .args(arguments)
        .stdin(Stdio::null())
        .stdout(File::create(folder.path().join(LOG)).expect("a file for the log"))
        .spawn()
        .expect("DBSPEC_TEST_MONGOD names a program")
}
