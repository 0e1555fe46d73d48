//! Reads. The server narrows and orders as far as that is sure, and every row is checked here.

mod listed;
mod page;
mod route;
mod scan;
mod selector;
mod total;
mod view;
mod walk;

use dbspec_core::{
    Plan, Result,
    adapter::{Batches, Filter, Find, Sorter, Stored, batch},
};
use futures_util::{TryStreamExt, stream};

pub(crate) use self::listed::Listed;
use self::{
    route::{Route, Source, is_by_id},
    total::total,
};
use crate::{index, server::Db};

/// The matches, in order. They may stop after [`Find::wanted`].
pub(crate) async fn find(db: &Db, find: &Find) -> Result<Batches<Stored>> {
    let route = Route::choose(db, find).await?;
    let is_sorted = route.is_sorted(&find.sort);
    let source = route.open(db, find).await?;
    if !is_sorted {
        return sort(source, find).await.map(batch);
    }
    Ok(Box::pin(stream::try_unfold(source, |mut source| async {
        Ok(source.next().await?.map(|page| (page, source)))
    })))
}

/// The matches in id order, for writes that follow.
pub(crate) async fn scan(db: Db, filter: &Filter) -> Result<Batches<Stored>> {
    let db = db.listing_conflicts();
    let pages = find(&db, &Find::matching(filter.clone())).await?;
    if is_by_id(filter) || db.copies(db.server.deadline()).await?.is_none_or(|copies| copies == 1) {
        return Ok(pages);
    }
    // These came from one copy. If that has been away, it would take a write to its old revision,
    // which could then win over what the others acknowledged. A read by id asks a majority.
    let filter = filter.clone();
    Ok(Box::pin(pages.and_then(move |page| {
        let ids = page.iter().filter_map(|row| row.document.id()).map(Into::into).collect();
        Listed::new(&db, ids, &filter, None).collect()
    })))
}

/// Once a scan has found enough rows, the server is asked only for those that could displace one.
async fn sort(mut source: Source, find: &Find) -> Result<Vec<Stored>> {
    let mut best = Sorter::of_rows(find.sort.clone(), find.wanted());
    while let Some(page) = source.next().await? {
        best.extend(page);
        if let (Source::Scan(scan), [(path, direction), ..]) = (&mut source, find.sort.paths())
            && let Some(name) = path.as_name()
            && let Some(worst) = best.worst()
            && let Some(selector) = selector::no_later_than(name, &worst[name], *direction)
        {
            scan.narrow(selector);
        }
    }
    Ok(best.take())
}

pub(crate) async fn explain(db: &Db, find: &Find) -> Result<Plan> {
    index::list(db).await?;
    Ok(Route::choose(db, find).await?.explain(db, find))
}

pub(crate) async fn count(db: &Db, filter: &Filter) -> Result<u64> {
    if filter.conjuncts().is_empty() {
        return total(db).await;
    }
    let find = Find::matching(filter.clone());
    let mut route = Route::choose(db, &find).await?;
    if let Route::Indexed(span) = &route
        && span.exact
    {
        match view::count(db, span).await? {
            Some(n) => return Ok(n),
            None => route = Route::Scan,
        }
    }
    let mut source = match route.open(db, &find).await? {
        Source::Scan(scan) => Source::Scan(scan.only_to_count()),
        other => other,
    };
    let mut n = 0;
    while let Some(page) = source.next().await? {
        n += page.len() as u64;
    }
    Ok(n)
}
