//! Reads. The server narrows and orders as far as that is sure, and every row is checked here.

mod few;
mod listed;
mod page;
mod planning;
mod route;
mod scan;
mod selector;
mod total;
mod view;
mod walk;

use std::slice;

use dbspec_core::{
    Plan, Result,
    adapter::{Batches, Filter, Find, Leg, Progress, Stored, batch},
};
use futures_util::{TryStreamExt, stream};

pub(crate) use self::{listed::Listed, page::Pager, planning::distinct};
use self::{
    planning::{Planned, plan},
    route::{Route, Source, is_by_id},
    total::total,
};
use crate::{index, server::Db};

/// The matches, in order. They may stop after [`Find::wanted`].
pub(crate) async fn find(db: &Db, find: &Find) -> Result<Batches<Stored>> {
    let Planned { route, rows, .. } = plan(db, find).await?;
    if let Some(rows) = rows {
        return Ok(batch(rows));
    }
    let is_sorted = route.is_sorted(&find.sort);
    let source = route.open(db, find).await?;
    if !is_sorted {
        return source.sort(find).await.map(batch);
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

pub(crate) async fn explain(db: &Db, find: &Find) -> Result<Plan> {
    index::list(db).await?;
    let Planned { route, rows, legs, indexes } = plan(db, find).await?;
    let Some(first) = legs.first().filter(|_| rows.is_some()) else {
        return Ok(route.explain(db, find).through(&legs, &indexes.definitions));
    };
    let native = Route::of(&indexes, slice::from_ref(first)).explain(db, find).native;
    let mut plan = Plan::new(native, find, Progress::unpaged(legs.iter().all(Leg::is_exact), true));
    plan.notes.push(
        "each piece that a view has in order is read apart, and the first rows are merged".into(),
    );
    Ok(plan.through(&legs, &indexes.definitions))
}

pub(crate) async fn count(db: &Db, filter: &Filter) -> Result<u64> {
    if filter.conjuncts().is_empty() {
        return total(db).await;
    }
    let find = Find::matching(filter.clone());
    let mut route = plan(db, &find).await?.route;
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
