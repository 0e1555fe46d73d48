//! How a read reaches its documents.

use dbspec_core::{
    Direction, Plan, Result,
    adapter::{Filter, Find, Ids, Leg, Progress, Sort, Sorter, Stored},
};

use super::{few, listed::Listed, scan::Scan, selector, total::total, view, walk::Walk};
use crate::{
    index::Span,
    server::{Db, Indexes},
};

pub(super) enum Route {
    /// The filter names the ids.
    Listed(Vec<String>),
    /// An index narrows the filter or gives the order.
    Indexed(Span),
    /// Each match is on one of these.
    Union(Vec<Route>),
    Scan,
}

/// Where the matches come from.
pub(super) enum Source {
    Listed(Listed),
    Scan(Scan),
    Walk(Box<Walk>),
}

/// Whether the matches are sure to be read by id.
pub(super) fn is_by_id(filter: &Filter) -> bool {
    matches!(filter.id_bounds().0, Ids::Listed(ids) if !is_long(&ids))
}

fn is_long(ids: &[&str]) -> bool {
    ids.len() > view::MAX_IDS
}

impl Route {
    /// The way that needs no index, if there is no better one.
    pub(super) async fn by_id(db: &Db, find: &Find) -> Result<Option<Self>> {
        Ok(match find.filter.id_bounds() {
            // CouchDB looks each id up apart, which takes as long whether it has it or not.
            (Ids::Listed(ids), _) if is_long(&ids) && total(db).await? < ids.len() as u64 => {
                Some(Self::Scan)
            }
            (Ids::Listed(ids), _) => Some(Self::listing(ids)),
            (Ids::Range(..), exact) => (exact && find.sort.keys().is_empty()).then_some(Self::Scan),
        })
    }

    pub(super) fn of(indexes: &Indexes, legs: &[Leg]) -> Self {
        let [Leg { filter, lookup, .. }] = legs else {
            return Self::Union(legs.chunks(1).map(|leg| Self::of(indexes, leg)).collect());
        };
        match (lookup.as_ref().map(|it| Span::new(indexes, it, filter)), filter.id_bounds().0) {
            (Some(span), _) if span.ranges.is_empty() => Self::Listed(Vec::new()),
            (Some(span), _) if span.ranges.len() <= view::MAX_RANGES => Self::Indexed(span),
            (None, Ids::Listed(ids)) => Self::listing(ids),
            _ => Self::Scan,
        }
    }

    fn listing(ids: Vec<&str>) -> Self {
        Self::Listed(ids.into_iter().map(Into::into).collect())
    }

    /// Whether the source gives the order asked for. If not, it gives the order of ids.
    pub(super) fn is_sorted(&self, sort: &Sort) -> bool {
        sort.keys().is_empty() || matches!(self, Self::Indexed(Span { order: Some(_), .. }))
    }

    /// How many rows the source is likely to be asked for.
    fn wanted(&self, find: &Find) -> Option<u64> {
        find.wanted().filter(|_| self.is_sorted(&find.sort))
    }

    /// `Err` with the routes whose ids must first be gathered and put in order.
    fn source(self, db: &Db, find: &Find) -> Result<Source, Vec<Self>> {
        let (filter, direction, wanted) =
            (&find.filter, find.sort.id_direction(), self.wanted(find));
        Ok(match self {
            Self::Listed(mut ids) => {
                if direction == Direction::Desc {
                    ids.reverse();
                }
                Source::Listed(Listed::new(db, ids, filter, wanted))
            }
            Self::Scan => Source::Scan(Scan::new(db, filter, direction, wanted)),
            Self::Union(parts) => return Err(parts),
            Self::Indexed(span) => {
                let sort = match span.order {
                    Some(_) => &find.sort,
                    None if span.is_in_id_order() && !find.sort.keys().is_empty() => {
                        &Sort::default()
                    }
                    None => return Err(vec![Self::Indexed(span)]),
                };
                let [range] = &span.ranges[..] else { return Err(vec![Self::Indexed(span)]) };
                Source::Walk(Box::new(Walk::new(db, &span, range, filter, sort, wanted)))
            }
        })
    }

