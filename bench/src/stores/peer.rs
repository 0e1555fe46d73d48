use std::{
    io::{BufRead, BufReader, Write},
    path::Path,
    process::{Child, ChildStdout, Command, Stdio},
};

use anyhow::{Context, Result};
use async_trait::async_trait;

use crate::{
    contender::Contender,
    task::{Outcome, Task},
};

/// PoloDB, in a process of its own that times each task itself. Nothing else runs meanwhile, so
/// waiting for it may block.
pub struct Peer {
    process: Child,
    outcomes: BufReader<ChildStdout>,
}

impl Peer {
    pub fn start(directory: &Path) -> Result<Self> {
        let manifest = concat!(env!("CARGO_MANIFEST_DIR"), "/polodb/Cargo.toml");
        let mut command = Command::new(env!("CARGO"));
        command.args([
            "run",
            "--release",
            "--locked",
            "--quiet",
            "--manifest-path",
            manifest,
            "--",
        ]);
        let mut process =
            command.arg(directory).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let outcomes = BufReader::new(process.stdout.take().context("no pipe")?);
        Ok(Self { process, outcomes })
    }
}

#[async_trait]
impl Contender for Peer {
    async fn run(&mut self, task: Task) -> Result<Outcome> {
        writeln!(
            self.process.stdin.as_mut().context("no pipe")?,
            "{}",
            serde_json::to_string(&task)?
        )?;
        let mut line = String::new();
        self.outcomes.read_line(&mut line)?;
        serde_json::from_str(&line).context("the PoloDB peer gave no outcome")
    }

    async fn finish(&mut self) -> Result<()> {
        Ok(self.process.wait().map(drop)?)
    }
}
