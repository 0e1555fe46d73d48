//! The `dbspec` program: a thin shell over the library.

mod args;
mod commands;
mod copy;
mod databases;
mod export;
mod failure;
mod follow;
mod import;
mod messages;
mod output;
mod progress;
mod signals;
mod table;
mod watch;

use std::process::ExitCode;

use clap::Parser;

use args::Args;
use failure::Failure;

fn main() -> ExitCode {
    let outcome = Args::try_parse().map_err(Failure::Usage).and_then(|args| {
        messages::show_warnings();
        tokio::runtime::Runtime::new()?.block_on(commands::perform(args))
    });
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
