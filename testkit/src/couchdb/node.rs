use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use reqwest::Method;
use serde_json::Value as Json;

use crate::Certificates;
use crate::process::{Process, eventually, free_port};
use crate::settings::required;

const SETTINGS: &str = "\
[couchdb]
; The Snappy in conda-forge's build garbles repetitive data.
file_compression = none
[admins]
admin = secret
[log]
; Logging each request would take a good part of the time.
level = warning
[chttpd]
bind_address = 127.0.0.1
";
/// Idle schedulers would otherwise spin, and starve the other nodes.
const VM_ARGUMENTS: &str = "+Bd -noinput +sbwt none +sbwtdcpu none +sbwtdio none\n";

pub(super) fn home() -> PathBuf {
    required("DBSPEC_TEST_COUCHDB_HOME").into()
}

/// One node on a free loopback port. Dropping it kills it and removes its data. A test that starts
/// one has `own_couchdb` in its name.
pub struct Couch {
    process: Process,
    port: u16,
}

impl Couch {
    /// A lone node, and the URL by which it is reached with TLS.
    pub async fn with_tls(certificates: &Certificates, prefix: &str) -> (Self, String) {
        let (port, pem) = (free_port(), certificates.path("server.pem"));
        let tls =
            format!("[ssl]\nenable = true\nport = {port}\ncert_file = {pem}\nkey_file = {pem}\n");
        let node = Self::start(&tls, "", &[]).await;
        eventually("the TLS port", async || {
            tokio::net::TcpStream::connect(("127.0.0.1", port)).await.ok()
        })
        .await;
        (node, format!("couchdb+https://admin:secret@127.0.0.1:{port}/{prefix}"))
    }

    pub(super) async fn start(
        settings: &str,
        vm_arguments: &str,
        environment: &[(&str, &str)],
    ) -> Self {
        let command = |folder: &Path, port| {
            let data = folder.display();
            let places = format!(
                "port = {port}\n[couchdb]\ndatabase_dir = {data}\nview_index_dir = {data}\n"
            );
            let write = |name, parts: &[&str]| {
                fs::write(folder.join(name), parts.concat()).expect("the folder can be written");
                folder.join(name)
            };
            let mut couchdb = Command::new(home().join("bin/couchdb"));
            couchdb.arg("-couch_ini").arg(home().join("etc/default.ini"));
            couchdb.arg(write("local.ini", &[SETTINGS, &places, settings]));
            couchdb.env("COUCHDB_ARGS_FILE", write("vm.args", &[VM_ARGUMENTS, vm_arguments]));
            couchdb.envs(environment.iter().copied());
            couchdb
        };
        let (process, port) = Process::start("", command).await;
        let node = Self { process, port };
        node.answering().await;
        node
    }

    /// The admin's URL for the databases with this prefix.
    pub fn url(&self, prefix: &str) -> String {
        format!("couchdb://admin:secret@127.0.0.1:{}/{prefix}", self.port)
    }

    /// Makes a request as the admin, and gives the reply if it is a success.
    pub async fn ask(&self, method: &str, path: &str, body: Json) -> Option<Json> {
        let client = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().ok()?;
        let url = format!("http://127.0.0.1:{}{path}", self.port);
        let request = client.request(Method::from_bytes(method.as_bytes()).ok()?, url);
        let request =
            request.basic_auth("admin", Some("secret")).header("content-type", "application/json");
        let request = if body.is_null() { request } else { request.body(body.to_string()) };
        let reply = request.send().await.ok()?.error_for_status().ok()?;
        serde_json::from_slice(&reply.bytes().await.ok()?).ok()
    }

    /// Kills the node without warning. Its data stays.
    pub fn kill(&mut self) {
        self.process.kill();
    }

    /// Kills the node if it runs, and starts it on the same port and data.
    pub async fn restart(&mut self) {
        self.process.restart().await;
        self.answering().await;
    }

    async fn answering(&self) {
        eventually("CouchDB to answer", async || self.ask("GET", "/_all_dbs", Json::Null).await)
            .await;
    }
}
