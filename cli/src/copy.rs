//! `import`, `export` and `copy`. Progress is drawn only if standard error is a terminal.

use std::{
    io::{self, IsTerminal},
    path::Path,
    time::Duration,
};

use dbspec::{
    Collection, Index, Query,
    transfer::{self, Copied, ImportError, Progress, Stage},
};
use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::json;
use tokio::{
    fs::File,
    io::{AsyncRead, stdin, stdout},
};

use crate::{
    databases::Databases,
    failure::{Failure, Outcome, describe},
    follow,
    messages::say,
    output::{Output, print},
};

pub async fn import(
    databases: &mut Databases,
    collection: &str,
    path: &Path,
    id_field: Option<String>,
) -> Outcome {
    let (input, size) = open_input(path).await.map_err(|error| {
        Failure::Operation(vec![format!("cannot read {}: {error}", path.display())])
    })?;
    let mut import = transfer::import(&databases.open().await?.collection(collection)?, input);
    if let Some(name) = id_field {
        import = import.id_field(name);
    }
    let imported = import.on_progress(progress_bar(size)).await.map_err(incomplete)?;
    say(&imported);
    print(&json!({ "n": imported.stored })).await
}

/// Gives the size too, if the input has one.
async fn open_input(path: &Path) -> io::Result<(Box<dyn AsyncRead + Send + Unpin>, Option<u64>)> {
    if path == Path::new("-") {
        return Ok((Box::new(stdin()), None));
    }
    let file = File::open(path).await?;
    let metadata = file.metadata().await?;
    Ok((Box::new(file), metadata.is_file().then_some(metadata.len())))
}

fn incomplete(error: ImportError) -> Failure {
    let mut lines = Vec::from_iter(error.refusals().map(describe));
    if let more @ 1.. = error.imported().refused - lines.len() as u64 {
        lines.push(format!("{more} more were refused"));
    }
    let verdict = error.stopped_by().map_or("not every document went in".into(), describe);
    lines.push(format!("{verdict} ({})", error.imported()));
    Failure::Operation(lines)
}

pub async fn export(collection: &Collection, query: Query) -> Outcome {
    let mut export = transfer::export(collection, query, stdout());
    // A bar would be drawn through the documents.
    if !io::stdout().is_terminal() {
        export = export.on_progress(progress_bar(None));
    }
    for thing in export.report().await.map_err(Failure::from_writing)?.left_out {
        say(format_args!("{:?}: the export lacks {thing}", collection.name()));
    }
    Ok(())
}

pub async fn copy(
    databases: &mut Databases,
    target_url: &str,
    collections: Vec<String>,
    allow_non_unique: bool,
    follows: bool,
) -> Outcome {
    let source = databases.open().await.map_err(|error| error.context("the source"))?;
    let target =
        databases.open_at(target_url).await.map_err(|error| error.context("the target"))?;
    let mut copy = transfer::copy(&source, &target);
    if !collections.is_empty() {
        copy = copy.collections(collections);
    }
    if allow_non_unique {
        copy = copy.allow_non_unique();
    }
    let copied = match follows {
        true => follow::run(copy).await?,
        false => copy.on_progress(progress_bar(None)).await?,
    };

    copied.iter().for_each(remark_on);
    let documents: u64 = copied.iter().map(|collection| collection.documents).sum();
    say(format_args!("documents copied and checked: {documents}"));
    let mut output = Output::new();
    for copied in &copied {
        let Copied { collection, documents, indexes, .. } = copied;
        let mut line = json!({ "collection": collection, "n": documents, "indexes": indexes });
        if indexes.iter().any(Index::is_unique) {
            line["unique"] =
                indexes.iter().filter(|it| it.is_unique()).map(|it| json!(it)).collect();
        }
        let expiring = indexes.iter().filter_map(|index| {
            Some(json!({ "fields": index, "expireAfterSeconds": index.expiry()?.as_secs() }))
        });
        if let expiring @ [_, ..] = &Vec::from_iter(expiring)[..] {
            line["expiring"] = json!(expiring);
        }
        if copied.only_in_target > 0 {
            line["onlyInTarget"] = copied.only_in_target.into();
        }
        if let lacks @ [_, ..] = &lacks(copied)[..] {
            line["leftOut"] = json!(lacks);
        }
        output.json(&line).await?;
    }
    output.finish().await
}

fn remark_on(copied: &Copied) {
    let Copied { collection, only_in_target, .. } = copied;
    if *only_in_target > 0 {
        say(format_args!(
            "{collection:?}: documents that only the target has, and keeps: {only_in_target}"
        ));
    }
    for thing in lacks(copied) {
        say(format_args!("{collection:?}: the copy lacks {thing}"));
    }
}

fn lacks(Copied { options_left_out: options, left_out, .. }: &Copied) -> Vec<String> {
    let options = (!options.is_empty()).then(|| format!("the options {options}"));
    options.into_iter().chain(left_out.iter().cloned()).collect()
}

/// A bar if the size in bytes is known, and else a spinner. It is erased when it is dropped.
fn progress_bar(size: Option<u64>) -> impl FnMut(Progress<'_>) + Send {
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
