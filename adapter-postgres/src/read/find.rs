//! A read, from its route to its last page.

use dbspec_core::{
    Error, ErrorKind, Plan, Result,
    adapter::{Batches, Find, Keyed, Progress, Route, batch},
};
use futures_util::{FutureExt, StreamExt, TryFutureExt, future::BoxFuture, stream};

use super::{
    page::{self, Fetched},
    probe::{self, GUESSED_ENTRIES, route},
    reader::Reader,
};
use crate::{
    catalog::{Catalog, Target},
    server::is_undefined,
};

/// The matches, sorted and paged.
pub(crate) async fn find(
    catalog: &Catalog,
    target: Target,
    find: &Find,
    with_revisions: bool,
) -> Result<Batches<Fetched>> {
    if let Some(id) = find.filter.as_id().filter(|_| find.skip == 0) {
        return Ok(batch(page::by_id(&target, id, with_revisions).await?.rows));
    }
    let mut may_guess = !with_revisions;
    let (first, reader) = loop {
        let (Route { legs, rows, .. }, is_guess) =
            probe::route_or_guess(&target, find, may_guess).await?;
        if let Some(rows) = rows {
            return Ok(batch(
                rows.into_iter().skip(find.skip as usize).map(Keyed::into_row).collect(),
            ));
        }
        let mut reader = Reader::new(target.clone(), legs, find.clone());
        (reader.with_revisions, reader.cap) = (with_revisions, is_guess.then_some(GUESSED_ENTRIES));
        let first = reader.next().await?;
        if !reader.is_past_cap {
            break (batch(first), reader);
        }
        may_guess = false;
    };
    if reader.is_done() {
        return Ok(first);
    }
    let catalog = catalog.clone();
    let later = stream::try_unfold(Some(start(reader, catalog.clone())), move |next| {
        let catalog = catalog.clone();
        async move {
            let Some(next) = next else { return Ok(None) };
            let (page, reader) = next.await?;
            Ok(Some((page, reader.filter(|it| !it.is_done()).map(|it| start(it, catalog)))))
        }
    });
    Ok(Box::pin(first.chain(later)))
}

/// The next page, and the reader unless the collection has gone. It is read while the caller is at the
/// last one, except where the caller's own writes come between them.
fn start(
    mut reader: Reader,
    catalog: Catalog,
) -> BoxFuture<'static, Result<(Vec<Fetched>, Option<Reader>)>> {
    let is_ahead = !reader.with_revisions && catalog.session.began().is_none();
    let read = async move {
        while reader.target.table.exists() {
            match reader.next().await {
                // An index or the collection was dropped since the last page.
                Err(error) if is_undefined(&error) => {
                    reader.target.table = catalog.after(&reader.target.table, error).await?;
                    reader.legs.iter_mut().for_each(|leg| leg.lookup = None);
                }
                page => return Ok((page?, Some(reader))),
            }
        }
        Ok((Vec::new(), None))
    };
    let stopped =
        |error| Err(Error::new(ErrorKind::Unavailable, "the read was stopped").with_source(error));
    if is_ahead { tokio::spawn(read).unwrap_or_else(stopped).boxed() } else { read.boxed() }
}

pub(crate) async fn explain(target: Target, find: &Find) -> Result<Plan> {
    let Route { legs, rows, .. } = route(&target, find).await?;
    let (table, reader) = (target.table.clone(), Reader::new(target, legs, find.clone()));
    let request = reader.request()?;
    let progress =
        if request.is_exact { Progress::COMPLETE } else { Progress::unpaged(false, true) };
    let mut plan =
        Plan::new(request.statement.text, find, progress).through(&reader.legs, &table.indexes);
    plan.notes
        .extend(rows.map(|_| "it reads the first rows of each range, and merges them".into()));
    Ok(plan)
}
