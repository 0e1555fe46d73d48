//! Standard error. A failure to write there is ignored: there is nowhere left to report it.

use std::{
    env,
    fmt::Display,
    io::{self, Write},
};

use tracing_subscriber::filter::LevelFilter;

pub fn say(message: impl Display) {
    write_without_credentials(format!("dbspec: {message}\n"));
}

/// Shows what the library warns of, such as a pattern that is invalid.
pub fn show_warnings() {
    tracing_subscriber::fmt()
        .with_max_level(LevelFilter::WARN)
        .with_writer(io::stderr)
        .log_internal_errors(false)
        .with_target(false)
        .without_time()
        .init();
}

pub fn show_usage(error: &clap::Error) {
    match error.use_stderr() {
        true => write_without_credentials(error.render().to_string()),
        false => drop(error.print()),
    }
}

/// A message may repeat an argument, and that may be a URL in the wrong place.
fn write_without_credentials(mut message: String) {
    for argument in env::args_os() {
        if let Some((_, rest)) = argument.to_string_lossy().split_once("://")
            && let Some((credentials, _)) = rest.rsplit_once('@')
        {
            message = hide(&message, credentials);
        }
    }
    let _ = io::stderr().write_all(message.as_bytes());
}

/// Also hides a part of the credentials, since a message may cut an argument short.
fn hide(message: &str, credentials: &str) -> String {
    let user = credentials.split_inclusive(':').next().unwrap_or_default();
    let pieces = message.split("://").enumerate().map(|(position, piece)| {
        if position == 0 || !piece.starts_with(user) {
            return piece.to_owned();
        }
        let shared = piece.chars().zip(credentials.chars()).take_while(|(a, b)| a == b);
        format!("***{}", &piece[shared.map(|(c, _)| c.len_utf8()).sum::<usize>()..])
    });
    Vec::from_iter(pieces).join("://")
}
