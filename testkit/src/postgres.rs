//! A PostgreSQL server or a pooler that one test has to itself. Such a test has `own_postgres` or
//! `own_pgbouncer` in its name.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Certificates;
use crate::process::Process;
use crate::settings::required;
use crate::url::ServerUrl;

/// Neither program runs as root.
const NOBODY: u32 = 65534;

/// The programs in `DBSPEC_TEST_POSTGRES_BIN`, on a free loopback port. The superuser `postgres` has the
/// password `secret`. Dropping it stops it and removes its data.
pub struct Postgres {
    process: Process,
    port: u16,
}

impl Postgres {
    /// A server without TLS.
    pub async fn start() -> Self {
        Self::launch(None).await
    }

    /// A server that takes only TLS. The user `client` logs in with its certificate.
    pub async fn with_tls(certificates: &Certificates) -> Self {
        Self::launch(Some(certificates)).await
    }

    async fn launch(certificates: Option<&Certificates>) -> Self {
        let command = |folder: &Path, port| {
            hand_over(folder, "password", b"secret");
            let mut initdb = unprivileged(program("initdb"), folder);
            initdb.args(
                "-D data -U postgres --pwfile=password -N -A scram-sha-256 -E UTF8 --no-locale"
                    .split(' '),
            );
            let made = initdb.output().expect("initdb is there");
            assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
            let mut postgres = unprivileged(program("postgres"), folder);
            postgres.args(["-D", "data", "-k", "", "-h", "127.0.0.1", &format!("-p{port}"), "-F"]);
            if let Some(certificates) = certificates {
                for file in ["ca.crt", "server.crt", "server.key"] {
                    let bytes = fs::read(certificates.path(file)).expect("a certificate");
                    hand_over(&folder.join("data"), file, &bytes);
                }
                let rules = b"hostssl all client all cert\nhostssl all all all scram-sha-256\n";
                hand_over(&folder.join("data"), "pg_hba.conf", rules);
                postgres.args(["--ssl=on", "--ssl_ca_file=ca.crt"]);
            }
            postgres
        };
        let (process, port) = Process::start("ready to accept connections", command).await;
        Self { process, port }
    }

    /// The superuser's URL of a database.
    pub fn url(&self, database: &str) -> String {
        format!("postgres://postgres:secret@127.0.0.1:{}/{database}", self.port)
    }

    /// Stops it in one of `pg_ctl`'s modes: `fast` ends each session with a message, and `immediate`
    /// is a crash.
    pub fn stop(&mut self, mode: &str) {
        let mut stop = unprivileged(program("pg_ctl"), self.process.folder());
        // This fails only if it has ended already.
        let _ = stop.args(["stop", "-D", "data", "-m", mode]).output();
    }

    /// Starts it on the same port and data, after a [`stop`](Self::stop).
    pub async fn restart(&mut self) {
        self.process.restart().await;
    }

    /// Runs one of the server's client programs, such as `pg_dump`, and gives what it printed.
    pub fn client(name: &str, arguments: &[&str]) -> String {
        let done =
            Command::new(program(name)).args(arguments).output().expect("the program is there");
        assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
        String::from_utf8_lossy(&done.stdout).into()
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.stop("immediate");
    }
}

/// The program in `DBSPEC_TEST_PGBOUNCER`, in transaction mode, with few connections to its server.
pub struct PgBouncer {
    _process: Process,
    url: String,
}

impl PgBouncer {
    /// Stands in front of the server of a URL that has a user and a password.
    pub async fn start(url: &str) -> Self {
        let mut url = ServerUrl::parse(url);
        let (user, password) = url.login.and_then(|it| it.split_once(':')).expect("a login");
        let address = url.address();
        let (host, server_port) = address.rsplit_once(':').expect("a port");
        let command = |folder: &Path, port| {
            let settings = format!(
                "[databases]\n* = host={host} port={server_port} user={user} password={password}\n\
                 [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n\
                 auth_type = any\npool_mode = transaction\ndefault_pool_size = 12\n"
            );
            hand_over(folder, "pgbouncer.ini", settings.as_bytes());
            let mut pgbouncer = unprivileged(required("DBSPEC_TEST_PGBOUNCER").into(), folder);
            pgbouncer.arg("pgbouncer.ini");
            pgbouncer
        };
        let (process, port) = Process::start("process up", command).await;
        let own = format!("127.0.0.1:{port}");
        url.hosts = &own;
        Self { _process: process, url: url.to_string() }
    }

    /// The URL that it was started with, pointed at the pooler.
    pub fn url(&self) -> &str {
        &self.url
    }
}

fn program(name: &str) -> PathBuf {
    Path::new(&required("DBSPEC_TEST_POSTGRES_BIN")).join(name)
}

fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

fn unprivileged(program: PathBuf, folder: &Path) -> Command {
    let mut command = Command::new(program);
    if is_root() {
        command.uid(NOBODY).gid(NOBODY);
    }
    command.current_dir(folder);
    command
}

/// Writes a file that only the server's user can read, and gives that user its folder.
fn hand_over(folder: &Path, name: &str, bytes: &[u8]) {
    let file = folder.join(name);
    fs::write(&file, bytes).expect("the folder can be written");
    fs::set_permissions(&file, Permissions::from_mode(0o600)).expect("the file is ours");
    for path in [folder, &file].into_iter().filter(|_| is_root()) {
        chown(path, Some(NOBODY), Some(NOBODY)).expect("root can give a file away");
    }
}
