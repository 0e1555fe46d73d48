//! Finishes a read: whatever of filter, sort, skip, limit and projection the backend left.

use std::{borrow::Cow, mem};

use futures_util::{TryStreamExt, stream};

use super::Target;
use crate::{
    Document, Plan, Result,
    adapter::{
        Attempt, Batches, Filter, Find, Found, Progress, Projection, Row, Sort, Sorter, batch,
        decoded,
    },
    model::Model,
};

impl Target<'_> {
    pub(crate) async fn documents(self, find: Find) -> Result<Batches<Document>> {
        self.stream(find).await.map(decoded)
    }

    pub(crate) async fn stream(self, find: Find) -> Result<Batches<Row>> {
        let pages = stream::try_unfold(self.start(find).await?, async |mut reader| {
            Ok(reader.next().await?.map(|page| (page, reader)))
        });
        Ok(Box::pin(pages))
    }

    pub(crate) async fn collect(self, find: Find) -> Result<Vec<Row>> {
        let mut reader = self.start(find).await?;
        let mut documents = reader.next().await?.unwrap_or_default();
        while let Some(page) = reader.next().await? {
            documents.extend(page);
        }
        Ok(documents)
    }

    pub(crate) async fn first(self, find: Find) -> Result<Option<Document>> {
        self.collect(Find { limit: Some(1), ..find })
            .await?
            .pop()
            .map(Row::into_document)
            .transpose()
    }

    pub(crate) async fn count(self, filter: Filter) -> Result<u64> {
        self.check_filter(&filter)?;
        if let Attempt::Done(n) = self.adapter.count(self.name, &filter).await? {
            return Ok(n);
        }
        let find = Find::matching(filter);
        let Found { mut rows, progress } = self.adapter.find_rows(self.name, &find).await?;
        let mut n = 0;
        while let Some(page) = rows.try_next().await? {
            n += keep_matches(page, &find.filter, progress)?.len() as u64;
        }
        Ok(n)
    }

    /// Says how a read would run.
    pub(crate) async fn explain(self, find: &Find) -> Result<Plan> {
        self.check_find(find)?;
        let mut plan = self.adapter.explain(self.name, &self.lowered(find)).await?;
        if !self.understands(&find.sort) {
            let progress = Progress::unpaged(!plan.core.contains(&"filter"), false);
            plan.core = Plan::new("", find, progress).core;
        }
        Ok(Plan { backend: self.adapter.name(), ..plan })
    }

    pub(crate) fn understands(self, sort: &Sort) -> bool {
        !sort.is_collated()
            && (!sort.is_nested() || self.adapter.capabilities().paths)
            && (!sort.is_spread() || self.adapter.capabilities().spread)
    }

    /// The part of a read that the adapter is given.
    fn lowered(self, find: &Find) -> Cow<'_, Find> {
        if !self.understands(&find.sort) {
            return Cow::Owned(Find::matching(find.filter.clone()));
        }
        match &find.projection {
            Projection::Nested(it) => {
                Cow::Owned(Find { projection: it.top_level(), ..find.clone() })
            }
            _ => Cow::Borrowed(find),
        }
    }

    /// What progress with the lowered read comes to for the whole one.
    fn progress_with(self, find: &Find, made: Progress) -> Progress {
        if self.understands(&find.sort) { made } else { Progress::unpaged(made.filtered, false) }
    }

    async fn start(self, mut find: Find) -> Result<Reader> {
        self.check_find(&find)?;
        let watcher = self.model.filter(|_| Model::watches(find.projection == Projection::All));
        let projection = watcher.map(|_| mem::take(&mut find.projection));
        let Found { mut rows, mut progress } = if find.limit == Some(0) {
            Found { rows: batch(Vec::new()), progress: Progress::COMPLETE }
        } else {
            let Found { rows, progress } =
                self.adapter.find_rows(self.name, &self.lowered(&find)).await?;
            Found { rows, progress: self.progress_with(&find, progress) }
        };
        if !progress.sorted {
            let mut sorter = Sorter::new(&find.sort, find.wanted());
            while let Some(page) = rows.try_next().await? {
                for row in keep_matches(page, &find.filter, progress)? {
                    sorter.extend([row.into_document()?]);
                }
            }
            let sorted = sorter.finish().into_iter().map(Row::from).collect();
            (rows, progress) = (batch(sorted), Progress::unpaged(true, true));
        }
        if progress.paged {
            find.skip = 0;
        }
        find.projection = projection.unwrap_or(find.projection);
        Ok(Reader { rows, progress, find, watcher })
    }
}

/// Sorted rows on their way out. The `skip` and `limit` of `find` count down.
struct Reader {
    rows: Batches<Row>,
    progress: Progress,
    find: Find,
    /// What the first rows are to be held against. They are then whole.
    watcher: Option<&'static Model>,
}

impl Reader {
    async fn next(&mut self) -> Result<Option<Vec<Row>>> {
        let Find { filter, skip, limit, projection, .. } = &mut self.find;
        if *limit == Some(0) {
            return Ok(None);
        }
        let Some(page) = self.rows.try_next().await? else { return Ok(None) };
        let mut page = keep_matches(page, filter, self.progress)?;
        let skipped = take_from(skip, page.len());
        page.drain(..skipped);
        if let Some(limit) = limit {
            page.truncate(take_from(limit, page.len()));
        }
        if let Some(model) = self.watcher.take_if(|_| !page.is_empty()) {
            model.warn_of_drift(&page);
        }
        if *projection != Projection::All {
            page = page.into_iter().map(|row| row.projected(projection)).collect::<Result<_>>()?;
        }
        Ok(Some(page))
    }
}

/// Takes up to `available` from a budget.
fn take_from(budget: &mut u64, available: usize) -> usize {
    let taken = (*budget).min(available as u64);
    *budget -= taken;
    taken as usize
}

fn keep_matches(page: Vec<Row>, filter: &Filter, progress: Progress) -> Result<Vec<Row>> {
    if progress.filtered {
        return Ok(page);
    }
    let keep = |row: Row| {
        let document = row.into_document()?;
        Ok(filter.matches(&document)?.then(|| document.into()))
    };
    page.into_iter().map(keep).filter_map(Result::transpose).collect()
}
