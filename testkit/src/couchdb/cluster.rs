use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value as Json, json};

use super::node::{Couch, home};
use crate::process::{Process, eventually};
use crate::unique_name;

const SIZE: usize = 3;

/// Three nodes that each hold a copy of every database. A test that starts one has `own_cluster`
/// in its name.
pub struct CouchCluster {
    /// The nodes, which can be killed and restarted.
    pub nodes: Vec<Couch>,
    cookie: String,
    /// The nodes' own name server.
    _epmd: Process,
    epmd_port: String,
}

impl CouchCluster {
    /// Starts the nodes and joins them. Each database is split into this many `shards`.
    pub async fn start(shards: usize) -> Self {
        let settings = format!("[cluster]\nn = {SIZE}\nq = {shards}\n");
        let epmd = Process::start("epmd running", |_, port| {
            let mut epmd = Command::new(erlang_program("epmd"));
            epmd.args(["-debug", "-address", "127.0.0.1", "-port", &port.to_string()]);
            epmd
        });
        let (_epmd, epmd_port) = epmd.await;
        let (cookie, epmd_port) = (unique_name("cookie"), epmd_port.to_string());
        let mut cluster = Self { nodes: Vec::new(), cookie, _epmd, epmd_port };
        for node in 0..SIZE {
            let arguments = format!(
                "-name {} -setcookie {} -start_epmd false\n\
                 -kernel inet_dist_use_interface {{127,0,0,1}}\n\
                 -kernel prevent_overlapping_partitions false\n",
                name(node),
                cluster.cookie
            );
            let environment = [("ERL_EPMD_PORT", &*cluster.epmd_port)];
            cluster.nodes.push(Couch::start(&settings, &arguments, &environment).await);
        }
        for node in 1..SIZE {
            let path = format!("/_node/_local/_nodes/{}", name(node));
            cluster.nodes[0].ask("PUT", &path, json!({})).await.expect("the node is taken in");
        }
        cluster.reunited().await;
        cluster
    }

    /// Parts a node from the others. It goes on serving clients.
    pub fn cut_off(&self, node: usize) {
        self.towards_others(node, "cut", "erlang, disconnect_node");
    }

    /// Lets a node that was cut off reach the others again. It then catches up by itself.
    pub async fn bring_back(&self, node: usize) {
        self.towards_others(node, &self.cookie, "net_kernel, connect_node");
        self.reunited().await;
    }

    /// Waits until every node knows and reaches all.
    pub async fn reunited(&self) {
        let all = json!(Vec::from_iter((0..SIZE).map(name)));
        for node in &self.nodes {
            eventually("the nodes to meet", async || {
                let seen = node.ask("GET", "/_membership", Json::Null).await?;
                (seen["all_nodes"] == all && seen["cluster_nodes"] == all).then_some(())
            })
            .await;
        }
    }

    /// Sets the cookie that a node shows to each other one, and has it call a function on that one.
    fn towards_others(&self, node: usize, cookie: &str, function: &str) {
        let calls = (0..SIZE).filter(|other| *other != node).map(|other| {
            let (node, other) = (name(node), name(other));
            format!(
                "true = rpc:call('{node}', erlang, set_cookie, ['{other}', {cookie}]), \
                 true = rpc:call('{node}', {function}, ['{other}']), "
            )
        });
        let mut erl = Command::new(erlang_program("erlexec"));
        erl.arg("-boot").arg(only_in("releases", "3").join("start_clean"));
        erl.args(["-name", "testkit@127.0.0.1", "-hidden", "-setcookie", &self.cookie]);
        erl.args(["-start_epmd", "false", "-dist_listen", "false", "-noinput", "-eval"]);
        erl.arg(String::from_iter(calls) + "halt().");
        erl.env("ROOTDIR", home()).env("BINDIR", erlang_program("")).env("EMU", "beam");
        erl.env("ERL_EPMD_PORT", &self.epmd_port).env("ERL_CRASH_DUMP_SECONDS", "0");
        let done = erl.output().expect("CouchDB comes with Erlang");
        assert!(done.status.success(), "{done:?}");
    }
}

fn name(node: usize) -> String {
    format!("node{node}@127.0.0.1")
}

fn erlang_program(name: &str) -> PathBuf {
    only_in("", "erts-").join("bin").join(name)
}

/// The entry of one of CouchDB's folders whose name, which holds a version, starts so.
fn only_in(folder: &str, start: &str) -> PathBuf {
    let entries = fs::read_dir(home().join(folder)).expect("CouchDB's folder can be read");
    let found = entries.flatten().find(|it| it.file_name().to_string_lossy().starts_with(start));
    found.expect("the folder is CouchDB's").path()
}
