//! The command `import`, which takes its files one after another.

mod args;
mod dump;
mod plan;

use std::{collections::HashMap, io, path::Path};

use dbspec::transfer::{self, ColumnType, ImportError, Imported};
use serde_json::json;
use tokio::{
    fs::File,
    io::{AsyncRead, stdin},
};

use crate::{
    databases::Databases,
    failure::{Failure, Outcome, describe},
    messages::say,
    output::print,
    progress,
};
pub use args::Args;
use plan::{STANDARD_INPUT, Task};

pub async fn run(databases: &mut Databases, args: &Args) -> Outcome {
    let tasks = plan::tasks(args).await?;
    let database = databases.open().await?;
    let collections = tasks.iter().map(|task| database.collection(&task.collection));
    let collections = collections.collect::<Result<Vec<_>, _>>()?;
    let (mut stored, mut is_complete, mut types) = (0, true, HashMap::new());
    for (position, (Task { file, .. }, collection)) in tasks.iter().zip(collections).enumerate() {
        let (input, size) = open(file).await.map_err(|error| plan::cannot_read(file, &error))?;
        let outcome =
            args.apply(transfer::import(&collection, input)).on_progress(progress::bar(size)).await;
        let imported = outcome.as_ref().unwrap_or_else(ImportError::imported);

        let mut lines =
            outcome.as_ref().map_or_else(incomplete, |imported| vec![imported.to_string()]);
        lines.extend(changed_types(imported, &mut types));
        let label = if tasks.len() > 1 { format!("{}: ", file.display()) } else { String::new() };
        lines
            .iter()
            .flat_map(|text| text.lines())
            .for_each(|line| say(format_args!("{label}{line}")));

        stored += imported.stored;
        is_complete &= outcome.is_ok();
        if outcome.as_ref().is_err_and(|error| error.stopped_by().is_some()) {
            let unread = tasks[position + 1..]
                .iter()
                .map(|it| format!("{}: not imported", it.file.display()));
            return Err(Failure::Operation(unread.collect()));
        }
    }
    if is_complete {
        print(&json!({ "n": stored })).await
    } else {
        Err(Failure::Operation(Vec::new()))
    }
}

/// Gives the size too, if the input has one.
async fn open(path: &Path) -> io::Result<(Box<dyn AsyncRead + Send + Unpin>, Option<u64>)> {
    if path == STANDARD_INPUT {
        return Ok((Box::new(stdin()), None));
    }
    let file = File::open(path).await?;
    let metadata = file.metadata().await?;
    Ok((Box::new(file), metadata.is_file().then_some(metadata.len())))
}

fn incomplete(error: &ImportError) -> Vec<String> {
    let mut lines = Vec::from_iter(error.refusals().map(describe));
    if let more @ 1.. = error.imported().refused - lines.len() as u64 {
        lines.push(format!("{more} more were refused"));
    }
    let verdict = error.stopped_by().map_or("not every document went in".into(), describe);
    let summary = error.imported().to_string();
    let (counts, details) = summary.split_once('\n').unwrap_or((&summary, ""));
    lines.extend([format!("{verdict} ({counts})"), details.into()]);
    lines
}

/// Each file is typed on its own, so one column can come out in two ways.
fn changed_types(imported: &Imported, earlier: &mut HashMap<String, ColumnType>) -> Vec<String> {
    let changed = imported.columns.iter().filter_map(|(name, kind)| {
        let before = *earlier.entry(name.clone()).or_insert(*kind);
        (before != *kind).then(|| {
            format!(
                "the column {name:?} is {kind} here and {before} in an earlier file; \
                 `--column-type` makes them alike"
            )
        })
    });
    changed.collect()
}
