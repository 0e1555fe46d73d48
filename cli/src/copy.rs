//! The command `copy`.

use dbspec::{
    Index,
    transfer::{self, Copied},
};
use serde_json::json;

use crate::{
    databases::Databases, failure::Outcome, follow, messages::say, output::Output, progress,
};

pub async fn run(
    databases: &mut Databases,
    target_url: &str,
    collections: Vec<String>,
    allow_non_unique: bool,
    follows: bool,
) -> Outcome {
    let source = databases.open_existing().await.map_err(|error| error.context("the source"))?;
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
        false => copy.on_progress(progress::bar(None)).await?,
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
