//! Turns the arguments into a list of files, each with its collection. A mistyped name is thus found
//! before the database is opened.

use std::{
    io,
    path::{Path, PathBuf},
};

use clap::error::ErrorKind;
use tokio::fs;

use super::{args::Args, dump};
use crate::{
    failure::{Failure, Outcome},
    messages::say,
};

pub const STANDARD_INPUT: &str = "-";

pub struct Task {
    pub collection: String,
    pub file: PathBuf,
}

pub async fn tasks(Args { collection, files, .. }: &Args) -> Outcome<Vec<Task>> {
    let usage = |message: &str| {
        Failure::Usage(clap::Error::raw(ErrorKind::MissingRequiredArgument, format!("{message}\n")))
    };
    if files.is_empty() {
        return match fs::metadata(collection).await.is_ok_and(|it| it.is_dir()) {
            true => of_dump(collection, None).await,
            false => Err(usage(
                "give a collection and a file, as in `dbspec import users users.csv`, or a \
                 mongodump folder",
            )),
        };
    }
    let collection =
        collection.to_str().ok_or_else(|| usage("the collection's name is not UTF-8"))?;
    let mut tasks = Vec::new();
    for file in files {
        let is_folder = file != STANDARD_INPUT
            && fs::metadata(file).await.map_err(|error| cannot_read(file, &error))?.is_dir();
        match is_folder {
            true => tasks.extend(of_dump(file, Some(collection)).await?),
            false => tasks.push(Task { collection: collection.into(), file: file.clone() }),
        }
    }
    Ok(tasks)
}

async fn of_dump(folder: &Path, only: Option<&str>) -> Outcome<Vec<Task>> {
    let (mut collections, others) =
        dump::read(folder).await.map_err(|error| cannot_read(folder, &error))?;
    if let Some(name) = only {
        let names =
            Vec::from_iter(collections.iter().map(|it| format!("{:?}", it.name))).join(", ");
        collections.retain(|dumped| dumped.name == name);
        if collections.is_empty() {
            let folder = folder.display();
            return Err(Failure::Operation(vec![format!(
                "{folder} has no collection {name:?}, only {names}; `dbspec import {folder}` \
                 imports them all"
            )]));
        }
    }
    others
        .iter()
        .filter(|_| only.is_none())
        .for_each(|thing| say(format_args!("the import lacks {thing}")));
    let mut tasks = Vec::new();
    for dump::Dumped { name, documents, left_out } in collections {
        match documents.filter(|_| !name.starts_with("system.")) {
            Some(file) => {
                left_out
                    .iter()
                    .for_each(|thing| say(format_args!("{name:?}: the import lacks {thing}")));
                tasks.push(Task { collection: name, file });
            }
            None => say(format_args!(
                "the import lacks {name:?}, which is a view, a time series or the server's own; \
                 `mongoexport` writes its rows"
            )),
        }
    }
    Ok(tasks)
}

pub fn cannot_read(path: &Path, error: &io::Error) -> Failure {
    Failure::Operation(vec![format!("cannot read {}: {error}", path.display())])
}