    pub(super) async fn open(mut self, db: &Db, find: &Find) -> Result<Source> {
        let is_read_whole = self.wanted(find).is_none_or(|wanted| wanted >= view::MAX_DOCUMENTS);
        loop {
            let parts = match self.source(db, find) {
                Ok(source) => return Ok(source),
                Err(parts) => parts,
            };
            if let Some(spans) = Self::spans(&parts).filter(|_| is_read_whole)
                && let Some(rows) = few::matches(db, &spans, find).await?
            {
                return Ok(Source::Listed(Listed::fetched(db, rows)));
            }
            self = Self::gather(db, parts).await?.map_or(Self::Scan, Self::Listed);
        }
    }

    /// `None` unless each is in a view.
    fn spans(parts: &[Self]) -> Option<Vec<&Span>> {
        parts.iter().map(Self::as_span).collect()
    }

    fn as_span(&self) -> Option<&Span> {
        if let Self::Indexed(span) = self { Some(span) } else { None }
    }

    /// The ids on some routes, in order, unless they are too many.
    async fn gather(db: &Db, parts: Vec<Self>) -> Result<Option<Vec<String>>> {
        let mut all = Vec::new();
        for part in parts {
            let ids = match part {
                Self::Listed(ids) => Some(ids),
                Self::Indexed(span) => view::ids(db, &span).await?,
                Self::Union(_) | Self::Scan => None,
            };
            match ids.filter(|ids| all.len() + ids.len() <= view::MAX_IDS) {
                Some(ids) => all.extend(ids),
                None => return Ok(None),
            }
        }
        all.sort_unstable();
        all.dedup();
        Ok(Some(all))
    }

    pub(super) fn explain(self, db: &Db, find: &Find) -> Plan {
        let exact = match &self {
            Self::Indexed(span) => span.exact,
            Self::Listed(ids) if ids.is_empty() => true,
            _ => find.filter.id_bounds().1,
        };
        let progress = Progress::unpaged(exact, self.is_sorted(&find.sort));
        let mut notes = Vec::new();
        let native = match self.source(db, find) {
            Ok(Source::Listed(listed)) => listed.describe(),
            Ok(Source::Scan(scan)) => scan.describe(),
            Ok(Source::Walk(walk)) => walk.describe(),
            Err(parts) => {
                notes.push(format!(
                    "up to {} documents may come with their rows, and more are then read by id; \
                     with over {} ids, a scan runs instead",
                    view::MAX_DOCUMENTS,
                    view::MAX_IDS
                ));
                let requests =
                    parts.iter().filter_map(Self::as_span).map(|span| view::describe_ids(db, span));
                Vec::from_iter(requests).join("\n")
            }
        };
        let mut plan = Plan::new(native, find, progress);
        plan.notes = notes;
        plan
    }
}

impl Source {
    /// The next matches, which may be none before the end.
    pub(super) async fn next(&mut self) -> Result<Option<Vec<Stored>>> {
        match self {
            Self::Listed(listed) => listed.next().await,
            Self::Scan(scan) => scan.next().await,
            Self::Walk(walk) => walk.next().await,
        }
    }

    /// The wanted matches in order. Once a scan has found enough, the server is asked only for those
    /// that could displace one.
    pub(super) async fn sort(mut self, find: &Find) -> Result<Vec<Stored>> {
        let mut best = Sorter::of_rows(find.sort.clone(), find.wanted());
        while let Some(page) = self.next().await? {
            best.extend(page);
            if let (Self::Scan(scan), [(path, direction), ..]) = (&mut self, find.sort.paths())
                && let Some(name) = path.as_name().filter(|_| !find.sort.is_spread())
                && let Some(worst) = best.worst()
                && let Some(selector) = selector::no_later_than(name, &worst[name], *direction)
            {
                scan.narrow(selector);
            }
        }
        Ok(best.take())
    }
}
