//! Splits a pipeline into a read for the backend, and the stages after it.

use dbspec_core::{
    adapter::{Attempt, Batches, Filter, Find, Projection, batch},
    engine::{Collation, Engine, swap_id_names},
};
use futures_util::TryStreamExt;

use super::stage::{Parsed, Stage, add_reads};
use crate::{
    Document, Result,
    mql::{
        filter::Match,
        path::Reads,
        sort::{self, MAX_COUNT},
    },
};

/// The documents that the stages which are left start from, under MongoDB's names.
pub(super) async fn start(
    engine: &Engine,
    stages: &mut Vec<Parsed>,
    collation: Option<&Collation>,
) -> Result<Batches<Document>> {
    let find = take_read(stages, collation);
    if let Some(Parsed { stage: Stage::Count(name), .. }) = stages.first() {
        let count = engine
            .count(find.filter)
            .await?
            .saturating_sub(find.skip)
            .min(find.limit.unwrap_or(u64::MAX));
        let counted = counted(name, count);
        stages.remove(0);
        return Ok(batch(Vec::from_iter(counted)));
    }
    let for_server = Vec::from_iter(stages.iter().map_while(|it| it.for_server.clone()));
    if !for_server.is_empty()
        && let Attempt::Done(pages) = engine.aggregate(&find, &for_server).await?
    {
        stages.drain(..for_server.len());
        return Ok(pages);
    }
    Ok(Box::pin(
        engine.find(find).await?.map_ok(|page| page.into_iter().map(swap_id_names).collect()),
    ))
}

/// The result of a `$count`.
pub(super) fn counted(name: &str, count: u64) -> Option<Document> {
    (count > 0).then(|| Document::from_iter([(name, count)]))
}

/// Takes the first `$match`es and a `$sort` among them, and then each `$skip` and `$limit`.
fn take_read(stages: &mut Vec<Parsed>, collation: Option<&Collation>) -> Find {
    let (mut filters, mut keys, mut find) =
        (Vec::new(), Vec::new(), Find::matching(Filter::EVERYTHING));
    let mut rest = std::mem::take(stages).into_iter();
    for parsed in rest.by_ref() {
        let is_cut = find.skip > 0 || find.limit.is_some();
        match parsed.stage {
            Stage::Match(filter) if !is_cut => filters.push(filter),
            Stage::Sort(by) if !is_cut && keys.is_empty() => keys = by,
            Stage::Skip(count) => {
                find.skip = find.skip.saturating_add(count).min(MAX_COUNT);
                find.limit = find.limit.map(|limit| limit.saturating_sub(count));
            }
            Stage::Limit(count) => find.limit = Some(find.limit.unwrap_or(MAX_COUNT).min(count)),
            _ => {
                stages.push(parsed);
                break;
            }
        }
    }
    stages.extend(rest);
    let mut reads = Reads::default();
    add_reads(stages, &mut reads);
    find.filter = Match::And(filters).into_filter(collation);
    find.sort = sort::of_stored(&keys, collation);
    find.projection = reads.stored().map_or(Projection::All, Projection::Only);
    find
}
