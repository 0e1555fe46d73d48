//! `mongod` processes that one test has to itself. Such a test has `own_mongod` in its name.

mod replica_set;
mod sharded;

use std::net::Ipv4Addr;
use std::path::Path;
use std::process::Command;

use mongodb::Client;
use mongodb::bson::{Document, doc};

pub use self::replica_set::ReplicaSet;
pub use self::sharded::ShardedCluster;
use crate::process::Process;
use crate::settings::required;
use crate::with_login;

/// The program in `DBSPEC_TEST_MONGOD`, on a free loopback port, with fail points enabled.
/// Dropping it kills it and removes its data.
pub struct Mongod {
    process: Process,
    port: u16,
    login: Option<(String, String)>,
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
        Self::launch(|folder| {
            let mut mongod = Command::new(required("DBSPEC_TEST_MONGOD"));
            mongod.arg("--wiredTigerCacheSizeGB=0.25").arg("--dbpath").arg(folder).args(arguments);
            mongod
        })
        .await
    }

    /// Adds the arguments that `mongod` and `mongos` share.
    async fn launch(program: impl Fn(&Path) -> Command) -> Self {
        let command = |folder: &Path, port| {
            let mut command = program(folder);
            command
                .args(["--bind_ip=127.0.0.1", &format!("--port={port}"), "--nounixsocket"])
                .arg("--setParameter=enableTestCommands=1")
                .arg("--setParameter=diagnosticDataCollectionEnabled=false");
            command
        };
        let (process, port) = Process::start("Waiting for connections", command).await;
        Self { process, port, login: None }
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
        self.process.kill();
    }

    /// Kills the server if it runs, and starts it on the same port and data.
    pub async fn restart(&mut self) {
        self.process.restart().await;
    }
}
