//! Progress, which is drawn only if standard error is a terminal.

use std::time::Duration;

use dbspec::transfer::{Progress, Stage};
use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};

/// A bar if the size in bytes is known, and else a spinner. It is erased when it is dropped.
pub fn bar(size: Option<u64>) -> impl FnMut(Progress<'_>) + Send {
    let (bar, template) = match size {
        Some(size) => (ProgressBar::new(size), "{msg} {wide_bar} {percent}%, {eta} left"),
        None => (ProgressBar::no_length(), "{spinner} {msg} ({elapsed})"),
    };
    let bar = bar.with_finish(ProgressFinish::AndClear);
    if let (false, Ok(style)) = (bar.is_hidden(), ProgressStyle::with_template(template)) {
        bar.set_style(style);
        bar.enable_steady_tick(Duration::from_millis(100));
    }
    move |progress| {
        let (name, documents) =
            (progress.collection.escape_debug(), HumanCount(progress.documents));
        bar.set_position(progress.bytes);
        bar.set_message(match progress.stage {
            Stage::Indexing => format!("{name}: building indexes"),
            Stage::Checking => format!("{name}: {documents} documents checked"),
            _ => format!("{name}: {documents} documents"),
        });
    }
}
