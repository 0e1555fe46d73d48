//! Benchmarks each adapter beside hand-written code on its own driver. See `docs/performance.md`.

mod contender;
mod duel;
mod footprint;
mod generator;
mod growth;
mod person;
mod report;
mod stores;
mod task;
mod watching;
mod workload;

use std::{fs, path::PathBuf};

use anyhow::Result;
use clap::{Parser, ValueEnum};

use crate::{duel::Duel, workload::Workload};

/// Times dbspec beside hand-written code, and prints the results as Markdown
#[derive(Parser)]
struct Arguments {
    /// What to compare
    #[arg(default_values = ["memory", "sqlite", "postgres", "mongodb", "couchdb"])]
    duels: Vec<Duel>,
    /// Only these workloads
    #[arg(long, value_delimiter = ',')]
    only: Vec<Workload>,
    /// The size of the collection
    #[arg(long, default_value_t = 100_000, value_parser = clap::value_parser!(u32).range(1..=500_000))]
    documents: u32,
    /// Also draw the ratios, as SVG, in this file
    #[arg(long)]
    chart: Option<PathBuf>,
    /// Compare with ten times as many documents, in place of a rival, and measure memory
    #[arg(long, conflicts_with = "chart")]
    growth: bool,
    /// Measure the feed of changes, in place of a rival
    #[arg(long, conflicts_with_all = ["chart", "growth", "only"])]
    changes: bool,
    #[arg(long, hide = true)]
    watcher: bool,
    #[arg(long, hide = true)]
    footprint_of: Option<footprint::Operation>,
}

#[tokio::main]
async fn main() -> Result<()> {
    let Arguments { duels, only, documents, chart, growth, changes, watcher, footprint_of } =
        Arguments::parse();
    if let Some(operation) = footprint_of {
        println!("{}", footprint::of(operation).await?);
        return Ok(());
    }
    if watcher {
        return watching::watcher().await;
    }
    if changes {
        for duel in duels {
            println!("{}", watching::run(duel).await?);
        }
        return Ok(());
    }
    if growth {
        for duel in duels {
            println!(
                "{}",
                report::growth(duel, &growth::run(duel, &only, documents as usize).await?)
            );
        }
        return Ok(());
    }
    let mut workloads = Workload::value_variants().to_vec();
    workloads.retain(|workload| only.is_empty() || only.contains(workload));
    let mut results = Vec::new();
    for duel in duels {
        let measurements = duel.run(&workloads, documents as usize).await?;
        println!("{}", report::table(duel, &measurements));
        results.push((duel, measurements));
    }
    println!("{}", report::summary(&results));
    if let Some(path) = chart {
        fs::write(path, report::chart(&results))?;
    }
    Ok(())
}
