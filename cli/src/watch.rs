//! `watch`. It holds nothing that must be put away, so a signal simply ends it.

use dbspec::{Collection, Document, Query, Watch};
use serde::Serialize;

use crate::{failure::Outcome, messages::say, output::Output};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Line<'a> {
    id: &'a str,
    document: &'a Option<Document>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    stopped_matching: bool,
    token: String,
}

pub async fn run(collection: &Collection, query: Query, since: Option<String>) -> Outcome {
    let mut changes =
        since.into_iter().fold(collection.watch().matching(query), Watch::since).await?;
    say(format_args!("watching {:?} since {}", collection.name(), changes.token()));
    let mut output = Output::new();
    loop {
        for change in changes.next_batch().await? {
            let (id, document, token) = (&change.id, &change.document, change.token());
            output
                .json(&Line { id, document, stopped_matching: change.stopped_matching, token })
                .await?;
        }
        output.flush().await?;
    }
}
