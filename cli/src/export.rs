//! The command `export`.

use std::io::{self, IsTerminal};

use clap::ValueEnum;
use dbspec::{Error, ErrorKind, Path, Query, field, transfer};
use tokio::io::stdout;

use crate::{
    databases::Databases,
    failure::{Failure, Outcome},
    messages::say,
    progress,
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// What to write
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Only these fields, as in 'id,name', or with paths as in '["id", ["address", "city"]]'
    #[arg(long, value_name = "NAMES|JSON")]
    fields: Option<String>,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    /// One document a line, which `dbspec import` restores unchanged
    #[default]
    Jsonl,
    /// The same as one array
    Json,
    /// A table, in which text is never a formula
    Csv,
    /// Extended JSON, which mongoimport restores unchanged
    #[value(alias = "mongoimport")]
    Mongo,
}

pub async fn run(databases: &mut Databases, name: &str, query: Query, args: Args) -> Outcome {
    let fields =
        args.fields.as_deref().map(paths).transpose().map_err(|error| error.context("fields"))?;
    let database = databases.open_existing().await?;
    let format = match args.format {
        Format::Jsonl => transfer::Format::JsonLines,
        Format::Json => transfer::Format::JsonArray,
        Format::Csv => transfer::Format::Csv,
        Format::Mongo => transfer::Format::Mongo,
    };
    let mut export = transfer::export(&database.collection(name)?, query, stdout());
    // A bar would be drawn through the documents.
    if !io::stdout().is_terminal() {
        export = export.on_progress(progress::bar(None));
    }
    let export = export.format(format).fields(fields.unwrap_or_default());
    let exported = export.report().await.map_err(Failure::from_writing)?;
    for thing in exported.left_out {
        say(format_args!("{name:?}: the export lacks {thing}"));
    }
    if exported.documents == 0
        && database
            .list_collections(field("name").eq(name))
            .names()
            .await
            .is_ok_and(|it| it.is_empty())
    {
        say(format_args!(
            "there is no collection {name:?}; `dbspec collections` lists those that exist"
        ));
    }
    Ok(())
}

fn paths(text: &str) -> Result<Vec<Path>, Error> {
    let paths = match text.trim_start().chars().next() {
        Some('[') => Path::parse_all(text)?,
        Some('{') | None => Vec::new(),
        Some(_) => text.split(',').map(|name| name.trim().into()).collect(),
    };
    let forms = r#"name them in order, as in 'id,name' or '["id", ["address", "city"]]'"#;
    if paths.is_empty() { Err(Error::new(ErrorKind::InvalidQuery, forms)) } else { Ok(paths) }
}
