//! The peak memory of one operation, in a process that does nothing else. Linux only.

use std::{env, fs, process::Command};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use dbspec::{Query, Values};

use crate::{
    contender::Store,
    stores::dbspec::{Dbspec, Writes},
    task::Read,
};

/// In the environment, since a URL may hold a password.
pub const URL: &str = "DBSPEC_BENCH_URL";
const COLLECTION: &str = "DBSPEC_BENCH_COLLECTION";

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Operation {
    FullStream,
    UnindexedTop10,
    UpdateOfAll,
}

pub struct Footprint {
    pub operation: String,
    pub kibibytes: u64,
}

/// Nothing else runs meanwhile, so waiting for each process may block.
pub fn measure(url: &str, collection: &str) -> Result<Vec<Footprint>> {
    let names = Operation::value_variants().iter().filter_map(Operation::to_possible_value);
    let run = |name: &str| {
        let mut command = Command::new(env::current_exe()?);
        command.args(["--footprint-of", name]).env(URL, url).env(COLLECTION, collection);
        let output = command.output()?;
        ensure!(output.status.success(), "{name}: {}", String::from_utf8_lossy(&output.stderr));
        let kibibytes = str::from_utf8(&output.stdout)?.trim().parse()?;
        Ok(Footprint { operation: name.replace('-', " "), kibibytes })
    };
    names.map(|name| run(name.get_name())).collect()
}

/// What that process does: gives its peak resident size in KiB.
pub async fn of(operation: Operation) -> Result<u64> {
    let (db, name) = (dbspec::open(&env::var(URL)?).await?, env::var(COLLECTION)?);
    let store = Dbspec::new(&db, &name, Writes::Fastest)?;
    match operation {
        Operation::FullStream => drop(store.stream().await?),
        Operation::UnindexedTop10 => drop(store.read(Read::TopBalances).await?),
        Operation::UpdateOfAll => {
            db.collection(&name)?.set((Query::all(), Values::new().set("stamp", 1))).await?;
        }
    }
    of_this_process("VmHWM:")
}

/// One of the kernel's sizes, in KiB.
pub fn of_this_process(label: &str) -> Result<u64> {
    let status = fs::read_to_string("/proc/self/status")?;
    let size = status.lines().find_map(|line| line.strip_prefix(label)).context("no such size")?;
    Ok(size.trim_end_matches("kB").trim().parse()?)
}
