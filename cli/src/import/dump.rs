//! The folder that `mongodump` writes: a folder for each database, and in it `NAME.bson` and
//! `NAME.metadata.json` for each collection, with `.gz` after both if it was asked to compress.

use std::{
    collections::BTreeMap,
    io,
    path::{Path, PathBuf},
};

use dbspec::{Query, transfer};
use percent_encoding::percent_decode_str;
use tokio::fs::{self, File};

/// The server's own databases.
const INTERNAL: [&str; 3] = ["admin", "config", "local"];

#[derive(Default)]
pub struct Dumped {
    pub name: String,
    /// A view has none.
    pub documents: Option<PathBuf>,
    /// What the dump holds for it beside its documents, as phrases for people.
    pub left_out: Vec<String>,
}

/// The collections of the one database in `folder`, and what else is there.
pub async fn read(folder: &Path) -> io::Result<(Vec<Dumped>, Vec<String>)> {
    let (files, folders) = entries(folder).await?;
    let is_log = |path: &&PathBuf| stem(path, ".bson") == Some("oplog") && !folders.is_empty();
    let mut others = Vec::from_iter(files.iter().filter(is_log).map(|_| "the oplog".to_owned()));
    let mut collections = collections_in(files.iter().filter(|path| !is_log(path))).await;
    if collections.is_empty() {
        let is_internal = |path: &PathBuf| INTERNAL.iter().any(|name| path.ends_with(name));
        let (internal, databases): (Vec<_>, Vec<_>) = folders.into_iter().partition(is_internal);
        others.extend(internal.iter().map(|path| format!("the server's own {}", path.display())));
        match &databases[..] {
            [] => {}
            [only] => collections = collections_in(entries(only).await?.0.iter()).await,
            several => {
                let names = Vec::from_iter(several.iter().map(|path| path.display().to_string()));
                return Err(io::Error::other(format!(
                    "it has several databases; name one of {}",
                    names.join(", ")
                )));
            }
        }
    }
    match collections.is_empty() {
        true => Err(io::Error::other(
            "it is a folder without the .bson files of mongodump; name the files in it",
        )),
        false => Ok((collections, others)),
    }
}

/// Its files and its folders, each in order.
async fn entries(folder: &Path) -> io::Result<(Vec<PathBuf>, Vec<PathBuf>)> {
    let (mut entries, mut files, mut folders) =
        (fs::read_dir(folder).await?, Vec::new(), Vec::new());
    while let Some(entry) = entries.next_entry().await? {
        let is_folder = fs::metadata(entry.path()).await?.is_dir();
        if is_folder { &mut folders } else { &mut files }.push(entry.path());
    }
    files.sort();
    folders.sort();
    Ok((files, folders))
}

fn stem<'a>(path: &'a Path, suffix: &str) -> Option<&'a str> {
    let name = path.file_name()?.to_str()?;
    name.strip_suffix(".gz").unwrap_or(name).strip_suffix(suffix)
}

async fn collections_in(files: impl Iterator<Item = &PathBuf>) -> Vec<Dumped> {
    let mut collections = BTreeMap::<&str, Dumped>::new();
    for path in files {
        let (documents, metadata) = (stem(path, ".bson"), stem(path, ".metadata.json"));
        let Some(stem) = documents.or(metadata) else { continue };
        let dumped = collections.entry(stem).or_insert_with(|| {
            let name = percent_decode_str(&stem.replace('+', " ")).decode_utf8_lossy().into();
            Dumped { name, ..Dumped::default() }
        });
        if documents.is_some() {
            let other = dumped.documents.replace(path.clone());
            dumped
                .left_out
                .extend(other.map(|other| format!("the second file {}", other.display())));
        } else if let Err(error) = describe(dumped, path).await {
            dumped.left_out.push(format!(
                "its indexes and options, if any, since {} cannot be read: {error}",
                path.display()
            ));
        }
    }
    collections.into_values().collect()
}

/// The metadata is Extended JSON, perhaps compressed, which is just what an import reads.
async fn describe(dumped: &mut Dumped, path: &Path) -> Result<(), Box<dyn std::error::Error>> {
    let scratch = dbspec::open("memory://").await?.collection("metadata")?;
    transfer::import(&scratch, File::open(path).await?).repair().await?;
    let metadata = scratch.get(Query::all()).await?.unwrap_or_default();
    if let Some(name) = metadata["collectionName"].as_str() {
        dumped.name = name.into();
    }
    let indexes =
        metadata["indexes"].as_array().unwrap_or_default().iter().filter_map(|it| it.as_object());
    for index in indexes.filter(|index| index["name"].as_str() != Some("_id_")) {
        let kind = match (index["unique"].as_bool(), index.get("expireAfterSeconds")) {
            (Some(true), _) => "unique ",
            (_, Some(_)) => "expiring ",
            _ => "",
        };
        dumped
            .left_out
            .push(format!("the {kind}index {}, which `dbspec index` can create", index["key"]));
    }
    let options = metadata["options"].as_object().filter(|options| !options.is_empty());
    dumped.left_out.extend(options.map(|options| format!("the options {options}")));
    Ok(())
}
